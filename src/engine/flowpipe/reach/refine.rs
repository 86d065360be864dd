//! Refinement after a failed attempt: smaller cells, and bounding boxes for unstable flows.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cells::Origin;
use super::map::{ReachMap, StateId};
use super::polyhedron::band;
use crate::engine::flowpipe::tuning::{AXES_PER_CUT, FADING, MAX_FOR_FENCES, WORTH_CUTTING};
use crate::engine::graph::Graph;
use crate::math::graph::reachable;
use crate::trusted::check::flowpipe::proof::Band;
use crate::trusted::limits::Stop;

impl ReachMap<'_, '_> {
    /// The symbolic states that have led to the failure, the nearest first, each with its distance.
    fn ancestors(&self) -> IndexMap<StateId, u32, FxBuildHasher> {
        reachable(self.failure.as_ref().and_then(|f| f.state), |state| {
            self.states[state].parents.iter().copied()
        })
    }

    /// The number of symbolic states, and of their expansions.
    pub fn statistics(&self) -> (usize, usize) {
        (self.states.len(), self.states.iter().map(|state| state.expansions).sum())
    }

    /// Halves the cells of the symbolic states that led to the failure, the widest and nearest first.
    /// Gives the number of cuts.
    pub fn cut_cells(&mut self) -> usize {
        let range = |state: StateId, axis: usize| band(&self.node(self.states[state].node).bands, axis);
        let width = |band: Band| Some(band.hi - band.lo).filter(|width| width.is_finite()).unwrap_or(0.0);
        let axes = 0..self.cache.reader.count;
        let scale = |axis| (0..self.states.len()).map(|state| width(range(state, axis))).fold(1e-9, f64::max);
        let scales: Vec<f64> = axes.clone().map(scale).collect();
        let mut ancestors = self.ancestors();
        // Splitting gains nothing before the first jump, since a flowpipe does not wrap.
        if self.failure.iter().all(|f| f.edge.is_none())
            && ancestors.keys().all(|&p| self.states[p].parents.is_empty())
        {
            return 0;
        }
        ancestors.retain(|&state, _| self.states[state].origin != Origin::Zeno);
        let mut candidates = Vec::new();
        for (&state, &distance) in &ancestors {
            let candidate = |axis| {
                (
                    width(range(state, axis)) / scales[axis] * FADING.powi(distance as i32),
                    state,
                    range(state, axis),
                )
            };
            let mut own: Vec<_> = axes.clone().map(candidate).collect();
            own.sort_by(|a, b| b.0.total_cmp(&a.0));
            candidates.extend(own.into_iter().take(AXES_PER_CUT));
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = candidates.first().map_or(0.0, |candidate| candidate.0 * WORTH_CUTTING).max(1e-3);
        let (mut count, mut served) = (0, FxHashMap::default());
        for (_, state, band) in candidates.into_iter().filter(|candidate| candidate.0 > least) {
            let (cell, unit) = (self.states[state].cell, ((band.hi - band.lo) / 8.0).log2().floor().exp2());
            if *served.entry(cell).or_insert(state) == state {
                count += self.cache.cells.cut(
                    cell,
                    band.direction,
                    (band.lo.midpoint(band.hi) / unit).round() * unit,
                );
            }
        }
        count
    }

    /// In a location with an unstable flow, follows runs only inside a box around the guards and the
    /// unsafe set (a fence), or enlarges that box. True if it did.
    pub fn fence(&mut self, graph: &Graph) -> Result<bool, Stop> {
        let tails = self.ancestors().into_keys().filter(|&state| self.states[state].origin == Origin::Tail);
        for id in tails.map(|state| self.states[state].location).collect::<IndexSet<_>>() {
            let location = self.cache.location(graph, id, self.budget)?;
            if !location.spectrum.is_unstable() || self.cache.reader.count > MAX_FOR_FENCES {
                continue;
            }
            let old = self.cache.fences.iter().find(|fence| fence.0 == id).map(|fence| fence.1.clone());
            let eventful = self.cache.reader.eventful(graph.location(id), self.budget)?.unwrap_or_default();
            let bounded = eventful
                .iter()
                .enumerate()
                .filter(|(v, range)| range.is_finite() && !location.trusted.free[*v]);
            let tight = old
                .unwrap_or_else(|| bounded.map(|(variable, range)| (variable, range.lo, range.hi)).collect());
            let wider = |&(variable, lo, hi): &(usize, f64, f64)| {
                let unit = (hi - lo).max(1e-3 * (1.0 + lo.abs())).log2().ceil().exp2();
                (
                    variable,
                    (lo / unit * 8.0).floor() * unit / 8.0 - unit,
                    (hi / unit * 8.0).ceil() * unit / 8.0 + unit,
                )
            };
            let limits: Vec<_> = tight.iter().map(wider).collect();
            if !limits.is_empty() && limits.iter().all(|limit| (limit.2 - limit.1).is_finite()) {
                self.cache.add_fence(id, limits);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
