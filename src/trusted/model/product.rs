//! The meaning of a network: its product automaton, built one location at a time.
//!
//! A run starts in an initial state that meets the invariant, then dwells and jumps in any order.
//! While it dwells, the invariant holds throughout; the free variables change in any measurable
//! way, even in a dwell of no duration, and the others are absolutely continuous and meet the flow
//! almost everywhere. A jump needs its guard before, and its reset and the target's invariant after.
//! Nothing forces a jump.

use super::Location;
use super::expr::for_each_primed;
use super::expr::{Constraint, Expr, Symbol};
use super::{Model, Role, StateSet, Transition};
use crate::trusted::number::{Relation, one, zero};

/// What holds while a run stays in one location.
#[derive(Clone, Debug)]
pub(crate) struct ComposedLocation {
    pub invariant: Vec<Constraint>,
    pub flow: Vec<Constraint>,
    /// No time passes and no variable changes.
    pub urgent: bool,
    /// For each variable, whether the flow leaves its derivative unmentioned: an input or an output.
    /// None is free in an urgent location.
    pub free: Vec<bool>,
}

impl ComposedLocation {
    /// The right-hand side of each variable that is not free, if the flow is one equation for each.
    pub fn equations(&self) -> Option<Vec<Option<Expr>>> {
        let mut sides = vec![None; self.free.len()];
        for constraint in &self.flow {
            let (variable, side, _) = constraint.solved_for_primed()?;
            if constraint.relation != Relation::Eq
                || sides[variable].as_ref().is_some_and(|other| *other != side)
            {
                return None;
            }
            sides[variable] = Some(side);
        }
        Some(sides)
    }
}

/// One component's part in a jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Move {
    pub component: usize,
    pub transition: usize,
    /// The disjunct of the transition's guard.
    pub disjunct: usize,
}

/// A transition of the product, with a convex guard.
#[derive(Clone, Debug)]
pub(crate) struct Jump {
    pub moves: Vec<Move>,
    pub target: Location,
    pub guard: Vec<Constraint>,
    pub reset: Vec<Constraint>,
    /// For each variable, whether `x' = x` holds besides `reset`. The others may take any value
    /// that `reset` allows. A counterexample also keeps an uncontrolled variable that `reset` does
    /// not assign, since SpaceEx does not settle whether it may change.
    pub kept: Vec<bool>,
}

/// Every way to pick one index below each of `sizes`.
fn choices(sizes: Vec<usize>) -> impl Iterator<Item = Vec<usize>> {
    let first = sizes.iter().all(|size| *size > 0).then(|| vec![0; sizes.len()]);
    std::iter::successors(first, move |last: &Vec<usize>| {
        let wheel = (0..sizes.len()).rfind(|&i| last[i] + 1 < sizes[i])?;
        let mut next = last.clone();
        next[wheel] += 1;
        next[wheel + 1..].fill(0);
        Some(next)
    })
}

impl Model {
    /// The locations that `set` speaks of. There may be very many.
    pub(crate) fn locations(&self, set: &StateSet) -> impl Iterator<Item = Location> + use<> {
        let mut allowed: Vec<Vec<usize>> =
            self.components.iter().map(|c| (0..c.locations.len()).collect()).collect();
        for (component, locations) in &set.locations {
            allowed[*component].clone_from(locations);
        }
        choices(allowed.iter().map(Vec::len).collect())
            .map(move |choice| choice.iter().zip(&allowed).map(|(i, locations)| locations[*i]).collect())
    }

    /// The initial states as convex pieces, each still to be cut to the invariant of its location.
    pub(crate) fn starts(&self) -> impl Iterator<Item = (Location, Vec<Constraint>)> {
        let time_is_zero =
            self.clock().map(|clock| Constraint::new(Symbol::Value(clock), Relation::Eq, zero()));
        self.initial.iter().flat_map(move |set| {
            let constraints: Vec<_> = set.constraints.iter().chain(&time_is_zero).cloned().collect();
            self.locations(set).map(move |location| (location, constraints.clone()))
        })
    }

    /// The convex pieces of the unsafe set in `location`.
    pub(crate) fn unsafe_in<'a>(&'a self, location: &[usize]) -> impl Iterator<Item = &'a [Constraint]> {
        let sets = self.unsafe_states.iter().flatten();
        sets.filter(move |set| set.applies_to(location)).map(|set| &set.constraints[..])
    }

    pub(crate) fn compose(&self, location: &[usize]) -> ComposedLocation {
        let locations = || self.components.iter().zip(location).map(|(c, l)| &c.locations[*l]);
        let mut invariant: Vec<_> = locations().flat_map(|l| &l.invariant).cloned().collect();
        let mut flow: Vec<_> = locations().flat_map(|l| &l.flow).cloned().collect();
        for (index, variable) in self.variables.iter().enumerate() {
            match (variable.role, &self.horizon) {
                (Role::Parameter, _) => {
                    flow.push(Constraint::new(Symbol::Primed(index), Relation::Eq, zero()))
                }
                (Role::Clock, Some(horizon)) => {
                    flow.push(Constraint::new(Symbol::Primed(index), Relation::Eq, one()));
                    invariant.push(Constraint::new(horizon.clone(), Relation::Ge, Symbol::Value(index)));
                }
                _ => {}
            }
        }
        for lemma in &self.assumed {
            match lemma.at(location) {
                Some(constraints) => invariant.extend_from_slice(constraints),
                None => invariant.push(Constraint::contradiction()),
            }
        }
        let urgent = locations().any(|l| l.urgent);
        let mut free = vec![!urgent; self.dimension()];
        for_each_primed(&flow, |variable| free[variable] = false);
        if !urgent {
            invariant.extend(self.surface_rates(location, &flow, &free));
        }
        ComposedLocation { invariant, flow, urgent, free }
    }

    /// The ways in which components can move together out of `location`, guards aside. There may be
    /// very many.
    pub(crate) fn moves(&self, location: &[usize]) -> impl Iterator<Item = Vec<Move>> + use<> {
        let leaving = |component: usize| {
            let transitions = &self.components[component].transitions;
            let first = transitions.partition_point(|t| t.from < location[component]);
            let own = transitions
                .iter()
                .enumerate()
                .skip(first)
                .take_while(move |(_, t)| t.from == location[component])
                .filter(|(_, t)| !t.unless.iter().any(|set| set.applies_to(location)));
            own.flat_map(move |(transition, t)| {
                (0..t.guard.len()).map(move |disjunct| (t.label, Move { component, transition, disjunct }))
            })
        };
        let listens = |component: &usize, label: usize| {
            self.components[*component].labels.binary_search(&label).is_ok()
        };
        let count = self.components.len();
        let mut teams: Vec<Vec<Vec<Move>>> = Vec::new();
        let movers = self.undecided(location).map_or(0..count, |switch| switch..switch + 1);
        for (label, lead) in movers.flat_map(leaving) {
            let mut team = vec![vec![lead]];
            if let Some(label) = label {
                // The first component that listens to a label leads, so each jump comes once.
                if (0..lead.component).any(|c| listens(&c, label)) {
                    continue;
                }
                let partners = (lead.component + 1..count).filter(|c| listens(c, label));
                team.extend(
                    partners.map(|c| leaving(c).filter(|m| m.0 == Some(label)).map(|m| m.1).collect()),
                );
            }
            teams.push(team);
        }
        teams.into_iter().flat_map(|team| {
            choices(team.iter().map(Vec::len).collect())
                .map(move |choice| choice.iter().zip(&team).map(|(i, options)| options[*i]).collect())
        })
    }

    /// The jumps out of `location`, in a fixed order.
    pub(crate) fn jumps(&self, location: &[usize]) -> impl Iterator<Item = Jump> {
        self.moves(location).map(move |moves| self.jump(location, moves))
    }

    pub(crate) fn transition(&self, step: &Move) -> &Transition {
        &self.components[step.component].transitions[step.transition]
    }

    /// The jump made by one item of [`Model::moves`].
    pub(crate) fn jump(&self, location: &[usize], moves: Vec<Move>) -> Jump {
        let (mut target, mut guard, mut reset) = (location.to_vec(), Vec::new(), Vec::new());
        for step in &moves {
            let transition = self.transition(step);
            guard.extend_from_slice(&transition.guard[step.disjunct]);
            reset.extend_from_slice(&transition.reset);
        }
        self.move_on(&mut target, &moves);
        if !self.is_written(&moves) {
            let mut kept = self.kept_unseen(location);
            for_each_primed(&reset, |variable| kept[variable] = false);
            return Jump { moves, target, guard, reset, kept };
        }
        let mut kept: Vec<_> = self.variables.iter().map(|v| v.role == Role::State).collect();
        for_each_primed(&reset, |variable| kept[variable] = false);
        // A controller holds its variables, and one that moves overrules one that stays.
        self.components.iter().flat_map(|c| &c.controls).for_each(|variable| kept[*variable] = true);
        let controls = |step: &Move| &self.components[step.component].controls;
        moves.iter().flat_map(controls).for_each(|variable| kept[*variable] = false);
        for step in &moves {
            let mut assigned = Vec::new();
            for_each_primed(&self.transition(step).reset, |variable| assigned.push(variable));
            controls(step)
                .iter()
                .filter(|v| !assigned.contains(v))
                .for_each(|variable| kept[*variable] = true);
        }
        for (kept, variable) in kept.iter_mut().zip(&self.variables) {
            *kept |= matches!(variable.role, Role::Parameter | Role::Clock);
        }
        Jump { moves, target, guard, reset, kept }
    }
}
