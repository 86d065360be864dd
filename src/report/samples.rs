//! Sample runs as CSV and as JSON.

use serde_json::{Value, json};

use super::json::document;
use crate::simulate::Trace;
use crate::trusted::model::Model;

/// The user's variables, inputs included.
fn columns(model: &Model) -> impl Iterator<Item = (usize, &str)> + Clone {
    let shown = model.variables.iter().enumerate().filter(|(_, own)| !own.is_hidden());
    shown.map(|(index, own)| (index, own.name.as_str()))
}

/// The time, location and values of each point. A discrete-time run has one for each step, with the
/// inputs that the next step reads.
fn points(model: &Model, trace: &Trace) -> Vec<(f64, String, Vec<f64>)> {
    let (mut points, is_discrete) = (Vec::new(), model.is_discrete());
    for arc in &trace.arcs {
        for (time, state) in &arc.points {
            let time = if is_discrete { arc.points[0].0.round() } else { *time };
            // Adding zero turns -0 into 0.
            let values = columns(model).map(|(index, _)| state[index] + 0.0).collect();
            let point = (time, model.location_name(&arc.location), values);
            points.pop_if(|last: &mut (f64, _, _)| *last == point || is_discrete && last.0 == time);
            points.push(point);
        }
    }
    points
}

pub(crate) fn csv(model: &Model, traces: &[Trace]) -> String {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    let number = |value: f64| json!(value).to_string().trim_end_matches(".0").to_owned();
    // Rows of one length always fit into memory.
    _ = writer.write_record(["run", "time", "location"].into_iter().chain(columns(model).map(|own| own.1)));
    for (run, trace) in (1u32..).zip(traces) {
        for (time, location, values) in points(model, trace) {
            _ = writer.write_record(
                [run.to_string(), number(time), location].into_iter().chain(values.into_iter().map(number)),
            );
        }
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

pub(crate) fn json(model: &Model, traces: &[Trace]) -> String {
    let names = || columns(model).map(|own| own.1);
    let point = |(time, location, values): (f64, String, Vec<f64>)| json!({"time": time, "location": location, "state": Value::from_iter(names().zip(values))});
    let runs = traces.iter().map(|trace| Value::from_iter(points(model, trace).into_iter().map(point)));
    document(json!({"variables": Vec::from_iter(names()), "runs": Value::from_iter(runs)}))
}
