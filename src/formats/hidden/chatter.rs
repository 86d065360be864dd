//! The piecewise terms whose borders a solution may cross infinitely often in a finite time.
//!
//! A run switches finitely often, so it cannot follow a solution that spirals into or out of a point.
//! Three kinds of term have no such solution, other than limits of runs: one that keeps the flow
//! Lipschitz, one that does not move its own surface, and one that drives its surface directly and
//! alone. The last is a relay of relative degree one. Every other term is taken to chatter.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::hull::ranges;
use crate::formats::formula::{Placeholder, Placeholders};
use crate::formats::free::without_flow;
use crate::formats::limits::Expansion;
use crate::trusted::model::{Constraint, Expr, Function, Model, Symbol, primed_variables};
use crate::trusted::number::{RationalExt, Relation};

type Variables = BTreeSet<usize>;

/// A constraint of a location, as one set of variables acting on another.
struct Dependency<'a> {
    component: usize,
    location: usize,
    /// Set if it gives one rate. Any other constraint ties variables in a way that may pass a jump on at once.
    flow: Option<&'a Constraint>,
    reads: Variables,
    /// Those of them under a root or a logarithm, where the flow need not be Lipschitz.
    steep: Variables,
    writes: Vec<usize>,
}

fn steep(expr: &Expr, all: &Placeholders, expansion: &Expansion) -> Result<Variables, String> {
    fn arguments(expr: &Expr) -> Vec<&Expr> {
        match expr {
            Expr::Apply(Function::Sqrt | Function::Log, argument) => vec![argument],
            _ => expr.parts().iter().flat_map(arguments).collect(),
        }
    }
    let terms = Vec::from_iter(all.reads(expr, expansion)?.into_iter().filter_map(|own| all.get(own)));
    let exprs = terms.iter().flat_map(|term| term.arguments()).chain([expr]).flat_map(arguments);
    exprs.map(|own| all.reads(own, expansion)).try_fold(Variables::new(), |found, own| Ok(&found | &own?))
}

/// The variables that act on a flow, and that no equation gives a rate. An invariant may force them.
fn loose(model: &Model, all: &Placeholders, expansion: &Expansion) -> Result<Vec<usize>, String> {
    let (lacking, mut found) = (without_flow(all.first, &model.components), Variables::new());
    for flow in model.flows() {
        found.extend(
            all.reads(&flow.expr, expansion)?.into_iter().filter(|own| lacking.get(*own) == Some(&true)),
        );
        if flow.relation != Relation::Eq || flow.solved_for_primed().is_none() {
            found.extend(primed_variables([flow]));
        }
    }
    Ok(found.into_iter().collect())
}

fn dependencies<'a>(
    model: &'a Model,
    all: &Placeholders,
    expansion: &Expansion,
) -> Result<Vec<Dependency<'a>>, String> {
    let (loose, mut found) = (loose(model, all, expansion)?, Vec::new());
    for (component, own) in model.components.iter().enumerate() {
        for (location, own) in own.locations.iter().enumerate() {
            let flows = own.flow.iter().map(|c| (c, primed_variables([c]), c.solved_for_primed().map(|_| c)));
            for (constraint, writes, flow) in
                flows.chain(own.invariant.iter().map(|c| (c, loose.clone(), None)))
            {
                expansion.charge(writes.len())?;
                let (reads, steep) =
                    (all.reads(&constraint.expr, expansion)?, steep(&constraint.expr, all, expansion)?);
                found.extend((!writes.is_empty()).then_some(Dependency {
                    component,
                    location,
                    flow,
                    reads,
                    steep,
                    writes,
                }));
            }
        }
    }
    Ok(found)
}

/// The discontinuous terms on one surface.
struct Relay<'a> {
    surface: &'a Expr,
    terms: &'a Variables,
    /// What the surface depends on.
    reads: Variables,
    /// The constraints that have one of the terms.
    direct: Vec<&'a Dependency<'a>>,
}

impl Relay<'_> {
    /// All that the terms may affect while time passes.
    fn affected(&self, dependencies: &[Dependency], expansion: &Expansion) -> Result<Variables, String> {
        let (mut found, mut known) = (self.terms.clone(), 0);
        while std::mem::replace(&mut known, found.len()) < found.len() {
            expansion.charge(dependencies.len())?;
            for own in dependencies {
                if !own.reads.is_disjoint(&found) {
                    found.extend(&own.writes);
                }
            }
        }
        Ok(found)
    }

    /// Whether the rate of the surface jumps wherever any rate of one location does.
    fn has_degree_one(
        &self,
        direct: &[&Dependency],
        all: &Placeholders,
        expansion: &Expansion,
    ) -> Option<bool> {
        let (gradient, mut rates) = (self.surface.gradient(), Vec::new());
        let nested = all.piecewise_in(self.surface).into_iter().map(|own| Expr::from(Symbol::Value(own.0)));
        let nested = all.reads(&Expr::sum(nested), expansion).ok()?;
        for own in direct {
            let (variable, rate, _) = own.flow?.solved_for_primed().filter(|own| !nested.contains(&own.0))?;
            let slope = gradient.iter().find(|own| own.0 == Symbol::Value(variable));
            rates.push((variable, slope.map_or(Some(0u8.into()), |own| own.1.as_constant().cloned())?, rate));
        }
        if rates.iter().all(|own| own.0 == rates[0].0) {
            return Some(!rates[0].1.is_zero());
        }
        let jumps = rates.iter().map(|own| self.jump(&own.2, all, expansion)).collect::<Option<Vec<_>>>()?;
        let gain = Expr::sum(rates.iter().zip(&jumps).map(|(own, jump)| jump.scaled(&own.1)));
        let Some((symbol, weight)) = gain.as_linear()?.terms().first() else {
            return Some(!gain.as_constant()?.is_zero());
        };
        let is_multiple = |jump: &Expr| {
            let own = jump.as_linear()?.terms().iter().find(|term| term.0 == *symbol)?;
            Some(gain.scaled(&(&own.1 / weight)) == *jump)
        };
        Some(jumps.iter().all(|jump| is_multiple(jump) == Some(true)))
    }

    /// How much `rate` jumps across the surface, unless a term is inside another.
    fn jump(&self, rate: &Expr, all: &Placeholders, expansion: &Expansion) -> Option<Expr> {
        let summands = if let Expr::Sum(parts) = rate { &parts[..] } else { std::slice::from_ref(rate) };
        let has_term = |part: &Expr| all.reads(part, expansion).is_ok_and(|own| !own.is_disjoint(self.terms));
        let own = Expr::sum(summands.iter().filter(|part| has_term(part)).cloned());
        let on_side = |side: usize| {
            let value = |symbol: Symbol| match all.get(symbol.column(0)).as_deref() {
                Some(Placeholder::Step(surface, values)) if surface == self.surface => values[side].clone(),
                _ => symbol.into(),
            };
            own.substitute(&value).filter(|found| !has_term(found))
        };
        Some(on_side(2)?.minus(&on_side(0)?))
    }
}

/// The variables of the terms that may chatter.
pub(super) fn terms(model: &Model, all: &Placeholders, expansion: &Expansion) -> Result<Variables, String> {
    let (dependencies, mut terms) =
        (dependencies(model, all, expansion)?, IndexMap::<Expr, Variables>::new());
    for variable in dependencies.iter().flat_map(|own| &own.reads) {
        if let Some(Placeholder::Step(surface, values)) = all.get(*variable).as_deref()
            && !(values.iter().all(Expr::is_polynomial) && ranges(surface, values).is_empty())
        {
            terms.entry(surface.clone()).or_default().insert(*variable);
        }
    }
    let mut relays = Vec::new();
    for (surface, terms) in &terms {
        expansion.charge(dependencies.len() + relays.len())?;
        let direct = dependencies.iter().filter(|own| !own.reads.is_disjoint(terms)).collect();
        relays.push(Relay { surface, terms, reads: all.reads(surface, expansion)?, direct });
    }
    let mut found = Variables::from_iter(dependencies.iter().flat_map(|own| &own.steep).copied());
    for relay in &relays {
        let affected = relay.affected(&dependencies, expansion)?;
        let is_moved = |other: &Relay| !other.reads.is_disjoint(&affected);
        let interferes = |other: &Relay| {
            let mut written = other.direct.iter().flat_map(|own| &own.writes).chain(other.terms);
            other.surface != relay.surface && is_moved(other) && written.any(|v| relay.reads.contains(v))
        };
        let is_simple = |direct: &[&Dependency]| {
            direct[0].component == relay.direct[0].component
                && relay.has_degree_one(direct, all, expansion) == Some(true)
        };
        let mut locations =
            relay.direct.chunk_by(|a, b| (a.component, a.location) == (b.component, b.location));
        let is_tied = |own: &Dependency| {
            !if own.flow.is_some() { &own.steep } else { &own.reads }.is_disjoint(&affected)
        };
        if is_moved(relay)
            && (dependencies.iter().any(is_tied)
                || relays.iter().any(interferes)
                || !locations.all(is_simple))
        {
            found.extend(relay.terms);
        }
    }
    // A limit that was passed may have been taken for an answer.
    expansion.charge(1).map(|()| found)
}
