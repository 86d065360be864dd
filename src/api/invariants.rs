//! Finding invariants, and tidying them for a reader.

use std::fmt;

use super::analysis::Finished;
use super::problem::Problem;
use crate::engine::ENGINES;
use crate::engine::{Answer, Goal};
use crate::report::results::Invariants;
use crate::report::{self, Palette};
use crate::sets::{Span, States};
use crate::trusted::limits::Budget;
use crate::trusted::number::Number;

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
        self.analyze(ENGINES, Goal::Invariants, budget, |finished| Invariants::new(self, finished))
    }
}

impl Invariants {
    pub(crate) fn new(
        problem: &Problem,
        Finished { outcome, shortfall, reached, bounded, is_inductive, mut analysis, budget, .. }: Finished,
    ) -> Self {
        let model = &*problem.model;
        budget.stage(format_args!("tidying the invariant"));
        let gave_up = match &outcome.answer {
            Answer::Unknown(gave_up) if outcome.invariant.is_none() => Some(gave_up),
            _ => shortfall.as_ref(),
        };
        let time = gave_up.and_then(|gave_up| gave_up.holds_until).and_then(report::time_reached);
        let gave_up = gave_up.filter(|gave_up| !gave_up.reason.is_empty()).cloned();
        let (cover, holds_until) = match (&outcome.invariant, &outcome.partial, time) {
            (None, Some(partial), Some(time)) if time > Number::from(0) => (Some(partial), Some(time)),
            (cover, ..) => (cover.as_ref(), None),
        };
        let whole = cover.and_then(|cover| {
            States::new(model, cover, &budget).map_err(|stop| analysis.stop = Some(stop)).ok()
        });
        let proved = whole.is_some();
        let mut whole = whole.unwrap_or_else(|| States::unrestricted(model));
        let may_overlap = proved && matches!(outcome.answer, Answer::Safe) && (!is_inductive || whole.merged);
        if may_overlap {
            whole = whole.without_unsafe(model, &budget);
        }
        let exact = problem.settings.exact == Some(true);
        let polyhedra = outcome.polyhedra.filter(|_| {
            proved && !model.has_switches() && (is_inductive || !matches!(outcome.answer, Answer::Safe))
        });
        let (states, ranges) =
            polyhedra.and_then(|all| States::of_polyhedra(model, &all, &budget).ok()).unwrap_or_else(|| {
                let states = whole.tidied(model, &budget);
                let ranges = states.ranges(model.dimension(), &budget);
                (states, ranges)
            });
        // What holds throughout also holds for a while, and at the end.
        let narrowed = |mut spans: Vec<Span>| {
            spans.iter_mut().zip(ranges.overall.iter().flatten()).for_each(|(own, all)| own.intersect(all));
            Some(spans).filter(|spans| !spans.iter().any(Span::is_empty))
        };
        let bounded = bounded.and_then(|(time, cover)| {
            let spans =
                States::new(model, &cover, &budget).ok()?.ranges(model.dimension(), &budget).overall?;
            Some((report::time_reached(time).filter(|time| *time > Number::from(0))?, narrowed(spans)?))
        });
        analysis.stop = analysis.stop.or(budget.check().err());
        let holds_until = holds_until.filter(|_| proved);
        let at_horizon = outcome
            .at_horizon
            .and_then(|all| narrowed(all.iter().map(|one| Span::between(one.lo, one.hi)).collect()));
        Self {
            analysis,
            answer: outcome.answer,
            states,
            whole,
            ranges,
            reached,
            bounded,
            at_horizon,
            proved,
            holds_until,
            gave_up,
            exact,
        }
    }

    /// The document of `elapse invariants --json`.
    pub fn to_json(&self) -> String {
        report::json::invariants(self, None)
    }
}

impl fmt::Display for Invariants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&report::text::invariants(self, true, None, Palette::PLAIN))
    }
}
