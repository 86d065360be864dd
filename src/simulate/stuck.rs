//! Sample runs that can neither let time pass nor take a transition.

use fastrand::Rng;

use super::formula::Condition;
use super::scan::Scan;
use super::stepper::Node;
use super::trajectory::{Length, Simulator, Visit};
use crate::trusted::check::run::proof::Border;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};
use crate::trusted::number::{RationalExt, Relation};

const RUNS: usize = 16;
/// A run that outlasts these is taken to go on.
const NODES: usize = 400;
const JUMPS: usize = 40;
const MAX_TIME: f64 = 1e15;
const MAX_WORK: u64 = 40_000_000;
/// With more variables, a single arc would pass that limit by far.
const MAX_VARIABLES: usize = 100;
/// The values of the inputs that are tried as a way out.
const INPUT_SAMPLES: usize = 16;

/// The end of a run that the model lets go no further.
pub(crate) struct Stuck {
    /// The locations of the run. It is stuck in the last.
    pub path: Vec<Location>,
    pub time: f64,
    pub values: Vec<f64>,
    /// The constraint of the invariant that the flow is about to break. `None` in an urgent location.
    pub border: Option<Border>,
}

/// The ends of a few fixed sample runs, if every one gets stuck in a way that `counts`.
pub(crate) fn stuck_runs(
    model: &Model,
    counts: impl Fn(&Stuck) -> bool,
    budget: &Budget,
) -> Option<Vec<Stuck>> {
    if model.dimension() > MAX_VARIABLES || model.starts().nth(2 * RUNS).is_some() {
        return None;
    }
    let budget = &budget.with_work(u64::MAX);
    let mut simulator = Simulator { max_work: MAX_WORK, ..Simulator::new(model, 0, budget).ok()? };
    let time = model.horizon.as_ref().map_or(MAX_TIME, RationalExt::to_f64);
    let length = Length { nodes: NODES, jumps: JUMPS, time: Some(time), is_search: false };
    let origins = Some(simulator.origins.len()).filter(|count| *count > 0)?;
    let mut ends = Vec::new();
    for number in 0..RUNS.max(origins) {
        if simulator.context.budget.spent() > MAX_WORK {
            break;
        }
        let mut plan = simulator.random_plan();
        plan.origin = number % origins;
        let trajectory = simulator.follow(&mut plan, length).ok()?;
        let is_within = model.jump_limit.is_none_or(|limit| trajectory.len() <= limit);
        ends.push(
            stuck(&trajectory, &mut simulator.random)
                .filter(|end| is_within && end.time < time && counts(end))?,
        );
    }
    (ends.len() >= origins).then_some(ends)
}

fn stuck(trajectory: &[Visit], random: &mut Rng) -> Option<Stuck> {
    let (visit @ Visit { compiled, arc, .. }, earlier) = trajectory.split_last()?;
    let time = visit.time + arc.last().time;
    // Towards the end of a Zeno run, rounding hides the next jump.
    let is_zeno = earlier.iter().any(|other| {
        other.compiled.id == compiled.id && (f64::MIN_POSITIVE..1e-4 * time).contains(&other.end().time)
    });
    let may_leave = || {
        compiled
            .transitions
            .iter()
            .any(|transition| !Scan::new(compiled, arc, &transition.conditions).windows().is_empty())
    };
    if !arc.is_blocked || is_zeno || may_leave() {
        return None;
    }
    let mut ends = vec![arc.last().clone()];
    if !compiled.controls.is_empty() {
        let region = compiled.choice.region(&arc.last().state)?;
        ends.extend((0..INPUT_SAMPLES).map(|_| {
            let mut state = arc.last().state.clone();
            compiled.choice.write(&region.sample(random), &mut state);
            Node::new(&compiled.field, arc.last().time, state)
        }));
    }
    let may_jump = |end: &Node| {
        compiled
            .transitions
            .iter()
            .any(|transition| transition.conditions.iter().all(|c| c.holds(&end.state)))
    };
    if ends.iter().any(may_jump) {
        return None;
    }
    let border = match compiled.urgent {
        true => None,
        // An arc also ends when the integrator fails, so a constraint has to account for the end.
        false => Some(compiled.limits.iter().find_map(|(limit, _)| {
            limit.border.filter(|_| ends.iter().all(|end| is_leaving(visit, end, limit)))
        })?),
    };
    let path = trajectory.iter().map(|visit| visit.compiled.location.clone()).collect();
    Some(Stuck { path, time, values: compiled.values(&arc.last().state), border })
}

/// Whether the flow crosses the border of `limit` at `end`, and does not merely tend to it.
fn is_leaving(visit: &Visit, end: &Node, limit: &Condition) -> bool {
    let (value, slope) = end.read(limit);
    let speed = if limit.relation == Relation::Eq { slope.abs() } else { -slope };
    let travel = speed * end.time.max(visit.compiled.time_scales(&end.state).0);
    let noise = limit.tolerance(&end.state).max(limit.tolerance(&visit.arc.nodes[0].state));
    travel > 1e5 * noise && value.abs() <= noise + 1e-6 * travel
}
