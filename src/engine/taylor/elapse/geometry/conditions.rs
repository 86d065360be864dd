//! Conjunctions of constraints, and where they hold in the domain of a set.

use super::cell::{Cell, Test};
use super::map::Map;
use super::row::Row;
use super::set::Set;
use crate::engine::taylor::elapse::arithmetic::Algebra;
use crate::engine::taylor::elapse::formula::Bands;
use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;

#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub bands: Bands,
    map: Map,
    ranges: Vec<Interval>,
    is_contradictory: bool,
}

impl Conditions {
    pub fn new(bands: Bands) -> Self {
        let map = Map::new(bands.iter().map(|band| &band.function));
        let ranges = bands.iter().map(|band| band.range()).collect();
        Self { is_contradictory: bands.is_contradictory(), bands, map, ranges }
    }

    pub fn is_affine(&self) -> bool {
        self.map.is_affine
    }

    /// A box around the points of `bounds` that meet the conditions, if there may be any.
    pub fn narrow(&self, bounds: &[Interval]) -> Option<Vec<Interval>> {
        if self.is_contradictory {
            return None;
        }
        let mut bounds = bounds.to_vec();
        self.map.values.narrow(&self.ranges, &mut bounds)?;
        let mut values = self.bands.iter().zip(self.map.ranges(&bounds));
        (!values.any(|(band, values)| band.strictly_misses(values))).then_some(bounds)
    }

    /// The conditions in terms of the set's parameters, unless boxes show that they fail.
    pub fn meet(&self, set: &Set) -> Option<Meet> {
        let mut meet = Meet {
            algebra: set.algebra.clone(),
            tests: Vec::new(),
            is_tested: true,
            bounds: self.narrow(&set.bounds)?,
        };
        for (row, range) in self.map.apply(set).into_iter().zip(&self.ranges) {
            meet.require(row, *range)?;
        }
        Some(meet)
    }

    /// Domain contraction: a set that holds the states of `set` that meet the conditions, and the
    /// part of the domain that it stands for.
    pub fn contract(&self, mut set: Set) -> Option<(Set, Vec<Interval>)> {
        let meet = self.meet(&set)?;
        let domain = meet.cell(set.domain())?.domain;
        meet.branch_and_prune(domain.clone(), tuning::QUICK_BISECTIONS)?;
        set.bounds = meet.bounds;
        let set = if domain == set.domain() { set } else { set.restricted(&domain)? };
        Some((set, domain))
    }
}

/// Conditions on the domain of one set.
#[derive(Clone, Debug)]
pub(crate) struct Meet {
    algebra: Algebra,
    tests: Vec<Test>,
    /// Whether the tests imply the conditions. They are always implied by them.
    is_tested: bool,
    /// A box around the states that meet them.
    pub bounds: Vec<Interval>,
}

impl Meet {
    /// Adds the condition that `row` lies in `range`. `None` if it never does.
    pub fn require(&mut self, mut row: Row, range: Interval) -> Option<()> {
        let loose = std::mem::replace(&mut row.loose, Interval::ZERO);
        let values = row.range(&self.algebra);
        self.is_tested &= range.encloses(values + loose) || values.is_finite() && loose == Interval::ZERO;
        let range = range - loose;
        values.meet(range)?;
        if values.is_finite() && !range.encloses(values) {
            self.tests.push(Test { row, range });
        }
        Some(())
    }

    /// Whether the conditions hold in all of the set.
    pub fn is_certain(&self) -> bool {
        self.is_tested && self.tests.is_empty()
    }

    /// Whether the conditions hold somewhere in `cell`, whatever the remainder.
    pub fn is_surely_met(&self, cell: &Cell) -> bool {
        self.is_tested && cell.is_surely_met()
    }

    /// Contracts `domain` to the part where the conditions may hold.
    pub fn cell(&self, domain: Vec<Interval>) -> Option<Cell> {
        Cell::new(&self.algebra, &self.tests, domain)
    }

    /// Branch and prune: `None` if at most `tries` bisections show that the conditions fail in all
    /// of `domain`, and otherwise a cell where they may hold.
    pub fn branch_and_prune(&self, domain: Vec<Interval>, mut tries: usize) -> Option<Cell> {
        let mut stack = vec![domain];
        while let Some(domain) = stack.pop() {
            let Some(cell) = self.cell(domain) else { continue };
            match cell.doubtful_variable() {
                Some(variable) if tries > 0 => stack.extend(cell.halves(variable).into_iter().rev()),
                _ => return Some(cell),
            }
            tries -= 1;
        }
        None
    }

    /// Cells that cover the part of `domain` where the conditions hold, from `depth` rounds of
    /// bisection. They are in the order of `variable` if one is given, and only it is cut.
    pub fn pave(&self, domain: Vec<Interval>, depth: usize, variable: Option<usize>) -> Vec<Cell> {
        let Some(cell) = self.cell(domain) else {
            return Vec::new();
        };
        match variable.or_else(|| cell.decisive_variable()) {
            Some(cut) if depth > 0 && cell.domain[cut].width() > 1e-7 => {
                cell.halves(cut).into_iter().flat_map(|half| self.pave(half, depth - 1, variable)).collect()
            }
            _ => vec![cell],
        }
    }
}
