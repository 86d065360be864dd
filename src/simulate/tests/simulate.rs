use super::{model, single};
use crate::engine::falsify::{SearchLimits, search};
use crate::simulate::sample::{Sampling, Trace, simulate, trace};
use crate::trusted::limits::Budget;

fn runs(text: &str, duration: f64) -> Vec<Trace> {
    let sampling = Sampling { duration: Some(duration), ..Sampling::default() };
    simulate(&model(text), &sampling, &Budget::unlimited())
}

#[test]
fn runs_follow_closed_forms() {
    type Solution = fn(f64) -> f64;
    let cases: [(&str, f64, Solution); 6] = [
        ("x' = y & y' = -x", 50.0, f64::cos),
        ("x' = y & y' = 2", 3.0, |t| 1.0 + t * t),
        ("x' = -x^2 & y' = 0", 30.0, |t| 1.0 / (1.0 + t)),
        ("x' = x*cos(y) & y' = 1", 10.0, |t| t.sin().exp()),
        ("x' = 1000000*(y - x) & y' = 1", 10.0, |t| t - 1e-6 + (1.0 + 1e-6) * (-1e6 * t).exp()),
        ("x' = 1000000*(cos(y) - x) - sin(y) & y' = 1", 3.0, f64::cos),
    ];
    for (flow, duration, solution) in cases {
        let sampling = Sampling { runs: 1, duration: Some(duration), ..Sampling::default() };
        let found =
            simulate(&model(&single(flow, "", "x = 1 & y = 0", "false")), &sampling, &Budget::unlimited());
        assert_eq!(found[0].points().last().unwrap().1, duration, "{flow}");
        for (_, time, state) in found[0].points() {
            assert!(
                (state[0] - solution(time)).abs() < 1e-8 * (1.0 + state[0].abs()),
                "{flow} at {time}: {state:?}"
            );
        }
    }
}

#[test]
fn the_invariant_stops_the_flow() {
    // The second is left for less than a thousandth of a turn.
    for (limit, y) in [("x <= 0.6", 0.8), ("x <= 0.999998", (1.0 - 0.999998f64.powi(2)).sqrt())] {
        let found = runs(&single("x' = y & y' = -x", limit, "x = 0 & y = 1", "false"), 10.0);
        let (_, _, last) = found[0].points().last().unwrap();
        assert!((last[1] - y).abs() < 1e-9, "{limit}: {last:?}");
    }
}

#[test]
fn a_zeno_run_ends_with_its_jumps_at_the_right_times() {
    let text = single("x' = y & y' = -2", "x >= 0", "x = 0 & y = 2", "false")
        + "transitions = [{ from = 'a', to = 'a', guard = 'x = 0 & y <= 0', reset = 'y := -y/2' }]";
    for run in runs(&text, 10.0) {
        assert!(run.arcs.len() > 20);
        for (jumps, arc) in run.arcs.iter().enumerate() {
            assert!((arc.points[0].0 - 4.0 * (1.0 - 0.5f64.powi(jumps as i32))).abs() < 1e-7);
        }
    }
}

#[test]
fn choices_stay_within_their_bounds_and_vary() {
    let flow = "1 <= x' <= 2 & -2y <= y' <= -y & z' = u";
    let text = single(flow, "-1 <= u <= 3 & w = x + u", "x = 0 & y = 1 & z = 0", "false");
    let found = runs(&text, 1.0);
    for (_, t, state) in found.iter().flat_map(Trace::points) {
        let &[x, y, z, u, w] = state else { panic!() };
        let bounds = [
            (t, x, 2.0 * t),
            ((-2.0 * t).exp(), y, (-t).exp()),
            (-t, z, 3.0 * t),
            (-1.0, u, 3.0),
            (x + u, w, x + u),
        ];
        assert!(
            bounds.iter().all(|(low, value, high)| low - 1e-9 <= *value && *value <= high + 1e-9),
            "{t}: {state:?}"
        );
    }
    let ends: Vec<_> = found.iter().map(|run| run.points().last().unwrap()).collect();
    assert!(ends.iter().all(|end| end.1 == 1.0));
    assert!(ends.iter().any(|end| end.2[0] < 1.3) && ends.iter().any(|end| end.2[0] > 1.7));
}

#[test]
fn an_empty_initial_set_gives_no_run() {
    for initial in ["x >= 1 & x <= 0", "x + y >= 3 & x <= 1 & y <= 1", "x > 0 & x <= 0", "x^2 + y^2 <= -1"] {
        assert!(runs(&single("x' = 1 & y' = 1", "", initial, "false"), 1.0).is_empty(), "{initial}");
    }
}

#[test]
fn a_counterexample_is_drawn_along_its_solution() {
    let (model, budget) =
        (model(&single("x' = y & y' = -x", "", "x = 0 & y = 1", "y <= -0.9")), Budget::unlimited());
    let path = trace(&model, &search(&model, &[], SearchLimits::QUICK, &budget).run.unwrap(), &budget);
    assert!(path.points().count() > 12 && path.points().last().unwrap().2[1] <= -0.9);
    assert!(path.points().all(|(_, time, state)| (state[0] - time.sin()).abs() < 1e-10));
}
