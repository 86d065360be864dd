//! The results of `invariants`, `verify` and `check`, as text.

use std::path::Path;

use super::formula::{self, Writer};
use super::palette::{Palette, Tone, harmless};
use super::table::Table;
use super::{advice, named, number, reported, run, scope, time_reached};
use crate::engine::Answer;
use crate::report::results::{Analysis, Invariants, Verdict, Verification};
use crate::sets::{Piece, Span};
use crate::trusted::check::{Checked, Claim, Rejection};
use crate::trusted::model::Model;

/// A location with more regions is summed up by its ranges, unless all are asked for.
const MAX_REGIONS: usize = 12;
/// Further locations are counted, unless all are asked for.
const MAX_LOCATIONS: usize = 200;

/// The lines as one text.
pub(super) fn page(lines: &[String]) -> String {
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// `certificate` is the file to which the certificate goes.
pub(crate) fn invariants(
    result: &Invariants,
    all: bool,
    certificate: Option<&Path>,
    palette: Palette,
) -> String {
    let model = &*result.analysis.model;
    let writer = Writer::new(model, result.exact);
    let scope = scope(result.horizon().as_ref(), model.jump_limit);
    let mut lines = Vec::from_iter(
        shortfall(result).map(|text| format!("{}: {text}", palette.paint(Tone::Doubt, "stopped"))),
    );
    lines.push(format!("Invariants that hold {scope}:"));
    let mut locations = named(model, &result.states);
    for (name, location, pieces) in locations.by_ref().take(if all { usize::MAX } else { MAX_LOCATIONS }) {
        let name = palette.paint(Tone::Heading, if location.is_some() { &name } else { "every location" });
        let ranges = location.and_then(|location| result.ranges.locations.get(location)).filter(|_| !all);
        lines.push(String::new());
        lines.extend(location_lines(model, &writer, &name, pieces, ranges));
    }
    match locations.count() {
        0 => {}
        more => lines
            .push(format!("\n... and {} (--all or --json lists them)", number::count(more, "more location"))),
    }
    if model.is_network() && result.states.elsewhere.is_empty() {
        lines.push("\nNo other combination of locations is reachable.".into());
    }
    if let Some(spans) = &result.ranges.overall {
        lines.extend(ranges(model, "Ranges", spans));
    }
    if let (Some(spans), Some(horizon)) = (&result.at_horizon, &model.horizon) {
        lines.extend(ranges(model, &format!("At time {}", number::exact(horizon)), spans));
    }
    lines.push(String::new());
    if writer.has_rounded() {
        lines.push("note: long bounds are rounded outward here; --json has them exactly".into());
    }
    if result.states.merged {
        lines.push("note: there were too many regions to report, so neighbours were merged".into());
    }
    lines.extend(result.verdict().map(|verdict| {
        let text = match verdict {
            Verdict::Safe => "proved",
            Verdict::Unsafe => "false; `elapse verify` shows a run",
            Verdict::Unknown => "not proved by this analysis",
        };
        format!("property: {}", palette.paint(verdict.into(), text))
    }));
    lines.extend(footer(&result.analysis, result.proved, certificate, palette));
    page(&lines)
}

fn ranges(model: &Model, title: &str, spans: &[Span]) -> Vec<String> {
    let mut table = Table::default();
    reported(model).for_each(|(index, name)| table.push([name, &formula::interval(&spans[index])]));
    [format!("\n{title}:")].into_iter().chain(table.lines()).collect()
}

/// Why the analysis ended early, and what the sets are instead.
pub(crate) fn shortfall(result: &Invariants) -> Option<String> {
    let instead = match (result.proved, &result.holds_until) {
        (false, _) => "These are only the locations' own invariants",
        (true, Some(_)) => "These sets hold only as far as the analysis came",
        (true, None) => "These are the best sets that were proved",
    };
    Some(format!("{}. {instead}.", harmless(result.shortfall()?.trim_end_matches('.'))))
}

/// A location's regions, or its ranges if there are many regions and `ranges` are given.
pub(super) fn location_lines(
    model: &Model,
    writer: &Writer,
    name: &str,
    pieces: &[Piece],
    ranges: Option<&Vec<Span>>,
) -> Vec<String> {
    let mut lines = vec![format!("{name}:")];
    match (pieces, ranges) {
        ([], _) => lines[0] += " unreachable",
        ([only], _) => lines.extend(writer.piece(only).iter().map(|line| format!("  {line}"))),
        (_, Some(spans)) if pieces.len() > MAX_REGIONS => {
            lines[0] += &format!(" {} regions (--all or --json lists them), within", pieces.len());
            let bounded = reported(model).filter(|(index, _)| spans[*index] != Span::default());
            lines.extend(bounded.map(|(index, name)| format!("  {}", writer.bounded(name, &spans[index]))));
            if lines.len() == 1 {
                lines.push("  true".into());
            }
        }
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

pub(crate) fn verification(result: &Verification, certificate: Option<&Path>, palette: Palette) -> String {
    let (analysis, verdict) = (&result.analysis, result.verdict());
    let model = &*analysis.model;
    let mut lines = vec![palette.paint(verdict.into(), verdict)];
    let named = result.properties.iter();
    lines.extend(named.map(|(name, own)| format!("  {name}: {}", palette.paint((*own).into(), own))));
    let scope = scope(analysis.horizon().as_ref(), model.jump_limit);
    match &result.answer {
        Answer::Safe => lines.push(format!("No unsafe state is reachable. This holds {scope}.")),
        Answer::Unsafe(found) => {
            lines.push("This run reaches an unsafe state:\n".into());
            lines.extend(run::lines(model, &found.rows));
            lines.push(String::new());
        }
        Answer::Unknown(gave_up) => {
            lines.push(format!("reason: {}", harmless(&gave_up.reason)));
            lines.extend(
                gave_up
                    .location
                    .iter()
                    .map(|location| format!("location: {}", harmless(&model.location_name(location)))),
            );
            if let Some(time) = gave_up.holds_until.and_then(time_reached).filter(|time| time.0 > 0) {
                lines.push(format!("proved so far: no run is unsafe up to time {}", number::exact(&time.0)));
            }
            lines.extend(advice(gave_up).iter().map(|line| format!("try: {}", harmless(line))));
        }
    }
    if verdict != Verdict::Safe && (model.horizon.is_some() || model.jump_limit.is_some()) {
        lines.push(format!("runs considered: {scope}"));
    }
    lines.extend(footer(analysis, verdict != Verdict::Unknown, certificate, palette));
    page(&lines)
}

/// `has_claim` says whether the result claims anything that could be checked.
fn footer(analysis: &Analysis, has_claim: bool, file: Option<&Path>, palette: Palette) -> Vec<String> {
    let label = palette.paint(Tone::Doubt, "warning");
    let warnings = analysis.warnings().iter();
    let mut lines = Vec::from_iter(warnings.map(|own| format!("{label}: {}", harmless(own.message()))));
    lines.push(format!("method: {}", harmless(&analysis.method)));
    match &analysis.unchecked {
        None => lines.push("checked: yes".into()),
        Some(reason) if has_claim => lines.push(format!("checked: no; {}", harmless(reason))),
        Some(_) => {}
    }
    match (&analysis.certificate, file) {
        (Some(Err(reason)), _) => lines.push(format!("certificate: none was written: {}", harmless(reason))),
        (Some(Ok(certificate)), Some(file)) => {
            let is_partial =
                certificate.claim() == Claim::Invariant && analysis.model.unsafe_states.is_some();
            let hint = if is_partial {
                " (it claims only the invariant: check it with --invariant-only)"
            } else {
                ""
            };
            lines.push(format!(
                "certificate: checked, and written to {}{hint}",
                harmless(&file.to_string_lossy())
            ));
        }
        _ => {}
    }
    lines
}

pub(crate) fn check(model: &Model, result: &Result<Checked, Rejection>, palette: Palette) -> String {
    let (word, detail) = match result {
        Ok(checked) => {
            let scope = scope(checked.horizon(), model.jump_limit);
            let detail = match checked.claim() {
                Claim::Safe => {
                    format!("The model is safe: no unsafe state is reachable. This holds {scope}.")
                }
                Claim::Unsafe => "The model is unsafe: the run reaches an unsafe state.".into(),
                Claim::Invariant => format!("The invariant holds {scope}. No property was checked."),
            };
            (palette.paint(Tone::Good, "valid"), detail)
        }
        Err(rejection) if rejection.stop().is_some() => {
            (palette.paint(Tone::Doubt, "unknown"), rejection.to_string())
        }
        Err(rejection) => (palette.paint(Tone::Bad, "rejected"), rejection.to_string()),
    };
    page(&[word, harmless(&detail)])
}
