//! Networks of hybrid automata. A single automaton is a network of one component.
//!
//! The readers validate a model once; everything after them may rely on its indices being in range.
//! What a network means is in [`product`].

mod abstraction;
mod derivative;
mod expr;
mod invariant;
mod merge;
mod product;
mod solve;
mod switch;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use super::function::Function;
use super::number::Rational;
pub(crate) use expr::{Constraint, Expr, Linear, Symbol, integer, primed_variables};
pub(crate) use invariant::{Cover, Invariant, Region};
pub(crate) use merge::Partition;
pub(crate) use product::{ComposedLocation, Jump, Move};
pub(crate) use solve::{Solved, explicit, primed};

/// A location of the product: one location of each component.
pub(crate) type Location = Vec<usize>;

/// What a lemma says of each location.
#[derive(Debug, PartialEq)]
pub(crate) struct Assumption {
    pub listed: HashMap<Location, Vec<Constraint>>,
    /// `None` says that the other locations are unreachable.
    pub elsewhere: Option<Vec<Constraint>>,
}

impl Assumption {
    /// What holds in `location`, unless it is unreachable.
    pub fn at(&self, location: &[usize]) -> Option<&Vec<Constraint>> {
        self.listed.get(location).or(self.elsewhere.as_ref())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// An ordinary variable. Unless a component controls it, a jump keeps it or assigns it.
    State,
    /// Keeps its initial value, which may lie anywhere in a range.
    Parameter,
    /// Has no flow, and may change at any moment within the invariant. Reports leave it out.
    Input,
    /// No component controls it, so a jump may give it any value.
    Uncontrolled,
    /// The total time, added as the last variable by a horizon. Reports leave it out.
    Clock,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    pub name: String,
    pub role: Role,
}

impl Variable {
    /// The name of the clock that times the steps of a discrete-time system.
    pub const STEP_CLOCK: &str = "#step";

    /// Whether a reader or a horizon added it. No name of the user's starts so.
    pub fn is_hidden(&self) -> bool {
        self.name.starts_with('#')
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ComponentLocation {
    pub name: String,
    pub invariant: Vec<Constraint>,
    /// Constraints on values and derivatives.
    pub flow: Vec<Constraint>,
    /// No time passes here.
    pub urgent: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Transition {
    pub from: usize,
    pub to: usize,
    pub label: Option<usize>,
    /// A disjunction of conjunctions.
    pub guard: Vec<Vec<Constraint>>,
    /// Constraints on old and new values. It assigns the variables that it names primed.
    pub reset: Vec<Constraint>,
    /// A reader added it. It has no label, and changes none of the user's state.
    pub is_hidden: bool,
    /// It is not taken from the locations of these sets. Only [`Model::merged`] gives it any.
    pub unless: Vec<StateSet>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Component {
    /// Empty for a model that is a single automaton.
    pub name: String,
    pub locations: Vec<ComponentLocation>,
    /// Sorted by `from`.
    pub transitions: Vec<Transition>,
    /// The labels on which it synchronises, sorted. They include those of its transitions.
    pub labels: Vec<usize>,
    /// The variables that it holds fixed in a jump unless it assigns them, sorted.
    pub controls: Vec<usize>,
    /// Set if it stands for a piecewise term.
    pub switch: Option<Switch>,
}

/// What makes a component follow a piecewise term; [`switch`] says how.
///
/// It names no variable, so an abstraction of the model has the same graph of locations.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Switch {
    /// The components and their locations that need the term's value.
    pub readers: Vec<(usize, usize)>,
    /// The components and their transitions that may change the term's arguments, sorted.
    pub disturbances: Vec<(usize, usize)>,
    /// The locations that a run enters only to stay on a discontinuity.
    pub sliding: Vec<usize>,
    /// The locations of a thin layer around a border. They hold the solutions that cross it
    /// infinitely often, and others that are no solutions, so only proofs enter them.
    pub near: Vec<usize>,
    /// For a discontinuous term, a number that it shares with those on the same surface.
    pub surface: Option<usize>,
}

impl Switch {
    /// The urgent location from which it chooses a piece.
    pub const UNDECIDED: usize = 0;
    /// Where it waits while nothing reads it, since the term may be undefined meanwhile.
    pub const IDLE: usize = 1;
    /// The two closed sides of a discontinuity.
    pub const SIDES: [usize; 2] = [2, 3];
}

/// The states that meet `constraints` in the matching locations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StateSet {
    /// Components, each at most once, with their allowed locations. The others may be anywhere.
    pub locations: Vec<(usize, Vec<usize>)>,
    pub constraints: Vec<Constraint>,
}

impl StateSet {
    pub fn applies_to(&self, location: &[usize]) -> bool {
        self.locations.iter().all(|(component, allowed)| allowed.contains(&location[*component]))
    }
}

/// The simplest kind of automaton that a model is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// Everything is affine, and flows speak of derivatives only.
    ConstantRate,
    Affine,
    Polynomial,
    Nonpolynomial,
}

/// A network of hybrid automata, with its initial states and its property.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) variables: Vec<Variable>,
    pub(crate) labels: Vec<String>,
    /// At least one, each with at least one location.
    pub(crate) components: Arc<[Component]>,
    pub(crate) initial: Vec<StateSet>,
    /// `None` if the model states no property.
    pub(crate) unsafe_states: Option<Vec<StateSet>>,
    /// Set it with [`Model::with_horizon`], which also keeps the clock.
    pub(crate) horizon: Option<Rational>,
    /// Only runs with at most this many written jumps count. A proof may ignore it; a counterexample may not.
    pub(crate) jump_limit: Option<usize>,
    /// What is known of every reachable state, and counts as part of the locations' invariants.
    pub(crate) assumed: Vec<Arc<Assumption>>,
}

impl Model {
    /// The number of variables, with inputs and the clock.
    pub(crate) fn dimension(&self) -> usize {
        self.variables.len()
    }

    /// The index of the variable that measures total time, if there is a horizon.
    pub(crate) fn clock(&self) -> Option<usize> {
        self.horizon.as_ref().map(|_| self.variables.len() - 1)
    }

    /// The same model, with only the runs of total duration up to `horizon`. It must assume no lemma.
    pub(crate) fn with_horizon(mut self, horizon: Option<Rational>) -> Self {
        self.variables.retain(|variable| variable.role != Role::Clock);
        if horizon.is_some() {
            // No reader accepts this name, so it cannot clash with one of the user's.
            self.variables.push(Variable { name: "#time".into(), role: Role::Clock });
        }
        Self { horizon, ..self }
    }

    /// Whether reports show this variable.
    pub(crate) fn is_reported(&self, variable: usize) -> bool {
        self.variables[variable].role != Role::Input && !self.variables[variable].is_hidden()
    }

    /// Whether the user wrote several components.
    pub(crate) fn is_network(&self) -> bool {
        self.written_components().len() > 1
    }

    /// Whether the state changes only in steps, one for each unit of time.
    pub(crate) fn is_discrete(&self) -> bool {
        self.variables.iter().any(|variable| variable.name == Variable::STEP_CLOCK)
    }

    /// The most jumps of a run that counts, hidden ones included, if that is bounded.
    pub(crate) fn depth_limit(&self) -> Option<usize> {
        let mut transitions = self.components.iter().flat_map(|c| &c.transitions);
        self.jump_limit.filter(|_| !transitions.any(|transition| transition.is_hidden))
    }

    /// The location's own name, or `a=on, b=off` in a network.
    pub(crate) fn location_name(&self, location: &[usize]) -> String {
        let components = self.written_components();
        if let ([component], [location, ..]) = (components, location) {
            return component.locations[*location].name.clone();
        }
        let names =
            components.iter().zip(location).map(|(c, l)| format!("{}={}", c.name, c.locations[*l].name));
        names.collect::<Vec<_>>().join(", ")
    }

    /// Every constraint that is not part of a flow.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Constraint> {
        let sets = self.initial.iter().chain(self.unsafe_states.iter().flatten());
        let invariants = self.components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.invariant);
        let transitions = self.components.iter().flat_map(|c| &c.transitions);
        sets.flat_map(|set| &set.constraints)
            .chain(invariants)
            .chain(transitions.flat_map(|t| t.guard.iter().flatten().chain(&t.reset)))
    }

    /// Every constraint of a flow.
    pub(crate) fn flows(&self) -> impl Iterator<Item = &Constraint> {
        self.components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.flow)
    }

    pub(crate) fn class(&self) -> Class {
        let of = |constraint: &Constraint| match &constraint.expr {
            Expr::Linear(_) => Class::ConstantRate,
            expr if expr.is_polynomial() => Class::Polynomial,
            _ => Class::Nonpolynomial,
        };
        let reads_state = self.flows().any(|c| c.expr.mentions(|symbol| matches!(symbol, Symbol::Value(_))));
        let least = if reads_state { Class::Affine } else { Class::ConstantRate };
        self.conditions().chain(self.flows()).map(of).fold(least, Class::max)
    }
}
