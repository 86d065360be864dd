//! Tables of small proofs, written by hand, that each rule must accept or reject.

use serde_json::{Value, json};

use super::reading::Reader;
use super::segments::Flowpipe;
use super::step::Step;
use super::*;
use crate::testing::model;
use crate::trusted::enclosure::Interval;

/// Checks `proof` after each JSON pointer in `changes` has got its new value.
fn verdict(text: &str, proof: &Value, changes: &[(&str, Value)]) -> Result<(), String> {
    let mut proof = proof.clone();
    for (pointer, value) in changes {
        *proof.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer}")) = value.clone();
    }
    let proof = serde_json::from_value(proof).unwrap();
    check(&model(text), &proof, &Budget::unlimited()).map_err(|why| why.to_string())
}

/// Each row has a change to the model's text, changes to the proof, and the words of the rejection.
type Case<'a> = ((&'a str, &'a str), Vec<(&'a str, Value)>, Option<&'a str>);

fn table(text: &str, proof: &Value, cases: &[Case]) {
    for ((old, new), changes, expected) in cases {
        assert!(text.contains(old), "{old}");
        match (verdict(&text.replace(old, new), proof, changes), expected) {
            (Ok(()), None) => {}
            (Err(why), Some(words)) if why.contains(words) => {}
            (found, _) => panic!("{new} {changes:?}: expected {expected:?}, found {found:?}"),
        }
    }
}

const SAME: (&str, &str) = ("", "");

fn into(node: usize) -> Value {
    json!([{"from": 0, "into": node, "by": []}])
}

fn flow(step: f64, segments: usize) -> Value {
    json!({"pipe": {"step": step, "segments": segments, "cuts": [], "lasting": [], "barriers": []}})
}

#[test]
fn a_decay_is_covered_by_a_pipe_that_ends_in_itself() {
    let text = r#"
        variables = ["x"]
        inputs = ["u"]
        locations.a = { flow = "x' = -x + u", invariant = "-0.5 <= u <= 0.5" }
        initial.a = "0 <= x <= 1"
        unsafe.a = "x >= 1.25"
    "#;
    let proof = json!({
        "variables": [0, 1], "directions": [[[0, 1.0]], [[1, 1.0]]], "places": [["a"]], "starts": [into(0)],
        "nodes": [
            {"place": 0, "bands": [[0, 0.0, 1.0]], "kind": "arrival", "exits": {"onward": {"exit": into(1)}}},
            {"place": 0, "bands": [[0, -1.0, 1.0]], "kind": flow(0.125, 8), "exits": {"onward": {"exit": into(1)}}},
        ],
    });
    let pipe = "/nodes/1/kind/pipe";
    let (step, lasting, barriers) =
        (&format!("{pipe}/step"), &format!("{pipe}/lasting"), &format!("{pipe}/barriers"));
    let split = |above| json!({"split": [0, 0.5, [{"exit": into(1)}, {"exit": above}]]});
    let cases: &[Case] = &[
        (SAME, vec![], None),
        (("x >= 1.25", "x >= 1"), vec![], Some("has no unsafe state")),
        (("u <= 0.5", "u <= 1.3"), vec![], Some("node 1")),
        (("-0.5 <= u <= 0.5", "u >= 0"), vec![], Some("node 1")),
        (("-x + u", "x + u"), vec![], Some("node 1")),
        (("-x + u", "-x * x + u"), vec![], Some("has no unsafe state")),
        (("x <= 1\"", "x <= 1.01\""), vec![], Some("holds the starts")),
        (SAME, vec![("/starts", json!([]))], Some("holds the starts")),
        (SAME, vec![("/starts/0", into(1))], Some("wrong kind or location")),
        (
            SAME,
            vec![("/variables", json!([0])), ("/directions", json!([[[0, 1.0]]]))],
            Some("has no unsafe state"),
        ),
        (SAME, vec![("/nodes/1/bands/0/1", json!(0.0))], Some("goes on in a pipe")),
        (SAME, vec![("/nodes/1/bands/0/2", json!(0.9))], Some("node 0")),
        (SAME, vec![("/nodes/1/exits/onward/exit", into(0))], Some("wrong kind or location")),
        (SAME, vec![("/nodes/1/exits/onward/exit", json!([]))], Some("not accounted for")),
        (SAME, vec![("/nodes/1/exits/onward/exit/0/into", json!(null))], Some("no such state")),
        (SAME, vec![("/nodes/0/exits/onward", split(into(1)))], None),
        (SAME, vec![("/nodes/0/exits/onward", split(json!([])))], Some("not accounted for")),
        (SAME, vec![(step, json!(0.0))], Some("no time passes")),
        (SAME, vec![(step, json!(1e300))], Some("out of scale")),
        (SAME, vec![(lasting, json!([0, 1]))], None),
        (("u <= 0.5", "u <= 1.01"), vec![(lasting, json!([0]))], Some("said to last")),
        (SAME, vec![(lasting, json!([2]))], Some("no such side")),
        // Rows 2 and 3 are `x = 1` and `-x + u >= 0`.
        (SAME, vec![(barriers, json!([[0, [[2, 1.0], [3, 1.0]]]]))], None),
        (("u <= 0.5", "u <= 1"), vec![(barriers, json!([[0, [[2, 1.0], [3, 1.0]]]]))], Some("barrier")),
        (SAME, vec![(barriers, json!([[0, [[2, 1.0], [9, 1.0]]]]))], Some("barrier")),
        (SAME, vec![("/nodes/1/bands/0/0", json!(7))], Some("not there")),
        (SAME, vec![("/variables", json!([1, 0]))], Some("not in order")),
    ];
    table(text, &proof, cases);
}

#[test]
fn jumps_land_in_arrivals_and_borders_are_exact() {
    let text = r#"
        variables = ["x"]
        locations.a = { flow = "x' = 1", invariant = "x <= 1" }
        locations.b = { flow = "x' = -1", invariant = "x >= 2" }
        transitions = [{ from = "a", to = "b", guard = "x >= 1", reset = "x := x + 1" }]
        initial.a = "x = 0"
        unsafe.a = "x > 1"
    "#;
    let strict = json!([{"from": 0, "into": null, "by": [[0, 0, [[0, 1.0], [1, 1.0]]]]}]);
    let border = json!([{"from": 0, "into": 2, "by": [[0, 0, [[0, 1.0]]], [1, 0, [[1, 1.0]]]]}]);
    let proof = json!({
        "variables": [0], "directions": [[[0, 1.0]]], "places": [["a"], ["b"]], "starts": [into(0)],
        "nodes": [
            {"place": 0, "bands": [[0, 0.0, 0.0]], "kind": "arrival", "exits": {"onward": {"exit": into(1)}}},
            {"place": 0, "bands": [[0, 0.0, 0.0]], "kind": flow(0.75, 3), "exits": {"unsafe": [strict], "jumps": [border]}},
            // It lies on a border that the flow leaves, so it needs no pipe.
            {"place": 1, "bands": [[0, 2.0, 2.0]], "kind": "arrival"},
        ],
    });
    let cases: &[Case] = &[
        (SAME, vec![], None),
        (("x > 1", "x >= 1"), vec![], Some("has no unsafe state")),
        (("x + 1", "x + 1.000001"), vec![], Some("may pass side 0 of node 2")),
        (("x := x + 1", "x' >= x + 1"), vec![], Some("may pass side 0 of node 2")),
        (("x' = -1", "x' = 1"), vec![], Some("node 2 in b goes on")),
        (("x' = -1", "-1 <= x' <= 0"), vec![], Some("node 2 in b goes on")),
        (("x >= 2", "x >= 1.9"), vec![], Some("node 2 in b goes on")),
        (("}]", r#"}, { from = "a", to = "a" }]"#), vec![], Some("jumps into")),
        (SAME, vec![("/nodes/1/kind/pipe/segments", json!(2))], Some("node 1 in a goes on")),
        (SAME, vec![("/nodes/1/exits/jumps/0/0/into", json!(0))], Some("wrong kind or location")),
        (SAME, vec![("/nodes/1/exits/jumps/0/0/from", json!(2))], Some("not accounted for")),
        (SAME, vec![("/nodes/1/exits/unsafe/0/0/by/0/2/1/1", json!(-1.0))], Some("has no unsafe state")),
        (SAME, vec![("/nodes/1/kind/pipe/cuts", json!([[1, 0]]))], None),
        (SAME, vec![("/nodes/1/kind/pipe/cuts", json!([[1, 1]]))], Some("no such row")),
        (SAME, vec![("/nodes/0/kind", json!("region"))], Some("wrong kind or location")),
    ];
    table(text, &proof, cases);
}

#[test]
fn a_fence_must_hold_all_that_happens() {
    let text = r#"
        variables = ["x"]
        locations.a.flow = "x' = x"
        initial.a = "x = 5"
        unsafe.a = "-1 <= x <= 1"
    "#;
    let face = |at: f64| json!({"place": 0, "bands": [[0, at, at]], "kind": "arrival", "exits": {"onward": {"exit": []}}});
    let proof = json!({
        "variables": [0], "directions": [[[0, 1.0]]], "places": [["a"]],
        "fences": [{"place": 0, "limits": [[0, -2.0, 2.0]]}],
        "starts": [[], into(0), into(1)], "nodes": [face(-2.0), face(2.0)],
    });
    let cases: &[Case] = &[
        (SAME, vec![], None),
        (("x' = x", "x' = -x"), vec![], Some("goes on in a pipe")),
        (("-1 <= x <= 1", "4 <= x <= 6"), vec![], Some("outside the fence")),
        (
            ("initial.a", "transitions = [{ from = \"a\", to = \"a\", guard = \"x >= 3\" }]\ninitial.a"),
            vec![],
            Some("outside the fence"),
        ),
        (SAME, vec![("/starts/2", json!([]))], Some("holds the starts")),
    ];
    table(text, &proof, cases);
}

/// The boxes of the segments of the first location, from a point.
fn boxes(text: &str, start: &[f64], step: f64, count: usize) -> Vec<Vec<Interval>> {
    let model = model(text);
    let compiled = Reader::new(&model, &Vec::from_iter(0..model.dimension())).compiled(&[0], &[]);
    let mut bounds = compiled.bounds.clone();
    start.iter().zip(&mut bounds).for_each(|(value, range)| *range = Interval::point(*value));
    let step = Rc::new(Step::new(&compiled.dynamics, step, &Budget::unlimited()).unwrap());
    let mut flowpipe = Flowpipe::new(step, &bounds, Vec::new());
    (0..count).map(|_| flowpipe.advance().unwrap().bounds).collect()
}

#[test]
fn segments_hold_closed_forms_and_do_not_wrap() {
    type Solution = fn(f64) -> [f64; 2];
    let cases: [(&str, [f64; 2], f64, Solution); 4] = [
        ("x' = y & y' = -x", [0.0, 1.0], 0.5, |t| [t.sin(), t.cos()]),
        ("x' = y & y' = 2", [0.0, 0.0], 0.25, |t| [t * t, 2.0 * t]),
        ("x' = -1000x + 1000 & y' = -y", [0.0, 1.0], 0.125, |t| [1.0 - (-1000.0 * t).exp(), (-t).exp()]),
        ("x' = 3 & y' = 0", [1.0, 7.0], 0.1, |t| [1.0 + 3.0 * t, 7.0]),
    ];
    for (flow, start, step, solution) in cases {
        let text = format!("variables = [\"x\", \"y\"]\nlocations.a.flow = \"{flow}\"\ninitial.a = \"true\"");
        for (index, bounds) in boxes(&text, &start, step, 2000).iter().enumerate() {
            let points: Vec<_> =
                (0..=32).map(|part| solution((index as f64 + f64::from(part) / 32.0) * step)).collect();
            for axis in 0..2 {
                let (lo, hi) = points
                    .iter()
                    .fold((f64::MAX, f64::MIN), |(lo, hi), p| (p[axis].min(lo), p[axis].max(hi)));
                assert!(bounds[axis].lo <= lo && hi <= bounds[axis].hi, "{flow}, segment {index}");
                assert!(
                    index == 0 || bounds[axis].hi - bounds[axis].lo < hi - lo + 0.15,
                    "{flow}, segment {index}"
                );
            }
        }
    }
}

#[test]
fn inputs_may_switch_within_a_step() {
    let text = r#"
        variables = ["x", "y"]
        inputs = ["u"]
        locations.a = { flow = "x' = y & y' = -x + u", invariant = "-1 <= u <= 1" }
        initial.a = "true"
    "#;
    // The greatest x at time t is the integral of |sin| up to t.
    let most = |t: f64| 2.0 * (t / std::f64::consts::PI).floor() + 1.0 - (t % std::f64::consts::PI).cos();
    for (step, slack) in [(2.0, 4.0), (0.03125, 1.05)] {
        for (index, bounds) in boxes(text, &[0.0, 0.0], step, 200).iter().enumerate() {
            let most = most((index + 1) as f64 * step);
            assert!(
                most <= bounds[0].hi && bounds[0].hi <= slack * most + 0.05,
                "step {step}, segment {index}"
            );
        }
    }
}
