//! Pictures of sets and runs in the plane of two variables.

pub(crate) mod contour;
mod shadow;
pub(crate) mod svg;
#[cfg(test)]
mod tests;
mod view;

use indexmap::IndexSet;

use super::{named, reported, scope};
use crate::report::results::Invariants;
use crate::sets::{Effort, Piece};
use crate::simulate::{self, Sampling, Trace};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::error::{Error, suggest};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Location, Model, StateSet};
use shadow::{Point, Shadow, Shape};
use view::{Extent, Hints};

/// With more reachable locations than this, they all share one colour.
const MAX_LAYERS: usize = 40;
/// The initial and unsafe sets are drawn for at most this many locations each.
const MAX_LOCATIONS: usize = 256;
/// The effort of the linear programs for one picture.
const EFFORT: u64 = 20_000_000;
/// The name of the total time on an axis.
const TIME: &str = "time";

/// The variable on each axis, and its extent if the user has chosen one.
#[derive(Clone, Copy)]
pub(crate) struct Axes {
    pub variables: [usize; 2],
    pub extents: [Option<[f64; 2]>; 2],
}

impl Axes {
    /// Finds the variables by name. One that is not named is the first that is left.
    pub fn new(model: &Model, names: [Option<&str>; 2]) -> Result<Self, Error> {
        let all = || (0..model.dimension()).map(|variable| axis_name(model, variable));
        let find = |name: &str| {
            // As in a SpaceEx formula, the end of a dotted name will do if only one has it.
            let mut by_suffix = all().enumerate().filter(|(_, own)| own.ends_with(&format!(".{name}")));
            let by_suffix = by_suffix.next().filter(|_| by_suffix.next().is_none()).map(|found| found.0);
            all().position(|own| own == name).or(by_suffix).ok_or_else(|| {
                let help = if name == TIME {
                    "time is an axis only with `--horizon T`".into()
                } else {
                    suggest(name, all())
                };
                Error::new(format!("the model has no variable `{name}`")).with_help(help)
            })
        };
        let named = [names[0].map(find).transpose()?, names[1].map(find).transpose()?];
        let mut spare =
            axis_variables(model).into_iter().filter(|variable| !named.contains(&Some(*variable)));
        match named.map(|variable| variable.or_else(|| spare.next())) {
            [Some(x), Some(y)] if x != y => Ok(Self { variables: [x, y], extents: [None; 2] }),
            _ => Err(Error::new("a plot needs two different variables")
                .with_help("with `--horizon T`, one may be `time`")),
        }
    }
}

/// The variables worth an axis. Time leads if there is only one other.
pub(super) fn axis_variables(model: &Model) -> Vec<usize> {
    let mut variables: Vec<_> = reported(model).map(|(variable, _)| variable).collect();
    let at = if variables.len() == 1 { 0 } else { variables.len() };
    variables.splice(at..at, model.clock());
    variables
}

pub(super) fn axis_name(model: &Model, variable: usize) -> &str {
    if model.clock() == Some(variable) { TIME } else { &model.variables[variable].name }
}

/// What every picture of a model shows besides its invariants.
pub(super) struct Backdrop<'a> {
    model: &'a Model,
    initial: Vec<Piece>,
    bad: Vec<Piece>,
    /// Where the unsafe set applies, if not everywhere.
    bad_in: Option<String>,
    runs: Vec<Trace>,
    witness: Option<Trace>,
}

impl<'a> Backdrop<'a> {
    pub fn new(model: &'a Model, runs: usize, run: Option<&Counterexample>, budget: &Budget) -> Self {
        let cut = |location: &Location, set: &[Constraint]| {
            Piece::new(set.iter().chain(&model.compose(location).invariant)).ok()
        };
        let initial: IndexSet<_> = model
            .starts()
            .take(MAX_LOCATIONS)
            .filter_map(|(location, start)| cut(&location, &start))
            .collect();
        let sets = || model.unsafe_states.iter().flatten();
        let (mut bad, mut locations) = (IndexSet::new(), IndexSet::new());
        let is_everywhere = |set: &StateSet| {
            set.locations.is_empty() || model.components.iter().all(|c| c.locations.len() == 1)
        };
        for set in sets().take(MAX_LOCATIONS) {
            if is_everywhere(set) {
                bad.extend(Piece::new(&set.constraints).ok());
            }
            for location in model.locations(set).take(if is_everywhere(set) { 0 } else { MAX_LOCATIONS }) {
                bad.extend(cut(&location, &set.constraints));
                locations.insert(location);
            }
        }
        let bad_in = match &Vec::from_iter(locations)[..] {
            _ if sets().any(is_everywhere) => None,
            [only] if model.components.len() == 1 => Some(model.location_name(only)),
            _ => Some("some locations".into()),
        };
        let witness = run.map(|run| simulate::trace(model, run, budget));
        let runs = simulate::simulate(model, &Sampling { runs, ..Sampling::default() }, budget);
        Self {
            model,
            initial: initial.into_iter().collect(),
            bad: bad.into_iter().collect(),
            bad_in,
            runs,
            witness,
        }
    }
}

/// A union that is drawn in one colour.
pub(super) struct Layer {
    pub name: String,
    pub shapes: Vec<Shape>,
}

/// The points of each stay of a run. A jump leads from one stay to the next.
type Path = Vec<Vec<Point>>;

/// A picture, in the coordinates of its view.
pub(super) struct Scene {
    pub labels: [String; 2],
    view: [Extent; 2],
    pub layers: Vec<Layer>,
    initial: Vec<Shape>,
    bad: Vec<Shape>,
    /// What the legend says of the unsafe set, if the model has one.
    bad_label: Option<String>,
    runs: Vec<Path>,
    witness: Option<Path>,
}

impl Scene {
    pub fn new(backdrop: &Backdrop, unions: &[(String, Vec<&Piece>)], axes: Axes, budget: &Budget) -> Self {
        let mut effort = Effort::new(EFFORT);
        let mut shadows = |pieces: &mut dyn Iterator<Item = &Piece>| {
            let mut shadow = |piece| {
                // Once time is up, the cheap outer shadow has to do.
                effort.end_if(budget.check().is_err());
                Shadow::new(piece, axes.variables, &mut effort)
            };
            Vec::from_iter(pieces.filter_map(&mut shadow))
        };
        let (initial, bad) = (shadows(&mut backdrop.initial.iter()), shadows(&mut backdrop.bad.iter()));
        let regions: Vec<_> = unions.iter().map(|(_, pieces)| shadows(&mut pieces.iter().copied())).collect();
        let path = |trace: &Trace| path(backdrop.model, trace, axes.variables);
        let (runs, witness) =
            (backdrop.runs.iter().map(path).collect::<Vec<_>>(), backdrop.witness.as_ref().map(path));
        let chosen =
            view::choose(&hints(regions.iter().flatten().chain(&initial), &bad, &runs, witness.as_ref()));
        let view =
            [0, 1].map(|axis| axes.extents[axis].map_or(chosen[axis], |[low, high]| Extent { low, high }));
        let shapes =
            |shadows: &[Shadow]| Vec::from_iter(shadows.iter().flat_map(|shadow| shadow.shapes(view)));
        let placed = |mut path: Path| {
            path.iter_mut()
                .flatten()
                .for_each(|point| *point = [0, 1].map(|axis| view[axis].share(point[axis])));
            path
        };
        // An unsafe set that fills the view is told apart by other variables, and would only mislead.
        let (everywhere, bad): (Vec<_>, Vec<_>) =
            shapes(&bad).into_iter().partition(|shape| shadow::area(shape) > 1.08);
        let bad_label = backdrop.model.unsafe_states.as_ref().map(|_| match &backdrop.bad_in {
            _ if bad.is_empty() && !everywhere.is_empty() => {
                "unsafe set: not told apart by these axes".into()
            }
            _ if bad.is_empty() => "unsafe set: out of view".into(),
            Some(location) => format!("unsafe in {location}"),
            None => "unsafe".into(),
        });
        let layers = unions
            .iter()
            .zip(&regions)
            .map(|((name, _), own)| Layer { name: name.clone(), shapes: shapes(own) });
        Self {
            labels: axes.variables.map(|variable| axis_name(backdrop.model, variable).into()),
            view,
            layers: layers.collect(),
            initial: shapes(&initial),
            bad,
            bad_label,
            runs: runs.into_iter().map(placed).collect(),
            witness: witness.map(placed),
        }
    }
}

fn path(model: &Model, trace: &Trace, axes: [usize; 2]) -> Path {
    let point = |(time, state): &(f64, Vec<f64>)| {
        axes.map(|axis| if model.clock() == Some(axis) { *time } else { state[axis] })
    };
    trace.arcs.iter().map(|arc| arc.points.iter().map(point).collect()).collect()
}

fn hints<'a>(
    regions: impl Iterator<Item = &'a Shadow>,
    bad: &[Shadow],
    runs: &[Path],
    witness: Option<&Path>,
) -> [Hints; 2] {
    let mut hints = [Hints::default(), Hints::default()];
    let (regions, bad) = (
        Vec::from_iter(regions.filter_map(Shadow::extremes)),
        Vec::from_iter(bad.iter().filter_map(Shadow::extremes)),
    );
    for (axis, hints) in hints.iter_mut().enumerate() {
        for (extents, corners) in &regions {
            corners.iter().for_each(|corner| hints.core.add(corner[axis]));
            hints.open[0] |= extents[axis].low.is_infinite();
            hints.open[1] |= extents[axis].high.is_infinite();
        }
        witness.into_iter().flatten().flatten().for_each(|point| hints.core.add(point[axis]));
        runs.iter().flatten().flatten().for_each(|point| hints.runs.add(point[axis]));
        hints.unsafe_ends =
            bad.iter().flat_map(|(extents, _)| [extents[axis].low, extents[axis].high]).collect();
    }
    hints
}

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
