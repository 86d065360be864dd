//! Tables of small proofs, with no engine behind them, that each rule must accept or reject.

use serde_json::{Value, json};

use super::check;
use super::proof::TaylorProof;
use crate::testing::{model, mutate};
use crate::trusted::limits::Budget;

/// Each row has a change to the model's text, new values at JSON pointers into the proof, and the words
/// of the rejection. No words stand for acceptance.
type Case<'a> = ((&'a str, &'a str), Vec<(&'a str, Value)>, &'a str);

const SAME: (&str, &str) = ("", "");

/// The first row must be a model that has an unsafe run, for which no damage to the proof may help.
fn table(text: &str, rules: Value, cases: &[Case]) {
    let precision = json!({"degree": 4, "monomials": 50, "order": 6, "cutoff": 0.0, "generators": 8});
    let original = json!({"precision": precision, "places": [], "rules": rules});
    for ((old, new), changes, words) in [(SAME, vec![], "")].iter().chain(cases) {
        assert!(text.contains(old), "{old}");
        let mut proof = original.clone();
        for (pointer, value) in changes {
            let (parent, key) = pointer.rsplit_once('/').unwrap();
            match proof.pointer_mut(parent).unwrap_or_else(|| panic!("no {parent}")) {
                Value::Array(items) if key == "-" => items.push(value.clone()),
                Value::Array(items) => items[key.parse::<usize>().unwrap()] = value.clone(),
                object => object[key] = value.clone(),
            }
        }
        let proof = serde_json::from_value(proof).unwrap();
        match check(&model(&text.replace(old, new)), &proof, &Budget::unlimited()) {
            Ok(()) if words.is_empty() => {}
            Err(why) if !words.is_empty() && why.to_string().contains(words) => {}
            found => panic!("{new} {changes:?}: expected `{words}`, found {found:?}"),
        }
    }
    let (twin, mut random) = (model(&text.replace(cases[0].0.0, cases[0].0.1)), fastrand::Rng::with_seed(1));
    let mut readable = 0;
    for _ in 0..300 {
        let mut proof = original.clone();
        (0..random.u8(1..4)).for_each(|_| mutate(&mut proof, &mut random));
        let Ok(mutant) = serde_json::from_value::<TaylorProof>(proof.clone()) else { continue };
        assert!(check(&twin, &mutant, &Budget::unlimited()).is_err(), "{proof}");
        readable += 1;
    }
    assert!(readable > 50, "{readable}");
}

fn step(length: f64, tube: &[f64]) -> Value {
    json!({"length": length, "expanded": length, "degree": 4, "cutoff": 0.0, "tube": tube})
}

fn flow(of: [usize; 2], segments: Value) -> Value {
    json!({"flow": {"of": of, "pipe": {"segments": segments}}})
}

fn start() -> Value {
    json!({"start": []})
}

#[test]
fn a_flowpipe_is_followed_to_the_horizon_and_held_against_its_regions() {
    // x = 1 / (1/x0 + t), so the least x is 0.8.
    let text = r#"
        variables = ["x"]
        locations.a.flow = "x' = -x^2"
        initial.a = "1 <= x <= 1.125"
        unsafe.a = "x <= 0.79 | x >= 1.2"
        analysis.horizon = 0.25"#;
    let segment = json!({"step": step(0.125, &[0.01])});
    let segments = "/rules/1/flow/pipe/segments";
    let at = |rest: &str| &*format!("{segments}{rest}").leak();
    let regions =
        |regions| vec![("/template", json!([])), ("/places", json!([{"place": ["a"], "regions": regions}]))];
    let cases: &[Case] = &[
        (("0.79", "0.8"), vec![], "misses the unsafe set"),
        (("1.2\"", "1.125\""), vec![], "segment 0 in `a` misses the unsafe set"),
        (("-x^2", "x^2"), vec![], "misses the unsafe set"),
        (("1 <= x <= 1.125", "1 <= x"), vec![], "not validated"),
        (("-x^2", "-x^2 + 0/(x - 0.95)"), vec![], "not validated"),
        (("x <= 1.125", "x <= 1.125 | x = 2"), vec![], "no rule starts from them"),
        (SAME, vec![(segments, json!([segment, segment]))], "no rule takes up result 0 of rule 1"),
        (SAME, vec![("/rules", json!([]))], "no rule starts from them"),
        (SAME, vec![("/rules/-", start())], "no further piece"),
        (SAME, vec![("/rules/1/flow/of", json!([0, 1]))], "is not open"),
        (SAME, vec![(at("/0/step/tube"), json!([1e-30]))], "not validated"),
        (SAME, vec![(at("/0/step/tube"), json!([]))], "not validated"),
        (SAME, vec![(at("/0/step/length"), json!(0.0))], "not validated"),
        (SAME, vec![(at("/0/step/length"), json!(-0.125))], "not validated"),
        (SAME, vec![(at("/0/step/length"), json!(1e-320))], "not validated"),
        (SAME, vec![(at("/0/step/length"), json!(4.0))], "not validated"),
        (SAME, vec![(at("/0/step/expanded"), json!(0.5)), (at("/0/step/degree"), json!(99))], ""),
        (SAME, vec![(at("/0/step"), json!(null))], "has no step"),
        (SAME, vec![(at("/0/left"), json!([1, 1]))], "may go on"),
        (SAME, vec![(at("/2/left"), json!([]))], ""),
        (SAME, vec![(at("/-"), segment.clone())], "has ended"),
        (SAME, vec![(segments, json!([]))], "needs a segment"),
        (SAME, vec![("/precision/order", json!(0))], "too large"),
        (SAME, vec![("/precision/monomials", json!(1 << 30))], "too large"),
        (SAME, regions(json!([[["0.79", "1.125"], ["0", "0.25"]]])), ""),
        (SAME, regions(json!([[["0.79", "1.12499999999999999999"], [null, null]]])), "no region holds it"),
        (SAME, regions(json!([[[null, null], ["1e-400", null]]])), "no region holds it"),
        (SAME, regions(json!([[["0.81", null], [null, null]]])), "no region holds it"),
        (SAME, regions(json!([])), "no region holds it"),
        (SAME, regions(json!([[["5", "6"], [null, null]]])).split_off(1), "no template"),
        (SAME, regions(json!([[["0.79", "1.125"]]])), "does not fit the template"),
        (SAME, vec![("/template", json!([[0, 1, 2]]))], "no such variable"),
        (SAME, vec![("/places", json!([{"place": ["a"]}, {"place": ["a"]}]))], "twice"),
    ];
    table(text, json!([start(), flow([0, 0], json!([segment, segment, segment]))]), cases);
}

#[test]
fn sets_are_split_merged_and_closed_in_a_box() {
    let text = r#"
        variables = ["x"]
        locations.a.flow = "x' = -x"
        locations.b.flow = "x' = 1"
        initial.a = "0 <= x <= 1"
        unsafe."*" = "x >= 3""#;
    // A box keeps the facts of its set. Those of the initial piece do not last, so one step comes first.
    let rules = json!([
        start(),
        {"split": {"of": [0, 0], "parameter": 0}},
        {"merge": {"of": [[[1, 0], []], [[1, 1], [1]]], "axes": null}},
        flow([2, 0], json!([{"step": step(0.25, &[])}])),
        {"widen": {"of": [3, 0], "bounds": [[-1.0, 2.0], [0.0, null]]}},
        flow([4, 0], json!([{"step": step(0.25, &[])}])),
        {"inside": {"of": [5, 0], "widening": 4}},
    ]);
    let axes = |variables, normals| json!({"variables": variables, "normals": normals, "basis": [[0.5]]});
    let (hull, bounds) = ("/rules/2/merge/axes", "/rules/4/widen/bounds");
    let cases: &[Case] = &[
        (("x' = -x", "x' = x"), vec![], "not inside that box"),
        (("x >= 3", "x >= 1"), vec![], "misses the unsafe set"),
        (SAME, vec![("/rules/1/split/parameter", json!(1))], "no such parameter"),
        (SAME, vec![("/rules/2/merge/of", json!([[[1, 0], []]]))], "no rule takes up result 1 of rule 1"),
        (SAME, vec![("/rules/2/merge/of", json!([[[1, 0], []], [[1, 0], []]]))], "is not open"),
        (SAME, vec![("/rules/2/merge/of", json!([]))], "merges nothing"),
        (SAME, vec![(hull, axes(json!([0]), json!([[2.0]])))], ""),
        (SAME, vec![(hull, axes(json!([2]), json!([[2.0]])))], "do not fit"),
        (SAME, vec![(hull, axes(json!([0]), json!([[2.0, 1.0]])))], "do not fit"),
        (SAME, vec![(bounds, json!([[-1.0, 0.77], [0.0, null]]))], "does not hold the set"),
        (SAME, vec![(bounds, json!([[0.01, 2.0], [0.0, null]]))], "does not hold the set"),
        (SAME, vec![(bounds, json!([[-1.0, 2.0]]))], "does not hold the set"),
        (SAME, vec![(bounds, json!([[-1.0, 2.0], [0.0, 9.0]]))], "not inside that box"),
        (SAME, vec![("/rules/6/inside/widening", json!(2))], "not inside that box"),
        (
            SAME,
            vec![("/rules/5", json!({"inside": {"of": [4, 0], "widening": 4}}))],
            "not the result of a flow",
        ),
        (
            SAME,
            vec![("/rules/6", json!({"empty": {"of": [5, 0], "bisections": [1, 1]}}))],
            "may have a state",
        ),
        (
            ("unsafe.", "initial.b = 'x = 0'\nunsafe."),
            vec![("/rules/1", start()), ("/rules/2/merge/of", json!([[[0, 0], []], [[1, 0], []]]))],
            "different locations",
        ),
        (
            ("unsafe.", "initial.b = 'x = 0'\nunsafe."),
            vec![
                ("/rules/-", start()),
                ("/rules/-", flow([7, 0], json!([{"step": step(0.25, &[])}]))),
                ("/rules/-", json!({"inside": {"of": [8, 0], "widening": 4}})),
            ],
            "rule 9 applies",
        ),
    ];
    table(text, rules, cases);
}

const GUARDED: &str = r#"
    variables = ["x", "y"]
    locations.a = { flow = "x' = 1 & y' = 1", invariant = "x <= 1" }
    locations.b.urgent = true
    transitions = [{ from = "a", to = "b", guard = "x >= 1", reset = "y := y + 1" }]
    initial.a = "x = 0 & 0 <= y <= 1"
    unsafe.b = "y >= 3.01 | y <= 1.99""#;

const SEGMENTS: &str = "/rules/1/flow/pipe/segments";
const ENCLOSURE: &str = "/rules/1/flow/pipe/windows/0/1/0";

fn meeting(length: f64, cells: Value) -> Value {
    json!({"step": step(length, &[]), "guards": [[0, {"bisections": [], "cells": cells}]]})
}

/// One segment that meets the guard, and then the urgent location.
fn guarded(enclosure: Value) -> Value {
    let pipe = json!({"segments": [meeting(2.0, json!(["opens"]))], "windows": [[0, [enclosure]]]});
    json!([start(), {"flow": {"of": [0, 0], "pipe": pipe}}, flow([1, 1], json!([{}]))])
}

fn monotone(rising: bool) -> Value {
    json!({"surface": 0, "rising": rising, "bisections": []})
}

#[test]
fn every_cell_of_a_guard_is_enclosed_and_taken_through_the_jump() {
    let hulls = json!({"hulls": {"bisections": [], "size": 9, "axes": []}});
    let only = |segments| json!([start(), flow([0, 0], segments)]);
    let unwatched = only(json!([{"step": step(2.0, &[])}]));
    let limit = |jumps: usize| ("unsafe.b", &*format!("analysis.jumps = {jumps}\nunsafe.b").leak());
    let gap =
        json!([meeting(0.25, json!(["opens"])), {"step": step(0.25, &[])}, meeting(2.0, json!(["joins"]))]);
    let cases: &[Case] = &[
        (("3.01", "3"), vec![], "segment 0 in `b` misses the unsafe set"),
        (("1.99", "2"), vec![], "segment 0 in `b` misses the unsafe set"),
        (("y + 1", "y + 1.5"), vec![], "misses the unsafe set"),
        (("y := y + 1", "y' >= y + 1"), vec![], "misses the unsafe set"),
        (("y + 1", "1/(x - 1)"), vec![], "may be undefined"),
        (("}]", "}, { from = 'a', to = 'b' }]"), vec![], "other cells"),
        (("}]", "}, { from = 'a', to = 'a' }]"), vec![], ""),
        (("}]", "}, { from = 'a', to = 'a', reset = 'y := 9' }]"), vec![], "other cells"),
        (("x >= 1\"", "(x - 0.375)^2 >= 0.04\""), vec![(SEGMENTS, gap)], "skips a segment"),
        (SAME, vec![(SEGMENTS, json!([meeting(2.0, json!([{"empty": []}]))]))], "calls empty"),
        (SAME, vec![("/rules/1/flow/pipe/windows", json!([]))], "no enclosure"),
        (SAME, vec![(ENCLOSURE, json!("empty"))], "calls empty"),
        (SAME, vec![(ENCLOSURE, json!({"immediate": null}))], "time may pass"),
        (SAME, vec![("/rules/2", json!({"empty": {"of": [1, 1], "bisections": []}}))], "may have a state"),
        (SAME, vec![("/rules", unwatched.clone())], "other cells"),
        (limit(0), vec![("/rules", unwatched.clone()), ("/jumps", json!(0))], ""),
        (limit(1), vec![("/rules", unwatched.clone()), ("/jumps", json!(0))], "at most 0 jumps"),
        (limit(1), vec![("/rules", unwatched.clone()), ("/jumps", json!(1))], "other cells"),
        (SAME, vec![("/rules", unwatched), ("/jumps", json!(0))], "at most 0 jumps"),
    ];
    table(GUARDED, guarded(hulls), cases);
}

#[test]
fn a_crossing_needs_a_monotone_function_and_steps_that_add_up() {
    let crossing =
        json!({"monotone": monotone(true), "lead": 0.0, "approach": [], "steps": [step(1.0, &[])]});
    let at = |key: &str| &*format!("{ENCLOSURE}/crossing/{key}").leak();
    let lead = |time: f64| vec![(at("lead"), json!(time)), (at("approach"), json!([step(time, &[])]))];
    let cases: &[Case] = &[
        (("3.01", "3"), vec![], "misses the unsafe set"),
        (("1.99", "2"), vec![], "misses the unsafe set"),
        (SAME, lead(0.5), ""),
        (SAME, lead(1.5), "does not come before"),
        (SAME, lead(-0.5), "does not come before"),
        (SAME, vec![(at("lead"), json!(0.5))], "do not add up"),
        (SAME, vec![(at("steps"), json!([step(0.5, &[])]))], "do not add up"),
        (SAME, vec![(at("steps"), json!([step(0.5, &[]), step(0.5, &[])]))], ""),
        (SAME, vec![(at("steps"), json!([step(1.0, &[1.0])]))], "not validated"),
        (SAME, vec![(at("monotone/rising"), json!(false))], "may not be monotone"),
        (SAME, vec![(at("monotone/surface"), json!(9))], "no such function"),
    ];
    table(GUARDED, guarded(json!({"crossing": crossing})), cases);
}

#[test]
fn a_guard_is_taken_at_once_only_if_the_flow_leaves_it_for_good() {
    let text = GUARDED.replace("x = 0 & 0 <= y <= 1", "x = 1 & 1 <= y <= 2");
    let late = json!([{"step": step(0.5, &[])}, meeting(2.0, json!(["opens"]))]);
    let cases: &[Case] = &[
        (("x = 1 &", "0.5 <= x <= 1 &"), vec![], "time may pass"),
        (("3.01", "3"), vec![], "misses the unsafe set"),
        (("x' = 1 &", "x' = -1 &"), vec![], "may not be monotone"),
        (("x' = 1 &", "x' = 3 - 2y &"), vec![], "may not be monotone"),
        (("x = 1 &", "x = 0 &"), vec![(SEGMENTS, late)], "time may pass"),
        (SAME, vec![(ENCLOSURE, json!({"immediate": monotone(false)}))], "may not be monotone"),
    ];
    table(&text, guarded(json!({"immediate": monotone(true)})), cases);
}

#[test]
fn only_a_true_sum_of_constraints_bounds_a_polytope() {
    let text = r#"
        variables = ["x", "y"]
        locations.a.urgent = true
        initial.a = "x + y <= 1 & x - y <= 1 & y - x <= 1 & x + y >= -1"
        unsafe.a = "x >= 1.01""#;
    let sum = |weights: Value| vec![("/rules/0/start", json!([[weights]]))];
    let cases: &[Case] = &[
        (("1.01", "1"), vec![], "misses the unsafe set"),
        (SAME, vec![("/rules/0/start", json!([]))], "misses the unsafe set"),
        (SAME, sum(json!([[0, "3"], [1, "3"]])), ""),
        // With negative weights it would say x <= -1.
        (SAME, sum(json!([[2, "-1"], [3, "-1"]])), "misses the unsafe set"),
        (SAME, sum(json!([[0, "1"], [1, "1"], [9, "1"]])), "misses the unsafe set"),
    ];
    table(text, json!([{"start": [[[[0, "1"], [1, "1"]]]]}, flow([0, 0], json!([{}]))]), cases);
}

#[test]
fn a_run_that_turns_back_to_a_border_is_neither_immediate_nor_monotone() {
    // x = 1 - 4t + t^2/2 is back at 1 at time 8, where y is 9.
    let text = r#"
        variables = ["x", "y"]
        locations.a = { flow = "x' = y - 5 & y' = 1", invariant = "x <= 1" }
        locations.b.urgent = true
        transitions = [{ from = "a", to = "b", guard = "x >= 1 & y >= 8.5" }]
        initial.a = "x = 1 & y = 1"
        unsafe.b = "y <= 8.4""#;
    let mut rules = guarded(json!({"hulls": {"bisections": [], "size": 9, "axes": []}}));
    rules[1]["flow"]["pipe"]["segments"] = json!([{"step": step(7.0, &[])}, meeting(2.0, json!(["opens"]))]);
    let crossing = |rising| {
        let crossing = json!({"monotone": monotone(rising), "lead": 0.0, "approach": [], "steps": []});
        vec![(SEGMENTS, json!([meeting(9.0, json!(["opens"]))])), (ENCLOSURE, json!({"crossing": crossing}))]
    };
    let cases: &[Case] = &[
        (("8.4", "9"), vec![], "misses the unsafe set"),
        (SAME, vec![(ENCLOSURE, json!({"immediate": monotone(true)}))], "time may pass"),
        (SAME, crossing(true), "may not be monotone"),
        (SAME, crossing(false), "may not be monotone"),
    ];
    table(text, rules, cases);
}

#[test]
fn a_thick_guard_is_crossed_at_every_level() {
    let text = GUARDED.replace("x >= 1", "x >= 0.5").replace("1.99", "1.49");
    let crossing =
        json!({"monotone": monotone(true), "lead": 0.0, "approach": [], "steps": [step(1.0, &[])]});
    let cases: &[Case] = &[
        (("1.49", "1.5"), vec![], "misses the unsafe set"),
        (("3.01", "3"), vec![], "misses the unsafe set"),
    ];
    table(&text, guarded(json!({"crossing": crossing})), cases);
}

#[test]
fn under_a_jump_limit_a_box_stands_only_for_runs_with_as_many_jumps() {
    let text = r#"
        variables = ["x"]
        locations.a.urgent = true
        locations.b.flow = "x' = 0"
        transitions = [{ from = "a", to = "b" }]
        analysis.jumps = 1
        initial.a = "x = 0"
        unsafe.b = "x >= 1""#;
    let dwell = |of| flow(of, json!([{"step": step(1.0, &[])}]));
    let inside = |of: usize| json!({"inside": {"of": [of, 0], "widening": 3}});
    let mut rules = guarded(json!({"immediate": null}));
    rules[2] = dwell([1, 1]);
    let widen = json!({"widen": {"of": [2, 0], "bounds": [[-0.5, 0.5], [0.0, null]]}});
    rules.as_array_mut().unwrap().extend([widen, dwell([3, 0]), inside(4)]);
    let early = ("unsafe.b", "initial.b = 'x = 0'\nunsafe.b");
    let more = vec![("/rules/-", start()), ("/rules/-", dwell([6, 0])), ("/rules/-", inside(7))];
    let cases: &[Case] = &[
        (("x >= 1", "x >= 0"), vec![], "misses the unsafe set"),
        (early, more.clone(), ""),
        (early, [more, vec![("/jumps", json!(1))]].concat(), "not inside that box"),
    ];
    table(text, rules, cases);
}

#[test]
fn a_first_order_step_keeps_its_lines_inside_the_tube() {
    // One solution is x = t^2/4, which reaches 0.0156. The upper line has the slope sqrt(0.09).
    let text = r#"
        variables = ["x"]
        locations.a.flow = "x' = sqrt(x)"
        initial.a = "x = 0"
        unsafe.a = "x >= 0.08 | x <= -0.01"
        analysis.horizon = 0.24"#;
    let segment = json!({"first_order": {"length": 0.25, "tube": [0.09]}});
    let at = |key: &str| &*format!("/rules/1/flow/pipe/segments/0/first_order/{key}").leak();
    let input = "inputs = ['u']\nlocations.a.flow = \"x' = sqrt(x) + u\"";
    let cases: &[Case] = &[
        (("0.08", "0.014"), vec![], "misses the unsafe set"),
        (("sqrt(x)", "-sqrt(x + 0.01)"), vec![], "misses the unsafe set"),
        (("sqrt(x)", "sqrt(-x)"), vec![], ""),
        (("sqrt(x)", "1/sqrt(x)"), vec![], "not validated"),
        (("sqrt(x)", "log(x)"), vec![], "not validated"),
        (("sqrt(x)", "sqrt(x - 1)"), vec![], "not validated"),
        (("sqrt(x)", "sqrt(x) + 1"), vec![], "not validated"),
        (("x = 0", "x >= 0"), vec![], "not validated"),
        (("locations.a.flow = \"x' = sqrt(x)\"", input), vec![], "misses the unsafe set"),
        // The line would just reach the border of the tube.
        (SAME, vec![(at("tube"), json!([0.0625]))], "not validated"),
        (SAME, vec![(at("tube"), json!([0.0626]))], ""),
        (SAME, vec![(at("tube"), json!([0.0]))], "not validated"),
        (SAME, vec![(at("tube"), json!([-0.09]))], "not validated"),
        (SAME, vec![(at("tube"), json!([]))], "not validated"),
        (SAME, vec![(at("length"), json!(0.0))], "not validated"),
        (SAME, vec![(at("length"), json!(-0.25))], "not validated"),
        (SAME, vec![(at("length"), json!(0.125))], "no rule takes up"),
    ];
    table(text, json!([start(), flow([0, 0], json!([segment]))]), cases);
}

#[test]
fn a_first_order_step_moves_on_where_a_power_is_undefined() {
    // `y` stays at zero, so `x` is the time.
    let text = r#"
        variables = ["x", "y"]
        locations.a.flow = "x' = 1 + y^1.2 & y' = -sqrt(y)"
        initial.a = "x = 0 & y = 0"
        unsafe.a = "x >= 0.5"
        analysis.horizon = 0.24"#;
    let segment = json!({"first_order": {"length": 0.25, "tube": [0.0, 0.09]}});
    let cases: &[Case] = &[(("0.5", "0.2"), vec![], "misses the unsafe set")];
    table(text, json!([start(), flow([0, 0], json!([segment]))]), cases);
}

#[test]
fn an_implicit_equation_counts_only_with_one_smooth_solution() {
    // At first y = 1, with the rate -1/4, so x is above 1.937 at the horizon.
    let text = r#"
        variables = ["x"]
        inputs = ["y"]
        locations.a = { flow = "x' = -y", invariant = "y^3 + y = x & -3 <= y <= 3" }
        initial.a = "x = 2"
        unsafe.a = "y <= 0.9 | y >= 1.1 | x <= 1.93"
        analysis.horizon = 0.0625"#;
    let equation = |new| ("y^3 + y = x", new);
    // Without the equation `y` is a noise, and the Jacobian reads nothing.
    let as_noise = || vec![("/rules/1/flow/pipe/segments/0/step/tube", json!([]))];
    let cases: &[Case] = &[
        (("0.9", "0.99"), vec![], "misses the unsafe set"),
        (("1.93", "1.94"), vec![], "misses the unsafe set"),
        (("1.1", "1"), vec![], "misses the unsafe set"),
        (equation("x = y^3 + y"), vec![], ""),
        (equation("y^2 + 1 = x"), vec![], "not validated"),
        (equation("y^2 + 1 = x"), as_noise(), "misses the unsafe set"),
        (equation("y + 1/y = x"), vec![], "not validated"),
        (equation("y^3 + y <= x"), vec![], "not validated"),
        (equation("y^3 + y <= x"), as_noise(), "misses the unsafe set"),
        // Its slope is positive on both sides of the pole, but each side has a solution.
        (equation("3y - 1/y = x"), vec![], "not validated"),
        (("x' = -y", "x' <= -y"), vec![], "not validated"),
    ];
    table(text, json!([start(), flow([0, 0], json!([{"step": step(0.064, &[0.01])}]))]), cases);
}
