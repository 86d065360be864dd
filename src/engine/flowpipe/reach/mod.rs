//! The reach map of the flowpipe engine. Its nodes are those of the certificate.
//!
//! An *arrival* holds states just after a start or a jump. A *symbolic state* holds states from which
//! time passes, and grows by joins and widening. Each expansion of it computes one flowpipe.

mod arrivals;
mod cache;
mod cells;
mod export;
mod horizon;
mod interpolation;
mod map;
mod polyhedron;
mod refine;
mod states;
mod time_successor;

use std::cell::RefCell;

use super::elapse::{Image, Piece, Solve, Start};
use crate::engine::flowpipe::tuning::{MAX_FOR_SHARP_REGIONS, StepPolicy};
use crate::engine::graph::{Edge, Graph, LocationId};
use crate::engine::worklist::{Domain, explore};
use crate::trusted::check::flowpipe::proof::{Band, Exits, Kind};
use crate::trusted::check::flowpipe::segments::Flowpipe;
use crate::trusted::check::flowpipe::{faces, node_rows};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
pub(crate) use cache::Cache;
use cache::union;
use cells::Origin;
pub(crate) use export::invariant;
pub(crate) use horizon::at_horizon;
pub(crate) use map::{Failure, ReachMap};
use map::{StateId, SymbolicState};
use time_successor::Source;

/// An expansion of a symbolic state, with its image under each edge.
pub(crate) struct Expansion {
    state: StateId,
    pieces: RefCell<Vec<Vec<Piece>>>,
}

impl ReachMap<'_, '_> {
    /// True if the reach map has closed.
    pub fn close(&mut self, graph: &mut Graph) -> Result<bool, Stop> {
        for (location, limits) in self.cache.fences.clone() {
            let compiled = &self.cache.location(graph, location, self.budget)?.trusted;
            faces(compiled, &limits).iter().try_for_each(|face| self.enter(graph, location, face))?;
        }
        let faces = self.starts.len();
        let is_closed = explore(graph, self, self.budget)?;
        self.starts.rotate_left(faces);
        Ok(is_closed)
    }

    /// The start of a flowpipe from `bands`, with its step and its planned length.
    fn start_of<'s>(
        cache: &'s mut Cache,
        location: &'s cache::CompiledLocation,
        bands: &'s [Band],
        policy: StepPolicy,
        late: bool,
        budget: &Budget,
    ) -> Result<Start<'s>, Stop> {
        let compiled = &location.trusted;
        let mut bounds =
            Flowpipe::instant(&compiled.bounds, node_rows(cache.directions.all(), compiled, bands)).1.bounds;
        bounds.pop();
        let (duration, segments) = location.spectrum.schedule(&compiled.invariant, &bounds, policy, late);
        let step = cache.steps.get(&compiled.dynamics, duration, budget);
        let step =
            step.map_err(|why| why.stop().cloned().unwrap_or_else(|| Stop::TooLarge(why.cause().into())))?;
        Ok(Start { compiled, table: &cache.directions, bands, step, duration, segments })
    }

    /// Follows the flowpipe of a symbolic state, and gives its image under each edge.
    fn expand(&mut self, graph: &mut Graph, state: StateId) -> Result<Vec<Vec<Piece>>, Stop> {
        let (&SymbolicState { node, location: id, origin, .. }, budget) = (&self.states[state], self.budget);
        let (location, outgoing) =
            (self.cache.location(graph, id, budget)?, self.cache.outgoing(graph, id, budget)?);
        let mut templates = Vec::new();
        for (transition, target) in &outgoing.jumps {
            let normals = self.cache.directions.add_normals(&transition.rows);
            let all = union([
                &self.cache.template(graph, *target, &transition.rows, budget)?[..],
                &location.own,
                &normals,
            ]);
            let target = self.cache.location(graph, *target, budget)?;
            templates.push(self.cache.usable(&target.trusted, all));
        }
        let regions = self.covers.then(|| self.cache.region_template(&outgoing, self.precision.is_shown));
        let last = regions.as_ref().and_then(|own| self.horizon_template(own));
        let (bands, count) = (self.node(node).bands.clone(), self.cache.reader.count);
        let start = Self::start_of(
            self.cache,
            &location,
            &bands,
            self.precision.policy,
            origin == Origin::Tail,
            budget,
        )?;
        let image = |transition, directions, solve, window| {
            Image::new(transition, start.table, directions, solve, window)
        };
        let unsafe_set = |piece| Image {
            ends_flowpipe: !self.covers,
            ..image(piece, &outgoing.shown_axes[..], Solve::Always, usize::MAX)
        };
        let mut all: Vec<Image> = outgoing.unsafe_sets.iter().map(unsafe_set).collect();
        all.extend(
            outgoing
                .jumps
                .iter()
                .zip(&templates)
                .map(|(jump, own)| image(&jump.0, own, Solve::Always, self.precision.window)),
        );
        let solve = if count <= MAX_FOR_SHARP_REGIONS { Solve::Always } else { Solve::OffAxes };
        let window = self.precision.region_window(start.segments, start.duration, self.states.len());
        all.extend(
            regions
                .iter()
                .map(|own| Image { last: last.as_ref(), ..image(&outgoing.stay, own, solve, window) }),
        );
        let pipe = start.follow(&all, budget)?;
        self.states[state].span = pipe.flow.step * pipe.flow.segments as f64;
        self.now += self.states[state].span;
        self.work += pipe.flow.segments as u64;
        self.work += pipe.pieces.iter().flatten().map(|piece| piece.range.by.len() as u64 / 16).sum::<u64>();

        let (mut pieces, mut exits) = (pipe.pieces, Exits::default());
        if regions.is_some() {
            exits.cover = self.cover(id, pieces.pop().unwrap_or_default(), Some(state));
        }
        for (piece, found) in pieces.drain(..outgoing.unsafe_sets.len()).enumerate() {
            exits.unsafe_sets.push(self.avoid(id, piece, found, Some(state)));
        }
        let own: Vec<usize> = bands.iter().map(|band| band.direction).collect();
        let source = Source {
            location: id,
            origin: Origin::Tail,
            parent: Some(state),
            frame: &pipe.frame,
            segment: &pipe.last,
            transition: &outgoing.stay,
            more: &[&outgoing.stay.after_dwell[..], &pipe.kept].concat(),
            directions: &union([&self.cache.template(graph, id, &[], budget)?[..], &own]),
            is_tight: false,
        };
        if !self.should_stop() {
            exits.onward = self.send(&source)?;
        }
        let node = self.node_mut(node);
        (node.kind, node.exits) = (Kind::Pipe(pipe.flow), exits);
        Ok(pieces)
    }
}

impl Domain for ReachMap<'_, '_> {
    type Flow = Expansion;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let compiled = &self.cache.location(graph, location, self.budget)?.trusted;
        self.enter(graph, location, &self.cache.reader.start(compiled, states)).map(|()| false)
    }

    fn next(&mut self) -> Option<LocationId> {
        self.waiting.first().map(|first| self.states[first.2].location)
    }

    fn elapse(&mut self, graph: &mut Graph, location: LocationId) -> Result<Vec<Expansion>, Stop> {
        let Some((round, _, id)) = self.waiting.pop_first() else {
            return Ok(Vec::new());
        };
        let state = &mut self.states[id];
        (state.is_waiting, state.expansions, self.now) = (false, state.expansions + 1, state.time);
        state.children.drain(..).for_each(|node| self.nodes[node] = None);
        (self.edge, self.round) = (None, round);
        if let (Origin::Zeno, node) = (state.origin, state.node) {
            // The state may grow while its jumps are followed, so they start from a copy.
            let copy = self.add_child(location, Kind::Arrival, self.node(node).bands.clone(), Some(id));
            self.settle(graph, copy, Some(id))?;
            self.node_mut(node).exits = self.node(copy).exits.clone();
            return Ok(Vec::new());
        }
        let pieces = self.expand(graph, id)?.into();
        // A state that its own flowpipe has enlarged reaches its fixed point before any jump is taken.
        Ok(if self.states[id].is_waiting { Vec::new() } else { vec![Expansion { state: id, pieces }] })
    }

    fn jump(&mut self, graph: &mut Graph, expansion: &Expansion, edge: &Edge) -> Result<bool, Stop> {
        let pieces = std::mem::take(&mut expansion.pieces.borrow_mut()[edge.index]);
        let (node, time) = (self.states[expansion.state].node, self.states[expansion.state].time);
        if let (Kind::Pipe(flow), Some(first)) =
            (&self.node(node).kind, pieces.iter().find(|p| p.bands.is_some()))
        {
            self.now = time + flow.step * (first.range.from + 1) as f64;
        }
        self.edge = Some(edge.index);
        let exit = self.arrive(graph, edge.target, pieces, Some(expansion.state))?;
        self.node_mut(node).exits.jumps.push(exit);
        Ok(false)
    }

    fn is_abandoned(&self) -> bool {
        self.should_stop()
    }
}
