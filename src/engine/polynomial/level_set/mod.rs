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
    ESCAPE, FEW_COEFFICIENTS, FRAME_SCALES, LEVEL_DEGREES, MAX_FAULT_ROUNDS, MAX_LEVEL_COEFFICIENTS,
    MAX_LEVEL_VARIABLES, REACHED_SAMPLES, SPHERE_SCALES,
};
use crate::math::Polynomial;
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Number, Relation, zero};
use basis::{Basis, Frame};
use fit::Fit;
use samples::Samples;

fn hull(points: &[Point], variable: usize) -> Interval {
    points.iter().map(|own| Interval::point(own[variable])).reduce(Interval::hull).unwrap_or(Interval::UNIT)
}

impl Automaton<'_> {
    /// Boxes around the simulated states, and all of space. If the runs seem to escape, space comes
    /// first, cut where they do not. `ends` are their last states.
    fn frames(
        &self,
        proved: &Proved,
        reached: &[Point],
        ends: &[Point],
        budget: &Budget,
    ) -> Result<Vec<Frame>, Stop> {
        let mut given = Vec::new();
        let starts = self.arrivals(None).into_iter().map(|own| own.primed.premises.clone());
        for premises in starts.take(4).chain([self.unsafe_states(&proved.map, proved.open[0])]) {
            let mut points = Points::new(&premises.written, &[], self.prover.dimension(), budget)?;
            let mut own = (0..20).map_while(|_| points.find().transpose()).collect::<Result<Vec<_>, _>>()?;
            own.sort_by(|a, b| {
                a.iter().map(|x| x.abs()).sum::<f64>().total_cmp(&b.iter().map(|x| x.abs()).sum())
            });
            given.extend(own.into_iter().take(6));
        }
        // A clock that nothing resets or tests only drives the others.
        let is_clock =
            |variable: &usize| {
                self.dynamics.iter().all(|own| {
                    let tests = own.compiled.unsafe_sets.iter().flat_map(|own| &own.written);
                    let mut tests =
                        tests.chain(own.compiled.invariant.written.iter().filter(|own| {
                            self.prover.recast.model.conditions().any(|written| written == *own)
                        }));
                    own.compiled.transitions.is_empty()
                        && own.field.as_ref().is_some_and(|own| own[*variable].degree() == 0)
                        && !tests.any(|own| own.expr.mentions(|symbol| symbol.column(0) == *variable))
                })
            };
        let relevant = self.relevant(proved.open[0]);
        let is_continuous =
            |variable: &usize| self.dynamics.iter().all(|own| own.continuous.contains(variable));
        let variables = Vec::from_iter(
            self.changing()
                .into_iter()
                .filter(|own| relevant.contains(own) && is_continuous(own) && !is_clock(own)),
        );
        if !(1..=MAX_LEVEL_VARIABLES).contains(&variables.len()) {
            return Ok(Vec::new());
        }
        let radius =
            |points: &[Point]| variables.iter().map(|own| hull(points, *own).radius()).fold(1e-6, f64::max);
        let mut domain = Vec::new();
        for (location, _) in proved.map.reached() {
            domain.extend(
                Points::new(
                    &self.states(&proved.map, Some(location)).written,
                    &[],
                    self.prover.dimension(),
                    budget,
                )?
                .sides,
            );
        }
        let domain = domain.into_iter().reduce(Interval::hull_boxes).unwrap_or_default();
        // Sides that the flow need not be kept from are best, if they are not far.
        let boxed = |scale: f64| {
            let axis = |variable: &usize| {
                let (own, whole) =
                    (hull(reached, *variable), domain.get(*variable).copied().unwrap_or(Interval::ENTIRE));
                let around = |scale: f64| {
                    Interval::point(own.middle())
                        + Interval::ball(scale * own.radius().max(0.02 * radius(reached)))
                };
                let (near, far, whole) =
                    (around(scale), around(scale * scale), whole + Interval::ball(0.1 * own.radius()));
                let side = Interval::new(
                    if whole.lo > far.lo { whole.lo } else { near.lo },
                    if whole.hi < far.hi { whole.hi } else { near.hi },
                );
                (side.middle(), side.radius().max(1e-9))
            };
            Frame::new(&variables, variables.iter().map(axis), true)
        };
        let sphere = |scale: f64| {
            Frame::new(
                &variables,
                variables.iter().map(|own| (hull(&given, *own).middle(), scale * radius(&given))),
                false,
            )
        };
        let (growth, boxes) = (radius(reached) / radius(&given), FRAME_SCALES.map(boxed).into_iter());
        let is_unfinished = |variable: &usize| {
            let (all, last) = (hull(reached, *variable), hull(ends, *variable));
            let side = domain.get(*variable).copied().unwrap_or(Interval::ENTIRE);
            all.radius() > radius(&given)
                && (last.lo == all.lo && side.lo.is_infinite() || last.hi == all.hi && side.hi.is_infinite())
        };
        Ok(match growth < ESCAPE[0] && !variables.iter().any(is_unfinished) {
            true => boxes.chain([sphere(SPHERE_SCALES[1])]).collect(),
            false => {
                let spheres = [sphere(SPHERE_SCALES[0]).cut(reached, ESCAPE[0])]
                    .into_iter()
                    .chain(SPHERE_SCALES.map(sphere));
                spheres.chain(boxes.filter(|_| growth < ESCAPE[1])).collect()
            }
        })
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
        let members = frame
            .inequalities()
            .chain([level_set.clone()])
            .map(|own| self.prover.recast.condition(export(&own), Relation::Ge, &map.centre, budget));
        let group = Group::All(members.collect::<Result<_, _>>()?);
        map.groups.iter_mut().flatten().for_each(|known| known.push(group.clone()));
        Ok(map)
    }

    /// A stronger invariant than `proved` that leaves less of the unsafe set open.
    pub fn level_set(&self, proved: &Proved, budget: &Budget) -> Result<Option<Proved>, Stop> {
        let traces = self.simulated(24, 450, budget);
        let mut states = Vec::from_iter(traces.iter().flat_map(|own| own.points()).map(|own| own.2.to_vec()));
        let ends = Vec::from_iter(traces.iter().filter_map(|own| Some(own.points().last()?.2.to_vec())));
        for start in self.arrivals(None).iter().take(8) {
            let mut points =
                Points::new(&start.primed.premises.written, &[], self.prover.dimension(), budget)?;
            states.extend((0..30).map_while(|_| points.find().transpose()).collect::<Result<Vec<_>, _>>()?);
        }
        let frames = self.frames(proved, &states, &ends, budget)?;
        let reached =
            Vec::from_iter(states.iter().step_by(states.len().div_ceil(REACHED_SAMPLES).max(1)).cloned());
        let relevant = self.relevant(proved.open[0]);
        let is_alike =
            |piece: &(usize, usize)| self.relevant(*piece).iter().all(|own| relevant.contains(own));
        let alike = Vec::from_iter(proved.open.iter().copied().filter(is_alike));
        let mut drawn = Vec::from_iter(frames.iter().map(|_| None));
        let mut degrees = LEVEL_DEGREES;
        if frames.first().is_some_and(|own| !own.is_bounded) {
            degrees.sort_by_key(|own| own.1 + usize::from(own.0));
        }
        for (is_bounded, degree) in degrees {
            for (frame, samples) in frames.iter().zip(&mut drawn).filter(|own| own.0.is_bounded == is_bounded)
            {
                let Some(basis) = Basis::new(frame, degree, MAX_LEVEL_COEFFICIENTS) else { continue };
                budget.stage(format_args!("a level set of degree {degree}"));
                let pieces = if is_bounded { &alike[..] } else { &alike[..1] };
                let samples = match samples {
                    Some(samples) => samples,
                    None => {
                        samples.insert(Samples::new(self, (&proved.map, pieces), &reached, frame, budget)?)
                    }
                };
                if let Some(found) = self.fitted((proved, pieces), &basis, samples, budget)? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// The same, with one basis. A point that refutes a fit joins the samples.
    fn fitted(
        &self,
        (proved, pieces): (&Proved, &[(usize, usize)]),
        basis: &Basis,
        samples: &mut Samples,
        budget: &Budget,
    ) -> Result<Option<Proved>, Stop> {
        let mut fit = Fit::new(basis, samples, budget)?;
        for guess in fit.guesses(if basis.len() <= FEW_COEFFICIENTS { usize::MAX } else { 1 })? {
            fit.start(guess);
            for _ in 0..MAX_FAULT_ROUNDS {
                if !fit.refine(samples)? {
                    break;
                }
                budget.spend(3000 * basis.len().pow(2) as u64)?;
                let map = self.with_level_set(
                    &proved.map,
                    basis.frame,
                    &basis.polynomial(fit.weights.as_slice()),
                    budget,
                )?;
                let faults = samples.faults(self, (&map, pieces), budget)?;
                if faults.is_empty() {
                    let found = self.certify(map, budget)?;
                    if found.open.len() < proved.open.len() {
                        return Ok(Some(found));
                    }
                    break;
                }
                faults.iter().for_each(|own| fit.add(own));
                fit.step()?;
            }
        }
        Ok(None)
    }
}
