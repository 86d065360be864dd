//! What a search is given, and what it reports.

use super::tuning::{self, SearchLimits};
use crate::simulate::numbers::rounded;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::model::Role;
use crate::trusted::model::{Location, Model};
use crate::trusted::number::Relation;

impl SearchLimits {
    /// The most rounds without progress. With few choices, a long search has little to try.
    pub(super) fn patience(self, model: &Model) -> usize {
        let count = |role| model.variables.iter().filter(|variable| variable.role == role).count();
        let transitions: usize = model.components.iter().map(|component| component.transitions.len()).sum();
        let ranges = model.flows().filter(|flow| flow.relation != Relation::Eq).count();
        let over_time = count(Role::Input) + count(Role::Uncontrolled) + transitions + ranges;
        let choices = count(Role::State) + count(Role::Parameter) + tuning::CHOICES_OVER_TIME * over_time;
        self.idle_rounds.min(choices.max(2).saturating_pow(2).saturating_mul(tuning::ROUNDS_PER_CHOICE))
    }
}

/// Where a simulated run came nearest to the unsafe set.
#[derive(Clone, Debug)]
pub(crate) struct Approach {
    pub location: Location,
    pub time: f64,
    /// The distance from the constraint that it is furthest from meeting.
    pub distance: f64,
    /// Whether it met the set, and a limit ended the check of the run.
    pub is_unchecked: bool,
}

impl Approach {
    /// A clause for the reason of an `unknown`.
    pub fn describe(&self, model: &Model) -> String {
        let [distance, time] = [self.distance, self.time].map(|x| rounded(x, 1e-3 * x));
        let whereabouts = format!("in {} at time {time}", model.location_name(&self.location));
        match distance {
            _ if self.is_unchecked => {
                format!("a simulated run meets the unsafe set {whereabouts}, but its check was cut short")
            }
            0.0 => {
                format!("a simulated run touches the unsafe set {whereabouts}, but could not be validated")
            }
            ..1e-4 => {
                format!("the nearest simulated run misses the unsafe set by {distance:e}, {whereabouts}")
            }
            _ => format!("the nearest simulated run misses the unsafe set by {distance}, {whereabouts}"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The checker has accepted it.
    pub run: Option<Counterexample>,
    /// `None` if no simulated run got to a location with unsafe states.
    pub closest: Option<Approach>,
}
