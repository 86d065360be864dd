//! A stack of facts, with a linear program that stays warm from one question to the next.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Zero;

use super::inspection::{Clash, inspect, parts};
use crate::certificate::Weights;
use crate::check::linear::{Fact, ONE, Row};
use crate::exact::{Int, Rational, RationalExt, Relation, clear_denominators, one};
use crate::limits::{Budget, Stop};
use crate::polyhedra::Halfspace;
use crate::polyhedra::lp::{Lp, Optimum};

impl Clash {
    /// The multipliers, when the further fact stands at `position`.
    pub fn at(&self, position: usize) -> Weights {
        let own = (!self.own.is_zero()).then_some((position, &self.own));
        Weights::new(self.weights.iter().map(|(position, weight)| (*position, weight)).chain(own))
    }

    /// From rational multipliers, among which the further fact has `position`.
    fn from_rationals(weights: Vec<(usize, Rational)>, position: usize) -> Self {
        let (positions, weights): (Vec<_>, Vec<_>) = weights.into_iter().unzip();
        let weights = clear_denominators(&weights).0;
        let mut weights: Row = positions.into_iter().zip(weights.iter().map(BigInt::from)).collect();
        let own = weights.iter().position(|weight| weight.0 == position);
        Self { own: own.map_or_else(BigInt::zero, |own| weights.remove(own).1), weights }
    }
}

/// A point as integers over a common positive denominator.
pub(super) struct Point {
    /// By column. The rest are zero.
    pub values: Vec<BigInt>,
    pub denominator: BigInt,
}

impl Point {
    /// The value of a row here, times the denominator.
    pub fn evaluate(&self, row: &Row) -> BigInt {
        let value =
            |column: usize| if column == ONE { Some(&self.denominator) } else { self.values.get(column) };
        row.iter().filter_map(|(column, weight)| Some(value(*column)? * weight)).sum()
    }
}

pub(super) struct Solver<'a> {
    budget: &'a Budget,
    facts: Vec<Rc<Fact>>,
    /// How many of the facts are shared with neighbouring questions.
    shared: usize,
    /// Holds a prefix of the facts, over `columns`. It is built only when inspection fails.
    lp: Option<Lp>,
    columns: Vec<usize>,
}

impl<'a> Solver<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, facts: Vec::new(), shared: 0, lp: None, columns: Vec::new() }
    }

    /// Replaces the facts. The work on `shared` is kept if they are the same as last time.
    pub fn assume(&mut self, shared: &[Rc<Fact>], own: &[Fact]) {
        if self.facts[..self.shared] != *shared || shared.is_empty() {
            *self = Self { facts: shared.to_vec(), shared: shared.len(), ..Self::new(self.budget) };
        }
        self.truncate(self.shared);
        self.facts.extend(own.iter().cloned().map(Rc::new));
    }

    pub fn len(&self) -> usize {
        self.facts.len()
    }

    pub fn push(&mut self, fact: Fact) {
        self.facts.push(Rc::new(fact));
    }

    pub fn truncate(&mut self, count: usize) {
        self.facts.truncate(count);
        if let Some(lp) = &mut self.lp {
            lp.truncate(count.min(lp.rows().len()));
        }
    }

    /// A contradiction among the facts that can be seen without a linear program.
    pub fn plain_refutation(&self) -> Option<Weights> {
        let clash = |position| Some(inspect(&self.facts[..position], &self.facts[position])?.at(position));
        (self.shared..self.facts.len()).rev().find_map(clash)
    }

    pub fn refutation(&mut self) -> Result<Option<Weights>, Stop> {
        self.budget.check()?;
        if let Some(weights) = self.plain_refutation() {
            return Ok(Some(weights));
        }
        Ok(self.exact_refutation()?.map(|clash| clash.at(self.facts.len() - 1)))
    }

    /// A contradiction in which the last fact is the further one.
    fn exact_refutation(&mut self) -> Result<Option<Clash>, Stop> {
        let budget = self.budget;
        let weights = self.program(None).refutation(budget)?;
        Ok(weights.map(|weights| Clash::from_rationals(weights, self.facts.len() - 1)))
    }

    /// A contradiction between the facts and the negation of `goal`.
    pub fn entailment(&mut self, goal: &Fact) -> Result<Option<Clash>, Stop> {
        let (budget, count, outside) = (self.budget, self.facts.len(), goal.negated());
        if let Some(clash) = inspect(&self.facts, &outside) {
            return Ok(Some(clash));
        }
        budget.check()?;
        self.program(Some(&outside));
        let objective = halfspace(&outside, &self.columns);
        let lp = self.program(None);
        match lp.maximize(&objective.row, budget)? {
            Optimum::Value(most) if !objective.relation.holds(most.signum()) => {
                let mut weights = lp.duals();
                weights.push((count, one()));
                return Ok(Some(Clash::from_rationals(weights, count)));
            }
            Optimum::Value(most) if !most.is_zero() => return Ok(None),
            Optimum::Unbounded => return Ok(None),
            // Strict facts may still decide it.
            Optimum::Value(_) | Optimum::Empty => self.push(outside),
        }
        let clash = self.exact_refutation();
        self.truncate(count);
        clash
    }

    /// A point that meets the facts.
    pub fn sample(&mut self) -> Result<Option<Point>, Stop> {
        let budget = self.budget;
        let sample = self.program(None).sample(budget)?;
        Ok(sample.map(|sample| {
            let (entries, denominator) = clear_denominators(&sample);
            let mut values = vec![BigInt::zero(); self.columns.last().map_or(0, |last| last + 1)];
            self.columns
                .iter()
                .zip(&entries)
                .for_each(|(column, entry)| values[*column] = BigInt::from(entry));
            Point { values, denominator: BigInt::from(&denominator) }
        }))
    }

    /// The linear program of all the facts, with room for the columns of `extra`.
    fn program(&mut self, extra: Option<&Fact>) -> &mut Lp {
        let held = self.lp.as_ref().map_or(0, |lp| lp.rows().len());
        let new = self.facts[held..].iter().map(|fact| &**fact).chain(extra);
        for (column, _) in new.flat_map(|fact| parts(&fact.row).0) {
            if let Err(position) = self.columns.binary_search(column) {
                self.columns.insert(position, *column);
                self.lp = None;
            }
        }
        let lp = self.lp.get_or_insert_with(|| Lp::new(self.columns.len(), &[]));
        for fact in &self.facts[lp.rows().len()..] {
            lp.push(halfspace(fact, &self.columns));
        }
        lp
    }
}

/// A fact as a dense row over `columns`, which hold all of its own.
fn halfspace(fact: &Fact, columns: &[usize]) -> Halfspace {
    let mut row = vec![Int::ZERO; columns.len() + 1];
    for (column, weight) in &fact.row {
        row[columns.partition_point(|other| other < column)] = Int::from(weight);
    }
    Halfspace { row, relation: if fact.strict { Relation::Gt } else { Relation::Ge } }
}
