//! Following a run of one large linear system, in floats and with one bound on the error.
//!
//! The error `e` of the states obeys `e' = A e + r`, where `r` is the residual. So in the norm of an
//! energy it grows at half of that energy's rate, and by the norm of `r`.

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::proof::Integration;
use super::state::State;
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::{Rejection, require};
use crate::trusted::check::sparse::energy::Envelope;
use crate::trusted::check::sparse::series::Series;
use crate::trusted::check::sparse::system::System;
use crate::trusted::enclosure::{Interval, exactly};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Model, Symbol};

/// The most steps in one flow.
const MAX_STEPS: f64 = 2e6;

pub(super) struct Sparse {
    system: System,
    envelope: Envelope,
    series: Series,
    longest: f64,
    /// Near the state, and followed by the constant 1.
    centre: Vec<f64>,
    error: Interval,
}

fn enclosure(state: &State) -> Vec<Interval> {
    state.values.iter().map(|value| state.reals.enclose(value)).chain([Interval::ONE]).collect()
}

impl Sparse {
    pub fn new(
        model: &Model,
        start: &State,
        Integration { energy, longest }: &Integration,
        budget: &Budget,
    ) -> Result<Self, Rejection> {
        let (system, state) = (System::new(model, budget)?, enclosure(start));
        // Such constraints hold all along a flow if they hold at both of its ends.
        let is_unsteady = |symbol: Symbol| system.steady[symbol.column(0)].is_none();
        let is_plain =
            system.outputs.rest.iter().all(|c| c.expr.as_linear().is_some() && !c.expr.mentions(is_unsteady));
        require(is_plain, "the invariant has to be affine in variables with constant rates")?;
        let envelope = energy.check(&system, budget)?;
        let series = Series::new(system.rates.rows(), envelope.norms.clone());
        let error =
            state.iter().zip(&envelope.norms).map(|(x, norm)| Interval::ball(x.radius()) * *norm).sum();
        let centre = state.iter().map(|x| x.middle()).collect();
        Ok(Self { system, envelope, series, longest: *longest, centre, error })
    }

    pub fn follow(&mut self, state: &mut State, time: BigRational, budget: &Budget) -> Result<(), Rejection> {
        budget.spend(3000 * self.centre.len() as u64)?;
        require(time.is_positive(), "its time is not positive")?;
        require(state.meets(&self.system.outputs.rest, &[]), "the invariant may fail before it")?;
        self.advance(&time, state, budget)?;
        for (i, rate) in self.system.steady.iter().enumerate() {
            state.values[i] = match rate {
                Some(rate) => std::mem::take(&mut state.values[i]).plus(&time, &rational(rate).into()),
                None => {
                    state.reals.atom(Interval::point(self.centre[i]) + self.error * self.envelope.sizes[i])
                }
            };
        }
        for (symbol, value) in &self.system.outputs.values {
            let value = state.reals.evaluate(value, &state.values, &[]);
            state.values[symbol.column(0)] = value.ok_or_else(|| Rejection::new("an output is undefined"))?;
        }
        state.time = std::mem::take(&mut state.time).plus(&One::one(), &time.into());
        require(state.meets(&self.system.outputs.rest, &[]), "the invariant may fail after it")
    }

    fn advance(&mut self, time: &BigRational, state: &State, budget: &Budget) -> Result<(), Rejection> {
        // What the floats leave out of the inputs and constants is one more residual.
        let (span, mut rest) = (Interval::of(time), enclosure(state));
        for (i, value) in rest.iter_mut().enumerate() {
            if self.system.is_state(i) {
                *value = Interval::ZERO;
            } else {
                (self.centre[i], *value) = (value.middle(), Interval::ball(value.radius()));
            }
        }
        let drift = self.system.rates.apply(&rest).into_iter().zip(&self.envelope.norms);
        self.error = self.error + drift.map(|(rate, norm)| rate * *norm).sum::<Interval>() * span;
        let count = (span.hi / self.longest).ceil();
        let length = exactly(count)
            .filter(|_| (1.0..=MAX_STEPS).contains(&count))
            .map(|count| Interval::of(&(time / count)));
        let length = length.ok_or_else(|| Rejection::new("its time does not fit the length of a step"))?;
        for _ in 0..count as u64 {
            let step = self.series.step(&self.centre, length.lo, budget)?;
            (self.centre, self.error) = (step.end, self.error + step.error);
        }
        self.error = self.error * (span * self.envelope.growth.max(0.0) * 0.5).exp();
        Ok(())
    }
}
