//! Plans, which fix the choices of a run, and the trajectories that simulating them gives.

use std::rc::Rc;

use fastrand::Rng;

use super::arc::{ContinuousArc, Extent, Schedule};
use super::cache::Cache;
use super::compiled::{CompiledLocation, Reset};
use super::context::Context;
use super::formula::Condition;
use super::numbers::{power_of_two, rounded};
use super::origin::Origin;
use super::scan::{Scan, Window};
use super::stepper::Node;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;
use crate::trusted::work::nested;

/// The most numbers that the nodes of one trajectory hold.
const MAX_NUMBERS: usize = 1 << 22;
/// Without a limit on its duration, a trajectory lasts this many of its longest time scales.
const TIME_SCALES: f64 = 30.0;
/// No arc lasts more of them, since rounding errors then exceed the solution.
const MAX_TIME_SCALES: f64 = 1e7;

/// The choices of one arc and of the jump that ends it. Those that do not fit are drawn anew.
#[derive(Clone, Default)]
pub(crate) struct ArcPlan {
    /// The location for which they were made.
    pub location_id: Option<usize>,
    pub schedule: Schedule,
    pub transition: Option<usize>,
    /// Which of the time windows in which the transition is enabled.
    pub window: usize,
    /// When in that window, from 0 to 1.
    pub timing: Option<f64>,
    /// The values that the reset leaves open.
    pub picks: Vec<f64>,
}

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub origin: usize,
    /// The values that the origin leaves open.
    pub start: Vec<f64>,
    pub arcs: Vec<ArcPlan>,
    /// The timing of the arcs that are still to be drawn, if they share one.
    pub timing: Option<f64>,
    /// Whether its steps are subdivided in search of narrow windows.
    pub is_fine: bool,
    /// Whether its values and timings are meant to their last digit, however small they are.
    pub is_precise: bool,
}

/// How far a trajectory goes.
#[derive(Clone, Copy)]
pub(crate) struct Length {
    pub nodes: usize,
    pub jumps: usize,
    /// `None` leaves it to the time scales of the model.
    pub time: Option<f64>,
    /// Whether it heads for the unsafe set, and ends there.
    pub is_search: bool,
}

pub(crate) struct Visit {
    pub compiled: Rc<CompiledLocation>,
    /// The total time at which it begins.
    pub time: f64,
    /// It goes on past the jump, as another run could.
    pub arc: ContinuousArc,
    /// The transition taken, and when.
    pub jump: Option<(usize, Node)>,
    /// The derivative of that time by the timing of the plan.
    pub leeway: f64,
}

impl Visit {
    /// The last instant that is part of the run.
    pub fn end(&self) -> &Node {
        self.jump.as_ref().map_or(self.arc.last(), |jump| &jump.1)
    }

    /// The limits and those of `others` on whose border `node` lies.
    pub fn borders<'a>(
        &'a self,
        node: &'a Node,
        others: &'a [Condition],
    ) -> impl Iterator<Item = &'a Condition> {
        let all = others.iter().chain(self.compiled.limits.iter().map(|limit| &limit.0));
        all.filter(|condition| condition.margin(&node.state) == 0.0)
    }
}

pub(crate) type Trajectory = Vec<Visit>;

pub(crate) struct Simulator<'a> {
    pub context: Context<'a>,
    pub cache: Cache,
    pub origins: Vec<Origin>,
    pub random: Rng,
    /// Once the budget has counted this much work, no trajectory takes another jump.
    pub max_work: u64,
}

impl<'a> Simulator<'a> {
    pub fn new(model: &'a Model, seed: u64, budget: &'a Budget) -> Result<Self, Stop> {
        budget.spend(nested([model.conditions().count(), 1000]))?;
        let (context, cache) = (Context::new(model, budget), Cache::default());
        Ok(Self {
            origins: context.origins()?,
            context,
            cache,
            random: Rng::with_seed(seed),
            max_work: u64::MAX,
        })
    }

    /// A plan that leaves everything but its origin to chance. There has to be an origin.
    pub fn random_plan(&mut self) -> Plan {
        let timing = [Some(0.0), Some(1.0), None, None][self.random.usize(..4)];
        Plan { origin: self.random.usize(..self.origins.len()), timing, ..Plan::default() }
    }

    /// Simulates `plan`, and writes into it the choices that it left open.
    pub fn follow(&mut self, plan: &mut Plan, length: Length) -> Result<Trajectory, Stop> {
        let (model, origin) = (self.context.model, &self.origins[plan.origin]);
        let Some(mut values) = choose(&origin.reset, &[], &mut plan.start, &mut self.random) else {
            return Ok(Vec::new());
        };
        let (mut trajectory, mut location) = (Trajectory::new(), origin.location.clone());
        let (mut time, mut duration, mut instants) = (0.0, length.time.unwrap_or(0.0), 0);
        let (mut nodes, mut room) = (length.nodes, MAX_NUMBERS / (model.dimension() + 8));
        let (mut jumps, depth_limit) = (0, model.depth_limit());
        while let Some(compiled) = self.cache.get(&self.context, &location)? {
            let entry = compiled.vector(values);
            if length.time.is_none() {
                duration = f64::max(duration, TIME_SCALES * compiled.time_scales(&entry).1);
            }
            let index = trajectory.len();
            plan.arcs.resize(plan.arcs.len().max(index + 1), ArcPlan::default());
            let arc_plan = &mut plan.arcs[index];
            if arc_plan.location_id.replace(compiled.id).is_some_and(|other| other != compiled.id) {
                *arc_plan =
                    ArcPlan { location_id: Some(compiled.id), timing: arc_plan.timing, ..ArcPlan::default() };
            }
            if arc_plan.schedule.is_empty() {
                arc_plan.schedule = self.random_schedule(&compiled, &entry);
            }
            let left = (duration - time).min(MAX_TIME_SCALES * compiled.time_scales(&entry).1.max(1.0));
            let extent = Extent {
                nodes: nodes.min(room),
                time: left,
                until_unsafe: length.is_search,
                is_fine: plan.is_fine,
            };
            let arc = ContinuousArc::new(&compiled, entry, &arc_plan.schedule, extent, self.context.budget)?;
            let conditions = compiled
                .transitions
                .iter()
                .map(|transition| &transition.conditions)
                .chain(&compiled.unsafe_sets)
                .flatten();
            let cost =
                100 + 12 * compiled.width + conditions.map(|c| 40 + 4 * c.formula.cost()).sum::<usize>();
            self.context.budget.spend(nested([arc.nodes.len() + 8, cost]))?;
            trajectory.push(Visit { compiled, time, arc, jump: None, leeway: 0.0 });

            // Many jumps in no time are a Zeno run, or a loop that leads nowhere.
            let is_over = jumps >= length.jumps
                || depth_limit.is_some_and(|limit| jumps >= limit)
                || instants > 16 + 4 * model.components.len()
                || nodes.min(room) <= 1
                || self.context.budget.spent() > self.max_work
                || time >= duration;
            arc_plan.timing = arc_plan.timing.or(plan.timing);
            let Some((transition, (node, leeway), next)) = (!is_over)
                .then(|| self.leave(&trajectory, arc_plan, length.is_search, plan.is_precise))
                .flatten()
            else {
                break;
            };
            let visit = &mut trajectory[index];
            jumps += usize::from(visit.compiled.transitions[transition].is_written);
            if model.jump_limit.is_some_and(|limit| jumps > limit) {
                break;
            }
            instants = if node.time > 1e-9 * time { 0 } else { instants + 1 };
            nodes = nodes.saturating_sub(1 + visit.arc.index_at(node.time).max(visit.arc.nodes.len() / 8));
            room = room.saturating_sub(visit.arc.nodes.len());
            (time, values, location) =
                (time + node.time, next, visit.compiled.transitions[transition].target.clone());
            (visit.jump, visit.leeway) = (Some((transition, node)), leeway);
        }
        Ok(trajectory)
    }

    /// Controls that are constant, or switch at random on one of the flow's time scales.
    pub fn random_schedule(&mut self, compiled: &CompiledLocation, entry: &[f64]) -> Schedule {
        let Some(region) = compiled.choice.region(entry).filter(|_| !compiled.controls.is_empty()) else {
            return vec![(0.0, Vec::new())];
        };
        let (random, (shortest, longest)) = (&mut self.random, compiled.time_scales(entry));
        let grain = power_of_two(longest * (shortest / longest / 8.0).max(1e-3).powf(random.f64()));
        let (pieces, mut time) = (if random.bool() { 1 } else { random.usize(2..32) }, 0.0);
        let piece = |_| {
            let start = time;
            time += grain * f64::from(random.u8(1..6));
            (start, region.sample(random))
        };
        (0..pieces).map(piece).collect()
    }

    pub fn random_timing(&mut self) -> f64 {
        [0.0, 1.0, self.random.f64(), self.random.f64().powi(4)][self.random.usize(..4)]
    }

    /// The jump that ends the last visit: its transition, its instant and the values after it.
    fn leave(
        &mut self,
        trajectory: &[Visit],
        arc_plan: &mut ArcPlan,
        is_search: bool,
        is_precise: bool,
    ) -> Option<(usize, (Node, f64), Vec<f64>)> {
        let (visit, earlier) = trajectory.split_last()?;
        let Visit { compiled, arc, .. } = visit;
        let windows = |transition: usize| {
            Scan::new(compiled, arc, &compiled.transitions[transition].conditions).windows()
        };
        let timing = *arc_plan.timing.get_or_insert(self.random_timing());
        let take = |transition: usize, window: &Window, picks: &mut Vec<f64>, random: &mut Rng| {
            let when =
                instant(visit, &compiled.transitions[transition].conditions, window, timing, is_precise)?;
            let values = choose(&compiled.transitions[transition].reset, &when.0.state, picks, random)?;
            Some((transition, when, values))
        };
        if let Some(transition) =
            arc_plan.transition.filter(|transition| *transition < compiled.transitions.len())
            && let found @ [_, ..] = &windows(transition)[..]
            && let taken @ Some(_) = take(
                transition,
                &found[arc_plan.window.min(found.len() - 1)],
                &mut arc_plan.picks,
                &mut self.random,
            )
        {
            return taken;
        }
        let (here, mut options) = (self.context.distance(&compiled.location), Vec::new());
        for (index, transition) in compiled
            .transitions
            .iter()
            .enumerate()
            .filter(|(_, transition)| !is_search || transition.distance.is_some())
        {
            self.context.budget.check().ok()?;
            let is_return = earlier.last().is_some_and(|last| last.compiled.location == transition.target);
            for (number, window) in windows(index).into_iter().enumerate() {
                // A run that has just crossed into a piece, and can stay, has no reason to cross back.
                if is_return && window.last.time == 0.0 && !transition.is_written && !arc.is_blocked {
                    continue;
                }
                let preference = if is_search && transition.distance < here { 4.0 } else { 1.0 };
                let weight = if is_return && window.last.time == 0.0 {
                    0.002
                } else {
                    preference / (1 + number) as f64
                };
                // The least of exponential draws picks each option in proportion to its weight.
                options.push((-self.random.f64().ln() / weight, index, number, window));
            }
        }
        if !is_search && !arc.is_blocked && self.random.u8(..16) == 0 {
            return None;
        }
        options.sort_by(|a, b| a.0.total_cmp(&b.0));
        options.into_iter().find_map(|(_, transition, number, window)| {
            (arc_plan.transition, arc_plan.window, arc_plan.picks) = (Some(transition), number, Vec::new());
            take(transition, &window, &mut arc_plan.picks, &mut self.random)
        })
    }
}

/// The values after `reset`, with `picks` made to fit it.
fn choose(reset: &Reset, old: &[f64], picks: &mut Vec<f64>, random: &mut Rng) -> Option<Vec<f64>> {
    if !reset.chosen.is_empty() {
        let region = reset.choice.region(&reset.pair(old, &[]))?;
        *picks = if picks.len() == reset.chosen.len() { region.fit(picks) } else { region.sample(random) };
    }
    Some(reset.apply(old, picks)).filter(|values| values.iter().all(|x| x.is_finite()))
}

/// The instant at `timing` of the way through `window`, if `conditions` hold then, and its leeway.
fn instant(
    visit: &Visit,
    conditions: &[Condition],
    window: &Window,
    timing: f64,
    is_precise: bool,
) -> Option<(Node, f64)> {
    let holds = |node: &Node| conditions.iter().all(|condition| condition.holds(&node.state));
    let (first, mut span) = (window.first.time, window.last.time - window.first.time);
    let is_endless = !visit.arc.is_blocked && window.last.time == visit.arc.last().time;
    let mut leeway = span;
    if is_endless && span > 0.0 {
        let rest = (1.0 - timing).max(0.05);
        let stretched = visit.compiled.time_scales(&window.first.state).1 / rest;
        if stretched < span {
            (span, leeway) = (stretched, if rest > 0.05 { stretched / rest } else { stretched });
        }
    }
    if (timing == 0.0 || span == 0.0) && holds(&window.first) {
        return Some((window.first.clone(), leeway));
    } else if timing == 1.0 && !is_endless && holds(&window.last) {
        return Some((window.last.clone(), leeway));
    }
    let share = timing.clamp(1e-6, 1.0 - 1e-6);
    let grain = if is_precise { 1e-12 } else { 1e-3 };
    let time = rounded(first + share * span, grain * span * share.min(1.0 - share));
    Some(visit.arc.at(&visit.compiled, time)).filter(holds).map(|node| (node, leeway))
}
