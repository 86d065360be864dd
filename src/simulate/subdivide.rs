//! Extra nodes within a step, where a curved condition holds or fails too briefly for the step to show it.
//!
//! A step is halved for as long as interval arithmetic leaves room for such a window, and no cubic
//! follows the condition. That finds spikes, poles, fast waves and the edge of a function's domain.

use super::compiled::CompiledLocation;
use super::formula::Condition;
use super::stepper::{Cubic, Node, Span};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// The most halvings of one step for one set. Going down to the resolution of time takes about 50.
const MAX_HALVINGS: usize = 128;
/// How far a cubic may stray from a condition, relative to the condition's values.
const STRAY: f64 = 0.01;

struct Subdivision<'a> {
    conditions: &'a [Condition],
    /// Whether it looks for where the conditions fail, and not for where they hold.
    is_limit: bool,
    halvings: usize,
    budget: &'a Budget,
}

/// A box around the solution.
fn hull(Span { first, last, .. }: Span) -> Vec<Interval> {
    let range = |i: usize| {
        let [a, b] = [first, last].map(|node| (node.state[i], node.rate[i]));
        let (low, high) = Cubic::new(a, b, last.time - first.time).range();
        Interval::new(low, high)
    };
    (0..first.state.len()).map(range).collect()
}

/// Whether the ends of `span` show that `condition` holds somewhere, and the cubic between them says where.
fn is_resolved(condition: &Condition, span: Span, middle: &Node) -> bool {
    let [a, b, c] = [span.first, middle, span.last].map(|node| node.read(condition));
    let error = Cubic::new(a, c, span.last.time - span.first.time).at(0.5) - b.0;
    let is_seen = a.0.max(c.0) >= 0.0 && (condition.relation != Relation::Eq || a.0.min(c.0) <= 0.0);
    is_seen && error.abs() <= STRAY * a.0.abs().max(c.0.abs()) + condition.tolerance(&middle.state)
}

impl Subdivision<'_> {
    /// Adds to `nodes` those that `span` needs. Says whether it may hold a window.
    fn split(&mut self, span: Span, nodes: &mut Vec<Node>) -> Result<bool, Stop> {
        let cost: usize = self.conditions.iter().map(|condition| 100 + 40 * condition.formula.cost()).sum();
        self.budget.spend((cost + 30 * span.first.state.len()) as u64)?;
        let holds = |node: &Node| self.conditions.iter().all(|condition| condition.holds(&node.state));
        if self.is_limit && !holds(span.first) {
            return Ok(false);
        }
        let (hull, mut open, mut is_total) = (hull(span), Vec::new(), true);
        for condition in self.conditions {
            let Some((range, is_defined)) = condition.formula.range(&hull) else { return Ok(false) };
            if range.hi < 0.0 || range.lo > 0.0 && condition.relation == Relation::Eq {
                return Ok(false);
            }
            is_total &= is_defined;
            open.extend((!condition.is_affine() && (!is_defined || range.lo < 0.0)).then_some(condition));
        }
        // A window need not be followed to the edge of a domain, where no run could be checked.
        if open.is_empty() || !is_total && !self.is_limit && (holds(span.first) || holds(span.last)) {
            return Ok(!self.is_limit);
        }
        let time = span.first.time.midpoint(span.last.time);
        let is_divisible = self.halvings < MAX_HALVINGS && span.first.time < time && time < span.last.time;
        let Some(middle) = is_divisible.then(|| span.first.later(span.field, time)).flatten() else {
            return Ok(holds(span.last) != self.is_limit);
        };
        if is_total && open.iter().all(|condition| is_resolved(condition, span, &middle)) {
            return Ok(!self.is_limit || !holds(span.last));
        }
        self.halvings += 1;
        let early = self.split(Span { last: &middle, ..span }, nodes)?;
        let is_needed = self.split(Span { first: &middle, ..span }, nodes)? || early;
        nodes.extend(is_needed.then_some(middle));
        Ok(is_needed)
    }
}

/// `nodes`, which follow `first`, with those between them that the conditions of `compiled` need.
pub(super) fn subdivided(
    compiled: &CompiledLocation,
    first: &Node,
    nodes: &[Node],
    budget: &Budget,
) -> Result<Vec<Node>, Stop> {
    let guards = compiled.transitions.iter().map(|transition| &transition.conditions);
    let sets = compiled.unsafe_sets.iter().chain(guards).map(|set| (&set[..], false));
    let limits = compiled.limits.iter().map(|limit| (std::slice::from_ref(&limit.0), true));
    let mut all = nodes.to_vec();
    for (conditions, is_limit) in sets.chain(limits).filter(|set| !set.0.iter().all(Condition::is_affine)) {
        for (first, last) in std::iter::once(first).chain(nodes).zip(nodes) {
            let span = Span { field: &compiled.field, first, last };
            Subdivision { conditions, is_limit, halvings: 0, budget }.split(span, &mut all)?;
        }
    }
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    all.dedup_by_key(|node| node.time);
    Ok(all)
}
