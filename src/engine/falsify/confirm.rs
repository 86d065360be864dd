//! Turning a simulated trajectory into an exact run, one checked step at a time.

use std::rc::Rc;

use super::tuning;
use crate::simulate::choice::Choice;
use crate::simulate::formula::{Condition, between};
use crate::simulate::numbers::{exact, rounded, tidy};
use crate::simulate::scan::{Scan, Window};
use crate::simulate::stepper::Node;
use crate::simulate::trajectory::{Plan, Simulator, Visit};
use crate::trusted::check::LocationName;
use crate::trusted::check::run::Replay;
use crate::trusted::check::run::proof::{Border, Counterexample, Pin, Reading, Row, Run, Step};
use crate::trusted::model::{Expr, Symbol};
use crate::trusted::number::{Number, Rational, zero};

/// Exact numbers for `values`, which were chosen at `vector`.
fn exact_values(choice: &Choice, vector: &[f64], values: &[f64], retreat: f64) -> Option<Vec<Number>> {
    let region = choice.region(vector)?;
    let values = between(values, &region.centre, retreat);
    let tolerances = values.iter().zip(region.widths()).map(|(x, width)| 1e-15 * (2.0 * x.abs() + width));
    Some(values.iter().zip(tolerances).map(|(x, tolerance)| Number(tidy(*x, tolerance).0)).collect())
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
    }
    endings
}

/// Instants at which `visit` meets `unsafe_set`: a round time soon after it enters, the deepest, and the first.
fn ends(visit: &Visit, unsafe_set: &[Condition]) -> Vec<Node> {
    let (compiled, arc) = (&visit.compiled, &visit.arc);
    let scan = Scan::new(compiled, arc, unsafe_set);
    let Some(Window { first, last }) = scan.windows().into_iter().next() else {
        return Vec::new();
    };
    let soon = arc.nodes.get(arc.index_at(first.time) + 2).map_or(last.time, |next| next.time.min(last.time));
    let (depth, deepest) = scan.nearest(f64::INFINITY);
    let mut ends = Vec::new();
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
        retreat: f64,
        finish: impl Fn(Self) -> Option<Self>,
    ) -> Option<Self> {
        let compiled = &visit.compiled;
        let pins = |(time, values): &(f64, Vec<f64>)| {
            let values = exact_values(
                &compiled.choice,
                &visit.arc.nodes[visit.arc.index_at(*time)].state,
                values,
                retreat,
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
    /// The first state of `plan`, exactly.
    fn exact_start(&self, plan: &Plan, retreat: f64) -> Option<Vec<Number>> {
        let (model, reset) = (self.context.model, &self.origins[plan.origin].reset);
        let picks = exact_values(&reset.choice, &reset.pair(&[], &[]), &plan.start, retreat)?;
        let value = |symbol| {
            let pick = reset.chosen.iter().position(|variable| symbol == Symbol::Primed(*variable));
            pick.map_or(Expr::from(symbol), |pick| picks[pick].0.clone().into())
        };
        let variables = &reset.exact[..model.clock().unwrap_or(model.dimension())];
        variables.iter().map(|image| Some(Number(image.substitute(&value)?.as_constant()?.clone()))).collect()
    }

    /// A run that the checker accepts, near `trajectory`, whose last visit meets its location's `unsafe_set`.
    pub fn confirm(&self, plan: &Plan, trajectory: &[Visit], unsafe_set: usize) -> Option<Counterexample> {
        let (model, (last, earlier)) = (self.context.model, trajectory.split_last()?);
        let unsafe_set = &last.compiled.unsafe_sets[unsafe_set];
        let ends = ends(last, unsafe_set);
        let location = LocationName::of(model, &trajectory[0].compiled.location);
        let (start, replay) = tuning::RETREATS.into_iter().find_map(|retreat| {
            let start = self.exact_start(plan, retreat)?;
            Replay::new(model, &location, &start, self.context.budget).ok().map(|replay| (start, replay))
        })?;
        let mut draft = Draft { rows: vec![Rc::new(replay.clone().row())], replay, steps: Vec::new() };
        let retreats = |choices: usize| {
            tuning::RETREATS.into_iter().take(if choices == 0 { 1 } else { tuning::RETREATS.len() })
        };
        for (visit, arc_plan) in earlier.iter().zip(&plan.arcs) {
            let (transition, node) = visit
                .jump
                .as_ref()
                .map(|(transition, node)| (&visit.compiled.transitions[*transition], node))?;
            draft = retreats(visit.compiled.controls.len() + arc_plan.picks.len()).find_map(|retreat| {
                let picks = exact_values(
                    &transition.reset.choice,
                    &transition.reset.pair(&node.state, &[]),
                    &arc_plan.picks,
                    retreat,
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
                    .arc(visit, node, &transition.conditions, retreat, |draft| draft.take(jump.clone()))
            })?;
        }
        let mut attempts = retreats(last.compiled.controls.len())
            .flat_map(|retreat| ends.iter().map(move |end| (retreat, end)));
        let done = attempts.find_map(|(retreat, end)| {
            draft
                .clone()
                .arc(last, end, unsafe_set, retreat, |mut draft| draft.replay.is_unsafe().then_some(draft))
        })?;
        let rows = done.rows.into_iter().map(Rc::unwrap_or_clone).collect();
        Some(Counterexample { run: Run { location, start, steps: done.steps }, rows })
    }
}
