//! One validated step along a differential equation.

use std::rc::Rc;

use super::tracker::{Map, Tracker, add};
use crate::trusted::enclosure::{Exponentials, Interval, Matrix, power_of_two_above};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Expr, Symbol, integer};
use crate::trusted::tape::{Scalar, Tape};

/// The order of the Taylor polynomial of a nonlinear flow.
const ORDER: usize = 14;
/// The remainder that such a step may have, relative to the size of a variable.
const TOLERANCE: f64 = 1e-14;

/// What is known of the solutions from the tracker's box over one step.
pub(super) struct ValidatedStep {
    /// They exist, and stay in this box.
    pub tube: Vec<Interval>,
    /// Where they end.
    pub map: Map,
}

pub(super) enum Stepper {
    /// `x' = A x`, where the last variable is the constant 1.
    Affine(Exponentials),
    /// The equation alone, and with its variation `v' = Df(x) v` as further variables.
    Taylor { field: Tape, varied: Tape },
}

impl Stepper {
    /// The last variable of `field` stands for the constant 1.
    pub fn new(field: &[Expr]) -> Self {
        let size = field.len();
        let row = |rate: &Expr| {
            let (mut terms, constant) = Interval::row(rate.as_linear()?, 0);
            terms.push((size - 1, constant));
            Some(terms)
        };
        if let Some(rows) = field.iter().map(row).collect() {
            return Self::Affine(Exponentials::new(Matrix::new(size, rows)));
        }
        let varied = |symbol: Symbol| Some(Symbol::Value(size + symbol.column(0)).into());
        let variation =
            Vec::from_iter(field.iter().map(|rate| rate.derivative(&varied).unwrap_or(integer(0))));
        Self::Taylor { field: Tape::new(field, 0), varied: Tape::new(field.iter().chain(&variation), 0) }
    }

    /// The derivatives on a box.
    pub fn rates(&self, state: &[Interval]) -> Option<Vec<Interval>> {
        match self {
            Self::Affine(flow) => Some(flow.rates.apply(state)),
            Self::Taylor { field, .. } => field.enclose(state),
        }
    }

    /// A step of a positive length in `time`, or `None` if it is too long to validate.
    pub fn step(
        &self,
        from: &Tracker,
        time: Interval,
        budget: &Budget,
    ) -> Result<Option<ValidatedStep>, Stop> {
        match self {
            Self::Affine(flow) => affine_step(flow, from, time, budget),
            Self::Taylor { field, varied } => taylor_step(field, varied, from, time, budget),
        }
    }
}

fn affine_step(
    flow: &Exponentials,
    from: &Tracker,
    time: Interval,
    budget: &Budget,
) -> Result<Option<ValidatedStep>, Stop> {
    if !(4.0 * flow.norm * time.hi).is_finite() {
        return Ok(None);
    }
    flow.trim();
    // Squaring inflates the radii of a dense matrix, where shorter steps only add theirs up.
    let slope = flow.at(time, budget)?;
    let entries = || slope.rows().iter().flatten().map(|entry| entry.1);
    let (width, size) =
        (entries().map(|a| a.hi - a.lo).sum::<f64>(), entries().map(Interval::magnitude).sum::<f64>());
    if !size.is_finite() || width > size * 1e-12 * (1e4 + flow.norm * time.hi).min(1e8) {
        return Ok(None);
    }
    // The derivative obeys the same equation as the state.
    let start = from.enclosure();
    let rates = flow.sweep(
        &flow.rates.apply(&start),
        Interval::point(power_of_two_above(time.hi.next_down())),
        budget,
    )?;
    let tube = start.iter().zip(rates).map(|(x, rate)| *x + Interval::new(0.0, time.hi) * rate).collect();
    Ok(Some(ValidatedStep { tube, map: Map { image: slope.apply(&from.centre), slope } }))
}

fn polynomial(series: &[Vec<Interval>], time: Interval) -> Vec<Interval> {
    let at = |i: usize| series.iter().rfold(Interval::ZERO, |sum, order| order[i] + time * sum);
    (0..series[0].len()).map(at).collect()
}

/// The a priori enclosure of a step, and the remainder of its Taylor polynomials.
///
/// Pad the range of the polynomials. While a solution is in the padded box, Lagrange's remainder is
/// bounded by the next coefficient on that box. If that is less than the padding, the solution
/// cannot reach the box's edge, so it exists for the whole step.
fn taylor_tube(field: &Tape, start: &[Interval], time: Interval) -> Option<[Vec<Interval>; 2]> {
    let span = Interval::new(0.0, time.hi);
    let range = polynomial(&field.solution(start.to_vec(), ORDER)?, span);
    let largest = start.iter().map(|x| x.magnitude()).fold(0.0, f64::max);
    let padding: Vec<_> =
        range.iter().map(|x| Interval::ball(TOLERANCE * (x.magnitude() + 1e-8 * largest))).collect();
    let next = field.solution(add(&range, &padding), ORDER + 1)?.pop()?;
    let remainder: Vec<_> = next.into_iter().map(|x| (0..=ORDER).fold(x, |x, _| x * span)).collect();
    let fits = remainder.iter().zip(&padding).all(|(r, pad)| pad.is_finite() && r.magnitude() < pad.hi);
    fits.then(|| [add(&range, &remainder), remainder])
}

/// The slope comes from the mean value theorem, applied to the Taylor polynomial on the box.
fn taylor_step(
    field: &Tape,
    varied: &Tape,
    from: &Tracker,
    time: Interval,
    budget: &Budget,
) -> Result<Option<ValidatedStep>, Stop> {
    let start = from.enclosure();
    let size = start.len();
    let (Some([tube, remainder]), Some(central)) =
        (taylor_tube(field, &start, time), field.solution(from.centre.clone(), ORDER))
    else {
        return Ok(None);
    };
    let mut rows = vec![Vec::new(); size];
    // The last variable is exactly 1, so it has no error to pass on.
    for j in 0..size - 1 {
        budget.check()?;
        let unit = (0..size).map(|i| if i == j { Interval::ONE } else { Interval::ZERO });
        let Some(series) = varied.solution(start.iter().copied().chain(unit).collect(), ORDER) else {
            return Ok(None);
        };
        rows.iter_mut()
            .zip(&polynomial(&series, time)[size..])
            .for_each(|(row, entry)| row.push((j, *entry)));
    }
    let map =
        Map { image: add(&polynomial(&central, time), &remainder), slope: Rc::new(Matrix::new(size, rows)) };
    Ok(Some(ValidatedStep { tube, map }))
}
