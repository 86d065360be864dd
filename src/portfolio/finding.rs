//! One engine on one question, and what the checker makes of its outcome.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::question::Question;
use super::tuning::{GRACE, cost};
use crate::engine::farkas::Pipes;
use crate::engine::{Answer, Engine, Evidence, GaveUp, Goal, Outcome, Share, Task, farkas};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::check::{Abstraction, Lemma, Rejection, Step};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Invariant, Model};

pub(super) struct Finding {
    pub engine: &'static dyn Engine,
    pub share: Share,
    pub question: Arc<Question>,
    /// Its sets are over the question's variables. A run is one of the model as written.
    pub outcome: Outcome,
    /// The checked proof of the outcome's cover, or why there is none.
    pub lemma: Result<Arc<Lemma>, String>,
}

impl Finding {
    pub fn is_safe(&self) -> bool {
        matches!(self.outcome.answer, Answer::Safe)
    }

    /// The model with the lemmas that a checked cover assumes, or else `model`.
    pub fn subject<'a>(&'a self, model: &'a Model) -> &'a Model {
        self.lemma.as_ref().map_or(model, |lemma| lemma.subject())
    }

    /// The pieces of the unsafe set that it shows to be unreachable.
    pub fn excluded(&self) -> Option<&[usize]> {
        self.question.abstraction.excludes.as_deref().filter(|_| self.is_safe())
    }
}

pub(crate) fn internal_error(what: &str) -> Stop {
    Stop::Unsupported(format!("internal error: {what}; this is a fault in elapse, so please report it"))
}

pub(crate) fn panic_error(panic: &(dyn std::any::Any + Send)) -> Stop {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    internal_error(text.unwrap_or("a panic"))
}

/// The budget for work on the result of an analysis that ran under `budget`.
pub(crate) fn aftermath(budget: &Budget) -> Budget {
    let is_spent = budget.check().is_err() || budget.remaining().is_some_and(|left| left < GRACE);
    if is_spent { Budget::unlimited().with_timeout(GRACE) } else { budget.clone() }
}

/// All that one job needs.
pub(super) struct Job<'a> {
    /// What the user asked.
    pub whole: Task<'a>,
    pub engine: &'static dyn Engine,
    pub share: Share,
    pub question: Arc<Question>,
    /// The model of which the question speaks, and the lemmas to which its abstraction refers.
    pub subject: Arc<Model>,
    pub lemmas: Vec<Arc<Lemma>>,
}

impl Job<'_> {
    /// Runs the engine on `task` and checks the outcome. `budget` is the job's, without its share.
    /// A fault in one engine only costs its own answer.
    pub fn run(&self, task: &Task, budget: &Budget) -> Finding {
        let attempt = || {
            let mut outcome = self.engine.run(task);
            self.confirm_run(&mut outcome, &task.budget);
            // A proof of the property is about to end all other work, so it need not share any longer.
            let is_answer = task.goal != Goal::Lemma && matches!(outcome.answer, Answer::Safe);
            let own = if is_answer { budget.weighted(cost(Share::Dominant)) } else { task.budget.clone() };
            let is_shown = is_answer || task.goal == Goal::Invariants;
            let own = if is_shown && self.whole.budget.check().is_err() { aftermath(&own) } else { own };
            let lemma = self.certify(&mut outcome, &own)?;
            Ok((outcome, lemma))
        };
        let ended = catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|panic| Err(panic_error(&*panic)));
        let (outcome, lemma) =
            ended.unwrap_or_else(|stop: Stop| (Outcome::stopped(stop.clone()), Err(stop.to_string())));
        Finding { engine: self.engine, share: self.share, question: self.question.clone(), outcome, lemma }
    }

    /// A run of an abstraction counts only if it is also one of the model as written.
    fn confirm_run(&self, outcome: &mut Outcome, budget: &Budget) {
        if let Answer::Unsafe(Counterexample { run, rows }) = &mut outcome.answer
            && *self.subject != *self.whole.model
        {
            match run.rows(self.whole.model, budget) {
                Ok(own) => *rows = own,
                Err(_) => outcome.answer = Answer::Unknown(GaveUp::default()),
            }
        }
    }

    /// The checked proof, or why there is none. It fails if the outcome does not count without one.
    fn certify(&self, outcome: &mut Outcome, budget: &Budget) -> Result<Result<Arc<Lemma>, String>, Stop> {
        let mut abstraction: Abstraction = self.question.abstraction.clone();
        let mut subject = Cow::Borrowed(&*self.subject);
        if !matches!(outcome.answer, Answer::Safe) && abstraction.excludes.take().is_some() {
            abstraction.claims.clear();
            subject.to_mut().unsafe_states = None;
        }
        let evidence = std::mem::replace(&mut outcome.evidence, Evidence::Inductive);
        let stands_alone = matches!(evidence, Evidence::Inductive | Evidence::Counted(_));
        if let Evidence::Counted(_) = evidence {
            abstraction.jumps = subject.jump_limit;
            let counted = subject.jump_limit.and_then(|limit| subject.counting_jumps(limit));
            subject =
                Cow::Owned(counted.ok_or_else(|| internal_error("there is no jump limit to count to"))?);
        }
        let inductive = |invariant: &Invariant, pipes: Option<&Pipes>| {
            budget.stage(format_args!("making the certificate"));
            let made = match pipes {
                Some(pipes) => farkas::certify_with_pipes(&subject, invariant, pipes, budget),
                None => farkas::certify(&subject, invariant, budget),
            };
            match made {
                Err(Stop::Unsupported(cause)) => {
                    Err(internal_error(&format!("the invariant has no proof: {cause}")))
                }
                made => Ok(made.map_err(Rejection::from)),
            }
        };
        let proof = match (evidence, &outcome.invariant) {
            (Evidence::Missing(_), _) if matches!(outcome.answer, Answer::Safe) => {
                return Err(internal_error("the engine has no proof of its answer"));
            }
            (Evidence::Missing(reason), _) => return Ok(Err(reason)),
            (Evidence::Proposed(proof), _) => Ok(proof),
            (Evidence::Inductive, None) => return Err(internal_error("the engine kept no invariant")),
            (Evidence::Inductive, Some(invariant)) => inductive(invariant, None)?,
            (Evidence::Counted(invariant), _) => inductive(&invariant, None)?,
            (Evidence::Integrated(closed, pipes), _) => inductive(&closed, Some(&pipes))?,
        };
        budget.stage(format_args!("checking the certificate"));
        match proof.and_then(|proof| {
            Lemma::check(self.whole.model, Step { abstraction, proof }, &self.lemmas, budget)
        }) {
            Ok(lemma) => Ok(Ok(Arc::new(lemma))),
            Err(rejection) => match rejection.stop() {
                Some(_) if stands_alone => Ok(Err(rejection.to_string())),
                Some(stop) => Err(stop.clone()),
                None => Err(internal_error(&format!("the checker rejected the certificate, as {rejection}"))),
            },
        }
    }
}
