//! The choice of the time step, and of how long a flowpipe is followed. Nothing here has to be right.

use nalgebra::{Complex, DMatrix};

use crate::engine::flowpipe::tuning::{MAX_BLOCK, StepPolicy};
use crate::math::graph::reachable;
use crate::math::linear::{Schur, exponentials};
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::step::Dynamics;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::work::nested;

/// The eigenvalues and transition matrices of a flow, in floating point.
pub(crate) struct Spectrum {
    /// The flow of the variables and the constant, without inputs.
    pub(super) matrix: DMatrix<f64>,
    /// The eigenvalues that are not zero, with one of each conjugate pair.
    pub(super) values: Vec<Complex<f64>>,
    /// `exp(matrix t)` for times that double.
    powers: Vec<(f64, DMatrix<f64>)>,
}

/// The eigenvalues of each strongly connected block. Blocks keep zeros exact and the work small.
fn eigenvalues(matrix: &DMatrix<f64>, budget: &Budget) -> Result<Vec<Complex<f64>>, Stop> {
    let size = matrix.nrows();
    let (mut done, mut values) = (vec![false; size], Vec::new());
    while let Some(start) = done.iter().position(|done| !done) {
        budget.check()?;
        let forward = reachable([start], |from| (0..size).filter(move |&to| matrix[(from, to)] != 0.0));
        let backward = reachable([start], |to| (0..size).filter(move |&from| matrix[(from, to)] != 0.0));
        let mut members = Vec::from_iter(forward.into_keys().filter(|index| backward.contains_key(index)));
        members.sort_unstable();
        members.iter().for_each(|&member| done[member] = true);
        let block = matrix.select_rows(&members).select_columns(&members);
        let small = 1e-7 * block.amax();
        match (members.len() <= MAX_BLOCK).then(|| Schur::new(&block, 1e-14)).flatten() {
            Some(schur) => values.extend(schur.values().filter(|value| value.re.hypot(value.im) > small)),
            None if !small.is_normal() => {}
            None => {
                // The norm of a high power tells the fastest rate. The slowest is a guess.
                let power = (0..4).fold(&block / block.amax(), |power, _| &power * &power);
                let fastest = block.amax() * power.norm().powf(1.0 / 16.0).max(1e-6);
                values.extend([fastest, fastest / 256.0].map(|rate| Complex::new(-rate, 0.0)));
            }
        }
    }
    Ok(values)
}

impl Spectrum {
    pub fn new(dynamics: &Dynamics, budget: &Budget) -> Result<Self, Stop> {
        let size = dynamics.size();
        let mut matrix = DMatrix::zeros(size, size);
        for (row, entries) in dynamics.matrix.iter().enumerate().take(size) {
            entries
                .iter()
                .filter(|entry| entry.0 < size)
                .for_each(|entry| matrix[(row, entry.0)] = entry.1.middle());
        }
        if matrix.amax() >= 1e30 {
            return Err(Stop::TooLarge("a coefficient of the flow passes the limit of 1e30".into()));
        }
        let values = eigenvalues(&matrix, budget)?;
        let mut time = (-(matrix.amax().max(1e-30) * size as f64).log2().ceil() - 14.0).exp2();
        let mut powers = Vec::new();
        for power in exponentials(&matrix, time, 1).skip(1).take(if size > 64 { 48 } else { 64 }) {
            budget.spend(nested([size, size, size]) / 4)?;
            time *= 2.0;
            powers.push((time, power));
        }
        Ok(Self { matrix, values, powers })
    }

    /// Whether some runs grow exponentially.
    pub fn is_unstable(&self) -> bool {
        self.values.iter().any(|value| value.re > 1e-7 * value.im.abs())
    }

    /// A time by which every run from the box violates one row of the invariant.
    fn stay(&self, invariant: &[Form], bounds: &[Interval]) -> Option<f64> {
        let is_past = |row: &Form, power: &DMatrix<f64>| {
            let weight =
                |column| row.terms.iter().map(|term| term.1.middle() * power[(term.0, column)]).sum::<f64>();
            let most = |(column, range): (usize, &Interval)| match weight(column) {
                0.0 => 0.0,
                weight => (weight * range.lo).max(weight * range.hi),
            };
            bounds.iter().chain([&Interval::ONE]).enumerate().map(most).sum::<f64>() + row.constant.hi < 0.0
        };
        self.powers.iter().find(|own| invariant.iter().any(|row| is_past(row, &own.1))).map(|own| own.0)
    }

    /// The step, a power of two, and the most segments for a flowpipe from the box. A `late` one
    /// continues another, so its fast modes have decayed and its step need not resolve them.
    pub fn schedule(
        &self,
        invariant: &[Form],
        bounds: &[Interval],
        policy: StepPolicy,
        late: bool,
    ) -> (f64, usize) {
        let size = |value: &Complex<f64>| value.re.hypot(value.im);
        let fastest = self.values.iter().map(size).fold(0.0, f64::max);
        let settling = |value: &Complex<f64>| match value.re < 0.0 {
            true => 1.0 / (-value.re).max(size(value) / 256.0),
            false => 2.0 / size(value),
        };
        let slowest = self.values.iter().map(settling).reduce(f64::max).unwrap_or(1.0);
        let stay = self.stay(invariant, bounds);
        let span = stay.map_or(policy.patience * slowest, |stay| stay * 1.25);
        let mut step = (span / policy.per_stay).min(1.0 / (fastest * policy.per_radian));
        if late && !self.is_unstable() {
            step = step.max(2.0 * span / policy.max_segments as f64);
        }
        let step = step.min(policy.max_step).log2().floor().exp2();
        let span = if stay.is_some() { span.max(policy.patience * slowest.min(span)) } else { span };
        (step, ((span / step).ceil() as usize).clamp(1, policy.max_segments))
    }
}
