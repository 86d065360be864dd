//! The results of several schedules, and their order.

use super::invariants::Invariants;
use super::verification::Verdict;
use super::warning::AnalysisWarning;
use crate::portfolio::compare::{Local, Order};
use crate::report::number;
use crate::settings::Settings;
use crate::trusted::number::Number;

/// One row of a comparison.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: String,
    /// All the settings in force.
    pub settings: Settings,
    pub result: Invariants,
}

impl Entry {
    /// Its stages, such as `0→2.5`.
    pub fn stages(&self) -> Option<String> {
        let factors = self.settings.lambda.as_ref()?.iter().map(|factor| number::exact(&factor.0));
        Some(Vec::from_iter(factors).join("→"))
    }

    /// What text calls it. A name such as `0,2` would read as a number with a decimal comma.
    pub fn label(&self) -> String {
        let written: Option<Vec<_>> = self.name.split(',').map(|factor| factor.trim().parse().ok()).collect();
        self.stages().filter(|_| written == self.settings.lambda).unwrap_or_else(|| self.name.clone())
    }

    pub fn largest_factor(&self) -> Option<&Number> {
        self.settings.lambda.as_ref()?.iter().max()
    }
}

/// Two entries by index, the earlier one first.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub sides: [usize; 2],
    pub order: Order,
    pub locations: Vec<Local>,
}

/// The result of [`Problem::compare`]. `Display` gives the text of `elapse compare`.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub(crate) entries: Vec<Entry>,
    pub(crate) pairs: Vec<Pair>,
}

impl Comparison {
    /// Each schedule's name and result, in order.
    pub fn results(&self) -> impl Iterator<Item = (&str, &Invariants)> {
        self.entries.iter().map(|entry| (entry.name.as_str(), &entry.result))
    }

    /// How the invariant of the schedule `left` relates to that of `right`, if both are known names.
    pub fn order(&self, left: &str, right: &str) -> Option<Order> {
        let index = |name| self.entries.iter().position(|entry| entry.name == name);
        Some(self.order_of(index(left)?, index(right)?))
    }

    pub(crate) fn order_of(&self, left: usize, right: usize) -> Order {
        match self.pairs.iter().find(|pair| pair.sides == [left.min(right), left.max(right)]) {
            Some(pair) if left < right => pair.order,
            Some(pair) => pair.order.reversed(),
            None => Order::Equal,
        }
    }

    /// The name of the schedule that proves the property in the fewest steps, if any proves it.
    pub fn cheapest(&self) -> Option<&str> {
        self.cheapest_entry().map(|entry| entry.name.as_str())
    }

    pub(crate) fn cheapest_entry(&self) -> Option<&Entry> {
        let proving = self.entries.iter().filter(|entry| entry.result.verdict() == Some(Verdict::Safe));
        proving.min_by_key(|entry| entry.result.analysis.steps)
    }

    /// The warnings of all results, each once.
    pub(crate) fn warnings(&self) -> Vec<&AnalysisWarning> {
        let all = self.entries.iter().flat_map(|entry| entry.result.analysis.warnings());
        indexmap::IndexMap::<_, _>::from_iter(all.map(|own| (own.message(), own))).into_values().collect()
    }

    /// Pairs of entries in which the second has the larger scale factor and yet the weaker
    /// invariant, although both finished.
    pub(crate) fn inversions(&self) -> impl Iterator<Item = [&Entry; 2]> {
        let ordered = self.pairs.iter().filter_map(|pair| match (pair.order, pair.sides) {
            (Order::Stronger, [strong, weak]) | (Order::Weaker, [weak, strong]) => Some([strong, weak]),
            _ => None,
        });
        let ordered = ordered.map(|sides| sides.map(|side| &self.entries[side]));
        ordered.filter(|[strong, weak]| {
            weak.result.shortfall().is_none()
                && strong
                    .largest_factor()
                    .zip(weak.largest_factor())
                    .is_some_and(|(small, large)| small < large)
        })
    }
}
