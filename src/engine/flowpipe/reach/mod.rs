//! The reach map of the flowpipe engine. It is the proof, as it grows.

mod arrivals;
mod bands;
mod cache;
mod cells;
mod export;
mod map;
mod onward;
mod pools;
mod refine;
mod trace;

use std::cell::RefCell;

use super::elapse::{Effort, Pace, Piece, Start, Way};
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
pub(crate) use map::{Failure, Flowpipes, Tuning};
use map::{Pool, PoolId};
use onward::Source;

/// The most variables for which the axes of regions are bounded by linear programs.
const MAX_FOR_SHARP_REGIONS: usize = 16;
/// About how many regions one pipe makes at most.
const REGIONS_PER_PIPE: usize = 32;

/// A run of a pool, with what of it takes each edge.
pub(crate) struct Run {
    pool: PoolId,
    pieces: RefCell<Vec<Vec<Piece>>>,
}

impl Flowpipes<'_, '_> {
    /// True if the reach map has closed.
    pub fn close(&mut self, graph: &mut Graph) -> Result<bool, Stop> {
        for (location, limits) in self.cache.fences.clone() {
            let compiled = &self.cache.location(graph, location, self.budget)?.compiled;
            faces(compiled, &limits).iter().try_for_each(|face| self.enter(graph, location, face))?;
        }
        let faces = self.starts.len();
        let is_closed = explore(graph, self, self.budget)?;
        self.starts.rotate_left(faces);
        Ok(is_closed)
    }

    /// The pipe of a pool as it stands, and how many of its segments are planned.
    fn start_of<'s>(
        cache: &'s mut Cache,
        location: &'s cache::PreparedLocation,
        bands: &'s [Band],
        pace: Pace,
        late: bool,
        budget: &Budget,
    ) -> Result<Start<'s>, Stop> {
        let compiled = &location.compiled;
        let mut bounds =
            Flowpipe::instant(&compiled.bounds, node_rows(cache.directions.all(), compiled, bands)).1.bounds;
        bounds.pop();
        let (duration, segments) = location.spectrum.schedule(&compiled.invariant, &bounds, pace, late);
        let step = cache.steps.get(&compiled.dynamics, duration, budget);
        let step =
            step.map_err(|why| why.stop().cloned().unwrap_or_else(|| Stop::TooLarge(why.cause().into())))?;
        Ok(Start { compiled, pool: &cache.directions, bands, step, duration, segments })
    }

    /// Follows the pipe of a pool, and gives what takes each edge.
    fn run(&mut self, graph: &mut Graph, pool: PoolId) -> Result<Vec<Vec<Piece>>, Stop> {
        let (&Pool { node, location: id, origin, .. }, budget) = (&self.pools[pool], self.budget);
        let (location, outgoing) =
            (self.cache.location(graph, id, budget)?, self.cache.outgoing(graph, id, budget)?);
        let mut templates = Vec::new();
        for (transition, target) in &outgoing.jumps {
            let normals: Vec<usize> =
                transition.rows.iter().filter_map(|row| self.cache.directions.add_normal(row)).collect();
            let all = union([
                &self.cache.template(graph, *target, &transition.rows, budget)?[..],
                &location.own,
                &normals,
            ]);
            let target = self.cache.location(graph, *target, budget)?;
            templates.push(self.cache.usable(&target.compiled, all));
        }
        let regions = self.covers.then(|| self.cache.region_template(&outgoing));
        let (bands, count) = (self.node(node).bands.clone(), self.cache.reader.count);
        let start =
            Self::start_of(self.cache, &location, &bands, self.tuning.pace, origin == Origin::Tail, budget)?;
        let way = |transition, directions, effort, window| {
            Way::new(transition, start.pool, directions, effort, window)
        };
        let fatal = |piece| Way {
            is_fatal: !self.covers,
            ..way(piece, &outgoing.telling[..], Effort::Always, usize::MAX)
        };
        let mut all: Vec<Way> = outgoing.unsafe_sets.iter().map(fatal).collect();
        all.extend(
            outgoing
                .jumps
                .iter()
                .zip(&templates)
                .map(|(jump, own)| way(&jump.0, own, Effort::Always, self.tuning.window)),
        );
        let effort = if count <= MAX_FOR_SHARP_REGIONS { Effort::Always } else { Effort::OffAxes };
        all.extend(
            regions
                .iter()
                .map(|own| way(&outgoing.stay, own, effort, start.segments.div_ceil(REGIONS_PER_PIPE))),
        );
        let pipe = start.follow(&all, budget)?;
        self.pools[pool].span = pipe.flow.step * pipe.flow.segments as f64;
        self.now += self.pools[pool].span;
        self.work += pipe.flow.segments as u64;
        self.work +=
            pipe.pieces.iter().flatten().map(|piece| piece.segment_range.by.len() as u64 / 16).sum::<u64>();

        let (mut pieces, mut exits) = (pipe.pieces, Exits::default());
        if regions.is_some() {
            exits.cover = self.cover(id, pieces.pop().unwrap_or_default(), Some(pool));
        }
        for (piece, found) in pieces.drain(..outgoing.unsafe_sets.len()).enumerate() {
            exits.unsafe_sets.push(self.avoid(id, piece, found, Some(pool)));
        }
        let own: Vec<usize> = bands.iter().map(|band| band.direction).collect();
        let source = Source {
            location: id,
            origin: Origin::Tail,
            parent: Some(pool),
            frame: &pipe.frame,
            segment: &pipe.last,
            transition: &outgoing.stay,
            more: &[&outgoing.stay.after_dwell[..], &pipe.kept].concat(),
            directions: &union([&self.cache.template(graph, id, &[], budget)?[..], &own]),
            is_tight: false,
        };
        if !self.is_lost() {
            exits.onward = self.send(&source)?;
        }
        let node = self.node_mut(node);
        (node.kind, node.exits) = (Kind::Pipe(pipe.flow), exits);
        Ok(pieces)
    }
}

impl Domain for Flowpipes<'_, '_> {
    type Flow = Run;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let compiled = &self.cache.location(graph, location, self.budget)?.compiled;
        self.enter(graph, location, &self.cache.reader.start(compiled, states)).map(|()| false)
    }

    fn next(&mut self) -> Option<LocationId> {
        self.waiting.first().map(|first| self.pools[first.2].location)
    }

    fn elapse(&mut self, graph: &mut Graph, location: LocationId) -> Result<Vec<Run>, Stop> {
        let Some((round, _, id)) = self.waiting.pop_first() else {
            return Ok(Vec::new());
        };
        let pool = &mut self.pools[id];
        (pool.is_waiting, pool.runs, self.now) = (false, pool.runs + 1, pool.time);
        pool.brood.drain(..).for_each(|node| self.nodes[node] = None);
        (self.edge, self.round) = (None, round);
        if let (Origin::Bustle, node) = (pool.origin, pool.node) {
            // The pool may grow while its family is followed, so the family starts from a copy.
            let copy = self.add_offspring(location, Kind::Arrival, self.node(node).bands.clone(), Some(id));
            self.settle(graph, copy, Some(id))?;
            self.node_mut(node).exits = self.node(copy).exits.clone();
            return Ok(Vec::new());
        }
        let pieces = self.run(graph, id)?.into();
        // A tail that has made itself grow is closed before it goes on to other locations.
        Ok(if self.pools[id].is_waiting { Vec::new() } else { vec![Run { pool: id, pieces }] })
    }

    fn jump(&mut self, graph: &mut Graph, run: &Run, edge: &Edge) -> Result<bool, Stop> {
        let pieces = std::mem::take(&mut run.pieces.borrow_mut()[edge.index]);
        let (node, time) = (self.pools[run.pool].node, self.pools[run.pool].time);
        if let (Kind::Pipe(flow), Some(first)) =
            (&self.node(node).kind, pieces.iter().find(|p| p.bands.is_some()))
        {
            self.now = time + flow.step * (first.segment_range.from + 1) as f64;
        }
        self.edge = Some(edge.index);
        let exit = self.arrive(graph, edge.target, pieces, Some(run.pool))?;
        self.node_mut(node).exits.jumps.push(exit);
        Ok(false)
    }

    fn is_abandoned(&self) -> bool {
        self.is_lost()
    }
}
