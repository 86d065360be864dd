//! Settings that were given and have no effect, so that nobody believes they had one.

use super::args::Job;
use crate::engine::Goal;
use crate::{Engine, Settings};

/// The warnings for one analysis under `settings`, which have every flag applied.
pub(super) fn single(job: &Job, settings: &Settings, goal: Goal) -> Vec<String> {
    let mut lines = for_engine(settings, settings.lambda.is_some());
    if let Some(engine) = job.settings().engine.filter(|own| ![Engine::Auto, settings.family()].contains(own))
    {
        lines.push(format!(
            "`--engine {engine}` is passed over: scale factors do not apply to it, and select `cone`"
        ));
    }
    // `verify` may share a config with `invariants`, so only the flag is a mistake there.
    if goal == Goal::Verdict && job.settings().tolerance.is_some() {
        lines.push("`tolerance` is passed over: `verify` shows no ranges".into());
    }
    if goal == Goal::Invariants && settings.tolerance.is_some() && settings.is_prescribed() {
        lines.push("`tolerance` is passed over: with `exact` or `lambda`, ranges are not tightened".into());
    }
    lines
}

/// The warnings for `compare`. `is_chosen` says that flags name the schedules, and so beat the files.
pub(super) fn compared(job: &Job, settings: &Settings, is_chosen: bool) -> Vec<String> {
    let mut lines = for_engine(settings, !job.lambda.is_empty() || !job.schedule.is_empty());
    if settings.lambda.is_some() && !is_chosen {
        let remedy = "name those to compare with `--lambda` or `--schedule`";
        lines.push(format!("`lambda` or `schedule` under `[analysis]` is passed over: `compare` runs its own schedules; {remedy}"));
    }
    lines.extend(
        settings.tolerance.map(|_| "`tolerance` is passed over: `compare` does not tighten ranges".into()),
    );
    lines
}

/// The settings that the selected engine does not read.
fn for_engine(settings: &Settings, has_factors: bool) -> Vec<String> {
    let (engine, is_exact) = (settings.family(), settings.exact == Some(true));
    let is_taylor = engine == Engine::Taylor;
    let has_no_cones = is_taylor || settings.is_polynomial() && engine == Engine::Cone;
    let keys = [
        ("exact", is_exact && (has_no_cones || engine == Engine::Flowpipe)),
        ("lambda", has_factors && has_no_cones),
        ("steps", settings.steps.is_some() && has_no_cones),
        ("regions", settings.regions.is_some() && has_no_cones),
        ("degree", settings.degree.is_some() && (is_taylor || engine == Engine::Flowpipe)),
    ];
    let method =
        if engine == Engine::Cone { "polynomial cones".into() } else { format!("the engine `{engine}`") };
    let keys = Vec::from_iter(keys.iter().filter(|key| key.1).map(|key| format!("`{}`", key.0))).join(", ");
    Vec::from_iter(
        (!keys.is_empty()).then(|| format!("settings that do not apply to {method} are passed over: {keys}")),
    )
}
