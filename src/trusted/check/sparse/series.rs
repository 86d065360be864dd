//! One step along `y' = M y` by a Taylor series in floats, with a bound on how far it is from a solution.
//!
//! The terms are `y[k+1] = h / (k+1) M y[k]`, rounded. Over the step, the residual of their polynomial has
//! an integral of at most the sum of those roundings and of the first term that is left out. Sizes are
//! sums over the coordinates, each with a weight.

use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;

/// The greatest relative error of one rounding.
const UNIT: f64 = f64::EPSILON / 2.0;
/// A term that is this small against the start ends the series. Any term may, since it counts as an error.
const NEGLIGIBLE: f64 = 1e-14;
const MAX_ORDER: usize = 64;
/// Smaller entries become zero, since subnormal numbers are slow. It also exceeds all that underflow
/// can lose in an entry or a size, with lengths up to 1e30 and fewer than 2^32 coordinates.
const FLOOR: f64 = 1e-150;
/// Fewer than 2^33 roundings of sums and products that are not negative lose less than this factor. It
/// also turns `m UNIT` into a bound on the effect of `m` roundings.
pub(super) const INFLATION: f64 = 1.0 + 1e-5;

pub(crate) struct Series {
    /// The middle of `M`, row after row, and the length of each row.
    entries: Vec<(u32, f64)>,
    lengths: Vec<u32>,
    pub weights: Vec<f64>,
    /// For each coordinate, the size of the error that a unit of it causes in a rounded product with `M`.
    errors: Vec<f64>,
    /// What [`FLOOR`] may cost one term.
    floor: f64,
}

pub(crate) struct Step {
    pub end: Vec<f64>,
    /// `y[1]`, and the sum of `k |y[k]|` over the later terms, up to [`INFLATION`].
    pub slope: Vec<f64>,
    pub bend: Vec<f64>,
    /// Bounds the integral of the residual plus the distance from the polynomial's end to `end`.
    pub error: Interval,
}

fn size(weights: &[f64], vector: &[f64]) -> f64 {
    weights.iter().zip(vector).map(|(weight, entry)| weight * entry.abs()).sum()
}

impl Series {
    pub fn new(rows: &[Vec<(usize, Interval)>], weights: Vec<f64>) -> Self {
        let (mut entries, mut errors) = (Vec::new(), vec![Interval::ZERO; rows.len()]);
        for (row, weight) in rows.iter().zip(&weights) {
            // A summand is rounded once for each entry of its row and twice for the factor. The length may
            // be the float below the true one, which is two units off.
            let rounding = (row.len() + 4) as f64 * UNIT;
            for &(column, entry) in row {
                entries.push((column as u32, entry.middle()));
                let error = Interval::ball(entry.magnitude()) * rounding + Interval::ball(entry.radius());
                errors[column] = errors[column] + error * *weight;
            }
        }
        let (lengths, floor) = (
            rows.iter().map(|row| row.len() as u32).collect(),
            4.0 * FLOOR * (1.0 + weights.iter().sum::<f64>()),
        );
        Self { entries, lengths, weights, errors: errors.iter().map(|error| error.hi).collect(), floor }
    }

    pub fn step(&self, start: &[f64], length: f64, budget: &Budget) -> Result<Step, Rejection> {
        if !(1e-30..=1e30).contains(&length) {
            return Err(Rejection::new("a step needs a length from 1e-30 to 1e30"));
        }
        let zeros = || vec![0.0; start.len()];
        let (mut term, mut next, mut end) = (start.to_vec(), zeros(), start.to_vec());
        let (mut slope, mut bend, enough) = (Vec::new(), zeros(), NEGLIGIBLE * size(&self.weights, start));
        let (mut order, mut last) = (0.0, f64::INFINITY);
        for k in 1..=MAX_ORDER {
            budget.spend((self.entries.len() + 4 * start.len() + 100) as u64)?;
            (order, last) = (k as f64, 0.0);
            let (factor, share, mut rest) =
                (length / order, if k > 1 { order } else { 0.0 }, &self.entries[..]);
            let rows = self.lengths.iter().zip(&self.weights);
            for ((count, weight), (next, (end, bend))) in
                rows.zip(next.iter_mut().zip(end.iter_mut().zip(&mut bend)))
            {
                let row;
                (row, rest) = rest.split_at(*count as usize);
                let value = factor * row.iter().fold(0.0, |sum, &(j, entry)| sum + entry * term[j as usize]);
                *next = if value.abs() < FLOOR { 0.0 } else { value };
                *end += *next;
                *bend += share * next.abs();
                last += weight * next.abs();
            }
            std::mem::swap(&mut term, &mut next);
            if k == 1 {
                slope.clone_from(&term);
            }
            if last <= enough {
                break;
            }
        }
        let all = |weights: &[f64]| size(weights, start) + size(weights, &slope) + size(weights, &bend) / 2.0;
        // The last term is left out of the polynomial, and so counts in the residual and again in `end`.
        let error =
            length * all(&self.errors) + order * (UNIT * all(&self.weights) + self.floor) + 2.0 * last;
        Ok(Step { end, slope, bend, error: Interval::ball(error * INFLATION) })
    }
}
