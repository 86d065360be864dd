//! Which engine runs with which settings.

mod choice;
pub(crate) mod compare;
mod method;
mod race;
pub(crate) mod shortfall;
#[cfg(test)]
mod tests;

use crate::engine::falsify::Effort;
use crate::engine::template::Patience;
use crate::engine::template::elapse::FEW_VARIABLES;
use crate::engine::{Answer, Goal, Outcome, Task};
use crate::settings::Engine;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Class, Model, Role};
use crate::trusted::number::Relation;
use method::Method;

/// Above this many variables, `auto` leaves out the template iteration.
const MANY_VARIABLES: usize = 100;

/// Runs the engines that suit the task.
pub(crate) fn run(task: &Task) -> Outcome {
    let engine = task.settings.engine.unwrap_or_default();
    let plain = task.settings.exact == Some(true) || task.settings.lambda.is_some();
    let engine = if plain && engine == Engine::Auto { Engine::Cone } else { engine };
    let class = task.model.class();
    if plain && engine == Engine::Cone && class > Class::Affine && task.settings.degree.is_none() {
        let cause = "the model is nonlinear, and --exact and --lambda apply to affine models only";
        return Outcome::stopped(engine, Stop::Unsupported(cause.into()));
    }
    if engine == Engine::Flowpipe && task.model.flows().any(|flow| flow.expr.as_linear().is_none()) {
        let cause = "the flow is nonlinear, and --engine flowpipe takes affine flows only";
        return Outcome::stopped(engine, Stop::Unsupported(cause.into()));
    }
    if !plain && let Some(outcome) = cover_of_unsafe_model(task, class) {
        return outcome;
    }
    let mut methods = match engine {
        Engine::Auto | Engine::Cone if task.settings.degree > Some(1) => vec![Method::Polynomial],
        Engine::Auto => automatic(task, class),
        Engine::Cone => cones(task, class),
        Engine::Flowpipe => vec![Method::Flowpipe],
        Engine::Taylor => vec![Method::Taylor],
    };
    if task.goal == Goal::Verdict && methods[0] != Method::Rates {
        let is_small = class == Class::Affine && task.model.dimension() <= FEW_VARIABLES;
        methods.extend((is_small && methods.contains(&Method::Flowpipe)).then_some(Method::Integration));
        // A short search runs beside the proofs. A long one waits for a free core.
        methods.insert(0, Method::Search(Effort::Normal));
        let searches_on = engine != Engine::Cone && !is_planar_flow(task.model);
        methods.extend(searches_on.then_some(Method::Search(Effort::Thorough)));
    }
    race::race(task, &methods)
}

/// Whether a run is chosen by its start in a plane alone, which leaves a long search little to try.
fn is_planar_flow(model: &Model) -> bool {
    let own = || model.variables.iter().filter(|variable| variable.role != Role::Clock);
    own().count() <= 2
        && own().all(|variable| variable.role == Role::State)
        && model.components.iter().all(|component| component.transitions.is_empty())
        && model.flows().all(|flow| flow.relation == Relation::Eq)
}

/// No cover can prove a property that a run refutes, so the engines need not try sharper ones.
fn cover_of_unsafe_model(task: &Task, class: Class) -> Option<Outcome> {
    if task.goal != Goal::Invariants || task.model.unsafe_states.is_none() || class == Class::ConstantRate {
        return None;
    }
    let unsafe_run = crate::engine::falsify::search(task.model, &[], Effort::Quick, &task.budget).run?;
    let model = &Model { unsafe_states: None, ..task.model.clone() };
    let mut outcome = run(&Task { model, ..task.clone() });
    if let Answer::Unknown(gave_up) = std::mem::replace(&mut outcome.answer, Answer::Unsafe(unsafe_run)) {
        outcome.shortfall.get_or_insert(gave_up);
    }
    Some(outcome)
}

fn cones(task: &Task, class: Class) -> Vec<Method> {
    let settings = task.settings;
    let template = Method::Template(Patience::Full);
    match class {
        Class::Polynomial | Class::Nonpolynomial => vec![Method::Polynomial],
        _ if settings.exact == Some(true) => vec![Method::Exact],
        _ if settings.lambda.is_some() => vec![template],
        Class::ConstantRate => vec![Method::Rates, template],
        Class::Affine if settings.degree.is_some() => vec![template],
        Class::Affine => vec![template, Method::Polynomial],
    }
}

/// The methods for a model, best first: of two that succeed, the earlier has the simpler proof.
fn automatic(task: &Task, class: Class) -> Vec<Method> {
    use Method::{Flowpipe, Polynomial, Rates, Taylor, Template};
    let (brief, full) = (Template(Patience::Brief), Template(Patience::Full));
    let count = task.model.dimension();
    // Over a bounded time, flowpipes give far tighter sets than an invariant of the flow.
    let wants_tight = task.goal == Goal::Invariants && task.model.horizon.is_some();
    let mut methods = match class {
        Class::ConstantRate => vec![Rates, brief],
        Class::Affine if wants_tight => vec![Flowpipe, brief],
        Class::Affine if count > MANY_VARIABLES => vec![Flowpipe],
        Class::Affine if count > FEW_VARIABLES && task.model.unsafe_states.is_none() => vec![full, Flowpipe],
        Class::Affine if count > FEW_VARIABLES => vec![Flowpipe, full],
        Class::Affine if task.goal == Goal::Invariants => vec![brief, Flowpipe, Polynomial],
        // An SMT solver can confirm a polynomial proof, but not a flowpipe.
        Class::Affine if task.certify => vec![brief, Polynomial, Flowpipe, full],
        Class::Affine => vec![brief, Flowpipe, Polynomial, full],
        _ if wants_tight => vec![Taylor, Polynomial],
        _ => vec![Polynomial, Taylor],
    };
    methods.retain(|method| *method != brief || count <= MANY_VARIABLES);
    methods
}
