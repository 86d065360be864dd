//! Cones of polynomials in one location: which are not negative on a set, and which the flow keeps.

mod bounds;
mod boxes;
mod candidates;
mod darboux;
mod equalities;

use super::prover::Prover;
use crate::math::Polynomial;
use crate::trusted::check::polynomial::compiled::CompiledLocation;
use crate::trusted::check::polynomial::obligations::{Groups, asserted};
use crate::trusted::check::polynomial::premises::Condition;
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
pub(crate) use bounds::Candidate;
pub(crate) use candidates::{candidates, scale_factors};
pub(crate) use darboux::{Darboux, darboux, with_integrals};
pub(crate) use equalities::{generators, vanishing};

/// What holds while a run stays in one location. It is read through the checker, so that the search
/// works from the same facts.
pub(crate) struct Dynamics {
    pub compiled: CompiledLocation,
    /// The rate of each variable, if time passes.
    pub field: Option<Vec<Polynomial>>,
    /// The model's variables that cannot change at any moment, sorted.
    pub continuous: Vec<usize>,
}

impl Dynamics {
    /// For each variable, the auxiliary ones too, whether a constraint after `known` may have it.
    pub fn usable(&self, prover: &Prover, known: &Groups) -> Vec<bool> {
        prover.recast.smooth(&self.compiled.continuous, asserted(known))
    }

    /// Whether the flow is proved to keep one member of the last group.
    fn keeps(&self, prover: &Prover, groups: &Groups, member: usize, budget: &Budget) -> Result<bool, Stop> {
        match self.compiled.dwell(&prover.recast, groups, (groups.len() - 1, member), budget) {
            Ok(obligations) => prover.proves(&obligations, budget),
            Err(rejection) => rejection.stop().cloned().map_or(Ok(false), Err),
        }
    }

    /// Adds to `known` the greatest part of `members` that the flow keeps together, and says which.
    pub fn keep(
        &self,
        prover: &Prover,
        known: &mut Groups,
        members: &[Condition],
        budget: &Budget,
    ) -> Result<Vec<bool>, Stop> {
        let mut left = Vec::from_iter(0..members.len());
        while !left.is_empty() {
            known.push(Group::All(left.iter().map(|own| members[*own].clone()).collect()));
            // No proof is tried while points alone make the group smaller.
            let mut lost = Vec::new();
            for member in (0..left.len()).filter(|_| left.len() > 1) {
                let obligations =
                    self.compiled.dwell(&prover.recast, known, (known.len() - 1, member), budget);
                let point = prover.counterexample(&obligations.unwrap_or_default(), budget)?;
                lost.extend(point.map(|_| left[member]));
            }
            for (member, candidate) in left.iter().enumerate() {
                if lost.is_empty() && !self.keeps(prover, known, member, budget)? {
                    lost.push(*candidate);
                }
            }
            if lost.is_empty() {
                break;
            }
            known.pop();
            left.retain(|own| !lost.contains(own));
        }
        Ok((0..members.len()).map(|own| left.contains(&own)).collect())
    }
}
