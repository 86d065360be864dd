//! What an expression cannot hold: time, timers and piecewise terms. While a model is read, each
//! stands in expressions as a further variable. Each error is the cause, in words.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexMap;

use crate::formats::limits::Expansion;
use crate::formats::limits::{NESTING, PIECEWISE_TERMS};
use crate::trusted::model::{Constraint, Expr, Function, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, one};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::formats) enum Placeholder {
    Time,
    /// The sine or cosine of a positive multiple of the time. Both solve a linear equation.
    Wave(Function, Rational),
    /// The clock of a component for the periodic transition with this rank in its location.
    Timer(usize, usize),
    Max(Expr, Expr),
    /// The first bound is the lower.
    Clamp(Expr, Rational, Rational),
    /// The values where an expression is negative, zero and positive.
    Step(Expr, [Expr; 3]),
}

impl Placeholder {
    pub fn arguments(&self) -> Vec<&Expr> {
        match self {
            Self::Time | Self::Wave(..) | Self::Timer(..) => Vec::new(),
            Self::Max(a, b) => vec![a, b],
            Self::Clamp(x, ..) => vec![x],
            Self::Step(surface, values) => [surface].into_iter().chain(values).collect(),
        }
    }

    pub fn is_piecewise(&self) -> bool {
        matches!(self, Self::Max(..) | Self::Clamp(..) | Self::Step(..))
    }
}

/// What holds of a placeholder together with those inside it.
#[derive(Clone, Copy, Debug, Default)]
struct Summary {
    depth: usize,
    has_prime: bool,
    has_step: bool,
    is_partial: bool,
}

/// The placeholders of one model. Each comes after those in its arguments.
#[derive(Debug)]
pub(in crate::formats) struct Placeholders {
    /// The index of the first, which is the number of declared variables.
    pub first: usize,
    /// Whether time passes in steps.
    pub is_discrete: bool,
    table: RefCell<IndexMap<Rc<Placeholder>, Summary>>,
}

impl Placeholders {
    pub fn new(first: usize, is_discrete: bool) -> Self {
        Self { first, is_discrete, table: RefCell::default() }
    }

    pub fn all(&self) -> Vec<Placeholder> {
        self.table.borrow().keys().map(|own| (**own).clone()).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.table.borrow().is_empty()
    }

    /// What the variable with this index stands for, unless it is a declared one.
    pub fn get(&self, variable: usize) -> Option<Rc<Placeholder>> {
        Some(self.table.borrow().get_index(variable.checked_sub(self.first)?)?.0.clone())
    }

    /// The variables on which `expr` depends, through its piecewise terms too.
    pub fn reads(&self, expr: &Expr, expansion: &Expansion) -> Result<BTreeSet<usize>, String> {
        let (mut found, mut waiting) = (BTreeSet::new(), expr.support());
        while let Some(variable) = waiting.pop().map(|symbol| symbol.column(0)) {
            expansion.charge(1)?;
            if let (true, Some(term)) = (found.insert(variable), self.get(variable)) {
                waiting.extend(term.arguments().into_iter().flat_map(Expr::support));
            }
        }
        Ok(found)
    }

    /// The piecewise terms that `expr` has, inner ones first, each with its index.
    pub fn piecewise_in(&self, expr: &Expr) -> Vec<(usize, Rc<Placeholder>)> {
        if !expr.mentions(|symbol| symbol.column(0) >= self.first) {
            return Vec::new();
        }
        let variables = expr.support().into_iter().map(|symbol| symbol.column(0));
        variables.filter_map(|own| Some((own, self.get(own).filter(|term| term.is_piecewise())?))).collect()
    }

    fn summary<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Summary {
        let (table, mut all) = (self.table.borrow(), Summary::default());
        let mut add = |symbol: Symbol| {
            if let Some((_, own)) =
                symbol.column(0).checked_sub(self.first).and_then(|at| table.get_index(at))
            {
                all.depth = all.depth.max(own.depth);
                all.has_prime |= own.has_prime;
                all.has_step |= own.has_step;
                all.is_partial |= own.is_partial;
            }
        };
        exprs.into_iter().for_each(|expr| expr.symbols(&mut add));
        all
    }

    /// Whether a piecewise term of `expr` speaks of a derivative or a new value.
    pub fn hides_prime(&self, expr: &Expr) -> bool {
        self.summary([expr]).has_prime
    }

    /// Whether `expr` may be discontinuous.
    pub fn has_step(&self, expr: &Expr) -> bool {
        self.summary([expr]).has_step
    }

    /// Whether `expr` is sure to be defined at every state.
    pub fn is_total(&self, expr: &Expr) -> bool {
        expr.is_polynomial() && !self.summary([expr]).is_partial
    }

    /// The index of the variable that stands for `placeholder`.
    pub fn index(&self, placeholder: Placeholder) -> Result<usize, String> {
        let arguments = placeholder.arguments();
        let mut summary = self.summary(arguments.iter().copied());
        summary.depth += 1;
        summary.has_prime |= arguments.iter().any(|own| own.mentions(|s| matches!(s, Symbol::Primed(_))));
        summary.has_step |= matches!(placeholder, Placeholder::Step(..));
        summary.is_partial |= !arguments.iter().all(|own| own.is_polynomial());
        NESTING.check(summary.depth)?;
        let (at, _) = self.table.borrow_mut().insert_full(Rc::new(placeholder), summary);
        PIECEWISE_TERMS.check(at + 1).map(|()| self.first + at)
    }

    pub fn insert(&self, placeholder: Placeholder) -> Result<Expr, String> {
        self.index(placeholder).map(|index| Symbol::Value(index).into())
    }

    /// `function(argument)`, if it is a sinusoid that starts at time zero.
    pub fn wave(&self, function: Function, argument: &Expr) -> Option<Result<Expr, String>> {
        let linear = argument.as_linear().filter(|own| own.constant.is_zero() && !self.is_discrete)?;
        let [(Symbol::Value(variable), rate)] = linear.terms() else { return None };
        if !matches!(function, Function::Sin | Function::Cos) || *self.get(*variable)? != Placeholder::Time {
            return None;
        }
        let is_backward = rate.signum().is_lt();
        let wave = self.insert(Placeholder::Wave(function, if is_backward { -rate } else { rate.clone() }));
        Some(
            wave.map(
                |wave| if is_backward && function == Function::Sin { wave.scaled(&-one()) } else { wave },
            ),
        )
    }

    pub fn max(&self, a: Expr, b: Expr) -> Result<Expr, String> {
        match a.minus(&b).as_constant() {
            Some(lead) => Ok(if lead.signum().is_ge() { a } else { b }),
            None => self.insert(Placeholder::Max(a, b)),
        }
    }

    pub fn min(&self, a: Expr, b: Expr) -> Result<Expr, String> {
        Ok(self.max(a.scaled(&-one()), b.scaled(&-one()))?.scaled(&-one()))
    }

    pub fn clamp(&self, x: Expr, low: Expr, high: Expr) -> Result<Expr, String> {
        match (low.as_constant(), high.as_constant()) {
            (Some(low), Some(high)) if low > high => {
                Err("the lower bound of this `clamp` is above the upper".into())
            }
            (Some(low), Some(high)) if x.as_constant().is_none() => {
                self.insert(Placeholder::Clamp(x, low.clone(), high.clone()))
            }
            _ => self.min(self.max(x, low)?, high),
        }
    }

    pub fn step(&self, mut surface: Expr, mut values: [Expr; 3]) -> Result<Expr, String> {
        if let Some(value) = surface.as_constant() {
            return Ok(values[(value.signum() as i8 + 1) as usize].clone());
        }
        // One surface has one form, so that the terms on it are seen to switch together.
        if let Some((_, lead)) = surface.as_linear().and_then(|linear| linear.terms().first()) {
            if lead.signum().is_lt() {
                values.reverse();
            }
            surface = surface.scaled(&(one() / lead));
        }
        for (side, value) in values.iter_mut().enumerate() {
            if let Some((_, inner)) = self.as_piecewise(value)
                && let Placeholder::Step(own, inner) = &*inner
                && *own == surface
            {
                *value = inner[side].clone();
            }
        }
        if values.iter().all(|value| *value == values[0]) {
            return Ok(values[0].clone());
        }
        self.insert(Placeholder::Step(surface, values))
    }

    /// The piecewise term that is all of `expr`.
    fn as_piecewise(&self, expr: &Expr) -> Option<(usize, Rc<Placeholder>)> {
        self.piecewise_in(expr).pop().filter(|(index, _)| *expr == Symbol::Value(*index).into())
    }

    /// `if(test, then, otherwise)`
    pub fn test(&self, test: &Constraint, then: Expr, otherwise: Expr) -> Result<Expr, String> {
        let holds = [false, test.relation != Relation::Gt, test.relation != Relation::Eq];
        self.step(test.expr.clone(), holds.map(|holds| if holds { then.clone() } else { otherwise.clone() }))
    }

    /// The same kind of term on other arguments.
    pub fn rebuilt(
        &self,
        term: &Placeholder,
        mut map: impl FnMut(&Expr) -> Result<Expr, String>,
    ) -> Result<Expr, String> {
        match term {
            Placeholder::Max(a, b) => self.max(map(a)?, map(b)?),
            Placeholder::Clamp(x, low, high) => self.clamp(map(x)?, low.clone().into(), high.clone().into()),
            Placeholder::Step(surface, [a, b, c]) => self.step(map(surface)?, [map(a)?, map(b)?, map(c)?]),
            other => self.insert(other.clone()),
        }
    }
}
