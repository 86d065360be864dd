//! Range over-approximation: one parallelotope around many constrained pieces.

use nalgebra::{DMatrix, SymmetricEigen};

use super::cell::Cell;
use super::row::Row;
use super::set::Set;
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::work::nested;

struct Piece<'a> {
    cell: &'a Cell,
    set: &'a Set,
    rows: Vec<Row>,
    bounds: Vec<Interval>,
}

/// A set around the states of some cells, each with the set that it lies in and a box around it.
/// It is their box or a parallelotope along their principal axes, whichever is smaller.
pub(crate) fn aggregate<'a>(
    parts: impl IntoIterator<Item = (&'a Set, &'a Cell, &'a [Interval])>,
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<Option<Set>, Stop> {
    let mut pieces = Vec::new();
    for (set, cell, bounds) in parts {
        budget.spend(nested([set.size(), 60]))?;
        let rows: Vec<_> = set.rows.iter().map(|row| cell.restrict(row)).collect();
        pieces.extend(cell.bounds(&rows, bounds, 1).map(|bounds| Piece { cell, set, rows, bounds }));
    }
    let boxes = pieces.iter().map(|piece| piece.bounds.clone());
    let Some(bounds) = boxes.reduce(Interval::hull_boxes) else {
        return Ok(None);
    };
    let is_wide = |v: &usize| {
        let bounded = pieces.iter().all(|piece| piece.rows[*v].loose.is_finite());
        bounded && bounds[*v].is_finite() && bounds[*v].width() > 1e-9 * bounds[*v].magnitude() + 1e-100
    };
    let wide: Vec<_> = (0..bounds.len() - 1).filter(is_wide).collect();
    let Some(axes) = principal_axes(&pieces, &wide, &bounds) else {
        return Ok(Some(Set::from_box(bounds, accuracy)));
    };
    let scale = |v: usize| bounds[wide[v]].radius();
    let directions = DMatrix::from_fn(wide.len(), wide.len(), |k, v| axes[(v, k)] / scale(v));
    let mut sides = Vec::new();
    for direction in directions.row_iter() {
        budget.spend(pieces.iter().map(|piece| nested([piece.set.size(), 10])).sum())?;
        let side = |piece: &Piece| {
            let terms: Vec<_> =
                direction.iter().zip(&wide).map(|(weight, v)| (*weight, &piece.rows[*v])).collect();
            let in_box = direction.iter().zip(&wide).map(|(weight, v)| piece.bounds[*v] * *weight).sum();
            piece.cell.range(&Row::combine(&piece.set.algebra, &terms), 1)?.meet(in_box)
        };
        let Some(side) = pieces.iter().filter_map(side).reduce(Interval::hull) else {
            return Ok(None);
        };
        sides.push(side);
    }
    if sides.iter().map(|side| side.radius().max(tuning::THIN_SIDE)).product::<f64>()
        >= tuning::PARALLELOTOPE_VOLUME
    {
        return Ok(Some(Set::from_box(bounds, accuracy)));
    }
    let basis = DMatrix::from_fn(wide.len(), wide.len(), |v, k| axes[(v, k)] * scale(v));
    Ok(Some(parallelotope(bounds, &wide, &basis, &directions, &sides, accuracy)))
}

/// The eigenvectors of the pieces' covariance, in coordinates where their box is a cube.
fn principal_axes(pieces: &[Piece], wide: &[usize], bounds: &[Interval]) -> Option<DMatrix<f64>> {
    let count = Some(wide.len()).filter(|count| *count >= 2)?;
    let scale = |v: usize| bounds[wide[v]].radius();
    let center =
        |piece: &Piece, v: usize| (piece.bounds[wide[v]].middle() - bounds[wide[v]].middle()) / scale(v);
    let mean: Vec<f64> = (0..count)
        .map(|v| pieces.iter().map(|piece| center(piece, v)).sum::<f64>() / pieces.len() as f64)
        .collect();
    let mut covariance = DMatrix::zeros(count, count);
    for piece in pieces {
        let tangents = piece.cell.tangents(&wide.iter().map(|v| &piece.rows[*v]).collect::<Vec<_>>());
        covariance += DMatrix::from_fn(count, count, |i, j| {
            let within: f64 = tangents[i].iter().zip(&tangents[j]).map(|(a, b)| a * b).sum();
            (center(piece, i) - mean[i]) * (center(piece, j) - mean[j]) + within / (3.0 * scale(i) * scale(j))
        });
    }
    let finite = Some(covariance).filter(|matrix| matrix.iter().all(|entry| entry.is_finite()))?;
    Some(SymmetricEigen::try_new(finite, 1e-12, 100 * count)?.eigenvectors)
}

/// The states `x` of `bounds` with `directions * x` in `sides`. For any matrix `basis`,
/// `x = basis * (directions * x) + (I - basis * directions) * x`, so it need not be the exact inverse.
fn parallelotope(
    bounds: Vec<Interval>,
    wide: &[usize],
    basis: &DMatrix<f64>,
    directions: &DMatrix<f64>,
    sides: &[Interval],
    accuracy: &Accuracy,
) -> Set {
    let (thick, thin): (Vec<_>, Vec<_>) =
        (0..sides.len()).partition(|k| sides[*k].radius() > tuning::THIN_SIDE);
    let algebra = accuracy.algebra(thick.len());
    let mut rows: Vec<_> = bounds.iter().map(|side| Row::anywhere(&algebra, *side)).collect();
    for (v, variable) in wide.iter().enumerate() {
        let through = |values: &dyn Fn(usize) -> f64| -> Interval {
            (0..sides.len()).map(|k| Interval::point(basis[(v, k)]) * values(k)).sum()
        };
        let miss = |u: usize| Interval::point(f64::from(u == v)) - through(&|k| directions[(k, u)]);
        let center =
            through(&|k| sides[k].middle()) + (0..wide.len()).map(|u| miss(u) * bounds[wide[u]]).sum();
        let mut row = Row::anywhere(&algebra, center);
        let mut term = |k: &usize| {
            let term = Interval::point(basis[(v, *k)]) * sides[*k].radius();
            row.loose = row.loose + Interval::ball(term.radius());
            term.middle()
        };
        row.generators = thin.iter().map(&mut term).collect();
        row.model.coefficients[1..]
            .iter_mut()
            .zip(thick.iter().map(term))
            .for_each(|(slot, term)| *slot = term);
        rows[*variable] = row;
    }
    Set { algebra, rows, bounds }
}
