//! What refinement changes from one pass to the next.

use rustc_hash::FxHashMap;

use super::view::View;
use crate::engine::graph::LocationId;

/// How closely a pass follows the model.
pub(crate) struct Precision {
    pub view: View,
    pub merging: Merging,
}

/// How closely a hull fits the sets that it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum HullKind {
    /// Like the next, but of the inequalities only those that are parallel to one of the model.
    #[default]
    Borders,
    /// The constraints of the sets and the bounds of their variables, moved outward.
    Constraints,
    Convex,
}

/// When and how sets are merged.
#[derive(Clone, Debug, Default)]
pub(crate) struct Merging {
    /// The entries that every location keeps apart before it merges the rest.
    pub capacity: usize,
    /// The locations that have another capacity.
    pub capacities: FxHashMap<LocationId, usize>,
    /// The hulls of the locations that have no list. One after a full list is always convex.
    pub hull_kind: HullKind,
    /// Whether the sets of a list follow strict and unbounded rates exactly.
    pub sharp: bool,
    /// Only runs with at most this many jumps are covered.
    pub depth: Option<usize>,
}

impl Merging {
    pub fn capacity_of(&self, location: LocationId) -> usize {
        self.capacities.get(&location).copied().unwrap_or(self.capacity)
    }
}
