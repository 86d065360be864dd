//! A flow or a reset, with its equations solved for the primed variables.

use num_bigint::BigInt;

use super::proof::ORDER;
use crate::trusted::check::linear::{Fact, ONE, Row, cleared, common_denominator, facts, sum, terms};
use crate::trusted::model::{Constraint, Expr, explicit};

/// Gives each `x'` as `images[x] / denominator`. That is `x'` itself where no equation fixes it.
pub(crate) struct Map {
    pub images: Vec<Row>,
    /// Positive.
    pub denominator: BigInt,
}

impl Map {
    /// Solves `constraints` and `x' = x` for the `kept` variables. Also gives the affine
    /// constraints that were not used up, with the solution put in.
    pub fn new(constraints: &[Constraint], kept: &[bool]) -> (Self, Vec<Fact>) {
        let dimension = kept.len();
        let affine: Vec<_> = constraints.iter().filter(|c| c.expr.as_linear().is_some()).collect();
        let (images, rest) = explicit(affine.iter().copied(), kept);
        let rest: Vec<_> = rest.into_iter().map(|position| affine[position].clone()).collect();
        // Solving an affine equation gives an affine image, so none is left out.
        let images: Vec<_> =
            images.iter().filter_map(Expr::as_linear).map(|own| terms(own, dimension)).collect();
        let denominator = common_denominator(images.iter().flatten());
        let images = images.iter().map(|image| sum(cleared(image, &denominator))).collect();
        let map = Self { images, denominator };
        let primed = |column: usize| column.checked_sub(dimension).filter(|_| column != ONE);
        let rest = facts(&rest, dimension).into_iter().map(|fact| map.substitute(&fact, primed)).collect();
        (map, rest)
    }

    /// What a fact about the new values says about the jump.
    pub fn after(&self, fact: &Fact) -> Fact {
        self.substitute(fact, |column| (column != ONE).then_some(column))
    }

    /// `L(g) >= 0`, for a fact `g >= 0` or `g > 0` about the values and the Lie derivative `L`.
    pub fn derivative(&self, fact: &Fact) -> Fact {
        Fact::new(self.lie(&fact.row), false)
    }

    /// The terms of `L(row)`, times the denominator.
    fn lie(&self, row: &Row) -> Row {
        let terms = row.iter().filter(|term| term.0 != ONE);
        terms.flat_map(|(variable, weight)| scaled(&self.images[*variable], weight)).collect()
    }

    /// The partial sums of `Σ h^k L^k(x) / k!` for `h = 2^exponent`, from `k = 0` to `ORDER + 1`. The last
    /// term is the remainder, and reads the primed columns. No image may read those.
    pub fn series(&self, exponent: i16) -> Vec<Self> {
        let (dimension, one) = (self.images.len(), || BigInt::from(1));
        let [above, below] = [exponent.max(0), exponent.min(0)].map(|own| one() << own.unsigned_abs());
        // Each term has the denominator of its sum.
        let mut terms: Vec<Row> = (0..dimension).map(|variable| vec![(variable, one())]).collect();
        let mut sums = vec![Self { images: terms.clone(), denominator: one() }];
        for k in 1..=ORDER + 1 {
            terms = terms.iter().map(|row| sum(scaled(&self.lie(row), &above).collect())).collect();
            let (factor, shift) = (&self.denominator * &below * k, if k > ORDER { dimension } else { 0 });
            let add = |(own, term)| sum(scaled(own, &factor).chain(shifted(term, shift)).collect());
            let images = sums[k - 1].images.iter().zip(&terms).map(add).collect();
            sums.push(Self { images, denominator: &sums[k - 1].denominator * factor });
        }
        sums
    }

    /// Puts the image of `variable(column)` in each column that has one.
    fn substitute(&self, fact: &Fact, variable: impl Fn(usize) -> Option<usize>) -> Fact {
        let mut terms = Vec::with_capacity(fact.row.len());
        for (column, weight) in &fact.row {
            match variable(*column) {
                Some(variable) => terms.extend(scaled(&self.images[variable], weight)),
                None => terms.push((*column, weight * &self.denominator)),
            }
        }
        Fact::new(terms, fact.strict)
    }
}

fn scaled(row: &Row, factor: &BigInt) -> impl Iterator<Item = (usize, BigInt)> {
    row.iter().map(move |(column, weight)| (*column, weight * factor))
}

/// The row with each column but the constant's moved to the right.
pub(super) fn shifted(row: &Row, shift: usize) -> Row {
    row.iter().map(|(column, weight)| (column.saturating_add(shift), weight.clone())).collect()
}
