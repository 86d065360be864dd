//! The invariant of a certificate, in the checker's own terms.

use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;

use super::proof::{Formula, LocationProof, Polyhedral, Rule};
use crate::trusted::check::linear::{Fact, ONE, rational};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};

/// The states of one cell that meet some inequalities and the invariant of their location.
#[derive(Clone)]
pub(crate) struct Region {
    /// The positions of its location in the certificate, and of itself in the location.
    pub location: usize,
    pub number: usize,
    /// Its own inequalities, then one wall of the cell for each side.
    pub facts: Vec<Rc<Fact>>,
    pub sides: Vec<bool>,
    pub rule: Rule,
}

impl Region {
    pub fn own(&self) -> &[Rc<Fact>] {
        &self.facts[..self.facts.len() - self.sides.len()]
    }

    /// Its first `count` inequalities.
    pub fn leading(&self, count: usize) -> &[Rc<Fact>] {
        &self.facts[..count.min(self.facts.len())]
    }

    pub fn walls(&self) -> &[Rc<Fact>] {
        &self.facts[self.own().len()..]
    }
}

/// The regions of each location, in the certificate's order.
pub(crate) struct Covers(pub IndexMap<Location, Vec<Rc<Region>>>);

impl Covers {
    pub fn read(model: &Model, proof: &Polyhedral, budget: &Budget) -> Result<Self, Rejection> {
        let columns = model.variables.iter().enumerate().map(|(i, v)| (v.name.as_str(), i)).collect();
        let table = proof.constraints.iter().map(|formula| {
            budget.check()?;
            inequalities(formula, &columns)
        });
        let table = table.collect::<Result<Vec<_>, _>>()?;
        let mut covers = IndexMap::new();
        for (position, entry) in proof.locations.iter().enumerate() {
            budget.check()?;
            let location = entry.location.resolve(model).map_err(Rejection::new)?;
            if covers.insert(location, regions(position, entry, &table)?).is_some() {
                return Err(Rejection::new(format!("it lists {:?} twice", entry.location.0)));
            }
        }
        Ok(Self(covers))
    }

    /// The regions of a location that states may be led into.
    pub fn regions(&self, location: &[usize]) -> &[Rc<Region>] {
        self.with_segments(location).0
    }

    /// Those, and its segments.
    pub fn with_segments(&self, location: &[usize]) -> (&[Rc<Region>], &[Rc<Region>]) {
        let all = self.0.get(location).map_or(&[][..], Vec::as_slice);
        all.split_at(all.partition_point(|region| region.rule != Rule::Segment))
    }
}

fn inequalities(formula: &Formula, columns: &HashMap<&str, usize>) -> Result<Vec<Rc<Fact>>, Rejection> {
    let mut terms = vec![(ONE, rational(&formula.constant.0))];
    for (name, weight) in &formula.terms {
        let column = columns.get(name.as_str());
        let column = column.ok_or_else(|| Rejection::new(format!("the model has no variable {name:?}")))?;
        terms.push((*column, rational(&weight.0)));
    }
    Ok(Fact::inequalities(&terms, formula.relation).map(Rc::new).collect())
}

fn regions(
    location: usize,
    entry: &LocationProof,
    table: &[Vec<Rc<Fact>>],
) -> Result<Vec<Rc<Region>>, Rejection> {
    let look_up = |position: usize| {
        table.get(position).ok_or_else(|| Rejection::new(format!("it has no constraint {position}")))
    };
    if !entry.regions.is_sorted_by_key(|region| region.flow == Rule::Segment) {
        return Err(Rejection::new(format!("the segments of {:?} have to come last", entry.location.0)));
    }
    let mut walls = Vec::new();
    for split in &entry.splits {
        let below = look_up(*split)?[0].reversed(false);
        walls.push((Rc::new(below.reversed(false)), Rc::new(below)));
    }
    let regions = entry.regions.iter().enumerate().map(|(number, region)| {
        if region.sides.len() != walls.len() {
            return Err(Rejection::new(format!(
                "a region of {:?} needs one side for each split",
                entry.location.0
            )));
        }
        let mut facts = Vec::new();
        for position in &region.constraints {
            facts.extend_from_slice(look_up(*position)?);
        }
        let cell =
            walls.iter().zip(&region.sides).map(|((above, below), side)| if *side { above } else { below });
        facts.extend(cell.cloned());
        Ok(Rc::new(Region { location, number, facts, sides: region.sides.clone(), rule: region.flow }))
    });
    regions.collect()
}
