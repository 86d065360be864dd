//! Simplified questions and chains of lemmas, from the engines to the checker.

use serde_json::{Value, json};

use super::*;
use crate::portfolio::conclusion::Conclusion;
use crate::trusted::check::Rejection;

fn conclude(model: &Model, engines: &[&'static dyn Engine]) -> Conclusion {
    crate::portfolio::run(
        &Task::new(model, &Settings::default(), Goal::Verdict, Budget::unlimited()),
        engines,
    )
}

fn certificate(model: &Model) -> Value {
    let Conclusion { outcome, proof, .. } = conclude(model, ENGINES);
    assert!(is_safe(&outcome), "{:?}", outcome.answer);
    serde_json::to_value(proof.unwrap().certificate(model)).unwrap()
}

fn check(model: &Model, certificate: &Value) -> Result<(), Rejection> {
    let certificate = Certificate::from_json(&certificate.to_string()).unwrap();
    check::check(model, &certificate, false, &Budget::unlimited()).map(drop)
}

fn case(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/cases/portfolio/{name}.toml", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn each_case_is_proved_with_no_settings_and_its_certificate_fails_on_the_unsafe_twin() {
    // The runs reach x = 1, or start at 1.1, and the maps start inside these sets.
    for (name, old, new) in [
        ("fixed-parameter", "x >= 2", "x <= -0.99"),
        ("fixed-parameter", "k = 2\"", "k = -2\""),
        ("idle-variables", "x >= 1.2", "x <= -1.1"),
        ("oscillator", "x >= 2", "x <= -0.99"),
        ("stable-map", "x <= -0.5", "x <= 0.01"),
        ("turning-map", "p >= 100", "p <= -0.5"),
        ("jitter-with-horizon", "x <= -0.3", "x <= 0.1"),
    ] {
        let (safe, twin) = (model(&case(name)), model(&case(name).replace(old, new)));
        let certificate = certificate(&safe);
        assert_eq!(check(&safe, &certificate), Ok(()), "{name}");
        assert!(check(&twin, &certificate).is_err(), "{name}");
        assert!(matches!(conclude(&twin, ENGINES).outcome.answer, Answer::Unsafe(_)), "{name}");
    }
}

#[test]
fn a_jump_limit_counts() {
    assert!(is_safe(&conclude(&model(&case("jump-limit")), ENGINES).outcome));
    let twin = model(&case("jump-limit").replace("jumps = 1", "jumps = 2"));
    assert!(matches!(conclude(&twin, ENGINES).outcome.answer, Answer::Unsafe(_)));
}

#[test]
fn independent_parts_are_proved_apart_and_each_is_needed() {
    // A rotation keeps its radius, and z falls from 1.
    let parts = model(
        "variables = ['x', 'y', 'z']\nlocations.a.flow = \"x' = y & y' = -x & z' = -z^3\"\n\
         initial.a = 'x = 1 & y = 0 & z = 1'\nunsafe.a = 'x >= 1.1 | z >= 1.1'",
    );
    let mut certificate = certificate(&parts);
    assert_eq!((check(&parts, &certificate), &certificate["format"]), (Ok(()), &json!(2)));
    assert_eq!(certificate["proof"]["data"].as_array().unwrap().len(), 2);
    certificate["proof"]["data"].as_array_mut().unwrap().pop();
    assert_eq!(check(&parts, &certificate).unwrap_err().cause(), "no lemma excludes it");
}

/// Each row is a model that is unsafe, and a way to pass it off as the safe one.
#[test]
fn an_abstraction_that_loses_runs_is_refused() {
    let text = "variables = ['x', 'k']\nlocations.a.flow = \"x' = -k*x & k' = 0\"\n\
                transitions = [{ from = 'a', to = 'a' }]\ninitial.a = 'x = 1 & k = 2'\nunsafe.a = 'x >= 2'";
    let certificate = certificate(&model(text));
    assert_eq!(
        certificate["proof"]["data"][0]["about"],
        json!({"pinned": [1], "dropped": [1], "excludes": [0]})
    );
    for (old, new, cause) in [
        ("k' = 0", "k' = -1", "not pinned"),
        ("k' = 0", "k' <= 0", "not pinned"),
        (" & k' = 0\"", "\"\nfree = ['k']", "not pinned"),
        ("k = 2'", "k <= 2'", "not pinned"),
        ("k = 2'", "(k = 2 | k = -2)'", "not pinned"),
        ("to = 'a'", "to = 'a', reset = 'k := -1'", "not pinned"),
        ("to = 'a'", "to = 'a', reset = \"(k - 2)*x' = 0\"", "not pinned"),
    ] {
        let rejection = check(&model(&text.replace(old, new)), &certificate).unwrap_err();
        assert!(rejection.cause().contains(cause), "{new}: {rejection}");
    }
    let idle = text.replace("-k*x", "-x").replace("k = 2", "k >= 2");
    let certificate = self::certificate(&model(&idle));
    let rejection =
        check(&model(&idle.replace("to = 'a'", "to = 'a', reset = 'x := k'")), &certificate).unwrap_err();
    assert!(rejection.cause().contains("from a dropped one"), "{rejection}");
}
