//! Constant-rate automata, against PHAVerLite with its authors' settings. Loading is included.

use std::path::PathBuf;

use crate::frame::{Bench, Measurement, Table, corpus, elapse, figure, files, peer, python, verdict, versus};

/// The instances of ARCH-COMP that both tools read.
const SHARED: [&str; 14] = [
    "ACCS05", "ACCS06", "ACCU05", "ACCU06", "FISCS04", "FISCS05", "FISCU04", "FISCU05", "DISC02", "DISC03",
    "DISC04", "DISC05", "TTES05", "TTES07",
];
const OTHERS: [&str; 6] = [
    "DRNW01",
    "NAV3_bach",
    "hbmc_rod_3_reachable",
    "hbmc_rod_3_unreachable",
    "hbmc_motorcycle_5_reachable",
    "hbmc_motorcycle_5_unreachable",
];
/// The unsafe protocol is easy, so its series has to be cut off.
const MOST_PROCESSES: usize = 16;

pub fn run(bench: &Bench) {
    let columns = ["Model", "Verdict", "elapse", "PHAVerLite"];
    let (mut table, mut ratios) = (Table::new("Constant rates", &columns), Vec::new());
    for name in SHARED.into_iter().chain(OTHERS).filter(|name| bench.wants(name)) {
        let Some(folder) = corpus(&format!("pcd/{name}")) else { continue };
        for config in files(&folder, "cfg") {
            let ours = bench
                .measure(elapse().arg("verify").args(files(&folder, "xml")).arg("--config").arg(&config));
            let twin = folder.join("phaver");
            let is_factored = name.starts_with("DISC") || name.starts_with("TTE");
            let theirs = phaverlite(bench, is_factored, &[files(&twin, "pha"), files(&twin, "cfg")].concat());
            ratios.extend(theirs.iter().map(|theirs| theirs.seconds / ours.seconds));
            let label = if name == "DRNW01" { config.file_stem().and_then(|s| s.to_str()) } else { None };
            let (name, peer) = (label.unwrap_or(name).into(), versus(theirs.as_ref(), &ours));
            table.row(&[name, verdict(&ours).into(), ours.to_string(), peer]);
        }
    }
    if let Some(least) = ratios.iter().copied().reduce(f64::min) {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!(
            "\nGeometric mean of {} ratios: {}×. The least: {}×.",
            ratios.len(),
            figure(mean),
            figure(least)
        );
    }
    for (case, flags) in [("fischer-safe", &[][..]), ("fischer-unsafe", &["--unsafe"])] {
        if bench.wants(case) {
            series(bench, case, flags);
        }
    }
}

/// Adds processes until neither tool has an answer within the limit.
fn series(bench: &Bench, case: &str, flags: &[&str]) {
    let mut table =
        Table::new(&format!("More processes: {case}"), &["Processes", "Verdict", "elapse", "PHAVerLite"]);
    let model = bench.write("fischer.toml", "");
    let twin = ["pha", "cfg"].map(|extension| model.with_extension(extension));
    let (mut we_go_on, mut they_go_on) = (true, true);
    for count in 4..=MOST_PROCESSES {
        let Some(mut generator) = python("tools/fischer.py", "sys").filter(|_| we_go_on || they_go_on) else {
            break;
        };
        generator.arg(count.to_string()).args(model.parent()).args(flags);
        assert!(generator.status().is_ok_and(|status| status.success()), "the generator failed");
        let ours = we_go_on.then(|| bench.measure(elapse().arg("verify").arg(&model)));
        let theirs = they_go_on.then(|| phaverlite(bench, false, &twin)).flatten();
        we_go_on = ours.as_ref().is_some_and(|ours| matches!(ours.status, Some(0 | 1)));
        they_go_on = theirs.as_ref().is_some_and(|theirs| theirs.status == Some(0));
        let cell =
            |measurement: &Option<Measurement>| measurement.as_ref().map_or("-".into(), ToString::to_string);
        table.row(&[
            count.to_string(),
            ours.as_ref().map_or("-", verdict).into(),
            cell(&ours),
            cell(&theirs),
        ]);
    }
}

pub fn phaverlite(bench: &Bench, is_factored: bool, inputs: &[PathBuf]) -> Option<Measurement> {
    let mut command = peer("phaverlite").filter(|_| !inputs.is_empty())?;
    Some(bench.measure(command.arg(if is_factored { "-p=F_Poly" } else { "-p=Poly" }).args(inputs)))
}
