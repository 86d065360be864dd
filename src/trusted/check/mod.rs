//! The checker: what a user has to trust, besides the model's reader.
//!
//! It takes every obligation from the model, never searches, and computes with other number
//! libraries than the analyzer.

mod certificate;
mod file;
pub(crate) mod flowpipe;
mod lemma;
pub(crate) mod linear;
mod names;
pub(crate) mod network;
pub(crate) mod polyhedral;
pub(crate) mod polynomial;
mod rejection;
pub(crate) mod run;
mod smt;
pub(crate) mod sparse;
mod statement;
pub(crate) mod taylor;
#[cfg(test)]
mod tests;
mod weights;

use super::limits::{Budget, Stop};
use super::model::Model;
use super::number::Number;
pub(crate) use certificate::{Abstraction, Proof, Step};
pub use certificate::{Certificate, Claim};
pub(crate) use lemma::Lemma;
pub(crate) use names::LocationName;
use names::variable_names;
pub use rejection::Rejection;
pub(crate) use statement::negations;
pub(crate) use weights::Weights;

/// What a certificate has been found to show. Only the checker makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checked {
    claim: Claim,
    horizon: Option<Number>,
    jump_limit: Option<usize>,
}

impl Checked {
    /// What is now known of the model.
    pub fn claim(&self) -> Claim {
        self.claim
    }

    /// The total time up to which that holds, if there is a limit.
    pub fn horizon(&self) -> Option<&Number> {
        self.horizon.as_ref()
    }

    /// The most jumps of the runs for which that holds, if there is a limit.
    pub fn jump_limit(&self) -> Option<usize> {
        self.jump_limit
    }
}

/// Checks that `certificate` settles the property of `model` up to the model's horizon.
///
/// With `invariant_only`, or if the model has no property, it need only cover the reachable states.
pub(crate) fn check(
    model: &Model,
    certificate: &Certificate,
    invariant_only: bool,
    budget: &Budget,
) -> Result<Checked, Rejection> {
    let (model, claim) = question(model, certificate, invariant_only)?;
    budget.check()?;
    match &certificate.proof {
        Proof::Run(run) => run::check(&model, run, budget)?,
        Proof::Lemmas(steps) => drop(lemma::check_chain(&model, steps, budget)?),
        proof => lemma::check_invariant(&model, proof, budget)?,
    }
    Ok(Checked { claim, jump_limit: model.jump_limit, horizon: model.horizon.map(Number) })
}

/// The obligations of polyhedral and polynomial invariants as an SMT-LIB script. Those of a single
/// invariant are written whether or not they hold.
pub(crate) fn smt2(
    model: &Model,
    certificate: &Certificate,
    invariant_only: bool,
    budget: &Budget,
) -> Result<String, Rejection> {
    let (model, _) = question(model, certificate, invariant_only)?;
    Ok(script(&model, &certificate.proof, budget)? + "(exit)\n")
}

fn script(model: &Model, proof: &Proof, budget: &Budget) -> Result<String, Rejection> {
    match proof {
        Proof::Polyhedral(proof) => polyhedral::smt::script(model, proof, budget),
        Proof::Polynomial(proof) => polynomial::smt::script(&model.without_horizon(), proof, budget),
        // Only a lemma that has been checked can be assumed.
        Proof::Lemmas(steps) => {
            let lemmas = lemma::check_chain(model, steps, budget)?;
            let scripts = lemmas.iter().map(|lemma| script(lemma.subject(), &lemma.step().proof, budget));
            Ok(scripts.collect::<Result<Vec<_>, _>>()?.join("(reset)\n"))
        }
        Proof::Network(proof) => {
            let mut scripts = Vec::new();
            proof.each_part(model, budget, |subject, own| {
                polyhedral::smt::script(subject, own, budget).map(|script| scripts.push(script))
            })?;
            Ok(scripts.join("(reset)\n"))
        }
        Proof::Flowpipes(_) | Proof::Taylor(_) | Proof::Sparse(_) | Proof::Run(_) => {
            Err(Stop::Unsupported("only a polyhedral or polynomial invariant has an SMT-LIB form".into())
                .into())
        }
    }
}

/// The model of which the proof has to speak, and what it will then have shown.
fn question(
    model: &Model,
    certificate: &Certificate,
    invariant_only: bool,
) -> Result<(Model, Claim), Rejection> {
    let refuse =
        |cause: String| Err(Rejection::new(cause).at("the certificate answers the model's question"));
    if !variable_names(model).eq(&certificate.variables) {
        let own: Vec<_> = variable_names(model).collect();
        return refuse(format!("its variables are {:?}, and the model's are {own:?}", certificate.variables));
    }
    if matches!(certificate.proof, Proof::Run(_)) != (certificate.claim == Claim::Unsafe) {
        return refuse("its kind of proof cannot support its claim".into());
    }
    let has_property = model.unsafe_states.is_some() && !invariant_only;
    match certificate.claim {
        Claim::Unsafe if has_property => return Ok((model.clone(), Claim::Unsafe)),
        Claim::Unsafe if invariant_only => return refuse("it holds a run, not an invariant".into()),
        Claim::Unsafe => {
            return refuse("it holds a run, but the model has no unsafe set; pass `--unsafe`".into());
        }
        Claim::Invariant if has_property => {
            return refuse(
                "it claims only an invariant, not safety; pass `--invariant-only` to check that".into(),
            );
        }
        Claim::Invariant | Claim::Safe => {}
    }
    // What holds for all runs up to some time holds for the shorter ones among them.
    if let Some(Number(limit)) = &certificate.horizon
        && model.horizon.as_ref().is_none_or(|asked| asked > limit)
    {
        return refuse(format!("it holds only up to time {limit}; pass `--horizon {limit}` to check that"));
    }
    let mut model = model.clone().with_horizon(certificate.horizon.clone().map(|limit| limit.0));
    model.unsafe_states.take_if(|_| invariant_only);
    Ok((model, if has_property { Claim::Safe } else { Claim::Invariant }))
}
