//! The ways to attack a task, behind one interface.

use crate::engine::falsify::Effort;
use crate::engine::template::{self, Patience};
use crate::engine::{
    Answer, Evidence, GaveUp, Outcome, Task, cone, constant_rate, flowpipe, polynomial, taylor,
};
use crate::settings::Settings;
use crate::trusted::limits::Stop;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// Exact reachability for constant rates.
    Rates,
    /// The paper's cone iteration.
    Exact,
    /// The cone iteration over derived directions.
    Template(Patience),
    Polynomial,
    Flowpipe,
    /// Flowpipes by linear programs, for the starts that are too unbounded for the others.
    Integration,
    Taylor,
    /// The search for an unsafe run.
    Search(Effort),
}

impl Method {
    pub fn run(self, task: &Task) -> Outcome {
        match self {
            Self::Rates => constant_rate::analyze(task),
            Self::Exact => cone::analyze(task),
            Self::Template(patience) => template::analyze(task, patience),
            // On an affine model it is a second resort, and takes the effort of one.
            Self::Polynomial if task.model.class() <= crate::trusted::model::Class::Affine => {
                polynomial::analyze(&Task {
                    settings: &Settings { engine: None, ..task.settings.clone() },
                    ..task.clone()
                })
            }
            Self::Polynomial => polynomial::analyze(task),
            Self::Flowpipe => flowpipe::analyze(task),
            Self::Integration => template::integrate(task),
            Self::Taylor => taylor::analyze(task),
            Self::Search(effort) => search(task, effort),
        }
    }

    /// What a reason for giving up calls it. The search speaks for itself.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Rates => Some("exact reachability"),
            Self::Exact | Self::Template(_) => Some("cones"),
            Self::Polynomial => Some("polynomial cones"),
            Self::Flowpipe => Some("flowpipes"),
            Self::Integration => Some("set integration"),
            Self::Taylor => Some("Taylor models"),
            Self::Search(_) => None,
        }
    }
}

fn search(task: &Task, effort: Effort) -> Outcome {
    let findings = crate::engine::falsify::search(task.model, &[], effort, &task.budget);
    let reason = findings.closest.map(|closest| closest.describe(task.model)).unwrap_or_default();
    Outcome {
        method: "a search by simulation, with the run validated".into(),
        answer: findings.run.map_or(Answer::Unknown(GaveUp { reason, ..GaveUp::default() }), Answer::Unsafe),
        evidence: Evidence::Missing("no invariant was proved".into()),
        stop: None,
        ..Outcome::stopped(task.settings.engine.unwrap_or_default(), Stop::Interrupted)
    }
}
