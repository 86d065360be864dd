//! A continuous arc: the flow in one location, for as long as its invariant allows.

use super::compiled::CompiledLocation;
use super::formula::{Condition, between};
use super::numbers::power_of_two;
use super::stepper::{Node, Span, Stepper};
use super::subdivide::subdivided;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// How far inside the unsafe set a node has to be to end an arc, relative to the size of a constraint.
const DEEP: f64 = 1e-6;
/// The most times that the controls of one arc are moved inward, away from a bound that moves.
const MAX_RETREATS: usize = 400;

/// The controls of an arc: from each time on, their values. The first time is zero.
pub(crate) type Schedule = Vec<(f64, Vec<f64>)>;

/// When to stop although the invariant still holds.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub nodes: usize,
    pub time: f64,
    /// Whether reaching the unsafe set is enough.
    pub until_unsafe: bool,
    /// Whether steps are subdivided in search of narrow windows.
    pub is_fine: bool,
}

pub(crate) struct ContinuousArc {
    /// Their times count from the start of the arc. Where the controls switch, two share a time.
    pub nodes: Vec<Node>,
    /// The controls as they were applied. Empty if the flow cannot even start.
    pub schedule: Schedule,
    /// Whether the model lets it go no further.
    pub is_blocked: bool,
    /// Whether it ran out of nodes.
    pub is_cut: bool,
}

fn is_deep_in(unsafe_set: &[Condition], state: &[f64]) -> bool {
    unsafe_set
        .iter()
        .all(|c| c.relation != Relation::Eq && c.formula.value(state) > DEEP * c.formula.size(state))
}

/// The last instant of `span` up to which `limit` holds, unless it holds throughout.
fn last_within(span: Span, limit: &Condition) -> Option<Node> {
    let marks = span.marks(limit);
    let mut inside = span.first;
    for node in marks.iter().chain([span.last]) {
        let margin = limit.margin(&node.state);
        if margin == 0.0 && limit.relation == Relation::Gt {
            let time = node.time - 1e-7 * (node.time - inside.time);
            return Some(inside.later(span.field, time).unwrap_or_else(|| inside.clone()));
        } else if !limit.holds(&node.state) {
            return Some(inside.clone());
        }
        inside = node;
    }
    None
}

impl ContinuousArc {
    /// Follows the flow from `entry` under the `wanted` controls, as far as they are allowed.
    pub fn new(
        compiled: &CompiledLocation,
        entry: Vec<f64>,
        wanted: &Schedule,
        extent: Extent,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let mut stepper = Stepper::new(&compiled.field, &entry, compiled.time_scales(&entry).0);
        let mut arc = Self {
            nodes: vec![Node::new(&compiled.field, 0.0, entry)],
            schedule: Vec::new(),
            is_blocked: true,
            is_cut: false,
        };
        let others = compiled
            .unsafe_sets
            .iter()
            .chain(compiled.transitions.iter().map(|transition| &transition.conditions))
            .flatten();
        let curved = others.filter(|condition| !condition.is_affine());
        let watched: Vec<_> = compiled.limits.iter().map(|limit| &limit.0).chain(curved).collect();
        let (mut switches, mut retreats) = (wanted.iter().peekable(), 0);
        if compiled.urgent {
            return Ok(arc);
        }
        loop {
            budget.spend(2000)?;
            if let Some((_, values)) = switches.next_if(|switch| switch.0 <= arc.last().time) {
                if !arc.steer(compiled, values, 1.0) {
                    break;
                }
                continue;
            }
            let here = arc.last();
            let is_done = extent.until_unsafe
                && compiled.unsafe_sets.iter().any(|unsafe_set| is_deep_in(unsafe_set, &here.state));
            if is_done || arc.nodes.len() >= extent.nodes || here.time >= extent.time {
                (arc.is_blocked, arc.is_cut) = (false, arc.nodes.len() >= extent.nodes);
                break;
            }
            let until = switches.peek().map_or(extent.time, |switch| switch.0.min(extent.time));
            let Some(nodes) = stepper.next(here, until, &watched).filter(|_| !arc.schedule.is_empty()) else {
                break;
            };
            let nodes =
                if extent.is_fine { subdivided(compiled, here, &nodes, budget)? } else { nodes.into() };
            if let Some(is_steered) = nodes.into_iter().find_map(|node| arc.extend(compiled, node)) {
                retreats += 1;
                let values = compiled.choice.read(&arc.last().state);
                if !is_steered || retreats > MAX_RETREATS || !arc.steer(compiled, &values, 0.98) {
                    break;
                }
            }
        }
        Ok(arc)
    }

    pub fn last(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    /// Sets the controls to `share` of the way from their centre to `values`. False if none are allowed.
    fn steer(&mut self, compiled: &CompiledLocation, values: &[f64], share: f64) -> bool {
        let (time, mut state) = (self.last().time, self.last().state.clone());
        let Some(region) = compiled.choice.region(&state) else {
            return false;
        };
        let values = between(&region.centre, &region.fit(values), share);
        compiled.choice.write(&values, &mut state);
        if !compiled.limits.iter().all(|limit| limit.0.holds(&state)) {
            return false;
        }
        let is_again = self.schedule.pop_if(|last| last.0 == time).is_some();
        if is_again || self.schedule.is_empty() {
            self.nodes.pop();
        }
        self.schedule.push((time, values));
        self.nodes.push(Node::new(&compiled.field, time, state));
        true
    }

    /// Goes on to `node`, or to the first limit on the way. Then says whether that limit
    /// depends on the controls.
    fn extend(&mut self, compiled: &CompiledLocation, mut node: Node) -> Option<bool> {
        let (first, mut met) = (self.last(), None);
        for (limit, is_steered) in &compiled.limits {
            if let Some(end) = last_within(Span { field: &compiled.field, first, last: &node }, limit) {
                (node, met) = (end, Some(*is_steered));
            }
        }
        if met == Some(true) && node.time > first.time {
            // The controls switch at a rational time, a little before the limit.
            let grain = power_of_two((node.time - first.time) / 8.0);
            node = first
                .later(&compiled.field, ((node.time / grain).ceil() - 2.0) * grain)
                .unwrap_or_else(|| first.clone());
        }
        if node.time > first.time {
            self.nodes.push(node);
        }
        met
    }

    /// The index of the last node that is no later than `time`.
    pub fn index_at(&self, time: f64) -> usize {
        self.nodes.partition_point(|node| node.time <= time).saturating_sub(1)
    }

    pub fn at(&self, compiled: &CompiledLocation, time: f64) -> Node {
        let before = &self.nodes[self.index_at(time)];
        before.later(&compiled.field, time.min(self.last().time)).unwrap_or_else(|| before.clone())
    }
}
