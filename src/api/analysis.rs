//! Running the engines under guard.

#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::problem::Problem;
use super::warnings;
use crate::engine::{Answer, Goal, Outcome, Task, advice};
use crate::engine::{Engine, GaveUp};
use crate::portfolio::{self, Conclusion, aftermath, panic_error};
use crate::report::results::{Analysis, Verdict};
use crate::trusted::limits::{Budget, STACK_BYTES, Stop};
use crate::trusted::model::Invariant;

/// How long the tidying of an abandoned analysis may take.
const LAST_WORDS: Duration = Duration::from_millis(40);

/// What the portfolio has concluded, ready to be shown.
pub(crate) struct Finished {
    pub outcome: Outcome,
    /// Why the cover is less than was asked for, where the answer does not tell.
    pub shortfall: Option<GaveUp>,
    pub reached: Option<Vec<[f64; 2]>>,
    pub bounded: Option<(f64, Invariant)>,
    /// Whether the cover's own regions were checked against the unsafe set, if the answer is safe.
    pub is_inductive: bool,
    pub analysis: Analysis,
    pub properties: Vec<(String, Verdict)>,
    /// What is left for tidying the outcome.
    pub budget: Budget,
}

/// Runs `work` on a thread with a large stack. A panic becomes a stop.
pub(crate) fn guarded<T: Send>(work: impl Fn() -> T + Sync) -> Result<T, Stop> {
    let ended = std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join(),
            // A limit on address space or on threads is no reason to give no answer.
            Err(_) => catch_unwind(AssertUnwindSafe(&work)),
        }
    });
    ended.map_err(|panic| panic_error(&*panic))
}

/// What the process holds now, and half of what the machine or the container has left.
pub(crate) fn default_memory() -> Option<usize> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let in_container = system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    let left =
        in_container.into_iter().chain([system.available_memory()]).filter(|bytes| *bytes > 0).min()?;
    let held = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
    Some(held.saturating_add(usize::try_from(left).unwrap_or(usize::MAX) / 2))
}

impl Problem {
    /// `budget`, with the limits of the settings counted from now.
    pub(crate) fn limited(&self, budget: &Budget) -> Budget {
        let budget = self.settings.timeout.into_iter().fold(budget.child(), Budget::with_timeout);
        #[cfg(feature = "cdd")]
        let budget = budget.with_cddlib(self.settings.conversion == Some(crate::settings::Conversion::Cdd));
        self.settings.memory.or_else(default_memory).into_iter().fold(budget, Budget::with_memory)
    }

    /// Runs the engines, and gives their outcome to `present`. If anything panics, `present`
    /// gets an outcome that claims nothing.
    pub(super) fn analyze<T: Send>(
        &self,
        engines: &[&'static dyn Engine],
        goal: Goal,
        budget: &Budget,
        present: impl Fn(Finished) -> T + Sync,
    ) -> T {
        let (began, budget) = (Instant::now(), self.limited(budget));
        let attempt = || {
            let task = Task::new(&self.model, &self.settings, goal, budget.child());
            let conclusion = match &self.written.properties[..] {
                named @ [_, ..] if goal == Goal::Verdict => portfolio::decide_each(&task, engines, named),
                _ => portfolio::run(&task, engines),
            };
            let mut finished = self.finished(conclusion, began.elapsed(), aftermath(&budget));
            let Finished { outcome, analysis, budget, .. } = &mut finished;
            if let Answer::Unknown(gave_up) = &mut outcome.answer {
                advice::fit(gave_up, &self.model, budget);
            }
            // A fault in a warning is no reason to withdraw the result.
            let find = || {
                warnings::on(&self.model, self.time_horizon.as_ref(), &self.vacuity, outcome, goal, budget)
            };
            analysis.warnings.extend(catch_unwind(AssertUnwindSafe(find)).unwrap_or_default());
            present(finished)
        };
        guarded(attempt).unwrap_or_else(|stop| present(self.abandoned(stop, began.elapsed())))
    }

    /// The end of an analysis that has proved nothing.
    pub(crate) fn abandoned(&self, stop: Stop, time: Duration) -> Finished {
        self.finished(
            Conclusion::stopped(self.settings.family(), stop),
            time,
            Budget::unlimited().with_timeout(LAST_WORDS),
        )
    }

    fn finished(&self, conclusion: Conclusion, time: Duration, budget: Budget) -> Finished {
        let Conclusion { engine, outcome, shortfall, reached, bounded, proof, answers } = conclusion;
        let verdicts = answers.iter().map(Verdict::of).chain(std::iter::repeat(Verdict::Unknown));
        let properties = self.written.properties.iter().map(|own| own.0.clone()).zip(verdicts).collect();
        let is_inductive = engine == crate::settings::Engine::Cone && proof.is_ok();
        let analysis = Analysis {
            model: self.model.clone(),
            engine,
            method: outcome.method.clone(),
            steps: outcome.steps,
            time,
            stop: outcome.stop.clone(),
            unchecked: proof.as_ref().err().cloned(),
            certificate: self.certify.then(|| proof.map(|proof| proof.certificate(&self.model))),
            warnings: self.vacuity.clone(),
        };
        Finished { outcome, shortfall, reached, bounded, is_inductive, analysis, properties, budget }
    }
}
