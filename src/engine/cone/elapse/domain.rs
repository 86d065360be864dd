//! Cones of affine functions, for users of the library.

use super::dynamics::Dynamics;
use super::narrowing::{generators, narrow};
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Number, Rational, Relation, one, zero};

/// A finitely generated cone of affine functions that holds the constant 1.
///
/// A function is a row of coefficients with its constant last. The *region* of a cone is the set
/// of points at which none of its functions is negative, so a greater cone has a smaller region.
/// An operation on rows or cones of different dimensions fails with [`Stop::Unsupported`].
///
/// ```
/// use elapse::{Budget, Cone, Flow, Number};
///
/// let budget = Budget::unlimited();
/// let row = |entries: [i64; 3]| entries.map(Number::from);
/// // x' = 2x - y and y' = -x + 2y, from x = 0 and 0 <= y <= 1.
/// let flow = Flow::affine(&[[2, -1, 0], [-1, 2, 0]].map(row))?;
/// let start = Cone::of_consequences(2, &[[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 1]].map(row), &budget)?;
/// let reached = start.time_elapse(&flow, &Cone::constants(2), &[Number::from(0)], None, &budget)?;
/// // 2x + y <= 1, x <= 0 and x + y >= 0.
/// assert_eq!(reached.generators(), [[-2, -1, 1], [-1, 0, 0], [1, 1, 0]].map(row));
/// # Ok::<(), elapse::Stop>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Cone(Polyhedron);

/// The derivatives that the variables may have at each point.
///
/// ```
/// use elapse::{Budget, Cone, Flow, Number};
///
/// let budget = Budget::unlimited();
/// // 1 <= x' <= 2, as functions of (x, x') that are not negative.
/// let flow = Flow::relation(1, &[[0, 1, -1], [0, -1, 2]].map(|row| row.map(Number::from)))?;
/// let row = |entries: [i64; 2]| entries.map(Number::from);
/// let start = Cone::of_consequences(1, &[[1, 0], [-1, 0]].map(row), &budget)?;
/// assert_eq!(start.refine(&flow, &Number::from(1), &budget)?.generators(), [[-1, 2], [1, 0]].map(row));
/// # Ok::<(), elapse::Stop>(())
/// ```
#[derive(Clone, Debug)]
pub struct Flow {
    dimension: usize,
    relation: Vec<Halfspace>,
}

fn expect_dimension(expected: usize, found: usize) -> Result<(), Stop> {
    let mismatch = || Stop::Unsupported(format!("expected {expected} variables, but found {found}"));
    (expected == found).then_some(()).ok_or_else(mismatch)
}

fn rationals(dimension: usize, function: &[Number]) -> Result<Vec<Rational>, Stop> {
    if function.len().checked_sub(1) != Some(dimension) {
        let count = function.len();
        return Err(Stop::Unsupported(format!(
            "expected {dimension} coefficients and a constant, but found {count} numbers"
        )));
    }
    Ok(function.iter().map(|number| number.0.clone()).collect())
}

fn not_negative(dimension: usize, functions: &[impl AsRef<[Number]>]) -> Result<Vec<Halfspace>, Stop> {
    functions
        .iter()
        .map(|f| Ok(Halfspace::from_rationals(&rationals(dimension, f.as_ref())?, Relation::Ge)))
        .collect()
}

impl Flow {
    /// The flow in which the derivative of each variable is the function at its position.
    pub fn affine(derivatives: &[impl AsRef<[Number]>]) -> Result<Self, Stop> {
        let dimension = derivatives.len();
        let mut relation = Vec::new();
        for (variable, function) in derivatives.iter().enumerate() {
            let mut row = rationals(dimension, function.as_ref())?;
            row.splice(
                dimension..dimension,
                (0..dimension).map(|v| if v == variable { -one() } else { zero() }),
            );
            relation.push(Halfspace::from_rationals(&row, Relation::Eq));
        }
        Ok(Self { dimension, relation })
    }

    /// The flow in which no given function of the variables, then their derivatives, is negative.
    pub fn relation(dimension: usize, functions: &[impl AsRef<[Number]>]) -> Result<Self, Stop> {
        Ok(Self { dimension, relation: not_negative(dimension.saturating_mul(2), functions)? })
    }

    fn within(&self, invariant: &Cone, budget: &Budget) -> Result<Dynamics, Stop> {
        expect_dimension(self.dimension, invariant.dimension())?;
        Dynamics::new(invariant.0.constraints(), &self.relation, &vec![false; self.dimension], budget)
    }
}

impl Cone {
    /// The least cone, whose region is the whole space.
    pub fn constants(dimension: usize) -> Self {
        Self(Polyhedron::universe(dimension))
    }

    /// The functions that are not negative wherever none of `functions` is.
    pub fn of_consequences(
        dimension: usize,
        functions: &[impl AsRef<[Number]>],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        Polyhedron::from_constraints(dimension, &not_negative(dimension, functions)?, budget).map(Self)
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// Minimal generators besides 1, with whole coefficients. Equal cones give equal lists. The cone
    /// of all functions, whose region is empty, gives just `-1`.
    pub fn generators(&self) -> Vec<Vec<Number>> {
        let numbers =
            |generator: Halfspace| generator.row.iter().map(|entry| Number(entry.to_rational())).collect();
        generators(&self.0).into_iter().map(numbers).collect()
    }

    /// Whether every function of `other` is in this cone.
    pub fn contains(&self, other: &Self, budget: &Budget) -> Result<bool, Stop> {
        expect_dimension(self.dimension(), other.dimension())?;
        other.0.contains(&self.0, budget)
    }

    /// The functions of both cones. Its region is the closed convex hull of theirs.
    pub fn intersection(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        expect_dimension(self.dimension(), other.dimension())?;
        self.0.hull(&other.0, budget).map(Self)
    }

    /// The least cone that holds both. Its region is the intersection of theirs.
    pub fn conic_hull(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        expect_dimension(self.dimension(), other.dimension())?;
        self.0.intersection(&other.0, budget).map(Self)
    }

    /// The cone of the functions `f` in this one for which `λf + L(f)` is in it too, where `L` is the
    /// Lie derivative.
    pub fn refine(&self, flow: &Flow, lambda: &Number, budget: &Budget) -> Result<Self, Stop> {
        let dynamics = flow.within(&Self::constants(self.dimension()), budget)?;
        let images = dynamics.field.images(&self.0, &lambda.0, |_| true, budget)?;
        self.0.with_generators(&images, budget).map(Self)
    }

    /// The standard narrowing: the cone of those of our generators that are in `other`.
    pub fn narrow(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        expect_dimension(self.dimension(), other.dimension())?;
        let kept = narrow(generators(&self.0), &other.0, budget)?;
        Polyhedron::from_constraints(self.dimension(), &kept, budget).map(Self)
    }

    /// A cone whose region holds, for all time, every run that starts in our region and stays in
    /// that of `invariant`.
    ///
    /// The scale factors `lambdas` apply in stages, each no worse than the one before. A stage takes
    /// `steps` plain steps, or a number that suits its factor, and then narrows.
    pub fn time_elapse(
        &self,
        flow: &Flow,
        invariant: &Self,
        lambdas: &[Number],
        steps: Option<usize>,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        expect_dimension(self.dimension(), invariant.dimension())?;
        let lambdas: Vec<_> = lambdas.iter().map(|lambda| lambda.0.clone()).collect();
        Ok(Self(flow.within(invariant, budget)?.time_elapse(&self.0, &lambdas, steps, budget)?.region))
    }
}
