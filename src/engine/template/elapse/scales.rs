//! The typical size of each variable, so that the analysis does not depend on units.

use super::dynamics::Dynamics;
use super::form::{Cut, Form};
use super::program::{Program, Solver};
use crate::engine::template::tuning::{FAR, SAMPLE_RUNS};
use crate::math::Int;
use crate::math::affine::Space;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Model, Symbol};
use crate::trusted::number::RationalExt;

/// The least and greatest value seen.
#[derive(Clone, Copy)]
struct Range(f64, f64);

impl Range {
    const EMPTY: Self = Self(f64::INFINITY, f64::NEG_INFINITY);

    fn include(&mut self, value: f64) {
        *self = Self(self.0.min(value), self.1.max(value));
    }

    fn width(self) -> Option<f64> {
        Some(self.1 - self.0)
            .filter(|width| *width > 1e-9 * self.0.abs().max(self.1.abs()) && width.is_finite())
    }
}

/// The constants with which `constraints` compare each variable alone.
fn constant_ranges<'a>(constraints: impl Iterator<Item = &'a Constraint>, count: usize) -> Vec<Range> {
    let mut ranges = vec![Range::EMPTY; count];
    for linear in constraints.filter_map(|constraint| constraint.expr.as_linear()) {
        if let [(Symbol::Value(variable) | Symbol::Primed(variable), weight)] = linear.terms() {
            ranges[*variable].include(-(&linear.constant / weight).to_f64());
        }
    }
    ranges
}

/// Powers of four times one power of two, so that variables of similar size get the same scale.
fn snapped(widths: impl Iterator<Item = f64>) -> Vec<f64> {
    let exponents: Vec<_> = widths.map(|width| width.log2().clamp(-90.0, 90.0)).collect();
    let top = exponents.iter().copied().fold(-90.0, f64::max);
    let power = |exponent: &f64| top.round() as i64 - 2 * ((top - exponent) / 2.0 + 0.3).floor() as i64;
    exponents.iter().map(|exponent| f64::from_bits(((1023 + power(exponent)) as u64) << 52)).collect()
}

/// A power of two for each variable: the extent of the model's constants and of some first runs.
/// Also how many scales from the origin the furthest constant lies.
pub(crate) fn estimate_scales(model: &Model, solver: &Solver) -> Result<(Vec<f64>, f64), Stop> {
    let count = model.dimension();
    let Some((location, start)) = model.starts().next() else {
        return Ok((vec![1.0; count], 1.0));
    };
    let composed = model.compose(&location);
    let global = constant_ranges(model.conditions().chain(&start).chain(&composed.invariant), count);
    let jumps: Vec<_> = model.jumps(&location).take(64).collect();
    let guards = jumps.iter().flat_map(|jump| &jump.guard);
    let local = constant_ranges(
        start.iter().chain(&composed.invariant).chain(guards).chain(model.unsafe_in(&location).flatten()),
        count,
    );
    let fallback = |variable: usize| {
        let size = Some(global[variable].0.abs()).filter(|size| size.is_normal());
        global[variable].width().or(size).unwrap_or(1.0)
    };
    let first =
        snapped((0..count).map(|variable| local[variable].width().unwrap_or_else(|| fallback(variable))));

    let dynamics = Dynamics::new(&composed, &first);
    let domain: Vec<_> = dynamics.invariant.iter().chain(&dynamics.rates.conditions).cloned().collect();
    let entry = Cut::all(&Space::States(count).halfspaces(&start), &first);
    let mut program =
        Program::new(dynamics.rates.width(), entry.into_iter().chain(domain.iter().cloned()), solver);
    let mut seen = local.clone();
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..SAMPLE_RUNS {
        let mut corner = Form::direction(&vec![Int::ZERO; dynamics.rates.width()], &dynamics.rates.scales);
        corner.floats.fill_with(|| random.f64() - 0.5);
        if program.guess(&corner)? == f64::NEG_INFINITY {
            break;
        }
        let mut run = seen.clone();
        dynamics.stepper().follow(&program.point(), &domain, |point| {
            let values = point.iter().zip(&first).map(|(coordinate, scale)| coordinate * scale);
            run.iter_mut().zip(values.clone()).for_each(|(range, value)| range.include(value));
            // What a run does far from every constant of the model says little.
            values
                .zip(&local)
                .all(|(value, own)| own.width().is_none_or(|width| (value - own.0).abs() < 4.0 * width))
        });
        for (variable, range) in run.into_iter().enumerate() {
            if range.width().is_some_and(|width| width < 0.01 * FAR * first[variable]) {
                seen[variable] = range;
            }
        }
    }
    let scales =
        snapped((0..count).map(|variable| seen[variable].width().unwrap_or_else(|| fallback(variable))));
    let distances = global.iter().zip(&scales).map(|(range, scale)| range.0.abs().max(range.1.abs()) / scale);
    let reach = distances.filter(|distance| distance.is_finite()).fold(1.0, f64::max);
    Ok((scales, reach))
}
