//! A quadratic form `V` of the states that grows at a bounded rate, and so bounds every state.
//!
//! For positive weights, `2 |x y| <= (w_y / w_x) x² + (w_x / w_y) y²`. That puts a sum of squares below any
//! form. Below `V` its coefficients have to be positive, which makes the root of `V` a norm. Below
//! `growth V - V'` only those of inputs and constants may be negative, so `V' <= growth V + forcing`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::system::System;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Energy {
    /// Each is two states and the coefficient of their product.
    pub terms: Vec<(usize, usize, f64)>,
    pub growth: f64,
    /// A weight for each coordinate, for `V` and for `growth V - V'`.
    pub weights: [Vec<f64>; 2],
}

/// The coefficient of each product of two coordinates, with the lower one first.
pub(crate) type Form = BTreeMap<[usize; 2], Interval>;

/// What an energy has been found to show.
pub(crate) struct Envelope {
    pub growth: f64,
    /// For each coordinate, at least the norm of its unit vector, and its greatest size at norm 1. Both are
    /// zero unless it is a state.
    pub norms: Vec<f64>,
    pub sizes: Vec<f64>,
    /// The norm of any reachable state is no greater. It may be infinite.
    pub radius: f64,
}

impl Energy {
    /// `V` and `growth V - V'`. The terms have to name states.
    pub fn forms(&self, system: &System, budget: &Budget) -> Result<[Form; 2], Stop> {
        let add = |form: &mut Form, i: usize, j: usize, value: Interval| {
            let entry = form.entry([i.min(j), i.max(j)]).or_default();
            *entry = *entry + value;
        };
        let ([mut own, mut slack], rows) = ([Form::new(), Form::new()], system.rates.rows());
        for &(i, j, value) in &self.terms {
            budget.spend(150 * (2 + rows[i].len() + rows[j].len()) as u64)?;
            let value = Interval::point(value);
            add(&mut own, i, j, value);
            add(&mut slack, i, j, value * self.growth);
            for (changing, other) in [(i, j), (j, i)] {
                rows[changing].iter().for_each(|&(k, rate)| add(&mut slack, k, other, -(value * rate)));
            }
        }
        Ok([own, slack])
    }

    pub fn check(&self, system: &System, budget: &Budget) -> Result<Envelope, Rejection> {
        let refuse = |cause: &str| Err(Rejection::new(cause).at("the energy bounds the states"));
        let is_positive = |own: &Vec<f64>| own.len() == system.start.len() && own.iter().all(|w| *w > 0.0);
        let is_of_states = self.terms.iter().all(|term| system.is_state(term.0) && system.is_state(term.1));
        if !(is_of_states && self.weights.iter().all(is_positive) && self.growth.is_finite()) {
            return refuse("it needs products of states, and a positive weight for each coordinate");
        }
        let [own, slack] = self.forms(system, budget)?;
        let [least, spare] = [squares_below(&own, &self.weights[0]), squares_below(&slack, &self.weights[1])];
        let root = |square: Interval| square.sqrt().unwrap_or(Interval::ENTIRE);
        let (mut norms, mut sizes, mut forcing) =
            (vec![0.0; least.len()], vec![0.0; least.len()], Interval::ZERO);
        for (i, range) in system.start.iter().enumerate() {
            if !system.is_state(i) {
                forcing = forcing + range.square() * (-spare[i].lo).max(0.0);
            } else if least[i].lo > 0.0 && spare[i].lo >= 0.0 {
                (norms[i], sizes[i]) = (root(own[&[i, i]]).hi, (Interval::ONE / root(least[i])).hi);
            } else {
                return refuse("it may not be positive, or may grow too fast");
            }
        }
        let first: Interval =
            own.iter().map(|(&[i, j], value)| *value * system.start[i] * system.start[j]).sum();
        let most = match system.horizon {
            // Above this level the energy falls.
            _ if self.growth < 0.0 => first.hull(forcing / Interval::point(-self.growth)),
            Some(time) => (first + forcing * time) * (time * self.growth).exp(),
            None => Interval::ENTIRE,
        };
        Ok(Envelope { growth: self.growth, norms, sizes, radius: root(Interval::new(0.0, most.hi)).hi })
    }
}

/// The coefficients of a sum of squares that is nowhere above `form`.
fn squares_below(form: &Form, weights: &[f64]) -> Vec<Interval> {
    let mut squares = vec![Interval::ZERO; weights.len()];
    for (&[i, j], value) in form {
        if i == j {
            squares[i] = squares[i] + *value;
            continue;
        }
        for (own, other) in [(i, j), (j, i)] {
            let share = Interval::point(weights[other]) / Interval::point(weights[own]) * 0.5;
            squares[own] = squares[own] - share * value.magnitude();
        }
    }
    squares
}
