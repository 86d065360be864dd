//! The affine benchmarks with no settings, and the check of each certificate.

use std::path::PathBuf;
use std::process::Command;

use crate::frame::{Bench, Table, corpus, elapse, figure, files, peer, project, verdict, versus};
use crate::rates::phaverlite;

/// A model with the flags that state its question.
struct Case {
    name: String,
    model: PathBuf,
    flags: Vec<String>,
}

fn spaceex(name: &str, folder: &str, model: &str, config: &str, bad: Option<&str>) -> Option<Case> {
    let folder = corpus("spaceex")?.join(folder);
    let mut flags = vec!["--config".into(), folder.join(config).display().to_string()];
    flags.extend(bad.into_iter().flat_map(|bad| ["--unsafe".into(), bad.into()]));
    Some(Case { name: name.into(), model: folder.join(model), flags })
}

fn cases(bench: &Bench) -> Vec<Case> {
    let example =
        |name: String| Case { model: project(&format!("examples/{name}.toml")), name, flags: Vec::new() };
    let rods = (1..=5).map(|rods| format!("rod-reactor-{rods}"));
    let mut cases: Vec<Case> = rods.chain(["spiral".into()]).map(example).collect();
    for order in [4, 16, 64] {
        let (name, config) = (format!("oscillator-{order}"), format!("filtered_oscillator.{order}.cfg"));
        cases.extend(spaceex(
            &name,
            "filtered_oscillator_2_to_64",
            "filtered_oscillator.xml",
            &config,
            Some("y >= 0.5"),
        ));
    }
    for (model, properties) in [("BLDF01", &["BDS01", "BDU01", "BDU02"][..]), ("BLDC01", &["BDS01", "BDU02"])]
    {
        for name in properties.iter().map(|property| format!("{model}-{property}")) {
            cases.extend(spaceex(
                &name,
                &format!("building_{model}"),
                &format!("{model}.xml"),
                &format!("{name}.cfg"),
                None,
            ));
        }
    }
    for gap in [42, 30] {
        let (bad, config) =
            (format!("e1 <= -{gap} | e2 <= -{gap} | e3 <= -{gap}"), format!("PLAD01-BND{gap}.cfg"));
        cases.extend(spaceex(
            &format!("platoon-{gap}"),
            "platoon_PLAD01",
            "PLAD01-BND.xml",
            &config,
            Some(&bad),
        ));
    }
    for name in (1..=30).map(|instance| format!("NAV{instance:02}")).filter(|name| bench.wants(name)) {
        if let Ok(made) = Command::new("python3").arg(project("tools/nav.py")).arg(&name).output() {
            let model = bench.write(&format!("{name}.toml"), &String::from_utf8_lossy(&made.stdout));
            cases.push(Case { name, model, flags: Vec::new() });
        }
    }
    cases.retain(|case| bench.wants(&case.name));
    cases
}

fn verdicts(bench: &Bench) {
    let mut table = Table::new("Affine models", &["Model", "Verdict", "verify", "Certificate (MB)", "check"]);
    for Case { name, model, flags } in cases(bench) {
        let file = bench.write(&format!("{name}.json"), "");
        let verify = ["verify", "--certificate"];
        let ours = bench.measure(elapse().args(verify).args([&file, &model]).args(&flags));
        let checked = matches!(ours.status, Some(0 | 1))
            .then(|| bench.measure(elapse().arg("check").args([&model, &file]).args(&flags)));
        let size = checked
            .as_ref()
            .and(file.metadata().ok())
            .map_or("-".into(), |file| figure(file.len() as f64 / 1e6));
        let checked = checked.map_or("-".into(), |own| {
            if own.status == Some(0) { own.to_string() } else { "rejected".into() }
        });
        table.row(&[name, verdict(&ours).into(), ours.to_string(), size, checked]);
    }
}

fn bounds(bench: &Bench) {
    let mut table =
        Table::new("Flowpipe bounds on all variables", &["Model", "Finished", "invariants", "Flow*"]);
    let files = [
        ("iss-270", "spaceex/iss_270/iss_270.xml"),
        ("oscillator-128", "spaceex/filtered_oscillator_128/filtered_oscillator_128.xml"),
        ("flowstar-oscillator-4", "flowstar/filtered_oscillator_4/filtered_oscillator_4.model"),
        ("flowstar-oscillator-16", "flowstar/filtered_oscillator_16/filtered_oscillator_16.model"),
        ("flowstar-rod-reactor", "flowstar/rod_reactor/rod_reactor.model"),
    ];
    for (name, path) in files
        .into_iter()
        .filter(|file| bench.wants(file.0))
        .filter_map(|(name, path)| Some((name, corpus(path)?)))
    {
        let ours = bench.measure(elapse().args(["invariants", "--engine", "flowpipe"]).arg(&path));
        // Flow* reads its model from standard input, and writes its plots where it runs.
        let theirs = peer("flowstar").filter(|_| name.starts_with("flowstar")).map(|flowstar| {
            let mut shell = Command::new("sh");
            shell
                .args(["-c", "cd \"$(dirname \"$2\")\" && exec \"$0\" < \"$1\""])
                .arg(flowstar.get_program());
            bench.measure(shell.args([&path, &bench.write("flowstar", "")]))
        });
        let finished = if ours.status == Some(0) { "yes" } else { "no" };
        table.row(&[name.into(), finished.into(), ours.to_string(), versus(theirs.as_ref(), &ours)]);
    }
}

/// The corpus's affine navigation models that come with a PHAVer twin and its authors' settings.
fn twins(bench: &Bench) {
    let mut table =
        Table::new("Affine models with a PHAVer twin", &["Model", "Verdict", "elapse", "PHAVerLite"]);
    for name in ["NAV2", "NAV4"].into_iter().filter(|name| bench.wants(&format!("twin-{name}"))) {
        let Some(folder) = corpus(&format!("pcd/{name}")) else { continue };
        let ours = bench.measure(elapse().arg("verify").args(files(&folder, "xml")));
        let twin = ["pha", "cfg"].map(|extension| files(&folder.join("phaver"), extension)).concat();
        let theirs = phaverlite(bench, false, &twin);
        table.row(&[name.into(), verdict(&ours).into(), ours.to_string(), versus(theirs.as_ref(), &ours)]);
    }
}

pub fn run(bench: &Bench) {
    twins(bench);
    verdicts(bench);
    bounds(bench);
}
