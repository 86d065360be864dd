use serde_json::{Value, json};

use super::{Sample, assert_rejected, changed, model, verdict};
use crate::engine::Engine;
use crate::engine::polynomial::PolynomialCones;
use crate::engine::{Evidence, Goal, Task};
use crate::settings::Settings;
use crate::trusted::check::certificate::{Certificate, Claim};
use crate::trusted::limits::Budget;

/// A model, and changes that make it unsafe: old text, new text, failed obligation.
type Case = (&'static str, &'static [(&'static str, &'static str, &'static str)]);

const CASES: [Case; 8] = [
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/rotation.toml")),
        &[("\"x >= 1.2", "\"x >= 1.1", "misses piece 0"), ("y' = -x", "y' = -x + 0.01y", "the flow keeps")],
    ),
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cubic-spring.toml")),
        &[("x <= 1.1", "x <= 1.2", "initial states"), ("= 0.5", "= -0.5", "the flow keeps")],
    ),
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/bouncing-ball.toml")),
        &[("-0.75v", "-1.25v", "the jump to `air`")],
    ),
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/barrier.toml")),
        &[("(x + 1)^2 + (y + 1)^2", "x^2 + y^2", "misses piece 0")],
    ),
    (
        r#"variables = ["x", "y"]
        locations.a.flow = "x' = x & y' = 2y"
        initial.a = "y = x^2 & 1 <= x <= 2"
        unsafe.a = "y <= 3x - 3""#,
        &[("2y", "y", "the flow keeps")],
    ),
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/nonlinear/together.toml")),
        &[("y' = x", "y' = -x", "the flow keeps")],
    ),
    (
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/nonlinear/strict-parameter.toml")),
        &[("& b > 0", "& b >= 0", "initial states")],
    ),
    (
        r#"variables = ["x", "y"]
        locations.a.flow = "x' = y & y' = x^3"
        initial.a = "x >= 1 & y >= 0 | x <= -1 & y <= 0"
        unsafe.a = "-0.5 <= x <= 0.5""#,
        &[("y >= 0", "y >= -1", "initial states"), ("x^3", "-x^3", "the flow keeps")],
    ),
];

pub(super) fn samples() -> impl Iterator<Item = Sample> {
    CASES.into_iter().map(|(text, changes)| {
        let (model, budget) = (&model(text), Budget::unlimited());
        let settings = &Settings { degree: Some(4), ..Settings::default() };
        let task = Task::new(model, settings, Goal::Verdict, budget.clone());
        let Evidence::Proposed(proof) = PolynomialCones.run(&task).evidence else { panic!("{text}") };
        Sample {
            text: text.into(),
            certificate: Certificate::new(model, Claim::Safe, proof),
            twins: changes.iter().map(|(old, new, why)| (changed(text, old, new), *why)).collect(),
        }
    })
}

/// A claim about the runs from `x = 0`, with one constraint.
fn by_hand(
    flow: &str,
    constraint: Value,
    initial: Value,
    proofs: Value,
) -> Result<crate::trusted::check::Checked, crate::trusted::check::rejection::Rejection> {
    let text = format!(
        "variables = [\"x\"]\ninputs = [\"u\"]\nlocations.a.flow = \"{flow}\"\ninitial.a = \"x = 0\""
    );
    let locations = json!([{"place": ["a"], "constraints": [constraint], "proofs": proofs}]);
    let proof = json!({"kind": "polynomial", "data": {"places": locations, "initial": initial}});
    let json =
        json!({"format": 1, "variables": ["x", "u"], "claim": "invariant", "horizon": null, "proof": proof});
    verdict(&model(&text), &Certificate::from_json(&json.to_string()).unwrap())
}

#[test]
fn an_identity_needs_signs_a_positive_term_and_a_sum_of_zero() {
    let sign = || json!({"terms": {"x": "1"}, "constant": "0", "relation": ">="});
    // Initially the facts are x = 0 and the negated goal -x > 0. In the flow, fact 0 is the negated goal.
    let start = || json!([{"products": [{"weight": "1", "facts": [1]}], "multiples": [[0, {"1": "1"}]]}]);
    let goal = || json!({"weight": "1", "facts": [0]});
    let square = |root: &str| json!({"weight": "1", "facts": [], "square": {root: "1"}});
    for (flow, identity, why) in [
        ("x' = u^2", json!({"products": [goal(), square("u")]}), ""),
        ("x' = u^2 - x^3", json!({"cofactors": [{"x^2": "-1"}], "products": [goal(), square("u")]}), ""),
        ("x' = u^2 - 1", json!({"products": [goal(), square("u")]}), "do not add up to zero"),
        ("x' = -1", json!({"products": [goal(), {"weight": "-1", "facts": []}]}), "a positive weight"),
        ("x' = -1", json!({"products": [{"weight": "0", "facts": [0]}]}), "a positive weight"),
        ("x' = -1", json!({"products": [{"weight": "1", "facts": [0], "square": {}}]}), "has to be positive"),
        ("x' = -1", json!({}), "has to be positive"),
        ("x' = -1", json!({"products": [goal()], "multiples": [[0, {"1": "-1"}]]}), "is no equality"),
        ("x' = -1", json!({"products": [{"weight": "1", "facts": [1]}]}), "no fact 1"),
        // With u = 1 / (t - 1), a run passes through zero.
        ("x' = u*x", json!({"cofactors": [{"u": "1"}], "products": [goal()]}), "only continuous variables"),
        ("x' = u^2", json!({"products": [goal(), square("w")]}), "no monomial"),
        ("x' = u^2", json!({"products": [goal(), square("u^999999999")]}), "no monomial"),
    ] {
        let result = by_hand(flow, sign(), start(), json!([identity]));
        if why.is_empty() { _ = result.unwrap() } else { assert_rejected(result, why) }
    }
    let weak = json!([{"products": [{"weight": "1", "facts": [0]}], "multiples": [[0, {"1": "-1"}]]}]);
    assert_rejected(by_hand("x' = 1", sign(), weak, json!([])), "has to be positive");
    let input = json!({"terms": {"u^2": "1"}, "constant": "0", "relation": ">="});
    let start = json!([{"products": [{"weight": "1", "facts": [1]}, square("u")]}]);
    assert_rejected(by_hand("x' = 1", input, start, json!([])), "at any moment");
    let rate = json!({"terms": {"x'": "1"}, "constant": "0", "relation": ">="});
    assert_rejected(by_hand("x' = 1", rate, json!([]), json!([])), "primed");
}

/// `-x^2 >= 0` has derivative zero wherever it holds, but `x' = 1` leaves it at once.
#[test]
fn a_constraint_cannot_assume_itself() {
    let constraint = json!({"terms": {"x^2": "-1"}, "constant": "0", "relation": ">="});
    let start = json!([{"products": [{"weight": "1", "facts": [1]}], "multiples": [[0, {"x": "-1"}]]}]);
    let circular = json!([{"products": [{"weight": "4", "facts": [0]}, {"weight": "1", "facts": [1, 1]}]}]);
    assert_rejected(by_hand("x' = 1", constraint, start, circular), "the flow keeps constraint 0");
}
