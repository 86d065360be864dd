//! The hidden components by which a network follows its piecewise terms.
//!
//! A switch has a location for each piece of one term, whose invariant bounds the piece and defines
//! the term's value as a hidden input. Switches come after the user's components, and the switch of
//! an inner term comes before that of the term around it.
//!
//! A jump may land in any piece. So that it need not list every combination of pieces, it leaves the
//! switches undecided, and they then choose one after the other before anything else happens.

use super::expr::{Constraint, Expr, Symbol, for_each_primed};
use super::solve::{explicit, primed};
use super::{Component, Location, Model, Move, Role, Switch};
use crate::trusted::number::{Relation, one, ratio};

impl Model {
    /// The switches with their indices among the components, from the last.
    fn switches(&self) -> impl Iterator<Item = (usize, &Switch)> {
        let components = self.components.iter().enumerate().rev();
        components.map_while(|(index, component)| Some((index, component.switch.as_ref()?)))
    }

    /// The components that the user wrote. They come first.
    pub(crate) fn written_components(&self) -> &[Component] {
        &self.components[..self.components.len() - self.switches().count()]
    }

    pub(crate) fn has_switches(&self) -> bool {
        self.switches().next().is_some()
    }

    /// The one location that stands in results for all that differ from `location` only in switches.
    pub(crate) fn reported_location(&self, location: &[usize]) -> Location {
        let mut own = location.to_vec();
        own[self.written_components().len()..].fill(Switch::UNDECIDED);
        own
    }

    /// The switch that has to choose its piece before anything else moves.
    pub(crate) fn undecided(&self, location: &[usize]) -> Option<usize> {
        self.switches().map(|(index, _)| index).filter(|index| location[*index] == Switch::UNDECIDED).last()
    }

    /// Whether the terms of each surface are on one side of it, or a single term is on it. Otherwise their
    /// values need not belong to one mixture of the two sides, so a dwell there may not be a real one.
    pub(crate) fn switches_agree(&self, location: &[usize]) -> bool {
        let mut sides = std::collections::HashMap::new();
        let read = self.switches().filter(|(index, _)| location[*index] != Switch::IDLE);
        read.filter_map(|(index, switch)| Some((switch.surface?, location[index]))).all(|(surface, own)| {
            sides.insert(surface, own).is_none_or(|other| other == own && Switch::SIDES.contains(&own))
        })
    }

    /// Whether a switch is in the layer around its discontinuity.
    pub(crate) fn is_in_layer(&self, location: &[usize]) -> bool {
        self.switches().any(|(index, switch)| switch.near.contains(&location[index]))
    }

    /// Whether the user wrote this jump. No other counts against the jump limit, or is shown.
    pub(crate) fn is_written(&self, moves: &[Move]) -> bool {
        moves.iter().any(|step| !self.transition(step).is_hidden)
    }

    /// Turns `location` into the target of `moves`.
    pub(crate) fn move_on(&self, location: &mut [usize], moves: &[Move]) {
        moves.iter().for_each(|step| location[step.component] = self.transition(step).to);
        for (index, switch) in self.switches() {
            let disturbs =
                |step: &Move| switch.disturbances.binary_search(&(step.component, step.transition));
            if !switch.readers.iter().any(|(component, own)| location[*component] == *own) {
                location[index] = Switch::IDLE;
            } else if location[index] == Switch::IDLE || moves.iter().any(|step| disturbs(step).is_ok()) {
                location[index] = Switch::UNDECIDED;
            }
        }
    }

    /// What a hidden jump keeps unless it assigns it: all that a dwell of no duration would.
    pub(super) fn kept_unseen(&self, location: &[usize]) -> Vec<bool> {
        let written = || self.written_components().iter().zip(location).map(|(c, l)| &c.locations[*l]);
        let is_urgent = written().any(|own| own.urgent);
        let mut kept = Vec::from_iter(self.variables.iter().map(|variable| match variable.role {
            Role::Parameter | Role::Clock => true,
            Role::Input if variable.is_hidden() => false,
            _ => is_urgent,
        }));
        for_each_primed(written().flat_map(|own| &own.flow), |variable| kept[variable] = true);
        kept
    }

    /// While a run slides on `s = 0`, the derivative of `s` is zero almost everywhere. That equation
    /// defines the term's value, which is the equivalent control. A run that only touches the surface
    /// needs none of these locations.
    ///
    /// If that derivative is continuous, crossings accumulate only where it is zero, by Rolle's theorem.
    /// So the layer is needed only where it is small.
    pub(super) fn surface_rates(
        &self,
        location: &[usize],
        flow: &[Constraint],
        free: &[bool],
    ) -> Vec<Constraint> {
        let invariant = |index: usize| &self.components[index].locations[location[index]].invariant;
        let sliding = self.switches().filter(|(index, switch)| switch.sliding.contains(&location[*index]));
        let sliding = sliding.flat_map(|(index, _)| invariant(index)).filter(|c| c.relation == Relation::Eq);
        let near = self.switches().filter(|(index, switch)| switch.near.contains(&location[*index]));
        let near = near.filter_map(|(index, _)| invariant(index).first());
        let surfaces = Vec::from_iter(sliding.chain(near).filter(|c| c.expr.is_polynomial()));
        if surfaces.is_empty() {
            return Vec::new();
        }
        let (rates, _) = explicit(flow, &vec![false; self.dimension()]);
        let rate = |symbol: Symbol| Some(rates[symbol.column(0)].clone());
        let facts = |surface: &Constraint| {
            let slope =
                surface.expr.derivative(&rate).filter(|own| !own.mentions(|s| primed(s).is_some()))?;
            match surface.relation {
                Relation::Eq => Some(vec![Constraint { expr: slope, relation: Relation::Eq }]),
                _ => (slope.is_polynomial() && !slope.mentions(|symbol| free[symbol.column(0)]))
                    .then(|| Switch::layer(&slope).into()),
            }
        };
        surfaces.into_iter().filter_map(facts).flatten().collect()
    }
}

impl Switch {
    /// That `function` is within a millionth of zero. Any positive width is sound.
    pub fn layer(function: &Expr) -> [Constraint; 2] {
        let at_most = |own: Expr| Constraint::new(ratio(1, 1_000_000), Relation::Ge, own);
        [function.clone(), function.scaled(&-one())].map(at_most)
    }
}
