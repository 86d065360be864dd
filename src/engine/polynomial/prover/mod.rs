//! Proofs of single obligations: by sums of squares, by intervals, or by cases.

mod bisection;
pub(super) mod convert;
pub(super) mod points;
mod ranges;

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::limit::optional;
use super::tuning::{FEW_CELLS, HIGH_DEGREE, MANY_CELLS, MAX_CASES, SECOND_TRY_WORK};
use crate::math::Polynomial;
use crate::math::sos::{self, Fact, Sum, nonnegative_modulo, refute};
use crate::simulate::formula;
use crate::trusted::check::polynomial::obligations::Obligation;
use crate::trusted::check::polynomial::premises::{Condition, Premises};
use crate::trusted::check::polynomial::proof::{Identity, Product};
use crate::trusted::check::polynomial::recast::Recast;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::number::{Number, Relation, one};
use bisection::bisect;
use convert::{export, import, import_facts, terms};
use points::{Point, Points};

/// Which kind of proof is tried first, and for long.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Preference {
    Identities,
    Intervals,
}

/// The constraints of a violation and of the clauses, and the number of facts.
type Attempt = (Vec<Constraint>, usize);

pub(crate) struct Prover<'a> {
    pub recast: Recast<'a>,
    pub preference: Preference,
    tried: RefCell<FxHashMap<Attempt, Option<Identity>>>,
}

impl<'a> Prover<'a> {
    pub fn new(recast: Recast<'a>, preference: Preference) -> Self {
        Self { recast, preference, tried: RefCell::default() }
    }

    /// The number of the model's variables.
    pub fn dimension(&self) -> usize {
        self.recast.model.dimension()
    }

    pub fn condition(
        &self,
        polynomial: &Polynomial,
        relation: Relation,
        budget: &Budget,
    ) -> Result<Condition, Stop> {
        self.recast.condition(export(polynomial), relation, &[], budget)
    }

    pub fn holds(&self, condition: &Condition, point: &[f64]) -> bool {
        formula::Condition::new(&condition.written(), self.dimension()).holds(point)
    }

    /// That `premises` imply `condition`, or without one, that they hold nowhere.
    pub fn implication(
        &self,
        premises: &Premises,
        condition: Option<&Condition>,
        budget: &Budget,
    ) -> Result<Obligation, Stop> {
        let mut premises = premises.clone();
        condition.into_iter().for_each(|own| premises.push(&own.negated()));
        Obligation::emptiness(&self.recast, premises, budget)
    }

    /// Whether no point of `premises` is found that breaks `condition`.
    pub fn seems_implied(
        &self,
        premises: &Premises,
        condition: &Condition,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        Ok(self.counterexample(&[self.implication(premises, Some(condition), budget)?], budget)?.is_none())
    }

    /// A point that breaks the obligation, clauses aside. For the flow, it is on the border.
    fn near_miss(&self, obligation: &Obligation, budget: &Budget) -> Result<Option<Point>, Stop> {
        let with = |relation| move |own: &Condition| Constraint { relation, ..own.written() };
        let mut all = obligation.premises.written.clone();
        all.extend(
            obligation
                .drift
                .iter()
                .map(with(Relation::Eq))
                .chain(obligation.coupled.iter().map(with(Relation::Ge))),
        );
        all.extend(obligation.goal.iter().map(|goal| goal.negated().written()));
        Points::new(&all, &[], self.dimension(), budget)?.find()
    }

    /// A clause that is not split yet, and that `point` breaks if there is one.
    fn open_clause(&self, premises: &Premises, point: Option<&Point>) -> Option<usize> {
        let is_met = |own: &Condition| {
            premises.written.contains(&own.written()) || point.is_some_and(|point| self.holds(own, point))
        };
        premises.clauses.iter().rposition(|clause| !clause.iter().any(is_met))
    }

    /// A point that seems to break one of the obligations.
    pub fn counterexample(&self, obligations: &[Obligation], budget: &Budget) -> Result<Option<Point>, Stop> {
        for obligation in obligations {
            let Some(point) = self.near_miss(obligation, budget)? else { continue };
            let found = match self.open_clause(&obligation.premises, Some(&point)) {
                Some(clause) => self.counterexample(
                    &obligation.cases(clause, budget).collect::<Result<Vec<_>, _>>()?,
                    budget,
                )?,
                None => Some(point),
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    pub fn proves(&self, obligations: &[Obligation], budget: &Budget) -> Result<bool, Stop> {
        obligations.iter().try_fold(true, |all, own| Ok(all && self.prove(own, budget)?.is_some()))
    }

    pub fn prove(&self, obligation: &Obligation, budget: &Budget) -> Result<Option<Identity>, Stop> {
        let clauses =
            obligation.premises.clauses.iter().flatten().chain(&obligation.drift).map(Condition::written);
        let key =
            (obligation.violation().into_iter().chain(clauses).collect(), obligation.premises.facts.len());
        if let Some(known) = self.tried.borrow().get(&key) {
            return Ok(known.clone());
        }
        let proof = self.by_cases(obligation, MAX_CASES, budget)?;
        // A failure for want of work is not remembered.
        budget.spend(0)?;
        self.tried.borrow_mut().insert(key, proof.clone());
        Ok(proof)
    }

    fn by_cases(
        &self,
        obligation: &Obligation,
        depth: usize,
        budget: &Budget,
    ) -> Result<Option<Identity>, Stop> {
        let point = self.near_miss(obligation, budget)?;
        if point.is_none()
            && let Some(proof) = self.directly(obligation, budget)?
        {
            return Ok(Some(proof));
        }
        let Some(clause) = self.open_clause(&obligation.premises, point.as_ref()).filter(|_| depth > 0)
        else {
            return Ok(None);
        };
        let mut proofs = Vec::new();
        for case in obligation.cases(clause, budget) {
            let Some(proof) = self.by_cases(&case?, depth - 1, budget)? else { return Ok(None) };
            proofs.push(proof);
        }
        Ok(Some(Identity { cases: Some((clause, proofs)), ..Identity::default() }))
    }

    fn directly(&self, obligation: &Obligation, budget: &Budget) -> Result<Option<Identity>, Stop> {
        let violation = obligation.violation();
        let by_intervals = |cells: usize| {
            let tree = optional(bisect(&violation, self.dimension(), cells, budget))?.flatten();
            Ok::<_, Stop>(tree.map(|tree| Identity { bisection: Some(tree), ..Identity::default() }))
        };
        // An identity has a form for solvers, but is slow with other functions or a high degree.
        let is_high = obligation.premises.facts.iter().any(|fact| fact.0.degree() > HIGH_DEGREE);
        let is_hard = !violation.iter().all(|own| own.expr.is_polynomial());
        // The cells before and after an identity, and the work on that.
        let (before, work, after) = match self.preference {
            Preference::Intervals if self.is_bounded(&violation, budget)? => (MANY_CELLS, SECOND_TRY_WORK, 0),
            Preference::Intervals => (FEW_CELLS / 10, u64::MAX, MANY_CELLS / 10),
            Preference::Identities if is_hard => (FEW_CELLS, SECOND_TRY_WORK, 0),
            Preference::Identities if is_high => (FEW_CELLS, u64::MAX, 0),
            Preference::Identities => (0, u64::MAX, FEW_CELLS),
        };
        let mut proof = if before > 0 { by_intervals(before)? } else { None };
        if proof.is_none() {
            proof = optional(self.identity(obligation, &budget.with_work(work)))?.flatten();
        }
        if proof.is_none() && after > 0 { by_intervals(after) } else { Ok(proof) }
    }

    fn identity(&self, obligation: &Obligation, budget: &Budget) -> Result<Option<Identity>, Stop> {
        let (mut facts, bounds) =
            self.relaxation(&obligation.premises, &obligation.mentioned(&self.recast), budget)?;
        let (count, base) = (facts.len(), Identity { bounds, ..Identity::default() });
        let Some(goal) = obligation.goal.as_ref().filter(|goal| goal.relation == Relation::Ge) else {
            facts.extend(import_facts(&Vec::from_iter(
                obligation.goal.iter().map(|goal| (goal.poly.negated(), Relation::Ge)),
            )));
            return Ok(refute(&facts, budget)?.map(|sum| self.written(sum, base)));
        };
        let drift = Vec::from_iter(obligation.drift.iter().map(|own| import(&own.poly)));
        let variables =
            Vec::from_iter((0..obligation.continuous.len()).filter(|i| obligation.continuous[*i]));
        facts.extend(
            obligation
                .coupled
                .iter()
                .map(|own| Fact { polynomial: import(&own.poly), relation: Relation::Ge }),
        );
        let Some((mut sum, cofactors)) =
            nonnegative_modulo(&facts, &import(&goal.poly), &drift, &variables, budget)?
        else {
            return Ok(if drift.is_empty() {
                refute(&facts, budget)?.map(|sum| self.written(sum, base))
            } else {
                None
            });
        };
        let coupling =
            Vec::from_iter(sum.products.extract_if(.., |own| own.facts.iter().any(|at| *at >= count)));
        let factors = |own: &sos::Product| {
            Vec::from_iter(
                own.root.variables().chain(own.facts.iter().flat_map(|at| facts[*at].polynomial.variables())),
            )
        };
        if !coupling.iter().flat_map(factors).all(|own| variables.contains(&own)) {
            return Ok(None);
        }
        sum.products.push(sos::Product::of(one(), vec![count]));
        let cofactors = cofactors.iter().map(|own| terms(&self.recast, own)).collect();
        Ok(Some(self.written(sum, Identity { cofactors, coupling: self.products(coupling), ..base })))
    }

    fn products(&self, products: Vec<sos::Product>) -> Vec<Product> {
        let product = |sos::Product { weight, root, facts }| Product {
            weight: Number(weight),
            facts,
            square: (root != one().into()).then(|| terms(&self.recast, &root)),
        };
        products.into_iter().map(product).collect()
    }

    fn written(&self, sum: Sum, base: Identity) -> Identity {
        let multiples =
            sum.multiples.iter().map(|(fact, factor)| (*fact, terms(&self.recast, factor))).collect();
        Identity { products: self.products(sum.products), multiples, ..base }
    }
}
