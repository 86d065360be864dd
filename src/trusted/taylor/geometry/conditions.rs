//! Conjunctions of constraints, and where they hold in the domain of a set.

use super::cell::{Cell, Test};
use super::map::Map;
use super::row::Row;
use super::set::Set;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::arithmetic::Algebra;
use crate::trusted::taylor::formula::Bands;
use crate::trusted::work::nested;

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

    /// Domain contraction: a set that holds the states of `set` that meet the conditions.
    pub fn contract(&self, set: Set) -> Option<Set> {
        Some(self.meet(&set)?.contract(set)?.0)
    }
}

/// Conditions on the domain of one set.
#[derive(Clone, Debug)]
pub(crate) struct Meet {
    algebra: Algebra,
    pub tests: Vec<Test>,
    /// Whether the tests imply the conditions. They are always implied by them.
    pub is_tested: bool,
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

    /// Contracts `domain` to the part where the conditions may hold.
    pub fn cell(&self, domain: Vec<Interval>) -> Option<Cell> {
        Cell::new(&self.algebra, &self.tests, domain)
    }

    /// The part of its own set in which the conditions may hold, and the domain of that part.
    pub fn contract(&self, mut set: Set) -> Option<(Set, Vec<Interval>)> {
        let domain = self.cell(set.domain())?.domain;
        set.bounds.clone_from(&self.bounds);
        let set = if domain == set.domain() { set } else { set.restricted(&domain)? };
        Some((set, domain))
    }

    /// Cells that cover the part of `domain` where the conditions hold. A cell is either kept or
    /// replaced by both its halves, so that is so for any `bisections`.
    pub fn cells(
        &self,
        domain: Vec<Interval>,
        bisections: &[usize],
        budget: &Budget,
    ) -> Result<Vec<Cell>, Stop> {
        let size = self.tests.iter().map(|test| test.row.model.coefficients.len()).sum();
        let (mut stack, mut cells, mut bisections) = (vec![domain], Vec::new(), bisections.iter());
        while let Some(domain) = stack.pop() {
            budget.spend(1500 + nested([size, 5]))?;
            let Some(cell) = self.cell(domain) else { continue };
            match bisections.next().and_then(|entry| entry.checked_sub(1)).filter(|v| *v < cell.domain.len())
            {
                Some(variable) => stack.extend(cell.halves(variable).into_iter().rev()),
                None => cells.push(cell),
            }
        }
        Ok(cells)
    }
}
