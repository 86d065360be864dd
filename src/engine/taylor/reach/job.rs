//! The flowpipe from one entry: its cover, its successors and whether it meets the unsafe set.

use std::rc::Rc;

use super::attractor::around_equilibrium;
use super::compiled::CompiledLocation;
use super::cover::Covers;
use super::entry::{Entry, History, invariant_candidate};
use super::report::{Contact, Ending, Fallback, Report};
use super::rules::{ORIGIN, Rules};
use crate::engine::taylor::elapse::{Failure, GuardIntersection, Hit, Integrator};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::check::taylor::proof::{Name, Pipe, Rule, SegmentProof};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;
use crate::trusted::number::RationalExt;
use crate::trusted::taylor::choices::Bisections;
use crate::trusted::taylor::flow::Segment;
use crate::trusted::taylor::geometry::{Conditions, Set};
use crate::trusted::taylor::reach::{PassedBox, States};
use crate::trusted::work::nested;

/// The result of [`Rule::Flow`] that is its last front.
const FRONT: usize = 0;

pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub compiled: &'a CompiledLocation,
    pub covers: &'a Covers,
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
        let most =
            if self.accuracy.duration.is_none() { self.accuracy.open_steps } else { self.accuracy.steps };
        Propagation::new(self, entry, None, if is_spent { 0 } else { most }).finish().0
    }

    /// A flowpipe until it is inside `target` or the `duration` has passed, and its front if one is left.
    pub fn leg(
        &self,
        entry: &Entry,
        target: &[Interval],
        duration: Option<f64>,
        most_steps: u64,
    ) -> (Report, Option<Entry>) {
        let mut propagation = Propagation::new(self, entry, Some(target), most_steps);
        propagation.integrator.duration = duration;
        propagation.finish()
    }

    /// The entry of a box around a front of `entry`, after rules of which the first widens that front.
    pub fn open(&self, entry: &Entry, bounds: &[Interval]) -> Option<(Rules, Entry)> {
        let (system, precision, mut rules) =
            (&self.compiled.system, &self.accuracy.precision, Rules::default());
        let past = States::front(system, entry.states.set.clone(), entry.states.past.jumps).past;
        let history = History { splits: usize::MAX, ..entry.history.clone() };
        let passed = PassedBox { bounds: bounds.to_vec(), past };
        let start = rules.widen((ORIGIN, history), &passed, system, precision, self.budget).ok()?.1?;
        Some((rules, start))
    }
}

pub(super) fn is_inside(set: &Set, bounds: &[Interval]) -> bool {
    bounds.iter().zip(&set.bounds).all(|(bound, side)| bound.encloses(*side))
}

/// One flowpipe under way.
struct Propagation<'a> {
    job: &'a Job<'a>,
    entry: &'a Entry,
    /// A box that is tried as an invariant. The flowpipe ends when it is inside.
    candidate: Option<&'a [Interval]>,
    most_steps: u64,
    integrator: Integrator<'a>,
    segments: Vec<SegmentProof>,
    /// The work from a box around the last front, which holds the whole future.
    future: Option<Report>,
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
        let (compiled, States { set, past }) = (job.compiled, &entry.states);
        let transitions = compiled
            .transitions
            .iter()
            .enumerate()
            .filter(|(_, own)| own.matters(past, job.model.depth_limit()));
        let intersection =
            |guard| GuardIntersection::new(&compiled.system, guard, &past.facts, job.accuracy, job.budget);
        let mut widths = entry.history.widths.clone();
        widths.resize(set.rows.len(), 0.0);
        let horizon = job.model.horizon.as_ref().map(RationalExt::to_f64_up);
        Self {
            job,
            entry,
            candidate,
            most_steps,
            integrator: Integrator::new(
                &compiled.system,
                set.clone(),
                horizon,
                job.accuracy,
                compiled.has_affine_conditions,
            ),
            segments: Vec::new(),
            future: None,
            intersections: transitions
                .map(|(edge, transition)| (edge, intersection(&transition.guard)))
                .collect(),
            now: entry.time(),
            widths,
            report: Report::default(),
        }
    }

    /// Also gives the front, if one is left.
    fn finish(mut self) -> (Report, Option<Entry>) {
        let (accuracy, splits) = (self.job.accuracy, self.entry.history.splits);
        let mut split = self.advance().unwrap_or_else(|failure| {
            let helps = matches!(failure, Failure::Wide | Failure::Singular(_) | Failure::BlowUp)
                && !self.job.compiled.system.field.map.is_affine
                && splits < accuracy.flow_splits;
            self.end(self.now, failure);
            self.integrator.pipe.front.as_ref().filter(|_| helps)?.widest_parameter(tuning::SPLIT_FOR_FLOW)
        });
        self.report.steps += self.integrator.pipe.steps;
        if split.is_none() {
            for index in 0..self.intersections.len() {
                if let Err(stop) = self.intersections[index].1.close() {
                    self.end(self.intersections[index].1.earliest(), stop.into());
                }
            }
            split = self.guard_split(&self.entry.states.set);
        }
        if let Some(parameter) = split {
            let met = self
                .intersections
                .iter()
                .map(|intersection| intersection.1.earliest())
                .chain(self.report.contact.map(|c| c.time));
            let fallback =
                Some(Fallback { time: met.fold(self.now, f64::min), polyhedra: self.report.polyhedra });
            let (steps, mut rules) = (self.report.steps, Rules::default());
            let halves = rules.split(&Entry { name: ORIGIN, ..self.entry.clone() }, parameter);
            return (Report { rules, halves, fallback, steps, ..Report::default() }, None);
        }
        let (mut windows, mut results) = (Vec::new(), FRONT + 1..);
        for (edge, GuardIntersection { hits, enclosures, .. }) in std::mem::take(&mut self.intersections) {
            windows.extend((!enclosures.is_empty()).then_some((edge, enclosures)));
            hits.into_iter().zip(&mut results).for_each(|(hit, result)| self.pass(edge, hit, (0, result)));
        }
        self.report.rules.push(Rule::Flow { of: ORIGIN, pipe: Pipe { segments: self.segments, windows } });
        if let Some(future) = self.future {
            self.report.include(future, (0, FRONT), None);
            return (self.report, None);
        }
        let front = self.integrator.pipe.front.map(|set| Entry {
            name: (0, FRONT),
            states: States::front(&self.job.compiled.system, set, self.entry.states.past.jumps),
            history: History { widths: self.widths, ..self.entry.history.clone() },
        });
        (self.report, front)
    }

    fn end(&mut self, time: f64, failure: Failure) {
        Ending { location: Some(self.job.compiled.location), time, failure }.record(&mut self.report.ending);
    }

    /// Runs the flowpipe to its end, or gives a parameter along which to split the entry.
    fn advance(&mut self) -> Result<Option<usize>, Failure> {
        let (job, field) = (self.job, &self.job.compiled.system.field);
        // Splitting does not shrink the remainder of an affine flow, nor what inputs add.
        let among = if field.map.is_affine || field.is_noisy() { &[] } else { &field.read[..] };
        let allowed = job
            .accuracy
            .remainder_ratio
            .max(tuning::REMAINDER_GROWTH * self.entry.states.set.remainder_ratio(among, &self.floors()));
        let (mut earlier, has_root) = (self.entry.states.set.bounds.clone(), field.has_root());
        let mut trap_size = 0.0;
        while let Some(front) = &self.integrator.pipe.front {
            let steps = self.integrator.pipe.steps;
            self.now = front.clock().lo;
            self.widths
                .iter_mut()
                .zip(&front.rows)
                .for_each(|(width, row)| *width = width.max(row.variation()));
            if self.may_stop_at(front) {
                break;
            }
            if job.accuracy.duration.is_none() && self.candidate.is_none() && steps.is_power_of_two() {
                if steps >= tuning::FIRST_CHECKPOINT {
                    let (mut tried, last) = (0, trap_size);
                    self.future = self.try_fixed_point(&earlier, front, &mut tried, &mut trap_size);
                    self.report.steps += tried;
                    if self.future.is_some() {
                        break;
                    }
                    let is_patient = steps < tuning::SPIRAL_STEPS * job.accuracy.open_steps;
                    if is_patient && trap_size < tuning::SHRINKING * last {
                        self.most_steps = self.most_steps.max(2 * steps);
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
            // While halves can keep clear of a root, they are the better way.
            let may_split = self.entry.history.splits < job.accuracy.flow_splits;
            self.integrator.passes_roots =
                has_root && !(may_split && front.widest_parameter(tuning::SPLIT_FOR_FLOW).is_some());
            let Some((segment, mut proof)) = self.integrator.next(job.budget)? else { break };
            let segment = Rc::new(segment);
            self.observe(&segment, &mut proof)?;
            self.segments.push(proof);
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
        let has_arrived = self.candidate.is_some_and(|candidate| is_inside(front, candidate));
        self.now > self.job.until
            || contact.is_some_and(|contact| self.now >= contact.time)
            || (self.integrator.pipe.steps > 0 && (has_arrived || self.integrator.is_due()))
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

    fn observe(&mut self, segment: &Rc<Segment>, proof: &mut SegmentProof) -> Result<(), Stop> {
        let (Job { compiled, covers, budget, wants_cover, .. }, sweep) = (self.job, &segment.sweep);
        let (report, system, template) = (&mut self.report, &compiled.system, &covers.template);
        let share = if *wants_cover { 5e-4 } else { 1e-2 };
        let truncation = compiled
            .has_affine_conditions
            .then(|| sweep.needs(|row| share * (row.variation() + row.model.radius)));
        let coarse = truncation.map(|to| sweep.truncated(to));
        let drawn = coarse.as_ref().unwrap_or(sweep);
        report.polyhedra.extend(if *wants_cover {
            proof.truncation = truncation;
            template.cover(system, drawn, budget)?
        } else {
            template.polyhedra(system, (drawn, &system.invariant), (false, 0), budget)?
        });
        covers.keep_small(&mut report.polyhedra);
        if let Some(conditions) = &compiled.at_horizon {
            report.at_horizon.extend(template.polyhedra(system, (sweep, conditions), (false, 3), budget)?);
        }
        for (position, conditions) in compiled.unsafe_sets.iter().enumerate() {
            budget.spend(nested([sweep.size(), 4]))?;
            match self.refute(conditions, sweep) {
                Ok(bisections) => {
                    proof.unsafe_sets.extend((!bisections.is_empty()).then_some((position, bisections)))
                }
                Err(contact) => contact.record(&mut self.report.contact),
            }
        }
        for (edge, intersection) in &mut self.intersections {
            budget.spend(nested([sweep.size(), 8]))?;
            proof.guards.extend(intersection.see(segment)?.map(|meeting| (*edge, meeting)));
        }
        Ok(())
    }

    /// Shows that a segment misses an unsafe set, or says where it may not.
    fn refute(&self, conditions: &Conditions, sweep: &Set) -> Result<Bisections, Contact> {
        let Some(meet) = conditions.meet(sweep) else { return Ok(Bisections::new()) };
        let affordable = self.job.accuracy.cells.min((1 << 22) / sweep.size() + 8);
        meet.refute(sweep.domain(), if self.report.contact.is_some() { 4 } else { affordable }).map_err(
            |cell| {
                let clock = meet
                    .cell(sweep.domain())
                    .and_then(|whole| whole.range(&whole.restrict(sweep.rows.last()?), 0));
                Contact {
                    location: self.job.compiled.location,
                    time: clock.map_or(f64::NEG_INFINITY, |clock| clock.lo).max(sweep.clock().lo),
                    is_sure: !self.entry.history.is_aggregated && meet.is_surely_met(&cell),
                    bounds: meet.bounds.clone(),
                }
            },
        )
    }

    /// The flowpipe from a box around `front`. If it returns into the box or leaves the invariant,
    /// it holds the whole future, by induction: each return takes time. Even if it fails it
    /// counts its `steps`, and notes the size of a trap that it has tried around an equilibrium.
    fn try_fixed_point(
        &self,
        earlier: &[Interval],
        front: &Set,
        steps: &mut u64,
        trap_size: &mut f64,
    ) -> Option<Report> {
        let (job, start, so_far) = (self.job, &self.entry.states.set.bounds, self.integrator.pipe.steps);
        let mut attempt = |bounds: Vec<Interval>, duration, most_steps| {
            let (rules, start) = job.open(self.entry, &bounds)?;
            let (trial, mut end) = job.leg(&start, &bounds, duration, most_steps);
            *steps += trial.steps;
            let returns = end.as_ref().is_none_or(|end| is_inside(&end.states.set, &bounds));
            (returns && trial.ending.is_none() && trial.contact.is_none()).then_some(())?;
            let mut report = Report { rules, ..Report::default() };
            report.include(trial, start.name, &mut end);
            report.rules.0.extend(end.map(|end| Rule::Inside { of: end.name, widening: 0 }));
            Some(report)
        };
        let nearby = invariant_candidate(&job.compiled.system, start, earlier, &front.bounds);
        nearby.and_then(|bounds| attempt(bounds, None, so_far)).or_else(|| {
            // A large trap would blur the cover, so that is left to the last try.
            let small = job.wants_cover && 2 * so_far <= self.most_steps;
            let (system, precision) = (&job.compiled.system, &job.accuracy.precision);
            let (bounds, duration) =
                around_equilibrium(system, precision, (start, front), small, job.budget)?;
            *trap_size = bounds.iter().filter(|side| side.is_finite()).map(|side| side.width()).sum();
            attempt(bounds, Some(duration), self.most_steps)
        })
    }

    /// Takes the states of a hit through a jump.
    fn pass(&mut self, edge: usize, hit: Hit, name: Name) {
        let (Entry { states, history, .. }, time) = (self.entry, hit.set.clock().lo);
        let history = History {
            is_aggregated: history.is_aggregated || hit.is_aggregated,
            widths: self.widths.clone(),
            ..history.clone()
        };
        let transition = &self.job.compiled.transitions[edge];
        match transition.take(hit.set, &states.past, hit.is_immediate, &self.job.accuracy.precision) {
            Ok(after) => {
                self.report.successors.extend(after.map(|states| (edge, Entry { name, states, history })))
            }
            Err(function) => self.end(time, Failure::Singular(function)),
        }
    }
}
