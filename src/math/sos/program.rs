//! Writes polynomials as sums of squares times products of facts, with unknown parts if need be.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};

use super::echelon::{Echelon, Vector, add};
use super::fact::Fact;
use super::gram::{Cell, Gram, Square};
use crate::math::graph::components;
use crate::math::polynomial::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// The most monomials in one identity.
pub(crate) const MAX_MONOMIALS: usize = 500;
/// The most products of facts in one identity.
const MAX_PRODUCTS: usize = 600;
/// Up to this many inequalities, every pair of them gets a sum of squares as its factor.
const FEW: usize = 5;

/// `weight · root² · Π facts`, with a positive weight.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub weight: Rational,
    pub root: Polynomial,
    pub facts: Vec<usize>,
}

/// A polynomial, written so that the facts plainly keep it from being negative.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub products: Vec<Product>,
    /// Equalities among the facts, each with its factor.
    pub multiples: IndexMap<usize, Polynomial>,
}

impl Sum {
    /// The polynomial itself.
    pub fn total(&self, facts: &[Fact]) -> Polynomial {
        let products = self.products.iter().map(|product| {
            let square = (&product.root * &product.root).scaled(&product.weight);
            product.facts.iter().fold(square, |all, fact| &all * &facts[*fact].polynomial)
        });
        products.chain(self.multiples.iter().map(|(fact, factor)| factor * &facts[*fact].polynomial)).sum()
    }
}

impl Product {
    pub fn of(weight: Rational, facts: Vec<usize>) -> Self {
        Self { weight, root: one().into(), facts }
    }
}

/// `target + Σ unknown · parts` is not negative wherever the facts hold.
pub(crate) struct Claim<'a> {
    pub facts: &'a [Fact],
    pub target: Polynomial,
    /// Each with the number of its unknown.
    pub parts: Vec<(usize, Polynomial)>,
    /// No term of the identity has a higher degree.
    pub degree: usize,
}

/// The variables of `seeds`, and those that facts tie to them. With no seed, all of them.
pub(super) fn related(facts: &[Fact], seeds: impl Iterator<Item = usize>) -> Vec<usize> {
    let (seeds, groups) = (Vec::from_iter(seeds), || facts.iter().map(|fact| fact.polynomial.variables()));
    let all = BTreeSet::from_iter(groups().flatten().chain(seeds.iter().copied()));
    let components = components(all.last().map_or(0, |last| last + 1), groups());
    let is_tied = |v: &usize| seeds.is_empty() || seeds.iter().any(|s| components[*s] == components[*v]);
    all.into_iter().filter(is_tied).collect()
}

/// A coefficient of one of the identities.
type Key = (usize, Monomial);

fn place(claim: usize, polynomial: &Polynomial) -> impl Iterator<Item = (Key, Rational)> {
    polynomial.terms().map(move |(monomial, weight)| ((claim, monomial.clone()), weight.clone()))
}

/// A product of facts, to be multiplied by squares over the first `size` monomials of its claim.
struct Generator {
    claim: usize,
    facts: Vec<usize>,
    product: Polynomial,
    size: usize,
}

pub(crate) struct Solution {
    pub unknowns: Vec<Rational>,
    /// One for each claim.
    pub sums: Vec<Sum>,
}

/// The identities of some claims. What may have any sign is eliminated exactly: the unknowns, and
/// the multiples of equalities.
pub(crate) struct Program<'a> {
    claims: &'a [Claim<'a>],
    budget: &'a Budget,
    unknowns: usize,
    /// Labelled by the unknowns, and then by `multiples`.
    free: Echelon<Key>,
    multiples: Vec<(usize, usize, Monomial)>,
    /// For each claim, the inequalities that it can use, and the monomials that its squares need.
    inequalities: Vec<Vec<usize>>,
    bases: Vec<Vec<Monomial>>,
    /// Each coefficient's share in the equations that remain, and in unknown 0.
    shares: IndexMap<Key, (Vector<usize>, Rational)>,
    equations: IndexSet<Key>,
}

impl<'a> Program<'a> {
    /// `None` if it would be too large. The unknowns are eliminated through the last claims.
    pub fn new(claims: &'a [Claim<'a>], budget: &'a Budget) -> Result<Option<Self>, Stop> {
        let unknowns = claims.iter().flat_map(|claim| &claim.parts).map(|part| part.0 + 1).max().unwrap_or(0);
        let mut program = Self {
            claims,
            budget,
            unknowns,
            free: Echelon::new(),
            multiples: Vec::new(),
            inequalities: Vec::new(),
            bases: Vec::new(),
            shares: IndexMap::new(),
            equations: IndexSet::new(),
        };
        let mut columns = vec![Vector::new(); unknowns];
        for (index, claim) in claims.iter().enumerate() {
            if !program.admit(index)? {
                return Ok(None);
            }
            for (unknown, part) in &claim.parts {
                add(&mut columns[*unknown], &-one(), &place(index, part).collect());
            }
        }
        for (unknown, column) in columns.into_iter().enumerate() {
            program.free.insert(column, Some(unknown), budget)?;
        }
        Ok(Some(program))
    }

    /// Sorts a claim's facts, and eliminates the multiples of its equalities.
    fn admit(&mut self, index: usize) -> Result<bool, Stop> {
        let Claim { facts, target, parts, degree } = &self.claims[index];
        let variables =
            related(facts, parts.iter().flat_map(|part| part.1.variables()).chain(target.variables()));
        let Some(mut monomials) = Monomial::up_to(&variables, *degree, MAX_MONOMIALS) else {
            return Ok(false);
        };
        let mut inequalities = Vec::new();
        for (position, Fact { polynomial, relation }) in facts.iter().enumerate() {
            if polynomial.degree() > *degree || !polynomial.variables().all(|own| variables.contains(&own)) {
                continue;
            } else if *relation != Relation::Eq {
                inequalities.push(position);
                continue;
            }
            for monomial in monomials.iter().take_while(|m| m.degree() + polynomial.degree() <= *degree) {
                let label = self.unknowns + self.multiples.len();
                self.free.insert(
                    place(index, &polynomial.shifted(monomial)).collect(),
                    Some(label),
                    self.budget,
                )?;
                self.multiples.push((index, position, monomial.clone()));
            }
        }
        monomials.retain(|m| 2 * m.degree() <= *degree && !self.free.is_pivot(&(index, m.clone())));
        self.inequalities.push(inequalities);
        self.bases.push(monomials);
        Ok(true)
    }

    /// An exact solution: by a linear program if squares of monomials are enough.
    pub fn solve(&mut self) -> Result<Option<Solution>, Stop> {
        if self.sides()?.0.is_empty() {
            return self.assemble(&[], Vec::new()).map(Some);
        }
        for linear in [true, false] {
            let generators = self.generators(linear)?;
            let squares = match self.gram(&generators, linear)? {
                Some(gram) if linear => gram.solve_linear(false, self.budget)?.map(|solution| solution.1),
                Some(gram) => gram.solve(self.budget)?,
                None => None,
            };
            if let Some(squares) = squares {
                return self.assemble(&generators, squares).map(Some);
            }
        }
        Ok(None)
    }

    /// The least value of unknown 0: exactly with squares of monomials, and roughly with any squares.
    pub fn minimize(&mut self) -> Result<(Option<Rational>, Option<f64>), Stop> {
        let (offset, mut exact, mut rough) = (self.sides()?.1, None, None);
        let generators = self.generators(true)?;
        if let Some(gram) = self.gram(&generators, true)? {
            exact = gram.solve_linear(true, self.budget)?.map(|solution| solution.0 + &offset);
        }
        let generators = self.generators(false)?;
        if let Some(gram) = self.gram(&generators, false)? {
            rough = gram.estimate(self.budget)?.map(|cost| cost + offset.to_f64());
        }
        Ok((exact, rough))
    }

    /// The products of facts. A linear program takes longer ones, in place of general squares.
    fn generators(&self, linear: bool) -> Result<Vec<Generator>, Stop> {
        let mut all = Vec::new();
        for (index, (claim, usable)) in self.claims.iter().zip(&self.inequalities).enumerate() {
            let fact = |position: usize| &claim.facts[position].polynomial;
            let room = |degree: usize| {
                self.bases[index].partition_point(|m| 2 * m.degree() + degree <= claim.degree)
            };
            let (first, mut next) = (all.len(), all.len());
            all.push(Generator { claim: index, facts: Vec::new(), product: one().into(), size: room(0) });
            while next < all.len().min(first + MAX_PRODUCTS) && (linear || all[next].facts.len() < 2) {
                let (stem, product) = (all[next].facts.clone(), all[next].product.clone());
                for &last in usable {
                    let degree = product.degree() + fact(last).degree();
                    let is_new = stem.last().is_none_or(|own| *own < last || (linear && *own == last));
                    let has_room =
                        stem.is_empty() || (all.len() < first + MAX_PRODUCTS && product.degree() > 0);
                    if !is_new
                        || !has_room
                        || degree > claim.degree
                        || (fact(last).degree() == 0 && !stem.is_empty())
                    {
                        continue;
                    }
                    self.budget
                        .spend(200 * product.terms().len() as u64 * fact(last).terms().len() as u64)?;
                    // Two bounds on one function are what limits its even powers.
                    let is_slab = || (&product.primitive() + &fact(last).primitive()).degree() == 0;
                    let is_rich = stem.is_empty() || usable.len() <= FEW || is_slab();
                    let size = if is_rich { room(degree) } else { room(degree).min(1) };
                    let facts = [&stem[..], &[last]].concat();
                    all.push(Generator { claim: index, facts, product: &product * fact(last), size });
                }
                next += 1;
            }
        }
        Ok(all)
    }

    fn gram(&mut self, generators: &[Generator], diagonal: bool) -> Result<Option<Gram>, Stop> {
        let mut cells = Vec::new();
        for (block, Generator { claim, product, size, .. }) in generators.iter().enumerate() {
            for (row, column) in
                (0..*size).flat_map(|i| (i..if diagonal { i + 1 } else { *size }).map(move |j| (i, j)))
            {
                let term = product.shifted(&self.bases[*claim][row].times(&self.bases[*claim][column]));
                let (terms, share) = self.share(*claim, &if row == column { term } else { &term + &term })?;
                cells.push(Cell { block, row, column, terms, cost: -share });
            }
        }
        Ok(Gram::new(cells, self.sides()?.0))
    }

    /// The share of all the targets.
    fn sides(&mut self) -> Result<(Vector<usize>, Rational), Stop> {
        let (mut sides, mut offset) = (Vector::new(), zero());
        for (index, claim) in self.claims.iter().enumerate() {
            let (terms, share) = self.share(index, &claim.target)?;
            add(&mut sides, &one(), &terms);
            offset += share;
        }
        Ok((sides, offset))
    }

    /// What a polynomial in one identity adds to the equations that remain, and to unknown 0.
    fn share(&mut self, claim: usize, polynomial: &Polynomial) -> Result<(Vector<usize>, Rational), Stop> {
        let (mut terms, mut total, mut work) = (Vector::new(), zero(), 0);
        for (key, weight) in place(claim, polynomial) {
            if !self.shares.contains_key(&key) {
                let (rest, mut used) = self.free.reduce([(key.clone(), one())].into(), self.budget)?;
                let rest = rest.into_iter().map(|(key, weight)| (self.equations.insert_full(key).0, weight));
                self.shares.insert(key.clone(), (rest.collect(), used.remove(&0).unwrap_or_default()));
            }
            let (rest, share) = &self.shares[&key];
            add(&mut terms, &weight, rest);
            total += weight * share;
            work += 300 * (1 + rest.len() as u64);
        }
        self.budget.spend(work).map(|()| (terms, total))
    }

    /// Gives the squares their meaning, and finds the free part from what they leave over.
    fn assemble(&self, generators: &[Generator], squares: Vec<Square>) -> Result<Solution, Stop> {
        let mut sums = vec![Sum::default(); self.claims.len()];
        let mut left: Vec<_> = self.claims.iter().map(|claim| claim.target.clone()).collect();
        for Square { block, weight, root } in squares {
            let Generator { claim, facts, product, .. } = &generators[block];
            self.budget.spend(500 * (root.len() as u64).pow(2))?;
            let root: Polynomial =
                root.into_iter().map(|(i, weight)| (self.bases[*claim][i].clone(), weight)).collect();
            let whole = root.primitive();
            let ratio =
                root.terms().zip(whole.terms()).next().map_or_else(one, |(own, scaled)| own.1 / scaled.1);
            let weight = weight * &ratio * &ratio;
            left[*claim] = &left[*claim] - &(&(&whole * &whole) * product).scaled(&weight);
            sums[*claim].products.push(Product { weight, root: whole, facts: facts.clone() });
        }
        let left = left.iter().enumerate().flat_map(|(claim, polynomial)| place(claim, polynomial));
        let mut unknowns = vec![zero(); self.unknowns];
        for (label, weight) in self.free.reduce(left.collect(), self.budget)?.1 {
            match label.checked_sub(self.unknowns).map(|index| &self.multiples[index]) {
                Some((claim, fact, monomial)) => {
                    sums[*claim].multiples.entry(*fact).or_default().extend([(monomial.clone(), weight)]);
                }
                None => unknowns[label] = weight,
            }
        }
        Ok(Solution { unknowns, sums })
    }
}
