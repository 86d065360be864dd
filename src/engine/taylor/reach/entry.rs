//! States that enter a location, and the boxes to which they are widened.

use std::sync::Arc;

use crate::engine::graph::LocationId;
use crate::engine::taylor::tuning;
use crate::trusted::check::taylor::proof::Name;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::reach::States;

/// The last time that the path to an entry took some edge.
#[derive(Clone, Debug)]
pub(crate) struct Traversal {
    pub edge: (LocationId, usize),
    pub bounds: Arc<[Interval]>,
    /// The traversals in a row that made no progress.
    pub stalls: usize,
}

/// What steers the work on an entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub splits: usize,
    /// Aggregation or widening has added states.
    pub is_aggregated: bool,
    pub is_widened: bool,
    pub traversals: Vec<Traversal>,
    /// For each variable, the greatest width along the path. Empty at first.
    pub widths: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// What the proof calls it.
    pub name: Name,
    pub states: States,
    pub history: History,
}

impl Entry {
    /// No run is in it before this total time.
    pub fn time(&self) -> f64 {
        self.states.set.clock().lo
    }
}

/// A box around `old` and `new` that overshoots where they differ, the more so in later `round`s.
/// A variable that the flow does not read loses its bound in the end, and the clock at once.
pub(super) fn widen(old: &[Interval], new: &[Interval], read: &[bool], round: usize) -> Vec<Interval> {
    let side = |variable: usize| {
        let (old, new) = (old[variable], new[variable]);
        if variable + 1 == read.len() {
            return Interval { lo: old.lo.min(new.lo), hi: f64::INFINITY };
        }
        let hull = old.hull(new);
        let margin = |excess: f64| match excess > 0.0 {
            false => 0.0,
            true if round >= tuning::WIDENINGS_TO_INFINITY && !read[variable] => f64::INFINITY,
            true => {
                excess * (1 << round.min(20)) as f64 + 1e-3 * old.width().min(hull.magnitude()).min(f64::MAX)
            }
        };
        hull + Interval { lo: -margin(old.lo - new.lo), hi: margin(new.hi - old.hi) }
    };
    (0..new.len()).map(side).collect()
}

/// A box around `now` that may hold a flowpipe's future, if the flowpipe has slowed down since it
/// was in `earlier`. A variable that drifts but is not read loses its bound, as does the clock.
pub(super) fn invariant_candidate(
    system: &System,
    start: &[Interval],
    earlier: &[Interval],
    now: &[Interval],
) -> Option<Vec<Interval>> {
    let side = |variable: usize| {
        let (then, now) = (earlier[variable], now[variable]);
        let drift = (now.lo - then.lo).abs().max((now.hi - then.hi).abs());
        let travelled = start[variable].hull(now).width();
        if system.field.free[variable] {
            Some(Interval::ENTIRE)
        } else if variable + 1 == start.len() {
            Some(Interval { hi: f64::INFINITY, ..now })
        } else if then == now {
            Some(now)
        } else if drift <= tuning::SETTLED_DRIFT * travelled {
            Some(now + Interval::ball(tuning::DRIFT_MARGIN * drift + 0.2 * now.width() + 1e-6 * travelled))
        } else {
            let lo = if now.lo < then.lo { f64::NEG_INFINITY } else { now.lo };
            let hi = if now.hi > then.hi { f64::INFINITY } else { now.hi };
            (!system.field.read[variable]).then_some(Interval { lo, hi })
        }
    };
    (0..start.len()).map(side).collect()
}
