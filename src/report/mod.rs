//! Results as text, JSON, SVG and HTML.

mod certificate;
mod chain;
pub(crate) mod comparison;
mod diagnostic;
pub(crate) mod files;
pub(crate) mod formula;
pub(crate) mod html;
pub(crate) mod info;
pub(crate) mod json;
pub(crate) mod number;
mod palette;
pub(crate) mod plot;
mod ranges;
mod regions;
pub(crate) mod results;
mod run;
pub(crate) mod samples;
mod table;
pub(crate) mod text;
mod written;

use crate::engine::GaveUp;
use crate::sets::{Piece, Side, States};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Location, Model, Symbol};
use crate::trusted::number::{Number, Rational};
pub(crate) use palette::{Palette, Tone, harmless};

/// The index and name of each variable that reports show.
pub(crate) fn reported(model: &Model) -> impl Iterator<Item = (usize, &str)> {
    let variables = model.variables.iter().enumerate().filter(|(index, _)| model.is_reported(*index));
    variables.map(|(index, variable)| (index, variable.name.as_str()))
}

/// Whether the unsafe set speaks of `variable`.
fn is_in_property(model: &Model, variable: usize) -> bool {
    let mut constraints = model.unsafe_states.iter().flatten().flat_map(|set| &set.constraints);
    constraints.any(|constraint| constraint.expr.mentions(|symbol| symbol == Symbol::Value(variable)))
}

/// Each location's name with its pieces. `*` has no location, and stands for all that are not listed.
pub(crate) fn named<'a>(
    model: &'a Model,
    states: &'a States,
) -> impl Iterator<Item = (String, Option<&'a Location>, &'a [Piece])> {
    let listed = states
        .locations
        .iter()
        .map(|(location, pieces)| (model.location_name(location), Some(location), &pieces[..]));
    listed.chain((!states.elsewhere.is_empty()).then(|| ("*".into(), None, &states.elsewhere[..])))
}

/// A short number that is no later than `time`.
pub(crate) fn time_reached(time: f64) -> Option<Number> {
    number::outward(&Rational::try_from(time).ok()?, Side::Low).parse().ok()
}

/// The runs of which a claim speaks, such as `up to time 7, within 3 jumps`.
pub(crate) fn scope(horizon: Option<&Number>, jump_limit: Option<usize>) -> String {
    let time = horizon.map(|horizon| format!("up to time {}", number::exact(&horizon.0)));
    match (time, jump_limit.map(|limit| number::count(limit, "jump"))) {
        (None, None) => "for all time".into(),
        (Some(time), None) => time,
        (None, Some(jumps)) => format!("within {jumps}"),
        (Some(time), Some(jumps)) => format!("{time}, within {jumps}"),
    }
}

/// The engine's advice, after ours on the limit that it met.
pub(crate) fn advice(gave_up: &GaveUp) -> Vec<String> {
    let raise = match gave_up.stop {
        Some(Stop::Time) => Some(("--timeout", "allow more time with `--timeout SECONDS`")),
        Some(Stop::Memory) => Some(("--memory", "allow more memory with `--memory SIZE`")),
        _ => None,
    };
    let raise = raise.filter(|(flag, _)| !gave_up.advice.iter().any(|line| line.contains(flag)));
    raise.map(|(_, line)| line.to_owned()).into_iter().chain(gave_up.advice.iter().cloned()).collect()
}
