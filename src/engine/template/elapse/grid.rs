//! Outward rounding and widening of offsets.

use super::form::{Form, Offset};
use super::program::noise;
use crate::engine::template::tuning::FAR;

/// The offsets that one direction may have: round decimals, and the model's own constants.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// The size of an error that does not matter.
    pub unit: f64,
    exponent: i32,
    step: f64,
    limit: f64,
    thresholds: Vec<Offset>,
}

impl Grid {
    /// `resolution` is relative to the scales of the variables, and `reach` is how many scales from
    /// the origin the model's own constants lie.
    pub fn new(form: &Form, resolution: f64, reach: f64, thresholds: Vec<Offset>) -> Self {
        let unit = resolution * form.size();
        let exponent = unit.log10().floor().clamp(-250.0, 250.0) as i32;
        Self {
            unit,
            exponent,
            step: 10f64.powi(exponent),
            limit: FAR.max(100.0 * reach) * form.size(),
            thresholds,
        }
    }

    /// The least offset that is no less than the guess `value`, give or take its noise, and is
    /// greater than `current`. The grid is coarsened to about `margin`, but keeps its thresholds.
    pub fn above(&self, form: &Form, value: f64, margin: f64, current: Option<&Offset>) -> Offset {
        let least = (value - noise(form, value)).max(-self.limit);
        let past = current.map_or(f64::NEG_INFINITY, |current| current.float + 1e-13 * current.float.abs());
        let fine = (least / self.step).ceil().max((past / self.step + 1e-3).floor() + 1.0);
        // Coarser grids are nested, so two regions that pass a bound back and forth agree on it.
        let stride = (margin / self.step).max(1.0).log2().ceil().exp2();
        let mantissa = (fine / stride).ceil() * stride;
        let rounded = match value + margin < self.limit && past < self.limit && mantissa.abs() < 1e18 {
            true => Offset::decimal(mantissa as i64, self.exponent),
            false => Offset::INFINITE,
        };
        let fits = |threshold: &&Offset| {
            threshold.float >= least && threshold.float > past && threshold.float < rounded.float
        };
        self.thresholds
            .iter()
            .filter(fits)
            .reduce(|a, b| if a.at_most(b) { a } else { b })
            .cloned()
            .unwrap_or(rounded)
    }
}
