//! Flows and resets as affine maps, with extra columns for what they leave open.

use super::form::{Cut, Form};
use crate::math::affine::Space;
use crate::math::polyhedra::Halfspace;
use crate::math::{Int, clear_denominators};
use crate::trusted::model::{Constraint, Jump};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// Gives each primed variable as a function of the state and of extra columns, which `conditions`
/// restrict. A primed variable that no equation determines is its own extra column.
#[derive(Clone, Debug)]
pub(crate) struct AffineMap {
    /// The numerator of each primed variable, with the constant last.
    pub rows: Vec<Vec<Int>>,
    pub denominator: Int,
    pub conditions: Vec<Cut>,
    /// The scales of the variables, then of the extra columns.
    pub scales: Vec<f64>,
}

/// Makes column `pivot` of `row` zero, by an equation whose entry there is 1.
pub(super) fn eliminate(row: &mut [Rational], pivot: usize, equation: &[Rational]) {
    let factor = row[pivot].clone();
    if !factor.is_zero() {
        row.iter_mut()
            .zip(equation)
            .filter(|(_, e)| !e.is_zero())
            .for_each(|(own, entry)| *own -= &factor * entry);
    }
}

pub(super) type Row = (Vec<Rational>, Relation);

/// Gauss-Jordan elimination: solves the equalities among `rows` for the columns that `solvable`
/// admits. Gives the solved equations by column, and leaves the other rows free of those columns.
pub(super) fn solve_for(
    rows: &mut Vec<Row>,
    solvable: impl Fn(usize) -> bool,
) -> Vec<(usize, Vec<Rational>)> {
    let mut solved: Vec<(usize, Vec<Rational>)> = Vec::new();
    for index in 0..rows.len() {
        let (row, relation) = &mut rows[index];
        let pivot = (0..row.len() - 1).find(|column| solvable(*column) && !row[*column].is_zero());
        if let (Some(pivot), Relation::Eq) = (pivot, relation) {
            let inverse = one() / &row[pivot];
            let equation: Vec<_> = std::mem::take(row).into_iter().map(|entry| entry * &inverse).collect();
            let others = rows.iter_mut().map(|row| &mut row.0).chain(solved.iter_mut().map(|own| &mut own.1));
            others.filter(|row| !row.is_empty()).for_each(|row| eliminate(row, pivot, &equation));
            solved.push((pivot, equation));
        }
    }
    rows.retain(|row| !row.0.is_empty());
    solved
}

/// The affine ones among `constraints` as dense rows. Leaving out the others only enlarges the set.
pub(super) fn rows_of(constraints: &[Constraint], space: Space) -> Vec<Row> {
    constraints.iter().filter_map(|c| Some((space.row(c.expr.as_linear()?), c.relation))).collect()
}

impl AffineMap {
    /// The map of a jump.
    pub fn reset(jump: &Jump, scales: &[f64]) -> Self {
        let count = scales.len();
        let mut rows: Vec<Row> = Vec::new();
        for variable in (0..count).filter(|variable| jump.kept[*variable]) {
            let mut row = vec![zero(); 2 * count + 1];
            (row[variable], row[count + variable]) = (-one(), one());
            rows.push((row, Relation::Eq));
        }
        rows.extend(rows_of(&jump.reset, Space::Pairs(count)));
        Self::solve(rows, &vec![false; count], scales)
    }

    /// The map of a relation over values and primed values. The `ignored` variables, whose primed
    /// forms the relation does not mention, are mapped to zero.
    pub(super) fn solve(mut relation: Vec<Row>, ignored: &[bool], scales: &[f64]) -> Self {
        let count = scales.len();
        let solved = solve_for(&mut relation, |column| column >= count);
        let equation =
            |variable: usize| solved.iter().find(|own| own.0 == count + variable).map(|own| &own.1);
        let open: Vec<_> = (0..count).filter(|v| !ignored[*v] && equation(*v).is_none()).collect();
        let columns: Vec<_> = (0..count).chain(open.iter().map(|v| count + v)).chain([2 * count]).collect();
        let mut entries = Vec::new();
        for variable in 0..count {
            entries.extend(columns.iter().map(|column| match equation(variable) {
                Some(equation) => -&equation[*column],
                None => Rational::from(u8::from(*column == count + variable)),
            }));
        }
        let (entries, denominator) = clear_denominators(&entries);
        let scales: Vec<_> =
            scales.iter().copied().chain(open.iter().map(|variable| scales[*variable])).collect();
        let narrow = |(row, relation): &Row| {
            Halfspace::from_rationals(
                &columns.iter().map(|column| row[*column].clone()).collect::<Vec<_>>(),
                *relation,
            )
        };
        let conditions = Cut::all(&relation.iter().map(narrow).collect::<Vec<_>>(), &scales);
        Self {
            rows: entries.chunks(columns.len()).map(<[Int]>::to_vec).collect(),
            denominator,
            conditions,
            scales,
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.scales.len()
    }

    /// The linear part of `form`, applied to the primed variables: for a flow, its Lie derivative.
    pub fn derive(&self, form: &Form) -> Form {
        self.compose(form, &Int::ZERO)
    }

    /// `form` of the primed variables: for a reset, its value after the jump.
    pub fn pull(&self, form: &Form) -> Form {
        self.compose(form, &form.constant)
    }

    fn compose(&self, form: &Form, constant: &Int) -> Form {
        let mut sum = vec![Int::ZERO; self.width() + 1];
        sum[self.width()] = constant * &self.denominator;
        for (weight, row) in form.normal.iter().zip(&self.rows).filter(|(weight, _)| !weight.is_zero()) {
            for (total, entry) in sum.iter_mut().zip(row).filter(|(_, entry)| !entry.is_zero()) {
                *total = Int::combine(&Int::ONE, total, weight, entry);
            }
        }
        Form::new(sum, &self.denominator * &form.denominator, &self.scales)
    }
}
