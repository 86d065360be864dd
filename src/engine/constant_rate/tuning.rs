//! The tuned numbers of the constant-rate engine. They trade time for precision, never soundness.

use crate::trusted::work::MILLISECOND;

/// Lists get this many seconds' effort before the exact iteration is taken to diverge.
pub(super) const PATIENCE: u64 = 3;
/// In a large network they get this many times the effort that came before them, if that is more.
pub(super) const PATIENCE_FACTOR: u64 = 16;
/// The rounds in which lists grow only along the spurious path. After them they also grow everywhere.
pub(super) const LOCAL_ROUNDS: usize = 12;
/// The rounds of longer lists before narrowing is tried, which needs a whole fixed point.
pub(super) const ROUNDS_BEFORE_NARROWING: usize = 2;
/// The rounds before a jump limit is used, since a proof that rests on it has no certificate.
pub(super) const ROUNDS_BEFORE_LIMIT: usize = 4;
/// The longest list of one location. Subsumption is quadratic in it.
pub(super) const MAX_CAPACITY: usize = 1 << 16;
/// The most sets of one location that still make a useful report.
pub(super) const COVER_CAPACITY: usize = 256;
/// The most regions that the intersection of two covers may have in one location. The checker has to visit
/// each.
pub(super) const MAX_PAIRS: usize = 1024;

/// The times that a cycle may enlarge a hull before it is widened. Short cycles close by then.
pub(super) const JOINS_BEFORE_WIDENING: usize = 3;
/// After this many times the hull becomes the whole invariant, so that every pass ends.
pub(super) const MAX_GROWTHS: usize = 200;
/// The most hulls of one location that are kept apart by their discrete variables. Every entry is tested
/// against each.
pub(super) const MAX_HULLS: usize = 64;
/// The most sets of one pass, which bounds its memory.
pub(super) const MAX_NODES: usize = 1 << 23;
/// The rounds of narrowing, which need not end by itself. A better bound moves one jump further in each.
pub(super) const NARROWING_ROUNDS: usize = 24;
/// The most generators, or constraints, of one polyhedron. A conversion is at least quadratic in them.
pub(super) const MAX_ROWS: usize = 1 << 15;
/// The most constraints of the model that a widening tries to keep. Each is a test of entailment.
pub(super) const MAX_THRESHOLDS: usize = 256;
/// The matrix entries of all remembered sets, past which they are forgotten. This bounds the memo tables.
pub(super) const MEMORY: usize = 16 << 20;

/// The most jumps that are solved in one linear program, if there is another way. Exact pivots slow down
/// steeply with its size.
pub(super) const MAX_AT_ONCE: usize = 48;
/// The jumps in each program of a longer path, few enough that each is cheap.
pub(super) const WINDOW: usize = 6;
/// The most choices of one program. Its tableau has their square.
pub(super) const MAX_CHOICES: usize = 2000;
/// The most choices for which it is worth looking for simple numbers. Each takes several linear programs.
pub(super) const MAX_SIMPLIFIED: usize = 100;

/// The fewest components that are worth taking apart. Of two, a part would nearly always need both.
pub(super) const MIN_COMPONENTS: usize = 3;
/// The work for which the whole product is explored first. Where that is enough, its proof is the simpler one.
pub(super) const HEAD_START: u64 = 300 * MILLISECOND;
/// Two components, and one through which they meet. A part that has this many, or this many neighbours, tries
/// conjectures before it grows. A target that names more starts from only one of them.
pub(super) const FEW_COMPONENTS: usize = 3;
/// A conjecture that needs more components is withdrawn. It would cost more than it saves.
pub(super) const MAX_CONJECTURE_COMPONENTS: usize = 5;
/// The orders and choices of jumps that are tried for one more component. Each is a linear program.
pub(super) const MAX_SCHEDULES: usize = 12;
/// The most nodes of the search for them. Past that, it is cheaper to take the component into the part.
pub(super) const MAX_SEARCH_NODES: usize = 1 << 15;
/// The most ways to take one label together. They multiply with each component that has a choice.
pub(super) const MAX_TEAMS: usize = 64;
