//! What an engine is, and what it is asked.

use super::outcome::Outcome;
use crate::settings::{self, Settings};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};
use crate::trusted::work::nested;

/// A method of analysis. The portfolio runs it on simplified and weaker forms of the question, gives
/// it the lemmas of the others as part of the model, and has the checker confirm what it finds.
pub(crate) trait Engine: Sync {
    /// What results call it.
    fn name(&self) -> &'static str;

    /// The value of `--engine` that selects it, or `Auto` if every value does.
    fn family(&self) -> settings::Engine;

    /// Whether the other settings let it run.
    fn is_wanted(&self, _settings: &Settings) -> bool {
        true
    }

    fn role(&self) -> Role {
        Role::Prover
    }

    /// The work that it does before it first spends any. The default is that of a dense elimination.
    fn preparation(&self, model: &Model) -> u64 {
        nested([model.dimension(); 3])
    }

    /// The share of the work that it should get, or why it cannot take the task.
    fn applies(&self, task: &Task) -> Result<Share, Unsupported>;

    /// Works until it has an answer or nothing more to try. It has to [spend](Budget::spend) what it
    /// uses, since that is where it waits for its turn.
    fn run(&self, task: &Task) -> Outcome;
}

/// Why an engine cannot take a task, in words. It is empty if no user would expect it to.
pub(crate) type Unsupported = String;

/// Which forms of a question are of use to an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It only proves, so any abstraction will do.
    Prover,
    /// The same, but what it proves holds for all time, so a horizon makes no difference.
    AllTimeProver,
    /// It also finds runs, for which it needs every variable.
    Decider,
    /// It only finds runs. It gets the model as written, and the hints of the others.
    Falsifier,
}

/// How likely an engine is to give the best answer soonest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Share {
    /// It rarely does.
    Minor,
    Fair,
    /// Its invariants are worth waiting for.
    Major,
    /// It is exact on such a model, and nearly always decides it.
    Dominant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// A good cover of the reachable states, whether or not it settles the property.
    Invariants,
    /// A cover for other engines to assume. The model has no property.
    Lemma,
    /// A verdict. The engine need not finish a cover that already meets the unsafe set.
    Verdict,
}

/// How much an engine tries before it gives up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Patience {
    Brief,
    Full,
}

/// What a failed proof suggests about an unsafe run. Any part may be missing or wrong.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hint {
    /// The locations that lead to the unsafe set, from an initial one.
    pub path: Vec<Location>,
    /// A direction in which the start should lie, as variables with weights.
    pub direction: Option<Vec<(usize, f64)>>,
    /// The total time at which the unsafe set may be met.
    pub time: Option<f64>,
}

#[derive(Clone)]
pub(crate) struct Task<'a> {
    /// It already carries the horizon, and the lemmas that may be assumed.
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub goal: Goal,
    pub patience: Patience,
    /// For a falsifier, where to look first.
    pub hint: Option<&'a Hint>,
    /// Passes a hint on to the falsifiers.
    pub suggest: &'a (dyn Fn(Hint) + Sync),
    pub budget: Budget,
}

impl<'a> Task<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, goal: Goal, budget: Budget) -> Self {
        Self { model, settings, goal, patience: Patience::Full, hint: None, suggest: &drop, budget }
    }

    /// Whether the cover itself is wanted.
    pub fn wants_cover(&self) -> bool {
        self.goal != Goal::Verdict
    }
}
