//! What a picture shows, and where in its view.

use indexmap::IndexSet;

use super::shadow::{Extremes, Shadow};
use super::shape::{Point, Shape, area};
use super::union::Union;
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
/// Up to this many locations always get a colour each, and beyond the second number they never do.
const COLOURED: [usize; 2] = [3, 40];
/// Between the two, they share one colour if more than this many lie on top of each other on average.
const MAX_DEPTH: f64 = 2.0;
/// The view leaves out a schedule's set that is this many times as wide as the narrowest.
const MAX_SPREAD: f64 = 3.0;
/// The name of the total time on an axis.
const TIME: &str = "time";

/// The variable on each axis, and its extent if the user has chosen one.
#[derive(Clone, Copy)]
pub(crate) struct Axes {
    pub variables: [usize; 2],
    pub extents: [Option<[f64; 2]>; 2],
}

impl Axes {
    /// Whether an axis has to be the time, which a model has only with a horizon.
    pub fn needs_horizon(model: &Model, names: [Option<&str>; 2]) -> bool {
        let is_named = names.contains(&Some(TIME)) && model.variables.iter().all(|own| own.name != TIME);
        model.clock().is_none() && (is_named || Self::new(model, names).is_err() && names.contains(&None))
    }

    /// Finds the variables by name. One that is not named is the first that is left.
    pub fn new(model: &Model, names: [Option<&str>; 2]) -> Result<Self, Error> {
        let all = || (0..model.dimension()).map(|variable| axis_name(model, variable));
        let find = |name: &str| {
            // As in a SpaceEx formula, the end of a dotted name will do if only one has it.
            let mut by_suffix = all().enumerate().filter(|(_, own)| own.ends_with(&format!(".{name}")));
            let by_suffix = by_suffix.next().filter(|_| by_suffix.next().is_none()).map(|found| found.0);
            all().position(|own| own == name).or(by_suffix).ok_or_else(|| {
                Error::new(format!("the model has no variable `{name}`")).with_help(suggest(name, all()))
            })
        };
        let named = [names[0].map(find).transpose()?, names[1].map(find).transpose()?];
        let mut spare =
            axis_variables(model).into_iter().filter(|variable| !named.contains(&Some(*variable)));
        match named.map(|variable| variable.or_else(|| spare.next())) {
            [Some(x), Some(y)] if x != y => Ok(Self { variables: [x, y], extents: [None; 2] }),
            _ => Err(Error::new("a plot needs two different variables").with_help("one may be `time`")),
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

/// Whether a set depends on `time`. Its shadow would cover states that are safe when they are reached.
fn is_timed(model: &Model, set: &StateSet) -> bool {
    set.constraints
        .iter()
        .any(|own| own.expr.mentions(|symbol| model.variables[symbol.column(0)].is_hidden()))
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
        let sets = || model.unsafe_states.iter().flatten().filter(|set| !is_timed(model, set));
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

    /// The least and the greatest value of a variable on the sample runs.
    pub fn reached(&self, variable: usize) -> Option<[f64; 2]> {
        let mut extent = Extent::EMPTY;
        self.runs.iter().flat_map(Trace::points).for_each(|(_, _, state)| extent.add(state[variable]));
        (extent != Extent::EMPTY).then_some([extent.low, extent.high])
    }
}

/// A union that is drawn in one colour.
pub(in crate::report) struct Layer {
    pub name: String,
    pub shapes: Vec<Shape>,
}

/// What the unions of a picture are to each other.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Layers {
    /// The parts of one invariant.
    Locations,
    /// Each is an invariant, and the tightest matter most.
    Alternatives,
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
    pub fn new(
        backdrop: &Backdrop,
        unions: &[(String, Vec<&Piece>)],
        kind: Layers,
        axes: Axes,
        budget: &Budget,
    ) -> Self {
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
        let extremes = |shadows: &[Shadow]| Vec::from_iter(shadows.iter().filter_map(Shadow::extremes));
        let mut framed = Vec::from_iter(regions.iter().map(|own| extremes(own)));
        if kind == Layers::Alternatives {
            keep_tightest(&mut framed);
        }
        framed.push(extremes(&initial));
        let chosen = view::choose(&hints(&framed.concat(), &extremes(&bad), &runs, witness.as_ref()));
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
        let bad_label = backdrop.model.unsafe_states.as_ref().map(|sets| match &backdrop.bad_in {
            _ if bad.is_empty() && sets.iter().any(|set| is_timed(backdrop.model, set)) => {
                "unsafe set: depends on time".into()
            }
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
            layers: if kind == Layers::Locations { uncrowded(layers.collect()) } else { layers.collect() },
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

/// The same locations, in one layer if their colours would mix to mud.
fn uncrowded(layers: Vec<Layer>) -> Vec<Layer> {
    if layers.len() <= COLOURED[0] {
        return layers;
    }
    let shapes = Vec::from_iter(layers.iter().flat_map(|layer| layer.shapes.iter().cloned()));
    let stacked = || layers.iter().map(|layer| Union::new(&layer.shapes).area()).sum::<f64>();
    match layers.len() > COLOURED[1] || stacked() > MAX_DEPTH * Union::new(&shapes).area() {
        true => vec![Layer { name: format!("{} locations", layers.len()), shapes }],
        false => layers,
    }
}

/// Leaves out the unions that would make the tightest a speck: those with more open sides, and far wider ones.
fn keep_tightest(unions: &mut Vec<Vec<Extremes>>) {
    let open = |union: &Vec<Extremes>| {
        let ends = |(extents, _): &Extremes| extents.map(|extent| [extent.low, extent.high]);
        (0..4).filter(|side| union.iter().any(|own| ends(own).as_flattened()[*side].is_infinite())).count()
    };
    unions.retain(|union| !union.is_empty());
    let fewest = unions.iter().map(open).min();
    unions.retain(|union| Some(open(union)) == fewest);
    for axis in 0..2 {
        let size = |union: &Vec<Extremes>| {
            let mut extent = Extent::EMPTY;
            union.iter().flat_map(|(_, corners)| corners).for_each(|corner| extent.add(corner[axis]));
            extent.size()
        };
        let least = unions.iter().map(size).filter(|size| *size > 0.0).fold(f64::INFINITY, f64::min);
        unions.retain(|union| size(union) <= MAX_SPREAD * least);
    }
}

fn hints(regions: &[Extremes], bad: &[Extremes], runs: &[Path], witness: Option<&Path>) -> [Hints; 2] {
    let mut hints = [Hints::default(), Hints::default()];
    for (axis, hints) in hints.iter_mut().enumerate() {
        for (extents, corners) in regions {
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
