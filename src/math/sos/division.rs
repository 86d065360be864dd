//! What division by equalities shows. Unlike a program, it costs little more with many variables.

use super::fact::Fact;
use super::program::{Product, Sum};
use crate::math::polynomial::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// Substitution could multiply the terms without bound.
const MAX_TERMS: f64 = 50_000.0;

/// Divides by each fact in turn, given with its pivot. Adds the quotients to `sum`.
fn remainder<'a>(
    polynomial: &Polynomial,
    facts: &[Fact],
    pivots: impl Iterator<Item = (usize, &'a Monomial)>,
    sum: &mut Sum,
    budget: &Budget,
) -> Result<Polynomial, Stop> {
    let mut rest = polynomial.clone();
    for (position, pivot) in pivots {
        let divisor = &facts[position].polynomial;
        // A power of the pivot becomes about that power of the divisor's other terms.
        let others = divisor.terms().len() as f64 - 1.0;
        let growth = |m: &Monomial| {
            let powers = std::iter::successors(m.over(pivot), |own| own.over(pivot)).zip(1..);
            powers.fold(1.0, |count, (_, power)| count * (others + f64::from(power)) / f64::from(power))
        };
        let terms: f64 = rest.terms().map(|term| growth(term.0)).sum();
        if terms > MAX_TERMS {
            continue;
        }
        budget.spend(400 * terms as u64)?;
        let quotient;
        (quotient, rest) = rest.divided(divisor, pivot);
        if !quotient.is_zero() {
            let own = sum.multiples.entry(position).or_default();
            *own = &*own + &quotient;
        }
    }
    Ok(rest)
}

/// `target` as multiples of the equalities, at most one of an inequality, and a constant.
pub(super) fn plainly(facts: &[Fact], target: &Polynomial, budget: &Budget) -> Result<Option<Sum>, Stop> {
    let with_pivots = || {
        let all = facts.iter().enumerate().filter(|(_, fact)| fact.polynomial.degree() > 0);
        all.filter_map(|(position, fact)| Some((position, fact.polynomial.leading()?)))
    };
    let is_equality = |own: &(usize, _)| facts[own.0].relation == Relation::Eq;
    let mut sum = Sum::default();
    let rest = remainder(target, facts, with_pivots().filter(is_equality), &mut sum, budget)?;
    let multiples = with_pivots()
        .filter(|own| !is_equality(own) && Some(own.1) == rest.leading())
        .filter_map(|(at, _)| {
            let weight = rest.terms().next_back()?.1 / facts[at].polynomial.terms().next_back()?.1;
            (weight > 0)
                .then(|| (&rest - &facts[at].polynomial.scaled(&weight), Some(Product::of(weight, vec![at]))))
        });
    let mut options = [(rest.clone(), None)].into_iter().chain(multiples);
    Ok(options.find(|own| own.0.degree() == 0 && own.0.constant() >= 0).map(|(left, product)| {
        sum.products.extend(product);
        sum.products.extend((!left.is_zero()).then(|| Product::of(left.constant(), Vec::new())));
        sum
    }))
}

/// The equalities that each give one variable in terms of the others.
pub(crate) struct Substitution<'a> {
    facts: &'a [Fact],
    /// No fact has the variable of a later one.
    solved: Vec<(usize, Monomial)>,
}

impl<'a> Substitution<'a> {
    /// `None` if there is no such equality.
    pub fn new(facts: &'a [Fact]) -> Option<Self> {
        let mut equalities =
            Vec::from_iter((0..facts.len()).filter(|at| facts[*at].relation == Relation::Eq));
        equalities.sort_by_key(|at| facts[*at].polynomial.terms().len());
        let (mut solved, mut used) = (Vec::new(), Vec::new());
        for position in equalities {
            let own = &facts[position].polynomial;
            let is_free = |monomial: &&Monomial| {
                let is_new =
                    |v: usize| !used.contains(&v) && own.variables().filter(|other| *other == v).count() == 1;
                monomial.degree() == 1 && monomial.factors().all(is_new)
            };
            if let Some(pivot) = own.terms().map(|term| term.0).find(is_free) {
                solved.push((position, pivot.clone()));
                used.extend(own.variables());
            }
        }
        (!solved.is_empty()).then_some(Self { facts, solved })
    }

    /// Whether it raises no degree.
    pub fn is_affine(&self) -> bool {
        self.solved.iter().all(|own| self.facts[own.0].polynomial.degree() == 1)
    }

    fn reduce(&self, polynomial: &Polynomial, sum: &mut Sum, budget: &Budget) -> Result<Polynomial, Stop> {
        remainder(polynomial, self.facts, self.solved.iter().rev().map(|own| (own.0, &own.1)), sum, budget)
    }

    /// A polynomial without those variables.
    pub fn reduced(&self, polynomial: &Polynomial, budget: &Budget) -> Result<Polynomial, Stop> {
        self.reduce(polynomial, &mut Sum::default(), budget)
    }

    /// The facts and `target` without them.
    pub fn applied(&self, target: &Polynomial, budget: &Budget) -> Result<(Vec<Fact>, Polynomial), Stop> {
        let reduce = |polynomial| self.reduced(polynomial, budget);
        let facts = self.facts.iter().map(|fact| Ok(Fact { polynomial: reduce(&fact.polynomial)?, ..*fact }));
        Ok((facts.collect::<Result<_, Stop>>()?, reduce(target)?))
    }

    /// From a sum for what [`Substitution::applied`] gave, one for `target`.
    pub fn lifted(&self, sum: &Sum, target: &Polynomial, budget: &Budget) -> Result<Sum, Stop> {
        let mut own = sum.clone();
        budget.spend(
            sum.products.iter().map(|product| 2000 * (product.root.terms().len() as u64).pow(2)).sum(),
        )?;
        match self.reduce(&(target - &sum.total(self.facts)), &mut own, budget)?.is_zero() {
            true => Ok(own),
            false => Err(Stop::TooLarge("a substitution has too many terms".into())),
        }
    }
}
