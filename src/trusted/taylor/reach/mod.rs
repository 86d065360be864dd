//! From one location to the next.

mod states;
mod template;
mod transition;

pub(crate) use states::{PassedBox, Past, States};
pub(crate) use template::{Limits, Template};
pub(crate) use transition::Transition;
