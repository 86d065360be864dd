//! Simpler models that have every run of a given one. What is proved of them holds of it.

use std::collections::HashMap;
use std::sync::Arc;

use malachite_base::num::logic::traits::SignificantBits;

use super::expr::{Constraint, Expr, Symbol, primed_variables};
use super::{Assumption, Model, Role, StateSet};
use crate::trusted::number::{Rational, Relation, zero};

/// A constraint is not rewritten if a number in it could come to about this many bits.
const MAX_BITS: u64 = 1 << 18;

/// The bits that a number could have if all of `expr` were folded, with symbols of `bits` each.
fn folded_bits(expr: &Expr, bits: u64) -> u64 {
    let parts = expr.parts().iter().map(|part| folded_bits(part, bits)).fold(0, u64::saturating_add);
    match expr {
        Expr::Linear(linear) => {
            linear.terms().iter().map(|term| term.1.significant_bits() + bits).sum::<u64>()
                + linear.constant.significant_bits()
        }
        Expr::Power(_, exponent) => parts.saturating_mul(u64::from(*exponent)),
        _ => parts,
    }
}

impl Model {
    /// The one value of a variable that never changes and that every initial set pins by an equation.
    pub(crate) fn pinned_value(&self, variable: usize) -> Option<Rational> {
        let solve = |constraints: &[Constraint], symbol: Symbol| {
            let equations = constraints.iter().filter(|constraint| constraint.relation == Relation::Eq);
            equations.filter_map(|equation| equation.expr.as_linear()).find_map(|linear| {
                match linear.terms() {
                    [(own, weight)] if *own == symbol => Some(-&linear.constant / weight),
                    _ => None,
                }
            })
        };
        let mut values = self.initial.iter().map(|set| solve(&set.constraints, Symbol::Value(variable)));
        let value = values.next()?.filter(|first| values.all(|other| other.as_ref() == Some(first)))?;
        let is_constant = match self.variables.get(variable)?.role {
            Role::Parameter => true,
            Role::State => {
                let primed = Symbol::Primed(variable);
                let mut resets = self.components.iter().flat_map(|c| &c.transitions).flat_map(|t| &t.reset);
                self.components.iter().any(|component| {
                    component.locations.iter().all(|l| l.urgent || solve(&l.flow, primed) == Some(zero()))
                }) && !resets.any(|reset| reset.expr.mentions(|symbol| symbol == primed))
            }
            _ => false,
        };
        is_constant.then_some(value)
    }

    /// The same runs, with these variables read as the numbers to which they are pinned.
    pub(crate) fn pinned(&self, variables: &[usize]) -> Option<Self> {
        let values = variables.iter().map(|v| Some((Symbol::Value(*v), Expr::from(self.pinned_value(*v)?))));
        let values: HashMap<_, _> = values.collect::<Option<_>>()?;
        let bits = values.values().map(|value| folded_bits(value, 0)).max().unwrap_or(0);
        let rewrite = |constraint: &Constraint| {
            if constraint.expr.as_linear().is_none() && folded_bits(&constraint.expr, bits) > MAX_BITS {
                return Some(constraint.clone());
            }
            // The equations that pin them stay.
            if constraint.relation == Relation::Eq
                && constraint.expr.as_linear().is_some_and(|own| own.terms().len() == 1)
            {
                return Some(constraint.clone());
            }
            let expr = constraint.expr.substitute(&|s| values.get(&s).cloned().unwrap_or_else(|| s.into()));
            Some(expr.map_or_else(|| constraint.clone(), |expr| Constraint { expr, ..*constraint }))
        };
        self.rewritten(&Vec::from_iter(0..self.dimension()), rewrite)
    }

    /// The model over the `kept` variables, which must be increasing. Constraints on the others are
    /// left out, which only allows more runs. Without the clock there is no horizon.
    pub(crate) fn projected(&self, kept: &[usize]) -> Option<Self> {
        let is_list = kept.is_sorted_by(|a, b| a < b) && kept.iter().all(|v| *v < self.dimension());
        is_list.then(|| self.rewritten(kept, |c| c.renamed(|variable| kept.binary_search(&variable).ok())))?
    }

    /// The model with its runs of any duration.
    pub(crate) fn without_horizon(&self) -> Self {
        // No constraint of a component mentions the clock.
        let is_timeless =
            |c: &&Constraint| !c.expr.mentions(|symbol| Some(symbol) == self.clock().map(Symbol::Value));
        let assumed =
            self.rewritten_lemmas(|constraints| constraints.iter().filter(is_timeless).cloned().collect());
        Self { assumed, ..self.clone().with_horizon(None) }
    }

    fn rewritten_lemmas(&self, rewrite: impl Fn(&[Constraint]) -> Vec<Constraint>) -> Vec<Arc<Assumption>> {
        let lemma = |old: &Arc<Assumption>| Assumption {
            listed: old.listed.iter().map(|(location, own)| (location.clone(), rewrite(own))).collect(),
            elsewhere: old.elsewhere.as_deref().map(&rewrite),
        };
        self.assumed.iter().map(lemma).map(Arc::new).collect()
    }

    /// `None` if a reset would stop assigning a kept variable, since a jump would then hold it fixed.
    fn rewritten(&self, kept: &[usize], rewrite: impl Fn(&Constraint) -> Option<Constraint>) -> Option<Self> {
        let all = |constraints: &[Constraint]| Vec::from_iter(constraints.iter().filter_map(&rewrite));
        let renamed = |variables: &[usize]| {
            Vec::from_iter(variables.iter().filter_map(|variable| kept.binary_search(variable).ok()))
        };
        let sets = |sets: &[StateSet]| {
            let set = |old: &StateSet| StateSet {
                locations: old.locations.clone(),
                constraints: all(&old.constraints),
            };
            Vec::from_iter(sets.iter().map(set))
        };
        let mut components = self.components.to_vec();
        for component in &mut components {
            component.controls = renamed(&component.controls);
            for location in &mut component.locations {
                (location.invariant, location.flow) = (all(&location.invariant), all(&location.flow));
            }
            for transition in &mut component.transitions {
                let assigned = renamed(&primed_variables(&transition.reset));
                transition.guard.iter_mut().for_each(|guard| *guard = all(guard));
                transition.reset = all(&transition.reset);
                (primed_variables(&transition.reset) == assigned).then_some(())?;
            }
        }
        Some(Self {
            variables: kept.iter().map(|variable| self.variables[*variable].clone()).collect(),
            labels: self.labels.clone(),
            components: components.into(),
            initial: sets(&self.initial),
            unsafe_states: self.unsafe_states.as_deref().map(sets),
            horizon: self.horizon.clone().filter(|_| self.clock() == kept.last().copied()),
            jump_limit: self.jump_limit,
            assumed: self.rewritten_lemmas(all),
        })
    }
}
