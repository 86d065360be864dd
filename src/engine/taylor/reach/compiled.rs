//! A location with its jumps and its unsafe sets, prepared for flowpipes.

use std::sync::Arc;

use crate::engine::graph::{Graph, LocationId};
use crate::engine::taylor::elapse::advisor;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Symbol};
use crate::trusted::number::Relation;
use crate::trusted::taylor::choices::Sums;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::geometry::Conditions;
use crate::trusted::taylor::reach::Transition;

pub(super) struct CompiledLocation {
    pub location: LocationId,
    pub system: Arc<System>,
    pub transitions: Vec<Transition>,
    /// The advice that each was read with.
    pub resets: Vec<Vec<Sums>>,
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
        let (mut transitions, mut resets) = (Vec::new(), vec![Vec::new(); edges.len()]);
        for ((edge, target), sums) in edges.iter().zip(targets).zip(&mut resets) {
            let (ends, after) =
                ([(location, &*system), (edge.target, &**target)], graph.composed(edge.target));
            let advice = &mut advisor(System::dimension(model), sums, budget);
            transitions.push(Transition::new(&edge.jump, ends, &after, advice, budget)?);
        }
        while resets.pop_if(|last| last.is_empty()).is_some() {}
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
        Ok(Self { location, system, transitions, resets, unsafe_sets, at_horizon, has_affine_conditions })
    }
}
