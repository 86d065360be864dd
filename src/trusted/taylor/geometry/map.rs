//! Functions of the state, applied to sets.

use super::row::Row;
use super::set::Set;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::Expr;
use crate::trusted::tape::Tape;
use crate::trusted::taylor::formula::Leaf;

/// A list of functions with their partial derivatives.
#[derive(Clone, Debug)]
pub(crate) struct Map {
    pub values: Tape,
    pub partials: Tape,
    /// The function and the variable of each output of `partials`, sorted by function.
    pub entries: Vec<(usize, Leaf)>,
    pub is_affine: bool,
}

impl Map {
    pub fn new<'a>(functions: impl IntoIterator<Item = &'a Expr>) -> Self {
        let functions: Vec<_> = functions.into_iter().collect();
        let (mut entries, mut partials) = (Vec::new(), Vec::new());
        for (index, function) in functions.iter().enumerate() {
            for (symbol, partial) in function.gradient() {
                entries.push((index, Leaf::of(symbol, 0)));
                partials.push(partial);
            }
        }
        let is_affine = functions.iter().all(|function| function.as_linear().is_some());
        Self { values: Tape::new(functions, 0), partials: Tape::new(&partials, 0), entries, is_affine }
    }

    /// The range of each function over a box; the whole line where it may be undefined.
    pub fn ranges(&self, bounds: &[Interval]) -> Vec<Interval> {
        self.values.ranges(bounds).into_iter().map(|range| range.unwrap_or(Interval::ENTIRE)).collect()
    }

    /// Each function on a set: Taylor-model arithmetic on the polynomials, and the mean value
    /// theorem for what is added to them. Noises become generators after the set's own.
    pub fn apply(&self, set: &Set) -> Vec<Row> {
        let algebra = &set.algebra;
        let models = self.values.models(
            algebra,
            &set.rows.iter().map(|row| &row.model).collect::<Vec<_>>(),
            Interval::ZERO,
        );
        let between = |row: &Row| algebra.range(&row.model) + row.offset().hull(Interval::ZERO);
        let between: Vec<_> =
            if self.is_affine { Vec::new() } else { set.rows.iter().map(between).collect() };
        let mut slopes = self.entries.iter().zip(self.partials.ranges(&between)).peekable();
        let columns = set.columns();
        let image = |(index, model): (usize, Result<_, _>)| {
            let (mut terms, mut noises) = (Vec::new(), Vec::new());
            while let Some(((_, leaf), slope)) = slopes.next_if(|entry| entry.0.0 == index) {
                match *leaf {
                    Leaf::State(variable) => {
                        terms.push((slope.unwrap_or(Interval::ENTIRE), &set.rows[variable]))
                    }
                    Leaf::Noise(noise) => noises.push((columns + noise, slope.unwrap_or(Interval::ENTIRE))),
                }
            }
            let Ok(model) = model else {
                return Row::anywhere(algebra, Interval::ENTIRE);
            };
            let mut row = Row::with_remainders(model, terms.into_iter());
            for (column, slope) in noises {
                row.generators.resize(row.generators.len().max(column + 1), 0.0);
                row.generators[column] = slope.middle();
                row.loose = row.loose + Interval::ball(slope.radius());
            }
            row
        };
        models.into_iter().enumerate().map(image).collect()
    }
}
