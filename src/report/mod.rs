//! Results as text, JSON, SVG and HTML.

pub(crate) mod comparison;
pub(crate) mod formula;
pub(crate) mod html;
pub(crate) mod info;
pub(crate) mod json;
pub(crate) mod number;
pub(crate) mod plot;
mod run;
mod table;
pub(crate) mod text;

use std::fmt::Display;

use crate::api::Verdict;
use crate::exact::{Number, Rational};
use crate::limits::Stop;
use crate::model::{Model, Place, Symbol};
use crate::states::{Piece, Side, States};
use crate::strategy::GaveUp;

#[derive(Clone, Copy)]
pub(crate) enum Tone {
    Good,
    Bad,
    Doubt,
    Heading,
}

impl From<Verdict> for Tone {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Safe => Self::Good,
            Verdict::Unsafe => Self::Bad,
            Verdict::Unknown => Self::Doubt,
        }
    }
}

/// Whether text is coloured for a terminal.
#[derive(Clone, Copy)]
pub(crate) struct Palette {
    pub colour: bool,
}

impl Palette {
    pub const PLAIN: Palette = Palette { colour: false };

    pub fn paint(self, tone: Tone, text: impl Display) -> String {
        let code = match tone {
            Tone::Good => "1;32",
            Tone::Bad => "1;31",
            Tone::Doubt => "1;33",
            Tone::Heading => "1",
        };
        let text = harmless(&text.to_string());
        if self.colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text }
    }
}

/// A user's text without the characters that steer a terminal or that XML forbids.
pub(crate) fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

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

/// Each place's name with its pieces. `*` has no place, and stands for all that are not listed.
pub(crate) fn named<'a>(
    model: &'a Model,
    states: &'a States,
) -> impl Iterator<Item = (String, Option<&'a Place>, &'a [Piece])> {
    let listed =
        states.places.iter().map(|(place, pieces)| (model.place_name(place), Some(place), &pieces[..]));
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
