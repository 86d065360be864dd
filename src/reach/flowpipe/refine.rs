//! What a failed attempt teaches the next.

use indexmap::IndexSet;

use super::Flowpipes;
use super::bands::band;
use super::cells::Origin;
use super::pools::PoolId;
use crate::limits::Stop;
use crate::reach::Graph;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

impl Flowpipes<'_, '_> {
    /// The pools that have led to the failure, the nearest first.
    pub(super) fn ancestors(&self, depth: usize) -> Vec<PoolId> {
        let mut found: IndexSet<PoolId> = self.failure.iter().filter_map(|failure| failure.pool).collect();
        let mut done = 0;
        for _ in 0..depth {
            let level = done..found.len();
            done = found.len();
            for index in level {
                found.extend(&self.pools[found[index]].parents);
            }
        }
        found.into_iter().collect()
    }

    pub fn statistics(&self) -> (usize, usize) {
        (self.pools.len(), self.pools.iter().map(|pool| pool.runs).sum())
    }

    /// Cuts the cells of the pools that led to the failure. Gives their number.
    pub fn cut_cells(&mut self, depth: usize) -> usize {
        let width = |pool: PoolId, axis: usize| {
            let band = band(&self.node(self.pools[pool].node).bands, axis);
            Some(band.hi - band.lo).filter(|width| width.is_finite()).unwrap_or(0.0)
        };
        let axes = 0..self.atlas.reader.count;
        let scale = |axis| (0..self.pools.len()).map(|pool| width(pool, axis)).fold(1e-9, f64::max);
        let scales: Vec<f64> = axes.clone().map(scale).collect();
        let widest = |pool: PoolId| {
            let shares = axes.clone().map(|axis| (width(pool, axis) / scales[axis], axis, pool));
            shares.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut pools = self.ancestors(depth);
        // A pipe loses nothing of a start before it jumps.
        if matches!(pools[..], [only] if self.pools[only].parents.is_empty())
            && self.failure.iter().all(|f| f.edge.is_none())
        {
            pools.clear();
        }
        let pools = pools.into_iter().filter(|&pool| self.pools[pool].origin != Origin::Bustle);
        let mut cuts: Vec<_> = pools.filter_map(widest).collect();
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = cuts.first().map_or(0.0, |cut| cut.0 * knob("LEAST", 0.4));
        let mut count = 0;
        for (_, axis, pool) in cuts.into_iter().filter(|cut| cut.0 > least.max(1e-3)) {
            let band = band(&self.node(self.pools[pool].node).bands, axis);
            let unit = ((band.hi - band.lo) / 8.0).log2().floor().exp2();
            let at = (band.lo.midpoint(band.hi) / unit).round() * unit;
            count += usize::from(self.atlas.cells.cut(self.pools[pool].cell, axis, at));
        }
        count
    }

    /// Puts a fence round what matters in a location whose runs spread without end.
    pub fn fence(&mut self, graph: &Graph) -> Result<bool, Stop> {
        const MAX_VARIABLES: usize = 6;
        let tails = self
            .ancestors(usize::from(u8::MAX))
            .into_iter()
            .filter(|&pool| self.pools[pool].origin == Origin::Tail);
        for id in tails.map(|pool| self.pools[pool].location).collect::<IndexSet<_>>() {
            let location = self.atlas.location(graph, id, self.budget)?;
            if !location.spectrum.is_unstable() || self.atlas.reader.count > MAX_VARIABLES {
                continue;
            }
            let old = self.atlas.fences.iter().find(|fence| fence.0 == id).map(|fence| fence.1.clone());
            let eventful = self.atlas.reader.eventful(graph.place(id), self.budget)?.unwrap_or_default();
            let bounded =
                eventful.iter().enumerate().filter(|(v, range)| range.is_finite() && !location.site.free[*v]);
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
                self.atlas.add_fence(id, limits);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Flowpipes<'_, '_> {
    pub fn dump(&self, graph: &Graph) {
        for (id, pool) in self.pools.iter().enumerate() {
            let node = self.node(pool.node);
            let boxes: Vec<_> = node
                .bands
                .iter()
                .filter(|b| b.direction < self.atlas.reader.count.min(12))
                .map(|b| format!("{}[{:.3},{:.3}]", b.direction, b.lo, b.hi))
                .collect();
            let flow = if let crate::certificate::flowpipe::Kind::Pipe(f) = &node.kind {
                format!(
                    "h{} k{} c{} l{} b{}",
                    f.step,
                    f.segments,
                    f.cuts.len(),
                    f.lasting.len(),
                    f.barriers.len()
                )
            } else {
                String::new()
            };
            eprintln!(
                "{id} {} {:?} r{} {} {flow} {:?}",
                graph.model.place_name(graph.place(pool.location)),
                pool.origin,
                pool.runs,
                boxes.join(" "),
                pool.parents
            );
        }
        eprintln!("failed from {:?}", self.failure.as_ref().map(|f| (f.pool, f.edge)));
    }
}
