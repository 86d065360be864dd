//! Polynomial invariants: equalities, then bounds on candidate functions, then barrier certificates.
//!
//! This is the cone iteration of Sankaranarayanan, Sipma and Manna (HSCC 2006) over polynomials, with
//! sums of squares as the test of membership. Barrier certificates are due to Prajna and Jadbabaie.
//! Only what the checker has accepted is reported, so none of the search has to be trusted.

mod certify;
mod elapse;
mod reach;
#[cfg(test)]
mod tests;
mod tuning;

use super::advice::BOUND_TIME;
use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::{Engine, Goal, Patience, Role, Share, Task, Unsupported};
use crate::math::expand::expression;
use crate::math::sos::Fact;
use crate::settings::{self, Settings};
use crate::trusted::check::Proof;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Class, Constraint, Cover, Model};
use certify::{Proved, certify_polynomials};
use reach::{Automaton, ReachMap};
use tuning::{BRIEF, DEGREE, MAX_DEGREE, PATIENT};

/// Cones of polynomials, for all time.
pub(crate) struct PolynomialCones;

impl Engine for PolynomialCones {
    fn name(&self) -> &'static str {
        "polynomial cones"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        !settings.is_prescribed() || settings.degree.is_some()
    }

    fn role(&self) -> Role {
        Role::AllTimeProver
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match task.model.class() {
            Class::ConstantRate | Class::Affine if task.settings.degree == Some(1) => Err(String::new()),
            Class::ConstantRate => Ok(Share::Minor),
            _ if task.goal == Goal::Lemma => Ok(Share::Minor),
            Class::Affine => Ok(Share::Fair),
            _ if task.goal == Goal::Invariants && task.model.horizon.is_none() => Ok(Share::Major),
            _ => Ok(Share::Fair),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task)
    }
}

fn analyze(task: &Task) -> Outcome {
    // What holds for all time holds up to any horizon.
    let model = &task.model.without_horizon();
    let units = if task.patience == Patience::Full { PATIENT } else { BRIEF };
    let is_asked_for = task.settings.family() == settings::Engine::Cone;
    let degree = task.settings.degree.map(|degree| degree.min(MAX_DEGREE) as usize);
    let mut search = Search { model, budget: task.budget.clone(), units, degree, best: None, steps: 0 };
    let stop = search.run(task.goal).err();
    match search.best {
        Some(proved) => outcome(model, proved, stop, degree.unwrap_or(DEGREE), is_asked_for, search.steps),
        None => Outcome::stopped(stop.unwrap_or(Stop::Interrupted)),
    }
}

struct Search<'a> {
    model: &'a Model,
    budget: Budget,
    units: u64,
    degree: Option<usize>,
    /// The strongest invariant that has a proof.
    best: Option<Proved>,
    steps: u64,
}

impl Search<'_> {
    fn run(&mut self, goal: Goal) -> Result<(), Stop> {
        let automaton = Automaton::new(self.model, &self.budget)?;
        // An energy has one degree more than its flow.
        let degree = self.degree.unwrap_or((automaton.degree() + 1).clamp(4, DEGREE));
        // Quadratic invariants are the commonest, and far cheaper.
        if goal == Goal::Verdict && degree > 2 {
            self.bound(&automaton, goal, 2)?;
        }
        if goal == Goal::Verdict && self.degree.is_none() && self.model.class() <= Class::Affine {
            self.budget = self.budget.weighted(tuning::AFFINE_COST);
        }
        if self.best.as_ref().is_none_or(|best| !best.open.is_empty()) {
            self.bound(&automaton, goal, degree)?;
        }
        self.barriers(&automaton)
    }

    /// Finds equalities and bounds on candidate functions, up to `degree`.
    fn bound(&mut self, automaton: &Automaton, goal: Goal, degree: usize) -> Result<(), Stop> {
        self.budget.stage(format_args!("polynomial cones of degree {degree}"));
        let (mut equalities, budget) = (automaton.no_equalities(), self.budget.with_work(self.units / 8));
        for degree in 1..=degree {
            let Some(found) = optional(automaton.equalities(degree, &budget))? else { break };
            equalities = found;
        }
        let budget = self.budget.with_work(self.units);
        let bounds = optional(automaton.bounds(&equalities, degree, &budget))?;
        let mut map = bounds.unwrap_or_else(|| automaton.reach_map(equalities));
        if goal != Goal::Verdict {
            optional(automaton.add_ranges(&mut map, &self.budget.with_work(self.units)))?;
        }
        let lower = self.best.take();
        // A higher degree may outgrow the limits, and then prove less.
        let accepted = self.accept(map).map(drop);
        self.best = self.best.take().into_iter().chain(lower).min_by_key(|proved| proved.open.len());
        accepted
    }

    /// Excludes the pieces of the unsafe set one by one, and ends at the first for which no barrier is found.
    fn barriers(&mut self, automaton: &Automaton) -> Result<(), Stop> {
        let (budget, lambdas) = (self.budget.with_work(2 * self.units), automaton.scale_factors());
        let highest = self.degree.unwrap_or(DEGREE);
        let degrees = (1..=highest).filter(|degree| degree % 2 == 0 || *degree == highest);
        'pieces: while let Some(Proved { map, open, .. }) = &self.best {
            let (map, Some(unsafe_set)) = (map.clone(), open.first().cloned()) else { break };
            for degree in degrees.clone().take_while(|degree| automaton.has_room(&map, *degree)) {
                for lambda in &lambdas {
                    self.budget.stage(format_args!("a barrier of degree {degree} with λ = {lambda}"));
                    let found = automaton.barrier(&map, &unsafe_set, (degree, lambda), &budget)?;
                    if found.map_or(Ok(false), |found| self.accept(found))? {
                        continue 'pieces;
                    }
                }
            }
            break;
        }
        Ok(())
    }

    /// Proves what it can of `map`. True if that leaves less of the unsafe set open.
    fn accept(&mut self, map: ReachMap) -> Result<bool, Stop> {
        self.steps += 1;
        let proved = certify_polynomials(self.model, map, &self.budget.with_work(3 * self.units))?;
        if self.best.as_ref().is_some_and(|best| best.open.len() <= proved.open.len()) {
            return Ok(false);
        }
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
        evidence: Evidence::Proposed(Proof::Polynomial(proof)),
        stop: stop.filter(|stop| !matches!(stop, Stop::TooLarge(_))),
        steps,
        ..Outcome::stopped(Stop::Interrupted)
    }
}

/// The result of a phase that may outgrow a limit without ending the analysis.
fn optional<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::TooLarge(_)) => Ok(None),
        other => other.map(Some),
    }
}
