//! Weights of a polynomial `B` that meet the samples with a margin, by least squares on the shortfalls.
//!
//! `L(B) + λB >= 1` is linear in the weights, so a few scale factors are tried first. Only the sign of
//! `L(B)` where `B` is zero matters in the end, so `λ` is then raised inside the set and lowered outside.

use nalgebra::{DMatrix, DVector};

use super::basis::Basis;
use super::samples::{Sample, Samples};
use crate::engine::polynomial::tuning::{FIT_SCALE_FACTORS, FIT_SPREADS, FIT_STEPS, LEVEL_SAMPLES};
use crate::trusted::limits::{Budget, Stop};

/// It keeps the normal equations regular, and prefers small weights.
const RIDGE: f64 = 1e-9;

pub(super) struct Fit<'a> {
    basis: &'a Basis<'a>,
    /// For each sample, the weights should make `change + λ·value` at least 1. `λ` has this limit.
    changes: Vec<f64>,
    values: Vec<f64>,
    limits: Vec<f64>,
    lambda: f64,
    pub weights: DVector<f64>,
    spreads: std::slice::Iter<'static, f64>,
    budget: &'a Budget,
}

impl<'a> Fit<'a> {
    pub fn new(basis: &'a Basis, samples: &Samples, budget: &'a Budget) -> Result<Self, Stop> {
        let (changes, values, limits, weights) =
            (Vec::new(), Vec::new(), Vec::new(), DVector::zeros(basis.len()));
        let mut own = Self {
            basis,
            changes,
            values,
            limits,
            lambda: 0.0,
            weights,
            spreads: FIT_SPREADS.iter(),
            budget,
        };
        budget.spend(30 * (samples.all.len() * basis.len()) as u64)?;
        samples.all.iter().for_each(|sample| own.add(sample));
        let mut least = f64::INFINITY;
        for lambda in FIT_SCALE_FACTORS {
            let (weights, loss) = own.minimize(DVector::zeros(basis.len()), |_| lambda, FIT_STEPS.0)?;
            if loss < least {
                (least, own.lambda, own.weights) = (loss, lambda, weights);
            }
            if loss == 0.0 {
                break;
            }
        }
        Ok(own)
    }

    fn add(&mut self, sample: &Sample) {
        let at = |point| self.basis.evaluate(point, &[]).map(|own| own.0);
        let (own, limit): (Vec<_>, _) = match sample {
            Sample::Inside(point) => (at(point).map(|own| (0.0, own)).collect(), 0.0),
            Sample::Outside(point) => (at(point).map(|own| (0.0, -own)).collect(), 0.0),
            Sample::Flow(point, velocity) => (self.basis.evaluate(point, velocity).collect(), f64::INFINITY),
            Sample::Jump(before, after) => {
                (at(before).zip(at(after)).map(|(a, b)| (a, b - a)).collect(), 1.0)
            }
        };
        self.values.extend(own.iter().map(|own| own.0));
        self.changes.extend(own.iter().map(|own| own.1));
        self.limits.push(limit);
    }

    /// Newton's method, with `lambda` given the value of `B`. Also gives the loss, or 0 if all margins are fair.
    fn minimize(
        &self,
        mut weights: DVector<f64>,
        lambda: impl Fn(f64) -> f64,
        steps: usize,
    ) -> Result<(DVector<f64>, f64), Stop> {
        let (size, count) = (self.basis.len(), self.limits.len());
        let mut rows = DMatrix::from_column_slice(size, count, &self.changes);
        for ((row, values), limit) in
            rows.as_mut_slice().chunks_mut(size).zip(self.values.chunks(size)).zip(&self.limits)
        {
            let own = lambda(values.iter().zip(weights.as_slice()).map(|(a, b)| a * b).sum()).min(*limit);
            row.iter_mut().zip(values).for_each(|(entry, value)| *entry += own * value);
        }
        let mut lacks = rows.tr_mul(&weights).map(|own| 1.0 - own);
        let mut loss = f64::INFINITY;
        for _ in 0..steps {
            let columns = rows.as_slice().chunks(size).zip(lacks.as_slice()).filter(|own| *own.1 > 0.0);
            let active = Vec::from_iter(columns.map(|own| own.0)).concat();
            let active = DMatrix::from_vec(size, active.len() / size, active);
            self.budget
                .spend((active.len() * (size + 40) / 5 + count * (size + 40) + size.pow(3) / 4) as u64)?;
            let mut normal = &active * active.transpose();
            (0..size).for_each(|i| normal[(i, i)] = normal[(i, i)] * (1.0 + 1e-13) + RIDGE);
            let Some(factors) = normal.cholesky() else { break };
            let step = factors.solve(&active.column_sum()) - &weights;
            let gains = rows.tr_mul(&step);
            let (mut low, mut high) = (0.0, 2.0f64);
            for _ in 0..12 {
                let middle = high.midpoint(low);
                let terms = lacks
                    .as_slice()
                    .iter()
                    .zip(gains.as_slice())
                    .map(|(lack, gain)| (lack - middle * gain).max(0.0) * gain);
                *if terms.sum::<f64>() > 0.0 { &mut low } else { &mut high } = middle;
            }
            (weights, lacks) = (weights + step * high, lacks - gains * high);
            let before = std::mem::replace(&mut loss, lacks.iter().map(|own| own.max(0.0).powi(2)).sum());
            if lacks.max() < 0.5 {
                return Ok((weights, 0.0));
            } else if loss > 0.999 * before {
                break;
            }
        }
        Ok((weights, loss))
    }

    /// Improves the weights until new points of the level set show no fault. False if it gives up.
    pub fn refine(&mut self, samples: &mut Samples) -> Result<bool, Stop> {
        while let Some(&spread) = self.spreads.next() {
            let (basis, weights) = (self.basis, self.weights.clone());
            let both = |at: &[f64], velocity: &[f64]| {
                basis
                    .evaluate(at, velocity)
                    .zip(weights.as_slice())
                    .fold((0.0, 0.0), |sum, (own, w)| (sum.0 + w * own.0, sum.1 + w * own.1))
            };
            let value = |at: &[f64]| both(at, &[]).0;
            let margin = |sample: &Sample| match sample {
                Sample::Inside(at) => value(at),
                Sample::Outside(at) => -value(at),
                Sample::Flow(at, velocity) => both(at, velocity).1,
                Sample::Jump(before, after) => value(after).max(-value(before)),
            };
            self.budget.spend(
                (100 + 6 * basis.len() as u64) * (2 * samples.all.len() + 15 * LEVEL_SAMPLES) as u64,
            )?;
            let mut new = Vec::from_iter(
                samples.on_level_set(value, LEVEL_SAMPLES)?.into_iter().map(|own| (margin(&own), own)),
            );
            new.sort_by(|a, b| a.0.total_cmp(&b.0));
            let others = samples.all.iter().filter(|own| !matches!(own, Sample::Flow(..))).map(margin);
            let is_met = others.chain(new.first().map(|own| own.0)).all(|own| own > 0.1);
            new.iter().take(LEVEL_SAMPLES / 4).for_each(|own| self.add(&own.1));
            if is_met {
                return Ok(true);
            }
            for _ in 0..3 {
                let lambda = |value: f64| self.lambda + spread * value.signum();
                self.weights = self.minimize(self.weights.clone(), lambda, FIT_STEPS.1)?.0;
            }
        }
        Ok(false)
    }
}
