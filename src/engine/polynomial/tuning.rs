//! The tuned numbers of the polynomial engine. They trade time for precision, never soundness.

/// The work of one phase when other engines are waiting.
pub(super) const BRIEF: u64 = 1_000_000_000;
/// The work of one phase when this engine was asked for.
pub(super) const PATIENT: u64 = 10_000_000_000;
/// The highest degree of a barrier, unless the settings give one. The semidefinite programs grow steeply
/// with it.
pub(super) const DEGREE: usize = 6;
/// Higher degrees are beyond floating point, even in one variable.
pub(super) const MAX_DEGREE: u32 = 24;

/// The product is built in full, and each location has its own programs.
pub(super) const MAX_LOCATIONS: usize = 64;
/// The most jumps, and the most initial pieces. Each is an obligation for every constraint.
pub(super) const MAX_JUMPS: usize = 256;
/// With more, even the quadratic monomials are too many.
pub(super) const MAX_VARIABLES: usize = 30;
/// Each Lie derivative multiplies by the rates.
pub(super) const MAX_RATE_TERMS: usize = 500;
/// The highest degree and the most terms of a nonlinear reset, since composition takes its powers.
pub(super) const MAX_RESET: (usize, usize) = (6, 12);

/// The most monomials among which equalities are sought. Exact elimination is cubic in them, in every
/// round.
pub(super) const MAX_EQUALITY_MONOMIALS: usize = 130;
/// The most monomials among which conserved quantities are sought. That takes just one elimination.
pub(super) const MAX_CONSERVED_MONOMIALS: usize = 350;
/// The most conserved quantities of one field. Each adds two candidates to bound.
pub(super) const MAX_CONSERVED: usize = 12;
/// The most variables in a Lyapunov form. Its equation has their square as unknowns.
pub(super) const MAX_FORM: usize = 20;
/// The most candidates that a location takes over from the others. Otherwise the candidates grow with the
/// square of the locations.
pub(super) const MAX_BORROWED: usize = 8;
/// How often a bound may rise before it is widened, so that short cycles close exactly.
pub(super) const PLAIN_RISES: usize = 4;
/// How often it may rise before it is dropped, so that the iteration ends.
pub(super) const MAX_RISES: usize = 9;
/// The most coefficients of a barrier, in all locations together. They share one semidefinite program.
pub(super) const MAX_COEFFICIENTS: usize = 160;

/// On an affine model, degrees above 2 seldom win against flowpipes, and their work costs this many times more.
pub(super) const AFFINE_COST: u64 = 3;
