//! Checks a proof about one large linear system, at a cost of its nonzeros times the steps.
//!
//! One function of each unsafe piece is carried through the `adjoint` by a Taylor `series`. The errors of
//! that act on the state, for which a rough bound from an `energy` is enough.

pub(crate) mod adjoint;
pub(crate) mod energy;
pub(crate) mod series;
pub(crate) mod system;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use super::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use adjoint::Adjoint;
use energy::Energy;
use system::System;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sparse {
    pub energy: Energy,
    /// One for each piece of the unsafe set.
    pub pieces: Vec<Separation>,
}

/// A constraint whose function stays negative, and the steps that show it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Separation {
    pub constraint: usize,
    pub lengths: Vec<f64>,
}

pub(crate) fn check(model: &Model, proof: &Sparse, budget: &Budget) -> Result<(), Rejection> {
    let system = System::new(model, budget)?;
    let series = adjoint::series(&system, &proof.energy.check(&system, budget)?)?;
    for (number, piece) in model.unsafe_in(&system.location).enumerate() {
        let follow = || {
            let own = proof.pieces.get(number).ok_or_else(|| Rejection::new("its proof is missing"))?;
            let start = piece.get(own.constraint).and_then(|own| Adjoint::new(&system, &series, &own.expr));
            let mut adjoint = start.ok_or_else(|| Rejection::new("it has no such affine constraint"))?;
            let mut is_negative = (adjoint.value() + adjoint.error).hi < 0.0;
            for length in &own.lengths {
                let (next, bound) = adjoint.step(*length, budget)?;
                (adjoint, is_negative) = (next, is_negative && bound < 0.0);
            }
            let is_over = |horizon: Interval| adjoint.elapsed.lo >= horizon.hi;
            match (is_negative, system.horizon.is_some_and(is_over) || adjoint.tail() < 0.0) {
                (true, true) => Ok(()),
                (true, false) => Err(Rejection::new("its steps end too early")),
                (false, _) => Err(Rejection::new("its constraint may hold")),
            }
        };
        follow().map_err(|why| why.at(format_args!("piece {number} of the unsafe set is not reached")))?;
    }
    Ok(())
}
