//! Polyhedra with identities, so that no operation on them is done twice.
//!
//! A set speaks only of the variables that matter in its place, renumbered from zero. Locations that
//! differ in other variables, or by an exchange of like components, thus share their work.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::geometry::{CompiledFlow, CompiledTransition, FlowRelation, bounding_box, cut, relaxed};
use crate::math::Int;
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// The matrix entries of all remembered sets, past which they are forgotten.
const MEMORY: usize = 16 << 20;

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
    Enter { set: u64, transition: TransitionId, compiled_flow: usize },
    Elapse { set: u64, compiled_flow: usize },
    Keep { set: u64, kept: Vec<bool>, compiled_flow: usize },
    Join { old: u64, new: u64, compiled_flow: usize, kind: Join },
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
    compiled_flows: FxHashMap<FlowRelation, Rc<CompiledFlow>>,
    transitions: IndexSet<CompiledTransition, FxBuildHasher>,
    memory: Memory,
    made: u64,
    /// The work at which the present pass is given up.
    limit: u64,
}

impl<'a> Sets<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (compiled_flows, transitions, memory) = Default::default();
        Self { budget, compiled_flows, transitions, memory, made: 0, limit: u64::MAX }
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

    pub(super) fn compiled_flow(&mut self, flow_relation: FlowRelation) -> Result<Rc<CompiledFlow>, Stop> {
        if let Some(compiled_flow) = self.compiled_flows.get(&flow_relation) {
            return Ok(compiled_flow.clone());
        }
        let compiled_flow =
            Rc::new(CompiledFlow::new(self.compiled_flows.len(), flow_relation.clone(), self.budget)?);
        self.compiled_flows.insert(flow_relation, compiled_flow.clone());
        Ok(compiled_flow)
    }

    pub(super) fn transition(&mut self, transition: CompiledTransition) -> TransitionId {
        self.transitions.insert_full(transition).0
    }

    /// The one set of no variables, from which initial states are a transfer away.
    pub(super) fn origin(&mut self) -> Result<Set, Stop> {
        self.identify(Polyhedron::universe(0))
    }

    fn identify(&mut self, polyhedron: Polyhedron) -> Result<Set, Stop> {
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

    fn recall(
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
        let result = if polyhedron.is_empty() { None } else { Some(self.identify(polyhedron)?) };
        self.memory.size += 10;
        self.memory.results.insert(operation, result.clone());
        Ok(result)
    }

    /// The states that enter `compiled_flow` from `set`, if any do.
    pub(super) fn enter(
        &mut self,
        set: &Set,
        transition: TransitionId,
        compiled_flow: &CompiledFlow,
    ) -> Result<Option<Set>, Stop> {
        self.recall(Operation::Enter { set: set.id, transition, compiled_flow: compiled_flow.id }, |sets| {
            let image = sets.transitions[transition].image(&set.polyhedron, sets.budget)?;
            cut(&image, &compiled_flow.flow_relation.invariant, sets.budget)
        })
    }

    /// The time elapse of a set within the invariant, by the closure of the rates.
    pub(super) fn elapse(&mut self, entry: &Set, compiled_flow: &CompiledFlow) -> Result<Set, Stop> {
        let operation = Operation::Elapse { set: entry.id, compiled_flow: compiled_flow.id };
        let region = self.recall(operation, |sets| compiled_flow.elapse(&entry.polyhedron, sets.budget))?;
        Ok(region.expect("a time elapse holds its entry"))
    }

    /// The time elapse as one or two sets, which is exact if `sharp`.
    pub(super) fn elapse_apart(
        &mut self,
        entry: &Set,
        compiled_flow: &CompiledFlow,
        sharp: bool,
    ) -> Result<Vec<Set>, Stop> {
        if !sharp || compiled_flow.is_compact() {
            return Ok(vec![self.elapse(entry, compiled_flow)?]);
        }
        let parts = compiled_flow.elapse_sharply(&entry.polyhedron, self.budget)?;
        parts.into_iter().filter(|part| !part.is_empty()).map(|part| self.identify(part)).collect()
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
    pub(super) fn keep(
        &mut self,
        set: &Set,
        kept: Vec<bool>,
        compiled_flow: &CompiledFlow,
    ) -> Result<Set, Stop> {
        let rows = set.constraints.iter().zip(kept.clone()).filter_map(|(row, kept)| kept.then_some(row));
        let larger = self
            .recall(Operation::Keep { set: set.id, kept, compiled_flow: compiled_flow.id }, |sets| {
                compiled_flow.states(rows.cloned().collect(), sets.budget)
            })?;
        Ok(larger.expect("fewer constraints leave more states"))
    }

    /// A set within the invariant that holds both.
    pub(super) fn join(
        &mut self,
        old: &Set,
        new: &Set,
        compiled_flow: &CompiledFlow,
        kind: Join,
    ) -> Result<Set, Stop> {
        let operation = Operation::Join { old: old.id, new: new.id, compiled_flow: compiled_flow.id, kind };
        let joined = self.recall(operation, |sets| {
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
            compiled_flow.states(moved.chain(bounds).collect(), sets.budget)
        })?;
        Ok(joined.expect("a join holds its parts"))
    }

    /// The widening of `old` by `new`, within the invariant.
    pub(super) fn widen(
        &mut self,
        old: &Set,
        new: &Set,
        compiled_flow: &CompiledFlow,
        thresholds: &[Halfspace],
    ) -> Result<Set, Stop> {
        let wide = old.polyhedron.widen(&new.polyhedron, thresholds, self.budget)?;
        self.identify(cut(&wide, &compiled_flow.flow_relation.invariant, self.budget)?)
    }

    /// All the states of the invariant of a location that something has entered.
    pub(super) fn everything(&mut self, compiled_flow: &CompiledFlow) -> Result<Set, Stop> {
        self.identify(compiled_flow.states(Vec::new(), self.budget)?)
    }
}
