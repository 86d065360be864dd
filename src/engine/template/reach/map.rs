//! The state of an analysis.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::compiled::{CompiledLocation, CompiledTransition, Setup};
use super::region::{Region, Transient};
use crate::engine::graph::{LocationId, PerLocation};
use crate::engine::template::elapse::{Cut, Solver};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    /// Bounds rise until nothing new arrives.
    Ascend,
    /// Bounds stay, while each region notes what really arrives in it.
    Descend,
    /// As `Ascend`, rigorously.
    Verify,
}

pub(crate) struct TemplateReach<'a> {
    pub(super) setup: Setup<'a>,
    pub(super) solver: Solver,
    pub(super) pass: Pass,
    pub(super) locations: PerLocation<CompiledLocation>,
    pub(super) transitions: FxHashMap<(LocationId, usize), Rc<CompiledTransition>>,
    pub(super) regions: FxHashMap<LocationId, Vec<Region>>,
    pub(super) waiting: FxHashMap<LocationId, Vec<Transient>>,
    pub(super) transients: Vec<(LocationId, Vec<Cut>)>,
    /// The locations with waiting states. The one met first goes first, so that a loop settles before
    /// its changes travel on.
    pub(super) agenda: BTreeSet<LocationId>,
    /// The locations met in this pass.
    pub(super) visited: IndexSet<LocationId>,
    /// Give up on meeting the unsafe set, unless a descending pass might take that back.
    pub stop_at_unsafe: bool,
    /// Whether states arriving in a region were widened.
    pub widened: bool,
    /// The locations in which this pass met the unsafe set.
    pub hits: IndexSet<LocationId>,
    /// The edges that some state took, as source and target.
    pub taken: IndexSet<(LocationId, LocationId)>,
    pub sweeps: u64,
}

impl<'a> TemplateReach<'a> {
    pub fn new(setup: Setup<'a>, solver: Solver) -> Self {
        Self {
            setup,
            solver,
            pass: Pass::Ascend,
            locations: PerLocation::default(),
            transitions: FxHashMap::default(),
            regions: FxHashMap::default(),
            waiting: FxHashMap::default(),
            transients: Vec::new(),
            agenda: BTreeSet::new(),
            visited: IndexSet::new(),
            stop_at_unsafe: false,
            widened: false,
            hits: IndexSet::new(),
            taken: IndexSet::new(),
            sweeps: 0,
        }
    }
}
