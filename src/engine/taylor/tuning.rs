//! The tuned numbers of Taylor models. They trade time for precision, and none affects soundness.

use crate::trusted::taylor::choices::Precision;
use crate::trusted::work::{MILLISECOND, SECOND};

/// What one attempt pays for.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    pub precision: Precision,
    /// The error that one step aims at, as a share of a variable's size.
    pub tolerance: f64,
    /// Under inputs, the length of a step as a share of the flow's time constant.
    pub input_step: f64,
    /// A set is split when its remainder passes this share of its width.
    pub remainder_ratio: f64,
    /// How often an initial set may be halved for the sake of the flow.
    pub flow_splits: usize,
    /// How often it may be halved for the sake of guards and of the property.
    pub guard_splits: usize,
    /// The sets into which a long intersection with a guard is aggregated.
    pub clusters: usize,
    /// The cells tried to show that a segment misses the unsafe set.
    pub cells: usize,
    /// The sets that may wait in one location before some are merged.
    pub waiting: usize,
    /// The traversals of a cycle without progress before widening begins.
    pub delay: usize,
    /// A traversal makes no progress if it takes less than this share of the horizon.
    pub min_progress: f64,
    /// The steps of one flowpipe when there is no horizon.
    pub open_steps: u64,
    /// A set that is longer than this share of a limit cycle is halved before it gets new parameters.
    pub longest_piece: f64,
    /// The steps of the whole attempt.
    pub steps: u64,
    /// A time that no run passes. It only steers.
    pub duration: Option<f64>,
}

impl Accuracy {
    pub const LEVELS: usize = 4;

    pub fn level(level: usize) -> Self {
        let tolerance = [1e-8, 1e-9, 1e-11, 1e-13][level];
        Self {
            precision: Precision {
                degree: [7, 8, 9, 10][level],
                monomials: [130, 340, 500, 1100][level],
                order: [8, 8, 10, 12][level],
                cutoff: tolerance * CUTOFF,
                generators: [24, 48, 96, 192][level],
            },
            tolerance,
            input_step: [0.1, 0.04, 0.015, 0.005][level],
            remainder_ratio: [0.03, 0.01, 0.003, 0.001][level],
            flow_splits: [4, 6, 8, 10][level],
            guard_splits: [2, 4, 6, 8][level],
            clusters: [2, 4, 8, 16][level],
            cells: [64, 256, 1024, 4096][level],
            waiting: [24, 80, 300, 1100][level],
            delay: [3, 6, 12, 24][level],
            min_progress: [1e-3, 1e-4, 1e-5, 1e-6][level],
            open_steps: [600, 1100, 2100, 4200][level],
            longest_piece: [0.1, 0.05, 0.03, 0.02][level],
            steps: [100_000, 200_000, 400_000, 800_000][level],
            duration: None,
        }
    }
}

// Attempts.

/// With nothing left to prove, a coarse cover is sharpened only if it took less work than this.
pub(super) const MODEST_WORK: u64 = 180 * MILLISECOND;
/// No attempt follows one that took more work than this, since the next costs several times as much.
pub(super) const HEAVY_WORK: u64 = 18 * SECOND;
/// An attempt starts no flowpipe after this much work, so that it ends even without a time limit.
pub(super) const MAX_WORK: u64 = 120 * SECOND;
/// An entry costs as much of an attempt's allowance as this many steps, so that jumps in no time end too.
pub(super) const STEPS_PER_ENTRY: u64 = 16;
/// An attempt has made progress if it gets this many times as far. Before a singularity, more accuracy
/// gains only a sliver.
pub(super) const MIN_GAIN: f64 = 1.05;
/// The flowpipes that run at once. It is fixed, so that results do not depend on the number of cores.
pub(super) const BATCH: usize = 16;

// Steps.

/// Terms of a product below this share of the tolerance go to the remainder. Many together still stay
/// within it.
pub(super) const CUTOFF: f64 = 1e-3;
/// The fewest steps up to the horizon, so that the segments are fine enough to draw.
pub(super) const MIN_STEPS: f64 = 32.0;
/// A flowpipe fails when its step falls below this share of its time so far. It would never get on.
pub(super) const SHORTEST_STEP: f64 = 1e-9;
/// The most that a step grows over the one before, since the error estimate holds only nearby.
pub(super) const MAX_STEP_GROWTH: f64 = 2.0;
/// A step that shrinks below this share is expanded anew. Its terms were cut off at the scale of the long
/// step.
pub(super) const EXPAND_AGAIN_BELOW: f64 = 0.25;
/// A step is kept if the error asks for at least this share of it.
pub(super) const SHORTEN_BELOW: f64 = 0.9;
/// The factor on a step whose remainder cannot be validated.
pub(super) const AFTER_FAILURE: f64 = 0.5;
/// A defect of this many times the allowed error shows that the series of a function needs a shorter step.
pub(super) const MAX_DEFECT: f64 = 100.0;
/// The factor on such a step. At the orders in use it cuts the defect more than tenfold.
pub(super) const AFTER_DEFECT: f64 = 0.7;
/// How often that is tried, since a defect that comes from the width of the set does not shrink.
pub(super) const DEFECT_RETRIES: usize = 2;
/// The growth of the step after one that had to be shortened. More would fail again at once.
pub(super) const RECOVERY: f64 = 1.2;
/// The boxes that are tried for the remainder before the step is shortened.
pub(super) const INFLATIONS: usize = 5;
/// Each is this much wider than what the last one gave, since a wider box also has a wider Jacobian.
pub(super) const INFLATION: f64 = 1.15;
/// A failure is blamed on a singularity once the distance to it has shrunk to this share.
pub(super) const NEAR_SINGULARITY: f64 = 0.05;
/// It is blamed on a blow-up once a tight set has grown by this factor.
pub(super) const BLOW_UP: f64 = 100.0;
/// First-order steps go on until the argument of each `sqrt` is this many times its width above zero.
pub(super) const ROOT_DISTANCE: f64 = 2.0;
/// How often a first-order step is shortened. One that needs more has bounds that are about to blow up.
pub(super) const FIRST_ORDER_RETRIES: usize = 8;
/// The tubes that are tried for each length. They are many, since they are cheap and start from nothing.
pub(super) const FIRST_ORDER_INFLATIONS: usize = 10;
/// The least radius of such a tube, as a share of the squared length. A run leaves a root about that fast.
pub(super) const LEAST_TUBE: f64 = 0.01;

// Ranges and guards.

/// The bisections that try to refute a guard or an invariant. They are few, since every step pays for them.
pub(super) const QUICK_BISECTIONS: usize = 6;
/// Those that try to show a crossing transversal. They are more, since success avoids an aggregation.
pub(super) const MONOTONE_BISECTIONS: usize = 16;
/// The rounds of bisection that fit a parallelotope into a box with slanted conditions.
pub(super) const SLANTED_BISECTIONS: usize = 4;
/// The floats that the segments of one window may hold, which bounds its memory.
pub(super) const WINDOW_SIZE: usize = 1 << 22;
/// The most segments for which one polynomial is tried on all the time spent in a guard.
pub(super) const SHORT_WINDOW: usize = 24;
/// The set on a surface is used if its remainder is within this many widths of the box around the same
/// states.
pub(super) const CROSSING_REMAINDER: f64 = 1.2;
/// The same for its polynomial. That may be wider, since later contraction can still cut it.
pub(super) const CROSSING_VARIATION: f64 = 3.0;
/// A parallelotope replaces the box only below this share of its volume, since the box has exact sides.
pub(super) const PARALLELOTOPE_VOLUME: f64 = 0.8;

// Splitting and fixed points.

/// The weight of nonlinear terms in the choice of a parameter to split for the flow. They cause its
/// remainder.
pub(super) const SPLIT_FOR_FLOW: f64 = 20.0;
/// The same for a guard, where the plain width counts nearly as much.
pub(super) const SPLIT_FOR_GUARD: f64 = 2.0;
/// A set is split only after its share of remainder has grown by this factor. Halves inherit what it came
/// with.
pub(super) const REMAINDER_GROWTH: f64 = 4.0;
/// An entry with a larger share of remainder gets new parameters, which can be contracted and split.
pub(super) const REBOX_REMAINDER: f64 = 0.3;
/// Without a horizon, a flowpipe first looks for a box that holds its future after this many steps.
pub(super) const FIRST_CHECKPOINT: u64 = 64;
/// A variable has settled if the later half of the steps moved it by at most this share of its whole way.
pub(super) const SETTLED_DRIFT: f64 = 0.2;
/// A box that is tried as an invariant leaves room for this many times that drift.
pub(super) const DRIFT_MARGIN: f64 = 1.5;
/// After this many widenings, a bound that the flow does not read is dropped. No step needs it.
pub(super) const WIDENINGS_TO_INFINITY: usize = 3;

// Attractors.

/// The relative error of a step of a run in floating point. It is far below the size of any trap.
pub(super) const ORBIT_TOLERANCE: f64 = 1e-5;
/// The longest stretch of such a run. One that has not settled by then would take a flowpipe too many steps.
pub(super) const ORBIT_STEPS: usize = 4096;
/// A run has escaped once it has grown by this factor.
pub(super) const ESCAPE: f64 = 1e6;
/// A run is at rest once a stretch stays within this share of its way. The stretch's end is far closer.
pub(super) const AT_REST: f64 = 1e-2;
/// It is on a cycle once it comes back within this share of the cycle's size, well inside the least trap.
pub(super) const CLOSED_ORBIT: f64 = 2e-4;
/// From this many steps on, each stretch towards an equilibrium has to be narrower than the last.
pub(super) const PATIENT_STEPS: usize = 256;
/// Narrower means below this share, there and for traps. A slower spiral would outlast a flowpipe.
pub(super) const SHRINKING: f64 = 0.9;
/// No side of a trap is less than this share of the longest. It would take long to return into a thin one.
pub(super) const LEAST_SCALE: f64 = 0.02;
/// A trap around an equilibrium is this much wider than the front, which inputs may still be widening.
pub(super) const TRAP_MARGIN: f64 = 1.25;
/// A trap whose radius is at most this share of the transient adds little to a cover.
pub(super) const SMALL_TRAP: f64 = 0.03;
/// A flowpipe may take this many times its steps while its traps shrink, as on a slow spiral.
pub(super) const SPIRAL_STEPS: u64 = 4;
/// The radii of traps on a cycle, as shares of its size. A small one needs less margin. The largest leaves
/// room for inputs and parameters, and comes last since it lets the pieces grow coarse.
pub(super) const CYCLE_TRAPS: [f64; 3] = [0.005, 0.015, 0.045];
/// A crossing of the section belongs to the cycle within this share of its size.
pub(super) const NEAR_CYCLE: f64 = 0.25;
/// A set is cut up for landing once it passes within this share of the trap's radius. The rest of the
/// radius is left for the length of the pieces.
pub(super) const LANDING_MISS: f64 = 0.7;
/// The miss that a set is content with grows by this share in each lap, since inputs keep it from zero.
pub(super) const MISS_PER_LAP: f64 = 0.07;
/// A leg is split and run again if its remainder passes this share of the trap's radius.
pub(super) const SPLIT_REMAINDER: f64 = 1.0;
/// The share of a trap that a returning set may be forecast to fill, since the forecast is only linear.
pub(super) const LANDING_AIM: f64 = 0.9;
/// A set gets new parameters before it is cut, unless one causes this share of its length.
pub(super) const MAIN_PARAMETER: f64 = 0.7;
/// The laps in which a trap has to contract. A weaker attraction loses against the remainder.
pub(super) const RETURN_LAPS: usize = 8;
/// The laps that a set may take to reach the trap.
pub(super) const CYCLE_LAPS: f64 = 32.0;
/// The flowpipes in one lap. A set that has to be split loses only the work of one.
pub(super) const LEGS: f64 = 6.0;
/// Between them, a remainder of this share of the trap's radius is turned into parameters.
pub(super) const CYCLE_REMAINDER: f64 = 0.5;
/// On a long set it may also have this share of the length.
pub(super) const LONG_REMAINDER: f64 = 0.1;
/// The most pieces into which one front is cut for that.
pub(super) const MOST_CUTS: usize = 32;
/// The new parameters may add this share of the trap's radius to the miss. A shorter set would add less.
pub(super) const THICKENING: f64 = 0.25;
/// All pieces of one set together may take as many steps as this many flowpipes.
pub(super) const CYCLE_STEPS: u64 = 16;

// Covers.

/// With more variables than this, regions are boxes, since the diagonals grow quadratically.
pub(super) const OCTAGON_VARIABLES: usize = 3;
/// About the most ranges of variables in the cover of one location, which keeps reports readable.
pub(super) const COVER_RANGES: usize = 1800;
