//! The shadow of a piece on the plane of two variables. It is only a picture, so floats decide.

use super::contour;
use super::shape::{BLEED, Point, RESOLUTION, Shape, distance, is_flat};
use super::view::Extent;
use crate::math::Int;
use crate::math::lp::{FloatLp, Optimum};
use crate::sets::{Curve, End, Normal, Piece, Span};
use crate::trusted::limits::Budget;
use crate::trusted::number::RationalExt;

/// Each constraint is loosened by this much, relatively, so that a flat set is not lost to rounding.
const SLACK: f64 = 1e-10;

/// For each axis, the least and the greatest value, and the points where they are reached.
pub(super) type Extremes = ([Extent; 2], Vec<Point>);

/// A piece, cut down to what bears on the two axes.
pub(super) struct Shadow {
    /// `normal · (x, y, others) + constant >= 0`.
    rows: Vec<(Vec<f64>, f64)>,
    dimension: usize,
    /// Over the two axes alone.
    curves: Vec<Curve>,
    axes: [usize; 2],
}

impl Shadow {
    /// Once the effort is spent, only the constraints on the axes themselves count. `None` if the
    /// piece turns out to be empty.
    pub fn new(piece: &Piece, axes: [usize; 2], effort: &Budget) -> Option<Self> {
        let mut piece = piece.clone();
        let others = |piece: &Piece| {
            piece.curved.iter().flat_map(|curve| curve.polynomial.variables()).find(|v| !axes.contains(v))
        };
        while let Some(other) = others(&piece) {
            piece.forget_in_curves(other).ok()?;
        }
        let mut columns = axes.to_vec();
        let linked =
            piece.blocks().into_iter().filter(|block| axes.iter().any(|axis| block.variables.contains(axis)));
        columns.extend(linked.flat_map(|block| block.variables).filter(|variable| !axes.contains(variable)));
        if !effort.afford((columns.len().pow(2) * piece.slabs.len()) as u64) {
            columns.truncate(2);
        }
        let last = piece.slabs.keys().flat_map(Normal::variables).chain(axes).max().unwrap_or(0);
        let ranges = if columns.len() == 2 || !piece.curved.is_empty() {
            piece.rough_ranges(last + 1)
        } else {
            Vec::new()
        };
        let bounds = axes.map(Normal::axis);
        let bounds = bounds.iter().zip(axes).filter_map(|(normal, axis)| Some((normal, ranges.get(axis)?)));
        let slabs = piece.slabs.iter().chain(bounds);
        let rows = slabs.filter_map(|(normal, span)| float_rows(normal, span, &columns)).flatten().collect();
        Some(Self { rows, dimension: columns.len(), curves: piece.curved, axes })
    }

    /// The program whose first two variables are positions in `view`.
    fn program(&self, view: [Extent; 2], slack: f64) -> FloatLp {
        let mut lp = FloatLp::new(self.dimension);
        for (normal, constant) in &self.rows {
            let (mut normal, mut constant) = (normal.clone(), constant + slack * constant.abs());
            for (weight, extent) in normal.iter_mut().zip(view) {
                constant += *weight * extent.low + slack * weight.abs() * extent.size();
                *weight *= extent.size();
            }
            lp.push(&normal, constant);
        }
        lp
    }

    pub fn extremes(&self) -> Option<Extremes> {
        let mut lp = self.program([Extent { low: 0.0, high: 1.0 }; 2], 0.0);
        let mut points = Vec::new();
        let mut reach = |objective: [f64; 2]| match lp.maximize(&objective) {
            Optimum::Empty => None,
            Optimum::Unbounded => Some(f64::INFINITY),
            Optimum::Value(value) => {
                points.push([lp.point()[0], lp.point()[1]]);
                Some(value)
            }
        };
        let x = Extent { low: -reach([-1.0, 0.0])?, high: reach([1.0, 0.0])? };
        let y = Extent { low: -reach([0.0, -1.0])?, high: reach([0.0, 1.0])? };
        Some(([x, y], points))
    }

    /// The outlines of what lies in the view.
    pub fn shapes(&self, view: [Extent; 2]) -> Vec<Shape> {
        let Some(polygon) = self.polygon(view) else { return Vec::new() };
        if self.curves.is_empty() || is_flat(&polygon) {
            return vec![polygon];
        }
        contour::trace(&polygon, &self.curves, self.axes, view)
    }

    fn polygon(&self, view: [Extent; 2]) -> Option<Shape> {
        let mut lp = self.program(view, SLACK);
        let compass = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
        for normal in compass {
            lp.push(&normal, if normal[0] + normal[1] > 0.0 { BLEED } else { 1.0 + BLEED });
        }
        let mut support = |direction: Point| match lp.maximize(&direction) {
            Optimum::Value(_) => Some([lp.point()[0], lp.point()[1]]),
            _ => None,
        };
        let mut corners = compass.into_iter().map(&mut support).collect::<Option<Shape>>()?;
        // Push each edge outward until it is one of the shadow's own.
        let mut at = 0;
        while at < corners.len() && corners.len() < 1000 {
            let (from, to) = (corners[at], corners[(at + 1) % corners.len()]);
            let length = distance(from, to);
            let normal = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
            let stands_out = |point: &Point| {
                (point[0] - from[0]) * normal[0] + (point[1] - from[1]) * normal[1] > RESOLUTION
            };
            match (length > RESOLUTION).then(|| support(normal)).flatten().filter(stands_out) {
                Some(corner) => corners.insert(at + 1, corner),
                None => at += 1,
            }
        }
        corners.dedup_by(|next, last| distance(*next, *last) <= RESOLUTION);
        Some(corners)
    }
}

/// The rows of a slab over `columns`, unless it speaks of other variables.
fn float_rows(normal: &Normal, span: &Span, columns: &[usize]) -> Option<Vec<(Vec<f64>, f64)>> {
    let largest = normal.terms().iter().map(|term| term.1.abs()).max().unwrap_or(Int::ONE);
    let mut row = vec![0.0; columns.len()];
    for (variable, weight) in normal.terms() {
        row[columns.iter().position(|column| column == variable)?] = weight.over(&largest).to_f64();
    }
    let offset = |end: &End| (&end.value / largest.to_rational()).to_f64();
    let low = span.low.iter().map(|end| (row.clone(), -offset(end)));
    let high = span.high.iter().map(|end| (row.iter().map(|weight| -weight).collect(), offset(end)));
    Some(low.chain(high).collect())
}
