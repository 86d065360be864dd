//! Reachability with Taylor-model flowpipes: one attempt, at one level of accuracy.

mod attractor;
mod compiled;
mod cover;
mod entry;
mod job;
mod parallel;
mod report;
mod rules;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::elapse::{Failure, advisor};
use crate::engine::graph::{Edge, Graph, LocationId};
use crate::engine::taylor::tuning::{self, Accuracy};
use crate::engine::worklist::{Domain, explore};
use crate::trusted::check::LocationName;
use crate::trusted::check::taylor::proof::{LocationProof, Rule, TaylorProof};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Invariant, Model};
use crate::trusted::number::RationalExt;
use crate::trusted::taylor::choices::Sums;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::reach::{PassedBox, States};
use compiled::CompiledLocation;
use cover::{Covers, TemplatePolyhedron, cluster};
use entry::{Entry, History, Traversal, widen};
use job::Job;
use parallel::parallel_map;
pub(crate) use report::{Contact, Ending};
use report::{Fallback, Report};
use rules::Rules;

#[derive(Default)]
struct LocationState {
    system: Option<Arc<System>>,
    /// The advice that it was read with.
    sums: Vec<Sums>,
    compiled: Option<Arc<CompiledLocation>>,
    waiting: Vec<Entry>,
    /// Each with the position of its rule.
    passed: Vec<(usize, PassedBox)>,
    polyhedra: Vec<TemplatePolyhedron>,
}

pub(crate) struct Attempt<'a> {
    model: &'a Model,
    accuracy: Accuracy,
    budget: &'a Budget,
    wants_cover: bool,
    covers: Covers,
    rules: Rules,
    locations: BTreeMap<LocationId, LocationState>,
    /// The earliest of the states that have left one waiting list and may not have reached another.
    in_flight: Option<(Option<LocationId>, f64)>,
    at_horizon: Option<TemplatePolyhedron>,
    pub contact: Option<Contact>,
    pub ending: Option<Ending>,
    /// The limit that cut the attempt short.
    pub stop: Option<Stop>,
    /// More splitting would have helped.
    pub is_coarse: bool,
    pub steps: u64,
    /// What the budget had counted when the attempt began.
    spent_before: u64,
    /// The work of the whole attempt, once it has ended.
    pub work: u64,
    entries: u64,
}

impl<'a> Attempt<'a> {
    /// Unless it `wants_cover`, the attempt does not look past its first contact with the unsafe set.
    pub fn run(graph: &mut Graph<'a>, accuracy: Accuracy, wants_cover: bool, budget: &'a Budget) -> Self {
        let mut attempt = Self {
            model: graph.model,
            accuracy,
            budget,
            wants_cover,
            covers: Covers::new(graph.model),
            rules: Rules::default(),
            locations: BTreeMap::new(),
            in_flight: Some((None, 0.0)),
            at_horizon: None,
            contact: None,
            ending: None,
            stop: None,
            is_coarse: false,
            steps: 0,
            spent_before: budget.spent(),
            work: 0,
            entries: 0,
        };
        let explored = explore(graph, &mut attempt, budget);
        attempt.work = attempt.work_so_far();
        let failure = match explored {
            Ok(true) => return attempt,
            Ok(false) => Failure::Exhausted,
            Err(stop) => Failure::Stopped(attempt.stop.insert(stop).clone()),
        };
        let waiting = attempt
            .locations
            .iter()
            .flat_map(|(l, state)| state.waiting.iter().map(|e| (Some(*l), e.time())));
        for (location, time) in waiting.chain(attempt.in_flight) {
            Ending { location, time, failure: failure.clone() }.record(&mut attempt.ending);
        }
        attempt
    }

    /// It is read only while no flowpipe runs, so it does not depend on the order of threads.
    fn work_so_far(&self) -> u64 {
        self.budget.spent() - self.spent_before
    }

    /// Whether the cover holds every reachable state.
    pub fn is_complete(&self) -> bool {
        self.ending.is_none() && (self.wants_cover || self.contact.is_none())
    }

    pub fn cover(&self, graph: &Graph) -> Invariant {
        let locations = self.locations.iter().filter(|(_, state)| !state.polyhedra.is_empty());
        locations
            .map(|(location, state)| {
                let regions = self.covers.regions(state.polyhedra.clone());
                (graph.location(*location).clone(), self.covers.template.constraints(self.model, &regions))
            })
            .collect()
    }

    /// The proof of a complete attempt. It states the cover if that was wanted.
    pub fn into_proof(self, graph: &Graph) -> TaylorProof {
        let Self { model, covers, wants_cover, .. } = self;
        let locations = self.locations.into_iter().map(|(location, state)| LocationProof {
            location: LocationName::of(model, graph.location(location)),
            sums: state.sums,
            resets: state.compiled.map_or_else(Vec::new, |own| own.resets.clone()),
            regions: if wants_cover { covers.regions(state.polyhedra) } else { Vec::new() },
        });
        TaylorProof {
            precision: self.accuracy.precision,
            jumps: model.depth_limit(),
            locations: locations.collect(),
            template: wants_cover.then_some(covers.template),
            rules: self.rules.0,
        }
    }

    pub fn at_horizon(&self) -> Option<Vec<Interval>> {
        self.at_horizon
            .as_ref()
            .filter(|_| self.is_complete())
            .map(|polyhedron| polyhedron[..self.model.dimension()].to_vec())
    }

    /// A variable that some flow lets change at an unbounded rate.
    pub fn unbounded_rate(&self) -> Option<usize> {
        self.locations.values().find_map(|state| state.system.as_ref()?.dynamics.unbounded_rate)
    }

    /// The time after which nothing can improve the result.
    fn until(&self) -> f64 {
        let contact = self.contact.as_ref().filter(|_| !self.wants_cover).map(|contact| contact.time);
        self.ending.iter().map(|ending| ending.time).chain(contact).fold(f64::INFINITY, f64::min)
    }

    fn state(&mut self, location: LocationId) -> &mut LocationState {
        self.locations.entry(location).or_default()
    }

    fn system(&mut self, graph: &mut Graph, location: LocationId) -> Result<Arc<System>, Stop> {
        if let Some(system) = &self.state(location).system {
            return Ok(system.clone());
        }
        let (model, budget, state) = (self.model, self.budget, self.state(location));
        let advice = &mut advisor(System::dimension(model), &mut state.sums, budget);
        let system = System::new(model, &graph.composed(location), advice, budget)?;
        Ok(state.system.insert(Arc::new(system)).clone())
    }

    fn compiled(&mut self, graph: &mut Graph, location: LocationId) -> Result<Arc<CompiledLocation>, Stop> {
        if let Some(compiled) = &self.state(location).compiled {
            return Ok(compiled.clone());
        }
        let edges = graph.edges(location, self.budget)?;
        let targets =
            edges.iter().map(|edge| self.system(graph, edge.target)).collect::<Result<Vec<_>, _>>()?;
        let system = self.system(graph, location)?;
        let compiled = Arc::new(CompiledLocation::new(graph, location, system, &targets, self.budget)?);
        Ok(self.state(location).compiled.insert(compiled).clone())
    }

    /// Follows the entries of one location and their halves, and gives their successors.
    fn follow(
        &mut self,
        compiled: &CompiledLocation,
        entries: Vec<Entry>,
        name: &str,
    ) -> Vec<(usize, Entry)> {
        let mut queue: Vec<(Entry, Option<Arc<Fallback>>)> =
            entries.into_iter().map(|entry| (entry, None)).collect();
        let mut successors = Vec::new();
        while !queue.is_empty() {
            let batch = queue.split_off(queue.len().saturating_sub(tuning::BATCH));
            let Self { model, covers, accuracy, budget, wants_cover, .. } = &*self;
            let job = Job {
                model,
                compiled,
                covers,
                accuracy,
                budget,
                until: self.until(),
                wants_cover: *wants_cover,
            };
            let is_spent = self.is_abandoned();
            // Half of an entry does not look for a limit cycle again.
            let reports = parallel_map(&batch, |(entry, parent)| match parent.is_some() || is_spent {
                true => job.run(entry, is_spent),
                false => attractor::through_cycle(&job, entry),
            });
            for (mut report, (entry, fallback)) in reports.into_iter().zip(batch) {
                let results = report.successors.iter_mut().map(|own| &mut own.1).chain(&mut report.halves);
                self.rules.append(std::mem::take(&mut report.rules), entry.name, results);
                let fallback = report.fall_back_on(fallback);
                self.absorb(compiled.location, &mut report);
                queue.extend(report.halves.into_iter().map(|half| (half, fallback.clone())));
                successors.append(&mut report.successors);
            }
            self.budget.step(format_args!("{name}: {} flowpipes, {} steps so far", self.entries, self.steps));
        }
        successors
    }

    /// The waiting entries, with close ones merged if there are too many.
    fn merged(&mut self, system: &System, location: LocationId) -> Result<Vec<Entry>, Stop> {
        let waiting = std::mem::take(&mut self.state(location).waiting);
        if waiting.len() <= self.accuracy.waiting {
            return Ok(waiting);
        }
        self.is_coarse = true;
        let groups = cluster(
            &waiting.iter().map(|entry| &entry.states.set.bounds[..]).collect::<Vec<_>>(),
            self.accuracy.waiting * 2 / 3,
        );
        let merged = parallel_map(&groups, |group| {
            let (entries, mut rules) = (Vec::from_iter(group.iter().map(|i| &waiting[*i])), Rules::default());
            let entry = match entries[..] {
                [only] => Some(only.clone()),
                _ => rules.merge(&entries, 0, system, &self.accuracy.precision, self.budget)?,
            };
            Ok((rules.0.pop(), entry))
        });
        let mut entries = Vec::new();
        for (rule, entry) in merged.into_iter().collect::<Result<Vec<_>, Stop>>()? {
            let name = rule.map(|rule| (self.rules.push(rule), 0));
            entries.extend(entry.map(|entry| Entry { name: name.unwrap_or(entry.name), ..entry }));
        }
        Ok(entries)
    }

    fn absorb(&mut self, location: LocationId, report: &mut Report) {
        self.steps += report.steps;
        self.entries += 1;
        self.is_coarse |= report.is_coarse;
        report.contact.take().into_iter().for_each(|contact| contact.record(&mut self.contact));
        report.ending.take().into_iter().for_each(|ending| ending.record(&mut self.ending));
        self.at_horizon = self
            .at_horizon
            .take()
            .into_iter()
            .chain(report.at_horizon.drain(..))
            .reduce(Interval::hull_boxes);
        let polyhedra = &mut self.locations.entry(location).or_default().polyhedra;
        polyhedra.append(&mut report.polyhedra);
        self.covers.keep_small(polyhedra);
    }

    /// Notes a traversal through `edge`. After too many without progress, gives a widened box.
    fn traversal(&self, system: &System, entry: &mut Entry, edge: &Edge) -> Option<Vec<Interval>> {
        let (key, time) = ((edge.source, edge.index), entry.time());
        let (history, bounds) = (&mut entry.history, &entry.states.set.bounds);
        let last = history
            .traversals
            .iter()
            .position(|traversal| traversal.edge == key)
            .map(|index| history.traversals.swap_remove(index));
        let is_stalled = |last: &Traversal| {
            let progress = time - last.bounds[bounds.len() - 1].lo;
            history.is_widened
                || self
                    .model
                    .horizon
                    .as_ref()
                    .is_none_or(|horizon| progress <= self.accuracy.min_progress * horizon.to_f64())
        };
        let stalls = last.as_ref().filter(|last| is_stalled(last)).map_or(0, |last| last.stalls + 1);
        let widened = last.zip(stalls.checked_sub(self.accuracy.delay));
        let widened = widened.map(|(last, round)| widen(&last.bounds, bounds, &system.field.read, round));
        history.traversals.push(Traversal {
            edge: key,
            bounds: widened.as_ref().unwrap_or(bounds).as_slice().into(),
            stalls,
        });
        widened
    }

    /// Lets states enter through `edge`, unless they are subsumed.
    fn enter(&mut self, system: &System, entry: &Entry, edge: &Edge) -> Result<bool, Stop> {
        let Some(states) =
            entry.states.clone().admitted(system).filter(|own| own.set.clock().lo <= self.until())
        else {
            return Ok(false);
        };
        let counts_jumps = self.model.depth_limit().is_some();
        if let Some(&(widening, _)) =
            self.state(edge.target).passed.iter().find(|own| own.1.subsumes(&states, counts_jumps))
        {
            self.rules.push(Rule::Inside { of: entry.name, widening });
            return Ok(false);
        }
        let entry = Entry { name: entry.name, states, history: entry.history.clone() };
        let Some(mut entry) = self.rules.unless_empty(entry) else { return Ok(false) };
        let (widened, precision) = (self.traversal(system, &mut entry, edge), &self.accuracy.precision);
        let (rows, set) = (system.field.free.iter().filter(|free| !**free).count(), &entry.states.set);
        let entry = if let Some(bounds) = widened {
            let (passed, history) = (
                PassedBox { bounds, past: entry.states.past },
                History { is_widened: true, ..entry.history },
            );
            let (rule, entry) =
                self.rules.widen((entry.name, history), &passed, system, precision, self.budget)?;
            self.state(edge.target).passed.push((rule, passed));
            entry
        } else if set.parameters() > rows + 1
            || set.remainder_ratio(&system.field.curved, &vec![0.0; set.rows.len()]) > tuning::REBOX_REMAINDER
        {
            // Parameters, unlike a remainder, can be contracted and split.
            self.rules.merge(&[&entry], 0, system, precision, self.budget)?
        } else {
            Some(entry)
        };
        Ok(self.wait(edge.target, entry))
    }

    fn wait(&mut self, location: LocationId, entry: Option<Entry>) -> bool {
        entry.map(|entry| self.state(location).waiting.push(entry)).is_some()
    }
}

impl Domain for Attempt<'_> {
    /// The successors, each with the index of its edge.
    type Flow = Vec<(usize, Entry)>;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let (system, composed, mut sums) =
            (self.system(graph, location)?, graph.composed(location), Vec::new());
        let Self { accuracy: Accuracy { precision, .. }, budget, .. } = &*self;
        let constraints = (states, &composed.invariant[..]);
        let dimension = System::dimension(self.model);
        let states = States::initial(
            &system,
            constraints,
            precision,
            &mut advisor(dimension, &mut sums, budget),
            budget,
        )?;
        let name = (self.rules.push(Rule::Start(sums)), 0);
        let Some(states) = states else { return Ok(false) };
        let entry = Entry { name, states, history: History::default() };
        let entry = self.rules.fit(entry, &system, &self.accuracy.precision, self.budget)?;
        Ok(self.wait(location, entry))
    }

    fn elapse(&mut self, graph: &mut Graph, location: LocationId) -> Result<Vec<Self::Flow>, Stop> {
        let earliest = |entries: &mut dyn Iterator<Item = &Entry>| {
            entries.map(Entry::time).reduce(f64::min).map(|time| (Some(location), time))
        };
        self.in_flight = earliest(&mut self.state(location).waiting.iter());
        let compiled = self.compiled(graph, location)?;
        let entries = self.merged(&compiled.system, location)?;
        let successors = self.follow(&compiled, entries, &self.model.location_name(graph.location(location)));
        self.in_flight = earliest(&mut successors.iter().map(|successor| &successor.1));
        self.budget.check()?;
        Ok(vec![successors])
    }

    fn jump(&mut self, graph: &mut Graph, flow: &Self::Flow, edge: &Edge) -> Result<bool, Stop> {
        let (system, mut has_entered) = (self.system(graph, edge.target)?, false);
        for (_, entry) in flow.iter().filter(|successor| successor.0 == edge.index) {
            self.budget.check()?;
            has_entered |= self.enter(&system, entry, edge)?;
        }
        Ok(has_entered)
    }

    fn is_abandoned(&self) -> bool {
        self.steps + tuning::STEPS_PER_ENTRY * self.entries > self.accuracy.steps
            || self.work_so_far() > tuning::MAX_WORK
    }
}
