//! Taking piecewise terms apart. Each error is the cause, in words.

use std::collections::HashMap;

use super::logic::{self, Union};
use super::placeholder::{Placeholder, Placeholders};
use super::term::pay_for_expr;
use crate::formats::limits::{DISJUNCTS, Expansion};
use crate::trusted::model::{Constraint, Expr, StateSet, Symbol, integer};
use crate::trusted::number::{RationalExt, Relation, one, ratio, zero};

/// A convex bound that takes more steps than this to write out keeps its piecewise terms.
const MAX_CONVEX_STEPS: usize = 2048;

impl Placeholder {
    /// Where it has each of its values. Together the cases cover all states.
    pub fn cases(&self) -> Vec<(Vec<Constraint>, Expr)> {
        let at_least = |a: &Expr, b: &Expr| Constraint::new(a.clone(), Relation::Ge, b.clone());
        match self {
            Self::Max(a, b) => vec![(vec![at_least(a, b)], a.clone()), (vec![at_least(b, a)], b.clone())],
            Self::Clamp(x, low, high) => {
                let (low, high) = (low.clone().into(), high.clone().into());
                let between = vec![at_least(x, &low), at_least(&high, x)];
                vec![(vec![at_least(&low, x)], low), (between, x.clone()), (vec![at_least(x, &high)], high)]
            }
            Self::Step(surface, [below, at, above]) => {
                let case =
                    |expr, relation, value: &Expr| (vec![Constraint { expr, relation }], value.clone());
                let relation = |is_closed| if is_closed { Relation::Ge } else { Relation::Gt };
                let mut cases = vec![
                    case(surface.scaled(&-one()), relation(at == below), below),
                    case(surface.clone(), relation(at == above), above),
                ];
                cases.extend((at != below && at != above).then(|| case(surface.clone(), Relation::Eq, at)));
                cases
            }
            Self::Time | Self::Wave(..) | Self::Timer(..) => Vec::new(),
        }
    }
}

/// `expr` with `values` in place of those variables.
fn replaced(expr: &Expr, values: &[(usize, Expr)], expansion: &Expansion) -> Result<Expr, String> {
    let find = |symbol| values.binary_search_by_key(&symbol, |own| Symbol::Value(own.0)).ok();
    if !expr.mentions(|symbol| find(symbol).is_some()) {
        return Ok(expr.clone());
    }
    let replaced =
        expr.substitute(&|symbol| find(symbol).map_or_else(|| symbol.into(), |at| values[at].1.clone()));
    let replaced = replaced.ok_or("one case of a piecewise term divides by zero")?;
    pay_for_expr(&replaced, expansion).map(|()| replaced)
}

fn with(
    constraint: &Constraint,
    variable: usize,
    value: &Expr,
    expansion: &Expansion,
) -> Result<Constraint, String> {
    Ok(Constraint {
        expr: replaced(&constraint.expr, &[(variable, value.clone())], expansion)?,
        ..*constraint
    })
}

/// Whether a constraint without symbols holds.
fn decided(constraint: &Constraint) -> Option<bool> {
    Some(constraint.relation.holds(constraint.expr.as_constant()?.signum()))
}

/// Constraints that together say the same as one with a piecewise term.
enum Bounds {
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
}

impl Placeholders {
    /// A bound on a maximum is one on all of its arguments, or on any. That needs no cases.
    fn bounds(
        &self,
        constraint: &Constraint,
        variable: usize,
        term: &Placeholder,
        expansion: &Expansion,
    ) -> Result<Option<Bounds>, String> {
        let isolated = constraint.expr.isolate(Symbol::Value(variable));
        let Some((_, is_lower)) = isolated.filter(|_| constraint.relation != Relation::Eq) else {
            return Ok(None);
        };
        let on = |value: &Expr| with(constraint, variable, value, expansion);
        Ok(match term {
            Placeholder::Max(a, b) if is_lower => {
                let mut any = vec![on(a)?, on(b)?];
                any.retain(|own| decided(own) != Some(false));
                Some(match any.len() {
                    _ if any.iter().any(|own| decided(own).is_some()) => Bounds::All(Vec::new()),
                    1 => Bounds::All(any),
                    _ => Bounds::Any(any),
                })
            }
            Placeholder::Max(a, b) => Some(Bounds::All(vec![on(a)?, on(b)?])),
            Placeholder::Clamp(x, low, high) => {
                let nested = self.min(self.max(x.clone(), low.clone().into())?, high.clone().into())?;
                Some(Bounds::All(vec![on(&nested)?]))
            }
            _ => None,
        })
    }

    /// The states that meet a constraint. Its piecewise terms go if the result is one set, as with
    /// `abs(d) <= 1`, and also if they speak of primed variables, which no switch can follow.
    pub(super) fn atom(&self, constraint: Constraint, expansion: &Expansion) -> Result<Union, String> {
        if self.piecewise_in(&constraint.expr).is_empty() {
            return Ok(logic::atom(constraint));
        }
        let (mut convex, mut waiting) = (logic::truth(true), vec![constraint.clone()]);
        for _ in 0..MAX_CONVEX_STEPS {
            let Some(next) = waiting.pop() else { return Ok(convex) };
            match self.piecewise_in(&next.expr).pop() {
                None => convex = logic::both(convex, logic::atom(next), expansion)?,
                Some((variable, term)) => match self.bounds(&next, variable, &term, expansion)? {
                    Some(Bounds::All(parts)) => waiting.extend(parts),
                    _ => break,
                },
            }
        }
        let has_prime = self.hides_prime(&constraint.expr);
        if has_prime { self.split(logic::atom(constraint), expansion) } else { Ok(logic::atom(constraint)) }
    }

    /// The same states, without piecewise terms. On a discontinuity a term has its own value only.
    pub(in crate::formats) fn split(&self, union: Union, expansion: &Expansion) -> Result<Union, String> {
        if self.is_empty() {
            return Ok(union);
        }
        let mut found = Vec::new();
        // Each set so far, with the constraints that are still to be looked at, from the last.
        let begin = |set: StateSet| {
            (StateSet { constraints: Vec::new(), ..set }, Vec::from_iter(set.constraints.into_iter().rev()))
        };
        let mut waiting = Vec::from_iter(union.into_iter().rev().map(begin));
        while let Some((mut set, mut rest)) = waiting.pop() {
            let Some(next) = rest.pop() else {
                found.push(set);
                DISJUNCTS.check(found.len())?;
                continue;
            };
            let Some((variable, term)) = self.piecewise_in(&next.expr).pop() else {
                match decided(&next) {
                    Some(false) => continue,
                    Some(true) => {}
                    None => set.constraints.push(next),
                }
                waiting.push((set, rest));
                continue;
            };
            let mut alternatives = Vec::new();
            match self.bounds(&next, variable, &term, expansion)? {
                Some(Bounds::All(parts)) => alternatives.push([rest, parts].concat()),
                Some(Bounds::Any(parts)) => {
                    alternatives.extend(parts.into_iter().map(|own| [&rest[..], &[own]].concat()))
                }
                None => {
                    for (conditions, value) in term.cases() {
                        let all =
                            rest.iter().chain([&next]).map(|own| with(own, variable, &value, expansion));
                        alternatives.push([all.collect::<Result<_, _>>()?, conditions].concat());
                    }
                }
            }
            for rest in alternatives.into_iter().rev() {
                expansion.charge(1 + set.constraints.len() + rest.len())?;
                waiting.push((set.clone(), rest));
            }
        }
        Ok(found)
    }

    /// For a flow or an invariant: the same expression, in which discontinuous terms are only scaled
    /// and added. So `sign(v)*x` is affine in each piece, and a value between the two sides of a
    /// term gives a value between the two sides of the whole.
    pub(in crate::formats) fn lifted(&self, expr: &Expr, expansion: &Expansion) -> Result<Expr, String> {
        self.lift(expr, 0, expansion)
    }

    fn lift(&self, expr: &Expr, depth: usize, expansion: &Expansion) -> Result<Expr, String> {
        if !self.has_step(expr) {
            return Ok(expr.clone());
        }
        expansion.charge(1)?;
        crate::formats::limits::NESTING.check(depth)?;
        let lift = |part: &Expr| self.lift(part, depth + 1, expansion);
        match expr {
            Expr::Sum(parts) => Ok(Expr::sum(parts.iter().map(lift).collect::<Result<Vec<_>, _>>()?)),
            Expr::Linear(_) => {
                let terms = self.piecewise_in(expr).into_iter().map(|(variable, term)| {
                    let whole = Symbol::Value(variable).into();
                    let value = match &*term {
                        Placeholder::Step(surface, [a, b, c]) if !self.has_step(surface) => {
                            self.on_sign(surface, [lift(a)?, lift(b)?, lift(c)?])?
                        }
                        _ if self.has_step(&whole) => lift(&self.outermost(&whole, expansion)?)?,
                        _ => whole,
                    };
                    Ok((variable, value))
                });
                replaced(expr, &terms.collect::<Result<Vec<_>, String>>()?, expansion)
            }
            _ => lift(&self.outermost(expr, expansion)?),
        }
    }

    /// A term with an affine jump is a multiple of one with a standard jump, which is 1 for a constant.
    /// So terms whose jumps are proportional slide as one.
    fn on_sign(&self, surface: &Expr, values: [Expr; 3]) -> Result<Expr, String> {
        let [below, at, above] = &values;
        let (jump, part) = (above.minus(below), at.minus(below));
        let lead = |own: &Expr| {
            own.as_linear().map(|own| own.terms().first().map_or(&own.constant, |term| &term.1).clone())
        };
        // The result reads each side's value on the other side too.
        let is_defined = jump.as_constant().is_some() || values.iter().all(|own| self.is_total(own));
        if let Some(size) = lead(&jump).filter(|size| is_defined && !size.is_zero())
            && let Some(share) = lead(&part).map(|own| own / &size)
            && (zero()..=one()).contains(&share)
            && part == jump.scaled(&share)
        {
            let (unit, half) = (jump.scaled(&(one() / &size)), ratio(1, 2));
            let sign = self.step(surface.clone(), [unit.scaled(&-one()), integer(0), unit])?;
            return Ok(Expr::sum([below.clone(), jump.scaled(&half), sign.scaled(&(size * half))]));
        }
        self.step(surface.clone(), values)
    }

    /// `expr` as one step, on the continuous surface of a step that it has.
    fn outermost(&self, expr: &Expr, expansion: &Expansion) -> Result<Expr, String> {
        let mut inside = expr.clone();
        let surface = loop {
            let is_broken = |own: &&Expr| self.has_step(own);
            let mut terms = self.piecewise_in(&inside).into_iter();
            let Some((_, term)) = terms.find(|own| is_broken(&&Symbol::Value(own.0).into())) else {
                return Ok(expr.clone());
            };
            match (&*term, term.arguments().into_iter().find(is_broken)) {
                (Placeholder::Step(surface, _), _) if !is_broken(&surface) => break surface.clone(),
                (_, argument) => inside = argument.cloned().unwrap_or(integer(0)),
            }
        };
        let on = |side| self.on_side(expr, &surface, side, &mut HashMap::new(), expansion);
        let values = [on(0)?, on(1)?, on(2)?];
        self.step(surface, values)
    }

    /// `expr` on one side of `surface`, or on it.
    fn on_side(
        &self,
        expr: &Expr,
        surface: &Expr,
        side: usize,
        known: &mut HashMap<usize, Expr>,
        expansion: &Expansion,
    ) -> Result<Expr, String> {
        let mut values = Vec::new();
        for (variable, term) in self.piecewise_in(expr) {
            if !known.contains_key(&variable) {
                expansion.charge(1)?;
                let mut inner = |own: &Expr| self.on_side(own, surface, side, known, expansion);
                let value = match &*term {
                    Placeholder::Step(own, values) if own == surface => inner(&values[side])?,
                    other => self.rebuilt(other, inner)?,
                };
                known.insert(variable, value);
            }
            values.push((variable, known[&variable].clone()));
        }
        replaced(expr, &values, expansion)
    }
}
