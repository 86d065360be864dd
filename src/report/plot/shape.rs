//! Polygons in the coordinates of the view.

/// A position in the view, which is the unit square.
pub(super) type Point = [f64; 2];
/// A closed outline with its inside on the left. It may be a segment or a point.
pub(super) type Shape = Vec<Point>;

/// Shapes are cut this far outside the view, so that a cut is told from an edge.
pub(super) const BLEED: f64 = 0.02;
/// A corner that stands out by less than this is left out.
pub(super) const RESOLUTION: f64 = 2e-4;

pub(super) fn distance(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

pub(super) fn edges(shape: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    shape.iter().copied().zip(shape.iter().copied().cycle().skip(1))
}

pub(super) fn area(shape: &[Point]) -> f64 {
    edges(shape).map(|(from, to)| from[0] * to[1] - from[1] * to[0]).sum::<f64>().abs() / 2.0
}

/// Whether a shape is too thin to show a fill.
pub(super) fn is_flat(shape: &[Point]) -> bool {
    area(shape) <= RESOLUTION * (edges(shape).map(|(from, to)| distance(from, to)).sum::<f64>() + RESOLUTION)
}
