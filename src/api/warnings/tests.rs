use crate::Verdict;
use crate::WarningKind::{self, NoInitialState, Stuck, UnreachableLocation};
use crate::api::problem::Problem;
use crate::trusted::limits::Budget;

/// The warnings on a safe model. `invariants` has to give the same kinds.
#[track_caller]
fn warnings(text: &str, kinds: &[WarningKind]) -> String {
    let (problem, budget) = (text.parse::<Problem>().unwrap(), Budget::unlimited());
    let result = problem.verify(&budget).unwrap();
    assert_eq!(result.verdict(), Verdict::Safe, "{text}");
    for analysis in [result.analysis(), problem.invariants(&budget).analysis()] {
        let found = analysis.warnings();
        assert_eq!(Vec::from_iter(found.iter().map(|own| own.kind())), kinds, "{text}\n{found:?}");
    }
    Vec::from_iter(result.analysis().warnings().iter().map(|own| own.message())).join("\n")
}

/// `x` starts at 20 and `t` at 0 in `on`. Nothing is unsafe, since `t` never falls.
fn heater(flow: &str, invariant: &str, transition: &str, off: &str) -> String {
    format!(
        r#"
        variables = ["x", "t"]
        locations.on = {{ flow = "{flow} & t' = 1", invariant = "{invariant}" }}
        locations.off = {{ flow = "{flow} & t' = 1", invariant = "{off}" }}
        transitions = [{{ from = "on", to = "off", {transition} }}]
        initial.on = "x = 20 & t = 0"
        unsafe."*" = "t <= -1"
        "#
    )
}

#[test]
fn an_empty_start_names_only_the_constraints_in_conflict() {
    let model = |invariant: &str| {
        format!(
            r#"
            variables = ["x", "y", "z"]
            free = ["y"]
            locations.m = {{ flow = "x' = 1 & z' = 0", invariant = "z <= 7 & {invariant}" }}
            initial.m = "x = 1 & z = 3 & y = 0"
            unsafe.m = "x >= 0"
            "#
        )
    };
    let message = warnings(&model("y = 2x"), &[NoInitialState]);
    assert!(
        message.ends_with("has `x = 1` and `y = 0`, but the invariant of `m` has `2x - y = 0`"),
        "{message}"
    );
    let curved: Problem = model("y = x^2").parse().unwrap();
    assert!(curved.vacuity[0].message().ends_with("has `x^2 - y = 0`"));
    assert!(model("y = x^2 - 1").parse::<Problem>().unwrap().vacuity.is_empty());
}

#[test]
fn stuck_runs_are_named_with_their_place_and_time() {
    let typo = "guard = 'x >= 23'";
    let message = warnings(&heater("x' = 1", "x <= 22", typo, "true"), &[Stuck, UnreachableLocation]);
    for part in [
        "in `on` at time 2, with x = 22",
        "no run reaches `off`",
        "`x >= 23`, but the invariant of `on` has `x <= 22`",
    ] {
        assert!(message.contains(part), "{message}");
    }
    // x = 30 - 10 exp(-t) is 22 at ln(5/4).
    let message = warnings(&heater("x' = 30 - x", "x <= 22", typo, "true"), &[Stuck, UnreachableLocation]);
    assert!(message.contains("at time 0.22314"), "{message}");
    warnings(&heater("x' = 1", "x < 23", typo, "true"), &[Stuck, UnreachableLocation]);
    warnings(&heater("1 <= x' <= 2", "x <= 22", typo, "true"), &[Stuck, UnreachableLocation]);
    warnings(
        &heater("x' = 1", "x <= 22", "guard = 'x >= 22', reset = 'x := 0'", "x >= 1"),
        &[Stuck, UnreachableLocation],
    );
    // Only the flow keeps this guard out of reach.
    let message = warnings(
        &heater("x' = 1", "x <= 22", "guard = 'x >= 22 & t >= 3'", "true"),
        &[Stuck, UnreachableLocation],
    );
    assert!(message.ends_with("no simulated run reaches `off`"), "{message}");
}

#[test]
fn a_deliberate_end_is_no_alarm() {
    let cycle = |bound: &str| {
        heater(
            "x' = 1",
            &format!("x <= 22 & {bound}"),
            "guard = 'x >= 22' }, { from = 'off', to = 'on', reset = 'x := 20'",
            bound,
        )
    };
    warnings(&cycle("t <= 5"), &[]);
    warnings(&cycle("true"), &[]);
    warnings(&(cycle("true") + "analysis.horizon = 5"), &[]);
    // A final location, and a reset that makes the target's invariant hold.
    warnings(&heater("x' = 1", "x <= 22", "guard = 'x >= 22'", "x <= 30"), &[]);
    warnings(&heater("x' = 1", "x <= 22", "guard = 'x >= 22', reset = 'x := 0'", "x <= 1"), &[]);
    // These runs never have to leave `on`.
    warnings(&heater("x' = 22 - x", "x < 22", "guard = 'x >= 23'", "true"), &[UnreachableLocation]);
    warnings(&heater("-1 <= x' <= 1", "x <= 22", "guard = 'x >= 23'", "true"), &[UnreachableLocation]);
}

#[test]
fn a_counter_may_end_a_network() {
    let network = r#"
        variables = ["x"]
        initial."counter=first" = "x = 0"
        unsafe."*" = "x >= 2"
        [components.plant]
        locations.a = { flow = "x' = 1", invariant = "x <= 1" }
        transitions = [{ from = "a", to = "a", label = "tick", guard = "x >= 1", reset = "x := 0" }]
        [components.counter]
        locations = { first = {}, last = {} }
        transitions = [{ from = "first", to = "last", label = "tick" }]
        "#;
    warnings(network, &[]);
    let message = warnings(&network.replace("x >= 1", "x >= 1.5"), &[Stuck, UnreachableLocation]);
    assert!(message.contains("`plant=a, counter=first` at time 1") && message.contains("`counter=last`"));
}

#[test]
fn a_location_that_the_property_forbids_may_be_unreachable() {
    let text = heater("x' = 0", "x <= 22", "guard = 'x >= 23'", "true");
    warnings(&text.replace(r#""*" = "t <= -1""#, "off = 'true'"), &[]);
}

#[test]
fn no_example_is_vacuous() {
    let budget = Budget::unlimited();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let path = entry.unwrap().path();
        let Ok(Problem { model, vacuity, .. }) = Problem::load(&path) else { continue };
        let runs = super::stuck::runs(&model, &budget);
        let unreached = super::unreached::warning(&model, None, &runs, &budget);
        assert_eq!(
            (vacuity, super::stuck::warning(&model, &runs), unreached),
            (vec![], None, None),
            "{path:?}"
        );
    }
}
