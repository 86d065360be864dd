//! One validated step.

use super::field::Field;
use super::remainder::{RemainderMap, defects};
use super::series::Series;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::tape::Node;
use crate::trusted::taylor::arithmetic::{TaylorModel, add_scaled, norm};
use crate::trusted::taylor::choices::{Precision, StepChoice};
use crate::trusted::taylor::geometry::{Row, Set};
use crate::trusted::work::nested;

/// A step this long, divided by a power of time up to 21, is a normal float, as `rounding` assumes.
const MIN_LENGTH: f64 = 1e-120;

pub(crate) struct Step {
    pub length: f64,
    /// The states during the step. Its time runs from -1 to 1.
    pub sweep: Set,
    pub end: Set,
}

impl Set {
    /// Gives a set without time the form from which a step starts: polynomials and generators. The
    /// error is a variable that the field reads and that has no bounds.
    pub fn prepare(
        &mut self,
        field: &Field,
        degree: usize,
        cutoff: f64,
        precision: &Precision,
    ) -> Result<(), usize> {
        let degree = degree.min(precision.algebra(self.parameters()).monomials.degree);
        if degree != self.algebra.monomials.degree {
            *self = self.converted(self.algebra.truncated(degree, precision.order));
        }
        self.gather_remainders(precision.generators);
        self.algebra.cutoff = cutoff;
        (0..self.rows.len()).find(|v| field.read[*v] && !self.rows[*v].loose.is_finite()).map_or(Ok(()), Err)
    }

    /// The work of one try at a step. Most of it is products of layers, for the series and for its defect.
    pub fn step_work(&self, field: &Field) -> u64 {
        let products = field.map.values.nodes.iter().map(|node| match node {
            Node::Product(..) | Node::Quotient(..) => 1,
            // A function is a polynomial of its argument.
            Node::Apply(..) => 4,
            Node::Input(_) | Node::Sum(..) => 0,
        });
        let (layers, pairs) = (self.algebra.order + 1, self.algebra.monomials.pairs());
        let products = nested([products.sum(), layers, layers, 150 + pairs / 2]);
        6000 + nested([self.rows.len(); 3]) / 2 + nested([self.size(), 25]) + products
    }

    /// The step of `choice`, if it is valid. The set is left as the step's start.
    pub fn step(
        &mut self,
        field: &Field,
        choice: &StepChoice,
        precision: &Precision,
        budget: &Budget,
    ) -> Result<Option<Step>, Stop> {
        let StepChoice { length, expanded, degree, cutoff, ref tube } = *choice;
        if self.prepare(field, degree, cutoff, precision).is_err() {
            return Ok(None);
        }
        budget.spend(self.step_work(field))?;
        let guess = Series::new(field, self).map(|series| series.expand(expanded));
        let guess = guess.map(|guess| self.algebra.rescaled(guess, length / expanded));
        Ok(guess.and_then(|guess| Approximation::new(field, self, guess, length)?.validate(tube).ok()))
    }
}

/// Any polynomials, with how far they are from solving the flow from a prepared set.
pub(crate) struct Approximation<'a> {
    field: &'a Field,
    set: &'a Set,
    pub guess: Vec<TaylorModel>,
    length: f64,
    pub defects: Vec<f64>,
}

impl<'a> Approximation<'a> {
    /// `None` unless time passes and the field is smooth along the polynomials.
    pub fn new(field: &'a Field, set: &'a Set, mut guess: Vec<TaylorModel>, length: f64) -> Option<Self> {
        // The defect takes it for granted that they start on the set's own.
        for (model, row) in guess.iter_mut().zip(&set.rows) {
            model.coefficients[..set.algebra.width()].copy_from_slice(&row.model.coefficients);
        }
        let defects = defects(field, &set.algebra, &guess, length).filter(|_| length >= MIN_LENGTH)?;
        Some(Self { field, set, guess, length, defects })
    }

    /// The step, if the error stays strictly inside `tube`. Otherwise how far it may reach, if that is known.
    pub fn validate(&self, tube: &[f64]) -> Result<Step, Option<Vec<f64>>> {
        let Self { field, set, guess, length, defects } = self;
        let spread: Vec<_> = set.rows.iter().map(Row::spread).collect();
        let (remainder, reach) =
            RemainderMap::new(field, &set.algebra, guess, *length, (&spread, defects), tube).ok_or(None)?;
        let reach: Vec<_> = field.curved_variables().map(|variable| reach[variable]).collect();
        if tube.len() == reach.len() && reach.iter().zip(tube).all(|(reach, tube)| reach < tube) {
            self.assemble(&remainder).ok_or(None)
        } else {
            Err(Some(reach))
        }
    }

    /// `None` if a number has overflowed.
    fn assemble(&self, remainder: &RemainderMap) -> Option<Step> {
        let Self { set, length, .. } = *self;
        let (algebra, columns) = (&set.algebra, set.columns());
        let (mut sweep, mut end) = (Vec::new(), Vec::new());
        for (variable, (mut model, weights)) in
            self.guess.iter().cloned().zip(remainder.matrix.chunks_exact(set.rows.len())).enumerate()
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
}
