//! Which settings are compared, and how their invariants are ordered.

use std::collections::BTreeSet;
use std::fmt;

use malachite_base::num::arithmetic::traits::Pow;

use super::conclusion::Conclusion;
use super::domain::search;
use super::search::Start;
use super::tuning::COMPARED_VERDICT;
use crate::engine::{self, Task};
use crate::sets::{Inclusion, Normal, Piece, Side, Span, States};
use crate::settings::{Engine, Settings};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Class, Location, Model, Symbol};
use crate::trusted::number::{Number, Rational, RationalExt};

/// The last stages of the default ladder, in units of the flow's own rate.
const LADDER: [u8; 4] = [1, 2, 4, 8];

/// How the left of two invariants relates to the right one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// The left one holds strictly more states.
    Weaker,
    /// The left one holds strictly fewer states.
    Stronger,
    /// They hold the same states.
    Equal,
    /// Each holds a state that the other does not.
    Incomparable,
    /// A limit, or a polynomial constraint, left the question open.
    Unknown,
}

impl Order {
    /// The order, given whether each side has a state of its own.
    fn of(left: Option<bool>, right: Option<bool>) -> Self {
        match (left, right) {
            (Some(true), Some(false)) => Self::Weaker,
            (Some(false), Some(true)) => Self::Stronger,
            (Some(false), Some(false)) => Self::Equal,
            (Some(true), Some(true)) => Self::Incomparable,
            _ => Self::Unknown,
        }
    }

    /// How the right one relates to the left one.
    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Weaker => Self::Stronger,
            Self::Stronger => Self::Weaker,
            other => other,
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Weaker => "weaker",
            Self::Stronger => "stronger",
            Self::Equal => "equal",
            Self::Incomparable => "incomparable",
            Self::Unknown => "unknown",
        })
    }
}

/// A state that one union holds and the other does not.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub state: Vec<Rational>,
    /// A constraint that the whole other union meets and the state breaks, if one is at hand.
    pub constraint: Option<(Normal, Span)>,
}

/// What the left and the right union have of their own in one location.
#[derive(Clone, Debug)]
pub(crate) struct Local {
    /// `None` stands for the locations that neither invariant lists.
    pub location: Option<Location>,
    pub own: [Option<Difference>; 2],
    /// For each side, whether it is known if it has a state of its own.
    decided: [bool; 2],
}

impl Local {
    pub fn order(&self) -> Order {
        overall(std::slice::from_ref(self))
    }
}

/// The order over all of these locations.
pub(crate) fn overall(locations: &[Local]) -> Order {
    let has_own = |side: usize| {
        let found = locations.iter().any(|local| local.own[side].is_some());
        (found || locations.iter().all(|local| local.decided[side])).then_some(found)
    };
    Order::of(has_own(0), has_own(1))
}

/// Compares two invariants in each location that either of them lists.
pub(crate) fn relate(sides: [&States; 2], dimension: usize, budget: &Budget) -> Vec<Local> {
    let local = |location: Option<&Location>, unions: [&[Piece]; 2]| {
        let found = [0, 1].map(|side| excess(unions[side], unions[1 - side], dimension, budget));
        Local {
            location: location.cloned(),
            decided: found.each_ref().map(|found| found.1),
            own: found.map(|found| found.0),
        }
    };
    let locations: BTreeSet<_> = sides.iter().flat_map(|states| states.locations.keys()).collect();
    let listed =
        locations.into_iter().map(|location| local(Some(location), sides.map(|states| states.at(location))));
    let others = sides.map(|states| &states.elsewhere[..]);
    listed.chain(others.iter().any(|union| !union.is_empty()).then(|| local(None, others))).collect()
}

/// A state of `union` outside `other`, and whether that question was decided.
fn excess(union: &[Piece], other: &[Piece], dimension: usize, budget: &Budget) -> (Option<Difference>, bool) {
    let mut decided = true;
    for piece in union {
        match piece.within(other, dimension, budget) {
            Ok(Inclusion::Holds) => {}
            Ok(Inclusion::Fails(state)) => {
                return (Some(Difference { constraint: broken(other, &state), state }), true);
            }
            Ok(Inclusion::Open) => decided = false,
            Err(_) => return (None, false),
        }
    }
    (None, decided)
}

/// A halfspace that holds every piece of `union` but not `state`.
fn broken(union: &[Piece], state: &[Rational]) -> Option<(Normal, Span)> {
    let mut hull = union.first()?.clone();
    union.iter().for_each(|piece| hull.join(piece));
    hull.slabs.into_iter().find_map(|(normal, span)| {
        let value = Span::point(normal.at(state));
        let side =
            Side::BOTH.into_iter().find(|side| side.looseness(value.end(*side), span.end(*side)).is_gt())?;
        Some((normal, Span::up_to(side, span.end(side)?.clone())))
    })
}

/// What `verify` answers to `task`, if that takes modest work.
pub(crate) fn verdict(task: &Task, engines: &[&'static dyn engine::Engine]) -> Conclusion {
    Conclusion::new(
        task,
        engines,
        search(task, engines, Start { work: Some(COMPARED_VERDICT), ..Start::default() }),
    )
}

fn schedule(factors: Vec<Number>) -> Settings {
    Settings { lambda: Some(factors), ..Settings::default() }
}

/// What is compared when the user names nothing: rising scale factors, or for a nonlinear model the
/// engines and degrees that take it.
pub(crate) fn ladder(model: &Model) -> Vec<(String, Settings)> {
    let engine = |engine, degree| Settings { engine: Some(engine), degree, ..Settings::default() };
    let taylor = ("taylor".to_owned(), engine(Engine::Taylor, None));
    match model.class() {
        Class::ConstantRate | Class::Affine => {
            let rate = rate(model);
            let last_stages = LADDER.iter().map(|rung| Some(Number(&rate * Rational::from(*rung))));
            let rung = |last: Option<Number>| {
                let factors: Vec<_> = [Number::from(0)].into_iter().chain(last).collect();
                (Vec::from_iter(factors.iter().map(Number::to_string)).join(","), schedule(factors))
            };
            [None].into_iter().chain(last_stages).map(rung).collect()
        }
        Class::Polynomial => {
            let cones = [2, 4].map(|degree| (format!("degree {degree}"), engine(Engine::Cone, Some(degree))));
            cones.into_iter().chain([taylor]).collect()
        }
        Class::Nonpolynomial => vec![taylor],
    }
}

/// The power of ten nearest to the largest weight of a variable in its own derivative, or failing
/// that in any derivative.
fn rate(model: &Model) -> Rational {
    let (mut own, mut any) = (0.0f64, 0.0f64);
    for (variable, side, _) in model.flows().filter_map(|constraint| constraint.solved_for_primed()) {
        for (symbol, weight) in side.as_linear().map_or(&[][..], |linear| linear.terms()) {
            let largest = if *symbol == Symbol::Value(variable) { &mut own } else { &mut any };
            *largest = largest.max(weight.to_f64().abs());
        }
    }
    let size = [own, any].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
    Rational::from(10u8).pow(size.log10().round() as i64)
}
