//! Following a flow: the state is enclosed step by step, and the invariant is watched all the way.

use std::rc::Rc;

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::dynamics::{Dynamics, Observable};
use super::polynomial::{Solutions, value_at};
use super::reals::{Form, all_meet};
use super::state::State;
use super::tracker::Map;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::{Interval, Matrix, exactly, power_of_two_above};
use crate::trusted::limits::Budget;
use crate::trusted::model::Expr;
use crate::trusted::number::Relation;

/// How many derivatives of a condition are consulted to decide its sign.
const DEPTH: usize = 4;
/// The most steps that one flow may try.
const MAX_STEPS: usize = 100_000;
/// A step is given up after this many halvings in a row.
const MAX_HALVINGS: usize = 80;

/// A state at one end of a step.
#[derive(Clone, Copy)]
enum End<'a> {
    /// The first or last of the flow, where exact relations are known.
    Related(&'a [Form]),
    Boxed(&'a [Interval]),
}

/// The solution over one step.
struct Piece<'a> {
    /// From zero to no less than its duration.
    span: Interval,
    tube: &'a [Interval],
    ends: [End<'a>; 2],
}

pub(super) struct Flow<'a> {
    state: &'a mut State,
    dynamics: &'a Dynamics,
    solutions: Solutions,
    /// The conditions whose value changes along the flow.
    watched: Vec<&'a (Observable, Option<Relation>)>,
    /// The others, with their value.
    conserved: Vec<(&'a Expr, Form)>,
    /// Whether the tracker is still at the first state.
    is_fresh: bool,
    budget: &'a Budget,
}

impl<'a> Flow<'a> {
    pub fn new(state: &'a mut State, dynamics: &'a Dynamics, budget: &'a Budget) -> Result<Self, Rejection> {
        let solutions = Solutions::new(&dynamics.field, &state.values);
        let (mut watched, mut conserved) = (Vec::new(), Vec::new());
        for condition @ (function, relation) in &dynamics.conditions {
            budget.check()?;
            let value = state.reals.evaluate(&function.expr, &state.values, &[]);
            let value =
                value.filter(|value| relation.is_none_or(|relation| state.reals.meets(value, relation)));
            let value = value.ok_or_else(|| {
                Rejection::new("the invariant or a bound of the flow may fail at the start")
            })?;
            let slope = solutions.of(&function.derivative(dynamics).expr);
            if function.expr.is_polynomial() && slope.is_some_and(|slope| slope.is_empty()) {
                conserved.push((&function.expr, value));
            } else {
                watched.push(condition);
            }
        }
        Ok(Self { state, dynamics, solutions, watched, conserved, is_fresh: true, budget })
    }

    /// Lets `time` pass, and then the instant that it takes `border` to become zero.
    pub fn follow(mut self, mut time: BigRational, mut border: Option<Expr>) -> Result<(), Rejection> {
        // A clock reaches its border at a rational time.
        if let Some([start, rate]) = border.as_ref().and_then(|border| self.solutions.of(border)).as_deref()
            && -start / rate >= time
        {
            (time, border) = (-start / rate, None);
        }
        if time.is_zero() && border.is_none() {
            return Ok(());
        }
        self.state.track(self.budget)?;
        let last = self.advance(&time, border.is_none())?;
        let (elapsed, values) = match (last, border) {
            (Some(values), _) => (time.into(), values),
            (None, border) => {
                let crossing = border.and_then(|border| self.cross(&Observable::new(border), time));
                let (map, elapsed, values) = crossing.ok_or_else(|| {
                    Rejection::new("the run is not shown to cross the border at once, inside the invariant")
                })?;
                self.state.tracker.apply(map, self.budget)?;
                (elapsed, values)
            }
        };
        self.state.values = values;
        self.state.time = std::mem::take(&mut self.state.time).plus(&One::one(), &elapsed);
        Ok(())
    }

    /// Moves the tracker on by `time`. If the flow ends there, gives the last state.
    fn advance(&mut self, time: &BigRational, ends_there: bool) -> Result<Option<Vec<Form>>, Rejection> {
        let first = self.state.values.clone();
        let (mut left, mut length, mut halvings) =
            (time.clone(), power_of_two_above(Interval::of(time).hi), 0);
        for _ in 0..MAX_STEPS {
            self.budget.spend(20_000)?;
            let here = self.state.tracker.enclosure();
            if left.is_zero() {
                return Ok(None);
            } else if halvings > MAX_HALVINGS || !here.iter().all(|x| x.is_finite()) {
                break;
            }
            let taken = exactly(length).filter(|length| *length < left).unwrap_or_else(|| left.clone());
            let duration = Interval::of(&taken);
            if let Some(step) = self.dynamics.stepper.step(&self.state.tracker, duration, self.budget)? {
                let next = self.state.tracker.preview(&step.map);
                if self.is_outside(&next) {
                    return Err(Rejection::new("the solution leaves the invariant or a bound of the flow"));
                }
                let last = (ends_there && taken == left).then(|| self.arrive(&next, &time.clone().into()));
                let from = if self.is_fresh { End::Related(&first) } else { End::Boxed(&here) };
                let to = last.as_deref().map_or(End::Boxed(&next), End::Related);
                if self.keeps_conditions(&Piece {
                    span: duration.hull(Interval::ZERO),
                    tube: &step.tube,
                    ends: [from, to],
                }) {
                    self.state.tracker.apply(step.map, self.budget)?;
                    self.is_fresh = false;
                    if last.is_some() {
                        return Ok(last);
                    }
                    left -= taken;
                    (length, halvings) = (if halvings == 0 { length * 2.0 } else { length }, 0);
                    continue;
                }
            }
            (length, halvings) = (length.min(power_of_two_above(duration.hi)) / 2.0, halvings + 1);
        }
        let reached = Interval::of(&(time - left)).middle();
        Err(Rejection::new(format!(
            "the solution cannot be enclosed inside the invariant for more than {reached} time units"
        )))
    }

    /// The step from the tracker's state, which the flow reached at `time`, onto `border`.
    ///
    /// On a short tube the border's function `g` has a derivative `g'` of one sign. So it reaches
    /// zero after `d = -g / g'`, if that lies within the tube's time. The state has then moved by
    /// `d` times its mean derivative. Writing `g` by its gradient keeps the error of `d` tied to
    /// that of the state, which makes most of it cancel.
    fn cross(&mut self, border: &Observable, time: BigRational) -> Option<(Map, Form, Vec<Form>)> {
        let (first, here) = (self.state.values.clone(), self.state.tracker.enclosure());
        let (gap, speed) = (-border.on(&here)?, border.derivative(self.dynamics));
        let window = power_of_two_above(1.5 * gap.over(speed.on(&here)?)?.magnitude());
        let tube =
            self.dynamics.stepper.step(&self.state.tracker, Interval::point(window), self.budget).ok()??.tube;
        let speed = border.on(&tube).and(speed.on(&tube))?;
        let delay = gap.over(speed).filter(|delay| 0.0 <= delay.lo && delay.hi <= window)?;

        let gradient = border
            .expr
            .gradient()
            .into_iter()
            .map(|(by, slope)| Some((by.column(0), Observable::new(slope).on(&here)?)));
        let gradient = gradient.collect::<Option<Vec<_>>>()?;
        let shifts: Vec<_> =
            self.dynamics.stepper.rates(&tube)?.into_iter().map(|rate| -rate / speed).collect();
        let rows =
            shifts.iter().map(|shift| gradient.iter().map(|&(j, slope)| (j, *shift * slope)).collect());
        let slope = Rc::new(Matrix::new(here.len(), rows.collect()).plus_identity());
        let central = border.on(&self.state.tracker.centre)?;
        let image =
            self.state.tracker.centre.iter().zip(&shifts).map(|(x, shift)| *x + *shift * central).collect();
        let map = Map { image, slope };

        let elapsed = Form::from(time).plus(&One::one(), &self.state.reals.atom(delay));
        let values = self.arrive(&self.state.tracker.preview(&map), &elapsed);
        let zero = self.state.reals.evaluate(&border.expr, &values, &[])?;
        self.state.reals.equate(zero, &Form::default());
        let values = self.state.simplified(values);
        let from = if self.is_fresh { End::Related(&first) } else { End::Boxed(&here) };
        let piece =
            Piece { span: Interval::new(0.0, window), tube: &tube, ends: [from, End::Related(&values)] };
        self.keeps_conditions(&piece).then_some((map, elapsed, values))
    }

    /// Names the state in `enclosure`, reached after `elapsed`, and records what is exact about it.
    fn arrive(&mut self, enclosure: &[Interval], elapsed: &Form) -> Vec<Form> {
        let State { reals, values: first, tracked, .. } = &mut *self.state;
        *tracked = Some(reals.count());
        let values: Vec<_> = enclosure[..first.len()].iter().map(|x| reals.atom(*x)).collect();
        for (i, value) in values.iter().enumerate() {
            let known = match (
                &self.solutions.0[i],
                elapsed.exact(),
                self.solutions.of(&self.dynamics.field[i]).as_deref(),
            ) {
                (Some(solution), Some(time), _) => value_at(solution, time).into(),
                (_, _, Some([])) => first[i].clone(),
                (_, _, Some([rate])) => first[i].clone().plus(rate, elapsed),
                _ => continue,
            };
            reals.equate(value.clone(), &known);
        }
        for (function, before) in &self.conserved {
            if let Some(after) = reals.evaluate(function, &values, &[]) {
                reals.equate(after, before);
            }
        }
        self.state.simplified(values)
    }

    /// Whether a condition fails on all of `state`, which saves trying shorter steps.
    fn is_outside(&self, state: &[Interval]) -> bool {
        let fails = |function: &Observable| function.on(state).is_some_and(|value| value.hi < 0.0);
        self.watched.iter().any(|(function, relation)| relation.is_some() && fails(function))
    }

    fn keeps_conditions(&mut self, piece: &Piece) -> bool {
        (0..self.watched.len()).all(|i| match self.watched[i] {
            (function, Some(relation)) => {
                self.range(function, piece, DEPTH).is_some_and(|range| all_meet(range, *relation))
            }
            (function, None) => function.on(piece.tube).is_some(),
        })
    }

    /// The values of `function` along `piece`, or `None` if it may be undefined there.
    ///
    /// A function whose derivative keeps one sign stays between its values at the ends. That shows
    /// a run to stay inside a border on which it starts or ends.
    fn range(&mut self, function: &Observable, piece: &Piece, depth: usize) -> Option<Interval> {
        let direct = function.on(piece.tube)?;
        if depth == 0 || direct.is_zero() || !direct.contains(0.0) {
            return Some(direct);
        }
        let Some(slope) = self.range(function.derivative(self.dynamics), piece, depth - 1) else {
            return Some(direct);
        };
        let mut at = |end| match end {
            End::Boxed(state) => function.on(state),
            End::Related(state) => {
                let value = self.state.reals.evaluate(&function.expr, state, &[])?;
                Some(self.state.reals.enclose(&value))
            }
        };
        let (first, last) = (at(piece.ends[0])?, at(piece.ends[1])?);
        let range = direct.refined(first + piece.span * slope).refined(last - piece.span * slope);
        Some(if slope.lo >= 0.0 || slope.hi <= 0.0 { range.refined(first.hull(last)) } else { range })
    }
}
