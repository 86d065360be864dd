//! The search for a run into the unsafe set.
//!
//! Each piece of the unsafe set in each location is a target, and so is each jump that no run has
//! taken yet. For every target the plan that came nearest is kept. Rounds alternate between fresh
//! random plans and attempts to improve a kept one, by its gradient or by chance. A share of the work
//! explores what those miss: narrow windows, and values of other orders of magnitude.

use std::collections::{BTreeMap, BTreeSet};

use super::extremes::Extremes;
use super::request::{Approach, Findings};
use super::shooting::miss;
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
        Err(End::Found(run)) => Some(run),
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
    Found(Counterexample),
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
    /// The number of explorations, and their work.
    explorations: usize,
    explored: u64,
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
            explorations: 0,
            explored: 0,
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
            let before = self.simulator.context.budget.spent();
            if round > tuning::PLAIN_ROUNDS
                && self.extremes.is_none()
                && self.explored * tuning::EXPLORATION_PARTS <= before
            {
                self.explore()?;
                let work = self.simulator.context.budget.spent() - before;
                let rounds = work / ((before - self.explored) / round as u64).max(1);
                self.idle += rounds.min(patience as u64 / tuning::EXPLORATION_PARTS) as usize;
                self.explored += work;
            }
        }
        Ok(())
    }

    /// One attempt at a run that needs a narrow window, or values of another order of magnitude. In turn it
    /// starts from a random plan with fine steps, from a record, and from a record that is rescaled.
    fn explore(&mut self) -> Result<(), End> {
        let turn = self.explorations % 3;
        self.explorations += 1;
        let unshot = self.kept.iter().filter(|own| turn == 1 && !own.1.is_shot);
        let unshot = unshot.min_by_key(|own| own.1.distance).map(|own| *own.0);
        let target = match self.simulator.random.bool() {
            true => unshot.or(self.most_promising()),
            false => unshot.or(self.simulator.random.choice(self.kept.keys()).copied()),
        };
        let (mut plan, length, position) = match target.and_then(|own| self.kept.get_mut(&own)) {
            Some(record) if turn > 0 => {
                record.is_shot |= unshot.is_some();
                (record.plan.clone(), record.length(self.top), Some(record.position))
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
        let is_rescaled = unshot.is_none() && (turn > 0 || self.simulator.random.bool());
        if is_rescaled && self.simulator.rescale(&mut plan, &trajectory) {
            trajectory = self.attempt(&mut plan, length)?;
        }
        let Some(target) = target else { return Ok(()) };
        let random = &mut self.simulator.random;
        let positions =
            Vec::from_iter((0..trajectory.len()).filter(|i| trajectory[*i].compiled.id == target.0));
        let Some(position) = position.filter(|own| positions.contains(own)).or(random.choice(positions))
        else {
            return Ok(());
        };
        // A run may come nearest at a time when its choices have had no effect yet.
        let nodes = &trajectory[position].arc.nodes;
        let time = nodes[random.usize(..2 * nodes.len()).min(nodes.len() - 1)].time;
        let time = (unshot.is_none() && random.bool()).then_some(time);
        self.shoot(plan, trajectory, (target, position, time), length)
    }

    /// Takes Newton steps from `plan`, which gave `trajectory`, for as long as they lead nearer to `target`
    /// in the visit at `position`: at `time`, or else whenever it is nearest.
    fn shoot(
        &mut self,
        mut plan: Plan,
        mut trajectory: Trajectory,
        (target, position, time): (Target, usize, Option<f64>),
        length: Length,
    ) -> Result<(), End> {
        let arrival = |trajectory: &[Visit]| {
            let visit = trajectory.get(position).filter(|visit| visit.compiled.id == target.0)?;
            let (compiled, conditions) = (&visit.compiled, target.1.conditions(&visit.compiled));
            let nearest = || Scan::new(compiled, &visit.arc, conditions).nearest(f64::INFINITY).1;
            let node = visit.arc.at(compiled, time.unwrap_or_else(nearest));
            Some((miss(visit, conditions, &node), node))
        };
        if let Objective::Transition(transition) = target.1 {
            plan.arcs[position].transition = Some(transition);
        }
        'steps: for _ in 0..tuning::MAX_SHOTS {
            let is_open = !self.taken.contains(&target) && self.refusals[1] < self.limits.refusals;
            let Some((distance, end)) = arrival(&trajectory).filter(|own| is_open && own.0 > 0.0) else {
                break;
            };
            let conditions = target.1.conditions(&trajectory[position].compiled);
            let steps = self.simulator.newton_steps(&mut plan, &trajectory[..=position], conditions, &end)?;
            let Some([bold, exact]) = steps.filter(|steps| steps[1].differs_from(&plan)) else { break };
            let damped = tuning::DAMPINGS.into_iter().map(|share| plan.towards(&exact, share));
            for mut next in Vec::from_iter(std::iter::once(bold).chain(damped)) {
                let followed = self.attempt(&mut next, length)?;
                if arrival(&followed).is_some_and(|now| now.0 < (1.0 - tuning::LEAST_GAIN) * distance) {
                    (plan, trajectory) = (next, followed);
                    continue 'steps;
                }
            }
            break;
        }
        Ok(())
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
            record.plan =
                Plan { arcs: plan.arcs[..=record.position].to_vec(), start: plan.start.clone(), ..*plan };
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
        if self.closest.as_ref().is_none_or(|closest| distance < closest.distance) {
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
            return Err(End::Found(run));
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
