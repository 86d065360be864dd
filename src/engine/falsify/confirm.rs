//! Turning a simulated trajectory into an exact run, one checked step at a time.

use std::rc::Rc;

use super::start::starts;
use super::tuning;
use crate::simulate::choice::Choice;
use crate::simulate::formula::{Condition, between};
use crate::simulate::numbers::{exact, rounded, tidy};
use crate::simulate::origin::Origin;
use crate::simulate::scan::{Scan, Window};
use crate::simulate::stepper::Node;
use crate::simulate::trajectory::{Plan, Simulator, Visit};
use crate::trusted::check::LocationName;
use crate::trusted::check::run::Replay;
use crate::trusted::check::run::proof::{Border, Counterexample, Pin, Reading, Row, Run, Step};
use crate::trusted::number::{Number, Rational, zero};

/// How the values of a plan become exact.
#[derive(Clone, Copy)]
struct Rounding {
    /// The share of the way to the centre by which they move first.
    retreat: f64,
    /// Otherwise a value that is tiny beside its range is taken for a rounding error.
    is_precise: bool,
}

/// Exact numbers for `values`, which were chosen at `vector`.
fn exact_values(choice: &Choice, vector: &[f64], values: &[f64], rounding: Rounding) -> Option<Vec<Number>> {
    let region = choice.region(vector)?;
    let values = between(values, &region.centre, rounding.retreat);
    let floors = region.widths().map(|width| if rounding.is_precise || region.is_thin { 0.0 } else { width });
    Some(
        values
            .iter()
            .zip(floors)
            .map(|(x, floor)| Number(tidy(*x, 1e-15 * (2.0 * x.abs() + floor)).0))
            .collect(),
    )
}

/// Ways to say that a flow ends at `node`, the likeliest first.
///
/// `checked` is the state at that time of the run that the checker has followed. A sensitive
/// model makes it drift from the simulated one, and reach a border sooner or later.
fn endings(
    visit: &Visit,
    node: &Node,
    conditions: &[Condition],
    checked: Option<Node>,
) -> Vec<(Rational, Option<Border>)> {
    let time = node.time;
    let nodes = &visit.arc.nodes[..=visit.arc.index_at(time)];
    let step = nodes
        .iter()
        .rfind(|earlier| earlier.time < time * (1.0 - 1e-3))
        .map_or(time, |earlier| time - earlier.time);
    let (guess, digits) = tidy(time, 1e-10 * time);
    let mut borders = visit.borders(node, conditions).filter(|border| node.read(border).1 != 0.0).peekable();
    let mut endings = Vec::new();
    if digits <= tuning::SHORT_DIGITS || borders.peek().is_none() {
        endings.push((guess, None));
    }
    let borders: Vec<_> = borders.collect();
    for lead in tuning::LEADS.map(|lead| lead * step + 1e-14 * time).into_iter().filter(|_| time > 0.0) {
        for border in borders.iter().filter(|border| border.border.is_some()).take(3) {
            let delay = checked.as_ref().map(|node| node.read(border)).map(|(value, slope)| -value / slope);
            let delay = delay.filter(|delay| delay.abs() < 0.01 * step).unwrap_or(0.0);
            endings.push((tidy(time + delay - lead, lead / 2.0).0, border.border));
        }
    }
    if !borders.is_empty() && time > 0.0 {
        // Some borders, such as the horizon, have no name and need only be kept clear of.
        endings.extend([-1e-7, 1e-7].map(|shift| (tidy(time + shift * step, 1e-8 * step).0, None)));
    } else if borders.is_empty() && digits > tuning::SHORT_DIGITS {
        // A narrow window needs every digit.
        endings.push((tidy(time, 2e-16 * time).0, None));
    }
    endings
}

/// Instants at which `visit` meets `unsafe_set`: a round time soon after it enters, the deepest, the first, and
/// the middle of its first window.
fn ends(visit: &Visit, unsafe_set: &[Condition]) -> Vec<Node> {
    let (compiled, arc) = (&visit.compiled, &visit.arc);
    let scan = Scan::new(compiled, arc, unsafe_set);
    let Some(Window { first, last }) = scan.windows().into_iter().next() else {
        return Vec::new();
    };
    let soon = arc.nodes.get(arc.index_at(first.time) + 2).map_or(last.time, |next| next.time.min(last.time));
    let (depth, deepest) = scan.nearest(f64::INFINITY);
    let mut ends = Vec::new();
    let middle = (first.time < last.time).then(|| arc.at(compiled, first.time.midpoint(last.time)));
    if first.time > 0.0 || !unsafe_set.iter().all(|condition| condition.holds(&first.state)) {
        ends.extend(
            (first.time < soon)
                .then(|| arc.at(compiled, rounded(first.time.midpoint(soon), (soon - first.time) / 3.0))),
        );
        ends.extend((depth < 0.0).then(|| arc.at(compiled, deepest)));
        ends.push(first);
    } else {
        ends.push(first);
        ends.extend((depth < 0.0 && deepest > 0.0).then(|| arc.at(compiled, deepest)));
    }
    ends.extend(middle);
    ends
}

/// A run that is accepted so far.
#[derive(Clone)]
struct Draft<'a> {
    replay: Replay<'a>,
    steps: Vec<Step>,
    rows: Vec<Rc<Row>>,
}

impl Draft<'_> {
    fn take(mut self, step: Step) -> Option<Self> {
        self.replay.take(&step).ok()?;
        self.steps.push(step);
        // Reading a row settles the outputs, which a check of the finished run does not do here.
        self.rows.push(Rc::new(self.replay.clone().row()));
        Some(self)
    }

    /// Follows `visit` up to `node`, where `conditions` hold, in a way that lets `finish` succeed.
    fn arc(
        mut self,
        visit: &Visit,
        node: &Node,
        conditions: &[Condition],
        rounding: Rounding,
        finish: impl Fn(Self) -> Option<Self>,
    ) -> Option<Self> {
        let compiled = &visit.compiled;
        let pins = |(time, values): &(f64, Vec<f64>)| {
            let values = exact_values(
                &compiled.choice,
                &visit.arc.nodes[visit.arc.index_at(*time)].state,
                values,
                rounding,
            )?;
            Some(
                compiled
                    .controls
                    .iter()
                    .zip(values)
                    .map(|(control, value)| control.pin(value))
                    .collect::<Vec<_>>(),
            )
        };
        // At a switch, `node` has the controls of one side or the other.
        let is_begun = |switch: &&(f64, Vec<f64>)| {
            switch.0 < node.time || (switch.0 == node.time && switch.1 == compiled.choice.read(&node.state))
        };
        let schedule: Vec<_> = visit.arc.schedule.iter().take_while(is_begun).collect();
        let Some(last) = schedule.last().filter(|_| node.time > 0.0 || !compiled.controls.is_empty()) else {
            return finish(self);
        };
        for pair in schedule.windows(2) {
            let time = Number(exact(pair[1].0) - exact(pair[0].0));
            self = self.take(Step::Flow { time, pins: pins(pair[0])?, border: None })?;
        }
        let pins = pins(last)?;
        let mut state = compiled.vector(self.replay.row().state.iter().map(Reading::to_f64).collect());
        compiled.choice.write(&last.1, &mut state);
        let checked = Node::new(&compiled.field, last.0, state).later(&compiled.field, node.time);
        endings(visit, node, conditions, checked).into_iter().find_map(|(time, border)| {
            let time = Number((time - exact(last.0)).max(zero()));
            finish(self.clone().take(Step::Flow { time, pins: pins.clone(), border })?)
        })
    }
}

impl Simulator<'_> {
    /// A run that the checker accepts, near `trajectory`, whose last visit meets its location's `unsafe_set`.
    pub fn confirm(&self, plan: &Plan, trajectory: &[Visit], unsafe_set: usize) -> Option<Counterexample> {
        let (model, (last, earlier)) = (self.context.model, trajectory.split_last()?);
        let unsafe_set = &last.compiled.unsafe_sets[unsafe_set];
        let ends = ends(last, unsafe_set);
        let location = LocationName::of(model, &trajectory[0].compiled.location);
        let roundings = tuning::RETREATS.map(|retreat| Rounding { retreat, is_precise: plan.is_precise });
        let origin @ Origin { reset, .. } = &self.origins[plan.origin];
        let picks = roundings
            .into_iter()
            .filter_map(|rounding| exact_values(&reset.choice, &reset.pair(&[], &[]), &plan.start, rounding));
        let (replay, start, roots) =
            picks.flat_map(|picks| starts(model, origin, picks)).find_map(|(start, roots)| {
                Some((Replay::new(model, &location, &start, &roots, self.context.budget).ok()?, start, roots))
            })?;
        let mut draft = Draft { rows: vec![Rc::new(replay.clone().row())], replay, steps: Vec::new() };
        let retreats =
            |choices: usize| roundings.into_iter().take(if choices == 0 { 1 } else { roundings.len() });
        for (visit, arc_plan) in earlier.iter().zip(&plan.arcs) {
            let (transition, node) = visit
                .jump
                .as_ref()
                .map(|(transition, node)| (&visit.compiled.transitions[*transition], node))?;
            draft = retreats(visit.compiled.controls.len() + arc_plan.picks.len()).find_map(|rounding| {
                let picks = exact_values(
                    &transition.reset.choice,
                    &transition.reset.pair(&node.state, &[]),
                    &arc_plan.picks,
                    rounding,
                )?;
                let pins = transition
                    .reset
                    .chosen
                    .iter()
                    .zip(picks)
                    .map(|(variable, value)| Pin::Primed(*variable, value));
                let jump = Step::Jump { edges: transition.edges.clone(), pins: pins.collect() };
                draft
                    .clone()
                    .arc(visit, node, &transition.conditions, rounding, |draft| draft.take(jump.clone()))
            })?;
        }
        let mut attempts = retreats(last.compiled.controls.len())
            .flat_map(|rounding| ends.iter().map(move |end| (rounding, end)));
        let done = attempts.find_map(|(rounding, end)| {
            draft
                .clone()
                .arc(last, end, unsafe_set, rounding, |mut draft| draft.replay.is_unsafe().then_some(draft))
        })?;
        let rows = done.rows.into_iter().map(Rc::unwrap_or_clone).collect();
        Some(Counterexample {
            run: Run { location, start, roots, steps: done.steps, integration: None },
            rows,
        })
    }
}
