//! The least bounds above given ones that the flow keeps.

use std::rc::Rc;

use super::program::noise;
use super::{Cut, Dynamics, Form, Offset, Program, Solver, Template, Widening};
use crate::exact::{Rational, RationalExt, one};
use crate::limits::Stop;

/// The closure test of each direction of a template, for one scale factor.
pub(crate) struct Tests {
    /// For λ > 0 the Euler step `d · x + L(d · x) / λ`, whose bound is the direction's own.
    /// Otherwise `L(d · x) + λ d · x`, whose bound is λ times that. `None` if `L(d · x)` is 0.
    steps: Vec<Option<Form>>,
    /// `-L(d · x)`.
    falls: Vec<Rc<Form>>,
    /// λ, if it is not positive.
    rigid: Option<Rational>,
}

impl Tests {
    /// Without a `lambda`, each direction gets one far above its own rate. Unlike in the exact
    /// iteration, a large one costs nothing here.
    pub fn new(dynamics: &Dynamics, template: &Template, lambda: Option<&Rational>) -> Self {
        let rigid = lambda.filter(|lambda| lambda.signum().is_le()).cloned();
        let scales = &dynamics.rates.scales;
        let (mut steps, mut falls) = (Vec::new(), Vec::new());
        for form in &template.forms {
            let derivative = dynamics.rates.derive(form);
            let rate = (derivative.size() + derivative.float_constant.abs()) / form.size();
            let own = || {
                Rational::try_from((1024.0 * rate).clamp(1e-200, 1e200).log2().ceil().exp2())
                    .unwrap_or_else(|_| one())
            };
            steps.push((!derivative.is_constant() || !derivative.constant.is_zero()).then(|| match &rigid {
                Some(lambda) => derivative.plus(lambda, form, scales),
                None => form.plus(&(one() / lambda.cloned().unwrap_or_else(own)), &derivative, scales),
            }));
            falls.push(Rc::new(derivative.negated()));
        }
        Self { steps, falls, rigid }
    }
}

/// The time elapse in one cell of one location.
pub(crate) struct Elapse<'a> {
    dynamics: &'a Dynamics,
    pub(super) template: &'a Template,
    widening: Widening,
    /// The invariant, the cell and the conditions of the flow.
    walls: Vec<Cut>,
    /// The template's cuts with the current bounds, then the walls.
    pub(super) program: Program,
    /// The sweeps over all directions so far.
    pub sweeps: u64,
}

impl<'a> Elapse<'a> {
    pub fn new(
        dynamics: &'a Dynamics,
        template: &'a Template,
        cell: &[Cut],
        widening: Widening,
        solver: &Solver,
    ) -> Self {
        let walls: Vec<_> =
            dynamics.invariant.iter().chain(cell).chain(&dynamics.rates.conditions).cloned().collect();
        let unbounded = template.forms.iter().map(|form| Cut::new(form, Offset::INFINITE));
        let program = Program::new(dynamics.rates.width(), unbounded.chain(walls.iter().cloned()), solver);
        Self { dynamics, template, widening, walls, program, sweeps: 0 }
    }

    /// Closed bounds above `entry` and below the closed bounds `ceiling`, by the stages of a schedule.
    /// Each stage is the ceiling of the next, so none is worse than the one before.
    pub fn staged(
        &mut self,
        stages: &[Tests],
        entry: &[Offset],
        ceiling: Option<&[Offset]>,
    ) -> Result<Vec<Offset>, Stop> {
        let mut best = ceiling.map(<[Offset]>::to_vec);
        for tests in stages {
            let before = self.sweeps;
            let mut closed = self.close(tests, entry, best.as_deref())?;
            if tests.rigid.is_none() && self.widening.margin((self.sweeps - before) as u32) > 16.0 {
                closed = self.strengthen(tests, entry, closed)?;
            }
            best = Some(closed);
        }
        Ok(best.unwrap_or_default())
    }

    /// Raises `entry` until every direction passes its test in one whole sweep. A bound that has
    /// reached the closed bounds `ceiling` needs no test: its test passed there, on a larger set.
    pub fn close(
        &mut self,
        tests: &Tests,
        entry: &[Offset],
        ceiling: Option<&[Offset]>,
    ) -> Result<Vec<Offset>, Stop> {
        let count = entry.len();
        let ceiling = |index: usize| ceiling.map_or(Offset::INFINITE, |ceiling| ceiling[index].clone());
        entry.iter().enumerate().for_each(|(index, offset)| self.program.set_offset(index, offset.clone()));
        let (mut passed, mut turn) = (0, 0);
        while passed < count {
            let (index, sweep) = (turn % count, (turn / count) as u32);
            (passed, turn) = (passed + 1, turn + 1);
            if ceiling(index).at_most(self.offset(index)) {
                continue;
            }
            let Some(needs) = self.needs(tests, index)? else {
                continue;
            };
            passed = 0;
            let margin = self.widening.margin(sweep);
            for (other, need) in needs.into_iter().enumerate() {
                let (form, grid, current) =
                    (&self.template.forms[other], &self.template.grids[other], self.offset(other));
                if other == index || (need > current.float && need > current.float + noise(form, need)) {
                    let (raised, most) =
                        (grid.above(form, need, margin * grid.unit, Some(current)), ceiling(other));
                    if !most.at_most(current) {
                        self.program.set_offset(other, if raised.at_most(&most) { raised } else { most });
                    }
                }
            }
        }
        self.sweeps += turn.div_ceil(count.max(1)) as u64;
        Ok((0..count).map(|index| self.offset(index).clone()).collect())
    }

    fn offset(&self, index: usize) -> &Offset {
        &self.program.cuts()[index].offset
    }

    /// `None` if a direction passes its test. Otherwise values that the bounds must reach.
    fn needs(&mut self, tests: &Tests, index: usize) -> Result<Option<Vec<f64>>, Stop> {
        let Some(step) = &tests.steps[index] else {
            return Ok(None);
        };
        let bound = match (&tests.rigid, self.offset(index)) {
            (Some(lambda), offset) => {
                offset.exact().map_or(Offset::INFINITE, |value| (value * lambda).into())
            }
            (None, offset) => offset.clone(),
        };
        let mut estimate = self.program.estimate(step)?;
        if self.program.within(step, &mut estimate, &bound)? {
            return Ok(None);
        }
        let mut needs = vec![f64::NEG_INFINITY; tests.steps.len()];
        // With λ <= 0 a higher bound makes the test no easier.
        needs[index] = f64::INFINITY;
        if tests.rigid.is_none() && estimate.guess < f64::INFINITY {
            let (furthest, start) = self.furthest_outflow(tests, index, Program::point)?;
            needs[index] = furthest.max(estimate.guess);
            if furthest.is_finite() {
                self.follow(&start, &mut needs);
            }
        }
        Ok(Some(needs))
    }

    /// How far a direction's Euler step reaches from the states where the flow points outward, with
    /// its own bound lifted. The test fails for every bound from the present one up to that value.
    pub(super) fn furthest_outflow<T>(
        &mut self,
        tests: &Tests,
        index: usize,
        read: impl FnOnce(&Program) -> T,
    ) -> Result<(f64, T), Stop> {
        let own = self.offset(index).clone();
        self.program.set_offset(index, Offset::INFINITE);
        let answer = self.program.with([Cut::new(&tests.falls[index], Offset::ZERO)], |program| {
            let step = tests.steps[index].as_ref();
            Ok((step.map_or(Ok(f64::NEG_INFINITY), |step| program.guess(step))?, read(program)))
        });
        self.program.set_offset(index, own);
        answer
    }

    /// A closed set holds the whole run from each of its states. Raising all bounds to take in one
    /// run at once spares the many sweeps in which neighbouring bounds would push each other up.
    fn follow(&self, start: &[f64], needs: &mut [f64]) {
        self.dynamics.stepper().follow(start, &self.walls, |point| {
            for (need, value) in needs.iter_mut().zip(self.template.values(point)) {
                *need = if value > *need { value } else { *need };
            }
            true
        });
    }
}
