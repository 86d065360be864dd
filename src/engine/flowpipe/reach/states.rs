//! Subsumption, join and widening of symbolic states.

use super::cells::{CellId, Origin};
use super::map::{NodeId, ReachMap, StateId, SymbolicState};
use super::polyhedron::{band, contains, gap, joined, widened};
use crate::engine::graph::LocationId;
use crate::trusted::check::flowpipe::form::{Form, scaled};
use crate::trusted::check::flowpipe::proof::{Band, Flow, Kind};

/// States that are to be added to a symbolic state.
pub(super) struct Successor<'a> {
    pub location: LocationId,
    pub origin: Origin,
    pub cell: CellId,
    pub bands: Vec<Band>,
    /// Rows that the cell's states all meet. Widening stops at them.
    pub thresholds: Vec<&'a Form>,
    pub parent: Option<StateId>,
}

impl ReachMap<'_, '_> {
    /// The node of a symbolic state that subsumes `bands`. Zeno states have no flowpipe, so they
    /// subsume only each other.
    pub(super) fn subsuming(&self, location: LocationId, origin: Origin, bands: &[Band]) -> Option<NodeId> {
        let states = self.by_location.get(&location)?.iter().map(|&state| &self.states[state]);
        let mut alike = states.filter(|state| (state.origin == Origin::Zeno) == (origin == Origin::Zeno));
        alike.find(|state| contains(&self.node(state.node).bands, bands)).map(|state| state.node)
    }

    /// Gives the node that holds the successor from now on.
    pub(super) fn admit(&mut self, successor: Successor) -> NodeId {
        let Successor { location, origin, cell, .. } = successor;
        if let Some(node) = self.subsuming(location, origin, &successor.bands) {
            return node;
        }
        let peers = self.by_location.get(&location).into_iter().flatten().copied();
        let gap_to = |id: StateId| (gap(&self.node(self.states[id].node).bands, &successor.bands), id);
        let gaps: Vec<_> = peers.filter(|&id| self.states[id].cell == cell).map(gap_to).collect();
        let nearest = gaps.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let id = match nearest
            .filter(|nearest| nearest.0 <= self.precision.gap || gaps.len() >= self.precision.states_per_cell)
        {
            Some(&(_, id)) => {
                self.grow(id, &successor);
                id
            }
            None => {
                let kind = if origin == Origin::Zeno { Kind::Arrival } else { Kind::Pipe(Flow::default()) };
                let node = self.add_node(location, kind, successor.bands);
                let (growths, children, parents) = Default::default();
                self.states.push(SymbolicState {
                    node,
                    location,
                    origin,
                    cell,
                    is_waiting: false,
                    expansions: 0,
                    time: self.now,
                    span: 0.0,
                    growths,
                    children,
                    parents,
                });
                self.by_location.entry(location).or_default().push(self.states.len() - 1);
                self.states.len() - 1
            }
        };
        let since = successor.parent.map_or(0.0, |parent| self.states[parent].time);
        let state = &mut self.states[id];
        if !std::mem::replace(&mut state.is_waiting, true) {
            // States that return after its flowpipe has ended wait for the next round. Several such
            // enlargements then share one expansion of all that lies downstream.
            let is_late = state.expansions > 0 && since > state.time + state.span;
            self.waiting.insert((self.round + u32::from(is_late), state.time.to_bits(), id));
        }
        state.parents.retain(|parent| Some(*parent) != successor.parent);
        state.parents.extend(successor.parent);

        state.node
    }

    fn grow(&mut self, id: StateId, successor: &Successor) {
        let old = self.node(self.states[id].node).bands.clone();
        let (state, mut bands) = (&mut self.states[id], joined(&old, &successor.bands));
        for new in bands.iter_mut().filter(|_| state.expansions > 0) {
            let (old, width) = (band(&old, new.direction), new.hi - new.lo);
            let mut limit = |side: usize, old: f64, new: f64| {
                if new <= old || new.is_infinite() {
                    return new;
                }
                let step = if state.origin == Origin::Tail { 3 } else { 1 };
                let growths = state.growths.entry(side).or_default();
                *growths += if state.is_waiting { 0 } else { step };
                let function = self.cache.directions.function(side);
                let bound = |row: &&Form| Some(scaled(row.constant, -row.parallel(function)?).hi);
                let rounded = widened(old, new, width, self.precision.grid(*growths, state.expansions));
                successor
                    .thresholds
                    .iter()
                    .filter_map(bound)
                    .filter(|own| *own >= new)
                    .fold(rounded, f64::min)
            };
            new.hi = limit(2 * new.direction, old.hi, new.hi);
            new.lo = -limit(2 * new.direction + 1, -old.lo, -new.lo);
        }
        bands.retain(|band| band.sides().next().is_some());
        let node = state.node;
        self.node_mut(node).bands = bands;
    }
}
