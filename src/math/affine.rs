//! The bridge between a model's affine constraints and the rows of polyhedra.

use super::integer::Int;
use super::polyhedra::Halfspace;
use crate::trusted::model::{Constraint, Linear, Symbol};
use crate::trusted::number::{Rational, zero};

/// The columns of a row. The constant follows them.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Space {
    /// The values of this many variables.
    States(usize),
    /// The values of this many variables, then their primed forms.
    Pairs(usize),
}

impl Space {
    pub fn dimension(self) -> usize {
        match self {
            Self::States(count) => count,
            Self::Pairs(count) => 2 * count,
        }
    }

    /// The dense coefficients of a function whose symbols are all in this space.
    pub fn row(self, linear: &Linear) -> Vec<Rational> {
        let (Self::States(count) | Self::Pairs(count)) = self;
        let mut row = vec![zero(); self.dimension()];
        for (symbol, weight) in linear.terms() {
            match symbol {
                Symbol::Value(index) => row[*index].clone_from(weight),
                Symbol::Primed(index) => row[count + index].clone_from(weight),
            }
        }
        row.push(linear.constant.clone());
        row
    }

    /// The affine ones among `constraints`. Leaving out the others only enlarges the set.
    pub fn halfspaces(self, constraints: &[Constraint]) -> Vec<Halfspace> {
        let affine = constraints.iter().filter_map(|c| Some((c.expr.as_linear()?, c.relation)));
        affine.map(|(linear, relation)| Halfspace::from_rationals(&self.row(linear), relation)).collect()
    }
}

/// The function of the variables' values that a row stands for.
pub(crate) fn linear(row: &[Int]) -> Linear {
    let Some((constant, normal)) = row.split_last() else {
        return Linear::default();
    };
    let terms = normal.iter().enumerate().filter(|(_, weight)| !weight.is_zero());
    Linear::new(
        terms.map(|(i, weight)| (Symbol::Value(i), weight.to_rational())).collect(),
        constant.to_rational(),
    )
}

/// The constraint on the variables' values that a halfspace stands for.
pub(crate) fn constraint(halfspace: &Halfspace) -> Constraint {
    Constraint { expr: linear(&halfspace.row).into(), relation: halfspace.relation }
}
