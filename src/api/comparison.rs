//! Several schedules, run side by side.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::analysis::{Finished, guarded};
use super::problem::Problem;
use crate::engine::{Answer, ENGINES, Goal, Task};
use crate::portfolio::compare::{self, Order};
use crate::portfolio::{Conclusion, aftermath};
use crate::report::results::{Comparison, Entry, Invariants, Pair};
use crate::report::{self, Palette};
use crate::settings::Settings;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Number;

/// The part of a time limit that the analyses get. The rest is for ordering their results.
const SHARE: f64 = 0.85;

impl Problem {
    /// Replaces the named schedules.
    ///
    /// ```
    /// let schedules = vec![("rays".to_string(), vec![0.into()])];
    /// let problem = elapse::Problem::load("examples/unstable-node.toml")?.with_schedules(schedules);
    /// assert_eq!(problem.schedules()[0].0, "rays");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_schedules(self, schedules: Vec<(String, Vec<Number>)>) -> Self {
        let own = |factors: &Vec<Number>| Settings { lambda: Some(factors.clone()), ..self.settings.clone() };
        Self { scheduled: schedules.iter().map(|schedule| own(&schedule.1)).collect(), schedules, ..self }
    }

    /// Finds the invariants of each named schedule, or of a default ladder if there is none, and
    /// orders them exactly. The schedules run in parallel and share the time limit.
    ///
    /// ```
    /// use elapse::{Budget, Order, Problem, Settings};
    ///
    /// let mut settings = Settings::default();
    /// settings.exact = Some(true);
    /// let schedules = vec![("rays".into(), vec![0.into()]), ("staged".into(), vec![0.into(), 2.into()])];
    /// let problem = Problem::load("examples/unstable-node.toml")?.with_settings(settings).with_schedules(schedules);
    /// let comparison = problem.compare(&Budget::unlimited());
    /// assert_eq!(comparison.order("rays", "staged"), Some(Order::Weaker));
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn compare(&self, budget: &Budget) -> Comparison {
        let whole = self.limited(budget);
        let analyses = whole
            .remaining()
            .into_iter()
            .fold(whole.clone(), |budget, left| budget.with_timeout(left.mul_f64(SHARE)));
        let variants = self.variants();
        let workers = std::thread::available_parallelism().map_or(1, usize::from).min(variants.len());
        let (next, results) = (AtomicUsize::new(0), Vec::from_iter(variants.iter().map(|_| OnceLock::new())));
        let work = || {
            for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|index| *index < variants.len())
            {
                // An even share, so that one slow schedule cannot starve those after it.
                let rounds = (variants.len() - index).div_ceil(workers) as u32;
                let share = analyses.remaining().map(|left| left / rounds);
                let (name, problem) = &variants[index];
                analyses.stage(format_args!("schedule {name}"));
                results[index].get_or_init(|| {
                    problem.compared(&share.into_iter().fold(analyses.clone(), Budget::with_timeout))
                });
            }
        };
        std::thread::scope(|scope| {
            // A helper that cannot be started leaves its work to the others.
            (1..workers).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        Comparison::new(variants, results.into_iter().filter_map(OnceLock::into_inner), &aftermath(&whole))
    }

    /// The invariants of one schedule, with the verdict that `verify` gives for it.
    ///
    /// All schedules get the same directions, so that their invariants differ by λ alone. `verify` goes on
    /// to finer ones, and looks for a run.
    fn compared(&self, budget: &Budget) -> Invariants {
        self.analyze(ENGINES, Goal::Invariants, budget, |mut finished| {
            let Finished { outcome, analysis, is_inductive, budget, .. } = &mut finished;
            let is_open = matches!(outcome.answer, Answer::Unknown(_)) && outcome.invariant.is_some();
            if is_open && self.settings.is_prescribed() && analysis.stop.is_none() {
                // The invariant still has to be tidied afterwards.
                let half = budget.remaining().map(|left| left / 2);
                let budget = half.into_iter().fold(budget.child(), Budget::with_timeout);
                let (began, task) =
                    (Instant::now(), Task::new(&self.model, &self.settings, Goal::Verdict, budget));
                let Conclusion { outcome: own, proof, .. } = compare::verdict(&task, ENGINES);
                if !matches!(own.answer, Answer::Unknown(_)) {
                    (outcome.answer, *is_inductive) = (own.answer, false);
                    analysis.steps += own.steps;
                    analysis.time += began.elapsed();
                    analysis.unchecked = analysis.unchecked.take().or(proof.err());
                }
            }
            Invariants::new(self, finished)
        })
    }

    /// The comparison in which no schedule has proved anything.
    pub(crate) fn abandoned_comparison(&self, stop: &Stop, time: Duration) -> Comparison {
        let (variants, result) = (self.variants(), Invariants::new(self, self.abandoned(stop.clone(), time)));
        Comparison::new(
            variants,
            std::iter::repeat(result),
            &Budget::unlimited().with_timeout(Duration::from_millis(50)),
        )
    }

    fn variants(&self) -> Vec<(String, Problem)> {
        let named = self.schedules.iter().zip(&self.scheduled);
        let named = named.map(|((name, _), own)| (name.clone(), self.settings.clone().scheduled(own)));
        let ladder = || {
            compare::ladder(&self.model).into_iter().map(|(name, own)| (name, own.or(self.settings.clone())))
        };
        let choices: Vec<_> = if self.schedules.is_empty() { ladder().collect() } else { named.collect() };
        // Tightening would hide what the settings themselves give.
        let variant = |(name, own): (String, Settings)| {
            (
                name,
                Problem {
                    settings: Settings { tolerance: Some(f64::INFINITY), ..own },
                    certify: false,
                    ..self.clone()
                },
            )
        };
        choices.into_iter().map(variant).collect()
    }
}

impl Comparison {
    fn new(
        variants: Vec<(String, Problem)>,
        results: impl Iterator<Item = Invariants>,
        budget: &Budget,
    ) -> Self {
        let entry = |((name, problem), result): ((String, Problem), _)| Entry {
            name,
            settings: problem.settings,
            result,
        };
        let entries: Vec<_> = variants.into_iter().zip(results).map(entry).collect();
        budget.stage(format_args!("ordering the invariants"));
        let all =
            (0..entries.len()).flat_map(|left| (left + 1..entries.len()).map(move |right| [left, right]));
        let pair = |sides: [usize; 2]| {
            let dimension = entries[0].result.analysis.model.dimension();
            match guarded(|| {
                compare::relate(sides.map(|side| &entries[side].result.states), dimension, budget)
            }) {
                Ok(locations) => Pair { sides, order: compare::overall(&locations), locations },
                Err(_) => Pair { sides, order: Order::Unknown, locations: Vec::new() },
            }
        };
        Self { pairs: all.map(pair).collect(), entries }
    }

    /// The document of `elapse compare --json`.
    pub fn to_json(&self) -> String {
        report::comparison::json(self)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&report::comparison::text(self, false, Palette::PLAIN))
    }
}
