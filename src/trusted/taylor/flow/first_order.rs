//! A step by differential inequalities (Müller's theorem), for a field that need not be smooth.
//!
//! The *tube* is the set's box, widened by a radius `r` in each variable. Let `u` bound the rate of a
//! variable on the slab of the tube within `r` of the variable's upper bound `hi`, with `|u| length < r`.
//! The line `hi + u t` stays strictly inside that slab. A run in the tube is in the slab whenever it is
//! above the line, where it gains nothing on the line, so it never gets above. The same holds below. So
//! no run reaches the border of the tube, and each stays between the lines, however many solutions there are.
//!
//! A run meets the flow almost always, so the points at which a rate is undefined do not count.

use super::field::Field;
use super::step::Step;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::tape::Arithmetic;
use crate::trusted::taylor::choices::FirstOrder;
use crate::trusted::taylor::formula::Leaf;
use crate::trusted::taylor::geometry::{Row, Set};
use crate::trusted::work::nested;

/// Ranges over the points of a box at which an expression is defined. `None` if there are none.
struct WhereDefined<'a>(&'a [Interval]);

impl Arithmetic for WhereDefined<'_> {
    type Value = Option<Interval>;

    fn input(&self, column: usize) -> Self::Value {
        Some(match Leaf::at(column) {
            Leaf::State(variable) => self.0[variable],
            Leaf::Noise(_) => Interval::UNIT,
        })
    }

    fn sum(&self, terms: &[(Interval, usize)], constant: Interval, values: &[Self::Value]) -> Self::Value {
        terms.iter().try_fold(constant, |sum, &(weight, node)| Some(sum + weight * values[node]?))
    }

    fn product(&self, left: &Self::Value, right: &Self::Value) -> Self::Value {
        Some((*left)? * (*right)?)
    }

    fn square(&self, value: &Self::Value) -> Self::Value {
        value.map(Interval::square)
    }

    fn apply(&self, function: Function, argument: &Self::Value) -> Self::Value {
        function.where_defined((*argument)?)
    }
}

impl Field {
    /// Whether a first-order step confines a variable to a tube. Any other counts as unbounded.
    pub fn is_confined(&self, variable: usize) -> bool {
        self.read[variable] && !self.free[variable]
    }

    /// How far a variable moves in the time `length` at the rates that it has in a box.
    fn shift(&self, variable: usize, bounds: &[Interval], length: f64) -> Interval {
        if self.free[variable] {
            return Interval::ENTIRE;
        }
        let tape = &self.map.values;
        let rate = tape.evaluate(&WhereDefined(bounds), false)[tape.outputs[variable]];
        // Any bound holds of no points.
        rate.unwrap_or(Interval::ZERO) * length
    }

    /// Whether each rate is defined somewhere in a box. Otherwise time would stop, which nobody means.
    fn may_flow(&self, bounds: &[Interval]) -> bool {
        let tape = &self.map.values;
        let rates = tape.evaluate(&WhereDefined(bounds), false);
        tape.outputs.iter().all(|node| rates[*node].is_some())
    }

    /// The work of one try at a first-order step.
    pub fn first_order_work(&self) -> u64 {
        3000 + nested([self.free.len(), self.map.values.needed, 100])
    }
}

impl Set {
    /// The step, if the lines stay strictly inside the tube. Otherwise how far each variable may move.
    pub fn first_order_step(&self, field: &Field, choice: &FirstOrder) -> Result<Step, Vec<f64>> {
        let (length, variables) = (choice.length, 0..self.rows.len());
        let radius = |v: usize| choice.tube.get(v).copied().unwrap_or(0.0);
        let around = |v: usize, part: Interval| match field.is_confined(v) {
            true => part + Interval::ball(radius(v)),
            false => Interval::ENTIRE,
        };
        let tube: Vec<_> = variables.clone().map(|v| around(v, self.bounds[v])).collect();
        let on_slab = |v: usize, end: f64| {
            let mut slab = tube.clone();
            slab[v] = around(v, Interval::point(end));
            field.shift(v, &slab, length)
        };
        let shifts =
            variables.clone().map(|v| [on_slab(v, self.bounds[v].lo), on_slab(v, self.bounds[v].hi)]);
        let shifts: Vec<_> = shifts.collect();
        let reach: Vec<_> = shifts.iter().map(|[low, high]| low.hull(*high).magnitude()).collect();
        let is_inside = |v: usize| !field.is_confined(v) || reach[v] < radius(v);
        if !(length > 0.0 && length.is_finite() && field.may_flow(&tube) && variables.clone().all(is_inside))
        {
            return Err(reach);
        }
        let (mut sweep, mut end) = (self.clone(), self.clone());
        for (v, [low, high]) in shifts.into_iter().enumerate() {
            // If the lines cross, no run lasts, and the whole line is as good as any bounds.
            end.bounds[v] = Interval::new((self.bounds[v] + low).lo, (self.bounds[v] + high).hi);
            sweep.bounds[v] = self.bounds[v].hull(end.bounds[v]);
        }
        // The rows keep their ties, and move by any rate between the lines. Where none is defined, as
        // for `x^1.2` at zero, the tube has its limit.
        let between = if field.may_flow(&sweep.bounds) { sweep.bounds.clone() } else { tube };
        for (v, row) in self.rows.iter().enumerate() {
            let shift = field.shift(v, &between, length);
            end.rows[v] = Row { loose: row.loose + shift, ..row.clone() };
            sweep.rows[v].loose = row.loose + shift.hull(Interval::ZERO);
        }
        sweep.tighten();
        end.tighten();
        Ok(Step { length, sweep, end })
    }
}
