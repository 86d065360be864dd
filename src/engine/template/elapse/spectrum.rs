//! The eigenstructure of a flow, in floating point. It only suggests directions.

use nalgebra::{Complex, DMatrix, DVector, Schur};

type Number = Complex<f64>;

/// A function of the scaled variables whose derivative is `value` times itself.
pub(super) struct Eigenfunction {
    pub value: Number,
    pub real: Vec<f64>,
    pub imaginary: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Spectrum {
    /// One for each real eigenvalue and each conjugate pair.
    pub eigenfunctions: Vec<Eigenfunction>,
    /// Functions in which the flow is triangular. They stand in where eigenfunctions are missing.
    pub triangular: Vec<Vec<f64>>,
    /// How nearly dependent the eigenfunctions are: 1 at best.
    pub condition: f64,
    /// The largest modulus and the largest imaginary part of an eigenvalue.
    pub radius: f64,
    pub frequency: f64,
}

impl Spectrum {
    /// The spectrum of the part of `flow` that acts on the variables that are not free.
    pub fn of(flow: &DMatrix<f64>, free: &[bool]) -> Self {
        let moving: Vec<_> = (0..free.len()).filter(|variable| !free[*variable]).collect();
        let size = moving.len();
        let adjoint = DMatrix::from_fn(size, size, |row, column| flow[(moving[column], moving[row])]);
        let norm = adjoint.amax();
        // A shift by a multiple of the identity changes no vector, and frees a stuck iteration.
        let decompose = |shift: f64| {
            let shifted = &adjoint / norm + DMatrix::identity(size, size) * shift;
            let (basis, triangle) = Schur::try_new(shifted, f64::EPSILON, 60 * size)?.unpack();
            Some((basis, triangle - DMatrix::identity(size, size) * shift))
        };
        let shifts = if norm.is_normal() { &[0.0, 0.37, -1.13][..] } else { &[] };
        let Some((basis, triangle)) = shifts.iter().find_map(|shift| decompose(*shift)) else {
            return Self::default();
        };
        let widen = |vector: DVector<f64>| {
            let mut wide = vec![0.0; free.len()];
            moving.iter().zip(&vector).for_each(|(variable, entry)| wide[*variable] = *entry);
            wide
        };
        let blocks = blocks(&triangle);
        let mut spectrum = Self::default();
        let mut columns = Vec::new();
        for (index, block) in blocks.iter().enumerate() {
            for value in eigenvalues(&triangle, block) {
                let vector = eigenvector(&triangle, &blocks[..=index], value);
                let length = vector.iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
                let part = |of: fn(&Number) -> f64| {
                    &basis * DVector::from_iterator(size, vector.iter().map(of)) / length
                };
                let (real, imaginary) = (part(|entry| entry.re), part(|entry| entry.im));
                columns.push(real.clone());
                columns.extend((value.im > 0.0).then(|| imaginary.clone()));
                let value = value * norm;
                spectrum.radius = spectrum.radius.max(value.norm_sqr().sqrt());
                spectrum.frequency = spectrum.frequency.max(value.im);
                spectrum.eigenfunctions.push(Eigenfunction {
                    value,
                    real: widen(real),
                    imaginary: widen(imaginary),
                });
            }
        }
        let inverse =
            DMatrix::from_columns(&columns).try_inverse().filter(|m| m.iter().all(|entry| entry.is_finite()));
        spectrum.condition = inverse.map_or(f64::INFINITY, |inverse| inverse.amax().max(1.0));
        spectrum.triangular = basis.column_iter().map(|column| widen(column.into_owned())).collect();
        spectrum
    }
}

/// The diagonal blocks of a real Schur form, each of one row or two.
fn blocks(triangle: &DMatrix<f64>) -> Vec<std::ops::Range<usize>> {
    let (mut blocks, mut start) = (Vec::new(), 0);
    while start < triangle.nrows() {
        let pair = start + 1 < triangle.nrows() && triangle[(start + 1, start)].abs() > 1e-15;
        blocks.push(start..start + 1 + usize::from(pair));
        start += 1 + usize::from(pair);
    }
    blocks
}

/// The eigenvalues of one block, leaving out the one with a negative imaginary part.
fn eigenvalues(triangle: &DMatrix<f64>, block: &std::ops::Range<usize>) -> Vec<Number> {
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
fn eigenvector(triangle: &DMatrix<f64>, blocks: &[std::ops::Range<usize>], value: Number) -> Vec<Number> {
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
