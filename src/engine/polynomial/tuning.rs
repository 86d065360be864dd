//! The tuned numbers of the polynomial engine. They trade time for precision, never soundness.

use crate::trusted::work::{MILLISECOND, SECOND};

/// The work of one phase when other engines are waiting.
pub(super) const BRIEF: u64 = SECOND;
/// The work of one phase when this engine was asked for.
pub(super) const PATIENT: u64 = 10 * SECOND;
/// The highest degree of a candidate, and of a barrier in a brief search. The semidefinite programs grow
/// steeply with it.
pub(super) const DEGREE: usize = 6;
/// The highest degree of a barrier, unless the settings give one.
pub(super) const BARRIER_DEGREE: usize = 10;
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

/// Degrees above 2 seldom win against the other engines, so their work costs this many times more.
pub(super) const LATER_COST: u64 = 2;

// Single proofs.

/// Above this degree, a fact is of more use through the ranges that it gives than in an identity.
pub(super) const HIGH_DEGREE: usize = 6;
/// The cuts of a bisection that is one of several things to try, and of one that is the main hope.
pub(super) const FEW_CELLS: usize = 2000;
pub(super) const MANY_CELLS: usize = 100_000;
/// The work on an identity where intervals were likelier to succeed. The obligation is then mostly false.
pub(super) const SECOND_TRY_WORK: u64 = 60 * MILLISECOND;
/// The work on showing that a bound adds nothing. Failing that, it is merely kept.
pub(super) const REDUNDANCY_WORK: u64 = 15 * MILLISECOND;
/// The most clauses on which one proof splits. Each multiplies its cases.
pub(super) const MAX_CASES: usize = 6;
/// The random starts of a search for a point. Missing one only costs a failed proof.
pub(super) const STARTS: usize = 12;
/// Newton's method gains only a constant factor in each step at a double root.
pub(super) const NEWTON_STEPS: usize = 40;
/// Each is one more variable in every identity.
pub(super) const MAX_RECAST_TERMS: usize = 10;

// Signs, boxes and clauses.

/// The work of the simulated runs that guide a search.
pub(super) const SIMULATION_WORK: u64 = 30 * MILLISECOND;
/// The most inequalities whose signs are followed. Each is sampled at every jump.
pub(super) const MAX_PREDICATES: usize = 120;
/// The work on one box. Where there is one, its sides settle in a few rounds.
pub(super) const BOX_WORK: u64 = 150 * MILLISECOND;
/// A side that still moves after this many rounds is dropped.
pub(super) const BOX_ROUNDS: i32 = 25;
/// The work on the clauses for one piece of the unsafe set.
pub(super) const CLAUSE_WORK: u64 = 500 * MILLISECOND;
/// The most polynomials that cut the states into cells. Half of them are left to refinement.
pub(super) const MAX_CELL_PREDICATES: usize = 20;
/// The most clauses and refinements for one piece of the unsafe set.
pub(super) const MAX_CLAUSES: usize = 12;
/// The most clauses that are tried for one point, shortest first.
pub(super) const MAX_TRIED_CLAUSES: usize = 30;
/// How many cells back a spurious path is followed.
pub(super) const CLAUSE_DEPTH: usize = 2;
/// The most regions in which the clauses of a location are shown.
pub(super) const MAX_SHOWN_CELLS: usize = 16;

// Darboux polynomials.

/// The work on those of all locations. The low degrees come first, and are the commonest.
pub(super) const DARBOUX_WORK: u64 = 300 * MILLISECOND;
/// The most monomials of one. Each cofactor costs an exact elimination over them.
pub(super) const MAX_DARBOUX_MONOMIALS: usize = 70;
/// The most coefficients of a polynomial and its cofactor together, for Newton's method.
pub(super) const MAX_DARBOUX_UNKNOWNS: usize = 45;
/// The random starts of that method at each degree.
pub(super) const DARBOUX_STARTS: usize = 48;
/// The most cofactors that are tried at one degree.
pub(super) const MAX_COFACTORS: usize = 24;
/// The work on barriers among them. Such a program is small, or else no better than any other.
pub(super) const COMBINATION_WORK: u64 = 120 * MILLISECOND;
/// The most that get a logarithm, each of which is two auxiliary variables.
pub(super) const MAX_LOGARITHMS: usize = 4;
/// The most whose cofactors, and whose two sides, get barriers of their own.
pub(super) const MAX_SPLITS: usize = 2;

// Fitted level sets.

/// The cells of a bisection grow exponentially with the variables.
pub(super) const MAX_LEVEL_VARIABLES: usize = 6;
/// Each step of a fit costs their square for each sample.
pub(super) const MAX_LEVEL_COEFFICIENTS: usize = 100;
/// Up to this many, a fit is so cheap that every first guess is refined.
pub(super) const FEW_COEFFICIENTS: usize = 10;
/// How often a fit starts again from points that refute it.
pub(super) const MAX_FAULT_ROUNDS: usize = 10;
/// Runs that get this many times as far as the initial and unsafe sets are apart may escape, or surely do.
pub(super) const ESCAPE: [f64; 2] = [4.0, 200.0];
/// The degrees in the order of their cost: in a box, or in all of space, where only an identity can prove one.
pub(super) const LEVEL_DEGREES: [(bool, usize); 10] = [
    (true, 2),
    (true, 4),
    (true, 6),
    (true, 8),
    (false, 1),
    (false, 2),
    (false, 3),
    (false, 4),
    (true, 10),
    (true, 12),
];
/// The size of that box, relative to the hull of the simulated runs.
pub(super) const FRAME_SCALES: [f64; 2] = [1.3, 2.5];
/// The size of the part of space that a fit without a box attends to most, relative to the given sets.
pub(super) const SPHERE_SCALES: [f64; 2] = [1.0, 4.0];
/// The samples of simulated runs, of an initial or unsafe set, of a planar flow, and of the level set.
pub(super) const REACHED_SAMPLES: usize = 400;
pub(super) const SET_SAMPLES: usize = 200;
pub(super) const FLOW_SAMPLES: usize = 1500;
pub(super) const LEVEL_SAMPLES: usize = 320;
/// The samples around a point that refutes a fit.
pub(super) const FAULT_SAMPLES: usize = 45;
/// The scale factors of a fit, for each half-width of the box that a run covers. Likelier ones come first.
pub(super) const FIT_SCALE_FACTORS: [f64; 5] = [1.0, 3.0, 0.3, 0.0, -0.3];
/// How far the scale factor is then moved by the sign of the polynomial, in one round after another.
pub(super) const FIT_SPREADS: [f64; 9] = [0.0, 0.1, 0.3, 1.0, 2.0, 4.0, 8.0, 16.0, 16.0];
/// The most steps of Newton's method in a first fit, and in a later one.
pub(super) const FIT_STEPS: (usize, usize) = (40, 10);
