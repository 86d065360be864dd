//! One validated step, of a length chosen from the flow.

use super::Failure;
use super::field::Field;
use super::remainder::{RemainderMap, defects};
use super::series::{Series, rescale, stretch};
use crate::engine::taylor::elapse::arithmetic::{TaylorModel, add_scaled, norm};
use crate::engine::taylor::elapse::geometry::{Row, Set};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::tape::Node;
use crate::trusted::work::nested;

/// The greatest length up to `length` with nine significant bits, so that sums of lengths are exact.
pub(super) fn short_float(length: f64) -> f64 {
    f64::from_bits(length.to_bits() & !((1 << 44) - 1))
}

pub(super) struct Step {
    pub length: f64,
    /// The states during the step. Its time runs from -1 to 1.
    pub sweep: Set,
    pub end: Set,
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

    /// A step from `set`, no longer than `longest`. It fails if it would be shorter than `shortest`.
    pub fn step(
        &mut self,
        set: &mut Set,
        shortest: f64,
        longest: f64,
        budget: &Budget,
    ) -> Result<Step, Failure> {
        let (field, accuracy) = (self.field, self.accuracy);
        let precision = self.precision(set);
        self.adapt_degree(set, precision);
        set.gather_remainders(accuracy.generators);
        if let Some(variable) =
            (0..set.rows.len()).find(|v| field.read[*v] && !set.rows[*v].loose.is_finite())
        {
            return Err(Failure::Unbounded(variable));
        }
        set.algebra.cutoff = tuning::CUTOFF * precision;
        let algebra = &set.algebra;
        let spread: Vec<_> = set.rows.iter().map(Row::spread).collect();
        let series = Series::new(&field.map.values, algebra, set.rows.iter().map(|row| &row.model).collect());
        let series = series.ok_or(Failure::Wide)?;
        // The remainder's bounds assume little, and grow quickly past the flow's time constant.
        let share = if field.is_noisy { accuracy.input_step } else { 1.0 };
        let natural = share / field.rate(&set.bounds);
        let fit = |length: f64| if length >= longest { longest } else { short_float(length) };
        let mut length = fit(self.next.min(natural));
        let mut guess = series.expand(length);
        let has_functions = field.map.values.nodes.iter().any(|node| matches!(node, Node::Apply(..)));
        let mut sharpenings = if has_functions { tuning::DEFECT_RETRIES } else { 0 };
        self.next = f64::INFINITY;
        loop {
            budget.spend(6000 + nested([set.rows.len(); 3]) / 2 + nested([set.size(), 50]))?;
            if length < shortest.min(longest) {
                return Err(Failure::Wide);
            }
            let errors = self.allowed_errors(set, &guess, &spread, precision, |v| length * series.floor(v));
            let factors = guess.iter().zip(&errors).map(|(model, error)| stretch(algebra, model, *error));
            let mut factor = factors.fold(tuning::MAX_STEP_GROWTH, f64::min);
            if factor < tuning::EXPAND_AGAIN_BELOW {
                length = short_float(length * factor.max(1e-3));
                guess = series.expand(length);
                continue;
            }
            self.next = self.next.min(length * factor);
            if factor < tuning::SHORTEN_BELOW {
                let shorter = short_float(length * factor);
                rescale(algebra, &mut guess, shorter / length);
                length = shorter;
            }
            factor = tuning::AFTER_FAILURE;
            if let Some(defects) = defects(field, algebra, &guess, length) {
                // The series of a function may need a shorter step than that of the solution.
                if sharpenings > 0
                    && defects.iter().zip(&errors).any(|(defect, error)| *defect > tuning::MAX_DEFECT * error)
                {
                    sharpenings -= 1;
                    factor = tuning::AFTER_DEFECT;
                } else if let Some(remainder) =
                    RemainderMap::new(field, algebra, &guess, length, &spread, &defects)
                {
                    return self.assemble(set, guess, &remainder, length).ok_or(Failure::Wide);
                }
            }
            let shorter = short_float(length * factor);
            rescale(algebra, &mut guess, shorter / length);
            (length, self.next) = (shorter, tuning::RECOVERY * shorter);
        }
    }

    /// A nonlinear flow gets every degree at first, and later one more than the set has use for.
    fn adapt_degree(&self, set: &mut Set, precision: f64) {
        let (most, is_affine) =
            (self.accuracy.algebra(set.parameters()).monomials.degree, self.field.map.is_affine);
        let degree = if self.saves_degrees && (is_affine || self.next.is_finite()) {
            let needed = set.needs(|row| 0.03 * precision * row.model.norm() + 1e-7 * row.spread()).0;
            if is_affine { needed } else { (needed + 1).max(set.algebra.monomials.degree - 1).min(most) }
        } else {
            most
        };
        if degree != set.algebra.monomials.degree {
            *set = set.converted(set.algebra.truncated(degree, self.accuracy.order));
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

    /// `None` if a number has overflowed.
    fn assemble(
        &self,
        set: &Set,
        guess: Vec<TaylorModel>,
        remainder: &RemainderMap,
        length: f64,
    ) -> Option<Step> {
        let (algebra, columns) = (&set.algebra, set.columns());
        let (mut sweep, mut end) = (Vec::new(), Vec::new());
        for (variable, (mut model, weights)) in
            guess.into_iter().zip(remainder.matrix.chunks_exact(set.rows.len())).enumerate()
        {
            let own = &set.rows[variable];
            let mut generators = vec![0.0; columns];
            for (weight, row) in weights.iter().zip(&set.rows).filter(|term| *term.0 != 0.0) {
                add_scaled(&mut generators, *weight, &row.generators);
            }
            let mut halfway: Vec<_> = generators.iter().map(|entry| entry / 2.0).collect();
            add_scaled(&mut halfway, 0.5, &own.generators);
            model.radius = remainder.fresh[variable];
            let mut last = model.clone();
            algebra.restrict(&mut last, algebra.time(), Interval::ONE);
            algebra.restrict(&mut model, algebra.time(), Interval { lo: 0.0, hi: 1.0 });
            if !(0.0..1e100).contains(&(model.norm() + last.radius + norm(&generators))) {
                return None;
            }
            // Only variables that the field does not read are loose, so that part stays as it is.
            sweep.push(Row {
                model,
                generators: halfway,
                loose: own.loose + Interval::ball(remainder.drift[variable]),
            });
            end.push(Row { model: last, generators, loose: own.loose });
        }
        // A first-order enclosure is coarse, but exact for a variable that is constant or monotone.
        let ranges = |rows: &[Row]| rows.iter().map(|row| row.range(algebra)).collect::<Vec<_>>();
        let slopes = self.field.slopes(&ranges(&sweep));
        let with_bounds = |rows: Vec<Row>, time: Interval| {
            let bounds = set.bounds.iter().zip(&slopes).zip(ranges(&rows));
            let bounds =
                bounds.map(|((from, slope), range)| (*from + *slope * time).meet(range).unwrap_or(range));
            Set { algebra: algebra.clone(), bounds: bounds.collect(), rows }
        };
        let sweep = with_bounds(sweep, Interval { lo: 0.0, hi: length });
        Some(Step { length, sweep, end: with_bounds(end, Interval::point(length)) })
    }

    /// The states after exactly `duration`, in at most `steps` steps.
    pub fn advance(
        &mut self,
        mut set: Set,
        duration: f64,
        steps: usize,
        budget: &Budget,
    ) -> Result<Set, Failure> {
        let mut left = Interval::point(duration);
        for _ in 0..=steps {
            if left == Interval::ZERO {
                return Ok(set);
            }
            if left.lo != left.hi {
                break;
            }
            let step = self.step(&mut set, duration / (16 * steps) as f64, left.lo, budget)?;
            (set, left) = (step.end, left - Interval::point(step.length));
        }
        Err(Failure::Wide)
    }
}
