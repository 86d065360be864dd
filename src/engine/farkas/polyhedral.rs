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
    Cases, Formula, LocationProof, Polyhedral, RegionProof, Rule,
};
use crate::trusted::check::{LocationName, Proof, Rejection};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Invariant, Model, Symbol};
use crate::trusted::number::{Number, Relation};

/// Proves that `invariant` holds every reachable state, and no unsafe one if the model has a property.
pub(crate) fn certify(model: &Model, invariant: &Invariant, budget: &Budget) -> Result<Proof, Stop> {
    let mut prover = Prover { model, budget, solver: Solver::new(budget), table: IndexSet::default() };
    prover.certify(invariant).map(Proof::Polyhedral).map_err(Rejection::into_stop)
}

struct Prover<'a> {
    model: &'a Model,
    budget: &'a Budget,
    solver: Solver<'a>,
    /// The certificate's constraints. The flag marks an equality.
    table: IndexSet<(Rc<Fact>, bool), FxBuildHasher>,
}

impl Prover<'_> {
    fn certify(&mut self, invariant: &Invariant) -> Result<Polyhedral, Rejection> {
        let (model, mut proof, mut covers) = (self.model, Polyhedral::default(), Covers(IndexMap::new()));
        // The flow comes first, since it decides the form in which each region is written.
        for (location, cover) in invariant.iter().filter(|entry| !entry.1.regions.is_empty()) {
            let compiled = CompiledLocation::new(model, location);
            let splits =
                cover.splits.iter().map(|h| Fact::from_rationals(&terms(h, model.dimension()), false));
            let splits: Vec<_> = splits.map(Rc::new).collect();
            let (mut regions, mut entries) = (Vec::new(), Vec::new());
            for given in &cover.regions {
                self.budget.spend(5000)?;
                let mut region = self.region(given, &splits, (covers.0.len(), regions.len()));
                if let Some(proofs) = self.settle_flow(&compiled, &mut region, given.transient)? {
                    let constraints = self.enter(&mut region);
                    entries.push(RegionProof {
                        constraints,
                        sides: region.sides.clone(),
                        flow: region.rule,
                        proofs,
                    });
                    regions.push(Rc::new(region));
                }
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
