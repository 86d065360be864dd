//! The flowpipe from one set, segment by segment.

use super::step::Step;
use super::system::System;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::geometry::{Meet, Set};

/// How the parameters of a contracted set give those of the flowpipe's first set: `offset + scale * a`.
#[derive(Clone, Debug)]
pub(super) struct Frame(Vec<(Interval, Interval)>);

impl Frame {
    fn contract(&mut self, domain: &[Interval]) {
        for ((offset, scale), part) in self.0.iter_mut().zip(domain) {
            (*offset, *scale) = (*offset + *scale * part.middle(), *scale * part.radius());
        }
    }

    /// The first set's parameters for a part of this set's domain.
    pub fn outer(&self, domain: &[Interval]) -> Vec<Interval> {
        self.0.iter().zip(domain).map(|((offset, scale), part)| *offset + *scale * *part).collect()
    }

    /// The part of this set's domain for some of the first set's parameters and some of its time.
    pub fn inner(&self, outer: &[Interval], time: Interval) -> Vec<Interval> {
        let parts = self.0.iter().zip(outer).map(|((offset, scale), part)| (*part - *offset) / *scale);
        parts.map(|part| part.meet(Interval::UNIT).unwrap_or(Interval::UNIT)).chain([time]).collect()
    }
}

/// The states during one step.
#[derive(Debug)]
pub(crate) struct Segment {
    /// The position in the flowpipe.
    pub index: u64,
    pub sweep: Set,
    pub start: Set,
    pub length: f64,
    pub(super) frame: Frame,
}

/// Each run keeps one value of the first set's parameters, for which every segment holds its states.
pub(crate) struct Flowpipe {
    /// The states from which the next step starts, until all have left the invariant.
    pub front: Option<Set>,
    frame: Frame,
    pub steps: u64,
}

impl Flowpipe {
    /// `set` comes from [`System::admit`].
    pub fn new(set: Set) -> Self {
        let frame = Frame(vec![(Interval::ZERO, Interval::ONE); set.parameters()]);
        Self { frame, front: Some(set), steps: 0 }
    }

    /// The one segment of an urgent location, from the front that was taken.
    pub fn stay(&mut self, start: Set) -> Segment {
        self.segment(start.clone(), start, 0.0)
    }

    /// The segment of a step from the front that was taken. The new front is the step's end within
    /// the invariant. It comes with the invariant's tests on that end and their domain, by which a
    /// caller may show that it is empty after all.
    pub fn extend(
        &mut self,
        system: &System,
        start: Set,
        step: Step,
    ) -> (Segment, Option<(Meet, Vec<Interval>)>) {
        let Step { length, mut sweep, end } = step;
        if let Some(bounds) = system.invariant.narrow(&sweep.bounds) {
            sweep.bounds = bounds;
        }
        let segment = self.segment(sweep, start, length);
        let rest = system.invariant.meet(&end).and_then(|meet| {
            let (front, domain) = meet.contract(end)?;
            self.frame.contract(&domain);
            self.front = Some(front);
            Some((meet, domain))
        });
        (segment, rest)
    }

    fn segment(&mut self, sweep: Set, start: Set, length: f64) -> Segment {
        self.steps += 1;
        Segment { index: self.steps - 1, sweep, start, length, frame: self.frame.clone() }
    }
}
