//! Bounds on the variables of a polytope, by linear programming.

use crate::math::Int;
use crate::math::affine::Space;
use crate::math::lp::{Lp, Optimum};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Symbol};
use crate::trusted::number::{Number, Rational, RationalExt, one};
use crate::trusted::taylor::choices::Sums;

/// Advises on constraints over `dimension` variables, and keeps each answer in `given`.
pub(crate) fn advisor(
    dimension: usize,
    given: &mut Vec<Sums>,
    budget: &Budget,
) -> impl FnMut(&[Constraint], &[Symbol]) -> Result<Sums, Stop> {
    move |affine, symbols| {
        let sums = tightest(affine, symbols, dimension, budget)?;
        given.push(sums.clone());
        Ok(sums)
    }
}

fn tightest(
    affine: &[Constraint],
    symbols: &[Symbol],
    dimension: usize,
    budget: &Budget,
) -> Result<Sums, Stop> {
    let space = Space::Pairs(dimension);
    let rows = space.halfspaces(affine);
    // The program's rows are multiples of the constraints.
    let scale = |index: usize| {
        let own = space.row(affine[index].expr.as_linear()?);
        let (scaled, own) = rows[index].row.iter().zip(own).find(|pair| !pair.1.is_zero())?;
        Some(scaled.to_rational() / own)
    };
    let sum = |weights: Vec<(usize, Rational)>| {
        let term = |(index, weight)| (index, Number(weight * scale(index).unwrap_or_else(one)));
        Vec::from_iter(weights.into_iter().map(term))
    };
    let (mut program, mut sums) = (Lp::new(2 * dimension, &rows), Sums::new());
    for (symbol, sign) in symbols.iter().flat_map(|symbol| [(symbol, 1i64), (symbol, -1)]) {
        let mut objective = vec![Int::ZERO; 2 * dimension];
        objective[symbol.column(dimension)] = sign.into();
        match program.maximize(&objective, budget)? {
            Optimum::Empty => return Ok(Vec::from_iter(program.refutation(budget)?.map(sum))),
            Optimum::Unbounded => {}
            // One constraint alone tells propagation nothing new.
            Optimum::Value(_) => sums.extend(Some(program.duals()).filter(|own| own.len() > 1).map(sum)),
        }
    }
    Ok(sums)
}
