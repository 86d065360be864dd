//! A dual simplex method in floating point for rows over a box. It only proposes multipliers.
//!
//! Every variable and row has two finite limits, so each basis suits each objective once the
//! variables outside it are at the right limit. The many objectives of a template thus start warm,
//! and the box costs no rows.

/// How far a limit may be passed. Rows and variables are scaled to sizes near 1.
const FEASIBLE: f64 = 1e-6;
const PIVOT: f64 = 1e-7;
/// The pivots after which the table is made anew.
const REFRESH: usize = 256;

#[derive(Clone, Copy)]
struct Item {
    /// The index of the row that this is the value of, or `None` for a variable.
    row: Option<usize>,
    /// Its position among the variables, if it is one.
    column: usize,
    lo: f64,
    hi: f64,
}

pub(super) struct Simplex {
    width: usize,
    /// Each basic item in terms of the others, row by row.
    table: Vec<f64>,
    basic: Vec<Item>,
    outside: Vec<Item>,
    values: Vec<f64>,
    costs: Vec<f64>,
    original: Option<(Vec<f64>, Vec<Item>, Vec<Item>)>,
    pivots: usize,
}

/// Multiples of rows, each read as `row · z - value = 0`.
pub(super) type Duals = Vec<(usize, f64)>;

impl Simplex {
    pub fn new(limits: impl Iterator<Item = (f64, f64)>) -> Self {
        let outside: Vec<_> =
            limits.enumerate().map(|(column, (lo, hi))| Item { row: None, column, lo, hi }).collect();
        let (width, values) = (outside.len(), outside.iter().map(|item| item.lo).collect());
        let (table, basic) = (Vec::with_capacity(32 * width), Vec::with_capacity(32));
        Self { width, table, basic, outside, values, costs: vec![0.0; width], original: None, pivots: 0 }
    }

    /// Adds `lo <= row · z <= hi`, before any solving.
    pub fn push(&mut self, row: impl Iterator<Item = f64>, lo: f64, hi: f64) {
        self.table.extend(row);
        self.basic.push(Item { row: Some(self.basic.len()), column: 0, lo, hi });
    }

    /// Multipliers that show the rows to be infeasible, if they are.
    pub fn refute(&mut self) -> Option<Duals> {
        // Costs that all differ keep the method from cycling.
        let objective: Vec<f64> = (0..self.width).map(|column| 1.0 / (1.7 + column as f64)).collect();
        let (row, sign) = self.solve(&objective)?;
        let entries = self.outside.iter().zip(&self.table[row * self.width..]);
        let others = entries.filter_map(|(item, entry)| Some((item.row?, -sign * entry)));
        Some(others.chain(self.basic[row].row.map(|own| (own, sign))).collect())
    }

    /// Multipliers which, added to the objective, make its greatest value on the limits least.
    pub fn maximize(&mut self, objective: &[f64]) -> Duals {
        self.solve(objective);
        self.outside.iter().zip(&self.costs).filter_map(|(item, cost)| Some((item.row?, -cost))).collect()
    }

    /// The last point found.
    pub fn point(&self) -> Vec<f64> {
        let mut point = vec![0.0; self.width];
        let basic = self.basic.iter().zip(self.table.chunks(self.width).map(|row| dot(row, &self.values)));
        for (item, value) in self.outside.iter().zip(self.values.iter().copied()).chain(basic) {
            if item.row.is_none() {
                point[item.column] = value;
            }
        }
        point
    }

    /// Gives the row that cannot be met, if there is one, with the way in which it had to move.
    fn solve(&mut self, objective: &[f64]) -> Option<(usize, f64)> {
        if self.pivots > REFRESH {
            self.refresh();
        }
        let width = self.width;
        let cost = |item: &Item| if item.row.is_none() { objective[item.column] } else { 0.0 };
        self.costs.iter_mut().zip(&self.outside).for_each(|(own, item)| *own = cost(item));
        for (item, row) in self.basic.iter().zip(self.table.chunks_exact(width)) {
            add_multiple(&mut self.costs, cost(item), row);
        }
        for ((value, cost), item) in self.values.iter_mut().zip(&self.costs).zip(&self.outside) {
            if *cost != 0.0 {
                *value = if *cost > 0.0 { item.hi } else { item.lo };
            }
        }
        for _ in 0..32 + 4 * self.basic.len() {
            let (mut worst, mut leaving) = (FEASIBLE, None);
            for (index, (item, row)) in self.basic.iter().zip(self.table.chunks_exact(width)).enumerate() {
                let value = dot(row, &self.values);
                if item.lo - value > worst {
                    (worst, leaving) = (item.lo - value, Some((index, 1.0)));
                } else if value - item.hi > worst {
                    (worst, leaving) = (value - item.hi, Some((index, -1.0)));
                }
            }
            let (row, sign) = leaving?;
            let Some(column) = self.entering(row, sign, worst) else {
                return Some((row, sign));
            };
            self.pivot(row, column);
            self.values[column] = if sign > 0.0 { self.outside[column].lo } else { self.outside[column].hi };
        }
        None
    }

    /// The ratio test. Items that are too short to close the gap just go to their other limit.
    fn entering(&mut self, row: usize, sign: f64, mut gap: f64) -> Option<usize> {
        let entries = &self.table[row * self.width..][..self.width];
        loop {
            let (mut least, mut best) = (f64::INFINITY, None);
            for (column, (entry, item)) in entries.iter().zip(&self.outside).enumerate() {
                let far = if sign * entry > 0.0 { item.hi } else { item.lo };
                if entry.abs() > PIVOT && far != self.values[column] {
                    let ratio = (self.costs[column].abs() + 1e-12) / entry.abs();
                    if ratio < least {
                        (least, best) = (ratio, Some((column, far)));
                    }
                }
            }
            let (column, far) = best?;
            gap -= (entries[column] * (far - self.values[column])).abs();
            if gap <= FEASIBLE {
                return Some(column);
            }
            self.values[column] = far;
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        if self.original.is_none() && self.pivots == 0 {
            self.original = Some((self.table.clone(), self.basic.clone(), self.outside.clone()));
        }
        self.pivots += 1;
        let (before, rest) = self.table.split_at_mut(row * self.width);
        let (own, after) = rest.split_at_mut(self.width);
        let inverse = 1.0 / std::mem::replace(&mut own[column], -1.0);
        own.iter_mut().for_each(|entry| *entry *= -inverse);
        let others = before.chunks_exact_mut(self.width).chain(after.chunks_exact_mut(self.width));
        for other in others.chain([&mut self.costs[..]]) {
            let factor = std::mem::take(&mut other[column]);
            add_multiple(other, factor, own);
        }
        std::mem::swap(&mut self.basic[row], &mut self.outside[column]);
    }

    fn refresh(&mut self) {
        if let Some(original) = self.original.take() {
            (self.table, self.basic, self.outside) = original;
            self.values = self.outside.iter().map(|item| item.lo).collect();
            self.pivots = 0;
        }
    }
}

#[inline]
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[inline]
fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    if factor != 0.0 {
        target.iter_mut().zip(source).for_each(|(own, other)| *own += factor * other);
    }
}
