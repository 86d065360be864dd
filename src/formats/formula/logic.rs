//! Conditions in disjunctive normal form, within the limits. Each error is the cause, in words.

use crate::formats::limits::{DISJUNCTS, Expansion};
use crate::trusted::model::{Constraint, StateSet};
use crate::trusted::number::RationalExt;

/// A union of sets. The components of each are sorted.
pub(in crate::formats) type Union = Vec<StateSet>;

pub(in crate::formats) fn truth(holds: bool) -> Union {
    Vec::from_iter(holds.then(|| StateSet { locations: Vec::new(), constraints: Vec::new() }))
}

/// The states that meet a constraint. One without symbols is decided at once.
pub(in crate::formats) fn atom(constraint: Constraint) -> Union {
    match constraint.expr.as_constant() {
        Some(value) => truth(constraint.relation.holds(value.signum())),
        None => vec![StateSet { locations: Vec::new(), constraints: vec![constraint] }],
    }
}

/// The states in which `component` is in one of the sorted locations `allowed`.
pub(in crate::formats) fn located(component: usize, allowed: Vec<usize>) -> Union {
    let set = StateSet { locations: vec![(component, allowed)], constraints: Vec::new() };
    Vec::from_iter((!set.locations[0].1.is_empty()).then_some(set))
}

pub(in crate::formats) fn either(mut left: Union, right: Union) -> Result<Union, String> {
    DISJUNCTS.check(left.len() + right.len())?;
    left.extend(right);
    Ok(left)
}

/// Cuts `set` to `other`, and tells whether any location is left.
fn meet(set: &mut StateSet, other: StateSet) -> bool {
    set.constraints.extend(other.constraints);
    other.locations.into_iter().all(|(component, allowed)| {
        match set.locations.binary_search_by_key(&component, |entry| entry.0) {
            Ok(at) => {
                set.locations[at].1.retain(|location| allowed.binary_search(location).is_ok());
                !set.locations[at].1.is_empty()
            }
            Err(at) => {
                set.locations.insert(at, (component, allowed));
                true
            }
        }
    })
}

fn size(union: &Union) -> usize {
    let location_names = |set: &StateSet| set.locations.iter().map(|entry| 1 + entry.1.len()).sum::<usize>();
    union.iter().map(|set| 1 + set.constraints.len() + location_names(set)).sum()
}

pub(in crate::formats) fn both(
    mut left: Union,
    mut right: Union,
    expansion: &Expansion,
) -> Result<Union, String> {
    if let ([set], [_]) = (&mut left[..], &right[..]) {
        return Ok(if meet(set, right.remove(0)) { left } else { Vec::new() });
    }
    DISJUNCTS.check(left.len().saturating_mul(right.len()))?;
    expansion.charge(size(&right).saturating_mul(left.len().saturating_sub(1)))?;
    if let [other] = &right[..] {
        left.retain_mut(|set| meet(set, other.clone()));
        return Ok(left);
    }
    expansion.charge(size(&left).saturating_mul(right.len().saturating_sub(1)))?;
    let pairs = left.iter().flat_map(|set| right.iter().map(move |other| (set.clone(), other.clone())));
    Ok(pairs.filter_map(|(mut set, other)| meet(&mut set, other).then_some(set)).collect())
}
