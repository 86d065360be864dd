//! From a sketch to a run of the whole network, one component at a time.

use super::insertion::{Insertion, Plan};
use super::sketch::{Sketch, allows};
use super::topology::Topology;
use crate::engine::constant_rate::reach::{Program, Stay, run_through};
use crate::engine::constant_rate::tuning::MAX_SCHEDULES;
use crate::trusted::check::run::proof::Run;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComponentLocation, Constraint, Location, Model, Move, StateSet};
use crate::trusted::number::Rational;

/// The model with one more location for each component, last, in which it waits until it joins. That keeps
/// what all of its locations say of shared variables. The rest would only enlarge the linear programs.
pub(super) fn padded(model: &Model, topology: &Topology) -> Model {
    let mut users = vec![0; model.dimension()];
    topology.variables.iter().flatten().for_each(|variable| users[*variable] += 1);
    let is_shared = |constraint: &Constraint| constraint.expr.mentions(|symbol| users[symbol.column(0)] > 1);
    let mut components = model.components.to_vec();
    for component in &mut components {
        if let Some(mut anywhere) = ComponentLocation::merged(&Vec::from_iter(&component.locations)) {
            anywhere.invariant.retain(is_shared);
            anywhere.flow.retain(is_shared);
            component.locations.push(anywhere);
        }
    }
    Model { components: components.into(), ..model.clone() }
}

/// The component that could not follow, if one is to blame.
pub(super) type Culprit = Option<usize>;

#[derive(Clone, Copy)]
pub(super) struct Extension<'a> {
    pub model: &'a Model,
    pub padded: &'a Model,
    pub topology: &'a Topology,
    pub target: &'a StateSet,
    pub sketch: &'a Sketch,
    pub budget: &'a Budget,
    /// Whether variables count, or only locations and labels.
    pub is_timed: bool,
    /// A component that never joins.
    pub absent: Option<usize>,
}

impl Extension<'_> {
    /// A plan that every component has joined. If it is timed, its jumps are in the order of time.
    pub fn complete(&self) -> Result<Result<Plan, Culprit>, Stop> {
        let mut plan = Plan { start: vec![None; self.sketch.starts.len()], jumps: self.sketch.jumps.clone() };
        loop {
            let waiting =
                (0..plan.start.len()).filter(|own| plan.start[*own].is_none() && Some(*own) != self.absent);
            let waiting = Vec::from_iter(waiting);
            let newcomer = match self.needed(&plan, &waiting) {
                Some(needed) => needed,
                // The others may well rest all along, and one program tells for them all.
                None => {
                    let mut whole = plan.clone();
                    waiting.iter().for_each(|own| whole.start[*own] = self.resting_place(*own));
                    let blamed = match self.is_timed.then(|| self.schedule(&whole)).transpose()? {
                        None => return Ok(Ok(whole)),
                        Some(Ok(moments)) => return Ok(Ok(sorted(whole, moments))),
                        Some(Err(blamed)) => blamed,
                    };
                    let is_blamed =
                        |own: &&usize| self.topology.variables[**own].iter().any(|v| blamed.contains(v));
                    let Some(restless) = waiting.iter().find(is_blamed).or(waiting.first()) else {
                        return Ok(Err(None));
                    };
                    *restless
                }
            };
            match self.join(&plan, newcomer)? {
                Some(longer) => plan = longer,
                None => return Ok(Err(Some(newcomer))),
            }
        }
    }

    /// An initial location of `component` that the target allows.
    fn resting_place(&self, component: usize) -> Option<usize> {
        self.sketch.starts[component].iter().copied().find(|own| allows(self.target, component, *own))
    }

    /// The next of the `waiting` components that has to move: for the sketch, for a label, or for the target.
    fn needed(&self, plan: &Plan, waiting: &[usize]) -> Option<usize> {
        let movers = plan.jumps.iter().flat_map(|moves| self.topology.movers(self.model, moves));
        let astray = waiting.iter().filter(|own| self.resting_place(**own).is_none());
        let is_apart =
            |own: &&usize| self.topology.neighbours[**own].iter().all(|other| plan.start[*other].is_none());
        let called = self.sketch.kept.iter().chain(movers).find(|own| waiting.contains(own));
        called.or_else(|| astray.min_by_key(is_apart)).copied()
    }

    fn join(&self, plan: &Plan, newcomer: usize) -> Result<Option<Plan>, Stop> {
        let starts = &self.sketch.starts[newcomer];
        let mut search = Insertion::new((self.model, self.topology), self.target, plan, newcomer, starts);
        for _ in 0..MAX_SCHEDULES {
            let Some(longer) = search.next(self.budget)? else { break };
            // The sketch is a run of the kept components already.
            if !self.is_timed || self.sketch.kept.contains(&newcomer) || self.schedule(&longer)?.is_ok() {
                return Ok(Some(longer));
            }
        }
        Ok(None)
    }

    /// A time for each jump, or else the variables to blame. Jumps that commute may come in any order.
    fn schedule(&self, plan: &Plan) -> Result<Result<Vec<Rational>, Vec<usize>>, Stop> {
        self.program(plan, &self.topology.chains(&plan.jumps))?.moments(self.budget)
    }

    fn program(&self, plan: &Plan, chains: &[Vec<usize>]) -> Result<Program, Stop> {
        let (model, count) = (self.padded, plan.jumps.len() + 1);
        self.budget.spend((count * (20_000 + 1000 * model.dimension())) as u64)?;
        let place = |(own, start): (usize, &Option<usize>)| {
            start.unwrap_or(self.model.components[own].locations.len())
        };
        let mut location = Location::from_iter(plan.start.iter().enumerate().map(place));
        let stays = Vec::from_iter((0..count).map(|index| {
            let (composed, moves) = (model.compose(&location), plan.jumps.get(index));
            let jump = moves.map(|moves| model.jump(&location, moves.clone()));
            for own in moves.into_iter().flatten().filter(|own| plan.start[own.component].is_some()) {
                location[own.component] = model.transition(own).to;
            }
            Stay { composed, jump }
        }));
        Ok(Program::new(model, &self.sketch.states, &stays, &self.target.constraints, chains))
    }

    /// The run along a complete plan, with its jumps in the order in which they stand.
    pub fn run(&self, plan: &Plan) -> Result<Option<Run>, Stop> {
        let states = self.program(plan, &[Vec::from_iter(0..plan.jumps.len())])?.solve(self.budget)?;
        let start = Location::from_iter(plan.start.iter().flatten().copied());
        Ok(states.ok().map(|states| run_through(self.model, &start, &states)))
    }
}

/// The sort is stable, so jumps that do not commute keep their order.
fn sorted(plan: Plan, moments: Vec<Rational>) -> Plan {
    let mut jumps: Vec<(Rational, Vec<Move>)> = moments.into_iter().zip(plan.jumps).collect();
    jumps.sort_by(|one, other| one.0.cmp(&other.0));
    Plan { jumps: jumps.into_iter().map(|own| own.1).collect(), ..plan }
}
