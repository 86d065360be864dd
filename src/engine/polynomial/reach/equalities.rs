//! The polynomial equalities of every location: a greatest fixed point over linear spaces.

use super::Automaton;
use crate::engine::polynomial::elapse::{generators, vanishing};
use crate::engine::polynomial::tuning::MAX_EQUALITY_MONOMIALS;
use crate::math::sos::Fact;
use crate::math::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

impl Automaton {
    /// Generators of the equalities up to a degree, by location. Each round lowers a dimension.
    pub fn equalities(&self, degree: usize, budget: &Budget) -> Result<Vec<Vec<Fact>>, Stop> {
        let mut spaces = Vec::new();
        for compiled in &self.compiled {
            let monomials = Monomial::up_to(&compiled.dynamics.continuous, degree, MAX_EQUALITY_MONOMIALS);
            let monomials = monomials.ok_or_else(|| Stop::TooLarge("there are too many monomials".into()))?;
            let mut space: Vec<_> = monomials.into_iter().map(Polynomial::from).collect();
            for start in &compiled.starts {
                space =
                    vanishing(&space, Polynomial::clone, &compiled.states(&[], start), (&[], &[]), budget)?;
            }
            spaces.push(space);
        }
        let mut found = vec![Vec::new(); spaces.len()];
        // The dimension that each space had when its consequences were last drawn.
        let mut seen = vec![None; spaces.len()];
        while let Some(source) = (0..spaces.len()).find(|i| seen[*i] != Some(spaces[*i].len())) {
            let (compiled, dynamics) = (&self.compiled[source], &self.compiled[source].dynamics);
            let (count, own) =
                (spaces[source].len(), generators(&spaces[source], &dynamics.continuous, budget)?);
            if let Some(flow) = &dynamics.flow {
                let (facts, drift) =
                    (compiled.states(&[], &flow.facts), (&own[..], &dynamics.continuous[..]));
                spaces[source] =
                    vanishing(&spaces[source], |p| p.lie_derivative(&flow.images), &facts, drift, budget)?;
                if spaces[source].len() < count {
                    continue;
                }
            }
            seen[source] = Some(count);
            found[source] =
                own.into_iter().map(|polynomial| Fact { polynomial, relation: Relation::Eq }).collect();
            for (target, primed) in &compiled.jumps {
                let facts = compiled.states(&found[source], &primed.facts);
                spaces[*target] =
                    vanishing(&spaces[*target], |p| p.compose(&primed.images), &facts, (&[], &[]), budget)?;
            }
        }
        Ok(found)
    }
}
