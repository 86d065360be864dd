//! Random affine automata: simulated runs stay inside, and the checker accepts every result.

use super::*;
use crate::simulate::{Sampling, simulate};
use crate::testing::covers;
use crate::testing::random::{automaton, draw, number};
use crate::trusted::model::Class;

#[test]
fn simulated_runs_stay_inside() {
    let schedule = |lambdas: &[i64]| Some(lambdas.iter().map(|lambda| (*lambda).into()).collect());
    let modes = [
        (&SetIntegration as &dyn Engine, Settings::default()),
        (&TemplateCones, Settings::default()),
        (&TemplateCones, Settings { lambda: schedule(&[-1, 0, 3]), ..Settings::default() }),
        (&ExactCones, Settings { lambda: schedule(&[0, 1]), steps: Some(2), ..Settings::default() }),
    ];
    let (mut points, mut proofs) = (0, 0);
    for seed in 0..std::env::var("ELAPSE_SEEDS").map_or(24, |count| count.parse().unwrap()) {
        let (automaton, slope, height) = draw(seed, (automaton(Class::Affine), number(1), number(2)));
        let text = format!("{automaton}unsafe.p0 = '({slope})*x + y >= {}'\n", 2.0 + height.abs());
        let model = model(&text);
        let sampling = Sampling { runs: 6, seed, duration: Some(6.0), jumps: 12, ..Sampling::default() };
        let traces = simulate(&model, &sampling, &Budget::unlimited());
        for (method, settings) in &modes {
            // On a rare model the exact iteration's numbers grow for minutes.
            let budget = Budget::unlimited().with_timeout(std::time::Duration::from_secs(3));
            let outcome = checked(*method, &Task { budget, ..task(&model, settings, Goal::Invariants) });
            if outcome.stop == Some(Stop::Time) {
                continue;
            }
            let name = method.name();
            proofs += usize::from(is_safe(&outcome));
            let invariant =
                outcome.invariant.unwrap_or_else(|| panic!("{name} gave no invariant for\n{text}"));
            for (location, time, state) in traces.iter().flat_map(|trace| trace.points()) {
                let inside = covers(&invariant, location, state, 1e-7);
                assert!(inside, "{name} misses {state:?} in {location:?} at time {time} of\n{text}");
                points += 1;
            }
        }
    }
    assert!(points > 5000 && proofs > 5, "{points} points, {proofs} proofs");
}
