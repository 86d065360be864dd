//! From the findings of all jobs to one answer and its certificate.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::cover;
use super::finding::{Finding, internal_error};
use super::question::Question;
use super::search::{Findings, Known};
use super::tighten::tighten;
use crate::engine::Engine;
use crate::engine::naming::shortened;
use crate::engine::{Answer, GaveUp, Goal, Outcome, Role, Task};
use crate::settings;
use crate::trusted::check::{Certificate, Claim, Lemma, Proof, Step};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Invariant, Model};

/// What a reason calls the search for a run.
const SIMULATION: &str = "simulation";

/// What an analysis has come to. It speaks of the model as written.
pub(crate) struct Conclusion {
    pub engine: settings::Engine,
    pub outcome: Outcome,
    /// Why the cover is less than was asked for, where the answer does not tell.
    pub shortfall: Option<GaveUp>,
    /// For each variable, the lowest and highest value on simulated runs.
    pub reached: Option<Vec<[f64; 2]>>,
    /// A cover up to a time, beside one for longer that leaves a variable unbounded.
    pub bounded: Option<(f64, Invariant)>,
    /// What the checker has accepted, or why it has accepted nothing.
    pub proof: Result<Accepted, String>,
    /// The answer to each named property, if they were decided one by one.
    pub answers: Vec<Answer>,
}

/// All that makes a certificate, which is put together only if someone wants it.
pub(crate) enum Accepted {
    Run(Proof),
    /// Lemmas in order, each with the index by which later ones assume it.
    Lemmas(Claim, Vec<(Option<usize>, Arc<Lemma>)>),
    /// The proofs of several properties.
    Chain(Vec<Step>),
}

/// The lemmas as steps, which assume each other by their positions.
pub(super) fn steps(lemmas: Vec<(Option<usize>, Arc<Lemma>)>) -> Vec<Step> {
    let indices = Vec::from_iter(lemmas.iter().map(|lemma| lemma.0));
    let step = |(_, lemma): (_, Arc<Lemma>)| {
        let mut step: Step =
            Arc::try_unwrap(lemma).map_or_else(|shared| shared.step().clone(), Lemma::into_step);
        let position = |index: &usize| indices.iter().position(|own| *own == Some(*index));
        step.abstraction.assumes = step.abstraction.assumes.iter().filter_map(position).collect();
        step
    };
    lemmas.into_iter().map(step).collect()
}

impl Accepted {
    /// A single proof about the model as written needs no chain around it.
    pub fn certificate(self, model: &Model) -> Certificate {
        let (claim, mut steps) = match self {
            Self::Run(run) => return Certificate::new(model, Claim::Unsafe, run),
            Self::Lemmas(claim, lemmas) => (claim, steps(lemmas)),
            Self::Chain(steps) => (Claim::Safe, steps),
        };
        let mut plain = Question::as_written(model, Goal::Verdict).abstraction;
        plain.excludes.take_if(|_| claim == Claim::Invariant);
        let only = if steps.len() == 1 { steps.pop_if(|step| step.abstraction == plain) } else { None };
        Certificate::new(model, claim, only.map_or(Proof::Lemmas(steps), |step| step.proof))
    }
}

impl Conclusion {
    /// The end of an analysis that has proved nothing.
    pub fn stopped(engine: settings::Engine, stop: Stop) -> Self {
        let outcome = Outcome { method: engine.to_string(), ..Outcome::stopped(stop) };
        Self {
            engine,
            outcome,
            shortfall: None,
            reached: None,
            bounded: None,
            proof: Err("nothing was proved".into()),
            answers: Vec::new(),
        }
    }

    pub(super) fn new(task: &Task, engines: &[&'static dyn Engine], mut found: Findings) -> Self {
        let (model, family) = (task.model, task.settings.family());
        if found.refutation().is_some() && found.proof(model, true).is_some() {
            return Self::stopped(family, internal_error("two engines contradict each other"));
        }
        let own = if task.goal == Goal::Verdict {
            Self::verdict(task, &found)
        } else {
            Self::invariants(task, engines, &mut found)
        };
        own.unwrap_or_else(|| {
            let refusal = || {
                Stop::Unsupported(Vec::from_iter(IndexSet::<_>::from_iter(found.refusals.clone())).join("; "))
            };
            Self::stopped(family, task.budget.check().err().unwrap_or_else(refusal))
        })
    }

    fn of(task: &Task, finding: &Finding, proof: Result<Accepted, String>) -> Self {
        let engine = Some(finding.engine.family()).filter(|own| *own != settings::Engine::Auto);
        Self {
            engine: engine.unwrap_or(task.settings.family()),
            outcome: finding.outcome.clone(),
            shortfall: None,
            reached: None,
            bounded: None,
            proof,
            answers: Vec::new(),
        }
    }

    fn verdict(task: &Task, found: &Findings) -> Option<Self> {
        let mut own =
            if let Some(finding @ Finding { outcome: Outcome { answer: Answer::Unsafe(own), .. }, .. }) =
                found.refutation()
            {
                Self::of(task, finding, Ok(Accepted::Run(Proof::Run(own.run.clone()))))
            } else if let Some(proofs) = found.proof(task.model, false) {
                let mut own = Self::of(task, proofs[0], chain(found, Claim::Safe, &proofs, &[]));
                let methods = IndexSet::<_>::from_iter(proofs.iter().map(|proof| method(found, proof)));
                own.outcome.method = Vec::from_iter(methods).join("; ");
                own.outcome.steps = proofs.iter().map(|proof| proof.outcome.steps).sum();
                own
            } else {
                let open = unanswered(found);
                let rank = |own: &&&Finding| {
                    (own.engine.role() != Role::Falsifier, own.outcome.partial.is_some(), own.share)
                };
                let mut own =
                    Self::of(task, open.iter().rev().max_by_key(rank)?, Err("the verdict is unknown".into()));
                explain(task, &mut own.outcome, &open);
                own
            };
        // They may be over fewer variables, and a verdict shows none of them.
        (own.outcome.invariant, own.outcome.partial, own.outcome.polyhedra, own.outcome.at_horizon) =
            Default::default();
        Some(own)
    }

    fn invariants(task: &Task, engines: &[&'static dyn Engine], found: &mut Findings) -> Option<Self> {
        let (model, is_refuted) = (task.model, found.refutation().is_some());
        let best = cover::best(model, &found.all, is_refuted)?;
        let is_usable = cover::is_usable(model, best, is_refuted);
        let mut own = Self::of(task, best, Err("no invariant was proved for the whole horizon".into()));
        let outcome = &mut own.outcome;
        let cut = |outcome: &mut Outcome, lemmas: &[Known], indices: &[usize]| {
            for statement in indices.iter().filter_map(|index| lemmas[*index].0.statement().ok()) {
                outcome
                    .invariant
                    .iter_mut()
                    .chain(&mut outcome.partial)
                    .for_each(|own| cover::intersect(own, &statement));
                outcome.polyhedra = None;
            }
        };
        let mut shown = best.question.abstraction.assumes.clone();
        if !is_usable && outcome.invariant.is_some() {
            let is_other = |index: &usize| {
                !best.lemma.as_ref().is_ok_and(|own| Arc::ptr_eq(own, &found.lemmas[*index].0))
            };
            shown = (0..found.lemmas.len()).filter(is_other).collect();
        }
        cut(outcome, &found.lemmas, &shown);
        // A comparison times its schedules, and simulated runs would take longer than most of them.
        let (extremes, bounds) = match task.settings.tolerance().is_finite() {
            true => tighten(task, engines, outcome.invariant.as_ref(), &mut found.lemmas),
            false => Default::default(),
        };
        let (found, refutation) = (&*found, found.refutation());
        own.reached =
            extremes.map(|extremes| extremes.0.iter().map(|sides| sides.map(|side| side.value)).collect());
        outcome.method = method(found, best);
        let covers = Vec::from_iter(outcome.invariant.as_ref().map(|_| best));
        if !bounds.is_empty() {
            outcome.invariant = outcome.invariant.take().or_else(|| cover::unrestricted(model));
            let names = IndexSet::<_>::from_iter(bounds.iter().map(|index| found.lemmas[*index].1));
            outcome.method += &format!("; bounds by {}", Vec::from_iter(names).join(" and "));
            cut(outcome, &found.lemmas, &bounds);
        }
        if let Some(invariant) = &outcome.invariant {
            let claim = if best.excluded().is_some() { Claim::Safe } else { Claim::Invariant };
            own.proof = chain(found, claim, &covers, &[shown, bounds].concat());
            let partial = |finding: &Finding| match &finding.outcome {
                Outcome { answer: Answer::Unknown(why), partial: Some(cover), .. } => {
                    Some((why.holds_until?, cover.clone()))
                }
                _ => None,
            };
            let asked = found
                .all
                .iter()
                .filter(|own| own.question.is_asked() && !cover::is_bounded(model, invariant));
            own.bounded = asked.filter_map(partial).max_by(|a, b| a.0.total_cmp(&b.0));
        }
        if !is_usable {
            let open = Vec::from_iter(
                unanswered(found).into_iter().filter(|own| own.engine.role() != Role::Falsifier),
            );
            own.shortfall = shortfall(task, outcome, &open);
            explain(task, outcome, &open);
        }
        if let Some(refutation) = refutation {
            let answer = std::mem::replace(&mut outcome.answer, refutation.outcome.answer.clone());
            if let (Answer::Unknown(gave_up), None) = (answer, &outcome.invariant) {
                own.shortfall = Some(gave_up);
            }
        }
        Some(own)
    }
}

/// The lemmas of `findings` and the `further` ones, after all that those assume.
fn chain(
    found: &Findings,
    claim: Claim,
    findings: &[&Finding],
    further: &[usize],
) -> Result<Accepted, String> {
    let own = findings.iter().map(|finding| finding.lemma.clone()).collect::<Result<Vec<_>, _>>()?;
    let assumed = |lemma: &Lemma| lemma.step().abstraction.assumes.clone();
    let mut needed =
        BTreeSet::from_iter(own.iter().flat_map(|lemma| assumed(lemma)).chain(further.iter().copied()));
    for (index, (lemma, _)) in found.lemmas.iter().enumerate().rev() {
        if needed.contains(&index) {
            needed.extend(assumed(lemma));
        }
    }
    let mut lemmas =
        Vec::from_iter(needed.into_iter().map(|index| (Some(index), found.lemmas[index].0.clone())));
    for lemma in own {
        if !lemmas.iter().any(|known| Arc::ptr_eq(&known.1, &lemma)) {
            lemmas.push((None, lemma));
        }
    }
    Ok(Accepted::Lemmas(claim, lemmas))
}

/// The engine's method, with what it left out and what it assumed.
fn method(found: &Findings, finding: &Finding) -> String {
    let assumed = IndexSet::<_>::from_iter(
        finding.question.abstraction.assumes.iter().map(|index| found.lemmas[*index].1),
    );
    let assumed =
        (!assumed.is_empty()).then(|| format!("with lemmas from {}", Vec::from_iter(assumed).join(" and ")));
    let parts = [Some(finding.outcome.method.clone()), finding.question.weakening.map(String::from), assumed];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

/// The findings on the questions as asked that are still open, the falsifier's last.
fn unanswered(found: &Findings) -> Vec<&Finding> {
    let is_excluded = |set: &usize| {
        found.all.iter().filter_map(Finding::excluded).any(|sets| sets.binary_search(set).is_ok())
    };
    let is_open = |own: &&Finding| {
        let sets = own.question.abstraction.excludes.as_ref();
        own.question.is_asked() && sets.is_none_or(|sets| sets.is_empty() || !sets.iter().all(is_excluded))
    };
    let mut open = Vec::from_iter(found.all.iter().filter(is_open));
    open.sort_by_key(|own| {
        (own.engine.role() == Role::Falsifier, std::cmp::Reverse(own.share), own.engine.name())
    });
    open
}

/// Gives `outcome` the limit that was met, and if it is unknown, every engine's reason for giving up.
fn explain(task: &Task, outcome: &mut Outcome, findings: &[&Finding]) {
    let limit = task.budget.check().err();
    outcome.stop = limit.clone().or(outcome.stop.take());
    let Answer::Unknown(merged) = &mut outcome.answer else { return };
    for finding in findings {
        let Answer::Unknown(gave_up) = &finding.outcome.answer else { continue };
        merged.location = merged.location.take().or_else(|| gave_up.location.clone());
        for advice in &gave_up.advice {
            merged.advice.extend((!merged.advice.contains(advice)).then(|| advice.clone()));
        }
    }
    // A time up to which one part of the unsafe set is missed says nothing of the others.
    let whole = Question::as_written(task.model, task.goal).abstraction.excludes;
    let is_part = |own: &&Finding| {
        own.question.abstraction.excludes.as_ref().is_some_and(|sets| Some(sets) != whole.as_ref())
    };
    merged.holds_until.take_if(|_| findings.iter().any(is_part));
    merged.by_method = by_method(task.model, findings, limit.as_ref());
    let several = merged.by_method.iter().filter(|own| own.0 != SIMULATION).count() > 1;
    let clause = |(name, reason): &(&str, String)| match several && *name != SIMULATION {
        true => format!("{name}: {reason}"),
        false => reason.clone(),
    };
    let is_mentioned = |limit: &String| merged.by_method.iter().any(|own| own.1.contains(limit));
    let unmentioned = limit.iter().map(Stop::to_string).filter(|limit| !is_mentioned(limit));
    merged.reason = Vec::from_iter(unmentioned.chain(merged.by_method.iter().map(clause))).join("; ");
    merged.stop = limit.or(merged.stop.take());
}

/// What each method that gave up has to say beyond `limit`. How near a run came is the first.
fn by_method(model: &Model, findings: &[&Finding], limit: Option<&Stop>) -> Vec<(&'static str, String)> {
    let mut reasons = IndexMap::new();
    for Finding { engine, outcome, .. } in findings {
        if let Answer::Unknown(GaveUp { reason, .. }) = &outcome.answer
            && !reason.is_empty()
            && limit.is_none_or(|limit| limit.to_string() != *reason)
        {
            let name = if engine.role() == Role::Falsifier { SIMULATION } else { engine.name() };
            reasons.entry(name).or_insert_with(|| shortened(model, reason));
        }
    }
    reasons.sort_by_key(|name, _| *name != SIMULATION);
    reasons.into_iter().collect()
}

/// The reasons of the engines that gave up, if `best` is a cover that leaves a variable unbounded, and
/// either says nothing or stands in for a flowpipe that ended before the horizon.
fn shortfall(task: &Task, best: &Outcome, findings: &[&Finding]) -> Option<GaveUp> {
    // Given scale factors ask for their own invariant, however weak.
    if cover::is_bounded(task.model, best.invariant.as_ref()?) || task.settings.is_prescribed() {
        return None;
    }
    let is_substitute =
        task.model.horizon.is_some() && findings.iter().any(|own| own.outcome.partial.is_some());
    let by_method = by_method(task.model, findings, None);
    let reasons = Vec::from_iter(by_method.iter().map(|(name, reason)| format!("{name}: {reason}")));
    let nothing = (!best.has_useful_cover()).then(|| "no constraint on the states was proved".to_owned());
    let is_short = is_substitute || nothing.is_some();
    is_short.then(|| GaveUp {
        reason: Vec::from_iter(nothing.into_iter().chain(reasons)).join("; "),
        stop: task.budget.check().err(),
        by_method,
        ..GaveUp::default()
    })
}
