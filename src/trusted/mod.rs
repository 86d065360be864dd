//! All that a verdict rests on, besides the readers. It imports nothing from the rest of the crate.

pub(crate) mod check;
pub(crate) mod enclosure;
pub(crate) mod error;
pub(crate) mod function;
pub(crate) mod limits;
pub(crate) mod model;
pub(crate) mod number;
pub(crate) mod tape;
pub(crate) mod taylor;
pub(crate) mod work;
