//! Simulated runs stay inside, on the examples and on random systems.

use fastrand::Rng;

use super::{analyze, check, model};
use crate::engine::graph::Graph;
use crate::engine::outcome::{Answer, Evidence};
use crate::engine::task::Goal;
use crate::engine::taylor::holds_until;
use crate::engine::taylor::reach::Attempt;
use crate::engine::taylor::tuning::Accuracy;
use crate::simulate::{Sampling, Trace, simulate};
use crate::trusted::check::Proof;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Model, StateSet, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation};

/// More than the simulator's error.
const TOLERANCE: f64 = 1e-5;

fn traces(model: &Model, runs: usize) -> Vec<Trace> {
    simulate(model, &Sampling { runs, points: 400, jumps: 12, ..Sampling::default() }, &Budget::unlimited())
}

fn nearly_holds(constraint: &Constraint, state: &[f64]) -> bool {
    let linear = constraint.expr.as_linear().unwrap();
    let term = |(symbol, weight): &(Symbol, Rational)| match symbol {
        Symbol::Value(variable) => weight.to_f64() * state[*variable],
        Symbol::Primed(_) => unreachable!(),
    };
    let size = state.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
    linear.terms().iter().map(term).sum::<f64>() + linear.constant.to_f64() >= -TOLERANCE * size
}

/// Checks the first attempt against sample runs, and returns the number of points that it covers.
fn check_samples(model: &Model, label: &str) -> usize {
    let (budget, mut graph) = (Budget::unlimited(), Graph::new(model));
    let accuracy =
        Accuracy { flow_splits: 1, guard_splits: 1, input_step: 0.5, steps: 400, ..Accuracy::level(0) };
    let attempt = Attempt::run(&mut graph, accuracy.clone(), true, &budget);
    let (cover, until, traces) = (attempt.cover(&graph), holds_until(&attempt), traces(model, 6));
    if attempt.is_complete() {
        let proof = Proof::Taylor(attempt.into_proof(&graph));
        check(model, &proof, false).unwrap_or_else(|why| panic!("{why}\n{label}"));
    }
    let points: Vec<_> =
        traces.iter().flat_map(Trace::points).filter(|point| point.1 < 0.98 * until).collect();
    for (location, time, state) in &points {
        let mut regions = cover.get(*location).into_iter().flat_map(|cover| &cover.regions);
        assert!(
            regions.any(|r| r.constraints.iter().all(|c| nearly_holds(c, state))),
            "{time} {location:?} {state:?}\n{label}"
        );
    }
    // The cover is coarser than the flowpipes, which must meet a tiny box around a run's last point.
    let ends = traces.iter().filter_map(|trace| trace.points().filter(|point| point.1 < 0.98 * until).last());
    for (location, time, state) in ends.take(1) {
        let sides =
            (0..state.len()).filter(|v| model.is_reported(*v) || Some(*v) == model.clock()).flat_map(|v| {
                let end = |sign: f64| {
                    Rational::try_from(state[v] + sign * TOLERANCE * state[v].abs().max(1.0)).unwrap()
                };
                [
                    Constraint::new(Symbol::Value(v), Relation::Ge, end(-1.0)),
                    Constraint::new(end(1.0), Relation::Ge, Symbol::Value(v)),
                ]
            });
        let locations = location.iter().enumerate().map(|(component, id)| (component, vec![*id])).collect();
        let twin = Model {
            unsafe_states: Some(vec![StateSet { locations, constraints: sides.collect() }]),
            ..model.clone()
        };
        let attempt = Attempt::run(&mut Graph::new(&twin), accuracy.clone(), false, &budget);
        assert!(holds_until(&attempt) <= time, "{time} {location:?} {state:?}\n{label}");
    }
    points.len()
}

/// A sum of `count` terms of degree up to `degree`.
fn polynomial(random: &mut Rng, names: &[&str], count: usize, degree: usize) -> String {
    let mut term = |_| {
        let factors: String = (0..random.usize(..=degree))
            .map(|_| format!("*{}", names[random.usize(..names.len())]))
            .collect();
        format!("({}){factors}", f64::from(random.i32(-10..=10)) / 8.0)
    };
    (0..count).map(&mut term).collect::<Vec<_>>().join(" + ")
}

/// A polynomial system. A hybrid one switches both ways near a surface through its first states.
fn random_system(seed: u64, is_hybrid: bool) -> String {
    let random = &mut Rng::with_seed(seed);
    let names = &["x", "y", "z"][..random.usize(2..=3)];
    let (input, width) =
        (["0", "0", "0.05u", "0.1u*y"][random.usize(..4)], [0.0, 0.02, 0.2][random.usize(..3)]);
    let flow = |random: &mut Rng| {
        let rates =
            names.iter().map(|name| format!("{name}' = {} - {name}^3/4", polynomial(random, names, 4, 2)));
        rates.collect::<Vec<_>>().join(" & ") + " + " + input
    };
    let start: Vec<_> = names.iter().map(|name| format!("0.3 <= {name} <= 0.3 + {width}")).collect();
    let head = format!(
        "variables = {names:?}\ninputs = [\"u\"]\ninitial.a = {:?}\nanalysis.horizon = 2\n",
        start.join(" & ")
    );
    if !is_hybrid {
        return format!("{head}locations.a = {{ flow = {:?}, invariant = \"-1 <= u <= 1\" }}", flow(random));
    }
    let surface =
        ["x - 0.55", "0.2 - y", "x - y - 0.25", "x^2 + y^2 - 0.55", "0.05 - x*y"][random.usize(..5)];
    let overlap = ["0", "0", "0.03", "9"][random.usize(..4)];
    let reset = ["", "", "y := y - 0.1", "x := x*y", "y - 0.05 <= y' <= y"][random.usize(..5)];
    let (a, b) = (flow(random), flow(random));
    format!(
        "{head}analysis.jumps = 4
        locations.a = {{ flow = {a:?}, invariant = \"-1 <= u <= 1 & {surface} <= {overlap}\" }}
        locations.b = {{ flow = {b:?}, invariant = \"-1 <= u <= 1 & {surface} >= -{overlap}\" }}
        transitions = [
            {{ from = \"a\", to = \"b\", guard = \"{surface} >= 0\", reset = {reset:?} }},
            {{ from = \"b\", to = \"a\", guard = \"{surface} <= 0\" }},
        ]"
    )
}

#[test]
fn runs_of_random_polynomial_systems_stay_inside() {
    for is_hybrid in [false, true] {
        let texts = (0..12).map(|seed| random_system(seed, is_hybrid));
        let points: usize = texts.map(|text| check_samples(&model(&text), &text)).sum();
        assert!(points > 1000, "only {points} points were covered");
    }
}

macro_rules! example {
    ($name:literal) => {
        model(include_str!(concat!("../../../../examples/", $name, ".toml")))
    };
}

#[test]
fn the_examples_are_proved_and_hold_their_runs() {
    let examples = [
        example!("van-der-pol"),
        example!("diabetic-furler"),
        example!("diabetic-fisher"),
        example!("vehicle"),
        example!("ball-constant-drag"),
        example!("ball-quadratic-drag"),
        example!("water-tank"),
    ];
    for (index, example) in examples.into_iter().enumerate() {
        assert!(matches!(analyze(&example, Goal::Verdict).answer, Answer::Safe), "example {index}");
        assert!(check_samples(&Model { unsafe_states: None, ..example }, &format!("example {index}")) > 20);
    }
}

#[test]
fn final_widths_are_near_those_of_sampled_runs() {
    // The widths come from an independent simulation of a grid of initial states.
    for (model, sampled) in
        [(example!("brusselator"), [0.0079, 0.0117]), (example!("lotka-volterra"), [0.3065, 0.1408])]
    {
        let ends = analyze(&model, Goal::Invariants).at_horizon.unwrap();
        for (end, sampled) in ends.into_iter().map(Interval::width).zip(sampled) {
            assert!(0.99 * sampled < end && end < 1.1 * sampled, "{end} for {sampled}");
        }
    }
}

#[test]
fn a_proof_is_small_and_fails_for_a_changed_flow() {
    let text = crate::testing::example("van-der-pol");
    let Evidence::Proposed(proof) = analyze(&model(&text), Goal::Verdict).evidence else {
        panic!("no proof")
    };
    assert!(serde_json::to_string(&proof).unwrap().len() < 1 << 20);
    // With twice the damping, the limit cycle reaches y = 3.8.
    let changed = text.replace("y' = ", "y' = (1 - x^2)*y + ");
    assert!(changed != text && check(&model(&changed), &proof, true).is_err());
}
