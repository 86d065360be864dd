mod random;

use super::{SECOND, analyze_with};
use crate::engine::farkas;
use crate::engine::outcome::{Answer, Evidence, Outcome};
use crate::engine::task::{Goal, Task};
use crate::formats::parse_toml;
use crate::math::affine::Space;
use crate::math::polyhedra::Polyhedron;
use crate::testing::example;
use crate::trusted::check::run::proof::Step;
use crate::trusted::check::{self, Abstraction, Certificate, Claim, Lemma};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// Analyzes a model, and has the checker confirm whatever comes with evidence.
fn analyze_checked(text: &str, goal: Goal, second: u64) -> (Model, Outcome) {
    let loaded = parse_toml(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let (model, budget) = (&loaded.model, Budget::unlimited());
    let task = Task::new(model, &loaded.settings, goal, budget.clone());
    let outcome = analyze_with(&task, second);
    if let Answer::Unsafe(found) = &outcome.answer {
        check::run::check(model, &found.run, &budget).unwrap_or_else(|why| panic!("{why}\n{text}"));
    }
    if let Evidence::Inductive = outcome.evidence {
        let is_proof = matches!(outcome.answer, Answer::Safe) && model.unsafe_states.is_some();
        let asked =
            Model { unsafe_states: model.unsafe_states.clone().filter(|_| is_proof), ..model.clone() };
        let proof = farkas::certify(&asked, outcome.invariant.as_ref().unwrap(), &budget);
        let claim = if is_proof { Claim::Safe } else { Claim::Invariant };
        let certificate = Certificate::new(model, claim, proof.unwrap_or_else(|why| panic!("{why}\n{text}")));
        check::check(model, &certificate, !is_proof, &budget).unwrap_or_else(|why| panic!("{why}\n{text}"));
    }
    if let (Evidence::Counted(invariant), Some(limit)) = (&outcome.evidence, model.jump_limit) {
        let proof = farkas::certify(&model.counting_jumps(limit).unwrap(), invariant, &budget);
        let excludes = model.unsafe_states.as_ref().map(|sets| (0..sets.len()).collect());
        let abstraction = Abstraction { jumps: Some(limit), excludes, ..Abstraction::default() };
        let step = check::Step { abstraction, proof: proof.unwrap_or_else(|why| panic!("{why}\n{text}")) };
        Lemma::check(model, step, &[], &budget).unwrap_or_else(|why| panic!("{why}\n{text}"));
    }
    (loaded.model, outcome)
}

fn name(outcome: &Outcome) -> &'static str {
    match (&outcome.answer, &outcome.evidence) {
        (Answer::Safe, Evidence::Inductive) => "safe",
        (Answer::Safe, Evidence::Counted(_)) => "safe within the limit",
        (Answer::Safe, _) => "fault",
        (Answer::Unsafe(_), _) => "unsafe",
        (Answer::Unknown(gave_up), _) if gave_up.reason.contains("a fault") => "fault",
        (Answer::Unknown(_), _) => "unknown",
    }
}

fn decide(text: &str) -> Outcome {
    analyze_checked(text, Goal::Verdict, SECOND / 20).1
}

/// A model with a hole `?`, which one filling makes safe and the other unsafe.
#[track_caller]
fn twins(text: &str, safe: &str, not_safe: &str) {
    assert_eq!(name(&decide(&text.replace('?', safe))), "safe", "{safe}");
    assert_eq!(name(&decide(&text.replace('?', not_safe))), "unsafe", "{not_safe}");
}

/// One location `a` over `x` and `y`, which start at zero, with `?` as the unsafe set.
fn single(location: &str, transitions: &str) -> String {
    format!(
        "variables = ['x', 'y']\nlocations.a = {{ {location} }}\ntransitions = [{transitions}]\n\
         initial.a = 'x = 0 & y = 0'\nunsafe.a = '?'\n"
    )
}

fn looping(flow: &str, guard: &str, reset: &str) -> String {
    single(
        &format!("flow = \"{flow}\""),
        &format!("{{ from = 'a', to = 'a', guard = '{guard}', reset = \"{reset}\" }}"),
    )
}

const STILL: &str = "x' = 0 & y' = 0";

#[test]
fn strict_and_weak_bounds_differ() {
    let model = single(r#"flow = "x' = 1 & y' = 0", invariant = "x <= 1""#, "");
    twins(&model, "x > 1", "x >= 1");
    twins(&model, "x < 1 & x >= 1", "x <= 1 & x >= 1");
    twins(&model.replace("x <= 1", "x < 1"), "x >= 1", "x > 0.999");
}

#[test]
fn strict_and_unbounded_rates_are_exact() {
    // Both flows are those of Example 1 in the survey by Doyen, Frehse, Pappas and Platzer.
    twins(&single(r#"flow = "x' = 1 & y' <= 1""#, ""), "x = 0 & y < 0", "x < 0.001 & y < -1000");
    twins(&single(r#"flow = "x' = 1 & -1 <= y' < 1""#, ""), "y = x & x > 0", "y = -x & x > 0");
    twins(&single(r#"flow = "x' = 1 & y' >= 0", invariant = "x <= 0""#, ""), "y > 0", "y >= 0");
    twins(&single(r#"flow = "x' > 0 & x' < 0 & y' = 1""#, ""), "y > 0", "y >= 0");
}

#[test]
fn contradictory_rates_stop_time_even_for_a_variable_that_nobody_reads() {
    twins(&single(r#"flow = "x' >= 1 & x' <= 0 & y' = 1""#, ""), "y > 0", "y >= 0");
}

#[test]
fn a_free_variable_moves_within_the_invariant_at_any_moment() {
    let model = r#"
        variables = ["x"]
        inputs = ["u"]
        locations.a = { flow = "x' = 1", invariant = "x <= u <= 2" }
        locations.b = { flow = "x' = 0", invariant = "0 <= u <= 5" }
        transitions = [{ from = "a", to = "b", guard = "x = 0 & u >= 1", reset = "x := u" }]
        initial.a = "x = 0 & u = 0"
        unsafe.b = "?""#;
    twins(model, "x > 2", "x >= 2");
}

#[test]
fn no_time_passes_in_an_urgent_location() {
    let model = r#"
        variables = ["x"]
        locations = { a = { flow = "x' = 1", invariant = "x <= 1" }, b = { urgent = true } }
        transitions = [{ from = "a", to = "b", reset = "x < x' <= 2x" }]
        initial.a = "x = 0"
        unsafe.b = "?""#;
    twins(model, "x > 2", "x >= 2");
    twins(model, "x <= 0", "x < 0.001");
}

#[test]
fn a_horizon_bounds_the_total_time() {
    let model = looping("1 <= x' <= 2 & y' = 0", "x >= 1", "x := 0 & y := y + 1") + "analysis.horizon = 5";
    twins(&model, "y > 10", "y >= 10");
}

#[test]
fn a_jump_limit_bounds_the_runs() {
    let model = looping(STILL, "true", "x := x + 1") + "analysis.jumps = 7";
    assert_eq!(name(&decide(&model.replace('?', "x >= 7"))), "unsafe");
    assert_eq!(name(&decide(&model.replace('?', "x >= 8"))), "safe within the limit");
    assert_eq!(name(&decide(&model.replace('?', "x = 1000.5"))), "safe within the limit");
    assert_eq!(name(&decide(&model.replace('?', "x < 0"))), "safe");
}

#[test]
fn counters_end_by_widening_and_long_runs_are_found() {
    twins(&looping(STILL, "x <= 999999", "x := x + 1 & y := y + 2"), "y > 2000000", "y >= 200");
    twins(&looping(STILL, "true", "x := x + 1 & y := y + 2"), "y > 2x", "y > x + 60");
}

#[test]
fn sets_are_kept_apart_where_a_hull_is_too_coarse() {
    twins(&looping(STILL, "x <= 20", "x := x + 2"), "x = 13", "x = 14");
    // The flag is 0 or 1 while the counter grows without end.
    twins(
        &looping(STILL, "true", "x := x + 1").replace("}]", "}, { from = 'a', to = 'a', reset = 'y := 1' }]"),
        "y = 0.5 & x >= 0",
        "y = 1",
    );
}

#[test]
fn an_iteration_that_diverges_ends_as_unknown() {
    // The orbit is dense in the unit circle, so no polyhedral invariant stays within `x <= 1`.
    let turning = looping(STILL, "true", "x := 0.6x - 0.8y & y := 0.8x + 0.6y").replace("x = 0 &", "x = 1 &");
    let outcome = analyze_checked(&turning.replace('?', "x > 1"), Goal::Verdict, SECOND / 100).1;
    assert_eq!((name(&outcome), outcome.stop), ("unknown", None));
}

#[test]
fn an_uncontrolled_variable_is_free_in_a_proof_and_kept_in_a_run() {
    let model = r#"
        variables = ["x"]
        uncontrolled = ["u"]
        locations = { a = { flow = "x' = 0 & u' = 0" }, b = { flow = "x' = 0 & u' = 0" } }
        transitions = [{ from = "a", to = "b" }]
        initial.a = "x = 0 & u = 0"
        unsafe.b = "?""#;
    twins(model, "x > 0", "u = 0");
    assert_eq!(name(&decide(&model.replace('?', "u > 0"))), "unknown");
}

#[test]
fn fischers_protocol_needs_a_wait_beyond_the_slowest_write() {
    // A write takes at most 1/0.9, in which the waiting clock gains at most 11/9.
    twins(&example("fischer").replace("\nwait = 2", "\nwait = '?'"), "1.2223", "11/9");
}

#[test]
fn a_label_waits_for_every_component_that_has_it() {
    let model = r#"
        variables = ["x", "y"]
        [components.train]
        locations = { near = { flow = "-50 <= x' <= -40", invariant = "x >= 0" }, crossing = { flow = "x' = 0" } }
        transitions = [{ from = "near", to = "crossing", label = "enter", guard = "x = 0" }]
        [components.gate]
        locations = { closing = { flow = "y' = -9", invariant = "y >= 0" }, shut = { flow = "y' = 0" }, hit = { flow = "y' = 0" } }
        transitions = [
            { from = "closing", to = "shut", guard = "y = 0" },
            { from = "closing", to = "hit", label = "enter" },
            { from = "shut", to = "shut", label = "enter" },
        ]
        [initial]
        "train=near, gate=closing" = "x ? 500 & y = 90"
        [unsafe]
        "gate=hit" = "true""#;
    twins(model, ">", ">=");
}

#[test]
fn a_run_is_short_and_has_simple_numbers() {
    let model = looping("0.9 <= x' <= 1.1 & y' = 0", "x > 2.5", "y := y + 1").replace('?', "y = 2");
    let Answer::Unsafe(crate::trusted::check::run::proof::Counterexample { run, .. }) = decide(&model).answer
    else {
        panic!("two jumps are possible")
    };
    let [Step::Dwell { time, rates }, Step::Jump { .. }, Step::Jump { .. }] = &run.steps[..] else {
        panic!("{run:?}")
    };
    assert_eq!([time, &rates[0]].map(ToString::to_string), ["3", "1"]);
}

/// Whether the cover of the first location is the union of `expected`, region for region.
#[track_caller]
fn assert_cover(text: &str, expected: &[&str]) {
    let (model, outcome) = analyze_checked(&text.replace('?', "false"), Goal::Invariants, SECOND);
    let (budget, invariant) = (Budget::unlimited(), model.compose(&[0]).invariant);
    let set = |constraints: &[_]| {
        let rows = Space::States(2).halfspaces(&[constraints, &invariant].concat());
        Polyhedron::from_constraints(2, &rows, &budget).unwrap()
    };
    let written = |formula: &&str| {
        let model = crate::testing::model(&text.replace('?', formula));
        set(&model.unsafe_states.unwrap()[0].constraints)
    };
    let found: Vec<_> = outcome.invariant.unwrap()[0].regions.iter().map(|r| set(&r.constraints)).collect();
    assert_eq!(found, expected.iter().map(written).collect::<Vec<_>>());
}

#[test]
fn covers_are_exact_where_the_iteration_ends_and_sharp_where_it_does_not() {
    assert_cover(&single(r#"flow = "x' = 1 & 1 <= y' <= 2", invariant = "x < 3""#, ""), &["x <= y <= 2x"]);
    assert_cover(&single(r#"flow = "x' = 1 & y' <= 1""#, ""), &["x = 0 & y = 0", "x > 0 & y <= x"]);
    assert_cover(
        &looping(STILL, "x <= 2", "x := x + 2"),
        &["x = 0 & y = 0", "x = 2 & y = 0", "x = 4 & y = 0"],
    );
    assert_cover(&looping(STILL, "x <= 9999", "x := x + 1 & y := y - 3"), &["0 <= x <= 10000 & y = -3x"]);
}
