//! The rules for the states of a flowpipe in one guard.
//!
//! The cells of each segment cover its states in the guard. Each cell is empty or goes into a window,
//! and each window is enclosed.

use std::rc::Rc;

use super::cells::{enclose, ensure, is_empty};
use super::proof::{CellFate, Crossing, Enclosure, Meeting, Monotone};
use crate::trusted::check::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::choices::{Axes, Bisections, Precision, StepChoice};
use crate::trusted::taylor::flow::{Field, Guard, Segment, Surface, System, Window};
use crate::trusted::taylor::formula::Bands;
use crate::trusted::taylor::geometry::Set;
use crate::trusted::work::nested;

pub(super) struct Windows<'a> {
    system: &'a System,
    guard: &'a Guard,
    /// What is known of the flowpipe's first states.
    facts: &'a Bands,
    enclosures: std::slice::Iter<'a, Enclosure>,
    precision: &'a Precision,
    budget: &'a Budget,
    window: Window,
    /// Each with whether no time has passed since the flowpipe began.
    sets: Vec<(Set, bool)>,
}

impl<'a> Windows<'a> {
    pub fn new(
        system: &'a System,
        guard: &'a Guard,
        facts: &'a Bands,
        enclosures: &'a [Enclosure],
        precision: &'a Precision,
        budget: &'a Budget,
    ) -> Self {
        let (window, sets) = Default::default();
        Self { system, guard, facts, enclosures: enclosures.iter(), precision, budget, window, sets }
    }

    pub fn see(&mut self, segment: &Rc<Segment>, meeting: Option<&Meeting>) -> Result<(), Rejection> {
        self.budget.spend(nested([segment.sweep.size(), 15]))?;
        let Some(meet) = self.guard.conditions.meet(&segment.sweep) else { return Ok(()) };
        let plain = Meeting::default();
        let Meeting { bisections, cells: fates } = meeting.unwrap_or(&plain);
        let cells = meet.cells(segment.sweep.domain(), bisections, self.budget)?;
        ensure(cells.len() == fates.len(), "the guard may hold in other cells than it lists")?;
        for (cell, fate) in cells.into_iter().zip(fates) {
            match fate {
                CellFate::Empty(bisections) => {
                    let rest = meet.cells(cell.domain, bisections, self.budget)?;
                    ensure(rest.is_empty(), "the guard may hold in a cell that it calls empty")?;
                    continue;
                }
                CellFate::Opens => self.close()?,
                CellFate::Joins => {}
            }
            ensure(self.window.push(segment, &meet, cell), "a window skips a segment")?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<(Set, bool)>, Rejection> {
        self.close().map(|()| self.sets)
    }

    fn close(&mut self) -> Result<(), Rejection> {
        let Some(first) = self.window.parts().first() else { return Ok(()) };
        let cut = |set: Option<Set>| Vec::from_iter(set.and_then(|set| self.guard.conditions.contract(set)));
        let enclosure = self.enclosures.next().ok_or_else(|| Rejection::new("a window has no enclosure"))?;
        let sets = match enclosure {
            Enclosure::Empty => {
                ensure(
                    self.window.bounds(self.budget)?.is_none(),
                    "a window that it calls empty may not be",
                )?;
                Vec::new()
            }
            Enclosure::Immediate(monotone) => {
                self.is_left_at_once(monotone.as_ref())?;
                cut(Some(first.segment.start.clone()))
            }
            Enclosure::Crossing(crossing) => cut(self.cross(crossing)?),
            Enclosure::Hulls { bisections, size, axes } => self.hulls(bisections, *size, axes)?,
        };
        self.sets.extend(sets.into_iter().map(|set| (set, matches!(enclosure, Enclosure::Immediate(_)))));
        self.window = Window::default();
        Ok(())
    }

    /// The function, which is strictly monotone along the window's runs from the time `from` on.
    fn monotone(&self, monotone: &Monotone, from: f64) -> Result<&'a Surface, Rejection> {
        let surface = self.guard.surfaces(self.system).get(monotone.surface);
        let surface = surface.ok_or_else(|| Rejection::new("the guard has no such function"))?;
        for (index, turn) in self.window.turns(self.system, surface, monotone.rising, from).enumerate() {
            self.budget.spend(5000)?;
            let bisections = monotone.bisections.get(index).map_or(&[][..], Vec::as_slice);
            ensure(is_empty(turn, bisections, self.budget)?, "the function may not be monotone")?;
        }
        Ok(surface)
    }

    /// A function that starts at the end of its band and moves out strictly is outside at every later
    /// time of the window. The band holds wherever the guard and the invariant do.
    fn is_left_at_once(&self, monotone: Option<&Monotone>) -> Result<(), Rejection> {
        let Some(monotone) = monotone else {
            return ensure(self.system.is_urgent, "time may pass in the guard");
        };
        let surface = self.monotone(monotone, -1.0)?;
        ensure(self.window.begins_past(surface, self.facts, monotone.rising), "time may pass in the guard")
    }

    /// Each run of the window is followed up to the lead time, which comes before its cell. From there
    /// to the cell the function is strictly monotone, so it can serve as the run's time.
    fn cross(
        &self,
        Crossing { monotone, lead, approach, steps }: &Crossing,
    ) -> Result<Option<Set>, Rejection> {
        let from = self.window.time_after(*lead);
        let from = from.ok_or_else(|| Rejection::new("the lead time does not come before the window"))?;
        let surface = self.monotone(monotone, from)?;
        let (Some(bounds), Some(start)) = (self.window.bounds(self.budget)?, self.window.start()) else {
            return Ok(None);
        };
        let set = self.advance(&self.system.field, start, *lead, approach)?;
        let aimed = surface.aim(set, &bounds, self.precision).zip(surface.field(self.system));
        let (set, field) = aimed.ok_or_else(|| Rejection::new("the function cannot serve as time"))?;
        let mut set = self.advance(field, set, 1.0, steps)?;
        set.rows.pop();
        Ok(Some(Set { bounds, ..set }))
    }

    /// The states after exactly `duration`.
    fn advance(
        &self,
        field: &Field,
        mut set: Set,
        duration: f64,
        steps: &[StepChoice],
    ) -> Result<Set, Rejection> {
        let mut left = Interval::point(duration);
        for choice in steps {
            let step = set.step(field, choice, self.precision, self.budget)?;
            set = step.ok_or_else(|| Rejection::new("a step of the crossing is not validated"))?.end;
            left = left - Interval::point(choice.length);
        }
        ensure(left.is_zero(), "the steps of the crossing do not add up").map(|()| set)
    }

    fn hulls(
        &self,
        bisections: &[Bisections],
        size: usize,
        axes: &[Option<Axes>],
    ) -> Result<Vec<Set>, Rejection> {
        let mut pieces = Vec::new();
        for (index, (part, cell)) in self.window.cells().enumerate() {
            let own = bisections.get(index).map_or(&[][..], Vec::as_slice);
            let cells = part.meet.cells(cell.domain.clone(), own, self.budget)?;
            pieces.extend(cells.into_iter().map(|cell| (part, cell)));
        }
        let mut sets = Vec::new();
        for (index, cluster) in pieces.chunks(size.max(1)).enumerate() {
            let cluster =
                cluster.iter().map(|(part, cell)| (&part.segment.sweep, cell, &part.meet.bounds[..]));
            sets.extend(enclose(
                cluster,
                axes.get(index).and_then(Option::as_ref),
                self.precision,
                self.budget,
            )?);
        }
        Ok(sets)
    }
}
