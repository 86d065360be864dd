//! The shortest description of a piece.

use super::piece::{Empty, Piece};
use super::span::Normal;
use crate::math::lp::Lp;
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

impl Piece {
    /// The same set with its equalities written out and no redundant affine constraint, as far as
    /// the effort allows.
    pub(super) fn minimal(&self, effort: &Budget, budget: &Budget) -> Result<Result<Piece, Empty>, Stop> {
        let mut piece = Piece { curved: self.curved.clone(), ..Piece::default() };
        for block in self.blocks() {
            budget.check()?;
            if block.slabs.len() == 1 {
                piece.add_block(&block);
            } else if effort.afford(block.cost().saturating_mul(block.slabs.len() as u64)) {
                let Some(rows) = facets(block.variables.len(), block.rows(), budget)? else {
                    return Ok(Err(Empty));
                };
                if piece.add_rows(&block.variables, &rows).is_err() {
                    return Ok(Err(Empty));
                }
            } else {
                piece.add_block(&block);
            }
        }
        Ok(Ok(piece))
    }

    /// Drops what the bounds on single variables imply, which needs no linear program.
    pub(super) fn drop_implied_by_box(&mut self) -> Result<(), Empty> {
        let oblique = self.slabs.keys().filter(|normal| normal.terms().len() > 1);
        let boxed: Vec<(Normal, _)> =
            oblique.map(|normal| (normal.clone(), self.enclose_in_box(normal))).collect();
        for (normal, mut span) in boxed {
            let own = &self.slabs[&normal];
            if own.includes(&span) {
                self.slabs.remove(&normal);
            } else {
                span.intersect(own);
                if span.is_empty() {
                    return Err(Empty);
                }
            }
        }
        Ok(())
    }

    /// Whether the affine constraints are shown to have no solution within the effort.
    pub fn is_shown_empty(&self, effort: &Budget, budget: &Budget) -> Result<bool, Stop> {
        for block in self.blocks() {
            if block.slabs.len() > 1 && effort.afford(block.cost()) && block.lp().is_empty(budget)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// A minimal system for the same set, or `None` if it is empty. Of equivalent rows the earlier stays.
fn facets(
    dimension: usize,
    mut rows: Vec<Halfspace>,
    budget: &Budget,
) -> Result<Option<Vec<Halfspace>>, Stop> {
    let opened = |row: &Halfspace| match row.relation {
        Relation::Ge => Halfspace { relation: Relation::Gt, ..row.clone() },
        _ => row.clone(),
    };
    if Lp::new(dimension, &rows.iter().map(opened).collect::<Vec<_>>()).is_empty(budget)? {
        let mut lp = Lp::new(dimension, &rows);
        if lp.is_empty(budget)? {
            return Ok(None);
        }
        for row in rows.iter_mut().filter(|row| row.relation == Relation::Ge) {
            if lp.entails(&row.opposite(Relation::Ge), budget)? {
                row.relation = Relation::Eq;
            }
        }
    }
    needed(&mut Lp::new(dimension, &[]), &rows, budget).map(Some)
}

/// Those of `rows` that do not follow from the others and from `lp`. Halving keeps one warm program.
fn needed(lp: &mut Lp, rows: &[Halfspace], budget: &Budget) -> Result<Vec<Halfspace>, Stop> {
    match rows {
        [] => return Ok(Vec::new()),
        [row] => return Ok(if lp.entails(row, budget)? { Vec::new() } else { vec![row.clone()] }),
        _ => {}
    }
    let mut given = |known: &[Halfspace], open: &[Halfspace]| {
        let count = lp.rows().len();
        known.iter().for_each(|row| lp.push(row.clone()));
        let kept = needed(lp, open, budget);
        lp.truncate(count);
        kept
    };
    let (early, late) = rows.split_at(rows.len() / 2);
    let late = given(early, late)?;
    Ok([given(&late, early)?, late].concat())
}
