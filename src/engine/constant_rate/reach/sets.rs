//! Hash-consed polyhedra, with memoized operations.
//!
//! A set speaks only of the variables that matter in its location, renumbered from zero. Locations that
//! differ in other variables, or by an exchange of like components, thus share their work.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::geometry::{CompiledFlow, CompiledTransition, FlowRelation, bounding_box, cut, relaxed};
use crate::engine::constant_rate::tuning::MEMORY;
use crate::math::Int;
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// A polyhedron that is not empty.
pub(super) struct Shape {
    id: u64,
    pub polyhedron: Polyhedron,
    pub constraints: Rc<[Halfspace]>,
    /// The machine words in its longest number.
    words: usize,
}

pub(super) type Set = Rc<Shape>;
pub(super) type TransitionId = usize;

/// How two sets become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Join {
    /// The constraints of both, each moved outward until it holds of the other.
    Constraints,
    Convex,
}

#[derive(PartialEq, Eq, Hash)]
enum Operation {
    Enter { set: u64, transition: TransitionId, flow: usize },
    Elapse { set: u64, flow: usize },
    Keep { set: u64, kept: Vec<bool>, flow: usize },
    Join { old: u64, new: u64, flow: usize, kind: Join },
}

#[derive(Default)]
struct Memory {
    sets: FxHashMap<Rc<[Halfspace]>, Vec<Set>>,
    results: FxHashMap<Operation, Option<Set>>,
    inclusions: FxHashMap<(u64, u64), bool>,
    size: usize,
}

pub(crate) struct Sets<'a> {
    pub budget: &'a Budget,
    flows: FxHashMap<FlowRelation, Rc<CompiledFlow>>,
    transitions: IndexSet<CompiledTransition, FxBuildHasher>,
    memory: Memory,
    made: u64,
    /// The work at which the present pass is given up.
    limit: u64,
}

impl<'a> Sets<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (flows, transitions, memory) = Default::default();
        Self { budget, flows, transitions, memory, made: 0, limit: u64::MAX }
    }

    /// Lets the work go on for this much more effort.
    pub fn allow(&mut self, effort: u64) {
        self.limit = self.effort().saturating_add(effort);
    }

    pub fn is_exhausted(&self) -> bool {
        self.effort() > self.limit
    }

    pub fn effort(&self) -> u64 {
        self.budget.spent()
    }

    pub(super) fn spend(&mut self, effort: usize) -> Result<(), Stop> {
        self.budget.spend(4 * effort as u64)?;
        if self.is_exhausted() {
            return Err(Stop::TooLarge("the iteration did not end within its limit on effort".into()));
        }
        Ok(())
    }

    pub(super) fn flow(&mut self, relation: FlowRelation) -> Result<Rc<CompiledFlow>, Stop> {
        if let Some(flow) = self.flows.get(&relation) {
            return Ok(flow.clone());
        }
        let flow = Rc::new(CompiledFlow::new(self.flows.len(), relation.clone(), self.budget)?);
        self.flows.insert(relation, flow.clone());
        Ok(flow)
    }

    pub(super) fn transition(&mut self, transition: CompiledTransition) -> TransitionId {
        self.transitions.insert_full(transition).0
    }

    /// The one set of no variables. Initial states are its image under a transition.
    pub(super) fn origin(&mut self) -> Result<Set, Stop> {
        self.intern(Polyhedron::universe(0))
    }

    fn intern(&mut self, polyhedron: Polyhedron) -> Result<Set, Stop> {
        let (constraints, width) =
            (Rc::<[Halfspace]>::from(polyhedron.constraints()), polyhedron.dimension() + 1);
        let bits = constraints.iter().flat_map(|constraint| &constraint.row).map(Int::bits).max();
        let words = bits.unwrap_or(0) as usize / 32 + 1;
        let (rays, facets) = (polyhedron.generator_count(), constraints.len());
        self.spend((500 + 2 * rays * (facets + width)) * if words > 1 { 4 + words / 4 } else { 1 })?;
        if self.memory.size > MEMORY {
            self.memory = Memory::default();
        }
        let known = self.memory.sets.entry(constraints.clone()).or_default();
        if let Some(set) = known.iter().find(|set| set.polyhedron.dimension() + 1 == width) {
            return Ok(set.clone());
        }
        self.made += 1;
        self.memory.size += 100 + (rays + 3 * facets) * (width + 2) * words;
        let set = Rc::new(Shape { id: self.made, polyhedron, constraints, words });
        known.push(set.clone());
        Ok(set)
    }

    fn memoized(
        &mut self,
        operation: Operation,
        compute: impl FnOnce(&Self) -> Result<Polyhedron, Stop>,
    ) -> Result<Option<Set>, Stop> {
        self.spend(20)?;
        if let Some(result) = self.memory.results.get(&operation) {
            return Ok(result.clone());
        }
        self.spend(200)?;
        let polyhedron = compute(self)?;
        let result = if polyhedron.is_empty() { None } else { Some(self.intern(polyhedron)?) };
        self.memory.size += 10;
        self.memory.results.insert(operation, result.clone());
        Ok(result)
    }

    /// The states that enter `flow` from `set`, if any do.
    pub(super) fn enter(
        &mut self,
        set: &Set,
        transition: TransitionId,
        flow: &CompiledFlow,
    ) -> Result<Option<Set>, Stop> {
        self.memoized(Operation::Enter { set: set.id, transition, flow: flow.id }, |sets| {
            let image = sets.transitions[transition].image(&set.polyhedron, sets.budget)?;
            cut(&image, &flow.relation.invariant, sets.budget)
        })
    }

    /// The time elapse of a set within the invariant, by the closure of the rates.
    pub(super) fn elapse(&mut self, entry: &Set, flow: &CompiledFlow) -> Result<Set, Stop> {
        let operation = Operation::Elapse { set: entry.id, flow: flow.id };
        let region = self.memoized(operation, |sets| flow.elapse(&entry.polyhedron, sets.budget))?;
        Ok(region.expect("a time elapse holds its entry"))
    }

    /// The time elapse as one or two sets, which is exact if `sharp`.
    pub(super) fn elapse_apart(
        &mut self,
        entry: &Set,
        flow: &CompiledFlow,
        sharp: bool,
    ) -> Result<Vec<Set>, Stop> {
        if !sharp || flow.is_compact() {
            return Ok(vec![self.elapse(entry, flow)?]);
        }
        let parts = flow.elapse_sharply(&entry.polyhedron, self.budget)?;
        parts.into_iter().filter(|part| !part.is_empty()).map(|part| self.intern(part)).collect()
    }

    /// Whether `outer` holds `inner`, for a question that is unlikely to come again.
    pub(super) fn contains_once(&mut self, outer: &Set, inner: &Set) -> Result<bool, Stop> {
        self.spend(20 + inner.polyhedron.generator_count() * (2 + outer.words.max(inner.words)))?;
        Ok(outer.id == inner.id || outer.polyhedron.contains(&inner.polyhedron, self.budget)?)
    }

    pub(super) fn contains(&mut self, outer: &Set, inner: &Set) -> Result<bool, Stop> {
        if let Some(answer) = self.memory.inclusions.get(&(outer.id, inner.id)) {
            return Ok(*answer);
        }
        let answer = self.contains_once(outer, inner)?;
        self.memory.size += 6;
        self.memory.inclusions.insert((outer.id, inner.id), answer);
        Ok(answer)
    }

    /// The sets that no other one holds.
    pub(super) fn maximal(&mut self, mut sets: Vec<Set>) -> Result<Vec<Set>, Stop> {
        for position in (0..sets.len()).rev() {
            for other in (0..sets.len()).filter(|other| *other != position) {
                if self.contains_once(&sets[other], &sets[position])? {
                    sets.remove(position);
                    break;
                }
            }
        }
        Ok(sets)
    }

    /// The states of the invariant that meet the `kept` ones of a set's constraints.
    pub(super) fn keep(&mut self, set: &Set, kept: Vec<bool>, flow: &CompiledFlow) -> Result<Set, Stop> {
        let rows = set.constraints.iter().zip(kept.clone()).filter_map(|(row, kept)| kept.then_some(row));
        let larger = self.memoized(Operation::Keep { set: set.id, kept, flow: flow.id }, |sets| {
            flow.states(rows.cloned().collect(), sets.budget)
        })?;
        Ok(larger.expect("fewer constraints leave more states"))
    }

    /// A set within the invariant that holds both.
    pub(super) fn join(
        &mut self,
        old: &Set,
        new: &Set,
        flow: &CompiledFlow,
        kind: Join,
    ) -> Result<Set, Stop> {
        let operation = Operation::Join { old: old.id, new: new.id, flow: flow.id, kind };
        let joined = self.memoized(operation, |sets| {
            let sides = [(old, new), (new, old)];
            // Constraints alone would lose the equalities that the two have in common.
            let gains_rank = sides.iter().any(|(own, other)| {
                own.constraints.iter().any(|c| c.relation == Relation::Eq && !other.polyhedron.entails(c))
            });
            if new.polyhedron.contains(&old.polyhedron, sets.budget)? {
                return Ok(new.polyhedron.clone());
            } else if kind == Join::Convex || gains_rank {
                return old.polyhedron.hull(&new.polyhedron, sets.budget);
            }
            let moved = sides.iter().flat_map(|(own, other)| {
                own.constraints.iter().filter_map(|constraint| relaxed(constraint, &other.polyhedron))
            });
            let bounds = bounding_box(&old.polyhedron).filter_map(|bound| relaxed(&bound, &new.polyhedron));
            flow.states(moved.chain(bounds).collect(), sets.budget)
        })?;
        Ok(joined.expect("a join holds its parts"))
    }

    /// The widening of `old` by `new`, within the invariant.
    pub(super) fn widen(
        &mut self,
        old: &Set,
        new: &Set,
        flow: &CompiledFlow,
        thresholds: &[Halfspace],
    ) -> Result<Set, Stop> {
        let wide = old.polyhedron.widen(&new.polyhedron, thresholds, self.budget)?;
        self.intern(cut(&wide, &flow.relation.invariant, self.budget)?)
    }

    /// All the states of the invariant of a location that something has entered.
    pub(super) fn everything(&mut self, flow: &CompiledFlow) -> Result<Set, Stop> {
        self.intern(flow.states(Vec::new(), self.budget)?)
    }
}
