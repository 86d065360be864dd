//! The rules of a proof, made while they are applied to entries.

use super::entry::{Entry, History};
use crate::engine::taylor::elapse::aggregate;
use crate::engine::taylor::tuning;
use crate::trusted::check::taylor::proof::{Name, Rule};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::formula::Band;
use crate::trusted::taylor::reach::{PassedBox, Past, States};

/// Rules in order. A flowpipe on a thread of its own makes a list that is appended to the attempt's.
#[derive(Default)]
pub(super) struct Rules(pub Vec<Rule>);

/// In a list that is yet to be appended, the name of the entry from which it starts.
pub(super) const ORIGIN: Name = (usize::MAX, 0);

impl Rules {
    /// Gives the rule's position.
    pub fn push(&mut self, rule: Rule) -> usize {
        self.0.push(rule);
        self.0.len() - 1
    }

    /// Appends rules that start from `origin`, and gives the `results` of those their names here.
    pub fn append<'a>(
        &mut self,
        mut other: Self,
        origin: Name,
        results: impl Iterator<Item = &'a mut Entry>,
    ) {
        let base = self.0.len();
        let rename = |name: &mut Name| *name = if *name == ORIGIN { origin } else { (base + name.0, name.1) };
        for rule in &mut other.0 {
            match rule {
                Rule::Start(_) => {}
                Rule::Merge { of, .. } => of.iter_mut().for_each(|own| rename(&mut own.0)),
                Rule::Inside { of, widening } => {
                    rename(of);
                    *widening += base;
                }
                Rule::Empty { of, .. }
                | Rule::Split { of, .. }
                | Rule::Widen { of, .. }
                | Rule::Flow { of, .. } => rename(of),
            }
        }
        results.for_each(|entry| rename(&mut entry.name));
        self.0.append(&mut other.0);
    }

    /// The entry, unless a few bisections show that its facts leave no state.
    pub fn unless_empty(&mut self, entry: Entry) -> Option<Entry> {
        let States { set, past } = &entry.states;
        let refuted =
            past.conditions().meet(set).map(|meet| meet.refute(set.domain(), tuning::QUICK_BISECTIONS));
        match refuted.unwrap_or(Ok(Vec::new())) {
            Ok(bisections) => _ = self.push(Rule::Empty { of: entry.name, bisections }),
            Err(_) => return Some(entry),
        }
        None
    }

    pub fn split(&mut self, entry: &Entry, parameter: usize) -> Vec<Entry> {
        let rule = self.push(Rule::Split { of: entry.name, parameter });
        let history = History { splits: entry.history.splits + 1, ..entry.history.clone() };
        let halves = entry.states.halves(parameter).into_iter().enumerate();
        halves
            .filter_map(|(index, states)| {
                self.unless_empty(Entry { name: (rule, index), states: states?, history: history.clone() })
            })
            .collect()
    }

    /// One parallelotope around some entries of a location, each cut by `depth` rounds of bisection.
    pub fn merge(
        &mut self,
        entries: &[&Entry],
        depth: usize,
        system: &System,
        precision: &Precision,
        budget: &Budget,
    ) -> Result<Option<Entry>, Stop> {
        let Some(first) = entries.first() else { return Ok(None) };
        let past =
            entries.iter().map(|entry| &entry.states.past).fold(first.states.past.clone(), Past::common);
        let (facts, mut pieces, mut of) = (past.conditions(), Vec::new(), Vec::new());
        for Entry { name, states: States { set, .. }, .. } in entries {
            let meet = facts.meet(set);
            let (cells, bisections) =
                meet.as_ref().map(|meet| meet.pave(set.domain(), depth, None)).unwrap_or_default();
            pieces.extend(
                cells.into_iter().filter_map(|cell| Some((set, cell, meet.as_ref()?.bounds.clone()))),
            );
            of.push((*name, bisections));
        }
        let pieces = pieces.iter().map(|(set, cell, bounds)| (*set, cell, &bounds[..]));
        let (set, axes) = aggregate(pieces, precision, budget)?;
        let name = (self.push(Rule::Merge { of, axes }), 0);
        let splits = entries.iter().map(|entry| entry.history.splits).max().unwrap_or(0);
        let history = History { splits, is_aggregated: true, ..first.history.clone() };
        Ok(set.and_then(|set| States { set, past }.admitted(system)).map(|states| Entry {
            name,
            states,
            history,
        }))
    }

    /// The entry of a box, or a parallelotope in its place if its facts cut the box at a slant.
    pub fn fit(
        &mut self,
        entry: Entry,
        system: &System,
        precision: &Precision,
        budget: &Budget,
    ) -> Result<Option<Entry>, Stop> {
        let is_slanted = |band: &Band| {
            band.function.as_linear().is_none_or(|own| own.terms().len() > 1)
                && !system.invariant.bands.implies(band)
        };
        if entry.states.past.facts.iter().any(is_slanted) {
            self.merge(&[&entry], tuning::SLANTED_BISECTIONS, system, precision, budget)
        } else {
            Ok(self.unless_empty(entry))
        }
    }

    /// The position of the rule that widens the set called `of` to `passed`, and the box's entry.
    pub fn widen(
        &mut self,
        (of, history): (Name, History),
        passed: &PassedBox,
        system: &System,
        precision: &Precision,
        budget: &Budget,
    ) -> Result<(usize, Option<Entry>), Stop> {
        let written = |end: f64| end.is_finite().then_some(end);
        let bounds = passed.bounds.iter().map(|side| (written(side.lo), written(side.hi))).collect();
        let rule = self.push(Rule::Widen { of, bounds });
        let Some(states) = passed.states(system, precision) else { return Ok((rule, None)) };
        let history = History { is_aggregated: true, ..history };
        Ok((rule, self.fit(Entry { name: (rule, 0), states, history }, system, precision, budget)?))
    }
}
