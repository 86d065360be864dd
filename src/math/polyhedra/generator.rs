//! Points, rays and lines with integer coordinates.

use crate::math::integer::{Int, clear_denominators, normalize};
use crate::trusted::number::Rational;

/// A generator in homogeneous coordinates. The last entry is the positive denominator of a point,
/// and zero for a ray or a line.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Generator {
    pub row: Vec<Int>,
    pub is_line: bool,
}

impl Generator {
    /// A point or a ray, by the last entry.
    pub fn new(mut row: Vec<Int>) -> Self {
        normalize(&mut row);
        Self { row, is_line: false }
    }

    /// A line, from a row that ends in zero.
    #[cfg(test)]
    pub fn line(row: Vec<Int>) -> Self {
        Self { is_line: true, ..Self::new(row) }
    }

    pub fn point(coordinates: &[Rational]) -> Self {
        let (mut row, denominator) = clear_denominators(coordinates);
        row.push(denominator);
        Self::new(row)
    }

    pub fn is_point(&self) -> bool {
        self.row.last().is_some_and(|last| !last.is_zero())
    }
}
