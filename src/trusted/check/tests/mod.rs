//! Each rule of the invariant checkers, with what it accepts and why it rejects the rest.

mod files;
mod integration;
mod mutations;
mod network;
mod nonlinear;
mod polyhedral;
mod polynomial;
mod question;
mod solver;
mod stored;

use std::sync::LazyLock;

use serde_json::Value;

use super::certificate::Certificate;
use super::rejection::Rejection;
use super::{Checked, check};
use crate::testing::model;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// The model with one piece of its text replaced.
fn changed(text: &str, old: &str, new: &str) -> Model {
    assert!(text.contains(old), "no `{old}` in {text}");
    model(&text.replacen(old, new, 1))
}

fn verdict(model: &Model, certificate: &Certificate) -> Result<Checked, Rejection> {
    check(model, certificate, false, &Budget::unlimited())
}

/// The certificate with the value at a JSON pointer into its proof replaced.
fn edited(certificate: &Certificate, pointer: &str, value: Value) -> Certificate {
    let mut json = serde_json::to_value(certificate).unwrap();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    match json["proof"]["data"].pointer_mut(parent).unwrap_or_else(|| panic!("no {parent}")) {
        Value::Array(items) => items[key.parse::<usize>().unwrap()] = value,
        object => object[key] = value,
    }
    Certificate::from_json(&json.to_string()).unwrap()
}

/// `words` may give alternatives, between bars.
#[track_caller]
fn assert_rejected(result: Result<Checked, Rejection>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(words.split('|').any(|words| message.contains(words)), "`{message}` does not say `{words}`");
}

/// A safe model with its certificate, and models one change away that are unsafe.
struct Sample {
    text: String,
    certificate: Certificate,
    /// Each with words of the obligation that fails.
    twins: Vec<(Model, &'static str)>,
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    polyhedral::samples().chain([integration::sample()]).chain(polynomial::samples()).collect()
});

#[test]
fn a_proof_is_accepted_for_its_model_and_rejected_for_each_unsafe_twin() {
    for Sample { text, certificate, twins } in &*SAMPLES {
        let reread = Certificate::from_json(&certificate.to_json()).unwrap();
        verdict(&model(text), &reread).unwrap_or_else(|why| panic!("{why} for {text}"));
        for (twin, obligation) in twins {
            assert_rejected(verdict(twin, certificate), obligation);
        }
    }
}
