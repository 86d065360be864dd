//! No settings against each engine alone, on every example and case. Times are on the clock, since
//! the engines share the cores.

use std::path::PathBuf;

use crate::frame::{Bench, Measurement, Table, elapse, figure, files, outside, project, verdict};

const ENGINES: [&str; 3] = ["cone", "flowpipe", "taylor"];
/// `auto` should take at most this many times as long as the best engine, plus these seconds.
const ALLOWED: (f64, f64) = (4.0, 0.1);

fn models() -> Vec<PathBuf> {
    let cases = outside("CASES", "../shared/cases").and_then(|folder| folder.read_dir().ok());
    let mut folders = Vec::from_iter(cases.into_iter().flatten().flatten().map(|entry| entry.path()));
    folders.sort();
    if folders.is_empty() {
        folders.push(project("tests/cases/portfolio"));
    }
    folders.insert(0, project("examples"));
    folders
        .iter()
        .flat_map(|folder| ["toml", "model", "xml"].map(|kind| files(folder, kind)))
        .flatten()
        .collect()
}

pub fn run(bench: &Bench) {
    let columns =
        ["Model", "Verdict", "Checked", "auto (s)", "cone", "flowpipe", "taylor", "Within 4× + 0.1 s"];
    let (mut table, mut counts) = (Table::new("No settings against each engine", &columns), [0; 3]);
    let is_decided = |own: &Measurement| matches!(own.status, Some(0 | 1));
    let cell = |own: &Measurement| if is_decided(own) { figure(own.wall_seconds) } else { "-".into() };
    let mut unchecked = 0;
    for model in models() {
        let name = model.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let verify = |engine: &str| bench.measure(elapse().args(["verify", "--engine", engine]).arg(&model));
        // Status 2 is a file with no property.
        let Some(auto) = bench.wants(&name).then(|| verify("auto")).filter(|own| own.status != Some(2))
        else {
            continue;
        };
        let alone = ENGINES.map(verify);
        let best = alone.iter().filter(|own| is_decided(own)).map(|own| own.wall_seconds).reduce(f64::min);
        let is_within =
            best.map(|best| is_decided(&auto) && auto.wall_seconds <= ALLOWED.0 * best + ALLOWED.1);
        for (count, holds) in counts.iter_mut().zip([
            best.is_some(),
            best.is_some() && is_decided(&auto),
            is_within == Some(true),
        ]) {
            *count += usize::from(holds);
        }
        let within = is_within.map_or("-", |is_within| if is_within { "yes" } else { "no" });
        let mut decided = [&auto].into_iter().chain(&alone).filter(|own| is_decided(own));
        let is_checked = decided.all(|own| own.output.contains("checked: yes"));
        unchecked += usize::from(!is_checked);
        let checked = match best.is_some() || is_decided(&auto) {
            true if is_checked => "yes",
            true => "no",
            false => "-",
        };
        let times = [&auto].into_iter().chain(&alone).map(cell);
        table.row(&Vec::from_iter(
            [name, verdict(&auto).into(), checked.into()].into_iter().chain(times).chain([within.into()]),
        ));
    }
    if let [some @ (1..), auto, within] = counts {
        println!(
            "\nSome engine decides {some} models. `auto` decides {auto} of them, {within} within the allowed time."
        );
        println!("{unchecked} models have a verdict that is not checked.");
    }
}
