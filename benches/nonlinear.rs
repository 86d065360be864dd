//! Nonlinear systems with no horizon: the project's cases, and the Pegasus suite if it is at hand.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::frame::{Bench, Table, elapse, figure, files, outside, project};

/// The seconds that each problem gets.
const LIMIT: &str = "10";

pub fn run(bench: &Bench) {
    let own = ["nonlinear", "runs"].map(|folder| (folder, Some(project(&format!("tests/cases/{folder}")))));
    for (suite, folder) in
        own.into_iter().chain([("pegasus", outside("PEGASUS", "../shared/suites/pegasus"))])
    {
        let mut by_method = BTreeMap::<String, Vec<(f64, String)>>::new();
        for model in folder.iter().flat_map(|folder| files(folder, "toml")) {
            let name = model.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if !bench.wants(&format!("{suite}/{name}")) {
                continue;
            }
            let ours = bench.measure(elapse().args(["verify", "--json", "--timeout", LIMIT]).arg(&model));
            let document: Value = serde_json::from_str(&ours.output).unwrap_or_default();
            let method = document["method"].as_str().filter(|_| document["checked"] == true);
            // Degrees and orders would make a row of each problem.
            let method = method.and_then(|own| own.split([',', ';']).next()?.split(" of ").next());
            by_method.entry(method.unwrap_or("unknown").into()).or_default().push((ours.wall_seconds, name));
        }
        let mut table = Table::new(suite, &["Method", "Problems", "Median (s)", "Slowest (s)", "Which"]);
        for (method, mut times) in by_method {
            times.sort_by(|a, b| b.0.total_cmp(&a.0));
            let named = times.iter().take(if method == "unknown" { times.len() } else { 1 });
            let named = Vec::from_iter(named.map(|own| own.1.as_str())).join(", ");
            table.row(&[
                method,
                times.len().to_string(),
                figure(times[times.len() / 2].0),
                figure(times[0].0),
                named,
            ]);
        }
    }
}
