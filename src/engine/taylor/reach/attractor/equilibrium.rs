//! A trap around a stable equilibrium.
//!
//! No box need be invariant, as at a spiral. It is enough that its flowpipe is back inside at some
//! later time, and near a stable equilibrium every box gets there.

use super::orbit::{Orbits, Run};
use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::geometry::Set;

/// A box around a flowpipe's `front` and the equilibrium for which it heads, and a time by which the
/// box should have returned. If it is to be `small` beside the way from `start`, it must wait for that.
pub(crate) fn around_equilibrium(
    system: &System,
    precision: &Precision,
    (start, front): (&[Interval], &Set),
    small: bool,
    budget: &Budget,
) -> Option<(Vec<Interval>, f64)> {
    let orbits = Orbits::new(system, budget);
    let fate = orbits.fate(front, false).filter(|fate| fate.period.is_none() && !orbits.moving.is_empty())?;
    // The run's own swings give the box the proportions in which it returns soonest.
    let region = Interval::hull_boxes(fate.path, front.bounds.clone());
    let offsets = region.iter().zip(fate.run.bounds()).map(|(side, point)| {
        Interval::ball(tuning::TRAP_MARGIN * (*side - point).magnitude() + 1e-6 * point.magnitude() + 1e-12)
    });
    let radii = Vec::from_iter(orbits.scales(&Vec::from_iter(offsets)).into_iter().map(|width| width / 2.0));
    let way = orbits.scales(&Interval::hull_boxes(start.to_vec(), region.clone()));
    if small && orbits.moving.iter().any(|&v| radii[v] > tuning::SMALL_TRAP * way[v]) {
        return None;
    }
    let bounds = orbits.trap(&fate.run.state, &radii, &front.bounds, &region);
    // A box does not return if it holds a line of equilibria, or reaches into another basin.
    let set = system.admit(Set::from_box(bounds.clone(), precision))?;
    let distance = |parameter: usize, side: f64| {
        let (mut run, mut distance) = (Run::from(&set, |own| if own == parameter { side } else { 0.0 }), 0.0);
        for share in [0.125, 0.25, 0.5] {
            orbits.advance(&mut run, share * fate.run.time)?;
            distance = orbits.distance(&run.state, &fate.run.state, &radii);
            if distance < 0.1 / set.parameters() as f64 {
                break;
            }
        }
        Some(distance)
    };
    let both = |parameter| Some(distance(parameter, -1.0)?.max(distance(parameter, 1.0)?));
    let spread = (0..set.parameters()).map(both).sum::<Option<f64>>()?;
    (spread < tuning::LANDING_AIM).then_some((bounds, 2.0 * fate.run.time))
}
