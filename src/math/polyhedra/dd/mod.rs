//! Polyhedral cones, described by constraints and by generators at once.

mod adjacency;
pub(crate) mod bits;
#[cfg(feature = "cdd")]
mod cddlib;
mod conversion;
mod index;
mod meter;
mod row;
mod rows;

use crate::trusted::limits::{Budget, Stop};
use bits::{BitMatrix, Bits};
use conversion::Conversion;
pub(crate) use meter::Meter;
pub(super) use row::{Probe, Row, RowBuf};
pub(super) use rows::{Rows, Side};

/// More generators than this are added in the order of a sweep, in which each sees few facets.
/// Constraints keep their order, since sorting them helps about as often as it hurts.
const SWEPT: usize = 16;

/// One of the two descriptions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Constraints,
    Generators,
}

/// A cone with both of its descriptions, each minimal and reduced.
#[derive(Clone, Debug)]
pub(super) struct DoubleDescription {
    pub constraints: Side,
    pub generators: Side,
    /// Which inequalities are tight on which rays.
    tight: BitMatrix,
    /// The side whose conic rows are the columns of `tight`.
    columns: Kind,
}

impl DoubleDescription {
    /// The cone of the origin alone.
    pub fn origin(width: usize) -> Self {
        let mut cone = Self::blank(width);
        (0..width).for_each(|column| cone.constraints.linear.push(RowBuf::unit(width, column).as_row()));
        cone
    }

    /// The halfspace in which the last coordinate is not negative.
    pub fn upper_half(width: usize) -> Self {
        let mut cone = Self { tight: BitMatrix::new(1, 1), ..Self::blank(width) };
        (0..width).for_each(|column| {
            cone.generators.push(RowBuf::unit(width, column).as_row(), column + 1 < width)
        });
        cone.constraints.conic = cone.generators.conic.clone();
        cone
    }

    /// No rows on either side, which describes no cone.
    pub fn blank(width: usize) -> Self {
        let (constraints, generators) = (Side::new(width), Side::new(width));
        Self { constraints, generators, tight: BitMatrix::new(0, 0), columns: Kind::Constraints }
    }

    pub fn width(&self) -> usize {
        self.generators.conic.width()
    }

    /// Adds rows to one side, and brings the other up to date.
    pub fn with(mut self, kind: Kind, rows: &Side, budget: &Budget) -> Result<Self, Stop> {
        assert_eq!(rows.conic.width(), self.width(), "rows of another space");
        budget.check()?;
        budget.spend(5000)?;
        #[cfg(feature = "cdd")]
        if budget.uses_cddlib() {
            return self.with_cddlib(kind, rows, budget);
        }
        if self.columns != kind {
            (self.tight, self.columns) = (self.tight.transposed(), kind);
        }
        let (own, other, opposite) = match kind {
            Kind::Constraints => (&mut self.constraints, &mut self.generators, Kind::Generators),
            Kind::Generators => (&mut self.generators, &mut self.constraints, Kind::Constraints),
        };
        let mut conversion = Conversion::new(own, other, &mut self.tight, Meter::new(budget));
        rows.linear.iter().try_for_each(|row| conversion.cut(row, true))?;
        if kind == Kind::Generators && rows.conic.len() > SWEPT {
            rows.conic.sweep().try_for_each(|row| conversion.cut(row, false))?;
        } else {
            rows.conic.iter().try_for_each(|row| conversion.cut(row, false))?;
        }
        if let Some(transposed) = conversion.finish()? {
            (self.tight, self.columns) = (transposed, opposite);
        }
        Ok(self)
    }

    /// The same from two fresh conversions by cddlib.
    #[cfg(feature = "cdd")]
    fn with_cddlib(self, kind: Kind, rows: &Side, budget: &Budget) -> Result<Self, Stop> {
        let mut all = if kind == Kind::Constraints { self.constraints } else { self.generators };
        rows.iter().for_each(|(row, linear)| all.push(row, linear));
        let other = cddlib::opposite(&all, budget)?;
        let own = cddlib::opposite(&other, budget)?;
        let mut tight = BitMatrix::new(0, own.conic.len());
        for row in other.conic.iter() {
            budget.check()?;
            tight.push(&own.conic.zeros(row));
        }
        let (constraints, generators) = if kind == Kind::Constraints { (own, other) } else { (other, own) };
        Ok(Self { constraints, generators, tight, columns: kind })
    }

    /// The cone over the given columns, in which `None` is a new line. The columns that are left out
    /// must be lines. Rays keep their positions.
    pub fn select(&self, columns: &[Option<usize>], budget: &Budget) -> Result<Self, Stop> {
        let mut meter = Meter::new(budget);
        let mut select = |side: &Side| {
            let mut result = Side::new(columns.len());
            for (row, linear) in side.iter() {
                meter.spend(row.cost() * (result.linear.len() + 1))?;
                result.push_reduced(row.select(columns).as_row(), linear);
            }
            Ok(result)
        };
        let (constraints, mut generators) = (select(&self.constraints)?, select(&self.generators)?);
        for column in (0..columns.len()).filter(|column| columns[*column].is_none()) {
            generators.linear.push(RowBuf::unit(columns.len(), column).as_row());
        }
        Ok(Self { constraints, generators, tight: self.tight.clone(), columns: self.columns })
    }

    /// The inequalities that are tight on all of `rays`.
    pub fn facets_through(&self, rays: &[u64]) -> Bits {
        if self.columns == Kind::Generators {
            return bits::collect(self.tight.iter().map(|facet| bits::is_subset(rays, facet)));
        }
        let mut facets = bits::full(self.tight.columns());
        bits::members(rays).for_each(|ray| bits::intersect(&mut facets, self.tight.row(ray)));
        facets
    }
}
