//! The tuned numbers of the template engine. They trade time for precision, never soundness.

use crate::engine::task::{Patience, Task};
use crate::settings::Regions;
use crate::trusted::model::Model;
use crate::trusted::work::SECOND;

/// Above this many variables, only the directions that a bounded invariant needs are affordable.
pub(super) const FEW_VARIABLES: usize = 12;
/// Above this many, one sweep over the directions would take minutes.
pub(super) const MOST_VARIABLES: usize = 160;
/// The angle between neighbouring directions at richness 0, which gives a circle about ten sides.
pub(super) const COARSEST_ANGLE: f64 = 0.6;
/// Each step of richness divides that angle by this, so that a level costs a few times the last.
pub(super) const ANGLE_RATIO: f64 = 1.6;
/// The most normals whose images under the flow join a template. Each adds a curve of directions.
pub(super) const MOST_CURVES: usize = 24;
/// The condition, per variable, past which eigenvectors are taken to be dependent.
pub(super) const DEFECTIVE: f64 = 1e4;
/// The most normals of one kind that seed a template. Each costs two linear programs in every sweep.
pub(super) const MOST_SEEDS: usize = 48;
/// The most constants of the model that are kept for one direction. Widening may stop at each in turn.
pub(super) const MOST_THRESHOLDS: usize = 32;
/// The most directions that are carried from one location to all others. They enlarge every template.
pub(super) const MOST_SHARED: usize = 8;

/// A scaled coordinate past this is taken to have no bound. Floating-point programs are unreliable out
/// there.
pub(super) const FAR: f64 = 1e7;
/// The runs from which scales are estimated. Only their order of magnitude matters.
pub(super) const SAMPLE_RUNS: usize = 8;
/// A direction's own λ over its rate, so large that the Euler step's error is below the grid.
pub(super) const LAMBDA_OVER_RATE: f64 = 1024.0;
/// A widening margin, in units of the grid, from which policy iteration gains more than rounding loses.
pub(super) const MUCH_WIDENED: f64 = 15.0;
/// The rounds of policy iteration. Each costs a sweep and a new closure.
pub(super) const POLICY_ROUNDS: usize = 4;
/// The most descending passes, which need not end by themselves. A better bound moves one jump in each.
pub(super) const DESCENTS: usize = 8;

/// The step of set integration, times the fastest rate of a direction. It puts the remainder below the grid.
pub(super) const STEP: f64 = 0.125;
/// Set integration wraps at every step, so after this many a cone invariant takes over.
pub(super) const MOST_SEGMENTS: usize = 96;

/// When to give up precision so that an iteration ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widening {
    /// The rounds before any margin is added.
    pub delay: u32,
    /// The rounds in which the margin then doubles.
    pub period: f64,
}

impl Widening {
    /// The margin in units of the grid. Once it dwarfs the scales it grows ever faster, so every bound
    /// is dropped after finitely many rounds.
    pub fn margin(&self, round: u32) -> f64 {
        let doublings = f64::from(round.saturating_sub(self.delay)) / self.period;
        (doublings + (doublings - 10.0).max(0.0).powi(2)).exp2() - 1.0
    }
}

/// How sharply one location is analyzed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// More gives more directions.
    pub richness: u32,
    /// The grid of offsets, relative to the scales of the variables.
    pub resolution: f64,
    /// Whether states that spend no time in the location are passed on.
    pub transients: bool,
    /// The most hyperplanes that split the location.
    pub splits: usize,
    /// How many earlier locations keep regions apart.
    pub history: usize,
    /// Whether time passes by set integration, where the flow allows it. It excludes splits.
    pub integrates: bool,
    pub within_elapse: Widening,
    pub between_visits: Widening,
}

/// The work after which no sharper analysis is tried.
pub(super) fn allowance(patience: Patience) -> u64 {
    match patience {
        Patience::Brief => 7 * SECOND,
        Patience::Full => 60 * SECOND,
    }
}

/// The richness of the directions, the number of splits and the length of the history.
pub(super) type Level = (u32, usize, usize);

/// The levels to try. Directions are cheap in few variables, and only jumps give a history.
pub(super) fn levels(model: &Model) -> &'static [Level] {
    let jumps = model.components.iter().any(|component| !component.transitions.is_empty());
    match (model.dimension(), jumps) {
        (..=3, false) => &[(0, 0, 0), (1, 0, 0), (3, 0, 0), (5, 0, 0), (3, 2, 0), (7, 0, 0), (5, 4, 0)],
        (..=3, true) => &[(0, 0, 0), (1, 0, 0), (3, 0, 0), (2, 2, 1), (5, 0, 0), (4, 4, 2), (7, 0, 0)],
        (_, false) => &[(0, 0, 0), (1, 0, 0), (2, 0, 0), (3, 0, 0), (2, 2, 0), (5, 0, 0)],
        (_, true) => {
            &[(0, 0, 0), (1, 0, 0), (1, 2, 0), (1, 2, 1), (2, 2, 1), (2, 4, 1), (3, 2, 2), (4, 4, 2)]
        }
    }
}

/// The precision of a level. A richer template gets a finer grid and slower widening, to make use of it.
pub(super) fn precision((richness, splits, history): Level, task: &Task) -> Precision {
    let several = task.settings.regions != Some(Regions::Hull);
    let listed = usize::from(task.settings.regions == Some(Regions::List));
    let steps = task.settings.steps.map(|steps| u32::try_from(steps).unwrap_or(u32::MAX));
    let (coarseness, period) = match task.model.dimension() {
        ..=3 => (2e-3, 2.0),
        4..=FEW_VARIABLES => (8e-3, 4.0),
        _ => (2e-3, 0.5),
    };
    Precision {
        richness,
        resolution: coarseness / 1.8f64.powi(richness as i32),
        transients: several && richness > 0 && task.model.unsafe_states.is_some(),
        splits: if several { splits } else { 0 },
        history: if several { history.max(listed) } else { 0 },
        integrates: false,
        within_elapse: Widening { delay: steps.unwrap_or(1), period: period * f64::from(1 + richness) },
        between_visits: Widening {
            delay: 10 + 8 * richness.min(2),
            period: f64::from(3 + 2 * richness.min(2)),
        },
    }
}

/// A level for set integration. Each segment rounds again and arrives on its own, so the grid is finer
/// and widening starts later.
pub(super) fn integrating(level: Precision) -> Precision {
    let between_visits = Widening { delay: 400, period: 40.0 };
    Precision {
        integrates: true,
        splits: 0,
        history: 1,
        resolution: level.resolution / 8.0,
        between_visits,
        ..level
    }
}
