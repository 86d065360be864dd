//! Rough trajectories in floating point. They only suggest bounds and directions.

use nalgebra::{DMatrix, DVector};

use super::form::Cut;
use crate::engine::template::tuning::FAR;
use crate::math::linear::exponentials;

/// The flow's transition matrices for a short time step, twice that, four times, and so on.
pub(super) struct Stepper {
    pub steps: Vec<DMatrix<f64>>,
    /// The longest step that turns no oscillation by more than half a radian.
    safe_level: usize,
}

impl Stepper {
    pub fn new(flow: &DMatrix<f64>, frequency: f64) -> Self {
        let rate = flow.row_iter().map(|row| row.iter().map(|entry| entry.abs()).sum()).fold(0.0, f64::max);
        let time = if rate > 0.0 { 1.0 / (32.0 * rate) } else { 1.0 };
        let mut steps: Vec<DMatrix<f64>> = Vec::new();
        for step in exponentials(flow, time, 7).take(40) {
            if steps.last().is_some_and(|last| step.amax() >= 1e3 * FAR || (&step - last).amax() <= 1e-13) {
                break;
            }
            steps.push(step);
        }
        let safe_level = ((0.5 / (frequency * time)).log2().max(0.0) as usize).min(steps.len() - 1);
        Self { steps, safe_level }
    }

    /// Visits points of the run from `start`, ever further apart, until it leaves `domain`, comes to
    /// rest or goes far away, or `visit` gives false.
    pub fn follow(&self, start: &[f64], domain: &[Cut], mut visit: impl FnMut(&[f64]) -> bool) {
        let mut point = DVector::from_iterator(start.len() + 1, start.iter().copied().chain([1.0]));
        let mut next = point.clone();
        // With no boundary to step over, every sample is a true point of the run however long the step.
        let mut highest = if domain.is_empty() { self.steps.len() - 1 } else { self.safe_level };
        let mut level = 0;
        for count in 1..=120 {
            next.gemv(1.0, &self.steps[level], &point, 0.0);
            if domain.iter().any(|cut| cut.slack(next.as_slice()) < -1e-9 * cut.form.size()) {
                if level == 0 {
                    return;
                }
                level -= 1;
                highest = level;
                continue;
            }
            let moved = next.iter().zip(&point).map(|(new, old)| (new - old).abs()).fold(0.0, f64::max);
            if !visit(next.as_slice()) || next.amax() > 10.0 * FAR || (moved < 1e-7 && level == highest) {
                return;
            }
            std::mem::swap(&mut point, &mut next);
            if count % 2 == 0 || moved < 1e-3 {
                level = highest.min(level + 1);
            }
        }
    }
}
