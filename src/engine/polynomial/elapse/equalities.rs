//! The refinement of a space of polynomials that are zero on a set. It is linear algebra.

use std::collections::BTreeSet;

use crate::math::sos::{Echelon, Fact, MAX_MONOMIALS, vector};
use crate::math::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// Adds to `span` the multiples of `polynomial` by monomials over `variables`, up to a degree.
fn add_multiples(
    span: &mut Echelon<Monomial>,
    polynomial: &Polynomial,
    (variables, degree): (&[usize], usize),
    budget: &Budget,
) -> Result<(), Stop> {
    let Some(room) = degree.checked_sub(polynomial.degree()) else {
        return Ok(());
    };
    let factors = Monomial::up_to(variables, room, MAX_MONOMIALS);
    for factor in factors.ok_or_else(|| Stop::TooLarge("there are too many monomials".into()))? {
        budget.spend(300 * polynomial.terms().len() as u64)?;
        span.insert(vector(&polynomial.shifted(&factor)), None, budget)?;
    }
    Ok(())
}

/// The polynomials in the span of `space` whose image under a linear map is a sum of multiples of
/// the equalities among the facts, and of multiples of `drift` over `continuous` variables.
pub(crate) fn vanishing(
    space: &[Polynomial],
    map: impl Fn(&Polynomial) -> Polynomial,
    facts: &[Fact],
    (drift, continuous): (&[Polynomial], &[usize]),
    budget: &Budget,
) -> Result<Vec<Polynomial>, Stop> {
    let mut images = Vec::new();
    for polynomial in space {
        let image = map(polynomial);
        budget.spend(1000 * (image.terms().len() + polynomial.terms().len()) as u64)?;
        images.push(image);
    }
    let equalities =
        || facts.iter().filter(|fact| fact.relation == Relation::Eq).map(|fact| &fact.polynomial);
    let variables: BTreeSet<_> = images.iter().chain(equalities()).flat_map(Polynomial::variables).collect();
    let variables: Vec<_> = variables.into_iter().collect();
    let (mut span, degree) = (Echelon::new(), images.iter().map(Polynomial::degree).max().unwrap_or(0));
    for equality in equalities() {
        add_multiples(&mut span, equality, (&variables, degree), budget)?;
    }
    for polynomial in drift {
        add_multiples(&mut span, polynomial, (continuous, degree), budget)?;
    }
    let mut kept = Vec::new();
    for (label, image) in images.iter().enumerate() {
        if let Some(combination) = span.insert(vector(image), Some(label), budget)? {
            kept.push(
                combination
                    .iter()
                    .map(|(i, weight)| space[*i].scaled(weight))
                    .sum::<Polynomial>()
                    .primitive(),
            );
        }
    }
    Ok(kept)
}

/// Those of `space` that are not sums of multiples of earlier ones. It is sorted by degree, as
/// [`vanishing`] leaves it.
pub(crate) fn generators(
    space: &[Polynomial],
    variables: &[usize],
    budget: &Budget,
) -> Result<Vec<Polynomial>, Stop> {
    let (mut span, mut kept) = (Echelon::new(), Vec::new());
    for level in space.chunk_by(|a, b| a.degree() == b.degree()) {
        for earlier in &kept {
            add_multiples(&mut span, earlier, (variables, level[0].degree()), budget)?;
        }
        for polynomial in level {
            if span.insert(vector(polynomial), None, budget)?.is_none() {
                kept.push(polynomial.clone());
            }
        }
    }
    Ok(kept)
}
