//! Multipliers from a floating-point program, for facts on which exact pivots would be too slow.
//!
//! The rounded multipliers leave a tiny remainder, which the bounds on single variables absorb.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive};

use super::inspection::{FarkasCertificate, by_bounds, parts};
use super::tuning::PRECISION;
use crate::math::lp::{FloatLp, Optimum};
use crate::trusted::check::linear::{Fact, Row, sum};

pub(super) enum Guess {
    Proved(FarkasCertificate),
    /// There is a point with room to spare, unless floating point errs badly.
    Unlikely,
    /// Exact arithmetic has to decide. These facts are likely to matter.
    Close(Vec<usize>),
}

pub(super) struct Estimator {
    lp: FloatLp,
    columns: Vec<usize>,
    /// The size of each column's variable.
    scales: Vec<f64>,
}

fn float(value: &BigInt) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

impl Estimator {
    /// It holds none of the facts yet, but takes its scales from them.
    pub fn new(facts: &[Rc<Fact>], columns: &[usize]) -> Self {
        let mut scales = vec![0.0f64; columns.len()];
        for fact in facts {
            if let ([(column, slope)], offset) = parts(&fact.row) {
                let scale = &mut scales[columns.partition_point(|other| other < column)];
                *scale = scale.max((float(offset) / float(slope)).abs());
            }
        }
        let scales = scales.into_iter().map(|scale| if scale.is_normal() { scale } else { 1.0 }).collect();
        Self { lp: FloatLp::new(columns.len()), columns: columns.to_vec(), scales }
    }

    pub fn truncate(&mut self, count: usize) {
        self.lp.truncate(count.min(self.lp.len()));
    }

    /// The scaled normal of a fact, and its constant.
    fn dense(&self, fact: &Fact) -> (Vec<f64>, f64) {
        let ((terms, constant), mut normal) = (parts(&fact.row), vec![0.0; self.columns.len()]);
        for (column, weight) in terms {
            let position = self.columns.partition_point(|other| other < column);
            normal[position] = float(weight) * self.scales[position];
        }
        (normal, float(constant))
    }

    fn size(&self, fact: &Fact) -> f64 {
        let (normal, constant) = self.dense(fact);
        normal.iter().fold(constant.abs(), |size, entry| size.max(entry.abs()))
    }

    /// Looks for a contradiction between `facts`, which extend those of the last call, and `extra`.
    pub fn guess(&mut self, facts: &[Rc<Fact>], extra: &Fact) -> Guess {
        for fact in &facts[self.lp.len()..] {
            let (normal, constant) = self.dense(fact);
            self.lp.push(&normal, constant);
        }
        let (objective, constant) = self.dense(extra);
        let own = match self.lp.maximize(&objective) {
            Optimum::Value(most) if most + constant > 1e-6 * self.size(extra) => return Guess::Unlikely,
            Optimum::Value(_) => 1.0,
            Optimum::Empty => 0.0,
            Optimum::Unbounded => return Guess::Close(Vec::new()),
        };
        let duals = self.lp.duals();
        let used: Vec<_> =
            duals.iter().map(|(i, weight)| (&*facts[*i], *weight)).chain([(extra, own)]).collect();
        let support = duals.iter().map(|dual| dual.0);
        let Some((weights, rest)) = self.round(&used).and_then(|(weights, remainder)| {
            let strict = used.iter().zip(&weights).any(|(own, weight)| own.0.strict && weight.is_positive());
            Some((weights, by_bounds(facts, &remainder, strict)?))
        }) else {
            return Guess::Close(support.collect());
        };
        let own = &weights[duals.len()] * &rest.own;
        let scaled = support.zip(weights).map(|(position, weight)| (position, weight * &rest.own));
        Guess::Proved(FarkasCertificate {
            weights: sum(scaled.chain(rest.weights.iter().cloned()).collect()),
            own,
        })
    }

    /// Integers nearly proportional to the weights, and the exact sum of the facts with those.
    fn round(&self, used: &[(&Fact, f64)]) -> Option<(Vec<BigInt>, Row)> {
        let sizes = used.iter().map(|(fact, weight)| (self.size(fact), weight));
        let (largest, total) =
            sizes.fold((0.0f64, 0.0), |(most, sum), (size, w)| (most.max(size), sum + size * w));
        let scale = (PRECISION * largest / total).log2().ceil().exp2();
        let weights = used.iter().map(|(_, weight)| BigInt::from_f64((weight * scale).round()));
        let weights = weights.collect::<Option<Vec<_>>>()?;
        let terms = used.iter().zip(&weights).flat_map(|((fact, _), weight)| {
            fact.row.iter().map(move |(column, entry)| (*column, entry * weight))
        });
        let remainder = sum(terms.collect());
        Some((weights, remainder))
    }
}
