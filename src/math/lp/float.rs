//! The simplex method in floating point. It only proposes: its answers may be wrong, and count
//! once the caller has validated the duals.

use super::Optimum;

/// How far a row may be violated, relative to the size of the point.
const FEASIBLE: f64 = 1e-11;
/// The least slope, relative to the sizes involved, that counts as one.
const SLOPE: f64 = 1e-11;
/// The least rate at which a row may block an edge.
const PIVOT: f64 = 1e-10;

enum Walk {
    Optimal,
    Unbounded,
    Reached,
}

/// A linear program over rows `normal · x + constant >= 0`. An equality is two rows. Variables should
/// be scaled to similar sizes; rows need not be. Each query does a bounded number of pivots, and
/// one that runs out answers `Unbounded`, the answer that claims nothing.
#[derive(Clone, Default)]
pub(crate) struct FloatLp {
    dimension: usize,
    /// The scaled normals by row, and again by column for the vectorised pass over all rows.
    normals: Vec<f64>,
    columns: Vec<Vec<f64>>,
    constants: Vec<f64>,
    /// The power of two by which each row was multiplied.
    scales: Vec<f64>,
    slacks: Vec<f64>,
    rates: Vec<f64>,
    point: Vec<f64>,
    /// One edge after the other. An edge's own row rises along it at rate 1.
    edges: Vec<f64>,
    basis: Vec<Option<usize>>,
    objective: Vec<f64>,
    direction: Vec<f64>,
    culprit: Option<usize>,
    feasible: bool,
    pivots_since_refresh: usize,
    /// The passes over the rows so far, as a measure of work.
    pub passes: usize,
    /// The size of the largest point since then, whose rounding errors are still in the slacks.
    excursion: f64,
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Four running sums, so that long rows vectorise.
    let (mut sums, length) = ([0.0; 4], left.len().min(right.len()));
    let ((left, left_rest), (right, right_rest)) =
        (left[..length].as_chunks::<4>(), right[..length].as_chunks::<4>());
    for (a, b) in left.iter().zip(right) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    left_rest
        .iter()
        .zip(right_rest)
        .fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    if factor != 0.0 {
        target.iter_mut().zip(source).for_each(|(own, other)| *own += factor * other);
    }
}

fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, entry| if entry.abs() > most { entry.abs() } else { most })
}

impl FloatLp {
    pub fn new(dimension: usize) -> Self {
        let mut lp = Self {
            dimension,
            columns: vec![Vec::new(); dimension],
            point: vec![0.0; dimension],
            basis: vec![None; dimension],
            ..Self::default()
        };
        lp.refresh();
        lp
    }

    pub fn len(&self) -> usize {
        self.constants.len()
    }

    /// Adds a row and gives its index. A short normal is padded with zeros, and an infinite constant
    /// switches the row off.
    pub fn push(&mut self, normal: &[f64], constant: f64) -> usize {
        let size = largest(normal);
        let scale = if size.is_normal() { 1.0 / f64::from_bits(size.to_bits() & (0x7ff << 52)) } else { 1.0 };
        for (axis, column) in self.columns.iter_mut().enumerate() {
            let entry = normal.get(axis).map_or(0.0, |entry| entry * scale);
            column.push(entry);
            self.normals.push(entry);
        }
        self.scales.push(scale);
        self.constants.push(constant * scale);
        self.slacks.push((dot(normal, &self.point) + constant) * scale);
        self.feasible = false;
        self.len() - 1
    }

    /// Keeps the first `count` rows.
    pub fn truncate(&mut self, count: usize) {
        self.normals.truncate(count * self.dimension);
        for list in self.columns.iter_mut().chain([&mut self.constants, &mut self.scales, &mut self.slacks]) {
            list.truncate(count);
        }
        self.basis.iter_mut().for_each(|row| *row = row.filter(|row| *row < count));
    }

    pub fn set_constant(&mut self, row: usize, constant: f64) {
        let constant = constant * self.scales[row];
        if constant != self.constants[row] {
            self.feasible &= constant > self.constants[row];
            self.constants[row] = constant;
            self.slacks[row] = dot(self.normal(row), &self.point) + constant;
            self.basis.iter_mut().for_each(|own| *own = own.filter(|own| *own != row));
        }
    }

    /// The supremum of `objective · x`. A short objective is padded with zeros.
    pub fn maximize(&mut self, objective: &[f64]) -> Optimum<f64> {
        match self.find_point() {
            Some(true) => {}
            Some(false) => return Optimum::Empty,
            None => return Optimum::Unbounded,
        }
        self.objective.clear();
        self.objective.extend_from_slice(objective);
        let (walk, value) = (self.walk(None), dot(objective, &self.point));
        if matches!(walk, Walk::Optimal) && value.is_finite() {
            Optimum::Value(value)
        } else {
            Optimum::Unbounded
        }
    }

    /// Positive weights of rows. After a finite maximum, `objective + Σ weight · row` is nearly the
    /// constant value. After emptiness, `Σ weight · row` is nearly a negative constant.
    pub fn duals(&self) -> Vec<(usize, f64)> {
        let weights = self.basis.iter().enumerate();
        let weights =
            weights.filter_map(|(edge, row)| Some(((*row)?, -dot(&self.objective, self.edge(edge)))));
        let weights = weights.filter(|weight| weight.1 > 0.0).chain(self.culprit.map(|row| (row, 1.0)));
        weights.map(|(row, weight)| (row, weight * self.scales[row])).collect()
    }

    /// Where the last query ended: an optimal point after a finite maximum.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    fn normal(&self, row: usize) -> &[f64] {
        &self.normals[row * self.dimension..][..self.dimension]
    }

    fn edge(&self, edge: usize) -> &[f64] {
        &self.edges[edge * self.dimension..][..self.dimension]
    }

    fn tolerance(&self) -> f64 {
        FEASIBLE * (1.0 + largest(&self.point))
    }

    /// Raises the most violated row within those that hold, until all do. `None` if that fails.
    fn find_point(&mut self) -> Option<bool> {
        self.culprit = None;
        for _ in 0..2 * self.len() + 10 {
            if self.feasible {
                return Some(true);
            }
            let worst = (0..self.len()).min_by(|a, b| self.slacks[*a].total_cmp(&self.slacks[*b]));
            let Some(row) = worst.filter(|row| self.slacks[*row] < -10.0 * self.tolerance()) else {
                self.feasible = true;
                continue;
            };
            self.objective = self.normal(row).to_vec();
            match self.walk(Some(row)) {
                Walk::Optimal if self.slacks[row] < -10.0 * self.tolerance() => {
                    self.culprit = Some(row);
                    return Some(false);
                }
                Walk::Unbounded => return None,
                _ => {}
            }
        }
        None
    }

    /// Raises the objective along steepest edges; if it is row `target`, only until that row holds.
    fn walk(&mut self, target: Option<usize>) -> Walk {
        let least = SLOPE * largest(&self.objective);
        let patience = 50 + 10 * self.dimension;
        for pivots in 0..4 * patience + self.len() {
            self.passes += 1;
            let size = 1.0 + largest(&self.point);
            self.excursion = self.excursion.max(size);
            if self.pivots_since_refresh > 100 + 4 * self.dimension || self.excursion > 1e3 * size {
                self.refresh();
            }
            let mut best = None;
            let mut most = 0.0;
            for (index, row) in self.basis.iter().enumerate() {
                let gain = dot(&self.objective, self.edge(index));
                if gain > 0.0 || (gain < 0.0 && row.is_none()) {
                    let length = dot(self.edge(index), self.edge(index)).sqrt();
                    // After many pivots, suspect a cycle and vary the choice.
                    let jitter =
                        if pivots > patience { 1.0 + ((index * 7 + pivots * 13) % 17) as f64 } else { 1.0 };
                    if gain.abs() > least * length && jitter * gain.abs() / length > most {
                        (best, most) = (Some((index, gain.signum() / length)), jitter * gain.abs() / length);
                    }
                }
            }
            let Some((edge, factor)) = best else {
                return Walk::Optimal;
            };
            self.direction.clear();
            self.direction
                .extend(self.edges[edge * self.dimension..][..self.dimension].iter().map(|e| e * factor));
            self.rates.clear();
            self.rates.resize(self.constants.len(), 0.0);
            for (column, along) in self.columns.iter().zip(&self.direction) {
                add_multiple(&mut self.rates, *along, column);
            }
            self.basis.iter().flatten().for_each(|row| self.rates[*row] = self.rates[*row].max(0.0));
            let Some((row, step)) = self.blocking_row(target) else {
                return Walk::Unbounded;
            };
            add_multiple(&mut self.point, step, &self.direction);
            add_multiple(&mut self.slacks, step, &self.rates);
            self.pivot(edge, row);
            if target == Some(row) {
                return Walk::Reached;
            }
        }
        Walk::Unbounded
    }

    /// Harris's ratio test: of the rows met first, give or take the tolerance, the steepest.
    fn blocking_row(&self, target: Option<usize>) -> Option<(usize, f64)> {
        let tolerance = self.tolerance();
        let ignored = if target.is_some() { -10.0 * tolerance } else { f64::NEG_INFINITY };
        let mut limit = f64::INFINITY;
        for (slack, rate) in self.slacks.iter().zip(&self.rates) {
            let room = if *slack > 0.0 { slack + tolerance } else { tolerance };
            if room < -rate * limit && (*rate < -PIVOT) & (*slack >= ignored) {
                limit = room / -rate;
            }
        }
        if let Some(row) =
            target.filter(|row| self.rates[*row] > 0.0 && -self.slacks[*row] <= limit * self.rates[*row])
        {
            return Some((row, -self.slacks[row] / self.rates[row]));
        }
        if limit == f64::INFINITY {
            return None;
        }
        let (mut best, mut steepest) = (None, -PIVOT);
        for (row, (slack, rate)) in self.slacks.iter().zip(&self.rates).enumerate() {
            if (*slack <= -rate * limit) & (*rate < steepest) & (*slack >= ignored) {
                (best, steepest) = (Some((row, (slack / -rate).max(0.0))), *rate);
            }
        }
        best
    }

    fn pivot(&mut self, edge: usize, row: usize) {
        let size = self.dimension;
        let normal = &self.normals[row * size..][..size];
        let own = &self.edges[edge * size..][..size];
        let inverse = 1.0 / dot(normal, own);
        self.direction.clear();
        self.direction.extend(own.iter().map(|entry| entry * inverse));
        for (index, other) in self.edges.chunks_exact_mut(size).enumerate() {
            if index == edge {
                other.copy_from_slice(&self.direction);
            } else {
                add_multiple(other, -dot(normal, other), &self.direction);
            }
        }
        self.basis[edge] = Some(row);
        self.pivots_since_refresh += 1;
    }

    /// Computes edges, point and slacks afresh from the active rows, to shed rounding errors.
    fn refresh(&mut self) {
        let size = self.dimension;
        self.edges = (0..size * size).map(|i| f64::from(i / size == i % size)).collect();
        for row in std::mem::replace(&mut self.basis, vec![None; size]).into_iter().flatten() {
            let rate = |edge: usize| dot(self.normal(row), self.edge(edge)).abs();
            let spare = (0..size).filter(|edge| self.basis[*edge].is_none()).map(|edge| (edge, rate(edge)));
            if let Some((edge, _)) = spare.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > PIVOT) {
                self.pivot(edge, row);
                let excess = dot(self.normal(row), &self.point) + self.constants[row];
                add_multiple(&mut self.point, -excess, &self.direction);
            }
        }
        self.slacks.clone_from(&self.constants);
        for (column, coordinate) in self.columns.iter().zip(&self.point) {
            add_multiple(&mut self.slacks, *coordinate, column);
        }
        (self.pivots_since_refresh, self.excursion) = (0, 0.0);
    }
}
