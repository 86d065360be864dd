//! A location with its jumps and its unsafe sets, prepared for flowpipes.

use std::sync::Arc;

use crate::engine::graph::{Edge, Graph, LocationId};
use crate::engine::taylor::elapse::{Bands, Conditions, Guard, Map, Row, Set, System};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Function, Symbol};
use crate::trusted::number::{Relation, zero};

pub(super) struct CompiledLocation {
    pub location: LocationId,
    pub system: Arc<System>,
    pub transitions: Vec<CompiledTransition>,
    pub unsafe_sets: Vec<Conditions>,
    pub at_horizon: Option<Conditions>,
    /// Everything but the flow is affine.
    pub has_affine_conditions: bool,
}

impl CompiledLocation {
    /// `targets` has the system of each edge's target.
    pub fn new(
        graph: &mut Graph,
        location: LocationId,
        system: Arc<System>,
        targets: &[Arc<System>],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let (model, edges) = (graph.model, graph.edges(location, budget)?);
        let transitions = edges
            .iter()
            .zip(targets)
            .map(|(edge, target)| CompiledTransition::new(graph, edge, &system, target, budget));
        let transitions: Vec<_> = transitions.collect::<Result<_, _>>()?;
        let unsafe_sets =
            model.unsafe_in(graph.location(location)).map(|set| budget.check().map(|()| system.within(set)));
        let at_horizon = model.clock().zip(model.horizon.clone());
        let at_horizon = at_horizon
            .map(|(clock, end)| system.within([&Constraint::new(Symbol::Value(clock), Relation::Eq, end)]));
        let unsafe_sets: Vec<_> = unsafe_sets.collect::<Result<_, _>>()?;
        let has_affine_conditions = unsafe_sets.iter().chain([&system.invariant]).all(Conditions::is_affine)
            && transitions
                .iter()
                .all(|transition| transition.guard.conditions.is_affine() && transition.reset.is_affine);
        Ok(Self { location, system, transitions, unsafe_sets, at_horizon, has_affine_conditions })
    }
}

/// One jump.
pub(super) struct CompiledTransition {
    pub target: LocationId,
    pub guard: Guard,
    reset: Map,
    /// The variables of whose new value only a range is known.
    ranges: Vec<(usize, Interval)>,
    /// The variables that have a derivative and keep their value.
    unchanged: Vec<bool>,
    /// The assignments of constants.
    constants: Bands,
    /// It changes nothing, except variables that may change at any moment both before and after.
    pub is_identity: bool,
}

impl CompiledTransition {
    fn new(
        graph: &mut Graph,
        edge: &Edge,
        source: &System,
        target: &System,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let values = source.dynamics.reset(&edge.jump, &graph.composed(edge.target), budget)?;
        let keeps = |(v, value): (usize, &Result<Expr, _>)| {
            !source.field.free[v] && *value == Ok(Symbol::Value(v).into())
        };
        let unchanged: Vec<_> = values.iter().enumerate().map(keeps).collect();
        let constant = |(variable, value): (usize, &Result<Expr, _>)| {
            Some(Constraint::new(
                Symbol::Value(variable),
                Relation::Eq,
                value.as_ref().ok()?.as_constant()?.clone(),
            ))
        };
        let on_old_values =
            edge.jump.reset.iter().filter(|c| !c.expr.mentions(|s| matches!(s, Symbol::Primed(_))));
        let nothing = Expr::from(zero());
        Ok(Self {
            target: edge.target,
            guard: Guard::new(source.within(edge.jump.guard.iter().chain(on_old_values))),
            reset: Map::new(values.iter().map(|value| value.as_ref().unwrap_or(&nothing))),
            ranges: values
                .iter()
                .enumerate()
                .filter_map(|(v, value)| Some((v, *value.as_ref().err()?)))
                .collect(),
            constants: Bands::new(&values.iter().enumerate().filter_map(constant).collect::<Vec<_>>()),
            is_identity: (0..values.len())
                .all(|v| if target.field.free[v] { source.field.free[v] } else { unchanged[v] }),
            unchanged,
        })
    }

    /// The states after the reset, or the function in it that may be undefined.
    pub fn image(&self, mut set: Set, generators: usize) -> Result<Option<Set>, Function> {
        set.tighten();
        set.gather_remainders(generators);
        let mut bounds = self.reset.values.ranges(&set.bounds).into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut rows = self.reset.apply(&set);
        for (variable, range) in &self.ranges {
            (rows[*variable], bounds[*variable]) = (Row::anywhere(&set.algebra, *range), *range);
        }
        Ok(Set { algebra: set.algebra, rows, bounds }.clipped())
    }

    /// What holds after the jump, if the guard and `before` held before it.
    pub fn facts(&self, before: &Bands) -> Bands {
        let changes = |symbol| !matches!(symbol, Symbol::Value(v) if self.unchanged.get(v) == Some(&true));
        self.guard
            .conditions
            .bands
            .and(before)
            .filtered(|band| !band.function.mentions(changes))
            .and(&self.constants)
    }
}
