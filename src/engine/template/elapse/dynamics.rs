//! The affine view of one location's flow.

use std::cell::OnceCell;

use nalgebra::DMatrix;

use super::form::{Cut, Form};
use super::map::{AffineMap, Row, eliminate, rows_of, solve_for};
use super::spectrum::Spectrum;
use super::trajectory::Stepper;
use crate::engine::template::tuning::FEW_VARIABLES;
use crate::math::affine::Space;
use crate::math::polyhedra::Halfspace;
use crate::math::{Int, clear_denominators, normalize};
use crate::trusted::model::ComposedLocation;
use crate::trusted::number::{Rational, RationalExt, Relation, zero};

/// A flow, with the invariant under which it runs. Outputs (free variables that the invariant
/// defines by an equation) are replaced by their definitions.
pub(crate) struct Dynamics {
    /// The derivatives. Those of free variables read as zero, and no direction may involve them.
    pub rates: AffineMap,
    pub invariant: Vec<Cut>,
    pub free: Vec<bool>,
    /// Whether the flow is an affine differential equation with no input, so that runs are analytic.
    pub deterministic: bool,
    outputs: Vec<(usize, Vec<Rational>)>,
    spectrum: OnceCell<Spectrum>,
    stepper: OnceCell<Stepper>,
}

impl Dynamics {
    pub fn new(composed: &ComposedLocation, scales: &[f64]) -> Self {
        let count = scales.len();
        let mut invariant = rows_of(&composed.invariant, Space::States(count));
        let outputs = solve_for(&mut invariant, |column| composed.free[column]);
        let mut flow =
            if composed.urgent { Vec::new() } else { rows_of(&composed.flow, Space::Pairs(count)) };
        for (output, equation) in &outputs {
            let mut widened = equation.clone();
            widened.splice(count..count, vec![zero(); count]);
            flow.iter_mut().for_each(|row| eliminate(&mut row.0, *output, &widened));
        }
        let still: Vec<_> = composed.free.iter().map(|free| *free || composed.urgent).collect();
        let rates = AffineMap::solve(flow, &still, scales);
        let halfspaces: Vec<_> =
            invariant.iter().map(|(row, relation)| Halfspace::from_rationals(row, *relation)).collect();
        let explicit = composed
            .equations()
            .is_some_and(|sides| sides.iter().flatten().all(|side| side.as_linear().is_some()));
        Self {
            deterministic: explicit && !still.contains(&true),
            rates,
            invariant: Cut::all(&halfspaces, scales),
            free: composed.free.clone(),
            outputs,
            spectrum: OnceCell::new(),
            stepper: OnceCell::new(),
        }
    }

    /// The number of variables.
    pub fn count(&self) -> usize {
        self.free.len()
    }

    /// The normal of each variable.
    pub fn axes(&self) -> impl Iterator<Item = Vec<Int>> + Clone {
        (0..self.count()).map(|axis| (0..self.count()).map(|i| Int::from(i64::from(i == axis))).collect())
    }

    /// The scales of the variables.
    pub fn scales(&self) -> &[f64] {
        &self.rates.scales[..self.count()]
    }

    /// The direction among the variables that are not free which comes closest to `normal`.
    pub fn direction(&self, normal: &[Int]) -> Vec<Int> {
        let mut direction = normal[..self.count()].to_vec();
        if self.outputs.iter().any(|(output, _)| !normal[*output].is_zero()) {
            let mut row: Vec<_> = direction.iter().map(Int::to_rational).collect();
            self.outputs.iter().for_each(|(output, equation)| eliminate(&mut row, *output, equation));
            direction = clear_denominators(&row).0;
        }
        direction
            .iter_mut()
            .zip(&self.free)
            .filter(|(_, free)| **free)
            .for_each(|(entry, _)| *entry = Int::ZERO);
        normalize(&mut direction);
        direction
    }

    /// The Lie derivative of `form`, if both depend only on variables that are not free.
    pub fn known_derivative(&self, form: &Form) -> Option<Form> {
        let is_known = |form: &Form| {
            (0..form.normal.len())
                .all(|column| form.normal[column].is_zero() || self.free.get(column) == Some(&false))
        };
        let derivative = self.rates.derive(form);
        (is_known(form) && is_known(&derivative))
            .then(|| Form::new(derivative.row(self.count()), derivative.denominator.clone(), self.scales()))
    }

    /// A basis of the directions whose derivative does not depend on the state.
    pub fn drifts(&self) -> Vec<Vec<Int>> {
        let is_zero = |own: &super::spectrum::Eigenfunction| {
            own.value.norm_sqr().sqrt() <= 1e-7 * self.spectrum().radius
        };
        // Exact elimination is slow on a large dense matrix, which is seldom singular.
        if self.count() > FEW_VARIABLES
            && !self.spectrum().eigenfunctions.is_empty()
            && !self.spectrum().eigenfunctions.iter().any(is_zero)
        {
            return Vec::new();
        }
        let moving: Vec<_> = (0..self.count()).filter(|variable| !self.free[*variable]).collect();
        let column = |column: &usize| -> Row {
            let entries = moving.iter().map(|variable| self.rates.rows[*variable][*column].to_rational());
            (entries.chain([zero()]).collect(), Relation::Eq)
        };
        // Solving for the last variables first leaves the first ones as the basis.
        let mut equations: Vec<Row> = moving.iter().map(column).collect();
        equations.iter_mut().for_each(|row| row.0[..moving.len()].reverse());
        let solved = solve_for(&mut equations, |_| true);
        let unsolved = (0..moving.len()).rev().filter(|index| solved.iter().all(|own| own.0 != *index));
        let vector = |index: usize| {
            let mut weights = vec![zero(); self.count()];
            weights[moving[moving.len() - 1 - index]] = Rational::from(1u8);
            for (pivot, equation) in solved.iter().filter(|own| !own.1[index].is_zero()) {
                weights[moving[moving.len() - 1 - pivot]] = -&equation[index];
            }
            clear_denominators(&weights).0
        };
        unsolved.map(vector).collect()
    }

    /// The combinations of two drift directions along which nothing moves.
    pub fn conserved(&self) -> Vec<Vec<Int>> {
        let speeds = self
            .drifts()
            .into_iter()
            .map(|normal| (self.rates.derive(&Form::direction(&normal, self.scales())), normal));
        let moving: Vec<_> =
            speeds.filter(|(speed, _)| speed.is_constant() && !speed.constant.is_zero()).take(8).collect();
        let mut found = Vec::new();
        for (index, (own, first)) in moving.iter().enumerate() {
            for (other, second) in &moving[index + 1..] {
                let cancel = |(a, b)| Int::combine(&other.constant, a, &-&own.constant, b);
                found.push(self.direction(&first.iter().zip(second).map(cancel).collect::<Vec<_>>()));
            }
        }
        found
    }

    /// The flow over the scaled columns and a final 1, with all but the state held constant.
    fn matrix(&self) -> DMatrix<f64> {
        let (width, scales) = (self.rates.width(), &self.rates.scales);
        let mut matrix = DMatrix::zeros(width + 1, width + 1);
        for (variable, row) in self.rates.rows.iter().enumerate() {
            let form = Form::new(row.clone(), self.rates.denominator.clone(), scales);
            for (column, entry) in form.floats.iter().chain([&form.float_constant]).enumerate() {
                matrix[(variable, column)] = entry / scales[variable];
            }
        }
        matrix
    }

    pub(super) fn spectrum(&self) -> &Spectrum {
        self.spectrum.get_or_init(|| Spectrum::of(&self.matrix(), &self.free))
    }

    pub(super) fn stepper(&self) -> &Stepper {
        self.stepper.get_or_init(|| Stepper::new(&self.matrix(), self.spectrum().frequency))
    }
}
