//! The result of `compare`: its tables and sentences, as text and as JSON.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::chain::Diagram;
use super::formula::{self, Writer};
use super::json::{Locations, document, present, summary, variables, warnings};
use super::palette::{Palette, Tone, harmless};
use super::table::Table;
use super::text::{page, warning};
use super::{number, reported, scope};
use crate::math::{Int, clear_denominators};
use crate::portfolio::compare::{Difference, Local, Order};
use crate::report::results::{Comparison, Entry, Pair};
use crate::sets::Piece;
use crate::settings::{Regions, Settings};
use crate::trusted::model::Model;
use crate::trusted::number::Number;

/// A state is shown by at most this many of its values.
const MAX_VALUES: usize = 6;
/// A longer constraint is left to the JSON.
const MAX_CONSTRAINT: usize = 40;

pub(super) fn model(comparison: &Comparison) -> &Model {
    &comparison.entries[0].result.analysis.model
}

/// The size of an invariant.
struct Size {
    regions: usize,
    constraints: usize,
    /// With every constraint written in integers.
    largest: Int,
}

impl Size {
    fn of(entry: &Entry) -> Self {
        let (model, pieces) = (&entry.result.analysis.model, || entry.result.states.pieces());
        let rows = pieces().flat_map(|piece| formula::sums(model, piece)).flat_map(|(terms, constant, _)| {
            clear_denominators(&Vec::from_iter(terms.into_iter().map(|term| term.1).chain([constant]))).0
        });
        let largest = rows.map(|weight| weight.abs()).max().unwrap_or(Int::ZERO);
        Self { regions: pieces().count(), constraints: pieces().map(Piece::len).sum(), largest }
    }
}

pub(super) fn heading(comparison: &Comparison) -> String {
    let model = model(comparison);
    format!("Invariants that hold {}", scope(model.horizon.clone().map(Number).as_ref(), model.jump_limit))
}

/// One row for each schedule.
pub(super) fn overview(comparison: &Comparison) -> Table {
    let mut table = Table::default();
    table.push([
        "schedule",
        "lambda",
        "verdict",
        "time",
        "steps",
        "regions",
        "constraints",
        "largest coefficient",
    ]);
    for entry in &comparison.entries {
        let (result, size) = (&entry.result, Size::of(entry));
        let verdict = result.verdict().map_or("-".into(), |verdict| verdict.to_string());
        table.push([
            entry.label(),
            entry.stages().unwrap_or("-".into()),
            if result.shortfall().is_some() { format!("{verdict} (stopped)") } else { verdict },
            number::seconds(result.analysis.time),
            result.analysis.steps.to_string(),
            size.regions.to_string(),
            size.constraints.to_string(),
            number::about(&size.largest.to_rational()),
        ]);
    }
    if table.rows[1..].iter().all(|row| row[1] == row[0] || row[1] == "-") {
        table.rows.iter_mut().for_each(|row| drop(row.remove(1)));
    }
    table
}

/// The lines of the order.
pub(super) fn chains(comparison: &Comparison) -> Vec<String> {
    Diagram::of(comparison).lines(|entry| comparison.entries[entry].label())
}

/// The pairs that the chains show side by side, each with a state that tells them apart.
pub(super) fn witnesses(comparison: &Comparison) -> Vec<(String, Vec<String>)> {
    let diagram = Diagram::of(comparison);
    let pairs = comparison.pairs.iter().filter(|pair| diagram.are_neighbours(pair.sides));
    pairs.map(|pair| explanation(comparison, pair)).filter(|(_, details)| !details.is_empty()).collect()
}

/// One row for each variable, and one column for each schedule.
pub(super) fn ranges(comparison: &Comparison) -> Table {
    let mut table = Table::default();
    table.push(["range of".into()].into_iter().chain(comparison.entries.iter().map(Entry::label)));
    for (index, name) in reported(model(comparison)) {
        let cells = comparison.results().map(|(_, result)| {
            result.ranges.overall.as_ref().map_or("empty".into(), |spans| formula::interval(&spans[index]))
        });
        table.push([name.to_owned()].into_iter().chain(cells));
    }
    table
}

fn location_name(model: &Model, local: &Local) -> String {
    local.location.as_ref().map_or("*".into(), |location| model.location_name(location))
}

fn constraint(model: &Model, difference: &Difference) -> Option<String> {
    difference.constraint.as_ref().map(|(normal, span)| Writer::new(model, true).slab(normal, span))
}

/// The relation of a pair in words, then how its locations differ and what shows it.
fn explanation(comparison: &Comparison, pair: &Pair) -> (String, Vec<String>) {
    let (model, names) =
        (model(comparison), pair.sides.map(|side| format!("`{}`", comparison.entries[side].label())));
    let [left, right] = &names;
    let sentence = match pair.order {
        Order::Weaker | Order::Stronger => format!("{left} is {} than {right}", pair.order),
        Order::Equal | Order::Incomparable => format!("{left} and {right} are {}", pair.order),
        Order::Unknown => format!("{left} and {right} could not be ordered"),
    };
    let mut details = Vec::new();
    if pair.locations.len() > 1 && pair.order != Order::Equal {
        let orders = [Order::Weaker, Order::Stronger, Order::Incomparable, Order::Equal, Order::Unknown];
        let counts =
            orders.map(|order| (order, pair.locations.iter().filter(|local| local.order() == order).count()));
        let counts =
            counts.iter().filter(|count| count.1 > 0).map(|(order, count)| format!("{order} in {count}"));
        details.push(format!("by location: {}", Vec::from_iter(counts).join(", ")));
    }
    for side in 0..2 {
        let found = pair.locations.iter().find_map(|local| Some((local, local.own[side].as_ref()?)));
        let Some((local, difference)) = found else { continue };
        let values = reported(model)
            .map(|(index, name)| format!("{name} = {}", number::about(&difference.state[index])));
        let mut values: Vec<_> = values.take(MAX_VALUES + 1).collect();
        values.iter_mut().skip(MAX_VALUES).for_each(|value| *value = "...".into());
        let reason = constraint(model, difference)
            .filter(|text| text.len() <= MAX_CONSTRAINT)
            .map_or(String::new(), |text| format!("; {} has {text}", names[1 - side]));
        details.push(format!(
            "in {}, only {} holds {}{reason}",
            location_name(model, local),
            names[side],
            values.join(", ")
        ));
    }
    (sentence, details)
}

/// What stopped early, and which larger factors came out weaker.
pub(super) fn remarks(comparison: &Comparison) -> Vec<String> {
    let stopped = comparison.entries.iter().filter_map(|entry| {
        let reach =
            entry.result.holds_until.as_ref().map(|time| format!(" That is {}.", scope(Some(time), None)));
        Some(format!(
            "`{}` stopped: {}{}",
            entry.label(),
            super::text::shortfall(&entry.result)?,
            reach.unwrap_or_default()
        ))
    });
    let inversions = comparison.inversions().map(|[strong, weak]| {
        format!(
            "`{}` has a larger scale factor than `{}` and came out weaker, which narrowing can cause.",
            weak.label(),
            strong.label()
        )
    });
    stopped.chain(inversions).collect()
}

/// The closing sentence, and the lines to paste into a config.
pub(super) fn recommendation(comparison: &Comparison) -> (String, Option<String>) {
    match comparison.cheapest_entry() {
        Some(entry) => (
            format!("`{}` proves the property in the fewest steps. For a config:", entry.label()),
            Some(config(&entry.settings)),
        ),
        None if model(comparison).unsafe_states.is_none() => {
            ("The model has no property to prove.".into(), None)
        }
        None => ("No schedule proves the property.".into(), None),
    }
}

fn config(settings: &Settings) -> String {
    let factor = |factor: &Number| {
        Some(number::exact(&factor.0)).filter(|text| !text.contains('/')).unwrap_or(format!("\"{factor}\""))
    };
    let regions = |regions| if regions == Regions::Hull { "hull" } else { "list" };
    let lines = [
        Some("[analysis]".into()),
        settings.engine.map(|engine| format!("engine = \"{engine}\"")),
        settings
            .lambda
            .as_ref()
            .map(|factors| format!("lambda = [{}]", Vec::from_iter(factors.iter().map(factor)).join(", "))),
        settings.exact.map(|exact| format!("exact = {exact}")),
        settings.steps.map(|steps| format!("steps = {steps}")),
        settings.regions.map(|choice| format!("regions = \"{}\"", regions(choice))),
        settings.degree.map(|degree| format!("degree = {degree}")),
        settings.horizon.as_ref().map(|horizon| format!("horizon = {}", factor(horizon))),
    ];
    page(&Vec::from_iter(lines.into_iter().flatten()))
}

/// `is_verbose` adds the states that tell the invariants apart.
pub(crate) fn text(comparison: &Comparison, is_verbose: bool, palette: Palette) -> String {
    let mut lines = vec![format!("{}:", heading(comparison))];
    for table in [overview(comparison), ranges(comparison)] {
        let rows = table.lines();
        lines.push(format!("\n{}", palette.paint(Tone::Heading, &rows[0])));
        lines.extend_from_slice(&rows[1..]);
    }
    let chains = chains(comparison);
    lines.extend((!chains.is_empty()).then(|| "\nFrom the weakest invariant to the strongest:".into()));
    lines.extend(chains.iter().map(|line| format!("  {}", harmless(line))));
    for (sentence, details) in if is_verbose { witnesses(comparison) } else { Vec::new() } {
        lines.push(format!("\n{}", harmless(&sentence)));
        lines.extend(details.iter().map(|line| format!("  {}", harmless(line))));
    }
    let (remarks, warnings) = (remarks(comparison), comparison.warnings());
    lines.extend((remarks.len() + warnings.len() > 0).then(String::new));
    lines.extend(warnings.into_iter().map(|own| warning(own, palette)));
    lines.extend(
        remarks.iter().map(|line| format!("{}: {}", palette.paint(Tone::Doubt, "note"), harmless(line))),
    );
    let (sentence, config) = recommendation(comparison);
    lines.push(format!("\n{}", harmless(&sentence)));
    page(&lines) + &config.map_or(String::new(), |config| format!("\n{config}"))
}

fn pair_json(comparison: &Comparison, pair: &Pair) -> Value {
    let model = model(comparison);
    let difference = |difference: &Difference| {
        let state: Value =
            reported(model).map(|(index, name)| (name, difference.state[index].to_string())).collect();
        present(json!({"state": state, "constraint": constraint(model, difference)}))
    };
    let locations = pair.locations.iter().map(|local| {
        let [left, right] = local.own.each_ref().map(|own| own.as_ref().map(difference));
        let entries = json!({"relation": local.order().to_string(), "only_left": left, "only_right": right});
        (location_name(model, local), present(entries))
    });
    let [left, right] = pair.sides.map(|side| &comparison.entries[side].name);
    json!({"left": left, "right": right, "relation": pair.order.to_string(), "locations": locations.collect::<Value>()})
}

pub(crate) fn json(comparison: &Comparison) -> String {
    #[derive(Serialize)]
    struct Schedule<'a> {
        #[serde(flatten)]
        summary: Map<String, Value>,
        locations: Locations<'a>,
    }
    #[derive(Serialize)]
    struct Body<'a> {
        #[serde(flatten)]
        summary: Map<String, Value>,
        schedules: Vec<Schedule<'a>>,
    }
    let schedules = comparison.entries.iter().map(|entry| {
        let size = Size::of(entry);
        let mut entries = present(json!({
            "name": entry.name,
            "lambda": entry.settings.lambda,
            "seconds": entry.result.analysis.time.as_micros() as f64 / 1e6,
            "regions": size.regions,
            "constraints": size.constraints,
            "largest_coefficient": size.largest.to_string(),
        }));
        entries.extend(summary(&entry.result, None));
        Schedule { summary: entries, locations: Locations(&entry.result) }
    });
    let inversions =
        comparison.inversions().map(|[strong, weak]| json!({"smaller": strong.name, "larger": weak.name}));
    let model = model(comparison);
    let summary = present(json!({
        "variables": variables(model),
        "horizon": model.horizon.clone().map(Number),
        "jump_limit": model.jump_limit,
        "pairs": Vec::from_iter(comparison.pairs.iter().map(|pair| pair_json(comparison, pair))),
        "inversions": Vec::from_iter(inversions),
        "cheapest": comparison.cheapest(),
        "warnings": warnings(comparison.warnings()),
    }));
    document(Body { summary, schedules: schedules.collect() })
}
