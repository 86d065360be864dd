//! The states at which runs cross a surface, as a Taylor model in the flowpipe's own parameters.
//!
//! While a function `g` is strictly monotone along a run, it can serve as the run's time (Hénon's
//! trick). With `w` the distance in `g` from the start to the surface, the equation
//! `dx/ds = w f(x) / (Lie derivative of g)` takes every run to its own crossing at `s = 1`. The
//! ordinary validated steps solve it, so nothing is boxed, however long the set takes to cross.

use std::sync::OnceLock;

use super::field::Field;
use super::system::System;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Expr, Symbol};
use crate::trusted::number::zero;
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::formula::Band;
use crate::trusted::taylor::geometry::{Conditions, Map, Row, Set};

/// A guard, together with the invariant.
#[derive(Debug)]
pub(crate) struct Guard {
    pub conditions: Conditions,
    /// The thinnest first.
    surfaces: OnceLock<Vec<Surface>>,
}

impl Guard {
    pub fn new(conditions: Conditions) -> Self {
        Self { conditions, surfaces: OnceLock::new() }
    }

    pub fn surfaces(&self, system: &System) -> &[Surface] {
        self.surfaces.get_or_init(|| {
            let time = Band::open(Symbol::Value(system.dynamics.rates.len() - 1).into());
            let bands = self.conditions.bands.and(&[time].into_iter().collect());
            let mut surfaces: Vec<_> = bands.iter().filter_map(|band| Surface::new(system, band)).collect();
            surfaces.sort_by_key(|surface| (!surface.band.is_surface(), !surface.band.range().is_finite()));
            surfaces
        })
    }
}

/// A smooth function that a guard or an invariant bounds.
#[derive(Debug)]
pub(crate) struct Surface {
    pub band: Band,
    pub value: Map,
    lie: Expr,
    pub slope: Map,
    field: OnceLock<Option<Field>>,
}

impl Surface {
    /// `None` if the function has no derivative along the flow, or is constant.
    pub fn new(system: &System, band: &Band) -> Option<Self> {
        let lie =
            system.dynamics.is_smooth(&band.function).then(|| system.dynamics.lie_derivative(&band.function));
        let lie = lie.filter(|lie| *lie != zero().into())?;
        let (value, slope) = (Map::new([&band.function]), Map::new([&lie]));
        Some(Self { band: band.clone(), value, slope, lie, field: OnceLock::new() })
    }

    /// The equation above, with `w` as one more variable.
    pub fn field(&self, system: &System) -> Option<&Field> {
        let build = || {
            let rates = &system.dynamics.rates;
            let pace = Expr::from(Symbol::Value(rates.len())).over(&self.lie)?;
            let rates = rates.iter().map(|rate| rate.as_ref().map(|rate| rate.times(&pace)));
            Some(Field::new(&rates.chain([Some(zero().into())]).collect::<Vec<_>>()))
        };
        self.field.get_or_init(build).as_ref()
    }

    /// The set with the variable `w` for a crossing at some value in the box `bounds`. A range of
    /// values costs a parameter. `None` unless that range is bounded.
    pub fn aim(&self, mut set: Set, bounds: &[Interval], precision: &Precision) -> Option<Set> {
        let levels = self.value.ranges(bounds)[0].meet(self.band.range()).filter(|own| own.is_finite())?;
        let target = if self.band.is_surface() {
            set = set.converted(precision.algebra(set.parameters()));
            Row::anywhere(&set.algebra, levels)
        } else {
            set = set.with_parameter(precision);
            let mut model = set.algebra.constant(Interval::point(levels.middle()));
            model.coefficients[set.parameters()] = levels.radius();
            model.into()
        };
        set.gather_remainders(precision.generators);
        let distance = Row::combine(&set.algebra, &[(1.0, &target), (-1.0, &self.value.apply(&set)[0])]);
        set.bounds.push(distance.range(&set.algebra));
        set.rows.push(distance);
        Some(set)
    }
}
