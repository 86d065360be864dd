//! A start that is irrational: Krawczyk's test shows that equations have a solution in a small box.
//!
//! Let `g` be `n` functions of `n` variables, smooth on the box `X` of radii `r` around `c`. Let `W` be
//! any `n` by `n` matrix, and `N(x) = x - W g(x)`. By the mean value theorem, `N(x) - c` lies in
//!
//! ```text
//! K = -W g(c) + (I - W g'(X)) [-r, r]
//! ```
//!
//! for each `x` of `X`. Suppose that `|K| < r` in every row. Then `N` maps `X` into itself, and by
//! Brouwer's theorem has a fixed point, which lies in `c + K`. Also `|I - W g'(c)| r < r`, so that
//! matrix has a spectral radius below 1, and `W` is invertible. At the fixed point `W g = 0`, so `g = 0`.
//!
//! This only names a state. Whether it is initial is then asked of it as of any other, so it does
//! not matter which constraints a certificate takes for `g`.

use num_traits::One;

use super::proof::Root;
use super::reals::{Form, Reals};
use super::state::State;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Expr, Model, Symbol};
use crate::trusted::work::nested;

/// `K`, if it lies inside the box. The variables of `roots` are distinct, and each has `n` weights.
fn krawczyk(centre: &[Form], roots: &[Root], equations: &[&Expr]) -> Option<Vec<Interval>> {
    let radii = Vec::from_iter(roots.iter().map(|root| Interval::from(&root.radius.0).lo));
    let (mut reals, mut around) = (Reals::default(), centre.to_vec());
    for (root, radius) in roots.iter().zip(&radii) {
        around[root.variable] = reals.atom(Interval::ball(*radius)).plus(&One::one(), &centre[root.variable]);
    }
    let mut range =
        |expr: &Expr, at: &[Form]| reals.evaluate(expr, at, &[]).map(|value| reals.enclose(&value));
    let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
    for (j, equation) in equations.iter().enumerate() {
        // A derivative is valid only where its function is defined too.
        range(equation, &around)?;
        residuals.push(range(equation, centre)?);
        for (symbol, slope) in equation.gradient() {
            if let Some(k) = roots.iter().position(|root| symbol == Symbol::Value(root.variable)) {
                jacobian.push((j, k, range(&slope, &around)?));
            }
        }
    }
    let row = |(i, root): (usize, &Root)| {
        let weights = Vec::from_iter(root.weights.iter().map(|weight| Interval::from(&weight.0)));
        let mut slopes = vec![Interval::ZERO; roots.len()];
        slopes[i] = Interval::ONE;
        jacobian.iter().for_each(|&(j, k, slope)| slopes[k] = slopes[k] - weights[j] * slope);
        let spread: Interval = slopes.iter().zip(&radii).map(|(a, r)| *a * Interval::ball(*r)).sum();
        let offset = spread - weights.iter().zip(&residuals).map(|(w, g)| *w * *g).sum();
        (offset.magnitude() < radii[i]).then_some(offset)
    };
    roots.iter().enumerate().map(row).collect()
}

impl State {
    /// Moves the variables of `roots` to a solution of their equations, and records that those hold.
    pub fn move_to_root(&mut self, model: &Model, roots: &[Root], budget: &Budget) -> Result<(), Rejection> {
        budget.spend(nested([roots.len(), roots.len(), roots.len() + 1000]))?;
        let equation = |(i, root): (usize, &Root)| {
            let fits = root.variable < model.clock().unwrap_or(model.dimension())
                && roots[..i].iter().all(|other| other.variable != root.variable)
                && root.weights.len() == roots.len();
            root.equation.constraint(model).filter(|_| fits).map(|constraint| &constraint.expr)
        };
        let equations: Option<Vec<_>> = roots.iter().enumerate().map(equation).collect();
        let equations =
            equations.ok_or_else(|| Rejection::new("its roots are no square system of the model"))?;
        let offsets = krawczyk(&self.values, roots, &equations).ok_or_else(|| {
            Rejection::new("its equations are not shown to have a solution near its first state")
        })?;
        for (root, offset) in roots.iter().zip(offsets) {
            let enclosure = self.reals.enclose(&self.values[root.variable]) + offset;
            self.values[root.variable] = self.reals.atom(enclosure);
        }
        // An equation such as `y = x` renames the terms of the others, so each is recorded once more.
        for equation in equations.iter().chain(&equations) {
            if let Some(zero) = self.reals.evaluate(equation, &self.values, &[]) {
                self.reals.equate(zero, &Form::default());
            }
        }
        self.values = self.simplified(self.values.clone());
        Ok(())
    }
}
