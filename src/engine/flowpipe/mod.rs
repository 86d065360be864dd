//! The flowpipe engine: attempts of rising precision, each taught by the failure of the one before.

mod elapse;
mod reach;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::advice::BOUND_TIME;
use super::falsify::{Effort, Hint};
use super::farkas;
use super::graph::Graph;
use super::outcome::{Answer, Evidence, GaveUp, Goal, Outcome, Task};
use super::template::{self, Patience};
use crate::settings::{Engine, Settings};
use crate::trusted::check::flowpipe::{MAX_VARIABLES, proof};
use crate::trusted::check::polyhedral::proof::Polyhedral;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::check::{self, Proof};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Location, Model};
use elapse::Pace;
use reach::{Cache, Failure, Flowpipes, Tuning, cone_of_influence, invariant};

/// The most attempts at a verdict, and at an invariant that settles the property.
const ATTEMPTS: u32 = 20;
const ATTEMPTS_AT_COVER: u32 = 4;
const MAX_EFFORT: u32 = 32;
/// The most work in all attempts together, in about the cost of one segment of a small model.
const MAX_WORK: u64 = 3_000_000;

/// The most variables for which a cone invariant is worth its cost.
const MAX_FOR_CONES: usize = 16;

/// The effort between two halvings of the steps. With few variables, smaller cells do more.
fn per_level(count: usize, covers: bool) -> u32 {
    if count <= 5 && !covers { 4 } else { 2 }
}

fn tuning(effort: u32, count: usize, covers: bool, max_work: u64) -> Tuning {
    // Reported bounds should be good although nothing asks for them, where that is cheap.
    let effort = effort + if covers && count <= 12 { 2 } else { 0 };
    let level = (effort / per_level(count, covers)).min(7);
    let fine = f64::from(1 << level);
    Tuning {
        pace: Pace {
            per_radian: 4.0 * fine,
            per_stay: 16.0 * fine,
            patience: 4.0 + 2.0 * f64::from(effort),
            max_segments: (1 << 15) << level.min(3),
        },
        octagons: count <= 5 || count <= 12 && effort > 0,
        window: 4096,
        gap: -0.3,
        pools_per_cell: 12 << effort.min(7),
        bits: 6 + level as i32,
        least_bits: 4 + level as i32 / 2,
        patience: 20 + 6 * level as i32,
        max_work,
    }
}

struct Search<'a> {
    task: &'a Task<'a>,
    variables: Vec<usize>,
    attempts: u32,
    work: u64,
    /// Why the latest attempt did not prove the property.
    gave_up: GaveUp,
    /// The latest proof that the checker has accepted, and whether it shows the property.
    proved: Option<(proof::Flowpipes, bool)>,
    run: Option<Counterexample>,
}

pub(crate) fn analyze(task: &Task) -> Outcome {
    analyze_within(task, if task.goal == Goal::Invariants { ATTEMPTS_AT_COVER } else { ATTEMPTS }, MAX_WORK)
}

fn analyze_within(task: &Task, max_attempts: u32, max_work: u64) -> Outcome {
    let (model, covers) = (task.model, task.goal == Goal::Invariants);
    let variables = if covers { (0..model.dimension()).collect() } else { cone_of_influence(model) };
    let mut search =
        Search { task, variables, attempts: 0, work: 0, gave_up: GaveUp::default(), proved: None, run: None };
    let stop = search.run(max_attempts, max_work).err();
    let Search { attempts, work, mut gave_up, proved, run, .. } = search;
    if let Some(stop) = &stop {
        gave_up.reason = if gave_up.reason.is_empty() {
            stop.to_string()
        } else {
            format!("{stop}; before that, {}", gave_up.reason)
        };
    }
    gave_up.stop.clone_from(&stop);
    Outcome {
        engine: Engine::Flowpipe,
        method: format!("template flowpipes, attempt {attempts}"),
        answer: match (run, &proved) {
            (Some(run), _) => Answer::Unsafe(run),
            (None, Some((_, true))) => Answer::Safe,
            _ => Answer::Unknown(gave_up),
        },
        invariant: proved.as_ref().filter(|_| covers).map(|proved| invariant(model, &proved.0)),
        partial: None,
        shortfall: None,
        polyhedra: None,
        at_horizon: None,
        evidence: match proved {
            Some((proof, _)) => Evidence::Deferred(Arc::new(move |_, _| Ok(Proof::Flowpipes(proof.clone())))),
            None => Evidence::Missing("the flowpipes did not close".into()),
        },
        stop,
        steps: work,
    }
}

impl Search<'_> {
    fn run(&mut self, max_attempts: u32, max_work: u64) -> Result<(), Stop> {
        let (model, budget, count) = (self.task.model, &self.task.budget, self.variables.len());
        if model.flows().any(|constraint| constraint.expr.as_linear().is_none()) {
            return Err(Stop::Unsupported("the flowpipe engine takes only affine flows".into()));
        }
        if count > MAX_VARIABLES {
            return Err(Stop::TooLarge(format!("flowpipes follow at most {MAX_VARIABLES} variables")));
        }
        let (covers, mut may_clip) = (self.task.goal == Goal::Invariants, model.dimension() <= MAX_FOR_CONES);
        let (mut graph, mut cache) = (Graph::new(model), Cache::new(model, self.variables.clone()));
        let mut effort = 0;
        while self.attempts < max_attempts && effort < MAX_EFFORT && self.work < max_work {
            let tuning = tuning(effort, count, covers, max_work - self.work);
            (self.attempts, effort) = (self.attempts + 1, effort + 1);
            budget.stage(format_args!("flowpipes, attempt {}", self.attempts));
            let mut pipes = Flowpipes::new(&mut cache, tuning, covers, budget);
            let is_closed = pipes.close(&mut graph);
            self.work += pipes.work;
            let (is_closed, (pools, runs)) = (is_closed?, pipes.statistics());
            budget.step(format_args!("attempt {}: {runs} flowpipes from {pools} sets", self.attempts));
            if is_closed {
                self.accept(pipes.export(&graph)?, pipes.failure.is_none())?;
            }
            let Some(failure) = &pipes.failure else {
                if !is_closed {
                    self.gave_up.reason =
                        format!("the flowpipes from {pools} sets had not closed after {runs} runs");
                    self.gave_up.advice = vec![BOUND_TIME.into()];
                }
                break;
            };
            self.gave_up = self.explain(&graph, failure);
            let time = failure.time;
            if pipes.fence(&graph)? {
                continue;
            }
            // With few variables, octagons and smaller cells do more than single directions.
            let learned = if count > 5 || self.attempts > 4 { pipes.learn(&mut graph)? } else { Vec::new() };
            if !covers && self.attempts.is_power_of_two() {
                let path =
                    pipes.path().into_iter().map(|location| graph.location(location).clone()).collect();
                self.run = self.unsafe_run(path, learned.last(), time);
                if self.run.is_some() {
                    break;
                }
            }
            if self.attempts >= 2
                && pipes.has_spread()
                && std::mem::take(&mut may_clip)
                && let Some(lemma) = self.cone_invariant()
            {
                cache = Cache::new(model, self.variables.clone()).clipped(lemma, budget);
                continue;
            }
            let cut = pipes.cut_cells();
            // With no cell to cut, only shorter steps are left.
            effort += if cut == 0 { per_level(count, covers) - 1 } else { 0 };
            budget.step(format_args!("refinement: {} interpolants, {cut} cells cut", learned.len()));
        }
        Ok(())
    }

    /// Looks for a real run along the path on which the proof failed.
    fn unsafe_run(
        &self,
        path: Vec<Location>,
        interpolant: Option<&proof::Direction>,
        time: f64,
    ) -> Option<Counterexample> {
        let direction = interpolant.map(|terms| {
            let mut dense = vec![0.0; self.task.model.dimension()];
            terms.iter().for_each(|&(position, weight)| dense[self.variables[position]] = weight);
            dense
        });
        let hint = Hint { path, direction, time: Some(time).filter(|time| time.is_normal()) };
        super::falsify::search(self.task.model, &[hint], Effort::Quick, &self.task.budget).run
    }

    /// The proof of a cone invariant, which clips the segments and bounds the tails.
    fn cone_invariant(&self) -> Option<Polyhedral> {
        let (model, settings) =
            (&Model { unsafe_states: None, ..self.task.model.clone() }, &Settings::default());
        let task =
            Task { model, settings, goal: Goal::Invariants, certify: true, budget: self.task.budget.clone() };
        let invariant = template::analyze(&task, Patience::Brief).invariant?;
        match farkas::certify(model, &invariant, &task.budget) {
            Ok(Proof::Polyhedral(proof)) => Some(proof),
            _ => None,
        }
    }

    /// Keeps a proof if the checker accepts it. Nothing else that the engine computes is trusted.
    fn accept(&mut self, proof: proof::Flowpipes, is_safe: bool) -> Result<(), Stop> {
        // The checker asks that the regions cover the nodes only if there are any.
        let has_regions = proof.nodes.iter().any(|node| matches!(node.kind, proof::Kind::Region));
        if self.task.goal == Goal::Invariants && !has_regions && !proof.nodes.is_empty() {
            return Err(Stop::Unsupported("the flowpipes gave no regions".into()));
        }
        let mut model: Model = self.task.model.clone();
        model.unsafe_states.take_if(|_| !is_safe);
        check::flowpipe::check(&model, &proof, &self.task.budget).map_err(|why| {
            why.stop()
                .cloned()
                .unwrap_or_else(|| Stop::Unsupported(format!("the checker refused the flowpipes: {why}")))
        })?;
        self.proved = Some((proof, is_safe));
        Ok(())
    }

    fn explain(&self, graph: &Graph, failure: &Failure) -> GaveUp {
        let (model, location) = (self.task.model, graph.location(failure.location));
        let shown = failure.overlap.iter().map(|band| (self.variables[band.direction], band));
        let ranges = shown.filter(|own| model.is_reported(own.0)).map(|(variable, band)| {
            let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value) + 0.0;
            format!("{} in [{}, {}]", model.variables[variable].name, short(band.lo), short(band.hi))
        });
        let ranges = ranges.collect::<Vec<_>>().join(", ");
        let detail = if ranges.is_empty() { ranges } else { format!(", with {ranges}") };
        let advice = vec![
            "look for an unsafe run near those states, or start from a smaller set".into(),
            BOUND_TIME.into(),
        ];
        let reason =
            format!("the flowpipes meet the unsafe set in {}{detail}", model.location_name(location));
        GaveUp { location: Some(location.clone()), reason, advice, ..GaveUp::default() }
    }
}
