//! No verdict contradicts the one that the corpus records.

use std::fs;
use std::path::PathBuf;

use crate::program::{Folder, repository};

/// The seconds for a model that need not be decided. It keeps the whole run within three minutes.
const BRIEF: &str = "10";
/// The seconds for a constant-rate model, which needs a small part of them.
const AMPLE: &str = "60";

struct Case {
    /// A SpaceEx config or a Flow* model.
    path: PathBuf,
    is_constant_rate: bool,
    verdict: String,
}

fn cases() -> Vec<Case> {
    let corpus = repository("../shared/corpus");
    let index = fs::read_to_string(corpus.join("INDEX.tsv")).expect("the corpus");
    let rows: Vec<Vec<_>> = index.lines().map(|line| line.split('\t').collect()).collect();
    let column = |name| rows[0].iter().position(|own| *own == name).expect(name);
    let (path, class, verdict) = (column("path"), column("dynamics_class"), column("known_verdict"));
    let is_ours =
        |path: &str| !path.contains("/phaver/") && (path.ends_with(".cfg") || path.ends_with(".model"));
    let known = rows.iter().filter(|row| is_ours(row[path]) && ["safe", "unsafe"].contains(&row[verdict]));
    let case = |row: &Vec<&str>| Case {
        path: corpus.join(row[path]),
        is_constant_rate: row[class] == "piecewise-constant",
        verdict: row[verdict].into(),
    };
    known.map(case).collect()
}

/// The exit status of `verify`. A constant-rate verdict also has to pass `check`.
fn verify(folder: &Folder, case: &Case) -> i32 {
    let run = |command: &str, flags: &[&str]| {
        let mut command = folder.command(command);
        if case.path.extension().is_some_and(|extension| extension == "cfg") {
            let beside = case.path.with_file_name("").read_dir().unwrap().map(|entry| entry.unwrap().path());
            command.args(beside.filter(|file| file.extension().is_some_and(|extension| extension == "xml")));
            command.arg("--config");
        }
        command.arg(&case.path).args(flags).output().unwrap().status.code().unwrap_or(-1)
    };
    if !case.is_constant_rate {
        return run("verify", &["--timeout", BRIEF]);
    }
    fs::remove_file(folder.path("proof.json")).ok();
    let status = run("verify", &["--timeout", AMPLE, "--certificate", "proof.json"]);
    assert_eq!(run("check", &["proof.json"]), 0, "{}: no valid certificate", case.path.display());
    status
}

#[test]
#[ignore = "needs the corpus"]
fn no_verdict_contradicts_the_corpus_and_constant_rates_are_decided() {
    let (folder, cases) = (Folder::new(), cases());
    assert!(cases.len() >= 25, "only {} models have a known verdict", cases.len());
    let mut faults = Vec::new();
    for case in &cases {
        let verdict = match verify(&folder, case) {
            0 => "safe",
            1 => "unsafe",
            3 => "unknown",
            _ => "an error",
        };
        println!("{}: {verdict}", case.path.display());
        if verdict != case.verdict && (verdict != "unknown" || case.is_constant_rate) {
            faults.push(format!("{} is {}, not {verdict}", case.path.display(), case.verdict));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
