//! Tapes on boxes with noises, and on Taylor models.

use std::borrow::Cow;

use super::Leaf;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::tape::{Arithmetic, Node, Tape, Values};
use crate::trusted::taylor::arithmetic::{Algebra, TaylorModel};

/// Taylor-model arithmetic on a state, with every noise in a range.
pub(crate) struct Models<'a, 'm> {
    pub algebra: &'a Algebra,
    pub state: &'a [&'m TaylorModel],
    pub noise: Interval,
}

impl<'m> Arithmetic for Models<'_, 'm> {
    /// A model, or the function that may be undefined.
    type Value = Result<Cow<'m, TaylorModel>, Function>;

    fn input(&self, column: usize) -> Self::Value {
        Ok(match Leaf::at(column) {
            Leaf::State(index) => Cow::Borrowed(self.state[index]),
            Leaf::Noise(_) => Cow::Owned(self.algebra.constant(self.noise)),
        })
    }

    fn sum(&self, terms: &[(Interval, usize)], constant: Interval, values: &[Self::Value]) -> Self::Value {
        let terms = terms.iter().map(|&(weight, node)| Ok((weight, defined(&values[node])?)));
        Ok(Cow::Owned(self.algebra.combine(terms.collect::<Result<Vec<_>, Function>>()?, constant)))
    }

    fn product(&self, left: &Self::Value, right: &Self::Value) -> Self::Value {
        Ok(Cow::Owned(self.algebra.multiply(defined(left)?, defined(right)?)))
    }

    fn apply(&self, function: Function, argument: &Self::Value) -> Self::Value {
        self.algebra.apply(function, defined(argument)?).map(Cow::Owned).ok_or(function)
    }
}

fn defined<'a>(value: &'a Result<Cow<TaylorModel>, Function>) -> Result<&'a TaylorModel, Function> {
    value.as_deref().map_err(|function| *function)
}

impl Tape {
    /// The range of each node over a box.
    pub fn on_box(&self, state: &[Interval]) -> Values<Result<Interval, Function>> {
        self.node_ranges(|column| match Leaf::at(column) {
            Leaf::State(index) => state[index],
            Leaf::Noise(_) => Interval::UNIT,
        })
    }

    /// The range of each output over a box, or the function that may be undefined there.
    pub fn ranges(&self, state: &[Interval]) -> Vec<Result<Interval, Function>> {
        let values = self.on_box(state);
        self.outputs.iter().map(|node| values[*node]).collect()
    }

    /// Shrinks a box, keeping the points where each output may lie in its target: one forward and
    /// one backward pass of constraint propagation. `None` if there is no such point.
    pub fn narrow(&self, targets: &[Interval], state: &mut [Interval]) -> Option<()> {
        let mut values = self.on_box(state);
        let mut changed = vec![false; values.len()];
        // An expression that may be undefined teaches nothing.
        let cut =
            |values: &mut [Result<Interval, Function>], changed: &mut [bool], node: usize, to: Interval| {
                if let Ok(value) = &mut values[node] {
                    changed[node] |= !to.encloses(*value);
                    *value = value.meet(to)?;
                }
                Some(())
            };
        for (node, target) in self.outputs.iter().zip(targets) {
            cut(&mut values, &mut changed, *node, *target)?;
        }
        for index in (0..values.len()).rev() {
            let (Ok(value), true) = (values[index], changed[index]) else {
                continue;
            };
            if let Node::Input(column) = self.nodes[index]
                && let Leaf::State(variable) = Leaf::at(column)
            {
                state[variable] = value;
            }
            let of = |node: usize| values[node].unwrap_or(Interval::ENTIRE);
            for (node, to) in self.nodes[index].preimages(value, of) {
                cut(&mut values, &mut changed, node, to)?;
            }
        }
        Some(())
    }

    /// The Taylor model of each output, with every noise in `noise`.
    pub fn models(
        &self,
        algebra: &Algebra,
        state: &[&TaylorModel],
        noise: Interval,
    ) -> Vec<Result<TaylorModel, Function>> {
        let values = self.evaluate(&Models { algebra, state, noise }, false);
        self.outputs.iter().map(|node| values[*node].clone().map(Cow::into_owned)).collect()
    }
}
