//! The right-hand side of a differential equation.

use super::Failure;
use crate::engine::taylor::elapse::formula::Leaf;
use crate::engine::taylor::elapse::geometry::{Map, Set};
use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::Expr;
use crate::trusted::number::zero;
use crate::trusted::tape::Node;

#[derive(Debug)]
pub(crate) struct Field {
    pub map: Map,
    /// The variables without a derivative. Their rows are the whole line.
    pub free: Vec<bool>,
    /// The variables on which the field depends.
    pub read: Vec<bool>,
    /// The variables on which its Jacobian depends.
    pub curved: Vec<bool>,
    pub is_noisy: bool,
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
            is_noisy: map.entries.iter().any(|entry| matches!(entry.1, Leaf::Noise(_))),
            map,
        }
    }

    /// The derivative of each variable over a box.
    pub fn slopes(&self, bounds: &[Interval]) -> Vec<Interval> {
        let slopes = self.map.ranges(bounds).into_iter().zip(&self.free);
        slopes.map(|(slope, free)| if *free { Interval::ENTIRE } else { slope }).collect()
    }

    /// An estimate of the spectral radius of the Jacobian's absolute value, in the middle of a box.
    pub fn rate(&self, bounds: &[Interval]) -> f64 {
        const ROUNDS: i32 = 6;
        let middle: Vec<_> = bounds.iter().map(|side| Interval::point(side.middle())).collect();
        let partials = self.map.partials.ranges(&middle);
        let (mut vector, mut growth) = (vec![1.0; bounds.len()], 1.0);
        for round in -ROUNDS..ROUNDS {
            let mut next = vec![0.0; bounds.len()];
            for ((row, leaf), partial) in self.map.entries.iter().zip(&partials) {
                if let (Leaf::State(column), Ok(partial)) = (leaf, partial) {
                    next[*row] += partial.magnitude() * vector[*column];
                }
            }
            let size: f64 = next.iter().sum();
            if !size.is_normal() {
                return 0.0;
            }
            growth *= if round < 0 { 1.0 } else { size };
            vector = next.into_iter().map(|entry| entry / size).collect();
        }
        f64::powf(growth, 1.0 / f64::from(ROUNDS))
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
