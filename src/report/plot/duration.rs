//! How long a plot against time runs when nobody has said.

use crate::report::{number, reported};
use crate::simulate::{self, Sampling, Trace};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::Number;

/// A run has settled once it stays within this share of its range from its last value.
const SETTLED: f64 = 0.01;
/// A run that never settles is followed until it is this many times the size of its start.
const GROWTH: f64 = 30.0;
/// A few cycles of a switched system.
const JUMPS: usize = 8;
/// For a model in which nothing happens.
const FALLBACK: f64 = 10.0;

/// A round time in which sample runs settle, go through a few cycles, or grow far.
pub(crate) fn duration(model: &Model, budget: &Budget) -> Number {
    let traces =
        simulate::simulate(model, &Sampling { runs: 9, jumps: JUMPS, ..Sampling::default() }, budget);
    let each =
        |trace| reported(model).filter_map(move |(variable, _)| eventful(trace, variable)).reduce(f64::max);
    let mut times = Vec::from_iter(traces.iter().filter_map(each).filter(|time| time.is_normal()));
    times.sort_by(f64::total_cmp);
    let time = times.get(times.len() / 2).copied().unwrap_or(FALLBACK);
    // Rounding up could pass a pole.
    let unit = 10f64.powf((time * 1.001).log10().floor());
    number::float((time * 1.001 / unit).floor() * unit).parse().unwrap_or(Number::from(1))
}

/// The time for which one variable of a run is worth watching, unless it is constant.
fn eventful(trace: &Trace, variable: usize) -> Option<f64> {
    let points = Vec::from_iter(trace.points().map(|(_, time, state)| (time, state[variable])));
    let (&(_, first), &(end, last)) = (points.first()?, points.last()?);
    let range = points.iter().map(|point| (point.1 - last).abs()).fold(0.0, f64::max);
    let unsettled = points.iter().rposition(|point| (point.1 - last).abs() > SETTLED * range)?;
    let settled = points.get(unsettled + 1)?.0;
    if settled < 0.8 * end {
        return Some((1.5 * settled).min(end));
    }
    let is_far = |point: &&(f64, f64)| first != 0.0 && point.1.abs() > GROWTH * first.abs();
    Some(points.iter().find(is_far).filter(|_| trace.arcs.len() == 1).map_or(end, |point| point.0))
}
