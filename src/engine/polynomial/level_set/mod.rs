//! Level sets that are fitted to samples, and then proved by intervals (Kapinski and others, HSCC 2014).
//!
//! One polynomial serves all locations. Sampling needs nothing but values of the model's functions, so
//! these may be any, and inputs and uncertain parameters cost no coefficients.

mod basis;
mod fit;
mod samples;

use super::certify::Proved;
use super::prover::convert::export;
use super::prover::points::{Point, Points};
use super::reach::{Automaton, ReachMap};
use super::tuning::{
    FRAME_SCALES, LEVEL_DEGREES, MAX_LEVEL_COEFFICIENTS, MAX_LEVEL_VARIABLES, REACHED_SAMPLES,
};
use crate::math::Polynomial;
use crate::simulate::{Sampling, simulate};
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Number, Relation, one, zero};
use basis::{Basis, Frame};
use fit::Fit;
use samples::Samples;

fn hull(points: &[Point], variable: usize) -> Interval {
    points.iter().map(|own| Interval::point(own[variable])).reduce(Interval::hull).unwrap_or(Interval::UNIT)
}

impl Automaton<'_> {
    /// Frames around the simulated states unless they escape, and one for all of space.
    fn frames(&self, proved: &Proved, reached: &[Point], budget: &Budget) -> Result<Vec<Frame>, Stop> {
        let mut given = Vec::new();
        let starts = self.arrivals(None).into_iter().map(|own| own.primed.premises.clone());
        for premises in starts.take(4).chain([self.unsafe_states(&proved.map, proved.open[0])]) {
            let mut points = Points::new(&premises.written, &[], self.prover.dimension(), budget)?;
            let mut own = (0..20).filter_map(|_| points.find().transpose()).collect::<Result<Vec<_>, _>>()?;
            own.sort_by(|a, b| {
                a.iter().map(|x| x.abs()).sum::<f64>().total_cmp(&b.iter().map(|x| x.abs()).sum())
            });
            given.extend(own.into_iter().take(6));
        }
        // A clock that nothing resets or tests only drives the others.
        let is_clock = |variable: &usize| {
            self.dynamics.iter().all(|own| {
                let mut tests = own.compiled.unsafe_sets.iter().flat_map(|own| &own.written);
                own.compiled.transitions.is_empty()
                    && own.field.as_ref().is_some_and(|own| own[*variable].degree() == 0)
                    && !tests.any(|own| own.expr.mentions(|symbol| symbol.column(0) == *variable))
            })
        };
        let is_continuous =
            |variable: &usize| self.dynamics.iter().all(|own| own.continuous.contains(variable));
        let variables =
            Vec::from_iter(self.changing().into_iter().filter(|own| is_continuous(own) && !is_clock(own)));
        if !(1..=MAX_LEVEL_VARIABLES).contains(&variables.len()) {
            return Ok(Vec::new());
        }
        let radius =
            |points: &[Point]| variables.iter().map(|own| hull(points, *own).radius()).fold(1e-6, f64::max);
        let axes = |points: &[Point], scale: f64, floor: f64| {
            let own = variables.iter().map(|own| hull(points, *own));
            Vec::from_iter(own.map(|own| (own.middle(), scale * own.radius().max(floor * radius(points)))))
                .into_iter()
        };
        let scales = FRAME_SCALES.into_iter().filter(|_| radius(reached) < 100.0 * radius(&given));
        let bounded = scales.map(|scale| Frame::new(&variables, axes(reached, scale, 0.02), true));
        Ok(bounded.chain([Frame::new(&variables, axes(&given, 2.0, 1.0), false)]).collect())
    }

    /// `map` with the level set, and with the sides of its frame.
    fn with_level_set(
        &self,
        map: &ReachMap,
        frame: &Frame,
        level_set: &Polynomial,
        budget: &Budget,
    ) -> Result<ReachMap, Stop> {
        let mut map = map.clone();
        if map.centre.is_empty() && frame.is_bounded && level_set.degree() > 2 {
            map.centre = vec![Number(zero()); self.prover.dimension()];
            frame
                .variables
                .iter()
                .zip(&frame.axes)
                .for_each(|(own, axis)| map.centre[*own] = Number(axis.0.clone()));
        }
        let axes = (0..frame.variables.len()).filter(|_| frame.is_bounded).map(|axis| frame.polynomial(axis));
        let sides =
            axes.flat_map(|z| [&Polynomial::from(one()) - &z, &z + &one().into()]).map(|own| own.primitive());
        let members = sides
            .chain([level_set.clone()])
            .map(|own| self.prover.recast.condition(export(&own), Relation::Ge, &map.centre, budget));
        let group = Group::All(members.collect::<Result<_, _>>()?);
        map.groups.iter_mut().flatten().for_each(|known| known.push(group.clone()));
        Ok(map)
    }

    /// A stronger invariant than `proved` that leaves less of the unsafe set open.
    pub fn level_set(&self, proved: &Proved, budget: &Budget) -> Result<Option<Proved>, Stop> {
        let sampling = Sampling { runs: 24, points: 450, ..Sampling::default() };
        let traces = simulate(self.prover.recast.model, &sampling, budget);
        let states = Vec::from_iter(traces.iter().flat_map(|own| own.points()).map(|own| own.2.to_vec()));
        let frames = self.frames(proved, &states, budget)?;
        let reached =
            Vec::from_iter(states.iter().step_by(states.len().div_ceil(REACHED_SAMPLES).max(1)).cloned());
        let mut all = Vec::new();
        for frame in &frames {
            let pieces = if frame.is_bounded { &proved.open[..] } else { &proved.open[..1] };
            all.push(Samples::new(self, (&proved.map, pieces), &reached, frame, budget)?);
        }
        for (bounded, unbounded) in LEVEL_DEGREES {
            for (frame, samples) in frames.iter().zip(&mut all) {
                let degree = if frame.is_bounded { bounded } else { unbounded };
                let Some(basis) = Basis::new(frame, degree, MAX_LEVEL_COEFFICIENTS).filter(|_| degree > 0)
                else {
                    continue;
                };
                budget.stage(format_args!("a level set of degree {degree}"));
                let mut fit = Fit::new(&basis, samples, budget)?;
                for _ in 0..2 {
                    if !fit.refine(samples)? {
                        break;
                    }
                    budget.spend(3000 * basis.len().pow(2) as u64)?;
                    let level_set = basis.polynomial(
                        fit.weights.as_slice(),
                        0.02 / (basis.len() as f64).sqrt() / degree as f64,
                    );
                    let found =
                        self.certify(self.with_level_set(&proved.map, frame, &level_set, budget)?, budget)?;
                    if found.open.len() < proved.open.len() {
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(None)
    }
}
