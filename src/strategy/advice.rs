//! Advice on the horizon, which helps only some questions.

use super::GaveUp;
use crate::limits::Budget;
use crate::model::Model;
use crate::witness::{self, Sampling};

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
    let traces = witness::simulate(model, &sampling, budget);
    let mut steps = traces.iter().flat_map(|trace| &trace.stays).flat_map(|stay| stay.points.windows(2));
    traces.is_empty() || steps.any(|pair| pair[0].0 < pair[1].0 && pair[0].1 != pair[1].1)
}
