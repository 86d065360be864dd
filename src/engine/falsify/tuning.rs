//! The tuned numbers of the search. The checker accepts each run, so none affects soundness.

use crate::trusted::work::{MILLISECOND, SECOND};

/// How long a search goes on. It counts work, so its result does not depend on the machine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchLimits {
    pub(super) work: u64,
    /// The most rounds in a row without progress.
    pub(super) idle_rounds: usize,
    /// The most trajectories that the checker may refuse. A check costs far more than a simulation.
    pub(super) refusals: usize,
}

impl SearchLimits {
    pub const QUICK: Self = Self { work: 60 * MILLISECOND, idle_rounds: 60, refusals: 2 };
    pub const EXTREMES: Self = Self { work: 150 * MILLISECOND, idle_rounds: 100, refusals: 1 };
    pub const NORMAL: Self = Self { work: 3 * SECOND, idle_rounds: 1_000, refusals: 6 };
    pub const THOROUGH: Self = Self { work: 30 * SECOND, idle_rounds: 20_000, refusals: 24 };
}

// Shares of work.

/// The long search has a smaller share than the short one, by this factor.
pub(super) const THOROUGH_COST: u64 = 3;
/// The rounds without progress that a search allows itself, for the square of its choices.
pub(super) const ROUNDS_PER_CHOICE: usize = 250;
/// An input or a transition is a choice at every moment, so it counts as this many coordinates of the
/// start.
pub(super) const CHOICES_OVER_TIME: usize = 4;
/// One round in this many tries a random plan, so that the search leaves local optima.
pub(super) const FRESH_EVERY: usize = 3;
/// An unsafe set that is further off than the nearest gets fewer rounds, by at most this factor, so none
/// starves.
pub(super) const MAX_LAG: f64 = 8.0;

// Lengths of trajectories.

/// The nodes of the shortest trajectories. Most counterexamples are short, and short ones are cheap.
pub(super) const MIN_NODES: usize = 128;
/// The most times that this is doubled.
pub(super) const MAX_DOUBLINGS: u32 = 10;
/// The longest time that a trajectory lasts. Past it, floats no longer resolve one unit of time.
pub(super) const MAX_TIME: f64 = 1e15;
/// A jump counts as this many nodes, so that a run of jumps alone ends too.
pub(super) const NODES_PER_JUMP: usize = 4;
/// Trajectories stop growing when fewer than this many would fit into the work, since improving one takes
/// several.
pub(super) const MIN_TRAJECTORIES: u64 = 24;
/// A hint's trajectory is this many times the shortest. It is tried once, and has to reach the hinted time.
pub(super) const HINT_LENGTH: usize = 64;

// Local search.

/// A score that falls by this share counts as progress, which renews the patience of the search.
pub(super) const CLEAR_GAIN: f64 = 0.01;
/// Below this share, the gradient has converged and random changes take over.
pub(super) const LEAST_GAIN: f64 = 1e-4;
/// The shares of a gradient step that are tried. The whole step is exact for an affine flow.
pub(super) const LINE_SEARCH: [f64; 4] = [1.0, 0.5, 0.2, 0.05];
/// The parts into which a step is cut to place the switches of the controls.
pub(super) const SLICES: u8 = 6;
/// The most steps backward through one arc, beyond some for each of its own.
pub(super) const MAX_ADJOINT_NODES: usize = 20_000;
/// The draws of a kind of change, most of which do not apply to a given plan.
pub(super) const MUTATION_TRIES: usize = 32;

// Far values and narrow windows.

/// The rounds, or else the work, before they are looked for. Most runs need neither, and have plainer numbers
/// without.
pub(super) const PLAIN_ROUNDS: usize = 24;
pub(super) const PLAIN_WORK: u64 = 30 * MILLISECOND;
/// They get one part in this many of the work and of the patience, so a search that fails takes no longer.
pub(super) const EXPLORATION_PARTS: u64 = 4;
/// A value is rescaled by up to one of these numbers of orders of magnitude. Modest ones are likelier to be
/// needed, and leave a flow less stiff.
pub(super) const ORDERS: [f64; 8] = [1.0, 3.0, 3.0, 6.0, 12.0, -3.0, -6.0, -12.0];
/// The most Newton steps in a row. Towards a double root or an asymptote, each only halves the distance.
pub(super) const MAX_SHOTS: usize = 80;
/// A Newton step is shortened by this factor, at most this many times. Where a function grows exponentially
/// or has a pole, it is too long by orders of magnitude.
pub(super) const DAMPING: f64 = 0.3;
pub(super) const MAX_DAMPINGS: i32 = 16;
/// A constant control is cut into a piece for each condition of a target, up to this many.
pub(super) const MAX_PIECES: usize = 8;
/// A Newton step aims past a bound by this share of its distance, so that it ends inside.
pub(super) const OVERSHOOT: f64 = 0.1;
/// It aims past it by at least this many times the rounding error.
pub(super) const INSET: f64 = 4.0;
/// The change of the time of a jump or of arrival that counts as a unit of a step, as a share of its range. It
/// is small, since a run is far from linear in time.
pub(super) const TIME_SHARE: f64 = 0.01;
/// The most conditions of a Newton step, whose cost grows with their square.
pub(super) const MAX_DEMANDS: usize = 200;

// From a trajectory to an exact run.

/// A start is rounded to these shares of the initial set if the run stays unsafe, so that it reads well.
pub(super) const START_GRAINS: [f64; 2] = [1e-2, 1e-4];
/// The shares of the way to the centre by which chosen values retreat, when rounding has put them outside
/// their bounds.
pub(super) const RETREATS: [f64; 3] = [0.0, 1e-9, 1e-6];
/// How long before a border the checker takes over, as shares of a step of the simulation.
pub(super) const LEADS: [f64; 4] = [1e-7, 1e-5, 1e-3, 1e-11];
/// A time with no more digits than this is likely to be the exact time of an event.
pub(super) const SHORT_DIGITS: usize = 6;
/// An equation is independent of others if this share of its gradient is outside their span.
pub(super) const INDEPENDENCE: f64 = 1e-10;
/// The Newton steps that take an irrational start to the last digit. It has most of them already.
pub(super) const POLISHES: usize = 3;
/// The radius of the box around it, relative to the terms of its equations: well above their rounding
/// errors, and so small that they are nearly linear on it.
pub(super) const ROOT_RADIUS: f64 = 1e-12;
