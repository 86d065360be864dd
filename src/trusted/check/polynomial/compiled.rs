//! What the model says of one location, as polynomials.

use super::algebra::Poly;
use crate::trusted::check::names::jump_name;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Location, Model, explicit};
use crate::trusted::number::Relation;

/// `poly relation 0`.
pub(crate) type Fact = (Poly, Relation);

/// A flow or a jump, with its equations solved for the primed variables.
pub(crate) struct PrimedRelation {
    /// Each `x'`. That is its own column where no equation fixes it.
    pub images: Vec<Poly>,
    /// What else holds.
    pub facts: Vec<Fact>,
}

pub(crate) struct CompiledTransition {
    pub name: String,
    pub target: Location,
    /// Its facts include the guard and the target's invariant.
    pub primed: PrimedRelation,
}

pub(crate) struct CompiledLocation {
    pub invariant: Vec<Fact>,
    /// `None` if no time passes here.
    pub flow: Option<PrimedRelation>,
    /// For each variable, whether it cannot change at any moment.
    pub continuous: Vec<bool>,
    pub transitions: Vec<CompiledTransition>,
    /// The convex pieces of the unsafe set.
    pub unsafe_sets: Vec<Vec<Fact>>,
}

impl CompiledLocation {
    pub fn new(model: &Model, location: &[usize], budget: &Budget) -> Result<Self, Stop> {
        let (composed, facts) =
            (model.compose(location), |constraints: &[Constraint]| facts(model, constraints, budget));
        let transitions = model.jumps(location).map(|jump| {
            budget.spend(30_000)?;
            let mut primed = PrimedRelation::new(facts(&jump.reset)?, &jump.kept, budget)?;
            primed.facts.extend(facts(&jump.guard)?);
            for (poly, relation) in facts(&model.compose(&jump.target).invariant)? {
                primed.facts.extend(usable(poly.substitute(0, &primed.images, budget), relation)?);
            }
            Ok(CompiledTransition { name: jump_name(model, &jump), target: jump.target, primed })
        });
        let flow = PrimedRelation::new(facts(&composed.flow)?, &vec![false; model.dimension()], budget)?;
        Ok(Self {
            invariant: facts(&composed.invariant)?,
            flow: (!composed.urgent).then_some(flow),
            continuous: composed.free.iter().map(|free| !free).collect(),
            transitions: transitions.collect::<Result<_, Stop>>()?,
            unsafe_sets: model.unsafe_in(location).map(facts).collect::<Result<_, _>>()?,
        })
    }
}

impl PrimedRelation {
    /// It solves the facts as multiplied out, where a primed variable may have cancelled.
    fn new(facts: Vec<Fact>, kept: &[bool], budget: &Budget) -> Result<Self, Stop> {
        let dimension = kept.len();
        let constraint =
            |(poly, relation): &Fact| Constraint { expr: poly.expr(dimension), relation: *relation };
        let (images, rest) = explicit(&Vec::from_iter(facts.iter().map(constraint)), kept);
        let images = images
            .iter()
            .map(|image| Poly::expand(image, dimension, budget))
            .collect::<Result<Vec<_>, _>>()?;
        let rest = rest.into_iter().map(|position| &facts[position]);
        let facts =
            rest.filter_map(|fact| usable(fact.0.substitute(dimension, &images, budget), fact.1).transpose());
        Ok(Self { facts: facts.collect::<Result<_, _>>()?, images })
    }
}

/// The constraints that are polynomials within the limits. Assuming less is always sound.
pub(crate) fn facts(model: &Model, constraints: &[Constraint], budget: &Budget) -> Result<Vec<Fact>, Stop> {
    let fact =
        |c: &Constraint| usable(Poly::expand(&c.expr, model.dimension(), budget), c.relation).transpose();
    constraints.iter().filter_map(fact).collect()
}

fn usable(poly: Result<Poly, Stop>, relation: Relation) -> Result<Option<Fact>, Stop> {
    match poly {
        Err(Stop::TooLarge(_) | Stop::Unsupported(_)) => Ok(None),
        other => other.map(|poly| Some((poly, relation))),
    }
}
