//! Proofs that some facts lead into a union of regions.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::inspection::Clash;
use super::solver::{Point, Solver};
use crate::certificate::{Case, Cases};
use crate::check::linear::Fact;
use crate::check::polyhedral::obligations::Obligation;
use crate::limits::Stop;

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
    if let Some(weights) = solver.plain_refutation() {
        return Ok(Some(Case::Empty(weights)));
    }
    let Some(sample) = solver.sample()? else {
        return Ok(solver.refutation()?.map(Case::Empty));
    };
    let image = match obligation.map {
        Some(map) => Point {
            values: map.images.iter().map(|row| sample.evaluate(row)).collect(),
            denominator: &sample.denominator * &map.denominator,
        },
        None => sample,
    };
    let holds = |fact: &Fact| {
        let value = image.evaluate(&fact.row);
        value.is_positive() || (value.is_zero() && !fact.strict)
    };
    let targets = obligation.targets;
    let candidates: Vec<_> =
        (0..targets.len()).filter(|i| targets[*i].facts.iter().all(|f| holds(f))).collect();
    // One region usually holds everything. Otherwise the one that came nearest is split off.
    let mut best: Option<(usize, Vec<Clash>)> = None;
    for candidate in candidates {
        let mut clashes = Vec::new();
        for fact in &targets[candidate].facts {
            match solver.entailment(&obligation.goal(fact))? {
                Some(clash) => clashes.push(clash),
                None => break,
            }
        }
        let whole = clashes.len() == targets[candidate].facts.len();
        if whole || best.as_ref().is_none_or(|best| clashes.len() > best.1.len()) {
            best = Some((candidate, clashes));
        }
        if whole {
            break;
        }
    }
    let Some((region, mut clashes)) = best else {
        return Ok(None);
    };
    for (position, fact) in targets[region].facts.iter().enumerate().skip(clashes.len()) {
        let goal = obligation.goal(fact);
        let clash = solver.entailment(&goal)?.unwrap_or_else(|| {
            let assumed = solver.len();
            cases.push(Case::Split(region, position));
            open.push((assumed, goal.negated()));
            solver.push(goal);
            Clash { weights: vec![(assumed, BigInt::one())], own: BigInt::one() }
        });
        clashes.push(clash);
    }
    Ok(Some(Case::Inside(region, clashes.iter().map(|clash| clash.at(solver.len())).collect())))
}
