//! The values that a run may choose: its start, its inputs, and the results of a reset.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use fastrand::Rng;

use super::formula::{Condition, between, dot};
use crate::math::lp::{FloatLp, Optimum};
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::Relation;

/// How far a value keeps from a bound that is strict or only roughly known, relative to its size.
const CLEARANCE: f64 = 1e-8;
/// The most tangents that stand in for curved bounds in one query.
const MAX_CUTS: usize = 24;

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
    /// The region, if it does not depend on the state.
    constant: Option<OnceCell<Option<Rc<Region>>>>,
}

impl Choice {
    /// The primed symbols come `offset` after the plain ones.
    pub fn new(unknowns: &[Symbol], bounds: &[Constraint], offset: usize, reach: f64) -> Self {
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
            reach,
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
        let make = || Region::new(self, vector.to_vec()).map(Rc::new);
        self.constant.as_ref().map_or_else(make, |constant| constant.get_or_init(make).clone())
    }
}

/// A bounded set of values for the unknowns, which is treated as convex.
pub(crate) struct Region {
    pub centre: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
    /// Bounds `normal · values + constant >= 0` on several unknowns.
    rows: Vec<(Vec<f64>, f64)>,
    curved: Vec<Condition>,
    /// The vector of which `curved` speaks, and the places of the unknowns in it.
    vector: RefCell<Vec<f64>>,
    unknowns: Vec<usize>,
}

impl Region {
    fn new(choice: &Choice, mut vector: Vec<f64>) -> Option<Self> {
        let count = choice.unknowns.len();
        choice.write(&vec![0.0; count], &mut vector);
        let (mut low, mut high) = (vec![f64::NEG_INFINITY; count], vec![f64::INFINITY; count]);
        let (mut rows, mut curved) = (Vec::new(), Vec::new());
        for (bound, shape) in &choice.bounds {
            if *shape == Shape::Curved {
                curved.push(bound.clone());
                continue;
            }
            let (normal, size) = (choice.read(&bound.formula.gradient(&vector)), bound.formula.size(&vector));
            let clearance = match (bound.relation, shape) {
                (Relation::Gt, _) if size == 0.0 => CLEARANCE / bound.unit,
                (Relation::Gt, _) | (_, Shape::Moving) => CLEARANCE * size,
                _ => 0.0,
            };
            let constant =
                Some(bound.formula.value(&vector) - clearance).filter(|constant| constant.is_finite())?;
            match (0..count).filter(|i| normal[*i] != 0.0).collect::<Vec<_>>()[..] {
                [] => bound.holds(&vector).then_some(())?,
                [i] if normal[i] > 0.0 => low[i] = low[i].max(-constant / normal[i]),
                [i] => high[i] = high[i].min(-constant / normal[i]),
                _ => rows.push((normal, constant)),
            }
        }
        for (low, high) in low.iter_mut().zip(&mut high) {
            if low.is_infinite() {
                *low = high.min(0.0) - choice.reach;
            }
            if high.is_infinite() {
                *high = low.max(0.0) + choice.reach;
            }
            (low <= high).then_some(())?;
        }
        let (centre, unknowns) = (between(&low, &high, 0.5), choice.unknowns.clone());
        Self { centre, low, high, rows, curved, vector: RefCell::new(vector), unknowns }.centred()
    }

    /// Moves the centre inside, to the mean of some extreme points, unless it has room where it is.
    fn centred(mut self) -> Option<Self> {
        let near = |corner: &[f64]| self.contains(&between(&self.centre, corner, 0.01));
        if self.contains(&self.centre) && near(&self.low) && near(&self.high) {
            return Some(self);
        }
        let (mut random, mut points) = (Rng::with_seed(0), Vec::new());
        for _ in 0..(2 * self.low.len()).clamp(2, 8) {
            let direction = self.direction(&mut random);
            points.extend(self.solve(&direction.iter().map(|x| -x).collect::<Vec<_>>()));
            points.push(self.solve(&direction)?);
        }
        let mean = (0..self.low.len())
            .map(|i| points.iter().map(|point| point[i]).sum::<f64>() / points.len() as f64);
        // The mean can miss a set that is not convex.
        self.centre =
            std::iter::once(mean.collect::<Vec<_>>()).chain(points).find(|point| self.contains(point))?;
        Some(self)
    }

    fn with_values<T>(&self, values: &[f64], read: impl FnOnce(&[f64]) -> T) -> T {
        let mut vector = self.vector.borrow_mut();
        self.unknowns.iter().zip(values).for_each(|(i, value)| vector[*i] = *value);
        read(&vector)
    }

    /// For values within the box.
    fn contains(&self, values: &[f64]) -> bool {
        let meets = |(normal, constant): &(Vec<f64>, f64)| {
            let size = normal.iter().zip(values).fold(constant.abs(), |sum, (a, x)| sum + (a * x).abs());
            dot(normal, values) + constant >= -1e-13 * size
        };
        self.rows.iter().all(meets)
            && self.with_values(values, |at| self.curved.iter().all(|bound| bound.holds(at)))
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        self.low.iter().zip(&self.high).map(|(low, high)| high - low)
    }

    /// A linear program on the box scaled to the unit cube, with tangents for the curved bounds.
    fn solve(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let count = direction.len();
        let scaled =
            |normal: &[f64]| normal.iter().zip(self.widths()).map(|(a, width)| a * width).collect::<Vec<_>>();
        let mut lp = FloatLp::new(count);
        for (i, (sign, constant)) in (0..count).flat_map(|i| [(i, (1.0, 0.0)), (i, (-1.0, 1.0))]) {
            lp.push(&[vec![0.0; i], vec![sign]].concat(), constant);
        }
        for (normal, constant) in &self.rows {
            lp.push(&scaled(normal), dot(normal, &self.low) + constant);
        }
        let mut values = Vec::new();
        for _ in 0..MAX_CUTS {
            if !matches!(lp.maximize(&scaled(direction)), Optimum::Value(_)) {
                break;
            }
            let shares = lp.point().iter().map(|share| share.clamp(0.0, 1.0));
            values = shares
                .zip(&self.low)
                .zip(self.widths())
                .map(|((share, low), width)| low + share * width)
                .collect();
            let cut = self.with_values(&values, |at| {
                let bound = self.curved.iter().find(|bound| !bound.holds(at))?;
                let (gradient, value) = (bound.formula.gradient(at), bound.formula.value(at));
                let normal: Vec<_> = self.unknowns.iter().map(|i| gradient[*i]).collect();
                Some((value + dot(&normal, &self.low) - dot(&normal, &values), normal))
            });
            match cut {
                Some((constant, normal)) if constant.is_finite() => lp.push(&scaled(&normal), constant),
                _ => break,
            };
        }
        (values.len() == count).then_some(values)
    }

    /// A point of the region near `values`, on the way from there to the centre.
    pub fn fit(&self, values: &[f64]) -> Vec<f64> {
        let ranges = self.low.iter().zip(&self.high);
        let values: Vec<_> =
            values.iter().zip(ranges).map(|(x, (low, high))| x.max(*low).min(*high)).collect();
        if self.contains(&values) {
            return values;
        }
        let halvings = (1..=40).map(|k| 0.5f64.powi(k));
        let longer = |share: f64, step: f64| {
            if self.contains(&between(&self.centre, &values, share + step)) { share + step } else { share }
        };
        between(&self.centre, &values, halvings.fold(0.0, longer))
    }

    /// A point that lies far in `direction`. Where that is indifferent, it stays with `otherwise`.
    pub fn extreme(&self, direction: &[f64], otherwise: &[f64]) -> Vec<f64> {
        let side = |i: usize| match direction[i] {
            slope if slope > 0.0 => self.high[i],
            slope if slope < 0.0 => self.low[i],
            _ => otherwise[i].max(self.low[i]).min(self.high[i]),
        };
        let corner: Vec<_> = (0..self.low.len()).map(side).collect();
        if self.contains(&corner) { corner } else { self.fit(&self.solve(direction).unwrap_or(corner)) }
    }

    fn direction(&self, random: &mut Rng) -> Vec<f64> {
        self.widths().map(|width| (random.f64() - 0.5) / if width > 0.0 { width } else { 1.0 }).collect()
    }

    /// A random vertex, or a random point inside.
    pub fn sample(&self, random: &mut Rng) -> Vec<f64> {
        let vertex = self.extreme(&self.direction(random), &self.centre);
        if random.bool() {
            return vertex;
        }
        let inside: Vec<_> =
            self.low.iter().zip(self.widths()).map(|(low, width)| low + random.f64() * width).collect();
        if self.contains(&inside) { inside } else { between(&self.centre, &vertex, random.f64()) }
    }

    /// A random point near `values`, at a random scale.
    pub fn nudge(&self, values: &[f64], random: &mut Rng) -> Vec<f64> {
        let (scale, only) = (4.0 * 0.001f64.powf(random.f64()), random.usize(..2 * values.len().max(1)));
        let moved = values.iter().zip(self.widths()).enumerate().map(|(i, (x, width))| {
            if only == i || only >= values.len() { x + scale * width * (random.f64() - 0.5) } else { *x }
        });
        self.fit(&moved.collect::<Vec<_>>())
    }
}
