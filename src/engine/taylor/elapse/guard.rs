//! The intersection of a flowpipe with a guard.
//!
//! Domain contraction finds the *windows*: stretches of time in which the guard may hold. The
//! states of a window are then enclosed in the first of these ways that applies:
//!
//! 1. they are the flowpipe's first states, if the flow leaves the guard or the invariant at once;
//! 2. they are carried to the guard's surface, if the flow crosses it in one direction;
//! 3. they are aggregated into parallelotopes.

use std::rc::Rc;

use super::aggregate::aggregate;
use super::failure::Failure;
use super::stepper::Stepper;
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::check::taylor::proof::{CellFate, Crossing, Enclosure, Meeting, Monotone};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::flow::{Guard, Segment, System, Window};
use crate::trusted::taylor::formula::Bands;
use crate::trusted::taylor::geometry::{Row, Set};
use crate::trusted::work::nested;

/// States of a flowpipe in a guard.
pub(crate) struct Hit {
    pub set: Set,
    /// No time has passed since the flowpipe began.
    pub is_immediate: bool,
    /// They were aggregated.
    pub is_aggregated: bool,
    /// They spent a short time in the guard, so their extent is mostly that of the flowpipe.
    pub is_brief: bool,
}

/// Follows one flowpipe for one guard.
pub(crate) struct GuardIntersection<'a> {
    system: &'a System,
    guard: &'a Guard,
    /// What is known of the flowpipe's first states.
    facts: &'a Bands,
    accuracy: &'a Accuracy,
    budget: &'a Budget,
    window: Window,
    pub hits: Vec<Hit>,
    /// One for each window that has ended.
    pub enclosures: Vec<Enclosure>,
}

impl<'a> GuardIntersection<'a> {
    pub fn new(
        system: &'a System,
        guard: &'a Guard,
        facts: &'a Bands,
        accuracy: &'a Accuracy,
        budget: &'a Budget,
    ) -> Self {
        let (window, hits, enclosures) = Default::default();
        Self { system, guard, facts, accuracy, budget, window, hits, enclosures }
    }

    /// Before this time the guard has not been met.
    pub fn earliest(&self) -> f64 {
        let pending = self.window.parts().iter().map(|part| &part.segment.sweep);
        pending
            .chain(self.hits.iter().map(|hit| &hit.set))
            .map(|set| set.clock().lo)
            .fold(f64::INFINITY, f64::min)
    }

    /// Takes the next segment, and says what became of its cells unless it plainly has none.
    pub fn see(&mut self, segment: &Rc<Segment>) -> Result<Option<Meeting>, Stop> {
        let (sweep, time) = (&segment.sweep, segment.sweep.parameters());
        let Some(meet) = self.guard.conditions.meet(sweep) else {
            return self.close().map(|()| None);
        };
        let depth = if segment.length == 0.0 || meet.is_certain() { 0 } else { 2 };
        let (cells, bisections) = meet.pave(sweep.domain(), depth, Some(time));
        let parts = self.window.parts();
        let has_room = parts.len() <= (tuning::WINDOW_SIZE / sweep.size()).clamp(4, 400);
        // The time in this segment up to which the window runs without a gap.
        let mut reach = parts.last().filter(|part| has_room && part.time().hi == 1.0).map(|_| -1.0);
        let mut fates = Vec::new();
        for cell in cells {
            fates.push(match meet.refute(cell.domain.clone(), tuning::QUICK_BISECTIONS) {
                Ok(bisections) => CellFate::Empty(bisections),
                Err(_) => {
                    let joins =
                        reach.replace(cell.domain[time].hi).is_some_and(|end| end >= cell.domain[time].lo);
                    if !joins {
                        self.close()?;
                    }
                    let is_next = self.window.push(segment, &meet, cell);
                    debug_assert!(is_next, "a segment without cells ends the window");
                    if joins { CellFate::Joins } else { CellFate::Opens }
                }
            });
        }
        if self.window.parts().last().is_some_and(|part| part.segment.index != segment.index) {
            self.close()?;
        }
        Ok((!fates.is_empty() || !bisections.is_empty()).then_some(Meeting { bisections, cells: fates }))
    }

    /// Ends the current window.
    pub fn close(&mut self) -> Result<(), Stop> {
        let Some(first) = self.window.parts().first() else {
            return Ok(());
        };
        let cut = |set: Set| Vec::from_iter(self.guard.conditions.contract(set));
        let (sets, enclosure) = if self.system.is_urgent {
            (cut(first.segment.start.clone()), Enclosure::Immediate(None))
        } else if let Some(monotone) = self.leaves_at_once() {
            (cut(first.segment.start.clone()), Enclosure::Immediate(Some(monotone)))
        } else if let Some(bounds) = self.window.bounds(self.budget)? {
            match self.crossed(&bounds)? {
                Some((set, crossing)) => (cut(Set { bounds, ..set }), Enclosure::Crossing(crossing)),
                None => self.aggregated()?,
            }
        } else {
            (Vec::new(), Enclosure::Empty)
        };
        self.hits.extend(sets.into_iter().map(|set| Hit {
            set,
            is_immediate: matches!(enclosure, Enclosure::Immediate(_)),
            is_aggregated: matches!(enclosure, Enclosure::Hulls { .. }),
            is_brief: self.window.parts().len() <= tuning::SHORT_WINDOW,
        }));
        self.enclosures.push(enclosure);
        self.window = Window::default();
        Ok(())
    }

    /// Shows that a function rises (or falls) strictly from the time `from` to the end of the window.
    fn monotone(&self, surface: usize, rising: bool, from: f64) -> Option<Monotone> {
        let turns = self.window.turns(self.system, &self.guard.surfaces(self.system)[surface], rising, from);
        let bisections = turns.map(|turn| {
            self.budget.check().ok()?;
            turn.map_or(Some(Vec::new()), |(meet, domain)| {
                meet.refute(domain, tuning::MONOTONE_BISECTIONS).ok()
            })
        });
        Some(Monotone { surface, rising, bisections: bisections.collect::<Option<_>>()? })
    }

    /// Shows that only the flowpipe's first states are in the window: some function starts at the end
    /// of its band and moves out of it.
    fn leaves_at_once(&self) -> Option<Monotone> {
        let surfaces = self.guard.surfaces(self.system).iter().enumerate();
        let ways = surfaces.flat_map(|(index, surface)| [true, false].map(|rising| (index, surface, rising)));
        ways.filter(|(_, surface, rising)| self.window.begins_past(surface, self.facts, *rising))
            .find_map(|(index, _, rising)| self.monotone(index, rising, -1.0))
    }

    /// The window's states by way of a surface, if that gives a set not much wider than `bounds`.
    fn crossed(&self, bounds: &[Interval]) -> Result<Option<(Set, Crossing)>, Stop> {
        let (parts, surfaces) = (self.window.parts(), self.guard.surfaces(self.system));
        // A short binary fraction keeps the lead time exact.
        let share = ((parts[0].time().lo + 1.0).next_down().max(0.0) * 524_288.0).floor() / 1_048_576.0;
        let lead = share * parts[0].segment.length;
        let Some(from) = self.window.time_after(lead) else { return Ok(None) };
        let is_in_reach =
            |index: &usize| surfaces[*index].band.is_surface() || parts.len() <= tuning::SHORT_WINDOW;
        let monotone =
            |index| [true, false].into_iter().find_map(|rising| self.monotone(index, rising, from));
        for monotone in (0..surfaces.len()).filter(is_in_reach).filter_map(monotone).take(2) {
            match self.cross(monotone, lead, bounds) {
                Ok((set, crossing)) if fits(&set, bounds) => return Ok(Some((set, crossing))),
                Err(Failure::Stopped(stop)) => return Err(stop),
                _ => {}
            }
        }
        Ok(None)
    }

    fn cross(&self, monotone: Monotone, lead: f64, bounds: &[Interval]) -> Result<(Set, Crossing), Failure> {
        let Self { system, accuracy, budget, .. } = *self;
        let surface = &self.guard.surfaces(system)[monotone.surface];
        let (start, field) = self.window.start().zip(surface.field(system)).ok_or(Failure::Wide)?;
        let (set, approach) = Stepper::new(&system.field, accuracy, false).advance(start, lead, 8, budget)?;
        let set = surface.aim(set, bounds, &accuracy.precision).ok_or(Failure::Wide)?;
        let most = 16 + 3 * self.window.parts().len();
        let (mut set, steps) = Stepper::new(field, accuracy, true).advance(set, 1.0, most, budget)?;
        set.rows.pop();
        Ok((set, Crossing { monotone, lead, approach, steps }))
    }

    fn aggregated(&self) -> Result<(Vec<Set>, Enclosure), Stop> {
        let (mut pieces, mut bisections, length) = (Vec::new(), Vec::new(), self.window.parts().len());
        for (part, cell) in self.window.cells() {
            self.budget.spend(8000 + nested([part.segment.sweep.size(), 12]))?;
            let (cells, own) = part.meet.pave(cell.domain.clone(), if length > 6 { 0 } else { 2 }, None);
            pieces.extend(cells.into_iter().map(|cell| (&part.segment.sweep, cell, &part.meet.bounds[..])));
            bisections.push(own);
        }
        let (mut sets, mut axes) = (Vec::new(), Vec::new());
        let size = pieces.len().div_ceil(self.accuracy.clusters.min(length)).max(1);
        for cluster in pieces.chunks(size) {
            let cluster = cluster.iter().map(|(set, cell, bounds)| (*set, cell, *bounds));
            let (set, own) = aggregate(cluster, &self.accuracy.precision, self.budget)?;
            sets.extend(set);
            axes.push(own);
        }
        Ok((sets, Enclosure::Hulls { bisections, size, axes }))
    }
}

/// Whether a set is about as narrow as a box that is known to hold its states. A side that the
/// guard has made flat is left to [`Set::tighten`].
fn fits(set: &Set, bounds: &[Interval]) -> bool {
    set.rows.iter().zip(bounds).all(|(row, bound): (&Row, _)| {
        let slack = 1e-5 * bound.magnitude();
        let is_flat = bound.width() <= 1e-12 * bound.magnitude();
        is_flat
            || !row.loose.is_finite()
            || (row.remainder() <= tuning::CROSSING_REMAINDER * bound.width() + slack
                && row.variation() <= tuning::CROSSING_VARIATION * bound.width() + slack)
    })
}
