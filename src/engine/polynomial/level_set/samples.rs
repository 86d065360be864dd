//! What a level set has to do at sampled points.

use super::basis::Frame;
use crate::engine::polynomial::prover::points::{Point, Points};
use crate::engine::polynomial::reach::{Automaton, ReachMap};
use crate::engine::polynomial::tuning::{FAULT_SAMPLES, FLOW_SAMPLES, SET_SAMPLES};
use crate::simulate::formula::Formula;
use crate::trusted::check::Rejection;
use crate::trusted::check::polynomial::premises::Premises;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Expr;

/// Each has a point in the coordinates of the frame.
pub(super) enum Sample {
    Inside(Vec<f64>),
    Outside(Vec<f64>),
    /// With a velocity of about unit length.
    Flow(Vec<f64>, Vec<f64>),
    /// With the point after the jump.
    Jump(Vec<f64>, Vec<f64>),
}

/// Draws points of a set, and evaluates a flow or a jump at them.
pub(super) struct Source<'a> {
    points: Points<'a>,
    images: Vec<Formula>,
    frame: &'a Frame,
}

impl<'a> Source<'a> {
    fn new(
        premises: &Premises,
        images: &[Expr],
        (frame, dimension): (&'a Frame, usize),
        budget: &'a Budget,
    ) -> Result<Self, Stop> {
        let images = frame
            .variables
            .iter()
            .filter_map(|own| Some(Formula::new(images.get(*own)?, dimension)))
            .collect();
        Ok(Self { points: Points::new(&premises.written, &[], dimension, budget)?, images, frame })
    }

    fn random_coordinates(&mut self) -> Vec<f64> {
        let random = &mut self.points.random;
        let own = Vec::from_iter(self.frame.variables.iter().map(|_| 2.0 * random.f64() - 1.0));
        let scale = if self.frame.is_bounded { 1.0 } else { 1.0 / random.f64().max(1e-3) };
        let mut own = Vec::from_iter(own.iter().map(|z| z * scale));
        for (axis, sign, limit) in &self.frame.sides {
            own[*axis] -= 2.0 * sign * (sign * own[*axis] - limit).max(0.0);
        }
        own
    }

    /// A point of the set within the frame, near these coordinates if there are any.
    fn near(&mut self, coordinates: Option<&[f64]>) -> Result<Option<(Vec<f64>, Point)>, Stop> {
        let Some(mut start) = self.points.start() else { return Ok(None) };
        coordinates.into_iter().for_each(|own| self.frame.place(own, &mut start));
        let found = self.points.project(start)?.map(|point| (self.frame.coordinates(&point), point));
        Ok(found.filter(|own| self.frame.contains(&own.0)))
    }

    /// Points from all over the frame, or every other one from the set's own box.
    fn draw(&mut self, count: usize, is_mixed: bool) -> Result<Vec<(Vec<f64>, Point)>, Stop> {
        let mut found = Vec::new();
        for number in 0..count {
            let coordinates = (!is_mixed || number % 2 == 0).then(|| self.random_coordinates());
            found.extend(self.near(coordinates.as_deref())?);
            if number == 20 && found.is_empty() {
                break;
            }
        }
        Ok(found)
    }

    /// The velocity at these very coordinates, if the set has them.
    fn velocity_at(&mut self, coordinates: &[f64]) -> Result<Option<Vec<f64>>, Stop> {
        let is_same = |own: &(Vec<f64>, _)| {
            own.0.iter().zip(coordinates).all(|(a, b)| (a - b).abs() <= 1e-6 * (1.0 + b.abs()))
        };
        Ok(self.near(Some(coordinates))?.filter(is_same).and_then(|own| self.velocity(&own.1)))
    }

    /// The nearest point of a side, which has to be outside if the flow leaves there, or nearly does.
    fn exit(
        &mut self,
        mut at: Vec<f64>,
        (axis, sign, limit): (usize, f64, f64),
    ) -> Result<Option<Sample>, Stop> {
        at[axis] = sign * limit;
        let is_bounded = self.frame.is_bounded;
        let leaves = |own: Vec<f64>| sign * own[axis] > if is_bounded { -0.05 * length(&own) } else { 0.0 };
        Ok(self.velocity_at(&at)?.is_some_and(leaves).then_some(Sample::Outside(at)))
    }

    fn velocity(&self, point: &[f64]) -> Option<Vec<f64>> {
        let velocity = self.frame.velocity(self.images.iter().map(|own| own.value(point)));
        Some(velocity).filter(|own| length(own).is_normal())
    }
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|own| own * own).sum::<f64>().sqrt()
}

pub(super) struct Samples<'a> {
    pub all: Vec<Sample>,
    frame: &'a Frame,
    flows: Vec<Source<'a>>,
    /// A velocity below this is not stretched to unit length.
    slow: f64,
}

impl<'a> Samples<'a> {
    /// For a level set that holds the `reached` states and misses these pieces of the unsafe set.
    pub fn new(
        automaton: &Automaton,
        (map, pieces): (&ReachMap, &[(usize, usize)]),
        reached: &[Point],
        frame: &'a Frame,
        budget: &'a Budget,
    ) -> Result<Self, Stop> {
        let source = |premises: &Premises, images: &[Expr]| {
            Source::new(premises, images, (frame, automaton.prover.dimension()), budget)
        };
        let inside = reached.iter().map(|own| frame.coordinates(own)).filter(|own| frame.contains(own));
        let mut own = Self { all: inside.map(Sample::Inside).collect(), frame, flows: Vec::new(), slow: 0.0 };
        for piece in pieces {
            let drawn = source(&automaton.unsafe_states(map, *piece), &[])?
                .draw(2 * SET_SAMPLES / pieces.len().min(2), true)?;
            own.all.extend(drawn.into_iter().map(|own| Sample::Outside(own.0)));
        }
        for arrival in automaton.all_arrivals(map) {
            let is_identity = frame
                .variables
                .iter()
                .all(|v| arrival.primed.written[*v] == automaton.prover.recast.meanings[*v]);
            if is_identity && arrival.source.is_some() {
                continue;
            }
            let mut source = source(
                &automaton.states(map, arrival.source).and(&arrival.primed.premises),
                &arrival.primed.written,
            )?;
            for (before, mut point) in
                source.draw(if is_identity { SET_SAMPLES } else { 2 * SET_SAMPLES }, is_identity)?
            {
                let values = Vec::from_iter(source.images.iter().map(|image| image.value(&point)));
                frame.variables.iter().zip(values).for_each(|(variable, value)| point[*variable] = value);
                own.all.push(match frame.coordinates(&point) {
                    _ if is_identity => Sample::Inside(before),
                    after if frame.contains(&after) => Sample::Jump(before, after),
                    _ => Sample::Outside(before),
                });
            }
        }
        for (location, _) in map.reached() {
            if let Some(flow) = &automaton.dynamics[location].compiled.flow {
                own.flows
                    .push(source(&automaton.states(map, Some(location)).and(&flow.premises), &flow.written)?);
            }
        }
        own.add_flows()?;
        Ok(own)
    }

    /// Samples of the flows, and the points at which they leave the cube.
    fn add_flows(&mut self) -> Result<(), Stop> {
        let (axes, mut drawn) = (self.frame.variables.len(), Vec::new());
        let count = FLOW_SAMPLES * axes.clamp(2, 4) / 2 / self.flows.len().clamp(1, 4);
        for source in &mut self.flows {
            let own = source.draw(count, false)?;
            drawn.extend(own.into_iter().filter_map(|(at, point)| Some((at, source.velocity(&point)?))));
            for side in self.frame.sides.iter().cycle().take(count / 3) {
                let at = source.random_coordinates();
                self.all.extend(source.exit(at, *side)?);
            }
        }
        let mut speeds = Vec::from_iter(drawn.iter().map(|own| length(&own.1)));
        speeds.sort_by(f64::total_cmp);
        self.slow = 0.02 * speeds.get(speeds.len() / 2).unwrap_or(&0.0);
        let flows = Vec::from_iter(drawn.into_iter().map(|(at, velocity)| self.flow(at, &velocity)));
        self.all.extend(flows);
        Ok(())
    }

    fn flow(&self, at: Vec<f64>, velocity: &[f64]) -> Sample {
        let reach = if self.frame.is_bounded { 1.0 } else { length(&at).hypot(1.0) };
        let scale = reach / (length(velocity) + self.slow);
        Sample::Flow(at, velocity.iter().map(|own| own * scale).collect())
    }

    /// Samples of the flows near a fault, or of their exits through its side. One alone would only move it.
    fn around(&mut self, at: &[f64], side: Option<&(usize, f64, f64)>) -> Result<Vec<Sample>, Stop> {
        let (mut found, sources) = (Vec::new(), self.flows.len());
        for number in 0..FAULT_SAMPLES {
            let (source, radius) =
                (&mut self.flows[number % sources], [0.03, 0.1, 0.3][number % 3] * length(at).max(1.0));
            let near =
                Vec::from_iter(at.iter().map(|z| z + radius * (2.0 * source.points.random.f64() - 1.0)));
            match side {
                Some(side) => found.extend(source.exit(near, *side)?),
                None => found.extend(source.velocity_at(&near)?.map(|velocity| self.flow(near, &velocity))),
            }
        }
        Ok(found)
    }

    /// Samples at which the last group of `map` is not inductive, or meets these pieces of the unsafe set.
    pub fn faults(
        &mut self,
        automaton: &Automaton,
        (map, pieces): (&ReachMap, &[(usize, usize)]),
        budget: &Budget,
    ) -> Result<Vec<Sample>, Stop> {
        let (prover, frame, mut found) = (&automaton.prover, self.frame, Vec::new());
        let image = |images: &[Expr], point: &[f64]| {
            Vec::from_iter(images.iter().map(|own| Formula::new(own, prover.dimension()).value(point)))
        };
        for piece in pieces {
            let emptiness = prover.implication(&automaton.unsafe_states(map, *piece), None, budget)?;
            found.extend(
                prover
                    .counterexample(&[emptiness], budget)?
                    .map(|own| Sample::Outside(frame.coordinates(&own))),
            );
        }
        for (location, groups) in map.reached() {
            let (last, compiled) = (groups.len() - 1, &automaton.dynamics[location].compiled);
            let level_set = groups[last].members().len() - 1;
            for (member, flow) in
                (0..=level_set).flat_map(|member| compiled.flow.iter().map(move |flow| (member, flow)))
            {
                let obligations = compiled
                    .dwell(&prover.recast, groups, (last, member), budget)
                    .map_err(Rejection::into_stop)?;
                let Some(point) = prover.counterexample(&obligations, budget)? else { continue };
                let (at, rates) = (frame.coordinates(&point), image(&flow.written, &point));
                let velocity = frame.velocity(frame.variables.iter().map(|own| rates[*own]));
                found.extend(self.around(&at, frame.sides.get(member))?);
                found.push(if member == level_set { self.flow(at, &velocity) } else { Sample::Outside(at) });
            }
            for arrival in automaton.all_arrivals(map).iter().filter(|own| own.target == location) {
                let states = automaton.states(map, arrival.source);
                let obligations =
                    arrival.primed.arrival(&prover.recast, &states, (&groups[last], level_set), budget)?;
                let Some(point) = prover.counterexample(&obligations, budget)? else { continue };
                let (before, after) =
                    (frame.coordinates(&point), frame.coordinates(&image(&arrival.primed.written, &point)));
                found.push(if arrival.source.is_some() {
                    Sample::Jump(before, after)
                } else {
                    Sample::Inside(after)
                });
            }
        }
        Ok(found)
    }

    /// Samples of the flows where `value` is zero.
    pub fn on_level_set(&mut self, value: impl Fn(&[f64]) -> f64, count: usize) -> Result<Vec<Sample>, Stop> {
        let (inside, outside): (Vec<_>, Vec<_>) = (self.all.iter().step_by(3))
            .map(|(Sample::Inside(at) | Sample::Outside(at) | Sample::Flow(at, _) | Sample::Jump(at, _))| at)
            .partition(|at| value(at) > 0.0);
        let (mut found, sources) = (Vec::new(), self.flows.len());
        for number in (0..count).filter(|_| sources > 0) {
            let source = &mut self.flows[number % sources];
            let (Some(from), Some(to)) =
                (source.points.random.choice(&inside), source.points.random.choice(&outside))
            else {
                break;
            };
            let mut ends = [from.to_vec(), to.to_vec()];
            for _ in 0..if self.frame.is_bounded { 12 } else { 20 } {
                let middle = Vec::from_iter(ends[0].iter().zip(&ends[1]).map(|(a, b)| a.midpoint(*b)));
                let side = usize::from(value(&middle) <= 0.0);
                ends[side] = middle;
            }
            let [at, _] = ends;
            if let Some(velocity) = source.velocity_at(&at)? {
                found.push(self.flow(at, &velocity));
            }
        }
        Ok(found)
    }
}
