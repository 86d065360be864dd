//! The least bounds above given ones that the flow keeps.

use std::rc::Rc;

use super::directions::Template;
use super::dynamics::Dynamics;
use super::form::{Cut, Form, Offset};
use super::program::{Program, Solver, noise};
use crate::engine::template::tuning::{LAMBDA_OVER_RATE, MUCH_WIDENED, Widening};
use crate::trusted::limits::Stop;
use crate::trusted::number::{Rational, RationalExt, one};
use crate::trusted::work::nested;

/// The closure test of each direction of a template, for one scale factor.
pub(crate) struct Tests {
    /// For λ > 0 the Euler step `d · x + L(d · x) / λ`, whose bound is the direction's own.
    /// Otherwise `L(d · x) + λ d · x`, whose bound is λ times that. `None` if `L(d · x)` is 0.
    steps: Vec<Option<Form>>,
    /// `-L(d · x)`.
    negated_rates: Vec<Rc<Form>>,
    /// λ, if it is not positive.
    pub(super) nonpositive: Option<Rational>,
}

impl Tests {
    /// Without a `lambda`, each direction gets one far above its own rate. Unlike in the exact
    /// iteration, a large one costs nothing here.
    pub fn new(dynamics: &Dynamics, template: &Template, lambda: Option<&Rational>) -> Self {
        let nonpositive = lambda.filter(|lambda| lambda.signum().is_le()).cloned();
        let scales = &dynamics.rates.scales;
        let (mut steps, mut negated_rates) = (Vec::new(), Vec::new());
        for form in &template.forms {
            let involves_free =
                form.normal.iter().zip(&dynamics.free).any(|(weight, free)| *free && !weight.is_zero());
            assert!(!involves_free, "a direction involves a free variable, whose derivative is unknown");
            let derivative = dynamics.rates.derive(form);
            let rate = form.rate(&derivative);
            let own = || {
                Rational::try_from((LAMBDA_OVER_RATE * rate).clamp(1e-200, 1e200).log2().ceil().exp2())
                    .unwrap_or_else(|_| one())
            };
            steps.push((!derivative.is_constant() || !derivative.constant.is_zero()).then(|| {
                match &nonpositive {
                    Some(lambda) => derivative.plus(lambda, form, scales),
                    None => form.plus(&(one() / lambda.cloned().unwrap_or_else(own)), &derivative, scales),
                }
            }));
            negated_rates.push(Rc::new(derivative.negated()));
        }
        Self { steps, negated_rates, nonpositive }
    }
}

/// An upper bound on a linear program's value, as a function of the template's bounds: a dual
/// solution, which stays feasible whatever those bounds become.
pub(super) struct Policy {
    pub weights: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Policy {
    pub fn value(&self, bound: impl Fn(usize) -> f64) -> f64 {
        self.weights.iter().fold(self.constant, |sum, (row, weight)| sum + weight * bound(*row))
    }
}

/// The time elapse in one cell of one location.
pub(crate) struct Elapse<'a> {
    dynamics: &'a Dynamics,
    pub(super) template: &'a Template,
    pub(super) widening: Widening,
    /// The invariant, the cell and the conditions of the flow.
    domain: Vec<Cut>,
    /// The template's cuts with the current bounds, then the domain.
    pub(super) program: Program,
    /// The search ends early, with bounds that are not closed, if it meets one of these sets.
    /// Bounds only rise,
    /// so until much has been widened no closed ones would avoid such a set.
    pub stop_at: &'a [Vec<Cut>],
    /// The sweeps over all directions so far.
    pub sweeps: u64,
    /// The bounds raised since a simulated run last raised one besides its own.
    followed: u32,
}

impl<'a> Elapse<'a> {
    pub fn new(
        dynamics: &'a Dynamics,
        template: &'a Template,
        cell: &[Cut],
        widening: Widening,
        solver: &Solver,
    ) -> Self {
        let domain: Vec<_> =
            dynamics.invariant.iter().chain(cell).chain(&dynamics.rates.conditions).cloned().collect();
        let unbounded = template.forms.iter().map(|form| Cut::new(form, Offset::INFINITE));
        let program = Program::new(dynamics.rates.width(), unbounded.chain(domain.iter().cloned()), solver);
        Self { dynamics, template, widening, domain, program, stop_at: &[], sweeps: 0, followed: 0 }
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
        self.hold(entry);
        let mut reasons: Vec<Option<Policy>> = (0..count).map(|_| None).collect();
        for sweep in 0.. {
            self.sweeps += 1;
            let mut closed = true;
            // The flow carries a raised bound to neighbouring directions, so the sweeps alternate in order.
            for index in (0..count).map(|turn| if sweep % 2 == 0 { turn } else { count - 1 - turn }) {
                if ceiling(index).at_most(self.offset(index)) {
                    continue;
                }
                for (other, need) in self.needs(tests, index, &mut reasons[index])? {
                    let (form, grid) = (&self.template.forms[other], &self.template.grids[other]);
                    let (current, most) = (self.offset(other), ceiling(other));
                    if !most.at_most(current) {
                        let raised =
                            grid.above(form, need, self.widening.margin(sweep) * grid.unit, Some(current));
                        self.program.set_offset(other, raised.min(most));
                    }
                    closed = false;
                }
            }
            if closed || (self.widening.margin(sweep) <= MUCH_WIDENED && self.should_stop()?) {
                break;
            }
        }
        Ok((0..count).map(|index| self.offset(index).clone()).collect())
    }

    fn should_stop(&mut self) -> Result<bool, Stop> {
        for piece in self.stop_at {
            if self.program.meets(piece)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the program the set with these bounds.
    pub(super) fn hold(&mut self, bounds: &[Offset]) {
        bounds.iter().enumerate().for_each(|(index, offset)| self.program.set_offset(index, offset.clone()));
    }

    pub(super) fn scales(&self) -> &[f64] {
        self.dynamics.scales()
    }

    pub(super) fn offset(&self, index: usize) -> &Offset {
        &self.program.cuts()[index].offset
    }

    /// The policy of a program that has `value` and `duals` at the present bounds.
    pub(super) fn policy(&self, value: f64, mut duals: Vec<(usize, f64)>) -> Policy {
        duals.retain(|(row, _)| *row < self.template.forms.len() && value.is_finite());
        let mut policy = Policy { weights: duals, constant: 0.0 };
        policy.constant = value - policy.value(|row| self.offset(row).float);
        policy
    }

    /// Directions with the values that their bounds must reach: none if this one passes its test.
    /// `reason` remembers why it last passed, which spares the floating-point pass most repeated tests.
    fn needs(
        &mut self,
        tests: &Tests,
        index: usize,
        reason: &mut Option<Policy>,
    ) -> Result<Vec<(usize, f64)>, Stop> {
        let Some(step) = &tests.steps[index] else {
            return Ok(Vec::new());
        };
        let bound = match (&tests.nonpositive, self.offset(index)) {
            (Some(lambda), offset) => {
                offset.exact().map_or(Offset::INFINITE, |value| (value * lambda).into())
            }
            (None, offset) => offset.clone(),
        };
        let enough = bound.float + noise(step, bound.float);
        if reason.as_ref().is_some_and(|reason| reason.value(|row| self.offset(row).float) <= enough) {
            return Ok(Vec::new());
        }
        let mut estimate = self.program.estimate(step)?;
        if self.program.within(step, &mut estimate, &bound)? {
            let guessed = estimate.guess.is_finite() && !self.program.is_rigorous();
            *reason = guessed.then(|| self.policy(estimate.guess, self.program.duals()));
            return Ok(Vec::new());
        }
        // With λ <= 0 a higher bound makes the test no easier.
        if tests.nonpositive.is_some() || estimate.guess == f64::INFINITY {
            return Ok(vec![(index, f64::INFINITY)]);
        }
        let (furthest, start) = self.furthest_outflow(tests, index, Program::point)?;
        let own = (index, furthest.max(estimate.guess));
        if !furthest.is_finite() || self.skips_run() {
            return Ok(vec![own]);
        }
        let reached = self.follow(&start)?.into_iter().enumerate().filter(|(other, value)| {
            let current = self.offset(*other).float;
            *other != index
                && *value > current
                && *value > current + noise(&self.template.forms[*other], *value)
        });
        let needs: Vec<_> = reached.chain([own]).collect();
        self.followed = if needs.len() > 1 { 0 } else { self.followed + 1 };
        Ok(needs)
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
        let answer = self.program.with([Cut::new(&tests.negated_rates[index], Offset::ZERO)], |program| {
            let step = tests.steps[index].as_ref();
            Ok((step.map_or(Ok(f64::NEG_INFINITY), |step| program.guess(step))?, read(program)))
        });
        self.program.set_offset(index, own);
        answer
    }

    /// Simulation backs off exponentially while it raises no other bound.
    fn skips_run(&mut self) -> bool {
        let skips =
            self.followed > 2 && !self.followed.is_power_of_two() && !self.followed.is_multiple_of(32);
        self.followed += u32::from(skips);
        skips
    }

    /// A closed set holds the whole run from each of its states. Raising all bounds to take in one
    /// run at once spares the many sweeps in which neighbouring bounds would push each other up.
    fn follow(&self, start: &[f64]) -> Result<Vec<f64>, Stop> {
        let mut reached = vec![f64::NEG_INFINITY; self.template.forms.len()];
        let (mut values, mut points) = (reached.clone(), 0);
        self.dynamics.stepper().follow(start, &self.domain, |point| {
            points += 1;
            self.template.evaluate(point, &mut values);
            for (most, value) in reached.iter_mut().zip(&values) {
                *most = if *value > *most { *value } else { *most };
            }
            true
        });
        self.program.budget().spend(nested([points, values.len(), start.len() + 1]) / 2)?;
        Ok(reached)
    }
}
