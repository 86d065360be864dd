//! A model's formulas, prepared for intervals and Taylor models.
//!
//! Here an expression speaks of the state and of *noises*: quantities in `[-1, 1]` that may change
//! at any moment. They stand for bounded inputs, derivative bounds and relational resets.

mod bands;
mod bounds;
mod implicit;
mod resolve;
mod tape;

use crate::trusted::model::Symbol;
pub(crate) use bands::{Band, Bands};
pub(crate) use bounds::{Advice, bounding_box};
pub(crate) use implicit::Implicit;
pub(crate) use resolve::Dynamics;
pub(crate) use tape::Models;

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
        Self::at(symbol.column(dimension))
    }

    /// What a tape has in this column.
    pub fn at(column: usize) -> Self {
        column.checked_sub(FIRST_NOISE).map_or(Self::State(column), Self::Noise)
    }
}
