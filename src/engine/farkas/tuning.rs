//! The tuned numbers of the search for multipliers. They trade time for precision, never soundness.

/// A fact with this many variables, and a coefficient of [`HEAVY_BITS`], makes exact pivots slow.
pub(super) const HEAVY_TERMS: usize = 6;
/// Smaller coefficients, as in timed automata, keep exact pivots within machine words.
pub(super) const HEAVY_BITS: u64 = 6;
/// The relative precision to which multipliers are rounded. It drops the last bits of a float, which are
/// noise.
pub(super) const PRECISION: f64 = (1u64 << 46) as f64;
