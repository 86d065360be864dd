//! One function on a set of states.

use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::{Algebra, TaylorModel, add_scaled, norm, rounding, up};

/// `model + generators · b + loose`. The rows of one set share the model's variables and the vector
/// `b` of numbers in `[-1, 1]`, so that errors keep their direction and do not wrap.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub model: TaylorModel,
    /// Missing entries are zero.
    pub generators: Vec<f64>,
    /// It may be unbounded.
    pub loose: Interval,
}

impl From<TaylorModel> for Row {
    fn from(model: TaylorModel) -> Self {
        Self { model, generators: Vec::new(), loose: Interval::ZERO }
    }
}

impl Row {
    /// Any value in a range, with no tie to other rows.
    pub fn anywhere(algebra: &Algebra, range: Interval) -> Self {
        let center = Interval::point(range.middle());
        Self { loose: range - center, ..algebra.constant(center).into() }
    }

    pub fn combine(algebra: &Algebra, terms: &[(f64, &Row)]) -> Self {
        let terms = || terms.iter().filter(|term| term.0 != 0.0).map(|(w, row)| (Interval::point(*w), *row));
        Self::with_remainders(
            algebra.combine(terms().map(|(w, row)| (w, &row.model)), Interval::ZERO),
            terms(),
        )
    }

    /// `model`, plus each weight times the generators and the loose part of its row.
    pub fn with_remainders<'a>(model: TaylorModel, terms: impl Iterator<Item = (Interval, &'a Row)>) -> Self {
        let mut sum = Self::from(model);
        let (mut size, mut spread, mut count) = (0.0, 0.0, 1);
        for (weight, row) in terms {
            sum.loose = sum.loose + weight * row.loose;
            if !weight.is_finite() {
                sum.loose = sum.loose + weight * Interval::ball(row.spread());
                continue;
            }
            if sum.generators.len() < row.generators.len() {
                sum.generators.resize(row.generators.len(), 0.0);
            }
            add_scaled(&mut sum.generators, weight.middle(), &row.generators);
            let norm = norm(&row.generators);
            size += weight.magnitude() * norm;
            spread += weight.radius() * norm;
            count += 1;
        }
        // A generator's entry passes through one product, and at most one sum for each row.
        sum.model.radius = up(sum.model.radius + spread + rounding(count, size));
        sum
    }

    /// The reach of the generators.
    pub fn spread(&self) -> f64 {
        up(norm(&self.generators))
    }

    /// What is added to the Taylor model.
    pub fn offset(&self) -> Interval {
        Interval::ball(self.spread()) + self.loose
    }

    /// About the width of all that is not polynomial.
    pub fn remainder(&self) -> f64 {
        2.0 * self.model.radius + self.offset().width()
    }

    pub fn range(&self, algebra: &Algebra) -> Interval {
        algebra.range(&self.model) + self.offset()
    }

    /// The same function, with the domain's part `domain` stretched to the whole.
    pub fn restricted(&self, algebra: &Algebra, domain: &[Interval]) -> Self {
        let mut row = self.clone();
        // Time goes first, since fixing it leaves one layer.
        for (variable, part) in domain.iter().enumerate().rev() {
            algebra.restrict(&mut row.model, variable, *part);
        }
        row
    }
}
