//! The sets of each location as text: a summary, or every region.

use super::formula::Writer;
use super::palette::{Palette, Tone};
use super::{named, number};
use crate::report::results::{Invariants, Verdict};
use crate::sets::{Piece, Summarizer, Summary};

/// Further locations are counted, unless all are asked for.
const MAX_LOCATIONS: usize = 200;
/// Up to this many regions are listed if their summary says nothing.
const MAX_LISTED: usize = 4;
/// Up to this many regions of an exact result are listed.
const MAX_EXACT: usize = 12;
/// The most unsafe sets that a summary names as left out.
const MAX_EXCLUDED: usize = 4;

/// The lines for all locations, and whether they leave a constraint out.
pub(super) fn lines(result: &Invariants, all: bool, palette: Palette) -> (Vec<String>, bool) {
    let model = &*result.analysis.model;
    let (exact, rounded) = (Writer::new(model, true), Writer::new(model, false));
    let count = result.states.locations.len().min(MAX_LOCATIONS);
    let mut summarizer = Summarizer::new(model, result.verdict() == Some(Verdict::Safe), count);
    let (mut lines, mut is_summary, mut locations) = (Vec::new(), false, named(model, &result.states));
    for (name, location, pieces) in locations.by_ref().take(if all { usize::MAX } else { MAX_LOCATIONS }) {
        let name = palette.paint(Tone::Heading, if location.is_some() { &name } else { "every location" });
        let summary = location
            .filter(|_| !all && (!result.exact || pieces.len() > MAX_EXACT))
            .and_then(|location| {
                Some(summarizer.summary(location, pieces, result.ranges.locations.get(location)?))
            })
            .filter(|summary| summary.piece.len() > 0 || pieces.len() > MAX_LISTED);
        is_summary |= summary.as_ref().is_some_and(|summary| !summary.is_whole);
        lines.push(String::new());
        lines.extend(match summary {
            Some(summary) => summed_up([&rounded, &exact], &name, pieces.len(), &summary),
            None => listed(&exact, &name, pieces),
        });
    }
    match locations.count() {
        0 => {}
        more => lines
            .push(format!("\n... and {} (--all or --json lists them)", number::count(more, "more location"))),
    }
    if model.is_network() && result.states.elsewhere.is_empty() {
        lines.push("\nNo other combination of locations is reachable.".into());
    }
    (lines, is_summary)
}

/// What is left out has to be written exactly, since rounding it outward would leave out more.
fn summed_up([rounded, exact]: [&Writer; 2], name: &str, regions: usize, summary: &Summary) -> Vec<String> {
    let mut facts = if summary.piece.len() > 0 { rounded.piece(&summary.piece) } else { Vec::new() };
    let excluded = summary.without.iter().take(MAX_EXCLUDED);
    facts.extend(excluded.map(|set| format!("not ({})", exact.piece(set).join(" & "))));
    let heading = match regions {
        1 => format!("{name}:"),
        _ if facts.is_empty() => format!("{name}: {regions} regions, with no bound in common"),
        _ => format!("{name}: {regions} regions, within"),
    };
    [heading].into_iter().chain(facts.iter().map(|fact| format!("  {fact}"))).collect()
}

/// Every constraint of every region of a location.
pub(super) fn listed(writer: &Writer, name: &str, pieces: &[Piece]) -> Vec<String> {
    let mut lines = vec![format!("{name}:")];
    match pieces {
        [] => lines[0] += " unreachable",
        [only] => lines.extend(writer.piece(only).iter().map(|line| format!("  {line}"))),
        _ => {
            lines[0] += &format!(" the union of {} regions", pieces.len());
            for (index, piece) in pieces.iter().enumerate() {
                lines.push(format!("  region {}:", index + 1));
                lines.extend(writer.piece(piece).iter().map(|line| format!("    {line}")));
            }
        }
    }
    lines
}
