//! The exact cone iteration of Sankaranarayanan, Sipma and Manna, "Fixed Point Iteration for Computing
//! the Time Elapse Operator" (HSCC 2006).
//!
//! The cone of the affine functions that are not negative on the entry is refined by their Lie
//! derivatives, and narrowed until the flow keeps it. Nothing is rounded and no direction is fixed.

pub(crate) mod elapse;
mod reach;
mod tuning;

use super::advice;
use super::graph::Graph;
use super::outcome::{Answer, Evidence, Outcome};
use super::task::{Engine, Share, Task, Unsupported};
use super::worklist::explore;
use crate::settings::{self, Regions, Settings};
use crate::trusted::model::Class;
use crate::trusted::number::Rational;
use reach::ExactReach;
use tuning::{DEFAULT_SCHEDULE, LIST_LENGTH};

/// The paper's iteration, with no rounding and no fixed directions.
pub(crate) struct ExactCones;

impl Engine for ExactCones {
    fn name(&self) -> &'static str {
        "cones"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        settings.exact == Some(true) && !settings.is_polynomial()
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        (task.model.class() <= Class::Affine)
            .then_some(Share::Fair)
            .ok_or_else(|| advice::nonlinear(task.settings))
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task)
    }
}

fn analyze(task: &Task) -> Outcome {
    let schedule: Vec<Rational> = match &task.settings.lambda {
        Some(lambdas) => lambdas.iter().map(|lambda| lambda.0.clone()).collect(),
        None => DEFAULT_SCHEDULE.map(Rational::from).into(),
    };
    let list_length = if task.settings.regions == Some(Regions::Hull) { 0 } else { LIST_LENGTH };
    let mut reach = ExactReach::new(&schedule, task.settings.steps, list_length, &task.budget);
    let mut graph = Graph::new(task.model);
    let lambdas = schedule.iter().map(Rational::to_string).collect::<Vec<_>>().join(", ");
    let method = format!("exact cone iteration, λ = {lambdas}");
    task.budget.stage(format_args!("{method}"));
    let stop = explore(&mut graph, &mut reach, &task.budget).err();
    let hit = reach.hits.first().map(|location| graph.location(*location).clone());
    let proved = stop.is_none();
    Outcome {
        method,
        answer: if proved && hit.is_none() {
            Answer::Safe
        } else {
            Answer::Unknown(advice::cones_gave_up(task, hit, stop.clone()))
        },
        invariant: proved.then(|| reach.invariant(&graph)),
        polyhedra: proved.then(|| reach.polyhedra(&graph)),
        evidence: if proved {
            Evidence::Inductive
        } else {
            Evidence::Missing("no invariant was proved".into())
        },
        stop,
        steps: reach.refinements,
        ..Outcome::stopped(crate::trusted::limits::Stop::Interrupted)
    }
}
