//! Reasons and advice that several engines give.

use super::outcome::GaveUp;
use super::task::Task;
use crate::settings::{Engine, Settings};
use crate::simulate::{self, Sampling};
use crate::trusted::limits::Budget;
use crate::trusted::limits::Stop;
use crate::trusted::model::Location;
use crate::trusted::model::Model;

/// An engine offers this when its work would end in bounded time. [`fit`] decides whether it is shown.
pub(super) const BOUND_TIME: &str = "ask about a bounded time with `--horizon`";

/// The advice to ask no more than has been proved, if anything has.
pub(super) fn shorten_time(model: &Model, holds_until: Option<f64>) -> Option<String> {
    holds_until.map(|time| match model.horizon {
        Some(_) => format!("shorten the horizon to {time}"),
        None => format!("ask about a bounded time with `--horizon {time}`"),
    })
}

/// Drops the advice that cannot help with `model`.
pub(crate) fn fit(gave_up: &mut GaveUp, model: &Model, budget: &Budget) {
    let has_value = gave_up.advice.iter().any(|line| line != BOUND_TIME && line.contains("`--horizon "));
    let is_useless = || has_value || model.horizon.is_some() || !takes_time(model, budget);
    gave_up.advice.retain(|line| line != BOUND_TIME || !is_useless());
}

/// Whether anything changes while time passes. Otherwise a horizon leaves every state reachable.
fn takes_time(model: &Model, budget: &Budget) -> bool {
    let sampling = Sampling { runs: 8, jumps: 16, points: 200, ..Sampling::default() };
    let traces = simulate::simulate(model, &sampling, budget);
    let mut steps = traces.iter().flat_map(|trace| &trace.arcs).flat_map(|arc| arc.points.windows(2));
    traces.is_empty() || steps.any(|pair| pair[0].0 < pair[1].0 && pair[0].1 != pair[1].1)
}

/// Why the cone engines refuse a nonlinear model.
pub(super) fn nonlinear(settings: &Settings) -> String {
    let who = if settings.is_prescribed() { "--exact and --lambda apply" } else { "polyhedral cones apply" };
    format!("the model is nonlinear, and {who} to affine models only")
}

/// What a cone engine says when its invariant meets the unsafe set in `location`, or it was stopped.
pub(super) fn cones_gave_up(task: &Task, location: Option<Location>, stop: Option<Stop>) -> GaveUp {
    let met = location.as_ref().map(|location| {
        format!("the invariant of `{}` meets the unsafe set", task.model.location_name(location))
    });
    let reason = stop.iter().map(Stop::to_string).chain(met).collect::<Vec<_>>().join("; ");
    let settings = task.settings;
    let mut advice = Vec::new();
    if settings.is_prescribed() {
        advice
            .push("raise --lambda, or leave out --lambda and --exact so that they are chosen for you".into());
    } else if settings.engine == Some(Engine::Cone) {
        advice.push("leave out --engine, so that flowpipes are tried too".into());
    }
    GaveUp { stop, location, reason, advice, ..GaveUp::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_horizon_is_offered_only_if_there_is_none_and_time_changes_something() {
        let offers = |location: &str, more: &str| {
            let text = format!(
                "variables = ['x']\nlocations.m = {{ {location} }}\ninitial.m = 'x = 0'\n\
                 transitions = [{{ from = 'm', to = 'm', reset = 'x := x + 1' }}]\n{more}"
            );
            let mut gave_up = GaveUp { advice: vec![BOUND_TIME.into()], ..GaveUp::default() };
            fit(&mut gave_up, &crate::formats::parse_toml(&text).unwrap().model, &Budget::unlimited());
            !gave_up.advice.is_empty()
        };
        assert!(offers("flow = \"x' = 1\"", ""));
        assert!(!offers("flow = \"x' = 1\"", "analysis.horizon = 3"));
        assert!(!offers("flow = \"x' = 0\"", "") && !offers("urgent = true", ""));
    }
}
