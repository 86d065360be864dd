//! Boxes and octagons around the states of a set.

use serde::{Deserialize, Serialize};

use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Cover, Linear, Model, Region, Symbol};
use crate::trusted::number::{Number, Rational, Relation, zero};
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::geometry::{Cell, Conditions, Row, Set};

/// The least and the greatest value of a direction, if it has them.
pub(crate) type Limits = (Option<Number>, Option<Number>);

/// The directions of some polyhedra: each variable, then the diagonals.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Template {
    /// `(a, k, b)` stands for variable `a` plus `k` times variable `b`.
    pub diagonals: Vec<(usize, i8, usize)>,
}

impl Template {
    /// Regions as constraints. A clock that is not the model's own is left out.
    pub fn constraints(&self, model: &Model, regions: &[Vec<Limits>]) -> Cover {
        let axes = (0..System::dimension(model)).map(|v| (v < model.dimension()).then(|| vec![(v, 1)]));
        let diagonals = self.diagonals.iter().map(|&(a, weight, b)| Some(vec![(a, 1), (b, weight)]));
        let function = |terms: Vec<(usize, i8)>| {
            Linear::new(
                terms.iter().map(|&(v, weight)| (Symbol::Value(v), Rational::from(weight))).collect(),
                zero(),
            )
        };
        let directions: Vec<_> = axes.chain(diagonals).map(|terms| terms.map(function)).collect();
        let region = |limits: &Vec<Limits>| {
            let mut constraints = Vec::new();
            for (direction, (lo, hi)) in directions.iter().zip(limits) {
                let Some(own) = direction else { continue };
                constraints.extend(lo.clone().map(|lo| Constraint::new(own.clone(), Relation::Ge, lo.0)));
                constraints.extend(hi.clone().map(|hi| Constraint::new(hi.0, Relation::Ge, own.clone())));
            }
            Region::from(constraints)
        };
        Cover { splits: Vec::new(), regions: regions.iter().map(region).collect() }
    }

    /// Polyhedra around the states of `set` that meet some conditions, each as the range of every
    /// direction. There is one for each half of the time if it `halves`, and `depth` tightens them.
    pub fn polyhedra(
        &self,
        system: &System,
        (set, conditions): (&Set, &Conditions),
        (halves, depth): (bool, usize),
        budget: &Budget,
    ) -> Result<Vec<Vec<Interval>>, Stop> {
        let Some(meet) = conditions.meet(set) else { return Ok(Vec::new()) };
        let values = system.values.apply(set);
        let polyhedron = |cell: &Cell| {
            let rows: Vec<_> = values.iter().map(|row| cell.restrict(row)).collect();
            let mut polyhedron = system.invariant.narrow(&cell.bounds(&rows, &meet.bounds, depth)?)?;
            for &(a, weight, b) in &self.diagonals {
                let weight = f64::from(weight);
                let row = Row::combine(&set.algebra, &[(1.0, &rows[a]), (weight, &rows[b])]);
                polyhedron.push(cell.range(&row, 0)?.meet(polyhedron[a] + polyhedron[b] * weight)?);
            }
            Some(polyhedron)
        };
        let cells = meet.cells(set.domain(), &[if halves { set.parameters() + 1 } else { 0 }], budget)?;
        Ok(cells.iter().filter_map(polyhedron).collect())
    }

    /// The polyhedra of a segment, in a cover that is wanted for itself.
    pub fn cover(&self, system: &System, sweep: &Set, budget: &Budget) -> Result<Vec<Vec<Interval>>, Stop> {
        self.polyhedra(system, (sweep, &system.invariant), (true, 1), budget)
    }
}
