//! The directions of templates, and those that a flow suggests.

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::step::Spectrum;
use crate::engine::flowpipe::tuning::{MAX_FOR_DRIFTS, MAX_FOR_MODES};
use crate::math::linear::left_kernel;
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::proof::{Direction, Side};
use crate::trusted::check::flowpipe::side_function;

/// Directions by index. The first are the axes, and each has a positive first coefficient.
pub(crate) struct Directions {
    list: Vec<Direction>,
    functions: Vec<Form>,
    index: FxHashMap<Vec<(usize, u64)>, usize>,
}

impl Directions {
    pub fn new(count: usize) -> Self {
        let mut table = Self { list: Vec::new(), functions: Vec::new(), index: FxHashMap::default() };
        for axis in 0..count {
            table.add(vec![(axis, 1.0)]);
        }
        table
    }

    pub fn all(&self) -> &[Direction] {
        &self.list
    }

    pub fn function(&self, side: Side) -> &Form {
        &self.functions[side]
    }

    /// The index of a direction or its opposite, unless it is zero.
    pub fn add(&mut self, mut direction: Direction) -> Option<usize> {
        direction.retain(|term| term.1.is_normal());
        let sign = direction.first()?.1.signum();
        direction.iter_mut().for_each(|term| term.1 *= sign);
        let key = direction.iter().map(|term| (term.0, term.1.to_bits())).collect();
        Some(*self.index.entry(key).or_insert_with(|| {
            self.list.push(direction);
            let side = self.functions.len();
            self.functions.extend([side, side + 1].map(|side| side_function(&self.list, side)));
            side / 2
        }))
    }

    pub fn add_normals<'a>(&mut self, rows: impl IntoIterator<Item = &'a Form>) -> Vec<usize> {
        rows.into_iter().filter_map(|row| self.add_normal(row)).collect()
    }

    /// The direction of a row: its very terms if they are exact, so that its border stays sharp.
    fn add_normal(&mut self, row: &Form) -> Option<usize> {
        let terms = row.terms.iter().map(|term| (term.0, term.1.middle())).collect();
        self.add(if row.terms.iter().all(|term| term.1.lo == term.1.hi) { terms } else { rounded(terms, 24) })
    }
}

/// Scaled to a largest coefficient of 1, with `bits` binary places.
pub(super) fn rounded(mut direction: Direction, bits: i32) -> Direction {
    let (largest, unit) = (direction.iter().fold(0.0, |most, term| term.1.abs().max(most)), 2f64.powi(bits));
    direction.iter_mut().for_each(|term| term.1 = (term.1 / largest * unit).round() / unit);
    direction
}

/// The multiple with small whole coefficients, scaled by a power of two, if there is one.
fn whole(vector: &[f64]) -> Direction {
    let largest = vector.iter().fold(0.0, |most, entry| entry.abs().max(most));
    let mut common = 1.0;
    for entry in vector {
        // The denominators of the continued fraction.
        let value = entry / largest * common;
        let (mut rest, mut before, mut denominator) = (value - value.floor(), 0.0, 1.0);
        while (value * denominator - (value * denominator).round()).abs() > 1e-12 * common * denominator {
            (before, denominator) = (denominator, denominator * (1.0 / rest).floor() + before);
            rest = (1.0 / rest).fract();
            if !(common * denominator).is_finite() || common * denominator > 1e7 {
                return rounded(vector.iter().copied().enumerate().collect(), 24);
            }
        }
        common *= denominator;
    }
    let unit = common.log2().round().exp2();
    vector.iter().map(|entry| (entry / largest * common).round() / unit).enumerate().collect()
}

/// The functions that drift at a constant rate, their conserved differences, and the modes of the flow.
pub(crate) fn flow_directions(spectrum: &Spectrum) -> Vec<Direction> {
    let count = spectrum.matrix.nrows() - 1;
    if count > MAX_FOR_DRIFTS || count == 0 {
        return Vec::new();
    }
    let (linear, constant) =
        (spectrum.matrix.view((0, 0), (count, count)).into_owned(), spectrum.matrix.column(count));
    let drifting = left_kernel(&linear, 1e-11);
    let rate = |vector: &Vec<f64>| {
        let terms = || vector.iter().zip(&constant).map(|(a, b)| a * b);
        Some(terms().sum::<f64>()).filter(|rate| rate.abs() > 1e-9 * terms().map(f64::abs).sum::<f64>())
    };
    let mut found: Vec<Direction> = drifting.iter().map(|vector| whole(vector)).collect();
    for (index, first) in drifting.iter().enumerate() {
        for second in &drifting[..index] {
            if let (Some(a), Some(b)) = (rate(first), rate(second)) {
                found.push(whole(&first.iter().zip(second).map(|(x, y)| b * x - a * y).collect::<Vec<_>>()));
            }
        }
    }
    for value in spectrum.values.iter().filter(|_| count <= MAX_FOR_MODES) {
        let mut shifted = &linear - DMatrix::identity(count, count) * value.re;
        if value.im > 0.0 {
            shifted = &shifted * &shifted + DMatrix::identity(count, count) * value.im.powi(2);
        }
        found.extend(
            left_kernel(&shifted, 1e-7).into_iter().map(|v| rounded(v.into_iter().enumerate().collect(), 12)),
        );
    }
    found
}
