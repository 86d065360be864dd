//! New directions from a spurious path, after Frehse, Giacobbe and Henzinger (CAV 2018).
//!
//! The constraint of the unsafe set that is nearest to excluding the path is pulled back along it.
//! At each flowpipe's entry that gives a halfspace interpolant, whose normal joins the location's template.

use super::cells::Origin;
use super::map::{Failure, ReachMap, StateId};
use crate::engine::flowpipe::elapse::Start;
use crate::engine::flowpipe::tuning::{MAX_LEARNED, MAX_PATH};
use crate::engine::graph::{Graph, LocationId};
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::proof::{Direction, Kind};
use crate::trusted::check::flowpipe::reading::CompiledTransition;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Stop;

impl ReachMap<'_, '_> {
    /// The locations through which the failure was first reached, from a start.
    pub fn path(&self) -> Vec<LocationId> {
        let earlier = |state: &StateId| {
            self.states[*state].parents.iter().copied().filter(|parent| parent < state).min()
        };
        let states = std::iter::successors(self.failure.as_ref().and_then(|failure| failure.state), earlier);
        let mut path: Vec<_> = self.failure.iter().map(|failure| failure.location).collect();
        path.extend(states.map(|state| self.states[state].location));
        path.dedup();
        path.reverse();
        path
    }

    /// Learns the directions of the failure's path. Gives them, the earliest last.
    pub fn learn(&mut self, graph: &mut Graph) -> Result<Vec<Direction>, Stop> {
        let Some(Failure { location, piece, state: Some(mut state), edge, .. }) = self.failure.clone() else {
            return Ok(Vec::new());
        };
        let target = self.cache.outgoing(graph, location, self.budget)?;
        let outgoing = self.cache.outgoing(graph, self.states[state].location, self.budget)?;
        let unsafe_piece = &target.unsafe_sets[piece];
        let transition = edge.map_or(unsafe_piece, |edge| &outgoing.jumps[edge].0);
        let rows = unsafe_piece
            .rows
            .iter()
            .map(|row| row.substitute(&transition.map))
            .chain(transition.rows.iter().cloned());
        let depth = |row: Form| Form { constant: Interval::point(row.constant.hi), ..row };
        let depths: Vec<Form> =
            rows.filter(|row| !transition.rows.iter().any(|other| other.pins(row))).map(depth).collect();
        let mut found = self.interpolant(graph, state, transition, &depths, f64::lt)?;
        let (mut path, mut all) = (vec![state], Vec::new());
        while let Some((_, direction)) = found.take() {
            let (location, function) = (self.states[state].location, Form::of(&direction, 1.0));
            all.push(direction.clone());
            let learned = self.cache.learned.entry(location).or_default();
            if let Some(index) = self.cache.directions.add(direction).filter(|index| !learned.contains(index))
            {
                learned.push(index);
                learned.drain(..learned.len().saturating_sub(MAX_LEARNED));
            }
            // The path goes back to the parent that attains the bound in that direction.
            let parents = self.states[state].parents.iter().rev().filter(|parent| !path.contains(parent));
            let is_tail = self.states[state].origin == Origin::Tail;
            for parent in parents
                .take(if path.len() < MAX_PATH && !is_tail { 4 } else { 0 })
                .copied()
                .collect::<Vec<_>>()
            {
                let outgoing = self.cache.outgoing(graph, self.states[parent].location, self.budget)?;
                for (transition, _) in outgoing.jumps.iter().filter(|jump| jump.1 == location) {
                    let own = self.interpolant(
                        graph,
                        parent,
                        transition,
                        &[function.substitute(&transition.map)],
                        f64::gt,
                    )?;
                    if own.as_ref().is_some_and(|own| found.as_ref().is_none_or(|best| own.0 > best.0)) {
                        (found, state) = (own, parent);
                    }
                }
            }
            path.push(state);
        }
        Ok(all)
    }

    /// The maximum that `is_better` prefers, among those of `functions` on a state's last flowpipe.
    fn interpolant(
        &mut self,
        graph: &Graph,
        state: StateId,
        transition: &CompiledTransition,
        functions: &[Form],
        is_better: fn(&f64, &f64) -> bool,
    ) -> Result<Option<(f64, Direction)>, Stop> {
        let location = self.cache.location(graph, self.states[state].location, self.budget)?;
        let node = self.node(self.states[state].node);
        let (Kind::Pipe(flow), bands) = (&node.kind, &node.bands.clone()) else {
            return Ok(None);
        };
        let (compiled, duration, segments) = (&location.trusted, flow.step, flow.segments);
        let Ok(step) = self.cache.steps.get(&compiled.dynamics, duration, self.budget) else {
            return Ok(None);
        };
        let start = Start { compiled, table: &self.cache.directions, bands, step, duration, segments };
        let peaks = start.peaks(transition, functions, self.budget)?.into_iter().flatten();
        let best = peaks.reduce(|best, peak| if is_better(&peak.value, &best.value) { peak } else { best });
        Ok(best.map(|peak| (peak.value, peak.interpolant)))
    }
}
