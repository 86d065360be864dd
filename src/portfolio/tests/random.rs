//! Random affine automata: simulated runs stay inside, and the checker accepts every result.

use super::*;
use crate::simulate::{Sampling, simulate};
use crate::trusted::model::{Cover, Linear, Symbol};
use crate::trusted::number::RationalExt;

fn automaton(random: &mut fastrand::Rng) -> String {
    let (locations, has_input) = (random.usize(1..=3), random.u8(..4) == 0);
    let mut number = |most: i32| f64::from(random.i32(-2 * most..=2 * most)) / 2.0;
    let mut text = format!("variables = ['x', 'y']\ninputs = {}\n", if has_input { "['u']" } else { "[]" });
    text += &format!("initial.p0 = '0 <= x <= {} & y = {}'\n", number(1).abs(), number(1));
    text += &format!("unsafe.p0 = '({})*x + y >= {}'\n", number(1), 2.0 + number(2).abs());
    let mut transitions = String::new();
    for location in 0..locations {
        let mut side = || format!("({})*x + ({})*y + ({})", number(1), number(1), number(1));
        let (input, bound) = if has_input { (" + u", " & 0 <= u <= 0.5") } else { ("", "") };
        text += &format!("locations.p{location}.flow = \"x' = {} - x/2 & y' = {}{input}\"\n", side(), side());
        let (wall, reset) = (side(), side());
        text += &format!("locations.p{location}.invariant = '{wall} <= 3{bound}'\n");
        let reset = if number(1) > 0.0 { format!("reset = 'y := ({reset})/2'") } else { String::new() };
        let (next, guard) = ((location + 1) % locations, 2.0 + number(1));
        transitions += &format!(
            "[[transitions]]\nfrom = 'p{location}'\nto = 'p{next}'\nguard = '{wall} >= {guard}'\n{reset}\n"
        );
    }
    text + &transitions
}

fn holds(cover: &Cover, state: &[f64]) -> bool {
    let nearly_positive = |linear: &Linear, sign: f64| {
        let term = |(symbol, weight): &(Symbol, _)| match symbol {
            Symbol::Value(variable) | Symbol::Primed(variable) => {
                RationalExt::to_f64(weight) * state[*variable]
            }
        };
        let size: f64 = linear.terms().iter().map(|own| term(own).abs() + own.1.to_f64().abs()).sum();
        sign * (linear.terms().iter().map(term).sum::<f64>() + linear.constant.to_f64()) >= -1e-7 * size
    };
    cover.regions.iter().any(|region| {
        let mut sides = cover.splits.iter().zip(&region.sides);
        region.constraints.iter().all(|constraint| nearly_positive(constraint.expr.as_linear().unwrap(), 1.0))
            && sides.all(|(split, above)| nearly_positive(split, if *above { 1.0 } else { -1.0 }))
    })
}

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
        let text = automaton(&mut fastrand::Rng::with_seed(seed));
        let model = model(&text);
        let sampling = Sampling { runs: 6, seed, duration: Some(6.0), jumps: 12, ..Sampling::default() };
        let traces = simulate(&model, &sampling, &Budget::unlimited());
        for (method, settings) in &modes {
            // On a rare model the exact iteration's numbers grow for minutes.
            let budget = Budget::unlimited().with_timeout(std::time::Duration::from_secs(3));
            let outcome = checked(*method, &Task { budget, ..task(&model, settings, Goal::Invariants) });
            if outcome.stop == Some(crate::trusted::limits::Stop::Time) {
                continue;
            }
            let name = method.name();
            proofs += usize::from(is_safe(&outcome));
            let invariant =
                outcome.invariant.unwrap_or_else(|| panic!("{name} gave no invariant for\n{text}"));
            for (location, time, state) in traces.iter().flat_map(|trace| trace.points()) {
                let inside = invariant.get(location).is_some_and(|cover| holds(cover, state));
                assert!(inside, "{name} misses {state:?} in {location:?} at time {time} of\n{text}");
                points += 1;
            }
        }
    }
    assert!(points > 5000 && proofs > 5, "{points} points, {proofs} proofs");
}
