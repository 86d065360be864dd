//! A run of an abstraction, in the transitions of the network itself.

use super::abstraction::{Abstraction, Detail};
use super::topology::Topology;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::model::{Constraint, Expr, Location, Model, Move, StateSet, Symbol, Transition};
use crate::trusted::number::{RationalExt, Relation, zero};

pub(super) struct Sketch {
    /// The components that the abstraction kept.
    pub kept: Vec<usize>,
    /// For each component, the locations in which it may start.
    pub starts: Vec<Vec<usize>>,
    /// The initial states there.
    pub states: Vec<Constraint>,
    /// A jump has no move for a component that is left out and changed nothing that the others see.
    pub jumps: Vec<Vec<Move>>,
    /// Where the kept components are before each jump.
    sources: Vec<Location>,
}

impl Sketch {
    pub fn new(
        model: &Model,
        abstraction: &Abstraction,
        details: &[Detail],
        found: &Counterexample,
    ) -> Option<Self> {
        let (Abstraction { partitions, projected, merged, .. }, first) =
            (abstraction, &found.rows.first()?.location);
        let holds = |constraint: &Constraint| {
            let value =
                |symbol: Symbol| found.run.start.get(symbol.column(0)).map_or_else(zero, |own| own.0.clone());
            let sum = constraint.expr.substitute(&|symbol| value(symbol).into());
            sum.as_ref()
                .and_then(Expr::as_constant)
                .is_some_and(|sum| constraint.relation.holds(sum.signum()))
        };
        let is_start = |set: &StateSet| set.applies_to(first) && set.constraints.iter().all(holds);
        let initial = &model.initial[merged.initial.iter().position(is_start)?];
        let starts = Vec::from_iter(partitions.iter().enumerate().map(|(component, blocks)| {
            let is_start = |own: &usize| blocks[*own] == first[component] && allows(initial, component, *own);
            Vec::from_iter((0..blocks.len()).filter(is_start))
        }));
        let mut here = starts.iter().map(|own| own.first().copied()).collect::<Option<Location>>()?;
        let (mut jumps, mut sources) = (Vec::new(), Vec::new());
        for moves in found.rows.iter().filter_map(|row| row.moves.as_ref()) {
            sources.push(here.clone());
            let mut jump = Vec::new();
            for &step in moves {
                let (component, image) = (step.component, merged.transition(&step));
                let (blocks, labels) = (&partitions[component], &merged.components[component].labels);
                let is_source = |own: &Transition| {
                    let label = own.label.filter(|label| labels.binary_search(label).is_ok());
                    (blocks[own.from], blocks[own.to], label) == (image.from, image.to, image.label)
                        && (&own.guard, &own.reset) == (&image.guard, &image.reset)
                };
                let options = projected.components[component].transitions.iter().enumerate();
                let (transition, own) =
                    options.filter(|own| is_source(own.1)).min_by_key(|own| own.1.from != here[component])?;
                here[component] = own.to;
                let is_seen = !own.guard[step.disjunct].is_empty() || !own.reset.is_empty();
                if details[component] != Detail::LeftOut
                    || is_seen
                    || jump.is_empty() && Some(&step) == moves.last()
                {
                    jump.push(Move { transition, ..step });
                }
            }
            jumps.push(jump);
        }
        let time_is_zero =
            model.clock().map(|clock| Constraint::new(Symbol::Value(clock), Relation::Eq, zero()));
        let states = initial.constraints.iter().cloned().chain(time_is_zero).collect();
        Some(Self { kept: super::abstraction::kept(details), starts, states, jumps, sources })
    }

    /// Sets of locations, each of which would rule out a jump of `culprit` if it were never reached. They
    /// pair it with one kept component, at best in a location that `target` names.
    pub fn obstacles(
        &self,
        model: &Model,
        topology: &Topology,
        culprit: usize,
        target: &StateSet,
    ) -> Vec<StateSet> {
        let (component, mut found) = (&model.components[culprit], Vec::new());
        for (moves, here) in self.jumps.iter().zip(&self.sources) {
            if !topology.movers(model, moves).contains(&culprit) {
                continue;
            }
            let taken = model.transition(&moves[0]);
            let alike = component.transitions.iter().filter(|own| own.label == taken.label);
            let mut from = Vec::from_iter(
                alike.map(|own| own.from).filter(|own| taken.label.is_some() || *own == taken.from),
            );
            from.dedup();
            for &other in self.kept.iter().filter(|_| from.len() < component.locations.len()) {
                let is_named =
                    target.locations.iter().any(|entry| entry.0 == other && entry.1.contains(&here[other]));
                let mut locations = vec![(culprit, from.clone()), (other, vec![here[other]])];
                locations.sort();
                found.push((!is_named, StateSet { locations, constraints: Vec::new() }));
            }
        }
        found.sort_by_key(|own| own.0);
        found.into_iter().map(|own| own.1).collect()
    }
}

/// Whether `set` lets a component be in this location.
pub(super) fn allows(set: &StateSet, component: usize, location: usize) -> bool {
    set.locations.iter().all(|entry| entry.0 != component || entry.1.contains(&location))
}
