//! The proved range of each variable, beside the range that runs reach.

use super::formula::interval;
use super::palette::{Palette, Tone};
use super::table::Table;
use super::{number, reported, scope};
use crate::report::results::Invariants;
use crate::sets::Span;
use crate::trusted::number::{Rational, RationalExt};

pub(super) fn lines(result: &Invariants, palette: Palette) -> Vec<String> {
    let (model, Some(proved)) = (&*result.analysis.model, &result.ranges.overall) else { return Vec::new() };
    let column = |title: String, cell: &dyn Fn(usize) -> String| {
        Vec::from_iter([title].into_iter().chain(reported(model).map(|(variable, _)| cell(variable))))
    };
    let spans = |title: String, spans: &[Span]| column(title, &|variable| interval(&spans[variable]));
    let mut columns = vec![
        Vec::from_iter(["range of"].into_iter().chain(reported(model).map(|own| own.1)).map(String::from)),
        spans(format!("proved {}", scope(result.horizon().as_ref(), model.jump_limit)), proved),
    ];
    // The runs go on beyond a time at which the analysis stopped.
    if let Some(runs) = result.reached.as_ref().filter(|_| result.holds_until.is_none()) {
        let of = |variable: usize| Span::between(runs[variable][0], runs[variable][1]);
        columns.push(column("reached by runs".into(), &|variable| reached(&of(variable), &proved[variable])));
        columns.push(column("excess".into(), &|variable| excess(&of(variable), &proved[variable])));
    }
    if let Some((time, bounded)) = &result.bounded {
        columns.push(spans(format!("proved {}", scope(Some(time), None)), bounded));
    }
    if let (Some(last), Some(horizon)) = (&result.at_horizon, &model.horizon) {
        columns.push(spans(format!("proved at time {}", number::exact(horizon)), last));
    }
    let mut table = Table::default();
    (0..columns[0].len()).for_each(|row| table.push(columns.iter().map(|column| &column[row])));
    let mut lines = table.lines();
    lines[0] = format!("\n{}", palette.paint(Tone::Heading, &lines[0]));
    lines
}

/// Simulated values bound nothing, so they go to the nearest short decimal.
fn reached(runs: &Span, proved: &Span) -> String {
    // What is far below the last place of the proved range is the noise of the simulation.
    let noise = proved.width().and(proved.unit()).map(|unit| unit / Rational::from(100u8));
    match (&runs.low, &runs.high, runs.unit().max(noise)) {
        (Some(low), Some(high), Some(unit)) => {
            format!("[{}, {}]", number::nearest(&low.value, &unit), number::nearest(&high.value, &unit))
        }
        _ => interval(runs),
    }
}

/// How much wider the proved range is than the reached one.
fn excess(runs: &Span, proved: &Span) -> String {
    let (Some(inner), Some(outer)) = (runs.width(), proved.width()) else { return "-".into() };
    // Rounding in the simulation is no excess.
    let tenths =
        if outer.is_zero() { 0.0 } else { (1e3 * (outer.to_f64() / inner.to_f64() - 1.0) - 1e-3).ceil() };
    match tenths {
        ..=0.0 => "0%".into(),
        ..100.0 => format!("{}%", tenths / 10.0),
        ..1e5 => format!("{}%", (tenths / 10.0).ceil()),
        _ => "-".into(),
    }
}
