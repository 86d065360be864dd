//! A sharp cover of the reachable states: exact if that comes quickly, and else widened.

use super::reach::{Explorer, Focus, HullKind, Merging, Pass, Precision, Reached, View};
use super::tuning::{COVER_CAPACITY, MAX_PAIRS};
use super::verdict;
use super::verdict::blank;
use crate::engine::outcome::{Answer, Evidence, Outcome};
use crate::engine::task::Task;
use crate::settings::Regions;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Invariant, Region};

/// The best cover so far.
struct Covers<'e, 'a> {
    explorer: &'e mut Explorer<'a>,
    best: Option<(Reached, &'static str)>,
    steps: u64,
    second: u64,
}

pub(super) fn cover(task: &Task, explorer: &mut Explorer, second: u64) -> Outcome {
    let mut covers = Covers { explorer, best: None, steps: 0, second };
    let stop = covers.improve(task).err();
    let Covers { explorer, best, steps, .. } = covers;
    let Some((Reached { path, invariant: Some(mut invariant), .. }, method)) = best else {
        let stop =
            stop.unwrap_or_else(|| Stop::TooLarge("the network has too many reachable locations".into()));
        return Outcome::stopped(stop);
    };
    let mut outcome =
        Outcome { answer: Answer::Safe, evidence: Evidence::Inductive, stop, ..blank(method, steps) };
    if path.is_some() {
        let verdict = verdict::decide(task, explorer, second);
        // The cover has to show the verdict that goes with it.
        match (&verdict.answer, verdict.invariant) {
            (Answer::Safe, Some(proof)) => invariant = intersection(&invariant, proof),
            (Answer::Safe, None) => outcome.evidence = verdict.evidence,
            _ => outcome.answer = verdict.answer,
        }
    }
    Outcome { invariant: Some(invariant), ..outcome }
}

impl Covers<'_, '_> {
    fn improve(&mut self, task: &Task) -> Result<(), Stop> {
        let whole = Focus::whole(task.model);
        let rough =
            |tracks| Focus { tracked: vec![tracks; whole.tracked.len()], forgets: true, holds: false };
        let merging = Merging { hull_kind: HullKind::Constraints, ..Merging::default() };
        // The cheap covers come first, so that a time limit leaves one.
        let mut precision = Precision { view: View::new(rough(false)), merging };
        self.step(&mut precision, 1, "on the locations alone")?;
        for (focus, method) in
            [(rough(true), "one hull of the live variables"), (whole, "one hull per location")]
        {
            precision.view = View::new(focus);
            if !self.step(&mut precision, 8, method)? {
                return Ok(());
            }
        }
        let hull = Merging { hull_kind: HullKind::Convex, ..Merging::default() };
        let may_list = task.settings.regions != Some(Regions::Hull);
        precision.merging = Merging { capacity: COVER_CAPACITY, sharp: true, ..hull.clone() };
        let is_listed = may_list && !self.is_exact() && self.step(&mut precision, 2, "lists and hulls")?;
        if self.is_exact() {
            return Ok(());
        }
        // A full list says little that its hull does not, and is hard to read.
        match self.best.as_ref().filter(|_| is_listed) {
            Some((reached, _)) => {
                precision.merging.capacities.extend(reached.hulls.iter().map(|id| (*id, 0)))
            }
            None => precision.merging = hull,
        }
        self.step(&mut precision, 2, "convex hulls where exact sets do not end").map(|_| ())
    }

    fn is_exact(&self) -> bool {
        self.best.as_ref().is_some_and(|(reached, _)| reached.is_exact)
    }

    /// False if the effort was not enough.
    fn step(&mut self, precision: &mut Precision, seconds: u64, method: &'static str) -> Result<bool, Stop> {
        let model = self.explorer.graph.model;
        self.explorer.space.sets.budget.stage(format_args!("constant rates, {method}"));
        self.explorer.space.sets.allow(seconds * self.second);
        match Pass::cover(self.explorer, precision) {
            Ok(reached) => {
                let is_exact = reached.is_exact && *precision.view.focus() == Focus::whole(model);
                self.steps += reached.steps;
                self.best = Some((reached, if is_exact { "exact" } else { method }));
                Ok(true)
            }
            Err(Stop::TooLarge(_)) => Ok(false),
            Err(stop) => Err(stop),
        }
    }
}

/// The intersection of two inductive invariants is one too. If it is too large, `proof` will do.
fn intersection(cover: &Invariant, mut proof: Invariant) -> Invariant {
    let others = |location: &[usize]| cover.get(location).map_or(&[][..], |other| &other.regions);
    if proof.iter().any(|(location, own)| others(location).len() * own.regions.len() > MAX_PAIRS) {
        return proof;
    }
    proof.retain(|location, own| {
        let others = others(location);
        let both =
            |one: &Region, other: &Region| Region::from([&one.constraints[..], &other.constraints].concat());
        own.regions =
            own.regions.iter().flat_map(|one| others.iter().map(move |other| both(one, other))).collect();
        !own.regions.is_empty()
    });
    proof
}
