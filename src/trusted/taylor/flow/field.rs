//! The right-hand side of a differential equation.

use crate::trusted::enclosure::Interval;
use crate::trusted::model::Expr;
use crate::trusted::number::zero;
use crate::trusted::tape::Node;
use crate::trusted::taylor::formula::Leaf;
use crate::trusted::taylor::geometry::Map;

#[derive(Debug)]
pub(crate) struct Field {
    pub map: Map,
    /// The variables that are not continuous. Their rows are the whole line, unless they are implicit.
    pub free: Vec<bool>,
    /// The variables on which the field depends.
    pub read: Vec<bool>,
    /// The variables on which its Jacobian depends.
    pub curved: Vec<bool>,
}

impl Field {
    pub fn new(rates: &[Option<Expr>]) -> Self {
        let rest = Expr::from(zero());
        let map = Map::new(rates.iter().map(|rate| rate.as_ref().unwrap_or(&rest)));
        let reads = |nodes: &[Node]| {
            let mut read = vec![false; rates.len()];
            for node in nodes {
                if let Node::Input(column) = *node
                    && let Leaf::State(variable) = Leaf::at(column)
                {
                    read[variable] = true;
                }
            }
            read
        };
        Self {
            free: rates.iter().map(Option::is_none).collect(),
            read: reads(&map.values.nodes),
            curved: reads(&map.partials.nodes),
            map,
        }
    }

    pub fn curved_variables(&self) -> impl Iterator<Item = usize> {
        (0..self.curved.len()).filter(|variable| self.curved[*variable])
    }

    /// The derivative of each variable over a box.
    pub fn slopes(&self, bounds: &[Interval]) -> Vec<Interval> {
        let slopes = self.map.ranges(bounds).into_iter().zip(&self.free);
        slopes.map(|(slope, free)| if *free { Interval::ENTIRE } else { slope }).collect()
    }
}
