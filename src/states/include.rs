//! Whether a union of pieces includes a piece, decided by splitting cases.

use super::Piece;
use crate::affine::Space;
use crate::exact::Rational;
use crate::limits::{Budget, Stop};
use crate::polyhedra::Halfspace;
use crate::polyhedra::lp::Lp;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Inclusion {
    Holds,
    /// This state is in the piece and outside the union.
    Fails(Vec<Rational>),
    /// Curved constraints leave it open.
    Open,
}

impl Piece {
    pub(super) fn halfspaces(&self, dimension: usize) -> Vec<Halfspace> {
        let dense =
            |(linear, relation)| Halfspace::from_rationals(&Space::States(dimension).row(&linear), relation);
        self.rows().map(dense).collect()
    }

    /// Whether the affine part of `other` meets each of our constraints.
    pub(super) fn includes(&self, other: &Piece, dimension: usize, budget: &Budget) -> Result<bool, Stop> {
        if !self.curved.iter().all(|constraint| other.curved.contains(constraint)) {
            return Ok(false);
        }
        let mut lp = Lp::new(dimension, &other.halfspaces(dimension));
        for row in self.halfspaces(dimension) {
            if !lp.entails(&row, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether every state of the piece is in `union`. For affine constraints this is exact.
    pub fn within(&self, union: &[Piece], dimension: usize, budget: &Budget) -> Result<Inclusion, Stop> {
        budget.check()?;
        if union.iter().any(|other| other.plainly_includes(self)) {
            return Ok(Inclusion::Holds);
        }
        // A curved constraint of another piece is known to hold only if this piece has it too.
        let is_usable =
            |other: &&Piece| other.curved.iter().all(|constraint| self.curved.contains(constraint));
        let usable: Vec<_> =
            union.iter().filter(is_usable).filter(|other| !other.plainly_misses(self)).collect();
        let mut lp = Lp::new(dimension, &self.halfspaces(dimension));
        let Some(state) = escape(&mut lp, &usable, dimension, budget)? else {
            return Ok(Inclusion::Holds);
        };
        if self.curved.is_empty() && union.iter().all(|other| other.curved.is_empty()) {
            return Ok(Inclusion::Fails(state));
        }
        Ok(self.curved_escape(state, union, budget)?.map_or(Inclusion::Open, Inclusion::Fails))
    }

    fn curved_escape(
        &self,
        _: Vec<Rational>,
        _: &[Piece],
        _: &Budget,
    ) -> Result<Option<Vec<Rational>>, Stop> {
        Ok(None)
    }
}

/// A solution of `lp` that is outside the affine part of every piece of `union`.
///
/// A sample that some piece holds splits the rest into the cases that break each constraint of that
/// piece. No case meets the piece again, so the recursion is no deeper than the union is long.
fn escape(
    lp: &mut Lp,
    union: &[&Piece],
    dimension: usize,
    budget: &Budget,
) -> Result<Option<Vec<Rational>>, Stop> {
    let Some(state) = lp.sample(budget)? else { return Ok(None) };
    let Some(holder) = union.iter().find(|piece| piece.slabs_hold_at(&state)) else {
        return Ok(Some(state));
    };
    let count = lp.rows().len();
    for row in holder.halfspaces(dimension) {
        if lp.entails(&row, budget)? {
            continue;
        }
        let known = lp.rows().len();
        for outside in row.complement() {
            lp.push(outside);
            if let Some(state) = escape(lp, union, dimension, budget)? {
                return Ok(Some(state));
            }
            lp.truncate(known);
        }
        lp.push(row);
    }
    lp.truncate(count);
    Ok(None)
}
