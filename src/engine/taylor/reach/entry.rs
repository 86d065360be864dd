//! States that enter a location: how they are made, split, merged and widened.

use std::sync::Arc;

use crate::engine::graph::LocationId;
use crate::engine::taylor::elapse::{Band, Bands, Conditions, Set, System, aggregate};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};

/// The last time that the path to an entry took some edge.
#[derive(Clone, Debug)]
pub(crate) struct Traversal {
    pub edge: (LocationId, usize),
    pub bounds: Arc<[Interval]>,
    /// The traversals in a row that made no progress.
    pub stalls: usize,
}

/// What is known of an entry besides its set.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// Every state meets these.
    pub facts: Bands,
    /// Each state has just been in these locations, with the same values. A run that returns to one
    /// before anything changes can leave out the loop, so such jumps need not be followed.
    pub visited: Vec<LocationId>,
    /// The least number of jumps so far.
    pub jumps: usize,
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
    pub set: Set,
    pub history: History,
}

impl Entry {
    /// The states of a box that meet some conditions, if there may be any.
    pub fn from_box(
        system: &System,
        mut bounds: Vec<Interval>,
        conditions: &Conditions,
        mut history: History,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        bounds
            .iter_mut()
            .zip(&system.field.free)
            .filter(|side| *side.1)
            .for_each(|side| *side.0 = Interval::ENTIRE);
        let mut set = Some(Set::from_box(bounds, accuracy));
        let is_slanted = |band: &Band| band.function.as_linear().is_none_or(|l| l.terms().len() > 1);
        if let Some(whole) = set.take_if(|_| {
            conditions.bands.filtered(|b| !system.invariant.bands.implies(b)).iter().any(is_slanted)
        }) {
            let Some(meet) = conditions.meet(&whole) else { return Ok(None) };
            let cells = meet.pave(whole.domain(), 4, None);
            set = aggregate(cells.iter().map(|cell| (&whole, cell, &meet.bounds[..])), accuracy, budget)?;
            history.is_aggregated = true;
        }
        let set = set.and_then(|set| system.admit(conditions.contract(set)?.0));
        history.facts = conditions.bands.filtered(|band| system.dynamics.is_smooth(&band.function));
        Ok(set.map(|set| Self { set, history }))
    }

    /// The halves along a parameter, without those that the facts rule out.
    pub fn halves(&self, parameter: usize) -> Vec<Self> {
        let facts = Conditions::new(self.history.facts.clone());
        let half = |part| {
            let mut domain = self.set.domain();
            domain[parameter] = part;
            let (set, _) = facts.contract(self.set.restricted(&domain)?)?;
            Some(Self { set, history: History { splits: self.history.splits + 1, ..self.history.clone() } })
        };
        Interval::UNIT.halves().into_iter().filter_map(half).collect()
    }

    /// One parallelotope around some entries of a location.
    pub fn merge(
        entries: &[Self],
        system: &System,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let Some(first) = entries.first() else { return Ok(None) };
        let histories = || entries.iter().map(|entry| &entry.history);
        let history = History {
            facts: first.history.facts.filtered(|band| histories().all(|h| h.facts.implies(band))),
            visited: first
                .history
                .visited
                .iter()
                .copied()
                .filter(|l| histories().all(|h| h.visited.contains(l)))
                .collect(),
            jumps: histories().map(|h| h.jumps).min().unwrap_or(0),
            splits: histories().map(|h| h.splits).max().unwrap_or(0),
            is_aggregated: true,
            ..first.history.clone()
        };
        let facts = Conditions::new(history.facts.clone());
        let mut parts = Vec::new();
        for (set, meet) in entries.iter().filter_map(|entry| Some((&entry.set, facts.meet(&entry.set)?))) {
            parts.extend(meet.cell(set.domain()).map(|cell| (set, cell, meet.bounds)));
        }
        let set =
            aggregate(parts.iter().map(|(set, cell, bounds)| (*set, cell, &bounds[..])), accuracy, budget)?;
        Ok(set.and_then(|set| system.admit(set)).map(|set| Self { set, history }))
    }
}

/// An item of the passed list: a box whose states are or will be explored, so it subsumes later entries.
pub(super) struct PassedBox {
    bounds: Vec<Interval>,
    history: History,
}

impl PassedBox {
    /// All states of `bounds` that meet the facts must be in the entry that is explored for it.
    pub fn new(bounds: Vec<Interval>, history: &History) -> Self {
        Self { bounds, history: History { traversals: Vec::new(), ..history.clone() } }
    }

    /// Whether every run from `entry` that must be followed is followed from the box.
    pub fn subsumes(&self, entry: &Entry, counts_jumps: bool) -> bool {
        let (own, other) = (&self.history, &entry.history);
        self.bounds.iter().zip(&entry.set.bounds).all(|(own, other)| own.encloses(*other))
            && (!counts_jumps || own.jumps <= other.jumps)
            && own.visited.iter().all(|location| other.visited.contains(location))
            && own.facts.iter().all(|band| other.facts.implies(band))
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
