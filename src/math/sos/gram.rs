//! Exact positive semidefinite matrices that meet linear equations.

use malachite_base::num::arithmetic::traits::Floor;

use super::echelon::{Echelon, Vector, add};
use super::sdp::{Block, Entry, Estimate, Sdp};
use crate::math::integer::{Int, clear_denominators};
use crate::math::linear::left_kernel;
use crate::math::lp::{Lp, Optimum};
use crate::math::polyhedra::Halfspace;
use crate::math::simplest;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// The most equations in an exact linear program.
const MAX_LINEAR: usize = 70;
/// The most equations in a semidefinite program.
const MAX_SEMIDEFINITE: usize = 400;

/// One entry of a symmetric matrix of unknowns, with `row <= column`.
#[derive(Clone)]
pub(super) struct Cell {
    pub block: usize,
    pub row: usize,
    pub column: usize,
    /// Its coefficient in each equation.
    pub terms: Vector<usize>,
    pub cost: Rational,
}

/// `weight` times the square of a combination of a block's rows.
pub(super) struct Square {
    pub block: usize,
    pub weight: Rational,
    pub root: Vector<usize>,
}

/// `Σ cell.terms · cell = sides`. The cells come block by block, and row by row.
pub(super) struct Gram {
    cells: Vec<Cell>,
    sides: Vector<usize>,
    /// The equations that are still in use, sorted.
    equations: Vec<usize>,
}

impl Gram {
    /// `None` if the signs alone show that there is no solution.
    pub fn new(cells: Vec<Cell>, sides: Vector<usize>) -> Option<Self> {
        Self { cells, sides, equations: Vec::new() }.without(Vec::new())
    }

    /// Sets some rows to zero, and then those that an equation `Σ diagonal entries = 0` forces.
    fn without(mut self, mut rows: Vec<(usize, usize)>) -> Option<Self> {
        loop {
            rows.sort_unstable();
            let is_zero = |block, row| rows.binary_search(&(block, row)).is_ok();
            self.cells.retain(|cell| !is_zero(cell.block, cell.row) && !is_zero(cell.block, cell.column));
            // Whether each left-hand side can be positive, and whether it can be negative.
            let mut signs = std::collections::BTreeMap::<usize, (bool, bool)>::new();
            for cell in &self.cells {
                for (equation, weight) in &cell.terms {
                    let (up, down) = signs.entry(*equation).or_default();
                    *up |= cell.row != cell.column || *weight > 0;
                    *down |= cell.row != cell.column || *weight < 0;
                }
            }
            let is_met = |(equation, side): (&usize, &Rational)| {
                signs.get(equation).is_some_and(|(up, down)| if *side > 0 { *up } else { *down })
            };
            if !self.sides.iter().all(is_met) {
                return None;
            }
            let forces = |equation| signs[equation] != (true, true) && !self.sides.contains_key(equation);
            rows =
                self.cells.iter().filter(|c| c.terms.keys().any(forces)).map(|c| (c.block, c.row)).collect();
            if rows.is_empty() {
                return Some(Self { equations: signs.into_keys().collect(), ..self });
            }
        }
    }

    fn position(&self, equation: usize) -> usize {
        self.equations.partition_point(|other| *other < equation)
    }

    /// With only diagonal cells this is a linear program. Gives the least cost if `optimize`.
    pub fn solve_linear(
        &self,
        optimize: bool,
        budget: &Budget,
    ) -> Result<Option<(Rational, Vec<Square>)>, Stop> {
        let count = self.equations.len();
        if count > MAX_LINEAR {
            return Ok(None);
        }
        budget.spend(2 * (count as u64).pow(2) * (self.cells.len() + 10 * count) as u64)?;
        let dense = |terms: &Vector<usize>, last: Rational| {
            let mut row = vec![zero(); count];
            terms.iter().for_each(|(equation, weight)| row[self.position(*equation)] = weight.clone());
            row.push(last);
            clear_denominators(&row)
        };
        // The cells are the duals of this program. Uneven costs keep it from being degenerate.
        let cost =
            |index: usize, cell: &Cell| if optimize { cell.cost.clone() } else { (100 + index % 89).into() };
        let rows = self.cells.iter().enumerate().map(|(index, cell)| dense(&cell.terms, cost(index, cell)));
        let (rows, scales): (Vec<_>, Vec<_>) =
            rows.map(|(row, scale)| (Halfspace { row, relation: Relation::Ge }, scale)).unzip();
        let (sides, scale) = dense(&self.sides, zero());
        let objective: Vec<Int> = sides.iter().map(|side| -side).collect();
        let mut lp = Lp::new(count, &rows);
        let Optimum::Value(least) = lp.maximize(&objective, budget)? else {
            return Ok(None);
        };
        let squares = lp.duals().into_iter().map(|(index, weight)| Square {
            block: self.cells[index].block,
            weight: weight * scales[index].over(&scale),
            root: [(self.cells[index].row, one())].into(),
        });
        Ok(Some((least / scale.to_rational(), squares.collect())))
    }

    /// Nearly the least cost.
    pub fn estimate(&self, budget: &Budget) -> Result<Option<f64>, Stop> {
        let Some(sdp) = self.relax(budget)? else {
            return Ok(None);
        };
        Ok(sdp.minimize(budget)?.map(|estimate| estimate.cost))
    }

    /// Finds a solution in floating point, rounds it, and mends the equations exactly.
    pub fn solve(mut self, budget: &Budget) -> Result<Option<Vec<Square>>, Stop> {
        for _ in 0..6 {
            let Some(sdp) = self.relax(budget)? else { break };
            let Some(estimate) = sdp.centre(budget)? else { break };
            let below = |limit: f64| {
                let small = self.blocks().zip(&estimate.matrices).flat_map(|((cells, rows), x)| {
                    (0..rows.len()).filter(move |i| x[(*i, *i)] < limit).map(move |i| (cells[0].block, i))
                });
                small.collect::<Vec<_>>()
            };
            // A solution on the border of the cone does not survive rounding, so find its face first.
            let mut vanishing = below(1e-8);
            if vanishing.is_empty() {
                if let Some(squares) = self.round(&sdp, &estimate, budget)? {
                    return Ok(Some(squares));
                }
                if let Some(face) = self.on_face(&sdp, &estimate)
                    && let Some(squares) = face.round(&sdp, &estimate, budget)?
                {
                    return Ok(Some(squares));
                }
                vanishing = below(1e-4);
            }
            let rows: Vec<_> = self.blocks().map(|(cells, rows)| (cells[0].block, rows)).collect();
            let original =
                |(block, i): (usize, usize)| (block, rows[rows.partition_point(|own| own.0 < block)].1[i]);
            let vanishing: Vec<_> = vanishing.into_iter().map(original).collect();
            match (vanishing.is_empty(), self.without(vanishing)) {
                (false, Some(smaller)) => self = smaller,
                _ => break,
            }
        }
        Ok(None)
    }

    /// With the further equations `X v = 0` for the null vectors `v` that the estimate seems to have.
    fn on_face(&self, sdp: &Sdp, estimate: &Estimate) -> Option<Self> {
        let (mut all, mut equations) = (Vec::new(), self.equations.clone());
        for (((cells, rows), x), exponents) in self.blocks().zip(&estimate.matrices).zip(&sdp.exponents) {
            let mut cells = cells.to_vec();
            for vector in left_kernel(x, 1e-5) {
                let unit = exponents[vector.iter().position(|own| *own == 1.0)?];
                let entries = vector.iter().zip(exponents).map(|(own, exponent)| {
                    let scale = f64::from(unit - exponent).exp2();
                    simplest(own * scale, 2e-4 * scale)
                });
                let (vector, first) = (entries.collect::<Option<Vec<_>>>()?, equations.last()? + 1);
                for cell in &mut cells {
                    let [i, j] =
                        [cell.row, cell.column].map(|row| rows.partition_point(|other| *other < row));
                    let terms = [(first + i, &vector[j]), (first + j, &vector[i])].into_iter();
                    cell.terms.extend(terms.filter(|own| !own.1.is_zero()).map(|own| (own.0, own.1.clone())));
                }
                equations.extend(first..first + rows.len());
            }
            all.extend(cells);
        }
        (equations.len() > self.equations.len()).then(|| Self {
            cells: all,
            sides: self.sides.clone(),
            equations,
        })
    }

    /// The cells of each block, and its remaining rows.
    fn blocks(&self) -> impl Iterator<Item = (&[Cell], Vec<usize>)> {
        self.cells.chunk_by(|a, b| a.block == b.block).map(|cells| {
            (cells, cells.iter().filter(|cell| cell.row == cell.column).map(|cell| cell.row).collect())
        })
    }

    fn relax(&self, budget: &Budget) -> Result<Option<Sdp>, Stop> {
        if !(1..=MAX_SEMIDEFINITE).contains(&self.equations.len()) {
            return Ok(None);
        }
        budget.spend(self.cells.iter().map(|cell| 2000 * cell.terms.len() as u64).sum())?;
        let blocks = self.blocks().map(|(cells, rows)| {
            let at = |row: usize| rows.partition_point(|other| *other < row);
            let entries = cells.iter().map(|cell| Entry {
                row: at(cell.row),
                column: at(cell.column),
                cost: cell.cost.to_f64(),
                terms: cell.terms.iter().map(|(i, weight)| (self.position(*i), weight.to_f64())).collect(),
            });
            Block { size: rows.len(), entries: entries.collect() }
        });
        let side = |equation| self.sides.get(equation).map_or(0.0, Rational::to_f64);
        Ok(Some(Sdp::new(blocks.collect(), &self.equations.iter().map(side).collect::<Vec<_>>())))
    }

    /// Tries ever finer grids, since short numbers make short proofs.
    fn round(&self, sdp: &Sdp, estimate: &Estimate, budget: &Budget) -> Result<Option<Vec<Square>>, Stop> {
        let (mut mender, mut order) = (Echelon::new(), (0..self.cells.len()).collect::<Vec<_>>());
        order.sort_by_key(|index| self.cells[*index].terms.len());
        for index in order {
            if mender.rank() < self.equations.len() {
                mender.insert(self.cells[index].terms.clone(), Some(index), budget)?;
            }
        }
        for bits in [0i64, 6, 14, 24, 36] {
            let mut values = Vec::new();
            for (((cells, rows), x), exponents) in self.blocks().zip(&estimate.matrices).zip(&sdp.exponents) {
                for cell in cells {
                    let [i, j] =
                        [cell.row, cell.column].map(|row| rows.partition_point(|other| *other < row));
                    let scaled =
                        Rational::try_from(x[(i, j)] * (bits as f64).exp2() + 0.5).unwrap_or_default();
                    values.push(
                        Rational::from(scaled.floor()) << (i64::from(exponents[i] + exponents[j]) - bits),
                    );
                }
            }
            let mut lack = self.sides.clone();
            self.cells.iter().zip(&values).for_each(|(cell, value)| add(&mut lack, &-value, &cell.terms));
            let (rest, mends) = mender.reduce(lack, budget)?;
            if !rest.is_empty() {
                break;
            }
            mends.into_iter().for_each(|(index, change)| values[index] += change);
            if let Some(squares) = self.factor(values, budget)? {
                return Ok(Some(squares));
            }
        }
        Ok(None)
    }

    /// Completes the squares of each block (`L D Lᵀ`). `None` if one is not positive semidefinite.
    fn factor(&self, values: Vec<Rational>, budget: &Budget) -> Result<Option<Vec<Square>>, Stop> {
        let (mut values, mut squares) = (values.into_iter(), Vec::new());
        for (cells, rows) in self.blocks() {
            // Each row holds its entries from the diagonal on.
            let mut upper: Vec<Vec<_>> =
                (1..=rows.len()).rev().map(|n| values.by_ref().take(n).collect()).collect();
            for i in 0..rows.len() {
                budget.spend(200 * (i + 1) as u64 * ((rows.len() - i) as u64).pow(2))?;
                let row = std::mem::take(&mut upper[i]);
                if row.iter().all(Rational::is_zero) {
                    continue;
                } else if row[0] <= 0 {
                    return Ok(None);
                }
                let root: Vec<_> = row.iter().map(|entry| entry / &row[0]).collect();
                for j in 1..row.len() {
                    upper[i + j]
                        .iter_mut()
                        .zip(&row[j..])
                        .for_each(|(entry, along)| *entry -= &root[j] * along);
                }
                let root = rows[i..].iter().copied().zip(root).filter(|term| !term.1.is_zero()).collect();
                squares.push(Square { block: cells[0].block, weight: row[0].clone(), root });
            }
        }
        Ok(Some(squares))
    }
}
