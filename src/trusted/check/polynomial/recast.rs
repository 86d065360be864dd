//! Auxiliary variables for the terms that are no polynomials, with their rates and their facts.
//!
//! The columns are the model's variables, the auxiliary ones, and then the primed forms of both.

use num_rational::BigRational;
use num_traits::One;

use super::algebra::{Names, Poly};
use super::premises::{Condition, Fact, Premises};
use super::proof::{Auxiliary, Terms};
use crate::trusted::check::linear::{ONE, rational, terms};
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Function, Model, Role, Symbol, Variable, integer};
use crate::trusted::number::big::from_big;
use crate::trusted::number::{Number, Relation};

const MAX_AUXILIARIES: usize = 32;
/// The most parts of the expression that an auxiliary variable stands for, and of any other. Nesting
/// could multiply them.
const MAX_PARTS: [u64; 2] = [1000, 100_000];

pub(crate) struct Recast<'a> {
    pub model: &'a Model,
    pub variables: Vec<Variable>,
    names: Names,
    /// Each argument mentions only earlier columns.
    pub auxiliaries: Vec<(Function, Poly)>,
    /// What each variable stands for.
    pub meanings: Vec<Expr>,
    /// The parts of each of those.
    parts: Vec<u64>,
}

impl<'a> Recast<'a> {
    pub fn new(model: &'a Model, listed: &[Auxiliary]) -> Result<Self, Rejection> {
        let refusal = || {
            Rejection::new("an auxiliary variable needs a function of earlier variables, within the limits")
        };
        let added =
            (1..=listed.len()).map(|number| Variable { name: format!("#f{number}"), role: Role::State });
        let variables = Vec::from_iter(model.variables.iter().cloned().chain(added));
        let meanings = (0..model.dimension()).map(|variable| Symbol::Value(variable).into()).collect();
        let mut own = Self {
            model,
            names: Names::of(&variables),
            variables,
            auxiliaries: Vec::new(),
            meanings,
            parts: vec![1; model.dimension()],
        };
        for Auxiliary { function, argument } in listed {
            let (function, argument) = (Function::named(function).ok_or_else(refusal)?, own.read(argument)?);
            let (parts, is_early) =
                (1 + own.parts(&argument), argument.columns().all(|column| column < own.meanings.len()));
            if listed.len() > MAX_AUXILIARIES || parts > MAX_PARTS[0] || !is_early {
                return Err(refusal());
            }
            let meaning = match (function, argument.factored(&own.meanings)) {
                (Function::Recip, inner) => integer(1).over(&inner),
                (_, inner) => Some(Expr::Apply(function, inner.into())),
            };
            own.meanings.push(meaning.ok_or_else(refusal)?);
            own.parts.push(parts);
            own.auxiliaries.push((function, argument));
        }
        Ok(own)
    }

    pub fn dimension(&self) -> usize {
        self.variables.len()
    }

    /// The size of a polynomial's expression, with each power written out and each number counted in words.
    pub fn parts(&self, poly: &Poly) -> u64 {
        let factors = poly.columns().map(|column| self.parts.get(column).unwrap_or(&1));
        factors.sum::<u64>()
            + poly.0.values().map(|own| 1 + (own.numer().bits() + own.denom().bits()) / 64).sum::<u64>()
    }

    pub fn read(&self, terms: &Terms) -> Result<Poly, Rejection> {
        self.names.read(terms)
    }

    pub fn formula(
        &self,
        formula: &Formula,
        centre: &[Number],
        budget: &Budget,
    ) -> Result<Condition, Rejection> {
        let poly = self.read(&formula.terms)?.plus(Poly::constant(rational(&formula.constant.0)));
        if poly.columns().any(|column| column >= self.dimension()) {
            return Err(Rejection::new("an invariant cannot mention a primed variable"));
        }
        Ok(self.condition(poly, formula.relation, centre, budget)?)
    }

    /// Its expression is in powers of `x - centre`, if its degree is above 2.
    pub fn condition(
        &self,
        poly: Poly,
        relation: Relation,
        centre: &[Number],
        budget: &Budget,
    ) -> Result<Condition, Stop> {
        let (mut leaves, mut images) = (self.meanings.clone(), Vec::new());
        for (column, (leaf, Number(at))) in
            leaves.iter_mut().zip(centre).enumerate().filter(|_| poly.degree() > 2)
        {
            *leaf = leaf.minus(&at.clone().into());
            images.push(Poly::column(column).plus(Poly::constant(rational(at))));
        }
        if self.parts(&poly) > MAX_PARTS[1] {
            return Err(Stop::TooLarge(format!("a constraint passes the limit of {} parts", MAX_PARTS[1])));
        }
        budget.spend(300 * self.parts(&poly))?;
        let shifted = (!images.is_empty()).then(|| poly.substitute(0, &images, budget)).transpose()?;
        Ok(Condition { expr: shifted.as_ref().unwrap_or(&poly).factored(&leaves), poly, relation })
    }

    /// The auxiliary variable for a term, or its value if that is rational.
    pub fn apply(&self, function: Function, argument: &Poly) -> Option<Poly> {
        if argument.degree() == 0 {
            let at = from_big(&argument.0.values().next().cloned().unwrap_or_default());
            if let Ok(Some(value)) = (function.definition().exact)(&at) {
                return Some(Poly::constant(rational(&value)));
            }
        }
        let index = self.auxiliaries.iter().position(|own| own.0 == function && own.1 == *argument)?;
        Some(Poly::column(self.model.dimension() + index))
    }

    /// An expression multiplied out.
    pub fn expand(&self, expr: &Expr, budget: &Budget) -> Result<Poly, Stop> {
        let parts =
            expr.parts().iter().map(|part| self.expand(part, budget)).collect::<Result<Vec<_>, _>>()?;
        // Stored proofs without auxiliary variables count no such term among their facts.
        let apply = |function, argument| {
            let found = self.apply(function, argument).filter(|_| !self.auxiliaries.is_empty());
            found.ok_or_else(|| Stop::Unsupported("this is no polynomial".into()))
        };
        match expr {
            Expr::Linear(linear) => {
                let monomial = |column| if column == ONE { Vec::new() } else { vec![column] };
                let terms = terms(linear, self.dimension()).into_iter();
                Ok(terms.map(|(i, weight)| Poly::term(monomial(i), weight)).fold(Poly::default(), Poly::plus))
            }
            Expr::Sum(_) => Ok(parts.into_iter().fold(Poly::default(), Poly::plus)),
            Expr::Product(_) => parts[0].times(&parts[1], budget),
            Expr::Power(_, exponent) => {
                (0..*exponent).try_fold(Poly::constant(One::one()), |power, _| power.times(&parts[0], budget))
            }
            Expr::Quotient(_) => parts[0].times(&apply(Function::Recip, &parts[1])?, budget),
            Expr::Apply(function, _) => apply(*function, &parts[0]),
        }
    }

    pub fn premises(&self, constraints: &[Constraint], budget: &Budget) -> Result<Premises, Stop> {
        let fact = |c: &Constraint| {
            Some(usable(self.expand(&c.expr, budget)).transpose()?.map(|own| (own, c.relation)))
        };
        let facts = constraints.iter().filter_map(fact).collect::<Result<_, _>>()?;
        Ok(Premises { facts, written: constraints.to_vec(), clauses: Vec::new() })
    }

    /// The rate of a variable by the chain rule, given those of the model's variables.
    pub fn rate(&self, column: usize, rates: &[Poly], budget: &Budget) -> Result<Poly, Stop> {
        self.meanings[column].gradient().iter().try_fold(Poly::default(), |sum, (symbol, slope)| {
            Ok(sum.plus(self.expand(slope, budget)?.times(&rates[symbol.column(0)], budget)?))
        })
    }

    /// For each variable, whether it is a smooth function of the `given` ones of the model wherever the
    /// `known` groups hold. A function with a border needs a constraint that keeps its argument off it.
    pub fn smooth<'k>(
        &self,
        given: &[bool],
        known: impl Iterator<Item = &'k Condition> + Clone,
    ) -> Vec<bool> {
        let is_positive =
            |poly: &Poly| known.clone().any(|own| own.relation == Relation::Gt && own.poly == *poly);
        let mut smooth = given.to_vec();
        for (function, argument) in &self.auxiliaries {
            let is_inside = match function {
                Function::Sin | Function::Cos | Function::Exp | Function::Atan => true,
                Function::Log | Function::Sqrt => is_positive(argument),
                Function::Recip => is_positive(argument) || is_positive(&argument.negated()),
            };
            smooth.push(is_inside && argument.columns().all(|column| smooth[column]));
        }
        smooth
    }

    /// For each variable, whether `polys` depend on it.
    pub fn mentioned<'p>(&self, polys: impl Iterator<Item = &'p Poly>) -> Vec<bool> {
        let mut found = vec![false; 2 * self.dimension()];
        polys.flat_map(Poly::columns).for_each(|column| found[column] = true);
        for (index, (_, argument)) in self.auxiliaries.iter().enumerate().rev() {
            if found[self.model.dimension() + index] {
                argument.columns().for_each(|column| found[column] = true);
            }
        }
        found
    }

    /// What holds of the auxiliary variables that are `defined`.
    pub fn axioms(&self, defined: &[bool], budget: &Budget) -> Result<Vec<Fact>, Stop> {
        let (mut found, minus_one) = (Vec::new(), Poly::constant(-BigRational::one()));
        let columns = (self.model.dimension()..).zip(&self.auxiliaries);
        for (column, (function, argument)) in columns.filter(|own| defined[own.0]) {
            let value = Poly::column(column);
            let square = value.times(&value, budget)?;
            let facts = match function {
                Function::Sin | Function::Cos => {
                    let other = if *function == Function::Sin { Function::Cos } else { Function::Sin };
                    let Some(other) = self.apply(other, argument) else { continue };
                    vec![(other.times(&other, budget)?.plus(square).plus(minus_one.clone()), Relation::Eq)]
                }
                Function::Exp => vec![(value, Relation::Gt)],
                Function::Log => vec![(argument.clone(), Relation::Gt)],
                Function::Sqrt => {
                    vec![(square.plus(argument.negated()), Relation::Eq), (value, Relation::Ge)]
                }
                Function::Recip => {
                    vec![(value.times(argument, budget)?.plus(minus_one.clone()), Relation::Eq)]
                }
                Function::Atan => Vec::new(),
            };
            found.extend(Vec::from_iter(facts.into_iter().filter(|fact| !found.contains(fact))));
        }
        Ok(found)
    }
}

/// `None` for what is no polynomial within the limits.
pub(super) fn usable(poly: Result<Poly, Stop>) -> Result<Option<Poly>, Stop> {
    match poly {
        Err(Stop::TooLarge(_) | Stop::Unsupported(_)) => Ok(None),
        other => other.map(Some),
    }
}
