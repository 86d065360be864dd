//! The template polyhedron around consecutive slices.

use super::directions::Directions;
use super::program::{Bound, Frame, Slice};
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::proof::{Band, Multipliers, SegmentRange};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::work::nested;

/// When a linear program is worth solving for a side.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Solve {
    Always,
    /// Unless a row has the same direction.
    ForNewDirections,
    /// Unless the direction is an axis, which the segments' boxes bound.
    OffAxes,
}

/// The image of a range of segments under one transition. The range does not yet name its target node.
pub(crate) struct Piece {
    /// `None` if there are no such states.
    pub bands: Option<Vec<Band>>,
    pub range: SegmentRange,
}

impl Piece {
    pub fn empty(segment: usize, by: Multipliers) -> Self {
        Self { bands: None, range: SegmentRange { from: segment, into: None, by: vec![(0, segment, by)] } }
    }
}

/// The directions in which an image is to be bounded.
#[derive(Clone, Copy)]
pub(crate) struct Template<'a> {
    pub table: &'a Directions,
    /// Increasing.
    pub directions: &'a [usize],
    pub map: &'a [Form],
    pub solve: Solve,
}

/// Bounds the image of `slices`, of which there is at least one.
pub(crate) fn hull(
    frame: &Frame,
    slices: &mut [Slice],
    template: Template,
    budget: &Budget,
) -> Result<Piece, Stop> {
    let mut range = SegmentRange { from: slices[0].segment.index, ..SegmentRange::default() };
    let mut bands = Vec::with_capacity(template.directions.len());
    for &direction in template.directions {
        budget.spend(
            nested([slices.len(), 300]) + nested([template.map.len(), 700 + 90 * template.map.len()]),
        )?;
        let [hi, lo] = [2 * direction, 2 * direction + 1].map(|side| {
            let function = template.table.function(side).substitute(template.map);
            let (limit, changes) = bound(frame, slices, &function, template.solve);
            if limit.is_finite() {
                range.by.extend(changes.into_iter().map(|(segment, by)| (side, segment, by)));
            }
            limit
        });
        if hi.is_finite() || lo.is_finite() {
            // A slice may be empty although that was not shown. Its limits may then cross.
            bands.push(Band { direction, lo: -lo, hi: hi.max(-lo) });
        }
    }
    Ok(Piece { bands: Some(bands), range })
}

/// The best bound that is found for one slice.
fn best(frame: &Frame, slice: &mut Slice, function: &Form, solve: Solve, enough: f64) -> Bound {
    let range = function.over(&slice.segment.bounds);
    let copied = slice.copied(frame, function);
    let is_settled = match solve {
        Solve::Always => false,
        Solve::ForNewDirections => copied.is_some(),
        Solve::OffAxes => function.terms.len() == 1,
    };
    let plain = copied.filter(|bound| bound.0 < range.hi).unwrap_or((range.hi, Vec::new()));
    if is_settled || plain.0 <= enough.max(range.lo) || function.constant.hi == f64::INFINITY {
        return plain;
    }
    // A bound without rounding lets a cycle close exactly, so it wins a near tie.
    let solved = slice.solved(frame, function);
    let tie = if range.is_finite() { 1e-7 * (range.hi - range.lo) } else { 1e-9 * solved.0.abs() };
    if solved.0 + tie < plain.0 { solved } else { plain }
}

/// An upper bound for `function` on all slices, and the segments at which the multipliers change.
///
/// A few slices are solved first to find the peak. The multipliers of one slice then suffice for most of
/// its neighbours, which are well below it.
pub(super) fn bound(
    frame: &Frame,
    slices: &mut [Slice],
    function: &Form,
    solve: Solve,
) -> (f64, Vec<(usize, Multipliers)>) {
    let (last, mut limit) = (slices.len() - 1, f64::NEG_INFINITY);
    let mut solved: Vec<Option<Bound>> = vec![None; slices.len()];
    let mut probe = |index: usize, limit: &mut f64| {
        let value =
            solved[index].get_or_insert_with(|| best(frame, &mut slices[index], function, solve, *limit)).0;
        let is_higher = value > *limit;
        *limit = limit.max(value);
        is_higher
    };
    let mut peak = 0;
    for index in [0, last, last / 2] {
        if probe(index, &mut limit) {
            peak = index;
        }
    }
    let mut stride = last / 4;
    while stride > 1 {
        let around = [peak.checked_sub(stride), Some(peak + stride).filter(|index| *index < last)];
        peak = around.into_iter().flatten().find(|index| probe(*index, &mut limit)).unwrap_or(peak);
        stride /= 2;
    }
    let mut changes: Vec<(usize, Multipliers)> = Vec::new();
    for (slice, solved) in slices.iter_mut().zip(solved) {
        let current = changes.last().map_or(&[][..], |change| &change.1);
        let is_served = |slice: &Slice| {
            function.over(&slice.segment.bounds).hi <= limit
                || solved.is_none() && slice.sup(frame, function, current) <= limit
        };
        if !is_served(slice) {
            let (value, by) = solved.unwrap_or_else(|| best(frame, slice, function, solve, limit));
            limit = limit.max(value);
            if by != current {
                changes.push((slice.segment.index, by));
            }
        }
    }
    (limit, changes)
}
