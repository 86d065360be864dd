//! One time step of an affine flow with inputs, with proved errors.
//!
//! A state is the variables followed by the constant 1. Inputs are centred, and follow that.
//!
//! This doubles `exp(A t) - I` itself and does not use `enclosure::Exponentials`: the bounds on
//! curvature and on varying inputs read every level, and stored proofs rest on these very floats.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::algebra::Value;
use super::form::{scaled, times};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::{Interval, reachable};
use crate::trusted::limits::{Budget, Stop};

/// Bounds the relative error of a sum of up to 2^23 products of floats that are not negative.
/// Each operation loses at most the share 2^-53, and 2^-30 is 9.32e-10.
const ROUNDING: f64 = 1e-9;
/// A product that underflows loses less than 2^-1074, which is 5e-324. This covers 10^43 of them.
pub(super) const TINY: f64 = 1e-280;
/// The norm of `A h` at which two terms of the exponential series are enough: the rest is below its cube,
/// which is `EPSILON` times the first term's bound.
const SMALL: f64 = 1.0 / (1 << 26) as f64;
const MAX_DOUBLINGS: usize = 128;

/// An upper bound for a sum of products that are not negative, from its computed value.
#[inline]
pub(crate) fn up(sum: f64) -> f64 {
    if sum == 0.0 { 0.0 } else { sum * (1.0 + ROUNDING) + TINY }
}

/// The product of two sizes. A zero is exact, so it beats an infinity, and only it gives zero.
#[inline]
pub(crate) fn product(left: f64, right: f64) -> f64 {
    if left == 0.0 || right == 0.0 { 0.0 } else { left * right + TINY }
}

/// The rows of a matrix, each as columns with their entries.
pub(crate) type Sparse = Vec<Vec<(usize, Interval)>>;

/// The flow `z' = A z`, where the entries of `z` after the constant vary within `±radii`.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    pub matrix: Sparse,
    pub radii: Vec<f64>,
}

impl Dynamics {
    /// A free variable that the flow reads becomes an input, and so does the slack of a derivative.
    pub fn new(flow: &[Value], free: &[bool], bounds: &[Interval]) -> Self {
        let (count, mut radii, mut columns) = (flow.len(), Vec::new(), FxHashMap::default());
        let mut matrix = Sparse::new();
        for (variable, value) in flow.iter().enumerate() {
            let form = Value { slack: Interval::ZERO, ..value.clone() }.form();
            let (inputs, mut row): (Vec<_>, Vec<_>) = form.terms.iter().partition(|term| free[term.0]);
            let inputs = inputs.iter().map(|&(input, weight)| (input, weight, bounds[input]));
            let mut constant = form.constant;
            for (key, weight, range) in inputs.chain([(count + variable, Interval::ONE, value.slack)]) {
                // An unbounded input has an infinite radius around any centre.
                constant = constant + scaled(weight, if range.is_finite() { range.middle() } else { 0.0 });
                if range.lo != range.hi {
                    let column = columns.entry(key).or_insert_with(|| {
                        radii.push(range.radius());
                        count + radii.len()
                    });
                    row.push((*column, weight));
                }
            }
            row.extend((!constant.is_zero()).then_some((count, constant)));
            matrix.push(row);
        }
        matrix.resize(count + 1 + radii.len(), Vec::new());
        Self { matrix, radii }
    }

    /// The length of a state.
    pub fn size(&self) -> usize {
        self.matrix.len() - self.radii.len()
    }

    /// Equal keys mean equal dynamics.
    pub fn key(&self) -> Vec<u64> {
        let entry =
            |&(column, value): &(usize, Interval)| [column as u64, value.lo.to_bits(), value.hi.to_bits()];
        let rows = self.matrix.iter().flat_map(|row| row.iter().flat_map(entry).chain([u64::MAX]));
        rows.chain(self.radii.iter().map(|radius| radius.to_bits())).collect()
    }
}

/// The entries that a power of the step's matrix may have, row by row.
pub(crate) struct Pattern {
    starts: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Pattern {
    fn new(rows: impl Iterator<Item = Vec<usize>>) -> Self {
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend(row);
            starts.push(columns.len());
        }
        Self { starts, columns }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The columns of a row, with the entries that `values` has there.
    #[inline]
    pub fn row<'a>(&'a self, values: &'a [f64], row: usize) -> impl Iterator<Item = (usize, f64)> + 'a {
        let range = self.starts[row]..self.starts[row + 1];
        self.columns[range.clone()].iter().copied().zip(values[range].iter().copied())
    }

    pub fn fill(&self, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let rows =
            (0..self.size()).flat_map(|row| (self.starts[row]..self.starts[row + 1]).map(move |i| (row, i)));
        rows.map(|(row, position)| entry(row, self.columns[position])).collect()
    }

    /// An upper bound for `|matrix| sizes`.
    pub fn sizes(&self, matrix: &[f64], sizes: &[f64]) -> Vec<f64> {
        let row =
            |row| up(self.row(matrix, row).map(|(column, entry)| product(entry.abs(), sizes[column])).sum());
        (0..self.size()).map(row).collect()
    }

    /// The product in floating point. In any order of summation, fused or not, the error of an entry
    /// is at most `size * EPSILON * |left| |right|`, underflow aside.
    pub fn multiply(&self, left: &[f64], right: &[f64]) -> Vec<f64> {
        let (size, mut result) = (self.size(), vec![0.0; self.columns.len()]);
        if size > 8 && [left.len(), right.len(), result.len()] == [size * size; 3] {
            let (a, b, c, stride) = (left.as_ptr(), right.as_ptr(), result.as_mut_ptr(), size as isize);
            // SAFETY: all three are full square matrices of this size, stored by rows.
            unsafe {
                matrixmultiply::dgemm(size, size, size, 1.0, a, stride, 1, b, stride, 1, 0.0, c, stride, 1)
            };
            return result;
        }
        let mut sums = vec![0.0; size];
        for row in 0..size {
            for (middle, factor) in self.row(left, row) {
                self.row(right, middle).for_each(|(column, entry)| sums[column] += factor * entry);
            }
            for position in self.starts[row]..self.starts[row + 1] {
                result[position] = std::mem::take(&mut sums[self.columns[position]]);
            }
        }
        result
    }
}

/// `E = exp(A t) - I` and its square, for one of the times `t` that are doubled to make a step.
struct Level {
    change: Sparse,
    square: Sparse,
}

impl Level {
    /// The rows of `change` have the columns of the support, and so do those of the square.
    fn new(change: Sparse, budget: &Budget) -> Result<Self, Stop> {
        let mut sums = vec![Interval::ZERO; change.len()];
        let row = |row: &Vec<(usize, Interval)>| {
            budget.spend(row.iter().map(|term| 15 * change[term.0].len() as u64).sum())?;
            for &(middle, factor) in row {
                change[middle]
                    .iter()
                    .for_each(|&(column, entry)| sums[column] = sums[column] + factor * entry);
            }
            Ok(row.iter().map(|&(column, _)| (column, std::mem::take(&mut sums[column]))).collect())
        };
        Ok(Self { square: change.iter().map(row).collect::<Result<_, Stop>>()?, change })
    }

    /// `E + square_weight * E²`, times `factor`.
    fn combined(&self, factor: f64, square_weight: f64) -> Sparse {
        let entry = |(a, b): (&(usize, Interval), &(usize, Interval))| {
            (a.0, scaled(a.1, factor) + scaled(b.1, square_weight))
        };
        self.change.iter().zip(&self.square).map(|(a, b)| a.iter().zip(b).map(entry).collect()).collect()
    }

    /// An upper bound for `|I + E| sizes` in one row. Columns past `sizes` count as zero.
    fn carry(&self, row: usize, sizes: &[f64]) -> f64 {
        let entries = self.change[row].iter().filter(|entry| entry.0 < sizes.len() && entry.0 != row);
        let own =
            self.change[row].iter().find(|entry| entry.0 == row).map_or(Interval::ZERO, |entry| entry.1);
        let others: f64 = entries.map(|&(column, entry)| product(entry.magnitude(), sizes[column])).sum();
        up(others + product((Interval::ONE + own).magnitude(), sizes[row]))
    }
}

/// Over a step, `z` goes to `matrix z + Σ ±inputs + w`, where `|w| <= drift |z| + noise`. These two
/// also pay for the rounding of one product with `matrix` or `inputs`.
pub(crate) struct Step {
    pub pattern: Pattern,
    pub matrix: Vec<f64>,
    pub drift: Vec<f64>,
    pub noise: Vec<f64>,
    /// The generators of a zonotope.
    pub inputs: Vec<Vec<f64>>,
    levels: Vec<Level>,
}

impl Step {
    /// The step in which nothing changes.
    pub fn still(size: usize) -> Self {
        let (pattern, zeros) = (Pattern::new((0..size).map(|row| vec![row])), vec![0.0; size]);
        Self {
            pattern,
            matrix: vec![1.0; size],
            drift: zeros.clone(),
            noise: zeros,
            inputs: vec![],
            levels: vec![],
        }
    }

    pub fn new(dynamics: &Dynamics, duration: f64, budget: &Budget) -> Result<Self, Rejection> {
        let (size, radii, matrix) = (dynamics.size(), &dynamics.radii, &dynamics.matrix);
        let support = (0..matrix.len()).map(|row| budget.check().map(|()| reachable(matrix, row)));
        let support = support.collect::<Result<Vec<_>, _>>()?;
        let levels = doubling_levels(dynamics, &support, duration, budget)?;
        // Inputs that vary within a step, against constant ones: each doubling adds |E Γ| radii.
        let input_part = |row: &[(usize, Interval)], size_of: &dyn Fn(Interval) -> f64| {
            let entries = row.iter().filter(|entry| entry.0 >= size);
            up(entries.map(|&(column, entry)| product(size_of(entry), radii[column - size])).sum())
        };
        let (last, lower) = levels.split_last().ok_or_else(|| Rejection::new("the step is empty"))?;
        // On the lowest level, an input `u` and its mean `m` differ in effect by the integral of
        // `(exp(A (h - t)) - I) B (u - m)`. With `s = SMALL`, the rows of the first factor add up to at
        // most `s (1 + s)`, and `|u - m|` is at most twice the radius. The input's column of `E` is
        // `(I + A h / 2 + ...) B h`, so its largest entry is at least `1 - s` times that of `B h`. In all
        // that is `2 s (1 + s) / (1 - s)`, less than `4 s`, times that entry and the radius.
        let mut largest = vec![0.0; support.len()];
        levels[0].change.iter().flatten().for_each(|e| largest[e.0] = e.1.magnitude().max(largest[e.0]));
        let base = |row: &Vec<usize>| {
            row.iter().map(|&c| (c, Interval::ball(4.0 * SMALL * largest[c]))).collect::<Vec<_>>()
        };
        let mut noise: Vec<f64> =
            support[..size].iter().map(|row| input_part(&base(row), &Interval::magnitude)).collect();
        for level in lower {
            budget.check()?;
            let next = |row| {
                up(noise[row]
                    + level.carry(row, &noise)
                    + input_part(&level.square[row], &Interval::magnitude))
            };
            noise = (0..size).map(next).collect();
        }
        // A product with the matrix is off by `size * EPSILON` times the sizes of its terms: see
        // `Pattern::multiply`. The rest is to spare, for scaling a generator by its radius.
        let rounding = 2.0 * (size + 2) as f64 * f64::EPSILON;
        let error = |entry: Interval| up(entry.radius() + rounding * entry.magnitude() + TINY);
        noise
            .iter_mut()
            .zip(&last.change)
            .for_each(|(noise, row)| *noise = up(*noise + input_part(row, &error)));

        let entry = |row: usize, column: usize| {
            let found = last.change[row].binary_search_by_key(&column, |entry| entry.0);
            let change = found.map_or(Interval::ZERO, |position| last.change[row][position].1);
            if row == column { change + Interval::ONE } else { change }
        };
        // A variable that nothing reads has a unit column, with which products are exact.
        let mut is_read = vec![false; support.len()];
        support.iter().flatten().for_each(|&column| is_read[column] = true);
        let is_dense = size > 8 && 3 * support.iter().map(Vec::len).sum::<usize>() > size * size;
        let columns = |row: usize| (0..size).filter(|&c| is_dense || !entry(row, c).is_zero()).collect();
        let pattern = Pattern::new((0..size).map(columns));
        let drift =
            |row, c: usize| if is_read[c] && !entry(row, c).is_zero() { error(entry(row, c)) } else { 0.0 };
        // An unbounded input has made the noise infinite wherever it acts.
        let generator = |(input, radius): (usize, &f64)| {
            let radius = if radius.is_finite() { *radius } else { 0.0 };
            (0..size).map(|row| entry(row, size + input).middle() * radius).collect()
        };
        let (matrix, drift) = (pattern.fill(|row, column| entry(row, column).middle()), pattern.fill(drift));
        let inputs = radii.iter().enumerate().map(generator).collect();
        Ok(Self { pattern, matrix, drift, noise, inputs, levels })
    }

    /// How far a run from the box, with its inputs at zero, strays from its chord within one step.
    ///
    /// Halfway, it is `E² z / 2` off the chord, with `E` for half the time. On the way it is further
    /// off by what it strays within the first half, or by the image of that.
    pub fn curvature(&self, bounds: &[Interval]) -> Vec<f64> {
        let Some((last, lower)) = self.levels.split_last() else {
            return vec![0.0; bounds.len()];
        };
        let on_box = |row: &[(usize, Interval)], value: &dyn Fn(Interval) -> Interval| {
            let entries = row.iter().filter(|entry| entry.0 < bounds.len());
            entries.map(|&(column, entry)| times(value(entry), bounds[column])).sum::<Interval>().magnitude()
        };
        let base = |row: usize| on_box(&last.change[row], &|_| Interval::ball(BASE_ERROR));
        let mut off: Vec<f64> = (0..bounds.len()).map(base).collect();
        for level in lower {
            let next = |row: usize| {
                up(on_box(&level.square[row], &|e| e) / 2.0 + level.carry(row, &off).max(off[row]))
            };
            off = (0..bounds.len()).map(next).collect();
        }
        off
    }
}

/// On the lowest level, this bounds each entry of what is of second or higher order in `A h`.
///
/// At the share `r` of its time, a run is `Σ (r^k - r) (A h)^k z / k!` off its chord, over `k >= 2`. No
/// entry of that matrix exceeds `exp(SMALL) - 1 - SMALL`, which is below `SMALL²`. The factor 4 is to spare.
const BASE_ERROR: f64 = 4.0 * SMALL * SMALL;

/// The levels from a tiny time up to `duration`, by `E(2t) = 2 E(t) + E(t)²`.
fn doubling_levels(
    dynamics: &Dynamics,
    support: &[Vec<usize>],
    duration: f64,
    budget: &Budget,
) -> Result<Vec<Level>, Rejection> {
    let row_norm = |row: &Vec<(usize, Interval)>| up(row.iter().map(|entry| entry.1.magnitude()).sum());
    let norm = dynamics.matrix.iter().map(row_norm).fold(0.0, f64::max);
    let time = |doublings: usize| duration / (1u128 << doublings) as f64;
    let doublings =
        (0..MAX_DOUBLINGS).find(|&count| time(count).is_normal() && up(norm * time(count)) <= SMALL);
    let doublings = doublings.ok_or_else(|| Rejection::new("the step is out of scale with the flow"))?;
    let first_order = |(row, support): (&Vec<(usize, Interval)>, &Vec<usize>)| {
        let entry = |column| row.iter().filter(|e| e.0 == column).map(|e| scaled(e.1, time(doublings))).sum();
        support.iter().map(|&column| (column, entry(column))).collect()
    };
    let first_order = Level::new(dynamics.matrix.iter().zip(support).map(first_order).collect(), budget)?;
    let mut change = first_order.combined(1.0, 0.5);
    // The terms from `(A h)³ / 6` on have a norm below `SMALL³`.
    change.iter_mut().flatten().for_each(|entry| entry.1 = entry.1 + Interval::ball(SMALL * SMALL * SMALL));
    let mut levels = Vec::new();
    for _ in 0..doublings {
        budget.check()?;
        let level = Level::new(change, budget)?;
        change = level.combined(2.0, 1.0);
        levels.push(level);
    }
    if !change.iter().flatten().all(|entry| entry.1.is_finite()) {
        return Err(Rejection::new("the flow overflows within one step"));
    }
    levels.push(Level { change, square: Sparse::new() });
    Ok(levels)
}

/// The steps met so far. Many locations share their dynamics.
#[derive(Default)]
pub(crate) struct Steps(FxHashMap<(Vec<u64>, u64), Rc<Step>>);

impl Steps {
    pub fn get(
        &mut self,
        dynamics: &Dynamics,
        duration: f64,
        budget: &Budget,
    ) -> Result<Rc<Step>, Rejection> {
        const MAX_KEPT: usize = 1024;
        let key = (dynamics.key(), duration.to_bits());
        if let Some(step) = self.0.get(&key) {
            return Ok(step.clone());
        }
        if self.0.len() >= MAX_KEPT {
            self.0.clear();
        }
        let step = Rc::new(Step::new(dynamics, duration, budget)?);
        Ok(self.0.entry(key).or_insert(step).clone())
    }
}
