//! Invariants for all time that are made of polynomials, in the variables and in other functions of them.
//!
//! This is the cone iteration of Sankaranarayanan, Sipma and Manna (HSCC 2006) over polynomials, with
//! sums of squares or intervals as the test of membership. Barrier certificates are due to Prajna and
//! Jadbabaie. Only what the checker has accepted is reported, so none of the search has to be trusted.

mod certify;
mod elapse;
mod level_set;
mod limit;
mod prover;
mod reach;
mod recasting;
mod search;
#[cfg(test)]
mod tests;
mod tuning;

use super::advice::BOUND_TIME;
use super::influence::duration;
use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::{Engine, Goal, Role, Share, Task, Unsupported};
use crate::settings::{self, Settings};
use crate::trusted::check::Proof;
use crate::trusted::check::polynomial::obligations::{Groups, asserted};
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Class, Cover, Model};
use certify::Proved;
use prover::Preference;
use search::Search;
use tuning::{MAX_DEGREE, MAX_SHOWN_CELLS};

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
            _ if is_endless(task.model) => Ok(Share::Major),
            _ => Ok(Share::Fair),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task, Preference::Identities)
    }
}

/// Boxes and fitted level sets, proved by intervals.
pub(crate) struct LevelSets;

impl Engine for LevelSets {
    fn name(&self) -> &'static str {
        "level sets"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        !settings.is_prescribed()
    }

    fn role(&self) -> Role {
        Role::AllTimeProver
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match (task.goal, task.model.class()) {
            (Goal::Invariants | Goal::Lemma, _) | (_, Class::ConstantRate | Class::Affine) => {
                Err(String::new())
            }
            _ if is_endless(task.model) => Ok(Share::Major),
            _ => Ok(Share::Minor),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task, Preference::Intervals)
    }
}

/// Whether nothing ends the runs, so that flowpipes can only succeed by finding an attractor.
fn is_endless(model: &Model) -> bool {
    duration(model).is_none() && model.jump_limit.is_none()
}

fn analyze(task: &Task, preference: Preference) -> Outcome {
    // What holds for all time holds up to any horizon.
    let model = &task.model.without_horizon();
    let mut search = match Search::new(task, model, preference) {
        Ok(search) => search,
        Err(stop) => return Outcome::stopped(stop),
    };
    let stop = if preference == Preference::Intervals { search.level_sets() } else { search.cones() }.err();
    match search.best.take() {
        Some(proved) => outcome(task, &search, proved, stop),
        None => Outcome::stopped(stop.unwrap_or(Stop::Interrupted)),
    }
}

/// A higher degree is no cure for a limit, and a horizon helps only the engines that run beside this one.
fn advice(tried: usize, stop: Option<&Stop>, is_asked_for: bool) -> Vec<String> {
    let next = tried.next_multiple_of(2) + 2;
    let may_rise = next <= MAX_DEGREE as usize && !matches!(stop, Some(Stop::Time | Stop::Memory));
    let raise = may_rise.then(|| format!("raise the degree with `--degree {next}`"));
    raise.into_iter().chain((!is_asked_for).then(|| BOUND_TIME.into())).collect()
}

/// A region for each way to meet the clauses, as far as they are few.
fn cover(groups: &Groups) -> Cover {
    let mut regions = vec![Vec::from_iter(asserted(groups).map(|own| own.written()))];
    for group in groups {
        if let Group::Any(members) = group
            && regions.len() * members.len() <= MAX_SHOWN_CELLS
        {
            regions = regions
                .iter()
                .flat_map(|region| members.iter().map(|own| [&region[..], &[own.written()]].concat()))
                .collect();
        }
    }
    Cover { splits: Vec::new(), regions: regions.into_iter().map(Into::into).collect() }
}

fn outcome(task: &Task, search: &Search, Proved { map, proof, open }: Proved, stop: Option<Stop>) -> Outcome {
    let (locations, is_fitted) =
        (&search.automaton.locations, search.automaton.prover.preference == Preference::Intervals);
    let answer = match open.first().map(|own| &locations[own.0]) {
        None => Answer::Safe,
        Some(location) => {
            let kind = match is_fitted {
                true => "box or level set".into(),
                false => format!("polynomial invariant up to degree {}", search.highest),
            };
            let failure = format!(
                "no {kind} was found that excludes the unsafe set in `{}`",
                task.model.location_name(location)
            );
            let is_asked_for = task.settings.family() == settings::Engine::Cone;
            Answer::Unknown(GaveUp {
                reason: stop.as_ref().map_or(failure, Stop::to_string),
                stop: stop.clone(),
                location: Some(location.clone()),
                advice: if is_fitted {
                    Vec::new()
                } else {
                    advice(search.highest, stop.as_ref(), is_asked_for)
                },
                ..GaveUp::default()
            })
        }
    };
    let members = map.reached().flat_map(|own| own.1).flat_map(Group::members);
    let degree = members.map(|own| own.poly.degree()).max().unwrap_or(1);
    Outcome {
        method: format!(
            "{} of degree {degree}",
            if is_fitted && search.has_excluded { "fitted level sets" } else { "polynomial cones" }
        ),
        answer,
        invariant: Some(
            map.reached().map(|(location, groups)| (locations[location].clone(), cover(groups))).collect(),
        ),
        evidence: Evidence::Proposed(Proof::Polynomial(proof)),
        stop: stop.filter(|stop| !matches!(stop, Stop::TooLarge(_))),
        steps: search.steps,
        ..Outcome::stopped(Stop::Interrupted)
    }
}
