//! Forgetting variables. Whatever is too costly is dropped, which only enlarges the set.

use super::piece::{Empty, Piece, rows};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Linear, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, one};

/// The rough cost of one term in a sum of rows.
const TERM_COST: u64 = 20;

/// A constraint whose weight of the variable to eliminate has been scaled to 1 or -1.
struct Row {
    linear: Linear,
    relation: Relation,
    positive: bool,
}

impl Row {
    fn new(linear: Linear, relation: Relation, variable: usize) -> Self {
        let weight: Rational =
            linear.terms().iter().filter(|t| t.0 == Symbol::Value(variable)).map(|t| &t.1).sum();
        let positive = weight.signum().is_gt();
        Self { linear: linear.scaled(&(one() / if positive { weight } else { -weight })), relation, positive }
    }

    fn negated(&self) -> Self {
        Self { linear: self.linear.scaled(&-one()), relation: self.relation, positive: !self.positive }
    }

    fn add_sum_to(&self, other: &Row, piece: &mut Piece) -> Result<(), Empty> {
        let terms = [self.linear.terms(), other.linear.terms()].concat();
        let sum = Linear::new(terms, &self.linear.constant + &other.linear.constant);
        piece.add_linear(&sum, self.relation.max(other.relation))
    }
}

impl Piece {
    /// A cover of the projection along `hidden`, which is exact while the effort lasts.
    pub(super) fn without(
        mut self,
        hidden: &[usize],
        effort: &Budget,
        budget: &Budget,
    ) -> Result<Result<Piece, Empty>, Stop> {
        for variable in hidden {
            let before = self.slabs.len();
            if self.forget_in_curves(*variable).is_err() {
                return Ok(Err(Empty));
            }
            match self.eliminate(*variable, effort, budget)? {
                Ok(()) if self.slabs.len() > 2 * before => match self.minimal(effort, budget)? {
                    Ok(piece) => self = piece,
                    Err(Empty) => return Ok(Err(Empty)),
                },
                Ok(()) => {}
                Err(Empty) => return Ok(Err(Empty)),
            }
        }
        Ok(Ok(self))
    }

    /// Drops every constraint on a hidden variable.
    pub(super) fn drop_hidden(&mut self, hidden: &[usize]) {
        self.slabs.retain(|normal, _| !hidden.iter().any(|variable| normal.mentions(*variable)));
        self.curved.retain(|curve| !hidden.iter().any(|variable| curve.mentions(*variable)));
    }

    pub fn forget_in_curves(&mut self, variable: usize) -> Result<(), Empty> {
        let curves = std::mem::take(&mut self.curved);
        curves.iter().flat_map(|curve| curve.without(variable)).try_for_each(|curve| self.add_curve(curve))
    }

    /// Substitution where an equality allows it, or else a step of Fourier and Motzkin.
    fn eliminate(
        &mut self,
        variable: usize,
        effort: &Budget,
        budget: &Budget,
    ) -> Result<Result<(), Empty>, Stop> {
        let taken = self.slabs.extract_if(.., |normal, _| normal.mentions(variable));
        let taken = taken.flat_map(|(normal, span)| rows(&normal, &span));
        let mut taken: Vec<_> =
            taken.map(|(linear, relation)| Row::new(linear, relation, variable)).collect();
        let (low, high): (Vec<Row>, Vec<Row>);
        let mut pairs: Vec<(&Row, &Row)> = Vec::new();
        let both_signs;
        if let Some(at) = taken.iter().position(|row| row.relation == Relation::Eq) {
            let equality = taken.remove(at);
            both_signs = [equality.negated(), equality];
            let against = |row: &Row| &both_signs[usize::from(both_signs[0].positive == row.positive)];
            pairs.extend(taken.iter().map(|row| (row, against(row))));
        } else {
            (low, high) = taken.into_iter().partition(|row| row.positive);
            let width = low.iter().chain(&high).map(|row| row.linear.terms().len()).max().unwrap_or(0);
            // The sums have to be made minimal afterwards, at a cost that grows with their square.
            let sums = (low.len() * high.len()) as u64;
            let in_full = effort.afford(sums.saturating_mul(sums + TERM_COST * width as u64));
            let is_bound = |row: &Row| row.linear.terms().len() == 1;
            for below in &low {
                let partners = high.iter().filter(|above| in_full || is_bound(below) || is_bound(above));
                pairs.extend(partners.map(|above| (below, above)));
            }
        }
        for (left, right) in pairs {
            budget.check()?;
            if left.add_sum_to(right, self).is_err() {
                return Ok(Err(Empty));
            }
        }
        Ok(Ok(()))
    }
}
