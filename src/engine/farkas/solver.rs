//! A stack of facts, with a linear program that stays warm from one question to the next.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Zero;

use super::estimate::{Estimator, Guess};
use super::inspection::{FarkasCertificate, inspect, parts};
use super::tuning::{HEAVY_BITS, HEAVY_TERMS};
use crate::math::lp::{Lp, Optimum};
use crate::math::polyhedra::Halfspace;
use crate::math::{Int, clear_denominators};
use crate::trusted::check::Weights;
use crate::trusted::check::linear::{Fact, ONE, Row};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, one};

impl FarkasCertificate {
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
    /// The columns of the first `registered` facts, and maybe more.
    columns: Vec<usize>,
    registered: usize,
    /// Each holds a prefix of the facts, and is built only when it is needed.
    lp: Option<Lp>,
    estimator: Option<Estimator>,
    /// Whether a fact has been seen on which exact pivots are slow.
    heavy: bool,
}

impl<'a> Solver<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (facts, columns) = (Vec::new(), Vec::new());
        Self { budget, facts, shared: 0, columns, registered: 0, lp: None, estimator: None, heavy: false }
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
        self.registered = self.registered.min(count);
        self.lp.iter_mut().for_each(|lp| lp.truncate(count.min(lp.rows().len())));
        self.estimator.iter_mut().for_each(|estimator| estimator.truncate(count));
    }

    /// Whether exact programs are a last resort here.
    pub fn is_heavy(&mut self) -> bool {
        self.register(None);
        self.heavy
    }

    /// A contradiction among the facts that can be found without an exact program.
    pub fn quick_refutation(&mut self) -> Option<Weights> {
        let farkas = |position| Some(inspect(&self.facts[..position], &self.facts[position])?.at(position));
        (self.shared..self.facts.len()).rev().find_map(farkas).or_else(|| {
            // `0 >= 0` adds nothing to the facts.
            match self.guess(&Fact::new(Vec::new(), false))? {
                Guess::Proved(farkas) => Some(FarkasCertificate { own: BigInt::zero(), ..farkas }.at(0)),
                _ => None,
            }
        })
    }

    pub fn refutation(&mut self) -> Result<Option<Weights>, Stop> {
        self.budget.spend(1000)?;
        let last = self.facts.len().saturating_sub(1);
        if last >= self.shared && !self.facts.is_empty() && self.is_heavy() {
            // As an objective, the last fact finds its widest margin.
            let fact = self.facts[last].clone();
            self.truncate(last);
            let farkas = self.farkas(&fact);
            self.facts.push(fact);
            return Ok(farkas?.map(|farkas| farkas.at(last)));
        }
        match self.quick_refutation() {
            None => Ok(self.exact_refutation()?.map(|farkas| farkas.at(last))),
            found => Ok(found),
        }
    }

    /// A contradiction in which the last fact is the further one.
    fn exact_refutation(&mut self) -> Result<Option<FarkasCertificate>, Stop> {
        let budget = self.budget;
        let weights = self.program().refutation(budget)?;
        Ok(weights.map(|weights| FarkasCertificate::from_rationals(weights, self.facts.len() - 1)))
    }

    /// A contradiction between the facts and the negation of `goal`.
    pub fn entailment(&mut self, goal: &Fact) -> Result<Option<FarkasCertificate>, Stop> {
        self.farkas(&goal.negated())
    }

    fn farkas(&mut self, extra: &Fact) -> Result<Option<FarkasCertificate>, Stop> {
        let (budget, count) = (self.budget, self.facts.len());
        if let Some(farkas) = inspect(&self.facts, extra) {
            return Ok(Some(farkas));
        }
        budget.spend(1000)?;
        match self.guess(extra) {
            Some(Guess::Proved(farkas)) => return Ok(Some(farkas)),
            Some(Guess::Unlikely) => return Ok(None),
            Some(Guess::Close(support)) => self.program().start_from(&support, budget)?,
            None => {}
        }
        let objective = halfspace(extra, &self.columns);
        let lp = self.program();
        match lp.maximize(&objective.row, budget)? {
            Optimum::Value(most) if !objective.relation.holds(most.signum()) => {
                let mut weights = lp.duals();
                weights.push((count, one()));
                return Ok(Some(FarkasCertificate::from_rationals(weights, count)));
            }
            Optimum::Value(most) if !most.is_zero() => return Ok(None),
            Optimum::Unbounded => return Ok(None),
            // Strict facts may still decide it.
            Optimum::Value(_) | Optimum::Empty => self.push(extra.clone()),
        }
        let farkas = self.exact_refutation();
        self.truncate(count);
        farkas
    }

    /// Makes room for `extra`, and asks floating point about it if the facts are heavy.
    fn guess(&mut self, extra: &Fact) -> Option<Guess> {
        self.register(Some(extra));
        let new = || Estimator::new(&self.facts, &self.columns);
        self.heavy.then(|| self.estimator.get_or_insert_with(new).guess(&self.facts, extra))
    }

    /// A point that meets the facts.
    pub fn sample(&mut self) -> Result<Option<Point>, Stop> {
        let budget = self.budget;
        let sample = self.program().sample(budget)?;
        Ok(sample.map(|sample| {
            let (entries, denominator) = clear_denominators(&sample);
            let mut values = vec![BigInt::zero(); self.columns.last().map_or(0, |last| last + 1)];
            self.columns.iter().zip(&entries).for_each(|(column, entry)| values[*column] = entry.into());
            Point { values, denominator: BigInt::from(&denominator) }
        }))
    }

    /// Takes note of the facts that are new, and of `extra`.
    fn register(&mut self, extra: Option<&Fact>) {
        for fact in self.facts[self.registered..].iter().map(|fact| &**fact).chain(extra) {
            let normal = parts(&fact.row).0;
            for (column, _) in normal {
                if let Err(position) = self.columns.binary_search(column) {
                    self.columns.insert(position, *column);
                    (self.lp, self.estimator) = (None, None);
                }
            }
            self.heavy |=
                normal.len() >= HEAVY_TERMS && normal.iter().any(|term| term.1.bits() >= HEAVY_BITS);
        }
        self.registered = self.facts.len();
    }

    /// The exact program of all the facts.
    fn program(&mut self) -> &mut Lp {
        self.register(None);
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
