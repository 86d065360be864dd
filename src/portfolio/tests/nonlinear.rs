//! Nonlinear systems for all time. The first comment of each file says why it is safe.

use super::{checked, is_safe, task};
use crate::engine::polynomial::{LevelSets, PolynomialCones};
use crate::engine::{Answer, ENGINES, Engine, Evidence, Goal, Task};
use crate::portfolio::domain::search;
use crate::portfolio::search::Start;
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::{self, Certificate, Claim};
use crate::trusted::limits::Budget;
use crate::trusted::work::MILLISECOND;

/// Proves `text` with one engine. With `old` replaced by `new` it has an unsafe run, so neither that
/// proof nor a new one may hold of it.
#[track_caller]
fn assert_twins(engine: &dyn Engine, text: &str, (old, new): (&str, &str)) {
    let (safe, settings) = (model(text), Settings::default());
    let outcome = checked(engine, &task(&safe, &settings, Goal::Verdict));
    assert!(is_safe(&outcome), "{:?} for {text}", outcome.answer);
    let (head, tail) = text.rsplit_once(old).unwrap_or_else(|| panic!("no `{old}` in {text}"));
    let twin = model(&[head, new, tail].concat());
    let Evidence::Proposed(proof) = outcome.evidence else { panic!("{text}") };
    assert!(
        check::check(&twin, &Certificate::new(&safe, Claim::Safe, proof), false, &Budget::unlimited())
            .is_err(),
        "{new}"
    );
    let budget = Budget::unlimited().with_work(150 * MILLISECOND);
    assert!(!is_safe(&engine.run(&Task { budget, ..task(&twin, &settings, Goal::Verdict) })), "{new}");
    // The search for a run cannot solve for an input.
    if !text.contains("sin(y) = x") {
        let falsifiers = Vec::from_iter(
            ENGINES.iter().copied().filter(|own| own.role() == crate::engine::Role::Falsifier),
        );
        let found = search(
            &Task::new(&twin, &settings, Goal::Verdict, Budget::unlimited()),
            &falsifiers,
            Start::default(),
        );
        assert!(
            found.all.iter().any(|own| matches!(own.outcome.answer, Answer::Unsafe(_))),
            "{new} in {text}"
        );
    }
}

fn case(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/cases/nonlinear/{name}.toml", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

fn system(variables: &str, flow: &str, initial: &str, unsafe_set: &str) -> String {
    let variables = Vec::from_iter(variables.split(' '));
    format!("variables = {variables:?}\nflow = {flow:?}\ninitial = {initial:?}\nunsafe = {unsafe_set:?}")
}

#[test]
fn signs_darboux_polynomials_and_integrals_prove_polynomial_flows() {
    for (name, twin) in [
        ("darboux-lines", ("x >= 1", "x >= -0.5")),
        ("darboux-then-barrier", ("<= -2", "<= -0.9")),
        ("darboux-wall", ("x >= 3", "x >= 1.9")),
        ("integral-far-start", ("x >= 50", "x >= 30")),
        ("integral-mixed", ("<= 0.01", "<= 1")),
        ("strict", ("x > 0", "x >= 0")),
        ("strict-parameter", ("b > 0", "b > -1")),
        ("symbolic-turn", ("< 1", "< 4.1")),
        ("together", ("x < 0", "x < 0.9")),
        ("uncertain-rates", ("a >= 100", "a >= 1.9")),
    ] {
        assert_twins(&PolynomialCones, &case(name), twin);
    }
    // y / x^2 is a first integral, and at most 2.
    let ratio = system("x y", "x' = x*(y - 1) & y' = 2y*(y - 1)", "x in [1, 2] & y in [1, 2]", "y >= 2.1x^2");
    assert_twins(&PolynomialCones, &ratio, ("2.1x", "1.9x"));
    // Runs on either side move away from the middle, which no conjunction can say.
    let apart = system("x v", "x' = v & v' = x^3", "x >= 1 & v >= 0 | x <= -1 & v <= 0", "x in [-0.5, 0.5]");
    assert_twins(&PolynomialCones, &apart, ("v >= 0", "v >= -1"));
}

#[test]
fn controllers_are_proved_by_their_own_guards() {
    for (name, twin) in [
        ("controller-brake", ("x > 10.5", "x > 9")),
        ("controller-timed", (" + 2*ep*v", "")),
        ("symbolic-ball", ("c <= 1", "c <= 1.1")),
    ] {
        assert_twins(&PolynomialCones, &case(name), twin);
    }
}

#[test]
fn other_functions_are_bounded_or_recast() {
    for (name, twin) in [
        ("drag", ("x >= 2", "x >= 0.99")),
        ("empty-tank", ("x >= 3", "x >= 2.2")),
        ("epidemic", ("i >= 0.4", "i >= 0.3")),
        ("forced-lag", ("x >= 100", "x >= 0.7")),
        ("implicit-equation", ("x <= -0.5", "x <= 0.5")),
        ("pendulum", ("a <= -1.5", "a <= -1.1")),
        ("reciprocal", ("1/x", "-1/x")),
        ("root-in-property", ("x <= 0", "x <= 1")),
        ("saturating-input", ("u <= 0.6", "u <= 0.8")),
    ] {
        let text = case(name).replace("horizon = 1", "horizon = 2");
        assert_twins(&PolynomialCones, &text, twin);
    }
    // v^2/2 + exp(x) - x is at most e - 1, so x > -1.5.
    let toda = system("x v", "x' = v & v' = 1 - exp(x)", "x in [0.5, 1] & v = 0", "x <= -1.6");
    assert_twins(&PolynomialCones, &toda, ("-1.6", "-1.4"));
}

#[test]
fn level_sets_are_fitted_around_attractors_and_escapes() {
    assert_twins(&LevelSets, &case("limit-cycle"), ("y <= -4", "y <= -2.6"));
    // The runs lose energy, and end at x = sqrt(2) or its opposite.
    let wells = system(
        "x y",
        "x' = y & y' = 2x - x^3 - y - x^2*y",
        "(x + 1)^2 + y^2 <= 0.1",
        "(x - 1)^2 + y^2 <= 0.04",
    );
    assert_twins(&LevelSets, &wells, ("(x - 1)", "(x + 1.5)"));
    // x = 1/(1 - t) blows up, and y' = -1 keeps the runs below the unsafe set.
    let escape = system("x y", "x' = x^2 & y' = sin(x) - 1.5", "x = 1 & y = 0", "y >= x");
    assert_twins(&LevelSets, &escape, ("y >= x", "y >= x - 1"));
}

/// In each model the flow is undefined all along the run that a user would mean, and that run is unsafe.
#[test]
fn a_flow_that_is_undefined_on_a_run_proves_nothing() {
    for flow in [
        "h' = 1 - max(h - 1, 0)^1.6 & v' = 0",
        "h' = 1 - v^1.6 & v' = -v",
        "h' = sin(v)/v & v' = -v",
        "h' = 1 - min(v^1.6, 2) & v' = -v",
        "h' = 1 - sqrt(h - 1) & v' = -v",
        "h' = 1 - sqrt(v) & v' = -1",
    ] {
        let text = format!(
            "variables = ['h', 'v']\nflow = \"{flow}\"\ninitial = 'h = 0 & v = 0'\nunsafe = 'h >= 0.5'"
        );
        let (model, settings) = (model(&text), Settings::default());
        let start = Start { work: Some(300 * MILLISECOND), ..Start::default() };
        let found = search(&task(&model, &settings, Goal::Verdict), &[&PolynomialCones, &LevelSets], start);
        assert!(found.proof(&model, false).is_none(), "{flow}");
    }
}
