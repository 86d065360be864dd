//! The shape of a hull around many pieces.

use nalgebra::{DMatrix, SymmetricEigen};

use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::choices::{Axes, Precision};
use crate::trusted::taylor::geometry::{Cell, Hull, Piece, Set};
use crate::trusted::taylor::tuning::THIN_SIDE;

/// A set around the states of some cells, each with the set that it lies in and a box around it.
/// It is their box or a parallelotope along their principal axes, whichever is smaller.
pub(crate) fn aggregate<'a>(
    parts: impl IntoIterator<Item = (&'a Set, &'a Cell, &'a [Interval])>,
    precision: &Precision,
    budget: &Budget,
) -> Result<(Option<Set>, Option<Axes>), Stop> {
    let Some(hull) = Hull::new(parts, 1, budget)? else {
        return Ok((None, None));
    };
    let Hull { pieces, bounds } = &hull;
    let is_wide = |v: &usize| {
        let bounded = pieces.iter().all(|piece| piece.rows[*v].loose.is_finite());
        bounded && bounds[*v].is_finite() && bounds[*v].width() > 1e-9 * bounds[*v].magnitude() + 1e-100
    };
    let wide: Vec<_> = (0..bounds.len() - 1).filter(is_wide).collect();
    if let Some(vectors) = principal_axes(pieces, &wide, bounds) {
        let (count, scale) = (wide.len(), |v: usize| bounds[wide[v]].radius());
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            (0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect()
        };
        let normals = matrix(&|k, v| vectors[(v, k)] / scale(v));
        let axes = Axes { normals, basis: matrix(&|v, k| vectors[(v, k)] * scale(v)), variables: wide };
        let Some(sides) = hull.sides(&axes, budget)? else {
            return Ok((None, Some(axes)));
        };
        if sides.iter().map(|side| side.radius().max(THIN_SIDE)).product::<f64>()
            < tuning::PARALLELOTOPE_VOLUME
        {
            return Ok((Some(hull.parallelotope(&axes, &sides, precision)), Some(axes)));
        }
    }
    Ok((Some(Set::from_box(hull.bounds, precision)), None))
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
