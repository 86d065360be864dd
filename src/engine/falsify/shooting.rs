//! Shooting: Newton's method on all the values that a plan chooses.
//!
//! A gradient says only in which direction a target lies. A Newton step also says how far, so it goes a long
//! way along an unbounded value, and stops inside a narrow target.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::adjoint::{project_on_border, pull_back, sweep};
use super::tuning;
use crate::simulate::formula::{Condition, dot};
use crate::simulate::newton::{Demand, Freedom, norm, short_step};
use crate::simulate::numbers::rounded;
use crate::simulate::region::Region;
use crate::simulate::scan::weight;
use crate::simulate::stepper::{Cubic, Node};
use crate::simulate::trajectory::{Plan, Simulator, Visit};
use crate::trusted::limits::Stop;
use crate::trusted::number::Relation;
use crate::trusted::work::nested;

/// Values of a plan that are chosen together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Start,
    /// An arc, and a piece of its schedule.
    Controls(usize, usize),
    /// The reset after an arc.
    Picks(usize),
}

impl Slot {
    fn of(self, plan: &mut Plan) -> &mut Vec<f64> {
        match self {
            Self::Start => &mut plan.start,
            Self::Controls(arc, piece) => &mut plan.arcs[arc].schedule[piece].1,
            Self::Picks(arc) => &mut plan.arcs[arc].picks,
        }
    }
}

/// The weighted distance of `node` from `conditions`. It is NaN where one is undefined.
pub(super) fn miss(visit: &Visit, conditions: &[Condition], node: &Node) -> f64 {
    let lack = |c: &Condition| weight(&visit.compiled, c) * c.lack(c.formula.value(&node.state));
    norm(&Vec::from_iter(conditions.iter().map(lack)))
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
            *values = region.fit(values);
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
            *values = region.rescaled(values, || if is_uniform || random.bool() { factor } else { 1.0 });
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

    /// Two plans that meet `conditions` near `end`, in the last visit of `trajectory`, to first order. The first
    /// aims well inside them. The second aims at their border, since they may have no room for that.
    pub fn newton_steps(
        &self,
        plan: &mut Plan,
        trajectory: &[Visit],
        conditions: &[Condition],
        end: &Node,
    ) -> Result<Option<[Plan; 2]>, Stop> {
        let (slots, last) = (self.slots(plan, trajectory, end.time), &trajectory[trajectory.len() - 1]);
        let count: usize = slots.iter().map(|slot| slot.1.centre.len()).sum();
        let (mut freedoms, mut bounds) = (Vec::new(), Vec::new());
        for (slot, region) in &slots {
            for demand in region.demands(slot.of(plan)).unwrap_or_default() {
                let mut normal = [vec![0.0; freedoms.len()], demand.normal].concat();
                normal.resize(count + 1, 0.0);
                bounds.push(Demand { normal, ..demand });
            }
            freedoms.extend(region.freedoms(slot.of(plan), 1.0));
            if bounds.len() + conditions.len() > tuning::MAX_DEMANDS {
                return Ok(None);
            }
        }
        if freedoms.iter().all(|freedom| freedom.scale == 0.0) {
            return Ok(None);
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
            let own = slots.iter().filter_map(|slot| slopes.get(&slot.0));
            let normal = own.flatten().copied().chain([by_time]).collect();
            let is_equation = condition.relation == Relation::Eq;
            let inset = if is_equation { 0.0 } else { tuning::INSET * condition.tolerance(&end.state) };
            targets.push(Demand { normal, lack: inset - condition.formula.value(&end.state), is_equation });
        }
        let rows = bounds.len() + targets.len();
        self.context.budget.spend(nested([rows + 4, rows + 4, count + 1, 20]))?;
        Ok(Some([tuning::OVERSHOOT, 0.0].map(|overshoot| {
            let deeper = targets.iter().map(|own| Demand {
                lack: own.lack + if own.is_equation { 0.0 } else { overshoot * own.lack.abs() },
                ..own.clone()
            });
            let demands = Vec::from_iter(bounds.iter().cloned().chain(deeper));
            let step = short_step(&demands, &freedoms);
            let mut next = Plan { is_precise: true, ..plan.clone() };
            let mut columns = step.iter().enumerate();
            for (slot, _) in &slots {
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
            next
        })))
    }
}
