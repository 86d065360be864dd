//! Flowpipes of template polyhedra for affine flows, refined from spurious paths.
//!
//! Time is cut into steps, and the states of each step are enclosed by powers of `exp(A h)`, so that
//! nothing wraps. What takes a jump is bounded in the directions of a template. If the result meets the
//! unsafe set, the next attempt has shorter steps, smaller cells, and the normals of halfspace
//! interpolants along the path, after Frehse, Giacobbe and Henzinger (CAV 2018).

mod elapse;
mod reach;
#[cfg(test)]
mod tests;
mod tuning;

use super::advice::BOUND_TIME;
use super::graph::Graph;
use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::{Engine, Goal, Hint, Patience, Share, Task, Unsupported};
use crate::settings;
use crate::trusted::check::Proof;
use crate::trusted::check::flowpipe::{MAX_VARIABLES, proof};
use crate::trusted::limits::Stop;
use crate::trusted::model::Class;
use crate::trusted::number::RationalExt;
use reach::{Cache, Failure, ReachMap, at_horizon, invariant};
use tuning::{ATTEMPTS, ATTEMPTS_AT_COVER, FEW_VARIABLES, MAX_EFFORT, MAX_WORK, per_level, precision};

struct Search<'a> {
    task: &'a Task<'a>,
    attempts: u32,
    work: u64,
    /// Why the latest attempt did not prove the property.
    gave_up: GaveUp,
    /// The latest proof, and whether it shows the property.
    proved: Option<(proof::Flowpipes, bool)>,
}

/// Flowpipes of template polyhedra, for affine flows.
pub(crate) struct TemplateFlowpipes;

impl Engine for TemplateFlowpipes {
    fn name(&self) -> &'static str {
        "flowpipes"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Flowpipe
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        if task.model.flows().any(|constraint| constraint.expr.as_linear().is_none()) {
            return Err("the flow is nonlinear, and flowpipes of polyhedra take affine flows only".into());
        }
        // Over a bounded time, flowpipes give far tighter sets than an invariant of the flow.
        Ok(match (task.goal, task.model.class()) {
            (Goal::Invariants, Class::Affine) if task.model.horizon.is_some() => Share::Major,
            (Goal::Lemma, _) | (_, Class::ConstantRate) => Share::Minor,
            _ => Share::Fair,
        })
    }

    fn run(&self, task: &Task) -> Outcome {
        let work = if task.patience == Patience::Full || task.goal == Goal::Invariants {
            MAX_WORK
        } else {
            MAX_WORK / 8
        };
        analyze_within(task, if task.wants_cover() { ATTEMPTS_AT_COVER } else { ATTEMPTS }, work)
    }
}

fn analyze_within(task: &Task, max_attempts: u32, max_work: u64) -> Outcome {
    let mut search = Search { task, attempts: 0, work: 0, gave_up: GaveUp::default(), proved: None };
    let stop = search.run(max_attempts, max_work).err();
    let Search { work, mut gave_up, proved, .. } = search;
    if let Some(stop) = &stop {
        gave_up.reason =
            if gave_up.reason.is_empty() { stop.to_string() } else { format!("{stop}; {}", gave_up.reason) };
    }
    gave_up.stop.clone_from(&stop);
    Outcome {
        method: "template flowpipes".into(),
        answer: if matches!(proved, Some((_, true))) { Answer::Safe } else { Answer::Unknown(gave_up) },
        invariant: proved
            .as_ref()
            .filter(|_| task.wants_cover())
            .and_then(|proved| invariant(task.model, &proved.0)),
        partial: None,
        polyhedra: None,
        at_horizon: proved.as_ref().and_then(|proved| at_horizon(task.model, &proved.0)),
        evidence: match proved {
            Some((proof, _)) => Evidence::Proposed(Proof::Flowpipes(proof)),
            None => Evidence::Missing("the flowpipes did not close".into()),
        },
        stop,
        steps: work,
    }
}

impl Search<'_> {
    fn run(&mut self, max_attempts: u32, max_work: u64) -> Result<(), Stop> {
        let (model, budget, count) = (self.task.model, &self.task.budget, self.task.model.dimension());
        if count > MAX_VARIABLES {
            return Err(Stop::TooLarge(format!("flowpipes follow at most {MAX_VARIABLES} variables")));
        }
        let (covers, mut graph, mut cache) = (self.task.wants_cover(), Graph::new(model), Cache::new(model));
        let mut effort = 0;
        while self.attempts < max_attempts && effort < MAX_EFFORT && self.work < max_work {
            let mut precision = precision(effort, count, covers, max_work - self.work);
            if self.task.goal == Goal::Invariants {
                precision = precision.shown(count, model.horizon.as_ref().map(RationalExt::to_f64));
            }
            (self.attempts, effort) = (self.attempts + 1, effort + 1);
            budget.stage(format_args!("flowpipes"));
            let mut map = ReachMap::new(&mut cache, precision, covers, budget);
            let is_closed = map.close(&mut graph);
            self.work += map.work;
            let (is_closed, (states, runs)) = (is_closed?, map.statistics());
            budget.step(format_args!("attempt {}: {runs} flowpipes from {states} sets", self.attempts));
            if is_closed {
                self.proved = Some((map.export(&graph)?, map.failure.is_none()));
            }
            let Some(failure) = &map.failure else {
                if !is_closed {
                    self.gave_up.reason = "the flowpipes have reached no fixed point".into();
                    self.gave_up.advice = vec![BOUND_TIME.into()];
                }
                break;
            };
            self.gave_up = self.explain(&graph, failure);
            let time = failure.time;
            if map.fence(&graph)? {
                continue;
            }
            let learned =
                if count > FEW_VARIABLES || self.attempts > 4 { map.learn(&mut graph)? } else { Vec::new() };
            if !covers && self.attempts.is_power_of_two() {
                let path = map.path().into_iter().map(|location| graph.location(location).clone()).collect();
                let time = Some(time).filter(|time| time.is_normal());
                (self.task.suggest)(Hint { path, direction: learned.last().cloned(), time });
            }
            let cut = map.cut_cells();
            // With no cell to cut, only shorter steps are left.
            effort += if cut == 0 { per_level(count, covers) - 1 } else { 0 };
            budget.step(format_args!("refinement: {} interpolants, {cut} cells cut", learned.len()));
        }
        Ok(())
    }

    fn explain(&self, graph: &Graph, failure: &Failure) -> GaveUp {
        let (model, location) = (self.task.model, graph.location(failure.location));
        let shown = failure.overlap.iter().map(|band| (band.direction, band));
        let ranges = shown.filter(|own| model.is_reported(own.0)).map(|(variable, band)| {
            let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value) + 0.0;
            format!("{} in [{}, {}]", model.variables[variable].name, short(band.lo), short(band.hi))
        });
        let ranges = ranges.collect::<Vec<_>>().join(", ");
        let detail = if ranges.is_empty() { ranges } else { format!(", with {ranges}") };
        let advice =
            vec!["start from a smaller set, or give the property more margin".into(), BOUND_TIME.into()];
        let reason =
            format!("the flowpipes meet the unsafe set in `{}`{detail}", model.location_name(location));
        GaveUp { location: Some(location.clone()), reason, advice, ..GaveUp::default() }
    }
}
