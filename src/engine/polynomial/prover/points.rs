//! Solutions of constraints in floating point, by Newton's method from random starts.
//!
//! Most candidates for an invariant are false, and a point shows that far sooner than a failed proof.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::bisection::outer_box;
use crate::engine::polynomial::tuning::{NEWTON_STEPS, STARTS};
use crate::simulate::formula::Formula;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::number::Relation;

/// A point has the values of the variables, and then of their primed forms.
pub(crate) type Point = Vec<f64>;

/// A step holds a constraint in place for this many steps after it was last broken.
const MEMORY: u8 = 3;

pub(crate) struct Points<'a> {
    conditions: Vec<(Formula, Relation)>,
    /// What is added to each of the movable functions. Infinity leaves it out.
    pub offsets: Vec<f64>,
    /// A box around the solutions of the fixed constraints, unless there are none.
    pub sides: Option<Vec<Interval>>,
    pub random: Rng,
    work: u64,
    budget: &'a Budget,
}

impl<'a> Points<'a> {
    pub fn new(
        fixed: &[Constraint],
        movable: &[Constraint],
        dimension: usize,
        budget: &'a Budget,
    ) -> Result<Self, Stop> {
        let sides = outer_box(fixed, dimension, budget)?.map(|bounded| {
            let mut sides = vec![Interval::ENTIRE; 2 * dimension];
            bounded.into_iter().for_each(|(column, side)| sides[column] = side);
            sides
        });
        let all = movable.iter().chain(fixed);
        let conditions = Vec::from_iter(all.map(|own| (Formula::new(&own.expr, dimension), own.relation)));
        let terms = conditions.iter().map(|own| own.0.cost() as u64).sum::<u64>();
        budget.spend(5000 + 800 * terms)?;
        let (offsets, random) = (vec![0.0; movable.len()], Rng::with_seed(0));
        Ok(Self { conditions, offsets, sides, random, work: 1200 + 15 * terms, budget })
    }

    /// A random point of the box, often on its border, and at a random scale where it has none.
    pub fn start(&mut self) -> Option<Point> {
        let reach =
            self.offsets.iter().filter(|own| own.is_finite()).fold(1.0, |most, own| own.abs().max(most));
        let scale = [1.0, 4.0, 0.2, 30.0, reach, reach][self.random.usize(..6)];
        let coordinate = |side: &Interval| match (side.lo.is_finite(), side.hi.is_finite(), self.random.f64())
        {
            (true, true, share) => side.lo + side.width() * (1.5 * share - 0.25).clamp(0.0, 1.0),
            (true, false, share) => side.lo + scale * share * share,
            (false, true, share) => side.hi - scale * share * share,
            (false, false, share) => scale * (2.0 * share - 1.0),
        };
        Some(self.sides.as_ref()?.iter().map(coordinate).collect())
    }

    pub fn find(&mut self) -> Result<Option<Point>, Stop> {
        for _ in 0..STARTS {
            let Some(start) = self.start() else { break };
            if let Some(point) = self.project(start)? {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// A solution near `at`. A strict constraint has to hold by more than rounding could explain.
    pub fn project(&self, mut at: Point) -> Result<Option<Point>, Stop> {
        let (mut held, mut least, mut stalls) = (vec![0u8; self.conditions.len()], f64::INFINITY, 0);
        // A step should not spend itself on a variable that has little room.
        let sides = self.sides.iter().flatten().zip(&at);
        let scales = Vec::from_iter(sides.map(|(side, x)| side.width().clamp(1e-9, 1.0 + x.abs())));
        for _ in 0..if self.sides.is_some() { NEWTON_STEPS } else { 0 } {
            let (mut normals, mut lacks, mut is_met) = (Vec::new(), Vec::new(), true);
            let offsets = self.offsets.iter().chain(std::iter::repeat(&0.0));
            for (((formula, relation), offset), held) in self.conditions.iter().zip(offsets).zip(&mut held) {
                if *offset == f64::INFINITY {
                    continue;
                }
                let (value, size) = (formula.value(&at) + offset, formula.size(&at) + offset.abs());
                let floor =
                    if *relation == Relation::Gt { 1e-7 * size + 1e-9 } else { -1e-12 * size - 1e-20 };
                let is_broken =
                    !value.is_finite() || value < floor || *relation == Relation::Eq && value > -floor;
                *held = if is_broken || *relation == Relation::Eq { MEMORY } else { held.saturating_sub(1) };
                is_met &= !is_broken;
                if *held > 0 {
                    let mut gradient = formula.gradient(&at);
                    gradient.iter_mut().zip(&scales).for_each(|(own, scale)| *own *= scale);
                    let norm = gradient.iter().map(|own| own * own).sum::<f64>().sqrt().max(1e-300);
                    normals.extend(gradient.iter().map(|own| own / norm));
                    lacks.push(if is_broken { (3.0 * floor.max(0.0) - value) / norm } else { 0.0 });
                }
            }
            self.budget.spend(self.work + 3 * (normals.len() * lacks.len()) as u64)?;
            if is_met {
                return Ok(Some(at));
            }
            let (normals, lacks) =
                (DMatrix::from_vec(at.len(), lacks.len(), normals), DVector::from_vec(lacks));
            let distance = lacks.norm();
            (least, stalls) = if distance < 0.97 * least { (distance, stalls) } else { (least, stalls + 1) };
            let mut gram = normals.tr_mul(&normals);
            gram.fill_diagonal(1.0 + 1e-9);
            let factors = gram.cholesky().filter(|_| stalls < 6 && distance.is_finite());
            let Some(step) = factors.map(|own| normals * own.solve(&lacks)) else { break };
            let share = (10.0 * distance / step.norm()).min(1.0);
            at.iter_mut()
                .zip(&step)
                .zip(&scales)
                .for_each(|((x, change), scale)| *x += share * change * scale);
            if at.iter().any(|x| x.abs() > 1e9) {
                break;
            }
        }
        Ok(None)
    }

    /// About the least level from `level` on at which there is no solution, where the movable function
    /// at `index` is offset by `sign` times the level. It is found to within `step`, or 1% of the rise.
    pub fn climb(&mut self, (index, sign): (usize, f64), level: f64, step: f64) -> Result<Option<f64>, Stop> {
        let mut last: Option<Point> = None;
        let mut is_met = |level: f64| {
            self.offsets[index] = sign * level;
            let near = last.clone().map_or(Ok(None), |own| self.project(own))?;
            let found = if near.is_some() { near } else { self.find()? };
            Ok::<_, Stop>(found.map(|point| last = Some(point)).is_some())
        };
        let (mut low, mut rise) = (level, 0.0);
        while is_met(level + rise)? {
            (low, rise) = (level + rise, step.max(8.0 * rise));
            if rise > 1e8 * step {
                return Ok(None);
            }
        }
        let mut high = level + rise;
        while high - low > 1.01 * step.max(0.01 * (high - level)) {
            let middle = low.midpoint(high);
            *if is_met(middle)? { &mut low } else { &mut high } = middle;
        }
        Ok(Some(high))
    }
}
