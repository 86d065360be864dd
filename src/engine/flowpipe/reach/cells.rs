//! The cells within which states are joined. Refinement cuts them smaller.

use rustc_hash::FxHashMap;

use crate::engine::graph::LocationId;

/// What kind of states a symbolic state holds. Only those of one kind are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    /// They start to flow, from the border of this row of the invariant if there is one.
    Departure(Option<usize>),
    /// They are still in the location at the end of a flowpipe.
    Tail,
    /// They have made many jumps with no time between.
    Zeno,
}

pub(super) type CellId = usize;

/// A cell is cut where `direction = at`, into the cell `below` and the one after it.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub direction: usize,
    pub at: f64,
    pub below: CellId,
}

/// A binary tree of cells for each location and origin.
#[derive(Default)]
pub(super) struct Cells {
    roots: FxHashMap<(LocationId, Origin), CellId>,
    cuts: Vec<Option<Cut>>,
}

impl Cells {
    pub fn root(&mut self, location: LocationId, origin: Origin) -> CellId {
        *self.roots.entry((location, origin)).or_insert_with(|| {
            self.cuts.push(None);
            self.cuts.len() - 1
        })
    }

    pub fn cut_of(&self, cell: CellId) -> Option<Cut> {
        self.cuts[cell]
    }

    /// Cuts a cell, or all its parts. Gives the number of cuts.
    pub fn cut(&mut self, cell: CellId, direction: usize, at: f64) -> usize {
        if let Some(Cut { below, .. }) = self.cuts[cell] {
            return self.cut(below, direction, at) + self.cut(below + 1, direction, at);
        }
        self.cuts[cell] = Some(Cut { direction, at, below: self.cuts.len() });
        self.cuts.extend([None, None]);
        1
    }
}
