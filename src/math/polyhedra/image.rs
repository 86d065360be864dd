//! Projections of polyhedra, and their images under relations.

use super::dd::{RowBuf, Side};
use super::halfspace::Halfspace;
use super::polyhedron::Polyhedron;
use crate::math::integer::Int;
use crate::trusted::limits::{Budget, Stop};

impl Polyhedron {
    /// The set in which `variables` may have any value.
    pub fn forget(&self, variables: &[usize], budget: &Budget) -> Result<Self, Stop> {
        if self.is_empty() || variables.is_empty() {
            return Ok(self.clone());
        }
        let width = self.dimension() + 1;
        let mut lines = Side::new(width);
        variables.iter().for_each(|variable| lines.linear.push(RowBuf::unit(width, *variable).as_row()));
        self.grow(&lines, &[], budget)
    }

    /// The set over a new list of variables. Each is one of ours, named at most once, or is `None`
    /// and may have any value. The variables that are not named are projected away.
    pub fn select(&self, variables: &[Option<usize>], budget: &Budget) -> Result<Self, Stop> {
        if self.is_empty() {
            return Ok(Self::empty(variables.len()));
        }
        let dropped: Vec<_> = (0..self.dimension()).filter(|old| !variables.contains(&Some(*old))).collect();
        let cylinder = self.forget(&dropped, budget)?;
        let columns = [variables, &[Some(self.dimension())]].concat();
        let faces = cylinder.0.excluded.iter().map(|face| face.rays.clone());
        Ok(Self::new(cylinder.0.cone.select(&columns, budget)?, faces))
    }

    /// The image under a relation over `(x, x')`, where `x' = x` also holds for the variables that
    /// are `kept`. An affine map is the relation of its equations.
    pub fn image(&self, relation: &[Halfspace], kept: &[bool], budget: &Budget) -> Result<Self, Stop> {
        let count = self.dimension();
        let is_read = |variable: usize| relation.iter().any(|constraint| !constraint.row[variable].is_zero());
        // A changed variable whose old value is read gets a column of its own for the new value.
        let (copied, overwritten): (Vec<_>, Vec<_>) =
            (0..count).filter(|v| !kept[*v]).partition(|v| is_read(*v));
        let mut target: Vec<_> = (0..count).collect();
        copied.iter().enumerate().for_each(|(index, variable)| target[*variable] = count + index);
        let place = |constraint: &Halfspace| {
            let mut row = constraint.row[..count].to_vec();
            row.resize(count + copied.len(), Int::ZERO);
            for (column, weight) in target.iter().zip(&constraint.row[count..]) {
                row[*column] = &row[*column] + weight;
            }
            row.push(constraint.constant().clone());
            Halfspace::new(row, constraint.relation)
        };
        let relation: Vec<_> = relation.iter().map(place).collect();
        let source = self.forget(&overwritten, budget)?;
        if copied.is_empty() {
            return source.with_constraints(&relation, budget);
        }
        let lifted: Vec<_> = (0..count).map(Some).chain(copied.iter().map(|_| None)).collect();
        let pairs = source.select(&lifted, budget)?.with_constraints(&relation, budget)?;
        pairs.select(&target.into_iter().map(Some).collect::<Vec<_>>(), budget)
    }
}
