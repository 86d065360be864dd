//! Shares out the effort for a verdict, and says when it is spent.

use super::attempt::{Attempt, Obstacle, Verdict};
use super::reach::Explorer;
use super::tuning::{PATIENCE, PATIENCE_FACTOR};
use crate::engine::advice::BOUND_TIME;
use crate::engine::outcome::{Answer, Evidence, GaveUp, Outcome};
use crate::engine::task::Task;
use crate::trusted::limits::Stop;
use crate::trusted::model::Model;

pub(super) fn decide(task: &Task, explorer: &mut Explorer, second: u64) -> Outcome {
    let mut attempt = Attempt::new(task, false);
    let verdict = refine(task, explorer, &mut attempt, second);
    outcome(task.model, attempt, verdict)
}

/// Refines from the locations alone. Without their variables, components may reach far more locations
/// than they do with them, so an attempt with all variables gets a turn whenever that takes long.
fn refine(task: &Task, explorer: &mut Explorer, attempt: &mut Attempt, second: u64) -> Result<Verdict, Stop> {
    let (mut concrete, mut turn) = (Some(Attempt::new(task, true)), second / 2);
    let (began, mut last) = (explorer.space.sets.effort(), u64::MAX);
    let mut end_of_turn = began + turn;
    loop {
        let sets = &mut explorer.space.sets;
        let now = sets.effort();
        if attempt.has_lists() && last == u64::MAX {
            last = now + (PATIENCE * second).max(PATIENCE_FACTOR * (now - began));
        }
        concrete.take_if(|_| attempt.tracks_all());
        sets.allow(if concrete.is_some() { last.min(end_of_turn) } else { last }.saturating_sub(now));
        match attempt.advance(explorer).transpose() {
            None => continue,
            Some(Err(Stop::TooLarge(_))) if explorer.space.sets.is_exhausted() => {}
            Some(verdict) => return verdict,
        }
        let (Some(other), true) = (&mut concrete, explorer.space.sets.effort() < last) else {
            return Ok(Verdict::Stuck(Obstacle::Divergence));
        };
        explorer.space.sets.allow(turn / 2);
        match std::iter::repeat_with(|| other.advance(explorer)).find_map(Result::transpose) {
            Some(Ok(Verdict::Stuck(_))) => concrete = None,
            Some(Ok(verdict)) => {
                std::mem::swap(attempt, other);
                return Ok(verdict);
            }
            _ if !explorer.space.sets.is_exhausted() => concrete = None,
            _ => {}
        }
        turn = turn.saturating_mul(4);
        end_of_turn = explorer.space.sets.effort().saturating_add(turn);
    }
}

fn outcome(model: &Model, attempt: Attempt, verdict: Result<Verdict, Stop>) -> Outcome {
    let blank = blank(&attempt.method(), attempt.steps);
    let (stop, (cause, advice)) = match verdict {
        Ok(Verdict::Safe(invariant)) => {
            return Outcome { answer: Answer::Safe, invariant, evidence: Evidence::Inductive, ..blank };
        }
        Ok(Verdict::SafeWithin(invariant)) => {
            return Outcome { answer: Answer::Safe, evidence: Evidence::Counted(invariant), ..blank };
        }
        Ok(Verdict::Unsafe(run)) => {
            let evidence = Evidence::Missing("the model is unsafe".into());
            return Outcome { answer: Answer::Unsafe(run), evidence, ..blank };
        }
        Ok(Verdict::Stuck(obstacle)) => (None, explain(obstacle)),
        Err(stop) => (Some(stop.clone()), (stop.to_string(), None)),
    };
    let met = attempt
        .location
        .iter()
        .map(|location| format!("; the sets of `{}` meet the unsafe set", model.location_name(location)));
    let gave_up = GaveUp {
        stop: stop.clone(),
        reason: cause.clone() + &met.collect::<String>(),
        location: attempt.location,
        advice: advice.into_iter().map(String::from).collect(),
        ..GaveUp::default()
    };
    Outcome { answer: Answer::Unknown(gave_up), stop, evidence: Evidence::Missing(cause), ..blank }
}

/// The cause in words, and what to try.
fn explain(obstacle: Obstacle) -> (String, Option<&'static str>) {
    match obstacle {
        Obstacle::Divergence => (
            "the exact iteration does not come to an end, and merging its sets is too coarse".into(),
            Some(BOUND_TIME),
        ),
        Obstacle::SingleHulls => (
            "one polyhedron for each location is too coarse".into(),
            Some("leave out `regions = \"hull\"`, so that sets are kept apart where that matters"),
        ),
        Obstacle::Uncontrolled => (
            "the unsafe set is reached only if a jump changes a variable that no component controls".into(),
            Some("say in the model whether such a jump keeps the variable or assigns it"),
        ),
        Obstacle::Fault(cause) => (format!("{cause}; this is a fault in elapse, so please report it"), None),
    }
}

/// An outcome that has neither a result nor a reason for that yet.
pub(super) fn blank(method: &str, steps: u64) -> Outcome {
    let method = format!("constant rates, {method}");
    Outcome { method, steps, stop: None, ..Outcome::stopped(Stop::Interrupted) }
}
