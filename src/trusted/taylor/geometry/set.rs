//! A set of states, and the order reduction of its remainder.

use super::row::Row;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::{Algebra, norm, up};
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::tuning;

/// The states that are both values of the rows and inside `bounds`.
#[derive(Clone, Debug)]
pub(crate) struct Set {
    pub algebra: Algebra,
    /// One for each variable.
    pub rows: Vec<Row>,
    /// What else is known of the states that matter. The rows may reach outside.
    pub bounds: Vec<Interval>,
}

impl Set {
    /// A box. Each wide side but the last, the clock's, gets a parameter.
    pub fn from_box(bounds: Vec<Interval>, precision: &Precision) -> Self {
        let is_wide = |v: &usize| {
            bounds[*v].is_finite() && bounds[*v].width() > tuning::WIDE_SIDE * bounds[*v].magnitude()
        };
        let wide: Vec<_> = (0..bounds.len() - 1).filter(is_wide).collect();
        let algebra = precision.algebra(wide.len());
        let mut rows: Vec<_> = bounds.iter().map(|side| Row::anywhere(&algebra, *side)).collect();
        for (parameter, variable) in wide.into_iter().enumerate() {
            rows[variable].model.coefficients[1 + parameter] = bounds[variable].radius();
            rows[variable].loose = Interval::ZERO;
        }
        Self { algebra, rows, bounds }
    }

    pub fn parameters(&self) -> usize {
        self.algebra.time()
    }

    /// The whole domain: the parameters, then time.
    pub fn domain(&self) -> Vec<Interval> {
        vec![Interval::UNIT; self.parameters() + 1]
    }

    /// The number of coefficients.
    pub fn size(&self) -> usize {
        self.rows.iter().map(|row| row.model.coefficients.len() + row.generators.len()).sum()
    }

    pub fn columns(&self) -> usize {
        self.rows.iter().map(|row| row.generators.len()).max().unwrap_or(0)
    }

    /// Cuts the bounds to the ranges of the rows. `None` if the set is empty.
    pub fn clipped(mut self) -> Option<Self> {
        for (bound, row) in self.bounds.iter_mut().zip(&self.rows) {
            *bound = bound.meet(row.range(&self.algebra))?;
        }
        Some(self)
    }

    /// The states of a part of the domain. `None` if there are none.
    pub fn restricted(&self, domain: &[Interval]) -> Option<Self> {
        let rows = self.rows.iter().map(|row| row.restricted(&self.algebra, domain)).collect();
        Self { algebra: self.algebra.clone(), rows, bounds: self.bounds.clone() }.clipped()
    }

    /// The same set with one more parameter, on which nothing depends yet.
    pub fn with_parameter(&self, precision: &Precision) -> Self {
        self.converted(precision.algebra(self.parameters() + 1))
    }

    /// The same set in another algebra with at least as many parameters.
    pub fn converted(&self, algebra: Algebra) -> Self {
        let convert = |row: &Row| Row {
            model: algebra.import(&self.algebra, &row.model),
            generators: row.generators.clone(),
            loose: row.loose,
        };
        Self { rows: self.rows.iter().map(convert).collect(), bounds: self.bounds.clone(), algebra }
    }

    /// A cheaper set, whose terms past this degree and order have gone to the remainder.
    pub fn truncated(&self, (degree, order): (usize, usize)) -> Self {
        let Algebra { monomials, order: own, .. } = &self.algebra;
        self.converted(self.algebra.truncated(degree.min(monomials.degree), order.min(*own)))
    }

    /// Replaces each row whose remainder alone is wider than the variable's bounds.
    pub fn tighten(&mut self) {
        for (row, bound) in self.rows.iter_mut().zip(&self.bounds) {
            if bound.width() < 0.5 * row.remainder() {
                *row = Row::anywhere(&self.algebra, *bound);
            }
        }
    }

    /// Turns every bounded remainder into generators, and keeps about `limit` of them for each row of a small set.
    pub fn gather_remainders(&mut self, limit: usize) {
        // Each generator costs a product with a dense matrix in every step.
        let limit = (limit * self.rows.len().min(16)).max(3 * self.rows.len());
        let mut boxed = if self.columns() > limit { self.drop_generators(limit * 3 / 4) } else { Vec::new() };
        boxed.resize(self.rows.len(), 0.0);
        let mut column = self.columns();
        for (row, boxed) in self.rows.iter_mut().zip(boxed) {
            let mut rest = Interval::ball(row.model.radius) + Interval::ball(boxed);
            if row.loose.is_finite() {
                let sum = Interval::point(row.model.center()) + row.loose;
                row.model.coefficients[0] = sum.middle();
                rest = rest + Interval::ball(sum.radius());
                row.loose = Interval::ZERO;
            }
            row.model.radius = 0.0;
            if rest.hi > 0.0 {
                row.generators.resize(column, 0.0);
                row.generators.push(rest.hi);
                column += 1;
            }
        }
    }

    /// Keeps the `count` generators that a box would serve worst (Girard's rule), and returns a box
    /// around the others.
    fn drop_generators(&mut self, count: usize) -> Vec<f64> {
        let columns = self.columns();
        let (mut sums, mut peaks) = (vec![0.0; columns], vec![0.0f64; columns]);
        for row in &self.rows {
            let scale = 1.0 / (row.spread() + tuning::ROUNDING_SHARE * row.model.norm());
            for ((sum, peak), entry) in sums.iter_mut().zip(&mut peaks).zip(&row.generators) {
                *sum += entry.abs() * scale;
                *peak = peak.max(entry.abs() * scale);
            }
        }
        let mut order: Vec<_> = (0..columns).collect();
        order.sort_by(|a, b| (sums[*b] - peaks[*b]).total_cmp(&(sums[*a] - peaks[*a])));
        let drop = |row: &mut Row| {
            row.generators = order.iter().map(|c| row.generators.get(*c).copied().unwrap_or(0.0)).collect();
            up(norm(&row.generators.split_off(count)))
        };
        self.rows.iter_mut().map(drop).collect()
    }
}
