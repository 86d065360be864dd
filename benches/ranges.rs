//! How much wider the ranges of `invariants` are than those that simulated runs reach.

use elapse::Number;
use serde_json::Value;

use crate::frame::{Bench, Table, elapse, figure, files, project};

fn width(range: &Value) -> f64 {
    let end = |key: &str| Some(range[key].as_str()?.parse::<Number>().ok()?.to_f64());
    end("max").zip(end("min")).map_or(f64::INFINITY, |(max, min)| max - min)
}

pub fn run(bench: &Bench) {
    let columns = ["Model", "Holds", "Seconds", "Greatest excess", "Unbounded", "Checked"];
    let mut table = Table::new("Ranges with no settings", &columns);
    for model in ["examples", "tests/cases/ranges"].iter().flat_map(|folder| files(&project(folder), "toml"))
    {
        let name = model.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let Some(ours) =
            bench.wants(&name).then(|| bench.measure(elapse().args(["invariants", "--json"]).arg(&model)))
        else {
            continue;
        };
        let Ok(document) = serde_json::from_str::<Value>(&ours.output) else { continue };
        let (mut excess, mut unbounded) = (None::<f64>, Vec::new());
        for (variable, range) in document["ranges"].as_object().into_iter().flatten() {
            let (proved, reached) = (width(range), width(&document["reached"][variable]));
            if proved.is_infinite() {
                unbounded.push(variable.as_str());
            } else if reached > 1e-6 {
                excess = Some(excess.unwrap_or(0.0).max(proved / reached - 1.0));
            }
        }
        table.row(&[
            name,
            document["horizon"].as_str().map_or("for all time".into(), |time| format!("up to {time}")),
            figure(ours.wall_seconds),
            excess.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share)),
            unbounded.join(", "),
            if document["checked"] == true { "yes" } else { "no" }.into(),
        ]);
    }
}
