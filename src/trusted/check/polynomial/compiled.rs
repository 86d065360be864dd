//! What the model says of one location.

use super::algebra::Poly;
use super::premises::{Condition, Premises};
use super::recast::{Recast, usable};
use crate::trusted::check::names::jump_name;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Location, Symbol, explicit, integer};

/// A flow or a jump, with its equations solved for the primed variables.
pub(crate) struct PrimedRelation {
    /// Each `x'`. That is its own column where no equation fixes it.
    pub images: Vec<Poly>,
    /// The same as written, without the auxiliary variables.
    pub written: Vec<Expr>,
    /// What else holds.
    pub premises: Premises,
}

pub(crate) struct CompiledTransition {
    pub name: String,
    pub target: Location,
    /// Its premises include the guard and the target's invariant.
    pub primed: PrimedRelation,
}

pub(crate) struct CompiledLocation {
    pub invariant: Premises,
    /// `None` if no time passes here.
    pub flow: Option<PrimedRelation>,
    /// For each variable of the model, whether it cannot change at any moment.
    pub continuous: Vec<bool>,
    pub transitions: Vec<CompiledTransition>,
    /// The convex pieces of the unsafe set.
    pub unsafe_sets: Vec<Premises>,
}

impl CompiledLocation {
    pub fn new(recast: &Recast, location: &[usize], budget: &Budget) -> Result<Self, Stop> {
        let (model, premises) =
            (recast.model, |constraints: &[Constraint]| recast.premises(constraints, budget));
        let (composed, count) = (model.compose(location), model.dimension());
        let transitions = model.jumps(location).map(|jump| {
            budget.spend(30_000)?;
            let mut primed = PrimedRelation::new(recast, &jump.reset, &jump.kept, budget)?;
            for (column, (function, argument)) in (count..).zip(&recast.auxiliaries) {
                let argument = usable(argument.substitute(0, &primed.images, budget))?;
                if let Some(image) = argument.and_then(|own| recast.apply(*function, &own)) {
                    primed.images[column] = image;
                }
            }
            let entered = primed.before(&premises(&model.compose(&jump.target).invariant)?, budget)?;
            primed.premises = primed.premises.and(&premises(&jump.guard)?).and(&entered);
            Ok(CompiledTransition { name: jump_name(model, &jump), target: jump.target, primed })
        });
        let mut flow = PrimedRelation::new(recast, &composed.flow, &vec![false; count], budget)?;
        for column in count..recast.dimension() {
            if let Some(rate) = usable(recast.rate(column, &flow.images, budget))? {
                flow.images[column] = rate;
            }
        }
        Ok(Self {
            invariant: premises(&composed.invariant)?,
            flow: (!composed.urgent).then_some(flow),
            continuous: composed.free.iter().map(|free| !free).collect(),
            transitions: transitions.collect::<Result<_, Stop>>()?,
            unsafe_sets: model.unsafe_in(location).map(premises).collect::<Result<_, _>>()?,
        })
    }
}

impl PrimedRelation {
    /// The jump that changes nothing, from some initial states.
    pub fn start(
        recast: &Recast,
        location: &[usize],
        states: &[Constraint],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        Ok(Self {
            images: (0..recast.dimension()).map(Poly::column).collect(),
            written: recast.meanings[..recast.model.dimension()].to_vec(),
            premises: recast
                .premises(&[states, &recast.model.compose(location).invariant].concat(), budget)?,
        })
    }

    fn new(
        recast: &Recast,
        constraints: &[Constraint],
        kept: &[bool],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let (written, rest) = explicit(constraints, kept);
        let solved = |symbol| if let Symbol::Primed(i) = symbol { written[i].clone() } else { symbol.into() };
        let rest = rest.into_iter().map(|position| &constraints[position]);
        let rest = rest.filter_map(|c| Some(Constraint { expr: c.expr.substitute(&solved)?, ..*c }));
        let mut premises = Premises { written: rest.collect(), ..Premises::default() };

        // The facts are solved as multiplied out, where a primed variable may have cancelled.
        let (facts, dimension) = (recast.premises(constraints, budget)?.facts, recast.dimension());
        let symbols = (0..dimension).map(Symbol::Value).chain((0..dimension).map(Symbol::Primed));
        let leaves = Vec::from_iter(symbols.map(Expr::from));
        let expanded =
            facts.iter().map(|fact| Constraint { expr: fact.0.factored(&leaves), relation: fact.1 });
        let kept = [kept, &vec![false; recast.auxiliaries.len()]].concat();
        let (images, rest) = explicit(&Vec::from_iter(expanded), &kept);
        let images =
            images.iter().map(|image| recast.expand(image, budget)).collect::<Result<Vec<_>, _>>()?;
        for (poly, relation) in rest.into_iter().map(|position| &facts[position]) {
            premises
                .facts
                .extend(usable(poly.substitute(dimension, &images, budget))?.map(|own| (own, *relation)));
        }
        Ok(Self { images, written, premises })
    }

    fn after(&self, expr: &Expr) -> Option<Expr> {
        expr.substitute(&|symbol| self.written[symbol.column(0)].clone())
    }

    /// What holds before a jump if `premises` hold after it.
    fn before(&self, premises: &Premises, budget: &Budget) -> Result<Premises, Stop> {
        let written =
            premises.written.iter().filter_map(|c| Some(Constraint { expr: self.after(&c.expr)?, ..*c }));
        let mut own = Premises { written: written.collect(), ..Premises::default() };
        for (poly, relation) in &premises.facts {
            own.facts.extend(usable(poly.substitute(0, &self.images, budget))?.map(|poly| (poly, *relation)));
        }
        Ok(own)
    }

    /// That `condition` holds after a jump. It fails if it would divide by zero.
    pub fn image(&self, condition: &Condition, budget: &Budget) -> Result<Condition, Stop> {
        let expr = self.after(&condition.expr).unwrap_or_else(|| integer(-1));
        Ok(Condition { poly: condition.poly.substitute(0, &self.images, budget)?, expr, ..*condition })
    }

    /// The same relation for the function's derivative along a flow.
    pub fn derivative(&self, condition: &Condition, budget: &Budget) -> Result<Condition, Stop> {
        let expr = condition.expr.derivative(&|symbol| Some(self.written[symbol.column(0)].clone()));
        let poly = condition.poly.derivative(&self.images, budget)?;
        Ok(Condition { poly, expr: expr.unwrap_or_else(|| integer(0)), ..*condition })
    }
}
