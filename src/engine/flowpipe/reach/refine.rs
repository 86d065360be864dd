//! What a failed attempt teaches the next.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bands::band;
use super::cells::Origin;
use super::map::{Flowpipes, PoolId};
use crate::engine::graph::Graph;
use crate::math::graph::reachable;
use crate::trusted::check::flowpipe::proof::Band;
use crate::trusted::limits::Stop;

/// How much less a pool counts for each step that it is further from the failure.
const FADING: f64 = 0.9;
/// A width is cut if it counts for this share of the greatest.
const WORTH_CUTTING: f64 = 0.3;
/// The most axes along which one cell is cut at a time.
const AXES: usize = 2;

impl Flowpipes<'_, '_> {
    /// The pools that have led to the failure, the nearest first, each with its distance.
    fn ancestors(&self) -> IndexMap<PoolId, u32, FxBuildHasher> {
        reachable(self.failure.as_ref().and_then(|f| f.pool), |pool| self.pools[pool].parents.iter().copied())
    }

    /// The number of pools, and of their runs.
    pub fn statistics(&self) -> (usize, usize) {
        (self.pools.len(), self.pools.iter().map(|pool| pool.runs).sum())
    }

    /// Halves the cells of the pools that led to the failure, where those are widest and nearest to
    /// it. Gives the number of cuts.
    pub fn cut_cells(&mut self) -> usize {
        let range = |pool: PoolId, axis: usize| band(&self.node(self.pools[pool].node).bands, axis);
        let width = |band: Band| Some(band.hi - band.lo).filter(|width| width.is_finite()).unwrap_or(0.0);
        let axes = 0..self.cache.reader.count;
        let scale = |axis| (0..self.pools.len()).map(|pool| width(range(pool, axis))).fold(1e-9, f64::max);
        let scales: Vec<f64> = axes.clone().map(scale).collect();
        let mut ancestors = self.ancestors();
        // A pipe loses nothing of a start before it jumps.
        if self.failure.iter().all(|f| f.edge.is_none())
            && ancestors.keys().all(|&p| self.pools[p].parents.is_empty())
        {
            return 0;
        }
        ancestors.retain(|&pool, _| self.pools[pool].origin != Origin::Bustle);
        let mut wishes = Vec::new();
        for (&pool, &distance) in &ancestors {
            let wish = |axis| {
                (
                    width(range(pool, axis)) / scales[axis] * FADING.powi(distance as i32),
                    pool,
                    range(pool, axis),
                )
            };
            let mut own: Vec<_> = axes.clone().map(wish).collect();
            own.sort_by(|a, b| b.0.total_cmp(&a.0));
            wishes.extend(own.into_iter().take(AXES));
        }
        wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = wishes.first().map_or(0.0, |wish| wish.0 * WORTH_CUTTING).max(1e-3);
        let (mut count, mut served) = (0, FxHashMap::default());
        for (_, pool, band) in wishes.into_iter().filter(|wish| wish.0 > least) {
            let (cell, unit) = (self.pools[pool].cell, ((band.hi - band.lo) / 8.0).log2().floor().exp2());
            if *served.entry(cell).or_insert(pool) == pool {
                count += self.cache.cells.cut(
                    cell,
                    band.direction,
                    (band.lo.midpoint(band.hi) / unit).round() * unit,
                );
            }
        }
        count
    }

    /// Puts a fence round what matters in a location whose runs spread without end.
    pub fn fence(&mut self, graph: &Graph) -> Result<bool, Stop> {
        const MAX_VARIABLES: usize = 6;
        let tails = self.ancestors().into_keys().filter(|&pool| self.pools[pool].origin == Origin::Tail);
        for id in tails.map(|pool| self.pools[pool].location).collect::<IndexSet<_>>() {
            let location = self.cache.location(graph, id, self.budget)?;
            if !location.spectrum.is_unstable() || self.cache.reader.count > MAX_VARIABLES {
                continue;
            }
            let old = self.cache.fences.iter().find(|fence| fence.0 == id).map(|fence| fence.1.clone());
            let eventful = self.cache.reader.eventful(graph.location(id), self.budget)?.unwrap_or_default();
            let bounded = eventful
                .iter()
                .enumerate()
                .filter(|(v, range)| range.is_finite() && !location.compiled.free[*v]);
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
