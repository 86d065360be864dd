//! A set of states that holds every reachable one.

use indexmap::IndexMap;

use super::Location;
use super::expr::{Constraint, Linear};

/// The reach map. A location that it leaves out is unreachable.
pub(crate) type Invariant = IndexMap<Location, Cover>;

/// A union of regions in one location.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Cover {
    /// Hyperplanes that cut the location into closed cells.
    pub splits: Vec<Linear>,
    pub regions: Vec<Region>,
}

/// The states of one cell that meet `constraints` and the invariant of the location.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Region {
    pub constraints: Vec<Constraint>,
    /// For each split `h`, whether the cell has `h >= 0` or else `h <= 0`.
    pub sides: Vec<bool>,
    /// The flow pushes these states out of the location at once, so no time passes from them.
    pub transient: bool,
}

impl From<Vec<Constraint>> for Region {
    fn from(constraints: Vec<Constraint>) -> Self {
        Self { constraints, ..Self::default() }
    }
}
