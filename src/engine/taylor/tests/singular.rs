//! Roots at zero and implicit equations, against closed forms.

use super::{ends_in, single, twins};

#[test]
fn a_tank_may_start_or_run_empty() {
    // With s = sqrt(h), the time is -2s - 2 log(1 - s), which is 1 at h = 0.48761.
    twins(&single("h", "h' = 1 - sqrt(h)", "h = 0", "analysis.horizon = 1"), "h >= 0.5", "h >= 0.487");
    // h = (1 - t/2)^2 up to time 2.
    let drain = single("h t", "h' = -sqrt(h) & t' = 1", "h = 1 & t = 0", "analysis.horizon = 2.5");
    twins(&drain, "t >= 2.1 & h >= 0.01", "t >= 1.79 & h >= 0.01");
}

#[test]
fn every_solution_from_a_root_is_enclosed() {
    // The run may rest at 0 for any time, and then follows t^2/4.
    ends_in(&single("x", "x' = sqrt(x)", "x = 0", "analysis.horizon = 2"), &[(0.0, 1.0)], 0.1);
}

fn implicit(invariant: &str, initial: &str, horizon: f64) -> String {
    let rest = format!("inputs = ['y']\nlocations.a.invariant = '{invariant}'\nanalysis.horizon = {horizon}");
    single("x", "x' = -y", initial, &rest)
}

#[test]
fn an_implicit_equation_is_solved() {
    // The time from y0 to y is log(y0 / y) + 3 (y0^2 - y^2) / 2. At y = 0.5, x is 0.625.
    let end = 2f64.ln() + 1.125;
    ends_in(&implicit("y^3 + y = x", "x = 2", end), &[(0.625, 0.625)], 1e-5);
    twins(&implicit("y^3 + y = x", "2 <= x <= 2.2", end), "x <= 0.62", "x <= 0.6251");
    twins(&implicit("y^3 + y = x", "2 <= x <= 2.2", end), "y <= 0.49", "y <= 0.5001");
}

#[test]
fn an_input_may_leap_between_the_solutions_of_an_equation() {
    // At x = 0 the solutions are -1, 0 and 1. The outer ones get to |y| = 0.9, where |x| = 0.171.
    let text = implicit("y^3 - y = x & -1.2 <= y <= 1.2", "x = 0", 0.285 + 0.9f64.ln());
    ends_in(&text, &[(-0.171, 0.171)], 0.05);
}

#[test]
fn a_jump_solves_the_equation_of_its_target() {
    let text = r#"
        variables = ["x"]
        inputs = ["y"]
        locations.a = { flow = "x' = -y", invariant = "y^3 + y = x & x >= 2" }
        locations.b = { flow = "x' = 0", invariant = "y^3 + y = -5x" }
        transitions = [{ from = "a", to = "b", guard = "x <= 2" }]
        initial.a = "x = 2.5"
        analysis.horizon = 1"#;
    // After the jump x = 2, so y = -2.
    twins(text, "y <= -2.01", "y <= -1.99");
}
