//! The states at the horizon, read off the regions of a proof so that the checker has accepted them.
//!
//! A region spans some time, so its own range of `x` is too wide. But if `k` is steeper than every run,
//! `x + k·time` is greatest at the horizon `T`, and its limit less `k·T` is a sharp bound on `x` there.

use super::cache::union;
use super::map::ReachMap;
use super::polyhedron::band;
use crate::engine::flowpipe::elapse::AtHorizon;
use crate::engine::flowpipe::tuning::SLOPES;
use crate::trusted::check::flowpipe::proof::{Band, Flowpipes, Kind};
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Constraint, Model, Symbol};

/// The clock, and floats around the horizon.
fn horizon(model: &Model) -> Option<(usize, Interval)> {
    Some((model.clock()?, Interval::from(model.horizon.as_ref()?)))
}

/// Whether a region may have a state at the horizon.
pub(super) fn reaches_horizon(model: &Model, bands: &[Band]) -> bool {
    horizon(model).is_some_and(|(clock, time)| band(bands, clock).hi >= time.lo)
}

/// Whether a constraint of a region is there only to bound the states at the horizon.
pub(super) fn is_steep(model: &Model, constraint: &Constraint) -> bool {
    let terms = constraint.expr.as_linear().map_or(&[][..], |linear| linear.terms());
    terms.len() > 1 && terms.iter().any(|term| Some(term.0) == model.clock().map(Symbol::Value))
}

impl ReachMap<'_, '_> {
    /// The directions of `regions` with the steep ones, if those are wanted.
    pub(super) fn horizon_template(&mut self, regions: &[usize]) -> Option<AtHorizon> {
        let model = self.cache.reader.model;
        let (clock, time) = horizon(model).filter(|_| self.precision.bounds_horizon)?;
        let slopes = SLOPES.map(|exponent| (f64::from(exponent) - time.hi.log2().floor()).exp2());
        let mut steep = Vec::new();
        for variable in (0..model.dimension()).filter(|variable| model.is_reported(*variable)) {
            for slope in slopes.into_iter().flat_map(|slope| [slope, -slope]) {
                let mut direction = vec![(variable, 1.0), (clock, slope)];
                direction.sort_by_key(|term| term.0);
                steep.extend(self.cache.directions.add(direction));
            }
        }
        Some(AtHorizon { clock, time: time.lo, directions: union([regions, &steep]) })
    }
}

/// A box around the states at the horizon, if the proof has regions and a run may last that long.
pub(crate) fn at_horizon(model: &Model, proof: &Flowpipes) -> Option<Vec<Interval>> {
    // Runs are not followed outside a fence.
    let (clock, time) = horizon(model).filter(|_| proof.fences.is_empty())?;
    let slice = |bands: &[Band]| {
        let mut bounds = vec![Interval::ENTIRE; model.dimension()];
        for &Band { direction, lo, hi } in bands {
            let (variable, range) = match proof.directions[direction][..] {
                [(variable, 1.0)] => (variable, Interval::new(lo, hi)),
                [(variable, 1.0), (other, slope)] if other == clock => {
                    (variable, Interval::new(lo, hi) - time * slope)
                }
                _ => continue,
            };
            bounds[variable] = bounds[variable].meet(range)?;
        }
        Some(bounds)
    };
    let regions = proof.nodes.iter().filter(|node| matches!(node.kind, Kind::Region));
    let last = regions.filter(|node| reaches_horizon(model, &node.bands));
    last.filter_map(|node| slice(&node.bands)).reduce(Interval::hull_boxes)
}
