//! Named properties: each gets its own verdict, under the lemmas that the others have left.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;

use super::conclusion::{Accepted, Conclusion, steps};
use super::domain::search;
use super::search::{Known, Start};
use super::tuning::MAX_LEMMA_LOCATIONS;
use crate::engine::{Answer, Engine, Task};
use crate::formats::Property;
use crate::trusted::check::run::proof::{Border, Step};
use crate::trusted::check::{Lemma, Proof};
use crate::trusted::limits::Stop;
use crate::trusted::model::Model;

/// What has been proved so far.
#[derive(Default)]
struct Shared {
    lemmas: Vec<Known>,
    /// Each lemma that there has been, with the first piece of the property for which it was made.
    /// It counts the pieces that it excludes from there.
    origins: Vec<(Arc<Lemma>, usize)>,
}

impl Shared {
    /// Decides the property that these pieces of the unsafe set break.
    fn decide(&mut self, task: &Task, engines: &[&'static dyn Engine], pieces: &Range<usize>) -> Conclusion {
        let unsafe_states = task.model.unsafe_states.as_ref().map(|sets| sets[pieces.clone()].to_vec());
        let task = Task { model: &Model { unsafe_states, ..task.model.clone() }, ..task.clone() };
        let found = search(&task, engines, Start { lemmas: self.lemmas.clone(), ..Start::default() });
        self.lemmas.clone_from(&found.lemmas);
        // The search ends with its proof, and so has not kept that as a lemma.
        for proof in found.proof(task.model, true).into_iter().flatten() {
            if let Ok(lemma) = &proof.lemma
                && lemma.statement().is_ok_and(|own| own.listed.len() <= MAX_LEMMA_LOCATIONS)
                && self.lemmas.iter().all(|known| !Arc::ptr_eq(&known.0, lemma))
            {
                self.lemmas.push((lemma.clone(), proof.engine.name()));
            }
        }
        let made = found.all.iter().filter_map(|finding| finding.lemma.clone().ok());
        self.origins.extend(made.map(|lemma| (lemma, pieces.start)));
        Conclusion::new(&task, engines, found)
    }

    /// One chain that holds every proof, or why one of them is missing.
    fn chain(&self, proofs: Vec<Result<Accepted, String>>) -> Result<Accepted, String> {
        let mut lemmas = Vec::new();
        for proof in proofs {
            if let Accepted::Lemmas(_, own) = proof? {
                lemmas.extend(own);
            }
        }
        for (index, lemma) in &mut lemmas {
            *index = self.lemmas.iter().position(|known| Arc::ptr_eq(&known.0, lemma));
        }
        lemmas.sort_by_key(|own| own.0.unwrap_or(usize::MAX));
        lemmas.dedup_by(|a, b| Arc::ptr_eq(&a.1, &b.1));
        let origin =
            |lemma| self.origins.iter().find(|own| Arc::ptr_eq(&own.0, lemma)).map_or(0, |own| own.1);
        let firsts = Vec::from_iter(lemmas.iter().map(|own| origin(&own.1)));
        let mut steps = steps(lemmas);
        for (step, first) in steps.iter_mut().zip(firsts) {
            step.abstraction.excludes.iter_mut().flatten().for_each(|piece| *piece += first);
        }
        Ok(Accepted::Chain(steps))
    }
}

/// Answers `task`, whose unsafe set is that of all `properties`. There is at least one.
pub(crate) fn decide_each(
    task: &Task,
    engines: &[&'static dyn Engine],
    properties: &[Property],
) -> Conclusion {
    let mut shared = Shared::default();
    // A hard property must not take the time of those after it.
    let mut decide = |index: usize, waiting: usize| {
        let share = task.budget.remaining().map(|left| left.div_f64(waiting as f64));
        let budget = share.into_iter().fold(task.budget.child(), |budget, share| budget.with_timeout(share));
        (shared.decide(&Task { budget, ..task.clone() }, engines, &properties[index].1), share)
    };
    let count = properties.len();
    let (mut all, shares): (Vec<_>, Vec<_>) = (0..count).map(|index| decide(index, count - index)).unzip();
    let is_cut = |own: &Conclusion| {
        matches!(own.outcome.answer, Answer::Unknown(_)) && own.outcome.stop == Some(Stop::Time)
    };
    let cut = Vec::from_iter((0..count).filter(|index| is_cut(&all[*index])));
    for (done, index) in cut.iter().enumerate() {
        let waiting = cut.len() - done;
        if task.budget.remaining().map(|left| left.div_f64(waiting as f64))
            > shares[*index].map(|had| had / 2)
        {
            all[*index] = decide(*index, waiting).0;
        }
    }
    combined(all, properties, &shared)
}

/// The conclusion of the first property that is unsafe, or else unknown, or else that all are safe.
fn combined(mut all: Vec<Conclusion>, properties: &[Property], shared: &Shared) -> Conclusion {
    let answers = Vec::from_iter(all.iter().map(|own| own.outcome.answer.clone()));
    let refuted = answers.iter().position(|own| matches!(own, Answer::Unsafe(_)));
    let open = Vec::from_iter((0..all.len()).filter(|index| matches!(answers[*index], Answer::Unknown(_))));
    let methods = Vec::from_iter(IndexSet::<_>::from_iter(all.iter().map(|own| own.outcome.method.clone())));
    let steps = all.iter().map(|own| own.outcome.steps).sum();
    let index = refuted.or(open.first().copied()).unwrap_or(0);
    let (mut own, (name, pieces)) = (all.remove(index), &properties[index]);
    match &mut own.outcome.answer {
        Answer::Safe => {
            own.proof = shared.chain(all.into_iter().map(|other| other.proof).chain([own.proof]).collect());
            own.outcome.method = methods.join("; ");
        }
        Answer::Unsafe(found) => {
            for step in &mut found.run.steps {
                if let Step::Flow { border: Some(Border::Unsafe { set, .. }), .. } = step {
                    *set += pieces.start;
                }
            }
            own.proof = Ok(Accepted::Run(Proof::Run(found.run.clone())));
        }
        Answer::Unknown(gave_up) => {
            gave_up.reason = format!("for `{name}`, {}", gave_up.reason);
            gave_up.holds_until.take_if(|_| open.len() > 1);
        }
    }
    own.outcome.steps = steps;
    Conclusion { answers, ..own }
}
