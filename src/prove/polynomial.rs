//! From polynomial constraints to a certificate for those among them that can be proved.

use indexmap::{IndexMap, IndexSet};

use crate::certificate::{Algebraic, Conjunction, Formula, Identity, PlaceName, Product, Terms};
use crate::check::Rejection;
use crate::check::polynomial::obligations::{Obligation, Subject, each_obligation};
use crate::cone::polynomial::{
    self as cone, Effort, Fact, Sum, import, import_facts, nonnegative_modulo, refute,
};
use crate::exact::{Number, Polynomial, Relation, one};
use crate::limits::Stop;
use crate::model::{Model, Place};

/// An invariant with its proof.
pub(crate) struct Proved {
    pub map: IndexMap<Place, Vec<Fact>>,
    pub proof: Algebraic,
    /// The pieces of the unsafe set that it is not shown to miss.
    pub open: Vec<(Place, usize)>,
}

/// Drops each constraint that has no proof, and adds each place that is not shown to be
/// unreachable, until the rest is inductive. `model` has no horizon.
pub(crate) fn certify_polynomials(
    model: &Model,
    mut map: IndexMap<Place, Vec<Fact>>,
    effort: &Effort,
) -> Result<Proved, Stop> {
    loop {
        let places = map.iter().map(|(place, facts)| Conjunction {
            place: PlaceName::of(model, place),
            constraints: facts.iter().map(|fact| formula(model, fact)).collect(),
            proofs: Vec::new(),
        });
        let bare = Algebraic { places: places.collect(), initial: Vec::new() };
        let (mut proof, mut open, mut failed) = (bare.clone(), Vec::new(), IndexSet::new());
        let visited = each_obligation(model, &bare, effort.budget, &mut |obligation, owner, _| {
            let identity = discharge(model, obligation, effort)?;
            match (&identity, obligation.subject) {
                (Some(_), _) => {}
                (None, Subject::Hazard(place, piece)) => open.push((place.clone(), piece)),
                (None, Subject::Constraint(place, position)) => {
                    _ = failed.insert((place.clone(), Some(position)))
                }
                (None, Subject::Unreachable(place)) => _ = failed.insert((place.clone(), None)),
            }
            let proofs = owner.map_or(&mut proof.initial, |owner| &mut proof.places[owner].proofs);
            proofs.push(identity.unwrap_or_default());
            Ok(())
        });
        visited.map_err(Rejection::into_stop)?;
        if failed.is_empty() {
            return Ok(Proved { map, proof, open });
        }
        failed.sort_unstable();
        for (place, position) in failed.into_iter().rev() {
            let facts = map.entry(place).or_default();
            position.map(|position| facts.remove(position));
        }
    }
}

fn discharge(model: &Model, obligation: &Obligation, effort: &Effort) -> Result<Option<Identity>, Stop> {
    let mut facts = import_facts(obligation.facts);
    match obligation.goal {
        Some((goal, Relation::Gt)) => facts.push(Fact { polynomial: -&import(goal), relation: Relation::Ge }),
        Some((goal, _)) => {
            let drift: Vec<_> = obligation.drift.iter().map(import).collect();
            let variables: Vec<_> =
                (0..obligation.continuous.len()).filter(|i| obligation.continuous[*i]).collect();
            if let Some((mut sum, cofactors)) =
                nonnegative_modulo(&facts, &import(goal), &drift, &variables, effort)?
            {
                sum.products.push(cone::Product {
                    weight: one(),
                    root: one().into(),
                    facts: vec![facts.len()],
                });
                return Ok(Some(identity(model, sum, &cofactors)));
            }
        }
        None => {}
    }
    Ok(refute(&facts, effort)?.map(|sum| identity(model, sum, &[])))
}

fn identity(model: &Model, sum: Sum, cofactors: &[Polynomial]) -> Identity {
    let products = sum.products.into_iter().map(|cone::Product { weight, root, facts }| Product {
        weight: Number(weight),
        facts,
        square: (root != one().into()).then(|| terms(model, &root)),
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
