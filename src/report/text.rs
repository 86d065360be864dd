//! The results of `invariants`, `verify` and `check`, as text.

use std::path::Path;

use super::palette::{Palette, Tone, harmless};
use super::{advice, number, ranges, regions, run, scope, time_reached};
use crate::engine::{Answer, GaveUp};
use crate::report::results::{Analysis, AnalysisWarning, Invariants, Verdict, Verification};
use crate::trusted::check::{Checked, Claim, Rejection};
use crate::trusted::limits::Stop;
use crate::trusted::model::Model;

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
    let mut lines = Vec::new();
    if let Some(reason) = result.shortfall() {
        let (cause, details) = result.gave_up.as_ref().map_or((reason, Vec::new()), explanation);
        lines.push(format!("{}: {}", palette.paint(Tone::Doubt, "stopped"), stopped(result, &cause)));
        lines.extend(details);
    }
    lines.push(format!("Invariants that hold {}:", scope(result.horizon().as_ref(), model.jump_limit)));
    let (locations, is_summary) = regions::lines(result, all, palette);
    lines.extend(locations);
    lines.extend(ranges::lines(result, palette));
    lines.push(String::new());
    if is_summary {
        lines.push("note: this is a summary; --all and --json have every region and constraint".into());
    }
    if let (Some((time, _)), true) = (&result.bounded, result.analysis.is_checked()) {
        lines.push(format!("note: the certificate leaves out the ranges {}", scope(Some(time), None)));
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

/// Why the analysis ended early, and what the sets are instead.
pub(crate) fn shortfall(result: &Invariants) -> Option<String> {
    Some(stopped(result, &result.shortfall()?))
}

fn stopped(result: &Invariants, cause: &str) -> String {
    let instead = match (result.proved, &result.holds_until) {
        (false, _) => "These are only the locations' own invariants",
        (true, Some(_)) => "These sets hold only as far as the analysis came",
        (true, None) => "These are the best sets that were proved",
    };
    format!("{}. {instead}.", harmless(cause.trim_end_matches('.')))
}

/// The cause of an `unknown` in a few words, and a line for what each method found.
fn explanation(gave_up: &GaveUp) -> (String, Vec<String>) {
    let limit =
        gave_up.stop.as_ref().filter(|own| matches!(own, Stop::Time | Stop::Memory | Stop::Interrupted));
    let cause = match (limit, &gave_up.by_method[..]) {
        (_, []) | (None, [_]) => return (harmless(&gave_up.reason), Vec::new()),
        (Some(limit), _) => limit.to_string(),
        (None, _) => "every method gave up".into(),
    };
    let width = gave_up.by_method.iter().map(|own| own.0.len() + 1).max().unwrap_or(0);
    let line = |(name, found): &(&str, String)| {
        let found = found.strip_prefix(&format!("{cause}; ")).unwrap_or(found);
        format!("  {:width$} {}", format!("{name}:"), harmless(found))
    };
    let lines = gave_up.by_method.iter().map(line).collect();
    (cause, lines)
}

pub(super) fn warning(warning: &AnalysisWarning, palette: Palette) -> String {
    format!("{}: {}", palette.paint(Tone::Doubt, "warning"), harmless(warning.message()))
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
            let (cause, details) = explanation(gave_up);
            lines.push(format!("reason: {cause}"));
            lines.extend(details);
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
    let mut lines = Vec::from_iter(analysis.warnings().iter().map(|own| warning(own, palette)));
    lines.extend(has_claim.then(|| format!("method: {}", harmless(&analysis.method))));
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
