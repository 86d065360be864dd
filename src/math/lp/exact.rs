//! The simplex method in exact integers.

use std::cmp::Ordering;

use super::Optimum;
use crate::math::integer::{Int, dot, normalize};
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};
use crate::trusted::work::nested;

/// Pivots that leave the point in place before Bland's rule takes over. That rule cannot cycle.
const STALL: usize = 12;

#[derive(Clone)]
struct Edge {
    /// Homogeneous, with last entry 0. Every active row but `row` vanishes on it; `row` is positive.
    direction: Vec<Int>,
    row: Option<usize>,
}

enum Walk {
    Optimal,
    Unbounded,
    /// The objective has come up to zero.
    Reached,
}

/// An exact linear program. Its objectives range over the closure of the constraints; only
/// [`Lp::is_empty`] and [`Lp::refutation`] tell a strict constraint from a weak one.
#[derive(Clone)]
pub(crate) struct Lp {
    rows: Vec<Halfspace>,
    active: Vec<bool>,
    /// Homogeneous, with a positive last entry. Every active row vanishes on it.
    point: Vec<Int>,
    edges: Vec<Edge>,
    /// The rows before this one hold at `point`.
    satisfied: usize,
    /// The last objective, or the row that could not be satisfied.
    objective: Vec<Int>,
    /// The row, with its sign, whose supremum showed emptiness.
    culprit: Option<(usize, Ordering)>,
}

impl Lp {
    pub fn new(dimension: usize, rows: &[Halfspace]) -> Self {
        let unit = |axis: usize| (0..=dimension).map(|i| Int::from(i64::from(i == axis))).collect();
        Self {
            rows: rows.to_vec(),
            active: vec![false; rows.len()],
            point: unit(dimension),
            edges: (0..dimension).map(|axis| Edge { direction: unit(axis), row: None }).collect(),
            satisfied: 0,
            objective: Vec::new(),
            culprit: None,
        }
    }

    pub fn rows(&self) -> &[Halfspace] {
        &self.rows
    }

    pub fn push(&mut self, row: Halfspace) {
        self.rows.push(row);
        self.active.push(false);
    }

    /// Keeps the first `count` rows.
    pub fn truncate(&mut self, count: usize) {
        self.rows.truncate(count);
        self.active.truncate(count);
        self.satisfied = self.satisfied.min(count);
        self.culprit = None;
        for edge in &mut self.edges {
            edge.row = edge.row.filter(|row| *row < count);
        }
    }

    /// Moves to a point where the given rows vanish, as far as they are independent. A good guess,
    /// such as the support of a floating-point solution, saves most pivots.
    pub fn start_from(&mut self, rows: &[usize], budget: &Budget) -> Result<(), Stop> {
        for &row in rows {
            budget.spend(self.pivot_cost())?;
            let spare = |edge: &Edge| edge.row.is_none_or(|own| !rows.contains(&own));
            let moves = |edge: &Edge| !dot(&self.rows[row].row, &edge.direction).is_zero();
            if !self.active[row]
                && let Some(edge) = self.edges.iter().position(|edge| spare(edge) && moves(edge))
            {
                self.pivot(edge, row);
                self.satisfied = 0;
            }
        }
        Ok(())
    }

    /// The supremum of `objective · (x, 1)` over the closure. The constant may be left out.
    pub fn maximize(&mut self, objective: &[Int], budget: &Budget) -> Result<Optimum<Rational>, Stop> {
        if !self.find_point(budget)? {
            return Ok(Optimum::Empty);
        }
        self.objective = objective.to_vec();
        Ok(match self.walk(None, budget)? {
            Walk::Unbounded => Optimum::Unbounded,
            _ => Optimum::Value(dot(objective, &self.point).over(self.denominator())),
        })
    }

    /// After a finite [`Lp::maximize`]: weights with `objective + Σ weight · row = value` as
    /// functions. Only an equality can have a negative weight.
    pub fn duals(&self) -> Vec<(usize, Rational)> {
        let weight = |edge: &Edge| {
            let (row, gain) = (edge.row?, dot(&self.objective, &edge.direction));
            (!gain.is_zero()).then(|| (row, (-&gain).over(&dot(&self.rows[row].row, &edge.direction))))
        };
        self.edges.iter().filter_map(weight).collect()
    }

    /// After a [`Lp::maximize`] that was not empty: a point of the closure, optimal if any is.
    #[cfg(test)]
    pub fn point(&self) -> Vec<Rational> {
        self.point[..self.edges.len()].iter().map(|entry| entry.over(self.denominator())).collect()
    }

    pub fn is_empty(&mut self, budget: &Budget) -> Result<bool, Stop> {
        Ok(!self.visit_strict_points(budget, |_| {})?)
    }

    /// A point that meets every constraint, strict ones included.
    pub fn sample(&mut self, budget: &Budget) -> Result<Option<Vec<Rational>>, Stop> {
        let (mut sum, mut count) = (vec![zero(); self.edges.len()], zero());
        let found = self.visit_strict_points(budget, |point| {
            let denominator = &point[point.len() - 1];
            sum.iter_mut().zip(point).for_each(|(total, entry)| *total += entry.over(denominator));
            count += one();
        })?;
        Ok(found.then(|| sum.into_iter().map(|total| total / &count).collect()))
    }

    /// For an empty set, Motzkin's multipliers: `Σ weight · row` is a constant that is negative, or
    /// is zero while a strict row has positive weight. Only an equality can have a negative weight.
    pub fn refutation(&mut self, budget: &Budget) -> Result<Option<Vec<(usize, Rational)>>, Stop> {
        let empty = self.is_empty(budget)?;
        Ok(self.culprit.filter(|_| empty).map(|(row, sign)| {
            let mut weights = self.duals();
            let own = Rational::from(sign as i8);
            match weights.iter_mut().find(|weight| weight.0 == row) {
                Some(weight) => weight.1 += own,
                None => weights.push((row, own)),
            }
            weights
        }))
    }

    /// Whether every point meets `goal`.
    pub fn entails(&mut self, goal: &Halfspace, budget: &Budget) -> Result<bool, Stop> {
        for outside in goal.complement() {
            if let Optimum::Value(most) = self.maximize(&outside.row, budget)?
                && !outside.relation.holds(most.signum())
            {
                continue;
            }
            let count = self.rows.len();
            self.push(outside);
            let empty = self.is_empty(budget);
            self.truncate(count);
            if !empty? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Visits points of the closure until each strict row has been positive at one of them. Their
    /// mean then meets every constraint. False if the set is empty.
    fn visit_strict_points(&mut self, budget: &Budget, mut visit: impl FnMut(&[Int])) -> Result<bool, Stop> {
        if !self.find_point(budget)? {
            return Ok(false);
        }
        let mut open: Vec<_> =
            (0..self.rows.len()).filter(|i| self.rows[*i].relation == Relation::Gt).collect();
        let mut point = self.point.clone();
        loop {
            visit(&point);
            open.retain(|row| dot(&self.rows[*row].row, &point).is_zero());
            let Some(&row) = open.first() else {
                return Ok(true);
            };
            self.objective.clone_from(&self.rows[row].row);
            let walk = self.walk(None, budget)?;
            point.clone_from(&self.point);
            if let (Walk::Unbounded, Some(edge)) = (walk, self.rising_edge(true, true)) {
                let scale = self.denominator();
                let step = point.iter_mut().zip(&self.edges[edge].direction);
                step.for_each(|(entry, along)| *entry = &*entry + &(scale * along));
            }
            if dot(&self.objective, &point).is_zero() {
                self.culprit = Some((row, Ordering::Greater));
                return Ok(false);
            }
        }
    }

    fn denominator(&self) -> &Int {
        &self.point[self.edges.len()]
    }

    /// Satisfies the rows one by one, each by raising it within those before it.
    fn find_point(&mut self, budget: &Budget) -> Result<bool, Stop> {
        while let Some(row) = self.rows.get(self.satisfied) {
            let slack = dot(&row.row, &self.point).sign();
            if slack.is_lt() || (slack.is_gt() && row.relation == Relation::Eq) {
                self.objective = if slack.is_lt() { row.row.clone() } else { row.opposite(Relation::Eq).row };
                if !matches!(self.walk(Some(self.satisfied), budget)?, Walk::Reached) {
                    self.culprit = Some((self.satisfied, slack.reverse()));
                    return Ok(false);
                }
            }
            self.satisfied += 1;
        }
        Ok(true)
    }

    fn pivot_cost(&self) -> u64 {
        let words = self.denominator().bits() as usize / 32;
        200 + nested([
            self.rows.len() + 4,
            self.edges.len() + 2,
            if words == 0 { 8 } else { 100 + 20 * words },
        ])
    }

    /// Raises the objective within the satisfied rows; if it stands for row `target`, only to zero.
    fn walk(&mut self, target: Option<usize>, budget: &Budget) -> Result<Walk, Stop> {
        let mut stalled = 0;
        loop {
            budget.spend(self.pivot_cost())?;
            let Some(edge) = self.rising_edge(stalled > STALL, false) else {
                break;
            };
            let Some((row, moved)) = self.blocking_row(edge, target) else {
                return Ok(Walk::Unbounded);
            };
            self.pivot(edge, row);
            stalled = if moved { 0 } else { stalled + 1 };
            if target == Some(row) {
                return Ok(Walk::Reached);
            }
        }
        Ok(Walk::Optimal)
    }

    /// An edge along which the objective rises, turned that way: the steepest, or by Bland's rule
    /// the one of the earliest row. With `endless`, only one that no row blocks.
    fn rising_edge(&mut self, bland: bool, endless: bool) -> Option<usize> {
        let mut best: Option<(usize, f64)> = None;
        for index in 0..self.edges.len() {
            let edge = &mut self.edges[index];
            let gain = dot(&self.objective, &edge.direction);
            let may_leave = |row: usize| gain.sign().is_gt() && self.rows[row].relation != Relation::Eq;
            if gain.is_zero() || !edge.row.is_none_or(may_leave) {
                continue;
            }
            if gain.sign().is_lt() {
                edge.direction.iter_mut().for_each(|entry| *entry = -&*entry);
            }
            let merit = match edge.row {
                None => f64::INFINITY,
                Some(row) if bland => -(row as f64),
                Some(_) => gain.to_f64() / edge.direction.iter().map(|e| e.to_f64().abs()).sum::<f64>(),
            };
            if best.is_none_or(|(_, most)| merit > most)
                && !(endless && self.blocking_row(index, None).is_some())
            {
                best = Some((index, merit));
            }
        }
        best.map(|(index, _)| index)
    }

    /// The first row met along an edge, and whether the point moves to get there. Among ties the
    /// target wins, then the earliest row.
    fn blocking_row(&self, edge: usize, target: Option<usize>) -> Option<(usize, bool)> {
        let direction = &self.edges[edge].direction;
        let mut best =
            target.map(|row| (row, -&dot(&self.objective, &self.point), dot(&self.objective, direction)));
        for (index, row) in self.rows[..self.satisfied].iter().enumerate().filter(|(i, _)| !self.active[*i]) {
            let rate = dot(&row.row, direction);
            if rate.is_zero() || (rate.sign().is_gt() && row.relation != Relation::Eq) {
                continue;
            }
            let (slack, fall) = (dot(&row.row, &self.point), rate.abs());
            if slack.is_zero() {
                return Some((index, false));
            }
            if best.as_ref().is_none_or(|(_, least, its_fall)| &slack * its_fall < least * &fall) {
                best = Some((index, slack, fall));
            }
        }
        best.map(|(index, ..)| (index, true))
    }

    /// Makes `row` active in place of the row of `edge`.
    fn pivot(&mut self, edge: usize, row: usize) {
        let entering = &self.rows[row].row;
        let mut direction = std::mem::take(&mut self.edges[edge].direction);
        let mut rate = dot(entering, &direction);
        if rate.sign().is_lt() {
            direction.iter_mut().for_each(|entry| *entry = -&*entry);
            rate = -&rate;
        }
        for vector in self.edges.iter_mut().map(|other| &mut other.direction).chain([&mut self.point]) {
            let excess = -&dot(entering, vector);
            if !excess.is_zero() {
                let common = rate.gcd(&excess);
                let (keep, add) = (rate.div_exact(&common), excess.div_exact(&common));
                vector
                    .iter_mut()
                    .zip(&direction)
                    .for_each(|(own, along)| *own = Int::combine(&keep, own, &add, along));
                normalize(vector);
            }
        }
        if let Some(left) = self.edges[edge].row {
            self.active[left] = false;
        }
        self.active[row] = true;
        self.edges[edge] = Edge { direction, row: Some(row) };
    }
}
