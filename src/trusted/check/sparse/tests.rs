use serde_json::{Value, json};

use super::series::Series;
use super::{Sparse, check};
use crate::formats::parse_toml;
use crate::trusted::check::run::proof::{Reading, Run};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// A change to the model, one to the proof, and the words of the rejection, if there is one.
type Case<'a> = ((&'a str, &'a str), Option<(&'a str, Value)>, &'a str);

const SAME: (&str, &str) = ("", "");

fn table(text: &str, proof: Value, cases: &[Case], test: fn(&Model, Value) -> Result<(), String>) {
    for ((old, new), change, words) in [(SAME, None, "")].iter().chain(cases) {
        assert!(text.contains(old), "{old}");
        let mut proof = proof.clone();
        if let Some((pointer, value)) = change {
            *proof.pointer_mut(pointer).unwrap() = value.clone();
        }
        let found = test(&parse_toml(&text.replacen(old, new, 1)).unwrap().model, proof).err();
        let is_right =
            found.as_ref().map_or(words.is_empty(), |own| !words.is_empty() && own.contains(words));
        assert!(is_right, "{new} {change:?}: {found:?}");
    }
}

fn safety(model: &Model, proof: Value) -> Result<(), String> {
    let proof: Sparse = serde_json::from_value(proof).unwrap();
    check(model, &proof, &Budget::unlimited()).map_err(|why| why.to_string())
}

fn run(model: &Model, run: Value) -> Result<(), String> {
    let run: Run = serde_json::from_value(run).unwrap();
    run.rows(model, &Budget::unlimited()).map(drop).map_err(|why| why.to_string())
}

/// `x` is greatest at the horizon, at `1 - exp(-1) / 2 = 0.81606`.
const LAG: &str = r#"
    variables = ["x"]
    inputs = ["u"]
    locations.a = { flow = "x' = -x + u", invariant = "0 <= u <= 1" }
    initial.a = "0 <= x <= 0.5"
    unsafe.a = "x >= 0.8162"
    analysis.horizon = 1"#;

fn lag_energy() -> Value {
    json!({"terms": [[0, 0, 1.0], [2, 2, 1.0]], "growth": 1.0, "weights": [[1, 1, 1, 1], [1, 1, 2, 1]]})
}

#[test]
fn a_bound_holds_for_every_start_and_input_up_to_the_horizon() {
    let proof =
        json!({"energy": lag_energy(), "pieces": [{"constraint": 0, "lengths": vec![0.0078125; 128]}]});
    let (lengths, jump) = ("/pieces/0/lengths", "transitions = [{ from = 'a', to = 'a' }]\ninitial.a");
    let cases: &[Case] = &[
        (("0.8162", "0.816"), None, "may hold"),
        (("x <= 0.5", "x <= 0.501"), None, "may hold"),
        (("x <= 0.5", "x <= 0.5 | x = 0.6"), None, "may hold"),
        (("u <= 1", "u <= 1.001"), None, "may hold"),
        (("-x + u", "-x + u + 0.001"), None, "may hold"),
        (("x >= 0.8162", "x + u >= 1.816"), None, "may hold"),
        (("x >= 0.8162", "x + u >= 1.817"), None, ""),
        (("x >= 0.8162", "x - u >= 0.816"), None, "may hold"),
        (("x >= 0.8162", "x <= 0"), None, "may hold"),
        (("x >= 0.8162", "x >= 0.8162 | x >= 5"), None, "missing"),
        (("x >= 0.8162", "x^2 >= 5"), None, "no such affine"),
        (("horizon = 1", "horizon = 1.001"), None, "too early"),
        (("0 <= x <= 0.5", "x <= 0.5"), None, "no bounds"),
        (("0 <= u <= 1", "u <= 1"), None, "no bounds"),
        (("x' = -x + u", "x' <= -x + u"), None, "not one system"),
        (("-x + u", "-x^3 + u"), None, "not one system"),
        (("initial.a", jump), None, "not one system"),
        (("x >= 0.8162", "x >= 0.5"), Some((lengths, json!([]))), "may hold"),
        (SAME, Some((lengths, json!([1.0]))), "may hold"),
        (SAME, Some((lengths, json!([-1.0, 2.0]))), "length"),
        (SAME, Some(("/pieces/0/constraint", json!(1))), "no such affine"),
        (SAME, Some(("/energy/growth", json!(-2.5))), "too fast"),
        (SAME, Some(("/energy/growth", json!(1e300))), "no finite bound"),
        (SAME, Some(("/energy/terms/0", json!([0, 0, -1.0]))), "not be positive"),
        (SAME, Some(("/energy/terms/0", json!([2, 2, 1.0]))), "not be positive"),
        (SAME, Some(("/energy/terms/0", json!([0, 1, 1.0]))), "products of states"),
        (SAME, Some(("/energy/terms/0", json!([0, 9, 1.0]))), "products of states"),
        (SAME, Some(("/energy/weights/1/1", json!(-1))), "positive weight"),
        (SAME, Some(("/energy/weights/1/1", json!(4))), "too fast"),
        (SAME, Some(("/energy/weights/1", json!([]))), "positive weight"),
        // The bound on the states is now so wide that rounding could reach the unsafe set.
        (SAME, Some(("/energy/growth", json!(60.0))), "may hold"),
    ];
    table(LAG, proof, cases, safety);
}

#[test]
fn a_tail_needs_an_energy_that_falls() {
    let energy = json!({"terms": [[0, 0, 1.0]], "growth": -1.0, "weights": [[1, 1, 1], [2, 1, 1]]});
    let proof = json!({"energy": energy, "pieces": [{"constraint": 0, "lengths": vec![0.0625; 80]}]});
    // `x` tends to 1, and the energy bounds it by the root of 2.
    let cases: &[Case] = &[
        (("1.01", "0.9999"), None, "too early"),
        (SAME, Some(("/pieces/0/lengths", json!([0.0625]))), "too early"),
        (SAME, Some(("/energy/growth", json!(0.0))), "no finite bound"),
    ];
    table(&LAG.replace("analysis.horizon = 1", "").replace("0.8162", "1.01"), proof, cases, safety);
}

#[test]
fn an_input_may_switch_and_a_peak_may_lie_inside_a_step() {
    // `x` reaches the integral of `|sin|`, which is `3 + cos 6.25 = 3.99945`.
    let text = r#"
        variables = ["x", "v"]
        inputs = ["u"]
        locations.a = { flow = "x' = v & v' = -x + u", invariant = "-1 <= u <= 1" }
        initial.a = "x = 0 & v = 0"
        unsafe.a = "x >= 4.01"
        analysis.horizon = 6.25"#;
    let terms = json!([[0, 0, 1.0], [1, 1, 1.0], [3, 3, 1.0]]);
    let energy = json!({"terms": terms, "growth": 1.0, "weights": [[1, 1, 1, 1, 1], [1, 2, 1, 2, 1]]});
    let proof = |lengths| json!({"energy": energy, "pieces": [{"constraint": 0, "lengths": lengths}]});
    let long = || Some(("/pieces/0/lengths", json!([6.25])));
    let cases: &[Case] = &[(("4.01", "3.999"), None, "may hold"), (("4.01", "3.999"), long(), "may hold")];
    table(text, proof(vec![0.03125; 200]), cases, safety);
    // `x = sin t` is below 0.91 at each whole time.
    let free = text.replace("-1 <= u <= 1", "u = 0").replace("v = 0\"", "v = 1\"").replace("4.01", "1.5");
    table(&free, proof(vec![1.0; 7]), &[(("1.5", "0.999"), None, "may hold")], safety);
}

#[test]
fn the_error_of_a_step_covers_cancellation_and_truncation() {
    // The solution contracts, so it is no further from the polynomial than the integral of the residual.
    let rate = -Interval::ONE / Interval::point(3.0);
    let series = Series::new(&[vec![(0, rate)]], vec![1.0]);
    for (length, width) in [(0.5, 1e-13), (6.0, 1e-12), (36.0, 1e-7), (90.0, 1e9)] {
        let step = series.step(&[1.0], length, &Budget::unlimited()).unwrap();
        let found = Interval::point(step.end[0]) + step.error;
        assert!(found.encloses((rate * length).exp()) && found.width() < width, "{length}: {found:?}");
    }
}

#[test]
fn a_run_is_enclosed_with_an_energy() {
    let flow = |time: &str, value: &str| json!({"flow": {"time": time, "pins": [{"input": [1, value]}]}});
    let proof = json!({
        "place": ["a"], "start": ["1/2", "0"], "steps": [flow("1/3", "1"), flow("2/3", "1")],
        "integration": {"energy": lag_energy(), "longest": 0.25},
    });
    let text = LAG.replace("0.8162", "0.81606");
    let cases: &[Case] = &[
        (("0.81606", "0.81607"), None, "outside the unsafe set"),
        (("horizon = 1", "horizon = 0.99"), None, "invariant may fail after"),
        (("0 <= u <= 1", "0 <= u <= 1 & x <= 2"), None, "constant rates"),
        (SAME, Some(("/steps/0", flow("1/3", "1.1"))), "invariant may fail before"),
        (SAME, Some(("/steps/0", flow("1/3", "0.9"))), "outside the unsafe set"),
        (SAME, Some(("/steps/0", flow("-1/3", "1"))), "not positive"),
        (SAME, Some(("/steps/0/flow/pins/0/input/0", json!(0))), "not free"),
        (SAME, Some(("/steps/0", json!({"choose": []}))), "only flows"),
        (SAME, Some(("/integration/longest", json!(0.0))), "does not fit"),
        (SAME, Some(("/integration/energy/growth", json!(80.0))), "outside the unsafe set"),
    ];
    table(&text, proof.clone(), cases, run);
    let (model, run) = (parse_toml(&text).unwrap().model, serde_json::from_value::<Run>(proof).unwrap());
    let last = run.rows(&model, &Budget::unlimited()).unwrap().pop().unwrap().state;
    let value = 1.0 - 0.5 * (-1.0f64).exp();
    assert!(
        matches!(last[0], Reading::Within(lo, hi) if lo < value && value < hi && hi - lo < 1e-11),
        "{last:?}"
    );
}
