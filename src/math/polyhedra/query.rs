//! Questions that the generators of a polyhedron answer.

use super::dd::{Meter, Probe, Row, RowBuf, bits};
use super::faces;
use super::halfspace::Halfspace;
use super::polyhedron::Polyhedron;
use crate::math::integer::{Int, dot};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation};

impl Polyhedron {
    /// Whether every point meets `constraint`.
    pub fn entails(&self, constraint: &Halfspace) -> bool {
        self.entails_row(RowBuf::from_ints(&constraint.row).as_row(), constraint.relation)
    }

    fn entails_row(&self, row: Row<'_>, relation: Relation) -> bool {
        let generators = &self.0.cone.generators;
        let (probe, weak) = (Probe::new(row), relation.min(Relation::Ge));
        generators.conic.iter().all(|ray| weak.holds(probe.sign(ray)))
            && generators.linear.iter().all(|line| probe.sign(line).is_eq())
            && (relation != Relation::Gt || !self.meets_face(&generators.conic.zeros(row)))
    }

    fn meets_face(&self, face: &[u64]) -> bool {
        bits::meet(face, &faces::points(&self.0.cone.generators.conic))
            && !self.0.excluded.iter().any(|excluded| bits::is_subset(face, &excluded.rays))
    }

    /// Whether every point of `other` is one of ours.
    pub fn contains(&self, other: &Self, budget: &Budget) -> Result<bool, Stop> {
        if self.is_empty() || other.is_empty() {
            return Ok(other.is_empty());
        }
        let weak = self
            .0
            .cone
            .constraints
            .iter()
            .map(|(row, linear)| (row, if linear { Relation::Eq } else { Relation::Ge }));
        let mut meter = Meter::new(budget);
        for (row, relation) in
            weak.chain(self.0.excluded.iter().map(|face| (face.row.as_row(), Relation::Gt)))
        {
            if !other.entails_row(row, relation) {
                return Ok(false);
            }
            meter.spend(other.generator_count() * row.cost())?;
        }
        Ok(true)
    }

    /// Whether some point meets all of `constraints`.
    pub fn meets(&self, constraints: &[Halfspace], budget: &Budget) -> Result<bool, Stop> {
        let misses = |constraint: &Halfspace| match constraint.relation {
            Relation::Eq => constraint.complement().iter().any(|side| self.entails(side)),
            Relation::Ge => self.entails(&constraint.opposite(Relation::Gt)),
            Relation::Gt => self.entails(&constraint.opposite(Relation::Ge)),
        };
        Ok(!constraints.iter().any(misses) && !self.with_constraints(constraints, budget)?.is_empty())
    }

    /// The least upper bound of `row · (x, 1)`, or `None` if it is unbounded or the set is empty.
    pub fn supremum(&self, row: &[Int]) -> Option<Rational> {
        let mut best: Option<(Int, Int)> = None;
        for (generator, is_line) in self.0.cone.generators.iter() {
            let mut generator = generator.to_ints();
            let (value, denominator) = (dot(row, &generator), generator.pop()?);
            if denominator.is_zero() {
                if value.sign().is_gt() || is_line && !value.is_zero() {
                    return None;
                }
            } else if best.as_ref().is_none_or(|(above, below)| &value * below > above * &denominator) {
                best = Some((value, denominator));
            }
        }
        best.map(|(above, below)| above.over(&below))
    }

    /// The greatest lower and least upper bound of a variable, as in [`Self::supremum`].
    pub fn bounds(&self, variable: usize) -> (Option<Rational>, Option<Rational>) {
        let unit = RowBuf::unit(self.dimension() + 1, variable);
        let lower = self.supremum(&unit.as_row().negated().as_row().to_ints());
        (lower.map(|bound| -bound), self.supremum(&unit.as_row().to_ints()))
    }
}
