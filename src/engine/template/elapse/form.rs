//! Affine functions and bounds, each held both exactly and in floating point.

use std::rc::Rc;

use malachite_base::num::arithmetic::traits::Pow;

use crate::math::polyhedra::Halfspace;
use crate::math::{Int, clear_denominators, normalize};
use crate::trusted::number::{Rational, RationalExt, Relation};

/// Numbers of at most this many bits convert to floats with no overflow or underflow, even after
/// scaling, so each float is within a few units in the last place of its exact value.
const FAITHFUL_BITS: u64 = 200;

/// The function `(normal · x + constant) / denominator`. Columns past the normal have weight zero.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    pub normal: Vec<Int>,
    pub constant: Int,
    /// Positive.
    pub denominator: Int,
    /// The normal over the scaled variables `x / scale`. Scales are powers of two.
    pub floats: Vec<f64>,
    pub float_constant: f64,
    pub faithful: bool,
}

impl Form {
    /// `row` ends with the constant.
    pub fn new(mut row: Vec<Int>, denominator: Int, scales: &[f64]) -> Self {
        let faithful = row.iter().chain([&denominator]).all(|entry| entry.bits() <= FAITHFUL_BITS);
        let float = |entry: &Int| match faithful {
            true => entry.to_f64() / denominator.to_f64(),
            false => entry.over(&denominator).to_f64().clamp(-1e100, 1e100),
        };
        let constant = row.pop().unwrap_or(Int::ZERO);
        let floats = row.iter().zip(scales).map(|(entry, scale)| float(entry) * scale).collect();
        Self { float_constant: float(&constant), normal: row, constant, denominator, floats, faithful }
    }

    pub fn direction(normal: &[Int], scales: &[f64]) -> Self {
        Self::new(normal.iter().chain([&Int::ZERO]).cloned().collect(), Int::ONE, scales)
    }

    /// The numerator over `width` columns, followed by its constant.
    pub fn row(&self, width: usize) -> Vec<Int> {
        let mut row = self.normal.clone();
        row.resize(width, Int::ZERO);
        row.push(self.constant.clone());
        row
    }

    pub fn negated(&self) -> Self {
        Self {
            normal: self.normal.iter().map(|entry| -entry).collect(),
            constant: -&self.constant,
            denominator: self.denominator.clone(),
            floats: self.floats.iter().map(|entry| -entry).collect(),
            float_constant: -self.float_constant,
            faithful: self.faithful,
        }
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: &Rational, other: &Form, scales: &[f64]) -> Self {
        let (above, below) = clear_denominators(std::slice::from_ref(factor));
        let (own, theirs) = (&below * &other.denominator, &above[0] * &self.denominator);
        let width = self.normal.len().max(other.normal.len());
        let row = self.row(width).into_iter().zip(other.row(width));
        Self::new(
            row.map(|(a, b)| Int::combine(&own, &a, &theirs, &b)).collect(),
            &own * &self.denominator,
            scales,
        )
    }

    /// The same function in lowest terms.
    pub fn reduced(&self, scales: &[f64]) -> Self {
        let mut row = self.row(self.normal.len());
        row.push(self.denominator.clone());
        normalize(&mut row);
        let denominator = row.pop().unwrap_or(Int::ONE);
        Self::new(row, denominator, scales)
    }

    pub fn is_constant(&self) -> bool {
        self.normal.iter().all(Int::is_zero)
    }

    /// How much the function varies over a box of one scale in each variable.
    pub fn size(&self) -> f64 {
        self.floats.iter().map(|entry| entry.abs()).sum()
    }

    /// How fast the function changes for its size, given its `derivative`.
    pub fn rate(&self, derivative: &Form) -> f64 {
        (derivative.size() + derivative.float_constant.abs()) / self.size()
    }

    /// The value at a point in scaled variables.
    pub fn at(&self, point: &[f64]) -> f64 {
        self.floats.iter().zip(point).fold(self.float_constant, |sum, (a, x)| sum + a * x)
    }

    /// The only column with a weight, if there is just one.
    pub fn axis(&self) -> Option<usize> {
        let mut columns = (0..self.normal.len()).filter(|column| !self.normal[*column].is_zero());
        columns.next().filter(|_| columns.next().is_none())
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Value {
    /// `mantissa · 10^exponent`. Most offsets are replaced before anyone needs the rational.
    Decimal(i64, i32),
    Other(Rc<Rational>),
    Infinite,
}

/// An upper bound: a rational, or none at all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Offset {
    value: Value,
    /// Infinite only for no bound.
    pub float: f64,
}

impl Offset {
    pub const INFINITE: Self = Self { value: Value::Infinite, float: f64::INFINITY };
    pub const ZERO: Self = Self { value: Value::Decimal(0, 0), float: 0.0 };

    pub fn decimal(mantissa: i64, exponent: i32) -> Self {
        // Powers of ten up to 10^22 are floats, so the float is rounded at most twice.
        let power = (0..exponent.abs().min(22)).fold(1.0, |power, _| power * 10.0);
        let float = match exponent {
            0..=22 => mantissa as f64 * power,
            -22..0 => mantissa as f64 / power,
            _ => decimal(mantissa, exponent).to_f64(),
        };
        Self { value: Value::Decimal(mantissa, exponent), float }
    }

    pub fn is_finite(&self) -> bool {
        self.value != Value::Infinite
    }

    pub fn exact(&self) -> Option<Rational> {
        match &self.value {
            Value::Decimal(mantissa, exponent) => Some(decimal(*mantissa, *exponent)),
            Value::Other(value) => Some(Rational::clone(value)),
            Value::Infinite => None,
        }
    }

    /// Whether the float is within a few units in the last place of the exact value.
    pub fn is_faithful(&self) -> bool {
        (1e-100..1e100).contains(&self.float.abs()) || self.exact().is_some_and(|value| value.is_zero())
    }

    /// The exactly lower of the two; of equals, `self`.
    pub fn min(self, other: Offset) -> Offset {
        if self.at_most(&other) { self } else { other }
    }

    /// The exactly higher of the two; of equals, `self`.
    pub fn max(self, other: Offset) -> Offset {
        if other.at_most(&self) { self } else { other }
    }

    /// The exact comparison `self <= other`.
    pub fn at_most(&self, other: &Offset) -> bool {
        if !other.is_finite() || !self.is_finite() || self.value == other.value {
            return !other.is_finite() || self.is_finite();
        }
        // Floats this far apart are in the order of the exact values.
        if (self.float - other.float).abs() > 1e-12 * self.float.abs() + 1e-100 {
            return self.float < other.float;
        }
        self.exact() <= other.exact()
    }
}

fn decimal(mantissa: i64, exponent: i32) -> Rational {
    Rational::from(mantissa) * Rational::from(10u8).pow(i64::from(exponent))
}

impl From<Rational> for Offset {
    fn from(value: Rational) -> Self {
        Self { float: value.to_f64(), value: Value::Other(Rc::new(value)) }
    }
}

/// The constraint `form <= offset`, or `<` if strict.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    pub form: Rc<Form>,
    pub offset: Offset,
    pub strict: bool,
}

impl Cut {
    pub fn new(form: &Rc<Form>, offset: Offset) -> Self {
        Self { form: form.clone(), offset, strict: false }
    }

    /// The same set as `halfspaces`, with two cuts for an equality.
    pub fn all(halfspaces: &[Halfspace], scales: &[f64]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for halfspace in halfspaces {
            let form = Form::new(halfspace.row.clone(), Int::ONE, scales);
            let strict = halfspace.relation == Relation::Gt;
            cuts.push(Cut { form: Rc::new(form.negated()), offset: Offset::ZERO, strict });
            if halfspace.relation == Relation::Eq {
                cuts.push(Cut::new(&Rc::new(form), Offset::ZERO));
            }
        }
        cuts
    }

    /// The cut over `width` columns, unless it has no bound.
    pub fn halfspace(&self, width: usize) -> Option<Halfspace> {
        let (above, below) = clear_denominators(&[self.offset.exact()?]);
        let factor = -&below;
        let mut row: Vec<_> = self.form.row(width).iter().map(|entry| &factor * entry).collect();
        row[width] = &row[width] + &(&above[0] * &self.form.denominator);
        Some(Halfspace::new(row, if self.strict { Relation::Gt } else { Relation::Ge }))
    }

    /// How far inside a point in scaled variables lies.
    pub fn slack(&self, point: &[f64]) -> f64 {
        self.offset.float - self.form.at(point)
    }
}
