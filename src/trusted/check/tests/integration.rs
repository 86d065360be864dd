//! The rule for set integration, on `x = exp(-t)` with steps of length 1.

use serde_json::json;

use super::polyhedral::constraints;
use super::{Sample, assert_rejected, changed, edited, model, verdict};
use crate::engine::farkas::{Pipe, Pipes, certify_with_pipes};
use crate::trusted::check::{Certificate, Claim};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Cover, Invariant, Model};

const DECAY: &str = r#"variables = ["x", "t"]
    locations.a = { flow = "x' = -x & t' = 1", invariant = "t <= 1.5" }
    initial.a = "x = 1 & t = 0"
    unsafe.a = "1 < t <= 1.01 & x <= 0.35 | t >= 2""#;

/// The partial sums take `(x, t)` from `(1, 0)` to `(0, 1)`, `(1/2, 1)`, `(1/3, 1)` and `(3/8, 1)`. So a
/// step multiplies `x` by 3/8, and the remainder takes up to 1/120 away.
const SEGMENTS: [&str; 3] = ["0 <= t <= 1 & x + t >= 1", "t >= 1 & x + 3t/8 >= 3/4 - 1/120", "t >= 2"];

fn prove(model: &Model, enclosure: &str, segments: &[&str]) -> Result<Certificate, Stop> {
    let read = |formula: &&str| constraints(model, formula);
    let (enclosure, entry) = (read(&enclosure), read(&"x = 1 & t = 0"));
    let pipe = Pipe { enclosure, entry, segments: segments.iter().map(read).collect(), exponent: 0 };
    let (closed, pipes) =
        (Invariant::from([(vec![0], Cover::default())]), Pipes::from([(vec![0], vec![pipe])]));
    Ok(Certificate::new(
        model,
        Claim::Safe,
        certify_with_pipes(model, &closed, &pipes, &Budget::unlimited())?,
    ))
}

/// Each makes the model unsafe, and comes with the obligation that then has no proof.
const CHANGES: [(&str, &str, &str); 6] = [
    ("x <= 0.35", "x <= 0.367", "misses piece 0"),
    ("x' = -x", "x' = -1.1x", "pass through its segments"),
    ("t' = 1", "t' = 0.9", "pass through its segments"),
    ("t' = 1", "0.5 <= t' <= 1", "without inputs"),
    ("t <= 1.5", "t <= 2", "pass through its segments"),
    // This start lies in the first segment.
    ("x = 1 & t = 0", "x = 0.1 & t = 0.95", "initial states"),
];

pub(super) fn sample() -> Sample {
    // The stored multipliers may fail at an earlier obligation.
    let why = "misses piece 0|the flow keeps|pass through its segments|initial states";
    Sample {
        text: DECAY.into(),
        certificate: prove(&model(DECAY), "0 <= x <= 1", &SEGMENTS).unwrap(),
        twins: CHANGES.iter().map(|(old, new, _)| (changed(DECAY, old, new), why)).collect(),
    }
}

#[test]
fn no_proof_is_found_for_a_twin_or_for_segments_that_lose_the_run() {
    let refusal = |model: &Model, enclosure, segments: &[&str]| {
        prove(model, enclosure, segments).unwrap_err().to_string()
    };
    for (old, new, why) in CHANGES {
        let failure = refusal(&changed(DECAY, old, new), "0 <= x <= 1", &SEGMENTS);
        assert!(failure.contains(why), "{new}: {failure}");
    }
    let [first, second, last] = SEGMENTS;
    let (passes, model) = ("pass through its segments", model(DECAY));
    for (enclosure, segments, why) in [
        // At time 1 the run has x = 0.368, which only the remainder allows.
        ("0 <= x <= 1", &[first, "t >= 1 & x + 3t/8 >= 0.745", last][..], passes),
        // This holds at both ends of the first step, but not halfway, where x = 0.607.
        ("0 <= x <= 1", &["0 <= t <= 1 & x + 0.64t >= 1", second, last], passes),
        ("0 <= x <= 1", &[first, last], passes),
        ("0 <= x <= 1", &[first, second], passes),
        ("0.5 <= x <= 1", &SEGMENTS, "the flow keeps"),
    ] {
        let failure = refusal(&model, enclosure, segments);
        assert!(failure.contains(why), "{segments:?}: {failure}");
    }
}

#[test]
fn a_malformed_integration_is_rejected_with_its_cause() {
    let rule = |key: &str| format!("/places/0/regions/0/flow/integrate/{key}");
    for (pointer, value, why) in [
        (rule("segments"), json!([1, 0]), "no such segments"),
        (rule("segments"), json!([0, 3]), "no such segments"),
        (rule("segments"), json!([0, usize::MAX]), "no such segments"),
        (rule("exponent"), json!(1), "pass through"),
        (rule("exponent"), json!(i16::MIN), "pass through"),
        (rule("enclosure"), json!(99), "the flow keeps"),
        ("/places/0/regions/0/flow".into(), json!("segment"), "there is no region 0"),
        ("/places/0/regions/2/flow".into(), json!("faces"), "have to come last"),
    ] {
        assert_rejected(verdict(&model(DECAY), &edited(&sample().certificate, &pointer, value)), why);
    }
}
