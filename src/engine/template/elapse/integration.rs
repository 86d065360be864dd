//! Set integration (Sankaranarayanan, Dang and Ivančić, TACAS 2008): a flowpipe of template polyhedra.
//!
//! Along a run of an affine differential equation, `d · x(t + δ)` is its Taylor polynomial in the Lie
//! derivatives of `d` at `x(t)`, plus one more derivative at some state in between. A linear program
//! bounds the polynomial on the last segment, and another bounds the remainder on an invariant.
//! It wraps at every step, but unlike support functions it needs no bounded start.

use super::directions::Template;
use super::dynamics::Dynamics;
use super::form::{Form, Offset};
use super::iteration::Elapse;
use crate::engine::template::tuning::{MOST_SEGMENTS, STEP};
use crate::math::Int;
use crate::trusted::check::polyhedral::proof::ORDER;
use crate::trusted::limits::Stop;
use crate::trusted::number::{Rational, one};

pub(crate) struct Series {
    /// For each direction, its Taylor polynomials of every order up to `ORDER`, and its remainder.
    directions: Vec<(Vec<Form>, Form)>,
    /// The step is this power of two.
    pub exponent: i16,
}

impl Series {
    /// `None` unless the flow is a differential equation without inputs that moves something.
    pub fn new(dynamics: &Dynamics, template: &Template) -> Option<Self> {
        let (rates, scales) = (&dynamics.rates, dynamics.scales());
        let fastest = template.forms.iter().map(|form| form.rate(&rates.derive(form))).fold(0.0, f64::max);
        let exponent = (STEP / fastest).log2().round();
        let step = Rational::try_from(exponent.exp2()).ok();
        let step = step.filter(|step| dynamics.deterministic && *step > 0)?;
        let nothing = Form::direction(&vec![Int::ZERO; scales.len()], scales);
        let series = |form: &Form| {
            let (mut sums, mut term) = (vec![form.clone()], form.clone());
            for order in 1..=ORDER + 1 {
                term = nothing
                    .plus(&(&step / Rational::from(order)), &rates.derive(&term), scales)
                    .reduced(scales);
                if order <= ORDER {
                    sums.push(sums[order - 1].plus(&one(), &term, scales).reduced(scales));
                }
            }
            (sums, term)
        };
        Some(Self {
            directions: template.forms.iter().map(|form| series(form)).collect(),
            exponent: exponent as i16,
        })
    }
}

impl Elapse<'_> {
    /// Segments of equal duration that hold the runs from `entry`, given that `invariant` holds them.
    /// With them, whether runs may outlast the last one, and so need a time elapse from it.
    pub fn integrate(
        &mut self,
        series: &Series,
        entry: &[Offset],
        invariant: &[Offset],
    ) -> Result<(Vec<Vec<Offset>>, bool), Stop> {
        self.hold(invariant);
        let mut remainders = Vec::new();
        for (index, (_, remainder)) in series.directions.iter().enumerate() {
            remainders.push(self.upper_bound(index, remainder, Some(Offset::ZERO))?.exact());
        }
        // For 0 <= s <= 1, Σ cⱼ sʲ is a convex combination of the partial sums of the cⱼ. So the
        // first segment takes the polynomials of all orders, and each later one only the highest.
        let (mut segments, mut lowest) = (Vec::<Vec<Offset>>::new(), 0);
        while segments.len() < MOST_SEGMENTS {
            self.hold(segments.last().map_or(entry, |last| last));
            if self.program.is_empty()? {
                return Ok((segments, false));
            }
            let mut next = invariant.to_vec();
            for (index, ((sums, _), remainder)) in series.directions.iter().zip(&remainders).enumerate() {
                let Some(remainder) = remainder else { continue };
                let mut bound = None;
                for sum in &sums[lowest..] {
                    let padded =
                        sum.plus(remainder, &Form::new(vec![Int::ONE], Int::ONE, &[]), self.scales());
                    bound = Some(self.upper_bound(index, &padded, bound)?);
                }
                if let Some(bound) = bound.filter(|bound| bound.at_most(&next[index])) {
                    next[index] = bound;
                }
            }
            self.sweeps += 1;
            // Once a segment holds its successor, more of them gain nothing.
            if segments.last().is_some_and(|last| next.iter().zip(last).all(|(new, old)| new.at_most(old))) {
                break;
            }
            segments.push(next);
            lowest = ORDER;
        }
        Ok((segments, true))
    }

    /// A bound on `form` over the program, on the grid of one direction and no less than `least`.
    fn upper_bound(&mut self, index: usize, form: &Form, least: Option<Offset>) -> Result<Offset, Stop> {
        let (direction, grid) = (&self.template.forms[index], &self.template.grids[index]);
        let mut estimate = self.program.estimate(form)?;
        let mut bound = least.unwrap_or_else(|| grid.above(direction, estimate.guess, 0.0, None));
        let mut margin = 0.0;
        while !self.program.within(form, &mut estimate, &bound)? {
            bound = grid.above(direction, estimate.guess, margin, Some(&bound));
            margin = 2.0 * margin + grid.unit;
        }
        Ok(bound)
    }
}
