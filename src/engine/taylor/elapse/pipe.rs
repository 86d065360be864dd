//! A flowpipe that chooses its own steps.

use super::failure::Failure;
use super::stepper::{Stepper, short_float};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::check::taylor::proof::SegmentProof;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::flow::{Flowpipe, Segment, System};
use crate::trusted::taylor::geometry::Set;

pub(crate) struct Integrator<'a> {
    system: &'a System,
    accuracy: &'a Accuracy,
    horizon: Option<f64>,
    stepper: Stepper<'a>,
    origin: Vec<Interval>,
    elapsed: f64,
    pub pipe: Flowpipe,
}

impl<'a> Integrator<'a> {
    /// `set` comes from [`System::admit`]. If only affine functions will be asked of the segments,
    /// they need no degrees to spare.
    pub fn new(
        system: &'a System,
        set: Set,
        horizon: Option<f64>,
        accuracy: &'a Accuracy,
        meets_only_affine: bool,
    ) -> Self {
        let (stepper, origin) =
            (Stepper::new(&system.field, accuracy, meets_only_affine), set.bounds.clone());
        Self { system, accuracy, horizon, stepper, origin, elapsed: 0.0, pipe: Flowpipe::new(set) }
    }

    /// Steps stay short enough to draw, and end soon after the horizon, past which the flow may be singular.
    fn longest_step(&self, front: &Set) -> f64 {
        let share = if self.system.field.is_noisy() {
            self.accuracy.input_step / tuning::MIN_STEPS
        } else {
            1.0 / tuning::MIN_STEPS
        };
        short_float(match self.horizon {
            Some(horizon) => {
                (share * horizon).min(1.01 * (horizon - front.clock().lo) + 1e-9 * horizon).max(1e-100)
            }
            None => share * self.accuracy.duration.unwrap_or((4.0 * self.elapsed).max(0.5)),
        })
    }

    /// The next segment, with the choices that made it. After a failure, the front still holds the
    /// states that could not be moved.
    pub fn next(&mut self, budget: &Budget) -> Result<Option<(Segment, SegmentProof)>, Failure> {
        let Some(mut start) = self.pipe.front.take() else {
            return Ok(None);
        };
        if self.system.is_urgent {
            return Ok(Some((self.pipe.stay(start), SegmentProof::default())));
        }
        let longest = self.longest_step(&start);
        let shortest = (tuning::SHORTEST_STEP * self.elapsed).max(1e-15 * longest);
        let (step, choice) = match self.stepper.step(&mut start, shortest, longest, budget) {
            Ok(made) => made,
            Err(failure) => {
                let diagnosis =
                    (failure == Failure::Wide).then(|| self.system.field.diagnose(&self.origin, &start));
                self.pipe.front = Some(start);
                return Err(diagnosis.unwrap_or(failure));
            }
        };
        self.elapsed += step.length;
        let (segment, rest) = self.pipe.extend(self.system, start, step);
        let left = rest.and_then(|(meet, domain)| meet.refute(domain, tuning::QUICK_BISECTIONS).ok());
        self.pipe.front.take_if(|_| left.is_some());
        Ok(Some((segment, SegmentProof { step: Some(choice), left, ..SegmentProof::default() })))
    }
}
