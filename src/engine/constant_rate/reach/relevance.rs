//! Which variables and which pieces of the unsafe set matter where.
//!
//! What is said here of variables only steers precision: forgetting one is sound in any case.

use std::cell::OnceCell;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::math::graph::{components, reachable};
use crate::trusted::model::{Component, Constraint, Model, Symbol};
use crate::trusted::number::{RationalExt, Relation};

/// A variable, and whether it is a larger or a smaller value that may let a run do more.
pub(super) type Need = (usize, bool);

pub(crate) struct Relevance {
    /// For each variable, its connected component in the graph of shared constraints.
    clusters: Vec<usize>,
    /// For each component and location, what it may need of a variable before it assigns it.
    live: OnceCell<Vec<Vec<Vec<Need>>>>,
    /// For each component and location, the unsafe sets that allow it, as bits.
    allowed: Vec<Vec<Vec<u64>>>,
    discrete: OnceCell<Vec<bool>>,
    borders: OnceCell<Vec<Constraint>>,
}

pub(super) fn symbols(constraint: &Constraint) -> impl ExactSizeIterator<Item = Symbol> {
    constraint.expr.as_linear().map_or(&[][..], |linear| linear.terms()).iter().map(|term| term.0)
}

pub(super) fn variables(constraint: &Constraint) -> impl ExactSizeIterator<Item = usize> {
    symbols(constraint).map(|(Symbol::Value(variable) | Symbol::Primed(variable))| variable)
}

/// The variable `x`, if the constraint is `x' = x`.
pub(super) fn held_by(constraint: &Constraint) -> Option<usize> {
    let linear = constraint.expr.as_linear().filter(|_| constraint.relation == Relation::Eq)?;
    let [(Symbol::Value(old), a), (Symbol::Primed(new), b)] = linear.terms() else {
        return None;
    };
    (old == new && linear.constant.is_zero() && *a == -b).then_some(*old)
}

fn both_ways(variable: usize) -> [Need; 2] {
    [(variable, false), (variable, true)]
}

/// The directions in which each variable makes a condition easier to meet.
fn needs(condition: &Constraint) -> impl Iterator<Item = Need> {
    let terms = condition.expr.as_linear().map_or(&[][..], |linear| linear.terms());
    variables(condition).zip(terms).flat_map(|(variable, (_, weight))| {
        let helps = |need: &Need| condition.relation == Relation::Eq || need.1 == weight.signum().is_gt();
        both_ways(variable).into_iter().filter(helps)
    })
}

/// The parts of a reset that may change something.
fn assignments(reset: &[Constraint]) -> impl Iterator<Item = &Constraint> {
    reset.iter().filter(|constraint| held_by(constraint).is_none())
}

fn assigned(reset: &[Constraint]) -> impl Iterator<Item = usize> {
    assignments(reset).flat_map(symbols).filter_map(|symbol| match symbol {
        Symbol::Primed(variable) => Some(variable),
        Symbol::Value(_) => None,
    })
}

impl Relevance {
    pub fn new(model: &Model) -> Self {
        let (live, discrete, borders) = Default::default();
        let clusters = components(model.dimension(), model.conditions().chain(model.flows()).map(variables));
        Self { clusters, live, allowed: allowed(model), discrete, borders }
    }

    /// The variables that share a constraint with `variable`, directly or through others.
    pub fn cluster(&self, variable: usize) -> impl Iterator<Item = usize> {
        (0..self.clusters.len()).filter(move |other| self.clusters[*other] == self.clusters[variable])
    }

    /// What runs from `location` may need of the present values, some of it more than once.
    pub(super) fn needs(&self, model: &Model, location: &[usize]) -> impl Iterator<Item = Need> {
        let live = self.live.get_or_init(|| liveness(model));
        let time_left = model.clock().map(|clock| (clock, false));
        live.iter().zip(location).flat_map(|(own, id)| &own[*id]).copied().chain(time_left)
    }

    /// The positions of the unsafe sets that apply to `location`.
    pub fn unsafe_sets(&self, location: &[usize]) -> Vec<usize> {
        let mut sets = Vec::new();
        for word in 0..self.allowed[0][0].len() {
            let mut bits =
                self.allowed.iter().zip(location).fold(u64::MAX, |bits, (own, l)| bits & own[*l][word]);
            while bits != 0 {
                sets.push(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
        sets
    }

    /// Whether a variable stands still and is assigned only constants, so that it has few values.
    pub fn is_discrete(&self, model: &Model, variable: usize) -> bool {
        let find = || {
            let mut discrete = vec![true; model.dimension()];
            let is_pin = |c: &Constraint| c.relation == Relation::Eq && symbols(c).len() == 1;
            let stands = |c: &Constraint| c.expr.as_linear().is_some_and(|linear| linear.constant.is_zero());
            let moved = model.flows().filter(|c| !is_pin(c) || !stands(c)).flat_map(variables);
            let resets = model.components.iter().flat_map(|c| &c.transitions).flat_map(|t| &t.reset);
            let computed = resets.filter(|c| !is_pin(c)).flat_map(|c| assigned(std::slice::from_ref(c)));
            moved.chain(computed).chain(model.clock()).for_each(|variable| discrete[variable] = false);
            discrete
        };
        self.discrete.get_or_init(find)[variable]
    }

    /// The distinct constraints of the unsafe set, the guards and the invariants, in this order.
    pub fn borders(&self, model: &Model) -> &[Constraint] {
        self.borders.get_or_init(|| {
            let unsafe_sets = model.unsafe_states.iter().flatten().flat_map(|set| &set.constraints);
            let guards =
                model.components.iter().flat_map(|c| &c.transitions).flat_map(|t| &t.guard).flatten();
            let invariants = model.components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.invariant);
            let distinct: IndexSet<_, FxBuildHasher> = unsafe_sets.chain(guards).chain(invariants).collect();
            distinct.into_iter().cloned().collect()
        })
    }
}

fn allowed(model: &Model) -> Vec<Vec<Vec<u64>>> {
    let sets = model.unsafe_states.as_deref().unwrap_or_default();
    let of_component = |(index, component): (usize, &Component)| {
        let mut anywhere = vec![0; sets.len().div_ceil(64)];
        let mut table = vec![anywhere.clone(); component.locations.len()];
        for (position, set) in sets.iter().enumerate() {
            let (word, bit) = (position / 64, 1 << (position % 64));
            match set.locations.iter().find(|entry| entry.0 == index) {
                Some((_, locations)) => locations.iter().for_each(|location| table[*location][word] |= bit),
                None => anywhere[word] |= bit,
            }
        }
        table.iter_mut().flat_map(|row| row.iter_mut().zip(&anywhere)).for_each(|(own, all)| *own |= all);
        table
    };
    model.components.iter().enumerate().map(of_component).collect()
}

fn liveness(model: &Model) -> Vec<Vec<Vec<Need>>> {
    // The unsafe set reads a variable on behalf of a component that assigns it.
    let mut owners = vec![0; model.dimension()];
    for (index, component) in model.components.iter().enumerate() {
        component.transitions.iter().flat_map(|t| assigned(&t.reset)).for_each(|v| owners[v] = index);
    }
    let mut reads = vec![FxHashSet::default(); model.components.len()];
    for set in model.unsafe_states.iter().flatten() {
        for need in set.constraints.iter().flat_map(needs) {
            let owner = owners[need.0];
            let reading = |location: usize| (location, need);
            match set.locations.iter().find(|entry| entry.0 == owner) {
                Some((_, locations)) => reads[owner].extend(locations.iter().copied().map(reading)),
                None => reads[owner].extend((0..model.components[owner].locations.len()).map(reading)),
            }
        }
    }
    model.components.iter().zip(reads).map(|(component, reads)| live_in(component, reads)).collect()
}

/// Adds a component's own needs to `live`, each with its location, and carries them backward.
fn live_in(component: &Component, mut live: FxHashSet<(usize, Need)>) -> Vec<Vec<Need>> {
    for (index, location) in component.locations.iter().enumerate() {
        let couplings = location.flow.iter().filter(|constraint| symbols(constraint).len() > 1);
        let coupled = couplings.flat_map(variables).flat_map(both_ways);
        live.extend(location.invariant.iter().flat_map(needs).chain(coupled).map(|need| (index, need)));
    }
    let mut incoming = vec![Vec::new(); component.locations.len()];
    for transition in &component.transitions {
        let read = assignments(&transition.reset).flat_map(symbols).filter_map(|symbol| match symbol {
            Symbol::Value(variable) => Some(variable),
            Symbol::Primed(_) => None,
        });
        let own = transition.guard.iter().flatten().flat_map(needs).chain(read.flat_map(both_ways));
        live.extend(own.map(|need| (transition.from, need)));
        incoming[transition.to].push(transition);
    }
    let mut table = vec![Vec::new(); component.locations.len()];
    let before = |(location, need): (usize, Need)| {
        let keeping = incoming[location].iter().filter(move |t| !assigned(&t.reset).any(|v| v == need.0));
        keeping.map(move |transition| (transition.from, need))
    };
    reachable(live, before).into_keys().for_each(|(location, need)| table[location].push(need));
    table
}
