//! From polynomial constraints to a certificate for those among them that can be proved.

use indexmap::{IndexMap, IndexSet};

use super::elapse::{import, import_facts};
use crate::math::Polynomial;
use crate::math::sos::{Fact, Sum, nonnegative_modulo, refute};
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::check::polynomial::obligations::{Obligation, Subject, each_obligation};
use crate::trusted::check::polynomial::proof::{Algebraic, Conjunction, Identity, Product, Terms};
use crate::trusted::check::{LocationName, Rejection};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Location, Model};
use crate::trusted::number::{Number, Relation, one};

/// An invariant with its proof.
pub(crate) struct Proved {
    pub map: IndexMap<Location, Vec<Fact>>,
    pub proof: Algebraic,
    /// The pieces of the unsafe set that it is not shown to miss.
    pub open: Vec<(Location, usize)>,
}

/// Drops each constraint that has no proof, and adds each location that is not shown to be
/// unreachable, until the rest is inductive. `model` has no horizon.
pub(crate) fn certify_polynomials(
    model: &Model,
    mut map: IndexMap<Location, Vec<Fact>>,
    budget: &Budget,
) -> Result<Proved, Stop> {
    loop {
        let locations = map.iter().map(|(location, facts)| Conjunction {
            location: LocationName::of(model, location),
            constraints: facts.iter().map(|fact| formula(model, fact)).collect(),
            proofs: Vec::new(),
        });
        let bare = Algebraic { locations: locations.collect(), initial: Vec::new() };
        let (mut proof, mut open, mut failed) = (bare.clone(), Vec::new(), IndexSet::new());
        let visited = each_obligation(model, &bare, budget, &mut |obligation, owner, _| {
            let identity = discharge(model, obligation, budget)?;
            match (&identity, obligation.subject) {
                (Some(_), _) => {}
                (None, Subject::UnsafeSet(location, piece)) => open.push((location.clone(), piece)),
                (None, Subject::Constraint(location, position)) => {
                    _ = failed.insert((location.clone(), Some(position)))
                }
                (None, Subject::Unreachable(location)) => _ = failed.insert((location.clone(), None)),
            }
            let proofs = owner.map_or(&mut proof.initial, |owner| &mut proof.locations[owner].proofs);
            proofs.push(identity.unwrap_or_default());
            Ok(())
        });
        visited.map_err(Rejection::into_stop)?;
        if failed.is_empty() {
            return Ok(Proved { map, proof, open });
        }
        failed.sort_unstable();
        for (location, position) in failed.into_iter().rev() {
            let facts = map.entry(location).or_default();
            position.map(|position| facts.remove(position));
        }
    }
}

fn discharge(model: &Model, obligation: &Obligation, budget: &Budget) -> Result<Option<Identity>, Stop> {
    let mut facts = import_facts(obligation.facts);
    match obligation.goal {
        Some((goal, Relation::Gt)) => facts.push(Fact { polynomial: -&import(goal), relation: Relation::Ge }),
        Some((goal, _)) => {
            let drift: Vec<_> = obligation.drift.iter().map(import).collect();
            let variables: Vec<_> =
                (0..obligation.continuous.len()).filter(|i| obligation.continuous[*i]).collect();
            if let Some((mut sum, cofactors)) =
                nonnegative_modulo(&facts, &import(goal), &drift, &variables, budget)?
            {
                sum.products.push(crate::math::sos::Product {
                    weight: one(),
                    root: one().into(),
                    facts: vec![facts.len()],
                });
                return Ok(Some(identity(model, sum, &cofactors)));
            }
        }
        None => {}
    }
    Ok(refute(&facts, budget)?.map(|sum| identity(model, sum, &[])))
}

fn identity(model: &Model, sum: Sum, cofactors: &[Polynomial]) -> Identity {
    let products = sum.products.into_iter().map(|crate::math::sos::Product { weight, root, facts }| {
        Product { weight: Number(weight), facts, square: (root != one().into()).then(|| terms(model, &root)) }
    });
    Identity {
        cofactors: cofactors.iter().map(|cofactor| terms(model, cofactor)).collect(),
        products: products.collect(),
        multiples: sum.multiples.iter().map(|(fact, factor)| (*fact, terms(model, factor))).collect(),
    }
}

fn formula(model: &Model, Fact { polynomial, relation }: &Fact) -> Formula {
    let terms = terms(model, &polynomial.filtered(|monomial| monomial.degree() > 0));
    Formula { terms, constant: Number(polynomial.constant()), relation: *relation }
}

fn terms(model: &Model, polynomial: &Polynomial) -> Terms {
    let symbol = |column: usize| match column.checked_sub(model.dimension()) {
        Some(variable) => format!("{}'", model.variables[variable].name),
        None => model.variables[column].name.clone(),
    };
    polynomial
        .terms()
        .rev()
        .map(|(monomial, weight)| (monomial.name(symbol), Number(weight.clone())))
        .collect()
}
