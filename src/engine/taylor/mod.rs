//! The Taylor-model engine: attempts of growing accuracy, and the words for how they ended.

mod elapse;
mod reach;
#[cfg(test)]
mod tests;
mod tuning;

use super::advice::{BOUND_TIME, shorten_time};
use super::graph::Graph;
use super::influence;
use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::Patience;
use super::task::{Engine, Share, Unsupported};
use super::task::{Goal, Task};
use crate::settings::{self};
use crate::trusted::check::Proof;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::Class;
use crate::trusted::model::Model;
use crate::trusted::taylor::tuning::MAX_VARIABLES;
use elapse::Failure;
use reach::{Attempt, Contact, Ending};
use tuning::Accuracy;

/// Flowpipes of Taylor models, for any flow.
pub(crate) struct TaylorModels;

impl Engine for TaylorModels {
    fn name(&self) -> &'static str {
        "Taylor models"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Taylor
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match (task.goal, task.model.class()) {
            _ if task.model.dimension() > MAX_VARIABLES => {
                Err(format!("Taylor models take at most {MAX_VARIABLES} variables"))
            }
            (Goal::Lemma, _) => Err(String::new()),
            (_, Class::ConstantRate) | (Goal::Invariants, Class::Affine) => Ok(Share::Minor),
            (Goal::Invariants, _) if task.model.horizon.is_some() => Ok(Share::Major),
            _ => Ok(Share::Fair),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task)
    }
}

fn analyze(task: &Task) -> Outcome {
    let duration = influence::duration(task.model);
    let mut graph = Graph::new(task.model);
    let attempt = |graph: &mut _, level| {
        let accuracy = Accuracy { duration, ..Accuracy::level(level) };
        task.budget.stage(format_args!("{}", method(&accuracy)));
        Attempt::run(graph, accuracy, task.goal == Goal::Invariants, &task.budget)
    };
    let (mut best, mut best_level) = (attempt(&mut graph, 0), 0);
    let (mut steps, mut work, mut stop) = (best.steps, best.work, best.stop.clone());
    let mut idle = 0;
    let is_brief = task.patience == Patience::Brief && task.goal == Goal::Verdict;
    for level in 1..if is_brief { 2 } else { Accuracy::LEVELS } {
        if stop.is_some() || work > tuning::HEAVY_WORK || !is_worth_more(task, &best, level, idle) {
            break;
        }
        let next = attempt(&mut graph, level);
        (steps, work, stop) = (steps + next.steps, next.work, next.stop.clone());
        idle = if reach(&next) > tuning::MIN_GAIN * reach(&best) { 0 } else { idle + 1 };
        let merit = |attempt: &Attempt| (attempt.is_complete(), holds_until(attempt));
        if merit(&next) >= merit(&best) {
            (best, best_level) = (next, level);
        }
    }
    let answer = match gave_up(task.model, &graph, &best) {
        Some(gave_up) => Answer::Unknown(GaveUp { stop: stop.clone(), ..gave_up }),
        None => Answer::Safe,
    };
    let has_partial = !best.is_complete() && holds_until(&best) > 0.0;
    Outcome {
        method: method(&Accuracy::level(best_level)),
        answer,
        invariant: best.is_complete().then(|| best.cover(&graph)),
        partial: has_partial.then(|| best.cover(&graph)),
        polyhedra: None,
        at_horizon: best.at_horizon(),
        evidence: match best.is_complete() {
            true => Evidence::Proposed(Proof::Taylor(best.into_proof(&graph))),
            false => Evidence::Missing("the flowpipes did not close".into()),
        },
        stop,
        steps,
    }
}

fn method(accuracy: &Accuracy) -> String {
    format!(
        "Taylor models of order {} in time and up to {} in the initial state",
        accuracy.precision.order, accuracy.precision.degree
    )
}

/// The time up to which the attempt followed every run.
fn reach(attempt: &Attempt) -> f64 {
    attempt.ending.as_ref().map_or(f64::INFINITY, |ending| ending.time)
}

/// Before this time no run is unsafe, and the cover holds.
fn holds_until(attempt: &Attempt) -> f64 {
    attempt.contact.as_ref().map_or(f64::INFINITY, |contact| contact.time).min(reach(attempt))
}

/// `idle` counts the last attempts that got no further than the best one.
fn is_worth_more(task: &Task, best: &Attempt, level: usize, idle: usize) -> bool {
    let is_open =
        best.contact.as_ref().is_some_and(|contact| !contact.is_sure && contact.time <= reach(best));
    let is_refuted = best.contact.as_ref().is_some_and(|contact| contact.is_sure);
    match best.ending.as_ref().map(|ending| &ending.failure) {
        _ if is_open => true,
        _ if is_refuted && task.goal == Goal::Verdict => false,
        Some(Failure::Unbounded(_)) => false,
        Some(Failure::Exhausted) => level < 2,
        Some(Failure::Wide) => idle < 2,
        Some(_) => idle < 1,
        None => {
            task.goal == Goal::Invariants && best.is_coarse && level < 3 && best.work < tuning::MODEST_WORK
        }
    }
}

/// A time with four significant digits that lies before `time`.
fn just_before(time: f64) -> Option<f64> {
    let text = |time: f64| format!("{time:.3e}").parse::<f64>().ok();
    [0.0, 1e-4, 3e-4, 1e-3]
        .into_iter()
        .filter_map(|cut| text(time * (1.0 - cut)))
        .find(|t| 0.0 < *t && t.next_up() < time)
}

fn gave_up(model: &Model, graph: &Graph, attempt: &Attempt) -> Option<GaveUp> {
    let holds_until = just_before(holds_until(attempt));
    let when = holds_until.map_or("at the start".into(), |time| format!("after time {time}"));
    let location = |id| model.location_name(graph.location(id));
    let mut gave_up = match (&attempt.contact, &attempt.ending) {
        (Some(contact), ending)
            if contact.is_sure || ending.as_ref().is_none_or(|e| contact.time <= e.time) =>
        {
            GaveUp {
                location: Some(graph.location(contact.location).clone()),
                ..touched(model, contact, &location(contact.location), &when)
            }
        }
        (_, ending) => ending.as_ref().map(|ending| {
            let prefix = ending.location.map_or(String::new(), |id| format!("in `{}`, ", location(id)));
            ended(model, ending, &(prefix + &when), holds_until)
        })?,
    };
    if let Some(variable) = attempt.unbounded_rate() {
        let name = &model.variables[variable].name;
        gave_up.advice.insert(
            0,
            format!("bound the derivative of `{name}` on both sides; without that it may take any value"),
        );
    }
    Some(GaveUp { holds_until, ..gave_up })
}

fn touched(model: &Model, contact: &Contact, location: &str, when: &str) -> GaveUp {
    let shown =
        (0..model.dimension()).filter(|v| model.is_reported(*v) && contact.bounds[*v] != Interval::ENTIRE);
    let near: Vec<_> = shown
        .take(4)
        .map(|v| format!("{} = {:.4}", model.variables[v].name, contact.bounds[v].middle()))
        .collect();
    let near = if near.is_empty() { String::new() } else { format!(", near {}", near.join(", ")) };
    let (verb, advice) = match contact.is_sure {
        true => {
            ("enters", "the property is probably false; `elapse plot` shows the flowpipe with sample runs")
        }
        false => ("touches", "start from a smaller set, or give the property more margin"),
    };
    let reason = format!("the flowpipe {verb} the unsafe set in `{location}` {when}{near}");
    GaveUp { reason, advice: vec![advice.into()], ..GaveUp::default() }
}

fn ended(model: &Model, ending: &Ending, occasion: &str, holds_until: Option<f64>) -> GaveUp {
    let (cause, advice) = match &ending.failure {
        Failure::Stopped(stop) => (stop.to_string(), None),
        Failure::Singular(function) => {
            let singularity = function.definition().singularity.as_ref();
            let cause = singularity.map_or("a function may be undefined", |own| own.warning);
            (cause.into(), Some("keep the runs away from there with an invariant".into()))
        }
        Failure::Unbounded(variable) => {
            let name = &model.variables[*variable].name;
            (
                format!("the flow depends on `{name}`, which is unbounded"),
                Some(format!("bound `{name}` in the initial set or the invariant")),
            )
        }
        Failure::BlowUp => {
            ("the states grow too fast to follow, and may blow up in finite time".into(), None)
        }
        Failure::Wide => (
            "the enclosure has grown too wide for a step to be validated".into(),
            Some("start from a smaller set".into()),
        ),
        Failure::Exhausted if model.horizon.is_none() => {
            ("the flowpipes have reached no fixed point".into(), Some(BOUND_TIME.into()))
        }
        Failure::Exhausted => ("the allowance of steps and jumps is spent".into(), None),
    };
    let advice = advice.into_iter().chain(shorten_time(model, holds_until)).collect();
    GaveUp { reason: format!("{occasion}, {cause}"), advice, ..GaveUp::default() }
}
