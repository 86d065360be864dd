//! What a picture shows, and where in its view.

use indexmap::IndexSet;

use super::shadow::Shadow;
use super::shape::{Point, Shape, area};
use super::view::{self, Extent, Hints};
use crate::report::reported;
use crate::sets::Piece;
use crate::simulate::{self, Sampling, Trace};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::error::{Error, suggest};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Location, Model, StateSet};

/// The initial and unsafe sets are drawn for at most this many locations each.
const MAX_LOCATIONS: usize = 256;
/// The effort of the linear programs for one picture.
pub(super) const EFFORT: u64 = 20_000_000;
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
pub(in crate::report) fn axis_variables(model: &Model) -> Vec<usize> {
    let mut variables: Vec<_> = reported(model).map(|(variable, _)| variable).collect();
    let at = if variables.len() == 1 { 0 } else { variables.len() };
    variables.splice(at..at, model.clock());
    variables
}

pub(in crate::report) fn axis_name(model: &Model, variable: usize) -> &str {
    if model.clock() == Some(variable) { TIME } else { &model.variables[variable].name }
}

/// What every picture of a model shows besides its invariants.
pub(in crate::report) struct Backdrop<'a> {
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
            [only] if !model.is_network() => Some(model.location_name(only)),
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
pub(in crate::report) struct Layer {
    pub name: String,
    pub shapes: Vec<Shape>,
}

/// The points of each stay of a run. A jump leads from one stay to the next.
pub(super) type Path = Vec<Vec<Point>>;

/// A picture, in the coordinates of its view.
pub(in crate::report) struct Scene {
    pub labels: [String; 2],
    pub(super) view: [Extent; 2],
    pub layers: Vec<Layer>,
    pub(super) initial: Vec<Shape>,
    pub(super) bad: Vec<Shape>,
    /// What the legend says of the unsafe set, if the model has one.
    pub(super) bad_label: Option<String>,
    pub(super) runs: Vec<Path>,
    pub(super) witness: Option<Path>,
}

impl Scene {
    pub fn new(backdrop: &Backdrop, unions: &[(String, Vec<&Piece>)], axes: Axes, budget: &Budget) -> Self {
        let mut effort = Budget::unlimited().with_work(EFFORT);
        let mut shadows = |pieces: &mut dyn Iterator<Item = &Piece>| {
            let mut shadow = |piece| {
                // Once time is up, the cheap outer shadow has to do.
                if budget.check().is_err() {
                    effort = effort.with_work(0);
                }
                Shadow::new(piece, axes.variables, &effort)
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
            shapes(&bad).into_iter().partition(|shape| area(shape) > 1.08);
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
