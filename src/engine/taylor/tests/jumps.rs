//! Guards, resets and the worklist.

use super::{ends_in, single, twins, verdict};

/// A location `b` where nothing moves, and a jump into it.
fn parking(variables: &str, guard: &str, reset: &str) -> String {
    let still: Vec<_> = variables.split(' ').map(|name| format!("{name}' = 0")).collect();
    format!(
        "locations.b.flow = {still:?}\ntransitions = [{{ from = \"a\", to = \"b\", guard = \"{guard}\", reset = \"{reset}\" }}]"
    )
}

#[test]
fn a_crossing_keeps_the_tie_between_state_and_time() {
    // x = 1/(1/x0 - t) reaches 4 at t = 1/x0 - 1/4, and then z = x0 (t + 1/4) is exactly 1.
    let rest =
        format!("locations.a.invariant = \"x <= 4\"\n{}", parking("x z t", "x >= 4", "z := z*(t + 0.25)"));
    let text = single("x z t", "x' = x^2 & z' = 0 & t' = 1", "1 <= x <= 1.2 & z = x & t = 0", &rest);
    twins(&text, "loc() = b & (z >= 1.001 | z <= 0.999)", "loc() = b & t <= 0.58334");
}

#[test]
fn a_grazed_guard_is_taken() {
    let text = |guard| {
        single(
            "x y",
            "x' = y & y' = -1",
            "x = 0 & y = 1",
            &(parking("x y", guard, "") + "\nanalysis.horizon = 3"),
        )
    };
    assert!(verdict(&text("x >= 0.5"), "loc() = b").is_err());
    assert!(verdict(&text("x >= 0.5000001"), "loc() = b").is_ok());
}

#[test]
fn a_guard_may_be_taken_at_any_of_its_crossings() {
    let text = single(
        "x y",
        "x' = y & y' = -x",
        "x = 0 & y = 1",
        &(parking("x y", "x = 0.6", "") + "\nanalysis.horizon = 4"),
    );
    twins(&text, "loc() = b & -0.79 <= y <= 0.79", "loc() = b & y <= -0.8");
    assert!(verdict(&text, "loc() = b & y >= 0.8").is_err());
}

#[test]
fn thick_and_curved_guards_are_enclosed() {
    let spiral = |guard| {
        let rest = parking("x y", guard, "") + "\nanalysis.horizon = 2";
        single("x y", "x' = x + y & y' = y - x", "0.9 <= x <= 1 & y = 0", &rest)
    };
    // The radius is x0 e^t and the angle -t, so y = -2 sin(log(2/x0)) on the circle.
    twins(&spiral("x^2 + y^2 = 4"), "loc() = b & (y >= -1.27 | y <= -1.44)", "loc() = b & y <= -1.43");
    twins(&spiral("y <= -1"), "loc() = b & x >= 1.6", "loc() = b & y <= -6.7");
}

#[test]
fn resets_may_be_relations_or_undefined() {
    let text = |reset| {
        single(
            "x y",
            "x' = 1 & y' = 0",
            "x = 0 & y = 2",
            &(parking("x y", "x = 1", reset) + "\nanalysis.horizon = 2"),
        )
    };
    twins(&text("x <= y' <= x + y"), "loc() = b & (y >= 3.01 | y <= 0.99)", "y >= 3");
    twins(&text("x' + y' = 5 & 0 <= x' <= 1"), "loc() = b & x + y >= 5.01", "y >= 5");
    twins(&text("y' >= 1"), "y <= 0.9", "y >= 1e9");
    let gave_up = verdict(&text("y := 1/(x - 1)"), "x <= -1").unwrap_err();
    assert!(gave_up.reason.contains("denominator") && gave_up.holds_until < Some(1.0), "{gave_up:?}");
}

const ZENO: &str = "locations.a.invariant = \"x >= 0\"
    transitions = [{ from = \"a\", to = \"a\", guard = \"x = 0 & y <= 0\", reset = \"y := -y/2\" }]\n";

#[test]
fn zeno_runs_end_in_a_fixed_point() {
    for horizon in ["", "analysis.horizon = 10"] {
        let text = single(
            "x y t",
            "x' = y & y' = -2 & t' = 1",
            "x = 0 & y = 2 & t = 0",
            &(ZENO.to_string() + horizon),
        );
        twins(&text, "x >= 1.01", "t >= 3.99999");
    }
}

#[test]
fn the_jump_limit_counts_the_flow_after_the_last_jump() {
    let text = single(
        "x y t",
        "x' = y & y' = -2 & t' = 1",
        "x = 0 & y = 2 & t = 0",
        &(ZENO.to_string() + "analysis.jumps = 2"),
    );
    twins(&text, "t >= 3.51", "t >= 3.5");
}

#[test]
fn a_counter_is_widened_and_not_cut_short() {
    let tick = "locations.a.invariant = \"x <= 2\"
        transitions = [{ from = \"a\", to = \"a\", guard = \"x >= 2\", reset = \"x := 1 & n := n + 1\" }]";
    twins(&single("x n", "x' = x^2 & n' = 0", "x = 1 & n = 0", tick), "n <= -1", "n >= 1000");
}

#[test]
fn states_pass_through_urgent_locations_and_those_that_they_leave_at_once() {
    let text = r#"
        variables = ["x", "y"]
        locations.a = { flow = "x' = 1 + x^2 & y' = 0", invariant = "x <= 0.3" }
        locations.b = { flow = "x' = 1 & y' = 100", invariant = "x <= 0.3" }
        locations.c = { urgent = true }
        locations.d = { flow = "x' = 0 & y' = -y" }
        transitions = [
            { from = "a", to = "b", guard = "x >= 0.3" },
            { from = "b", to = "a", guard = "x >= 0.3" },
            { from = "b", to = "c" },
            { from = "c", to = "d", reset = "y := y + 1" },
        ]
        initial.a = "x = 0 & 0 <= y <= 1""#;
    twins(text, "y >= 2.001 | loc() = c & y >= 1.001", "y >= 2");
}

#[test]
fn the_enclosure_at_the_horizon_spans_runs_that_switched_at_different_times() {
    // x reaches 2 at t = log(2/x0) and then decays, to 4/(x0 e^2).
    let text = r#"
        variables = ["x"]
        locations.a = { flow = "x' = x", invariant = "x <= 2" }
        locations.b = { flow = "x' = -x" }
        transitions = [{ from = "a", to = "b", guard = "x >= 2" }]
        initial.a = "1 <= x <= 1.5"
        analysis.horizon = 2"#;
    ends_in(text, &[(4.0 / 1.5 / 2f64.exp(), 4.0 / 2f64.exp())], 2e-3);
}

#[test]
fn a_result_holds_only_as_far_as_its_earliest_branch() {
    let text = r#"
        variables = ["x"]
        locations.a = { flow = "x' = x^2" }
        locations.b = { flow = "x' = 0", invariant = "x <= 0.3" }
        locations.c = { flow = "x' = x^2" }
        transitions = [{ from = "a", to = "b" }, { from = "b", to = "c", reset = "x := 2" }]
        initial.a = "x = 0.25"
        analysis.horizon = 5"#;
    let gave_up = verdict(text, "x <= 0").unwrap_err();
    assert!(gave_up.holds_until.is_some_and(|time| 0.45 < time && time < 0.5), "{gave_up:?}");
}
