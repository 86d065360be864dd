//! Seeded changes to certificates and to models never get a false claim accepted.

use fastrand::Rng;

use super::{SAMPLES, Sample, verdict};
use crate::engine::falsify::{SearchLimits, search};
use crate::engine::flowpipe::TemplateFlowpipes;
use crate::engine::taylor::TaylorModels;
use crate::engine::{Engine, Evidence, Goal, Task};
use crate::formats::parse_toml;
use crate::settings::Settings;
use crate::simulate::{Sampling, Trace, simulate};
use crate::testing::{covers, garble, model, mutate};
use crate::trusted::check::certificate::Certificate;
use crate::trusted::check::{Abstraction, Lemma, Proof, Step, smt2};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Cover, Model};

#[test]
fn no_changed_certificate_proves_an_unsafe_model() {
    let (mut random, mut readable) = (Rng::with_seed(1), 0);
    for Sample { certificate, twins, .. } in &*SAMPLES {
        let original = serde_json::to_value(certificate).unwrap();
        for _ in 0..300_000 / (1000 + original.to_string().len()) {
            let mut json = original.clone();
            (0..random.u8(1..4)).for_each(|_| mutate(&mut json["proof"]["data"], &mut random));
            let Ok(mutant) = Certificate::from_json(&json.to_string()) else { continue };
            let twin = &random.choice(twins).unwrap().0;
            assert!(verdict(twin, &mutant).is_err(), "{json}");
            _ = smt2(twin, &mutant, false, &Budget::unlimited());
            readable += 1;
        }
    }
    assert!(readable > 500, "{readable}");
}

/// A twin rejects most changed proofs for the very reason for which it rejects the proof itself. So here
/// the model stays, and what an accepted proof states is held against simulated runs.
#[test]
fn a_changed_certificate_that_is_still_accepted_holds_the_runs() {
    let (mut random, mut counts) = (Rng::with_seed(4), [0, 0]);
    for Sample { text, certificate, .. } in &*SAMPLES {
        let (model, budget) = (Model { unsafe_states: None, ..model(text) }, Budget::unlimited());
        let traces = simulate(&model, &Sampling { runs: 4, points: 50, ..Sampling::default() }, &budget);
        let original = serde_json::to_value(certificate).unwrap();
        for _ in 0..150_000 / (1000 + original.to_string().len()) {
            let mut json = original.clone();
            mutate(&mut json["proof"]["data"], &mut random);
            let Ok(mutant) = Certificate::from_json(&json.to_string()) else { continue };
            let step = Step { abstraction: Abstraction::default(), proof: mutant.proof };
            let statement = Lemma::check(&model, step, &[], &budget).and_then(|lemma| lemma.statement());
            counts[usize::from(statement.is_ok())] += 1;
            let Ok(statement) = statement else { continue };
            let cover = |own: &Vec<_>| Cover { regions: vec![own.clone().into()], ..Cover::default() };
            let invariant = statement.listed.iter().map(|(at, own)| (at.clone(), cover(own))).collect();
            for (location, _, state) in traces.iter().flat_map(Trace::points) {
                assert!(covers(&invariant, location, state, 1e-6), "{state:?} is outside {json}");
            }
        }
    }
    assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
}

/// The same for proofs whose regions hold their segments.
#[test]
fn changed_flowpipes_that_are_still_accepted_hold_the_runs() {
    let model = model(
        r#"variables = ["x"]
        locations.a = { flow = "x' = -x", invariant = "x >= 0.5" }
        locations.b = { flow = "x' = 1", invariant = "x <= 2.25" }
        transitions = [{ from = "a", to = "b", guard = "x <= 0.5", reset = "x := x + 1.5" }]
        initial.a = "0.75 <= x <= 1""#,
    );
    let (mut random, settings, budget) = (Rng::with_seed(5), Settings::default(), Budget::unlimited());
    let traces = simulate(&model, &Sampling { runs: 4, points: 50, ..Sampling::default() }, &budget);
    for (engine, goal) in
        [(&TemplateFlowpipes as &dyn Engine, Goal::Lemma), (&TaylorModels, Goal::Invariants)]
    {
        let outcome = engine.run(&Task::new(&model, &settings, goal, budget.clone()));
        let Evidence::Proposed(proof) = outcome.evidence else { panic!("{:?}", outcome.answer) };
        let (original, mut counts) = (serde_json::to_value(proof).unwrap(), [0, 0]);
        for _ in 0..300 {
            let mut json = original.clone();
            mutate(&mut json["data"], &mut random);
            let Ok(proof) = serde_json::from_value(json.clone()) else { continue };
            let lemma =
                Lemma::check(&model, Step { abstraction: Abstraction::default(), proof }, &[], &budget);
            counts[usize::from(lemma.is_ok())] += 1;
            let invariant = match lemma.as_ref().map(|lemma| &lemma.step().proof) {
                Ok(Proof::Flowpipes(proof)) => proof.invariant(&model, |limit, _| limit),
                Ok(Proof::Taylor(proof)) => proof.invariant(&model),
                _ => continue,
            };
            // A proof that has lost its regions states nothing.
            let Ok(invariant) = invariant else { continue };
            for (location, _, state) in traces.iter().flat_map(Trace::points) {
                assert!(covers(&invariant, location, state, 1e-6), "{state:?} is outside {json}");
            }
        }
        assert!(counts.iter().all(|count| *count > 20), "{}: {counts:?}", engine.name());
    }
}

#[test]
fn a_changed_model_that_is_still_accepted_has_no_unsafe_run() {
    let (mut random, mut counts) = (Rng::with_seed(2), [0, 0]);
    for Sample { text, certificate, .. } in &*SAMPLES {
        let code: Vec<_> = text.lines().map(|line| line.split('#').next().unwrap()).collect();
        for _ in 0..20 {
            let text = garble(&code.join("\n"), &mut random);
            let Ok(loaded) = parse_toml(&text) else { continue };
            let accepted = verdict(&loaded.model, certificate).is_ok();
            counts[usize::from(accepted)] += 1;
            if accepted {
                assert!(
                    search(&loaded.model, &[], SearchLimits::QUICK, &Budget::unlimited()).run.is_none(),
                    "{text}"
                );
            }
        }
    }
    assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
}

#[test]
fn damaged_text_is_refused_or_rejected_without_a_panic() {
    let mut random = Rng::with_seed(3);
    for Sample { certificate, twins, .. } in &*SAMPLES {
        let text = certificate.to_json().into_bytes();
        for _ in 0..100 {
            let (mut bytes, at) = (text.clone(), random.usize(..text.len()));
            match random.u8(..4) {
                0 => bytes.truncate(at),
                1 => bytes[at] = random.u8(..),
                2 => bytes.insert(at, *random.choice(b"[]{}\",:*^'-/e9").unwrap()),
                _ => _ = bytes.drain(at..random.usize(at..text.len().min(at + 30))),
            }
            match Certificate::from_json(&String::from_utf8_lossy(&bytes)) {
                Ok(damaged) => assert!(verdict(&twins[0].0, &damaged).is_err()),
                Err(error) => assert!(error.render(false).contains("not a certificate")),
            }
        }
    }
}
