//! Tight ranges, against closed forms.

use serde_json::{Value, json};

use crate::{Budget, Certificate, Problem, Settings};

fn single(variables: &str, flow: &str, rest: &str) -> String {
    format!("variables = [{variables}]\nlocations.a.flow = \"{flow}\"\n{rest}")
}

fn step_response() -> String {
    single("'x', 'v'", "x' = v & v' = 1 - x - v", "initial.a = 'x = 0 & v = 0'")
}

/// Asserts that the proved range of `x` holds the true one, with at most `tolerance` of it to spare.
#[track_caller]
fn assert_tight(text: &str, tolerance: f64, (low, high): (f64, f64)) {
    let settings = Settings { tolerance: Some(tolerance), ..Settings::default() };
    let problem = text.parse::<Problem>().unwrap().with_settings(settings).with_certificates();
    let result = problem.invariants(&Budget::unlimited());
    let Some((Some(min), Some(max))) = result.range("x") else { panic!("{result}") };
    let (min, max, reached) = (min.to_f64(), max.to_f64(), result.reached("x").unwrap());
    assert!(min <= low && high <= max && max - min <= (1.0 + tolerance) * (high - low), "{result}");
    assert!(low - 1e-6 <= reached.0 && reached.1 <= high + 1e-6, "{reached:?}");
    assert!(reached.1 - reached.0 >= 0.995 * (high - low), "{reached:?}");
    let certificate = Certificate::from_json(&result.analysis().certificate().unwrap().to_json()).unwrap();
    problem.check_invariant(&certificate, &Budget::unlimited()).unwrap();
}

#[test]
fn ranges_come_within_the_tolerance_of_closed_forms() {
    let overshoot = 1.0 + (-std::f64::consts::PI / 3f64.sqrt()).exp();
    assert_tight(&step_response(), 0.05, (0.0, overshoot));
    assert_tight(&step_response(), 0.01, (0.0, overshoot));
    // The logistic equation rises to its capacity.
    assert_tight(&single("'x'", "x' = 2x*(1 - x/5)", "initial.a = '1 <= x <= 2'"), 0.05, (1.0, 5.0));
    // The second of two equal compartments holds t·exp(-t).
    assert_tight(
        &single("'x', 'y'", "y' = -y & x' = y - x", "initial.a = 'x = 0 & y = 1'"),
        0.05,
        (0.0, (-1f64).exp()),
    );
}

#[test]
fn a_variable_that_grows_for_ever_gets_no_bound() {
    let text = single("'x', 't'", "x' = 1 - x & t' = 1", "initial.a = 'x = 0 & t = 0'");
    let result = text.parse::<Problem>().unwrap().invariants(&Budget::unlimited());
    assert_eq!(result.range("t"), Some((Some(0.into()), None)));
    assert_tight(&text, 0.05, (0.0, 1.0));
}

#[test]
fn a_claim_is_checked_and_does_not_stand_for_the_property() {
    let problem = step_response().parse::<Problem>().unwrap().with_certificates();
    let result = problem.invariants(&Budget::unlimited());
    let whole: Value = serde_json::from_str(&result.analysis().certificate().unwrap().to_json()).unwrap();
    let steps = whole["proof"]["data"].as_array().unwrap();
    let at = steps.iter().position(|step| step["about"]["claims"].is_array()).unwrap();
    let check = |text: &str, certificate: &Value| {
        let certificate = Certificate::from_json(&certificate.to_string()).unwrap();
        text.parse::<Problem>().unwrap().check(&certificate, &Budget::unlimited()).map(drop)
    };
    assert_eq!(check(&step_response(), &whole), Ok(()));
    let claim = steps[at]["about"]["excludes"][0].as_u64().unwrap();
    for (key, value) in [("constant", json!("-1/10")), ("relation", json!("="))] {
        let mut changed = whole.clone();
        changed["proof"]["data"][at]["about"]["claims"][claim as usize][key] = value;
        assert!(check(&step_response(), &changed).is_err(), "{key}");
    }
    // Every piece is reached. The lemmas exclude pieces with the same numbers, but of their own claims.
    let mut safe = whole.clone();
    safe["claim"] = json!("safe");
    safe["proof"]["data"][at]["about"]["excludes"] = json!([0]);
    let rejection = check(&format!("{}\nunsafe.a = 'x >= 1'", step_response()), &safe).unwrap_err();
    assert_eq!(rejection.cause(), "no lemma excludes it");
}

#[test]
fn ranges_of_a_limit_cycle_and_of_a_swing_hold_for_all_time() {
    // The extremes are from an independent integration of the corners of each initial set.
    for (name, first, range) in [("neuron", "v", (-1.8979, 1.6359)), ("swing", "a", (-0.9734, 2.1))] {
        let path = format!("{}/tests/cases/ranges/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let result = std::fs::read_to_string(path)
            .unwrap()
            .parse::<Problem>()
            .unwrap()
            .invariants(&Budget::unlimited());
        let Some((Some(min), Some(max))) = result.range(first) else { panic!("{result}") };
        let (min, max) = (min.to_f64(), max.to_f64());
        assert!(min <= range.0 && range.1 <= max && max - min <= 1.05 * (range.1 - range.0), "{result}");
        assert!(result.to_string().contains("hold for all time"), "{result}");
    }
}
