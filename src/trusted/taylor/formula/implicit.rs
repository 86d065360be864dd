//! A free variable `y` that an equation `g(x, y) = 0` of the invariant determines.
//!
//! Let `g` and its partial derivatives be defined on a box around the invariant, with `|g_y| >= m > 0`
//! there, and let every `x` be continuous. By the mean value theorem two states of a dwell have
//! `|y - y'| <= |g(x, y') - g(x', y')| / m`. So `y` cannot leap: it is absolutely continuous like `x`, and
//! `g = 0` gives it the rate `-(g_x x') / g_y` almost always. Where there is no solution there is no run.

use super::bounds::bounding_box;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::{Relation, one, zero};
use crate::trusted::tape::Tape;

#[derive(Clone, Debug)]
pub(crate) struct Implicit {
    pub variable: usize,
    /// `g` and `g_y`.
    pub function: Expr,
    pub slope: Expr,
}

impl Implicit {
    /// At most one for each of the `free` variables. An equation that can be solved for it is left alone.
    pub fn find(invariant: &[Constraint], free: &[bool], budget: &Budget) -> Result<Vec<Self>, Stop> {
        let equations = invariant.iter().filter(|c| c.relation == Relation::Eq);
        let candidates = Vec::from_iter(equations.filter_map(|c| {
            let mut unknowns = c.expr.support();
            unknowns.retain(|symbol| !matches!(symbol, Symbol::Value(v) if !free[*v]));
            let [symbol @ Symbol::Value(variable)] = unknowns[..] else { return None };
            c.expr.isolate(symbol).is_none().then_some((variable, &c.expr))
        }));
        let mut found: Vec<Self> = Vec::new();
        if candidates.is_empty() {
            return Ok(found);
        }
        let Some(bounds) = bounding_box(invariant, free.len(), &mut |_, _| Ok(Vec::new()), budget)? else {
            return Ok(found);
        };
        for (variable, function) in candidates {
            budget.spend(20_000)?;
            let gradient = function.gradient();
            let Some(own) = gradient.iter().position(|own| own.0 == Symbol::Value(variable)) else {
                continue;
            };
            let ranges = Tape::<Interval>::new(gradient.iter().map(|own| &own.1).chain([function]), 0);
            let is_monotone = ranges.enclose(&bounds).is_some_and(|ranges| ranges[own].mignitude() > 0.0);
            if is_monotone && found.iter().all(|other| other.variable != variable) {
                found.push(Self { variable, function: function.clone(), slope: gradient[own].1.clone() });
            }
        }
        Ok(found)
    }

    /// The rate of `y`, from the `rates` of the continuous variables. Its own is still `None` there.
    pub fn rate(&self, rates: &[Option<Expr>]) -> Option<Expr> {
        let drift = self.function.derivative(&|symbol| rates[symbol.column(0)].clone());
        drift.unwrap_or_else(|| zero().into()).scaled(&-one()).over(&self.slope)
    }
}
