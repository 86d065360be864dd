//! Certificates of format 2 that an earlier build wrote. Taylor models and bisections fit the very floats
//! that the trusted code gives, so a change there that fails this test also rejects the files of users.

use super::{assert_rejected, changed, model, verdict};
use crate::trusted::check::{Certificate, Claim};

#[test]
fn each_is_still_valid_and_is_rejected_for_an_unsafe_twin_and_for_a_changed_flow() {
    // Each change makes the model unsafe, by the closed form at the top of its file.
    for (name, property, flow) in [
        ("decay", ("x <= 0.49", "x <= 0.5"), ("-x^2", "-1.1x^2")),
        ("guarded", ("y >= 1.6", "y >= 1.57"), ("y' = 1", "y' = 1.1")),
        ("driven", ("x >= 0.08", "x >= 0.064"), ("x' = u", "x' = 1.3u")),
        ("settling", ("x <= -0.5", "x <= 0.001"), ("-x - sin(x)", "-x - sin(x) - 1.1")),
        ("doubling", ("y >= 5", "y >= 4"), ("y' = 0", "y' = 1")),
        ("energy", ("a >= 1.5", "a >= 1.1"), ("-sin(a)", "-sin(a) + w")),
        ("apart", ("x in [-0.5, 0.5]", "x in [-0.5, 1]"), ("x^3", "-x^3")),
        ("trapped", ("x <= -1", "x <= -0.1"), ("- y", "+ y")),
        ("counting", ("n >= 4", "n >= 3"), ("n' = 0", "n' = 1")),
    ] {
        let (text, certificate) = stored(name);
        let checked = verdict(&model(&text), &certificate).unwrap_or_else(|why| panic!("{name}: {why}"));
        assert_eq!(checked.claim(), Claim::Safe);
        for (old, new) in [property, flow] {
            assert!(verdict(&changed(&text, old, new), &certificate).is_err(), "{name}: {new}");
        }
    }
}

#[test]
fn a_proof_under_a_jump_limit_is_rejected_for_a_higher_one() {
    for (name, old, new) in [("doubling", "jumps = 2", "jumps = 3"), ("counting", "jumps = 3", "jumps = 4")] {
        let (text, certificate) = stored(name);
        assert_rejected(verdict(&changed(&text, old, new), &certificate), "jumps");
    }
}

/// The text of a model without its comments, and its certificate.
fn stored(name: &str) -> (String, Certificate) {
    let path = |kind| format!("{}/tests/cases/stored/{name}.{kind}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path("toml")).unwrap();
    let code = Vec::from_iter(text.lines().filter(|line| !line.starts_with('#')));
    (code.join("\n"), Certificate::read(path("json")).unwrap())
}
