//! The outline of a polygon cut by polynomial constraints, by marching through a grid.

use std::collections::BTreeMap;

use super::shape::{Point, Shape, distance, edges};
use super::view::Extent;
use crate::sets::Curve;
use crate::trusted::number::{RationalExt, Relation};

/// The cells along each side of the grid.
const CELLS: i32 = 200;
/// The halvings that place a crossing on an edge of the grid.
const HALVINGS: usize = 8;

/// A curve that touches an edge of the polygon may cross it by this much.
const MARGIN: f64 = 1e-4;

type Node = [i32; 2];
/// An edge of the grid, from its node inside to its node outside.
type Crossing = [Node; 2];

/// A polynomial over the two axes, as weights with the exponents of each.
struct Planar(Vec<(f64, [i32; 2])>);

impl Planar {
    fn new(curve: &Curve, axes: [usize; 2]) -> Self {
        let terms = curve.polynomial.terms().map(|(monomial, weight)| {
            (weight.to_f64(), axes.map(|axis| monomial.factors().filter(|own| *own == axis).count() as i32))
        });
        Self(terms.collect())
    }

    fn holds(&self, point: Point, view: [Extent; 2]) -> bool {
        let [x, y] = [0, 1].map(|axis| view[axis].low + point[axis] * view[axis].size());
        self.0.iter().map(|(weight, [i, j])| weight * x.powi(*i) * y.powi(*j)).sum::<f64>() >= 0.0
    }
}

/// The part of a convex polygon where the curves hold. An equation gives short segments.
pub(super) fn trace(polygon: &[Point], curves: &[Curve], axes: [usize; 2], view: [Extent; 2]) -> Vec<Shape> {
    let planar = |equations: bool| {
        let chosen = curves.iter().filter(|curve| (curve.relation == Relation::Eq) == equations);
        Vec::from_iter(chosen.map(|curve| Planar::new(curve, axes)))
    };
    let inequalities = planar(false);
    let inside = |point: Point| {
        let is_left = |(from, to): (Point, Point)| {
            let offset = (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0]);
            offset >= -MARGIN * distance(from, to) || distance(from, to) < 10.0 * MARGIN
        };
        edges(polygon).all(is_left) && inequalities.iter().all(|curve| curve.holds(point, view))
    };
    let mut frame = [Extent::EMPTY; 2];
    polygon.iter().for_each(|point| (0..2).for_each(|axis| frame[axis].add(point[axis])));
    let Some(equation) = planar(true).into_iter().next() else { return outlines(frame, &inside) };
    let lines = outlines(frame, &|point| equation.holds(point, view));
    let segments = lines.iter().flat_map(|line| edges(line));
    segments.filter(|(from, to)| inside(*from) && inside(*to)).map(|(from, to)| vec![from, to]).collect()
}

/// The loops around the points that are `inside`, on a grid that reaches a little past `frame`.
fn outlines(frame: [Extent; 2], inside: &dyn Fn(Point) -> bool) -> Vec<Shape> {
    let position = |node: Node| {
        [0, 1].map(|axis| {
            frame[axis].low + frame[axis].size() * (f64::from(node[axis]) + 0.5) / f64::from(CELLS)
        })
    };
    let grid = || (-1..=CELLS).flat_map(|i| (-1..=CELLS).map(move |j| [i, j]));
    let marks: Vec<_> = grid().map(|node| inside(position(node))).collect();
    // Nodes off the grid are outside, so that every loop closes.
    let is_in = |[i, j]: Node| {
        (-1..=CELLS).contains(&i)
            && (-1..=CELLS).contains(&j)
            && marks[((i + 1) * (CELLS + 2) + j + 1) as usize]
    };
    let mut next: BTreeMap<Crossing, Crossing> = BTreeMap::new();
    for [i, j] in (-2..=CELLS).flat_map(|i| (-2..=CELLS).map(move |j| [i, j])) {
        let corner = |k: usize| [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]][k % 4];
        // Going round the cell, the outline joins each exit to the entry that follows it.
        for exit in (0..4).filter(|k| is_in(corner(*k)) && !is_in(corner(k + 1))) {
            let entry = (exit + 2..exit + 5).find(|k| is_in(corner(*k))).unwrap_or(exit + 4);
            next.insert([corner(exit), corner(exit + 1)], [corner(entry), corner(entry - 1)]);
        }
    }
    let locate = |crossing: Crossing| {
        let [mut within, mut without] = crossing.map(position);
        for _ in 0..HALVINGS {
            let middle = [0, 1].map(|axis| within[axis].midpoint(without[axis]));
            *(if inside(middle) { &mut within } else { &mut without }) = middle;
        }
        within
    };
    let mut loops = Vec::new();
    while let Some((first, second)) = next.pop_first() {
        let rest = std::iter::successors(Some(second), |crossing| next.remove(crossing));
        loops.push([first].into_iter().chain(rest).map(locate).collect());
    }
    loops
}
