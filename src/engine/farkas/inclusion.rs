//! Proofs that some facts lead into a union of regions.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::inspection::FarkasCertificate;
use super::solver::{Point, Solver};
use crate::trusted::check::linear::Fact;
use crate::trusted::check::polyhedral::obligations::Obligation;
use crate::trusted::check::polyhedral::proof::{Case, Cases};
use crate::trusted::limits::Stop;

/// The proof of an obligation, or `None` if it does not hold.
pub(super) fn prove(solver: &mut Solver, obligation: &Obligation) -> Result<Option<Cases>, Stop> {
    solver.assume(obligation.shared, obligation.own);
    if obligation.targets.is_empty() {
        return Ok(solver.refutation()?.map(|weights| vec![Case::Empty(weights)]));
    }
    let mut cases = Vec::new();
    // The splits whose second branch is still to come: where each stands, and what then holds.
    let mut open: Vec<(usize, Fact)> = Vec::new();
    loop {
        let Some(leaf) = descend(solver, obligation, &mut cases, &mut open)? else {
            return Ok(None);
        };
        cases.push(leaf);
        let Some((position, fact)) = open.pop() else {
            cases.shrink_to_fit();
            return Ok(Some(cases));
        };
        solver.truncate(position);
        solver.push(fact);
    }
}

/// Settles the present branch, or splits off the part of it that lies in one region. No later
/// branch meets that region, so the search ends.
fn descend(
    solver: &mut Solver,
    obligation: &Obligation,
    cases: &mut Cases,
    open: &mut Vec<(usize, Fact)>,
) -> Result<Option<Case>, Stop> {
    if let Some(weights) = solver.quick_refutation() {
        return Ok(Some(Case::Empty(weights)));
    }
    let targets = obligation.targets;
    let is_whole =
        |(region, proofs): &(usize, Vec<FarkasCertificate>)| proofs.len() == targets[*region].facts.len();
    let mut best = None;
    if solver.is_heavy() {
        best = nearest(solver, obligation, 0..targets.len())?.filter(is_whole);
    }
    if best.is_none() {
        let Some(sample) = solver.sample()? else {
            return Ok(solver.refutation()?.map(Case::Empty));
        };
        best = nearest(solver, obligation, holding(obligation, sample))?;
    }
    let Some((region, mut proofs)) = best else {
        return Ok(None);
    };
    for (position, fact) in targets[region].facts.iter().enumerate().skip(proofs.len()) {
        let goal = obligation.goal(fact);
        let farkas = solver.entailment(&goal)?.unwrap_or_else(|| {
            let assumed = solver.len();
            cases.push(Case::Split(region, position));
            open.push((assumed, goal.negated()));
            solver.push(goal);
            FarkasCertificate { weights: vec![(assumed, BigInt::one())], own: BigInt::one() }
        });
        proofs.push(farkas);
    }
    Ok(Some(Case::Inside(region, proofs.iter().map(|farkas| farkas.at(solver.len())).collect())))
}

/// The targets that hold the image of a point.
fn holding(obligation: &Obligation, point: Point) -> impl Iterator<Item = usize> {
    let image = match obligation.map {
        Some(map) => Point {
            values: map.images.iter().map(|row| point.evaluate(row)).collect(),
            denominator: &point.denominator * &map.denominator,
        },
        None => point,
    };
    let holds = move |fact: &Fact| {
        let value = image.evaluate(&fact.row);
        value.is_positive() || (value.is_zero() && !fact.strict)
    };
    (0..obligation.targets.len()).filter(move |i| obligation.targets[*i].facts.iter().all(|fact| holds(fact)))
}

/// A target that holds everything, or else the one with the longest run of inequalities that hold,
/// with their proofs.
fn nearest(
    solver: &mut Solver,
    obligation: &Obligation,
    candidates: impl Iterator<Item = usize>,
) -> Result<Option<(usize, Vec<FarkasCertificate>)>, Stop> {
    let mut best: Option<(usize, Vec<FarkasCertificate>)> = None;
    for candidate in candidates {
        let (facts, mut proofs) = (&obligation.targets[candidate].facts, Vec::new());
        for fact in facts {
            let Some(farkas) = solver.entailment(&obligation.goal(fact))? else { break };
            proofs.push(farkas);
        }
        if proofs.len() == facts.len() {
            return Ok(Some((candidate, proofs)));
        } else if best.as_ref().is_none_or(|best| proofs.len() > best.1.len()) {
            best = Some((candidate, proofs));
        }
    }
    Ok(best)
}
