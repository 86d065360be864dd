//! Semidefinite programs in floating point, by a primal-dual interior-point method with the
//! direction of Helmberg, Kojima and Monteiro. Its answers are only proposals.

use nalgebra::{DMatrix, DVector};

use crate::trusted::limits::{Budget, Stop};

type Matrix = DMatrix<f64>;

const ITERATIONS: usize = 70;
/// The most equations of a small program.
const SMALL: usize = 40;
/// The size of the first iterate, and the weight of the barrier while a centre is sought.
const START: f64 = 100.0;

/// One entry `X[row, column]` of a block, with `row <= column`.
#[derive(Clone)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub cost: f64,
    /// Its coefficient in each equation.
    pub terms: Vec<(usize, f64)>,
}

/// A symmetric matrix of unknowns, which has to be positive semidefinite.
#[derive(Clone)]
pub(super) struct Block {
    pub size: usize,
    pub entries: Vec<Entry>,
}

/// Linear equations over the entries of some blocks, scaled so that their numbers are near 1.
pub(super) struct Sdp {
    blocks: Vec<Block>,
    sides: DVector<f64>,
    /// The true entry `[i, j]` of a block is the scaled one times `2^(exponents[i] + exponents[j])`.
    pub exponents: Vec<Vec<i32>>,
}

/// Scaled matrices that nearly meet the equations.
pub(super) struct Estimate {
    pub matrices: Vec<Matrix>,
    pub cost: f64,
}

impl Sdp {
    /// Brings the logarithms of the coefficients near zero in the mean (Curtis and Reid), which
    /// undoes any choice of units for the model's variables.
    pub fn new(mut blocks: Vec<Block>, sides: &[f64]) -> Self {
        let mut rows = vec![0.0; sides.len()];
        let mut columns: Vec<_> = blocks.iter().map(|block| vec![0.0; block.size]).collect();
        let given =
            || sides.iter().enumerate().filter(|side| *side.1 != 0.0).map(|(i, side)| (i, side.abs().log2()));
        for _ in 0..30 {
            let mut excess = vec![(0.0, 0.0); sides.len()];
            let mean = given().map(|(i, size)| size + rows[i]).sum::<f64>() / given().count() as f64;
            given().for_each(|(i, size)| excess[i] = (size - mean, 1.0));
            for (block, scales) in blocks.iter().zip(&mut columns) {
                let mut own = vec![(0.0, 0.0); block.size];
                for (Entry { row, column, .. }, &(equation, weight)) in terms(block) {
                    let size = weight.abs().log2() + rows[equation] + scales[*row] + scales[*column];
                    [*row, *column].iter().for_each(|i| own[*i] = (own[*i].0 + size, own[*i].1 + 2.0));
                }
                scales
                    .iter_mut()
                    .zip(own)
                    .for_each(|(scale, (sum, count))| *scale -= sum / f64::max(count, 1.0));
                for (Entry { row, column, .. }, &(equation, weight)) in terms(block) {
                    excess[equation].0 += weight.abs().log2() + scales[*row] + scales[*column];
                    excess[equation].1 += 1.0;
                }
            }
            rows = excess.iter().map(|(sum, count)| -sum / f64::max(*count, 1.0)).collect();
        }
        // The greatest right-hand side becomes 1.
        let shift = given().map(|(i, size)| size + rows[i]).reduce(f64::max).unwrap_or(0.0) / 2.0;
        let whole = |scales: &Vec<f64>| {
            scales.iter().map(|scale| (scale + shift).clamp(-500.0, 500.0).round() as i32).collect()
        };
        let exponents: Vec<Vec<i32>> = columns.iter().map(whole).collect();
        let rows: Vec<_> = rows.iter().map(|row| (row - 2.0 * shift).exp2()).collect();
        for (block, exponents) in blocks.iter_mut().zip(&exponents) {
            for entry in &mut block.entries {
                let scale = f64::from(exponents[entry.row] + exponents[entry.column]).exp2();
                entry.cost *= scale;
                entry.terms.iter_mut().for_each(|term| term.1 *= scale * rows[term.0]);
            }
        }
        Self { blocks, sides: DVector::from_fn(sides.len(), |i, _| sides[i] * rows[i]), exponents }
    }

    /// A solution deep inside the cone. Only what the equations force to vanish comes out small.
    pub fn centre(&self, budget: &Budget) -> Result<Option<Estimate>, Stop> {
        let costs = self.blocks.iter().map(|block| Matrix::identity(block.size, block.size));
        self.solve(&costs.collect::<Vec<_>>(), false, budget)
    }

    /// A solution of nearly the least cost.
    pub fn minimize(&self, budget: &Budget) -> Result<Option<Estimate>, Stop> {
        let largest =
            self.blocks.iter().flat_map(|b| &b.entries).fold(f64::MIN_POSITIVE, |m, e| e.cost.abs().max(m));
        let costs = self.blocks.iter().map(|block| {
            // A little of the trace keeps the optimal solutions bounded.
            assemble(block, |entry| entry.cost / largest) + Matrix::identity(block.size, block.size) * 1e-10
        });
        self.solve(&costs.collect::<Vec<_>>(), true, budget)
    }

    fn solve(&self, costs: &[Matrix], optimize: bool, budget: &Budget) -> Result<Option<Estimate>, Stop> {
        let identity = |scale: f64| self.blocks.iter().map(move |b| Matrix::identity(b.size, b.size) * scale);
        let mut at =
            Iterate { x: identity(START).collect(), y: &self.sides * 0.0, z: identity(1.0).collect() };
        let order = self.blocks.iter().map(|block| block.size).sum::<usize>().max(1) as f64;
        let work =
            |block: &Block| 2000 + 30 * (block.size as u64).pow(3) + 2 * (terms(block).count() as u64).pow(2);
        let work = self.blocks.iter().map(work).sum::<u64>() + (self.sides.len() as u64).pow(3) / 8;
        let (mut best, mut least, mut progress, mut stalls) = (None, f64::INFINITY, 0.0f64, 0);
        let mut errors = [f64::INFINITY; 8];
        for iteration in 0..ITERATIONS {
            budget.spend(work)?;
            let error = (&self.sides - self.apply(&at.x)).amax();
            let gap = at.x.iter().zip(&at.z).map(|(x, z)| x.dot(z)).sum::<f64>() / order;
            // On a face of the cone the error may stay large. A small program can afford a try at that face.
            if error < 1e-6 || error < least.min(1e-2) && !optimize && self.sides.len() <= SMALL {
                (best, least) = (Some(at.x.clone()), error.min(least));
            }
            let done = if optimize { error < 1e-8 && gap < 1e-11 } else { error < 1e-11 };
            let is_stuck = !optimize
                && error > 0.5 * std::mem::replace(&mut errors[iteration % 8], error)
                && least < 1e-4;
            if done || is_stuck || stalls > 4 || at.y.amax() > 1e18 {
                break;
            }
            let target = if optimize { gap * (1.0 - progress).powi(2).clamp(0.03, 0.5) } else { START };
            let Some(length) = self.step(&mut at, costs, target) else {
                break;
            };
            (progress, stalls) = (length, if length < 0.01 { stalls + 1 } else { 0 });
        }
        Ok(best.map(|matrices| {
            let cost = |(block, x): (&Block, &Matrix)| {
                block.entries.iter().map(|entry| entry.cost * x[(entry.row, entry.column)]).sum::<f64>()
            };
            Estimate { cost: self.blocks.iter().zip(&matrices).map(cost).sum(), matrices }
        }))
    }

    /// One damped Newton step towards `X Z = target · I`. Gives its length.
    fn step(&self, at: &mut Iterate, costs: &[Matrix], target: f64) -> Option<f64> {
        let inverses: Vec<_> =
            at.z.iter().map(|z| Some(z.clone().cholesky()?.inverse())).collect::<Option<_>>()?;
        let schur = self.schur(&at.x, &inverses);
        // Equations may repeat each other.
        let factors = [1e-14, 1e-10, 1e-6].iter().find_map(|ridge| {
            let diagonal = schur.diagonal().map(|entry| entry * ridge + 1e-30);
            (&schur + Matrix::from_diagonal(&diagonal)).cholesky()
        })?;
        let directions = |dy: &DVector<f64>| -> (Vec<Matrix>, Vec<Matrix>) {
            let y = &at.y + dy;
            let each = self.blocks.iter().enumerate().map(|(i, block)| {
                let used =
                    assemble(block, |entry| entry.terms.iter().map(|(row, weight)| y[*row] * weight).sum());
                let dz = &costs[i] - used - &at.z[i];
                let dx = &inverses[i] * target - &at.x[i] - &at.x[i] * &dz * &inverses[i];
                (dx.symmetric_part(), dz)
            });
            each.unzip()
        };
        let (lack, mut dy) = (&self.sides - self.apply(&at.x), &at.y * 0.0);
        // The second round mends the rounding errors of the first.
        for _ in 0..2 {
            dy += factors.solve(&(&lack - self.apply(&directions(&dy).0)));
        }
        let (dx, dz) = directions(&dy);
        let (primal, dual) = (advance(&mut at.x, &dx), advance(&mut at.z, &dz));
        at.y += dy * dual;
        Some(primal.min(dual))
    }

    /// The left-hand sides at `x`.
    fn apply(&self, x: &[Matrix]) -> DVector<f64> {
        let mut sums = DVector::zeros(self.sides.len());
        for (block, x) in self.blocks.iter().zip(x) {
            terms(block).for_each(|(entry, (equation, weight))| {
                sums[*equation] += weight * x[(entry.row, entry.column)]
            });
        }
        sums
    }

    /// The matrix of `trace(A_i X A_j W)` over pairs of equations.
    fn schur(&self, x: &[Matrix], w: &[Matrix]) -> Matrix {
        let count = self.sides.len();
        let (mut schur, mut partial) = (Matrix::zeros(count, count), vec![0.0; count]);
        for ((block, x), w) in self.blocks.iter().zip(x).zip(w) {
            for Entry { row: a, column: b, terms: own, .. } in &block.entries {
                partial.fill(0.0);
                for Entry { row: c, column: d, terms, .. } in &block.entries {
                    let pair = |a: usize, b: usize| x[(*c, a)] * w[(*d, b)] + x[(*d, a)] * w[(*c, b)];
                    let link = (pair(*a, *b) + pair(*b, *a)) / 4.0;
                    terms.iter().for_each(|(equation, weight)| partial[*equation] += weight * link);
                }
                for (equation, weight) in own {
                    let column = &mut schur.as_mut_slice()[equation * count..][..count];
                    column.iter_mut().zip(&partial).for_each(|(entry, part)| *entry += weight * part);
                }
            }
        }
        schur
    }
}

struct Iterate {
    x: Vec<Matrix>,
    y: DVector<f64>,
    z: Vec<Matrix>,
}

fn terms(block: &Block) -> impl Iterator<Item = (&Entry, &(usize, f64))> {
    block.entries.iter().flat_map(|entry| entry.terms.iter().map(move |term| (entry, term)))
}

/// The symmetric matrix whose product with `X` is `Σ weight(entry) · X[entry]`.
fn assemble(block: &Block, weight: impl Fn(&Entry) -> f64) -> Matrix {
    let mut matrix = Matrix::zeros(block.size, block.size);
    for entry in &block.entries {
        let half = weight(entry) / 2.0;
        matrix[(entry.row, entry.column)] += half;
        matrix[(entry.column, entry.row)] += half;
    }
    matrix
}

/// Moves most of the way to the border of the cone, or the whole step. Gives the length.
fn advance(matrices: &mut [Matrix], directions: &[Matrix]) -> f64 {
    let mut length = 1.0;
    for (matrix, direction) in matrices.iter().zip(directions) {
        while length > 1e-6 && (matrix + direction * (length / 0.92)).cholesky().is_none() {
            length *= 0.85;
        }
    }
    matrices.iter_mut().zip(directions).for_each(|(matrix, direction)| *matrix += direction * length);
    length
}
