//! The tuned numbers of the flowpipe engine. They trade time for precision, never soundness.

/// The most attempts at a verdict.
pub(super) const ATTEMPTS: u32 = 20;
/// The most attempts at an invariant. Each runs to its fixed point, even after it has met the unsafe set.
pub(super) const ATTEMPTS_AT_COVER: u32 = 6;
/// By this effort the steps have long stopped shrinking.
pub(super) const MAX_EFFORT: u32 = 32;
/// The most work in all attempts together, in about the cost of one segment of a small model.
pub(super) const MAX_WORK: u64 = 3_000_000;
/// Up to this many variables, octagons and smaller cells do more than interpolants.
pub(super) const FEW_VARIABLES: usize = 5;

/// The most variables for which drifting functions are directions. Each pair of them adds one more.
pub(super) const MAX_FOR_DRIFTS: usize = 16;
/// The most variables for which eigenvectors are directions. Each takes an elimination.
pub(super) const MAX_FOR_MODES: usize = 8;
/// The most variables for which derivatives of constraints are directions. They are dense rows.
pub(super) const MAX_FOR_RATES: usize = 16;
/// The most symbolic states along which an interpolant is pulled back. Each repeats a flowpipe.
pub(super) const MAX_PATH: usize = 32;
/// The most learned directions in one location. The oldest go, so that templates stay small.
pub(super) const MAX_LEARNED: usize = 64;

/// The largest block whose eigenvalues are computed, at a cubic cost. A larger one gets an estimate.
pub(super) const MAX_BLOCK: usize = 200;
/// The most matrix entries that the segments of one piece may hold together. This bounds their memory.
pub(super) const MAX_WINDOW_ENTRIES: usize = 1 << 23;
/// The most earlier instances of the invariant that one flowpipe keeps. Each is a row of every program.
pub(super) const MAX_CUTS: usize = 48;
/// Such a row has to cut this far into the scaled entry to be worth keeping.
pub(super) const LEAST_CUT: f64 = 0.01;
/// After this many arrivals in zero time the rest are joined and widened, so that Zeno cycles end.
pub(super) const MAX_INSTANT_ARRIVALS: usize = 96;

/// How much less a symbolic state counts for each step that it is further from the failure.
pub(super) const FADING: f64 = 0.9;
/// A width is cut if it counts for this share of the greatest. Cutting narrow sides multiplies cells for
/// little gain.
pub(super) const WORTH_CUTTING: f64 = 0.3;
/// The most axes along which one cell is cut at a time. Each doubles its parts.
pub(super) const AXES_PER_CUT: usize = 2;
/// The most variables in a location with a fence, since each face of it is a further start.
pub(super) const MAX_FOR_FENCES: usize = 6;

/// The most variables for which the axes of regions are bounded by linear programs. With more, the
/// segments' boxes do.
pub(super) const MAX_FOR_SHARP_REGIONS: usize = 16;
/// About how many regions one of many flowpipes makes at most, enough to show its shape.
const REGIONS_PER_PIPE: usize = 32;
/// The most variables for which the reported regions are octagons. Their sides grow with the square.
pub(super) const MAX_FOR_OCTAGON_REGIONS: usize = 6;
/// The variables whose ranges fit in a message about the unsafe set.
pub(super) const MAX_SHOWN_AXES: usize = 4;
/// About how many regions are reported in all, so that reports stay small.
const REGIONS: usize = 512;
/// The regions along a flowpipe that is shown, by the most variables. 384 are under two pixels each in a
/// plot against time. Each costs a bound on every variable, so larger models get fewer.
const SHOWN_REGIONS: [(usize, usize); 2] = [(MAX_FOR_SHARP_REGIONS, 384), (100, 128)];
/// The slopes `k` of the directions `x ± k·time` that bound `x` at the horizon, as binary exponents for a
/// horizon of 1. One is exact if it is steeper than every run, until single-precision multipliers blur it.
pub(super) const SLOPES: [i32; 2] = [8, 18];
/// The decimal digits of a reported limit, relative to the width of its region.
pub(super) const DIGITS: f64 = 3.0;

/// Up to this many variables, later attempts can afford the quadratically many sides of octagons.
const MAX_FOR_OCTAGONS: usize = 12;

/// How finely time is cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepPolicy {
    /// Steps in the time that the fastest mode takes to turn by one radian.
    pub per_radian: f64,
    /// The fewest steps in a stay.
    pub per_stay: f64,
    /// How many time constants of the slowest mode a flowpipe is followed for, if it does not end.
    pub patience: f64,
    pub max_segments: usize,
    pub max_step: f64,
}

/// How much one attempt spends on precision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    pub policy: StepPolicy,
    pub octagons: bool,
    /// The most segments that are joined into one arrival.
    pub window: usize,
    /// States are joined if their widest gap is at most this share of their hull. An overlap is a
    /// negative gap.
    pub gap: f64,
    pub states_per_cell: usize,
    /// The binary places, relative to its width, to which a bound is rounded when it first grows.
    pub bits: i32,
    /// The places to which that falls, and the number of growths after which it falls further.
    pub least_bits: i32,
    pub patience: i32,
    /// The most segments and arrivals.
    pub max_work: u64,
    /// Whether a user is shown the regions.
    pub is_shown: bool,
    /// The most regions in one location.
    regions: usize,
    /// The longest time that one region should span.
    region_time: f64,
    /// Whether the regions that reach the horizon bound the states there.
    pub bounds_horizon: bool,
}

impl Precision {
    /// The same for regions that a user is shown, which have to make a thin tube.
    pub fn shown(mut self, count: usize, horizon: Option<f64>) -> Self {
        self.is_shown = true;
        self.regions = SHOWN_REGIONS.iter().find(|own| count <= own.0).map_or(self.regions, |own| own.1);
        if let Some(horizon) = horizon.filter(|horizon| (1e-12..1e12).contains(horizon)) {
            self.region_time = horizon / self.regions as f64;
            if count <= MAX_FOR_SHARP_REGIONS {
                // Steps are rounded down to a power of two.
                (self.policy.max_step, self.bounds_horizon) = (1.5 * self.region_time, true);
            }
        }
        self
    }

    /// The most of a flowpipe's `segments` in one region, once there are so many symbolic states.
    pub fn region_window(&self, segments: usize, step: f64, states: usize) -> usize {
        let by_count = segments.div_ceil(REGIONS_PER_PIPE.max(self.regions / states));
        by_count.min((self.region_time / step).round() as usize).max(1)
    }

    /// The most regions in each of so many locations.
    pub fn regions_each(&self, locations: usize) -> usize {
        (REGIONS.max(3 * self.regions) / locations.max(1)).clamp(4, self.regions)
    }

    /// The binary places for a side that has grown so often, of a state expanded so often.
    pub fn grid(&self, growths: i32, expansions: usize) -> i32 {
        (self.bits - growths.max(expansions.min(64) as i32 - 1) / 2).max(self.least_bits)
            - (growths - self.patience).max(0) / 2
    }
}

/// The effort between two halvings of the steps. With few variables, smaller cells do more.
pub(super) fn per_level(count: usize, covers: bool) -> u32 {
    if count <= FEW_VARIABLES && !covers { 4 } else { 2 }
}

/// The precision of an attempt. Each level halves the steps and the grid of widening.
pub(super) fn precision(effort: u32, count: usize, covers: bool, max_work: u64) -> Precision {
    // Reported bounds should be good although nothing asks for them, where that is cheap.
    let effort = effort + if covers && count <= MAX_FOR_OCTAGONS { 2 } else { 0 };
    let level = (effort / per_level(count, covers)).min(7);
    let fine = f64::from(1 << level);
    Precision {
        policy: StepPolicy {
            per_radian: 4.0 * fine,
            per_stay: 16.0 * fine,
            patience: 4.0 + 2.0 * f64::from(effort),
            max_segments: (1 << 15) << level.min(3),
            max_step: f64::INFINITY,
        },
        octagons: count <= FEW_VARIABLES || count <= MAX_FOR_OCTAGONS && effort > 0,
        window: 4096,
        gap: -0.3,
        states_per_cell: 12 << effort.min(7),
        bits: 6 + level as i32,
        least_bits: 4 + level as i32 / 2,
        patience: 20 + 6 * level as i32,
        max_work,
        is_shown: false,
        regions: REGIONS_PER_PIPE,
        region_time: f64::INFINITY,
        bounds_horizon: false,
    }
}
