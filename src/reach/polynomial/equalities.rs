//! The polynomial equalities of every location: a greatest fixed point over linear spaces.

use super::Automaton;
use crate::cone::polynomial::{Effort, Fact, generators, vanishing};
use crate::exact::{Monomial, Polynomial, Relation};
use crate::limits::Stop;

/// The most monomials among which equalities are sought.
const MAX_MONOMIALS: usize = 130;

impl Automaton {
    /// Generators of the equalities up to a degree, by location. Each round lowers a dimension.
    pub fn equalities(&self, degree: usize, effort: &Effort) -> Result<Vec<Vec<Fact>>, Stop> {
        let mut spaces = Vec::new();
        for location in &self.locations {
            let monomials = Monomial::up_to(&location.dwelling.continuous, degree, MAX_MONOMIALS);
            let monomials = monomials.ok_or_else(|| Stop::TooLarge("there are too many monomials".into()))?;
            let mut space: Vec<_> = monomials.into_iter().map(Polynomial::from).collect();
            for start in &location.starts {
                space =
                    vanishing(&space, Polynomial::clone, &location.states(&[], start), (&[], &[]), effort)?;
            }
            spaces.push(space);
        }
        let mut found = vec![Vec::new(); spaces.len()];
        // The dimension that each space had when its consequences were last drawn.
        let mut seen = vec![None; spaces.len()];
        while let Some(source) = (0..spaces.len()).find(|i| seen[*i] != Some(spaces[*i].len())) {
            let (location, dwelling) = (&self.locations[source], &self.locations[source].dwelling);
            let (count, own) =
                (spaces[source].len(), generators(&spaces[source], &dwelling.continuous, effort)?);
            if let Some(flow) = &dwelling.flow {
                let (facts, drift) =
                    (location.states(&[], &flow.facts), (&own[..], &dwelling.continuous[..]));
                spaces[source] =
                    vanishing(&spaces[source], |p| p.lie_derivative(&flow.images), &facts, drift, effort)?;
                if spaces[source].len() < count {
                    continue;
                }
            }
            seen[source] = Some(count);
            found[source] =
                own.into_iter().map(|polynomial| Fact { polynomial, relation: Relation::Eq }).collect();
            for (target, law) in &location.jumps {
                let facts = location.states(&found[source], &law.facts);
                spaces[*target] =
                    vanishing(&spaces[*target], |p| p.compose(&law.images), &facts, (&[], &[]), effort)?;
            }
        }
        Ok(found)
    }
}
