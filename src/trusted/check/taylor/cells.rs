//! What several rules need: that cells are empty, or a hull around them.

use crate::trusted::check::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::choices::{Axes, Precision};
use crate::trusted::taylor::geometry::{Cell, Hull, Meet, Set};

pub(super) fn ensure(holds: bool, cause: &str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::new(cause)) }
}

/// Whether conditions hold nowhere in their domain. `None` stands for those that plainly fail.
pub(super) fn is_empty(
    conditions: Option<(Meet, Vec<Interval>)>,
    bisections: &[usize],
    budget: &Budget,
) -> Result<bool, Rejection> {
    let Some((meet, domain)) = conditions else { return Ok(true) };
    Ok(meet.cells(domain, bisections, budget)?.is_empty())
}

/// A parallelotope or else a box around some cells, each with its set and a box around it.
pub(super) fn enclose<'a>(
    pieces: impl IntoIterator<Item = (&'a Set, &'a Cell, &'a [Interval])>,
    axes: Option<&Axes>,
    precision: &Precision,
    budget: &Budget,
) -> Result<Option<Set>, Rejection> {
    let Some(hull) = Hull::new(pieces, 1, budget)? else { return Ok(None) };
    let Some(axes @ Axes { variables, normals, basis }) = axes else {
        return Ok(Some(Set::from_box(hull.bounds, precision)));
    };
    let is_square = |rows: &Vec<Vec<f64>>| {
        rows.iter().map(Vec::len).chain([rows.len()]).all(|own| own == variables.len())
    };
    let is_list =
        variables.is_sorted_by(|a, b| a < b) && variables.iter().all(|own| *own < hull.bounds.len());
    ensure(is_list && is_square(normals) && is_square(basis), "the axes do not fit the variables")?;
    Ok(hull.sides(axes, budget)?.map(|sides| hull.parallelotope(axes, &sides, precision)))
}
