//! Sums and products of Taylor models, and changes of their table.

use std::sync::Arc;

use smallvec::SmallVec;

use super::monomials::{Monomials, Tails};
use super::{add_scaled, norm, rounding, up};
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::choices::Precision;

/// The functions within `radius` of a polynomial. A lost coefficient (infinite or NaN) makes every
/// range the whole line.
#[derive(Clone, Debug)]
pub(crate) struct TaylorModel {
    /// One layer for each power of time, at least one. A layer has an entry for each monomial.
    pub coefficients: Vec<f64>,
    pub radius: f64,
}

impl TaylorModel {
    /// The size of the polynomial, before rounding up.
    pub fn norm(&self) -> f64 {
        norm(&self.coefficients)
    }

    pub fn center(&self) -> f64 {
        self.coefficients[0]
    }
}

/// Where Taylor models are truncated.
#[derive(Clone, Debug)]
pub(crate) struct Algebra {
    pub monomials: Arc<Monomials>,
    /// The highest power of time.
    pub order: usize,
    /// Terms below this share of a product go to the remainder.
    pub cutoff: f64,
}

impl Precision {
    pub fn algebra(&self, parameters: usize) -> Algebra {
        let monomials = Monomials::within(parameters, self.degree, self.monomials);
        Algebra { monomials, order: self.order, cutoff: self.cutoff }
    }
}

impl Algebra {
    /// The length of a layer.
    #[inline]
    pub fn width(&self) -> usize {
        self.monomials.len()
    }

    /// The number of parameters, which is also the index of time among the variables.
    #[inline]
    pub fn time(&self) -> usize {
        self.monomials.parameters
    }

    pub fn layers<'a>(&self, model: &'a TaylorModel) -> std::slice::ChunksExact<'a, f64> {
        model.coefficients.chunks_exact(self.width())
    }

    pub fn constant(&self, value: Interval) -> TaylorModel {
        let mut coefficients = vec![0.0; self.width()];
        coefficients[0] = value.middle();
        TaylorModel { coefficients, radius: value.radius() }
    }

    /// The coefficient of a parameter or of time.
    pub fn slope(&self, model: &TaylorModel, variable: usize) -> f64 {
        let index = if variable == self.time() { self.width() } else { 1 + variable };
        model.coefficients.get(index).copied().unwrap_or(0.0)
    }

    /// Drops the highest layers while they are zero.
    pub fn trim(&self, model: &mut TaylorModel) {
        let zeros = self.layers(model).skip(1).rev().take_while(|layer| norm(layer) == 0.0).count();
        model.coefficients.truncate(model.coefficients.len() - zeros * self.width());
    }

    /// `constant + sum of weight * model`.
    pub fn combine<'a>(
        &self,
        terms: impl IntoIterator<Item = (Interval, &'a TaylorModel)>,
        constant: Interval,
    ) -> TaylorModel {
        let mut sum = self.constant(constant);
        let (mut size, mut count) = (sum.center().abs(), 1);
        for (weight, term) in terms {
            if sum.coefficients.len() < term.coefficients.len() {
                sum.coefficients.resize(term.coefficients.len(), 0.0);
            }
            add_scaled(&mut sum.coefficients, weight.middle(), &term.coefficients);
            let norm = term.norm();
            sum.radius += weight.radius() * norm + weight.magnitude() * term.radius;
            size += weight.magnitude() * norm;
            count += 1;
        }
        // A coefficient passes through one product, and at most one sum for each term.
        sum.radius = up(sum.radius + rounding(count, size));
        sum
    }

    pub fn multiply(&self, a: &TaylorModel, b: &TaylorModel) -> TaylorModel {
        self.multiply_above(a, b, self.cutoff)
    }

    /// The product, without the terms below the share `cutoff`.
    pub(super) fn multiply_above(&self, a: &TaylorModel, b: &TaylorModel, cutoff: f64) -> TaylorModel {
        let tails =
            |model| self.layers(model).map(|l| self.monomials.tails(l)).collect::<SmallVec<[Tails; 14]>>();
        let (a_tails, b_tails) = (tails(a), tails(b));
        let [a_norm, b_norm] = [&a_tails, &b_tails].map(|tails| tails.iter().map(|t| t[0]).sum::<f64>());
        let (width, layers) = (self.width(), (a_tails.len() + b_tails.len() - 1).min(self.order + 1));
        let mut coefficients = vec![0.0; layers * width];
        let (mut dropped, cutoff) = (0.0, cutoff * a_norm * b_norm);
        for (i, left) in self.layers(a).zip(&a_tails).enumerate() {
            for (j, right) in self.layers(b).zip(&b_tails).enumerate() {
                dropped += match coefficients.get_mut((i + j) * width..(i + j + 1) * width) {
                    Some(sum) => self.monomials.multiply_add(sum, 1.0, left, right, cutoff),
                    None => left.1[0] * right.1[0],
                };
            }
        }
        // A coefficient gets one term for each of its divisors: at most `2^degree` for each power of time.
        let terms = layers * width.min(1 << self.monomials.degree);
        let carried = a_norm * b.radius + a.radius * (b_norm + b.radius);
        let mut product = TaylorModel {
            coefficients,
            radius: up(dropped + carried + rounding(terms + 1, a_norm * b_norm)),
        };
        self.trim(&mut product);
        product
    }

    /// This algebra with another degree and order.
    pub fn truncated(&self, degree: usize, order: usize) -> Self {
        Self { monomials: Monomials::within(self.time(), degree, usize::MAX), order, cutoff: self.cutoff }
    }

    /// The same functions in this algebra, which has at least the parameters of `source`.
    pub fn import(&self, source: &Algebra, model: &TaylorModel) -> TaylorModel {
        let layers = source.layers(model).len().min(self.order + 1);
        let mut coefficients = vec![0.0; layers * self.width()];
        let mut dropped = norm(&model.coefficients[layers * source.width()..]);
        for (to, from) in coefficients.chunks_exact_mut(self.width()).zip(source.layers(model)) {
            if self.time() == source.time() {
                let shared = to.len().min(from.len());
                to[..shared].copy_from_slice(&from[..shared]);
                dropped += norm(&from[shared..]);
                continue;
            }
            for (value, factors) in from.iter().zip(&source.monomials.factors) {
                match self.monomials.index.get(factors) {
                    Some(slot) => to[*slot as usize] = *value,
                    None => dropped += value.abs(),
                }
            }
        }
        TaylorModel { coefficients, radius: up(model.radius + dropped) }
    }
}
