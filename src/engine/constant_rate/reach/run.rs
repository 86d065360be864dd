//! From exact states to the run that a certificate holds.

use crate::trusted::check::LocationName;
use crate::trusted::check::run::proof::{Edge, Pin, Run, Step};
use crate::trusted::model::{Model, Move};
use crate::trusted::number::{Number, Rational, RationalExt};

pub(super) type State = Vec<Rational>;

/// How a run gets from one state to the next.
pub(crate) enum Via {
    /// A straight line of this duration. If it is zero, only free variables may change.
    Time(Rational),
    Jump(Vec<Move>),
}

/// A piece of a run: its first state, and each step with the state after it.
pub(super) type PartialRun = (State, Vec<(Via, State)>);

/// The run through these states, each with a value for every variable of `model`.
pub(crate) fn run_through(model: &Model, location: &[usize], (start, path): &PartialRun) -> Run {
    let count = model.clock().unwrap_or(model.dimension());
    let (mut steps, mut here) = (Vec::new(), start);
    for (via, next) in path {
        let changed = (0..count).filter(|&i| here[i] != next[i]).map(|i| (i, Number(next[i].clone())));
        match via {
            Via::Time(time) if time.is_zero() => {
                let values: Vec<_> = changed.collect();
                steps.extend((!values.is_empty()).then_some(Step::Choose(values)));
            }
            Via::Time(time) => {
                let rates = (0..count).map(|i| Number((&next[i] - &here[i]) / time)).collect();
                steps.push(Step::Dwell { time: Number(time.clone()), rates });
            }
            Via::Jump(moves) => steps.push(Step::Jump {
                edges: moves.iter().map(Edge::from).collect(),
                pins: changed.map(|(i, value)| Pin::Primed(i, value)).collect(),
            }),
        }
        here = next;
    }
    let start = start[..count].iter().cloned().map(Number).collect();
    Run { location: LocationName::of(model, location), start, roots: Vec::new(), steps, integration: None }
}
