//! Which engine runs with which settings.

mod exact;
mod outcome;
mod polynomial;
mod rates;
mod taylor;
mod template;

pub(crate) use outcome::{Answer, Evidence, GaveUp, Goal, Outcome, Task};

use crate::limits::Stop;
use crate::model::Class;
use crate::settings::Engine;

/// Runs the engines that suit the task.
pub(crate) fn run(task: &Task) -> Outcome {
    let (settings, class) = (task.settings, task.model.class());
    match settings.engine.unwrap_or_default() {
        Engine::Auto | Engine::Cone if settings.degree > Some(1) => polynomial::analyze(task),
        Engine::Cone if class > Class::Affine => polynomial::analyze(task),
        Engine::Auto | Engine::Cone if class <= Class::Affine && settings.exact == Some(true) => {
            exact::analyze(task)
        }
        Engine::Auto | Engine::Cone if class == Class::ConstantRate && settings.lambda.is_none() => {
            rates::analyze(task)
        }
        Engine::Auto | Engine::Cone if class <= Class::Affine => template::analyze(task),
        Engine::Auto | Engine::Taylor => taylor::analyze(task),
        engine => Outcome::stopped(engine, Stop::Unsupported("no engine takes this model".into())),
    }
}
