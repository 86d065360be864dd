//! What states do before time passes: they may be unsafe, jump again, or start to flow.

use super::cache::union;
use super::cells::Origin;
use super::map::{NodeId, ReachMap, StateId};
use super::polyhedron::contains;
use super::states::Successor;
use super::time_successor::Source;
use crate::engine::flowpipe::elapse::{Frame, Piece, Slice, Solve, Template, hull, is_missed};
use crate::engine::flowpipe::tuning::MAX_INSTANT_ARRIVALS;
use crate::engine::graph::{Graph, LocationId};
use crate::trusted::check::flowpipe::node_rows;
use crate::trusted::check::flowpipe::proof::{Band, Exit, Exits, Kind};
use crate::trusted::check::flowpipe::reading::CompiledTransition;
use crate::trusted::check::flowpipe::segments::{Flowpipe, Segment};
use crate::trusted::limits::Stop;

impl ReachMap<'_, '_> {
    /// The states of an instant that take `transition`. `None` if its box shows that there are none.
    pub(super) fn leave(
        &self,
        frame: &Frame,
        segment: &Segment,
        transition: &CompiledTransition,
        directions: &[usize],
        solve: Solve,
    ) -> Result<Option<Piece>, Stop> {
        if is_missed(transition, segment) {
            return Ok(None);
        }
        let mut slices = [Slice::new(segment, &transition.rows)];
        if let Some(by) = slices[0].refutation(frame) {
            return Ok(Some(Piece::empty(0, by)));
        }
        let template = Template { table: &self.cache.directions, directions, map: &transition.map, solve };
        hull(frame, &mut slices, template, self.budget).map(Some)
    }

    /// Lets a start, or the face of a fence, enter.
    pub(super) fn enter(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        transition: &CompiledTransition,
    ) -> Result<(), Stop> {
        let compiled = &self.cache.location(graph, location, self.budget)?.trusted;
        let normals = self.cache.directions.add_normals(&transition.rows);
        let template = self.cache.template(graph, location, &[], self.budget)?;
        let directions = self.cache.usable(compiled, union([&template[..], &normals]));
        let (flowpipe, segment) = Flowpipe::instant(&self.cache.reader.bounds(&transition.rows), Vec::new());
        let piece = self.leave(&Frame::new(flowpipe), &segment, transition, &directions, Solve::Always)?;
        let exit = self.arrive(graph, location, piece, None)?;
        self.starts.push(exit);
        Ok(())
    }

    /// Makes an arrival of each piece that is not empty, and closes it under jumps in zero time.
    pub(super) fn arrive(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        pieces: impl IntoIterator<Item = Piece>,
        parent: Option<StateId>,
    ) -> Result<Exit, Stop> {
        let mut exit = Exit::new();
        for Piece { bands, mut range } in pieces {
            if let Some(bands) = bands {
                let node = self.add_child(location, Kind::Arrival, bands, parent);
                self.settle(graph, node, parent)?;
                range.into = Some(node);
            }
            exit.push(range);
        }
        Ok(exit)
    }

    /// Finds the exits of `root`, and of its closure under jumps in zero time.
    pub(super) fn settle(
        &mut self,
        graph: &mut Graph,
        root: NodeId,
        parent: Option<StateId>,
    ) -> Result<(), Stop> {
        let (mut closure, mut done) = (vec![root], 0);
        while done < closure.len() && !self.should_stop() {
            self.budget.spend(5000)?;
            let node = closure[done];
            self.node_mut(node).exits = self.instant_exits(graph, node, &mut closure, parent)?;
            done += 1;
        }
        Ok(())
    }

    fn instant_exits(
        &mut self,
        graph: &mut Graph,
        node: NodeId,
        closure: &mut Vec<NodeId>,
        parent: Option<StateId>,
    ) -> Result<Exits, Stop> {
        let (location, budget) = (self.node(node).location, self.budget);
        let (compiled, outgoing) = (
            &self.cache.location(graph, location, budget)?.trusted,
            self.cache.outgoing(graph, location, budget)?,
        );
        let bands = &self.node(node).bands;
        let own: Vec<usize> = bands.iter().map(|band| band.direction).collect();
        let rows = node_rows(self.cache.directions.all(), compiled, bands);
        let (departure, border) =
            (compiled.departure(&rows), compiled.borders(&rows).next().map(|border| border.0));
        let (flowpipe, segment) = Flowpipe::instant(&compiled.bounds, rows);
        let (frame, mut exits) = (Frame::new(flowpipe), Exits::default());
        self.work += 1;
        for (index, transition) in outgoing.unsafe_sets.iter().enumerate() {
            let piece = self.leave(&frame, &segment, transition, &outgoing.shown_axes, Solve::Always)?;
            exits.unsafe_sets.push(self.avoid(location, index, piece, parent));
        }
        for (transition, target) in &outgoing.jumps {
            if is_missed(transition, &segment) {
                exits.jumps.push(Exit::new());
                continue;
            }
            // A jump that changes nothing only adds its rows, so the closure is soon subsumed.
            let template = match transition.map == compiled.values {
                true => self.cache.directions.add_normals(&transition.rows).into(),
                false => self.cache.template(graph, *target, &[], budget)?,
            };
            let entered = &self.cache.location(graph, *target, budget)?.trusted;
            let directions = self.cache.usable(entered, union([&template[..], &own]));
            let piece = self.leave(&frame, &segment, transition, &directions, Solve::ForNewDirections)?;
            let placed = piece.map(|Piece { bands, mut range }| {
                range.into = bands.map(|bands| self.arrive_again(*target, bands, closure, parent));
                range
            });
            exits.jumps.push(placed.into_iter().collect());
        }
        if self.covers {
            let directions = self.cache.region_template(&outgoing, self.precision.is_shown);
            let last = self.horizon_template(&directions);
            let directions =
                last.as_ref().and_then(|last| last.directions_for(&segment)).unwrap_or(&directions);
            let piece = self.leave(&frame, &segment, &outgoing.stay, directions, Solve::ForNewDirections)?;
            exits.cover = self.cover(location, piece, parent);
        }
        if !compiled.urgent {
            let template = self.cache.template(graph, location, &frame.flowpipe.rows, budget)?;
            // The directions that came with the arrival say nothing new of a slice of it.
            let directions = &union([&template[..], if node == closure[0] { &own } else { &[] }]);
            let (origin, is_tight) = (Origin::Departure(border), node == closure[0]);
            let (frame, segment, transition) = (&frame, &segment, &departure);
            exits.onward = self.send(&Source {
                location,
                origin,
                parent,
                frame,
                segment,
                transition,
                more: &[],
                directions,
                is_tight,
            })?;
        }
        Ok(exits)
    }

    /// The arrival for states that have jumped again at once.
    fn arrive_again(
        &mut self,
        location: LocationId,
        bands: Vec<Band>,
        closure: &mut Vec<NodeId>,
        parent: Option<StateId>,
    ) -> NodeId {
        let holds = |node: &&NodeId| {
            self.node(**node).location == location && contains(&self.node(**node).bands, &bands)
        };
        if let Some(node) = closure.iter().find(holds) {
            return *node;
        }
        if closure.len() >= MAX_INSTANT_ARRIVALS {
            let (origin, thresholds) = (Origin::Zeno, Vec::new());
            let cell = self.cache.cells.root(location, origin);
            return self.admit(Successor { location, origin, cell, bands, thresholds, parent });
        }
        let node = self.add_child(location, Kind::Arrival, bands, parent);
        closure.push(node);
        node
    }

    /// Makes a region of each piece that is not empty.
    pub(super) fn cover(
        &mut self,
        id: LocationId,
        pieces: impl IntoIterator<Item = Piece>,
        parent: Option<StateId>,
    ) -> Exit {
        let region = |Piece { bands, mut range }| {
            range.into = bands.map(|bands| self.add_child(id, Kind::Region, bands, parent));
            range
        };
        pieces.into_iter().map(region).collect()
    }
}
