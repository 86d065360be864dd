//! Sets of states as Taylor models with a zonotope for a remainder.

mod cell;
mod conditions;
mod hull;
mod map;
mod row;
mod set;
mod solution;

pub(crate) use cell::{Cell, Test, linear_terms};
pub(crate) use conditions::{Conditions, Meet};
pub(crate) use hull::{Hull, Piece};
pub(crate) use map::Map;
pub(crate) use row::Row;
pub(crate) use set::Set;
pub(crate) use solution::Solution;
