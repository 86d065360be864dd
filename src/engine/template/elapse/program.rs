//! Linear programs that guess in floating point and, when asked to be rigorous, prove.

use super::form::{Cut, Form, Offset};
use crate::math::Int;
use crate::math::lp::{FloatLp, Lp, Optimum};
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{RationalExt, Relation};
use crate::trusted::work::nested;

/// What the programs of one analysis share.
#[derive(Clone)]
pub(crate) struct Solver {
    pub budget: Budget,
    /// Whether "empty" and "within" are proved. Otherwise they are guesses.
    pub rigorous: bool,
}

/// What is known of the supremum of a form. An empty set gives minus infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub guess: f64,
    /// A proved upper bound, in a rigorous program.
    upper: f64,
}

/// The error that a guess of `form` near `value` may have.
pub(super) fn noise(form: &Form, value: f64) -> f64 {
    1e-10 * (form.size() + form.float_constant.abs() + value.abs().min(1e100))
}

/// A conjunction of cuts, with a linear program over it.
pub(crate) struct Program {
    solver: Solver,
    dimension: usize,
    cuts: Vec<Cut>,
    float: FloatLp,
    /// Built on demand, with one row for each of the first cuts.
    exact: Option<Lp>,
    /// Bounds on the absolute values of the scaled variables, built on demand.
    magnitudes: Option<Vec<f64>>,
}

impl Program {
    pub fn new(dimension: usize, cuts: impl IntoIterator<Item = Cut>, solver: &Solver) -> Self {
        let float = FloatLp::new(dimension);
        let mut program = Self {
            solver: solver.clone(),
            dimension,
            cuts: Vec::new(),
            float,
            exact: None,
            magnitudes: None,
        };
        cuts.into_iter().for_each(|cut| program.push(cut));
        program
    }

    /// A program with more columns and more cuts.
    pub fn widened(&self, dimension: usize, cuts: impl IntoIterator<Item = Cut>) -> Self {
        Self::new(dimension, self.cuts.iter().cloned().chain(cuts), &self.solver)
    }

    pub fn is_rigorous(&self) -> bool {
        self.solver.rigorous
    }

    pub fn cuts(&self) -> &[Cut] {
        &self.cuts
    }

    pub fn push(&mut self, cut: Cut) {
        self.float.push(&cut.form.floats, cut.offset.float - cut.form.float_constant);
        self.cuts.push(cut);
    }

    /// Asks `question` with more cuts, then takes back those and any that it added.
    pub fn with<T>(
        &mut self,
        cuts: impl IntoIterator<Item = Cut>,
        question: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let count = self.cuts.len();
        cuts.into_iter().for_each(|cut| self.push(cut));
        let answer = question(self);
        self.cuts.truncate(count);
        self.float.truncate(count);
        self.exact.iter_mut().for_each(|exact| exact.truncate(count));
        self.magnitudes = None;
        answer
    }

    pub fn set_offset(&mut self, cut: usize, offset: Offset) {
        self.float.set_constant(cut, offset.float - self.cuts[cut].form.float_constant);
        self.cuts[cut].offset = offset;
        (self.exact, self.magnitudes) = (None, None);
    }

    /// Where the last estimate was attained, in scaled variables.
    pub fn point(&self) -> Vec<f64> {
        self.float.point().iter().map(|coordinate| -coordinate).collect()
    }

    /// The weights of the cuts in the last estimate.
    pub fn duals(&self) -> Vec<(usize, f64)> {
        self.float.duals()
    }

    pub fn budget(&self) -> &Budget {
        &self.solver.budget
    }

    /// The supremum in floating point.
    pub fn guess(&mut self, form: &Form) -> Result<f64, Stop> {
        // The float program's variables are ours negated, which turns each cut into one of its rows.
        let objective: smallvec::SmallVec<[f64; 16]> = form.floats.iter().map(|entry| -entry).collect();
        let optimum = self.float.maximize(&objective);
        let passes = std::mem::take(&mut self.float.passes) + 1;
        self.solver.budget.spend(nested([
            passes,
            self.cuts.len() + self.dimension + 20,
            self.dimension + 3,
        ]))?;
        Ok(match optimum {
            Optimum::Empty => f64::NEG_INFINITY,
            Optimum::Unbounded => f64::INFINITY,
            Optimum::Value(value) => value + form.float_constant,
        })
    }

    pub fn estimate(&mut self, form: &Form) -> Result<Estimate, Stop> {
        let guess = self.guess(form)?;
        let upper =
            if self.solver.rigorous && guess.is_finite() { self.validated(form) } else { f64::INFINITY };
        Ok(Estimate { guess, upper })
    }

    /// Whether `form <= offset` throughout. If not, the estimate's guess may have been corrected.
    pub fn within(&mut self, form: &Form, estimate: &mut Estimate, offset: &Offset) -> Result<bool, Stop> {
        if !offset.is_finite() || estimate.guess > offset.float + noise(form, offset.float) {
            return Ok(!offset.is_finite());
        }
        if !self.solver.rigorous
            || (offset.is_faithful() && estimate.upper < offset.float - 1e-14 * offset.float.abs())
        {
            return Ok(true);
        }
        self.guess(form)?;
        let (objective, budget) = (form.row(self.dimension), self.solver.budget.clone());
        Ok(match self.exact()?.maximize(&objective, &budget)? {
            Optimum::Empty => true,
            Optimum::Unbounded => {
                estimate.guess = f64::INFINITY;
                false
            }
            Optimum::Value(numerator) => {
                let value = numerator / form.denominator.to_rational();
                estimate.guess = value.to_f64_up();
                Some(value) <= offset.exact()
            }
        })
    }

    /// Whether `form <= offset` throughout.
    pub fn entails(&mut self, form: &Form, offset: &Offset) -> Result<bool, Stop> {
        let mut estimate = self.estimate(form)?;
        self.within(form, &mut estimate, offset)
    }

    /// "Not empty" may be wrong for a set that is nearly so, which only makes an analysis coarser.
    pub fn is_empty(&mut self) -> Result<bool, Stop> {
        let nothing = Form::direction(&[], &[]);
        let mut empty = self.guess(&nothing)? == f64::NEG_INFINITY;
        if empty && self.solver.rigorous && self.validated(&nothing) < 0.0 {
            return Ok(true);
        }
        for index in 0..self.cuts.len() {
            if !empty && self.cuts[index].strict {
                let Cut { form, offset, .. } = self.cuts[index].clone();
                empty = -self.guess(&form.negated())? >= offset.float - noise(&form, offset.float);
            }
        }
        if empty && self.solver.rigorous { self.is_exactly_empty() } else { Ok(empty) }
    }

    /// Whether some point meets `cuts` too. A near miss is decided exactly.
    pub fn meets(&mut self, cuts: &[Cut]) -> Result<bool, Stop> {
        if self.with(cuts.iter().cloned(), Self::is_empty)? {
            return Ok(false);
        }
        let interior = cuts.iter().map(|cut| Cut { strict: true, ..cut.clone() });
        Ok(!self.with(interior, Self::is_empty)?
            || !self.with(cuts.iter().cloned(), Self::is_exactly_empty)?)
    }

    fn is_exactly_empty(&mut self) -> Result<bool, Stop> {
        let budget = self.solver.budget.clone();
        self.exact()?.is_empty(&budget)
    }

    /// The exact program, at the vertex that the float one ended on.
    fn exact(&mut self) -> Result<&mut Lp, Stop> {
        let dimension = self.dimension;
        self.solver.budget.spend(nested([20, self.cuts.len(), dimension, dimension]))?;
        let exact = self.exact.get_or_insert_with(|| Lp::new(dimension, &[]));
        for cut in &self.cuts[exact.rows().len()..] {
            let anything = || Halfspace::new(vec![Int::ZERO; dimension + 1], Relation::Ge);
            exact.push(cut.halfspace(dimension).unwrap_or_else(anything));
        }
        let support: Vec<_> =
            self.float.duals().iter().map(|dual| dual.0).filter(|row| *row < self.cuts.len()).collect();
        exact.start_from(&support, &self.solver.budget)?;
        Ok(exact)
    }

    /// An upper bound on `form` from the float program's last duals, whatever their errors.
    ///
    /// For any weights y >= 0, `form = Σ y (cut's form - offset) + r · x + c` with a residual r. The
    /// sum is at most 0 on the set, so `form <= Σ |r_j| |x_j| + c`. Each r_j and c is a sum of k + 1
    /// products of floats that are each within 4 units in the last place of an exact value, so its
    /// error is below `(2k + 12) ε` times the sum of the terms' absolute values. `slop` is far above
    /// that, and also covers the final sum. All factors are bounded away from underflow.
    fn validated(&mut self, form: &Form) -> f64 {
        let duals: Vec<_> = self.float.duals().into_iter().filter(|dual| dual.1 > 1e-80).collect();
        let slop = (2 * (duals.len() + self.dimension) + 32) as f64 * 4.0 * f64::EPSILON;
        let mut residuals = vec![(0.0, 0.0); self.dimension];
        residuals
            .iter_mut()
            .zip(&form.floats)
            .for_each(|(residual, entry)| *residual = (*entry, entry.abs()));
        let (mut bound, mut bulk) = (form.float_constant, form.float_constant.abs());
        for (row, weight) in duals {
            let Cut { form: own, offset, .. } = &self.cuts[row];
            if !own.faithful || !offset.is_faithful() {
                return f64::INFINITY;
            }
            for (residual, entry) in residuals.iter_mut().zip(&own.floats) {
                *residual = (residual.0 - weight * entry, residual.1 + weight * entry.abs());
            }
            bound += weight * (offset.float - own.float_constant);
            bulk += weight * (offset.float.abs() + own.float_constant.abs());
        }
        for ((residual, terms), magnitude) in residuals.iter().zip(self.magnitudes()) {
            if *terms != 0.0 {
                let most = (residual.abs() + slop * terms) * magnitude;
                (bound, bulk) = (bound + most, bulk + most);
            }
        }
        let upper = bound + slop * bulk + 1e-200;
        if form.faithful && upper.is_finite() { upper } else { f64::INFINITY }
    }

    /// Generous bounds on each `|x_j|`, from the cuts on that variable alone.
    fn magnitudes(&mut self) -> &[f64] {
        self.magnitudes.get_or_insert_with(|| {
            let mut sides = vec![[f64::INFINITY; 2]; self.dimension];
            for Cut { form, offset, .. } in
                self.cuts.iter().filter(|cut| cut.form.faithful && cut.offset.is_faithful())
            {
                if let Some(axis) = form.axis() {
                    let side = &mut sides[axis][usize::from(form.floats[axis] > 0.0)];
                    *side = side.min(
                        2.0 * (offset.float.abs() + form.float_constant.abs()) / form.floats[axis].abs(),
                    );
                }
            }
            sides.iter().map(|[below, above]| below.max(*above)).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;
    use crate::trusted::number::parse_rational;

    /// On the box `|x|, |y| <= 1/3` the greatest `x + y` is 2/3, which floats cannot tell from its neighbours.
    #[test]
    fn a_rigorous_program_decides_what_floats_cannot() {
        let number = |text| parse_rational(text).unwrap();
        let form = |x: i64, y: i64| Rc::new(Form::direction(&[x.into(), y.into()], &[1.0, 1.0]));
        let sides =
            [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| Cut::new(&form(x, y), number("1/3").into()));
        let solver = Solver { budget: Budget::unlimited(), rigorous: true };
        let mut program = Program::new(2, sides, &solver);
        for (shift, holds) in [("1e-3", true), ("0", true), ("-1e-30", false), ("-1e-12", false)] {
            let bound = number("2/3") + number(shift);
            assert_eq!(program.entails(&form(1, 1), &bound.clone().into()), Ok(holds), "{shift}");
            let beyond = Cut { strict: true, ..Cut::new(&form(-1, -1), (-bound).into()) };
            assert_eq!(program.meets(&[beyond]), Ok(!holds), "{shift}");
        }
    }
}
