use super::PolynomialCones;
use crate::engine::outcome::{Answer, Outcome};
use crate::engine::task::{Goal, Task};
use crate::engine::{Engine, Patience};
use crate::math::Polynomial;
use crate::math::expand::expand;
use crate::settings::Settings;
use crate::simulate::{Sampling, simulate};
use crate::testing::{covers, example, model};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;
use crate::trusted::number::ratio;

fn run(model: &Model, goal: Goal) -> Outcome {
    PolynomialCones.run(&Task {
        patience: Patience::Brief,
        ..Task::new(model, &Settings::default(), goal, Budget::unlimited())
    })
}

/// One location, whose variables are those among x, y and z that have a flow.
fn system(flow: &str, initial: &str, unsafe_set: &str) -> String {
    let variables: Vec<_> =
        ["x", "y", "z"].into_iter().filter(|name| flow.contains(&format!("{name}'"))).collect();
    let input = if flow.contains('u') {
        "inputs = [\"u\"]\nlocations.a.invariant = \"-0.1 <= u <= 0.1\""
    } else {
        ""
    };
    format!(
        "variables = {variables:?}\n{input}\nlocations.a.flow = {flow:?}\ninitial.a = {initial:?}\nunsafe.a = {unsafe_set:?}"
    )
}

fn assert_twins(text: &str, old: &str, new: &str) {
    let answer = run(&model(text), Goal::Verdict).answer;
    assert!(matches!(answer, Answer::Safe), "{answer:?} for {text}");
    assert!(text.contains(old), "{old}");
    assert!(
        matches!(run(&model(&text.replace(old, new)), Goal::Verdict).answer, Answer::Unknown(_)),
        "{new}"
    );
}

#[test]
fn the_examples_are_proved_and_their_unsafe_twins_are_not() {
    // The far corners have radius 1.1045.
    assert_twins(&example("rotation"), "x >= 1.2", "x >= 1.104");
    assert_twins(&example("cubic-spring"), "x >= 1.2", "x >= 1.1001");
    assert_twins(&example("bouncing-ball"), "h >= 14", "h >= 10.2");
    // The location in which the masses swing together keeps an amplitude of 0.6.
    assert_twins(&example("light-damping"), "y >= 1.4", "y >= 0.59");
    // Runs come to rest at the origin.
    assert_twins(&example("barrier"), "<= 0.16", "<= 2.01");
}

#[test]
fn each_source_of_candidates_proves_its_kind_of_system() {
    let near = "0.9 <= x <= 1.1 & -0.1 <= y <= 0.1";
    for (flow, initial, safe, twin) in [
        // An equality, met exactly.
        ("x' = y & y' = -x", "x = 1 & y = 0", "x > 1", "x >= 1"),
        // Light damping about x = 2: the first swing has an amplitude of over 1.09.
        ("x' = y & y' = 8 - 4x - 0.001y", near, "x >= 3.11", "x >= 3.09"),
        // At resonance, an input of size 0.1 builds up an amplitude of 4 / pi.
        ("x' = y & y' = u - x - 0.1y", "x = 0 & y = 0", "x >= 2", "x >= 1.2"),
        // A sign that is approached and never reached.
        ("x' = -x*y & y' = x", "1 <= x <= 2 & y = 0", "x <= 0", "x <= 0.001"),
        // A spiral that moves away from the unsafe set.
        ("x' = 0.1x - y & y' = x + 0.1y", near, "x^2 + y^2 <= 0.8", "x^2 + y^2 <= 0.81"),
        // Lorenz's attractor reaches above z = 40.
        (
            "x' = 10(y - x) & y' = 28x - x*z - y & z' = x*y - 8/3*z",
            "x = 1 & y = 1 & z = 1",
            "z >= 70",
            "z >= 40",
        ),
        // The rate of y is no polynomial, and is not needed.
        ("x' = -x^3 & y' = sin(x)", near, "x > 1.1", "x >= 1.1"),
    ] {
        assert_twins(&system(flow, initial, safe), &format!("{safe:?}"), &format!("{twin:?}"));
    }
}

#[test]
fn jumps_carry_polynomial_bounds_and_equalities() {
    // The reset squares x + iy, which keeps the unit circle and draws the inside further in.
    let text = r#"variables = ["x", "y"]
        locations.left.flow = "x' = -y & y' = x"
        locations.right.flow = "x' = y*x^2 & y' = -x^3"
        locations.lost.flow = "x' = 1 & y' = 0"
        transitions = [
            { from = "left", to = "right", guard = "x*y >= 0.1" },
            { from = "right", to = "left", reset = "x := x^2 - y^2 & y := 2x*y" },
            { from = "right", to = "lost", guard = "x^2 + 2y^2 >= 2.5" },
        ]
        initial.left = "START"
        unsafe."*" = "x >= 1.1""#;
    for start in ["x = 1 & y = 0", "x^2 + y^2 <= 0.9"] {
        assert_twins(&text.replace("START", start), "2x*y", "2x*y + 0.5");
    }
}

#[test]
fn the_rotation_gets_its_exact_ring() {
    let outcome = run(&model(&example("rotation")), Goal::Invariants);
    let found: Vec<_> =
        outcome.invariant.unwrap()[0].regions[0].constraints.iter().map(|c| expand(&c.expr)).collect();
    let (x, y) = (&Polynomial::variable(0), &Polynomial::variable(1));
    let radius = &(x * x) + &(y * y);
    for bound in [&Polynomial::from(ratio(122, 100)) - &radius, &radius - &ratio(81, 100).into()] {
        assert!(found.contains(&Some(bound.primitive())), "{bound:?}");
    }
}

#[test]
fn a_large_model_is_refused_at_once() {
    let names: Vec<_> = (0..40).map(|i| format!("x{i}")).collect();
    let text = format!("variables = {names:?}\nlocations.a.urgent = true\ninitial.a = \"x0 = 0\"");
    assert!(
        matches!(run(&model(&text), Goal::Invariants).stop, Some(Stop::TooLarge(cause)) if cause.contains("30 var"))
    );
}

#[test]
fn simulated_runs_of_random_automata_stay_inside() {
    let (mut random, mut compared) = (fastrand::Rng::with_seed(8), 0);
    for _ in 0..10 {
        let mut pick = |options: &[&'static str]| *random.choice(options).unwrap();
        let mut flow = || {
            let rate = pick(&["y", "y - x", "-x^3 + y", "1 - x"]);
            format!(
                "x' = {rate} & y' = {} {}",
                pick(&["-x", "-x^3", "-2x"]),
                pick(&["", "- y", "- y^3", "+ 0.1y"])
            )
        };
        let text = format!(
            "variables = [\"x\", \"y\"]\nlocations.a.flow = {:?}\nlocations.b.flow = {:?}\ninitial.a = {:?}
            transitions = [{{ from = \"a\", to = \"b\", guard = {:?} }}, {{ from = \"b\", to = \"a\", reset = {:?} }}]",
            flow(),
            flow(),
            pick(&["x = 1 & y = 0", "0 <= x <= 1 & 0.5 <= y <= 1", "x = y & 0.5 <= y <= 1"]),
            pick(&["x <= 0.2", "x*y >= 0.1", "y <= -0.5"]),
            pick(&["x := 0.5x & y := 0.5y", "x := 0 & y := 1", "y := -y"]),
        );
        let model = model(&text);
        let invariant = run(&model, Goal::Invariants).invariant.unwrap();
        for trace in simulate(&model, &Sampling { runs: 4, ..Sampling::default() }, &Budget::unlimited()) {
            for (location, _, state) in
                trace.points().filter(|point| point.2.iter().all(|value| value.abs() < 10.0))
            {
                assert!(covers(&invariant, location, state, 1e-5), "{text}");
                compared += invariant[location].regions[0].constraints.len();
            }
        }
    }
    assert!(compared > 1000, "{compared}");
}
