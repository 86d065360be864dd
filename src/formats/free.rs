//! The variables that are free while time passes.

use crate::trusted::model::{Component, primed_variables};

/// For each variable, whether some location of the product lets time pass and gives it no flow. That
/// is so unless one component gives it a flow in every location that is not urgent.
pub(super) fn without_flow(dimension: usize, components: &[Component]) -> Vec<bool> {
    let mut lacking = vec![true; dimension];
    for component in components {
        let timed = component.locations.iter().filter(|location| !location.urgent);
        let always = timed.map(|location| primed_variables(&location.flow)).reduce(|mut common, own| {
            common.retain(|variable| own.binary_search(variable).is_ok());
            common
        });
        match always {
            Some(always) => always
                .into_iter()
                .filter(|variable| *variable < dimension)
                .for_each(|variable| lacking[variable] = false),
            None => lacking.fill(false),
        }
    }
    lacking
}
