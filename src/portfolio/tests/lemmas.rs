//! Simplified questions and chains of lemmas, from the engines to the checker.

use serde_json::{Value, json};

use super::*;
use crate::engine::Role;
use crate::engine::flowpipe::TemplateFlowpipes;
use crate::engine::template::ConeLemmas;
use crate::portfolio::conclusion::Conclusion;
use crate::portfolio::domain::search;
use crate::portfolio::search::Start;
use crate::trusted::check::Rejection;
use crate::trusted::model::{Constraint, Cover, Symbol};
use crate::trusted::number::{Relation, zero};
use crate::trusted::work::MILLISECOND;

fn conclude(model: &Model, engines: &[&'static dyn Engine]) -> Conclusion {
    crate::portfolio::run(
        &Task::new(model, &Settings::default(), Goal::Verdict, Budget::unlimited()),
        engines,
    )
}

fn certificate(model: &Model) -> Value {
    let Conclusion { outcome, proof, .. } = conclude(model, ENGINES);
    assert!(is_safe(&outcome), "{:?}", outcome.answer);
    serde_json::to_value(proof.unwrap().certificate(model)).unwrap()
}

fn check(model: &Model, certificate: &Value) -> Result<(), Rejection> {
    let certificate = Certificate::from_json(&certificate.to_string()).unwrap();
    check::check(model, &certificate, false, &Budget::unlimited()).map(drop)
}

fn case(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/cases/portfolio/{name}.toml", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn each_case_is_proved_with_no_settings_and_its_certificate_fails_on_the_unsafe_twin() {
    // The runs reach x = 1, or start at 1.1, and the maps start inside these sets.
    for (name, old, new) in [
        ("fixed-parameter", "x >= 2", "x <= -0.99"),
        ("fixed-parameter", "k = 2\"", "k = -2\""),
        ("idle-variables", "x >= 1.2", "x <= -1.1"),
        ("oscillator", "x >= 2", "x <= -0.99"),
        ("stable-map", "x <= -0.5", "x <= 0.01"),
        ("turning-map", "p >= 100", "p <= -0.5"),
    ] {
        let (safe, twin) = (model(&case(name)), model(&case(name).replace(old, new)));
        let certificate = certificate(&safe);
        assert_eq!(check(&safe, &certificate), Ok(()), "{name}");
        assert!(check(&twin, &certificate).is_err(), "{name}");
        assert!(matches!(conclude(&twin, ENGINES).outcome.answer, Answer::Unsafe(_)), "{name}");
    }
}

#[test]
fn a_horizon_or_a_jump_limit_costs_no_proof() {
    for (name, old, new) in
        [("jump-limit", "jumps = 1", "jumps = 2"), ("jitter-with-horizon", "x <= -0.3", "x <= 0.1")]
    {
        assert!(is_safe(&conclude(&model(&case(name)), ENGINES).outcome), "{name}");
        let twin = model(&case(name).replace(old, new));
        assert!(matches!(conclude(&twin, ENGINES).outcome.answer, Answer::Unsafe(_)), "{name}");
    }
}

#[test]
fn independent_parts_are_proved_apart_and_each_is_needed() {
    // A rotation keeps its radius, and z falls from 1.
    let parts = model(
        "variables = ['x', 'y', 'z']\nlocations.a.flow = \"x' = y & y' = -x & z' = -z^3\"\n\
         initial.a = 'x = 1 & y = 0 & z = 1'\nunsafe.a = 'x >= 1.1 | z >= 1.1'",
    );
    let mut certificate = certificate(&parts);
    assert_eq!((check(&parts, &certificate), &certificate["format"]), (Ok(()), &json!(2)));
    assert_eq!(certificate["proof"]["data"].as_array().unwrap().len(), 2);
    certificate["proof"]["data"].as_array_mut().unwrap().pop();
    assert_eq!(check(&parts, &certificate).unwrap_err().cause(), "no lemma excludes it");
}

/// Each row is a model that is unsafe, and a way to pass it off as the safe one.
#[test]
fn an_abstraction_that_loses_runs_is_refused() {
    let text = "variables = ['x', 'k']\nlocations.a.flow = \"x' = -k*x & k' = 0\"\n\
                transitions = [{ from = 'a', to = 'a' }]\ninitial.a = 'x = 1 & k = 2'\nunsafe.a = 'x >= 2'";
    let certificate = certificate(&model(text));
    assert_eq!(
        certificate["proof"]["data"][0]["about"],
        json!({"pinned": [1], "dropped": [1], "excludes": [0]})
    );
    for (old, new, cause) in [
        ("k' = 0", "k' = -1", "not pinned"),
        ("k' = 0", "k' <= 0", "not pinned"),
        (" & k' = 0\"", "\"\nfree = ['k']", "not pinned"),
        ("k = 2'", "k <= 2'", "not pinned"),
        ("k = 2'", "(k = 2 | k = -2)'", "not pinned"),
        ("to = 'a'", "to = 'a', reset = 'k := -1'", "not pinned"),
        ("to = 'a'", "to = 'a', reset = \"(k - 2)*x' = 0\"", "not pinned"),
    ] {
        let rejection = check(&model(&text.replace(old, new)), &certificate).unwrap_err();
        assert!(rejection.cause().contains(cause), "{new}: {rejection}");
    }
    let idle = text.replace("-k*x", "-x").replace("k = 2", "k >= 2");
    let certificate = self::certificate(&model(&idle));
    let rejection =
        check(&model(&idle.replace("to = 'a'", "to = 'a', reset = 'x := k'")), &certificate).unwrap_err();
    assert!(rejection.cause().contains("from a dropped one"), "{rejection}");
}

/// That x and w stay positive takes a slanted cone. Then z stays positive, which takes a product.
const TOGETHER: &str = "variables = ['x', 'y', 'w', 'z']\n\
    locations.a.flow = \"x' = y & y' = w & w' = x & z' = x*w - z\"\n\
    initial.a = 'x >= 1 & y >= -0.5 & w >= 1 & z = 1'\nunsafe.a = 'z <= -1'";

#[test]
fn two_engines_prove_what_none_proves_alone_and_the_chain_cannot_be_tampered_with() {
    let model = model(TOGETHER);
    for &engine in ENGINES.iter().filter(|engine| engine.role() != Role::Falsifier) {
        let settings = Settings::default();
        let task = Task::new(&model, &settings, Goal::Verdict, Budget::unlimited());
        let alone = search(&task, &[engine], Start { work: Some(500 * MILLISECOND), ..Start::default() });
        assert!(alone.proof(&model, false).is_none(), "{}", engine.name());
    }
    let whole = certificate(&model);
    assert_eq!(check(&model, &whole), Ok(()));
    let chain = whole["proof"]["data"].as_array().unwrap();
    let (first, last) = (&chain[0], chain.last().unwrap());
    assert_eq!(
        (&first["proof"]["kind"], &last["proof"]["kind"]),
        (&json!("polyhedral"), &json!("polynomial"))
    );
    let with = |step: &Value, pointer: &str, value: Value| {
        let mut step = step.clone();
        *step.pointer_mut(pointer).unwrap() = value;
        step
    };
    let stronger = with(first, "/proof/data/constraints/0/constant", json!("-1000"));
    let tampered = [
        (json!([last]), "does not come before it"),
        (json!([with(last, "/about/assumes", json!([]))]), "in lemma 0"),
        (json!([first]), "no lemma excludes it"),
        (json!([stronger, last]), "in lemma 0"),
        (json!([with(last, "/about/assumes", json!([1])), first]), "does not come before it"),
        (json!([with(first, "/about", json!({"assumes": [0]})), last]), "does not come before it"),
        (json!([with(first, "/proof", whole["proof"].clone()), last]), "needs a proof of an invariant"),
        (json!([]), "no lemma excludes it"),
    ];
    for (chain, cause) in tampered {
        let rejection = check(&model, &with(&whole, "/proof/data", chain)).unwrap_err();
        assert!(rejection.to_string().contains(cause), "{rejection}");
    }
    // With x below zero, so is the product, and z follows.
    let twin = super::model(&TOGETHER.replace("x >= 1", "x >= -100"));
    assert!(check(&twin, &whole).is_err());
    assert!(matches!(conclude(&twin, ENGINES).outcome.answer, Answer::Unsafe(_)));
}

#[test]
fn a_cone_lets_flowpipes_follow_an_unbounded_start() {
    let text = "variables = ['x', 'y']\nlocations.a.flow = \"x' = x + y & y' = x + y\"\n\
                initial.a = 'x >= 1 & y >= 1'\nunsafe.a = 'x <= 0.5'";
    let is_proved = |text: &str, engines: &[&'static dyn Engine]| {
        let Conclusion { outcome, proof, .. } = conclude(&model(text), engines);
        is_safe(&outcome) && proof.is_ok()
    };
    assert!(!is_proved(text, &[&TemplateFlowpipes]) && is_proved(text, &[&TemplateFlowpipes, &ConeLemmas]));
    assert!(!is_proved(&text.replace("y >= 1", "y >= -9"), &[&TemplateFlowpipes, &ConeLemmas]));
}

#[test]
fn a_proof_that_counts_jumps_holds_only_up_to_its_limit() {
    // After n jumps, x is n. Both components take each of them.
    let text = |limits: &str| {
        let loops =
            |reset| format!("transitions = [{{ from = 'a', to = 'a', label = 'go', reset = '{reset}' }}]");
        format!(
            "variables = ['x', 'y']\ninitial.'*' = 'x = 0 & y = 0'\nunsafe.'*' = 'x >= 4'\n{limits}\n\
             [components.p]\nlocations.a.flow = \"x' = 0\"\n{}\n[components.q]\nlocations.a.flow = \"y' = 1\"\n{}",
            loops("x := x + 1"),
            loops("y := 0"),
        )
    };
    for horizon in ["", "analysis.horizon = 2\n"] {
        let limited = |jumps: usize| model(&text(&format!("{horizon}analysis.jumps = {jumps}")));
        let Conclusion { proof, .. } = conclude(&limited(3), &[ENGINES[0]]);
        let mut certificate = serde_json::to_value(proof.unwrap().certificate(&limited(3))).unwrap();
        assert_eq!([2, 3].map(|jumps| check(&limited(jumps), &certificate)), [Ok(()), Ok(())]);
        let counted = limited(4).counting_jumps(4).unwrap();
        assert!(matches!(conclude(&counted, &[ENGINES[0]]).outcome.answer, Answer::Unsafe(_)));
        for twin in [limited(4), model(&text(horizon))] {
            assert!(check(&twin, &certificate).unwrap_err().cause().contains("at most 3 jumps"));
        }
        certificate["proof"]["data"][0]["about"]["jumps"] = json!(4);
        assert!(check(&limited(4), &certificate).unwrap_err().obligation().contains("jump"));
    }
}

#[test]
fn a_lemma_that_counts_jumps_states_nothing_of_its_counter() {
    let model = model(&case("jump-limit").replace("x' = -x", "x' = 0"));
    let counted = model.counting_jumps(1).unwrap();
    let [x, jumps, time] = [0, 1, 2].map(Symbol::Value);
    let constraints = [Constraint::new(jumps, Relation::Ge, x), Constraint::new(time, Relation::Ge, zero())];
    let invariant =
        [(vec![0], Cover { regions: vec![constraints.to_vec().into()], ..Cover::default() })].into();
    let budget = Budget::unlimited();
    let proof = farkas::certify(&Model { unsafe_states: None, ..counted }, &invariant, &budget).unwrap();
    let abstraction = check::Abstraction { jumps: Some(1), ..Default::default() };
    let lemma = check::Lemma::check(&model, check::Step { abstraction, proof }, &[], &budget).unwrap();
    let expected = Constraint::new(Symbol::Value(1), Relation::Ge, zero());
    assert_eq!(lemma.statement().unwrap().at(&[0]), Some(&vec![expected]));
}

#[test]
fn a_tower_of_powers_is_not_folded_into_one_number() {
    let tower = model(
        "variables = ['x', 'k']\nlocations.a.flow = \"x' = 1/(1/(1/(1/(1/k^99)^99)^99)^99)^99 & k' = 0\"\n\
         initial.a = 'x = 0 & k = 3'",
    );
    assert_eq!(tower.pinned(&[1]), Some(tower));
}
