//! Running the engines under guard, and certifying what they answer.

#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::problem::Problem;
use crate::engine::{Answer, Evidence, Goal, Outcome, Task, advice, farkas};
use crate::report::results::Analysis;
use crate::trusted::check::{self, Certificate, Claim, Proof};
use crate::trusted::limits::{Budget, STACK_BYTES, Stop};
use crate::trusted::model::Model;

/// How long after a limit the certificate may take, and then the tidying of what has been proved.
const GRACE: Duration = Duration::from_millis(300);

/// An outcome, after its certificate has had its say.
pub(crate) struct Finished {
    pub outcome: Outcome,
    pub analysis: Analysis,
    /// What is left for tidying the outcome.
    pub budget: Budget,
}

fn internal_error(what: &str) -> Stop {
    Stop::Unsupported(format!("internal error: {what}; this is a fault in elapse, so please report it"))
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
    ended.map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        internal_error(text.unwrap_or("a panic"))
    })
}

impl Problem {
    /// `budget`, with the limits of the settings counted from now.
    pub(crate) fn limited(&self, budget: &Budget) -> Budget {
        let budget = self.settings.timeout.into_iter().fold(budget.child(), Budget::with_timeout);
        #[cfg(feature = "cdd")]
        let budget = budget.with_cddlib(self.settings.conversion == Some(crate::settings::Conversion::Cdd));
        self.settings.memory.into_iter().fold(budget, Budget::with_memory)
    }

    /// Runs the engines, and gives their outcome to `present`. If anything panics or a certificate
    /// is rejected, `present` gets an outcome that claims nothing.
    pub(super) fn analyze<T: Send>(
        &self,
        engines: fn(&Task) -> Outcome,
        goal: Goal,
        budget: &Budget,
        present: impl Fn(Finished) -> T + Sync,
    ) -> T {
        let (began, budget) = (Instant::now(), self.limited(budget));
        let attempt = || {
            let (model, settings) = (&*self.model, &self.settings);
            let mut outcome =
                engines(&Task { model, settings, goal, certify: self.certify, budget: budget.child() });
            let budget = aftermath(&budget);
            let certificate = self.certify.then(|| certify(model, goal, &outcome, &budget)).transpose()?;
            let mut analysis = Analysis { certificate, ..self.summary(&outcome, began.elapsed()) };
            let budget = if self.certify { aftermath(&budget) } else { budget };
            if let Answer::Unknown(gave_up) = &mut outcome.answer {
                advice::fit(gave_up, model, &budget);
            }
            // A fault in a warning is no reason to withdraw the result.
            let warnings = catch_unwind(AssertUnwindSafe(|| self.warnings_on(&outcome, goal, &budget)));
            analysis.warnings.extend(warnings.unwrap_or_default());
            Ok(present(Finished { outcome, analysis, budget }))
        };
        guarded(attempt).flatten().unwrap_or_else(|stop| present(self.abandoned(stop, began.elapsed())))
    }

    /// The end of an analysis that has proved nothing.
    pub(crate) fn abandoned(&self, stop: Stop, time: Duration) -> Finished {
        let certificate = self.certify.then(|| Err("nothing was proved".into()));
        let outcome = Outcome::stopped(self.settings.engine.unwrap_or_default(), stop);
        let analysis = Analysis { certificate, ..self.summary(&outcome, time) };
        Finished { outcome, analysis, budget: Budget::unlimited().with_timeout(GRACE / 8) }
    }

    fn summary(&self, outcome: &Outcome, time: Duration) -> Analysis {
        let Outcome { engine, steps, .. } = *outcome;
        let (method, stop) = (outcome.method.clone(), outcome.stop.clone());
        let (model, warnings) = (self.model.clone(), self.vacuity.clone());
        Analysis { model, engine, method, steps, time, stop, certificate: None, warnings }
    }
}

/// The budget for work on the result of an analysis that ran under `budget`.
pub(crate) fn aftermath(budget: &Budget) -> Budget {
    let is_spent = budget.check().is_err() || budget.remaining().is_some_and(|left| left < GRACE);
    if is_spent { Budget::unlimited().with_timeout(GRACE) } else { budget.clone() }
}

/// The checked certificate of an outcome, or why there is none. It fails if the outcome is in doubt.
fn certify(
    model: &Model,
    goal: Goal,
    outcome: &Outcome,
    budget: &Budget,
) -> Result<Result<Certificate, String>, Stop> {
    budget.stage(format_args!("making the certificate"));
    let has_cover = goal == Goal::Invariants && outcome.invariant.is_some();
    let (claim, proof) = match &outcome.answer {
        Answer::Safe if model.unsafe_states.is_some() => (Claim::Safe, prove_cover(model, outcome, budget)?),
        _ if has_cover => {
            let model = Model { unsafe_states: None, ..model.clone() };
            (Claim::Invariant, prove_cover(&model, outcome, budget)?)
        }
        Answer::Unsafe(found) if goal == Goal::Verdict => (Claim::Unsafe, Ok(Proof::Run(found.run.clone()))),
        _ if goal == Goal::Verdict => return Ok(Err("the verdict is unknown".into())),
        _ => return Ok(Err("no invariant was proved for the whole horizon".into())),
    };
    let certificate = match proof {
        Ok(proof) => Certificate::new(model, claim, proof),
        Err(reason) => return Ok(Err(reason)),
    };
    budget.stage(format_args!("checking the certificate"));
    match check::check(model, &certificate, claim == Claim::Invariant, budget) {
        Ok(_) => Ok(Ok(certificate)),
        Err(rejection) if rejection.stop().is_some() => Ok(Err(rejection.to_string())),
        Err(rejection) => {
            Err(internal_error(&format!("the checker rejected the certificate, as {rejection}")))
        }
    }
}

fn prove_cover(model: &Model, outcome: &Outcome, budget: &Budget) -> Result<Result<Proof, String>, Stop> {
    let made = match (&outcome.evidence, &outcome.invariant) {
        (Evidence::Missing(reason), _) => return Ok(Err(reason.clone())),
        (Evidence::Deferred(prover), _) => prover(model, budget),
        (Evidence::Inductive, None) => return Ok(Err("the engine kept no invariant".into())),
        (Evidence::Inductive, Some(invariant)) => match farkas::certify(model, invariant, budget) {
            // The engine promised that the multipliers exist.
            Err(Stop::Unsupported(cause)) => {
                return Err(internal_error(&format!("the invariant has no proof: {cause}")));
            }
            made => made,
        },
    };
    Ok(made.map_err(|stop| format!("it could not be made: {stop}")))
}
