use super::search::search;
use super::tuning::SearchLimits;
use crate::engine::Hint;
use crate::formats::{LoadOptions, load};
use crate::simulate::tests::{model, single};
use crate::trusted::check::run::check;
use crate::trusted::check::run::proof::{Run, Step};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::{Number, ratio};

fn find(model: &Model, limits: SearchLimits) -> Option<Run> {
    let run = search(model, &[], limits, &Budget::unlimited()).run?.run;
    let run = serde_json::from_str(&serde_json::to_string(&run).unwrap()).unwrap();
    check(model, &run, &Budget::unlimited()).unwrap();
    Some(run)
}

/// Models with `@` in them, each with a text for it that makes the model unsafe and one that makes it safe.
fn twins() -> Vec<(String, &'static str, &'static str)> {
    let jump = |guard: &str, reset: &str| {
        format!("transitions = [{{ from = 'a', to = 'a', guard = {guard:?}, reset = {reset:?} }}]\n")
    };
    let to_b = |text: String, b: &str, guard: &str| {
        text + &format!(
            "locations.b = {b}\nunsafe.b = 'true'\ntransitions = [{{ from = 'a', to = 'b', guard = {guard:?} }}]\n"
        )
    };
    let (circle, top, still) = ("x' = y & y' = -x", "x = 0 & y = 1", r#"{ flow = "x' = 0 & y' = 0" }"#);
    vec![
        (single("x' = 1", "x <= 1", "x = 0", "x @ 1"), ">=", ">"),
        (single("x' = 1", "x @ 1", "x = 0", "x >= 1"), "<=", "<"),
        (single("x' = 3 & t' = 1", "", "0 <= x <= 1 & t = 0", "t = 2 & x @ 7"), ">=", ">"),
        (
            single("x' = y & y' = 2 & t' = 1", "", "x = 0 & y = 0 & t = 0", "t = 3 & x = @ & y = 6"),
            "9",
            "9.000000000001",
        ),
        (single("x' = x^2", "", "x = 1", "x >= 1000") + "analysis.horizon = @", "2", "0.998"),
        (single("x' = -1/x", "", "x = 1", "x <= @"), "0.01", "-0.01"),
        (single(circle, "x <= @", top, "y <= 0"), "1.0001", "0.9999"),
        (single(circle, "x <= 0.6", top, "x @ 0.6"), "=", ">"),
        (single("x' = -x", "", "x = 1", "x <= @"), "1e-9", "0"),
        // A grazed guard, and a guard that only the target's invariant gives.
        (to_b(single("x' = y & y' = -1", "", top, "false"), still, "x >= @"), "0.5", "0.5000001"),
        (
            to_b(single(circle, "", top, "false"), r#"{ urgent = true, invariant = "x = @" }"#, "y < 0"),
            "0.3",
            "1.1",
        ),
        (
            to_b(single(circle, "x^2 + 2y^2 >= 1.5", top, "false"), still, "x^2 + 2y^2 <= 1.5 & x >= @"),
            "0.7",
            "0.71",
        ),
        // The greatest x is that of the start (0.6, 0.8), of length 1.
        (single(circle, "", "0 <= x <= 0.6 & 3y = 4x", "x >= @"), "0.999", "1.001"),
        (single(circle, "", "x >= 0 & y >= 0 & 3x + 7y < 3", "y <= -@"), "0.999", "1"),
        (single("x' = 1 & y' = 0", "x <= 9", "(x - 5)^2 + (y - 5)^2 <= 1", "y >= @"), "5.99", "6.01"),
        (single("x' = 0", "", "x >= 0", "x <= @"), "0", "-1"),
        // At resonance the amplitude grows by 2 in each half turn, to 20 at 10 pi.
        (
            single("x' = y & y' = u - x", "-1 <= u <= 1", "x = 0 & y = 0", "x >= @")
                + "analysis.horizon = 31.5",
            "19.9",
            "20.1",
        ),
        (single("x' = u - x", "0 <= u <= 1 & w = x - 2u", "x = 0", "w >= @"), "0.99", "1"),
        (
            single("x' = u & y' = w", "u^2 + w^2 <= 1", "x = 0 & y = 0", "x + y >= @")
                + "analysis.horizon = 1",
            "1.4",
            "1.42",
        ),
        (single("x' = u*x", "-1 <= u <= 1", "x = 1", "x >= @") + "analysis.horizon = 1", "2.71", "2.72"),
        (single("1 <= x' <= 2 & y' = x", "x <= 2", "x = 0 & y = 0", "y >= @"), "2", "2.001"),
        (single("-2x <= x' <= -x & t' = 1", "", "x = 1 & t = 0", "t >= 1 & x >= @"), "0.35", "0.37"),
        (single("-2x <= x' <= -x & t' = 1", "t <= 1", "x = 1 & t = 0", "x <= @"), "0.136", "0.135"),
        (single("x' = 1000000*(y - x) & y' = 1 - y", "x >= 0", "x = 0 & y = 0", "x >= @"), "0.99", "1.01"),
        (single("-x^2 <= x' <= 1 - x^2 & t' = 1", "t <= 1", "x = 0 & t = 0", "x >= @"), "0.7615", "0.7616"),
        // The sum soon settles below zero, while its terms grow until rounding hides that.
        (single("x' = -1 - y - x & y' = -0.5", "", "0 <= x <= 0.25 & 2y = x", "x + y >= @"), "0.37", "0.38"),
        // Resets: relational, under a limit on jumps, and at the ticks of a clock.
        (
            single("x' = y & y' = -2", "x >= 0", "x = 2 & y = 0 & x <= 2", "y >= @")
                + &jump("x = 0 & y < 0", "-0.5y <= y' <= -0.9y"),
            "2.54",
            "2.55",
        ),
        (
            single("x' = 1 - x & y' = 0", "x <= 0.5", "x = 0 & y = 0", "y >= 40")
                + &jump("x >= 0.5", "x := 0 & y := y + 1")
                + "analysis.jumps = @",
            "40",
            "39",
        ),
        (
            single("x' = -x & t' = 1", "t <= 0.1234567891", "x = 0 & t = 0", "x >= @")
                + &jump("t >= 0.1234567891", "t := 0 & x := x + 1"),
            "8.6",
            "8.62",
        ),
        // The jump has to come halfway through its window.
        (
            single("x' = 1 & y' = 0", "x <= 3", "x = 0 & y = 0", "y >= @") + &jump("y = 0", "y := x*(3 - x)"),
            "2.249",
            "2.251",
        ),
    ]
}

fn assert_told_apart(twins: impl IntoIterator<Item = (String, &'static str, &'static str)>) {
    let mut missed = Vec::new();
    for (text, bad, good) in twins {
        let twin = model(&text.replace('@', good));
        assert!(find(&twin, SearchLimits::QUICK).is_none(), "{good} in\n{text}");
        match find(&model(&text.replace('@', bad)), SearchLimits::NORMAL) {
            Some(run) => assert!(check(&twin, &run, &Budget::unlimited()).is_err(), "{good} in\n{text}"),
            None => missed.push(text),
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n\n"));
}

#[test]
fn unsafe_models_get_a_run_and_their_safe_twins_do_not() {
    assert_told_apart(twins());
}

fn until(horizon: &str, text: String) -> String {
    format!("{text}analysis.horizon = '{horizon}'\n")
}

/// A model in which `bad` is unsafe after a jump from `a`, and nothing moves then.
fn with_jump(text: String, guard: &str, reset: &str, bad: &str) -> String {
    let jump = format!("{{ from = 'a', to = 'b', guard = {guard:?}, reset = {reset:?} }}");
    format!("{text}locations.b.urgent = true\nunsafe.b = {bad:?}\ntransitions = [{jump}]\n")
}

#[test]
fn the_stored_cases_get_a_run_and_their_safe_twins_do_not() {
    let cases = [
        // Then x is at most 0.99 in size.
        ("irrational-start", "flow = \"x' = w\"", "flow = \"x' = w\"\ninvariant = 'x^2 <= 0.49w^2'"),
        // Then log(x) is at least log(0.007) = -4.96.
        ("narrow-window", "horizon = \"2\"", "horizon = \"0.993\""),
        // Then x is at most 105 (1 - exp(-0.1)) = 9.992.
        ("unbounded-input", "u >= 0", "0 <= u <= 105"),
    ];
    assert_told_apart(cases.map(|(name, bad, good)| {
        let path = format!("{}/tests/cases/runs/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        (std::fs::read_to_string(path).unwrap().replace(bad, "@"), bad, good)
    }));
}

#[test]
fn unbounded_choices_go_as_far_as_a_run_needs() {
    let lag = |flow: &str, invariant: &str, bad: &str| until("1", single(flow, invariant, "x = 0", bad));
    let decay = || single("x' = -x & y' = 0", "", "x = 1 & y = 0", "false");
    assert_told_apart([
        // Under a constant push p, x(1) = 0.632 p.
        (lag("x' = 1e-9u - x", "@", "x <= -1"), "u <= 0", "u >= -1.5e9"),
        (lag("x' = log(u) - x", "u >= 1 & @", "x >= 20"), "true", "u <= 5e13"),
        (lag("x' = 1/u - x", "u > @", "x >= 1e12"), "0", "6.4e-13"),
        (lag("x' = 1e-6u - 1000 - x", "u >= 0 & @", "x >= 1"), "true", "u <= 1.001e9"),
        (lag("x' = u - w - x", "w >= 0 & u <= @w", "x >= 10"), "1.001", "1"),
        (lag("x' = atan(u) - x", "u >= 0", "x >= @"), "0.9929", "0.993"),
        // x(t) = exp(yt), and x(t) = x(0) exp(-t).
        (until("1e-4", single("x' = x*y & y' = 0", "", "x = 1 & @", "x >= 1000")), "true", "y <= 69000"),
        (single("x' = -x & t' = 1", "", "t = 0 & @", "t >= 20 & x >= 1"), "x >= 0", "x <= 4.8e8"),
        (until("1", single("x' = -log(y) & y' = 0", "", "x = 0 & @ < y <= 1", "x >= 40")), "0", "5e-18"),
        // The input has to change its sign twice. Without that, x(0.1) is still at most u/6000.
        (
            until(
                "0.1",
                single("x' = y & y' = z & z' = u", "@", "x = 0 & y = 0 & z = 0", "x >= 1 & y <= 0 & z >= 0"),
            ),
            "true",
            "u <= 5900",
        ),
        // A derivative and a reset without an upper bound.
        (until("0.01", single("x' @ -x & y' = 0.001x", "", "x = 0 & y = 0", "y >= 10")), ">=", "<="),
        (with_jump(decay(), "x <= 0.5", "y' >= 1 & @", "log(y) >= 25"), "y' >= 2", "y' <= 7e10"),
    ]);
}

#[test]
fn narrow_windows_are_found() {
    let line = |bad: &str| single("x' = -1", "", "x = 1.3", bad);
    let copy = single("x' = 1 & y' = 0", "x <= @", "x = 0 & y = 0", "false");
    assert_told_apart([
        (line("log(x) <= -25 & x >= @"), "0", "1.4e-11"),
        (line("1/x >= 1e6 & x >= @"), "0", "1.1e-6"),
        (line("sqrt(x) <= @"), "1e-4", "-1e-4"),
        (line("(x - 0.3)^4 <= @"), "1e-24", "-1e-24"),
        (line("(x - 1)*(x - @) < 0"), "1.000001", "1"),
        (line("exp(-1e8*(x - 0.3)^2) >= @"), "0.5", "1.001"),
        (line("sqrt(@ - (x - 0.3)^2) >= 0"), "1e-10", "-1e-10"),
        (line("sin(1000x) >= @ & x <= -1"), "0.999999", "1.000001"),
        (single("x' = -1", "sqrt(x) >= 0", "x = 1.3", "x <= @"), "1e-7", "-1e-7"),
        // In guards, of which exp(-9) = 1.234e-4 meets the first.
        (with_jump(line("false"), "log(x) = -9", "", "x >= @"), "1.23e-4", "1.24e-4"),
        (with_jump(line("false"), "1/x <= -1e7", "", "x <= @"), "0", "-1.1e-7"),
        // In the initial values, and in the time of a jump.
        (until("1", single("x' = 1", "", "(x - 3.7)^2 <= 1e-14", "x >= @")), "4.69", "4.71"),
        (until("1", single("x' = 1", "", "log(x) <= -30", "x >= @")), "0.99", "1.01"),
        (until("1", single("x' = y & y' = 0", "", "x = 0 & 0 < y < 1e-12", "x >= @")), "1e-13", "1e-12"),
        (
            single("x' = 1 & y' = 0.5", "x <= 9", "x = 0 & -1 <= y <= 1", "(x - 5)^2 + (y - @)^2 <= 1e-12"),
            "2.123",
            "3.501",
        ),
        (
            single("x' = 1 & t' = 1", "t <= 1", "0 <= x <= 100 & t = 0", "t >= 1 & 1/(x - @)^2 >= 1e10"),
            "37.3",
            "101.1",
        ),
        (with_jump(copy, "true", "y := x", "(y - 1.2345678)^2 <= 1e-14"), "3", "1.2345"),
    ]);
}

#[test]
fn a_run_can_start_at_an_irrational_state() {
    let still = |initial: &str, bad: &str| until("1", single("x' = 0 & y' = 0 & z' = 1", "", initial, bad));
    let cases = [
        (until("7", single("x' = y & y' = -x", "", "x^2 + y^2 = 3", "x >= @")), "1.732", "1.7321"),
        (still("x^3 = 2", "x >= @"), "1.2599", "1.26"),
        (still("exp(x) = 2", "x >= @"), "0.6931", "0.6932"),
        (still("exp(x) = 1e9", "x >= @"), "20.72", "20.73"),
        (still("x*exp(x) = 1", "x >= @"), "0.5671", "0.5672"),
        (still("x^2 <= 2 & x^2 >= 2", "x <= -@"), "1.4142", "1.4143"),
        (still("x = sqrt(2) & z = 0", "x + z >= @"), "2.4142", "2.4143"),
        (still("x = sin(y) & 1 <= y <= 1.5", "x >= @"), "0.9974", "0.9975"),
        (still("x^2 + y^2 = 3 & x = y", "x >= @"), "1.2247", "1.2248"),
        // The golden ratio and its inverse.
        (still("x^2 + y^2 = 3 & x*y = 1", "x <= -@"), "1.618", "1.6181"),
        (still("x^2 = 4 & y^2 = 2", "y >= 1 & x @ 2"), ">=", ">"),
        (still("x*y^2 = 3 & y^2 >= 2e-9 & x^2 >= y^3", "x >= @"), "1e9", "1.6e9"),
        // An output of the first state is irrational.
        (single("x' = 1 - x", "u = sin(x)", "x = 2", "u >= @"), "0.99", "1.01"),
    ];
    assert_told_apart(cases);
}

#[test]
fn only_an_irrational_start_needs_the_later_format() {
    for (square, is_irrational) in [("4", false), ("2", true)] {
        let text = single("x' = 1", "", &format!("x^2 = {square}"), "x >= 3");
        let run = find(&model(&text), SearchLimits::QUICK).unwrap();
        assert_eq!(run.needs_format_2(), is_irrational);
        assert_eq!(serde_json::to_string(&run).unwrap().contains("roots"), is_irrational);
    }
}

#[test]
fn no_change_to_a_run_makes_it_fit_a_safe_model() {
    let mut random = fastrand::Rng::with_seed(7);
    for (text, bad, good) in twins() {
        let Some(run) = find(&model(&text.replace('@', bad)), SearchLimits::QUICK) else { continue };
        let twin = model(&text.replace('@', good));
        for _ in 0..12 {
            let (mut run, index) = (run.clone(), random.usize(..run.steps.len().max(1)));
            let factor = ratio(1000 + random.i64(-20..=20) * [1, 50][random.usize(..2)], 1000);
            match (random.u8(..5), run.steps.get_mut(index)) {
                (0 | 1, Some(Step::Flow { time, .. })) => *time = Number(&time.0 * factor),
                (2, Some(_)) => drop(run.steps.remove(index)),
                (3, Some(step)) => {
                    let again = step.clone();
                    run.steps.insert(index, again);
                }
                _ => random.choice(&mut run.start).unwrap().0 *= factor,
            }
            assert!(check(&twin, &run, &Budget::unlimited()).is_err(), "{run:?} of {good} in\n{text}");
        }
    }
}

fn file(path: &str, config: Option<&str>, bad: Option<&str>) -> Model {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    let configs = config.map(|name| path.with_file_name(name)).into_iter().collect();
    load(&path, &LoadOptions { configs, unsafe_formula: bad.map(String::from), ..LoadOptions::default() })
        .unwrap()
        .model
}

#[test]
fn examples_are_unsafe_within_a_percent_of_their_known_bounds() {
    // The bounds are those of the sampled runs that each example's comment gives.
    let cases = [
        ("spiral", "1.39 <= x <= 2.61 & 1.39 <= y <= 2.61"),
        ("van-der-pol", "y >= 2.678"),
        ("diabetic-furler", "G >= 16.3"),
        ("diabetic-fisher", "G >= 20.45"),
        ("thermostat", "x >= 22"),
        ("bouncing-ball", "v <= -14.14"),
    ];
    for (name, bad) in cases {
        let path = format!("examples/{name}.toml");
        assert!(find(&file(&path, None, Some(bad)), SearchLimits::NORMAL).is_some(), "{name}");
        assert!(find(&file(&path, None, None), SearchLimits::QUICK).is_none(), "{name}");
    }
}

#[test]
fn the_closest_approach_is_reported() {
    let model = model(&single("x' = y & y' = -x", "y >= -0.5", "x = 0 & 1 <= y <= 2", "2x >= 5"));
    let closest = search(&model, &[], SearchLimits::QUICK, &Budget::unlimited()).closest.unwrap();
    assert_eq!(
        closest.describe(&model),
        "the nearest simulated run misses the unsafe set by 0.5, in a at time 1.57"
    );
}

#[test]
#[ignore = "needs the corpus"]
fn the_building_has_its_known_runs() {
    for (folder, name, is_unsafe) in
        [("BLDF01", "BDU01", true), ("BLDF01", "BDU02", true), ("BLDC01", "BDU02", false)]
    {
        let path = format!("../shared/corpus/spaceex/building_{folder}/{folder}.xml");
        let model = file(&path, Some(&format!("{folder}-{name}.cfg")), None);
        assert_eq!(find(&model, SearchLimits::NORMAL).is_some(), is_unsafe, "{folder}-{name}");
    }
}

#[test]
fn a_hint_leads_through_choices_that_chance_would_not_make() {
    // Each of 30 forks has a branch that looks as good, but spoils the result.
    let mut text =
        "variables = ['x']\ninitial.f0 = '0 <= x <= 1'\nunsafe.f30 = 'x >= 1'\nlocations.f30.urgent = true\n"
            .to_string();
    let mut transitions = String::new();
    for (fork, next) in (0..30).zip(1..) {
        text += &format!("locations.f{fork}.flow = \"x' = 0\"\nlocations.g{fork}.flow = \"x' = 0\"\n");
        for (from, to, reset) in [("f", ("f", next), "x"), ("f", ("g", fork), "0"), ("g", ("f", next), "x")] {
            transitions +=
                &format!("{{ from = '{from}{fork}', to = '{}{}', reset = 'x := {reset}' }},", to.0, to.1);
        }
    }
    let model = model(&format!("{text}transitions = [{transitions}]"));
    let location =
        |name: String| vec![model.components[0].locations.iter().position(|l| l.name == name).unwrap()];
    let path = (0..=30).map(|fork| location(format!("f{fork}"))).collect();
    let hint = Hint { path, direction: Some(vec![(0, 1.0)]), time: None };
    let run = search(&model, &[hint], SearchLimits::QUICK, &Budget::unlimited()).run.unwrap().run;
    assert_eq!(run.steps.iter().filter(|step| matches!(step, Step::Jump { .. })).count(), 30);
}
