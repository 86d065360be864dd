//! Networks of ten and twenty components, if the suite is at hand, and Fischer's protocol.

use std::path::Path;

use serde_json::Value;

use crate::frame::{Bench, Table, elapse, files, outside, python, verdict};

/// The seconds and the memory that each model gets.
const LIMITS: [&str; 4] = ["--timeout", "30", "--memory", "2G"];

pub fn run(bench: &Bench) {
    let mut table = Table::new("Networks", &["Model", "Verdict", "elapse", "Method"]);
    let mut measure = |name: &str, model: &Path, config: Option<&Path>| {
        let mut command = elapse();
        command.args(["verify", "--json"]).args(LIMITS).arg(model);
        let ours = bench.measure(command.args(config.iter().flat_map(|own| [Path::new("--config"), own])));
        let document: Value = serde_json::from_str(&ours.output).unwrap_or_default();
        let method = document["method"].as_str().unwrap_or_default().trim_start_matches("constant rates, ");
        table.row(&[name.into(), verdict(&ours).into(), ours.to_string(), method.into()]);
    };
    for model in outside("NETWORKS", "../shared/suites/networks").iter().flat_map(|own| files(own, "xml")) {
        let name = model.file_stem().unwrap_or_default().to_string_lossy();
        if bench.wants(&name) {
            measure(&name, &model, Some(&model.with_extension("cfg")));
        }
    }
    if let Some(mut generator) = python("tools/fischer.py", "sys").filter(|_| bench.wants("fischer-16")) {
        let model = bench.write("fischer.toml", "");
        assert!(
            generator.arg("16").args(model.parent()).status().is_ok_and(|own| own.success()),
            "the generator failed"
        );
        measure("fischer-16", &model, None);
    }
}
