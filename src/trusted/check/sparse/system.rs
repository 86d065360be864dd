//! A model with one location and no jumps, read as `z' = A z`.
//!
//! The coordinates are the model's variables and then the constant 1. A *state* is one whose row of `A`
//! is not empty. The others are constants, or inputs, which take any value of a range at any time.

use crate::trusted::enclosure::{Interval, Matrix};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Location, Model, Solved, Symbol, integer};
use crate::trusted::number::{Rational, RationalExt, Relation};
use crate::trusted::tape::Scalar;

pub(crate) struct System {
    pub location: Location,
    pub horizon: Option<Interval>,
    pub rates: Matrix,
    /// The rate of each variable for which it is a number. A free variable's is zero.
    pub steady: Vec<Option<Rational>>,
    /// The free variables that the invariant defines. Nothing else here mentions them.
    pub outputs: Solved,
    /// For each coordinate, whether it is an input.
    pub is_input: Vec<bool>,
    /// A box around the initial states, with the whole range of each input. An output stands as zero.
    pub start: Vec<Interval>,
}

/// The lower and upper bound of each variable, from the constraints that have no other variable.
pub(crate) fn ends<'a>(
    constraints: impl IntoIterator<Item = &'a Constraint>,
    dimension: usize,
) -> Vec<[Option<Rational>; 2]> {
    let mut ends: Vec<[Option<Rational>; 2]> = vec![[None, None]; dimension];
    for (linear, relation) in constraints.into_iter().filter_map(|c| Some((c.expr.as_linear()?, c.relation)))
    {
        let [(Symbol::Value(variable), weight)] = linear.terms() else { continue };
        let (value, [low, high]) = (-(&linear.constant / weight), &mut ends[*variable]);
        if (relation == Relation::Eq || weight.signum().is_gt())
            && low.as_ref().is_none_or(|low| *low < value)
        {
            *low = Some(value.clone());
        }
        if (relation == Relation::Eq || weight.signum().is_lt())
            && high.as_ref().is_none_or(|high| *high > value)
        {
            *high = Some(value);
        }
    }
    ends
}

/// The coefficients of an affine function by coordinate.
pub(super) fn row(expr: &Expr, dimension: usize) -> Option<Vec<(usize, Interval)>> {
    let (mut terms, constant) = Interval::row(expr.as_linear()?, 0);
    terms.push((dimension, constant));
    Some(terms)
}

impl System {
    pub fn new(model: &Model, budget: &Budget) -> Result<Self, Stop> {
        let refusal =
            || Stop::Unsupported("the model is not one system of affine equations without jumps".into());
        let (location, dimension) = (vec![0; model.components.len()], model.dimension());
        let composed = model.compose(&location);
        if composed.urgent
            || model.components.iter().any(|own| own.locations.len() > 1 || !own.transitions.is_empty())
        {
            return Err(refusal());
        }
        let outputs = Solved::outputs(model, &composed).ok_or_else(refusal)?;
        if outputs.values.values().any(|value| value.as_linear().is_none()) {
            return Err(refusal());
        }
        let (mut rows, mut steady) = (Vec::new(), Vec::new());
        for rate in composed.equations().ok_or_else(refusal)? {
            let rate = outputs.substitute(&rate.unwrap_or(integer(0))).ok_or_else(refusal)?;
            rows.push(row(&rate, dimension).ok_or_else(refusal)?);
            steady.push(rate.as_constant().cloned());
            budget.spend(2000 * rows[rows.len() - 1].len() as u64)?;
        }
        rows.push(Vec::new());
        let is_output = |variable: usize| outputs.values.contains_key(&Symbol::Value(variable));
        let is_input =
            Vec::from_iter((0..=dimension).map(|v| v < dimension && composed.free[v] && !is_output(v)));
        let range = |[low, high]: &[Option<Rational>; 2]| {
            let end = |end: &Option<Rational>| end.as_ref().map_or(Interval::ENTIRE, Interval::from);
            Interval::new(end(low).lo, end(high).hi)
        };
        let (always, mut start) = (ends(&outputs.rest, dimension), None);
        for (_, initial) in model.starts() {
            budget.spend(1000 * (dimension + initial.len() + outputs.rest.len()) as u64)?;
            let first = ends(initial.iter().chain(&outputs.rest), dimension);
            let side = |v: usize| match (is_output(v), is_input[v]) {
                (true, _) => Interval::ZERO,
                (false, true) => range(&always[v]),
                (false, false) => range(&first[v]),
            };
            let own = Vec::from_iter((0..dimension).map(side).chain([Interval::ONE]));
            start = Some(Interval::hull_boxes(start.unwrap_or_else(|| own.clone()), own));
        }
        let start = start.filter(|start| start.iter().all(|side| side.is_finite()));
        let start =
            start.ok_or_else(|| Stop::Unsupported("a start or an input has no bounds of its own".into()))?;
        let (horizon, rates) = (model.horizon.as_ref().map(Interval::from), Matrix::new(dimension + 1, rows));
        Ok(Self { location, horizon, rates, steady, outputs, is_input, start })
    }

    pub fn is_state(&self, coordinate: usize) -> bool {
        self.rates.rows().get(coordinate).is_some_and(|row| !row.is_empty())
    }
}
