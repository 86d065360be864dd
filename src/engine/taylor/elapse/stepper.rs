//! The length, the degree and the tube of a step, chosen from the flow.

use super::failure::Failure;
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::tape::Node;
use crate::trusted::taylor::arithmetic::{Algebra, TaylorModel, norm};
use crate::trusted::taylor::choices::StepChoice;
use crate::trusted::taylor::flow::{Approximation, Field, Series, Step};
use crate::trusted::taylor::geometry::{Row, Set};

/// The factor on the step's length at which the last two layers have the size `error`.
fn stretch(algebra: &Algebra, model: &TaylorModel, error: f64) -> f64 {
    let last = algebra.layers(model).enumerate().skip(algebra.order - 1);
    let factors = last.map(|(power, layer)| (error / norm(layer)).powf(1.0 / power as f64));
    if model.norm().is_finite() { factors.fold(f64::INFINITY, f64::min) } else { 0.0 }
}

/// The greatest length up to `length` with nine significant bits, so that sums of lengths are exact.
pub(super) fn short_float(length: f64) -> f64 {
    f64::from_bits(length.to_bits() & !((1 << 44) - 1))
}

pub(super) struct Stepper<'a> {
    field: &'a Field,
    accuracy: &'a Accuracy,
    /// The length to try next.
    next: f64,
    /// Whether to leave out the degrees in the parameters that have next to no effect.
    saves_degrees: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(field: &'a Field, accuracy: &'a Accuracy, saves_degrees: bool) -> Self {
        Self { field, accuracy, next: f64::INFINITY, saves_degrees }
    }

    /// Forgets the length to which a failure has cut the steps.
    pub fn restart(&mut self) {
        self.next = f64::INFINITY;
    }

    /// A step from `set`, no longer than `longest`. It fails if it would be shorter than `shortest`.
    pub fn step(
        &mut self,
        set: &mut Set,
        shortest: f64,
        longest: f64,
        budget: &Budget,
    ) -> Result<(Step, StepChoice), Failure> {
        let (field, accuracy) = (self.field, self.accuracy);
        let precision = self.precision(set);
        let (degree, cutoff) = (self.degree(set, precision), tuning::CUTOFF * precision);
        set.prepare(field, degree, cutoff, &accuracy.precision).map_err(Failure::Unbounded)?;
        let (set, algebra) = (&*set, &set.algebra);
        let spread: Vec<_> = set.rows.iter().map(Row::spread).collect();
        let series = Series::new(field, set).ok_or(Failure::Wide)?;
        // The remainder's bounds assume little, and grow quickly past the flow's time constant.
        let share = if field.is_noisy() { accuracy.input_step } else { 1.0 };
        let natural = share / field.rate(&set.bounds);
        let fit = |length: f64| if length >= longest { longest } else { short_float(length) };
        let mut length = fit(self.next.min(natural));
        let (mut expanded, mut expansion) = (length, series.expand(length));
        let has_functions = field.map.values.nodes.iter().any(|node| matches!(node, Node::Apply(..)));
        let mut sharpenings = if has_functions { tuning::DEFECT_RETRIES } else { 0 };
        self.next = f64::INFINITY;
        loop {
            budget.spend(set.step_work(field))?;
            if length < shortest.min(longest) {
                return Err(Failure::Wide);
            }
            let mut guess = algebra.rescaled(expansion.clone(), length / expanded);
            // No shorter step would avoid the error that a derivative has at the start.
            let floor = |v: usize| length * series.first[field.map.values.outputs[v]].radius;
            let errors = self.allowed_errors(set, &guess, &spread, precision, floor);
            let factors = guess.iter().zip(&errors).map(|(model, error)| stretch(algebra, model, *error));
            let mut factor = factors.fold(tuning::MAX_STEP_GROWTH, f64::min);
            if factor < tuning::EXPAND_AGAIN_BELOW {
                length = short_float(length * factor.max(1e-3));
                (expanded, expansion) = (length, series.expand(length));
                continue;
            }
            self.next = self.next.min(length * factor);
            if factor < tuning::SHORTEN_BELOW {
                length = short_float(length * factor);
                guess = algebra.rescaled(expansion.clone(), length / expanded);
            }
            factor = tuning::AFTER_FAILURE;
            if let Some(approximation) = Approximation::new(field, set, guess, length) {
                // The series of a function may need a shorter step than that of the solution.
                let mut defects = approximation.defects.iter().zip(&errors);
                if sharpenings > 0 && defects.any(|(defect, error)| *defect > tuning::MAX_DEFECT * error) {
                    sharpenings -= 1;
                    factor = tuning::AFTER_DEFECT;
                } else if let Some((step, tube)) = self.inflate(&approximation, &spread) {
                    return Ok((step, StepChoice { length, expanded, degree, cutoff, tube }));
                }
            }
            length = short_float(length * factor);
            self.next = tuning::RECOVERY * length;
        }
    }

    /// Tries ever wider tubes until one validates the step.
    fn inflate(&self, approximation: &Approximation, spread: &[f64]) -> Option<(Step, Vec<f64>)> {
        let first = |v: usize| {
            let (width, defect) = (norm(&approximation.guess[v].coefficients[1..]), approximation.defects[v]);
            spread[v] + (2.0 * spread[v]).min(1e-2 * width + 0.2 * spread[v]) + 4.0 * defect + 1e-4 * width
        };
        let mut tube: Vec<_> = self.field.curved_variables().map(first).collect();
        for _ in 0..tuning::INFLATIONS {
            let reach = match approximation.validate(&tube) {
                Ok(step) => return Some((step, tube)),
                Err(reach) => reach?,
            };
            tube.iter_mut().zip(reach).for_each(|(tube, reach)| *tube = tube.max(tuning::INFLATION * reach));
        }
        None
    }

    /// A nonlinear flow gets every degree at first, and later one more than the set has use for.
    fn degree(&self, set: &Set, precision: f64) -> usize {
        let (most, is_affine) =
            (self.accuracy.precision.algebra(set.parameters()).monomials.degree, self.field.map.is_affine);
        if self.saves_degrees && (is_affine || self.next.is_finite()) {
            let needed = set.needs(|row| 0.03 * precision * row.model.norm() + 1e-7 * row.spread()).0;
            if is_affine { needed } else { (needed + 1).max(set.algebra.monomials.degree - 1).min(most) }
        } else {
            most
        }
    }

    /// The error to aim at, as a share of a variable's size. A thin set asks for a smaller one.
    fn precision(&self, set: &Set) -> f64 {
        let rows = set.rows.iter().zip(&self.field.read).filter(|pair| *pair.1).map(|pair| pair.0);
        let width = rows
            .map(|row| (row.variation() + row.remainder()) / (row.model.norm() + 1e-100))
            .fold(0.0, f64::max);
        (self.accuracy.tolerance * (10.0 * width).clamp(1e-4, 1.0)).max(1e-15)
    }

    /// The truncation error to aim at. It is no use to stay far below errors that come anyway.
    fn allowed_errors(
        &self,
        set: &Set,
        guess: &[TaylorModel],
        spread: &[f64],
        precision: f64,
        floor: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let size = |model: &TaylorModel| set.algebra.layers(model).take(3).map(norm).sum::<f64>();
        let largest = guess
            .iter()
            .zip(&self.field.read)
            .filter(|pair| *pair.1)
            .map(|pair| size(pair.0))
            .fold(0.0, f64::max);
        let error = |v: usize| {
            precision * (size(&guess[v]) + 1e-6 * largest) + 1e-5 * spread[v] + 0.3 * floor(v) + 1e-100
        };
        (0..guess.len()).map(error).collect()
    }

    /// The states after exactly `duration`, in at most `steps` steps.
    pub fn advance(
        &mut self,
        mut set: Set,
        duration: f64,
        steps: usize,
        budget: &Budget,
    ) -> Result<(Set, Vec<StepChoice>), Failure> {
        let (mut left, mut choices) = (Interval::point(duration), Vec::new());
        for _ in 0..=steps {
            if left == Interval::ZERO {
                return Ok((set, choices));
            }
            if left.lo != left.hi {
                break;
            }
            let (step, choice) = self.step(&mut set, duration / (16 * steps) as f64, left.lo, budget)?;
            (set, left) = (step.end, left - Interval::point(step.length));
            choices.push(choice);
        }
        Err(Failure::Wide)
    }
}
