//! One linear constraint with integer coefficients.

use crate::math::integer::{Int, clear_denominators, normalize};
use crate::trusted::number::{Rational, Relation};

/// `row · (x, 1)  relation  0`: the constant comes last. The entries have no common divisor.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Halfspace {
    pub row: Vec<Int>,
    pub relation: Relation,
}

impl Halfspace {
    pub fn new(mut row: Vec<Int>, relation: Relation) -> Self {
        normalize(&mut row);
        Self { row, relation }
    }

    pub fn from_rationals(row: &[Rational], relation: Relation) -> Self {
        Self::new(clear_denominators(row).0, relation)
    }

    /// The coefficients of the variables.
    pub fn normal(&self) -> &[Int] {
        &self.row[..self.row.len() - 1]
    }

    pub fn constant(&self) -> &Int {
        &self.row[self.row.len() - 1]
    }

    /// `-row  relation  0`.
    pub fn opposite(&self, relation: Relation) -> Self {
        Self { row: self.row.iter().map(|entry| -entry).collect(), relation }
    }

    /// The one or two halfspaces whose union is the complement.
    pub fn complement(&self) -> Vec<Self> {
        match self.relation {
            Relation::Ge => vec![self.opposite(Relation::Gt)],
            Relation::Gt => vec![self.opposite(Relation::Ge)],
            Relation::Eq => {
                vec![Self { row: self.row.clone(), relation: Relation::Gt }, self.opposite(Relation::Gt)]
            }
        }
    }
}
