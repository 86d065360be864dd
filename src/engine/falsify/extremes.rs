//! How far runs get in each variable. It is the search for a run, aimed past every side of a box.

use crate::simulate::trajectory::Visit;
use crate::simulate::{Sampling, simulate};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Model, StateSet, Symbol};
use crate::trusted::number::{Rational, Relation};

/// The furthest value that simulated runs reach on one side of a variable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extreme {
    pub value: f64,
    /// How much of that was gained in the second half of a run that could have gone on.
    pub late_gain: f64,
}

/// For each variable, its lowest and its highest value, up to rounding.
#[derive(Clone, Debug)]
pub(crate) struct Extremes(pub Vec<[Extreme; 2]>);

/// The sign that turns "further" on each side into "greater".
pub(crate) const SIGNS: [f64; 2] = [-1.0, 1.0];

impl Extremes {
    /// Those of a few random runs. `None` if no initial state is found.
    pub(super) fn sampled(model: &Model, budget: &Budget) -> Option<Self> {
        let traces = simulate(model, &Sampling { points: 600, ..Sampling::default() }, budget);
        let mut own = Self(vec![
            SIGNS.map(|sign| Extreme { value: -sign * f64::INFINITY, late_gain: 0.0 });
            model.dimension()
        ]);
        traces
            .iter()
            .flat_map(|trace| trace.points())
            .for_each(|(.., state)| own.add(state.iter().copied(), |_, _| 0.0));
        (!traces.is_empty()).then_some(own)
    }

    /// Takes in a state. `late_gain` is asked for each variable and sign in which it goes furthest.
    pub fn add(&mut self, state: impl Iterator<Item = f64>, late_gain: impl Fn(usize, f64) -> f64) {
        for (variable, (sides, value)) in self.0.iter_mut().zip(state).enumerate() {
            for (side, sign) in
                sides.iter_mut().zip(SIGNS).filter(|(side, sign)| sign * value > sign * side.value)
            {
                *side = Extreme { value, late_gain: late_gain(variable, sign) };
            }
        }
    }

    /// Takes in the state at `time` within the visit `index` of a trajectory.
    pub(super) fn visit(&mut self, trajectory: &[Visit], index: usize, time: f64, is_cut: bool) {
        let (Visit { compiled, arc, time: entered, .. }, last) =
            (&trajectory[index], &trajectory[trajectory.len() - 1]);
        let (state, now) = (compiled.values(&arc.at(compiled, time).state), entered + time);
        // Where no time passes, jumps measure how late it is.
        let is_late =
            is_cut && (2.0 * now > last.time + last.end().time || now == 0.0 && 2 * index > trajectory.len());
        let late_gain = |variable: usize, sign: f64| {
            let visits = trajectory[..if now == 0.0 { index / 2 } else { index } + 1].iter();
            let early = visits.flat_map(|visit| {
                let nodes = visit.arc.nodes.iter().take_while(|node| {
                    node.time <= visit.end().time && 2.0 * (visit.time + node.time) <= now
                });
                nodes.map(|node| sign * visit.compiled.variables[variable].value(&node.state))
            });
            sign * state[variable] - early.fold(f64::NEG_INFINITY, f64::max)
        };
        self.add(
            state.iter().copied(),
            |variable, sign| if is_late { late_gain(variable, sign) } else { 0.0 },
        );
    }

    pub fn width(&self, variable: usize) -> f64 {
        self.0[variable][1].value - self.0[variable][0].value
    }

    /// `model`, with an unsafe set a width beyond each side of each of `variables`.
    pub(super) fn targets(&self, model: &Model, variables: &[usize]) -> Model {
        let beyond = |(variable, side): (usize, usize)| {
            let (sign, width) = (SIGNS[side], self.width(variable).max(1e-9));
            let limit = Rational::try_from(self.0[variable][side].value + sign * width).ok()?;
            let mut constraint = Constraint::new(Symbol::Value(variable), Relation::Ge, limit);
            constraint.expr = constraint.expr.scaled(&Rational::try_from(sign).ok()?);
            Some(StateSet { locations: Vec::new(), constraints: vec![constraint] })
        };
        let sides = variables.iter().flat_map(|variable| [(*variable, 0), (*variable, 1)]);
        Model { unsafe_states: Some(sides.filter_map(beyond).collect()), ..model.clone() }
    }
}
