//! Convex polyhedra that need not be closed, and their lattice operations.

use std::fmt;
use std::sync::Arc;

use super::dd::bits::Bits;
use super::dd::{DoubleDescription, Kind, RowBuf, Side};
use super::faces::{self, Excluded, Part};
use super::generator::Generator;
use super::halfspace::Halfspace;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// The points that meet finitely many linear constraints, strict ones among them.
///
/// It always has minimal constraints and minimal generators. A clone shares them. Every row that an
/// operation is given must have `dimension() + 1` entries.
#[derive(Clone)]
pub(crate) struct Polyhedron(pub(super) Arc<Shape>);

pub(super) struct Shape {
    /// The closure, as the cone over it at height 1 in the last column. Blank for the empty set.
    pub cone: DoubleDescription,
    /// The greatest faces of the closure that are left out.
    pub excluded: Vec<Excluded>,
}

impl Polyhedron {
    pub fn empty(dimension: usize) -> Self {
        Self(Arc::new(Shape { cone: DoubleDescription::blank(dimension + 1), excluded: Vec::new() }))
    }

    pub fn universe(dimension: usize) -> Self {
        Self(Arc::new(Shape { cone: DoubleDescription::upper_half(dimension + 1), excluded: Vec::new() }))
    }

    pub fn from_constraints(
        dimension: usize,
        constraints: &[Halfspace],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        Self::universe(dimension).with_constraints(constraints, budget)
    }

    /// The closed polyhedron with these generators. Without a point it is empty.
    pub fn from_generators(
        dimension: usize,
        generators: &[Generator],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        Self::empty(dimension).with_generators(generators, budget)
    }

    /// The points of `cone` off the given faces.
    pub(super) fn new(cone: DoubleDescription, faces: impl IntoIterator<Item = Bits>) -> Self {
        let dimension = cone.width() - 1;
        let has_point = cone.generators.conic.iter().any(|ray| ray.sign(dimension).is_gt());
        match has_point.then(|| faces::exclude(&cone, faces)).flatten() {
            Some(excluded) => Self(Arc::new(Shape { cone, excluded })),
            None => Self::empty(dimension),
        }
    }

    pub fn dimension(&self) -> usize {
        self.0.cone.width() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.cone.generators.conic.is_empty()
    }

    /// The dimension of the affine hull of a set that is not empty.
    pub fn rank(&self) -> usize {
        self.dimension() - self.0.cone.constraints.linear.len()
    }

    pub fn is_closed(&self) -> bool {
        self.0.excluded.is_empty()
    }

    pub fn closure(&self) -> Self {
        if self.is_closed() { self.clone() } else { Self::new(self.0.cone.clone(), []) }
    }

    /// The minimal constraints, sorted. Equal sets give equal lists; the empty set gives `-1 >= 0`.
    pub fn constraints(&self) -> Vec<Halfspace> {
        let Shape { cone, excluded } = &*self.0;
        let one = RowBuf::unit(cone.width(), self.dimension());
        if self.is_empty() {
            return vec![Halfspace {
                row: one.as_row().negated().as_row().to_ints(),
                relation: Relation::Ge,
            }];
        }
        let strict = excluded.iter().map(|face| face.row.as_row());
        let weak = cone
            .constraints
            .iter()
            .filter(|(row, _)| *row != one.as_row() && strict.clone().all(|s| s != *row));
        let weak = weak.map(|(row, linear)| (row, if linear { Relation::Eq } else { Relation::Ge }));
        let all = weak.chain(strict.clone().map(|row| (row, Relation::Gt)));
        let mut list: Vec<_> =
            all.map(|(row, relation)| Halfspace { row: row.to_ints(), relation }).collect();
        list.sort_unstable();
        list
    }

    /// The minimal generators of the closure, lines first. Equal sets give them up to their order.
    pub fn generators(&self) -> Vec<Generator> {
        self.0
            .cone
            .generators
            .iter()
            .map(|(row, is_line)| Generator { row: row.to_ints(), is_line })
            .collect()
    }

    /// About as many as [`Self::constraints`] gives, without making them.
    pub fn constraint_count(&self) -> usize {
        self.0.cone.constraints.len()
    }

    pub fn generator_count(&self) -> usize {
        self.0.cone.generators.len()
    }

    /// The part that meets `constraints`.
    pub fn with_constraints(&self, constraints: &[Halfspace], budget: &Budget) -> Result<Self, Stop> {
        let (mut rows, mut strict) = (Side::new(self.0.cone.width()), Vec::new());
        for constraint in constraints {
            let row = RowBuf::from_ints(&constraint.row);
            rows.push(row.as_row(), constraint.relation == Relation::Eq);
            if constraint.relation == Relation::Gt {
                strict.push(row);
            }
        }
        self.cut(&rows, strict.iter(), budget)
    }

    pub fn intersection(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        if other.is_empty() {
            return Ok(other.clone());
        }
        self.cut(&other.0.cone.constraints, other.0.excluded.iter().map(|face| &face.row), budget)
    }

    /// If the intersection has a point, its closure is the intersection of the closures. Otherwise
    /// that is empty too, or lies on the border of one strict constraint.
    fn cut<'a>(
        &'a self,
        rows: &Side,
        strict: impl Iterator<Item = &'a RowBuf>,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        if self.is_empty() {
            return Ok(self.clone());
        }
        let cone = self.0.cone.clone().with(Kind::Constraints, rows, budget)?;
        let strict = strict.chain(self.0.excluded.iter().map(|face| &face.row));
        let faces: Vec<_> = strict.map(|row| cone.generators.conic.zeros(row.as_row())).collect();
        Ok(Self::new(cone, faces))
    }

    /// The least polyhedron that holds this one and the given points, and recedes along the given
    /// rays and lines.
    ///
    /// A row that ends in a negative number joins the cone over a closed polyhedron as it is, and the
    /// result is the section of that cone at height 1.
    pub fn with_generators(&self, generators: &[Generator], budget: &Budget) -> Result<Self, Stop> {
        let mut rows = Side::new(self.0.cone.width());
        for generator in generators {
            rows.push(RowBuf::from_ints(&generator.row).as_row(), generator.is_line);
        }
        self.grow(&rows, &[], budget)
    }

    /// The least polyhedron that holds both.
    pub fn hull(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        let (large, small) =
            if self.generator_count() < other.generator_count() { (other, self) } else { (self, other) };
        if small.is_empty() {
            return Ok(large.clone());
        }
        large.grow(&small.0.cone.generators, &small.0.excluded, budget)
    }

    pub(super) fn grow(&self, rows: &Side, excluded: &[Excluded], budget: &Budget) -> Result<Self, Stop> {
        let own = &self.0.cone;
        let start = if self.is_empty() { DoubleDescription::origin(own.width()) } else { own.clone() };
        let mut cone = start.with(Kind::Generators, rows, budget)?;
        if rows.conic.iter().any(|ray| ray.sign(self.dimension()).is_lt()) {
            cone = cone.with(
                Kind::Constraints,
                &DoubleDescription::upper_half(own.width()).constraints,
                budget,
            )?;
        }
        let parts = [
            Part { rays: &own.generators.conic, excluded: &self.0.excluded },
            Part { rays: &rows.conic, excluded },
        ];
        let missed = faces::missed(&cone, &parts, budget)?;
        Ok(Self::new(cone, missed))
    }

    /// The standard widening by the hull with `newer`, cut by the `thresholds` that hold on it.
    ///
    /// While the dimension grows it is the hull. After that it keeps the constraints that still hold,
    /// in their strict or else their weak form. So with fixed thresholds every chain is finite.
    pub fn widen(&self, newer: &Self, thresholds: &[Halfspace], budget: &Budget) -> Result<Self, Stop> {
        let own = self.constraints();
        if self.is_empty() || own.iter().any(|c| c.relation == Relation::Eq && !newer.entails(c)) {
            return self.hull(newer, budget);
        }
        let mut kept = Vec::new();
        for constraint in own.iter().chain(thresholds.iter().filter(|threshold| self.entails(threshold))) {
            budget.check()?;
            let weak = Halfspace { relation: constraint.relation.min(Relation::Ge), ..constraint.clone() };
            kept.extend([constraint.clone(), weak].into_iter().find(|form| newer.entails(form)));
        }
        Self::from_constraints(self.dimension(), &kept, budget)
    }
}

impl PartialEq for Polyhedron {
    fn eq(&self, other: &Self) -> bool {
        self.generator_count() == other.generator_count() && self.constraints() == other.constraints()
    }
}

impl fmt::Debug for Polyhedron {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constraints = self.constraints();
        f.debug_set()
            .entries(constraints.iter().map(|c| format!("{:?} {} 0", c.row, c.relation.symbol())))
            .finish()
    }
}
