//! The flowpipe from one set, segment by segment.

use super::Failure;
use super::field::Field;
use super::step::{Stepper, short_float};
use crate::engine::taylor::elapse::formula::Dynamics;
use crate::engine::taylor::elapse::geometry::{Conditions, Map, Row, Set};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Model};
use crate::trusted::number::RationalExt;

/// A location, prepared for flowpipes. It has the model's variables, and a clock if the model has none.
#[derive(Debug)]
pub(crate) struct System {
    pub dynamics: Dynamics,
    pub field: Field,
    pub invariant: Conditions,
    /// The value of each variable, outputs included.
    pub values: Map,
    pub is_urgent: bool,
    horizon: Option<f64>,
}

impl System {
    pub fn dimension(model: &Model) -> usize {
        model.dimension() + usize::from(model.clock().is_none())
    }

    pub fn new(model: &Model, composed: &ComposedLocation, budget: &Budget) -> Result<Self, Stop> {
        let dimension = Self::dimension(model);
        let dynamics = Dynamics::new(model, composed, dimension, budget)?;
        Ok(Self {
            field: Field::new(&dynamics.rates),
            invariant: Conditions::new(dynamics.bands(&composed.invariant)),
            values: Map::new(&(0..dimension).map(|variable| dynamics.value(variable)).collect::<Vec<_>>()),
            is_urgent: composed.urgent,
            horizon: model.horizon.as_ref().map(RationalExt::to_f64_up),
            dynamics,
        })
    }

    /// The constraints together with the invariant.
    pub fn within<'a>(&self, constraints: impl IntoIterator<Item = &'a Constraint>) -> Conditions {
        Conditions::new(self.dynamics.bands(constraints).and(&self.invariant.bands))
    }

    /// Cuts a set to the invariant, and forgets the values of the variables that may change at any moment.
    pub fn admit(&self, set: Set) -> Option<Set> {
        let (mut set, _) = self.invariant.contract(set)?;
        set.tighten();
        for variable in (0..set.rows.len()).filter(|v| self.field.free[*v]) {
            set.rows[variable] = Row::anywhere(&set.algebra, Interval::ENTIRE);
            set.bounds[variable] = self.dynamics.bounds[variable];
        }
        Some(set)
    }
}

/// How the parameters of a contracted set give those of the flowpipe's first set: `offset + scale * a`.
#[derive(Clone, Debug)]
pub(super) struct Frame(Vec<(Interval, Interval)>);

impl Frame {
    fn contract(&mut self, domain: &[Interval]) {
        for ((offset, scale), part) in self.0.iter_mut().zip(domain) {
            (*offset, *scale) = (*offset + *scale * part.middle(), *scale * part.radius());
        }
    }

    /// The first set's parameters for a part of this set's domain.
    pub fn outer(&self, domain: &[Interval]) -> Vec<Interval> {
        self.0.iter().zip(domain).map(|((offset, scale), part)| *offset + *scale * *part).collect()
    }

    /// The part of this set's domain for some of the first set's parameters and some of its time.
    pub fn inner(&self, outer: &[Interval], time: Interval) -> Vec<Interval> {
        let parts = self.0.iter().zip(outer).map(|((offset, scale), part)| (*part - *offset) / *scale);
        parts.map(|part| part.meet(Interval::UNIT).unwrap_or(Interval::UNIT)).chain([time]).collect()
    }
}

/// The states during one step.
#[derive(Debug)]
pub(crate) struct Segment {
    /// The position in the flowpipe.
    pub index: u64,
    pub sweep: Set,
    pub(super) start: Set,
    pub(super) length: f64,
    pub(super) frame: Frame,
}

pub(crate) struct Flowpipe<'a> {
    system: &'a System,
    accuracy: &'a Accuracy,
    stepper: Stepper<'a>,
    origin: Vec<Interval>,
    /// The states from which the next step starts, until all have left the invariant.
    pub front: Option<Set>,
    frame: Frame,
    elapsed: f64,
    pub steps: u64,
}

impl<'a> Flowpipe<'a> {
    /// `set` comes from [`System::admit`]. If only affine functions will be asked of the segments,
    /// they need no degrees to spare.
    pub fn new(system: &'a System, set: Set, accuracy: &'a Accuracy, meets_only_affine: bool) -> Self {
        Self {
            system,
            accuracy,
            stepper: Stepper::new(&system.field, accuracy, meets_only_affine),
            origin: set.bounds.clone(),
            frame: Frame(vec![(Interval::ZERO, Interval::ONE); set.parameters()]),
            front: Some(set),
            elapsed: 0.0,
            steps: 0,
        }
    }

    /// Steps stay short enough to draw, and end soon after the horizon, past which the flow may be singular.
    fn longest_step(&self, front: &Set) -> f64 {
        let share = if self.system.field.is_noisy {
            self.accuracy.input_step / tuning::MIN_STEPS
        } else {
            1.0 / tuning::MIN_STEPS
        };
        short_float(match self.system.horizon {
            Some(horizon) => {
                (share * horizon).min(1.01 * (horizon - front.clock().lo) + 1e-9 * horizon).max(1e-100)
            }
            None => share * self.accuracy.duration.unwrap_or((4.0 * self.elapsed).max(0.5)),
        })
    }

    /// After a failure, `front` still holds the states that could not be moved.
    pub fn next(&mut self, budget: &Budget) -> Result<Option<Segment>, Failure> {
        let Some(mut start) = self.front.take() else {
            return Ok(None);
        };
        let (index, frame) = (self.steps, self.frame.clone());
        self.steps += 1;
        if self.system.is_urgent {
            return Ok(Some(Segment { index, sweep: start.clone(), start, length: 0.0, frame }));
        }
        let longest = self.longest_step(&start);
        let shortest = (tuning::SHORTEST_STEP * self.elapsed).max(1e-15 * longest);
        let mut step = match self.stepper.step(&mut start, shortest, longest, budget) {
            Ok(step) => step,
            Err(failure) => {
                let diagnosis =
                    (failure == Failure::Wide).then(|| self.system.field.diagnose(&self.origin, &start));
                self.front = Some(start);
                return Err(diagnosis.unwrap_or(failure));
            }
        };
        self.elapsed += step.length;
        if let Some(bounds) = self.system.invariant.narrow(&step.sweep.bounds) {
            step.sweep.bounds = bounds;
        }
        self.front = self.system.invariant.contract(step.end).map(|(front, domain)| {
            self.frame.contract(&domain);
            front
        });
        Ok(Some(Segment { index, sweep: step.sweep, start, length: step.length, frame }))
    }
}
