//! Pictures of sets and runs in the plane of two variables.

pub(super) mod bars;
pub(crate) mod contour;
mod duration;
mod scene;
mod shadow;
mod shape;
pub(crate) mod svg;
#[cfg(test)]
mod tests;
mod union;
mod view;

use super::{named, scope};
use crate::report::results::Invariants;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::Budget;
pub(crate) use duration::duration;
pub(crate) use scene::Axes;
pub(super) use scene::{Backdrop, Layers, Scene, axis_variables};

/// The picture of one result as an SVG document, with `runs` sample runs and an unsafe `run`.
pub(crate) fn picture(
    result: &Invariants,
    axes: Axes,
    runs: usize,
    run: Option<&Counterexample>,
    budget: &Budget,
) -> String {
    let model = &*result.analysis.model;
    let reached = named(model, &result.whole)
        .filter(|(_, location, _)| location.is_none_or(|location| !result.states.at(location).is_empty()));
    let unions: Vec<_> = reached.map(|(name, _, pieces)| (name, Vec::from_iter(pieces))).collect();
    let scope = scope(result.horizon().as_ref(), model.jump_limit);
    let title = match (result.proved, result.shortfall()) {
        (false, _) => "The analysis stopped: these are only the locations' own invariants".into(),
        (true, Some(_)) => format!("Invariants that hold {scope} (the analysis stopped early)"),
        (true, None) => format!("Invariants that hold {scope}"),
    };
    let scene =
        Scene::new(&Backdrop::new(model, runs, run, budget), &unions, Layers::Locations, axes, budget);
    let warnings = result.analysis.warnings().iter().map(|own| format!("Warning: {}", own.message()));
    svg::document(&scene, &title, &Vec::from_iter(warnings))
}
