//! Support functions through the adjoint, for one linear system with up to thousands of variables.
//!
//! Only the direction that the property asks about is followed, by sparse products (`elapse`). An `energy`
//! bounds the effect of their errors, and the same adjoint gives the worst `run`. `docs/sparse.md` has
//! the details.

mod elapse;
mod energy;
mod run;
#[cfg(test)]
mod tests;
mod tuning;

use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::{Engine, Goal, Patience, Role, Share, Task, Unsupported};
use crate::settings;
use crate::trusted::check::run::proof::{Counterexample, Integration};
use crate::trusted::check::sparse::adjoint::{self, Adjoint};
use crate::trusted::check::sparse::system::System;
use crate::trusted::check::sparse::{Separation, Sparse};
use crate::trusted::check::{Proof, Rejection};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Class, Model};
use elapse::{End, History};
use tuning::{MAX_WORK, MIN_VARIABLES};

pub(crate) struct SparseSupport;

impl Engine for SparseSupport {
    fn name(&self) -> &'static str {
        "sparse support functions"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Flowpipe
    }

    fn role(&self) -> Role {
        Role::Decider
    }

    fn preparation(&self, _: &Model) -> u64 {
        0
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        let model = task.model;
        let is_one_system =
            model.components.iter().all(|own| own.locations.len() == 1 && own.transitions.is_empty());
        let is_asked =
            task.goal == Goal::Verdict && model.unsafe_states.is_some() && model.assumed.is_empty();
        match is_one_system
            && is_asked
            && model.dimension() >= MIN_VARIABLES
            && model.class() == Class::Affine
        {
            true => Ok(Share::Dominant),
            false => Err(String::new()),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        let budget = task.budget.clone().with_work(MAX_WORK[usize::from(task.patience == Patience::Full)]);
        decide(&Task { budget, ..task.clone() }).unwrap_or_else(|why| Outcome::stopped(why.into_stop()))
    }
}

fn decide(task: &Task) -> Result<Outcome, Rejection> {
    let (model, budget) = (task.model, &task.budget);
    let system = &System::new(model, budget)?;
    let radius = elapse::spectral_radius(system);
    let none = || Stop::Unsupported("no sparse energy was found that bounds the states".into());
    let (energy, envelope) = energy::find(system, radius, budget)?.ok_or_else(none)?;
    let series = &adjoint::series(system, &envelope)?;
    let integration = Integration { energy, longest: elapse::longest_step(system, radius) };
    let confirm = |adjoint: &Adjoint, history: &History| {
        model.starts().find_map(|(_, initial)| {
            let run = run::worst((model, system), &initial, (adjoint, history), &integration)?;
            run.rows(model, budget).ok().map(|rows| Counterexample { run, rows })
        })
    };
    let (mut pieces, mut open) = (Vec::new(), None);
    let outcome = |answer, evidence, steps: usize| Outcome {
        method: "sparse support functions through the adjoint".into(),
        answer,
        evidence,
        stop: None,
        steps: steps as u64,
        ..Outcome::stopped(none())
    };
    'pieces: for piece in model.unsafe_in(&system.location) {
        let mut reason = "the unsafe set has no affine constraint".to_string();
        for (constraint, own) in piece.iter().enumerate() {
            let Some(start) = Adjoint::new(system, series, &own.expr) else { continue };
            match elapse::refine(system, &start, integration.longest, &confirm, budget)? {
                End::Negative(lengths) => {
                    pieces.push(Separation { constraint, lengths });
                    continue 'pieces;
                }
                End::Reached(run) => {
                    return Ok(outcome(Answer::Unsafe(run), Evidence::Missing("a run is unsafe".into()), 0));
                }
                End::Open { excess, time } => {
                    reason = format!(
                        "from time {time:.3e} on, the bound passes the unsafe set's by up to {excess:.3e}"
                    );
                }
            }
        }
        open = open.or(Some(reason));
    }
    let steps = pieces.iter().map(|piece| piece.lengths.len()).sum();
    Ok(match open {
        Some(reason) => {
            let gave_up = GaveUp { reason: reason.clone(), ..GaveUp::default() };
            outcome(Answer::Unknown(gave_up), Evidence::Missing(reason), steps)
        }
        None => outcome(
            Answer::Safe,
            Evidence::Proposed(Proof::Sparse(Sparse { energy: integration.energy, pieces })),
            steps,
        ),
    })
}
