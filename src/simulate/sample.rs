//! Sample runs as polylines.

use super::cache::Cache;
use super::compiled::CompiledLocation;
use super::context::Context;
use super::stepper::{Node, Stepper};
use super::trajectory::{Length, Simulator};
use crate::trusted::check::run::proof::{Counterexample, Pin, Reading, Row, Step};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};
use crate::trusted::number::RationalExt;

/// The points of a trace for each step of the simulation.
const POINTS_PER_STEP: usize = 3;

/// Which runs to draw.
#[derive(Clone, Debug)]
pub(crate) struct Sampling {
    pub runs: usize,
    pub seed: u64,
    /// The longest total time. Without it: the horizon, or else what the flows' rates suggest.
    pub duration: Option<f64>,
    /// The most jumps of one run.
    pub jumps: usize,
    /// Roughly the most points of one run.
    pub points: usize,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { runs: 12, seed: 0, duration: None, jumps: 60, points: 3000 }
    }
}

/// The part of a run between two jumps.
#[derive(Clone, Debug)]
pub(crate) struct SampledArc {
    pub location: Location,
    /// The total time and the value of every variable of the model. There is at least one point.
    pub points: Vec<(f64, Vec<f64>)>,
}

/// A run of the model, up to rounding.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    pub arcs: Vec<SampledArc>,
}

impl Trace {
    /// Every point, as its location, its time and its state.
    pub fn points(&self) -> impl Iterator<Item = (&Location, f64, &[f64])> {
        self.arcs
            .iter()
            .flat_map(|arc| arc.points.iter().map(|(time, state)| (&arc.location, *time, &state[..])))
    }
}

/// Points on the solution through `nodes`, for an arc that begins at the total time `start`.
fn polyline(compiled: &CompiledLocation, start: f64, nodes: &[&Node]) -> Vec<(f64, Vec<f64>)> {
    let point = |node: &Node| (start + node.time, compiled.values(&node.state));
    let mut points = vec![point(nodes[0])];
    for pair in nodes.windows(2) {
        let length = (pair[1].time - pair[0].time) / POINTS_PER_STEP as f64;
        let inner = (1..POINTS_PER_STEP).filter(|_| pair[0].rate != pair[1].rate && length > 0.0);
        points.extend(
            inner
                .filter_map(|k| pair[0].later(&compiled.field, pair[0].time + length * k as f64))
                .map(|node| point(&node)),
        );
        points.push(point(pair[1]));
    }
    points
}

/// Random runs: from vertices and inner points of the initial set, with random inputs and jumps.
///
/// There are fewer than asked for if `budget` ends, and none if no initial state is found.
pub(crate) fn simulate(model: &Model, sampling: &Sampling, budget: &Budget) -> Vec<Trace> {
    let Some(mut simulator) =
        Simulator::new(model, sampling.seed, budget).ok().filter(|s| !s.origins.is_empty())
    else {
        return Vec::new();
    };
    let time = sampling.duration.or(model.horizon.as_ref().map(RationalExt::to_f64));
    let length =
        Length { nodes: sampling.points / POINTS_PER_STEP, jumps: sampling.jumps, time, is_search: false };
    let draw = |number: usize| {
        let mut plan = simulator.random_plan();
        // If there are enough runs, each piece of the initial set gets one.
        if simulator.origins.len() <= sampling.runs {
            plan.origin = number % simulator.origins.len();
        }
        let visits = simulator.follow(&mut plan, length).ok()?.into_iter();
        let arcs = visits.filter(|visit| model.undecided(&visit.compiled.location).is_none()).map(|visit| {
            let before = visit.arc.nodes.iter().take_while(|node| node.time < visit.end().time);
            let nodes: Vec<_> = before.chain([visit.end()]).collect();
            SampledArc {
                location: model.reported_location(&visit.compiled.location),
                points: polyline(&visit.compiled, visit.time, &nodes),
            }
        });
        Some(Trace { arcs: arcs.collect() })
    };
    (0..sampling.runs).map_while(draw).collect()
}

fn floats(row: &Row) -> (f64, Vec<f64>) {
    (row.time.to_f64(), row.state.iter().map(Reading::to_f64).collect())
}

/// The points of a flow under `pins` from one row of a run to the next.
fn flow_between(
    context: &Context,
    cache: &mut Cache,
    pins: &[Pin],
    rows: &[Row],
) -> Option<Vec<(f64, Vec<f64>)>> {
    let (compiled, (start, values)) = (cache.get(context, &rows[0].location).ok()??, floats(&rows[0]));
    let mut state = compiled.vector(values);
    for (control, coordinate) in compiled.controls.iter().zip(&compiled.choice.unknowns) {
        for pin @ (Pin::Input(_, value) | Pin::Primed(_, value) | Pin::Slack(_, value)) in pins {
            if control.pin(value.clone()) == *pin {
                state[*coordinate] = value.to_f64();
            }
        }
    }
    let (mut stepper, duration) = (
        Stepper::new(&compiled.field, &state, compiled.time_scales(&state).0),
        rows[1].time.to_f64() - start,
    );
    let mut nodes = vec![Node::new(&compiled.field, 0.0, state)];
    while let Some(last) = nodes.last().filter(|last| last.time < duration && nodes.len() < 20_000) {
        context.budget.check().ok()?;
        nodes.extend(stepper.next(last, duration, &[])?);
    }
    Some(polyline(&compiled, start, &nodes.iter().collect::<Vec<_>>()))
}

/// The path of a counterexample.
pub(crate) fn trace(model: &Model, Counterexample { run, rows }: &Counterexample, budget: &Budget) -> Trace {
    let (context, mut cache) = (Context::new(model, budget), Cache::default());
    let mut trace = Trace::default();
    for (index, row) in rows.iter().enumerate() {
        match trace.arcs.last_mut().filter(|_| row.moves.is_none()) {
            Some(arc) => {
                if let Step::Flow { pins, .. } = &run.steps[index - 1] {
                    arc.points.extend(
                        flow_between(&context, &mut cache, pins, &rows[index - 1..]).unwrap_or_default(),
                    );
                }
                arc.points.push(floats(row));
            }
            None => trace.arcs.push(SampledArc {
                location: model.reported_location(&row.location),
                points: vec![floats(row)],
            }),
        }
    }
    trace
}
