//! Solving a model's equations for unknowns.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::proof::Pin;
use crate::trusted::model::{ComposedLocation, Constraint, Expr, Jump, Model, Role, Symbol};
use crate::trusted::number::{Rational, Relation};

pub(crate) fn integer(value: i64) -> Expr {
    Rational::from(value).into()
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
            match isolate(&expr, &rank).filter(|_| constraint.relation == Relation::Eq) {
                Some((unknown, value)) => {
                    let one = Self { values: [(unknown, value)].into(), rest: Vec::new() };
                    for earlier in solved.values.values_mut() {
                        *earlier = one.substitute(earlier)?;
                    }
                    solved.values.extend(one.values);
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
            other => (Rational::from(1u8), other),
        };
        *factors.entry(rest).or_default() += factor;
    }
    Expr::sum(factors.iter().map(|(rest, factor)| rest.scaled(factor)))
}

/// The rank by which [`Solved::new`] solves for derivatives or new values.
pub(crate) fn primed(symbol: Symbol) -> Option<usize> {
    matches!(symbol, Symbol::Primed(_)).then_some(0)
}

/// Reads `expr = 0` as `unknown = value`.
fn isolate(expr: &Expr, rank: impl Fn(Symbol) -> Option<usize>) -> Option<(Symbol, Expr)> {
    let (last, others) = match expr {
        Expr::Sum(parts) => parts.split_last()?,
        other => (other, &[][..]),
    };
    let terms = last.as_linear()?.terms().iter().filter(|term| rank(term.0).is_some());
    let alone = terms.filter(|term| !others.iter().any(|part| part.mentions(|symbol| symbol == term.0)));
    let (unknown, weight) = alone.min_by_key(|term| rank(term.0))?;
    Some((*unknown, Expr::from(*unknown).minus(&expr.scaled(&(Rational::from(1u8) / weight)))))
}

/// The equations that `pins` add to a flow or a reset, followed by its other constraints. Together
/// they imply `constraints`. `None` if a pin does not fit them.
pub(super) fn pinned(constraints: &[Constraint], pins: &[Pin], dimension: usize) -> Option<Vec<Constraint>> {
    let (mut equations, mut others) = (Vec::new(), constraints.iter().map(Some).collect::<Vec<_>>());
    for pin in pins {
        let (expr, value) = match pin {
            Pin::Primed(variable, value) if *variable < dimension => {
                (Symbol::Primed(*variable).into(), value)
            }
            Pin::Slack(index, value) => {
                let constraint = others.get_mut(*index)?.take()?;
                (constraint.relation.holds(value.0.cmp(&0u8.into())).then(|| constraint.expr.clone())?, value)
            }
            _ => return None,
        };
        equations.push(Constraint::new(expr, Relation::Eq, value.0.clone()));
    }
    Some(equations.into_iter().chain(others.into_iter().flatten().cloned()).collect())
}

/// For each variable, whether a counterexample has to keep its value in `jump`.
pub(crate) fn held(model: &Model, jump: &Jump) -> Vec<bool> {
    let is_assigned =
        |variable| jump.reset.iter().any(|c| c.expr.mentions(|s| s == Symbol::Primed(variable)));
    let is_held =
        |i: usize| jump.kept[i] || (model.variables[i].role == Role::Uncontrolled && !is_assigned(i));
    (0..model.dimension()).map(is_held).collect()
}

/// `constraints` on the state after a jump, in which the `held` variables are named by their old value.
pub(crate) fn after(constraints: &[Constraint], held: &[bool], all_new: bool) -> Option<Vec<Constraint>> {
    let rename = |symbol| match symbol {
        Symbol::Primed(variable) if held[variable] => Symbol::Value(variable).into(),
        Symbol::Value(variable) if all_new && !held[variable] => Symbol::Primed(variable).into(),
        other => Expr::from(other),
    };
    constraints.iter().map(|c| Some(Constraint { expr: c.expr.substitute(&rename)?, ..*c })).collect()
}
