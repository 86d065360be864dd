use serde_json::Value;

use super::*;
use crate::settings::Settings;
use crate::simulate::{self, Sampling};
use crate::testing::random::{automaton, draw};
use crate::testing::{covers, example, model};
use crate::trusted::check::{self, Certificate, Claim};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// The outcome of a few attempts.
fn outcome(model: &Model) -> Outcome {
    let settings = Settings::default();
    let task = Task::new(model, &settings, Goal::Verdict, Budget::unlimited());
    analyze_within(&task, 5, 30_000)
}

fn certificate(model: &Model, outcome: &Outcome, claim: Claim) -> Certificate {
    let Evidence::Proposed(proof) = &outcome.evidence else { panic!("no proof: {:?}", outcome.answer) };
    Certificate::new(model, claim, proof.clone())
}

fn single(variables: &str, flow: &str, invariant: &str, start: &str, bad: &str) -> String {
    format!(
        "variables = [{variables}]\nlocations.a = {{ flow = \"{flow}\", invariant = \"{invariant}\" }}\n\
         initial.a = \"{start}\"\nunsafe.a = \"{bad}\"\n"
    )
}

/// Safe models, each with the change that makes it unsafe. The limits are closed forms.
fn twins() -> Vec<(String, &'static str, &'static str)> {
    let xy = r#""x", "y""#;
    let bounce =
        "transitions = [{ from = \"a\", to = \"a\", guard = \"x = 0 & y <= 0\", reset = \"y := -y/2\" }]";
    let graze = "locations.b.flow = \"x' = 0 & y' = 0\"\nunsafe.b = \"true\"\n\
                 transitions = [{ from = \"a\", to = \"b\", guard = \"x >= 0.501\" }]";
    vec![
        // The run ends at (0.6, 0.8), although the circle comes back into the invariant.
        (single(xy, "x' = y & y' = -x", "x <= 0.6", "x = 0 & y = 1", "y <= 0"), "x <= 0.6", "x <= 1"),
        (single(r#""x""#, "x' = 1", "x <= 1", "x = 0", "x > 1"), "x > 1", "x >= 1"),
        (single(xy, "x' = y & y' = -2", "x >= 0", "x = 0 & y = 2", "x >= 1.05") + bounce, "1.05", "1"),
        (single(xy, "x' = y & y' = -1", "x >= -1", "x = 0 & y = 1", "false") + graze, "0.501", "0.5"),
        // The overshoot of a damped step is exp(-π / √3) = 0.163.
        (single(xy, "x' = y & y' = 1 - x - y", "", "x = 0 & y = 0", "x >= 1.18"), "1.18", "1.16"),
        (single(xy, "-1 - x <= x' <= 1 - x & y' = x - y", "", "x = 0 & y = 0", "y >= 1.1"), "1.1", "0.99"),
        // It drifts for ever, and comes to x = 1 in the limit.
        (
            single(r#""x", "v", "t""#, "x' = v & v' = -v & t' = 1", "", "x = 0 & v = 1 & t = 0", "x >= 1.1"),
            "1.1",
            "0.999",
        ),
        // An output, read by the flow: x' = 2 - 2x.
        (single(r#""x", "z""#, "x' = 2 - z", "z = 2x", "x = 0", "z >= 2.1") + "free = [\"z\"]", "2.1", "1.9"),
        // No single constraint bounds a variable of this start.
        (single(xy, "x' = -x & y' = -2y", "", "-1 <= x + y <= 1 & -1 <= x - y <= 1", "x >= 1.1"), "1.1", "1"),
        (example("spiral"), "x <= 2.46", "x <= 3"),
        (example("rod-reactor-2"), "rest = 40", "rest = 43.2"),
    ]
}

#[test]
fn safe_models_are_proved_and_their_unsafe_twins_are_not() {
    let mut faults = Vec::new();
    for (text, old, new) in twins() {
        let (safe, twin, budget) = (model(&text), model(&text.replace(old, new)), Budget::unlimited());
        assert_ne!(safe, twin);
        let refuted = outcome(&twin).answer;
        assert!(!matches!(refuted, Answer::Safe), "{text}");
        let proved = outcome(&safe);
        if let Answer::Unknown(gave_up) = &proved.answer {
            faults.push(format!("{text}\n{}", gave_up.reason));
            continue;
        }
        let written = serde_json::to_string(&certificate(&safe, &proved, Claim::Safe)).unwrap();
        let read: Certificate = serde_json::from_str(&written).unwrap();
        assert_eq!(
            check::check(&safe, &read, false, &budget).map(|checked| checked.claim()),
            Ok(Claim::Safe)
        );
        assert!(check::check(&twin, &read, false, &budget).is_err(), "{text}");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn chatter_along_borders_closes() {
    let outcome = outcome(&model(&example("nav05")));
    assert!(matches!(outcome.answer, Answer::Safe), "{:?}", outcome.answer);
}

fn numbers<'a>(value: &'a mut Value, found: &mut Vec<&'a mut Value>) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| numbers(item, found)),
        Value::Object(fields) => fields.values_mut().for_each(|field| numbers(field, found)),
        Value::Number(_) => found.push(value),
        _ => {}
    }
}

#[test]
fn no_change_to_a_proof_makes_it_pass_for_an_unsafe_twin() {
    let mut random = fastrand::Rng::with_seed(7);
    for (text, old, new) in twins().into_iter().take(5) {
        let (safe, twin) = (model(&text), model(&text.replace(old, new)));
        let proof = serde_json::to_value(certificate(&safe, &outcome(&safe), Claim::Safe)).unwrap();
        for _ in 0..60 {
            let (mut changed, mut found) = (proof.clone(), Vec::new());
            numbers(&mut changed["proof"], &mut found);
            for _ in 0..random.usize(1..4) {
                let number = found.swap_remove(random.usize(..found.len()));
                *number = match number.as_i64() {
                    Some(whole) => (whole + random.i64(-2..=2)).into(),
                    None => {
                        (number.as_f64().unwrap() * [-1.0, 0.0, 0.5, 2.0, 1e30][random.usize(..5)]).into()
                    }
                };
            }
            if let Ok(changed) = serde_json::from_value::<Certificate>(changed) {
                assert!(check::check(&twin, &changed, false, &Budget::unlimited()).is_err(), "{text}");
            }
        }
    }
}

#[test]
fn simulated_runs_stay_inside_the_regions() {
    const MODELS: u64 = 12;
    let (settings, budget, mut bounded) = (Settings::default(), Budget::unlimited(), 0);
    for seed in 0..MODELS {
        let text = draw(seed, automaton(Class::Affine));
        let model = model(&text).with_horizon(Some(3.into()));
        let outcome =
            analyze_within(&Task::new(&model, &settings, Goal::Invariants, budget.clone()), 1, 5000);
        // One short attempt need not close a model whose runs can jump for ever in no time.
        let Some(invariant) = &outcome.invariant else { continue };
        assert!(
            check::check(&model, &certificate(&model, &outcome, Claim::Invariant), true, &budget).is_ok()
        );
        let traces = simulate::simulate(
            &model,
            &Sampling { runs: 8, points: 100, jumps: 12, ..Sampling::default() },
            &budget,
        );
        assert!(!traces.is_empty());
        for (location, time, state) in traces.iter().flat_map(|trace| trace.points()) {
            let inside = covers(invariant, location, state, 1e-7);
            assert!(inside, "{text}\nat time {time}: {location:?} {state:?}");
        }
        let (location, _, last) = traces[0].points().last().unwrap();
        let far = [[1e3, 0.0], [-1e3, 0.0], [0.0, 1e3], [0.0, -1e3]].map(|far| [&far, &last[2..]].concat());
        bounded += u64::from(!far.iter().any(|state| covers(invariant, location, state, 1e-7)));
    }
    assert!(2 * bounded > MODELS, "only {bounded} covers say much");
}

#[test]
fn interpolants_give_the_direction_that_a_box_loses() {
    // Fourteen variables are too many for octagons. A turn by 45 degrees and back restores the start,
    // but a box in between would double it.
    let chain = |sign: &str| {
        (0..11)
            .fold(format!("x' = {sign}y & y' = -({sign}x) & t' = 1"), |flow, i| format!("{flow} & z{i}' = 0"))
    };
    let (names, zeros) = (0..11).fold((String::new(), String::new()), |(a, b), i| {
        (format!("{a}, \"z{i}\""), format!("{b} & z{i} = 0"))
    });
    let sum = (0..11).fold(String::from("x"), |sum, i| format!("{sum} + z{i}"));
    let text = format!(
        r#"variables = ["x", "y", "t"{names}]
        locations.a = {{ flow = "{}", invariant = "t <= 0.75" }}
        locations.b = {{ flow = "{}", invariant = "t <= 1.5" }}
        transitions = [{{ from = "a", to = "b", guard = "t >= 0.75" }}]
        initial.a = "-0.1 <= x <= 0.1 & -1 <= y <= 1 & t = 0{zeros}"
        unsafe.b = "t >= 1.5 & {sum} >= 0.3""#,
        chain("+"),
        chain("-"),
    );
    let outcome = outcome(&model(&text));
    assert!(matches!(outcome.answer, Answer::Safe), "{:?}", outcome.answer);
}
