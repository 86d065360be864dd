//! Ranges of Taylor models, and their restriction to a part of the domain.

use smallvec::SmallVec;

use super::model::{Algebra, TaylorModel};
use super::{add_scaled, norm, rounding, up};
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::tuning;

impl Algebra {
    pub fn range(&self, model: &TaylorModel) -> Interval {
        let size = norm(&model.coefficients[1..]);
        let (mut positive, mut negative) = (0.0, 0.0);
        for (power, layer) in self.layers(model).enumerate().step_by(2) {
            for square in &self.monomials.squares[usize::from(power == 0)..] {
                positive += layer[*square as usize].max(0.0);
                negative -= layer[*square as usize].min(0.0);
            }
        }
        // Rounding `size` up also covers the rounding of the part that is taken from it.
        let [below, above] = [positive, negative].map(|part| up(up(size) - part + model.radius));
        if !(below + above).is_finite() {
            return Interval::ENTIRE;
        }
        Interval::point(model.center()) + Interval { lo: -below, hi: above }
    }

    /// A bound of everything but the constant and linear terms.
    pub fn nonlinear_part(&self, model: &TaylorModel) -> f64 {
        let later = model.coefficients.get(self.width() + 1..).unwrap_or(&[]);
        up(norm(&model.coefficients[1 + self.time()..self.width()]) + norm(later) + model.radius)
    }

    /// For each parameter and for time, a bound of the derivative of the nonlinear terms.
    pub fn curvature(&self, model: &TaylorModel) -> Vec<f64> {
        let time = self.time();
        let (mut bounds, mut sizes) = (vec![0.0; time + 1], vec![0.0; self.width()]);
        for (power, layer) in self.layers(model).enumerate() {
            let first = [1 + time, 1, 0][power.min(2)];
            bounds[time] += power as f64 * norm(&layer[first..]);
            sizes[first..].iter_mut().zip(&layer[first..]).for_each(|(size, value)| *size += value.abs());
        }
        for (size, factors) in sizes.iter().zip(&self.monomials.factors).filter(|term| *term.0 != 0.0) {
            factors.iter().for_each(|parameter| bounds[*parameter as usize] += size);
        }
        bounds.into_iter().map(up).collect()
    }

    /// Replaces a parameter or time `v` by `part.middle() + part.radius() * v`, for a part of `[-1, 1]`.
    pub fn restrict(&self, model: &mut TaylorModel, variable: usize, part: Interval) {
        if part == Interval::UNIT {
            return;
        }
        let (mid, radius) = (part.middle(), part.radius());
        let (size, degree) = if variable == self.time() {
            (model.norm(), self.shift_time(model, mid, radius))
        } else {
            (self.shift_parameter(model, variable, mid, radius), self.monomials.degree)
        };
        // The terms of the expansion of `c v^k` have sizes that add up to `|c| (|mid| + radius)^k`,
        // which is `|c|` but for a rounding. For each degree, a term passes through a sum, a product with
        // `mid` and one with `radius`.
        model.radius = up(model.radius + rounding(3 * degree, size));
    }

    /// Returns the degree in time.
    fn shift_time(&self, model: &mut TaylorModel, mid: f64, radius: f64) -> usize {
        let (width, degree) = (self.width(), self.layers(model).len() - 1);
        let layers = if radius == 0.0 { 1 } else { degree + 1 };
        for done in 0..layers {
            for power in (done..degree).rev() {
                let (lower, higher) = model.coefficients[power * width..].split_at_mut(width);
                add_scaled(lower, mid, higher);
            }
        }
        model.coefficients.truncate(layers * width);
        let mut scale = 1.0;
        for layer in model.coefficients.chunks_exact_mut(width).skip(1) {
            scale *= radius;
            layer.iter_mut().for_each(|value| *value *= scale);
        }
        degree
    }

    /// Returns the size of the terms that it touched.
    fn shift_parameter(&self, model: &mut TaylorModel, parameter: usize, mid: f64, radius: f64) -> f64 {
        let mut size = 0.0;
        for layer in model.coefficients.chunks_exact_mut(self.width()) {
            for chain in &self.monomials.chains[parameter] {
                let Some(degree) =
                    chain.iter().rposition(|slot| layer[*slot as usize] != 0.0).filter(|d| *d > 0)
                else {
                    continue;
                };
                let mut terms: SmallVec<[f64; 16]> =
                    chain[..=degree].iter().map(|s| layer[*s as usize]).collect();
                let terms = &mut terms[..];
                size += norm(terms);
                let mut scale = 1.0;
                for done in 0..=degree {
                    if scale != 0.0 {
                        (done..degree).rev().for_each(|power| terms[power] += mid * terms[power + 1]);
                    }
                    layer[chain[done] as usize] = terms[done] * scale;
                    scale *= radius;
                }
            }
        }
        size
    }

    /// An upper bound of the values, or any number up to `floor` if they stay below it. It moves to
    /// the end of each variable in which the polynomial is monotone, and bisects `depth` times.
    pub fn supremum(&self, model: TaylorModel, floor: f64, depth: usize) -> f64 {
        let slack = tuning::RANGE_SLACK * norm(&model.coefficients[1..]);
        self.branch(model, floor, slack, depth)
    }

    fn branch(&self, mut model: TaylorModel, floor: f64, slack: f64, depth: usize) -> f64 {
        let mut bound = f64::INFINITY;
        let curvature = loop {
            bound = bound.min(self.range(&model).hi);
            let is_bent = self.nonlinear_part(&model) - model.radius > slack + 1e-7 * model.radius;
            if bound <= floor || !is_bent {
                return bound;
            }
            let curvature = self.curvature(&model);
            let slopes = (0..=self.time()).rev().map(|v| (v, self.slope(&model, v)));
            let monotone: Vec<_> = slopes.filter(|(v, slope)| slope.abs() >= curvature[*v]).collect();
            if monotone.is_empty() {
                break curvature;
            }
            for (variable, slope) in monotone {
                self.restrict(&mut model, variable, Interval::point(slope.signum()));
            }
        };
        let variable = (0..curvature.len()).max_by(|a, b| curvature[*a].total_cmp(&curvature[*b]));
        let (Some(variable), 1..) = (variable, depth) else {
            return bound;
        };
        let mut halves = Interval::UNIT.halves();
        if self.slope(&model, variable) > 0.0 {
            halves.reverse();
        }
        let over_halves = halves.into_iter().fold(floor, |best, half| {
            let mut part = model.clone();
            self.restrict(&mut part, variable, half);
            best.max(self.branch(part, best, slack, depth - 1))
        });
        bound.min(over_halves)
    }
}
