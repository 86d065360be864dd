//! A location with its choices made: one differential equation, and what has to hold along it.

use std::cell::OnceCell;

use super::algebra::pinned;
use super::proof::Pin;
use super::stepper::Stepper;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{ComposedLocation, Expr, Model, Solved, Symbol, integer, primed};
use crate::trusted::number::Relation;
use crate::trusted::tape::Tape;

/// A function of the state, whose derivatives along the flow are made when they are needed.
pub(super) struct Observable {
    pub expr: Expr,
    tape: Tape,
    derivative: OnceCell<Box<Observable>>,
}

impl Observable {
    pub fn new(expr: Expr) -> Self {
        Self { tape: Tape::new([&expr], 0), expr, derivative: OnceCell::new() }
    }

    /// Its range on a box, or `None` if it may be undefined there.
    pub fn on(&self, state: &[Interval]) -> Option<Interval> {
        self.tape.enclose(state)?.pop()
    }

    /// Every call passes the same dynamics.
    pub fn derivative(&self, dynamics: &Dynamics) -> &Self {
        let rate = |symbol: Symbol| Some(dynamics.field[symbol.column(0)].clone());
        self.derivative.get_or_init(|| Box::new(Self::new(self.expr.derivative(&rate).unwrap_or(integer(0)))))
    }
}

pub(super) struct Dynamics {
    /// The free variables that the invariant defines. Nothing else here mentions them.
    pub outputs: Solved,
    /// The derivative of each variable, then that of the constant 1. A free variable's is zero.
    pub field: Vec<Expr>,
    /// What is left of the invariant and of the flow. Without a relation, it need only be defined.
    pub conditions: Vec<(Observable, Option<Relation>)>,
    pub stepper: Stepper,
}

impl Dynamics {
    pub fn new(model: &Model, composed: &ComposedLocation, pins: &[Pin]) -> Result<Self, Rejection> {
        let undefined = || Rejection::new("the flow or the invariant divides by zero");
        let flow = pinned(&composed.flow, pins, model.dimension())
            .ok_or_else(|| Rejection::new("a pin does not fit the flow"))?;
        let outputs = Solved::outputs(model, composed).ok_or_else(undefined)?;
        let rates = outputs
            .substitute_all(&flow)
            .and_then(|flow| Solved::new(&flow, primed))
            .ok_or_else(undefined)?;
        let mut field = Vec::new();
        for (i, variable) in model.variables.iter().enumerate() {
            let rate = if composed.free[i] { integer(0) } else { rates.value(Symbol::Primed(i)) };
            if rate.mentions(|symbol| primed(symbol).is_some()) {
                return Err(Rejection::new(format!("nothing fixes the derivative of {}", variable.name)));
            }
            field.push(rate);
        }
        field.push(integer(0));
        let required = outputs.rest.iter().chain(&rates.rest).map(|c| (&c.expr, Some(c.relation)));
        let partial =
            outputs.values.values().filter(|value| !value.is_polynomial()).map(|value| (value, None));
        let conditions = required
            .chain(partial)
            .map(|(expr, relation)| (Observable::new(expr.clone()), relation))
            .collect();
        let stepper = Stepper::new(&field);
        Ok(Self { outputs, field, conditions, stepper })
    }
}
