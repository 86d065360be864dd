//! A stretch of a flowpipe in which a guard may hold.

use std::rc::Rc;

use super::crossing::Surface;
use super::pipe::Segment;
use super::system::System;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::formula::Bands;
use crate::trusted::taylor::geometry::{Cell, Hull, Meet, Set};

/// The cells of one segment in a window.
pub(crate) struct Part {
    pub segment: Rc<Segment>,
    pub meet: Meet,
    pub cells: Vec<Cell>,
}

impl Part {
    pub fn time(&self) -> Interval {
        let times = self.cells.iter().map(|cell| cell.domain[cell.domain.len() - 1]);
        times.reduce(Interval::hull).unwrap_or(Interval::UNIT)
    }
}

/// Cells in consecutive segments. One without any can only be grown.
#[derive(Default)]
pub(crate) struct Window {
    parts: Vec<Part>,
}

impl Window {
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// Adds a cell of the last segment or of the next. Any other is refused, since a run would go
    /// unwatched in between.
    #[must_use]
    pub fn push(&mut self, segment: &Rc<Segment>, meet: &Meet, cell: Cell) -> bool {
        match self.parts.last_mut() {
            Some(last) if last.segment.index == segment.index => last.cells.push(cell),
            Some(last) if last.segment.index + 1 != segment.index => return false,
            _ => self.parts.push(Part { segment: segment.clone(), meet: meet.clone(), cells: vec![cell] }),
        }
        true
    }

    /// Each cell, with its part.
    pub fn cells(&self) -> impl Iterator<Item = (&Part, &Cell)> {
        self.parts.iter().flat_map(|part| part.cells.iter().map(move |cell| (part, cell)))
    }

    /// A box around the window's states, if there may be any.
    pub fn bounds(&self, budget: &Budget) -> Result<Option<Vec<Interval>>, Stop> {
        let cells = self.cells().map(|(part, cell)| (&part.segment.sweep, cell, &part.meet.bounds[..]));
        Ok(Hull::new(cells, 0, budget)?.map(|hull| hull.bounds))
    }

    /// The parameters of the runs that may meet the guard in this window.
    fn parameters(&self) -> Vec<Interval> {
        let boxes = self.cells().map(|(part, cell)| part.segment.frame.outer(&cell.domain));
        boxes.reduce(Interval::hull_boxes).unwrap_or_default()
    }

    /// The states of those runs at the start of the first segment.
    pub fn start(&self) -> Option<Set> {
        let Segment { start, frame, .. } = &*self.parts[0].segment;
        start.restricted(&frame.inner(&self.parameters(), Interval::UNIT))
    }

    /// The first segment's own time when `lead` has passed in it, unless a cell may begin before that.
    pub fn time_after(&self, lead: f64) -> Option<f64> {
        let first = &self.parts[0];
        let share = Interval::point(lead).over(Interval::point(first.segment.length))?;
        let time = share * 2.0 - Interval::ONE;
        (lead >= 0.0 && time.hi <= first.time().lo).then_some(time.lo.max(-1.0))
    }

    /// For each segment, the conditions under which the function fails to rise (or fall) strictly
    /// along those runs, with their domain, or `None` if they plainly fail. The domains span the time
    /// from `from` in the first segment to the end of the window.
    pub fn turns(
        &self,
        system: &System,
        surface: &Surface,
        rising: bool,
        from: f64,
    ) -> impl Iterator<Item = Option<(Meet, Vec<Interval>)>> {
        let wrong = Interval { lo: f64::NEG_INFINITY, hi: 0.0 };
        let (wrong, parameters) = (if rising { wrong } else { -wrong }, self.parameters());
        self.parts.iter().enumerate().map(move |(index, part)| {
            let Segment { sweep, frame, .. } = &*part.segment;
            let lo = if index == 0 { from } else { -1.0 };
            let hi = if index + 1 == self.parts.len() { part.time().hi } else { 1.0 };
            surface.slope.ranges(&sweep.bounds)[0].meet(wrong)?;
            let mut meet = system.invariant.meet(sweep)?;
            meet.require(surface.slope.apply(sweep).remove(0), wrong)?;
            Some((meet, frame.inner(&parameters, Interval { lo, hi })))
        })
    }

    /// Whether the window begins with the flowpipe, whose first states meet `facts`, and those are at
    /// the upper (or lower) end of the function's band or past it.
    pub fn begins_past(&self, surface: &Surface, facts: &Bands, rising: bool) -> bool {
        let first = &self.parts[0].segment;
        first.index == 0
            && surface.band.is_passed(facts, surface.value.ranges(&first.start.bounds)[0], rising)
    }
}
