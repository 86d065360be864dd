//! The greatest value of one affine function `c·z` over time, from the solution of `y' = Aᵀ y`, `y(0) = c`.
//!
//! Let `y` have the residual `r`. Integrating the derivative of `y(s)·z(t - s)` over the states gives
//!
//! ```text
//! c·z(t) = y(t)·z(0) + c_u·u(t) + ∫ y_u'(s)·u(t - s) ds - ∫ r(s)·z(t - s) ds,
//! ```
//!
//! where `u` are the inputs, which the first product leaves out. With the middle of an input in its
//! place, the next two terms join that product. Its radius adds `|c_u|` and the total variation of `y_u`.
//! The last term is at most the error of the series, if its weights bound every reachable state.

use super::energy::Envelope;
use super::series::{INFLATION, Series};
use super::system::{System, row};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::Expr;

/// The series of `Aᵀ`. Its weights bound the initial box too, as the energy is taken over all of that.
pub(crate) fn series(system: &System, envelope: &Envelope) -> Result<Series, Rejection> {
    let bound = |(i, range): (usize, &Interval)| match system.is_state(i) {
        true => (Interval::ball(envelope.radius) * envelope.sizes[i]).hi,
        false => (Interval::point(range.middle()) + Interval::ball(range.radius())).magnitude(),
    };
    let weights = Vec::from_iter(system.start.iter().enumerate().map(bound));
    if !weights.iter().all(|weight| weight.is_finite()) {
        return Err(Rejection::new("it gives no finite bound").at("the energy bounds the states"));
    }
    let mut columns = vec![Vec::new(); weights.len()];
    for (i, row) in system.rates.rows().iter().enumerate() {
        row.iter().for_each(|&(j, entry)| columns[j].push((i, entry)));
    }
    Ok(Series::new(&columns, weights))
}

#[derive(Clone)]
pub(crate) struct Adjoint<'a> {
    system: &'a System,
    series: &'a Series,
    pub elapsed: Interval,
    pub vector: Vec<f64>,
    /// `y·z(0)` on the initial box, with the middle of each input.
    product: Interval,
    /// What the radii of the inputs may add.
    pub spread: Interval,
    pub error: Interval,
}

impl<'a> Adjoint<'a> {
    /// `None` unless the function is affine.
    pub fn new(system: &'a System, series: &'a Series, function: &Expr) -> Option<Self> {
        let mut vector = vec![0.0; system.start.len()];
        let [mut spread, mut error] = [Interval::ZERO; 2];
        for (i, entry) in row(&system.outputs.substitute(function)?, vector.len() - 1)? {
            vector[i] = entry.middle();
            error = error + Interval::ball(entry.radius()) * series.weights[i];
            if system.is_input[i] {
                spread = spread + Interval::ball(system.start[i].radius()) * vector[i];
            }
        }
        let product = product(system, &vector, |i| system.start[i]);
        Some(Self { system, series, elapsed: Interval::ZERO, vector, product, spread, error })
    }

    /// The range of the function at this time, but for the error.
    pub fn value(&self) -> Interval {
        self.product + self.spread
    }

    /// A bound for this and every later time `t`: the formula holds with `z(t - elapsed)` for `z(0)`.
    pub fn tail(&self) -> f64 {
        let (system, weights) = (self.system, &self.series.weights);
        let range = |i: usize| if system.is_state(i) { Interval::ball(weights[i]) } else { system.start[i] };
        (product(system, &self.vector, range) + self.spread + self.error).hi
    }

    /// The adjoint after a step, and a bound on the function during it.
    pub fn step(&self, length: f64, budget: &Budget) -> Result<(Self, f64), Rejection> {
        let (system, step) = (self.system, self.series.step(&self.vector, length, budget)?);
        let (mut spread, mut sag) = (self.spread, Interval::ZERO);
        for (i, range) in system.start.iter().enumerate().filter(|own| !own.1.is_zero()) {
            budget.spend(100)?;
            let (slope, bend) =
                (Interval::ball(step.slope[i].abs()), Interval::ball(step.bend[i]) * INFLATION);
            // On [0, 1], `|τ^k - τ| <= k / 7`.
            sag = sag + bend * *range / Interval::point(7.0);
            if system.is_input[i] {
                // If the slope outweighs the later terms, the polynomial is monotone.
                let change = Interval::point(step.end[i]) - Interval::point(self.vector[i]);
                let variation = if slope.hi >= bend.hi { change } else { slope + bend * 0.5 };
                spread = spread + variation * Interval::ball(range.radius());
            }
        }
        let (product, error) = (product(system, &step.end, |i| system.start[i]), self.error + step.error);
        // The greatest product with a box is convex, so along the chord it is greatest at an end.
        let bound = self.product.hull(product) + sag + spread + error;
        let elapsed = self.elapsed + Interval::point(length);
        Ok((Self { elapsed, vector: step.end, product, spread, error, ..*self }, bound.hi))
    }
}

/// The product of `vector` with a box, in which each input stands as its middle.
fn product(system: &System, vector: &[f64], range: impl Fn(usize) -> Interval) -> Interval {
    let side =
        |i: usize| if system.is_input[i] { Interval::point(system.start[i].middle()) } else { range(i) };
    vector.iter().enumerate().map(|(i, entry)| side(i) * *entry).sum()
}
