//! The start, inputs and resets that push a trajectory furthest in a direction, to first order.
//!
//! The gradient of the objective is carried backward along the trajectory. At each moment it says which
//! vertex of the inputs is best, and at the start which vertex of the initial set. For an affine
//! flow and a fixed time these are the exact optimum.

use super::tuning;
use crate::simulate::arc::Schedule;
use crate::simulate::compiled::{CompiledLocation, Reset};
use crate::simulate::formula::{Condition, between, dot};
use crate::simulate::numbers::power_of_two;
use crate::simulate::scan::weight;
use crate::simulate::stepper::{Node, Stepper};
use crate::simulate::trajectory::{Plan, Simulator, Visit};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// The direction in which `conditions` come nearer to holding at `state`, or hold more deeply.
fn objective_gradient(
    compiled: &CompiledLocation,
    conditions: &[Condition],
    state: &[f64],
    is_on_time: bool,
) -> Vec<f64> {
    let mut gradient = vec![0.0; state.len()];
    let values = conditions
        .iter()
        .map(|c| (c, if is_on_time { weight(compiled, c) } else { c.unit }, c.margin(state)));
    for (condition, weight, value) in values.clone() {
        condition.formula.add_gradient(state, weight * weight * condition.lack(value), &mut gradient);
    }
    let bounds = values.filter(|value| value.0.relation != Relation::Eq);
    if gradient.iter().all(|x| *x == 0.0)
        && let Some((tightest, ..)) = bounds.min_by(|a, b| (a.1 * a.2).total_cmp(&(b.1 * b.2)))
    {
        tightest.formula.add_gradient(state, 1.0, &mut gradient);
    }
    gradient
}

/// An arc that ends on a border still does after a small change, at another time. This corrects the
/// gradient for that shift in time (the saltation term).
pub(super) fn project_on_border(visit: &Visit, node: &Node, others: &[Condition], gradient: &mut [f64]) {
    let crossed = visit.borders(node, others).find(|border| node.read(border).1 != 0.0);
    if let Some(border) = crossed.filter(|_| node.time > 0.0) {
        border.formula.add_gradient(&node.state, -dot(gradient, &node.rate) / node.read(border).1, gradient);
    }
}

/// The gradient at instants from `end` back to the start. Their times count backward.
pub(super) fn sweep(
    visit: &Visit,
    end: &Node,
    gradient: Vec<f64>,
    budget: &Budget,
) -> Result<Vec<Node>, Stop> {
    let (compiled, arc) = (&visit.compiled, &visit.arc);
    let adjoint = compiled.field.adjoint(&end.state);
    let mut stepper = Stepper::new(&adjoint, &gradient, compiled.time_scales(&end.state).0);
    let mut nodes = vec![Node::new(&adjoint, 0.0, gradient)];
    let (mut earlier, mut later) = (arc.nodes.iter().rev().filter(|node| node.time < end.time), end);
    while let Some(last) = nodes
        .last()
        .filter(|last| last.time < end.time && nodes.len() < tuning::MAX_ADJOINT_NODES + arc.nodes.len())
    {
        budget.spend(1000)?;
        let next = if compiled.field.is_linear() && !compiled.controls.is_empty() {
            stepper.next(last, end.time, &[]).map(Vec::from)
        } else if compiled.field.is_linear() {
            last.later(&adjoint, end.time).map(|node| vec![node])
        } else {
            // Each step of a nonlinear flow is taken as affine.
            earlier.next().and_then(|node| {
                let frozen = compiled.field.adjoint(&between(
                    &node.state,
                    &std::mem::replace(&mut later, node).state,
                    0.5,
                ));
                Some(vec![last.later(&frozen, end.time - node.time)?])
            })
        };
        let Some(next) = next else { break };
        nodes.extend(next);
    }
    Ok(nodes)
}

/// The controls that are best for the gradients of `sweep`.
fn bang_bang(visit: &Visit, end: &Node, sweep: &[Node]) -> Schedule {
    let (choice, mut backward) = (&visit.compiled.choice, Schedule::new());
    // What reads the controls at the very end is served by the last slice.
    let mut direct = choice.read(&sweep[0].state);
    let mut add = |time: f64, state: &[f64], direction: &[f64]| {
        if let Some(region) = choice.region(state) {
            let values = region.extreme(direction, &choice.read(state));
            match backward.last_mut() {
                Some(later) if later.1 == values => later.0 = later.0.min(time),
                Some(later) if later.0 <= time => {}
                _ => backward.push((time, values)),
            }
        }
    };
    if sweep.len() == 1 {
        add(0.0, &end.state, &direct);
    }
    for pair in sweep.windows(2) {
        let length = (pair[1].time - pair[0].time) / f64::from(tuning::SLICES);
        let (grain, rates) = (power_of_two(length), [0, 1].map(|i| choice.read(&pair[i].rate)));
        for slice in (0..tuning::SLICES).filter(|_| grain > 0.0).map(f64::from) {
            let mut direction = between(&rates[0], &rates[1], (slice + 0.5) / f64::from(tuning::SLICES));
            direction
                .iter_mut()
                .zip(&mut direct)
                .for_each(|(x, direct)| *x = *x * length + std::mem::take(direct));
            let time =
                (((end.time - pair[0].time - (slice + 1.0) * length) / grain).round() * grain).max(0.0);
            add(time, &visit.arc.nodes[visit.arc.index_at(time)].state, &direction);
        }
    }
    backward.last_mut().into_iter().for_each(|first| first.0 = 0.0);
    backward.reverse();
    backward
}

/// The gradient before `reset`: by the old vector, and then by the new values that it leaves open.
pub(super) fn pull_back(reset: &Reset, pair: &[f64], gradient: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; pair.len()];
    reset.images.iter().zip(gradient).for_each(|(image, factor)| image.add_gradient(pair, *factor, &mut sum));
    sum
}

/// Carries the gradient back over `reset`, and moves `picks` to where it points.
fn undo(reset: &Reset, old: &[f64], picks: &mut Vec<f64>, gradient: &[f64]) -> Vec<f64> {
    let pair = reset.pair(old, picks);
    let mut sum = pull_back(reset, &pair, gradient);
    if let Some(region) = reset.choice.region(&pair).filter(|_| !picks.is_empty()) {
        *picks = region.extreme(&reset.choice.read(&sum), picks);
    }
    sum.truncate(old.len());
    sum
}

impl Simulator<'_> {
    /// The plan that best serves `conditions` at `time` in the last visit of `trajectory`, which `plan` gave.
    /// `is_on_time` says that no other time of that visit comes nearer to them.
    pub fn push(
        &self,
        plan: &Plan,
        trajectory: &[Visit],
        conditions: &[Condition],
        time: f64,
        is_on_time: bool,
    ) -> Result<Plan, Stop> {
        let (mut plan, mut gradient) = (plan.clone(), Vec::new());
        for (index, (visit, arc_plan)) in trajectory.iter().zip(&mut plan.arcs).enumerate().rev() {
            let compiled = &visit.compiled;
            let end = match &visit.jump {
                Some((transition, node)) if index + 1 < trajectory.len() => {
                    gradient = undo(
                        &compiled.transitions[*transition].reset,
                        &node.state,
                        &mut arc_plan.picks,
                        &gradient,
                    );
                    project_on_border(
                        visit,
                        node,
                        &compiled.transitions[*transition].conditions,
                        &mut gradient,
                    );
                    node.clone()
                }
                _ => {
                    let node = visit.arc.at(compiled, time);
                    gradient = objective_gradient(compiled, conditions, &node.state, is_on_time);
                    project_on_border(visit, &node, &[], &mut gradient);
                    node
                }
            };
            let mut sweep = sweep(visit, &end, gradient, self.context.budget)?;
            if !compiled.controls.is_empty() {
                arc_plan.schedule = bang_bang(visit, &end, &sweep);
            }
            gradient = sweep.pop().map_or_else(Vec::new, |first| first.state);
            compiled.choice.write(&vec![0.0; compiled.controls.len()], &mut gradient);
        }
        undo(&self.origins[plan.origin].reset, &[], &mut plan.start, &gradient);
        Ok(plan)
    }
}

impl Plan {
    /// Whether a plan that was made from `other` has changed any of its values.
    pub fn differs_from(&self, other: &Self) -> bool {
        let mut arcs = self.arcs.iter().zip(&other.arcs);
        self.start != other.start
            || arcs.any(|(a, b)| a.schedule != b.schedule || a.picks != b.picks || a.timing != b.timing)
    }

    /// The plan at `share` of the way to one that a gradient or a Newton step made from this.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let mut plan = Self { start: between(&self.start, &other.start, share), ..other.clone() };
        for (arc_plan, own) in plan
            .arcs
            .iter_mut()
            .zip(&self.arcs)
            .filter(|(arc_plan, own)| !arc_plan.schedule.is_empty() && !own.schedule.is_empty())
        {
            arc_plan.picks = between(&own.picks, &arc_plan.picks, share);
            if let (Some(from), Some(to)) = (own.timing, &mut arc_plan.timing) {
                *to += (1.0 - share) * (from - *to);
            }
            let mut times: Vec<_> =
                own.schedule.iter().chain(&arc_plan.schedule).map(|switch| switch.0).collect();
            times.sort_by(f64::total_cmp);
            times.dedup();
            let at = |schedule: &Schedule, time| {
                schedule[schedule.partition_point(|switch| switch.0 <= time).saturating_sub(1)].1.clone()
            };
            arc_plan.schedule = times
                .into_iter()
                .map(|time| (time, between(&at(&own.schedule, time), &at(&arc_plan.schedule, time), share)))
                .collect();
            arc_plan.schedule.dedup_by(|later, earlier| later.1 == earlier.1);
        }
        plan
    }
}
