//! Piecewise terms, from text to verdict. The bounds come from closed forms.

use fastrand::Rng;

use super::verdicts::{assert_twins, toml};
use super::*;
use crate::engine::{ENGINES, Goal, Task};
use crate::simulate::{Sampling, simulate};
use crate::trusted::limits::Budget;
use crate::trusted::model::Class;
use crate::{Problem, Verdict};

#[test]
fn a_condition_holds_exactly_where_its_terms_say() {
    type Test = fn(i64, i64) -> bool;
    let cases: [(&str, Test); 12] = [
        ("abs(x) + abs(y) <= 2", |x, y| x.abs() + y.abs() <= 2),
        ("abs(x - y) > 1", |x, y| (x - y).abs() > 1),
        ("!(max(x, y, 1) < 2 - min(x, -y))", |x, y| x.max(y).max(1) >= 2 - x.min(-y)),
        ("clamp(x, -1, 2) = y", |x, y| x.clamp(-1, 2) == y),
        ("clamp(x, -1, 2) >= y", |x, y| x.clamp(-1, 2) >= y),
        ("clamp(x, y, 2) < 1", |x, y| x.max(y).min(2) < 1),
        ("sign(-2x) = y", |x, y| -x.signum() == y),
        ("x*sign(y) != abs(x)", |x, y| x * y.signum() != x.abs()),
        ("!(if(x > 0 & y <= 1 | x = -2, x, 2y) >= 1)", |x, y| {
            (if x > 0 && y <= 1 || x == -2 { x } else { 2 * y }) < 1
        }),
        ("if(abs(x) >= 2, 1, if(x != y, 2, 3)) = y", |x, y| {
            y == if x.abs() >= 2 { 1 } else { 2 + i64::from(x == y) }
        }),
        ("abs(abs(x) - 2)^2 <= y", |x, y| (x.abs() - 2).pow(2) <= y),
        ("!(x + 1 in [y, 2])", |x, y| !(y..=2).contains(&(x + 1))),
    ];
    for (formula, holds) in cases {
        let bad = formulas::model("0", formula).unwrap().unsafe_states.unwrap();
        for (x, y) in (-3..=3).flat_map(|x| (-3..=3).map(move |y| (x, y))) {
            assert_eq!(contains(&bad, &[0], &[x, y]), holds(x, y), "{formula} at {x}, {y}");
        }
    }
}

#[test]
fn a_run_slides_along_a_discontinuity() {
    // x reaches 0 at time 1 and can only slide from then on.
    let model = "variables = ['x', 't']\nflow = \"x' = -sign(x) & t' = 1\"\ninitial = 'x = 1 & t = 0'";
    assert_twins(toml(model), "t >= 3", "t >= 1 & abs(x) > 0.01");
    // Sliding needs the weight 2/3 for the side above, so y' = 2/3 * 3 = 2.
    let model = "variables = ['x', 'y']\nflow = \"x' = if(x > 0, -1, 2) & y' = if(2x <= 0, 0, 3)\"\n\
                 initial = 'x = 0 & y = 0'\nanalysis.horizon = 1";
    assert_twins(toml(model), "y >= 1.9", "y >= 2.1");
}

#[test]
fn a_run_slides_along_two_surfaces_where_it_could_along_neither() {
    let text = "variables = ['x', 'y', 't']\ninitial = 'x = 0 & y = 0 & t = 0'\n\
                 flow = \"x' = -sign(x) - 2sign(y) & y' = 2sign(x) - sign(y) & t' = 1\"";
    let model = toml(text)("t >= 1").unwrap().model;
    let place = |names: [&str; 2]| {
        let find = |at: usize| model.components[at + 1].locations.iter().position(|l| l.name == names[at]);
        vec![0, find(0).unwrap(), find(1).unwrap()]
    };
    // From one corner, there is a way on which no single surface has to be slid along.
    let way = [
        ["above", "above"],
        ["touching", "above"],
        ["touching", "touching"],
        ["surface1", "touching"],
        ["surface1", "surface1"],
    ];
    for pair in way.map(place).windows(2) {
        assert!(model.jumps(&pair[0]).any(|jump| jump.target == pair[1]));
    }
    assert_twins(toml(text), "t >= 1", "t < 0");
}

#[test]
fn a_jump_may_land_in_any_piece() {
    // y gains 1 while x = 5, and then loses 1 in each unit of time.
    let model = r#"
        variables = ["x", "y"]
        flow = "x' = 0 & y' = clamp(x, -1, 1)"
        initial = "x = 5 & y = 0"
        transitions = [{ guard = "y = 1", reset = "x := -5" }]
        analysis = { horizon = 3, jumps = 1 }"#;
    assert_twins(toml(model), "y <= -1", "y < -1.01");
}

#[test]
fn a_term_blocks_no_run_where_it_is_not_used() {
    for flows in [["-1", "-max(sqrt(x), 1)"], ["if(x > 0, -max(sqrt(x), 1), -1)", "0"]] {
        let model = format!(
            "variables = ['x']\nlocations.a.flow = \"x' = {}\"\nlocations.b.flow = \"x' = {}\"\ninitial.a = 'x = -1'",
            flows[0], flows[1]
        );
        assert_twins(toml(&model), "x <= -5", "x >= -0.5");
    }
}

#[test]
fn an_input_may_leap_between_pieces() {
    let model = r#"
        variables = ["x"]
        inputs = ["d"]
        flow = "x' = d"
        invariant = "1 <= abs(d) <= 2"
        initial = "x = 0 & d = 1"
        analysis.horizon = 1"#;
    assert_twins(toml(model), "x <= -1.5", "abs(d) <= 0.5");
}

#[test]
fn switches_are_not_jumps() {
    // x passes both borders without a jump, and z counts the jumps.
    let model = r#"
        variables = ["x", "y", "z"]
        flow = "x' = 1 & y' = clamp(x, -1, 1) & z' = 0"
        initial = "x = -2 & y = 0 & z = 0"
        transitions = [{ guard = "x >= 2", reset = "z := z + 1" }]
        analysis.jumps = 1"#;
    assert_twins(toml(model), "z >= 1", "y <= -1.6");
    // The falsifier would hide an engine that stops early, so each works alone.
    for term in ["clamp(x, -1, 1)", "sign(x)"] {
        let text = edited(model, "clamp(x, -1, 1)", term) + "\nanalysis.horizon = 5";
        for (bad, is_reached) in [("z >= 1", true), ("z >= 2", false)] {
            let Loaded { model, settings, .. } = toml(&text)(bad).unwrap();
            for engine in ENGINES {
                let task = Task::new(
                    &model,
                    &settings,
                    Goal::Verdict,
                    Budget::unlimited().with_timeout(std::time::Duration::from_secs(2)),
                );
                let verdict = Verdict::of(&crate::portfolio::run(&task, &[*engine]).outcome.answer);
                let wrong = if is_reached { Verdict::Safe } else { Verdict::Unsafe };
                assert_ne!(verdict, wrong, "{}: {term}, {bad}", engine.name());
            }
        }
    }
}

#[test]
fn many_saturations_stay_small_and_affine() {
    for key in ["flow = \"x' = -clamp(x, -1, 1) + sign(x[1])*x\"", "step = 'x := x - clamp(x, -1, 1)'"] {
        let model = parse_toml(&format!("variables = ['x[10]']\n{key}\ninitial = 'x = 2'")).unwrap().model;
        assert!(model.class() <= Class::Affine && model.starts().count() == 1);
        let (start, _) = model.starts().next().unwrap();
        assert!(model.jumps(&start).count() <= 4 && model.components[0].transitions.len() <= 1);
    }
    let model =
        "variables = ['x[5]']\nstep = 'x := x - clamp(x, -1, 1)'\ninitial = 'x = 2.5'\nanalysis.horizon = 2";
    assert_twins(toml(model), "x <= 0.5", "x[5] <= 0.4");
}

#[test]
fn results_speak_only_of_what_the_user_wrote() {
    let text = "variables = ['x']\nflow = \"x' = -sign(x)\"\ninitial = 'x = 1'\nunsafe = 'time >= 2'\nanalysis.jumps = 0";
    let problem: Problem = text.parse().unwrap();
    let (found, invariants) =
        (problem.verify(&Budget::unlimited()).unwrap(), problem.invariants(&Budget::unlimited()));
    assert_eq!((found.verdict(), problem.variables()), (Verdict::Unsafe, vec!["x"]));
    assert_eq!(Vec::from_iter(invariants.locations().map(|own| own.0)), ["main"]);
    assert_eq!(invariants.range("x"), Some((Some(0.into()), Some(1.into()))));
    for shown in [found.to_string(), found.to_json(), invariants.to_string(), invariants.to_json()] {
        assert!(!shown.contains('#') && !shown.contains("->"), "{shown}");
    }
}

#[test]
fn nested_terms_meet_a_limit_instead_of_growing() {
    let chain = |next: &str| {
        let lines = (1..100).map(|at| format!("d{at} = '{}'\n", next.replace('D', &format!("d{}", at - 1))));
        let head =
            "variables = ['x']\nflow = \"x' = d99\"\ninitial = 'x = 0'\n[definitions]\nd0 = 'sign(x)'\n";
        parse_toml(&(head.to_owned() + &String::from_iter(lines)))
    };
    for next in ["sin(D) + cos(D)", "if(D > 0, D + 2, 9)^90", "abs(abs(D) - x)"] {
        assert_refused(chain(next), "limit");
    }
}

/// One random model twice: with a piecewise term, and with a location for each piece.
fn random_pair(rng: &mut Rng) -> [String; 2] {
    let (a, b) = (rng.i8(1..4), rng.i8(1..4));
    let s = format!("({a}x + {b}y)");
    let (term, pieces): (_, &[_]) = match rng.u8(..4) {
        0 => ("clamp(S, -1, 2)", &[("S <= -1", "-1"), ("-1 <= S <= 2", "S"), ("S >= 2", "2")]),
        1 => ("abs(S)/8", &[("S <= 0", "-S/8"), ("S >= 0", "S/8")]),
        2 => ("min(S, 1 - y)", &[("S <= 1 - y", "S"), ("S >= 1 - y", "1 - y")]),
        _ => ("if(x > 1, S, 2S - Ax - By + x - 1)", &[("x >= 1", "S"), ("x <= 1", "S + x - 1")]),
    };
    let flow = |u: &str| format!("\"x' = y & y' = -x - y - ({u})\"");
    let head = format!(
        "variables = ['x', 'y']\ninitial = 'x = {}.5 & y = {}'\nanalysis.horizon = 4\n",
        rng.i8(-3..4),
        rng.i8(1..3)
    );
    let mut split = head.clone();
    for (at, (invariant, value)) in pieces.iter().enumerate() {
        split += &format!("locations.p{at} = {{ invariant = '{invariant}', flow = {} }}\n", flow(value));
    }
    for at in 1..pieces.len() {
        split += &format!(
            "[[transitions]]\nfrom = 'p{at}'\nto = 'p{0}'\n[[transitions]]\nfrom = 'p{0}'\nto = 'p{at}'\n",
            at - 1
        );
    }
    let fill = |text: String| text.replace('S', &s).replace('A', &a.to_string()).replace('B', &b.to_string());
    [format!("{head}flow = {}", flow(term)), split].map(fill)
}

#[test]
fn random_models_agree_with_those_split_by_hand() {
    for seed in 0..8 {
        let [piecewise, split] = random_pair(&mut Rng::with_seed(seed));
        // The model is deterministic, so its one run has the extreme.
        let model = parse_toml(&split).unwrap().model;
        let runs = simulate(&model, &Sampling::default(), &Budget::unlimited());
        let least =
            runs.iter().flat_map(|run| run.points()).map(|point| point.2[1]).fold(f64::INFINITY, f64::min);
        for text in [&piecewise, &split] {
            assert_twins(
                toml(text),
                &format!("y <= {:.3}", least + 0.05),
                &format!("y <= {:.3}", least - 0.3),
            );
        }
        convert::assert_survives(&parse_toml(&piecewise).unwrap());
    }
}

/// The verdict after a short search, for models on which `unknown` is allowed.
fn attempt(text: &str, bad: &str) -> Verdict {
    let budget = Budget::unlimited().with_timeout(std::time::Duration::from_secs(2));
    Problem::from(toml(text)(bad).unwrap()).verify(&budget).unwrap().verdict()
}

#[test]
fn terms_on_one_surface_do_not_slide_apart() {
    // The two rates cancel on either side, so a + b stays 0.
    let clutch = "variables = ['a', 'b']\nparameters = ['N']\ninitial = 'a = 1 & b = -1 & N in [1, 2]'\n\
                  flow = \"a' = -N*sign(a - b) & b' = N*sign(a - b)\"";
    assert_twins(toml(clutch), "a <= 0.5", "a + b >= 1");
    // Here the jumps are not proportional, and a + N*b stays -N + 1.
    let geared = edited(clutch, "-N*sign", "-N^2*sign");
    assert_ne!(attempt(&geared, "a + N*b >= 0.5"), Verdict::Unsafe);
}

#[test]
fn a_run_goes_on_after_its_switchings_accumulate() {
    // |x| + |y| falls at the rate 2, so the run is at the origin from time 1/2 on.
    let spiral = "variables = ['x', 'y']\ninitial = 'x = 1 & y = 0'\n\
                  flow = \"x' = -sign(x) + 2sign(y) & y' = -2sign(x) - sign(y)\"";
    for bad in ["time >= 2", "x = 0 & y = 0"] {
        assert_ne!(attempt(spiral, bad), Verdict::Safe, "{bad}");
    }
}

#[test]
fn a_solution_may_leave_a_point_with_no_first_crossing() {
    for (flow, rest) in [
        // |x| + |y| = 2t.
        ("x' = sign(x) - 2sign(y) & y' = 2sign(x) + sign(y) & z' = 0", ""),
        // Pushing along y feeds the energy y^2/2 + |x| at a rate of order its square root.
        ("x' = y & y' = u - sign(x) & z' = 0", "inputs = ['u']\ninvariant = 'u in [-0.5, 0.5]'"),
        // A chain of three integrators under a relay has a self-similar growing oscillation.
        ("x' = y & y' = z & z' = -sign(x)", ""),
    ] {
        let text = format!(
            "variables = ['x', 'y', 'z']\ninitial = 'x = 0 & y = 0 & z = 0'\nflow = {flow:?}\n{rest}"
        );
        assert_ne!(attempt(&text, "x >= 1"), Verdict::Safe, "{flow}");
    }
    // Away from the origin, this relay crosses its surface at speed, and keeps y^2/2 + |x| = 1.
    let relay = "variables = ['x', 'y']\ninitial = 'x = 1 & y = 0'\nflow = \"x' = y & y' = -sign(x)\"";
    assert_twins(toml(relay), "y >= 1.4", "y >= 1.5");
}

#[test]
fn a_spiral_out_of_a_point_is_covered_however_its_terms_are_tied() {
    for (variables, flow, rest) in [
        ("p q r w", "p' = sign(p + r) & q' = sign(q + w) & r' = -2*q' & w' = 2*p'", ""),
        (
            "p q a b",
            "p' = sign(p + a) & q' = sign(q + b)",
            "free = ['a', 'b']\ninvariant = 'a = -2q & b = 2p'",
        ),
        (
            "x y p q",
            "x' in [-3, 3] & y' in [-3, 3] & p' = sign(x) & q' = sign(y)",
            "invariant = 'x = p - 2q & y = q + 2p'",
        ),
        (
            "x y p q",
            "x' = u - 2w & y' = w + 2u & p' = u - sign(x) & q' = w - sign(y)",
            "inputs = ['u', 'w']\ninvariant = 'p = 0 & q = 0 & u in [-1, 1] & w in [-1, 1]'",
        ),
        (
            "x y",
            "x' = a - 2b & y' = 2a + b",
            "[definitions]\na = 'if(x > 0, 1 + sqrt(x), -1 - sqrt(-x))'\nb = 'if(y > 0, 1 + sqrt(y), -1 - sqrt(-y))'",
        ),
        (
            "x y",
            "x' = a - 2b & y' = 2a + b",
            "[definitions]\na = 'sqrt(max(x, 0)) - sqrt(max(-x, 0))'\nb = 'sqrt(max(y, 0)) - sqrt(max(-y, 0))'",
        ),
    ] {
        let variables = Vec::from_iter(variables.split(' '));
        let start = Vec::from_iter(variables.iter().map(|own| format!("{own} = 0"))).join(" & ");
        let text = format!("variables = {variables:?}\ninitial = {start:?}\nflow = {flow:?}\n{rest}");
        let mut loaded = toml(&text)(&format!("{} >= 1", variables[0])).unwrap();
        let switches = Vec::from_iter(loaded.model.components.iter().filter_map(|own| own.switch.as_ref()));
        assert!(switches.iter().all(|own| !own.near.is_empty()), "{flow}");
        // Exact cones see at once that no run without a layer leaves the origin.
        (loaded.settings.engine, loaded.settings.exact) = (Some(crate::Engine::Cone), Some(true));
        let budget = Budget::unlimited().with_timeout(std::time::Duration::from_millis(700));
        assert_ne!(Problem::from(loaded).verify(&budget).unwrap().verdict(), Verdict::Safe, "{flow}");
    }
}

#[test]
fn only_a_surface_that_may_chatter_has_a_layer() {
    for (flow, layers) in [
        ("x' = y & y' = -x - sign(y)", 0),
        ("x' = y & y' = -(1 + x^2)*sign(y + x^3)", 0),
        ("x' = y - x - sign(x) & y' = x - y - sign(y)", 0),
        ("x' = -k*sign(x - y) & y' = 2k*sign(x - y)", 0),
        ("x' = sign(y) & y' = 1", 0),
        ("x' = sign(time - 1) - sign(x) & y' = 0", 0),
        ("x' = y & y' = if(x > 0, -x, -2x) - abs(y)", 0),
        ("x' = y & y' = -sign(x)", 1),
        ("x' = y & y' = -sign(x + y*abs(y))", 1),
        ("x' = sign(x - y) & y' = sign(x - y) + x", 1),
        ("x' = -y*sign(x) & y' = sign(x)", 2),
        ("x' = sign(y) - sign(x) & y' = -sign(x) - sign(y)", 2),
    ] {
        let text = format!("variables = ['x', 'y']\nparameters = ['k']\ninitial = 'x = 1'\nflow = {flow:?}");
        let model = toml(&text)("x >= 2").unwrap().model;
        let switches = model.components.iter().filter_map(|own| own.switch.as_ref());
        assert_eq!(switches.filter(|own| !own.near.is_empty()).count(), layers, "{flow}");
    }
}

#[test]
fn a_jump_limit_does_not_count_the_pieces_that_a_run_passes() {
    // x passes 1 and 2 on its way to the only jump, and would need a second jump to make n = 2.
    let model = r#"
        variables = ["x", "n"]
        flow = "x' = if(x > 1, 2, 1) + if(x > 2, 1, 0) & n' = 0"
        initial = "x = 0 & n = 0"
        transitions = [{ guard = "x >= 3", reset = "x := 0 & n := n + 1" }]
        analysis.jumps = 1"#;
    assert_twins(toml(model), "n >= 1 & x >= 2.5", "n >= 2");
    let model = toml(model)("n >= 2").unwrap().model.counting_jumps(1).unwrap();
    for transition in model.components.iter().flat_map(|own| &own.transitions) {
        let counts =
            transition.reset.iter().any(|c| c.expr.mentions(|s| s.column(0) == model.dimension() - 1));
        assert_eq!(counts, !transition.is_hidden);
    }
}

#[test]
fn a_term_in_a_reset_blocks_no_dwell() {
    let model = r#"
        variables = ["x", "y"]
        flow = "x' = -1 & y' = 0"
        initial = "x = 1 & y = 0"
        [[transitions]]
        guard = "x >= 2"
        reset = "y := max(sqrt(x), 1) + abs(x - 2) + abs(x - 3) + abs(x - 4) + abs(x - 5)""#;
    assert!(!toml(model)("x <= -0.5").unwrap().model.has_switches());
    assert_twins(toml(model), "x <= -0.5", "x >= 1.5");
}

#[test]
fn a_discontinuous_factor_of_a_derivative_is_refused() {
    for equation in ["v' + if(x > 0, 1, 2)*x' = 3", "v' = 1 - sign(x)*v'/2", "if(x > 0, 1, 2)*v' = 1"] {
        let text =
            format!("variables = ['x', 'v']\nflow = \"x' = 1 & {equation}\"\ninitial = 'x = 1 & v = 0'");
        assert_refused(parse_toml(&text), "multiplies a derivative");
    }
}

#[test]
fn a_mode_that_rests_on_a_discontinuity_gets_a_warning() {
    for (test, count) in [("q = 1", 1), ("q >= 1", 1), ("q > 0.5", 0), ("x > 0", 0)] {
        let text = format!(
            "variables = ['x', 'q']\nflow = \"x' = if({test}, 1, -1) & q' = 0\"\ninitial = 'x = 0 & q = 1'"
        );
        assert_eq!(parse_toml(&text).unwrap().warnings.len(), count, "{test}");
    }
}
