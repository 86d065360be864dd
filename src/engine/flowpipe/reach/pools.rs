//! Pools: the nodes that grow until the analysis closes. All others are made anew with each run of one.

use super::bands::{band, contains, gap, joined, widened};
use super::cells::{CellId, Origin};
use super::map::{Flowpipes, NodeId, Pool, PoolId};
use crate::engine::graph::LocationId;
use crate::trusted::check::flowpipe::form::{Form, scaled};
use crate::trusted::check::flowpipe::proof::{Band, Flow, Kind};

/// States that are to go into a pool.
pub(super) struct Newcomer<'a> {
    pub location: LocationId,
    pub origin: Origin,
    pub cell: CellId,
    pub bands: Vec<Band>,
    /// Rows that the cell's states all meet. Widening stops at them.
    pub walls: Vec<&'a Form>,
    pub parent: Option<PoolId>,
}

impl Flowpipes<'_, '_> {
    /// A node of the location's pools that holds `bands`, and is a pipe unless `origin` needs none.
    pub(super) fn holder(&self, location: LocationId, origin: Origin, bands: &[Band]) -> Option<NodeId> {
        let pools = self.by_location.get(&location)?.iter().map(|&pool| &self.pools[pool]);
        let mut alike = pools.filter(|pool| (pool.origin == Origin::Bustle) == (origin == Origin::Bustle));
        alike.find(|pool| contains(&self.node(pool.node).bands, bands)).map(|pool| pool.node)
    }

    /// Gives the node that holds the newcomer from now on.
    pub(super) fn admit(&mut self, newcomer: Newcomer) -> NodeId {
        let Newcomer { location, origin, cell, .. } = newcomer;
        if let Some(node) = self.holder(location, origin, &newcomer.bands) {
            return node;
        }
        let peers = self
            .by_location
            .get(&location)
            .into_iter()
            .flatten()
            .filter(|&&pool| self.pools[pool].cell == cell);
        let gaps: Vec<_> = peers
            .map(|&pool| (gap(&self.node(self.pools[pool].node).bands, &newcomer.bands), pool))
            .collect();
        let nearest = gaps.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let id = match nearest
            .filter(|nearest| nearest.0 <= self.tuning.gap || gaps.len() >= self.tuning.pools_per_cell)
        {
            Some(&(_, id)) => {
                self.grow(id, &newcomer);
                id
            }
            None => {
                let kind = if origin == Origin::Bustle { Kind::Arrival } else { Kind::Pipe(Flow::default()) };
                let node = self.add_node(location, kind, newcomer.bands);
                let (growths, brood, parents) = Default::default();
                self.pools.push(Pool {
                    node,
                    location,
                    origin,
                    cell,
                    is_waiting: false,
                    runs: 0,
                    time: self.now,
                    span: 0.0,
                    growths,
                    brood,
                    parents,
                });
                self.by_location.entry(location).or_default().push(self.pools.len() - 1);
                self.pools.len() - 1
            }
        };
        let since = newcomer.parent.map_or(0.0, |parent| self.pools[parent].time);
        let pool = &mut self.pools[id];
        if !std::mem::replace(&mut pool.is_waiting, true) {
            // What comes back long after waits for the next round, so that late news spreads in one wave.
            let is_late = pool.runs > 0 && since > pool.time + pool.span;
            self.waiting.insert((self.round + u32::from(is_late), pool.time.to_bits(), id));
        }
        pool.parents.retain(|parent| Some(*parent) != newcomer.parent);
        pool.parents.extend(newcomer.parent);

        pool.node
    }

    fn grow(&mut self, id: PoolId, newcomer: &Newcomer) {
        let old = self.node(self.pools[id].node).bands.clone();
        let (pool, mut bands) = (&mut self.pools[id], joined(&old, &newcomer.bands));
        for new in bands.iter_mut().filter(|_| pool.runs > 0) {
            let (old, width) = (band(&old, new.direction), new.hi - new.lo);
            let mut limit = |side: usize, old: f64, new: f64| {
                if new <= old || new.is_infinite() {
                    return new;
                }
                let position = pool.growths.iter().position(|growth| growth.0 == side).unwrap_or_else(|| {
                    pool.growths.push((side, 0));
                    pool.growths.len() - 1
                });
                let growths = &mut pool.growths[position].1;
                *growths += if pool.is_waiting {
                    0
                } else if pool.origin == Origin::Tail {
                    3
                } else {
                    1
                };
                let function = self.cache.directions.function(side);
                let wall = |row: &&Form| {
                    Some(scaled(row.constant, -row.parallel(function)?).hi).filter(|wall| *wall >= new)
                };
                newcomer
                    .walls
                    .iter()
                    .filter_map(wall)
                    .fold(widened(old, new, width, self.tuning.grid(*growths, pool.runs)), f64::min)
            };
            new.hi = limit(2 * new.direction, old.hi, new.hi);
            new.lo = -limit(2 * new.direction + 1, -old.lo, -new.lo);
        }
        bands.retain(|band| band.sides().next().is_some());
        let node = pool.node;
        self.node_mut(node).bands = bands;
    }
}
