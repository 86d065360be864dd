//! Eigenvalues and eigenvectors, from the real Schur form.

use std::ops::Range;

use nalgebra::{Complex, DMatrix, DVector};

type Number = Complex<f64>;

/// A matrix as `norm · basis · triangle · basisᵀ`, with an orthogonal basis.
pub(crate) struct Schur {
    pub basis: DMatrix<f64>,
    triangle: DMatrix<f64>,
    norm: f64,
}

impl Schur {
    /// `None` if the matrix is zero, or the QR iteration does not converge to `tolerance`.
    pub fn new(matrix: &DMatrix<f64>, tolerance: f64) -> Option<Self> {
        let (size, norm) = (matrix.nrows(), Some(matrix.amax()).filter(|norm| norm.is_normal())?);
        // A shift by a multiple of the identity changes no vector, and frees a stuck iteration.
        [0.0, 0.37, -1.13].into_iter().find_map(|shift| {
            let shift = DMatrix::identity(size, size) * shift;
            let schur = nalgebra::Schur::try_new(matrix / norm + &shift, tolerance, 60 * size);
            schur.map(|own| own.unpack()).map(|(basis, upper)| Self { basis, triangle: upper - shift, norm })
        })
    }

    /// The eigenvalues whose imaginary part is not negative.
    pub fn values(&self) -> impl Iterator<Item = Number> {
        let values = blocks(&self.triangle).into_iter().flat_map(|own| block_values(&self.triangle, &own));
        values.map(|value| value * self.norm)
    }

    /// Each of those, with the real and the imaginary part of an eigenvector of length 1.
    pub fn vectors(&self) -> Vec<(Number, [DVector<f64>; 2])> {
        let (blocks, mut found) = (blocks(&self.triangle), Vec::new());
        for (index, block) in blocks.iter().enumerate() {
            for value in block_values(&self.triangle, block) {
                let vector = DVector::from_vec(back_substitute(&self.triangle, &blocks[..=index], value));
                let length = vector.iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
                let parts = [vector.map(|entry| entry.re), vector.map(|entry| entry.im)];
                found.push((value * self.norm, parts.map(|part| &self.basis * part / length)));
            }
        }
        found
    }
}

/// The diagonal blocks of a real Schur form, each of one row or two.
fn blocks(triangle: &DMatrix<f64>) -> Vec<Range<usize>> {
    let (mut blocks, mut start) = (Vec::new(), 0);
    while start < triangle.nrows() {
        let pair = start + 1 < triangle.nrows() && triangle[(start + 1, start)].abs() > 1e-15;
        blocks.push(start..start + 1 + usize::from(pair));
        start += 1 + usize::from(pair);
    }
    blocks
}

/// The eigenvalues of one block, leaving out the one with a negative imaginary part.
fn block_values(triangle: &DMatrix<f64>, block: &Range<usize>) -> Vec<Number> {
    let (first, last) = (block.start, block.end - 1);
    if first == last {
        return vec![triangle[(first, first)].into()];
    }
    let mean = (triangle[(first, first)] + triangle[(last, last)]) / 2.0;
    let square =
        (triangle[(first, first)] - mean).powi(2) + triangle[(first, last)] * triangle[(last, first)];
    if square < 0.0 {
        vec![Number::new(mean, (-square).sqrt())]
    } else {
        vec![(mean + square.sqrt()).into(), (mean - square.sqrt()).into()]
    }
}

/// Back substitution for an eigenvalue of the last of `blocks`.
fn back_substitute(triangle: &DMatrix<f64>, blocks: &[Range<usize>], value: Number) -> Vec<Number> {
    let mut vector = vec![Number::from(0.0); triangle.nrows()];
    let shifted = |row: usize, column: usize| {
        if row == column { triangle[(row, row)] - value } else { triangle[(row, column)].into() }
    };
    // A repeated eigenvalue gives 0/0, where any value will do, or x/0, where no eigenvector exists.
    let divide = |above: Number, below: Number| match above.norm_sqr() < 1e-26 && below.norm_sqr() < 1e-24 {
        true => 0.0.into(),
        false => above / if below.norm_sqr() < 1e-28 { 1e-14.into() } else { below },
    };
    for (index, block) in blocks.iter().enumerate().rev() {
        let (first, last) = (block.start, block.end - 1);
        let rest = |row: usize| {
            -(block.end..vector.len()).map(|column| vector[column] * triangle[(row, column)]).sum::<Number>()
        };
        let (a, b, c, d) =
            (shifted(first, first), shifted(first, last), shifted(last, first), shifted(last, last));
        let (upper, lower) = (rest(first), rest(last));
        (vector[first], vector[last]) = match (index + 1 == blocks.len(), first == last) {
            (true, true) => (1.0.into(), 1.0.into()),
            (true, false) if a.norm_sqr() + b.norm_sqr() > c.norm_sqr() + d.norm_sqr() => (-b, a),
            (true, false) => (-d, c),
            (false, true) => (divide(upper, a), divide(upper, a)),
            (false, false) => {
                (divide(upper * d - b * lower, a * d - b * c), divide(a * lower - c * upper, a * d - b * c))
            }
        };
    }
    vector
}
