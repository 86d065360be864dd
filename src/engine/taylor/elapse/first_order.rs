//! The length and the tube of a first-order step, and when to take one.

use super::failure::Failure;
use crate::engine::taylor::tuning;
use crate::trusted::function::Function;
use crate::trusted::limits::Budget;
use crate::trusted::tape::Node;
use crate::trusted::taylor::choices::FirstOrder;
use crate::trusted::taylor::flow::{Field, Step};
use crate::trusted::taylor::geometry::Set;

impl Field {
    /// Whether the argument of a `sqrt` is too near zero, for its width, to have a good series on a set.
    pub fn is_near_root(&self, set: &Set) -> bool {
        let tape = &self.map.values;
        let values = tape.on_box(&Vec::from_iter(set.rows.iter().map(|row| row.range(&set.algebra))));
        tape.nodes[..tape.needed].iter().any(|node| match node {
            Node::Apply(Function::Sqrt, argument, _) => {
                values[*argument].is_ok_and(|range| range.lo <= tuning::ROOT_DISTANCE * range.width())
            }
            _ => false,
        })
    }
}

/// A step from `set` that is no longer than `longest`, nor very much shorter.
pub(super) fn step(
    field: &Field,
    set: &Set,
    longest: f64,
    budget: &Budget,
) -> Result<(Step, FirstOrder), Failure> {
    let mut length = longest;
    for _ in 0..tuning::FIRST_ORDER_RETRIES {
        let mut choice = FirstOrder { length, tube: vec![0.0; set.rows.len()] };
        for _ in 0..tuning::FIRST_ORDER_INFLATIONS {
            budget.spend(field.first_order_work())?;
            let reach = match set.first_order_step(field, &choice) {
                Ok(step) => return Ok((step, choice)),
                Err(reach) => reach,
            };
            for v in (0..reach.len()).filter(|v| field.is_confined(*v)) {
                // At a root the reach grows with the root of the radius, so a tiny one would creep.
                let least = tuning::LEAST_TUBE * length * length;
                choice.tube[v] = choice.tube[v].max(tuning::INFLATION * reach[v] + least).min(f64::MAX);
            }
        }
        length *= tuning::AFTER_FAILURE;
    }
    Err(Failure::Singular(Function::Sqrt))
}
