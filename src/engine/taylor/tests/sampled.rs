//! Simulated runs stay inside, on the examples and on random systems.

use super::{analyze, check, model};
use crate::engine::graph::Graph;
use crate::engine::outcome::{Answer, Evidence, Outcome};
use crate::engine::task::Goal;
use crate::engine::taylor::holds_until;
use crate::engine::taylor::reach::Attempt;
use crate::engine::taylor::tuning::Accuracy;
use crate::simulate::{Sampling, Trace, simulate};
use crate::testing::example;
use crate::testing::random::{automaton, draw};
use crate::trusted::check::Proof;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Class, Constraint, Model, StateSet, Symbol};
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

/// The model with a tiny box around a simulated state for its unsafe set.
fn unsafe_around(model: &Model, location: &[usize], state: &[f64]) -> Model {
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
    Model { unsafe_states: Some(vec![StateSet { locations, constraints: sides.collect() }]), ..model.clone() }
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
        let twin = unsafe_around(model, location, state);
        let attempt = Attempt::run(&mut Graph::new(&twin), accuracy.clone(), false, &budget);
        assert!(holds_until(&attempt) <= time, "{time} {location:?} {state:?}\n{label}");
    }
    points.len()
}

#[test]
fn runs_of_random_polynomial_systems_stay_inside() {
    let bounded = |text: &str| Model { jump_limit: Some(4), ..model(text).with_horizon(Some(2.into())) };
    let texts = (0..24).map(|seed| draw(seed, automaton(Class::Polynomial)));
    let points: usize = texts.map(|text| check_samples(&bounded(&text), &text)).sum();
    assert!(points > 2000, "only {points} points were covered");
}

#[test]
fn the_examples_are_proved_and_their_proofs_fail_for_a_twin_and_for_a_changed_flow() {
    for name in [
        "van-der-pol",
        "diabetic-furler",
        "diabetic-fisher",
        "vehicle",
        "ball-constant-drag",
        "ball-quadratic-drag",
        "water-tank",
    ] {
        let (text, safe) = (example(name), model(&example(name)));
        let Outcome { answer: Answer::Safe, evidence: Evidence::Proposed(proof), .. } =
            analyze(&safe, Goal::Verdict)
        else {
            panic!("{name} is not proved")
        };
        assert!(serde_json::to_string(&proof).unwrap().len() < 1 << 20, "{name}");
        let runs = traces(&safe, 1);
        let (location, _, state) = runs[0].points().last().unwrap();
        assert!(check(&unsafe_around(&safe, location, state), &proof, true).is_err(), "{name}");
        assert!(check(&model(&text.replace("' = ", "' = 1 + ")), &proof, true).is_err(), "{name}");
        assert!(check_samples(&Model { unsafe_states: None, ..safe }, name) > 20);
    }
}

#[test]
fn final_widths_are_near_those_of_sampled_runs() {
    // The widths come from an independent simulation of a grid of initial states.
    for (model, sampled) in [
        (model(&example("brusselator")), [0.0079, 0.0117]),
        (model(&example("lotka-volterra")), [0.3065, 0.1408]),
    ] {
        let ends = analyze(&model, Goal::Invariants).at_horizon.unwrap();
        for (end, sampled) in ends.into_iter().map(Interval::width).zip(sampled) {
            assert!(0.99 * sampled < end && end < 1.1 * sampled, "{end} for {sampled}");
        }
    }
}

#[test]
fn a_proof_fails_for_a_flow_that_is_changed_into_an_unsafe_one() {
    let text = example("van-der-pol");
    let Evidence::Proposed(proof) = analyze(&model(&text), Goal::Verdict).evidence else {
        panic!("no proof")
    };
    // With twice the damping, the limit cycle reaches y = 3.8.
    let changed = text.replace("y' = ", "y' = (1 - x^2)*y + ");
    assert!(changed != text && check(&model(&changed), &proof, true).is_err());
}
