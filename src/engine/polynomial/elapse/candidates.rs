//! Functions that a flow is likely to keep bounded. They are guesses until they are proved.

use nalgebra::{DMatrix, DVector};

use super::equalities::vanishing;
use super::{Candidate, Dynamics};
use crate::engine::polynomial::prover::Prover;
use crate::engine::polynomial::prover::convert::import_facts;
use crate::engine::polynomial::tuning::{MAX_CONSERVED, MAX_CONSERVED_MONOMIALS, MAX_FORM};
use crate::math::linear::{is_positive_definite, solve};
use crate::math::sos::{Echelon, Fact, vector};
use crate::math::{Monomial, Polynomial};
use crate::trusted::check::polynomial::algebra::Poly;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Function;
use crate::trusted::number::{Rational, Relation, one, parse_rational};

/// The variables, conserved quantities and energies up to a degree, and a Lyapunov form.
pub(crate) fn candidates(
    dynamics: &Dynamics,
    (prover, usable): (&Prover, &[bool]),
    degree: usize,
    budget: &Budget,
) -> Result<Vec<Candidate>, Stop> {
    let variables = &dynamics.continuous;
    let mut functions: Vec<_> = variables.iter().map(|variable| Polynomial::variable(*variable)).collect();
    let mut form = None;
    if let Some(field) = &dynamics.field {
        let axioms = import_facts(&prover.recast.axioms(usable, budget)?);
        let mut fields = vec![field.clone(), undamped(field, false), undamped(field, true)];
        fields.dedup();
        if let Some((degree, space)) = monomials(prover, variables, usable, degree) {
            for field in &fields {
                functions.extend(conserved(field, &space, &axioms, degree, budget)?);
            }
        }
        form = lyapunov(field, variables).filter(|_| degree >= 2);
    }
    let signed = functions.iter().flat_map(|function| [function.clone(), -function]);
    let mut found: Vec<_> = signed.filter_map(|function| Candidate::below_zero(&function)).collect();
    if let Some((form, lambda)) = form {
        found.extend(Candidate::below_zero(&form).map(|own| Candidate {
            lambda,
            thresholds: Vec::new(),
            ..own
        }));
    }
    Ok(found)
}

/// The scale factors worth trying for a barrier: the decay rate, and fractions of the spectral radius.
pub(crate) fn scale_factors(dynamics: &Dynamics) -> Vec<Rational> {
    let Some(field) = &dynamics.field else {
        return Vec::new();
    };
    let moving = moving(field, &dynamics.continuous);
    let matrix = jacobian(field, &moving, &[]);
    // The fourth root of the size of the fourth power is near the spectral radius, in any units.
    let square = &matrix * &matrix;
    let radius =
        Some((&square * &square).amax().powf(0.25)).filter(|radius| radius.is_normal()).unwrap_or(1.0);
    let decay = lyapunov(field, &dynamics.continuous).and_then(|form| form.1);
    decay
        .into_iter()
        .chain([radius / 3.0, radius / 30.0, -radius / 10.0].into_iter().filter_map(short))
        .collect()
}

/// A number with one significant digit.
fn short(value: f64) -> Option<Rational> {
    parse_rational(&format!("{value:.0e}")).ok()
}

/// The field without the terms by which a variable drives itself, and without inputs. If `coupled`,
/// such variables do not drive each other either, as with a damper between two masses.
fn undamped(field: &[Polynomial], coupled: bool) -> Vec<Polynomial> {
    let is_damped =
        |i: usize| field.get(i).is_none_or(|rate| rate.variables().any(|own| own == i || own >= field.len()));
    let is_input = |i: usize| field.get(i).is_none_or(|rate| rate.variables().any(|own| own >= field.len()));
    let damps = |i: usize, j: usize| i == j || is_input(j) || (coupled && is_damped(i) && is_damped(j));
    let rates = field.iter().enumerate().map(|(i, rate)| match is_input(i) {
        true => rate.clone(),
        false => rate.filtered(|monomial| !monomial.factors().any(|j| damps(i, j))),
    });
    rates.collect()
}

/// The monomials of the highest degree up to `degree` that are few enough, without the constant. An
/// auxiliary variable comes alone, with one variable, or with another of them.
fn monomials(
    prover: &Prover,
    variables: &[usize],
    usable: &[bool],
    degree: usize,
) -> Option<(usize, Vec<Polynomial>)> {
    let few = |degree| Some((degree, Monomial::up_to(variables, degree, MAX_CONSERVED_MONOMIALS)?));
    let ((degree, mut all), listed) = ((1..=degree).rev().find_map(few)?, &prover.recast.auxiliaries);
    let has_log = |argument: &Poly| listed.iter().any(|own| own.0 == Function::Log && own.1 == *argument);
    let own = (prover.dimension()..).zip(listed).filter(|(column, own)| {
        usable[*column] && own.1.degree() > 0 && !(own.0 == Function::Recip && has_log(&own.1))
    });
    let own = Vec::from_iter(own);
    for (column, (function, _)) in &own {
        all.push(Monomial::new([*column]));
        if *function != Function::Log && degree > 1 {
            let others = own
                .iter()
                .filter(|other| other.0 <= *column && other.1.0 != Function::Log)
                .map(|other| other.0);
            all.extend(variables.iter().copied().chain(others).map(|other| Monomial::new([*column, other])));
        }
    }
    all.sort();
    Some((degree, all.into_iter().skip(1).map(Polynomial::from).collect()))
}

/// Polynomials with derivative zero given the `axioms`, none a polynomial in the earlier ones.
fn conserved(
    field: &[Polynomial],
    space: &[Polynomial],
    axioms: &[Fact],
    degree: usize,
    budget: &Budget,
) -> Result<Vec<Polynomial>, Stop> {
    let equalities = || axioms.iter().filter(|own| own.relation == Relation::Eq).map(|own| &own.polynomial);
    let reduced = |p: Polynomial| {
        equalities()
            .fold(p, |rest, own| own.leading().map_or(rest.clone(), |pivot| rest.divided(own, pivot).1))
    };
    let space = Vec::from_iter(space.iter().filter(|own| reduced((*own).clone()) == **own).cloned());
    let constant = vanishing(&space, |p| reduced(p.lie_derivative(field)), &[], (&[], &[]), budget)?;
    let (mut found, mut products, mut span) = (Vec::new(), vec![Polynomial::from(one())], Echelon::new());
    for quantity in constant {
        if found.len() == MAX_CONSERVED || span.reduce(vector(&quantity), budget)?.0.is_empty() {
            continue;
        }
        let mut next = 0;
        while let Some(stem) = products.get(next) {
            if stem.degree() + quantity.degree() <= degree {
                let product = stem * &quantity;
                span.insert(vector(&product), None, budget)?;
                products.push(product);
            }
            next += 1;
        }
        found.push(quantity);
    }
    Ok(found)
}

/// The variables whose rate is an equation in the values, and is not constant.
fn moving(field: &[Polynomial], variables: &[usize]) -> Vec<usize> {
    let moves = |rate: &Polynomial| rate.degree() > 0 && rate.variables().all(|own| own < field.len());
    variables.iter().copied().filter(|variable| moves(&field[*variable])).collect()
}

fn jacobian(field: &[Polynomial], moving: &[usize], point: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(moving.len(), moving.len(), |i, j| {
        field[moving[i]].derivative(moving[j]).estimate(point)
    })
}

/// The quadratic form that falls along the flow linearised at an equilibrium, and a rate at which
/// it decays if that equilibrium is stable.
fn lyapunov(field: &[Polynomial], variables: &[usize]) -> Option<(Polynomial, Option<Rational>)> {
    let moving = Some(moving(field, variables)).filter(|moving| (1..=MAX_FORM).contains(&moving.len()))?;
    let (count, mut point) = (moving.len(), vec![0.0; field.len()]);
    for _ in 0..12 {
        let rates = DVector::from_fn(count, |i, _| field[moving[i]].estimate(&point));
        let step = solve(jacobian(field, &moving, &point), &rates)?;
        moving.iter().zip(&step).for_each(|(variable, step)| point[*variable] -= step);
    }
    let (matrix, identity) = (jacobian(field, &moving, &point).transpose(), DMatrix::identity(count, count));
    let operator = identity.kronecker(&matrix) + matrix.kronecker(&identity);
    let form = solve(operator, &-DVector::from_column_slice(identity.as_slice()))?;
    let form = DMatrix::from_column_slice(count, count, form.as_slice());
    // The form falls by the squared distance, so an error far below 1 / |matrix| does no harm.
    let digits = (20.0 * count as f64 * matrix.amax()).log10().ceil();
    let rounded = |value: f64, digits: f64| {
        parse_rational(&format!("{}e{}", (value * 10f64.powf(digits)).round(), -digits)).ok()
    };
    let offset = |i: usize| Some(&Polynomial::variable(moving[i]) - &rounded(point[moving[i]], 4.0)?.into());
    let mut sum = Polynomial::default();
    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
        sum = &sum + &(&offset(i)? * &offset(j)?).scaled(&rounded(form[(i, j)], digits)?);
    }
    Some((sum, short(0.6 / form.norm()).filter(|_| is_positive_definite(&form))))
}
