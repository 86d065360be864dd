//! Proofs that would be empty if the flow were undefined somewhere.
//!
//! A run ends where its flow is undefined, so a proof may take `log u` to mean `u > 0`. If runs do get to
//! `u = 0`, such a proof is valid and of no use: nobody means time to stop there. So it counts only once
//! those states are proved unreachable too. They are closed sets, so a run that ends in one reaches it.

use super::finding::Finding;
use super::question::Question;
use super::search::{Findings, Start, in_rounds};
use super::tuning::DOMAIN_WORK;
use crate::engine::{Engine, Goal, Outcome, Task};
use crate::trusted::check::Proof;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Expr, Function, Model, StateSet, primed};
use crate::trusted::number::{Relation, zero};

const UNDEFINED: &str = "a run may reach a state in which the flow is undefined, since a denominator, \
    the argument of `log` or the base of a power is zero";

/// Runs `engines` on `task`, and again without any whose proofs may be empty.
pub(super) fn search(task: &Task, engines: &[&'static dyn Engine], start: Start) -> Findings {
    let mut found = in_rounds(task, engines, start.clone());
    let undefined = undefined_states(task.model);
    let Some(doubted) = found.all.iter().position(assumes_domain).filter(|_| !undefined.is_empty()) else {
        return found;
    };
    if task.goal == Goal::Verdict && start.claims.is_empty() && found.proof(task.model, false).is_none() {
        found.lemmas = start.lemmas;
        return found;
    }
    let model = &Model { unsafe_states: Some(undefined), ..task.model.clone() };
    let known = Start { lemmas: found.lemmas.clone(), work: Some(DOMAIN_WORK), ..Start::default() };
    if in_rounds(&Task { model, goal: Goal::Verdict, ..task.clone() }, engines, known)
        .proof(model, true)
        .is_some()
    {
        return found;
    }
    let doubted = Finding {
        question: Question::as_written(task.model, task.goal).claiming(&start.claims).into(),
        outcome: Outcome::stopped(task.budget.check().err().unwrap_or(Stop::Unsupported(UNDEFINED.into()))),
        lemma: Err(UNDEFINED.into()),
        ..found.all.swap_remove(doubted)
    };
    let others = Vec::from_iter(engines.iter().copied().filter(|own| own.name() != doubted.engine.name()));
    let mut found = search(task, &others, start);
    found.all.push(doubted);
    found
}

/// The polynomial proofs of format 1 leave out every term that is no polynomial.
fn assumes_domain(finding: &Finding) -> bool {
    let proof = finding.lemma.as_ref().map(|lemma| &lemma.step().proof);
    matches!(proof, Ok(Proof::Polynomial(proof)) if proof.needs_format_2())
}

fn undefined_states(model: &Model) -> Vec<StateSet> {
    let mut sets = Vec::new();
    for (component, own) in model.components.iter().enumerate() {
        for (location, own) in own.locations.iter().enumerate().filter(|own| !own.1.urgent) {
            let mut found = Vec::new();
            own.flow.iter().for_each(|constraint| outside_domain(&constraint.expr, &mut found));
            let set = |own| StateSet { locations: vec![(component, vec![location])], constraints: vec![own] };
            sets.extend(found.into_iter().map(set));
        }
    }
    sets
}

/// Adds the conditions under which a term of `expr` is undefined. A root is defined on its border.
fn outside_domain(expr: &Expr, found: &mut Vec<Constraint>) {
    expr.parts().iter().for_each(|part| outside_domain(part, found));
    let own = match expr {
        Expr::Quotient(pair) => Constraint::new(pair[1].clone(), Relation::Eq, zero()),
        Expr::Apply(Function::Log, argument) => Constraint::new(zero(), Relation::Ge, (**argument).clone()),
        _ => return,
    };
    if !own.expr.mentions(|symbol| primed(symbol).is_some()) && !found.contains(&own) {
        found.push(own);
    }
}
