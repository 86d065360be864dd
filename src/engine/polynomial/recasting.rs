//! Which terms become auxiliary variables (Savageau and Voit, 1987).

use super::prover::convert::{import, terms};
use super::tuning::MAX_RECAST_TERMS;
use crate::trusted::check::Rejection;
use crate::trusted::check::polynomial::algebra::Poly;
use crate::trusted::check::polynomial::proof::Auxiliary;
use crate::trusted::check::polynomial::recast::Recast;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Expr, Function, Model};

/// The auxiliary variables as a certificate lists them.
pub(super) fn listed(recast: &Recast) -> Vec<Auxiliary> {
    recast.auxiliaries.iter().map(|(function, argument)| auxiliary(recast, *function, argument)).collect()
}

fn auxiliary(recast: &Recast, function: Function, argument: &Poly) -> Auxiliary {
    Auxiliary { function: function.name().into(), argument: terms(recast, &import(argument)) }
}

/// `recast` with one more term, and with the one that its rate needs, if there is room.
pub(super) fn with_term<'a>(recast: Recast<'a>, function: Function, argument: &Poly) -> Recast<'a> {
    let partner = match function {
        Function::Sin => Some(Function::Cos),
        Function::Cos => Some(Function::Sin),
        Function::Log => Some(Function::Recip),
        _ => None,
    };
    let missing = [function].into_iter().chain(partner).filter(|own| recast.apply(*own, argument).is_none());
    let all = Vec::from_iter(
        listed(&recast).into_iter().chain(missing.map(|own| auxiliary(&recast, own, argument))),
    );
    Some(all)
        .filter(|all| all.len() <= MAX_RECAST_TERMS)
        .and_then(|all| Recast::new(recast.model, &all).ok())
        .unwrap_or(recast)
}

/// Variables for the terms of the flows, and then of the other constraints.
pub(super) fn recast<'a>(model: &'a Model, budget: &Budget) -> Result<Recast<'a>, Stop> {
    fn add<'a>(mut recast: Recast<'a>, expr: &Expr, budget: &Budget) -> Result<Recast<'a>, Stop> {
        for part in expr.parts() {
            recast = add(recast, part, budget)?;
        }
        let (function, argument) = match expr {
            _ if recast.auxiliaries.len() >= MAX_RECAST_TERMS => return Ok(recast),
            Expr::Apply(function, argument) => (*function, &**argument),
            Expr::Quotient(pair) => (Function::Recip, &pair[1]),
            _ => return Ok(recast),
        };
        budget.spend(20_000)?;
        Ok(match recast.expand(argument, budget) {
            Ok(argument) => with_term(recast, function, &argument),
            Err(_) => recast,
        })
    }
    let bare = Recast::new(model, &[]).map_err(Rejection::into_stop)?;
    model.flows().chain(model.conditions()).try_fold(bare, |recast, own| add(recast, &own.expr, budget))
}
