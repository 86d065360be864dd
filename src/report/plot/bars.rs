//! Small charts with one bar for each schedule.

use std::time::Duration;

use super::svg::escape;
use super::view::Extent;
use crate::report::{formula, number};
use crate::sets::{End, Span};
use crate::trusted::number::RationalExt;

/// The size of the frame, and the room on its left.
const WIDTH: f64 = 250.0;
const HEIGHT: f64 = 140.0;
const LEFT: f64 = 56.0;
/// A longer label is cut. The tooltip has all of it.
const MAX_LABEL: usize = 12;
/// Labels with more characters in all are slanted.
const MAX_LEVEL: usize = 34;

/// The ends of a bar, which may be infinite, and its value in words.
type Bar = Option<([f64; 2], String)>;

/// The range of a variable under each schedule, and the range that runs have `reached`.
pub(in crate::report) fn ranges(
    name: &str,
    labels: &[String],
    spans: &[Option<Span>],
    reached: Option<[f64; 2]>,
) -> String {
    let end =
        |end: &Option<End>, sign: f64| end.as_ref().map_or(sign * f64::INFINITY, |end| end.value.to_f64());
    let bar = |span: &Span| ([end(&span.low, -1.0), end(&span.high, 1.0)], formula::interval(span));
    let bars = Vec::from_iter(spans.iter().map(|span| span.as_ref().map(bar)));
    let mut view = Extent::EMPTY;
    bars.iter().flatten().flat_map(|bar| bar.0).for_each(|end| view.add(end));
    // Runs that flee along an unbounded side would flatten every bar.
    let is_bounded = |side: usize| bars.iter().flatten().any(|bar| bar.0[side].is_finite());
    let marks =
        Vec::from_iter((0..2).filter(|side| is_bounded(*side)).filter_map(|side| Some(reached?[side])));
    marks.iter().for_each(|mark| view.add(*mark));
    if view == Extent::EMPTY {
        view.add(0.0);
    }
    let padding =
        0.15 * if view.size() > 1e-9 * view.high.abs() { view.size() } else { view.high.abs().max(1.0) };
    let view = Extent { low: view.low - padding, high: view.high + padding };
    chart(&format!("range of {name}"), "c0", labels, &bars, view, &marks)
}

pub(in crate::report) fn times(labels: &[String], times: &[Duration]) -> String {
    let bars =
        Vec::from_iter(times.iter().map(|time| Some(([0.0, time.as_secs_f64()], number::seconds(*time)))));
    let longest = times.iter().map(Duration::as_secs_f64).fold(1e-3, f64::max);
    chart("time in seconds", "c1", labels, &bars, Extent { low: 0.0, high: 1.15 * longest }, &[])
}

fn chart(title: &str, colour: &str, labels: &[String], bars: &[Bar], view: Extent, marks: &[f64]) -> String {
    let height = |value: f64| (1.0 - view.share(value).clamp(0.0, 1.0)) * HEIGHT;
    let (mut grid, mut ticks, mut shapes) = (String::new(), String::new(), String::new());
    for (value, label) in view.ticks(4.0) {
        let y = height(value);
        grid += &format!("M-4 {y:.1}H{WIDTH}");
        ticks += &format!(r#"<text x="-8" y="{y:.1}" dy="0.35em" text-anchor="end">{label}</text>"#);
    }
    let (pitch, longest) =
        (WIDTH / bars.len() as f64, labels.iter().map(|label| label.chars().count()).max());
    let is_slanted = longest.unwrap_or(0) * labels.len() > MAX_LEVEL;
    for (index, (label, bar)) in labels.iter().zip(bars).enumerate() {
        let (x, half) = ((index as f64 + 0.5) * pitch, (0.3 * pitch).min(12.0));
        let (anchor, angle) = if is_slanted { ("end", -35) } else { ("middle", 0) };
        ticks += &format!(
            r#"<text transform="translate({x:.1} {}) rotate({angle})" text-anchor="{anchor}">{}</text>"#,
            HEIGHT + 17.0,
            escape(&String::from_iter(label.chars().take(MAX_LABEL))),
        );
        let Some((ends, words)) = bar else { continue };
        let ([bottom, top], left, right) = (ends.map(height), x - half, x + half);
        let heads = ends.iter().zip([(HEIGHT - 1.0, -7), (1.0, 7)]).filter(|(end, _)| end.is_infinite());
        let heads =
            heads.map(|(_, (y, back))| format!(r#"<path class="beyond" d="M{x:.1} {y}l-4.5 {back}h9z"/>"#));
        shapes += &format!(
            r#"<g><title>{}: {words}</title><path class="solid" d="M{left:.1} {bottom:.1}V{top:.1}H{right:.1}V{bottom:.1}z"/>{}</g>"#,
            escape(label),
            String::from_iter(heads),
        );
    }
    let marks = String::from_iter(marks.iter().map(|mark| format!("M0 {:.1}H{WIDTH}", height(*mark))));
    let (title, width, below) = (escape(title), LEFT + WIDTH + 8.0, if is_slanted { 68.0 } else { 26.0 });
    format!(
        "<svg class=\"plot\" role=\"img\" aria-label=\"{title}\" viewBox=\"-{LEFT} -26 {width} {}\">\
         <text class=\"title\" y=\"-9\">{title}</text><path class=\"grid\" d=\"{grid}\"/><g class=\"ticks\">{ticks}</g>\
         <g class=\"{colour}\">{shapes}</g><path class=\"reached\" d=\"{marks}\"/>\
         <rect class=\"frame\" width=\"{WIDTH}\" height=\"{HEIGHT}\"/></svg>\n",
        HEIGHT + 26.0 + below,
    )
}
