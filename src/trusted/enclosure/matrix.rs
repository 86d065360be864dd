//! Sparse matrices of intervals, and their exponential.

use super::interval::Interval;
use crate::trusted::limits::{Budget, Stop};

/// Sizes below this are rounded away, so that no product of two of them underflows.
const TINY: f64 = 1e-120;
/// The series of the exponential ends when the rest is smaller than this.
const NEGLIGIBLE: f64 = 1e-22;

/// A set of matrices. An entry that a row leaves out is exactly zero.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    columns: usize,
    rows: Vec<Vec<(usize, Interval)>>,
}

/// A middle and a radius that cover `entry`. Each is zero or no smaller than [`TINY`].
fn split(entry: Interval) -> (f64, f64) {
    let middle = if entry.middle().abs() < TINY { 0.0 } else { entry.middle() };
    let radius = (entry - Interval::point(middle)).magnitude();
    (middle, if radius == 0.0 { 0.0 } else { radius.max(TINY) })
}

/// The columns, sorted, in which a row of some positive power of a square matrix may be other than zero.
pub(crate) fn reachable(rows: &[Vec<(usize, Interval)>], start: usize) -> Vec<usize> {
    let (mut seen, mut waiting, mut found) = (vec![false; rows.len()], vec![start], Vec::new());
    while let Some(i) = waiting.pop().filter(|_| found.len() < rows.len()) {
        for &(j, _) in rows[i].iter().filter(|entry| !std::mem::replace(&mut seen[entry.0], true)) {
            waiting.push(j);
            found.push(j);
        }
    }
    found.sort_unstable();
    found
}

impl Matrix {
    /// From the entries of each row, as column and value. No column comes twice in a row.
    pub fn new(columns: usize, mut rows: Vec<Vec<(usize, Interval)>>) -> Self {
        rows.iter_mut().for_each(|row| row.retain(|entry| !entry.1.is_zero()));
        Self { columns, rows }
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, (0..size).map(|i| vec![(i, Interval::ONE)]).collect())
    }

    /// The entries of each row that may be other than zero, in any order.
    pub fn rows(&self) -> &[Vec<(usize, Interval)>] {
        &self.rows
    }

    /// A bound on the greatest sum of the sizes in a row.
    pub fn norm(&self) -> f64 {
        let sizes = self.rows.iter().map(|row| row.iter().map(|entry| Interval::ball(entry.1.magnitude())));
        sizes.map(|row| row.sum::<Interval>().hi).fold(0.0, f64::max)
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        let scale =
            |row: &Vec<(usize, Interval)>| row.iter().map(|&(j, entry)| (j, entry * factor)).collect();
        Self::new(self.columns, self.rows.iter().map(scale).collect())
    }

    /// A matrix of floats, and one whose sum with it holds this one.
    pub fn centred(&self) -> (Self, Self) {
        let map = |part: fn(Interval) -> Interval| {
            let rows = self.rows.iter().map(|row| row.iter().map(|&(j, entry)| (j, part(entry))).collect());
            Self::new(self.columns, rows.collect())
        };
        (map(|entry| Interval::point(entry.middle())), map(|entry| entry - Interval::point(entry.middle())))
    }

    /// The product with a column vector.
    pub fn apply(&self, vector: &[Interval]) -> Vec<Interval> {
        self.rows.iter().map(|row| row.iter().map(|&(j, entry)| entry * vector[j]).sum()).collect()
    }

    /// The product, in midpoint and radius form.
    ///
    /// With `a ± r` on the left and `b ± s` on the right, a term is within `|a| s + r (|b| + s)` of
    /// `a b`. A float sum of `m` products, none of which underflows, is off by at most `m ε` times
    /// the sum of their sizes, where ε is twice the unit roundoff (Higham, *Accuracy and Stability of
    /// Numerical Algorithms*, section 3.1). That covers the middle, and then the radius's own sums.
    pub fn times(&self, right: &Self, budget: &Budget) -> Result<Self, Stop> {
        let terms = self.rows.iter().map(Vec::len).max().unwrap_or(0) as f64;
        // A term of the radius passes through `terms` sums, and at most 8 other operations.
        let (error, growth) = (terms * f64::EPSILON, 1.0 + (terms + 8.0) * f64::EPSILON);
        let prepare = |&(j, entry): &(usize, Interval)| {
            let (b, s) = split(entry);
            (j, b, s + error * b.abs(), b.abs() + s)
        };
        let prepared: Vec<Vec<_>> = right.rows.iter().map(|row| row.iter().map(prepare).collect()).collect();
        let mut sums = vec![(0.0, 0.0); right.columns];
        let mut rows = Vec::with_capacity(self.rows.len());
        for row in &self.rows {
            budget.spend(
                row.iter().map(|term| 2 * prepared[term.0].len() as u64).sum::<u64>()
                    + right.columns as u64
                    + 400,
            )?;
            if let [(k, Interval::ONE)] = row[..] {
                rows.push(right.rows[k].clone());
                continue;
            }
            for &(k, entry) in row {
                let (a, r) = split(entry);
                for &(j, b, spread, size) in &prepared[k] {
                    let sum = &mut sums[j];
                    sum.0 += a * b;
                    sum.1 += a.abs() * spread + r * size;
                }
            }
            // Every term adds to the radius, so an entry without one had no terms.
            let found = sums.iter_mut().map(std::mem::take).enumerate().filter(|(_, sum)| sum.1 != 0.0);
            rows.push(
                found.map(|(j, sum)| (j, Interval::point(sum.0) + Interval::ball(sum.1 * growth))).collect(),
            );
        }
        Ok(Self { columns: right.columns, rows })
    }

    /// The sum with the identity.
    pub fn plus_identity(mut self) -> Self {
        for (i, row) in self.rows.iter_mut().enumerate() {
            match row.iter_mut().find(|entry| entry.0 == i) {
                Some(entry) => entry.1 = entry.1 + Interval::ONE,
                None => row.push((i, Interval::ONE)),
            }
        }
        self
    }

    /// Entries of `±radius` wherever some positive power of this square matrix may be other than zero.
    fn paths(&self, radius: f64) -> Self {
        let row =
            |start| reachable(&self.rows, start).into_iter().map(|j| (j, Interval::ball(radius))).collect();
        Self::new(self.columns, (0..self.columns).map(row).collect())
    }

    /// Holds `exp(M)` for each square matrix `M` of this set. Past a norm of 1/2 it gives no bound.
    pub(super) fn exponential_series(&self, budget: &Budget) -> Result<Self, Stop> {
        let norm = self.norm();
        if norm > 0.5 {
            return Ok(self.paths(f64::INFINITY).plus_identity());
        }
        let (mut order, mut term) = (1, norm);
        while term > NEGLIGIBLE {
            order += 1;
            term *= norm / order as f64;
        }
        // Horner's rule, from inside: exp(M) = I + M (I + M/2 (... (I + T))) with T = M/(order + 1) + ...,
        // whose entries are at most 1/2 + 1/4 + ... = 1, and zero where no path leads.
        let mut sum = self.paths(1.0).plus_identity();
        for k in (1..=order).rev() {
            sum = self.scaled(Interval::ONE / k.into()).times(&sum, budget)?.plus_identity();
        }
        Ok(sum)
    }
}
