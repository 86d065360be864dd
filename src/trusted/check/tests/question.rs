//! The property and the horizon come from the model, never from the certificate.

use super::polyhedral::{THERMOSTAT, certificate, prove};
use super::{assert_rejected, changed, model, verdict};
use crate::engine::farkas::certify;
use crate::trusted::check::certificate::{Certificate, Claim};
use crate::trusted::check::check;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Cover, Model, Symbol};
use crate::trusted::number::{Relation, ratio};

fn until(model: &Model, horizon: Option<i64>) -> Model {
    model.clone().with_horizon(horizon.map(|horizon| ratio(horizon, 1)))
}

#[test]
fn a_proof_serves_for_shorter_horizons_only() {
    let timer = model(
        "variables = [\"x\"]\nlocations.a.flow = \"x' = 1\"\ninitial.a = \"x = 0\"\nunsafe.a = \"x > 5\"",
    );
    let bounded = until(&timer, Some(5));
    let region = vec![Constraint::new(Symbol::Value(1), Relation::Ge, Symbol::Value(0))];
    let invariant = [(vec![0], Cover { splits: Vec::new(), regions: vec![region.into()] })].into();
    let proof = certify(&bounded, &invariant, &Budget::unlimited()).unwrap();
    let mut proof = Certificate::new(&bounded, Claim::Safe, proof);
    for horizon in [5, 1] {
        assert_eq!(verdict(&until(&timer, Some(horizon)), &proof).unwrap().horizon(), Some(&5.into()));
    }
    for horizon in [Some(6), None] {
        assert_rejected(verdict(&until(&timer, horizon), &proof), "pass `--horizon 5`");
    }
    proof.horizon = Some(6.into());
    assert_rejected(verdict(&until(&timer, Some(6)), &proof), "misses piece 0");
    proof.horizon = None;
    assert_rejected(verdict(&timer, &proof), "no variable");
    assert_eq!(
        verdict(&until(&model(THERMOSTAT.0), Some(3)), &certificate(THERMOSTAT)).unwrap().horizon(),
        None
    );
}

#[test]
fn an_invariant_alone_does_not_settle_a_property() {
    let (unsafe_twin, budget) = (changed(THERMOSTAT.0, "x < 18", "x < 19"), Budget::unlimited());
    let bare = Model { unsafe_states: None, ..unsafe_twin.clone() };
    let mut proof = prove(&bare, THERMOSTAT.1).unwrap();
    assert_eq!(verdict(&bare, &proof).unwrap().claim(), Claim::Invariant);
    assert_rejected(verdict(&unsafe_twin, &proof), "its proof is missing");
    assert_eq!(check(&unsafe_twin, &proof, true, &budget).unwrap().claim(), Claim::Invariant);
    proof.claim = Claim::Invariant;
    assert_rejected(verdict(&unsafe_twin, &proof), "--invariant-only");
    assert_eq!(check(&unsafe_twin, &proof, true, &budget).unwrap().claim(), Claim::Invariant);
    proof.claim = Claim::Unsafe;
    assert_rejected(verdict(&unsafe_twin, &proof), "cannot support its claim");
}

#[test]
fn other_variables_and_an_ended_budget_give_no_verdict() {
    let (mut proof, budget) = (certificate(THERMOSTAT), Budget::unlimited());
    budget.cancel();
    assert_eq!(
        check(&model(THERMOSTAT.0), &proof, false, &budget).unwrap_err().stop(),
        Some(&Stop::Interrupted)
    );
    proof.variables.push("y".into());
    assert_rejected(verdict(&model(THERMOSTAT.0), &proof), "its variables are");
}
