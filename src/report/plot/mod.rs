//! Pictures of sets and runs in the plane of two variables.

pub(crate) mod contour;
mod scene;
mod shadow;
mod shape;
pub(crate) mod svg;
#[cfg(test)]
mod tests;
mod view;

use super::{named, scope};
use crate::report::results::Invariants;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::Budget;
pub(crate) use scene::Axes;
pub(super) use scene::{Backdrop, Scene, axis_variables};

/// With more reachable locations than this, they all share one colour.
const MAX_LAYERS: usize = 40;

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
    let mut unions: Vec<_> = reached.map(|(name, _, pieces)| (name, Vec::from_iter(pieces))).collect();
    if unions.len() > MAX_LAYERS {
        unions = vec![(
            format!("{} locations", unions.len()),
            unions.into_iter().flat_map(|union| union.1).collect(),
        )];
    }
    let scope = scope(result.horizon().as_ref(), model.jump_limit);
    let title = match (result.proved, result.shortfall()) {
        (false, _) => "The analysis stopped: these are only the locations' own invariants".into(),
        (true, Some(_)) => format!("Invariants that hold {scope} (the analysis stopped early)"),
        (true, None) => format!("Invariants that hold {scope}"),
    };
    svg::document(&Scene::new(&Backdrop::new(model, runs, run, budget), &unions, axes, budget), &title)
}
