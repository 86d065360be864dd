//! The eigenstructure of a flow, in floating point. It only suggests directions.

use nalgebra::{Complex, DMatrix, DVector};

use crate::math::linear::{Schur, inverse_size};

/// A function of the scaled variables whose derivative is `value` times itself.
pub(super) struct Eigenfunction {
    pub value: Complex<f64>,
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
        let Some(schur) = Schur::new(&adjoint, f64::EPSILON) else { return Self::default() };
        let widen = |vector: DVector<f64>| {
            let mut wide = vec![0.0; free.len()];
            moving.iter().zip(&vector).for_each(|(variable, entry)| wide[*variable] = *entry);
            wide
        };
        let (mut spectrum, mut columns) = (Self::default(), Vec::new());
        for (value, [real, imaginary]) in schur.vectors() {
            columns.push(real.clone());
            columns.extend((value.im > 0.0).then(|| imaginary.clone()));
            spectrum.radius = spectrum.radius.max(value.norm_sqr().sqrt());
            spectrum.frequency = spectrum.frequency.max(value.im);
            let (real, imaginary) = (widen(real), widen(imaginary));
            spectrum.eigenfunctions.push(Eigenfunction { value, real, imaginary });
        }
        spectrum.condition = inverse_size(DMatrix::from_columns(&columns)).max(1.0);
        spectrum.triangular = schur.basis.column_iter().map(|column| widen(column.into_owned())).collect();
        spectrum
    }
}
