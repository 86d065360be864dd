//! Dense tables of the monomials in the parameters, and the product kernel.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::norm;

const MAX_DEGREE: usize = 14;

/// The parameters of a monomial in ascending order, each as often as its exponent.
type Factors = SmallVec<[u32; 4]>;

/// For each `d`, the norm of a polynomial's terms of degree `d` and more.
pub(crate) type Tails = [f64; MAX_DEGREE + 2];

/// The monomials up to a degree, by degree. So 1 comes first, the parameters follow, and the table
/// of a lower degree is a prefix.
#[derive(Debug)]
pub(crate) struct Monomials {
    pub parameters: usize,
    pub degree: usize,
    /// The first index of each degree, then the length.
    starts: Vec<usize>,
    pub(super) factors: Vec<Factors>,
    pub(super) index: FxHashMap<Factors, u32>,
    /// For each monomial, where its products go, as far as they stay in the table.
    products: Vec<Vec<u32>>,
    /// For each parameter `a`, the lists `m, m a, m a^2, ...` where `m` is free of `a`.
    pub(super) chains: Vec<Vec<Vec<u32>>>,
    /// The squares, which are never negative.
    pub(super) squares: Vec<u32>,
}

impl Monomials {
    /// The table of the highest degree up to `degree` that has at most `size` entries or is linear.
    pub fn within(parameters: usize, degree: usize, size: usize) -> Arc<Self> {
        static TABLES: Mutex<Vec<Arc<Monomials>>> = Mutex::new(Vec::new());
        let length = |degree| (1..=degree).fold(1.0, |count, d| count * (parameters + d) as f64 / d as f64);
        let degree = (2..=degree.min(MAX_DEGREE)).rfind(|d| length(*d) <= size as f64).unwrap_or(1);
        let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables.iter().find(|t| (t.parameters, t.degree) == (parameters, degree)) {
            return table.clone();
        }
        let table = Arc::new(Self::new(parameters, degree));
        tables.push(table.clone());
        table
    }

    fn new(parameters: usize, degree: usize) -> Self {
        let (mut factors, mut starts) = (vec![Factors::new()], vec![0, 1]);
        for d in 0..degree {
            for lower in starts[d]..starts[d + 1] {
                for parameter in factors[lower].last().copied().unwrap_or(0)..parameters as u32 {
                    factors.push(factors[lower].iter().copied().chain([parameter]).collect());
                }
            }
            starts.push(factors.len());
        }
        let index: FxHashMap<Factors, u32> = factors.iter().cloned().zip(0..).collect();
        let product = |a: &Factors, b: &Factors| {
            let mut both: Factors = a.iter().chain(b).copied().collect();
            both.sort_unstable();
            index[&both]
        };
        let partners = |a: &Factors| &factors[..starts[degree - a.len() + 1]];
        let products: Vec<Vec<u32>> =
            factors.iter().map(|a| partners(a).iter().map(|b| product(a, b)).collect()).collect();
        let chains_of = |parameter: usize| {
            let heads =
                (0..starts[degree] as u32).filter(|m| !factors[*m as usize].contains(&(parameter as u32)));
            let next = |m: &u32| products[*m as usize].get(1 + parameter).copied();
            heads.map(|head| std::iter::successors(Some(head), next).collect()).collect()
        };
        let chains = (0..parameters).map(chains_of).collect();
        let squares = (0..starts[degree / 2 + 1]).map(|m| products[m][m]).collect();
        Self { parameters, degree, starts, factors, index, products, chains, squares }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.factors.len()
    }

    /// The pairs of monomials whose product is in the table.
    pub fn pairs(&self) -> usize {
        self.products.iter().map(Vec::len).sum()
    }

    pub fn tails(&self, polynomial: &[f64]) -> Tails {
        let mut tails = [0.0; MAX_DEGREE + 2];
        for d in (0..=self.degree).rev() {
            tails[d] = tails[d + 1] + norm(&polynomial[self.starts[d]..self.starts[d + 1]]);
        }
        tails
    }

    /// Adds `weight * a * b` to `sum`, without the terms past the degree and the groups of terms
    /// of size below `cutoff`. Returns the size of what it left out of `a * b`.
    pub fn multiply_add(
        &self,
        sum: &mut [f64],
        weight: f64,
        (a, a_tails): (&[f64], &Tails),
        (b, b_tails): (&[f64], &Tails),
        cutoff: f64,
    ) -> f64 {
        let mut dropped = 0.0;
        for (d, tail) in a_tails[..=self.degree].iter().enumerate() {
            if tail * b_tails[0] <= cutoff {
                return dropped + tail * b_tails[0];
            }
            let block = self.starts[d]..self.starts[d + 1];
            for (x, slots) in a[block.clone()].iter().zip(&self.products[block]) {
                if *x == 0.0 {
                    continue;
                }
                let mut degrees = self.degree - d + 1;
                while degrees > 0 && x.abs() * b_tails[degrees - 1] <= cutoff {
                    degrees -= 1;
                }
                dropped += x.abs() * b_tails[degrees];
                let x = weight * x;
                for (slot, y) in slots[..self.starts[degrees]].iter().zip(b) {
                    sum[*slot as usize] += x * y;
                }
            }
        }
        dropped
    }
}
