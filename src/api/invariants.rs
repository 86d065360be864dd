//! A cover of the reachable states.

use std::fmt;

use super::analysis::Finished;
use super::{Analysis, Problem, Verdict};
use crate::exact::{Number, Relation};
use crate::limits::Budget;
use crate::model::Model;
use crate::report::{self, Palette, formula};
use crate::states::{End, Piece, Ranges, Span, States};
use crate::strategy::{self, Answer, Goal};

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
    /// The range of each variable at the horizon, if the engine found one.
    pub(crate) at_horizon: Option<Vec<Span>>,
    /// Whether the sets say more than the locations' own invariants.
    pub(crate) proved: bool,
    /// The time up to which the sets hold, if that falls short of the model's horizon.
    pub(crate) holds_until: Option<Number>,
    /// Why the engines proved no more, if they fell short.
    reason: Option<String>,
    /// Whether text shows every number in full.
    pub(crate) exact: bool,
}

impl Problem {
    /// Finds a set for each location that holds every reachable state.
    ///
    /// When a limit ends the work, the result is the best one proved by then: see [`Analysis::stop`]
    /// and [`Invariants::horizon`].
    ///
    /// ```
    /// use elapse::{Budget, Problem, Settings};
    ///
    /// let mut settings = Settings::default();
    /// settings.exact = Some(true);
    /// settings.lambda = Some(vec![0.into()]);
    /// let problem = Problem::load("examples/unstable-node.toml")?.with_settings(settings);
    /// let invariants = problem.invariants(&Budget::unlimited());
    /// let (name, regions) = invariants.locations().next().unwrap();
    /// assert_eq!(name, "main");
    /// assert_eq!(regions[0].to_string(), "x <= 0 & x + y >= 0 & 2x + y <= 1");
    /// assert_eq!(invariants.range("x"), Some((None, Some(0.into()))));
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn invariants(&self, budget: &Budget) -> Invariants {
        self.analyze(strategy::run, Goal::Invariants, budget, |finished| Invariants::new(self, finished))
    }
}

impl Invariants {
    pub(crate) fn new(problem: &Problem, Finished { outcome, mut analysis, budget }: Finished) -> Self {
        let model = &*problem.model;
        budget.stage(format_args!("tidying the invariant"));
        let gave_up = match &outcome.answer {
            Answer::Unknown(gave_up) if outcome.invariant.is_none() => Some(gave_up),
            _ => outcome.shortfall.as_ref(),
        };
        let reached = gave_up.and_then(|gave_up| gave_up.holds_until).and_then(report::time_reached);
        let reason = gave_up.map(|gave_up| gave_up.reason.clone()).filter(|reason| !reason.is_empty());
        let (cover, holds_until) = match (&outcome.invariant, &outcome.partial, reached) {
            (None, Some(partial), Some(time)) if time > Number::from(0) => (Some(partial), Some(time)),
            (cover, ..) => (cover.as_ref(), None),
        };
        let whole = cover.and_then(|cover| {
            States::new(model, cover, &budget).map_err(|stop| analysis.stop = Some(stop)).ok()
        });
        let proved = whole.is_some();
        let whole = whole.unwrap_or_else(|| States::unrestricted(model));
        let exact = problem.settings.exact == Some(true);
        let polyhedra = outcome.polyhedra.filter(|_| proved);
        let (states, ranges) =
            polyhedra.and_then(|all| States::of_polyhedra(model, &all, &budget).ok()).unwrap_or_else(|| {
                let states = whole.tidied(model, &budget);
                let ranges = states.ranges(model.dimension(), &budget);
                (states, ranges)
            });
        analysis.stop = analysis.stop.or(budget.check().err());
        let holds_until = holds_until.filter(|_| proved);
        let at_horizon =
            outcome.at_horizon.map(|all| all.iter().map(|one| Span::between(one.lo, one.hi)).collect());
        Self {
            analysis,
            answer: outcome.answer,
            states,
            whole,
            ranges,
            at_horizon,
            proved,
            holds_until,
            reason,
            exact,
        }
    }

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

    /// The document of `elapse invariants --json`.
    pub fn to_json(&self) -> String {
        report::json::invariants(self, None)
    }

    /// Why the sets are less than was asked for, if they are.
    pub(crate) fn shortfall(&self) -> Option<String> {
        let reason = self.reason.clone().or_else(|| self.analysis.stop().map(ToString::to_string));
        reason.or_else(|| (!self.proved || self.holds_until.is_some()).then(|| "no cover was found".into()))
    }
}

impl fmt::Display for Invariants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&report::text::invariants(self, true, None, Palette::PLAIN))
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
