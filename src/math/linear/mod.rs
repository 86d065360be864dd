//! Dense linear algebra in floating point. What it gives is only ever a proposal.

mod eigen;

use nalgebra::{DMatrix, DVector};

pub(crate) use eigen::Schur;

/// `exp(matrix · t)` for `t = time`, twice that, four times and so on, until it is about to overflow.
///
/// The first is a Taylor polynomial of this `order`. The squaring works on the difference from the
/// identity, which keeps the slow modes of a stiff matrix from being rounded away.
pub(crate) fn exponentials(
    matrix: &DMatrix<f64>,
    time: f64,
    order: u32,
) -> impl Iterator<Item = DMatrix<f64>> {
    let mut term = matrix * time;
    let mut change = term.clone();
    for degree in 2..=order {
        term = term * matrix * (time / f64::from(degree));
        change += &term;
    }
    (0..).map_while(move |doublings| {
        if doublings > 0 {
            (change.amax() < 1e30).then_some(())?;
            change = &change * &change + &change * 2.0;
            // Products of subnormal numbers are slow.
            change.apply(|entry| *entry = if entry.abs() < 1e-100 { 0.0 } else { *entry });
        }
        Some(&change + DMatrix::identity(change.nrows(), change.nrows()))
    })
}

/// The `x` with `matrix · x = right`, unless the matrix is singular.
pub(crate) fn solve(matrix: DMatrix<f64>, right: &DVector<f64>) -> Option<DVector<f64>> {
    matrix.lu().solve(right)
}

pub(crate) fn is_positive_definite(matrix: &DMatrix<f64>) -> bool {
    matrix.symmetric_part().cholesky().is_some()
}

/// The largest entry of the inverse, which is infinite for a singular matrix.
pub(crate) fn inverse_size(matrix: DMatrix<f64>) -> f64 {
    let inverse = matrix.try_inverse().filter(|inverse| inverse.iter().all(|entry| entry.is_finite()));
    inverse.map_or(f64::INFINITY, |inverse| inverse.amax())
}

/// A basis of the rows `v` with `v matrix = 0`, each with as few entries as elimination leaves.
pub(crate) fn left_kernel(matrix: &DMatrix<f64>, tolerance: f64) -> Vec<Vec<f64>> {
    let (mut rows, count) = (matrix.transpose(), matrix.nrows());
    let (small, mut pivots) = (tolerance * rows.amax(), Vec::new());
    while pivots.len() < rows.nrows() {
        let done = pivots.len();
        let (row, column) = rows.rows(done, rows.nrows() - done).iamax_full();
        if rows[(done + row, column)].abs() <= small {
            break;
        }
        rows.swap_rows(done, done + row);
        let pivot = rows.row(done) / rows[(done, column)];
        rows -= rows.column(column) * &pivot;
        rows.set_row(done, &pivot);
        pivots.push(column);
    }
    let vector = |own: usize| {
        let entry =
            |column| pivots.iter().position(|pivot| *pivot == column).map_or(0.0, |row| -rows[(row, own)]);
        (0..count).map(|column| if column == own { 1.0 } else { entry(column) }).collect()
    };
    (0..count).filter(|column| !pivots.contains(column)).map(vector).collect()
}
