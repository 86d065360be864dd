//! The search for a run into the unsafe set.
//!
//! Each piece of the unsafe set in each location is a target, and so is each jump that no run has
//! taken yet. For every target the plan that came nearest is kept. Rounds alternate between fresh
//! random plans and attempts to improve a kept one, by its gradient or by chance. A share of the work
//! explores what those miss: narrow windows, and values of other orders of magnitude.

use std::collections::{BTreeMap, BTreeSet};

use super::extremes::Extremes;
use super::request::{Approach, Findings};
use super::shooting::{Shot, arrival};
use super::tuning::{self, SearchLimits};
use crate::engine::task::Hint;
use crate::simulate::compiled::CompiledLocation;
use crate::simulate::formula::Condition;
use crate::simulate::origin::Origin;
use crate::simulate::scan::Scan;
use crate::simulate::trajectory::{ArcPlan, Length, Plan, Simulator, Trajectory, Visit};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;
use crate::trusted::number::Relation;

/// Looks for a run of `model` that ends in its unsafe set. It ends by itself, or with `budget`.
pub(crate) fn search(model: &Model, hints: &[Hint], limits: SearchLimits, budget: &Budget) -> Findings {
    let budget = &budget.with_work(u64::MAX);
    let Ok(mut simulator) = Simulator::new(model, 0, budget) else {
        return Findings::default();
    };
    let origins = std::mem::take(&mut simulator.origins).into_iter();
    simulator.origins =
        origins.filter(|origin| simulator.context.distance(&origin.location).is_some()).collect();
    let mut search = Search::new(simulator, limits);
    let run = match search.run(hints) {
        Err(End::Found(run)) => Some(*run),
        Ok(()) | Err(End::Stopped) => None,
    };
    Findings { run, closest: search.closest }
}

/// How far runs get in each of `variables`. `None` if no initial state is found.
pub(crate) fn extremes(model: &Model, variables: &[usize], budget: &Budget) -> Option<Extremes> {
    let budget = &budget.with_work(2 * SearchLimits::EXTREMES.work);
    let sampled = Extremes::sampled(model, budget)?;
    let model = sampled.targets(model, variables);
    let Ok(simulator) = Simulator::new(&model, 0, budget) else { return Some(sampled) };
    let mut search = Search { extremes: Some(sampled), ..Search::new(simulator, SearchLimits::EXTREMES) };
    // No run is confirmed, so only a limit can end it early.
    _ = search.run(&[]);
    search.extremes
}

enum End {
    Found(Box<Counterexample>),
    Stopped,
}

impl From<Stop> for End {
    fn from(_: Stop) -> Self {
        Self::Stopped
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Objective {
    UnsafeSet(usize),
    Transition(usize),
}

impl Objective {
    fn conditions(self, compiled: &CompiledLocation) -> &[Condition] {
        match self {
            Self::UnsafeSet(unsafe_set) => &compiled.unsafe_sets[unsafe_set],
            Self::Transition(transition) => &compiled.transitions[transition].conditions,
        }
    }
}

/// The number of a location, and what a run should reach there.
type Target = (usize, Objective);

/// How near a plan came to a target.
#[derive(Clone)]
struct Record {
    score: f64,
    plan: Plan,
    /// The visit and the time within it.
    position: usize,
    time: f64,
    /// The nodes that it takes to get there.
    nodes: usize,
    /// The number of jumps from the target to the unsafe set.
    distance: usize,
    /// Attempts to improve it since the last that clearly did.
    tries: usize,
    /// Whether its gradient has stopped helping.
    is_local_optimum: bool,
    /// Whether Newton's method has started from it.
    is_shot: bool,
}

/// What Newton's method aims at.
#[derive(Clone, Copy)]
struct Aim {
    target: Target,
    /// The visit in which to meet it.
    position: usize,
    /// Whether any time of that visit counts, and not only the one that the steps lead to.
    may_slide: bool,
}

impl Aim {
    fn shot(self, plan: Plan, trajectory: Trajectory, time: f64) -> Option<Shot> {
        let visit = trajectory.get(self.position).filter(|visit| visit.compiled.id == self.target.0)?;
        let (end, miss) = arrival(visit, self.target.1.conditions(&visit.compiled), time, self.may_slide)?;
        Some(Shot { plan, trajectory, end, miss })
    }
}

/// Where an exploration starts.
#[derive(Clone, Copy, PartialEq)]
enum Exploration {
    /// From a random plan.
    Fresh,
    /// From a record as it is, if Newton's method has not yet started from each.
    Record,
    /// From a record whose values have moved by orders of magnitude.
    Rescaled,
}

impl Record {
    /// Enough to get as far again, if fresh trajectories have at most `top` doublings.
    fn length(&self, top: u32) -> Length {
        length((2 * self.nodes).clamp(tuning::MIN_NODES, tuning::MIN_NODES << (top + 1)))
    }
}

struct Search<'a> {
    simulator: Simulator<'a>,
    limits: SearchLimits,
    kept: BTreeMap<Target, Record>,
    /// The transitions that some trajectory has taken.
    taken: BTreeSet<Target>,
    /// The longest fresh trajectories have this many doublings of the shortest.
    top: u32,
    /// Whether the last of those asked for longer ones, or else ended by itself.
    is_growing: bool,
    is_long_enough: bool,
    /// Rounds since any target clearly came nearer.
    idle: usize,
    /// Trajectories that the checker refused: those that only touch the unsafe set, and those that enter it.
    refusals: [usize; 2],
    /// The work that each kind of exploration has had.
    explored: [(Exploration, u64); 3],
    closest: Option<Approach>,
    /// If they are wanted, the unsafe sets only give directions to push in.
    extremes: Option<Extremes>,
}

fn length(nodes: usize) -> Length {
    Length { nodes, jumps: nodes / tuning::NODES_PER_JUMP, time: Some(tuning::MAX_TIME), is_search: true }
}

/// Whether a trajectory ended only because of `length`.
fn is_cut(trajectory: &[Visit], length: Length) -> bool {
    trajectory.len() > length.jumps || trajectory.iter().any(|visit| visit.arc.is_cut)
}

fn has_curved_exit(Visit { compiled, jump, .. }: &Visit) -> bool {
    let guard = jump.iter().flat_map(|jump| &compiled.transitions[jump.0].conditions);
    !guard.chain(compiled.limits.iter().map(|limit| &limit.0)).all(Condition::is_affine)
}

impl<'a> Search<'a> {
    fn new(simulator: Simulator<'a>, limits: SearchLimits) -> Self {
        Self {
            simulator,
            limits,
            kept: BTreeMap::new(),
            taken: BTreeSet::new(),
            top: 1,
            is_growing: true,
            is_long_enough: false,
            idle: 0,
            refusals: [0; 2],
            explored: [Exploration::Fresh, Exploration::Record, Exploration::Rescaled].map(|kind| (kind, 0)),
            closest: None,
            extremes: None,
        }
    }

    fn run(&mut self, hints: &[Hint]) -> Result<(), End> {
        if self.simulator.origins.is_empty() {
            return Ok(());
        }
        hints.iter().try_for_each(|hint| self.follow_hint(hint))?;
        let SearchLimits { work, refusals, .. } = self.limits;
        let patience = self.limits.patience(self.simulator.context.model);
        for round in 1usize.. {
            if self.simulator.context.budget.spent() > work
                || self.idle > patience
                || self.refusals[1] >= refusals
            {
                break;
            }
            self.idle += 1;
            match self.most_promising().filter(|_| round % tuning::FRESH_EVERY != 1) {
                Some(target) => self.improve(target)?,
                None => self.start_afresh(round / tuning::FRESH_EVERY)?,
            }
            let spent = self.simulator.context.budget.spent();
            if self.extremes.is_none()
                && (round > tuning::PLAIN_ROUNDS || round > tuning::FRESH_EVERY && spent > tuning::PLAIN_WORK)
            {
                self.explore_if_due(round, patience)?;
            }
        }
        Ok(())
    }

    /// Gives explorations their share of the work, in equal parts. They use up patience as rounds would.
    fn explore_if_due(&mut self, rounds: usize, patience: usize) -> Result<(), End> {
        let (before, explored) =
            (self.simulator.context.budget.spent(), self.explored.iter().map(|own| own.1).sum::<u64>());
        if explored * tuning::EXPLORATION_PARTS <= before {
            self.explored.sort_by_key(|own| own.1);
            self.explore(self.explored[0].0)?;
            let work = self.simulator.context.budget.spent() - before;
            let round = ((before - explored) / rounds as u64).max(1);
            self.idle += work.div_ceil(round).min(patience as u64 / tuning::EXPLORATION_PARTS) as usize;
            self.explored[0].1 += work;
        }
        Ok(())
    }

    /// One attempt at a run that needs a narrow window, or values of another order of magnitude.
    fn explore(&mut self, kind: Exploration) -> Result<(), End> {
        let unshot = self.kept.iter().filter(|own| kind == Exploration::Record && !own.1.is_shot);
        let unshot = unshot.min_by_key(|own| own.1.distance).map(|own| *own.0);
        let target = match self.simulator.random.bool() {
            true => unshot.or(self.most_promising()),
            false => unshot.or(self.simulator.random.choice(self.kept.keys()).copied()),
        };
        let (mut plan, length, place) = match target.and_then(|own| self.kept.get_mut(&own)) {
            Some(record) if kind != Exploration::Fresh => {
                record.is_shot |= unshot.is_some();
                (
                    Plan { is_precise: true, ..record.plan.clone() },
                    record.length(self.top),
                    Some((record.position, record.time)),
                )
            }
            _ => {
                let level = self.simulator.random.u32(..=2 * self.top).min(self.top);
                (
                    Plan { is_fine: true, ..self.simulator.random_plan() },
                    length(tuning::MIN_NODES << level),
                    None,
                )
            }
        };
        let mut trajectory = self.attempt(&mut plan, length)?;
        let is_rescaled = unshot.is_none() && (kind != Exploration::Fresh || self.simulator.random.bool());
        if is_rescaled && self.simulator.rescale(&mut plan, &trajectory) {
            trajectory = self.attempt(&mut plan, length)?;
        }
        let Some(target) = target else { return Ok(()) };
        let random = &mut self.simulator.random;
        let positions =
            Vec::from_iter((0..trajectory.len()).filter(|i| trajectory[*i].compiled.id == target.0));
        let place = place.filter(|own| positions.contains(&own.0));
        let Some(position) = place.map(|own| own.0).or(random.choice(positions)) else {
            return Ok(());
        };
        // A run may come nearest at a time when its choices have had no effect yet.
        let nodes = &trajectory[position].arc.nodes;
        let time = nodes[random.usize(..2 * nodes.len()).min(nodes.len() - 1)].time;
        let aim = Aim { target, position, may_slide: unshot.is_some() || random.bool() };
        if let Objective::Transition(transition) = target.1 {
            plan.arcs[position].transition = Some(transition);
        }
        let time = place.filter(|_| aim.may_slide).map_or(time, |own| own.1);
        aim.shot(plan, trajectory, time).map_or(Ok(()), |shot| self.shoot(shot, aim, length))
    }

    /// Takes Newton steps for as long as they gain clearly, or ever more, as they do on the way to a pole.
    fn shoot(&mut self, mut shot: Shot, aim: Aim, length: Length) -> Result<(), End> {
        let mut gain = 0.0;
        shot.plan.is_fine &= shot.trajectory[..aim.position].iter().any(has_curved_exit);
        for _ in 0..tuning::MAX_SHOTS {
            if shot.miss == 0.0
                || self.taken.contains(&aim.target)
                || self.refusals[1] >= self.limits.refusals
            {
                break;
            }
            let Some(next) = self.line_search(&mut shot, aim, length)? else { break };
            let earlier = std::mem::replace(&mut gain, shot.miss - next.miss);
            if gain < earlier.min(tuning::CLEAR_GAIN * shot.miss) {
                break;
            }
            shot = next;
        }
        // It may have arrived between two steps.
        if shot.miss == 0.0 && !shot.plan.is_fine {
            self.attempt(&mut Plan { is_fine: true, ..shot.plan }, length)?;
        }
        Ok(())
    }

    /// The best of ever shorter parts of a Newton step from `shot`, if any comes nearer.
    fn line_search(&mut self, shot: &mut Shot, aim: Aim, length: Length) -> Result<Option<Shot>, End> {
        let (earlier, visit) = (&shot.trajectory[..aim.position], &shot.trajectory[aim.position]);
        let conditions = aim.target.1.conditions(&visit.compiled);
        let steps = self.simulator.newton_steps(
            &mut shot.plan,
            &shot.trajectory[..=aim.position],
            conditions,
            &shot.end,
        )?;
        let mut steps = Vec::from_iter(steps.into_iter().filter(|step| step.0.differs_from(&shot.plan)));
        let Some((exact, delay)) = steps.pop() else { return Ok(None) };
        let whole = steps.len();
        let nodes =
            earlier.iter().map(|own| own.arc.nodes.len()).sum::<usize>() + visit.arc.index_at(shot.end.time);
        let length = Length { nodes: (2 * nodes).max(tuning::MIN_NODES).min(length.nodes), ..length };
        let shares = (0..tuning::MAX_DAMPINGS).map(|count| tuning::DAMPING.powi(count));
        let damped = shares.map(|share| (shot.plan.towards(&exact, share), share * delay));
        let mut best: Option<Shot> = None;
        for (number, (mut plan, delay)) in steps.into_iter().chain(damped).enumerate() {
            let trajectory = self.attempt(&mut plan, length)?;
            let next = aim.shot(plan, trajectory, shot.end.time + delay);
            match next.filter(|next| next.miss < best.as_ref().unwrap_or(shot).miss) {
                Some(next) if next.miss < shot.miss / 2.0 => return Ok(Some(next)),
                Some(next) => best = Some(next),
                None if best.is_some() && number > whole => break,
                None => {}
            }
        }
        Ok(best)
    }

    /// Tries a random plan. Trajectories grow until they end by themselves or cost too much. While they
    /// do not end, every length gets about the same share of the work.
    fn start_afresh(&mut self, number: usize) -> Result<(), End> {
        let level = if self.is_long_enough { self.top } else { number.trailing_zeros() };
        let level = if self.is_growing { self.top } else { level.min(self.top) };
        let (mut plan, before) = (self.simulator.random_plan(), self.simulator.context.budget.spent());
        let trajectory = self.attempt(&mut plan, length(tuning::MIN_NODES << level))?;
        if level == self.top {
            let is_cheap =
                self.simulator.context.budget.spent() - before < self.limits.work / tuning::MIN_TRAJECTORIES;
            let is_cut = is_cut(&trajectory, length(tuning::MIN_NODES << level));
            self.is_growing = is_cut && is_cheap && level < tuning::MAX_DOUBLINGS;
            self.is_long_enough = !is_cut;
            self.top += u32::from(self.is_growing);
        }
        Ok(())
    }

    fn most_promising(&self) -> Option<Target> {
        let nearest = self.kept.values().map(|record| record.distance).min()?;
        let best_goal = self
            .kept
            .values()
            .filter(|record| record.distance == 0)
            .map(|r| r.score)
            .fold(f64::MAX, f64::min);
        let cost = |record: &Record| {
            let lag = if record.distance == 0 && record.score > 0.0 {
                record.score / best_goal.max(0.0)
            } else {
                1.0
            };
            (1 + record.tries) as f64
                * (1 + record.distance - nearest).pow(2) as f64
                * lag.min(tuning::MAX_LAG)
        };
        self.kept.iter().min_by(|a, b| cost(a.1).total_cmp(&cost(b.1))).map(|(target, _)| *target)
    }

    /// Simulates `plan`, and learns from its trajectory.
    fn attempt(&mut self, plan: &mut Plan, length: Length) -> Result<Trajectory, End> {
        let trajectory = self.simulator.follow(plan, length)?;
        for visit in &trajectory {
            let taken = visit.jump.as_ref().map(|jump| (visit.compiled.id, Objective::Transition(jump.0)));
            taken.into_iter().for_each(|target| drop((self.taken.insert(target), self.kept.remove(&target))));
        }
        let (mut nodes, mut nearer, mut is_tried) = (0, BTreeMap::new(), false);
        for (position, visit @ Visit { compiled, arc, .. }) in trajectory.iter().enumerate() {
            self.simulator.context.budget.spend(2500)?;
            let unsafe_sets =
                (0..compiled.unsafe_sets.len()).map(|unsafe_set| (Objective::UnsafeSet(unsafe_set), 0));
            let transitions = compiled
                .transitions
                .iter()
                .enumerate()
                .filter_map(|(i, transition)| Some((Objective::Transition(i), transition.distance? + 1)));
            for (objective, distance) in unsafe_sets.chain(transitions).collect::<Vec<_>>() {
                let target = (compiled.id, objective);
                if self.taken.contains(&target) {
                    continue;
                }
                let scan = Scan::new(compiled, arc, objective.conditions(compiled));
                let record: Option<&Record> = nearer.get(&target).or(self.kept.get(&target));
                let bar = record.map_or(f64::INFINITY, |record| record.score);
                let (score, time) = scan.nearest(bar);
                if let Objective::UnsafeSet(unsafe_set) = objective
                    && !is_tried
                    && self.extremes.is_none()
                    && !scan.windows().is_empty()
                {
                    is_tried = self.try_to_confirm(plan, &trajectory[..=position], unsafe_set, length)?;
                }
                if score < bar {
                    if let Some(extremes) = self.extremes.as_mut().filter(|_| distance == 0) {
                        extremes.visit(&trajectory, position, time, is_cut(&trajectory, length));
                    } else if distance == 0 {
                        self.note_approach(visit, objective.conditions(compiled), time);
                    }
                    let nodes = nodes + arc.index_at(time);
                    let (plan, tries, is_local_optimum, is_shot) = (Plan::default(), 0, false, false);
                    nearer.insert(
                        target,
                        Record {
                            score,
                            plan,
                            position,
                            time,
                            nodes,
                            distance,
                            tries,
                            is_local_optimum,
                            is_shot,
                        },
                    );
                }
            }
            nodes += tuning::NODES_PER_JUMP + arc.index_at(visit.end().time).max(arc.nodes.len() / 8);
        }
        for (target, mut record) in nearer {
            // Fine steps are dear, and only a jump through a curved guard needs them to be repeated.
            let is_fine = plan.is_fine && trajectory[..record.position].iter().any(has_curved_exit);
            let arcs = plan.arcs[..=record.position].to_vec();
            record.plan = Plan { arcs, start: plan.start.clone(), is_fine, ..*plan };
            match self
                .kept
                .get(&target)
                .filter(|old| record.score > old.score - tuning::CLEAR_GAIN * old.score.abs())
            {
                Some(old) => {
                    (record.tries, record.is_shot) = (old.tries, old.is_shot);
                    record.is_local_optimum = old.is_local_optimum
                        || record.score > old.score - tuning::LEAST_GAIN * old.score.abs();
                }
                None => self.idle = 0,
            }
            self.kept.insert(target, record);
        }
        Ok(trajectory)
    }

    fn note_approach(&mut self, visit: &Visit, unsafe_set: &[Condition], time: f64) {
        let state = visit.arc.at(&visit.compiled, time).state;
        let distance = unsafe_set.iter().map(|c| c.unit * c.lack(c.margin(&state)).abs()).fold(0.0, f64::max);
        let is_defined = unsafe_set.iter().all(|c| !c.margin(&state).is_nan());
        if is_defined && self.closest.as_ref().is_none_or(|closest| distance < closest.distance) {
            self.closest = Some(Approach {
                location: visit.compiled.location.clone(),
                time: visit.time + time,
                distance,
                is_unchecked: false,
            });
        }
    }

    /// Ends the search if the checker accepts the trajectory, whose last visit meets `unsafe_set`. Says
    /// whether the trajectory entered the set, and so was as good a chance as any later visit.
    fn try_to_confirm(
        &mut self,
        plan: &Plan,
        trajectory: &[Visit],
        unsafe_set: usize,
        length: Length,
    ) -> Result<bool, End> {
        let Visit { compiled, arc, time: entered, .. } = &trajectory[trajectory.len() - 1];
        let (_, time) = Scan::new(compiled, arc, &compiled.unsafe_sets[unsafe_set]).nearest(f64::INFINITY);
        let state = arc.at(compiled, time).state;
        let is_inside = compiled.unsafe_sets[unsafe_set]
            .iter()
            .all(|c| c.relation == Relation::Eq || c.margin(&state) > 0.0);
        if self.refusals[usize::from(is_inside)] >= self.limits.refusals {
            return Ok(false);
        }
        let length = Length { jumps: trajectory.len() - 1, ..length };
        let plain = (self.refusals == [0; 2])
            .then(|| self.simulator.with_rounder_start(plan, compiled.id, unsafe_set, length));
        let plain = plain.and_then(Result::ok).flatten();
        let run = plain.and_then(|(plan, trajectory)| self.simulator.confirm(&plan, &trajectory, unsafe_set));
        if let Some(run) = run.or_else(|| self.simulator.confirm(plan, trajectory, unsafe_set)) {
            return Err(End::Found(run.into()));
        }
        // A check that a limit has ended is no refusal.
        if self.simulator.context.budget.check().is_err() {
            let location = compiled.location.clone();
            self.closest =
                Some(Approach { location, time: entered + time, distance: 0.0, is_unchecked: true });
            return Err(End::Stopped);
        }
        self.refusals[usize::from(is_inside)] += 1;
        Ok(is_inside)
    }

    /// One attempt to get nearer to `target` than its record.
    fn improve(&mut self, target: Target) -> Result<(), End> {
        let Some(kept) = self.kept.get_mut(&target) else {
            return Ok(());
        };
        kept.tries += 1;
        let mut record = kept.clone();
        kept.is_local_optimum = true;
        let length = record.length(self.top);
        let trajectory =
            self.simulator.follow(&mut record.plan, Length { jumps: record.position, ..length })?;
        let Some(last) = trajectory.get(record.position).filter(|last| last.compiled.id == target.0) else {
            return Ok(());
        };
        if let Objective::Transition(transition) = target.1 {
            record.plan.arcs[record.position].transition = Some(transition);
        }
        let conditions = target.1.conditions(&last.compiled);
        if !record.is_local_optimum {
            let pushed = self.simulator.push(&record.plan, &trajectory, conditions, record.time, true)?;
            for share in tuning::LINE_SEARCH {
                self.attempt(&mut record.plan.towards(&pushed, share), length)?;
                if self.kept.get(&target).is_none_or(|now| now.score < record.score) {
                    break;
                }
            }
        } else if self.simulator.random.u8(..3) == 0 {
            let length = Length {
                nodes: length
                    .nodes
                    .max(tuning::MIN_NODES << self.simulator.random.u32(..=self.top + 1).min(self.top)),
                ..length
            };
            self.attempt(&mut record.plan, length)
                .and_then(|trajectory| self.push_elsewhere(&record.plan, &trajectory, target, length))?;
        } else {
            self.simulator.mutate(&mut record.plan, &trajectory);
            self.attempt(&mut record.plan, length)?;
        }
        Ok(())
    }

    /// Aims at `target` at another time than the best so far, which may be best only locally.
    fn push_elsewhere(
        &mut self,
        plan: &Plan,
        trajectory: &[Visit],
        target: Target,
        length: Length,
    ) -> Result<(), End> {
        let random = &mut self.simulator.random;
        let positions: Vec<_> =
            (0..trajectory.len()).filter(|position| trajectory[*position].compiled.id == target.0).collect();
        let Some(position) = random.choice(positions) else {
            return Ok(());
        };
        let nodes = &trajectory[position].arc.nodes;
        let time = nodes[random.usize(..nodes.len() * 5 / 4).min(nodes.len() - 1)].time;
        let mut pushed = self.simulator.push(
            plan,
            &trajectory[..=position],
            target.1.conditions(&trajectory[position].compiled),
            time,
            false,
        )?;
        let trajectory = self.attempt(&mut pushed, length)?;
        if let Some(Visit { compiled, arc, .. }) =
            trajectory.get(position).filter(|visit| visit.compiled.id == target.0)
        {
            let conditions = target.1.conditions(compiled);
            let (_, time) = Scan::new(compiled, arc, conditions).nearest(f64::INFINITY);
            self.attempt(
                &mut self.simulator.push(&pushed, &trajectory[..=position], conditions, time, true)?,
                length,
            )?;
        }
        Ok(())
    }

    fn follow_hint(&mut self, hint: &Hint) -> Result<(), End> {
        let simulator = &mut self.simulator;
        let is_first = |origin: &Origin| hint.path.first().is_none_or(|first| *first == origin.location);
        let Some(origin) = simulator.origins.iter().position(is_first) else {
            return Ok(());
        };
        let mut plan = Plan { origin, ..Plan::default() };
        if let Some(direction) = &hint.direction {
            let mut dense = vec![0.0; simulator.context.model.dimension()];
            direction.iter().for_each(|&(variable, weight)| dense[variable] = weight);
            plan.start = simulator.origins[origin].reset.furthest(&dense);
        }
        for pair in hint.path.windows(2) {
            let Some(compiled) = simulator.cache.get(&simulator.context, &pair[0])? else { break };
            let transition = compiled.transitions.iter().position(|transition| transition.target == pair[1]);
            plan.arcs.push(ArcPlan { location_id: Some(compiled.id), transition, ..ArcPlan::default() });
        }
        let length = Length {
            time: Some(hint.time.map_or(tuning::MAX_TIME, |time| 2.0 * time)),
            ..length(tuning::HINT_LENGTH * tuning::MIN_NODES)
        };
        let trajectory = self.attempt(&mut plan, length)?;
        if let Some(time) = hint.time
            && let Some(position) = trajectory
                .iter()
                .rposition(|visit| visit.time <= time && !visit.compiled.unsafe_sets.is_empty())
        {
            for unsafe_set in &trajectory[position].compiled.unsafe_sets {
                self.attempt(
                    &mut self.simulator.push(
                        &plan,
                        &trajectory[..=position],
                        unsafe_set,
                        time - trajectory[position].time,
                        false,
                    )?,
                    length,
                )?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_check_that_a_limit_ends_is_no_refusal() {
        let text =
            "variables = ['x']\nlocations.a.flow = \"x' = 1\"\ninitial.a = 'x = 0'\nunsafe.a = 'x >= 2'";
        let (model, budget) = (crate::formats::parse_toml(text).unwrap().model, Budget::unlimited());
        let mut search = Search::new(Simulator::new(&model, 0, &budget).unwrap(), SearchLimits::QUICK);
        let mut plan = search.simulator.random_plan();
        let trajectory = search.simulator.follow(&mut plan, length(tuning::MIN_NODES)).unwrap();
        budget.cancel();
        assert!(matches!(
            search.try_to_confirm(&plan, &trajectory, 0, length(tuning::MIN_NODES)),
            Err(End::Stopped)
        ));
        assert!(search.closest.unwrap().describe(&model).ends_with("its check was cut short"));
    }
}
