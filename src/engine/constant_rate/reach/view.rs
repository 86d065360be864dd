//! The model as a pass sees it: each location over the variables that matter there.
//!
//! A constraint that mentions any other variable is left out. In an invariant, a flow, a guard, a
//! reset, the initial set or the unsafe set, that only adds runs.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::explorer::Space;
use super::geometry::{Borders, CompiledFlow, CompiledTransition, FlowRelation};
use super::relevance::{held_by, symbols};
use super::sets::{Set, TransitionId};
use crate::engine::graph::{ActionId, Graph, Link, LocationId, PerLocation};
use crate::math::polyhedra::Halfspace;
use crate::math::{Int, affine, clear_denominators};
use crate::trusted::check::run::algebra::held;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Linear, Model, Symbol};
use crate::trusted::number::Rational;

/// Which variables a view follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Focus {
    pub tracked: Vec<bool>,
    /// Whether a variable is forgotten where it will be assigned before it is read. If it will
    /// only be compared with lower bounds, or only with upper ones, just its best value is kept.
    pub forgets: bool,
    /// Whether a jump keeps the uncontrolled variables, as a counterexample has to. This leaves
    /// out runs, so nothing is proved with it.
    pub holds: bool,
}

impl Focus {
    /// Every variable, everywhere.
    pub fn whole(model: &Model) -> Self {
        Self { tracked: vec![true; model.dimension()], forgets: false, holds: false }
    }
}

/// A sorted list of variables, numbered.
type FrameId = usize;

/// A location in the terms of its frame.
pub(super) struct CompiledLocation {
    frame: FrameId,
    pub flow: Rc<CompiledFlow>,
    /// The unsafe sets that apply here, each with its position in the model.
    pub unsafe_sets: Vec<(usize, Vec<Halfspace>)>,
}

pub(crate) struct View {
    focus: Focus,
    frames: IndexSet<Vec<usize>, FxBuildHasher>,
    locations: PerLocation<CompiledLocation>,
    transitions: FxHashMap<(ActionId, FrameId, FrameId), TransitionId>,
    borders: FxHashMap<FrameId, Rc<Borders>>,
}

/// A constraint as a row of `count` columns. `None` if one of its symbols has no column.
pub(super) fn halfspace(
    constraint: &Constraint,
    count: usize,
    column: impl Fn(Symbol) -> Option<usize>,
) -> Option<Halfspace> {
    let linear = constraint.expr.as_linear()?;
    let columns: SmallVec<[usize; 4]> =
        symbols(constraint).map(column).chain([Some(count)]).collect::<Option<_>>()?;
    let weights: SmallVec<[Rational; 4]> =
        linear.terms().iter().map(|term| &term.1).chain([&linear.constant]).cloned().collect();
    let mut row = vec![Int::ZERO; count + 1];
    for (column, weight) in columns.into_iter().zip(clear_denominators(&weights).0) {
        row[column] = &row[column] + &weight;
    }
    Some(Halfspace::new(row, constraint.relation))
}

/// The constraints that mention only the values, or only the derivatives, of a frame's variables.
fn restrict(constraints: &[Constraint], frame: &[usize]) -> Vec<Halfspace> {
    let column = |(Symbol::Value(variable) | Symbol::Primed(variable))| frame.binary_search(&variable).ok();
    constraints.iter().filter_map(|constraint| halfspace(constraint, frame.len(), column)).collect()
}

impl View {
    pub fn new(focus: Focus) -> Self {
        let (frames, locations, transitions, borders) = Default::default();
        Self { focus, frames, locations, transitions, borders }
    }

    pub fn focus(&self) -> &Focus {
        &self.focus
    }

    /// The variables that the columns of a location's sets stand for.
    pub(super) fn frame(&self, compiled: &CompiledLocation) -> &[usize] {
        &self.frames[compiled.frame]
    }

    pub(super) fn compiled(
        &mut self,
        graph: &Graph,
        space: &mut Space,
        id: LocationId,
    ) -> Result<Rc<CompiledLocation>, Stop> {
        self.locations.get(id, || {
            let (model, location, Focus { tracked, forgets, .. }) =
                (graph.model, graph.location(id), &self.focus);
            space.sets.spend(1000 + 50 * model.dimension())?;
            let composed = model.compose(location);
            let mut needed = vec![[!forgets; 2]; tracked.len()];
            if *forgets && tracked.contains(&true) {
                let needs = space.relevance.needs(model, location);
                needs.for_each(|(variable, is_larger)| needed[variable][usize::from(is_larger)] = true);
            }
            let frame: Vec<_> =
                (0..tracked.len()).filter(|v| tracked[*v] && needed[*v] != [false; 2]).collect();
            let slack =
                |variable: &usize| needed[*variable].map(|is_needed| !is_needed || composed.free[*variable]);
            let flow = space.sets.flow(FlowRelation {
                invariant: restrict(&composed.invariant, &frame),
                rates: (!composed.urgent).then(|| restrict(&composed.flow, &frame)),
                slack: frame.iter().map(slack).collect(),
            })?;
            let sets = model.unsafe_states.as_deref().unwrap_or_default();
            let unsafe_sets = space.relevance.unsafe_sets(location).into_iter();
            let unsafe_sets = unsafe_sets
                .map(|position| (position, restrict(&sets[position].constraints, &frame)))
                .collect();
            Ok(Rc::new(CompiledLocation { frame: self.frames.insert_full(frame).0, flow, unsafe_sets }))
        })
    }

    /// The initial states that meet the invariant of `location`.
    pub(super) fn start(
        &mut self,
        graph: &Graph,
        space: &mut Space,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<Option<Set>, Stop> {
        let compiled = self.compiled(graph, space, location)?;
        let primed = |(Symbol::Value(variable) | Symbol::Primed(variable))| Symbol::Primed(variable);
        let transition = self.transition(&[], self.frame(&compiled), &[], states, primed);
        let (origin, transition) = (space.sets.origin()?, space.sets.transition(transition));
        space.sets.enter(&origin, transition, &compiled.flow)
    }

    /// The states that enter the target of `link` from a set in `source`.
    pub(super) fn follow(
        &mut self,
        graph: &Graph,
        space: &mut Space,
        (source, set): (LocationId, &Set),
        link: Link,
    ) -> Result<Option<Set>, Stop> {
        let (from, to) = (self.compiled(graph, space, source)?, self.compiled(graph, space, link.target)?);
        let key = (link.action, from.frame, to.frame);
        let transition = match self.transitions.get(&key) {
            Some(transition) => *transition,
            None => {
                space.sets.spend(500)?;
                let jump = graph.jump(source, link.action);
                let mut kept = if self.focus.holds { held(graph.model, &jump) } else { jump.kept };
                jump.reset.iter().filter_map(held_by).for_each(|variable| kept[variable] = true);
                let name = |symbol| match symbol {
                    Symbol::Primed(variable) if kept[variable] => Symbol::Value(variable),
                    other => other,
                };
                let transition =
                    self.transition(self.frame(&from), self.frame(&to), &jump.guard, &jump.reset, name);
                *self.transitions.entry(key).or_insert(space.sets.transition(transition))
            }
        };
        space.sets.enter(set, transition, &to.flow)
    }

    /// A jump between two frames. `name` gives one name to the symbols that have the same value.
    fn transition(
        &self,
        old: &[usize],
        new: &[usize],
        guard: &[Constraint],
        reset: &[Constraint],
        name: impl Fn(Symbol) -> Symbol,
    ) -> CompiledTransition {
        let reset = || reset.iter().filter(|constraint| held_by(constraint).is_none());
        let mut middle: Vec<_> = new.iter().map(|variable| name(Symbol::Primed(*variable))).collect();
        for constraint in reset() {
            // A new value that nobody reads still matters if it is tied to another one.
            let is_tie = symbols(constraint).filter(|s| matches!(name(*s), Symbol::Primed(_))).count() > 1;
            for symbol in symbols(constraint).map(&name) {
                let matters = match symbol {
                    Symbol::Value(variable) => old.binary_search(&variable).is_ok(),
                    Symbol::Primed(variable) => self.focus.tracked[variable] && is_tie,
                };
                if matters && !middle.contains(&symbol) {
                    middle.push(symbol);
                }
            }
        }
        let column = |symbol| middle.iter().position(|own| *own == name(symbol));
        let source = |symbol: &Symbol| match symbol {
            Symbol::Value(variable) => old.binary_search(variable).ok(),
            Symbol::Primed(_) => None,
        };
        CompiledTransition {
            guard: restrict(guard, old),
            columns: middle.iter().map(source).collect(),
            rows: reset().filter_map(|constraint| halfspace(constraint, middle.len(), column)).collect(),
            dimension: new.len(),
        }
    }

    pub(super) fn borders(
        &mut self,
        model: &Model,
        space: &Space,
        compiled: &CompiledLocation,
    ) -> Rc<Borders> {
        let make =
            || Rc::new(Borders::new(&restrict(space.relevance.borders(model), &self.frames[compiled.frame])));
        self.borders.entry(compiled.frame).or_insert_with(make).clone()
    }

    /// A row over a location's frame as a constraint of the model.
    pub(super) fn constraint(&self, compiled: &CompiledLocation, row: &Halfspace) -> Constraint {
        let (frame, local) = (self.frame(compiled), affine::linear(&row.row));
        let rename = |(Symbol::Value(column) | Symbol::Primed(column))| Symbol::Value(frame[column]);
        let terms = local.terms().iter().map(|(symbol, weight)| (rename(*symbol), weight.clone())).collect();
        Constraint { expr: Linear::new(terms, local.constant).into(), relation: row.relation }
    }
}
