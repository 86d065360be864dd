//! One flowpipe: its segments, and their images under each outgoing transition.

use std::rc::Rc;

use super::directions::Directions;
use super::hull::{Piece, Solve, Template, hull};
use super::program::{Frame, Slice, is_implied};
use crate::engine::flowpipe::tuning::{MAX_CUTS, MAX_WINDOW_ENTRIES};
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::proof::{Band, Flow};
use crate::trusted::check::flowpipe::reading::{CompiledLocation, CompiledTransition};
use crate::trusted::check::flowpipe::segments::{Flowpipe, Segment};
use crate::trusted::check::flowpipe::step::Step;
use crate::trusted::check::flowpipe::{breach, node_rows};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::work::nested;

/// A transition or an unsafe set, and how the states that meet it are to be enclosed.
pub(crate) struct Image<'a> {
    pub transition: &'a CompiledTransition,
    pub template: Template<'a>,
    /// The most segments in one piece.
    pub window: usize,
    /// Whether the flowpipe ends after the first range of segments that meets it.
    pub ends_flowpipe: bool,
    pub last: Option<&'a AtHorizon>,
}

/// The directions that replace those of a template for states that may have reached the horizon.
pub(crate) struct AtHorizon {
    pub clock: usize,
    /// No later than the horizon.
    pub time: f64,
    pub directions: Vec<usize>,
}

impl AtHorizon {
    pub fn directions_for(&self, segment: &Segment) -> Option<&[usize]> {
        (segment.bounds[self.clock].hi >= self.time).then_some(&self.directions)
    }
}

impl<'a> Image<'a> {
    pub fn new(
        transition: &'a CompiledTransition,
        table: &'a Directions,
        directions: &'a [usize],
        solve: Solve,
        window: usize,
    ) -> Self {
        Self {
            transition,
            template: Template { table, directions, map: &transition.map, solve },
            window,
            ends_flowpipe: false,
            last: None,
        }
    }
}

pub(crate) struct Pipe {
    pub flow: Flow,
    /// For each image, in the order of time.
    pub pieces: Vec<Vec<Piece>>,
    pub frame: Frame,
    pub last: Segment,
    /// The rows for the sides that still hold in the last segment.
    pub kept: Vec<Form>,
}

/// Gathers the segments for one image.
#[derive(Default)]
struct Collector<'a> {
    window: Vec<Slice<'a>>,
    pieces: Vec<Piece>,
}

impl<'a> Collector<'a> {
    fn flush(&mut self, frame: &Frame, image: &Image, budget: &Budget) -> Result<(), Stop> {
        if let Some(slice) = self.window.last() {
            let directions = image.last.and_then(|last| last.directions_for(&slice.segment));
            let template =
                Template { directions: directions.unwrap_or(image.template.directions), ..image.template };
            self.pieces.push(hull(frame, &mut self.window, template, budget)?);
            self.window.clear();
        }
        Ok(())
    }

    /// Takes in the next segment.
    fn add(
        &mut self,
        frame: &Frame,
        image: &Image,
        mut slice: Slice<'a>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let index = slice.segment.index;
        let open = self.pieces.last_mut().filter(|piece| piece.bands.is_none() && self.window.is_empty());
        if open
            .as_ref()
            .and_then(|piece| piece.range.by.last())
            .is_some_and(|last| slice.is_refuted_by(frame, &last.2))
        {
            return Ok(());
        }
        match (slice.refutation(frame), open) {
            (Some(by), Some(piece)) => piece.range.by.push((0, index, by)),
            (Some(by), None) => {
                self.flush(frame, image, budget)?;
                self.pieces.push(Piece::empty(index, by));
            }
            (None, _) => {
                if self.window.len()
                    >= image.window.min(MAX_WINDOW_ENTRIES / frame.flowpipe.step.matrix.len())
                {
                    self.flush(frame, image, budget)?;
                }
                self.window.push(slice);
            }
        }
        Ok(())
    }
}

pub(crate) fn is_missed(transition: &CompiledTransition, segment: &Segment) -> bool {
    transition.rows.iter().any(|row| row.excludes(&segment.bounds))
}

pub(super) fn slice<'a>(
    transition: &'a CompiledTransition,
    segment: &Segment,
    kept: &'a [Form],
) -> Slice<'a> {
    Slice::new(segment, transition.rows.iter().chain(&transition.after_dwell).chain(kept))
}

/// Where a flowpipe starts, and how it advances.
pub(crate) struct Start<'a> {
    pub compiled: &'a CompiledLocation,
    pub table: &'a Directions,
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
            .map(|(side, limit)| (side, self.table.function(side), limit))
            .filter(|side| !self.compiled.reads_free(side.1))
    }

    /// The sides that the flow never crosses.
    fn lasting(&self, flow: &mut Flow) -> Vec<Form> {
        let mut rows = Vec::new();
        for (side, function, limit) in self.sides() {
            // Most sides fail this test, which is far cheaper than the exact one.
            let rate = function.substitute(&self.compiled.derivatives);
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
                && self.compiled.lasts(function, limit)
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
    fn barriers(
        &self,
        frame: &Frame,
        first: &Segment,
        outgoing: &[Image],
        flow: &mut Flow,
        kept: &mut Vec<Form>,
    ) {
        let borders: Vec<&Form> =
            self.compiled.borders(&frame.flowpipe.rows).map(|border| border.1).collect();
        for across in [true, false] {
            let is_open = |image: &Image| {
                !image.transition.after_dwell.is_empty()
                    && !is_missed(image.transition, first)
                    && slice(image.transition, first, kept).refutation(frame).is_none()
            };
            if borders.is_empty() || !outgoing.iter().any(is_open) {
                return;
            }
            for (side, function, limit) in self.sides().filter(|side| !flow.lasting.contains(&side.0)) {
                if across != borders.iter().any(|rate| rate.parallel(function).is_some()) {
                    continue;
                }
                let breach = breach(self.compiled, function, limit);
                if let Some(by) =
                    Slice::new(first, self.compiled.invariant.iter().chain(&breach)).refutation(frame)
                {
                    flow.barriers.push((side, by));
                    kept.push(Form { strict: true, ..function.clone().between(f64::NEG_INFINITY, limit) });
                }
            }
        }
    }

    /// Adds, as a constraint on the entry state, that the invariant held at this step. Otherwise runs
    /// that have left the invariant would count again when they turn back.
    fn cut(&self, frame: &mut Frame, segment: &mut Segment, due: &mut [usize], flow: &mut Flow) {
        for (index, (row, rate)) in self.compiled.invariant.iter().zip(&self.compiled.rates).enumerate() {
            if segment.index >= due[index]
                && flow.cuts.len() < MAX_CUTS
                && !is_implied(row, &segment.bounds)
                && rate.as_ref().is_some_and(|rate| rate.over(&segment.bounds).hi > 0.0)
            {
                due[index] = segment.index + 2 + segment.index / 8;
                if frame.cut(frame.flowpipe.recalled(segment, row), segment) {
                    flow.cuts.push((segment.index, index));
                }
            }
        }
    }

    /// Follows the flow until no run is left in the invariant, or the segments are used up.
    pub fn follow(&self, outgoing: &[Image], budget: &Budget) -> Result<Pipe, Stop> {
        let rows = node_rows(self.table.all(), self.compiled, self.bands);
        let mut frame = Frame::new(Flowpipe::new(self.step.clone(), &self.compiled.bounds, rows));
        let mut flow = Flow { step: self.duration, ..Flow::default() };
        let mut segment = frame.flowpipe.advance().map_err(|why| Stop::TooLarge(why.cause().into()))?;
        let mut due = vec![0; self.compiled.invariant.len()];
        self.cut(&mut frame, &mut segment, &mut due, &mut flow);
        let mut kept = self.lasting(&mut flow);
        let segments = if kept.len() == self.sides().count() { 1 } else { self.segments };
        self.barriers(&frame, &segment, outgoing, &mut flow, &mut kept);
        budget.spend(40 * frame.flowpipe.cost().min(4000))?;
        let mut collectors: Vec<Collector> = outgoing.iter().map(|_| Collector::default()).collect();
        let holding = loop {
            // A lemma may give the invariant hundreds of rows.
            budget.spend(frame.flowpipe.cost() + nested([self.compiled.invariant.len(), 200]))?;
            let holding = if segment.index == 0 { kept.len() } else { flow.lasting.len() };

            for (image, collector) in
                outgoing.iter().zip(&mut collectors).filter(|image| !is_missed(image.0.transition, &segment))
            {
                let slice = slice(image.transition, &segment, &kept[..holding]);
                collector.add(&frame, image, slice, budget)?;
            }
            // A segment that meets a guard also meets the invariant.
            let is_open = |collector: &Collector| {
                collector.window.last().is_some_and(|s| s.segment.index == segment.index)
            };
            let is_left = || {
                Slice::new(&segment, self.compiled.invariant.iter().chain(&kept[..holding]))
                    .refutation(&frame)
                    .is_none()
            };
            let jumps = collectors
                .iter()
                .zip(outgoing)
                .filter(|pair| pair.1.transition.rows.len() > self.compiled.invariant.len());
            let has_failed = |(collector, image): (&Collector, &Image)| {
                let is_taken = !collector.window.is_empty()
                    || collector.pieces.iter().any(|piece| piece.bands.is_some());
                image.ends_flowpipe && is_taken && !is_open(collector)
            };
            let is_over = segment.index + 1 >= segments || collectors.iter().zip(outgoing).any(has_failed);
            if is_over || !(jumps.map(|pair| pair.0).any(is_open) || is_left()) {
                break holding;
            }
            // A flow that grows out of range goes on in another flowpipe.
            let Ok(next) = frame.flowpipe.advance() else {
                break holding;
            };
            segment = next;
            self.cut(&mut frame, &mut segment, &mut due, &mut flow);
        };
        flow.segments = segment.index + 1;
        collectors
            .iter_mut()
            .zip(outgoing)
            .try_for_each(|(collector, image)| collector.flush(&frame, image, budget))?;
        let pieces = collectors.into_iter().map(|collector| collector.pieces).collect();
        kept.truncate(holding);
        Ok(Pipe { flow, pieces, frame, last: segment, kept })
    }
}
