//! The independent parts of a piece, as dense rows for linear programs.

use std::collections::BTreeMap;

use malachite_base::num::logic::traits::SignificantBits;

use super::piece::{Empty, Piece, rows};
use super::span::{Normal, Span};
use crate::math::graph::components;
use crate::math::lp::Lp;
use crate::math::polyhedra::Halfspace;
use crate::trusted::model::{Linear, Symbol};
use crate::trusted::number::zero;

/// Slabs that are linked by shared variables.
#[derive(Default)]
pub(crate) struct Block<'a> {
    /// Sorted. The columns of the rows.
    pub variables: Vec<usize>,
    pub slabs: Vec<(&'a Normal, &'a Span)>,
}

impl Piece {
    /// The blocks of which the affine part of the piece is the product.
    pub fn blocks(&self) -> Vec<Block<'_>> {
        let size = self.slabs.keys().flat_map(Normal::variables).max().map_or(0, |last| last + 1);
        let components = components(size, self.slabs.keys().map(Normal::variables));
        let mut blocks: BTreeMap<usize, Block> = BTreeMap::new();
        for (normal, span) in &self.slabs {
            let block = blocks.entry(components[normal.terms()[0].0]).or_default();
            block.variables.extend(normal.variables());
            block.slabs.push((normal, span));
        }
        let sorted = blocks.into_values().map(|mut block| {
            block.variables.sort_unstable();
            block.variables.dedup();
            block
        });
        sorted.collect()
    }

    /// Adds dense rows whose columns are `variables`.
    pub(super) fn add_rows(&mut self, variables: &[usize], rows: &[Halfspace]) -> Result<(), Empty> {
        rows.iter().try_for_each(|row| {
            let terms = variables.iter().zip(row.normal()).filter(|term| !term.1.is_zero());
            let terms = terms.map(|(variable, weight)| (Symbol::Value(*variable), weight.to_rational()));
            self.add_linear(&Linear::new(terms.collect(), row.constant().to_rational()), row.relation)
        })
    }

    pub(super) fn add_block(&mut self, block: &Block) {
        self.slabs.extend(block.slabs.iter().map(|(normal, span)| ((*normal).clone(), (*span).clone())));
    }
}

impl Block<'_> {
    pub fn rows(&self) -> Vec<Halfspace> {
        let linear = self.slabs.iter().flat_map(|(normal, span)| rows(normal, span));
        let dense = linear.map(|(linear, relation)| {
            let mut row = vec![zero(); self.variables.len()];
            for (Symbol::Value(variable) | Symbol::Primed(variable), weight) in linear.terms() {
                row[self.variables.partition_point(|other| other < variable)].clone_from(weight);
            }
            row.push(linear.constant);
            Halfspace::from_rationals(&row, relation)
        });
        dense.collect()
    }

    pub fn lp(&self) -> Lp {
        Lp::new(self.variables.len(), &self.rows())
    }

    /// The rough cost of one linear program. Its numbers grow with the dimension and the weights.
    pub fn cost(&self) -> u64 {
        let weights = self.slabs.iter().flat_map(|slab| slab.0.terms()).map(|term| term.1.bits());
        let ends = self.slabs.iter().flat_map(|slab| slab.1.low.iter().chain(&slab.1.high));
        let denominators = ends.map(|end| end.value.denominator_ref().significant_bits());
        let (size, count) = (self.variables.len() as u64, self.slabs.len() as u64);
        let words = 1 + size * (weights.max().unwrap_or(0) + denominators.max().unwrap_or(0)) / 16;
        100 + (size * size * (2 * count + size)).saturating_mul(words)
    }
}
