//! The locations that a proof reaches, each read from the model once.

use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexSet;

use super::cells::ensure;
use super::proof::{LocationProof, TaylorProof};
use crate::trusted::check::Rejection;
use crate::trusted::check::names::jump_name;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Location, Model, Symbol};
use crate::trusted::number::{Number, RationalExt};
use crate::trusted::taylor::choices::Sums;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::geometry::Conditions;
use crate::trusted::taylor::reach::{Limits, Transition};

/// Gives the advice in order. To give none is sound too.
pub(super) fn replay(sums: &[Sums]) -> impl FnMut(&[Constraint], &[Symbol]) -> Result<Sums, Stop> {
    let mut sums = sums.iter();
    move |_, _| Ok(sums.next().cloned().unwrap_or_default())
}

pub(super) struct CompiledLocation {
    pub composed: ComposedLocation,
    pub system: System,
    pub unsafe_sets: Vec<Conditions>,
    /// Rounded inward, so that what they hold is in the proof's own.
    pub regions: Vec<Vec<Interval>>,
}

/// Each jump out of a location, with its name.
type Transitions = Rc<[(Transition, String)]>;

pub(super) struct Locations<'a> {
    model: &'a Model,
    pub proof: &'a TaylorProof,
    pub budget: &'a Budget,
    /// Those that the proof lists come first, in its order.
    numbers: IndexSet<Location>,
    compiled: HashMap<usize, Rc<CompiledLocation>>,
    transitions: HashMap<usize, Transitions>,
}

impl<'a> Locations<'a> {
    pub fn new(model: &'a Model, proof: &'a TaylorProof, budget: &'a Budget) -> Result<Self, Rejection> {
        let diagonals = proof.template.as_ref().map_or(&[][..], |template| &template.diagonals);
        ensure(
            diagonals.iter().all(|own| own.0.max(own.2) < model.dimension()),
            "a diagonal has no such variable",
        )?;
        let (mut numbers, directions) = (IndexSet::new(), System::dimension(model) + diagonals.len());
        for LocationProof { location, regions, .. } in &proof.locations {
            ensure(
                numbers.insert(location.resolve(model).map_err(Rejection::new)?),
                "it lists a location twice",
            )?;
            ensure(proof.template.is_some() || regions.is_empty(), "it has regions but no template")?;
            ensure(regions.iter().all(|own| own.len() == directions), "a region does not fit the template")?;
        }
        Ok(Self { model, proof, budget, numbers, compiled: HashMap::new(), transitions: HashMap::new() })
    }

    pub fn number(&mut self, location: Location) -> usize {
        self.numbers.insert_full(location).0
    }

    pub fn name(&self, number: usize) -> String {
        self.model.location_name(&self.numbers[number])
    }

    pub fn get(&mut self, number: usize) -> Result<Rc<CompiledLocation>, Stop> {
        if let Some(known) = self.compiled.get(&number) {
            return Ok(known.clone());
        }
        let (location, listed) = (&self.numbers[number], self.proof.locations.get(number));
        let composed = self.model.compose(location);
        let sums = listed.map_or(&[][..], |own| &own.sums);
        let system = System::new(self.model, &composed, &mut replay(sums), self.budget)?;
        let unsafe_sets =
            self.model.unsafe_in(location).map(|set| self.budget.check().map(|()| system.within(set)));
        let inward = |(lo, hi): &Limits| Interval {
            lo: lo.as_ref().map_or(f64::NEG_INFINITY, |Number(lo)| lo.to_f64_up()),
            hi: hi.as_ref().map_or(f64::INFINITY, |Number(hi)| hi.to_f64_down()),
        };
        let regions = listed.iter().flat_map(|own| &own.regions).map(|own| own.iter().map(inward).collect());
        let (unsafe_sets, regions) = (unsafe_sets.collect::<Result<_, _>>()?, regions.collect());
        let compiled = Rc::new(CompiledLocation { composed, system, unsafe_sets, regions });
        Ok(self.compiled.entry(number).or_insert(compiled).clone())
    }

    pub fn transitions(&mut self, number: usize) -> Result<Transitions, Stop> {
        if let Some(known) = self.transitions.get(&number) {
            return Ok(known.clone());
        }
        let (model, location, source) = (self.model, self.numbers[number].clone(), self.get(number)?);
        let resets = self.proof.locations.get(number).map_or(&[][..], |own| &own.resets);
        let mut transitions = Vec::new();
        for (position, jump) in model.jumps(&location).enumerate() {
            self.budget.spend(20_000)?;
            let to = self.number(jump.target.clone());
            let (target, sums) = (self.get(to)?, resets.get(position).map_or(&[][..], Vec::as_slice));
            let ends = [(number, &source.system), (to, &target.system)];
            let transition = Transition::new(&jump, ends, &target.composed, &mut replay(sums), self.budget)?;
            transitions.push((transition, jump_name(model, &jump)));
        }
        Ok(self.transitions.entry(number).or_insert(transitions.into()).clone())
    }
}
