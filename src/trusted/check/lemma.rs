//! Lemmas: proofs about an abstraction of the model, each of which may assume earlier ones.
//!
//! Every reachable state meets what a lemma states. Adding that to the locations' invariants
//! therefore loses no run, and neither does any other part of an abstraction.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::certificate::{Abstraction, Proof, Step};
use super::statement::{constraints, negations};
use super::{Rejection, flowpipe, polyhedral, polynomial, sparse, taylor};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Assumption, Model};

impl Abstraction {
    /// The variables of `model` that are not dropped.
    pub fn kept(&self, model: &Model) -> Vec<usize> {
        (0..model.dimension()).filter(|variable| self.dropped.binary_search(variable).is_err()).collect()
    }

    /// The model of which a proof has to speak. `earlier` are lemmas about `model`.
    pub fn apply(&self, model: &Model, earlier: &[Arc<Lemma>]) -> Result<Model, Rejection> {
        let lists = [&self.assumes, &self.pinned, &self.dropped].into_iter().chain(&self.excludes);
        if !lists.into_iter().all(|list| list.is_sorted_by(|a, b| a < b)) {
            return Err(Rejection::new("one of its lists does not increase"));
        }
        let mut own = Model { unsafe_states: None, ..model.clone() };
        for index in &self.assumes {
            let missing =
                || Rejection::new(format!("it assumes lemma {index}, which does not come before it"));
            own.assumed.push(earlier.get(*index).ok_or_else(missing)?.statement()?);
        }
        if let Some(excludes) = &self.excludes {
            let negated = negations(model, &self.claims)?;
            let all = if negated.is_empty() { model.unsafe_states.as_ref() } else { Some(&negated) };
            let sets = excludes.iter().map(|index| all?.get(*index).cloned());
            let sets = sets.collect::<Option<_>>();
            own.unsafe_states = Some(sets.ok_or_else(|| Rejection::new("the model has no such unsafe set"))?);
        }
        if !self.pinned.is_empty() {
            own = own.pinned(&self.pinned).ok_or_else(|| Rejection::new("those variables are not pinned"))?;
        }
        if !self.dropped.is_empty() {
            let refusal = || Rejection::new("a reset computes a kept variable from a dropped one");
            own = own.projected(&self.kept(model)).ok_or_else(refusal)?;
        }
        if let Some(limit) = self.jumps {
            let refusal = || Rejection::new(format!("it holds only for runs of at most {limit} jumps"));
            let is_within = model.jump_limit.is_some_and(|asked| asked <= limit);
            own = own.counting_jumps(limit).filter(|_| is_within).ok_or_else(refusal)?;
        }
        Ok(own)
    }
}

/// A step that the checker has accepted. Nothing else makes one.
#[derive(Debug)]
pub(crate) struct Lemma {
    step: Step,
    /// The model of which the proof speaks, and where its variables are in the model as written.
    /// A counter of jumps is not there.
    subject: Model,
    kept: Vec<Option<usize>>,
    statement: OnceLock<Result<Arc<Assumption>, Rejection>>,
}

impl Lemma {
    pub fn check(
        model: &Model,
        step: Step,
        earlier: &[Arc<Lemma>],
        budget: &Budget,
    ) -> Result<Self, Rejection> {
        let subject = step.abstraction.apply(model, earlier)?;
        let mut kept = Vec::from_iter(step.abstraction.kept(model).into_iter().map(Some));
        if step.abstraction.jumps.is_some() {
            kept.insert(kept.len() - usize::from(subject.horizon.is_some()), None);
        }
        check_invariant(&subject, &step.proof, budget)?;
        let (Abstraction { claims, excludes, .. }, statement) = (&step.abstraction, OnceLock::new());
        if !claims.is_empty() {
            let claims = constraints(model, claims)?;
            let proved = excludes.iter().flatten().map(|index| claims[*index].clone()).collect();
            _ = statement.set(Ok(Arc::new(Assumption { listed: HashMap::new(), elsewhere: Some(proved) })));
        }
        Ok(Self { step, subject, kept, statement })
    }

    pub fn step(&self) -> &Step {
        &self.step
    }

    pub fn into_step(self) -> Step {
        self.step
    }

    pub fn subject(&self) -> &Model {
        &self.subject
    }

    /// The claims that it proves, or else the hull of the proof's regions in each location. Both are
    /// over the variables of the model as written.
    pub fn statement(&self) -> Result<Arc<Assumption>, Rejection> {
        let state = || {
            let invariant = match &self.step.proof {
                Proof::Polyhedral(proof) => proof.invariant(&self.subject)?,
                Proof::Polynomial(proof) => proof.invariant(&self.subject)?,
                Proof::Flowpipes(proof) => proof.invariant(&self.subject, |limit, _| limit)?,
                Proof::Taylor(proof) => proof.invariant(&self.subject)?,
                Proof::Run(_) | Proof::Lemmas(_) | Proof::Network(_) | Proof::Sparse(_) => {
                    return Err(Rejection::new(NO_INVARIANT));
                }
            };
            let hulls = invariant.into_iter().filter_map(|(location, cover)| {
                let hull = cover.hull()?;
                Some((location, hull.iter().filter_map(|c| c.renamed(|v| *self.kept.get(v)?)).collect()))
            });
            Ok(Arc::new(Assumption { listed: hulls.collect(), elsewhere: None }))
        };
        self.statement.get_or_init(state).clone()
    }
}

const NO_INVARIANT: &str = "a lemma needs a proof of an invariant";

/// Checks that the regions of `proof` hold every reachable state, and no unsafe one.
pub(super) fn check_invariant(model: &Model, proof: &Proof, budget: &Budget) -> Result<(), Rejection> {
    match proof {
        Proof::Polyhedral(proof) => polyhedral::check(model, proof, budget),
        Proof::Polynomial(proof) => polynomial::check(&model.without_horizon(), proof, budget),
        Proof::Flowpipes(proof) => flowpipe::check(model, proof, budget),
        Proof::Taylor(proof) => taylor::check(model, proof, budget),
        Proof::Sparse(proof) => sparse::check(model, proof, budget),
        Proof::Network(proof) => {
            proof.each_part(model, budget, |subject, own| polyhedral::check(subject, own, budget))
        }
        Proof::Run(_) | Proof::Lemmas(_) => Err(Rejection::new(NO_INVARIANT)),
    }
}

/// Checks each step under those before it, and that together they exclude every unsafe set.
pub(super) fn check_chain(
    model: &Model,
    steps: &[Step],
    budget: &Budget,
) -> Result<Vec<Arc<Lemma>>, Rejection> {
    let mut open = vec![true; model.unsafe_states.as_ref().map_or(0, Vec::len)];
    let mut lemmas = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        budget.check()?;
        let mut step = step.clone();
        let is_about_property = step.abstraction.claims.is_empty();
        // Where only the invariant is asked for, a proof need not exclude anything.
        step.abstraction.excludes.take_if(|_| is_about_property && model.unsafe_states.is_none());
        let lemma = Lemma::check(model, step, &lemmas, budget)
            .map_err(|why| why.within(format_args!("lemma {index}")))?;
        lemma
            .step
            .abstraction
            .excludes
            .iter()
            .flatten()
            .filter(|_| is_about_property)
            .for_each(|set| open[*set] = false);
        lemmas.push(Arc::new(lemma));
    }
    match open.iter().position(|is_open| *is_open) {
        Some(set) => Err(Rejection::new("no lemma excludes it")
            .at(format_args!("piece {set} of the unsafe set is not reached"))),
        None if lemmas.is_empty() => Err(Rejection::new("it holds no lemma")),
        None => Ok(lemmas),
    }
}
