//! What is known of the state that a run has reached.

use std::rc::Rc;

use super::proof::Reading;
use super::reals::{Form, Reals};
use super::tracker::{Map, Tracker};
use crate::trusted::enclosure::{Interval, Matrix};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;

#[derive(Clone)]
pub(super) struct State {
    pub reals: Reals,
    /// The value of each variable.
    pub values: Vec<Form>,
    pub time: Form,
    /// Encloses the state at the end of the last flow, followed by the constant 1.
    pub tracker: Tracker,
    /// The first of the consecutive atoms that name that state.
    pub tracked: Option<usize>,
}

impl State {
    pub fn new(values: Vec<Form>) -> Self {
        let tracker = Tracker::new(values.len() + 1);
        Self { reals: Reals::default(), values, time: Form::default(), tracker, tracked: None }
    }

    /// Whether `constraints` are certain to hold here, with `primed` for the primed symbols.
    pub fn meets(&mut self, constraints: &[Constraint], primed: &[Form]) -> bool {
        constraints.iter().all(|constraint| {
            let value = self.reals.evaluate(&constraint.expr, &self.values, primed);
            value.is_some_and(|value| self.reals.meets(&value, constraint.relation))
        })
    }

    /// The same values, with the rational ones written as such.
    pub fn simplified(&self, values: Vec<Form>) -> Vec<Form> {
        let simplify = |value: Form| {
            Some(self.reals.reduce(value.clone())).filter(|v| v.exact().is_some()).unwrap_or(value)
        };
        values.into_iter().map(simplify).collect()
    }

    /// Brings the tracker up to the present values, which are affine in the atoms that it encloses.
    pub fn track(&mut self, budget: &Budget) -> Result<(), Stop> {
        let count = self.values.len();
        let (mut image, mut rows) = (Vec::new(), Vec::new());
        for value in &self.values {
            let (mut sum, mut row) = (Interval::of(&value.constant), Vec::new());
            for (atom, weight) in &value.atoms {
                let weight = Interval::of(weight);
                let column = self.tracked.and_then(|first| atom.checked_sub(first)).filter(|j| *j < count);
                sum = sum + weight * column.map_or(self.reals.enclosure(*atom), |j| self.tracker.centre[j]);
                row.extend(column.map(|j| (j, weight)));
            }
            image.push(sum);
            rows.push(row);
        }
        image.push(Interval::ONE);
        rows.push(Vec::new());
        self.tracker.apply(Map { image, slope: Rc::new(Matrix::new(count + 1, rows)) }, budget)
    }

    pub fn reading(&self, value: &Form) -> Reading {
        let Interval { lo, hi } = self.reals.enclose(value);
        let exact = self.reals.reduce(value.clone()).exact().and_then(|value| value.to_string().parse().ok());
        exact.map_or(Reading::Within(lo, hi), Reading::Exact)
    }
}
