//! A model's formulas, prepared for intervals and Taylor models.
//!
//! Here an expression speaks of the state and of *noises*: quantities in `[-1, 1]` that may change
//! at any moment. They stand for bounded inputs, derivative bounds and relational resets.

mod bands;
mod calculus;
mod resolve;
mod tape;

use crate::trusted::model::Symbol;
pub(crate) use bands::{Band, Bands};
pub(crate) use calculus::{derivative, symbols};
pub(crate) use resolve::{Dynamics, bounding_box};
pub(crate) use tape::{Node, Tape};

/// Values from this index on are noises. No model has that many variables.
const FIRST_NOISE: usize = 1 << 30;

fn noise(index: usize) -> Symbol {
    Symbol::Value(FIRST_NOISE + index)
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaf {
    State(usize),
    Noise(usize),
}

impl Leaf {
    /// Primed symbols follow the `dimension` values.
    pub fn of(symbol: Symbol, dimension: usize) -> Self {
        match symbol {
            Symbol::Value(index) if index >= FIRST_NOISE => Self::Noise(index - FIRST_NOISE),
            Symbol::Value(index) => Self::State(index),
            Symbol::Primed(index) => Self::State(dimension + index),
        }
    }
}
