//! Darboux polynomials: those with `L(p) = q·p` for a cofactor `q`. The flow keeps the sign of each.
//!
//! Given the cofactor they are a null space, which is exact. Cofactors are guessed: by division, as
//! eigenvalues of `L`, and by Newton's method. Two polynomials with one cofactor have a first integral
//! as their ratio.

use fastrand::Rng;
use indexmap::{IndexMap, IndexSet};
use nalgebra::{DMatrix, DVector};

use super::{Dynamics, vanishing};
use crate::engine::polynomial::limit::optional;
use crate::engine::polynomial::tuning::{
    DARBOUX_STARTS, MAX_COFACTORS, MAX_DARBOUX_MONOMIALS, MAX_DARBOUX_UNKNOWNS,
};
use crate::math::linear::Schur;
use crate::math::sos::{Echelon, vector};
use crate::math::{Monomial, Polynomial, simplest};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, one};

#[derive(Default)]
pub(crate) struct Darboux {
    /// For each cofactor, a basis of the polynomials that have it.
    pub spaces: IndexMap<Polynomial, Vec<Polynomial>>,
    /// Those that no earlier one divides, each with its cofactor.
    pub factors: Vec<(Polynomial, Polynomial)>,
}

impl Darboux {
    /// The basis for a cofactor, with the constant if that is zero.
    pub fn space(&self, cofactor: &Polynomial) -> Vec<Polynomial> {
        self.spaces
            .get(cofactor)
            .into_iter()
            .flatten()
            .cloned()
            .chain(cofactor.is_zero().then(|| one().into()))
            .collect()
    }
}

struct Search<'a> {
    field: &'a [Polynomial],
    /// The continuous variables, and those of them whose rates have no others.
    continuous: &'a [usize],
    variables: Vec<usize>,
    found: Darboux,
    budget: &'a Budget,
}

/// Those up to a degree that are found within the budget. `guesses` are tried first.
pub(crate) fn darboux(
    dynamics: &Dynamics,
    guesses: &[Polynomial],
    degree: usize,
    budget: &Budget,
) -> Result<Darboux, Stop> {
    let (Some(field), continuous) = (&dynamics.field, &dynamics.continuous[..]) else {
        return Ok(Darboux::default());
    };
    let is_closed = |variable: &usize| field[*variable].variables().all(|own| continuous.contains(&own));
    let variables = continuous.iter().copied().filter(is_closed).collect();
    let mut search = Search { field, continuous, variables, found: Darboux::default(), budget };
    optional(search.run(guesses, degree))?;
    Ok(search.found)
}

/// The simplest fraction near `value`, if it is so simple that this is no accident.
fn fraction(value: f64, tolerance: f64) -> Option<Rational> {
    simplest(value, tolerance)
        .filter(|own| Rational::from(own.denominator_ref()).to_f64().powi(2) * tolerance < 0.1)
}

fn rationalized(monomials: &[Monomial], weights: &[f64]) -> Option<Polynomial> {
    let scale = weights.iter().fold(1.0, |most, own| own.abs().max(most));
    [1e-10, 1e-5].into_iter().find_map(|tolerance| {
        monomials
            .iter()
            .zip(weights)
            .map(|(m, own)| Some((m.clone(), fraction(*own, tolerance * scale)?)))
            .collect()
    })
}

impl Search<'_> {
    fn run(&mut self, guesses: &[Polynomial], highest: usize) -> Result<(), Stop> {
        let variables = Vec::from_iter(self.variables.iter().map(|variable| Polynomial::variable(*variable)));
        variables.iter().chain(guesses).try_for_each(|guess| self.divide(guess))?;
        let is_affine = self.variables.iter().all(|variable| self.field[*variable].degree() <= 1);
        let mut exponents = Vec::new();
        for degree in 1..=if is_affine { highest.min(2) } else { highest } {
            let Some(monomials) = Monomial::up_to(&self.variables, degree, MAX_DARBOUX_MONOMIALS) else {
                break;
            };
            let space = Vec::from_iter(monomials.iter().cloned().map(Polynomial::from));
            exponents = match is_affine && degree == 2 {
                true => exponents
                    .iter()
                    .flat_map(|a: &(f64, f64)| exponents.iter().map(|b: &(f64, f64)| (a.0 + b.0, a.1 - b.1)))
                    .collect(),
                false => self.eigenvalues(space.clone())?,
            };
            let real = exponents.iter().filter(|own| own.1.abs() < 1e-4);
            let constants = real.filter_map(|own| rationalized(&monomials[..1], &[own.0]));
            let mut cofactors = IndexSet::<_>::from_iter(constants);
            cofactors.extend(self.found.spaces.keys().cloned());
            if !is_affine {
                cofactors.extend(self.newton(&monomials)?);
            }
            for cofactor in cofactors.iter().take(MAX_COFACTORS) {
                let defect = |p: &Polynomial| &p.lie_derivative(self.field) - &(cofactor * p);
                vanishing(&space, defect, &[], (&[], &[]), self.budget)?
                    .into_iter()
                    .try_for_each(|own| self.add(own, cofactor))?;
            }
        }
        self.add_products()
    }

    fn divide(&mut self, guess: &Polynomial) -> Result<(), Stop> {
        if guess.degree() == 0 || !guess.variables().all(|own| self.continuous.contains(&own)) {
            return Ok(());
        }
        let rate = guess.lie_derivative(self.field);
        self.budget.spend(1000 * (rate.terms().len() * guess.terms().len()) as u64)?;
        let cofactor =
            rate.over(guess).filter(|own| own.variables().all(|own| self.continuous.contains(&own)));
        cofactor.map_or(Ok(()), |cofactor| self.add(guess.primitive(), &cofactor))
    }

    fn add(&mut self, polynomial: Polynomial, cofactor: &Polynomial) -> Result<(), Stop> {
        let (space, mut span) = (self.found.spaces.entry(cofactor.clone()).or_default(), Echelon::new());
        space.iter().try_for_each(|own| span.insert(vector(own), None, self.budget).map(drop))?;
        if polynomial.degree() > 0 && span.insert(vector(&polynomial), None, self.budget)?.is_none() {
            space.push(polynomial.clone());
            self.budget.spend(2000 * (polynomial.terms().len() * self.found.factors.len()) as u64)?;
            if self.found.factors.iter().all(|own| polynomial.over(&own.0).is_none()) {
                self.found.factors.push((polynomial, cofactor.clone()));
            }
        }
        Ok(())
    }

    /// For each whole-number relation among the cofactors, the two products that it gives one cofactor.
    fn add_products(&mut self) -> Result<(), Stop> {
        let (factors, mut span) = (self.found.factors.clone(), Echelon::new());
        for (label, (_, cofactor)) in factors.iter().enumerate().filter(|own| !own.1.1.is_zero()) {
            let Some(relation) = span.insert(vector(cofactor), Some(label), self.budget)? else { continue };
            let powers =
                Polynomial::from_iter(relation.into_iter().map(|(i, own)| (Monomial::new([i]), own)))
                    .primitive();
            let powers = Vec::from_iter(
                powers.terms().flat_map(|(m, own)| m.factors().map(move |i| (i, own.to_f64()))),
            );
            if powers.iter().map(|own| own.1.abs() * factors[own.0].0.degree() as f64).sum::<f64>() > 12.0 {
                continue;
            }
            for sign in [1.0, -1.0] {
                let side = powers
                    .iter()
                    .flat_map(|own| std::iter::repeat_n(&factors[own.0].0, (sign * own.1) as usize));
                self.divide(&side.fold(Polynomial::from(one()), |product, factor| &product * factor))?;
            }
        }
        Ok(())
    }

    /// The eigenvalues of `L` on the greatest part of `space` that it maps into itself.
    fn eigenvalues(&self, mut space: Vec<Polynomial>) -> Result<Vec<(f64, f64)>, Stop> {
        loop {
            let smaller =
                vanishing(&space, |p| p.lie_derivative(self.field), &[], (&space, &[]), self.budget)?;
            if smaller.len() == space.len() {
                break;
            }
            space = smaller;
        }
        let (mut span, mut matrix) = (Echelon::new(), DMatrix::zeros(space.len(), space.len()));
        for (label, own) in space.iter().enumerate() {
            span.insert(vector(own), Some(label), self.budget)?;
        }
        for (column, own) in space.iter().enumerate() {
            for (row, weight) in span.reduce(vector(&own.lie_derivative(self.field)), self.budget)?.1 {
                matrix[(row, column)] = weight.to_f64();
            }
        }
        self.budget.spend(50 * (space.len() as u64).pow(3))?;
        let values =
            Schur::new(&matrix, 1e-14).map(|own| Vec::from_iter(own.values().map(|own| (own.re, own.im))));
        Ok(values.unwrap_or(vec![(0.0, 0.0)]))
    }

    /// Cofactors from solving `L(p) = q·p` for both in floating point, by Levenberg and Marquardt's method.
    fn newton(&self, monomials: &[Monomial]) -> Result<Vec<Polynomial>, Stop> {
        let rates = || self.variables.iter().map(|variable| &self.field[*variable]);
        let read = Vec::from_iter(
            self.continuous
                .iter()
                .copied()
                .filter(|v| rates().any(|own| own.variables().any(|own| own == *v))),
        );
        let degree = rates().map(Polynomial::degree).max().unwrap_or(1) - 1;
        let room = MAX_DARBOUX_UNKNOWNS.saturating_sub(monomials.len());
        let Some(factors) = Monomial::up_to(&read, degree, room) else { return Ok(Vec::new()) };
        let speed = rates().flat_map(Polynomial::terms).fold(0.0, |most, own| own.1.to_f64().abs().max(most));
        // Equation 0 fixes the scale of p.
        let (mut rows, count) = (IndexSet::new(), monomials.len());
        let mut row = |monomial: Monomial| 1 + rows.insert_full(monomial).0;
        let (mut linear, mut bilinear) = (Vec::new(), Vec::new());
        for (i, monomial) in monomials.iter().enumerate() {
            let rate = Polynomial::from(monomial.clone()).lie_derivative(self.field);
            linear.extend(rate.terms().map(|(own, weight)| (row(own.clone()), i, weight.to_f64() / speed)));
            bilinear.extend((count..).zip(&factors).map(|(j, factor)| (row(monomial.times(factor)), i, j)));
        }
        let (size, mut random, mut found) =
            ((1 + rows.len(), count + factors.len()), Rng::with_seed(0), Vec::new());
        let is_top = |i: &usize| monomials[*i].degree() == monomials[count - 1].degree();
        for start in 0..DARBOUX_STARTS {
            let spread = [1.0, 4.0, 0.3][start % 3];
            let mut at = DVector::from_fn(size.1, |i, _| {
                (2.0 * random.f64() - 1.0) * if is_top(&i.min(count - 1)) { 1.0 } else { spread }
            });
            let scale = Vec::from_iter((0..count).filter(is_top).map(|i| (0, i, at[i])));
            let mut errors = [f64::INFINITY; 8];
            for step in 0..60 {
                self.budget.spend(3000 + (size.1 * size.1 * (size.0 + size.1)) as u64 / 2)?;
                let (mut residual, mut jacobian) =
                    (DVector::<f64>::zeros(size.0), DMatrix::<f64>::zeros(size.1, size.0));
                residual[0] = -1.0;
                for &(row, i, weight) in linear.iter().chain(&scale) {
                    residual[row] += weight * at[i];
                    jacobian[(i, row)] += weight;
                }
                for &(row, i, j) in &bilinear {
                    residual[row] -= at[i] * at[j];
                    jacobian[(i, row)] -= at[j];
                    jacobian[(j, row)] -= at[i];
                }
                let error: f64 = residual.norm();
                if error < 1e-13 {
                    let (p, q) = at.as_slice().split_at(count);
                    let lead = p.iter().skip(1).fold(0.0, |most: f64, own| own.abs().max(most));
                    let p = rationalized(monomials, &Vec::from_iter(p.iter().map(|own| own / lead)));
                    let by_division = p.and_then(|p| p.lie_derivative(self.field).over(&p));
                    found.extend(by_division.or_else(|| {
                        rationalized(&factors, &Vec::from_iter(q.iter().map(|own| own * speed)))
                    }));
                    break;
                }
                let is_stuck = error > 0.7 * std::mem::replace(&mut errors[step % 8], error);
                let normal = &jacobian * jacobian.transpose()
                    + DMatrix::identity(size.1, size.1) * (0.01 * error * error + 1e-14);
                let Some(factors) = normal.cholesky().filter(|_| !is_stuck) else { break };
                at -= factors.solve(&(jacobian * residual));
            }
        }
        Ok(found)
    }
}

/// The factors whose logarithms occur in a first integral, beside a quadratic in `variables`.
pub(crate) fn with_integrals<'a>(
    field: &[Polynomial],
    variables: &[usize],
    darboux: &'a Darboux,
    budget: &Budget,
) -> Result<Vec<&'a Polynomial>, Stop> {
    let (mut span, mut found) = (Echelon::new(), Vec::new());
    for monomial in Monomial::up_to(variables, 2, MAX_DARBOUX_MONOMIALS).unwrap_or_default() {
        span.insert(vector(&Polynomial::from(monomial).lie_derivative(field)), None, budget)?;
    }
    for (label, (_, cofactor)) in darboux.factors.iter().enumerate().filter(|own| !own.1.1.is_zero()) {
        let relation = span.insert(vector(cofactor), Some(label), budget)?;
        found.extend(relation.into_iter().flat_map(|own| own.into_keys()).map(|own| &darboux.factors[own].0));
    }
    Ok(found)
}
