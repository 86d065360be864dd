//! The flowpipe from one entry: its cover, its successors and whether it meets the unsafe set.

use std::rc::Rc;

use super::cover::{Patch, Template};
use super::entry::{Entry, History};
use super::site::{Passage, Site};
use super::{Contact, Ending};
use crate::exact::Interval;
use crate::limits::{Budget, Stop};
use crate::model::Model;
use crate::taylor::{Bands, Effort, Failure, Flowpipe, Hit, Segment, Set, Watch};

/// Without a horizon, a flowpipe first looks for a box that holds its future after this many steps.
const FIRST_CHECKPOINT: u64 = 128;

#[derive(Default)]
pub(super) struct Report {
    pub patches: Vec<Patch>,
    pub at_horizon: Vec<Patch>,
    /// With the index of the edge. They are not yet cut to the target's invariant.
    pub successors: Vec<(usize, Entry)>,
    pub contact: Option<Contact>,
    pub ending: Option<Ending>,
    /// The entries to follow in place of this one, whose results have been dropped.
    pub halves: Vec<Entry>,
    /// More splitting would have helped.
    pub is_coarse: bool,
    pub steps: u64,
    /// The coefficients in all segments, as a measure of cost that does not depend on the machine.
    pub work: u64,
}

impl Report {
    fn end(&mut self, site: &Site, time: f64, failure: Failure) {
        Ending { location: site.location, time, failure }.record(&mut self.ending);
    }
}

/// What one flowpipe came to.
enum Outcome {
    Done,
    Split(usize),
}

pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub site: &'a Site,
    pub template: &'a Template,
    pub effort: &'a Effort,
    pub budget: &'a Budget,
    /// Nothing after this time is of interest.
    pub until: f64,
    /// Whether a cover is wanted even if it meets the unsafe set.
    pub wants_cover: bool,
}

impl Job<'_> {
    pub fn run(&self, entry: &Entry) -> Report {
        let mut report = Report::default();
        match self.follow(entry, None, &mut report) {
            Outcome::Done => report,
            Outcome::Split(parameter) => Report {
                halves: entry.halves(parameter),
                steps: report.steps,
                work: report.work,
                ..Report::default()
            },
        }
    }

    /// With a `home`, the flowpipe ends when it is back in that box, and fails after that many steps.
    fn follow(&self, entry: &Entry, home: Option<(&[Interval], u64)>, report: &mut Report) -> Outcome {
        let (site, effort, history) = (self.site, self.effort, &entry.history);
        let may_jump = self.model.jump_limit.is_none_or(|limit| history.jumps < limit);
        let passages = site
            .passages
            .iter()
            .enumerate()
            .filter(|(_, p)| may_jump && !(p.is_identity && p.target == site.location));
        let watch = |passage| Watch::new(&site.system, passage, &history.facts, effort, self.budget);
        let mut watches: Vec<_> = passages.map(|(edge, passage)| (edge, watch(&passage.exit))).collect();
        let mut pipe = Flowpipe::new(&site.system, entry.set.clone(), effort);
        let outcome =
            self.advance(entry, home, &mut pipe, &mut watches, report).unwrap_or_else(|(time, failure)| {
                let helps = matches!(failure, Failure::Wide | Failure::Singular(_) | Failure::BlowUp)
                    && !site.system.field.map.is_affine
                    && history.splits < effort.flow_splits;
                report.end(site, time, failure);
                pipe.front
                    .as_ref()
                    .filter(|_| helps)
                    .and_then(|front| front.widest_parameter(20.0))
                    .map_or(Outcome::Done, Outcome::Split)
            });
        report.steps += pipe.steps;
        if let Outcome::Split(_) = outcome {
            return outcome;
        }
        for (edge, mut watch) in watches {
            if let Err(stop) = watch.close() {
                report.end(site, watch.pending_since().unwrap_or(0.0), stop.into());
            }
            for hit in watch.hits {
                self.pass(history, edge, &site.passages[edge], hit, report);
            }
        }
        Outcome::Done
    }

    /// The error is the time up to which all states have been seen, and why no more could be.
    fn advance(
        &self,
        entry: &Entry,
        home: Option<(&[Interval], u64)>,
        pipe: &mut Flowpipe,
        watches: &mut [(usize, Watch)],
        report: &mut Report,
    ) -> Result<Outcome, (f64, Failure)> {
        let (effort, history, is_open) = (self.effort, &entry.history, self.model.horizon.is_none());
        let limit = home.map_or(if is_open { effort.open_steps } else { effort.steps }, |home| home.1);
        let mut gauge = Gauge::new(self, &entry.set);
        let mut earlier = entry.set.bounds.clone();
        while let Some(front) = &pipe.front {
            let now = front.clock().lo;
            let contact = report.contact.as_ref().filter(|_| !self.wants_cover || home.is_some());
            let is_home =
                |home: &[Interval]| home.iter().zip(&front.bounds).all(|(home, side)| home.encloses(*side));
            if now > self.until
                || contact.is_some_and(|c| now >= c.time)
                || home.is_some_and(|h| pipe.steps > 0 && is_home(h.0))
            {
                break;
            }
            if is_open && home.is_none() && pipe.steps.is_power_of_two() {
                if pipe.steps >= FIRST_CHECKPOINT && self.settle(entry, &earlier, front, pipe.steps, report) {
                    break;
                }
                earlier.clone_from(&front.bounds);
            }
            if pipe.steps >= limit {
                return Err((now, Failure::Exhausted));
            }
            if gauge.is_too_rough(front) {
                report.is_coarse = true;
                if let Some(parameter) =
                    front.widest_parameter(20.0).filter(|_| history.splits < effort.flow_splits)
                {
                    return Ok(Outcome::Split(parameter));
                }
            }
            let Some(segment) = pipe.next(self.budget).map_err(|failure| (now, failure))? else { break };
            let segment = Rc::new(segment);
            self.observe(history, &segment, watches, report).map_err(|stop| (now, stop.into()))?;
            let is_rough = !history.is_widened
                && watches.iter().any(|watch| watch.1.hits.iter().any(|hit| hit.is_rough));
            report.is_coarse |= is_rough;
            if history.splits < effort.guard_splits
                && (is_rough || report.contact.as_ref().is_some_and(|contact| !contact.is_sure))
                && let Some(parameter) = segment.sweep.widest_parameter(2.0)
            {
                return Ok(Outcome::Split(parameter));
            }
        }
        let now = entry.set.clock().lo;
        for (_, watch) in watches.iter_mut() {
            watch.close().map_err(|stop| (watch.pending_since().unwrap_or(now), stop.into()))?;
        }
        let is_rough =
            !history.is_widened && watches.iter().any(|watch| watch.1.hits.iter().any(|hit| hit.is_rough));
        report.is_coarse |= is_rough;
        let parameter =
            entry.set.widest_parameter(2.0).filter(|_| is_rough && history.splits < effort.guard_splits);
        Ok(parameter.map_or(Outcome::Done, Outcome::Split))
    }

    fn observe(
        &self,
        history: &History,
        segment: &Rc<Segment>,
        watches: &mut [(usize, Watch)],
        report: &mut Report,
    ) -> Result<(), Stop> {
        let (site, sweep) = (self.site, &segment.sweep);
        report.work += sweep.size() as u64;
        if let Some(meet) = site.system.invariant.meet(sweep) {
            let (cuts, depth) = if self.wants_cover { (1, 2) } else { (0, 0) };
            report.patches.extend(self.template.patches(&site.system, sweep, &meet, cuts, depth));
        }
        if report.patches.len() > 16 * self.template.capacity() {
            report.patches =
                self.template.thin_out(std::mem::take(&mut report.patches), 4 * self.template.capacity());
        }
        if let Some(meet) = site.at_horizon.as_ref().and_then(|conditions| conditions.meet(sweep)) {
            report.at_horizon.extend(self.template.patches(&site.system, sweep, &meet, 1, 4));
        }
        for conditions in &site.unsafe_sets {
            self.budget.check()?;
            let Some(meet) = conditions.meet(sweep) else { continue };
            let tries = if report.contact.is_some() {
                8
            } else {
                self.effort.cells.min((1 << 24) / sweep.size() + 8)
            };
            let (Some(cell), Some(whole)) = (meet.survivor(sweep.domain(), tries), meet.cell(sweep.domain()))
            else {
                continue;
            };
            let clock = sweep.rows.last().and_then(|row| whole.range(&whole.restrict(row), 0));
            let time = clock.map_or(0.0, |clock| clock.lo).max(sweep.clock().lo);
            let is_sure = !history.is_rough && cell.is_surely_met();
            Contact { location: site.location, time, is_sure, bounds: meet.bounds }
                .record(&mut report.contact);
        }
        watches.iter_mut().try_for_each(|watch| self.budget.check().and_then(|()| watch.1.see(segment)))
    }

    /// Tries to end a flowpipe with a box around its front whose own flowpipe returns into it, or
    /// leaves the invariant. A return takes time, so by induction the box's flowpipe holds the future.
    fn settle(
        &self,
        entry: &Entry,
        earlier: &[Interval],
        front: &Set,
        steps: u64,
        report: &mut Report,
    ) -> bool {
        let system = &self.site.system;
        let side = |variable: usize| {
            let (then, now) = (earlier[variable], front.bounds[variable]);
            let drift = (now.mid() - then.mid()).abs().max((now.width() - then.width()).abs());
            let travelled = entry.set.bounds[variable].hull(now).width();
            match drift {
                _ if then == now => Some(now),
                _ if drift <= 0.2 * travelled => {
                    Some(now + Interval::ball(1.5 * drift + 0.2 * now.width() + 1e-6 * travelled))
                }
                _ if system.field.read[variable] => None,
                _ => Some(super::entry::widen(&[then, now], &[now, now], &[false; 2], usize::MAX)[0]),
            }
        };
        let clock = Interval { hi: f64::INFINITY, ..front.clock() };
        let sides = (0..earlier.len() - 1)
            .map(|v| if system.field.free[v] { Some(Interval::WHOLE) } else { side(v) });
        let Some(home) = sides.chain([Some(clock)]).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let history =
            History { been: Vec::new(), splits: usize::MAX, is_rough: true, ..entry.history.clone() };
        let Ok(Some(start)) =
            Entry::from_box(system, home.clone(), &system.invariant, history, self.effort, self.budget)
        else {
            return false;
        };
        let mut trial = Report::default();
        self.follow(&start, Some((&home, steps)), &mut trial);
        report.steps += trial.steps;
        report.work += trial.work;
        let is_settled = trial.ending.is_none() && trial.contact.is_none();
        if is_settled {
            report.patches.append(&mut trial.patches);
            report.successors.append(&mut trial.successors);
        }
        is_settled
    }

    /// Takes the states of a hit through a jump.
    fn pass(&self, before: &History, edge: usize, passage: &Passage, hit: Hit, report: &mut Report) {
        let mut been = if hit.is_immediate { before.been.clone() } else { Vec::new() };
        been.push(self.site.location);
        if !passage.is_identity {
            been.clear();
        } else if been.contains(&passage.target) {
            return;
        }
        let history = History {
            facts: passage.facts(&if hit.is_immediate { before.facts.clone() } else { Bands::default() }),
            been,
            jumps: before.jumps + 1,
            is_rough: before.is_rough || hit.is_rough,
            ..before.clone()
        };
        let time = hit.set.clock().lo;
        match passage.image(hit.set, self.effort.generators) {
            Ok(set) => report.successors.extend(set.map(|set| (edge, Entry { set, history }))),
            Err(function) => report.end(self.site, time, Failure::Singular(function)),
        }
    }
}

/// Watches a flowpipe's remainder grow against its width.
struct Gauge<'a> {
    /// The variables that count: none if splitting cannot shrink the remainder.
    among: &'a [bool],
    /// A set that contracts is measured against a share of its greatest width.
    floors: Vec<f64>,
    limit: f64,
}

impl<'a> Gauge<'a> {
    fn new(job: &Job<'a>, start: &Set) -> Self {
        let field = &job.site.system.field;
        let among = if field.map.is_affine || field.is_noisy { &[] } else { &field.read[..] };
        let floors = vec![0.0; among.len()];
        Self { limit: job.effort.roughness.max(4.0 * start.roughness(among, &floors)), among, floors }
    }

    fn is_too_rough(&mut self, set: &Set) -> bool {
        self.floors
            .iter_mut()
            .zip(&set.rows)
            .for_each(|(floor, row)| *floor = floor.max(0.05 * row.variation()));
        set.roughness(self.among, &self.floors) > self.limit
    }
}
