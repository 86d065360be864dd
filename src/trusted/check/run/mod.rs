//! Checks that a run is a run of the model, and that it ends in the unsafe set.
//!
//! Rational values stay exact, so a constant-rate run is checked without any rounding. Along
//! other flows the state is enclosed, and each test has to hold for the whole enclosure.

pub(crate) mod algebra;
mod dynamics;
mod flow;
mod polynomial;
pub(crate) mod proof;
mod reals;
mod roots;
mod sparse;
mod state;
mod stepper;
#[cfg(test)]
mod tests;
mod tracker;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::linear::rational;
use super::names::LocationName;
use super::rejection::{Rejection, require};
use crate::trusted::limits::Budget;
use crate::trusted::model::{ComposedLocation, Location, Model, Move, Solved, Symbol, primed};
use crate::trusted::number::Number;
use algebra::{after, held, pinned};
use dynamics::Dynamics;
use flow::Flow;
use proof::{Border, Edge, Pin, Root, Row, Run, Step};
use reals::Form;
use sparse::Sparse;
use state::State;

/// The most differential equations that are kept for reuse.
const MAX_DYNAMICS: usize = 64;

/// Why a run of the model's automaton may still not count.
pub(crate) const UNREAL: &str = "its piecewise terms take values that no solution need have";
pub(crate) const TOO_LONG: &str = "it passes the limit on jumps";

/// Accepts `run` only if it shows `model` to be unsafe, within its horizon and its jump limit.
pub(crate) fn check(model: &Model, run: &Run, budget: &Budget) -> Result<(), Rejection> {
    replay(model, run, budget, |_| {})
}

fn replay(
    model: &Model,
    run: &Run,
    budget: &Budget,
    mut visit: impl FnMut(&mut Replay),
) -> Result<(), Rejection> {
    let start = Replay::new(model, &run.location, &run.start, &run.roots, budget);
    let mut replay = start.map_err(|rejection| rejection.at("the run starts in an initial state"))?;
    visit(&mut replay);
    let mut sparse =
        run.integration.as_ref().map(|own| Sparse::new(model, &replay.state, own, budget)).transpose()?;
    for (number, step) in (1..).zip(&run.steps) {
        let taken = match &mut sparse {
            Some(sparse) => replay.take_sparse(step, sparse),
            None => replay.take(step),
        };
        taken.map_err(|rejection| {
            rejection.at(format_args!(
                "step {number} of the run is possible in {}",
                model.location_name(&replay.location)
            ))
        })?;
        visit(&mut replay);
    }
    require(replay.is_unsafe(), "its last state may be outside the unsafe set")
        .map_err(|rejection| rejection.at("the run ends in an unsafe state"))
}

impl Run {
    /// Checks the run, and gives its first state and the one after each step.
    pub fn rows(&self, model: &Model, budget: &Budget) -> Result<Vec<Row>, Rejection> {
        let mut rows = Vec::new();
        replay(model, self, budget, |replay| rows.push(replay.row()))?;
        Ok(rows)
    }
}

/// The numbers of a state or of its rates, with `clock` added if the model has a horizon.
fn with_clock(model: &Model, numbers: &[Number], clock: BigRational) -> Result<Vec<Form>, Rejection> {
    let all = numbers.iter().map(|number| rational(&number.0)).chain(model.clock().map(|_| clock));
    let all: Vec<_> = all.map(Form::from).collect();
    require(all.len() == model.dimension(), "it does not give one number for each variable")?;
    Ok(all)
}

type KnownDynamics = HashMap<(Location, Vec<Pin>), Rc<Dynamics>>;

/// A reachable state. It always meets the invariant. After a rejected step it is of no further use.
#[derive(Clone)]
pub(crate) struct Replay<'a> {
    model: &'a Model,
    budget: &'a Budget,
    location: Location,
    composed: Rc<ComposedLocation>,
    state: State,
    jumps: usize,
    /// The jump that the last step took.
    moves: Option<Vec<Move>>,
    /// The dynamics of the last flow, if the values of its outputs are still to be worked out.
    unsettled: Option<Rc<Dynamics>>,
    dynamics: Rc<RefCell<KnownDynamics>>,
}

impl<'a> Replay<'a> {
    pub fn new(
        model: &'a Model,
        location: &LocationName,
        start: &[Number],
        roots: &[Root],
        budget: &'a Budget,
    ) -> Result<Self, Rejection> {
        let location = location.resolve(model).map_err(Rejection::new)?;
        let (composed, mut state) =
            (Rc::new(model.compose(&location)), State::new(with_clock(model, start, Zero::zero())?));
        state.move_to_root(model, roots, budget)?;
        let is_initial =
            model.initial.iter().any(|set| set.applies_to(&location) && state.meets(&set.constraints, &[]));
        require(is_initial, "its first state is outside the initial set")?;
        require(state.meets(&composed.invariant, &[]), "its first state is outside the invariant")?;
        Ok(Self {
            model,
            budget,
            location,
            composed,
            state,
            jumps: 0,
            moves: None,
            unsettled: None,
            dynamics: Rc::default(),
        })
    }

    pub fn take(&mut self, step: &Step) -> Result<(), Rejection> {
        self.budget.spend(20_000)?;
        self.moves = None;
        require(!self.composed.urgent || matches!(step, Step::Jump { .. }), "the location is urgent")?;
        let is_instant = match step {
            Step::Flow { time, border, .. } => border.is_none() && time.0 == 0u8,
            Step::Dwell { .. } => false,
            Step::Choose(_) | Step::Jump { .. } => true,
        };
        let agree = is_instant || self.model.switches_agree(&self.location);
        require(agree, UNREAL)?;
        match step {
            Step::Flow { time, pins, border } => return self.flow(rational(&time.0), pins, *border),
            Step::Dwell { time, rates } => self.dwell(&rational(&time.0), rates)?,
            Step::Choose(values) => {
                self.settle()?;
                values.iter().try_for_each(|(variable, value)| self.choose(*variable, value))?;
            }
            Step::Jump { edges, pins } => self.jump(edges, pins)?,
        }
        require(self.state.meets(&self.composed.invariant, &[]), "the invariant may fail after it")
    }

    fn take_sparse(&mut self, step: &Step, sparse: &mut Sparse) -> Result<(), Rejection> {
        let Step::Flow { time, pins, border: None } = step else {
            return Err(Rejection::new("only flows can be followed with an energy"));
        };
        for pin in pins {
            let Pin::Input(variable, value) = pin else { return Err(Rejection::new("a pin is no input")) };
            self.choose(*variable, value)?;
        }
        sparse.follow(&mut self.state, rational(&time.0), self.budget)
    }

    pub fn is_unsafe(&mut self) -> bool {
        self.settle().is_ok() && self.model.unsafe_in(&self.location).any(|set| self.state.meets(set, &[]))
    }

    pub fn row(&mut self) -> Row {
        // A failure leaves the outputs unsettled, so the next step that needs them reports it.
        self.settle().ok();
        let state = self.state.values.iter().map(|value| self.state.reading(value)).collect();
        Row {
            time: self.state.reading(&self.state.time),
            location: self.location.clone(),
            state,
            moves: self.moves.clone(),
        }
    }

    fn settle(&mut self) -> Result<(), Rejection> {
        for (symbol, value) in self.unsettled.iter().flat_map(|dynamics| &dynamics.outputs.values) {
            let (Symbol::Value(output) | Symbol::Primed(output)) = *symbol;
            let value = self.state.reals.evaluate(value, &self.state.values, &[]);
            self.state.values[output] = value.ok_or_else(|| Rejection::new("an output may be undefined"))?;
        }
        self.unsettled = None;
        Ok(())
    }

    fn choose(&mut self, variable: usize, value: &Number) -> Result<(), Rejection> {
        require(self.composed.free.get(variable) == Some(&true), "it sets a variable that is not free")?;
        self.state.values[variable] = rational(&value.0).into();
        Ok(())
    }

    /// Affine constraints that hold at both ends of a straight line hold all along it.
    fn dwell(&mut self, time: &BigRational, rates: &[Number]) -> Result<(), Rejection> {
        self.settle()?;
        let rates = with_clock(self.model, rates, One::one())?;
        require(time.is_positive(), "its time is not positive")?;
        let is_affine =
            self.composed.invariant.iter().chain(&self.composed.flow).all(|c| c.expr.as_linear().is_some());
        require(is_affine, "a straight line needs an affine flow and invariant")?;
        require(self.state.meets(&self.composed.flow, &rates), "its rates do not meet the flow")?;
        for (value, rate) in self.state.values.iter_mut().zip(&rates) {
            *value = std::mem::take(value).plus(time, rate);
        }
        self.state.time.constant += time;
        require(self.state.meets(&self.composed.flow, &rates), "its rates do not meet the flow")
    }

    fn flow(&mut self, time: BigRational, pins: &[Pin], border: Option<Border>) -> Result<(), Rejection> {
        require(!time.is_negative(), "its time is negative")?;
        let mut others = Vec::new();
        for pin in pins {
            match pin {
                Pin::Input(variable, value) => self.choose(*variable, value)?,
                other => others.push(other.clone()),
            }
        }
        let dynamics = self.dynamics_with(others)?;
        let function = |border: Border| dynamics.outputs.substitute(&border.constraint(self.model)?.expr);
        let border = border
            .map(|border| function(border).ok_or_else(|| Rejection::new("the model has no such border")));
        Flow::new(&mut self.state, &dynamics, self.budget)?.follow(time, border.transpose()?)?;
        self.unsettled = Some(dynamics);
        Ok(())
    }

    fn dynamics_with(&self, pins: Vec<Pin>) -> Result<Rc<Dynamics>, Rejection> {
        let (mut known, key) = (self.dynamics.borrow_mut(), (self.location.clone(), pins));
        if let Some(dynamics) = known.get(&key) {
            return Ok(dynamics.clone());
        }
        if known.len() >= MAX_DYNAMICS {
            known.clear();
        }
        let dynamics = Rc::new(Dynamics::new(self.model, &self.composed, &key.1)?);
        known.insert(key, dynamics.clone());
        Ok(dynamics)
    }

    fn find_moves(&self, edges: &[Edge]) -> Result<Vec<Move>, Rejection> {
        for moves in self.model.moves(&self.location) {
            self.budget.check()?;
            if moves.iter().map(Edge::from).eq(edges.iter().copied()) {
                return Ok(moves);
            }
        }
        Err(Rejection::new("the model has no such jump"))
    }

    fn jump(&mut self, edges: &[Edge], pins: &[Pin]) -> Result<(), Rejection> {
        self.settle()?;
        let jump = self.model.jump(&self.location, self.find_moves(edges)?);
        self.jumps += usize::from(self.model.is_written(&jump.moves));
        require(self.model.jump_limit.is_none_or(|limit| self.jumps <= limit), TOO_LONG)?;
        require(!self.model.is_in_layer(&jump.target), UNREAL)?;
        require(self.state.meets(&jump.guard, &[]), "the guard may fail")?;
        let (target, held) = (self.model.compose(&jump.target), held(self.model, &jump));
        let reset = pinned(&jump.reset, pins, held.len())
            .ok_or_else(|| Rejection::new("a pin does not fit the reset"))?;

        // Solving only proposes the new state, which is then held against the reset itself.
        let mut propose = || {
            let wanted = [after(&reset, &held, false)?, after(&target.invariant, &held, true)?].concat();
            let (solved, old) = (Solved::new(&wanted, primed)?, &self.state.values);
            let value = |i: usize| match solved.values.get(&Symbol::Primed(i)) {
                Some(value) if !held[i] => self.state.reals.evaluate(value, old, old),
                _ => Some(old[i].clone()),
            };
            (0..held.len()).map(value).collect::<Option<Vec<_>>>()
        };
        let values = propose().ok_or_else(|| Rejection::new("the reset may be undefined"))?;
        require(self.state.meets(&reset, &values), "the new state may not meet the reset")?;
        self.state.values = self.state.simplified(values);
        (self.location, self.composed, self.moves) = (jump.target, Rc::new(target), Some(jump.moves));
        Ok(())
    }
}
