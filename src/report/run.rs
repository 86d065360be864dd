//! An unsafe run, as a table and as JSON.

use serde_json::{Value, json};

use super::number;
use super::table::Table;
use super::written::written_rows;
use crate::engine::naming::brief_name;
use crate::trusted::check::run::proof::{Reading, Row};
use crate::trusted::model::Model;

/// A table shows at most this many variables.
const MAX_COLUMNS: usize = 12;
/// A long run shows this many rows from each end.
const END_ROWS: usize = 25;

fn variables(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.dimension()).filter(|variable| !model.variables[*variable].is_hidden())
}

/// Those of the unsafe set come first when there is no room for all.
fn columns(model: &Model) -> Vec<usize> {
    let mut all: Vec<_> = variables(model).collect();
    all.sort_by_cached_key(|variable| !super::is_in_property(model, *variable));
    all.truncate(MAX_COLUMNS);
    all.sort_unstable();
    all
}

fn cell(reading: &Reading) -> String {
    match reading {
        Reading::Exact(value) => number::about(&value.0),
        Reading::Within(..) => format!("~{}", number::float(reading.to_f64())),
    }
}

fn step(model: &Model, rows: &[Row], index: usize) -> String {
    let row = &rows[index];
    match index.checked_sub(1).map(|before| &rows[before]) {
        None => format!("start in {}", brief_name(model, &row.location)),
        _ if model.is_discrete() => "step".into(),
        _ if row.moves.is_some() => format!("jump {}", row.transition(model)),
        Some(before) if before.time == row.time => "set inputs".into(),
        _ if model.is_network() => "flow".into(),
        _ => format!("flow in {}", model.location_name(&row.location)),
    }
}

pub(super) fn lines(model: &Model, rows: &[Row]) -> Vec<String> {
    let rows = &written_rows(model, rows);
    let (columns, mut table) = (columns(model), Table::default());
    let names = columns.iter().map(|variable| model.variables[*variable].name.as_str());
    table.push(["time"].into_iter().chain(names).chain(["after"]));
    let skipped = if rows.len() > 2 * END_ROWS + 1 { END_ROWS..rows.len() - END_ROWS } else { 0..0 };
    for (index, row) in rows.iter().enumerate() {
        if !skipped.contains(&index) {
            let values = columns.iter().map(|variable| cell(&row.state[*variable]));
            table.push([cell(&row.time)].into_iter().chain(values).chain([step(model, rows, index)]));
        } else if index == skipped.start {
            table.push(["..."]);
        }
    }
    let mut lines = table.lines();
    let left_out = [(skipped.len(), "row"), (variables(model).count() - columns.len(), "variable")];
    let left_out = left_out.iter().filter(|(count, _)| *count > 0);
    lines.extend(
        left_out.map(|(count, noun)| {
            format!("  (--json has {})", number::count(*count, &format!("more {noun}")))
        }),
    );
    lines
}

/// An exact string, or the two floats between which the number lies.
fn value(reading: &Reading) -> Value {
    match reading {
        Reading::Exact(value) => json!(value),
        Reading::Within(low, high) => json!([low, high]),
    }
}

pub(super) fn json(model: &Model, rows: &[Row]) -> Value {
    let entry = |row: &Row| {
        let state =
            variables(model).map(|variable| (&model.variables[variable].name, value(&row.state[variable])));
        let mut entry = json!({
            "time": value(&row.time),
            "location": model.location_name(&row.location),
            "state": state.collect::<Value>(),
        });
        if row.moves.is_some() {
            entry["jump"] = row.transition(model).into();
        }
        entry
    };
    written_rows(model, rows).iter().map(entry).collect()
}
