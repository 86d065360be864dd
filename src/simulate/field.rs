//! Solving a differential equation in floating point.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use differential_equations::methods::{ExplicitRungeKutta, ImplicitRungeKutta};
use differential_equations::ode::{ODE, OrdinaryNumericalMethod};
use differential_equations::traits::State;

use super::formula::Formula;
use super::numbers::power_of_two;
use crate::trusted::enclosure::{Exponentials, Interval, Matrix};
use crate::trusted::limits::Budget;
use crate::trusted::work::nested;

/// The relative error of one step along a nonlinear flow.
const TOLERANCE: f64 = 1e-12;
/// The most steps of a solver in one call.
const MAX_STEPS: usize = 400;

/// A sparse matrix.
pub(crate) type Rows = Vec<Vec<(usize, f64)>>;

fn apply<T>(rows: &[Vec<(usize, T)>], float: impl Fn(&T) -> f64, vector: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| row.iter().fold(0.0, |sum, (j, entry)| sum + float(entry) * vector[*j])).collect()
}

/// The same, counted as work.
fn product<T>(
    rows: &[Vec<(usize, T)>],
    float: impl Fn(&T) -> f64,
    vector: &[f64],
    budget: &Budget,
) -> Option<Vec<f64>> {
    budget.spend(rows.iter().map(|row| row.len() as u64 + 4).sum::<u64>() + 300).ok()?;
    Some(apply(rows, float, vector))
}

pub(crate) fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// `z' = A z`.
pub(crate) struct Linear {
    rows: Rows,
    norm: f64,
    /// Short steps need none.
    exponentials: OnceCell<Exponentials<false>>,
    transposed: OnceCell<Rc<Field>>,
}

impl Linear {
    fn new(rows: Rows) -> Self {
        let norm = rows.iter().map(|row| row.iter().map(|entry| entry.1.abs()).sum()).fold(0.0, f64::max);
        Self { rows, norm, exponentials: OnceCell::new(), transposed: OnceCell::new() }
    }

    fn exponential(&self, time: f64, budget: &Budget) -> Option<Rc<Matrix>> {
        let rows = self.rows.iter().map(|row| row.iter().map(|&(j, a)| (j, Interval::point(a))).collect());
        let make = || Exponentials::new(Matrix::new(self.rows.len(), rows.collect()));
        self.exponentials.get_or_init(make).at(Interval::point(time), budget).ok()
    }

    /// Exponentials take the long part of `time`, and the series the rest.
    fn advance(&self, state: &[f64], mut time: f64, budget: &Budget) -> Option<Vec<f64>> {
        (self.norm * time < 1e30).then_some(())?;
        let mut state = state.to_vec();
        while self.norm * time > 1.0 {
            // An entry that has overflowed makes the state infinite or NaN, which `Field::advance` refuses.
            state = product(
                self.exponential(power_of_two(time), budget)?.rows(),
                |a| (a.lo + a.hi) / 2.0,
                &state,
                budget,
            )?;
            time -= power_of_two(time);
        }
        let (mut term, mut bound, mut order) = (state.clone(), self.norm * time, 1.0);
        while bound > 1e-18 && term.iter().any(|x| *x != 0.0) {
            term = product(&self.rows, |a| *a, &term, budget)?;
            for (sum, x) in state.iter_mut().zip(&mut term) {
                *x *= time / order;
                *sum += *x;
            }
            bound *= self.norm * time / order;
            order += 1.0;
        }
        Some(state)
    }
}

struct Equation {
    rates: Vec<Formula>,
    /// Set once the explicit method has needed too many steps.
    is_stiff: Cell<bool>,
}

impl<Y: AsRef<[f64]> + AsMut<[f64]> + State<f64>> ODE<f64, Y> for Equation {
    fn diff(&self, _: f64, state: &Y, rates: &mut Y) {
        rates.as_mut().fill(0.0);
        rates
            .as_mut()
            .iter_mut()
            .zip(&self.rates)
            .for_each(|(rate, formula)| *rate = formula.value(state.as_ref()));
    }
}

impl Equation {
    fn solve<Y: AsRef<[f64]> + AsMut<[f64]> + State<f64>>(
        &self,
        mut method: impl OrdinaryNumericalMethod<f64, Y>,
        state: &Y,
        time: f64,
        budget: &Budget,
    ) -> Option<Vec<f64>> {
        let cost = self.rates.iter().map(|rate| 2 * rate.cost() + 16).sum::<usize>() + 100;
        let size = state.as_ref().len();
        method.init(self, 0.0, time, state).ok()?;
        for _ in 0..MAX_STEPS {
            let left = time - method.t();
            if left <= 1e-15 * time {
                return Some(method.y().as_ref()[..self.rates.len()].to_vec());
            }
            method.set_h(method.h().min(left));
            let evaluations = method.step(self).ok()?;
            let count = evaluations.function + size * evaluations.jacobian;
            let elimination = nested([evaluations.decompositions, size, size, 2 * size + 30]);
            budget.spend(nested([cost, count, 3]) / 2 + elimination).ok()?;
        }
        None
    }

    fn advance(&self, state: &[f64], time: f64, budget: &Budget) -> Option<Vec<f64>> {
        let floor = (TOLERANCE * 1e-3 * largest(&state[..state.len() - 1])).max(1e-20);
        if !self.is_stiff.get() {
            let method = ExplicitRungeKutta::dop853().rtol(TOLERANCE).atol(floor).h0(time);
            if let found @ Some(_) = self.solve(method, &state.to_vec(), time, budget) {
                return found;
            }
        }
        let implicit = if state.len() <= 4 { Self::implicit::<4> } else { Self::implicit::<16> };
        let found = implicit(self, state, time, floor, budget);
        self.is_stiff.set(found.is_some());
        found
    }

    /// The implicit method works on arrays only, so the state is padded. `None` if it does not fit.
    fn implicit<const SIZE: usize>(
        &self,
        state: &[f64],
        time: f64,
        floor: f64,
        budget: &Budget,
    ) -> Option<Vec<f64>> {
        let mut padded = [0.0; SIZE];
        padded.get_mut(..state.len())?.copy_from_slice(state);
        // The method loosens a tolerance once for each coordinate that shares it.
        let method = ImplicitRungeKutta::radau5().rtol(vec![TOLERANCE; SIZE]).atol(vec![floor; SIZE]);
        self.solve(method.h0(time), &padded, time, budget)
    }
}

enum Kind {
    Linear(Linear),
    Nonlinear(Equation),
}

/// The derivative of each coordinate. The last coordinate is the constant 1.
pub(crate) struct Field {
    kind: Kind,
    budget: Budget,
}

impl Field {
    pub fn new(rates: Vec<Formula>, budget: &Budget) -> Self {
        let row = |rate: &Formula| match rate {
            Formula::Linear(terms, constant) => Some(
                terms
                    .iter()
                    .copied()
                    .chain((*constant != 0.0).then_some((rates.len() - 1, *constant)))
                    .collect(),
            ),
            _ => None,
        };
        let kind = match rates.iter().map(row).collect() {
            Some(rows) => Kind::Linear(Linear::new(rows)),
            None => Kind::Nonlinear(Equation { rates, is_stiff: Cell::new(false) }),
        };
        Self { kind, budget: budget.clone() }
    }

    pub fn is_linear(&self) -> bool {
        matches!(self.kind, Kind::Linear(_))
    }

    pub fn rate(&self, state: &[f64]) -> Vec<f64> {
        match &self.kind {
            Kind::Linear(linear) => apply(&linear.rows, |a| *a, state),
            Kind::Nonlinear(equation) => equation.rates.iter().map(|rate| rate.value(state)).collect(),
        }
    }

    /// The state after `time`, if the solution gets that far.
    pub fn advance(&self, state: &[f64], time: f64) -> Option<Vec<f64>> {
        let found = match &self.kind {
            _ if time <= 0.0 => Some(state.to_vec()),
            Kind::Linear(linear) => linear.advance(state, time, &self.budget),
            Kind::Nonlinear(equation) => equation.advance(state, time, &self.budget),
        };
        found.filter(|state| state.iter().all(|x| x.abs() < 1e100))
    }

    pub fn jacobian(&self, state: &[f64]) -> Rows {
        let row = |rate: &Formula| {
            rate.gradient(state).into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect()
        };
        match &self.kind {
            Kind::Linear(linear) => linear.rows.clone(),
            Kind::Nonlinear(equation) => equation.rates.iter().map(row).collect(),
        }
    }

    /// The equation that carries a gradient backward in time near `state`.
    pub fn adjoint(&self, state: &[f64]) -> Rc<Self> {
        let make = || {
            let mut columns = vec![Vec::new(); state.len()];
            for (i, row) in self.jacobian(state).into_iter().enumerate() {
                row.into_iter()
                    .filter(|entry| entry.0 + 1 < state.len())
                    .for_each(|(j, a)| columns[j].push((i, a)));
            }
            Rc::new(Self { kind: Kind::Linear(Linear::new(columns)), budget: self.budget.clone() })
        };
        match &self.kind {
            Kind::Linear(linear) => linear.transposed.get_or_init(make).clone(),
            Kind::Nonlinear(_) => make(),
        }
    }

    /// The shortest and the longest time in which a coordinate responds to the others, if any does.
    pub fn time_scales(&self, state: &[f64]) -> Option<(f64, f64)> {
        let size =
            |row: Vec<(usize, f64)>| row.iter().filter(|a| a.0 + 1 < state.len()).map(|a| a.1.abs()).sum();
        let times =
            self.jacobian(state).into_iter().map(size).filter(|size: &f64| size.is_normal()).map(f64::recip);
        times.map(|time| (time, time)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }
}
