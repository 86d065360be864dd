//! The states at which runs cross a surface, as a Taylor model in the flowpipe's own parameters.
//!
//! While a function `g` is strictly monotone along a run, it can serve as the run's time (Hénon's
//! trick). With `w` the distance in `g` from the start to the surface, the equation
//! `dx/ds = w f(x) / (Lie derivative of g)` takes every run to its own crossing at `s = 1`. The
//! ordinary validated steps solve it, so nothing is boxed, however long the set takes to cross.

use std::sync::OnceLock;

use super::Failure;
use super::field::Field;
use super::pipe::System;
use super::step::Stepper;
use crate::engine::taylor::elapse::formula::Band;
use crate::engine::taylor::elapse::geometry::{Map, Row, Set};
use crate::engine::taylor::tuning::Accuracy;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Expr, Symbol};
use crate::trusted::number::zero;

/// A smooth function that a guard or an invariant bounds.
#[derive(Debug)]
pub(super) struct Surface {
    pub band: Band,
    pub value: Map,
    lie: Expr,
    pub slope: Map,
    field: OnceLock<Option<Field>>,
}

impl Surface {
    /// `None` if the function has no derivative along the flow, or is constant.
    pub fn new(system: &System, band: &Band) -> Option<Self> {
        let lie =
            system.dynamics.is_smooth(&band.function).then(|| system.dynamics.lie_derivative(&band.function));
        let lie = lie.filter(|lie| *lie != zero().into())?;
        let (value, slope) = (Map::new([&band.function]), Map::new([&lie]));
        Some(Self { band: band.clone(), value, slope, lie, field: OnceLock::new() })
    }

    /// The equation above, with `w` as one more variable.
    fn field(&self, system: &System) -> Option<&Field> {
        let build = || {
            let rates = &system.dynamics.rates;
            let pace = Expr::from(Symbol::Value(rates.len())).over(&self.lie)?;
            let rates = rates.iter().map(|rate| rate.as_ref().map(|rate| rate.times(&pace)));
            Some(Field::new(&rates.chain([Some(zero().into())]).collect::<Vec<_>>()))
        };
        self.field.get_or_init(build).as_ref()
    }

    /// The states where runs from `set` reach a value in `levels`, if the function is strictly
    /// monotone until then. A range of levels costs a parameter.
    pub fn cross(
        &self,
        system: &System,
        mut set: Set,
        levels: Interval,
        steps: usize,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Set, Failure> {
        let field = self.field(system).ok_or(Failure::Wide)?;
        let target = if self.band.is_surface() {
            set = set.converted(accuracy.algebra(set.parameters()));
            Row::anywhere(&set.algebra, levels)
        } else {
            set = set.with_parameter(accuracy);
            let mut model = set.algebra.constant(Interval::point(levels.middle()));
            model.coefficients[set.parameters()] = levels.radius();
            model.into()
        };
        set.gather_remainders(accuracy.generators);
        let distance = Row::combine(&set.algebra, &[(1.0, &target), (-1.0, &self.value.apply(&set)[0])]);
        set.bounds.push(distance.range(&set.algebra));
        set.rows.push(distance);
        let mut set = Stepper::new(field, accuracy, true).advance(set, 1.0, steps, budget)?;
        set.rows.pop();
        set.bounds.pop();
        Ok(set)
    }
}
