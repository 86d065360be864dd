//! The methods of analysis, one to a folder, and what they share. No engine imports another.

pub(crate) mod advice;
pub(crate) mod cone;
pub(crate) mod constant_rate;
pub(crate) mod falsify;
pub(crate) mod farkas;
pub(crate) mod flowpipe;
mod graph;
pub(crate) mod influence;
pub(crate) mod naming;
mod outcome;
pub(crate) mod polynomial;
pub(crate) mod sparse;
mod task;
pub(crate) mod taylor;
pub(crate) mod template;
mod worklist;

pub(crate) use outcome::{Answer, Evidence, GaveUp, Outcome};
pub(crate) use task::{Engine, Goal, Hint, Patience, Role, Share, Task};

/// Every engine. Of two that succeed at once, the earlier has the simpler proof.
pub(crate) const ENGINES: &[&dyn Engine] = &[
    &constant_rate::ConstantRate,
    &sparse::SparseSupport,
    &cone::ExactCones,
    &template::TemplateCones,
    &falsify::Falsifier,
    &polynomial::PolynomialCones,
    &flowpipe::TemplateFlowpipes,
    &taylor::TaylorModels,
    &polynomial::LevelSets,
    &template::SetIntegration,
    &template::ConeLemmas,
    &constant_rate::NetworkAbstraction,
];
