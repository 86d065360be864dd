//! A proof by flowpipes: a graph of sets of states, closed under time and jumps.
//!
//! Every float stands for exactly the real number that it is.

use serde::{Deserialize, Serialize};

use crate::trusted::check::names::LocationName;
use crate::trusted::check::polyhedral::proof::Polyhedral;

/// A linear function: positions in [`Flowpipes::variables`], increasing, with their coefficients.
pub(crate) type Direction = Vec<(usize, f64)>;

/// Twice the index of a direction for its upper limit, and one more for its lower limit.
pub(crate) type Side = usize;

/// Multiples of rows. Position `i >= 0` is a row about the present state, and `-1 - i` one about
/// the state in which the node was entered.
pub(crate) type Multipliers = Vec<(i32, f32)>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Flowpipes {
    /// The variables that the proof follows, increasing. The others may do anything.
    pub variables: Vec<usize>,
    pub directions: Vec<Direction>,
    #[serde(rename = "places")]
    pub locations: Vec<LocationName>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fences: Vec<Fence>,
    /// An invariant that is proved first, and then counts as part of the locations' own. Only
    /// certificates of format 1 have it, since a chain of lemmas says the same.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lemma: Option<Polyhedral>,
    /// Where each piece of the initial set goes, and then each face of each fence.
    pub starts: Vec<Exit>,
    pub nodes: Vec<Node>,
}

/// A box in one location, outside which no state is unsafe or can jump. Runs are followed only inside.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fence {
    #[serde(rename = "place")]
    pub location: usize,
    /// Variables with their limits.
    pub limits: Vec<(usize, f64, f64)>,
}

/// `lo <= direction <= hi`. It is written as a triple, with `null` for no limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "WrittenBand", into = "WrittenBand")]
pub(crate) struct Band {
    pub direction: usize,
    pub lo: f64,
    pub hi: f64,
}

type WrittenBand = (usize, Option<f64>, Option<f64>);

impl From<WrittenBand> for Band {
    fn from((direction, lo, hi): WrittenBand) -> Self {
        Self { direction, lo: lo.unwrap_or(f64::NEG_INFINITY), hi: hi.unwrap_or(f64::INFINITY) }
    }
}

impl From<Band> for WrittenBand {
    fn from(band: Band) -> Self {
        let written = |end: f64| end.is_finite().then_some(end);
        (band.direction, written(band.lo), written(band.hi))
    }
}

impl Band {
    /// The sides that have a limit, each with the upper limit of its function.
    pub fn sides(self) -> impl Iterator<Item = (Side, f64)> {
        let sides = [(2 * self.direction, self.hi), (2 * self.direction + 1, -self.lo)];
        sides.into_iter().filter(|side| side.1 != f64::INFINITY)
    }
}

/// A polyhedron in one location, and where its states go.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    #[serde(rename = "place")]
    pub location: usize,
    pub bands: Vec<Band>,
    pub kind: Kind,
    #[serde(default)]
    pub exits: Exits,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Kind {
    /// States that have just arrived, before any time passes.
    Arrival,
    /// States from which some time passes.
    Pipe(Flow),
    /// A piece of the reported invariant. It has no exits.
    Region,
}

/// The segments of a pipe. Segment `k` holds the states from time `k * step` to the next multiple.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Flow {
    pub step: f64,
    pub segments: usize,
    /// Segments in order, each with a row of the invariant that is recalled to hold at its start.
    pub cuts: Vec<(usize, usize)>,
    /// Sides of the node that the flow never crosses.
    pub lasting: Vec<Side>,
    /// Sides of the node from which the flow points inward throughout the first segment.
    pub barriers: Vec<(Side, Multipliers)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Exits {
    /// One for each piece of the unsafe set in the location.
    #[serde(rename = "unsafe")]
    pub unsafe_sets: Vec<Exit>,
    /// One for each jump out of the location.
    pub jumps: Vec<Exit>,
    /// The pipes that take over an arrival, or the last segment of a pipe.
    pub onward: TimeSuccessor,
    /// The regions that hold the node's states, if the proof has regions.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cover: Exit,
}

/// What becomes of the segments, in order. No entry says that their boxes miss the transition.
pub(crate) type Exit = Vec<SegmentRange>;

/// The segments from `from` up to the next range.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SegmentRange {
    pub from: usize,
    /// The node that holds the states which leave. `None` says that there are none.
    pub into: Option<usize>,
    /// Sorted. For a side of that node (or 0), the multipliers that serve from a segment on.
    pub by: Vec<(Side, usize, Multipliers)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum TimeSuccessor {
    Exit(Exit),
    /// A direction and a value, then the successors of the states below and above it.
    Split(usize, f64, Box<[TimeSuccessor; 2]>),
}

impl Default for TimeSuccessor {
    fn default() -> Self {
        Self::Exit(Exit::new())
    }
}
