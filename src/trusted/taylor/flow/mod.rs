//! The time elapse: validated steps, flowpipes, and where they meet a guard.

mod crossing;
mod field;
mod first_order;
mod pipe;
mod remainder;
mod series;
mod step;
mod system;
mod window;

pub(crate) use crossing::{Guard, Surface};
pub(crate) use field::Field;
pub(crate) use pipe::{Flowpipe, Segment};
pub(crate) use series::Series;
pub(crate) use step::{Approximation, Step};
pub(crate) use system::System;
pub(crate) use window::Window;
