//! Solutions of constraints in floating point, by Newton's method from random starts.
//!
//! Most candidates for an invariant are false, and a point shows that far sooner than a failed proof.

use fastrand::Rng;

use super::bisection::outer_box;
use crate::engine::polynomial::tuning::{NEWTON_STEPS, STARTS};
use crate::simulate::formula::Formula;
use crate::simulate::newton::{Demand, Freedom, short_step};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::number::Relation;

/// A point has the values of the variables, and then of their primed forms.
pub(crate) type Point = Vec<f64>;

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
        budget.spend(3000 + 300 * terms)?;
        let (offsets, random) = (vec![0.0; movable.len()], Rng::with_seed(0));
        Ok(Self { conditions, offsets, sides, random, work: 600 + 9 * terms, budget })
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
        let Some(sides) = &self.sides else { return Ok(None) };
        // A step should not spend itself on a variable that has little room.
        let freedom = |(side, x): (&Interval, &f64)| Freedom {
            scale: side.width().clamp(1e-9, 1.0 + x.abs()),
            least: f64::MIN,
            most: f64::MAX,
        };
        let freedoms = Vec::from_iter(sides.iter().zip(&at).map(freedom));
        let (mut was_broken, mut least, mut stalls) = (vec![false; self.conditions.len()], f64::INFINITY, 0);
        for _ in 0..NEWTON_STEPS {
            let (mut demands, mut distance, mut is_met) = (Vec::new(), 0.0, true);
            let offsets = self.offsets.iter().chain(std::iter::repeat(&0.0));
            let all = self.conditions.iter().zip(offsets).zip(&mut was_broken);
            for (((formula, relation), offset), was_broken) in all.filter(|own| own.0.1.is_finite()) {
                let (value, size) = (formula.value(&at) + offset, formula.size(&at) + offset.abs());
                let floor =
                    if *relation == Relation::Gt { 1e-7 * size + 1e-9 } else { -1e-12 * size - 1e-20 };
                let is_equation = *relation == Relation::Eq;
                let is_broken = !value.is_finite() || value < floor || is_equation && value > -floor;
                (*was_broken, is_met) = (*was_broken || is_broken || is_equation, is_met && !is_broken);
                if *was_broken {
                    let (normal, lack) = (formula.gradient(&at), 3.0 * floor.max(0.0) - value);
                    let slope: f64 = normal
                        .iter()
                        .zip(&freedoms)
                        .map(|(own, freedom)| (own * freedom.scale).powi(2))
                        .sum();
                    distance += if is_broken { lack * lack / slope } else { 0.0 };
                    demands.push(Demand { normal, lack, is_equation });
                }
            }
            self.budget.spend(self.work + 4 * (demands.len().pow(2) * at.len()) as u64)?;
            if is_met {
                return Ok(Some(at));
            }
            (least, stalls) = if distance < 0.95 * least { (distance, stalls) } else { (least, stalls + 1) };
            if stalls == 5 || !distance.is_finite() {
                break;
            }
            // Nearly parallel constraints would send it far away.
            let step = short_step(&demands, &freedoms);
            let length: f64 =
                step.iter().zip(&freedoms).map(|(own, freedom)| (own / freedom.scale).powi(2)).sum();
            let share = (100.0 * distance / length).sqrt().min(1.0);
            at.iter_mut().zip(step).for_each(|(x, change)| *x += share * change);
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
