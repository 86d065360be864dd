//! Taylor-model flowpipes in one location, after Chen, Ábrahám and Sankaranarayanan (RTSS 2012).
//!
//! | Part | Job |
//! |---|---|
//! | `arithmetic` | Taylor models and their ranges |
//! | `formula` | The model's expressions as code; inputs and relations as noises |
//! | `geometry` | Sets of states: images, domain contraction, aggregation |
//! | `flow` | Validated steps, flowpipes, and their intersection with a guard |

mod arithmetic;
mod flow;
mod formula;
mod geometry;

pub(crate) use flow::{Failure, Flowpipe, Guard, GuardIntersection, Hit, Segment, System};
pub(crate) use formula::{Band, Bands, bounding_box};
pub(crate) use geometry::{Cell, Conditions, Map, Meet, Row, Set, aggregate};
