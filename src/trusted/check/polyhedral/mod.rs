//! Checks an invariant made of polyhedra.
#![deny(clippy::float_arithmetic)]

pub(crate) mod cover;
mod map;
pub(crate) mod obligations;
pub(crate) mod proof;
pub(crate) mod smt;

use std::borrow::Cow;

use super::linear::{Fact, refute};
use super::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use cover::Covers;
use obligations::{CompiledLocation, Obligation};
use proof::{Case, Cases, Polyhedral};

pub(super) fn check(model: &Model, proof: &Polyhedral, budget: &Budget) -> Result<(), Rejection> {
    let covers = Covers::read(model, proof, budget)?;
    each_obligation(model, proof, &covers, budget, &mut |obligation, cases| {
        verify(obligation, cases.map_or(&[], Vec::as_slice), budget)
            .map_err(|why| why.at(obligation.statement))
    })
}

/// Visits every obligation, with the proof that the certificate offers for it.
pub(super) fn each_obligation(
    model: &Model,
    proof: &Polyhedral,
    covers: &Covers,
    budget: &Budget,
    visit: &mut impl FnMut(&Obligation, Option<&Cases>) -> Result<(), Rejection>,
) -> Result<(), Rejection> {
    let mut offered = proof.initial.iter();
    obligations::initial(model, covers, &mut |obligation| visit(obligation, offered.next()))?;
    for (position, (location, regions)) in covers.0.iter().enumerate() {
        let compiled = CompiledLocation::new(model, location);
        let transitions = compiled.transitions(budget)?;
        for region in regions {
            budget.check()?;
            let mut offered = proof.locations[position].regions[region.number].proofs.iter();
            let mut visit = |obligation: &Obligation| visit(obligation, offered.next());
            compiled.flow(region, &mut visit)?;
            compiled.borders(region, covers, &transitions, &mut visit)?;
        }
    }
    Ok(())
}

/// Walks a tree of cases. Each branch adds the outcomes of its splits to the facts.
fn verify(obligation: &Obligation, cases: &[Case], budget: &Budget) -> Result<(), Rejection> {
    let given = obligation.shared.iter().map(|fact| &**fact).chain(obligation.own);
    let mut facts: Vec<Cow<Fact>> = given.map(Cow::Borrowed).collect();
    let target = |position: usize| {
        let region = obligation.targets.get(position);
        region.ok_or_else(|| Rejection::new(format!("there is no region {position} to lead into")))
    };
    // The positions of the splits whose second branch is still to come.
    let mut open = Vec::new();
    for case in cases {
        budget.spend(5000)?;
        match case {
            Case::Split(region, position) => {
                let fact = target(*region)?.facts.get(*position);
                let fact = fact.ok_or_else(|| {
                    Rejection::new(format!("there is no inequality {position} to split on"))
                })?;
                open.push(facts.len());
                facts.push(Cow::Owned(obligation.goal(fact)));
                continue;
            }
            Case::Empty(weights) => refute(&facts, weights)?,
            Case::Inside(region, entailments) => {
                let goals = &target(*region)?.facts;
                if entailments.len() != goals.len() {
                    return Err(Rejection::new("each inequality of the target needs its own multipliers"));
                }
                for (goal, weights) in goals.iter().zip(entailments) {
                    facts.push(Cow::Owned(obligation.goal(goal).negated()));
                    refute(&facts, weights)?;
                    facts.pop();
                }
            }
        }
        let Some(split) = open.pop() else {
            return Ok(());
        };
        facts.truncate(split + 1);
        facts[split] = Cow::Owned(facts[split].negated());
    }
    Err(Rejection::new(if cases.is_empty() {
        "its proof is missing"
    } else {
        "its proof leaves a case open"
    }))
}
