//! Weights of a polynomial `B` that meet the samples with a margin, by least squares on the shortfalls.
//!
//! `L(B) + λB >= 1` is linear in the weights, so a few scale factors are tried first. Only the sign of
//! `L(B)` where `B` is zero matters in the end, so `λ` is then raised inside the set and lowered outside.

use nalgebra::{DMatrix, DVector};

use super::basis::Basis;
use super::samples::{Sample, Samples};
use crate::engine::polynomial::tuning::{FIT_SCALE_FACTORS, FIT_SPREADS, FIT_STEPS, LEVEL_SAMPLES};
use crate::trusted::limits::{Budget, Stop};

/// The least and the first damping of a step (Levenberg). It keeps the normal equations regular, and the
/// steps short in directions for which only the samples that are met already would pay.
const DAMPING: (f64, f64) = (1e-8, 1e-3);

pub(super) struct Guess {
    weights: DVector<f64>,
    lambda: f64,
    spreads: &'static [f64],
}

pub(super) struct Fit<'a> {
    basis: &'a Basis<'a>,
    /// For each sample, the weights should make `change + λ·value` at least 1. `λ` has this limit.
    changes: Vec<f64>,
    values: Vec<f64>,
    limits: Vec<f64>,
    lambda: f64,
    pub weights: DVector<f64>,
    spreads: &'static [f64],
    budget: &'a Budget,
}

impl<'a> Fit<'a> {
    pub fn new(basis: &'a Basis, samples: &Samples, budget: &'a Budget) -> Result<Self, Stop> {
        let (changes, values, limits, weights) =
            (Vec::new(), Vec::new(), Vec::new(), DVector::zeros(basis.len()));
        let mut own = Self { basis, changes, values, limits, lambda: 0.0, weights, spreads: &[], budget };
        budget.spend(30 * (samples.all.len() * basis.len()) as u64)?;
        samples.all.iter().for_each(|sample| own.add(sample));
        Ok(own)
    }

    /// First guesses, the likeliest first: the best few scale factors, and a plain separation of the
    /// inside from the outside, which come first among the samples. Without that there is none.
    pub fn guesses(&self, count: usize) -> Result<Vec<Guess>, Stop> {
        let (mut found, zeros) = (Vec::new(), DVector::zeros(self.basis.len()));
        let labelled = self.limits.iter().take_while(|own| own.is_finite()).count();
        let (separation, loss) = self.minimize(zeros.clone(), |_| 1.0, labelled, FIT_STEPS.0)?;
        if loss > 0.03 * labelled as f64 {
            return Ok(Vec::new());
        }
        for lambda in FIT_SCALE_FACTORS {
            let (weights, loss) = self.minimize(zeros.clone(), |_| lambda, self.limits.len(), FIT_STEPS.0)?;
            found.push((loss, Guess { weights, lambda, spreads: &FIT_SPREADS }));
            if loss == 0.0 {
                break;
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut found = Vec::from_iter(found.into_iter().map(|own| own.1).take(count));
        found.insert(1, Guess { weights: separation, lambda: 0.0, spreads: &FIT_SPREADS[3..] });
        Ok(found)
    }

    pub fn start(&mut self, guess: Guess) {
        (self.weights, self.lambda, self.spreads) = (guess.weights, guess.lambda, guess.spreads);
    }

    pub fn add(&mut self, sample: &Sample) {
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

    /// Newton's method on the first `count` samples, with `lambda` given the value of `B`. Also gives the loss, or 0 if all margins are fair.
    fn minimize(
        &self,
        mut weights: DVector<f64>,
        lambda: impl Fn(f64) -> f64,
        count: usize,
        steps: usize,
    ) -> Result<(DVector<f64>, f64), Stop> {
        let size = self.basis.len();
        let mut rows = DMatrix::from_column_slice(size, count, &self.changes[..size * count]);
        for ((row, values), limit) in
            rows.as_mut_slice().chunks_mut(size).zip(self.values.chunks(size)).zip(&self.limits)
        {
            let own = lambda(values.iter().zip(weights.as_slice()).map(|(a, b)| a * b).sum()).min(*limit);
            row.iter_mut().zip(values).for_each(|(entry, value)| *entry += own * value);
        }
        let mut lacks = rows.tr_mul(&weights).map(|own| 1.0 - own);
        let (mut loss, mut stalls, mut damping) = (f64::INFINITY, 0, DAMPING.1);
        for _ in 0..steps {
            let columns = rows.as_slice().chunks(size).zip(lacks.as_slice()).filter(|own| *own.1 > 0.0);
            let active = Vec::from_iter(columns.map(|own| own.0)).concat();
            let active = DMatrix::from_vec(size, active.len() / size, active);
            self.budget
                .spend((active.len() * (size + 40) / 5 + count * (size + 40) + size.pow(3) / 4) as u64)?;
            let mut normal = &active * active.transpose();
            (0..size).for_each(|i| normal[(i, i)] = normal[(i, i)] * (1.0 + 1e-13) + damping);
            let Some(factors) = normal.cholesky() else { break };
            let step = factors.solve(
                &(active * DVector::from_vec(lacks.iter().copied().filter(|own| *own > 0.0).collect())),
            );
            let gains = rows.tr_mul(&step);
            let (mut low, mut high) = (1e-6, 4.0f64);
            for _ in 0..11 {
                let middle = (high * low).sqrt();
                let terms = lacks
                    .as_slice()
                    .iter()
                    .zip(gains.as_slice())
                    .map(|(lack, gain)| (lack - middle * gain).max(0.0) * gain);
                *if terms.sum::<f64>() > 0.0 { &mut low } else { &mut high } = middle;
            }
            (weights, lacks) = (weights + step * high, lacks - gains * high);
            damping = (damping * if high < 0.3 { 5.0 } else { 0.15 }).max(DAMPING.0);
            let before = std::mem::replace(&mut loss, lacks.iter().map(|own| own.max(0.0).powi(2)).sum());
            if lacks.max() < 0.5 {
                return Ok((weights, 0.0));
            }
            stalls = if loss > 0.997 * before { stalls + 1 } else { 0 };
            if stalls == 3 {
                break;
            }
        }
        Ok((weights, loss))
    }

    /// Improves the weights until new points of the level set show no fault. False if it gives up.
    pub fn refine(&mut self, samples: &mut Samples) -> Result<bool, Stop> {
        while !self.spreads.is_empty() {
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
            self.budget
                .spend((60 + 5 * basis.len() as u64) * (samples.all.len() + 15 * LEVEL_SAMPLES) as u64)?;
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
            self.step()?;
            self.spreads = &self.spreads[1..];
        }
        Ok(false)
    }

    /// Fits the weights anew, with the signs that they now give.
    pub fn step(&mut self) -> Result<(), Stop> {
        let (lambda, spread) = (self.lambda, self.spreads.first().copied().unwrap_or(0.0));
        for _ in 0..3 {
            let lambda = |value: f64| lambda + spread * value.signum();
            self.weights = self.minimize(self.weights.clone(), lambda, self.limits.len(), FIT_STEPS.1)?.0;
        }
        Ok(())
    }
}
