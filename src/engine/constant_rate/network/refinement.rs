//! The targets that are still open, and what each spurious run changes about them.

use std::collections::BTreeSet;

use super::abstraction::{Abstraction, Detail, kept, misfit};
use super::extension::{Culprit, Extension, padded};
use super::sketch::Sketch;
use super::topology::Topology;
use crate::engine::constant_rate::attempt::{Verdict, accept};
use crate::engine::constant_rate::reach::Explorer;
use crate::engine::constant_rate::tuning::{FEW_COMPONENTS, MAX_CONJECTURE_COMPONENTS};
use crate::engine::constant_rate::verdict;
use crate::engine::farkas;
use crate::engine::influence::Influence;
use crate::engine::naming::listed;
use crate::engine::outcome::{Answer, Evidence, GaveUp, Outcome};
use crate::engine::task::Task;
use crate::math::graph::reachable;
use crate::trusted::check::Proof;
use crate::trusted::check::network::{self, Network};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Invariant, Model, Partition, StateSet};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Open,
    /// This part shows that it is never reached.
    Excluded(usize),
    /// Nothing is left to try. If it is a conjecture, no part relies on it.
    Abandoned,
}

/// A piece of the unsafe set, or a conjecture: a set of locations that is taken to be unreachable.
struct Target {
    set: StateSet,
    /// For a conjecture, the first part that may rely on it.
    since: Option<usize>,
    status: Status,
    details: Vec<Detail>,
    /// The work that its abstraction gets in one turn, while others wait for theirs.
    effort: u64,
}

/// An inductive invariant of an abstraction.
struct Part {
    kept: Vec<usize>,
    variables: Vec<usize>,
    partitions: Vec<Partition>,
    invariant: Invariant,
}

impl Part {
    fn misses(&self, set: &StateSet) -> bool {
        let image = set.merged(&self.partitions);
        !self.invariant.keys().any(|location| image.applies_to(location))
    }
}

/// What came of a sketch.
enum Attempt {
    Reached(Option<Counterexample>),
    Blocked(Culprit),
}

struct Refinement<'a> {
    task: &'a Task<'a>,
    /// The task's model without its property.
    model: Model,
    padded: Model,
    topology: Topology,
    influence: Influence,
    /// Every limit on effort is a multiple of this.
    second: u64,
    targets: Vec<Target>,
    parts: Vec<Part>,
    steps: u64,
}

pub(super) fn decide(task: &Task, second: u64) -> Outcome {
    // A proof that ignores the jump limit says more. The checker holds each run against it.
    let model = Model { unsafe_states: None, jump_limit: None, ..task.model.clone() };
    let (topology, influence) = (Topology::new(&model), Influence::new(&model));
    let padded = padded(&model, &topology);
    let (targets, parts, steps) = Default::default();
    let mut own = Refinement { task, model, padded, topology, influence, second, targets, parts, steps };
    task.model.unsafe_states.iter().flatten().for_each(|set| own.add_target(set.clone(), None));
    let outcome = own.run().unwrap_or_else(|stop| own.gave_up(Some(stop)));
    Outcome { steps: own.steps, ..outcome }
}

impl Refinement<'_> {
    /// The open targets take turns, so that a hard one does not hide a run to another.
    fn run(&mut self) -> Result<Outcome, Stop> {
        let mut next = 0;
        while let Some(index) =
            (next..self.targets.len()).chain(0..next).find(|own| self.targets[*own].status == Status::Open)
        {
            if let Some(found) = self.advance(index)? {
                let evidence = Evidence::Missing("the model is unsafe".into());
                let blank = verdict::blank(
                    &format!("from a run of {}", self.names(&kept(&self.targets[index].details))),
                    0,
                );
                return Ok(Outcome { answer: Answer::Unsafe(found), evidence, ..blank });
            }
            next = index + 1;
        }
        match self.undecided() {
            Some(_) => Ok(self.gave_up(None)),
            None => self.proof(),
        }
    }

    fn add_target(&mut self, set: StateSet, since: Option<usize>) {
        let mut details = vec![Detail::LeftOut; self.model.components.len()];
        let count = if set.locations.len() <= FEW_COMPONENTS { FEW_COMPONENTS } else { 1 };
        set.locations.iter().take(count).for_each(|entry| details[entry.0] = Detail::Quotient);
        self.targets.push(Target { set, since, status: Status::Open, details, effort: self.second });
    }

    /// The positions of the conjectures that stand.
    fn conjectures(&self) -> impl Iterator<Item = usize> {
        let stands = |own: &Target| own.since.is_some() && own.status != Status::Abandoned;
        (0..self.targets.len()).filter(move |index| stands(&self.targets[*index]))
    }

    fn sets(&self, targets: impl IntoIterator<Item = usize>) -> Vec<StateSet> {
        targets.into_iter().map(|index| self.targets[index].set.clone()).collect()
    }

    /// Decides one abstraction of a target. Unless that settles it, it refines for the next turn.
    fn advance(&mut self, index: usize) -> Result<Option<Counterexample>, Stop> {
        let (Target { set, details, effort, since, .. }, budget) = (&self.targets[index], &self.task.budget);
        budget.step(format_args!(
            "target {index} of {}, on {}",
            self.targets.len(),
            self.names(&kept(details))
        ));
        let is_alone =
            since.is_none() && self.targets.iter().filter(|own| own.status == Status::Open).count() == 1;
        let effort = if is_alone { u64::MAX } else { *effort };
        let asked = Model { unsafe_states: Some(vec![set.clone()]), ..self.model.clone() };
        let links = (&self.topology, &self.influence);
        let abstraction = Abstraction::new(&asked, links, details, &self.sets(self.conjectures()), budget)?;
        let task = Task { model: &abstraction.merged, budget: budget.with_work(effort), ..self.task.clone() };
        let outcome = verdict::decide(&task, &mut Explorer::new(task.model, &task.budget), self.second);
        let is_cut = task.budget.spent() > effort;
        budget.check()?;
        self.steps += outcome.steps;
        match (outcome.answer, outcome.invariant) {
            (Answer::Safe, Some(invariant)) => {
                let Abstraction { variables, partitions, .. } = abstraction;
                self.exclude(index, Part { kept: kept(details), variables, partitions, invariant })?;
            }
            (Answer::Unsafe(found), _) => {
                let sketch = Sketch::new(&self.model, &abstraction, details, &found).ok_or_else(misfit)?;
                match self.extend(index, &sketch)? {
                    Attempt::Reached(None) => self.abandon(index),
                    Attempt::Reached(found) => return Ok(found),
                    Attempt::Blocked(culprit) if self.conjecture(index, &sketch, culprit)? => {}
                    Attempt::Blocked(culprit) => self.refine(index, culprit),
                }
            }
            _ if is_cut && since.is_none() => self.targets[index].effort = effort.saturating_mul(4),
            // More components would only make it larger.
            _ if outcome.stop.is_some() => self.abandon(index),
            _ => self.refine(index, None),
        }
        Ok(None)
    }

    /// A part also takes over every target whose locations it misses, which may leave others unneeded.
    fn exclude(&mut self, index: usize, part: Part) -> Result<(), Stop> {
        self.task.budget.spend(self.targets.len() as u64 * (300 + 10 * part.invariant.len() as u64))?;
        for (position, target) in self.targets.iter_mut().enumerate() {
            let is_withdrawn = target.status == Status::Abandoned && target.since.is_some();
            if position == index || !is_withdrawn && part.misses(&target.set) {
                target.status = Status::Excluded(self.parts.len());
            }
        }
        self.parts.push(part);
        Ok(())
    }

    /// With a conjecture goes every part that may have relied on it.
    fn abandon(&mut self, index: usize) {
        self.targets[index].status = Status::Abandoned;
        let Some(since) = self.targets[index].since else { return };
        self.parts.truncate(since);
        for target in &mut self.targets {
            target.since = target.since.map(|own| own.min(since));
            if matches!(target.status, Status::Excluded(part) if part >= since) {
                target.status = Status::Open;
            }
        }
    }

    /// Labels alone are tried first. That is cheap, and a component that fails there is surely to blame.
    fn extend(&self, index: usize, sketch: &Sketch) -> Result<Attempt, Stop> {
        let (Self { model, padded, topology, .. }, target) = (self, &self.targets[index]);
        let budget = &self.task.budget;
        let mut extension = Extension {
            model,
            padded,
            topology,
            target: &target.set,
            sketch,
            budget,
            is_timed: false,
            absent: None,
        };
        let mut ended = extension.complete()?;
        if ended.is_ok() {
            extension.is_timed = true;
            ended = extension.complete()?;
        }
        Ok(match ended {
            Ok(_) if target.since.is_some() => Attempt::Reached(None),
            Ok(plan) => {
                match extension.run(&plan)?.map(|run| accept(self.task.model, run, budget)).transpose()? {
                    Some(Verdict::Unsafe(found)) => Attempt::Reached(Some(found)),
                    _ => Attempt::Blocked(None),
                }
            }
            Err(Some(culprit)) if !sketch.kept.contains(&culprit) => {
                Attempt::Blocked(Some(self.link(extension, culprit)?))
            }
            Err(culprit) => Attempt::Blocked(culprit),
        })
    }

    /// The neighbour of the kept components through which `culprit` got in their way. It may be one itself.
    fn link(&self, extension: Extension, culprit: usize) -> Result<usize, Stop> {
        let (neighbours, Sketch { kept, jumps, .. }) = (&self.topology.neighbours, extension.sketch);
        let is_link =
            |own: &usize| !kept.contains(own) && neighbours[*own].iter().any(|other| kept.contains(other));
        let movers = jumps.iter().flat_map(|moves| self.topology.movers(&self.model, moves)).copied();
        let movers = BTreeSet::from_iter(movers.filter(|own| !kept.contains(own)));
        if movers.contains(&culprit) {
            return Ok(culprit);
        }
        let by_distance = reachable([culprit], |own| neighbours[own].iter().copied());
        let nearest = by_distance.into_keys().find(is_link).unwrap_or(culprit);
        // It came in through a component of the sketch if it is no obstacle without that one.
        for &link in movers.iter().filter(|_| !movers.iter().eq([&nearest])) {
            if (Extension { absent: Some(link), ..extension }).complete()?.err() != Some(Some(culprit)) {
                return Ok(link);
            }
        }
        Ok(nearest)
    }

    /// Tries to rule out the sketch by a conjecture that is not refuted at once.
    fn conjecture(&mut self, index: usize, sketch: &Sketch, culprit: Culprit) -> Result<bool, Stop> {
        let (kept, neighbours) = (&sketch.kept, &self.topology.neighbours);
        let near = BTreeSet::from_iter(
            kept.iter().flat_map(|own| &neighbours[*own]).filter(|own| !kept.contains(own)),
        );
        // While both the part and its surroundings are small, it is cheaper to let it grow.
        let is_due = kept.len() >= FEW_COMPONENTS || kept.len() > 1 && near.len() >= FEW_COMPONENTS;
        let Some(culprit) = culprit.filter(|own| is_due && !kept.contains(own)) else { return Ok(false) };
        for set in sketch.obstacles(&self.model, &self.topology, culprit, &self.targets[index].set) {
            let position = self.targets.len();
            if self.targets.iter().all(|own| own.since.is_none() || own.set != set) {
                self.add_target(set, Some(self.parts.len()));
                self.advance(position)?;
                if self.targets[position].status != Status::Abandoned {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Follows the culprit more closely, or without one some other component, a neighbour first.
    fn refine(&mut self, index: usize, culprit: Culprit) {
        let Target { details, since, .. } = &mut self.targets[index];
        let kept = kept(details);
        let near = kept.iter().flat_map(|own| &self.topology.neighbours[*own]).copied();
        let left_out = near.chain(0..details.len()).filter(|own| details[*own] == Detail::LeftOut);
        let next = culprit
            .into_iter()
            .chain(left_out)
            .chain(kept.iter().copied())
            .find(|own| details[*own] != Detail::Whole);
        match next.filter(|_| since.is_none() || kept.len() < MAX_CONJECTURE_COMPONENTS) {
            Some(own) if details[own] == Detail::LeftOut => details[own] = Detail::Quotient,
            Some(own) => details[own] = Detail::Whole,
            None => self.abandon(index),
        }
    }

    /// Each part is proved under all conjectures. Those made after it only take jumps away.
    fn proof(&self) -> Result<Outcome, Stop> {
        self.task.budget.stage(format_args!("making the certificate"));
        let pieces = (0..self.targets.len()).filter(|own| self.targets[*own].since.is_none());
        let (order, conjectures) =
            (Vec::from_iter(self.conjectures().chain(pieces)), self.sets(self.conjectures()));
        let (mut parts, mut used) = (Vec::new(), BTreeSet::new());
        for (number, Part { kept, variables, partitions, invariant }) in self.parts.iter().enumerate() {
            let is_own = |position: &usize| self.targets[order[*position]].status == Status::Excluded(number);
            let excludes = Vec::from_iter((0..order.len()).filter(is_own));
            if excludes.is_empty() {
                continue;
            }
            self.task.budget.spend(self.model.size_in_work())?;
            let unsafe_states = Some(self.sets(excludes.iter().map(|position| order[*position])));
            let projected = Model { unsafe_states, ..self.model.clone() }.projected(variables);
            let subject =
                projected.and_then(|own| own.merged(partitions, &conjectures)).ok_or_else(misfit)?;
            let Proof::Polyhedral(proof) = farkas::certify(&subject, invariant, &self.task.budget)? else {
                return Err(misfit());
            };
            let components = kept.iter().map(|own| (*own, partitions[*own].clone())).collect();
            parts.push(network::Part { components, variables: variables.clone(), excludes, proof });
            used.extend(kept);
        }
        let method = match &parts[..] {
            [_] => format!("on {}", self.names(&Vec::from_iter(used))),
            _ => {
                let most = parts.iter().map(|part| part.components.len()).max().unwrap_or(0);
                format!(
                    "in {} parts, each on at most {most} of {} components",
                    parts.len(),
                    self.model.components.len()
                )
            }
        };
        let unreached = conjectures.into_iter().map(|set| set.locations).collect();
        let evidence = Evidence::Proposed(Proof::Network(Network { unreached, parts }));
        Ok(Outcome { answer: Answer::Safe, evidence, ..verdict::blank(&method, 0) })
    }

    /// Of the pieces of the unsafe set that no part excludes, one with the most components.
    fn undecided(&self) -> Option<&Target> {
        let open = self
            .targets
            .iter()
            .filter(|own| own.since.is_none() && !matches!(own.status, Status::Excluded(_)));
        open.max_by_key(|own| kept(&own.details).len())
    }

    fn gave_up(&self, stop: Option<Stop>) -> Outcome {
        let names = self.undecided().map(|target| self.names(&kept(&target.details)));
        let cause = stop
            .iter()
            .map(Stop::to_string)
            .chain(names.map(|own| format!("the property is still open on {own}")));
        let reason = Vec::from_iter(cause).join("; ");
        let (evidence, gave_up) =
            (Evidence::Missing(reason.clone()), GaveUp { stop: stop.clone(), reason, ..GaveUp::default() });
        Outcome {
            answer: Answer::Unknown(gave_up),
            stop,
            evidence,
            ..verdict::blank("on parts of the network", 0)
        }
    }

    /// Such as `2 of 20 components (p1, p2)`.
    fn names(&self, components: &[usize]) -> String {
        let names = Vec::from_iter(components.iter().map(|own| self.model.components[*own].name.clone()));
        let count = format!("{} of {} components", names.len(), self.model.components.len());
        if names.is_empty() { count } else { format!("{count} ({})", listed(&names, names.len())) }
    }
}
