//! Rough measures of sets and flows, which only steer.

use smallvec::SmallVec;

use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::{Algebra, Tails, TaylorModel, norm};
use crate::trusted::taylor::flow::Field;
use crate::trusted::taylor::formula::Leaf;
use crate::trusted::taylor::geometry::{Conditions, Row, Set};

impl Algebra {
    /// The least degree and order past which a model's terms have at most the size `allowance`.
    pub fn needs(&self, model: &TaylorModel, allowance: f64) -> (usize, usize) {
        let layers: SmallVec<[Tails; 14]> = self.layers(model).map(|l| self.monomials.tails(l)).collect();
        let past_degree = |degree: usize| layers.iter().map(|tails| tails[degree + 1]).sum::<f64>();
        let past_order = |order: usize| layers[order + 1..].iter().map(|tails| tails[0]).sum::<f64>();
        let degree = (1..self.monomials.degree).find(|degree| past_degree(*degree) <= allowance);
        let order = (0..layers.len()).find(|order| past_order(*order) <= allowance);
        (degree.unwrap_or(self.monomials.degree), order.unwrap_or(self.order))
    }
}

impl Row {
    /// About the width of the polynomial.
    pub fn variation(&self) -> f64 {
        2.0 * norm(&self.model.coefficients[1..])
    }
}

impl Conditions {
    pub fn is_affine(&self) -> bool {
        self.bands.iter().all(|band| band.function.as_linear().is_some())
    }
}

impl Set {
    /// The total time. Its variable is the last.
    pub fn clock(&self) -> Interval {
        self.bounds[self.bounds.len() - 1]
    }

    /// The least degree and order that keep each row within its allowance.
    pub fn needs(&self, allowance: impl Fn(&Row) -> f64) -> (usize, usize) {
        let needs = self.rows.iter().map(|row| self.algebra.needs(&row.model, allowance(row)));
        needs.fold((1, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)))
    }

    /// The greatest ratio of a remainder to a width among some rows. Widths count as at least `floors`.
    pub fn remainder_ratio(&self, among: &[bool], floors: &[f64]) -> f64 {
        let ratio = |(row, floor): (&Row, &f64)| {
            row.remainder() / (row.variation().max(*floor) + 1e-4 * row.model.center().abs() + 1e-9)
        };
        self.rows
            .iter()
            .zip(floors)
            .zip(among)
            .filter(|pair| *pair.1)
            .map(|pair| ratio(pair.0))
            .fold(0.0, f64::max)
    }

    /// The parameter whose halving should help most, if any has an effect. `bend` is the weight of
    /// nonlinear terms against linear ones.
    pub fn widest_parameter(&self, bend: f64) -> Option<usize> {
        let mut scores = vec![0.0; self.parameters()];
        for row in &self.rows[..self.rows.len() - 1] {
            let scale = row.variation() + 1e-3 * row.model.center().abs() + 1e-100;
            for (parameter, (score, curve)) in
                scores.iter_mut().zip(self.algebra.curvature(&row.model)).enumerate()
            {
                *score += (self.algebra.slope(&row.model, parameter).abs() + bend * curve) / scale;
            }
        }
        (0..scores.len()).filter(|p| scores[*p] > 1e-6).max_by(|a, b| scores[*a].total_cmp(&scores[*b]))
    }
}

impl Field {
    pub fn is_noisy(&self) -> bool {
        self.map.entries.iter().any(|entry| matches!(entry.1, Leaf::Noise(_)))
    }

    /// An estimate of the spectral radius of the Jacobian's absolute value, in the middle of a box.
    pub fn rate(&self, bounds: &[Interval]) -> f64 {
        const ROUNDS: i32 = 6;
        let middle: Vec<_> = bounds.iter().map(|side| Interval::point(side.middle())).collect();
        let partials = self.map.partials.ranges(&middle);
        let (mut vector, mut growth) = (vec![1.0; bounds.len()], 1.0);
        for round in -ROUNDS..ROUNDS {
            let mut next = vec![0.0; bounds.len()];
            for ((row, leaf), partial) in self.map.entries.iter().zip(&partials) {
                if let (Leaf::State(column), Ok(partial)) = (leaf, partial) {
                    next[*row] += partial.magnitude() * vector[*column];
                }
            }
            let size: f64 = next.iter().sum();
            if !size.is_normal() {
                return 0.0;
            }
            growth *= if round < 0 { 1.0 } else { size };
            vector = next.into_iter().map(|entry| entry / size).collect();
        }
        f64::powf(growth, 1.0 / f64::from(ROUNDS))
    }
}
