//! A box that the flow keeps, although it may keep no side alone.
//!
//! Each side moves out until no point is found at which the flow leaves through it. That may make
//! room for the flow to leave through another, so they take turns. Only the last box is proved.

use super::{Candidate, Dynamics};
use crate::engine::polynomial::prover::Prover;
use crate::engine::polynomial::prover::points::Points;
use crate::engine::polynomial::tuning::BOX_ROUNDS;
use crate::simulate::numbers::tidy;
use crate::trusted::check::polynomial::obligations::Groups;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::number::{Rational, RationalExt, Relation};

impl Dynamics {
    /// Adds bounds for some of `sides`, each given with the bound below which the states enter. Says which.
    pub(super) fn keep_box(
        &self,
        prover: &Prover,
        known: &mut Groups,
        sides: &[(&Candidate, &Rational)],
        budget: &Budget,
    ) -> Result<Vec<bool>, Stop> {
        let Some(flow) = self.compiled.flow.as_ref().filter(|_| !sides.is_empty()) else {
            return Ok(Vec::new());
        };
        let negated = sides.iter().map(|side| prover.condition(&-&side.0.function, Relation::Ge, budget));
        let negated = negated.collect::<Result<Vec<_>, _>>()?;
        let (given, mut exits) = (self.compiled.states(known).and(&flow.premises).written, Vec::new());
        for (index, own) in negated.iter().enumerate() {
            let mut faces: Vec<Constraint> = negated.iter().map(|own| own.written()).collect();
            faces[index].relation = Relation::Eq;
            let outward = flow.derivative(own, budget)?.negated().written();
            exits.push(Points::new(&[&given[..], &[outward]].concat(), &faces, prover.dimension(), budget)?);
        }
        let mut limits: Vec<_> = sides.iter().map(|side| Some(side.1.clone())).collect();
        let level = |limit: &Option<Rational>| limit.as_ref().map_or(f64::INFINITY, RationalExt::to_f64);
        for round in 0.. {
            let before = limits.clone();
            for (index, exits) in exits.iter_mut().enumerate().filter(|own| before[own.0].is_some()) {
                exits.offsets = limits.iter().map(level).collect();
                let old = level(&limits[index]);
                let step = 1e-3 * old.abs().max(0.01) * 1.3f64.powi(round);
                match exits.climb((index, 1.0), old, step)? {
                    Some(new) if new == old => {}
                    Some(new) if round < BOX_ROUNDS => limits[index] = Some(tidy(new + 2.0 * step, step).0),
                    _ => limits[index] = None,
                }
            }
            if limits == before {
                break;
            }
        }
        // A side that no known state reaches would only make the identities larger.
        let (states, mut members) = (self.compiled.states(known), Vec::new());
        for (side, limit) in sides.iter().zip(&mut limits) {
            match limit.as_ref().map(|own| side.0.below(prover, own, Relation::Ge, budget)).transpose()? {
                Some(member) if !prover.seems_implied(&states, &member, budget)? => members.push(member),
                _ => *limit = None,
            }
        }
        let mut kept = self.keep(prover, known, &members, budget)?.into_iter();
        Ok(limits.iter().map(|limit| limit.is_some() && kept.next() == Some(true)).collect())
    }
}
