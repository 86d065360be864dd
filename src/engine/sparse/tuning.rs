//! The tuned numbers of the sparse engine. None of them bears on soundness.

use crate::trusted::work::SECOND;

/// With fewer variables, dense flowpipes cost no more, and they give covers too.
pub(super) const MIN_VARIABLES: usize = 32;
/// The growth of an energy times the horizon, in the order of trial. More would drown the series' precision.
pub(super) const GROWTHS: [f64; 4] = [1.0, 4.0, 12.0, 32.0];
/// For all time, the decay rates that are tried: the spectral radius times powers of a quarter.
pub(super) const DECAYS: i32 = 14;
/// The margin of each row of a weighted form, as a share of the greatest forcing.
pub(super) const LEAST_MARGIN: f64 = 1e-4;
/// The longest step times the spectral radius. Longer ones need fewer terms in all, but round worse.
pub(super) const STEP: f64 = 8.0;
/// The horizon has at least this many steps.
pub(super) const MIN_STEPS: f64 = 64.0;
pub(super) const MAX_STEPS: usize = 1 << 20;
/// The shortest step, as a share of the longest.
pub(super) const SHORTEST: f64 = 1e-6;
/// The most passes for one constraint. A step of a later one may lose this many times less than the mean before.
pub(super) const ATTEMPTS: usize = 4;
pub(super) const LOSS_CUT: f64 = 16.0;
/// The most runs that are put to the checker for one constraint. Each has twice the margin of the last.
pub(super) const MAX_RUNS: usize = 4;
/// The work of a brief and of a full analysis.
pub(super) const MAX_WORK: [u64; 2] = [4 * SECOND, 200 * SECOND];
