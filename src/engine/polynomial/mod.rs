//! Polynomial cones: equalities, then bounds on candidate functions, then barriers.
//!
//! Only what the checker has accepted is reported, so none of the search has to be trusted.

mod certify;
mod elapse;
mod reach;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::advice::BOUND_TIME;
use super::outcome::{Answer, Evidence, GaveUp, Goal, Outcome, Task};
use crate::math::expand::expression;
use crate::math::sos::{Effort, Fact, optional};
use crate::settings::Engine;
use crate::trusted::check::{self, Proof};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Cover, Model};
use certify::{Proved, certify_polynomials};
use reach::{Automaton, ReachMap};

/// The effort of one phase when other engines are waiting, and when this one was asked for.
const BRIEF: u64 = 600_000_000;
const PATIENT: u64 = 10_000_000_000;
/// The highest degree of a barrier, unless the settings give one.
const DEGREE: usize = 6;
/// Higher degrees are beyond floating point, even in one variable.
const MAX_DEGREE: u32 = 24;

pub(crate) fn analyze(task: &Task) -> Outcome {
    // What holds for all time holds up to any horizon.
    let model = &task.model.clone().with_horizon(None);
    let is_asked_for = task.settings.degree.is_some() || task.settings.engine == Some(Engine::Cone);
    let units = if is_asked_for { PATIENT } else { BRIEF };
    let degree = task.settings.degree.map(|degree| degree.min(MAX_DEGREE) as usize);
    let mut search = Search { model, budget: &task.budget, units, degree, best: None, steps: 0 };
    let stop = search.run(task.goal).err();
    match search.best {
        Some(proved) => outcome(model, proved, stop, degree.unwrap_or(DEGREE), is_asked_for, search.steps),
        None => Outcome::stopped(Engine::Cone, stop.unwrap_or(Stop::Interrupted)),
    }
}

struct Search<'a> {
    model: &'a Model,
    budget: &'a Budget,
    units: u64,
    degree: Option<usize>,
    /// The strongest invariant that the checker has accepted.
    best: Option<Proved>,
    steps: u64,
}

impl Search<'_> {
    fn run(&mut self, goal: Goal) -> Result<(), Stop> {
        let automaton = Automaton::new(self.model, self.budget)?;
        // An energy has one degree more than its flow.
        let degree = self.degree.unwrap_or((automaton.degree() + 1).clamp(4, DEGREE));
        self.budget.stage(format_args!("polynomial cones of degree {degree}"));
        let (mut equalities, effort) = (automaton.no_equalities(), Effort::new(self.budget, self.units / 8));
        for degree in 1..=degree {
            let Some(found) = optional(automaton.equalities(degree, &effort))? else { break };
            equalities = found;
        }
        let effort = Effort::new(self.budget, self.units);
        let bounds = optional(automaton.bounds(&equalities, degree, &effort))?;
        let mut map = bounds.unwrap_or_else(|| automaton.reach_map(equalities));
        if goal == Goal::Invariants {
            optional(automaton.add_ranges(&mut map, &Effort::new(self.budget, self.units)))?;
        }
        self.accept(map)?;
        self.barriers(&automaton)
    }

    /// Excludes the pieces of the unsafe set one by one, and ends at the first that resists.
    fn barriers(&mut self, automaton: &Automaton) -> Result<(), Stop> {
        let (effort, lambdas) = (Effort::new(self.budget, 2 * self.units), automaton.scale_factors());
        let highest = self.degree.unwrap_or(DEGREE);
        let degrees = (1..=highest).filter(|degree| degree % 2 == 0 || *degree == highest);
        'pieces: while let Some(Proved { map, open, .. }) = &self.best {
            let (map, Some(unsafe_set)) = (map.clone(), open.first().cloned()) else { break };
            for degree in degrees.clone().take_while(|degree| automaton.has_room(&map, *degree)) {
                for lambda in &lambdas {
                    self.budget.stage(format_args!("a barrier of degree {degree} with λ = {lambda}"));
                    let found = automaton.barrier(&map, &unsafe_set, (degree, lambda), &effort)?;
                    if found.map_or(Ok(false), |found| self.accept(found))? {
                        continue 'pieces;
                    }
                }
            }
            break;
        }
        Ok(())
    }

    /// Proves and checks what it can of `map`. True if that leaves less of the unsafe set open.
    fn accept(&mut self, map: ReachMap) -> Result<bool, Stop> {
        self.steps += 1;
        let proved = certify_polynomials(self.model, map, &Effort::new(self.budget, 3 * self.units))?;
        if self.best.as_ref().is_some_and(|best| best.open.len() <= proved.open.len()) {
            return Ok(false);
        }
        let mut model = self.model.clone();
        model.unsafe_states.take_if(|_| !proved.open.is_empty());
        check::polynomial::check(&model, &proved.proof, self.budget).map_err(check::Rejection::into_stop)?;
        self.best = Some(proved);
        Ok(true)
    }
}

/// A higher degree is no cure for a limit, and a horizon helps only the engines that run beside this one.
fn advice(tried: usize, stop: Option<&Stop>, is_asked_for: bool) -> Vec<String> {
    let next = tried.next_multiple_of(2) + 2;
    let may_rise = next <= MAX_DEGREE as usize && !matches!(stop, Some(Stop::Time | Stop::Memory));
    let raise = may_rise.then(|| format!("raise the degree with `--degree {next}`"));
    raise.into_iter().chain((!is_asked_for).then(|| BOUND_TIME.into())).collect()
}

fn outcome(
    model: &Model,
    Proved { map, proof, open }: Proved,
    stop: Option<Stop>,
    tried: usize,
    is_asked_for: bool,
    steps: u64,
) -> Outcome {
    let answer = match open.first() {
        None => Answer::Safe,
        Some((location, _)) => Answer::Unknown(GaveUp {
            reason: match &stop {
                Some(stop) => stop.to_string(),
                None => format!(
                    "no polynomial invariant up to degree {tried} was found that excludes the unsafe set in `{}`",
                    model.location_name(location)
                ),
            },
            stop: stop.clone(),
            location: Some(location.clone()),
            advice: advice(tried, stop.as_ref(), is_asked_for),
            holds_until: None,
        }),
    };
    let degree = map.values().flatten().map(|fact| fact.polynomial.degree()).max().unwrap_or(1);
    let constraint = |fact: &Fact| Constraint { expr: expression(&fact.polynomial), relation: fact.relation };
    let cover = |facts: &[Fact]| Cover {
        splits: Vec::new(),
        regions: vec![facts.iter().map(constraint).collect::<Vec<_>>().into()],
    };
    Outcome {
        method: format!("polynomial cones of degree {degree}"),
        answer,
        invariant: Some(map.iter().map(|(location, facts)| (location.clone(), cover(facts))).collect()),
        evidence: Evidence::Deferred(Arc::new(move |_, _| Ok(Proof::Polynomial(proof.clone())))),
        stop: stop.filter(|stop| !matches!(stop, Stop::TooLarge(_))),
        steps,
        ..Outcome::stopped(Engine::Cone, Stop::Interrupted)
    }
}
