//! The flowpipe from one entry: its cover, its successors and whether it meets the unsafe set.

use std::rc::Rc;

use super::compiled::CompiledLocation;
use super::cover::Template;
use super::entry::{Entry, History, invariant_candidate};
use super::report::{Contact, Ending, Fallback, Report};
use crate::engine::taylor::elapse::{
    Bands, Conditions, Failure, Flowpipe, GuardIntersection, Hit, Segment, Set,
};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;
use crate::trusted::work::nested;

pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub compiled: &'a CompiledLocation,
    pub template: &'a Template,
    pub accuracy: &'a Accuracy,
    pub budget: &'a Budget,
    /// Nothing after this time is of interest.
    pub until: f64,
    /// Whether a cover is wanted even if it meets the unsafe set.
    pub wants_cover: bool,
}

impl Job<'_> {
    /// If the attempt's allowance `is_spent`, the flowpipe ends at once.
    pub fn run(&self, entry: &Entry, is_spent: bool) -> Report {
        let steps =
            if self.accuracy.duration.is_none() { self.accuracy.open_steps } else { self.accuracy.steps };
        Propagation::new(self, entry, None, if is_spent { 0 } else { steps }).finish()
    }
}

/// One flowpipe under way.
struct Propagation<'a> {
    job: &'a Job<'a>,
    entry: &'a Entry,
    /// A box that is tried as an invariant. The flowpipe ends when it is back inside.
    candidate: Option<&'a [Interval]>,
    most_steps: u64,
    pipe: Flowpipe<'a>,
    /// With the index of the edge.
    intersections: Vec<(usize, GuardIntersection<'a>)>,
    /// All states before this time have been seen.
    now: f64,
    /// For each variable, the greatest width along the path.
    widths: Vec<f64>,
    report: Report,
}

impl<'a> Propagation<'a> {
    fn new(job: &'a Job<'a>, entry: &'a Entry, candidate: Option<&'a [Interval]>, most_steps: u64) -> Self {
        let (compiled, history) = (job.compiled, &entry.history);
        let may_jump = job.model.depth_limit().is_none_or(|limit| history.jumps < limit);
        let transitions = compiled
            .transitions
            .iter()
            .enumerate()
            .filter(|(_, p)| may_jump && !(p.is_identity && p.target == compiled.location));
        let intersection =
            |guard| GuardIntersection::new(&compiled.system, guard, &history.facts, job.accuracy, job.budget);
        let mut widths = history.widths.clone();
        widths.resize(entry.set.rows.len(), 0.0);
        Self {
            job,
            entry,
            candidate,
            most_steps,
            pipe: Flowpipe::new(
                &compiled.system,
                entry.set.clone(),
                job.accuracy,
                compiled.has_affine_conditions,
            ),
            intersections: transitions
                .map(|(edge, transition)| (edge, intersection(&transition.guard)))
                .collect(),
            now: entry.set.clock().lo,
            widths,
            report: Report::default(),
        }
    }

    fn finish(mut self) -> Report {
        let (accuracy, splits) = (self.job.accuracy, self.entry.history.splits);
        let mut split = self.advance().unwrap_or_else(|failure| {
            let helps = matches!(failure, Failure::Wide | Failure::Singular(_) | Failure::BlowUp)
                && !self.job.compiled.system.field.map.is_affine
                && splits < accuracy.flow_splits;
            self.end(self.now, failure);
            self.pipe.front.as_ref().filter(|_| helps)?.widest_parameter(tuning::SPLIT_FOR_FLOW)
        });
        self.report.steps += self.pipe.steps;
        if split.is_none() {
            for index in 0..self.intersections.len() {
                if let Err(stop) = self.intersections[index].1.close() {
                    self.end(self.intersections[index].1.earliest(), stop.into());
                }
            }
            split = self.guard_split(&self.entry.set);
        }
        if let Some(parameter) = split {
            let met = self
                .intersections
                .iter()
                .map(|intersection| intersection.1.earliest())
                .chain(self.report.contact.map(|c| c.time));
            let fallback =
                Some(Fallback { time: met.fold(self.now, f64::min), polyhedra: self.report.polyhedra });
            let steps = self.report.steps;
            return Report { halves: self.entry.halves(parameter), fallback, steps, ..Report::default() };
        }
        for (edge, intersection) in std::mem::take(&mut self.intersections) {
            intersection.hits.into_iter().for_each(|hit| self.pass(edge, hit));
        }
        self.report
    }

    fn end(&mut self, time: f64, failure: Failure) {
        Ending { location: Some(self.job.compiled.location), time, failure }.record(&mut self.report.ending);
    }

    /// Runs the flowpipe to its end, or gives a parameter along which to split the entry.
    fn advance(&mut self) -> Result<Option<usize>, Failure> {
        let (job, field) = (self.job, &self.job.compiled.system.field);
        // Splitting does not shrink the remainder of an affine flow, nor what inputs add.
        let among = if field.map.is_affine || field.is_noisy { &[] } else { &field.read[..] };
        let allowed = job
            .accuracy
            .remainder_ratio
            .max(tuning::REMAINDER_GROWTH * self.entry.set.remainder_ratio(among, &self.floors()));
        let mut earlier = self.entry.set.bounds.clone();
        while let Some(front) = &self.pipe.front {
            let steps = self.pipe.steps;
            self.now = front.clock().lo;
            self.widths
                .iter_mut()
                .zip(&front.rows)
                .for_each(|(width, row)| *width = width.max(row.variation()));
            if self.may_stop_at(front) {
                break;
            }
            if job.accuracy.duration.is_none() && self.candidate.is_none() && steps.is_power_of_two() {
                if let Some(mut trial) = (steps >= tuning::FIRST_CHECKPOINT)
                    .then(|| self.try_fixed_point(&earlier, front))
                    .flatten()
                {
                    self.report.steps += trial.steps;
                    if trial.ending.is_none() && trial.contact.is_none() {
                        self.report.polyhedra.append(&mut trial.polyhedra);
                        self.report.successors.append(&mut trial.successors);
                        break;
                    }
                }
                earlier.clone_from(&front.bounds);
            }
            if steps >= self.most_steps {
                return Err(Failure::Exhausted);
            }
            if front.remainder_ratio(among, &self.floors()) > allowed {
                self.report.is_coarse = true;
                let parameter = front.widest_parameter(tuning::SPLIT_FOR_FLOW);
                if parameter.is_some() && self.entry.history.splits < job.accuracy.flow_splits {
                    return Ok(parameter);
                }
            }
            let Some(segment) = self.pipe.next(job.budget)?.map(Rc::new) else { break };
            self.observe(&segment)?;
            if let Some(parameter) = self.guard_split(&segment.sweep) {
                return Ok(Some(parameter));
            }
        }
        Ok(None)
    }

    /// Widths too small to care about, since the set has been far wider.
    fn floors(&self) -> Vec<f64> {
        self.widths.iter().map(|width| 2.0 * self.job.accuracy.remainder_ratio * width).collect()
    }

    fn may_stop_at(&self, front: &Set) -> bool {
        let contact =
            self.report.contact.as_ref().filter(|_| !self.job.wants_cover || self.candidate.is_some());
        let is_inside = |candidate: &[Interval]| {
            candidate.iter().zip(&front.bounds).all(|(candidate, side)| candidate.encloses(*side))
        };
        self.now > self.job.until
            || contact.is_some_and(|contact| self.now >= contact.time)
            || (self.pipe.steps > 0 && self.candidate.is_some_and(is_inside))
    }

    /// A parameter to split, if aggregation has lost much or the unsafe set is barely met.
    fn guard_split(&mut self, set: &Set) -> Option<usize> {
        let (history, floors) = (&self.entry.history, self.floors());
        let is_wide = |set: &Set| {
            set.rows.iter().zip(&floors).any(|(row, floor)| *floor > 1e-9 && row.variation() > *floor)
        };
        let mut hits = self.intersections.iter().flat_map(|intersection| &intersection.1.hits);
        let has_lost =
            !history.is_widened && hits.any(|hit| hit.is_aggregated && hit.is_brief && is_wide(&hit.set));
        self.report.is_coarse |= has_lost;
        let is_grazing = self.report.contact.as_ref().is_some_and(|contact| !contact.is_sure);
        ((has_lost || is_grazing) && history.splits < self.job.accuracy.guard_splits)
            .then(|| set.widest_parameter(tuning::SPLIT_FOR_GUARD))?
    }

    fn observe(&mut self, segment: &Rc<Segment>) -> Result<(), Stop> {
        let (Job { compiled, template, budget, .. }, sweep) = (self.job, &segment.sweep);
        let report = &mut self.report;
        let (share, cuts, depth) = if self.job.wants_cover { (5e-4, 1, 1) } else { (1e-2, 0, 0) };
        let coarse = compiled.has_affine_conditions.then(|| sweep.coarsened(share));
        let drawn = coarse.as_ref().unwrap_or(sweep);
        if let Some(meet) = compiled.system.invariant.meet(drawn) {
            report.polyhedra.extend(template.polyhedra(&compiled.system, drawn, &meet, cuts, depth));
        }
        template.keep_small(&mut report.polyhedra);
        if let Some(meet) = compiled.at_horizon.as_ref().and_then(|conditions| conditions.meet(sweep)) {
            report.at_horizon.extend(template.polyhedra(&compiled.system, sweep, &meet, 0, 3));
        }
        for conditions in &compiled.unsafe_sets {
            budget.spend(nested([sweep.size(), 8]))?;
            if let Some(contact) = self.contact(conditions, sweep) {
                contact.record(&mut self.report.contact);
            }
        }
        self.intersections.iter_mut().try_for_each(|intersection| {
            budget.spend(nested([sweep.size(), 15])).and_then(|()| intersection.1.see(segment))
        })
    }

    fn contact(&self, conditions: &Conditions, sweep: &Set) -> Option<Contact> {
        let meet = conditions.meet(sweep)?;
        let affordable = self.job.accuracy.cells.min((1 << 22) / sweep.size() + 8);
        let cell = meet
            .branch_and_prune(sweep.domain(), if self.report.contact.is_some() { 4 } else { affordable })?;
        let whole = meet.cell(sweep.domain())?;
        let clock = whole.range(&whole.restrict(sweep.rows.last()?), 0)?;
        Some(Contact {
            location: self.job.compiled.location,
            time: clock.lo.max(sweep.clock().lo),
            is_sure: !self.entry.history.is_aggregated && meet.is_surely_met(&cell),
            bounds: meet.bounds,
        })
    }

    /// The flowpipe from a box around `front`. If it returns into the box or leaves the invariant,
    /// it holds the whole future, by induction: each return takes time.
    fn try_fixed_point(&self, earlier: &[Interval], front: &Set) -> Option<Report> {
        let (job, system) = (self.job, &self.job.compiled.system);
        let candidate = invariant_candidate(system, &self.entry.set.bounds, earlier, &front.bounds)?;
        let history = History {
            visited: Vec::new(),
            splits: usize::MAX,
            is_aggregated: true,
            ..self.entry.history.clone()
        };
        let start =
            Entry::from_box(system, candidate.clone(), &system.invariant, history, job.accuracy, job.budget)
                .ok()??;
        Some(Propagation::new(job, &start, Some(&candidate), self.pipe.steps).finish())
    }

    /// Takes the states of a hit through a jump.
    fn pass(&mut self, edge: usize, hit: Hit) {
        let (compiled, before) = (self.job.compiled, &self.entry.history);
        let transition = &compiled.transitions[edge];
        let (mut visited, facts) = if hit.is_immediate {
            (before.visited.clone(), before.facts.clone())
        } else {
            (Vec::new(), Bands::default())
        };
        visited.push(compiled.location);
        if !transition.is_identity {
            visited.clear();
        } else if visited.contains(&transition.target) {
            return;
        }
        let history = History {
            facts: transition.facts(&facts),
            visited,
            jumps: before.jumps + 1,
            is_aggregated: before.is_aggregated || hit.is_aggregated,
            widths: self.widths.clone(),
            ..before.clone()
        };
        let time = hit.set.clock().lo;
        match transition.image(hit.set, self.job.accuracy.generators) {
            Ok(set) => self.report.successors.extend(set.map(|set| (edge, Entry { set, history }))),
            Err(function) => self.end(time, Failure::Singular(function)),
        }
    }
}
