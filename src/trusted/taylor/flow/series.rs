//! The polynomial of a step: the fixed point of the truncated Picard iteration.
//!
//! Each pass of that iteration settles one more power of time, so the layers are computed one after
//! another and none twice. This is plain floating point: `remainder` validates what it proposes.

use super::field::Field;
use crate::trusted::enclosure::Interval;
use crate::trusted::tape::{Node, Tape};
use crate::trusted::taylor::arithmetic::{Algebra, Tails, TaylorModel, add_scaled};
use crate::trusted::taylor::formula::{Leaf, Models};
use crate::trusted::taylor::geometry::Set;

/// The layers of one node so far.
struct Layers {
    coefficients: Vec<f64>,
    tails: Vec<Tails>,
}

impl Layers {
    fn new(algebra: &Algebra, first: &[f64]) -> Self {
        let coefficients = Vec::with_capacity(first.len() * (algebra.order + 1));
        let mut layers = Self { coefficients, tails: Vec::with_capacity(algebra.order + 1) };
        layers.push(algebra, first);
        layers
    }

    fn push(&mut self, algebra: &Algebra, layer: &[f64]) {
        self.coefficients.extend_from_slice(layer);
        self.tails.push(algebra.monomials.tails(layer));
    }

    fn get(&self, algebra: &Algebra, power: usize) -> (&[f64], &Tails) {
        (&self.coefficients[power * algebra.width()..][..algebra.width()], &self.tails[power])
    }

    fn size(&self) -> f64 {
        self.tails.iter().take(2).map(|tails| tails[0]).sum()
    }
}

/// The expansion of the solutions of `x' = f(x)` around their start.
pub(crate) struct Series<'a> {
    tape: &'a Tape,
    algebra: &'a Algebra,
    start: Vec<&'a TaylorModel>,
    /// Each node of the tape at time zero.
    pub first: Vec<TaylorModel>,
}

impl<'a> Series<'a> {
    /// `None` if the field is not smooth around the start.
    pub fn new(field: &'a Field, set: &'a Set) -> Option<Self> {
        let (tape, algebra) = (&field.map.values, &set.algebra);
        let start: Vec<_> = set.rows.iter().map(|row| &row.model).collect();
        let first = tape.evaluate(&Models { algebra, state: &start, noise: Interval::ZERO }, true);
        let first = first.into_iter().map(|model| Some(model.ok()?.into_owned())).collect::<Option<_>>()?;
        Some(Self { tape, algebra, start, first })
    }

    /// The polynomials for a step in which time runs from 0 to 1 while the flow runs for `length`.
    pub fn expand(&self, length: f64) -> Vec<TaylorModel> {
        let algebra = self.algebra;
        let mut nodes: Vec<_> =
            self.first.iter().map(|model| Layers::new(algebra, &model.coefficients)).collect();
        let mut state: Vec<_> = self.start.iter().map(|model| model.coefficients.clone()).collect();
        let mut layer = vec![0.0; algebra.width()];
        for power in 0..algebra.order {
            for index in (0..nodes.len()).filter(|_| power > 0) {
                layer.fill(0.0);
                self.next_layer(&mut layer, index, power, &nodes, &state);
                nodes[index].push(algebra, &layer);
            }
            let weight = length / (power + 1) as f64;
            for (state, node) in state.iter_mut().zip(&self.tape.outputs) {
                state.extend(nodes[*node].get(algebra, power).0.iter().map(|value| weight * value));
            }
        }
        let mut models: Vec<_> =
            state.into_iter().map(|coefficients| TaylorModel { coefficients, radius: 0.0 }).collect();
        models.iter_mut().for_each(|model| algebra.trim(model));
        models
    }

    fn next_layer(
        &self,
        layer: &mut [f64],
        index: usize,
        power: usize,
        nodes: &[Layers],
        state: &[Vec<f64>],
    ) {
        let algebra = self.algebra;
        let mut add_product = |weight: f64, a: &Layers, i: usize, b: &Layers| {
            let cutoff = algebra.cutoff * a.size() * b.size();
            algebra.monomials.multiply_add(
                layer,
                weight,
                a.get(algebra, i),
                b.get(algebra, power - i),
                cutoff,
            );
        };
        match &self.tape.nodes[index] {
            Node::Product(a, b) if a == b => (0..=power / 2)
                .for_each(|i| add_product(if 2 * i == power { 1.0 } else { 2.0 }, &nodes[*a], i, &nodes[*a])),
            Node::Product(a, b) | Node::Quotient(a, _, b) => {
                (0..=power).for_each(|i| add_product(1.0, &nodes[*a], i, &nodes[*b]))
            }
            // From (f(u))' = f'(u) u'.
            Node::Apply(_, argument, derivative) => (1..=power).for_each(|i| {
                add_product(i as f64 / power as f64, &nodes[*argument], i, &nodes[*derivative]);
            }),
            Node::Sum(terms, _) => {
                for (weight, node) in terms {
                    add_scaled(layer, weight.middle(), nodes[*node].get(algebra, power).0);
                }
            }
            Node::Input(column) => match Leaf::at(*column) {
                Leaf::State(variable) => layer.copy_from_slice(&state[variable][power * algebra.width()..]),
                Leaf::Noise(_) => {}
            },
        }
    }
}

impl Algebra {
    /// The polynomials for a step that is `factor` times as long.
    pub fn rescaled(&self, mut models: Vec<TaylorModel>, factor: f64) -> Vec<TaylorModel> {
        for model in &mut models {
            let mut scale = 1.0;
            for layer in model.coefficients.chunks_exact_mut(self.width()).skip(1) {
                scale *= factor;
                layer.iter_mut().for_each(|value| *value *= scale);
            }
        }
        models
    }
}
