//! The intersection of a flowpipe with a guard.
//!
//! Domain contraction finds the *windows*: stretches of time in which the guard may hold. The
//! states of a window are then enclosed in the first of these ways that applies:
//!
//! 1. they are the flowpipe's first states, if the flow leaves the guard or the invariant at once;
//! 2. they are carried to the guard's surface, if the flow crosses it in one direction;
//! 3. they are aggregated into parallelotopes.

use std::rc::Rc;
use std::sync::OnceLock;

use super::Failure;
use super::crossing::Surface;
use super::pipe::{Segment, System};
use super::step::Stepper;
use crate::engine::taylor::elapse::formula::{Band, Bands};
use crate::engine::taylor::elapse::geometry::{Cell, Conditions, Meet, Row, Set, aggregate};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Symbol;
use crate::trusted::work::nested;

/// A guard, together with the invariant.
#[derive(Debug)]
pub(crate) struct Guard {
    pub conditions: Conditions,
    /// The thinnest first.
    surfaces: OnceLock<Vec<Surface>>,
}

impl Guard {
    pub fn new(conditions: Conditions) -> Self {
        Self { conditions, surfaces: OnceLock::new() }
    }

    fn surfaces(&self, system: &System) -> &[Surface] {
        self.surfaces.get_or_init(|| {
            let time = Band::open(Symbol::Value(system.dynamics.rates.len() - 1).into());
            let bands = self.conditions.bands.and(&[time].into_iter().collect());
            let mut surfaces: Vec<_> = bands.iter().filter_map(|band| Surface::new(system, band)).collect();
            surfaces.sort_by_key(|surface| (!surface.band.is_surface(), !surface.band.range().is_finite()));
            surfaces
        })
    }
}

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

/// The cells of one segment in a window.
struct SegmentCells {
    segment: Rc<Segment>,
    meet: Meet,
    cells: Vec<Cell>,
}

impl SegmentCells {
    fn time(&self) -> Interval {
        let times = self.cells.iter().map(|cell| cell.domain[cell.domain.len() - 1]);
        times.reduce(Interval::hull).unwrap_or(Interval::UNIT)
    }
}

/// Follows one flowpipe for one guard.
pub(crate) struct GuardIntersection<'a> {
    system: &'a System,
    guard: &'a Guard,
    /// What is known of the flowpipe's first states.
    facts: &'a Bands,
    accuracy: &'a Accuracy,
    budget: &'a Budget,
    window: Vec<SegmentCells>,
    pub hits: Vec<Hit>,
}

impl<'a> GuardIntersection<'a> {
    pub fn new(
        system: &'a System,
        guard: &'a Guard,
        facts: &'a Bands,
        accuracy: &'a Accuracy,
        budget: &'a Budget,
    ) -> Self {
        Self { system, guard, facts, accuracy, budget, window: Vec::new(), hits: Vec::new() }
    }

    /// Before this time the guard has not been met.
    pub fn earliest(&self) -> f64 {
        let pending = self.window.iter().map(|part| &part.segment.sweep);
        pending
            .chain(self.hits.iter().map(|hit| &hit.set))
            .map(|set| set.clock().lo)
            .fold(f64::INFINITY, f64::min)
    }

    /// Takes the next segment. Any division into windows is sound, as each encloses its own cells.
    pub fn see(&mut self, segment: &Rc<Segment>) -> Result<(), Stop> {
        let (sweep, time) = (&segment.sweep, segment.sweep.parameters());
        let Some(meet) = self.guard.conditions.meet(sweep) else {
            return self.close();
        };
        let mut cells = meet.pave(
            sweep.domain(),
            if segment.length == 0.0 || meet.is_certain() { 0 } else { 2 },
            Some(time),
        );
        cells.retain(|cell| meet.branch_and_prune(cell.domain.clone(), tuning::QUICK_BISECTIONS).is_some());
        let ran_to_the_end = self.window.last().is_some_and(|part| part.time().hi == 1.0);
        if !ran_to_the_end
            || cells.first().is_none_or(|cell| cell.domain[time].lo > -1.0)
            || self.window.len() > (tuning::WINDOW_SIZE / sweep.size()).clamp(4, 400)
        {
            self.close()?;
        }
        for (index, run) in cells.chunk_by(|a, b| a.domain[time].hi >= b.domain[time].lo).enumerate() {
            if index > 0 {
                self.close()?;
            }
            self.window.push(SegmentCells {
                segment: segment.clone(),
                meet: meet.clone(),
                cells: run.to_vec(),
            });
        }
        Ok(())
    }

    /// Ends the current window.
    pub fn close(&mut self) -> Result<(), Stop> {
        let Some(first) = self.window.first() else {
            return Ok(());
        };
        let cut = |set: Set| Some(self.guard.conditions.contract(set)?.0);
        let is_brief = self.window.len() <= tuning::SHORT_WINDOW;
        let hit = |is_immediate, is_aggregated| move |set| Hit { set, is_immediate, is_aggregated, is_brief };
        let hits: Vec<_> = if self.is_immediate() {
            cut(first.segment.start.clone()).map(hit(true, false)).into_iter().collect()
        } else if let Some(bounds) = self.bounds()? {
            match self.crossed(&bounds)? {
                Some(set) => cut(Set { bounds, ..set }).map(hit(false, false)).into_iter().collect(),
                None => self.aggregated()?.into_iter().map(hit(false, true)).collect(),
            }
        } else {
            Vec::new()
        };
        self.hits.extend(hits);
        self.window.clear();
        Ok(())
    }

    /// The parameters of the runs that may meet the guard in this window.
    fn parameters(&self) -> Vec<Interval> {
        let boxes =
            self.window.iter().flat_map(|v| v.cells.iter().map(|cell| v.segment.frame.outer(&cell.domain)));
        boxes.reduce(Interval::hull_boxes).unwrap_or_default()
    }

    /// Whether the function rises (or falls) strictly along those runs, from the time `from` in the
    /// first segment to the end of the window.
    fn is_monotone(&self, surface: &Surface, rising: bool, from: f64) -> bool {
        let wrong = Interval { lo: f64::NEG_INFINITY, hi: 0.0 };
        let (wrong, parameters) = (if rising { wrong } else { -wrong }, self.parameters());
        self.window.iter().enumerate().all(|(index, part)| {
            let Segment { sweep, frame, .. } = &*part.segment;
            let lo = if index == 0 { from } else { -1.0 };
            let hi = if index + 1 == self.window.len() { part.time().hi } else { 1.0 };
            let counterexample = || {
                surface.slope.ranges(&sweep.bounds)[0].meet(wrong)?;
                let mut meet = self.system.invariant.meet(sweep)?;
                meet.require(surface.slope.apply(sweep).pop()?, wrong)?;
                meet.branch_and_prune(
                    frame.inner(&parameters, Interval { lo, hi }),
                    tuning::MONOTONE_BISECTIONS,
                )
            };
            self.budget.check().is_ok() && counterexample().is_none()
        })
    }

    /// Whether only the flowpipe's first states are in the window: some function starts at the end
    /// of its band and moves out of it.
    fn is_immediate(&self) -> bool {
        let first = &self.window[0].segment;
        let leaves = |surface: &Surface| {
            let values = surface.value.ranges(&first.start.bounds)[0];
            let leaves = |rising| {
                surface.band.is_passed(self.facts, values, rising) && self.is_monotone(surface, rising, -1.0)
            };
            leaves(true) || leaves(false)
        };
        self.system.is_urgent || (first.index == 0 && self.guard.surfaces(self.system).iter().any(leaves))
    }

    /// A box around the window's states, if there may be any.
    fn bounds(&self) -> Result<Option<Vec<Interval>>, Stop> {
        let mut boxes = Vec::new();
        for SegmentCells { segment, meet, cells } in &self.window {
            self.budget.spend(nested([cells.len(), segment.sweep.size(), 50]))?;
            for cell in cells {
                let rows: Vec<_> = segment.sweep.rows.iter().map(|row| cell.restrict(row)).collect();
                boxes.extend(cell.bounds(&rows, &meet.bounds, 0));
            }
        }
        Ok(boxes.into_iter().reduce(Interval::hull_boxes))
    }

    /// The window's states by way of a surface, if that gives a set not much wider than `bounds`.
    fn crossed(&self, bounds: &[Interval]) -> Result<Option<Set>, Stop> {
        let (first, surfaces) = (&self.window[0], self.guard.surfaces(self.system));
        // A short binary fraction keeps the lead time exact.
        let lead = ((first.time().lo + 1.0).next_down().max(0.0) * 524_288.0).floor() / 1_048_576.0;
        let from = 2.0 * lead - 1.0;
        let is_monotone =
            |surface: &&Surface| [true, false].iter().any(|rising| self.is_monotone(surface, *rising, from));
        let is_in_reach =
            |surface: &&Surface| surface.band.is_surface() || self.window.len() <= tuning::SHORT_WINDOW;
        for surface in surfaces.iter().filter(is_in_reach).filter(is_monotone).take(2) {
            let levels = surface.value.ranges(bounds)[0].meet(surface.band.range());
            let start = first
                .segment
                .start
                .restricted(&first.segment.frame.inner(&self.parameters(), Interval::UNIT));
            let (Some(levels), Some(start)) = (levels.filter(|levels| levels.is_finite()), start) else {
                continue;
            };
            let steps = 16 + 3 * self.window.len();
            let crossed = Stepper::new(&self.system.field, self.accuracy, false)
                .advance(start, lead * first.segment.length, 8, self.budget)
                .and_then(|start| {
                    surface.cross(self.system, start, levels, steps, self.accuracy, self.budget)
                });
            match crossed {
                Ok(set) if fits(&set, bounds) => return Ok(Some(set)),
                Err(Failure::Stopped(stop)) => return Err(stop),
                _ => {}
            }
        }
        Ok(None)
    }

    fn aggregated(&self) -> Result<Vec<Set>, Stop> {
        let mut parts = Vec::new();
        for SegmentCells { segment, meet, cells } in &self.window {
            self.budget.spend(nested([cells.len(), segment.sweep.size(), 25]))?;
            let depth = if self.window.len() > 6 { 0 } else { 2 };
            let cells = cells.iter().flat_map(|cell| meet.pave(cell.domain.clone(), depth, None));
            parts.extend(cells.map(|cell| (&segment.sweep, cell, &meet.bounds[..])));
        }
        let clusters = self.accuracy.clusters.min(self.window.len());
        let sets = parts.chunks(parts.len().div_ceil(clusters).max(1)).map(|cluster| {
            aggregate(
                cluster.iter().map(|(set, cell, bounds)| (*set, cell, *bounds)),
                self.accuracy,
                self.budget,
            )
        });
        sets.filter_map(Result::transpose).collect()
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
