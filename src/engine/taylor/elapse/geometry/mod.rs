//! Sets of states as Taylor models with a zonotope for a remainder.

mod aggregate;
mod cell;
mod conditions;
mod map;
mod row;
mod set;

pub(crate) use aggregate::aggregate;
pub(crate) use cell::Cell;
pub(crate) use conditions::{Conditions, Meet};
pub(crate) use map::Map;
pub(crate) use row::Row;
pub(crate) use set::Set;
