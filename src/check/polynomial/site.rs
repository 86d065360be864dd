//! What the model says of one place, as polynomials.

use num_rational::BigRational;
use num_traits::One;

use super::algebra::Poly;
use crate::check::jump_name;
use crate::exact::Relation;
use crate::limits::{Budget, Stop};
use crate::model::{Constraint, Model, Place};

/// `poly relation 0`.
pub(crate) type Fact = (Poly, Relation);

/// A flow or a jump, with its equations solved for the primed variables.
pub(crate) struct Law {
    /// Each `x'`. That is its own column where no equation fixes it.
    pub images: Vec<Poly>,
    /// What else holds.
    pub facts: Vec<Fact>,
}

pub(crate) struct Departure {
    pub name: String,
    pub target: Place,
    /// Its facts include the guard and the target's invariant.
    pub law: Law,
}

pub(crate) struct Site {
    pub invariant: Vec<Fact>,
    /// `None` if no time passes here.
    pub flow: Option<Law>,
    /// For each variable, whether it cannot change at any moment.
    pub continuous: Vec<bool>,
    pub departures: Vec<Departure>,
    /// The convex pieces of the unsafe set.
    pub hazards: Vec<Vec<Fact>>,
}

impl Site {
    pub fn new(model: &Model, place: &[usize], budget: &Budget) -> Result<Self, Stop> {
        let (mode, facts) =
            (model.mode(place), |constraints: &[Constraint]| facts(model, constraints, budget));
        let departures = model.jumps(place).map(|jump| {
            budget.check()?;
            let mut law = Law::new(facts(&jump.reset)?, &jump.kept, budget)?;
            law.facts.extend(facts(&jump.guard)?);
            for (poly, relation) in facts(&model.mode(&jump.target).invariant)? {
                law.facts.extend(usable(poly.substitute(0, &law.images, budget), relation)?);
            }
            Ok(Departure { name: jump_name(model, &jump), target: jump.target, law })
        });
        let flow = Law::new(facts(&mode.flow)?, &vec![false; model.dimension()], budget)?;
        Ok(Self {
            invariant: facts(&mode.invariant)?,
            flow: (!mode.urgent).then_some(flow),
            continuous: mode.free.iter().map(|free| !free).collect(),
            departures: departures.collect::<Result<_, Stop>>()?,
            hazards: model.unsafe_in(place).map(facts).collect::<Result<_, _>>()?,
        })
    }
}

impl Law {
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
