//! The standard narrowing, and guesses at the limit of an iteration for it to try.
//!
//! Floating point only proposes here. A guess stays as long as every later iterate entails it, and
//! counts only once the closure test has passed.

use rustc_hash::FxHashSet;

use crate::engine::cone::tuning::{MOST_GUESSED, SLOWEST_RATE, TOLERANCES};
use crate::math::Int;
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, ratio};

/// The generators of the cone of consequences of a closed region, with an equality as two.
pub(super) fn generators(region: &Polyhedron) -> Vec<Halfspace> {
    let mut list = region.constraints();
    let equalities = list.iter().filter(|constraint| constraint.relation == Relation::Eq);
    list.extend(equalities.map(|equality| equality.opposite(Relation::Ge)).collect::<Vec<_>>());
    list.iter_mut().for_each(|constraint| constraint.relation = Relation::Ge);
    list
}

/// The standard narrowing: the `generators` that belong to the cone of `next`.
pub(super) fn narrow(
    generators: Vec<Halfspace>,
    next: &Polyhedron,
    budget: &Budget,
) -> Result<Vec<Halfspace>, Stop> {
    let mut kept = Vec::new();
    for generator in generators {
        budget.check()?;
        if next.entails(&generator) {
            kept.push(generator);
        }
    }
    Ok(kept)
}

/// Rounded limits of the generators that are still moving in three successive iterates.
pub(super) fn extrapolate(iterates: [&Polyhedron; 3], budget: &Budget) -> Result<Vec<Halfspace>, Stop> {
    let [first, second, third] = iterates.map(generators);
    let leaving = |old: &[Halfspace], new: &[Halfspace]| -> Result<Vec<Vec<f64>>, Stop> {
        let new: FxHashSet<_> = new.iter().collect();
        budget.check()?;
        Ok(old.iter().filter(|generator| !new.contains(generator)).filter_map(direction).collect())
    };
    let (before, moving, after) =
        (leaving(&first, &second)?, leaving(&second, &third)?, leaving(&third, &second)?);
    let mut limits = Vec::new();
    for now in &moving {
        budget.check()?;
        let Some((next, stride)) = nearest(&after, now) else { break };
        // Steps that shrink at a steady rate add up to a geometric series.
        let rate = nearest(&before, now).map_or(0.5, |(_, last)| stride / last);
        if rate < SLOWEST_RATE {
            let ahead = rate / (1.0 - rate);
            let limit: Vec<_> = next.iter().zip(now).map(|(next, now)| next + (next - now) * ahead).collect();
            limits.push((stride * ahead, limit));
        }
    }
    limits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rounded =
        limits.iter().take(MOST_GUESSED).flat_map(|(_, limit)| TOLERANCES.map(|by| round(limit, by)));
    Ok(rounded.flatten().flatten().collect())
}

/// A generator as floats, with a normal of length 1.
fn direction(generator: &Halfspace) -> Option<Vec<f64>> {
    let greatest = generator.normal().iter().map(Int::abs).max().filter(|size| !size.is_zero())?;
    let mut row: Vec<_> = generator.row.iter().map(|entry| entry.over(&greatest).to_f64()).collect();
    let length = row[..row.len() - 1].iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    row.iter_mut().for_each(|entry| *entry /= length);
    Some(row)
}

fn nearest<'a>(among: &'a [Vec<f64>], to: &[f64]) -> Option<(&'a [f64], f64)> {
    let distance = |row: &[f64]| row.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
    among.iter().map(|row| (&row[..], distance(row))).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Two simple generators near `limit`. The second lies a little further out, in case the true limit
/// is not simple.
fn round(limit: &[f64], tolerance: f64) -> Option<[Halfspace; 2]> {
    let (constant, normal) = limit.split_last()?;
    let greatest = normal.iter().fold(0.0, |size, entry| entry.abs().max(size));
    let constant = constant / greatest;
    let slack = tolerance * constant.abs().max(1.0);
    let normal =
        normal.iter().map(|entry| simple(entry / greatest, tolerance)).collect::<Option<Vec<_>>>()?;
    let with = |constant| {
        Some(Halfspace::from_rationals(&[&normal[..], &[simple(constant, slack)?]].concat(), Relation::Ge))
    };
    Some([with(constant)?, with(constant + 2.0 * slack)?])
}

/// The first convergent of the continued fraction of `value` that is within `tolerance` of it.
fn simple(value: f64, tolerance: f64) -> Option<Rational> {
    let (mut last, mut before, mut rest) = ((1.0, 0.0), (0.0, 1.0), value);
    loop {
        let whole = rest.round();
        (last, before) = ((whole * last.0 + before.0, whole * last.1 + before.1), last);
        if !(last.0.abs() < 1e15 && last.1.abs() < 1e15) {
            return None;
        } else if (last.0 / last.1 - value).abs() <= tolerance {
            return Some(ratio(last.0 as i64, last.1 as i64));
        }
        rest = 1.0 / (rest - whole);
    }
}
