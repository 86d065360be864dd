use super::check;
use super::proof::{Reading, Run};
use crate::formats::parse_toml;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// A model, a run of it, and changes to either with the words of their rejection.
struct Case<'a> {
    model: &'a str,
    run: &'a str,
    broken: &'a [(&'a str, &'a str, &'a str)],
}

fn read(model: &str, run: &str) -> (Model, Run) {
    (parse_toml(model).unwrap().model, serde_json::from_str(run).unwrap())
}

impl Case<'_> {
    /// Gives the time and the state at the end of the accepted run.
    fn test(&self) -> (Reading, Vec<Reading>) {
        for (from, to, words) in self.broken {
            assert!(self.model.contains(from) || self.run.contains(from), "{from}");
            let (model, run) = read(&self.model.replacen(from, to, 1), &self.run.replacen(from, to, 1));
            let rejection = check(&model, &run, &Budget::unlimited()).expect_err(to).to_string();
            assert!(rejection.contains(words), "{to}: {rejection}");
        }
        let (model, run) = read(self.model, self.run);
        let last = run.rows(&model, &Budget::unlimited()).unwrap().pop().unwrap();
        (last.time, last.state)
    }
}

fn exact(text: &str) -> Reading {
    Reading::Exact(text.parse().unwrap())
}

#[track_caller]
fn assert_encloses(reading: &Reading, value: f64, width: f64) {
    let slack = 4.0 * f64::EPSILON * value.abs();
    let is_right = matches!(*reading, Reading::Within(lo, hi) if lo - slack <= value && value <= hi + slack && hi - lo < width);
    assert!(is_right, "{reading:?} for {value}");
}

#[test]
fn constant_rate_runs_are_checked_exactly() {
    let (time, state) = Case {
        model: r#"
            variables = ["x", "y"]
            inputs = ["u"]
            locations.a = { flow = "1 <= x' <= 2 & y' = 0", invariant = "x <= 1 & 0 <= u <= 1" }
            locations.b = { flow = "x' = 0 & y' = 1", invariant = "y <= 5" }
            transitions = [{ from = "a", to = "b", guard = "x >= 1 & u = 1", reset = "x <= y' <= x + 1" }]
            initial.a = "x = 0 & y = 0"
            unsafe.b = "y >= 2.1"
            analysis = { horizon = 0.6, jumps = 1 }"#,
        run: r#"{"place": ["a"], "start": ["0", "0", "1/2"], "steps": [
            {"dwell": {"time": "1/2", "rates": ["2", "0", "0"]}}, {"choose": [[2, "1"]]},
            {"jump": {"edges": [{"component": 0, "transition": 0, "disjunct": 0}], "pins": [{"primed": [1, "2"]}]}},
            {"dwell": {"time": "1/10", "rates": ["0", "1", "0"]}}]}"#,
        broken: &[
            ("x = 0 & y = 0", "x > 0 & y = 0", "initial set"),
            (r#""0", "1/2"]"#, r#""0", "2"]"#, "outside the invariant"),
            (r#""0", "1/2"]"#, r#""0"]"#, "one number for each"),
            (r#"["a"]"#, r#"["b"]"#, "initial set"),
            ("x' <= 2", "x' < 2", "rates"),
            ("x <= 1 &", "x < 1 &", "invariant may fail"),
            (r#""time": "1/2""#, r#""time": "-1/2""#, "not positive"),
            (r#"[[2, "1"]]"#, r#"[[1, "1"]]"#, "not free"),
            ("x >= 1 &", "x > 1 &", "guard"),
            ("y' <= x + 1", "y' < x + 1", "reset"),
            (r#"[1, "2"]}"#, r#"[1, "2"]}, {"primed": [0, "0"]}"#, "reset"),
            (r#"[1, "2"]}"#, r#"[9, "2"]}"#, "pin"),
            (r#""transition": 0"#, r#""transition": 1"#, "no such jump"),
            ("y <= 5", "y >= 2.05", "step 3"),
            (r#"flow = "x' = 0 & y' = 1""#, "urgent = true", "urgent"),
            ("y >= 2.1", "y > 2.1", "unsafe"),
            ("horizon = 0.6", "horizon = 0.59", "step 4"),
            ("jumps = 1", "jumps = 0", "limit on jumps"),
        ],
    }
    .test();
    assert_eq!((time, &state[1]), (exact("3/5"), &exact("21/10")));
}

#[test]
fn a_straight_line_has_to_meet_a_flow_that_reads_the_state_all_along() {
    Case {
        model: r#"
            variables = ["x"]
            locations.a = { flow = "0 <= x' <= 3 - x", invariant = "x >= 0" }
            initial.a = "x = 0"
            unsafe.a = "x >= 2""#,
        run: r#"{"place": ["a"], "start": ["0"], "steps": [{"dwell": {"time": "2", "rates": ["1"]}}]}"#,
        broken: &[
            ("3 - x", "2.9 - x", "rates"),
            ("3 - x", "x", "rates"),
            ("x >= 0", "(x - 1)^2 >= 0.5", "affine"),
        ],
    }
    .test();
}

#[test]
fn a_crossing_at_an_irrational_time_lands_exactly_on_the_border() {
    let (time, state) = Case {
        model: r#"
            variables = ["x", "y"]
            locations.a = { flow = "x' = y & y' = -x", invariant = "x <= 0.6" }
            locations.b = { flow = "x' = 2y & y' = -2x", invariant = "x >= 0.6 & y <= 7" }
            transitions = [{ from = "a", to = "b", guard = "x = 0.6" }]
            initial.a = "x = 0 & y = 1"
            unsafe.b = "x = 0.6 & y <= -0.79""#,
        run: r#"{"place": ["a"], "start": ["0", "1"], "steps": [
            {"flow": {"time": "0.6435011", "border": {"invariant": {"component": 0, "location": 0, "constraint": 0}}}},
            {"jump": {"edges": [{"component": 0, "transition": 0, "disjunct": 0}]}},
            {"flow": {"time": "0.9272952", "border": {"unsafe": {"set": 0, "constraint": 0}}}}]}"#,
        broken: &[
            ("x <= 0.6", "x < 0.6", "cross the border"),
            ("0.6435011", "0.6435012", "step 1"),
            // The circle is back inside the invariant by then.
            ("0.6435011", "6.9266864", "step 1"),
            (r#"guard = "x = 0.6"#, r#"guard = "x = 0.60000000000000000001"#, "guard"),
            ("x' = 2y & y' = -2x", "x' = -2y & y' = 2x", "step 3"),
            ("y <= 7", "x <= 0.9999999", "step 3"),
            (r#""set": 0"#, r#""set": 1"#, "no such border"),
            ("y <= -0.79", "y <= -0.8000000001", "unsafe"),
        ],
    }
    .test();
    assert_encloses(&time, std::f64::consts::FRAC_PI_2, 1e-12);
    assert_eq!(state[0], exact("3/5"));
    assert_encloses(&state[1], -0.8, 1e-12);
}

#[test]
fn a_start_may_be_the_root_of_an_equation() {
    let (_, state) = Case {
        model: r#"
            variables = ["x", "w"]
            locations.a = { flow = "x' = w & w' = 0", invariant = "w <= 1.5" }
            initial.a = "w^2 = 2 & x = 0 & w > 0"
            unsafe.a = "x >= 1.41421356237""#,
        run: r#"{"place": ["a"], "start": ["0", "1.4142136"], "roots": [
            {"variable": 1, "radius": "1e-7", "equation": {"initial": {"set": 0, "constraint": 0}}, "weights": ["0.3535534"]}],
            "steps": [{"flow": {"time": "1"}}]}"#,
        broken: &[
            // The root is 3.8e-8 away.
            ("1e-7", "3e-8", "not shown to have a solution"),
            ("1e-7", "0", "not shown to have a solution"),
            ("1e-7", "-1", "not shown to have a solution"),
            ("1e-7", "1e400", "not shown to have a solution"),
            ("0.3535534", "0", "not shown to have a solution"),
            ("0.3535534", "-0.3535534", "not shown to have a solution"),
            ("w^2 = 2", "w^2 = -2", "not shown to have a solution"),
            // Nearly zero, a change of sign at a pole, and a root outside the domain.
            ("w^2 = 2", "(w^2 - 2)^2 = -1e-30", "not shown to have a solution"),
            ("w^2 = 2", "1e-20/(w^2 - 2) = 0", "not shown to have a solution"),
            ("w^2 = 2", "w^2 + 1e-30*log(w - 1.41421358) = 2", "not shown to have a solution"),
            (r#""constraint": 0"#, r#""constraint": 1"#, "not shown to have a solution"),
            (r#""variable": 1"#, r#""variable": 0"#, "not shown to have a solution"),
            (r#""variable": 1"#, r#""variable": 2"#, "no square system"),
            (r#""set": 0"#, r#""set": 1"#, "no square system"),
            (r#"["0.3535534"]"#, r#"["0.3535534", "0"]"#, "no square system"),
            // These hold at the centre of the box, or nearly hold at the root.
            ("w^2 = 2", "w^2 > 2", "outside the initial set"),
            ("w > 0", "w >= 1.4142136", "outside the initial set"),
            ("w > 0", "w^2 = 2.00000000000000000001", "outside the initial set"),
            ("w <= 1.5", "w >= 1.4142136", "outside the invariant"),
            ("x >= 1.41421356237", "x >= 1.41421356238", "unsafe"),
        ],
    }
    .test();
    assert_encloses(&state[0], 2f64.sqrt(), 1e-13);
}

#[test]
fn a_start_may_be_the_root_of_a_system() {
    // The Jacobian at the golden ratio p is [[2p, 2/p], [1/p, p]].
    let (_, state) = Case {
        model: r#"
            variables = ["x", "y"]
            locations.a = { flow = "x' = 0 & y' = 0", invariant = "x*y = 1" }
            initial.a = "x^2 + y^2 = 3"
            unsafe.a = "x >= 1.618""#,
        run: r#"{"place": ["a"], "start": ["1.618034", "0.618034"], "roots": [
            {"variable": 0, "radius": "1e-6", "equation": {"initial": {"set": 0, "constraint": 0}},
             "weights": ["0.3618", "-0.2764"]},
            {"variable": 1, "radius": "1e-6", "equation": {"invariant": {"component": 0, "location": 0, "constraint": 0}},
             "weights": ["-0.1382", "0.7236"]}], "steps": []}"#,
        broken: &[
            ("x*y = 1", "x*y = 1.6", "not shown to have a solution"),
            (r#""variable": 1"#, r#""variable": 0"#, "no square system"),
            // Singular weights would solve only a combination of the equations.
            (r#"["-0.1382", "0.7236"]"#, r#"["0.3618", "-0.2764"]"#, "not shown to have a solution"),
            (r#"["-0.1382", "0.7236"]"#, r#"["0", "0"]"#, "not shown to have a solution"),
            (
                r#""invariant": {"component": 0, "location": 0,"#,
                r#""initial": {"set": 0,"#,
                "not shown to have a solution",
            ),
            ("y^2 = 3", "y^2 = 3 & x - y = 1.00000000000000000001", "outside the initial set"),
        ],
    }
    .test();
    assert_encloses(&state[0], 5f64.sqrt().midpoint(1.0), 1e-9);
    assert_encloses(&state[1], 5f64.sqrt().midpoint(-1.0), 1e-9);
}

#[test]
fn polynomial_solutions_stay_exact_so_that_a_grazed_guard_is_met() {
    let (_, state) = Case {
        model: r#"
            variables = ["x", "y"]
            locations.a = { flow = "x' = y & y' = -1", invariant = "x <= 0.5" }
            initial.a = "x = 0 & y = 1"
            unsafe.a = "x >= 0.5""#,
        run: r#"{"place": ["a"], "start": ["0", "1"], "steps": [{"flow": {"time": "1"}}]}"#,
        broken: &[
            ("x >= 0.5", "x > 0.5", "unsafe"),
            ("x <= 0.5", "x < 0.5", "step 1"),
            (r#""1"}"#, r#""-1"}"#, "negative"),
        ],
    }
    .test();
    assert_eq!(state, [exact("1/2"), exact("0")]);
}

#[test]
fn inputs_outputs_and_bounds_on_derivatives_are_honoured() {
    let (_, state) = Case {
        model: r#"
            variables = ["x", "z"]
            inputs = ["u", "y"]
            locations.a = { flow = "x' = u - x & -z <= z' <= 1 - z", invariant = "0.1 <= u <= 1 & y = 2x + u" }
            initial.a = "x = 0 & z = 0"
            unsafe.a = "y >= 2.2 & z >= 0.6""#,
        run: r#"{"place": ["a"], "start": ["0", "0", "1/2", "1/2"], "steps": [
            {"flow": {"time": "1", "pins": [{"input": [2, "1"]}, {"slack": [2, "0"]}]}}]}"#,
        broken: &[
            (r#"[2, "1"]"#, r#"[2, "1.01"]"#, "at the start"),
            (r#"[2, "1"]"#, r#"[0, "1"]"#, "not free"),
            (r#"[2, "0"]"#, r#"[2, "-0.01"]"#, "pin"),
            (r#"[2, "0"]"#, r#"[2, "1.01"]"#, "at the start"),
            ("z' <= 1 - z", "z' < 1 - z", "pin"),
            (r#"{"slack": [2, "0"]}"#, r#"{"primed": [1, "0.7"]}"#, "step 1"),
            (r#", {"slack": [2, "0"]}"#, "", "nothing fixes the derivative of z"),
            ("y = 2x + u", "y = 2x + u & y <= 2.25", "step 1"),
        ],
    }
    .test();
    assert_encloses(&state[3], 3.0 - 2.0 * (-1f64).exp(), 1e-12);
}

/// The enclosure of `x` after a flow of `time` from `x = 1, y = 0`.
fn solve(flow: &str, time: &str) -> Option<Reading> {
    let (model, run) = read(
        &format!(
            "variables = ['x', 'y']\nlocations.a.flow = \"{flow}\"\ninitial.a = 'true'\nunsafe.a = 'true'"
        ),
        &format!(r#"{{"place": ["a"], "start": ["1", "0"], "steps": [{{"flow": {{"time": "{time}"}}}}]}}"#),
    );
    Some(run.rows(&model, &Budget::unlimited()).ok()?.pop()?.state.swap_remove(0))
}

#[test]
fn enclosures_hold_closed_forms_without_wrapping() {
    let cases = [
        ("x' = y & y' = -x", "1000", 1000f64.cos(), 1e-9),
        ("x' = 1000000*(y - x) & y' = 1 - y", "1", 1.0 - (-1f64).exp() * 1e6 / (1e6 - 1.0), 1e-8),
        ("x' = x^2 & y' = 0", "0.999", 1000.0, 1e-5),
        ("x' = y*(x^2 + y^2) & y' = -x*(x^2 + y^2)", "30", 30f64.cos(), 1e-8),
        ("x' = -1/x & y' = 0", "0.375", 0.5, 1e-11),
        ("x' = sqrt(x) & y' = 0", "2", 4.0, 1e-11),
        ("x' = exp(-x) & y' = 0", "2", (2.0 + 1f64.exp()).ln(), 1e-11),
        ("x' = sin(x) & y' = 0", "1", 2.0 * (0.5f64.tan() * 1f64.exp()).atan(), 1e-11),
        ("x' = x*cos(y) & y' = 1", "5", 5f64.sin().exp(), 1e-11),
        ("x' = log(1 + y) & y' = 1", "1", 2.0 * 2f64.ln(), 1e-11),
    ];
    for (flow, time, value, width) in cases {
        assert_encloses(&solve(flow, time).expect(flow), value, width);
    }
}

#[test]
fn many_bounces_keep_the_enclosure_tight() {
    // Dropped from 1 under a gravity of 1, the ball lands at odd multiples of the root of 2.
    let steps = (0..60).map(|bounce| {
        let time = if bounce == 0 { "1.4142135" } else { "2.8284271" };
        format!(
            r#"{{"flow": {{"time": "{time}", "border": {{"invariant": {{"component": 0, "location": 0, "constraint": 0}}}}}}}},
            {{"jump": {{"edges": [{{"component": 0, "transition": 0, "disjunct": 0}}]}}}}"#
        )
    });
    let (time, state) = Case {
        model: r#"
            variables = ["h", "v"]
            locations.a = { flow = "h' = v & v' = -1", invariant = "h >= 0" }
            transitions = [{ from = "a", to = "a", guard = "h = 0", reset = "v := -v" }]
            initial.a = "h = 1 & v = 0"
            unsafe.a = "v >= 1.414""#,
        run: &format!(
            r#"{{"place": ["a"], "start": ["1", "0"], "steps": [{}]}}"#,
            steps.collect::<Vec<_>>().join(",")
        ),
        broken: &[("v := -v", "v := -0.999v", "step 3"), ("v := -v", "v := v", "step 3")],
    }
    .test();
    assert_encloses(&time, 119.0 * 2f64.sqrt(), 1e-7);
    assert_encloses(&state[1], 2f64.sqrt(), 1e-9);
}

#[test]
fn no_flow_goes_past_the_end_of_its_solution() {
    for (flow, time) in
        [("x' = x^2 & y' = 0", "1.5"), ("x' = -1/x & y' = 0", "0.6"), ("x' = -1 & y' = log(x)", "2")]
    {
        assert_eq!(solve(flow, time), None, "{flow}");
    }
}
