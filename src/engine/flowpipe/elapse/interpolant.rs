//! Halfspace interpolants: the one direction of a flowpipe's entry on which a bound depends.

use super::directions::rounded;
use super::follow::{Start, is_missed, slice};
use super::program::Frame;
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::node_rows;
use crate::trusted::check::flowpipe::proof::Direction;
use crate::trusted::check::flowpipe::reading::CompiledTransition;
use crate::trusted::check::flowpipe::segments::Flowpipe;
use crate::trusted::limits::{Budget, Stop};

/// The maximum of a function on the states that take a transition.
#[derive(Clone)]
pub(crate) struct Peak {
    pub value: f64,
    /// If the entry were bounded tightly in this direction, the value would be as low as it can be.
    pub interpolant: Direction,
}

impl Start<'_> {
    /// The peak of each function, where some state takes `transition`.
    pub fn peaks(
        &self,
        transition: &CompiledTransition,
        functions: &[Form],
        budget: &Budget,
    ) -> Result<Vec<Option<Peak>>, Stop> {
        let rows = node_rows(self.table.all(), self.compiled, self.bands);
        let mut frame = Frame::new(Flowpipe::new(self.step.clone(), &self.compiled.bounds, rows));
        let mut peaks: Vec<Option<Peak>> = vec![None; functions.len()];
        for _ in 0..self.segments {
            budget.spend(frame.flowpipe.cost())?;
            let Ok(segment) = frame.flowpipe.advance() else {
                break;
            };
            let mut slice = slice(transition, &segment, &[]);
            if is_missed(transition, &segment) || slice.refutation(&frame).is_some() {
                continue;
            }
            for (function, peak) in functions.iter().zip(&mut peaks) {
                let (value, by) = slice.solved(&frame, function);
                if value.is_finite() && peak.as_ref().is_none_or(|peak| value > peak.value) {
                    *peak = Some(Peak {
                        value,
                        interpolant: rounded(slice.pulled_back(&frame, function, &by), 14),
                    });
                }
            }
        }
        Ok(peaks)
    }
}
