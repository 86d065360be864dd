//! The outline and the area of a union of shapes, from the cells of a grid that it covers.

use super::shape::{BLEED, Point, Shape, distance, edges};

/// The cells along each side of the view with its bleed. One is about half a pixel.
const CELLS: usize = 1024;
const CELL: f64 = (1.0 + 2.0 * BLEED) / CELLS as f64;

pub(super) struct Union<'a> {
    shapes: &'a [Shape],
    /// How many of the shapes hold the centre of each cell, row by row.
    depths: Vec<i32>,
}

/// The position on the grid, where the centres of cells are the whole numbers.
fn on_grid(value: f64) -> f64 {
    (value + BLEED) / CELL - 0.5
}

impl<'a> Union<'a> {
    pub fn new(shapes: &'a [Shape]) -> Self {
        let mut depths = vec![0; CELLS * CELLS];
        // An edge changes the winding number of all that lies to its right.
        for (from, to) in shapes.iter().flat_map(|shape| edges(shape)) {
            let ([x, y], [end_x, end_y]) = (from.map(on_grid), to.map(on_grid));
            for row in y.min(end_y).ceil() as usize..(y.max(end_y).ceil() as usize).min(CELLS) {
                let column = (x + (end_x - x) * (row as f64 - y) / (end_y - y)).ceil() as usize;
                if column < CELLS {
                    depths[row * CELLS + column] += if end_y < y { 1 } else { -1 };
                }
            }
        }
        for row in depths.chunks_mut(CELLS) {
            (1..CELLS).for_each(|column| row[column] += row[column - 1]);
        }
        Self { shapes, depths }
    }

    /// As a share of the view.
    pub fn area(&self) -> f64 {
        self.depths.iter().filter(|depth| **depth > 0).count() as f64 * CELL * CELL
    }

    fn holds(&self, point: Point) -> bool {
        let [column, row] = point.map(|value| on_grid(value).round());
        let is_on_grid = [column, row].iter().all(|index| (0.0..CELLS as f64).contains(index));
        is_on_grid && self.depths[row as usize * CELLS + column as usize] > 0
    }

    /// The parts of the shapes' edges that have nothing just outside them, as lines.
    pub fn outline(&self) -> Vec<Vec<Point>> {
        let mut lines: Vec<Vec<Point>> = Vec::new();
        for (from, to) in self.shapes.iter().flat_map(|shape| edges(shape)) {
            let length = distance(from, to);
            let steps = (length / (2.0 * CELL)).ceil().max(1.0);
            let at = |step: f64| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step / steps);
            let outward = [to[1] - from[1], from[0] - to[0]].map(|part| part / length.max(1e-12) * CELL);
            let is_bare = |step: usize| {
                let [x, y] = at(step as f64 + 0.5);
                !self.holds([x + outward[0], y + outward[1]])
            };
            let bare = Vec::from_iter((0..steps as usize).filter(|step| is_bare(*step)));
            for run in bare.chunk_by(|step, next| step + 1 == *next) {
                let [start, end] = [run[0], run[run.len() - 1] + 1].map(|step| at(step as f64));
                match lines.last_mut().filter(|line| distance(line[line.len() - 1], start) < CELL / 8.0) {
                    Some(line) => line.push(end),
                    None => lines.push(vec![start, end]),
                }
            }
        }
        lines
    }
}
