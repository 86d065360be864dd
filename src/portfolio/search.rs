//! Which engine works on which form of the question, until there is an answer.

use std::sync::Arc;

use super::cover::is_usable;
use super::finding::{Finding, Job};
use super::question::{self, Question};
use super::rounds::{JobId, Rounds};
use super::tuning::{
    FURTHER_COST, MAX_LEMMA_LOCATIONS, MAX_PREPARATION, MAX_RESTARTS, STAGGER, WAIT_FOR_CERTIFICATE,
    WAIT_FOR_MAJOR, cost,
};
use crate::engine::{Answer, Engine, Goal, Hint, Patience, Role, Share, Task};
use crate::settings;
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::check::{Abstraction, Lemma};
use crate::trusted::model::Model;

enum Event {
    /// It is time to put this question.
    Due(Arc<Question>),
    Hint(Hint),
    Ended(Box<Finding>),
}

/// A lemma that may be assumed, with the engine that proved it.
pub(super) type Known = (Arc<Lemma>, &'static str);

/// What the rounds begin with.
#[derive(Clone)]
pub(super) struct Start {
    pub cores: usize,
    /// If there are any, the task's unsafe sets are their negations.
    pub claims: Vec<Formula>,
    /// What has been proved of the same runs before.
    pub lemmas: Vec<Known>,
    /// About how much work the engines get together, if that is limited.
    pub work: Option<u64>,
}

impl Default for Start {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cores, claims: Vec::new(), lemmas: Vec::new(), work: None }
    }
}

/// What the rounds have come to.
#[derive(Default)]
pub(super) struct Findings {
    /// In the order in which they ended.
    pub all: Vec<Finding>,
    pub lemmas: Vec<Known>,
    /// Why engines did not take the question as asked.
    pub refusals: Vec<String>,
}

impl Findings {
    /// Findings that together exclude the whole unsafe set, if there are such.
    pub fn proof(&self, model: &Model, must_be_checked: bool) -> Option<Vec<&Finding>> {
        let (mut open, mut used) = (vec![true; model.unsafe_states.as_ref()?.len()], Vec::new());
        let mut proofs = Vec::from_iter(self.all.iter().filter(|own| own.lemma.is_ok() || !must_be_checked));
        proofs.sort_by_key(|own| (own.lemma.is_err(), std::cmp::Reverse(own.excluded().map(<[_]>::len))));
        for (finding, sets) in proofs.into_iter().filter_map(|own| Some((own, own.excluded()?))) {
            if used.is_empty() || sets.iter().any(|set| open[*set]) {
                sets.iter().for_each(|set| open[*set] = false);
                used.push(finding);
            }
        }
        (!used.is_empty() && !open.contains(&true)).then_some(used)
    }

    pub fn refutation(&self) -> Option<&Finding> {
        self.all.iter().find(|finding| matches!(finding.outcome.answer, Answer::Unsafe(_)))
    }
}

/// A job that was begun.
struct Entry {
    id: JobId,
    engine: &'static dyn Engine,
    share: Share,
    question: Arc<Question>,
    is_running: bool,
}

struct Search<'scope, 'env> {
    task: &'env Task<'env>,
    engines: Vec<&'static dyn Engine>,
    rounds: Rounds<'scope, 'env, Event>,
    entries: Vec<Entry>,
    found: Findings,
    claims: Vec<Formula>,
    /// The end of the work, or of the wait for a better answer.
    deadline: u64,
}

/// Runs `engines` on `task`.
pub(super) fn in_rounds(task: &Task, engines: &[&'static dyn Engine], start: Start) -> Findings {
    let family = task.settings.family();
    let is_selected = |engine: &&'static dyn Engine| {
        (family == settings::Engine::Auto || [settings::Engine::Auto, family].contains(&engine.family()))
            && engine.is_wanted(task.settings)
    };
    std::thread::scope(|scope| {
        let mut search = Search {
            task,
            engines: engines.iter().copied().filter(is_selected).collect(),
            rounds: Rounds::new(scope, start.cores, &task.budget),
            entries: Vec::new(),
            found: Findings { lemmas: start.lemmas, ..Findings::default() },
            claims: start.claims,
            deadline: u64::MAX,
        };
        search.run(start.work);
        search.found
    })
}

impl Search<'_, '_> {
    fn run(&mut self, work: Option<u64>) {
        self.ask(self.task);
        let is_refused = self.entries.iter().all(|entry| entry.engine.role() == Role::Falsifier);
        if is_refused && !self.found.refusals.is_empty() {
            return;
        }
        if let Some(work) = work {
            let pace: u64 = self.entries.iter().map(|entry| cost(Share::Minor) / cost(entry.share)).sum();
            self.deadline = work * cost(Share::Minor) / pace.max(1);
        }
        self.learn();
        while let Some((id, event)) = self.rounds.next(self.deadline) {
            match event {
                Event::Due(question) => self.put(&question, &self.engines.clone(), None),
                Event::Hint(hint) => {
                    let falsifiers = Vec::from_iter(
                        self.engines.iter().copied().filter(|engine| engine.role() == Role::Falsifier),
                    );
                    let question = Question {
                        weakening: Some("from a hint"),
                        ..Question::as_written(self.task.model, Goal::Verdict).claiming(&self.claims)
                    };
                    self.put(&Arc::new(question), &falsifiers, Some(hint));
                }
                Event::Ended(finding) => {
                    self.entries
                        .iter_mut()
                        .filter(|entry| entry.id == id)
                        .for_each(|entry| entry.is_running = false);
                    self.found.all.push(*finding);
                    if self.is_answered() {
                        return;
                    }
                    self.learn();
                }
            }
        }
    }

    /// Puts every form of `task`, each when it is due.
    fn ask(&mut self, task: &Task) {
        for question in question::forms(task, &self.claims) {
            match question.delay {
                0 => self.put(&question, &self.engines.clone(), None),
                delay => _ = self.rounds.add(delay, move |_, _| Event::Due(question.clone())),
            }
        }
    }

    /// The form of `question` that is of use to an engine, unless it has had that already.
    fn adapted(
        &self,
        question: &Arc<Question>,
        engine: &dyn Engine,
        has_hint: bool,
    ) -> Option<Arc<Question>> {
        let (model, own) = (self.task.model, &question.abstraction);
        let whole = Question::as_written(model, question.goal).claiming(&own.claims);
        let is_clock = |variable: &usize| Some(*variable) == model.clock();
        let is_other_prover =
            |entry: &Entry| entry.engine.name() != engine.name() && entry.engine.role() != Role::Falsifier;
        let question = match engine.role() {
            Role::Falsifier if has_hint => return Some(question.clone()),
            Role::Falsifier if !question.is_asked() || own.excludes.is_none() => return None,
            Role::Falsifier => Arc::new(whole),
            Role::Decider => {
                let dropped = own.dropped.iter().copied().filter(is_clock).collect();
                let excludes = whole.abstraction.excludes.filter(|_| own.excludes.is_some());
                Arc::new(Question {
                    abstraction: Abstraction { dropped, excludes, ..own.clone() },
                    ..**question
                })
            }
            _ if question.goal == Goal::Lemma && !self.entries.iter().any(is_other_prover) => return None,
            Role::Prover | Role::AllTimeProver => question.clone(),
        };
        let essence = |question: &Question| {
            let mut abstraction = question.abstraction.clone();
            abstraction
                .dropped
                .retain(|variable| engine.role() != Role::AllTimeProver || !is_clock(variable));
            // Any cover that is wanted for itself is a lemma too.
            abstraction
                .excludes
                .take_if(|_| self.task.goal == Goal::Invariants && self.found.refutation().is_none());
            (
                abstraction,
                question.weakening.is_some() && model.jump_limit.is_some() && engine.role() == Role::Prover,
            )
        };
        let mut earlier = self.entries.iter().filter(|entry| entry.engine.name() == engine.name());
        (!earlier.any(|entry| essence(&entry.question) == essence(&question))).then_some(question)
    }

    /// Begins a job for each of `engines` that takes `question`.
    fn put(&mut self, question: &Arc<Question>, engines: &[&'static dyn Engine], hint: Option<Hint>) {
        let lemmas = Vec::from_iter(self.found.lemmas.iter().map(|own| own.0.clone()));
        let mut subjects: Vec<(Abstraction, Arc<Model>)> = Vec::new();
        let mut delay = 0;
        for &engine in engines {
            let Some(question) =
                self.adapted(question, engine, hint.is_some()).filter(|own| !self.is_settled(own))
            else {
                continue;
            };
            if subjects.iter().all(|known| known.0 != question.abstraction) {
                let Ok(mut subject) = question.abstraction.apply(self.task.model, &lemmas) else { continue };
                subject
                    .jump_limit
                    .take_if(|_| question.weakening.is_some() && engine.role() != Role::Falsifier);
                subjects.push((question.abstraction.clone(), Arc::new(subject)));
            }
            let Some((_, subject)) = subjects.iter().find(|known| known.0 == question.abstraction).cloned()
            else {
                continue;
            };
            let is_chosen = self.task.settings.family() != settings::Engine::Auto;
            let is_patient = question.is_asked() && (question.goal == Goal::Verdict || is_chosen);
            let patience = if is_patient { Patience::Full } else { Patience::Brief };
            let share = match engine.applies(&Task {
                model: &subject,
                goal: question.goal,
                patience,
                ..self.task.clone()
            }) {
                Ok(share) => share,
                Err(reason) => {
                    self.found.refusals.extend((question.is_asked() && !reason.is_empty()).then_some(reason));
                    continue;
                }
            };
            // The more an engine has in hand, the less each further job gets, so no engine crowds out the others.
            let in_hand =
                self.entries.iter().filter(|entry| entry.is_running && entry.engine.name() == engine.name());
            let price =
                cost(share) * if question.is_asked() { 1 } else { 1 + FURTHER_COST * in_hand.count() as u64 };
            // It pays in advance, so that it does not hold up a quicker engine meanwhile.
            let due = delay + price * engine.preparation(&subject).min(MAX_PREPARATION);
            let job = Job {
                whole: self.task.clone(),
                engine,
                share,
                question: question.clone(),
                subject,
                lemmas: lemmas.clone(),
            };
            let hint = hint.clone();
            let id = self.rounds.add(due, move |budget, report| {
                let kept = job.question.abstraction.kept(job.whole.model);
                let suggest = |mut hint: Hint| {
                    hint.direction.take_if(|_| job.question.abstraction.jumps.is_some());
                    hint.direction.iter_mut().flatten().for_each(|term| term.0 = kept[term.0]);
                    report(Event::Hint(hint));
                };
                let own =
                    Task::new(&job.subject, job.whole.settings, job.question.goal, budget.weighted(price));
                Event::Ended(Box::new(
                    job.run(&Task { patience, hint: hint.as_ref(), suggest: &suggest, ..own }, budget),
                ))
            });
            self.entries.push(Entry { id, engine, share, question, is_running: true });
            delay += STAGGER;
        }
    }

    /// Whether checked proofs have left nothing of `question` open.
    fn is_settled(&self, question: &Question) -> bool {
        let proofs = || self.found.all.iter().filter(|own| own.lemma.is_ok()).filter_map(Finding::excluded);
        let is_excluded = |set: &usize| proofs().any(|sets| sets.binary_search(set).is_ok());
        let sets = question
            .abstraction
            .excludes
            .as_ref()
            .filter(|sets| question.goal == Goal::Verdict && !sets.is_empty());
        sets.is_some_and(|sets| sets.iter().all(is_excluded))
    }

    fn cancel(&mut self, is_useless: impl Fn(&Self, &Entry) -> bool) {
        for index in 0..self.entries.len() {
            if self.entries[index].is_running && is_useless(self, &self.entries[index]) {
                self.entries[index].is_running = false;
                self.rounds.cancel(self.entries[index].id);
            }
        }
    }

    /// Whether the work is over, now that another job has ended.
    fn is_answered(&mut self) -> bool {
        let (model, now) = (self.task.model, self.rounds.now());
        if self.task.goal == Goal::Verdict {
            // Only a checked claim is of any use.
            if self.claims.is_empty() && self.found.proof(model, false).is_some() {
                self.deadline = self.deadline.min(now + (now / 4).max(WAIT_FOR_CERTIFICATE));
            }
            self.cancel(|search, entry| search.is_settled(&entry.question));
            return self.found.refutation().is_some() || self.found.proof(model, true).is_some();
        }
        let is_refuted = self.found.refutation().is_some();
        let is_news = |last: &Finding| {
            matches!(last.outcome.answer, Answer::Unsafe(_)) && last.outcome.invariant.is_none()
        };
        if self.found.all.last().is_some_and(is_news) {
            // No cover can prove a property that a run refutes, so the engines need not try sharper ones.
            self.cancel(|_, entry| entry.engine.role() != Role::Decider);
            self.ask(&Task { model: &Model { unsafe_states: None, ..model.clone() }, ..self.task.clone() });
        }
        let has_usable = self.found.all.iter().any(|finding| is_usable(model, finding, is_refuted));
        if has_usable {
            self.deadline = self.deadline.min(now + WAIT_FOR_MAJOR[usize::from(model.horizon.is_some())]);
        }
        has_usable
            && !self
                .entries
                .iter()
                .any(|entry| entry.is_running && entry.share > Share::Fair && entry.question.is_asked())
    }

    /// Keeps the last finding's lemma if it says something new, and starts again each engine that has
    /// not seen what the others know.
    fn learn(&mut self) {
        if self.task.settings.is_prescribed() || self.task.budget.check().is_err() {
            return;
        }
        if let Some(Finding { lemma: Ok(lemma), engine, outcome, .. }) = self.found.all.last()
            && outcome.invariant.as_ref().is_some_and(|invariant| invariant.len() <= MAX_LEMMA_LOCATIONS)
            && let Ok(statement) = lemma.statement()
            && statement
                .listed
                .values()
                .chain(&statement.elsewhere)
                .any(|constraints| !constraints.is_empty())
            && self.found.lemmas.iter().all(|known| known.0.statement().as_ref() != Ok(&statement))
        {
            self.found.lemmas.push((lemma.clone(), engine.name()));
        }
        let asked = self
            .entries
            .iter()
            .filter(|entry| entry.question.is_asked() && entry.engine.role() != Role::Falsifier);
        for (engine, question) in Vec::from_iter(asked.map(|entry| (entry.engine, entry.question.clone()))) {
            // Claims are few and short, and an engine does not find its own again by itself.
            let is_news =
                |(lemma, name): &Known| *name != engine.name() || !lemma.step().abstraction.claims.is_empty();
            let others = self.found.lemmas.iter().enumerate().filter(|(_, lemma)| is_news(lemma));
            let abstraction = Abstraction {
                assumes: others.map(|(index, _)| index).collect(),
                ..question.abstraction.clone()
            };
            let restarts = Vec::from_iter(self.entries.iter().filter(|entry| {
                let own = &entry.question.abstraction;
                entry.engine.name() == engine.name()
                    && !own.assumes.is_empty()
                    && own.excludes == abstraction.excludes
            }));
            let is_stale = abstraction.excludes.is_some() && self.found.refutation().is_some();
            if restarts.len() < MAX_RESTARTS && restarts.iter().all(|entry| !entry.is_running) && !is_stale {
                self.put(&Arc::new(Question { abstraction, ..*question }), &[engine], None);
            }
        }
    }
}
