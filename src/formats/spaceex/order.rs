//! Where the order of the binds changes what SpaceEx makes of a network.
//!
//! SpaceEx composes two automata at a time. If only one of them moves, the variables that the other
//! alone controls stay fixed, whatever a component that joins the jump later assigns. The model
//! does not depend on the order and allows that assignment, so it has all of SpaceEx's runs and more.

use std::collections::BTreeSet;
use std::ops::Range;

use super::network::Network;
use crate::trusted::error::Error;
use crate::trusted::model::Model;
use crate::trusted::model::primed_variables;

/// Each assignment that is examined costs a pass over the binds.
const EXAMINED: usize = 10_000;

/// The first of the sorted `components` that lies in `range`.
fn first_in(components: &[usize], range: &Range<usize>) -> Option<usize> {
    let first = components.get(components.partition_point(|component| *component < range.start));
    first.copied().filter(|component| range.contains(component))
}

/// An assignment that the model allows and SpaceEx blocks.
pub(super) fn blocked_by_order(network: &Network, model: &Model) -> Option<Error> {
    let (mut listeners, mut controllers) =
        (vec![Vec::new(); model.labels.len()], vec![Vec::new(); model.dimension()]);
    for (index, component) in model.components.iter().enumerate() {
        component.labels.iter().for_each(|label| listeners[*label].push(index));
        component.controls.iter().for_each(|variable| controllers[*variable].push(index));
    }
    let mut assignments = BTreeSet::new();
    for (index, component) in model.components.iter().enumerate() {
        for transition in &component.transitions {
            let Some(label) = transition.label.filter(|label| listeners[*label].len() > 1) else { continue };
            let shared = primed_variables(&transition.reset).into_iter().filter(|variable| {
                controllers[*variable].len() > 1 && component.controls.binary_search(variable).is_ok()
            });
            assignments.extend(shared.map(|variable| (index, label, variable)));
        }
    }
    assignments.into_iter().take(EXAMINED).find_map(|(mover, label, variable)| {
        let (listeners, controllers) = (&listeners[label], &controllers[variable]);
        let mut sides = network.pairs.iter().flat_map(|[left, right]| [(left, right), (right, left)]);
        let (partner, holder) = sides.find_map(|(moving, idle)| {
            let found = (first_in(listeners, moving)?, first_in(controllers, idle)?);
            (first_in(controllers, moving).is_none() && first_in(listeners, idle).is_none()).then_some(found)
        })?;
        let at = &network.instances[mover].template.id;
        let [mover, partner, holder] = [mover, partner, holder].map(|index| &model.components[index].name);
        let (label, name) = (&model.labels[label], &model.variables[variable].name);
        let cause = format!(
            "`{mover}` assigns `{name}` on `{label}`, which is allowed here. SpaceEx composes `{partner}` with the idle `{holder}` first and so holds `{name}` fixed: an unsafe run may not be one of its runs"
        );
        Some(at.error(cause).with_help(format!("to have both tools agree, let `{partner}` and `{mover}` be composed before `{holder}`")))
    })
}
