//! What the model says of one location, as polynomials.

use num_rational::BigRational;
use num_traits::One;

use super::algebra::Poly;
use crate::trusted::check::names::jump_name;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Location, Model};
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
            budget.check()?;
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
    fn new(mut facts: Vec<Fact>, kept: &[bool], budget: &Budget) -> Result<Self, Stop> {
        let dimension = kept.len();
        let unsolved = |variable: usize| Poly::column(dimension + variable);
        let mut images: Vec<_> =
            (0..dimension).map(|i| if kept[i] { Poly::column(i) } else { unsolved(i) }).collect();
        let mut rest = Vec::new();
        for (poly, relation) in facts.drain(..) {
            // An equation `a x' + p = 0`, where `p` has only values, gives `x' = x' - poly / a`.
            let primed: Vec<_> = poly.columns().filter(|column| *column >= dimension).collect();
            match (&primed[..], poly.0.get(&primed), relation) {
                (&[column], Some(weight), Relation::Eq)
                    if images[column - dimension] == Poly::column(column) =>
                {
                    let scale = Poly::term(Vec::new(), -BigRational::one() / weight);
                    images[column - dimension] = Poly::column(column).plus(poly.times(&scale, budget)?);
                }
                _ => rest.push((poly, relation)),
            }
        }
        for (poly, relation) in rest {
            facts.extend(usable(poly.substitute(dimension, &images, budget), relation)?);
        }
        Ok(Self { images, facts })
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
