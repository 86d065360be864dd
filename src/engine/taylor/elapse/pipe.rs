//! A flowpipe that chooses its own steps.

use super::failure::Failure;
use super::first_order;
use super::stepper::{Stepper, short_float};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::check::taylor::proof::SegmentProof;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::flow::{Flowpipe, Segment, Step, System};
use crate::trusted::taylor::geometry::Set;

pub(crate) struct Integrator<'a> {
    system: &'a System,
    accuracy: &'a Accuracy,
    horizon: Option<f64>,
    stepper: Stepper<'a>,
    origin: Vec<Interval>,
    elapsed: f64,
    /// The time after which the caller wants the front, if it aims at one.
    pub duration: Option<f64>,
    /// Whether first-order steps may pass a root. They are the last resort, since they wrap.
    pub passes_roots: bool,
    is_first_order: bool,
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
        Self {
            system,
            accuracy,
            horizon,
            stepper,
            origin,
            elapsed: 0.0,
            duration: None,
            passes_roots: false,
            is_first_order: false,
            pipe: Flowpipe::new(set),
        }
    }

    /// Whether the `duration` has passed, but for rounding.
    pub fn is_due(&self) -> bool {
        self.duration.is_some_and(|duration| self.elapsed >= duration * (1.0 - 1e-6))
    }

    /// Steps stay short enough to draw, and end soon after the horizon, past which the flow may be singular.
    fn longest_step(&self, front: &Set) -> f64 {
        if let Some(duration) = self.duration {
            return duration - self.elapsed;
        }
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
        let (step, proof) = match self.step(&mut start, budget) {
            Ok(made) => made,
            Err(failure) => {
                self.pipe.front = Some(start);
                return Err(failure);
            }
        };
        self.elapsed += step.length;
        let (segment, rest) = self.pipe.extend(self.system, start, step);
        let left = rest.and_then(|(meet, domain)| meet.refute(domain, tuning::QUICK_BISECTIONS).ok());
        self.pipe.front.take_if(|_| left.is_some());
        Ok(Some((segment, SegmentProof { left, ..proof })))
    }

    fn step(&mut self, start: &mut Set, budget: &Budget) -> Result<(Step, SegmentProof), Failure> {
        let (field, longest) = (&self.system.field, self.longest_step(start));
        self.is_first_order = self.is_first_order && field.is_near_root(start);
        if !self.is_first_order {
            let shortest = (tuning::SHORTEST_STEP * self.elapsed).max(1e-15 * longest);
            // A try that fails leaves its mark on the set, and the checker does not repeat it.
            let before = self.passes_roots.then(|| start.clone());
            let failure = match self.stepper.step(start, shortest, longest, budget) {
                Ok((step, choice)) => {
                    return Ok((step, SegmentProof { step: Some(choice), ..SegmentProof::default() }));
                }
                Err(Failure::Wide) => field.diagnose(&self.origin, start),
                Err(failure) => return Err(failure),
            };
            let is_root = failure == Failure::Singular(Function::Sqrt) || field.is_near_root(start);
            *start = before.filter(|_| is_root).ok_or(failure)?;
            self.stepper.restart();
            self.is_first_order = true;
        }
        let share = if field.is_noisy() { 1.0 } else { self.accuracy.input_step };
        let (step, choice) = first_order::step(field, start, short_float(share * longest), budget)?;
        Ok((step, SegmentProof { first_order: Some(choice), ..SegmentProof::default() }))
    }
}
