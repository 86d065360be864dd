//! Why a flowpipe ends early.

use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::limits::Stop;
use crate::trusted::tape::{Node, Tape};
use crate::trusted::taylor::flow::Field;
use crate::trusted::taylor::geometry::Set;

/// Why a flowpipe cannot go on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// The argument of this function comes near a singularity.
    Singular(Function),
    /// The flow depends on this variable, which has no bounds.
    Unbounded(usize),
    /// The states grow ever faster.
    BlowUp,
    /// The remainder has outgrown what a step can validate.
    Wide,
    /// The steps or sets allowed to the attempt are spent.
    Exhausted,
    Stopped(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl Tape {
    /// Each singular function, with the least distance of its argument from the singularity over a box.
    pub fn margins(&self, state: &[Interval]) -> Vec<(Function, f64)> {
        let values = self.on_box(state);
        let margin = |node: &Node| match node {
            Node::Apply(function, argument, _) => {
                let offset = function.definition().singularity.as_ref()?.offset;
                Some((*function, values[*argument].map_or(0.0, |range| offset(range).mignitude())))
            }
            _ => None,
        };
        self.nodes[..self.needed].iter().filter_map(margin).collect()
    }
}

impl Field {
    pub fn has_root(&self) -> bool {
        self.map.values.nodes.iter().any(|node| matches!(node, Node::Apply(Function::Sqrt, ..)))
    }

    /// Names the likely cause when no step from `set` can be validated. The flowpipe began in `origin`.
    pub fn diagnose(&self, origin: &[Interval], set: &Set) -> Failure {
        let margins = self.map.values.margins(origin).into_iter().zip(self.map.values.margins(&set.bounds));
        let nearest =
            margins.map(|(then, now)| (now.0, now.1 / (then.1 + 1e-300))).min_by(|a, b| a.1.total_cmp(&b.1));
        let size = |bounds: &[Interval]| {
            bounds
                .iter()
                .zip(&self.read)
                .filter(|side| *side.1)
                .map(|side| side.0.magnitude())
                .fold(1.0, f64::max)
        };
        let is_sharp = set.remainder_ratio(&self.read, &vec![0.0; self.read.len()]) < 1.0;
        match nearest {
            Some((function, share)) if share < tuning::NEAR_SINGULARITY => Failure::Singular(function),
            _ if is_sharp && size(&set.bounds) > tuning::BLOW_UP * size(origin) => Failure::BlowUp,
            _ => Failure::Wide,
        }
    }
}
