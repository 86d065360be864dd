//! Exact sparse Gaussian elimination.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use malachite_base::num::logic::traits::SignificantBits;

use crate::math::polynomial::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, one};

/// Coefficients by coordinate. None is zero.
pub(crate) type Vector<K> = BTreeMap<K, Rational>;

/// Adds `factor · source` to `target`.
pub(crate) fn add<K: Ord + Clone>(target: &mut Vector<K>, factor: &Rational, source: &Vector<K>) {
    for (key, weight) in source {
        let sum = target.remove(key).unwrap_or_default() + factor * weight;
        if !sum.is_zero() {
            target.insert(key.clone(), sum);
        }
    }
}

pub(crate) fn vector(polynomial: &Polynomial) -> Vector<Monomial> {
    polynomial.terms().map(|(monomial, weight)| (monomial.clone(), weight.clone())).collect()
}

/// The span of some vectors. Each row is stored under its greatest coordinate, where it is 1,
/// along with how it is made of the labelled vectors.
pub(crate) struct Echelon<K>(BTreeMap<K, (Vector<K>, Vector<usize>)>);

impl<K: Ord + Clone> Echelon<K> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn rank(&self) -> usize {
        self.0.len()
    }

    pub fn is_pivot(&self, key: &K) -> bool {
        self.0.contains_key(key)
    }

    /// Splits `vector` into a remainder without pivots, and a combination of the labelled vectors.
    pub fn reduce(&self, mut vector: Vector<K>, budget: &Budget) -> Result<(Vector<K>, Vector<usize>), Stop> {
        let (mut used, mut below) = (Vector::new(), Unbounded);
        while let Some((key, factor)) = vector.range((Unbounded, below)).rfind(|entry| self.is_pivot(entry.0))
        {
            let (key, factor) = (key.clone(), factor.clone());
            let (row, recipe) = &self.0[&key];
            let words = 1 + factor.significant_bits() / 64;
            budget.spend(1500 + 400 * (row.len() + recipe.len()) as u64 * words * (1 + words / 16))?;
            add(&mut used, &factor, recipe);
            add(&mut vector, &-factor, row);
            below = Excluded(key);
        }
        Ok((vector, used))
    }

    /// Adds a vector. If it is already in the span, gives a combination of the labelled vectors
    /// that lies in the span of those without a label.
    pub fn insert(
        &mut self,
        vector: Vector<K>,
        label: Option<usize>,
        budget: &Budget,
    ) -> Result<Option<Vector<usize>>, Stop> {
        let (mut row, used) = self.reduce(vector, budget)?;
        let mut recipe: Vector<usize> = label.map(|label| (label, one())).into_iter().collect();
        add(&mut recipe, &-one(), &used);
        let Some((pivot, scale)) = row.last_key_value().map(|(key, lead)| (key.clone(), one() / lead)) else {
            return Ok(Some(recipe));
        };
        row.values_mut().chain(recipe.values_mut()).for_each(|entry| *entry *= &scale);
        self.0.insert(pivot, (row, recipe));
        Ok(None)
    }
}
