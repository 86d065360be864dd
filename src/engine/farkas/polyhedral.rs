//! From a bare polyhedral invariant to its certificate.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::inclusion::prove;
use super::inspection::parts;
use super::solver::Solver;
use crate::math::Int;
use crate::trusted::check::linear::{Fact, facts, terms};
use crate::trusted::check::polyhedral::cover::{Covers, Region};
use crate::trusted::check::polyhedral::obligations::{self, CompiledLocation, Obligation};
use crate::trusted::check::polyhedral::proof::{
    Cases, Formula, Integration, LocationProof, Polyhedral, RegionProof, Rule,
};
use crate::trusted::check::{LocationName, Proof, Rejection};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Invariant, Location, Model, Symbol};
use crate::trusted::number::{Number, Relation};

/// The runs from `entry`, as set integration has followed them. The last segment lies in the invariant.
#[derive(Clone)]
pub(crate) struct Pipe {
    /// The flow keeps it. It also bounds the entry and each segment.
    pub enclosure: Vec<Constraint>,
    pub entry: Vec<Constraint>,
    /// At least one. Each lasts for 2 to the power `exponent`.
    pub segments: Vec<Vec<Constraint>>,
    pub exponent: i16,
}

pub(crate) type Pipes = IndexMap<Location, Vec<Pipe>>;

/// A region with the proofs that it owes for the flow.
type Settled = (Region, Vec<Cases>);

/// Proves that `invariant` holds every reachable state, and no unsafe one if the model has a property.
pub(crate) fn certify(model: &Model, invariant: &Invariant, budget: &Budget) -> Result<Proof, Stop> {
    certify_with_pipes(model, invariant, &Pipes::new(), budget)
}

/// The same for `invariant` together with `pipes`, all of whose locations it has to list.
pub(crate) fn certify_with_pipes(
    model: &Model,
    invariant: &Invariant,
    pipes: &Pipes,
    budget: &Budget,
) -> Result<Proof, Stop> {
    let mut prover = Prover { model, budget, solver: Solver::new(budget), table: IndexSet::default() };
    prover.certify(invariant, pipes).map(Proof::Polyhedral).map_err(Rejection::into_stop)
}

struct Prover<'a> {
    model: &'a Model,
    budget: &'a Budget,
    solver: Solver<'a>,
    /// The certificate's constraints. The flag marks an equality.
    table: IndexSet<(Rc<Fact>, bool), FxBuildHasher>,
}

impl Prover<'_> {
    fn certify(&mut self, invariant: &Invariant, pipes: &Pipes) -> Result<Polyhedral, Rejection> {
        let (model, mut proof, mut covers) = (self.model, Polyhedral::default(), Covers(IndexMap::new()));
        // The flow comes first, since it decides the form in which each region is written.
        for (location, cover) in
            invariant.iter().filter(|own| !own.1.regions.is_empty() || pipes.contains_key(own.0))
        {
            let compiled = CompiledLocation::new(model, location);
            let splits =
                cover.splits.iter().map(|h| Fact::from_rationals(&terms(h, model.dimension()), false));
            let splits: Vec<_> = splits.map(Rc::new).collect();
            let mut settled = Vec::new();
            for given in &cover.regions {
                self.budget.spend(5000)?;
                let mut region = self.region(given, &splits, (covers.0.len(), settled.len()));
                if let Some(proofs) = self.settle_flow(&compiled, &mut region, given.transient)? {
                    settled.push((region, proofs));
                }
            }
            if let Some(pipes) = pipes.get(location) {
                settled.extend(self.settle_pipes(&compiled, pipes, (covers.0.len(), settled.len()))?);
            }
            let (mut regions, mut entries) = (Vec::new(), Vec::new());
            for (mut region, proofs) in settled {
                let constraints = self.enter(&mut region);
                entries.push(RegionProof {
                    constraints,
                    sides: region.sides.clone(),
                    flow: region.rule,
                    proofs,
                });
                regions.push(Rc::new(region));
            }
            let splits = splits.into_iter().map(|split| self.table.insert_full((split, false)).0).collect();
            proof.locations.push(LocationProof {
                location: LocationName::of(model, location),
                splits,
                regions: entries,
            });
            covers.0.insert(location.clone(), regions);
        }
        obligations::initial(model, &covers, &mut |obligation| self.record(obligation, &mut proof.initial))?;
        for ((location, regions), entry) in covers.0.iter().zip(&mut proof.locations) {
            let compiled = CompiledLocation::new(model, location);
            let transitions = compiled.transitions(self.budget)?;
            for (region, entry) in regions.iter().zip(&mut entry.regions) {
                let mut record = |obligation: &Obligation| self.record(obligation, &mut entry.proofs);
                compiled.borders(region, &covers, &transitions, &mut record)?;
                entry.proofs.shrink_to_fit();
            }
        }
        proof.constraints =
            self.table.iter().map(|(fact, equality)| formula(model, fact, *equality)).collect();
        Ok(proof)
    }

    fn record(&mut self, obligation: &Obligation, proofs: &mut Vec<Cases>) -> Result<(), Rejection> {
        self.budget.spend(5000)?;
        let cases = prove(&mut self.solver, obligation)?;
        proofs.push(cases.ok_or_else(|| Rejection::new("it does not hold").at(obligation.statement))?);
        Ok(())
    }

    fn region(
        &self,
        given: &crate::trusted::model::Region,
        splits: &[Rc<Fact>],
        (location, number): (usize, usize),
    ) -> Region {
        let own = facts(&given.constraints, self.model.dimension()).into_iter().map(Rc::new);
        let side_of = |(split, side): (&Rc<Fact>, &bool)| match side {
            true => split.clone(),
            false => Rc::new(split.reversed(false)),
        };
        let facts = own.chain(splits.iter().zip(&given.sides).map(side_of)).collect();
        Region { location, number, facts, sides: given.sides.clone(), rule: Rule::Faces }
    }

    /// Puts a region in a form that the flow keeps, and gives the proofs. `None` if it is empty.
    fn settle_flow(
        &mut self,
        compiled: &CompiledLocation,
        region: &mut Region,
        transient: bool,
    ) -> Result<Option<Vec<Cases>>, Rejection> {
        if !compiled.composed.urgent {
            retain(region, |fact| compiled.is_continuous(fact));
        }
        if transient && let Some(proofs) = self.find_exit(compiled, region)? {
            return Ok(Some(proofs));
        }
        let whole = region.clone();
        let cell = region.walls().to_vec();
        retain(region, |fact| !compiled.invariant.contains(fact) && !cell.contains(fact));
        let failure = match self.keep(compiled, region) {
            Err(failure) if failure.stop().is_none() => failure,
            other => return other.map(Some),
        };
        *region = whole;
        self.solver.assume(&compiled.states(region), &[]);
        if self.solver.refutation()?.is_some() {
            return Ok(None);
        }
        if let Some(proofs) = self.find_exit(compiled, region)? {
            return Ok(Some(proofs));
        }
        // With constant rates, the other regions of the location may take over. That is shown later.
        let reads_state =
            compiled.composed.flow.iter().any(|c| c.expr.mentions(|s| matches!(s, Symbol::Value(_))));
        region.rule = Rule::Sweep;
        if reads_state { Err(failure) } else { Ok(Some(Vec::new())) }
    }

    /// The entries of `pipes` and then their segments, numbered from `first` on.
    fn settle_pipes(
        &mut self,
        compiled: &CompiledLocation,
        pipes: &[Pipe],
        (location, first): (usize, usize),
    ) -> Result<Vec<Settled>, Rejection> {
        let (mut entries, mut segments) = (Vec::new(), Vec::new());
        for (index, pipe) in pipes.iter().enumerate() {
            let mut enclosure = self.region(&pipe.enclosure.clone().into(), &[], (location, first + index));
            retain(&mut enclosure, |fact| !compiled.invariant.contains(fact));
            let proofs = self.keep(compiled, &mut enclosure)?;
            let within = |constraints: &[Constraint], rule, number| {
                let mut region = Region { rule, number, ..enclosure.clone() };
                region.facts.extend(facts(constraints, self.model.dimension()).into_iter().map(Rc::new));
                region
            };
            let rule = Rule::Integrate(Integration {
                enclosure: enclosure.facts.len(),
                exponent: pipe.exponent,
                segments: [segments.len(), segments.len() + pipe.segments.len() - 1],
            });
            entries.push((within(&pipe.entry, rule, first + index), proofs));
            for segment in &pipe.segments {
                segments
                    .push((within(segment, Rule::Segment, first + pipes.len() + segments.len()), Vec::new()));
            }
        }
        entries.extend(segments);
        Ok(entries)
    }

    /// The flow proofs of a region, after dropping each inequality that has none and that the
    /// others and the location's invariant entail.
    fn keep(&mut self, compiled: &CompiledLocation, region: &mut Region) -> Result<Vec<Cases>, Rejection> {
        loop {
            let mut attempts = Vec::new();
            compiled.flow(region, &mut |obligation| {
                let cases = prove(&mut self.solver, obligation)?;
                attempts
                    .push(cases.ok_or_else(|| Rejection::new("it does not hold").at(obligation.statement)));
                Ok(())
            })?;
            if attempts.iter().all(Result::is_ok) {
                return attempts.into_iter().collect();
            }
            for (position, attempt) in attempts.into_iter().enumerate().rev() {
                if let Err(failure) = attempt {
                    let fact = region.facts.remove(position);
                    self.solver.assume(&compiled.states(region), &[]);
                    self.solver.entailment(&fact)?.ok_or(failure)?;
                }
            }
        }
    }

    /// Looks for an inequality of the location's invariant that the flow breaks at once.
    fn find_exit(
        &mut self,
        compiled: &CompiledLocation,
        region: &mut Region,
    ) -> Result<Option<Vec<Cases>>, Rejection> {
        for exit in (0..compiled.invariant.len()).filter(|_| !compiled.composed.urgent) {
            region.rule = Rule::Exit(exit);
            let mut proofs = Vec::new();
            match compiled.flow(region, &mut |obligation| self.record(obligation, &mut proofs)) {
                Ok(()) => return Ok(Some(proofs)),
                Err(failure) if failure.stop().is_some() => return Err(failure),
                Err(_) => region.rule = Rule::Faces,
            }
        }
        Ok(None)
    }

    /// Enters a region's inequalities in the table, opposite neighbours as one equality.
    fn enter(&mut self, region: &mut Region) -> Vec<usize> {
        let count = region.own().len();
        let (mut rest, mut positions) = (&mut region.facts[..count], Vec::new());
        while let Some((fact, later)) = rest.split_first_mut() {
            let equality = !fact.strict && later.first().is_some_and(|next| **next == fact.reversed(false));
            let position = self.table.insert_full((fact.clone(), equality)).0;
            // Regions then share the memory of the facts that they have in common.
            fact.clone_from(&self.table[position].0);
            positions.push(position);
            rest = &mut later[usize::from(equality)..];
        }
        positions
    }
}

/// Filters a region's own inequalities.
fn retain(region: &mut Region, keep: impl Fn(&Rc<Fact>) -> bool) {
    let cell = region.facts.split_off(region.own().len());
    region.facts.retain(keep);
    region.facts.extend(cell);
}

fn formula(model: &Model, fact: &Fact, equality: bool) -> Formula {
    let (normal, constant) = parts(&fact.row);
    let number = |value| Number(Int::from(value).to_rational());
    let relation = match (equality, fact.strict) {
        (true, _) => Relation::Eq,
        (false, true) => Relation::Gt,
        (false, false) => Relation::Ge,
    };
    let terms = normal.iter().map(|(column, weight)| (model.variables[*column].name.clone(), number(weight)));
    Formula { terms: terms.collect(), constant: number(constant), relation }
}
