//! A run that ends in the unsafe set.
//!
//! Variables go by their index in the model. The clock that a horizon adds is never stored, so the
//! same run can be checked under any horizon.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::trusted::check::names::LocationName;
use crate::trusted::check::sparse::energy::Energy;
use crate::trusted::model::{Constraint, Location, Model, Move};
use crate::trusted::number::Number;

/// A start state, and the choices that lead from it to an unsafe state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Run {
    #[serde(rename = "place")]
    pub location: LocationName,
    pub start: Vec<Number>,
    /// The variables for which `start` is only near the true value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub roots: Vec<Root>,
    pub steps: Vec<Step>,
    /// Set for a run of one large linear system.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub integration: Option<Integration>,
}

/// How to follow flows by sparse products: the energy that bounds the error, and the longest step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Integration {
    pub energy: Energy,
    pub longest: f64,
}

/// One unknown and one equation of a square system, whose solution is part of a run's start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Root {
    pub variable: usize,
    /// How far the solution may be from the variable's number in `start`.
    pub radius: Number,
    pub equation: Border,
    /// The variable's row of a rough inverse of the system's Jacobian: a weight for each equation.
    pub weights: Vec<Number>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Step {
    /// Every variable moves in a straight line.
    Dwell { time: Number, rates: Vec<Number> },
    /// Free variables take new values at once.
    Choose(Vec<(usize, Number)>),
    /// The run follows the flow for `time`, and then for the instant that it takes to reach `border`.
    /// Inputs hold their values meanwhile.
    Flow {
        time: Number,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pins: Vec<Pin>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        border: Option<Border>,
    },
    /// A variable that neither the reset nor a pin decides keeps its value.
    Jump {
        edges: Vec<Edge>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pins: Vec<Pin>,
    },
}

/// One component's part in a jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Edge {
    pub component: usize,
    pub transition: usize,
    pub disjunct: usize,
}

impl From<&Move> for Edge {
    fn from(&Move { component, transition, disjunct }: &Move) -> Self {
        Self { component, transition, disjunct }
    }
}

/// A choice that a flow or a reset leaves open.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Pin {
    /// The value of a free variable during a flow.
    Input(usize, Number),
    /// The derivative of a variable during a flow, or its value after a jump.
    Primed(usize, Number),
    /// The amount by which an inequality of the flow or of the reset holds.
    Slack(usize, Number),
}

/// The states where one of the model's constraints holds as an equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Border {
    Initial { set: usize, constraint: usize },
    Invariant { component: usize, location: usize, constraint: usize },
    Guard { edge: Edge, constraint: usize },
    Unsafe { set: usize, constraint: usize },
}

impl Border {
    pub fn constraint(self, model: &Model) -> Option<&Constraint> {
        match self {
            Self::Initial { set, constraint } => model.initial.get(set)?.constraints.get(constraint),
            Self::Invariant { component, location, constraint } => {
                model.components.get(component)?.locations.get(location)?.invariant.get(constraint)
            }
            Self::Guard { edge, constraint } => {
                let transition = model.components.get(edge.component)?.transitions.get(edge.transition)?;
                transition.guard.get(edge.disjunct)?.get(constraint)
            }
            Self::Unsafe { set, constraint } => {
                model.unsafe_states.as_ref()?.get(set)?.constraints.get(constraint)
            }
        }
    }
}

impl Run {
    /// Whether it says something that a certificate of format 1 cannot.
    pub fn needs_format_2(&self) -> bool {
        !self.roots.is_empty() || self.integration.is_some()
    }
}

/// A number in the table of a run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reading {
    Exact(Number),
    /// It lies between these two.
    Within(f64, f64),
}

impl Reading {
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Exact(number) => number.to_f64(),
            Self::Within(low, high) => low.midpoint(*high),
        }
    }
}

impl fmt::Display for Reading {
    /// A short exact number as it is, any other as `~` and six digits.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Exact(number) = self
            && number.to_string().len() <= 12
        {
            return number.fmt(f);
        }
        let rounded: f64 = format!("{:.5e}", self.to_f64()).parse().unwrap_or(f64::NAN);
        let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
        f.pad(&if is_plain { format!("~{rounded}") } else { format!("~{rounded:e}") })
    }
}

/// A run that the checker has accepted, with the states that it found on the way. They are kept
/// because a limit may leave no time to find them again.
#[derive(Clone, Debug)]
pub(crate) struct Counterexample {
    pub run: Run,
    /// The first state and the one after each step.
    pub rows: Vec<Row>,
}

/// A state of a run: the first, or the one after a step.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub time: Reading,
    pub location: Location,
    /// A value for each variable of the model, with inputs.
    pub state: Vec<Reading>,
    /// The jump that led here, if one did.
    pub moves: Option<Vec<Move>>,
}

impl Row {
    /// The jump that led here in words, such as `go: off -> on`. Empty if none did.
    pub fn transition(&self, model: &Model) -> String {
        let moves = self.moves.as_deref().unwrap_or_default();
        let label = moves.first().and_then(|first| model.transition(first).label);
        let parts = moves.iter().map(|part| {
            let (component, transition) = (&model.components[part.component], model.transition(part));
            let [from, to] = [transition.from, transition.to].map(|l| &component.locations[l].name);
            let owner = if model.is_network() { format!("{} ", component.name) } else { String::new() };
            format!("{owner}{from} -> {to}")
        });
        let label = label.map_or(String::new(), |label| format!("{}: ", model.labels[label]));
        label + &parts.collect::<Vec<_>>().join(", ")
    }
}
