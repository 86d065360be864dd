//! One flowpipe: its segments, and what of them takes each way out.

use std::rc::Rc;

use super::directions::Directions;
use super::hull::{Effort, Piece, Template, hull};
use super::program::{Frame, Slice, is_idle};
use crate::certificate::flowpipe::{Band, Flow};
use crate::check::flowpipe::form::Form;
use crate::check::flowpipe::reading::{Passage, Site};
use crate::check::flowpipe::step::Step;
use crate::check::flowpipe::tube::{Segment, Tube};
use crate::check::flowpipe::{breach, node_rows};
use crate::limits::{Budget, Stop};

/// The most matrix entries that the segments of one piece may hold together.
const MAX_WINDOW_ENTRIES: usize = 1 << 23;
const MAX_CUTS: usize = 48;

/// A way out, and how the states that take it are to be enclosed.
pub(crate) struct Way<'a> {
    pub passage: &'a Passage,
    pub template: Template<'a>,
    /// The most segments in one piece.
    pub window: usize,
    /// The pipe is of no use if a state may go this way, and ends after the first stretch that does.
    pub is_fatal: bool,
}

impl<'a> Way<'a> {
    pub fn new(
        passage: &'a Passage,
        pool: &'a Directions,
        directions: &'a [usize],
        effort: Effort,
        window: usize,
    ) -> Self {
        Self {
            passage,
            template: Template { pool, directions, map: &passage.map, effort },
            window,
            is_fatal: false,
        }
    }
}

pub(crate) struct Pipe {
    pub flow: Flow,
    /// For each way, in the order of time.
    pub pieces: Vec<Vec<Piece>>,
    pub frame: Frame,
    pub last: Segment,
    /// The rows for the sides that still hold in the last segment.
    pub kept: Vec<Form>,
}

/// Gathers the segments that take one way.
#[derive(Default)]
struct Collector<'a> {
    window: Vec<Slice<'a>>,
    pieces: Vec<Piece>,
}

impl<'a> Collector<'a> {
    fn flush(&mut self, frame: &Frame, way: &Way, budget: &Budget) -> Result<(), Stop> {
        if !self.window.is_empty() {
            self.pieces.push(hull(frame, &mut self.window, way.template, budget)?);
            self.window.clear();
        }
        Ok(())
    }

    /// Takes in the next segment.
    fn add(&mut self, frame: &Frame, way: &Way, mut slice: Slice<'a>, budget: &Budget) -> Result<(), Stop> {
        let index = slice.segment.index;
        let open = self.pieces.last_mut().filter(|piece| piece.bands.is_none() && self.window.is_empty());
        if open
            .as_ref()
            .and_then(|piece| piece.stretch.by.last())
            .is_some_and(|last| slice.is_refuted_by(frame, &last.2))
        {
            return Ok(());
        }
        match (slice.refutation(frame), open) {
            (Some(by), Some(piece)) => piece.stretch.by.push((0, index, by)),
            (Some(by), None) => {
                self.flush(frame, way, budget)?;
                self.pieces.push(Piece::empty(index, by));
            }
            (None, _) => {
                if self.window.len() >= way.window.min(MAX_WINDOW_ENTRIES / frame.tube.step.matrix.len()) {
                    self.flush(frame, way, budget)?;
                }
                self.window.push(slice);
            }
        }
        Ok(())
    }
}

pub(super) fn is_missed(passage: &Passage, segment: &Segment) -> bool {
    passage.rows.iter().any(|row| row.excludes(&segment.bounds))
}

pub(super) fn slice<'a>(passage: &'a Passage, segment: &Segment, kept: &'a [Form]) -> Slice<'a> {
    Slice::new(segment, passage.rows.iter().chain(&passage.after_dwell).chain(kept))
}

/// Where a pipe starts, and how it advances.
pub(crate) struct Start<'a> {
    pub site: &'a Site,
    pub pool: &'a Directions,
    pub bands: &'a [Band],
    pub step: Rc<Step>,
    pub duration: f64,
    /// The most segments.
    pub segments: usize,
}

impl Start<'_> {
    fn sides(&self) -> impl Iterator<Item = (usize, &Form, f64)> {
        let sides = self.bands.iter().flat_map(|band| band.sides());
        sides
            .map(|(side, limit)| (side, self.pool.function(side), limit))
            .filter(|side| !self.site.reads_free(side.1))
    }

    /// The sides that the flow never crosses.
    fn lasting(&self, flow: &mut Flow) -> Vec<Form> {
        let mut rows = Vec::new();
        for (side, function, limit) in self.sides() {
            // Most sides fail this test, which is far cheaper than the exact one.
            let rate = function.substitute(&self.site.derivatives);
            let of = |variable| {
                rate.terms.iter().find(|term| term.0 == variable).map_or(0.0, |term| term.1.middle())
            };
            let alpha = of(function.terms[0].0) / function.terms[0].1.lo;
            let own = |variable| {
                function.terms.iter().find(|term| term.0 == variable).map_or(0.0, |term| term.1.lo)
            };
            let is_near =
                |term: &(usize, _)| (of(term.0) - alpha * own(term.0)).abs() < 1e-9 * (1.0 + alpha.abs());
            if alpha * limit + rate.constant.hi < 1e-9
                && rate.terms.iter().chain(&function.terms).all(is_near)
                && self.site.lasts(function, limit)
            {
                flow.lasting.push(side);
                rows.push(function.clone().between(f64::NEG_INFINITY, limit));
            }
        }
        rows
    }

    /// Adds the sides from which the flow points inward in the first segment. This is set integration
    /// of first order. Unlike the enclosures it loses nothing as the time goes to zero, so it is what
    /// closes cycles of ever shorter stays along a border.
    fn barriers(&self, frame: &Frame, first: &Segment, ways: &[Way], flow: &mut Flow, kept: &mut Vec<Form>) {
        let borders: Vec<&Form> = self.site.borders(&frame.tube.rows).map(|border| border.1).collect();
        for across in [true, false] {
            let is_open = |way: &Way| {
                !way.passage.after_dwell.is_empty()
                    && !is_missed(way.passage, first)
                    && slice(way.passage, first, kept).refutation(frame).is_none()
            };
            if borders.is_empty() || !ways.iter().any(is_open) {
                return;
            }
            for (side, function, limit) in self.sides().filter(|side| !flow.lasting.contains(&side.0)) {
                if across != borders.iter().any(|rate| rate.parallel(function).is_some()) {
                    continue;
                }
                let breach = breach(self.site, function, limit);
                if let Some(by) =
                    Slice::new(first, self.site.invariant.iter().chain(&breach)).refutation(frame)
                {
                    flow.barriers.push((side, by));
                    kept.push(Form { strict: true, ..function.clone().between(f64::NEG_INFINITY, limit) });
                }
            }
        }
    }

    /// Recalls the rows of the invariant past which some runs have gone and may be turning back.
    fn cut(&self, frame: &mut Frame, segment: &mut Segment, due: &mut [usize], flow: &mut Flow) {
        for (index, (row, rate)) in self.site.invariant.iter().zip(&self.site.rates).enumerate() {
            if segment.index >= due[index]
                && flow.cuts.len() < MAX_CUTS
                && !is_idle(row, &segment.bounds)
                && rate.as_ref().is_some_and(|rate| rate.over(&segment.bounds).hi > 0.0)
            {
                due[index] = segment.index + 2 + segment.index / 8;
                if frame.cut(frame.tube.recalled(segment, row), segment) {
                    flow.cuts.push((segment.index, index));
                }
            }
        }
    }

    /// Follows the flow until no run is left in the invariant, or the segments are used up.
    pub fn follow(&self, ways: &[Way], budget: &Budget) -> Result<Pipe, Stop> {
        let rows = node_rows(self.pool.all(), self.site, self.bands);
        let mut frame = Frame::new(Tube::new(self.step.clone(), &self.site.bounds, rows));
        let mut flow = Flow { step: self.duration, ..Flow::default() };
        let mut segment = frame.tube.advance().map_err(|why| Stop::TooLarge(why.cause().into()))?;
        let mut due = vec![0; self.site.invariant.len()];
        self.cut(&mut frame, &mut segment, &mut due, &mut flow);
        let mut kept = self.lasting(&mut flow);
        let segments = if kept.len() == self.sides().count() { 1 } else { self.segments };
        self.barriers(&frame, &segment, ways, &mut flow, &mut kept);
        let mut collectors: Vec<Collector> = ways.iter().map(|_| Collector::default()).collect();
        let holding = loop {
            budget.check()?;
            let holding = if segment.index == 0 { kept.len() } else { flow.lasting.len() };

            for (way, collector) in
                ways.iter().zip(&mut collectors).filter(|way| !is_missed(way.0.passage, &segment))
            {
                let slice = slice(way.passage, &segment, &kept[..holding]);
                collector.add(&frame, way, slice, budget)?;
            }
            // While a way is open, some run is left.
            let is_open = |collector: &Collector| {
                collector.window.last().is_some_and(|s| s.segment.index == segment.index)
            };
            let is_left = || {
                Slice::new(&segment, self.site.invariant.iter().chain(&kept[..holding]))
                    .refutation(&frame)
                    .is_none()
            };
            let jumps = collectors
                .iter()
                .zip(ways)
                .filter(|pair| pair.1.passage.rows.len() > self.site.invariant.len());
            let is_spoilt = |(collector, way): (&Collector, &Way)| {
                let is_taken = !collector.window.is_empty()
                    || collector.pieces.iter().any(|piece| piece.bands.is_some());
                way.is_fatal && is_taken && !is_open(collector)
            };
            let is_over = segment.index + 1 >= segments || collectors.iter().zip(ways).any(is_spoilt);
            if is_over || !(jumps.map(|pair| pair.0).any(is_open) || is_left()) {
                break holding;
            }
            // A flow that grows out of range goes on in another pipe.
            let Ok(next) = frame.tube.advance() else {
                break holding;
            };
            segment = next;
            self.cut(&mut frame, &mut segment, &mut due, &mut flow);
        };
        flow.segments = segment.index + 1;
        collectors
            .iter_mut()
            .zip(ways)
            .try_for_each(|(collector, way)| collector.flush(&frame, way, budget))?;
        let pieces = collectors.into_iter().map(|collector| collector.pieces).collect();
        kept.truncate(holding);
        Ok(Pipe { flow, pieces, frame, last: segment, kept })
    }
}
