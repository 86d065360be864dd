//! Taylor-model flowpipes on nonlinear models, against Flow* and against sampled runs.

use std::path::Path;
use std::process::Command;

use elapse::Number;
use serde_json::Value;

use crate::frame::{Bench, Measurement, Table, corpus, elapse, figure, peer, project, verdict, versus};

/// The example, the same model as a Flow* file, the final widths on sampled runs, and what the Flow*
/// toolbox took on its own version of the model on another machine.
const CONTINUOUS: [(&str, &str, [f64; 2], &str); 2] = [
    ("brusselator", "flowstar/brusselator/Brusselator.model", [0.0079, 0.0117], "0.48 s; 0.024, 0.030"),
    (
        "lotka-volterra",
        "flowstar/lotka_volterra/Lotka_Volterra.model",
        [0.3065, 0.1408],
        "0.34 s; 0.46, 0.19",
    ),
];

/// The example, a variable to show, and its greatest value on sampled runs where that is known.
const HYBRID: [(&str, &str, Option<f64>); 7] = [
    ("van-der-pol", "y", Some(2.6786)),
    ("diabetic-furler", "G", Some(16.35)),
    ("diabetic-fisher", "G", Some(20.52)),
    ("vehicle", "y", None),
    ("ball-constant-drag", "vy", None),
    ("ball-quadratic-drag", "vy", None),
    ("water-tank", "level", None),
];

pub fn run(bench: &Bench) {
    final_widths(bench);
    bounds(bench);
    certificates(bench);
}

/// `verify` checks what it finds, so the search alone takes the difference of the two times.
fn certificates(bench: &Bench) {
    let columns = ["Model", "Verdict", "verify, with its check", "check", "Certificate (kB)"];
    let mut table = Table::new("Taylor models: certificates", &columns);
    for (name, ..) in HYBRID.into_iter().filter(|case| bench.wants(case.0)) {
        let (model, file) =
            (project(&format!("examples/{name}.toml")), bench.write(&format!("{name}.json"), ""));
        let verify = ["verify", "--engine", "taylor", "--certificate"];
        let ours = bench.measure(elapse().args(verify).args([&file, &model]));
        // Status 2 is a model with no property.
        if ours.status == Some(2) {
            continue;
        }
        let checked = bench.measure(elapse().arg("check").args([&model, &file]));
        let checked = if checked.status == Some(0) { checked.to_string() } else { "rejected".into() };
        let size = file.metadata().map_or("-".into(), |file| figure(file.len() as f64 / 1e3));
        table.row(&[name.into(), verdict(&ours).into(), ours.to_string(), checked, size]);
    }
}

fn final_widths(bench: &Bench) {
    let columns = ["Model", "elapse", "Final widths", "Sampled", "Flow*, same model", "Flow*, recorded"];
    let mut table = Table::new("Taylor models: the enclosure at the horizon", &columns);
    for (name, file, sampled, recorded) in CONTINUOUS.into_iter().filter(|case| bench.wants(case.0)) {
        let (ours, document) = invariants(bench, name);
        let ranges = document["at_horizon"].as_object().into_iter().flat_map(|ranges| ranges.values());
        let widths: Vec<_> = ranges.filter_map(ends).map(|(min, max)| format!("{:.4}", max - min)).collect();
        let theirs =
            corpus(file).and_then(|path| flowstar(&path)).map(|mut command| bench.measure(&mut command));
        table.row(&[
            name.into(),
            ours.to_string(),
            widths.join(", "),
            sampled.map(|width| width.to_string()).join(", "),
            versus(theirs.as_ref(), &ours),
            recorded.into(),
        ]);
    }
}

fn bounds(bench: &Bench) {
    let columns = ["Model", "elapse", "Result", "Bounds", "Above the sampled maximum"];
    let mut table = Table::new("Taylor models: bounds up to the horizon", &columns);
    for (name, variable, sampled) in HYBRID.into_iter().filter(|case| bench.wants(case.0)) {
        let (ours, document) = invariants(bench, name);
        let range = ends(&document["ranges"][variable]);
        let result = match document["stopped"].as_bool() {
            Some(false) => document["verdict"].as_str().unwrap_or("complete"),
            _ => "stopped",
        };
        let excess = range
            .zip(sampled)
            .map(|((_, max), sampled)| format!("{}%", figure(100.0 * (max / sampled - 1.0))));
        table.row(&[
            name.into(),
            ours.to_string(),
            result.into(),
            range.map_or("-".into(), |(min, max)| format!("{min:.3} <= {variable} <= {max:.3}")),
            excess.unwrap_or("-".into()),
        ]);
    }
}

fn invariants(bench: &Bench, example: &str) -> (Measurement, Value) {
    let model = project(&format!("examples/{example}.toml"));
    let ours = bench.measure(elapse().args(["invariants", "--json", "--engine", "taylor"]).arg(model));
    let document = serde_json::from_str(&ours.output).unwrap_or_default();
    (ours, document)
}

fn ends(range: &Value) -> Option<(f64, f64)> {
    let end = |key: &str| Some(range[key].as_str()?.parse::<Number>().ok()?.to_f64());
    end("min").zip(end("max"))
}

/// Flow* reads its model from standard input.
fn flowstar(model: &Path) -> Option<Command> {
    let (program, mut shell) = (peer("flowstar")?, peer("sh")?);
    shell.args(["-c", r#"exec "$0" < "$1""#]).arg(program.get_program()).arg(model);
    Some(shell)
}
