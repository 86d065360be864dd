//! A cover of the reachable states.

use super::analysis::Analysis;
use super::verification::Verdict;
use crate::engine::{Answer, GaveUp};
use crate::report::{self, formula};
use crate::sets::{End, Piece, Ranges, Span, States};
use crate::trusted::model::Model;
use crate::trusted::number::{Number, Relation};
use std::fmt;

/// The result of [`Problem::invariants`]. `Display` gives the text of `elapse invariants --all`.
#[derive(Clone, Debug)]
pub struct Invariants {
    pub(crate) analysis: Analysis,
    pub(crate) answer: Answer,
    /// Over the reported variables.
    pub(crate) states: States,
    /// Over all variables and not tidied, for plots.
    pub(crate) whole: States,
    pub(crate) ranges: Ranges,
    /// For each variable, the lowest and the highest value on simulated runs.
    pub(crate) reached: Option<Vec<[f64; 2]>>,
    /// A time, and ranges that hold up to it, if `ranges` leaves a variable unbounded.
    pub(crate) bounded: Option<(Number, Vec<Span>)>,
    /// The range of each variable at the horizon, if the engine found one.
    pub(crate) at_horizon: Option<Vec<Span>>,
    /// Whether the sets say more than the locations' own invariants.
    pub(crate) proved: bool,
    /// The time up to which the sets hold, if that falls short of the model's horizon.
    pub(crate) holds_until: Option<Number>,
    /// Why the engines proved no more, if they fell short.
    pub(crate) gave_up: Option<GaveUp>,
    /// Whether text shows every facet, with every number in full.
    pub(crate) exact: bool,
}

impl Invariants {
    /// Each location's name, with the regions whose union holds its reachable states.
    ///
    /// A network lists only the combinations that it reaches. The name `*` stands for all that are
    /// not listed, which happens when nothing was proved of a large network.
    pub fn locations(&self) -> impl Iterator<Item = (String, Vec<Region<'_>>)> {
        let model = &*self.analysis.model;
        report::named(model, &self.states).map(move |(name, _, pieces)| {
            (name, pieces.iter().map(|piece| Region { model, piece }).collect())
        })
    }

    /// Bounds below and above a variable over all locations, `None` standing for no bound. There is
    /// no range if the model has no such variable or no reachable state.
    pub fn range(&self, variable: &str) -> Option<(Option<Number>, Option<Number>)> {
        let (index, _) = report::reported(&self.analysis.model).find(|(_, name)| *name == variable)?;
        let span = &self.ranges.overall.as_ref()?[index];
        let number = |end: &Option<End>| end.as_ref().map(|end| Number(end.value.clone()));
        Some((number(&span.low), number(&span.high)))
    }

    /// The lowest and the highest value of a variable on simulated runs. Up to rounding, its true range
    /// lies between these and [`Invariants::range`].
    pub fn reached(&self, variable: &str) -> Option<(f64, f64)> {
        let (index, _) = report::reported(&self.analysis.model).find(|(_, name)| *name == variable)?;
        self.reached.as_ref().map(|reached| reached[index].into())
    }

    /// The total time up to which the sets hold, or `None` if they hold for all time. It is less
    /// than the horizon asked for if the analysis got no further.
    pub fn horizon(&self) -> Option<Number> {
        self.holds_until.clone().or(self.analysis.horizon())
    }

    /// What this analysis has shown of the property, if the model has one.
    pub fn verdict(&self) -> Option<Verdict> {
        self.analysis.model.unsafe_states.as_ref().map(|_| Verdict::of(&self.answer))
    }

    /// The method, its limits and the certificate.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// Why the sets are less than was asked for, if they are.
    pub(crate) fn shortfall(&self) -> Option<String> {
        let reason = self.gave_up.as_ref().map(|own| own.reason.clone());
        let reason = reason.or_else(|| self.analysis.stop().map(ToString::to_string));
        reason.or_else(|| (!self.proved || self.holds_until.is_some()).then(|| "no cover was found".into()))
    }
}

/// A conjunction of constraints. `Display` gives it as an exact formula.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    model: &'a Model,
    piece: &'a Piece,
}

impl Region<'_> {
    /// The constraints. With none, the region is the whole space.
    pub fn constraints(&self) -> Vec<Constraint> {
        let constraints =
            formula::sums(self.model, self.piece).map(|(terms, constant, relation)| Constraint {
                terms: terms.into_iter().map(|(name, weight)| (name, Number(weight))).collect(),
                constant: Number(constant),
                relation,
            });
        constraints.collect()
    }
}

impl fmt::Display for Region<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&formula::Writer::new(self.model, true).piece(self.piece).join(" & "))
    }
}

impl fmt::Debug for Region<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// `Σ terms + constant  relation  0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    terms: Vec<(String, Number)>,
    constant: Number,
    relation: Relation,
}

impl Constraint {
    /// Each monomial, such as `x` or `x^2*y`, with its coefficient.
    pub fn terms(&self) -> &[(String, Number)] {
        &self.terms
    }

    /// The constant term.
    pub fn constant(&self) -> &Number {
        &self.constant
    }

    /// How the sum compares with zero.
    pub fn relation(&self) -> Relation {
        self.relation
    }
}
