//! The sets that are shown hold every run, miss an unsafe set that is proved unreachable, and are thin.

use crate::report::results::Invariants;
use crate::sets::{Piece, Span, Summarizer};
use crate::simulate::{self, Sampling};
use crate::testing::example;
use crate::testing::random::{automaton, draw, number};
use crate::trusted::model::Class;
use crate::trusted::number::{Rational, RationalExt};
use crate::{Budget, Engine, Problem, Settings, Verdict};

/// What the engines give before tightening, which has its own tests.
fn invariants(text: &str, engine: Engine, horizon: i64) -> Invariants {
    let (engine, horizon) = (Some(engine), Some(horizon.into()));
    let settings = Settings { engine, horizon, tolerance: Some(f64::INFINITY), ..Settings::default() };
    text.parse::<Problem>().unwrap().with_settings(settings).invariants(&Budget::unlimited())
}

fn ends(span: &Span) -> [f64; 2] {
    let end = |end: Option<&Rational>, otherwise| end.map_or(otherwise, RationalExt::to_f64);
    let [low, high] = [&span.low, &span.high].map(|own| own.as_ref().map(|own| &own.value));
    [end(low, f64::NEG_INFINITY), end(high, f64::INFINITY)]
}

/// Whether a simulated state lies in `piece`, up to the error of the simulation.
fn nearly_holds(piece: &Piece, state: &[f64]) -> bool {
    let in_slabs = piece.slabs.iter().all(|(normal, span)| {
        let terms = || normal.terms().iter().map(|(at, weight)| (weight.to_rational().to_f64(), state[*at]));
        let value: f64 = terms().map(|(weight, value)| weight * value).sum();
        let error: f64 = terms().map(|(weight, value)| 1e-6 * weight.abs() * (1.0 + value.abs())).sum();
        ends(span)[0] - error <= value && value <= ends(span)[1] + error
    });
    in_slabs && piece.curved.iter().all(|curve| curve.polynomial.estimate(state) >= -1e-4)
}

/// The regions, their summaries and the ranges at the horizon all hold simulated runs.
#[track_caller]
fn assert_holds_runs(result: &Invariants, text: &str) {
    let model = &*result.analysis.model;
    let mut summarizer = Summarizer::new(model, result.verdict() == Some(Verdict::Safe), 4);
    let summaries =
        std::collections::BTreeMap::from_iter(result.ranges.locations.iter().map(|(location, ranges)| {
            (location, summarizer.summary(location, result.states.at(location), ranges))
        }));
    let sampling = Sampling { runs: 6, points: 60, jumps: 12, ..Sampling::default() };
    let (traces, horizon) =
        (simulate::simulate(model, &sampling, &Budget::unlimited()), result.horizon().unwrap());
    assert!(!traces.is_empty());
    let points = traces.iter().flat_map(|trace| trace.points()).filter(|point| point.1 <= horizon.to_f64());
    for (location, time, state) in points {
        let is_inside = result.states.at(location).iter().any(|piece| nearly_holds(piece, state))
            && nearly_holds(&summaries[location].piece, state);
        let last = result.at_horizon.iter().flatten().zip(state).filter(|_| time == horizon.to_f64());
        let ends_inside =
            last.take(2).all(|(span, value)| (ends(span)[0] - 1e-5..=ends(span)[1] + 1e-5).contains(value));
        assert!(is_inside && ends_inside, "{text}\n{result}\nat time {time}: {location:?} {state:?}");
    }
}

/// No region has a state in common with the unsafe set, by exact linear programs.
#[track_caller]
fn assert_misses_unsafe(result: &Invariants, text: &str) {
    let (model, budget) = (&*result.analysis.model, Budget::unlimited());
    for (location, pieces) in &result.states.locations {
        for (set, mut both) in
            model.unsafe_in(location).flat_map(|set| pieces.iter().map(move |own| (set, own.clone())))
        {
            let is_empty = set.iter().try_for_each(|constraint| both.add(constraint)).is_err()
                || both.is_shown_empty(&budget, &budget).unwrap();
            assert!(is_empty, "{text}\n{both:?}");
        }
    }
}

#[test]
fn shown_sets_of_random_models_hold_the_runs_and_miss_what_is_proved_unreachable() {
    let seeds = std::env::var("ELAPSE_SEEDS").map_or(6, |count| count.parse().unwrap());
    let mut proved = 0;
    for seed in 0..seeds {
        let (class, engine) =
            [(Class::Affine, Engine::Flowpipe), (Class::ConstantRate, Engine::Cone)][seed as usize % 2];
        let (automaton, x, y) = draw(seed, (automaton(class), number(1), number(1)));
        let text = format!("{automaton}unsafe.'*' = '{x} <= x <= {x} + 0.25 & {y} < y <= {y} + 0.25'");
        let result = invariants(&text, engine, 1);
        assert_holds_runs(&result, &text);
        if result.verdict() == Some(Verdict::Safe) {
            assert_misses_unsafe(&result, &text);
            proved += 1;
        }
    }
    assert!(3 * proved >= seeds, "only {proved} properties were proved");
}

#[test]
fn regions_miss_a_box_that_the_runs_pass_closely() {
    // The unit circle passes the corner (0.38, 0.91) at a distance of 0.014, which is less than a region's size.
    let circle = "variables = ['x', 'y']\nlocations.a.flow = \"x' = y & y' = -x\"\ninitial.a = 'x = 1 & y = 0'\n\
                  unsafe.a = '0 <= x <= 0.38 & 0 <= y <= 0.91'";
    for (text, horizon) in [(circle, 100), (&example("spiral"), 10)] {
        let result = invariants(text, Engine::Flowpipe, horizon);
        assert_eq!(result.verdict(), Some(Verdict::Safe), "{text}");
        assert_misses_unsafe(&result, text);
        assert_holds_runs(&result, text);
    }
}

#[test]
fn a_step_response_is_a_thin_tube_with_a_sharp_end() {
    let text = "variables = ['x', 'v']\nlocations.a.flow = \"x' = v & v' = 1 - x - 2v\"\ninitial.a = 'x = 0 & v = 0'";
    let result = invariants(text, Engine::Flowpipe, 5);
    assert!(result.analysis().is_checked());
    // x = 1 - (1 + t) exp(-t), whose slope is at most 1/e.
    for piece in result.whole.pieces() {
        let [x, time] = [0, 2].map(|variable| ends(&piece.bounds(variable)));
        assert!(x[1] - x[0] < 0.02 && time[1] - time[0] < 0.05, "{x:?} at {time:?}");
    }
    let ([low, high], exact) = (ends(&result.at_horizon.unwrap()[0]), 1.0 - 6.0 * (-5f64).exp());
    assert!(low <= exact && exact <= high && high - low < 1e-4, "[{low}, {high}]");
}
