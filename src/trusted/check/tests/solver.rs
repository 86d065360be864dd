//! The SMT-LIB scripts, and what z3 makes of them.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use super::polyhedral::{THERMOSTAT, prove};
use super::{SAMPLES, Sample, model, verdict};
use crate::engine::ENGINES;
use crate::engine::{Goal, Task};
use crate::formats::parse_toml;
use crate::portfolio;
use crate::settings::{Engine, Settings};
use crate::trusted::check::certificate::Certificate;
use crate::trusted::check::smt2;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

fn script(model: &Model, certificate: &Certificate) -> String {
    smt2(model, certificate, false, &Budget::unlimited()).unwrap()
}

/// Whether every query is unsatisfiable. Any other output than one answer for each is a failure.
fn z3_confirms(script: &str) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, script).unwrap();
    let output =
        Command::new("z3").args(["-T:120", "-smt2"]).arg(file.path()).output().expect("z3 is installed");
    let answers = String::from_utf8(output.stdout).unwrap();
    assert!(answers.lines().all(|line| line == "sat" || line == "unsat"), "{answers}");
    assert_eq!(answers.lines().count(), script.lines().filter(|line| *line == "(check-sat)").count());
    answers.lines().all(|line| line == "unsat")
}

/// The thermostat, with names that would end a comment or clash with SMT-LIB's own.
fn awkward() -> (Model, Certificate) {
    let mut model = model(&THERMOSTAT.0.replace('x', "θ"));
    Arc::make_mut(&mut model.components)[0].locations[2].name = "|a\\\r\n(assert false)\u{2028}".into();
    let certificate = prove(&model, &["on: θ >= 18", "off: θ <= 22"]).unwrap();
    (model, certificate)
}

#[test]
fn names_stay_inside_comments() {
    let (model, certificate) = awkward();
    let script = script(&model, &certificate);
    assert!(script.bytes().all(|byte| matches!(byte, b'\n' | b' '..=b'~')));
    let mentions: Vec<_> = script.lines().filter(|line| line.contains("assert false")).collect();
    assert!(!mentions.is_empty() && mentions.iter().all(|line| line.starts_with(';')));
}

#[test]
#[ignore = "needs z3"]
fn z3_confirms_each_proof_and_refutes_each_twin() {
    let (awkward, certificate) = awkward();
    assert!(z3_confirms(&script(&awkward, &certificate)));
    for Sample { text, certificate, twins } in &*SAMPLES {
        assert!(z3_confirms(&script(&model(text), certificate)), "{text}");
        for (twin, why) in twins {
            // A fault in the form of the proof already keeps the script from being written.
            let script = smt2(twin, certificate, false, &Budget::unlimited());
            assert!(!script.is_ok_and(|script| z3_confirms(&script)), "{why} for {text}");
        }
    }
}

#[test]
#[ignore = "needs z3"]
fn z3_confirms_the_examples() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let names = "barrier bouncing-ball cubic-spring fischer gas-burner light-damping nav01 nav02 nav03 nav04 rotation";
    for name in names.split(' ').chain(["spiral", "thermostat"]) {
        let loaded =
            parse_toml(&fs::read_to_string(folder.join(name).with_extension("toml")).unwrap()).unwrap();
        let (model, budget) = (&loaded.model, Budget::unlimited());
        let settings = Settings { engine: Some(Engine::Cone), ..loaded.settings };
        let proof = portfolio::run(&Task::new(model, &settings, Goal::Verdict, budget), ENGINES).proof;
        let certificate = proof.unwrap_or_else(|why| panic!("{name}: {why}")).certificate(model);
        verdict(model, &certificate).unwrap();
        assert!(z3_confirms(&script(model, &certificate)), "{name}");
    }
}
