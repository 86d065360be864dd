//! Safe models with a known extreme value, each beside a twin whose unsafe set holds that value.

use super::*;
use crate::settings::Regions;
use crate::testing::example;

const TEMPLATE: &dyn Engine = &TemplateCones;

/// One location. `rest` adds inputs, an invariant or a loop.
fn single(variables: &str, flow: &str, start: &str, rest: &str, bad: &str) -> Model {
    let variables: Vec<_> = variables.split(' ').collect();
    model(&format!(
        "variables = {variables:?}\nlocations.a.flow = {flow:?}\ninitial.a = {start:?}\nunsafe.a = {bad:?}\n{rest}"
    ))
}

fn looping(invariant: &str, guard: &str, reset: &str) -> String {
    format!(
        "locations.a.invariant = {invariant:?}\n[[transitions]]\nfrom = 'a'\nto = 'a'\nguard = {guard:?}\nreset = {reset:?}"
    )
}

/// The twin only needs the levels that `invariants` tries for given scale factors.
fn is_ever_safe(twin: &Model) -> bool {
    let given = Settings { lambda: Some(vec![64.into()]), ..Settings::default() };
    let mut hurried = task(twin, &given, Goal::Invariants);
    let coarse = is_safe(&checked(TEMPLATE, &hurried));
    let settings = Settings::default();
    (hurried.settings, hurried.goal) = (&settings, Goal::Verdict);
    coarse || is_safe(&TEMPLATE.run(&hurried))
}

#[test]
fn every_eigenstructure_is_proved_with_a_fair_margin() {
    let input = "inputs = ['u']\nlocations.a.invariant = '-1 <= u <= 1'";
    let ball = looping("h >= 0", "h <= 0 & v <= 0", "v := -0.75v");
    let zeno = looping("x >= 0", "x = 0 & y <= 0", "y := -y/2");
    let counter = looping("x <= 1", "x >= 1 & n <= 1000", "x := 0 & n := n + 1");
    let cases = [
        // The first trough is at -exp(-π ζ / sqrt(1 - ζ²)): -0.444 for ζ = 1/4, -0.163 for ζ = 1/2.
        ("damped", "x y", "x' = y & y' = -x - y/2", "0.9 <= x <= 1 & y = 0", "", "x <= -0.6", "x <= -0.44"),
        ("slow", "x y", "x' = y/1e6 & y' = -(x + y)/1e6", "x = 1 & y = 0", "", "x <= -0.3", "x <= -0.16"),
        ("fast", "x y", "x' = 1e6y & y' = -1e6*(x + y)", "x = 1000 & y = 0", "", "x <= -300", "x <= -160"),
        (
            "far",
            "x y",
            "x' = y & y' = 1e5 - x - y",
            "x = 100001 & y = 0",
            "",
            "x <= 99999.7",
            "x <= 99999.84",
        ),
        // x = t exp(-t) peaks at 1/e.
        ("critical", "x y", "x' = y & y' = -x - 2y", "x = 0 & 0 <= y <= 1", "", "x >= 0.45", "x >= 0.367"),
        // x = (1 + t + t²/2) exp(-t) falls from 1 toward 0.
        (
            "triple",
            "x y z",
            "x' = y & y' = z & z' = -x - 3y - 3z",
            "x = 1 & y = 0 & z = 0",
            "",
            "x <= -0.3",
            "x <= 0.01",
        ),
        // The ratio y/x tends to the inverse of the golden ratio, 0.618.
        ("irrational", "x y", "x' = x + y & y' = x", "1 <= x <= 2 & y = 0", "", "y >= 0.7x", "y >= 0.6x"),
        (
            "stiff",
            "x y",
            "x' = 1e6*(y - x) & y' = -y/1000",
            "x = 0 & 1 <= y <= 2",
            "",
            "x >= 2.1",
            "x >= 1.99",
        ),
        // x = 2t - t²/2 peaks at 2, and x = 1 + t + t²/2 - t³/6 at 4.065.
        ("two integrators", "x y", "x' = y & y' = -1", "x = 0 & 0 <= y <= 2", "", "x >= 2.4", "x >= 2"),
        (
            "three integrators",
            "x y z",
            "x' = y & y' = z & z' = -1",
            "x = 1 & y = 1 & z = 1",
            "",
            "x >= 7",
            "x >= 4.06",
        ),
        // Bang-bang inputs approach coth(π / (2 sqrt 3)) = 1.39.
        ("input", "x y", "x' = y & y' = u - x - y", "x = 0 & y = 0", input, "x >= 1.7", "x >= 1.38"),
        ("rates", "x t", "1 <= x' <= 2 & t' = 1", "x = 0 & t = 0", "", "x > 2t | x < t", "x >= 2t & t >= 1"),
        ("ball", "h v", "h' = v & v' = -9.81", "10 <= h <= 10.2 & v = 0", &ball, "h >= 11", "h >= 10.2"),
        ("pitfall 14", "x y", "x' = y & y' = -2", "x = 0 & y = 2", &zeno, "x >= 1.2", "x >= 1"),
        ("counter", "x n", "x' = 2 - x & n' = 0", "x = 0 & n = 0", &counter, "n > 1001", "n >= 1001"),
        ("pitfall 8", "x", "x' = 1", "x = 0", "locations.a.invariant = 'x <= 1'", "x > 1", "x >= 1"),
        ("tiny gap", "x", "x' = -x", "x = 1/3", "", "x >= 1/3 + 1e-30", "x >= 1/3"),
        // Pitfall 9: singular matrices. The states at the horizon are x = 7, and x = 9 with y = 6.
        ("pitfall 9a", "x", "x' = 3", "0 <= x <= 1", "analysis.horizon = 2", "x > 7", "x >= 7"),
        ("pitfall 9b", "x y", "x' = y & y' = 2", "x = 0 & y = 0", "analysis.horizon = 3", "y > 6", "x >= 9"),
    ];
    for (name, variables, flow, start, rest, bad, reached) in cases {
        let safe = single(variables, flow, start, rest, bad);
        assert!(is_safe(&checked(TEMPLATE, &task(&safe, &Settings::default(), Goal::Verdict))), "{name}");
        assert!(!is_ever_safe(&single(variables, flow, start, rest, reached)), "the twin of {name}");
    }
}

#[test]
fn a_grazed_guard_is_taken() {
    let grazing = |guard: &str| {
        model(&format!(
            "variables = ['x', 'y']\nlocations.a.flow = \"x' = y & y' = -1\"\nlocations.b.flow = \"x' = 0 & y' = 0\"
            initial.a = 'x = 0 & y = 1'\nunsafe.b = 'true'\n[[transitions]]\nfrom = 'a'\nto = 'b'\nguard = '{guard}'"
        ))
    };
    let (touching, clear, settings) = (grazing("x >= 0.5"), grazing("x >= 1.1"), Settings::default());
    for method in [TEMPLATE, &ExactCones] {
        assert!(
            !is_safe(&checked(method, &task(&touching, &settings, Goal::Verdict))),
            "pitfall 13, {}",
            method.name()
        );
        assert!(is_safe(&checked(method, &task(&clear, &settings, Goal::Verdict))), "{}", method.name());
    }
}

/// At x = 1 the flow x' = x leaves x <= 1 at once, yet y may still take any value up to 2.
#[test]
fn a_free_variable_changes_even_where_no_time_passes() {
    let wall = "locations.b = { flow = \"x' = x\", invariant = 'x <= 1 & 0 <= y <= 2' }";
    let starting = "variables = ['x']\ninputs = ['y']\ninitial.b = 'x = 1 & y = 0'";
    let arriving = "variables = ['x', 'y']\nfree = ['y']\ninitial.a = 'x = 0 & y = 0'
        locations.a = { flow = \"x' = 2 - x & y' = 0\", invariant = 'x <= 1' }
        transitions = [{ from = 'a', to = 'b', guard = 'x >= 1' }]";
    let settings = Settings { lambda: Some(vec![2.into()]), ..Settings::default() };
    for text in [starting, arriving] {
        for (bad, safe) in [("y > 2", true), ("y >= 2", false)] {
            let model = model(&format!("{text}\n{wall}\nunsafe.b = '{bad}'"));
            for method in [TEMPLATE, &ExactCones] {
                let outcome = checked(method, &task(&model, &settings, Goal::Invariants));
                assert_eq!(is_safe(&outcome), safe, "{}, {bad} in\n{text}", method.name());
            }
        }
    }
}

/// Pitfall 12. The run stops at (0.6, 0.8). No convex set shows that, but a circle does.
#[test]
fn the_invariant_stops_the_flow() {
    let rotation =
        |bad| single("x y", "x' = y & y' = -x", "x = 0 & y = 1", "locations.a.invariant = 'x <= 0.6'", bad);
    let settings = Settings::default();
    assert!(is_safe(&checked(TEMPLATE, &task(&rotation("x > 0.6 | y >= 1.5"), &settings, Goal::Verdict))));
    assert!(!is_safe(&TEMPLATE.run(&task(&rotation("y <= 0.8"), &settings, Goal::Invariants))));
}

#[test]
fn set_integration_follows_an_unbounded_start() {
    let settings = Settings::default();
    let is_proved =
        |model: Model| is_safe(&checked(&SetIntegration, &task(&model, &settings, Goal::Verdict)));
    // x = x₀ + y₀ t + t² is at most 9 by time 3.
    let (flow, start) = ("x' = y & y' = 2 & t' = 1", "x <= 0 & y <= 0 & t = 0");
    let parabola = |bad| single("x y t", flow, start, "locations.a.invariant = 't <= 3'", bad);
    assert!(is_proved(parabola("x >= 10.5")) && !is_proved(parabola("x >= 9")));
    // x = 100 - t is negative only long after the last segment, where a cone invariant takes over.
    let drift = |bad| single("x y", "x' = -1 & y' = -100y", "x = 100 & y = 1", "", bad);
    assert!(is_proved(drift("x > 100")) && !is_proved(drift("x < 0")));
}

#[test]
fn a_proof_by_set_integration_has_a_certificate_that_fails_on_the_twins() {
    // x is at most 1 at the jump, where y is at most 2 and t starts again. Then it is at most 1 + 2t - t² <= 2.
    let text = r#"
        variables = ["x", "y", "t"]
        locations.a = { flow = "x' = y & y' = 2 & t' = 1", invariant = "t <= 1" }
        locations.b = { flow = "x' = y & y' = -2 & t' = 1", invariant = "t <= 1" }
        transitions = [{ from = "a", to = "b", guard = "t >= 1", reset = "t := 0" }]
        initial.a = "x <= 0 & y <= 0 & t = 0"
        unsafe."*" = "x >= 2.75""#;
    let (safe, settings, budget) = (model(text), Settings::default(), Budget::unlimited());
    let conclusion = crate::portfolio::run(&task(&safe, &settings, Goal::Verdict), &[&SetIntegration]);
    assert!(is_safe(&conclusion.outcome), "{:?}", conclusion.outcome.answer);
    let written = conclusion.proof.unwrap().certificate(&safe).to_json();
    assert!(written.contains("integrate"));
    let certificate = Certificate::from_json(&written).unwrap();
    check::check(&safe, &certificate, false, &budget).unwrap();
    for (old, new) in [("2.75", "2"), ("y' = -2", "y' = 0")] {
        assert!(
            check::check(&model(&text.replace(old, new)), &certificate, false, &budget).is_err(),
            "{new}"
        );
    }
}

#[test]
fn the_exact_analysis_ends_on_counters_and_zeno_runs() {
    let counter = |bad| {
        single(
            "x n",
            "x' = 1 & n' = 0",
            "x = 0 & n = 0",
            &looping("x <= 1", "x = 1", "x := 0 & n := n + 1"),
            bad,
        )
    };
    let zeno = |bad| {
        single(
            "x y",
            "x' = y & y' = -2",
            "x = 0 & y = 2",
            &looping("x >= 0", "x = 0 & y <= 0", "y := -y/2"),
            bad,
        )
    };
    let cases = [
        (counter("n < 0"), true),
        (counter("n >= 1000000"), false),
        (zeno("x < 0"), true),
        (zeno("x >= 1"), false),
    ];
    for regions in [Regions::List, Regions::Hull] {
        let settings = Settings { regions: Some(regions), ..Settings::default() };
        for (model, safe) in &cases {
            let outcome = checked(&ExactCones, &task(model, &settings, Goal::Verdict));
            assert_eq!((outcome.invariant.is_some(), is_safe(&outcome)), (true, *safe));
        }
    }
}

#[test]
fn examples_are_proved_and_their_twins_are_not() {
    // Runs of each navigation model end in cell A, and the burner reaches 100 degrees.
    let (burner, cell) = ("heat1 = 'x1 >= 100'", "c2_0 = 'true'");
    let cases = [("gas-burner", burner), ("nav01", cell), ("nav02", cell), ("nav03", cell), ("nav04", cell)];
    let settings = Settings { lambda: Some(vec![64.into()]), ..Settings::default() };
    for (name, reached) in cases {
        let text = &example(name);
        assert!(is_safe(&checked(TEMPLATE, &task(&model(text), &Settings::default(), Goal::Verdict))));
        let twin = model(&format!("{}[unsafe]\n{reached}", text.split("[unsafe]").next().unwrap()));
        assert!(!is_safe(&TEMPLATE.run(&task(&twin, &settings, Goal::Invariants))));
    }
}

#[test]
fn a_stable_system_of_sixteen_variables_is_bounded_without_vertices() {
    // A = -(I + S) for the strictly lower triangular S of ones, with distinct rates added.
    let names: Vec<_> = (0..16).map(|i| format!("x{i}")).collect();
    let flow = (0..16).map(|i| {
        format!(
            "x{i}' = 1 - {}*x{i} - (0{})/4",
            1 + i,
            names[..i].iter().map(|x| format!(" + {x}")).collect::<String>()
        )
    });
    let join = |parts: Vec<String>, between| parts.join(between);
    let start = join(names.iter().map(|x| format!("-1 <= {x} <= 1")).collect(), " & ");
    let bad =
        |bound| join(names.iter().map(|x| format!("{x} >= {bound} | {x} <= -{bound}")).collect(), " | ");
    let system =
        |bound| single(&names.join(" "), &join(flow.clone().collect(), " & "), &start, "", &bad(bound));
    assert!(is_safe(&checked(TEMPLATE, &task(&system(2), &Settings::default(), Goal::Verdict))));
    assert!(!is_safe(&TEMPLATE.run(&task(&system(1), &Settings::default(), Goal::Verdict))));
}
