//! Which engine runs with which settings.

mod outcome;

pub(crate) use outcome::{Answer, Evidence, GaveUp, Goal, Outcome, Task};

use crate::limits::Stop;

/// Runs the engines that suit the task.
pub(crate) fn run(task: &Task) -> Outcome {
    Outcome::stopped(
        task.settings.engine.unwrap_or_default(),
        Stop::Unsupported("no engine takes this model".into()),
    )
}
