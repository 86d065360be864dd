//! One location: closed forms, inputs, honest ends and fixed points.

use super::{analyze, ends_in, model, single, twins, verdict};
use crate::engine::outcome::{Answer, Evidence};
use crate::engine::task::{Goal, Task};
use crate::settings::Settings;
use crate::trusted::limits::{Budget, Stop};

#[test]
fn each_function_follows_its_closed_form() {
    type Solution = fn(f64) -> f64;
    let cases: [(&str, Solution); 7] = [
        ("-x^3", |x| x / (1.0 + 2.0 * x * x).sqrt()),
        ("1/x", |x| (x * x + 2.0).sqrt()),
        ("sqrt(x)", |x| (x.sqrt() + 0.5).powi(2)),
        ("exp(-x)", |x| (x.exp() + 1.0).ln()),
        ("-x*log(x)", |x| x.powf((-1f64).exp())),
        ("sin(x)", |x| 2.0 * ((x / 2.0).tan() * 1f64.exp()).atan()),
        ("cos(x)^2", |x| (x.tan() + 1.0).atan()),
    ];
    for (rate, solution) in cases {
        for (lo, hi, slack) in [(0.5, 0.5, 1e-8), (0.5, 0.75, 1e-3)] {
            let text =
                single("x", &format!("x' = {rate}"), &format!("{lo} <= x <= {hi}"), "analysis.horizon = 1");
            ends_in(&text, &[(solution(lo), solution(hi))], slack);
        }
    }
}

#[test]
fn an_equilibrium_in_the_initial_set_stays_enclosed() {
    ends_in(&single("x", "x' = -x^2", "0 <= x <= 1", "analysis.horizon = 3"), &[(0.0, 0.25)], 0.01);
}

#[test]
fn singular_and_rotating_matrices_do_not_wrap() {
    ends_in(&single("x", "x' = 3", "0 <= x <= 1", "analysis.horizon = 2"), &[(6.0, 7.0)], 1e-7);
    ends_in(
        &single("x y", "x' = y & y' = 2", "x = 0 & y = 0", "analysis.horizon = 3"),
        &[(9.0, 9.0), (6.0, 6.0)],
        1e-9,
    );
    let rotation = single("x y", "x' = y & y' = -x", "x = 0 & y = 1", "analysis.horizon = 100");
    ends_in(&rotation, &[(100f64.sin(), 100f64.sin()), (100f64.cos(), 100f64.cos())], 1e-7);
}

#[test]
fn inputs_vary_in_time() {
    let bounded = "inputs = [\"u\"]\nlocations.a.invariant = \"-1 <= u <= 1\"\nanalysis.horizon = 6.283";
    // Resonance reaches the integral of |sin|, which is 4. A constant input reaches only 2.
    twins(&single("x y", "x' = y & y' = u - x", "x = 0 & y = 0", bounded), "x >= 4.6", "x >= 3.99");
    // The greatest x is tanh(t).
    twins(&single("x", "x' = 0.1u + 0.9 - x^2", "x = 0", bounded), "x >= 1.03", "x >= 0.9999");
    let between = single("x", "-2x <= x' <= -x", "x = 1", "analysis.horizon = 1");
    ends_in(&between, &[((-2f64).exp(), (-1f64).exp())], 0.2);
}

#[test]
fn outputs_and_slanted_initial_sets_keep_their_ties() {
    let output = "free = [\"y\"]\nlocations.a.invariant = \"y = x^2 + 1\"\nanalysis.horizon = 1";
    twins(&single("x y", "x' = -y", "x = 1", output), "y >= 2.01 | y <= 0.99", "y <= 1.0001");
    let decay = |initial| single("x y", "x' = -x^2 & y' = -y^2", initial, "analysis.horizon = 1");
    twins(&decay("1 <= x <= 2 & y = x"), "x - y >= 0.05", "x + y <= 1.0001");
    twins(&decay("x + y <= 3 & x + y >= 2 & x - y <= 1 & y - x <= 1"), "x + y >= 3.05", "x >= 2");
    twins(&decay("(x - 2)^2 + (y - 2)^2 <= 1"), "x + y >= 5.6", "x + y >= 5.414");
}

#[test]
fn an_early_end_is_named_and_never_safe() {
    let cases = [
        ("x' = x^2", "x = 1", "x <= 0", 1.0, "blow up"),
        ("x' = x^2", "x = 1", "x >= 1000", 0.999, "unsafe set"),
        ("x' = -1/x", "x = 1", "x >= 2", 0.5, "denominator"),
        ("x' = -1/x", "1 <= x <= 1.2", "x >= 2", 0.5, "denominator"),
        ("x' = -1 + 0*log(x)", "x = 1", "x >= 2", 1.0, "log"),
    ];
    for (flow, initial, bad, end, cause) in cases {
        let gave_up = verdict(&single("x", flow, initial, "analysis.horizon = 2"), bad).expect_err(flow);
        assert!(gave_up.reason.contains(cause), "{flow}: {}", gave_up.reason);
        assert!(
            gave_up.holds_until.is_some_and(|time| 0.9 * end < time && time < end),
            "{flow}: {gave_up:?}"
        );
    }
    // Both x = 0 and x = t^2/4 are solutions.
    let gave_up =
        verdict(&single("x", "x' = sqrt(x)", "x = 0", "analysis.horizon = 4"), "x >= 1").unwrap_err();
    assert!(gave_up.holds_until.is_none_or(|time| time < 2.0), "{gave_up:?}");
    let gave_up = verdict(&single("x", "x' = -x^3", "x >= 1", "analysis.horizon = 1"), "x <= 0").unwrap_err();
    assert!(gave_up.reason.contains("`x`, which is unbounded"), "{gave_up:?}");
}

#[test]
fn an_early_end_leaves_a_partial_cover_only() {
    let outcome =
        analyze(&model(&single("x", "x' = x^2", "x = 1", "analysis.horizon = 2")), Goal::Invariants);
    assert!(matches!(outcome.answer, Answer::Unknown(_)) && matches!(outcome.evidence, Evidence::Missing(_)));
    assert!(outcome.invariant.is_none() && outcome.at_horizon.is_none() && outcome.partial.is_some());
}

#[test]
fn a_spent_budget_proves_nothing() {
    let (model, budget) =
        (model(&single("x", "x' = -x^2", "x = 1", "analysis.horizon = 2")), Budget::unlimited());
    budget.cancel();
    let settings = Settings::default();
    let task = Task::new(&model, &settings, Goal::Invariants, budget);
    let outcome = crate::engine::taylor::analyze(&task);
    assert!(matches!(outcome.answer, Answer::Unknown(gave_up) if gave_up.holds_until.is_none()));
    assert!(outcome.invariant.is_none() && outcome.stop == Some(Stop::Interrupted));
}

#[test]
fn without_a_horizon_only_a_fixed_point_is_safe() {
    twins(&single("x t", "x' = 1 - x^2 & t' = 1", "0 <= x <= 0.5 & t = 0", ""), "x >= 1.1", "t >= 1e9");
    // The drift is too slow to show in the steps taken, but it gets there.
    let drifting = single("x y z", "x' = y & y' = -x & z' = 1e-9*x^2", "x = 1 & y = 0 & z = 0", "");
    let gave_up = verdict(&drifting, "z >= 1").unwrap_err();
    assert!(gave_up.reason.contains("no fixed point") && gave_up.holds_until > Some(10.0), "{gave_up:?}");
}

#[test]
fn the_invariant_stops_the_flow() {
    twins(
        &single("x y", "x' = y & y' = -x", "x = 0 & y = 1", "locations.a.invariant = \"x <= 0.6\""),
        "y <= 0.79",
        "y <= 0.8",
    );
    twins(&single("x", "x' = 1", "x = 0", "locations.a.invariant = \"x <= 0.1\""), "x > 0.1", "x >= 0.1");
    twins(
        &single("x", "x' = x^2", "1 <= x <= 2", "locations.a.invariant = \"x <= 50\""),
        "x >= 51",
        "x >= 50",
    );
}
