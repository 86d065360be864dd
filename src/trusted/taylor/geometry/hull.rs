//! Range over-approximation: one box or parallelotope around many constrained pieces.

use super::cell::Cell;
use super::row::Row;
use super::set::Set;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::choices::{Axes, Precision};
use crate::trusted::taylor::tuning;
use crate::trusted::work::nested;

pub(crate) struct Piece<'a> {
    pub cell: &'a Cell,
    size: usize,
    /// Restricted to the cell.
    pub rows: Vec<Row>,
    pub bounds: Vec<Interval>,
}

/// Pieces, and the box around them.
pub(crate) struct Hull<'a> {
    pub pieces: Vec<Piece<'a>>,
    pub bounds: Vec<Interval>,
}

impl<'a> Hull<'a> {
    /// Each cell comes with the set that it lies in and a box around it. `None` if all are empty.
    pub fn new(
        parts: impl IntoIterator<Item = (&'a Set, &'a Cell, &'a [Interval])>,
        depth: usize,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let mut pieces = Vec::new();
        for (set, cell, bounds) in parts {
            let size = set.size();
            budget.spend(15_000 + nested([size, 25]))?;
            let rows: Vec<_> = set.rows.iter().map(|row| cell.restrict(row)).collect();
            pieces.extend(cell.bounds(&rows, bounds, depth).map(|bounds| Piece { cell, size, rows, bounds }));
        }
        let bounds = pieces.iter().map(|piece| piece.bounds.clone()).reduce(Interval::hull_boxes);
        Ok(bounds.map(|bounds| Self { pieces, bounds }))
    }

    /// The range of each normal over the pieces, unless they turn out to be empty.
    pub fn sides(&self, axes: &Axes, budget: &Budget) -> Result<Option<Vec<Interval>>, Stop> {
        let mut sides = Vec::new();
        for normal in &axes.normals {
            budget.spend(self.pieces.iter().map(|piece| 2000 + nested([piece.size, 5])).sum())?;
            let side = |piece: &Piece| {
                let terms = || normal.iter().zip(&axes.variables);
                let rows: Vec<_> = terms().map(|(weight, v)| (*weight, &piece.rows[*v])).collect();
                let in_box = terms().map(|(weight, v)| piece.bounds[*v] * *weight).sum();
                piece.cell.range(&Row::combine(&piece.cell.algebra, &rows), 1)?.meet(in_box)
            };
            sides.push(self.pieces.iter().filter_map(side).reduce(Interval::hull));
        }
        Ok(sides.into_iter().collect())
    }

    /// The states `x` of the box with `N x` in `sides`, for the normals `N`. For any basis `B`,
    /// `x = B (N x) + (I - B N) x`, so it need not be the exact inverse.
    pub fn parallelotope(self, axes: &Axes, sides: &[Interval], precision: &Precision) -> Set {
        let (Axes { variables, normals, basis }, bounds) = (axes, self.bounds);
        let (thick, thin): (Vec<_>, Vec<_>) =
            (0..sides.len()).partition(|k| sides[*k].radius() > tuning::THIN_SIDE);
        let algebra = precision.algebra(thick.len());
        let mut rows: Vec<_> = bounds.iter().map(|side| Row::anywhere(&algebra, *side)).collect();
        for (v, variable) in variables.iter().enumerate() {
            let through = |values: &dyn Fn(usize) -> f64| -> Interval {
                (0..sides.len()).map(|k| Interval::point(basis[v][k]) * values(k)).sum()
            };
            let miss = |u: usize| Interval::point(f64::from(u == v)) - through(&|k| normals[k][u]);
            let missed = variables.iter().enumerate().map(|(u, other)| miss(u) * bounds[*other]);
            let mut row = Row::anywhere(&algebra, through(&|k| sides[k].middle()) + missed.sum());
            let mut term = |k: &usize| {
                let term = Interval::point(basis[v][*k]) * sides[*k].radius();
                row.loose = row.loose + Interval::ball(term.radius());
                term.middle()
            };
            row.generators = thin.iter().map(&mut term).collect();
            row.model.coefficients[1..]
                .iter_mut()
                .zip(thick.iter().map(term))
                .for_each(|(slot, term)| *slot = term);
            rows[*variable] = row;
        }
        Set { algebra, rows, bounds }
    }
}
