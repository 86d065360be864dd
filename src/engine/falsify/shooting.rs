//! Shooting: Newton's method on all the values that a plan chooses.
//!
//! A gradient says only in which direction a target lies. A Newton step also says how far, so it goes a long
//! way along an unbounded value, and stops inside a narrow target.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::adjoint::{project_on_border, pull_back, sweep};
use super::tuning;
use crate::simulate::arc::Schedule;
use crate::simulate::formula::{Condition, dot};
use crate::simulate::newton::{Demand, Freedom, norm, short_step};
use crate::simulate::numbers::{power_of_two, rounded};
use crate::simulate::region::Region;
use crate::simulate::scan::{Scan, weight};
use crate::simulate::stepper::{Cubic, Node};
use crate::simulate::trajectory::{Plan, Simulator, Trajectory, Visit};
use crate::trusted::limits::Stop;
use crate::trusted::number::Relation;
use crate::trusted::work::nested;

/// Values of a plan that are chosen together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Start,
    /// An arc, and a piece of its schedule.
    Controls(usize, usize),
    /// The jump after an arc: when it comes, and its reset.
    Timing(usize),
    Picks(usize),
}

impl Slot {
    fn of(self, plan: &mut Plan) -> &mut [f64] {
        match self {
            Self::Start => &mut plan.start,
            Self::Controls(arc, piece) => &mut plan.arcs[arc].schedule[piece].1,
            Self::Timing(arc) => plan.arcs[arc].timing.as_mut_slice(),
            Self::Picks(arc) => &mut plan.arcs[arc].picks,
        }
    }
}

/// A plan, its trajectory, and where that comes near a target.
pub(super) struct Shot {
    pub plan: Plan,
    pub trajectory: Trajectory,
    pub end: Node,
    /// The weighted distance of `end` from the target.
    pub miss: f64,
}

/// The instant of `visit` at `time`, or the one nearest to `conditions` if that `may_slide` and is nearer,
/// and its weighted distance from them. `None` if they are undefined there.
pub(super) fn arrival(
    visit: &Visit,
    conditions: &[Condition],
    time: f64,
    may_slide: bool,
) -> Option<(Node, f64)> {
    let Visit { compiled, arc, .. } = visit;
    let nearest = may_slide.then(|| Scan::new(compiled, arc, conditions).nearest(f64::INFINITY).1);
    let misses = [time].into_iter().chain(nearest).map(|time| {
        let node = arc.at(compiled, time);
        let lacks = conditions.iter().map(|c| weight(compiled, c) * c.lack(c.margin(&node.state)));
        let miss = norm(&Vec::from_iter(lacks));
        (node, miss)
    });
    misses.filter(|own| own.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The derivative by a change of the controls that lasts from `back` before the end of `sweep` on.
fn by_controls(visit: &Visit, sweep: &[Node], back: f64) -> Vec<f64> {
    let after = sweep.partition_point(|node| node.time < back).min(sweep.len() - 1);
    let (a, b) = (&sweep[after.saturating_sub(1)], &sweep[after]);
    let (length, choice) = (b.time - a.time, &visit.compiled.choice);
    if b.time <= back || length == 0.0 {
        return choice.read(&b.state);
    }
    let cubic = |i: usize| Cubic::new((a.state[i], a.rate[i]), (b.state[i], b.rate[i]), length);
    choice.unknowns.iter().map(|i| cubic(*i).at((back - a.time) / length)).collect()
}

/// Cuts `schedule` into at least `count` pieces before `end`, without changing what it means.
fn divide(schedule: &mut Schedule, end: f64, count: usize) {
    let grain = power_of_two(end / count as f64);
    for time in (1..2 * count).map(|k| k as f64 * grain).filter(|time| *time < end) {
        let after = schedule.partition_point(|switch| switch.0 <= time);
        if let Some(before) = schedule[..after].last().filter(|before| before.0 < time) {
            schedule.insert(after, (time, before.1.clone()));
        }
    }
}

impl Simulator<'_> {
    /// What `plan` chose on the way to `time` in the last visit of `trajectory`, and from where.
    fn slots(&self, plan: &mut Plan, trajectory: &[Visit], time: f64) -> Vec<(Slot, Rc<Region>)> {
        let origin = &self.origins[plan.origin].reset;
        let mut slots = vec![(Slot::Start, origin.choice.region(&origin.pair(&[], &[])))];
        for (index, (visit @ Visit { compiled, arc, .. }, own)) in
            trajectory.iter().zip(&plan.arcs).enumerate()
        {
            let jump = visit.jump.as_ref().filter(|_| index + 1 < trajectory.len());
            let end = jump.map_or(time, |jump| jump.1.time);
            for (piece, (begin, _)) in own.schedule.iter().enumerate().take_while(|piece| piece.1.0 <= end) {
                let state = &arc.nodes[arc.index_at(*begin)].state;
                slots.push((Slot::Controls(index, piece), compiled.choice.region(state)));
            }
            if let Some((transition, node)) = jump {
                let reset = &compiled.transitions[*transition].reset;
                slots.push((Slot::Picks(index), reset.choice.region(&reset.pair(&node.state, &[]))));
            }
        }
        let fitted = slots.into_iter().filter_map(|(slot, region)| {
            let values = slot.of(plan);
            let region = region.filter(|region| !values.is_empty() && values.len() == region.centre.len())?;
            values.copy_from_slice(&region.fit(values));
            Some((slot, region))
        });
        fitted.collect()
    }

    /// Makes some values of `plan` greater or smaller by orders of magnitude. False if it has none.
    pub fn rescale(&mut self, plan: &mut Plan, trajectory: &[Visit]) -> bool {
        let slots = self.slots(plan, trajectory, f64::INFINITY);
        let random = &mut self.random;
        let orders = random.choice(tuning::ORDERS).unwrap_or_default();
        let (factor, is_uniform) = (10f64.powf(orders * random.f64()), random.bool());
        for (slot, region) in &slots {
            let values = slot.of(plan);
            values.copy_from_slice(
                &region.rescaled(values, || if is_uniform || random.bool() { factor } else { 1.0 }),
            );
        }
        plan.is_precise |= !slots.is_empty();
        !slots.is_empty()
    }

    /// The derivatives by the values of `plan` of a function that has this `gradient` at `end`.
    fn sensitivity(
        &self,
        plan: &Plan,
        trajectory: &[Visit],
        mut end: Node,
        mut gradient: Vec<f64>,
    ) -> Result<BTreeMap<Slot, Vec<f64>>, Stop> {
        let mut slopes = BTreeMap::new();
        for (index, (visit, own)) in trajectory.iter().zip(&plan.arcs).enumerate().rev() {
            let (compiled, mut guard) = (&visit.compiled, &[][..]);
            if let Some((transition, node)) = visit.jump.as_ref().filter(|_| index + 1 < trajectory.len()) {
                let transition = &compiled.transitions[*transition];
                gradient =
                    pull_back(&transition.reset, &transition.reset.pair(&node.state, &own.picks), &gradient);
                slopes.insert(Slot::Picks(index), transition.reset.choice.read(&gradient));
                gradient.truncate(node.state.len());
                slopes.insert(Slot::Timing(index), vec![visit.leeway * dot(&gradient, &node.rate)]);
                (end, guard) = (node.clone(), &transition.conditions);
            }
            project_on_border(visit, &end, guard, &mut gradient);
            let mut sweep = sweep(visit, &end, gradient, self.context.budget)?;
            let mut later = vec![0.0; compiled.controls.len()];
            for (piece, (begin, _)) in own.schedule.iter().enumerate().rev().filter(|own| own.1.0 <= end.time)
            {
                let total = by_controls(visit, &sweep, end.time - begin);
                slopes.insert(
                    Slot::Controls(index, piece),
                    total.iter().zip(&later).map(|(a, b)| a - b).collect(),
                );
                later = total;
            }
            gradient = sweep.pop().map_or_else(Vec::new, |first| first.state);
            compiled.choice.write(&vec![0.0; later.len()], &mut gradient);
        }
        let origin = &self.origins[plan.origin].reset;
        slopes.insert(
            Slot::Start,
            origin.choice.read(&pull_back(origin, &origin.pair(&[], &plan.start), &gradient)),
        );
        Ok(slopes)
    }

    /// Plans that meet `conditions` near `end`, in the last visit of `trajectory`, to first order, each with
    /// its delay from `end`. The first aims well inside them. The last aims at their border, since they may
    /// have no room for that.
    pub fn newton_steps(
        &self,
        plan: &mut Plan,
        trajectory: &[Visit],
        conditions: &[Condition],
        end: &Node,
    ) -> Result<Vec<(Plan, f64)>, Stop> {
        let last = &trajectory[trajectory.len() - 1];
        if conditions.len() > 1 && !last.compiled.controls.is_empty() {
            // Several conditions may need as many values of a control.
            divide(
                &mut plan.arcs[trajectory.len() - 1].schedule,
                end.time,
                conditions.len().min(tuning::MAX_PIECES),
            );
        }
        let slots = self.slots(plan, trajectory, end.time);
        let timings = (0..trajectory.len() - 1).filter(|arc| trajectory[*arc].leeway > 0.0);
        let timings =
            Vec::from_iter(timings.filter_map(|arc| Some((Slot::Timing(arc), plan.arcs[arc].timing?))));
        let all = Vec::from_iter(slots.iter().map(|own| own.0).chain(timings.iter().map(|own| own.0)));
        let count: usize = all.iter().map(|slot| slot.of(plan).len()).sum();
        let (mut freedoms, mut bounds) = (Vec::new(), Vec::new());
        for (slot, region) in &slots {
            for demand in region.demands(slot.of(plan)).unwrap_or_default() {
                let mut normal = [vec![0.0; freedoms.len()], demand.normal].concat();
                normal.resize(count + 1, 0.0);
                bounds.push(Demand { normal, ..demand });
            }
            freedoms.extend(region.freedoms(slot.of(plan), 1.0));
            if bounds.len() + conditions.len() > tuning::MAX_DEMANDS {
                return Ok(Vec::new());
            }
        }
        freedoms.extend(timings.iter().map(|(_, own)| Freedom {
            scale: tuning::TIME_SHARE,
            least: -own,
            most: 1.0 - own,
        }));
        if freedoms.iter().all(|freedom| freedom.scale == 0.0) {
            return Ok(Vec::new());
        }
        // The last unknown is the time of `end`, unless a border fixes that.
        let share = if last.borders(end, &[]).next().is_some() { 0.0 } else { tuning::TIME_SHARE };
        freedoms.push(Freedom {
            scale: share * end.time,
            least: -end.time,
            most: last.arc.last().time - end.time,
        });

        let mut targets = Vec::new();
        for condition in conditions {
            let gradient = condition.formula.gradient(&end.state);
            let by_time = dot(&gradient, &end.rate);
            let slopes = self.sensitivity(plan, trajectory, end.clone(), gradient)?;
            let own = all.iter().filter_map(|slot| slopes.get(slot));
            let normal = own.flatten().copied().chain([by_time]).collect();
            let is_equation = condition.relation == Relation::Eq;
            let inset = if is_equation { 0.0 } else { tuning::INSET * condition.tolerance(&end.state) };
            targets.push(Demand { normal, lack: inset - condition.formula.value(&end.state), is_equation });
        }
        let rows = bounds.len() + targets.len();
        self.context.budget.spend(nested([rows + 12, rows + 12, count + 1, 40]))?;
        let deeper = Vec::from_iter(targets.iter().map(|own| Demand {
            lack: own.lack + if own.is_equation { 0.0 } else { tuning::OVERSHOOT * own.lack.abs() },
            ..own.clone()
        }));
        // A curved condition that holds may have less room than its tangent says, so one step keeps its value.
        let is_kept =
            |i: usize| !conditions[i].is_affine() && targets[i].lack < 0.0 && !targets[i].is_equation;
        let keeping = (0..targets.len()).any(is_kept).then(|| {
            let keep = |(i, own): (usize, &Demand)| match is_kept(i) {
                true => Demand { lack: 0.0, is_equation: true, ..own.clone() },
                false => own.clone(),
            };
            (Vec::from_iter(targets.iter().enumerate().map(keep)), 0.0)
        });
        let aims = [(deeper, tuning::OVERSHOOT)].into_iter().chain(keeping).chain([(targets, 0.0)]);
        let steps = aims.map(|(targets, overshoot)| {
            let demands = [&bounds[..], &targets].concat();
            let step = short_step(&demands, &freedoms);
            let mut next = Plan { is_precise: true, ..plan.clone() };
            let mut columns = step.iter().enumerate();
            for slot in &all {
                for (value, (j, step)) in
                    slot.of(&mut next).iter_mut().zip(&mut columns).filter(|own| *own.1.1 != 0.0)
                {
                    // Short numbers read better. They may use up a little of the overshoot.
                    let room =
                        demands.iter().map(|own| (own.lack / own.normal[j]).abs()).fold(step.abs(), f64::min);
                    let room = room.min(step - freedoms[j].least).min(freedoms[j].most - step);
                    *value = rounded(*value + step, 0.25 * overshoot * room / count as f64);
                }
            }
            (next, step[count])
        });
        Ok(steps.collect())
    }
}
