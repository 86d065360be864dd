//! Proofs that would be empty if a term were undefined on a run.
//!
//! A run ends where its flow or invariant is undefined, so a proof may take `log u` to mean `u > 0`. If
//! runs do get to `u = 0`, such a proof is valid and of no use: nobody means time to stop there. So it
//! counts only once those states are proved unreachable too.

use indexmap::IndexSet;

use super::finding::Finding;
use super::question::Question;
use super::search::{Findings, Start, in_rounds};
use super::tuning::DOMAIN_WORK;
use crate::engine::{Engine, Goal, Outcome, Task};
use crate::trusted::check::{Lemma, Proof};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Expr, Function, Model, StateSet, Symbol, primed};
use crate::trusted::number::{Relation, zero};

const UNDEFINED: &str = "a run may reach a state in which a term is undefined: a denominator, the argument \
    of `log` or the base of a power may be zero, or the argument of `sqrt` negative";

/// Runs `engines` on `task`, and again without any whose proofs may be empty.
pub(super) fn search(task: &Task, engines: &[&'static dyn Engine], start: Start) -> Findings {
    let mut found = in_rounds(task, engines, start.clone());
    let is_doubted = |own: &Finding| own.lemma.as_ref().is_ok_and(|lemma| assumes_domain(lemma));
    let Some(doubted) = found.all.iter().position(is_doubted) else { return found };
    // The lemmas before the first doubted one are beyond doubt, and so is what assumes only those.
    let new = found.lemmas[start.lemmas.len()..].iter().take_while(|own| !assumes_domain(&own.0));
    let clean = start.lemmas.len() + new.count();
    let is_clean =
        |own: &Finding| !is_doubted(own) && own.question.abstraction.assumes.iter().all(|i| *i < clean);
    let (model, is_verdict) =
        (&about_domain(task.model), task.goal == Goal::Verdict && start.claims.is_empty());
    if model.unsafe_states.iter().flatten().next().is_none() {
        return found;
    } else if is_verdict && found.proof(task.model, false).into_iter().flatten().all(is_clean) {
        found.all.retain(|own| is_clean(own) || !own.is_safe());
        found.lemmas.truncate(clean);
        return found;
    }
    let lemmas = if model.components == task.model.components { found.lemmas.clone() } else { Vec::new() };
    let known = Start { lemmas, work: Some(DOMAIN_WORK), ..Start::default() };
    if in_rounds(&Task { model, goal: Goal::Verdict, ..task.clone() }, engines, known)
        .proof(model, true)
        .is_some()
    {
        return found;
    } else if task.budget.check().is_err() {
        found.all.retain(is_clean);
        found.lemmas.truncate(clean);
        return found;
    }
    let Finding { engine, share, .. } = found.all[doubted];
    let question = Question::as_written(task.model, task.goal).claiming(&start.claims).into();
    let outcome =
        Outcome { method: engine.name().into(), ..Outcome::stopped(Stop::Unsupported(UNDEFINED.into())) };
    let others = Vec::from_iter(engines.iter().copied().filter(|own| own.name() != engine.name()));
    let mut found = search(task, &others, start);
    found.all.push(Finding { engine, share, question, outcome, lemma: Err(UNDEFINED.into()) });
    found
}

/// The polynomial proofs of format 1 leave out every term that is no polynomial.
fn assumes_domain(lemma: &Lemma) -> bool {
    matches!(&lemma.step().proof, Proof::Polynomial(proof) if proof.needs_format_2())
}

/// The model with the states in which a term is undefined as its unsafe set. An invariant would exclude
/// those states, so it loses the constraints with such terms.
fn about_domain(model: &Model) -> Model {
    let (mut components, mut sets) = (model.components.to_vec(), Vec::new());
    for (component, own) in components.iter_mut().enumerate() {
        for (location, own) in own.locations.iter_mut().enumerate() {
            let (mut found, flow) = (IndexSet::new(), if own.urgent { &[] } else { &own.flow[..] });
            found.extend(flow.iter().flat_map(|constraint| outside_domain(&constraint.expr, flow)));
            own.invariant.retain(|constraint| {
                let outside = outside_domain(&constraint.expr, flow);
                found.extend(outside.iter().cloned());
                outside.is_empty()
            });
            let set = |constraints| StateSet { locations: vec![(component, vec![location])], constraints };
            sets.extend(found.into_iter().map(set));
        }
    }
    Model { components: components.into(), unsafe_states: Some(sets), ..model.clone() }
}

/// The sets in which a term of `expr` is undefined, or from which `flow` leaves its domain.
fn outside_domain(expr: &Expr, flow: &[Constraint]) -> Vec<Vec<Constraint>> {
    let below = |relation, expr: &Expr| Constraint::new(zero(), relation, expr.clone());
    let mut found = Vec::from_iter(expr.parts().iter().flat_map(|part| outside_domain(part, flow)));
    match expr {
        Expr::Quotient(pair) => found.push(vec![below(Relation::Eq, &pair[1])]),
        Expr::Apply(Function::Log, argument) => found.push(vec![below(Relation::Ge, argument)]),
        // A root is defined on its border, and a run may rest there.
        Expr::Apply(Function::Sqrt, argument) => {
            let falls = rate(argument, flow).map(|rate| below(Relation::Gt, &rate));
            found.push(vec![below(Relation::Gt, argument)]);
            found.push([below(Relation::Eq, argument)].into_iter().chain(falls).collect());
        }
        _ => {}
    }
    found.retain(|set| !set.iter().any(|own| own.expr.mentions(|symbol| primed(symbol).is_some())));
    found
}

/// The derivative of `expr`, if `flow` has an equation for each of its variables.
fn rate(expr: &Expr, flow: &[Constraint]) -> Option<Expr> {
    let equations =
        || flow.iter().filter(|own| own.relation == Relation::Eq).filter_map(Constraint::solved_for_primed);
    let of = |symbol: Symbol| Some(equations().find(|own| own.0 == symbol.column(0))?.1);
    let is_known = expr.support().into_iter().all(|symbol| of(symbol).is_some());
    is_known.then(|| expr.derivative(&of).unwrap_or(zero().into()))
}
