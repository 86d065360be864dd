//! From polynomial constraints to a certificate for those among them that can be proved.

use std::collections::BTreeSet;

use super::prover::convert::formula;
use super::reach::{Automaton, ReachMap};
use super::recasting::listed;
use crate::trusted::check::polynomial::obligations::{Groups, Subject, asserted, earlier};
use crate::trusted::check::polynomial::premises::Condition;
use crate::trusted::check::polynomial::proof::{Algebraic, Conjunction, Group};
use crate::trusted::check::{LocationName, Rejection};
use crate::trusted::limits::{Budget, Stop};

/// An invariant with its proof.
#[derive(Clone)]
pub(crate) struct Proved {
    pub map: ReachMap,
    pub proof: Algebraic,
    /// The locations and the pieces of the unsafe set that it is not shown to miss.
    pub open: Vec<(usize, usize)>,
}

/// A clause is lost as a whole.
fn retain(group: &mut Group<Condition>, keeps: impl Fn(usize, &Condition) -> bool) {
    let kept = Vec::from_iter(
        group.members().iter().enumerate().filter(|own| keeps(own.0, own.1)).map(|own| own.1.clone()),
    );
    let is_lost = matches!(group, Group::Any(members) if members.len() > kept.len());
    *group = group.with(if is_lost { Vec::new() } else { kept });
}

impl Automaton<'_> {
    /// The invariant as a certificate states it, without any proof.
    fn claim(&self, map: &ReachMap) -> Algebraic {
        let recast = &self.prover.recast;
        let formulas =
            |group: &Group<_>| Vec::from_iter(group.members().iter().map(|own| formula(recast, own)));
        let locations = map.reached().map(|(location, groups)| {
            let plain =
                groups.iter().take_while(|group| matches!(group, Group::All(own) if own.len() == 1)).count();
            Conjunction {
                location: LocationName::of(recast.model, &self.locations[location]),
                constraints: groups[..plain].iter().flat_map(formulas).collect(),
                groups: groups[plain..].iter().map(|group| group.with(formulas(group))).collect(),
                centre: map.centre.clone(),
                proofs: Vec::new(),
            }
        });
        Algebraic { auxiliaries: listed(recast), locations: locations.collect(), initial: Vec::new() }
    }

    /// Drops what has lost its members, or the constraint that kept a function within its domain.
    fn tidy(&self, groups: &mut Groups) {
        let all = vec![true; self.prover.dimension()];
        for position in 0..groups.len() {
            let defined = self.prover.recast.smooth(&all, asserted(earlier(groups, position)));
            retain(&mut groups[position], |_, own| own.poly.columns().all(|column| defined[column]));
        }
        groups.retain(|group| !group.members().is_empty());
    }

    /// Drops each constraint that has no proof, and adds each location that is not shown to be
    /// unreachable, until the rest is inductive.
    pub fn certify(&self, mut map: ReachMap, budget: &Budget) -> Result<Proved, Stop> {
        let number = |location: &Vec<usize>| self.locations.get_index_of(location).unwrap_or_default();
        loop {
            map.groups.iter_mut().flatten().for_each(|groups| self.tidy(groups));
            let bare = self.claim(&map);
            let (mut proof, mut open, mut failed) = (bare.clone(), Vec::new(), BTreeSet::new());
            let visited = bare.each_obligation(&self.prover.recast, budget, &mut |obligation, origin| {
                let (location, member) = match origin.subject {
                    Subject::Constraint(location, member) => (location, Some(member)),
                    Subject::Unreachable(location) | Subject::UnsafeSet(location, _) => (location, None),
                };
                let key = (number(location), member);
                let is_needed = match origin.subject {
                    Subject::UnsafeSet(..) => failed.is_empty(),
                    _ => !failed.contains(&key),
                };
                let identity = if is_needed { self.prover.prove(obligation, budget)? } else { None };
                match (&identity, origin.subject) {
                    (Some(_), _) => {}
                    (None, Subject::UnsafeSet(_, piece)) => open.push((key.0, piece)),
                    (None, _) => _ = failed.insert(key),
                }
                let proofs =
                    origin.owner.map_or(&mut proof.initial, |owner| &mut proof.locations[owner].proofs);
                proofs.push(identity.unwrap_or_default());
                Ok(())
            });
            visited.map_err(Rejection::into_stop)?;
            if failed.is_empty() {
                return Ok(Proved { map, proof, open });
            }
            for (location, member) in failed.into_iter().rev() {
                let groups = map.groups[location].get_or_insert_default();
                member
                    .into_iter()
                    .for_each(|(position, member)| retain(&mut groups[position], |own, _| own != member));
            }
        }
    }
}
