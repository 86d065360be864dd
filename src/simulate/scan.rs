//! When an arc meets a set of conditions, or else how near it comes.

use super::arc::ContinuousArc;
use super::compiled::CompiledLocation;
use super::formula::{Condition, Formula};
use super::stepper::{Cubic, Node, Span};
use crate::trusted::number::Relation;

/// How much more an equation or a bound on clocks counts. Waiting is what meets those, so they
/// should settle the time at which the other conditions are judged.
const TIMING: f64 = 30.0;
/// The most windows that are kept for one arc.
const MAX_WINDOWS: usize = 16;

/// A longest stretch of time in which the conditions hold, but perhaps not at its ends.
pub(crate) struct Window {
    pub first: Node,
    pub last: Node,
}

pub(crate) struct Scan<'a> {
    compiled: &'a CompiledLocation,
    arc: &'a ContinuousArc,
    conditions: &'a [Condition],
    /// For each step, a cubic for each condition.
    cubics: Vec<Cubic>,
}

/// What a unit of a condition's value counts in a score.
pub(crate) fn weight(compiled: &CompiledLocation, condition: &Condition) -> f64 {
    let is_timed = matches!(&condition.formula, Formula::Linear(terms, _) if terms.iter().all(|term| compiled.clocks[term.0]));
    condition.unit * if is_timed || condition.relation == Relation::Eq { TIMING } else { 1.0 }
}

impl<'a> Scan<'a> {
    pub fn new(compiled: &'a CompiledLocation, arc: &'a ContinuousArc, conditions: &'a [Condition]) -> Self {
        let mut cubics = Vec::with_capacity(arc.nodes.len() * conditions.len());
        let mut readings: Vec<_> = conditions.iter().map(|condition| arc.nodes[0].read(condition)).collect();
        for pair in arc.nodes.windows(2) {
            for (condition, reading) in conditions.iter().zip(&mut readings) {
                let before = std::mem::replace(reading, pair[1].read(condition));
                cubics.push(Cubic::new(before, *reading, pair[1].time - pair[0].time));
            }
        }
        Self { compiled, arc, conditions, cubics }
    }

    fn cubics(&self, step: usize) -> impl Iterator<Item = (&Condition, Cubic)> {
        self.conditions.iter().zip(self.cubics[step * self.conditions.len()..].iter().copied())
    }

    /// The value of each condition in `step` that comes nearest to meeting it.
    fn best_values(&self, step: usize) -> impl Iterator<Item = f64> {
        self.cubics(step).map(|(condition, cubic)| match cubic.range() {
            (low, high) if condition.relation == Relation::Eq => 0f64.max(low).min(high),
            (_, high) => high,
        })
    }

    pub fn windows(&self) -> Vec<Window> {
        let holds = |node: &Node| self.conditions.iter().all(|condition| condition.holds(&node.state));
        // No condition changes its sign between two marks.
        let holds_between = |a: &Node, b: &Node| {
            self.conditions.iter().all(|condition| {
                let margins = [a, b].map(|node| condition.margin(&node.state));
                margins.iter().all(|margin| condition.lack(*margin) == 0.0)
                    && (condition.relation != Relation::Gt || margins != [0.0; 2])
            })
        };
        let instant = |node: &Node| Window { first: node.clone(), last: node.clone() };
        let mut windows: Vec<_> =
            self.arc.nodes[..1].iter().filter(|node| holds(node)).map(instant).collect();
        for (step, pair) in self.arc.nodes.windows(2).enumerate() {
            let mut values = self.conditions.iter().zip(self.best_values(step));
            if values
                .any(|(condition, value)| condition.lack(value).abs() > condition.tolerance(&pair[1].state))
            {
                continue;
            }
            let span = Span { field: &self.compiled.field, first: &pair[0], last: &pair[1] };
            let mut marks: Vec<_> =
                self.conditions.iter().flat_map(|condition| span.marks(condition)).collect();
            marks.sort_by(|a, b| a.time.total_cmp(&b.time));
            let mut early = span.first;
            for late in marks.iter().chain([span.last]) {
                let is_open = |window: &&mut Window| window.last.time == early.time;
                match (holds_between(early, late), windows.last_mut().filter(is_open)) {
                    (true, Some(window)) => window.last.clone_from(late),
                    (true, None) => windows.push(Window { first: early.clone(), last: late.clone() }),
                    (false, _) => windows.extend(holds(late).then(|| instant(late))),
                }
                early = late;
            }
            if windows.len() > MAX_WINDOWS {
                break;
            }
        }
        windows
    }

    /// The least score of the arc, and its time. A score is a weighted distance from the set, or
    /// minus the depth inside it. One that is not below `bar` may be rough.
    pub fn nearest(&self, bar: f64) -> (f64, f64) {
        let weights: Vec<_> =
            self.conditions.iter().map(|condition| weight(self.compiled, condition)).collect();
        let score = |values: &mut dyn Iterator<Item = f64>| {
            let (mut squares, mut depth) = (0.0, 1e100f64);
            for ((condition, weight), value) in self.conditions.iter().zip(&weights).zip(values) {
                // A pole is no part of the set.
                let value = if value.is_finite() { value } else { f64::NAN };
                squares += (weight * condition.lack(value)).powi(2);
                depth = depth.min(weight * value.abs());
            }
            if squares == 0.0 { -depth } else { squares.sqrt().min(1e200) }
        };
        let at = |step: usize, share: f64| score(&mut self.cubics(step).map(|(_, cubic)| cubic.at(share)));
        let (nodes, least) = (&self.arc.nodes, |a: (f64, f64), b: (f64, f64)| if b.0 < a.0 { b } else { a });
        let entry = (score(&mut self.conditions.iter().map(|c| c.formula.value(&nodes[0].state))), 0.0);
        let mut best = (1..nodes.len()).map(|i| (at(i - 1, 1.0), nodes[i].time)).fold(entry, least);
        for step in 0..nodes.len() - 1 {
            if score(&mut self.best_values(step)) >= bar.min(best.0 - 1e-9 * best.0.abs()) {
                continue;
            }
            // The best of a grid, then of ever finer ones around it.
            let (mut found, mut gap) = (
                (0..=4).map(|k| f64::from(k) / 4.0).map(|s| (at(step, s), s)).fold((f64::MAX, 0.0), least),
                0.125,
            );
            while gap > 1e-7 {
                let sides =
                    [found.1 - gap, found.1 + gap].into_iter().filter(|share| (0.0..=1.0).contains(share));
                (found, gap) = (sides.map(|share| (at(step, share), share)).fold(found, least), gap / 2.0);
            }
            best = least(
                best,
                (found.0, nodes[step].time + found.1 * (nodes[step + 1].time - nodes[step].time)),
            );
        }
        best
    }
}
