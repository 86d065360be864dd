//! A proof by Taylor models: the choices from which the checker computes every set again.

use serde::{Deserialize, Serialize};

use crate::trusted::check::names::LocationName;
use crate::trusted::taylor::choices::{Axes, Bisections, FirstOrder, Precision, StepChoice, Sums};
use crate::trusted::taylor::reach::{Limits, Template};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TaylorProof {
    pub precision: Precision,
    /// Runs are not followed past this many jumps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jumps: Option<usize>,
    /// The directions of the regions, if the proof states an invariant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub template: Option<Template>,
    #[serde(rename = "places")]
    pub locations: Vec<LocationProof>,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LocationProof {
    #[serde(rename = "place")]
    pub location: LocationName,
    /// The advice for reading the location, and for reading each jump out of it, in the order asked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sums: Vec<Sums>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub resets: Vec<Vec<Sums>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Vec<Limits>>,
}

/// A set of states: the position of the rule that made it, and its number among that rule's results.
pub(crate) type Name = (usize, usize);

/// A rule closes some open sets, and opens others from which all their runs go on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Rule {
    /// Opens the next piece of the initial set, with the advice for its box.
    Start(Vec<Sums>),
    /// No state of the set meets its facts.
    Empty {
        of: Name,
        bisections: Bisections,
    },
    Split {
        of: Name,
        parameter: usize,
    },
    /// One hull around sets of one location. Without axes it is a box.
    Merge {
        of: Vec<(Name, Bisections)>,
        axes: Option<Axes>,
    },
    /// A box around the set, with `null` for no limit.
    Widen {
        of: Name,
        bounds: Vec<(Option<f64>, Option<f64>)>,
    },
    /// A result of a flow lies in the box of the rule at this position.
    Inside {
        of: Name,
        widening: usize,
    },
    /// Its first result is the last front. The sets that jump follow, by jump and window.
    Flow {
        of: Name,
        pipe: Pipe,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pipe {
    pub segments: Vec<SegmentProof>,
    /// For each jump that has windows, by its position, how each of them is enclosed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<(usize, Vec<Enclosure>)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SegmentProof {
    /// An urgent location has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<StepChoice>,
    /// Takes the place of `step` where the flow is not smooth.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_order: Option<FirstOrder>,
    /// Shows that the step's end misses the invariant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left: Option<Bisections>,
    /// For the pieces of the unsafe set that need bisections, by their position in the location.
    #[serde(rename = "unsafe", skip_serializing_if = "Vec::is_empty")]
    pub unsafe_sets: Vec<(usize, Bisections)>,
    /// For the jumps whose guard may hold, by their position.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guards: Vec<(usize, Meeting)>,
    /// The degree and order to which the segment is cut before it is held against the regions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub truncation: Option<(usize, usize)>,
}

/// The cells of a segment in which a guard may hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Meeting {
    pub bisections: Bisections,
    pub cells: Vec<CellFate>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum CellFate {
    Empty(Bisections),
    /// It ends the guard's current window and begins the next.
    Opens,
    Joins,
}

/// Sets that hold the states of a window.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Enclosure {
    /// Its cells have no box.
    Empty,
    /// The flowpipe's first set. An urgent location needs no function for that.
    Immediate(Option<Monotone>),
    Crossing(Crossing),
    /// Each cell is cut further, and each `size` pieces in a row get one hull.
    Hulls {
        bisections: Vec<Bisections>,
        size: usize,
        axes: Vec<Option<Axes>>,
    },
}

/// A function of the guard rises (or falls) strictly. Each segment of the window has its bisections.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Monotone {
    pub surface: usize,
    pub rising: bool,
    pub bisections: Vec<Bisections>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Crossing {
    pub monotone: Monotone,
    /// The time in the window's first segment from which the function is monotone, and steps up to it.
    pub lead: f64,
    pub approach: Vec<StepChoice>,
    /// Steps in the function's own time, which runs from 0 to 1.
    pub steps: Vec<StepChoice>,
}

/// The entry of a sparse list.
pub(super) fn entry<T>(list: &[(usize, T)], position: usize) -> Option<&T> {
    list.binary_search_by_key(&position, |own| own.0).ok().map(|found| &list[found].1)
}
