//! The portfolio's tuned numbers. None of them bears on soundness.

use std::ops::Range;
use std::time::Duration;

use crate::engine::Share;
use crate::trusted::work::{MILLISECOND, SECOND};

/// What a unit of work adds to the clock of a job with this share.
pub(super) const fn cost(share: Share) -> u64 {
    match share {
        Share::Minor => 64,
        Share::Fair => 16,
        Share::Major => 4,
        Share::Dominant => 1,
    }
}

/// A millisecond of work at a fair share, on the jobs' clocks.
const TICK: u64 = cost(Share::Fair) * MILLISECOND;

/// The shortest turn is far above the cost of waking a thread, and the longest below what a user notices.
pub(super) const TURN: Range<u64> = TICK / 2..20 * TICK;
/// A job may be ahead of the slowest by this fraction of its clock. That keeps the cores busy, and
/// bounds the work that an answer makes useless.
pub(super) const LEAD: u64 = 3;
/// Each engine begins this long after the one before it, so that an easy model gets the simplest proof.
pub(super) const STAGGER: u64 = TICK;
/// No engine is charged more than this for its preparation.
pub(super) const MAX_PREPARATION: u64 = 100 * SECOND;
/// Weaker questions and lemmas wait this long, by which time most questions have been answered.
pub(super) const WEAKER_DELAY: u64 = 15 * TICK;
/// The pieces of the unsafe set are asked one by one after this long. That repeats work on each.
pub(super) const PIECES_DELAY: u64 = 200 * TICK;
/// Work on a weaker question or under lemmas costs this much more for each job that the engine has already.
pub(super) const FURTHER_COST: u64 = 4;
/// After a proof that has no certificate, the others get a quarter as long again, and at least this.
pub(super) const WAIT_FOR_CERTIFICATE: u64 = 25 * TICK;
/// After a usable invariant, the engines with a major share get this long for a better one: for all time,
/// where tightening follows anyway, and under a horizon, where only they give thin tubes.
pub(super) const WAIT_FOR_MAJOR: [u64; 2] = [50 * TICK, 2_500 * TICK];

/// The most independent parts, and the most pieces, that become questions of their own.
pub(super) const MAX_PARTS: usize = 8;
/// The most times that an engine starts again on one question because of new lemmas.
pub(super) const MAX_RESTARTS: usize = 2;
/// A lemma about more locations costs every engine more than it is likely to give.
pub(super) const MAX_LEMMA_LOCATIONS: usize = 4096;

/// The work of all engines on each box that is not refuted. The first box is the tight one, so it gets most.
pub(super) const TIGHTENING: [u64; 3] = [6 * SECOND, 2 * SECOND, SECOND];
/// The most boxes that runs may refute, and the most times that one side may be refuted.
pub(super) const MAX_REFUTED: (usize, usize) = (12, 4);
/// The two sides of the first box share this much of the tolerance. The rest is for their rounding.
pub(super) const MARGIN: f64 = 0.98;
/// A side that resists moves this many times as far out.
pub(super) const LOOSENING: f64 = 3.0;
/// A variable is taken to be unbounded if the second half of a run adds this share to its range.
pub(super) const DIVERGENCE: f64 = 0.1;
/// So is one that gets past this, where simulation ends.
pub(super) const HUGE: f64 = 1e30;
/// Where no engine has a cover, proved bounds are shown in each of at most this many locations.
pub(super) const MAX_BARE_LOCATIONS: usize = 1024;

/// The work on the proof that the flow is defined in every reachable state.
pub(super) const DOMAIN_WORK: u64 = 8 * SECOND;

/// The work on the verdict of a compared schedule whose invariant leaves the property open.
pub(super) const COMPARED_VERDICT: u64 = 8 * SECOND;

/// How long after a limit the check of a result may take, and then the tidying of what has been proved.
pub(super) const GRACE: Duration = Duration::from_millis(300);
