//! Solving constraints for unknowns, such as a flow or a reset for its primed variables.
//!
//! [`Solved::new`] is the one elimination. [`explicit`] only picks out equations that are solved already.
//! Stored proofs number the facts that are left over, so which equation is used for what is fixed.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::expr::{Constraint, Expr, Linear, Symbol};
use super::{ComposedLocation, Model};
use crate::trusted::number::{Rational, RationalExt, Relation, one};

impl Expr {
    /// The affine summand, which comes last.
    pub fn affine_part(&self) -> Option<&Linear> {
        if let Self::Sum(parts) = self { parts.last()?.as_linear() } else { self.as_linear() }
    }

    fn is_nonlinear_in(&self, symbol: Symbol) -> bool {
        match self {
            Self::Linear(_) => false,
            Self::Sum(parts) => parts.iter().any(|part| part.is_nonlinear_in(symbol)),
            _ => self.mentions(|own| own == symbol),
        }
    }

    /// Writes this as `weight * (symbol - e)` with `e` free of `symbol`. Gives `e`, and whether the
    /// weight is positive: then `self >= 0` makes `e` a lower bound, and otherwise an upper one.
    pub fn isolate(&self, symbol: Symbol) -> Option<(Expr, bool)> {
        let terms = self.affine_part().filter(|_| !self.is_nonlinear_in(symbol))?.terms();
        let weight = &terms.iter().find(|term| term.0 == symbol)?.1;
        Some((Self::sum([symbol.into(), self.scaled(&(-one() / weight))]), weight.signum().is_gt()))
    }
}

impl Constraint {
    /// Reads the constraint as `x' = e`, `x' >= e` or `x' <= e`, where `e` has no primed symbol.
    /// Gives the index of `x`, `e`, and whether `e` is a lower bound (of no meaning for `=`).
    pub fn solved_for_primed(&self) -> Option<(usize, Expr, bool)> {
        let (symbol @ Symbol::Primed(index), _) = *self.expr.affine_part()?.terms().last()? else {
            return None;
        };
        let (side, is_lower) = self.expr.isolate(symbol)?;
        (!side.mentions(|own| primed(own).is_some())).then_some((index, side, is_lower))
    }
}

/// The value of each primed variable in the old values: itself if it is `kept`, or else by the first
/// equation `x' = e`. One without either stands for itself. Also gives the positions of the
/// constraints that were not used up.
pub(crate) fn explicit<'a>(
    constraints: impl IntoIterator<Item = &'a Constraint>,
    kept: &[bool],
) -> (Vec<Expr>, Vec<usize>) {
    let mut images: Vec<_> = (0..kept.len()).map(|i| kept[i].then(|| Symbol::Value(i).into())).collect();
    let mut rest = Vec::new();
    for (position, constraint) in constraints.into_iter().enumerate() {
        match (constraint.relation == Relation::Eq).then(|| constraint.solved_for_primed()).flatten() {
            Some((variable, image, _)) if images[variable].is_none() => images[variable] = Some(image),
            _ => rest.push(position),
        }
    }
    let image = |(i, image): (usize, Option<Expr>)| image.unwrap_or_else(|| Symbol::Primed(i).into());
    (images.into_iter().enumerate().map(image).collect(), rest)
}

/// Constraints, rewritten as the values of some unknowns and what is left to hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solved {
    /// No value mentions a solved unknown.
    pub values: BTreeMap<Symbol, Expr>,
    pub rest: Vec<Constraint>,
}

impl Solved {
    /// Eliminates one unknown by each equation that is linear in one. `rank` is `None` for a known
    /// symbol, and least for the unknown to prefer. `None` if something divides by zero.
    pub fn new(constraints: &[Constraint], rank: impl Fn(Symbol) -> Option<usize>) -> Option<Self> {
        let (mut solved, mut rest) = (Self::default(), Vec::new());
        for constraint in constraints {
            let expr = solved.substitute(&constraint.expr)?;
            let terms = expr
                .affine_part()
                .filter(|_| constraint.relation == Relation::Eq)
                .map_or(&[][..], Linear::terms);
            let unknowns = terms
                .iter()
                .map(|term| term.0)
                .filter(|own| rank(*own).is_some() && !expr.is_nonlinear_in(*own));
            match unknowns.min_by_key(|own| rank(*own)).and_then(|own| Some((own, expr.isolate(own)?.0))) {
                Some((unknown, value)) => {
                    let latest = Self { values: [(unknown, value)].into(), rest: Vec::new() };
                    for earlier in solved.values.values_mut() {
                        *earlier = latest.substitute(earlier)?;
                    }
                    solved.values.extend(latest.values);
                }
                None => rest.push(constraint.clone()),
            }
        }
        solved.rest = solved.substitute_all(&rest)?;
        Some(solved)
    }

    /// The outputs of a location: the free variables that equations of its invariant define.
    pub fn outputs(model: &Model, composed: &ComposedLocation) -> Option<Self> {
        // An input is the likelier to be bounded, or to drive the flow.
        let mut uses = vec![0; model.dimension()];
        for constraint in composed.invariant.iter().chain(&composed.flow) {
            constraint.expr.symbols(&mut |symbol| {
                if let Symbol::Value(variable) = symbol {
                    uses[variable] += if constraint.relation == Relation::Eq { 1 } else { 1 << 16 };
                }
            });
        }
        Self::new(&composed.invariant, |symbol| match symbol {
            // The value of a piecewise term follows from the inputs, even where it has bounds too.
            Symbol::Value(variable) if composed.free[variable] && model.variables[variable].is_hidden() => {
                Some(0)
            }
            Symbol::Value(variable) if composed.free[variable] => Some(uses[variable]),
            _ => None,
        })
    }

    pub fn substitute(&self, expr: &Expr) -> Option<Expr> {
        if !expr.mentions(|symbol| self.values.contains_key(&symbol)) {
            return Some(expr.clone());
        }
        expr.substitute(&|symbol| self.value(symbol)).map(collect)
    }

    pub fn substitute_all(&self, constraints: &[Constraint]) -> Option<Vec<Constraint>> {
        constraints.iter().map(|c| Some(Constraint { expr: self.substitute(&c.expr)?, ..*c })).collect()
    }

    /// What a symbol was solved as, or else the symbol.
    pub fn value(&self, symbol: Symbol) -> Expr {
        self.values.get(&symbol).cloned().unwrap_or_else(|| symbol.into())
    }
}

/// The same sum, with equal nonlinear parts merged. Intervals could not see them cancel.
fn collect(expr: Expr) -> Expr {
    let Expr::Sum(parts) = &expr else {
        return expr;
    };
    let mut factors = IndexMap::<&Expr, Rational>::new();
    for part in parts.iter() {
        let (factor, rest) = match part {
            Expr::Product(pair) if let Some(factor) = pair[0].as_constant() => (factor.clone(), &pair[1]),
            other => (one(), other),
        };
        *factors.entry(rest).or_default() += factor;
    }
    Expr::sum(factors.iter().map(|(rest, factor)| rest.scaled(factor)))
}

/// The rank by which [`Solved::new`] solves for derivatives or new values.
pub(crate) fn primed(symbol: Symbol) -> Option<usize> {
    matches!(symbol, Symbol::Primed(_)).then_some(0)
}
