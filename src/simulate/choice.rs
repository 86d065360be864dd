//! The values that a run may choose: its start, its inputs, and the results of a reset.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::context::Context;
use super::formula::{Condition, between};
use super::region::{FAR, Region};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::Relation;

/// How far a value keeps from a bound that is strict or only roughly known, relative to its size.
const CLEARANCE: f64 = 1e-8;
/// The same for a value that a search drives towards a strict bound. A run still counts as inside it.
const LEAST_CLEARANCE: f64 = 5e-11;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// Affine in the unknowns, and nothing else occurs.
    Fixed,
    /// Affine in the unknowns, with a constant that depends on the state.
    Moving,
    Curved,
}

/// Some coordinates of a vector, to be chosen within bounds.
pub(crate) struct Choice {
    pub unknowns: Vec<usize>,
    bounds: Vec<(Condition, Shape)>,
    /// How far an open side is taken to extend.
    reach: f64,
    budget: Budget,
    /// The region, if it does not depend on the state.
    constant: Option<OnceCell<Option<Rc<Region>>>>,
}

impl Choice {
    /// The primed symbols come `offset` after the plain ones.
    pub fn new(unknowns: &[Symbol], bounds: &[Constraint], offset: usize, context: &Context) -> Self {
        let is_known = |symbol| !unknowns.contains(&symbol);
        let is_bent = |part: &Expr| part.as_linear().is_none() && part.mentions(|symbol| !is_known(symbol));
        let shape = |expr: &Expr| match expr {
            Expr::Sum(parts) if !parts.iter().any(is_bent) => Shape::Moving,
            _ if is_bent(expr) => Shape::Curved,
            _ if expr.mentions(is_known) => Shape::Moving,
            _ => Shape::Fixed,
        };
        Self {
            unknowns: unknowns.iter().map(|symbol| symbol.column(offset)).collect(),
            bounds: bounds.iter().map(|bound| (Condition::new(bound, offset), shape(&bound.expr))).collect(),
            reach: context.reach,
            budget: context.budget.clone(),
            constant: bounds.iter().all(|bound| !bound.expr.mentions(is_known)).then(OnceCell::new),
        }
    }

    pub fn read(&self, vector: &[f64]) -> Vec<f64> {
        self.unknowns.iter().map(|i| vector[*i]).collect()
    }

    pub fn write(&self, values: &[f64], vector: &mut [f64]) {
        self.unknowns.iter().zip(values).for_each(|(i, value)| vector[*i] = *value);
    }

    /// What may be chosen when the other coordinates are those of `vector`, if anything is found.
    pub fn region(&self, vector: &[f64]) -> Option<Rc<Region>> {
        let make = || self.new_region(vector.to_vec()).map(Rc::new);
        self.constant.as_ref().map_or_else(make, |constant| constant.get_or_init(make).clone())
    }

    fn new_region(&self, mut vector: Vec<f64>) -> Option<Region> {
        let count = self.unknowns.len();
        self.write(&vec![0.0; count], &mut vector);
        let (mut sides, mut ends) = (vec![[-FAR, FAR]; count], vec![[-FAR, FAR]; count]);
        let (mut rows, mut curved) = (Vec::new(), Vec::new());
        for (bound, shape) in &self.bounds {
            if *shape == Shape::Curved {
                curved.push(bound.clone());
                continue;
            }
            let (normal, size) = (self.read(&bound.formula.gradient(&vector)), bound.formula.size(&vector));
            let clearances = match (bound.relation, shape) {
                (Relation::Gt, _) if size == 0.0 => [CLEARANCE, FAR.recip()].map(|own| own / bound.unit),
                (_, Shape::Moving) => [CLEARANCE * size; 2],
                (Relation::Gt, _) => [CLEARANCE * size, LEAST_CLEARANCE * size],
                _ => [0.0; 2],
            };
            let value = Some(bound.formula.value(&vector)).filter(|value| value.is_finite())?;
            match (0..count).filter(|i| normal[*i] != 0.0).collect::<Vec<_>>()[..] {
                [] => bound.holds(&vector).then_some(())?,
                [i] => {
                    for ([low, high], clearance) in [&mut sides[i], &mut ends[i]].into_iter().zip(clearances)
                    {
                        let end = -(value - clearance) / normal[i];
                        if normal[i] > 0.0 { *low = low.max(end) } else { *high = high.min(end) }
                    }
                }
                _ => rows.push((normal, value - clearances[0])),
            }
        }
        for ([low, high], ends) in sides.iter_mut().zip(&mut ends) {
            let is_open = [*low == -FAR, *high == FAR];
            if is_open[0] {
                *low = high.min(0.0) - self.reach;
            }
            if is_open[1] {
                *high = low.max(0.0) + self.reach;
            }
            if low > high {
                // Strict bounds are too close for the usual clearance.
                (ends[0] <= ends[1]).then_some(())?;
                [*low, *high] = [0.01, 0.99].map(|share| ends[0] + share * (ends[1] - ends[0]));
            }
            *ends = [ends[0].min(*low), ends[1].max(*high)];
        }
        let (low, high): (Vec<_>, Vec<_>) = sides.into_iter().map(|[low, high]| (low, high)).unzip();
        let region = Region {
            centre: between(&low, &high, 0.5),
            low,
            high,
            ends,
            rows,
            curved,
            is_thin: false,
            vector: RefCell::new(vector),
            unknowns: self.unknowns.clone(),
            budget: self.budget.clone(),
        };
        // A region that moves with the state is made again at each use.
        region.located(self.constant.is_some())
    }
}
