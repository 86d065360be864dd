//! A set of values from which a run chooses, and ways to move within it.

use std::cell::RefCell;

use fastrand::Rng;

use super::formula::{Condition, between, dot};
use super::newton::{Demand, Freedom, norm, short_step};
use crate::math::lp::{FloatLp, Optimum};
use crate::trusted::limits::Budget;
use crate::trusted::number::Relation;
use crate::trusted::work::nested;

/// The most tangents that stand in for curved bounds in one query.
const MAX_CUTS: usize = 24;
/// No value is greater. Products of a few such values are still floats.
pub(super) const FAR: f64 = 1e50;
/// One step leaves at least this share of the way to a strict bound, where a pole may be.
const LEAST_GAP: f64 = 1e-3;
/// How far a projection aims inside an inequality, relative to the size of its terms.
const INSET: f64 = 1e-13;
/// The most steps of one projection. Far from a root of a polynomial, each only halves the distance.
const MAX_STEPS: usize = 100;
/// The most in a row that bring no bound clearly nearer to holding, as when the region is empty.
const MAX_STALLS: usize = 8;
/// The most that one of them may multiply the values of the bounds by.
const MAX_GROWTH: f64 = 1e3;
/// The most projections that look for a thin region, and how many of them have to find it.
const MAX_GUESSES: usize = 48;
const ENOUGH_POINTS: usize = 8;
/// The steps along a thin region towards its end in some direction.
const CLIMBS: usize = 12;

/// The size of the terms of `normal · values`.
fn size(normal: &[f64], values: &[f64]) -> f64 {
    normal.iter().zip(values).map(|(a, x)| (a * x).abs()).sum()
}

/// Values for some unknowns. It is treated as convex, unless it is thin.
pub(crate) struct Region {
    pub centre: Vec<f64>,
    /// The box from which samples come. It is finite, and keeps well clear of strict bounds.
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
    /// How far beyond the box each value may go. An open side is at [`FAR`].
    pub(super) ends: Vec<[f64; 2]>,
    /// Bounds `normal · values + constant >= 0` on several unknowns.
    pub(super) rows: Vec<(Vec<f64>, f64)>,
    pub(super) curved: Vec<Condition>,
    /// Whether its points are found by projection, as on a curve or in a set that samples miss.
    pub is_thin: bool,
    /// The vector of which `curved` speaks, and the places of the unknowns in it.
    pub(super) vector: RefCell<Vec<f64>>,
    pub(super) unknowns: Vec<usize>,
    pub(super) budget: Budget,
}

impl Region {
    /// Finds a centre, if there is any point. Only if `may_be_thin` is that worth many projections.
    pub(super) fn located(mut self, may_be_thin: bool) -> Option<Self> {
        let is_flat = may_be_thin && self.has_equations();
        if !is_flat && let Some(centre) = self.convex_centre() {
            self.centre = centre;
            return Some(self);
        }
        // A linear program has seen all of a bounded polyhedron.
        let is_unseen = !self.curved.is_empty() || (0..self.ends.len()).any(|i| self.is_open(i));
        (may_be_thin && is_unseen).then(|| self.thinned())?
    }

    fn has_equations(&self) -> bool {
        self.curved.iter().any(|bound| bound.relation == Relation::Eq)
    }

    fn is_open(&self, i: usize) -> bool {
        self.ends[i].iter().any(|end| end.abs() == FAR)
    }

    /// The mean of some extreme points, unless the centre of the box has room where it is.
    fn convex_centre(&self) -> Option<Vec<f64>> {
        let near = |corner: &[f64]| self.contains(&between(&self.centre, corner, 0.01));
        if self.contains(&self.centre) && near(&self.low) && near(&self.high) {
            return Some(self.centre.clone());
        }
        let (mut random, mut points) = (Rng::with_seed(0), Vec::new());
        for _ in 0..(2 * self.low.len()).clamp(2, 8) {
            let direction = self.direction(&mut random);
            points.extend(self.solve(&direction.iter().map(|x| -x).collect::<Vec<_>>()));
            points.push(self.solve(&direction)?);
        }
        self.middle(points)
    }

    /// The mean of `points`. That can miss a set that is not convex, and then it is one of them.
    fn middle(&self, points: Vec<Vec<f64>>) -> Option<Vec<f64>> {
        let mean = (0..self.low.len())
            .map(|i| points.iter().map(|point| point[i]).sum::<f64>() / points.len() as f64);
        std::iter::once(mean.collect::<Vec<_>>()).chain(points).find(|point| self.contains(point))
    }

    /// Projects guesses of many sizes onto the region, and fits the box to the points that this gives.
    fn thinned(mut self) -> Option<Self> {
        let (count, mut random) = (self.low.len(), Rng::with_seed(0));
        let (mut points, mut is_moved) = (Vec::new(), vec![false; count]);
        for number in 0..if self.curved.is_empty() { 2 } else { MAX_GUESSES } {
            let mut guess = if number == 0 { self.centre.clone() } else { self.in_box(&mut random) };
            if number % 2 == 1 {
                // The constants of a model say little about the size of a root, as in `exp(x) = 1e9`.
                let orders = 1.0 + number as f64 / 8.0;
                let mut offset = || (random.f64() - 0.5) * 10f64.powf(orders * (2.0 * random.f64() - 1.0));
                guess = self.anchors().into_iter().map(|anchor| anchor + offset()).collect();
            }
            if let Some(point) = self.project(&guess, 0.0) {
                (0..count).for_each(|i| is_moved[i] |= point[i] != guess[i]);
                points.push(point);
            }
            if points.len() == ENOUGH_POINTS {
                break;
            }
        }
        for i in (0..count).filter(|i| is_moved[*i]) {
            let values = || points.iter().map(|point| point[i]);
            let size = 2.0 * values().map(f64::abs).fold(0.0, f64::max);
            if size > 0.0 && (self.is_open(i) || size < LEAST_GAP * (self.high[i] - self.low[i])) {
                self.low[i] = if self.ends[i][0] == -FAR { -size } else { self.low[i].max(-size) };
                self.high[i] = if self.ends[i][1] == FAR { size } else { self.high[i].min(size) };
            }
            self.low[i] = values().fold(self.low[i], f64::min);
            self.high[i] = values().fold(self.high[i], f64::max);
        }
        self.centre = (!points.is_empty()).then(|| self.middle(points))??;
        Some(Self { is_thin: true, ..self })
    }

    /// The bounds on several unknowns and the curved ones, to first order at `values`, if they are defined.
    pub fn demands(&self, values: &[f64]) -> Option<Vec<Demand>> {
        let cost: usize = self.curved.iter().map(|bound| 300 + 20 * bound.formula.cost()).sum();
        self.budget.spend(cost as u64).ok()?;
        let demand = |normal: Vec<f64>, value: f64, tolerance: f64, is_equation| {
            let inset = if is_equation { 0.0 } else { INSET * size(&normal, values) + 2.0 * tolerance };
            value.is_finite().then_some(Demand { normal, lack: inset - value, is_equation })
        };
        let rows = self.rows.iter().map(|row| demand(row.0.clone(), dot(&row.0, values) + row.1, 0.0, false));
        self.with_values(values, |at| {
            let curved = self.curved.iter().map(|bound| {
                let gradient = bound.formula.gradient(at);
                let normal = self.unknowns.iter().map(|i| gradient[*i]).collect();
                demand(normal, bound.formula.value(at), bound.tolerance(at), bound.relation == Relation::Eq)
            });
            curved.chain(rows).collect()
        })
    }

    /// How each of `values` may change in one step. An unbounded one changes in proportion to its size, or
    /// to this `share` of the box if that is more.
    pub fn freedoms(&self, values: &[f64], share: f64) -> Vec<Freedom> {
        let freedom = |(i, (x, width)): (usize, (&f64, f64))| {
            let [least, most] = self.ends[i].map(|end| (1.0 - LEAST_GAP) * (end - x));
            Freedom {
                scale: if self.is_open(i) && *x != 0.0 { x.abs().max(share * width) } else { width },
                least: least.min(self.low[i] - x),
                most: most.max(self.high[i] - x),
            }
        };
        values.iter().zip(self.widths()).enumerate().map(freedom).collect()
    }

    /// The point of the region to which Newton's method leads from `values`. `share` is for their freedoms.
    fn project(&self, values: &[f64], share: f64) -> Option<Vec<f64>> {
        let mut values = self.clamped(values);
        let (mut demands, mut is_polished) = (self.demands(&values)?, !self.has_equations());
        let (mut least, mut stalls) = (vec![f64::INFINITY; demands.len()], 0);
        for _ in 0..MAX_STEPS {
            self.budget.spend(nested([demands.len() + 2, demands.len() + 20, values.len() + 10])).ok()?;
            stalls += 1;
            for (least, own) in
                least.iter_mut().zip(&demands).filter(|own| own.1.is_equation || own.1.lack > 0.0)
            {
                if own.lack.abs() < 0.9 * *least {
                    (*least, stalls) = (own.lack.abs(), 0);
                }
            }

            // Far out, the tolerance of an equation can hide that no root is near.
            let is_root = |own: &Demand| own.lack.abs() <= 1e-6 * size(&own.normal, &values) + 1e-14;
            let is_inside =
                self.contains(&values) && demands.iter().filter(|own| own.is_equation).all(is_root);
            // One more step takes an equation from its tolerance to the last digit.
            if is_inside && std::mem::replace(&mut is_polished, true) {
                return Some(values);
            }
            let step = short_step(&demands, &self.freedoms(&values, share));
            let moved = self.clamped(&Vec::from_iter(values.iter().zip(step).map(|(x, step)| x + step)));
            if moved == values || stalls > MAX_STALLS {
                return is_inside.then_some(values);
            }
            // A step may leave the domain of a function, or climb far up an exponential.
            let worst = |demands: &[Demand]| demands.iter().map(|own| own.lack.abs()).fold(0.0, f64::max);
            let is_tame = |new: &Vec<Demand>| worst(new) <= MAX_GROWTH * worst(&demands);
            let mut shorter =
                (0..MAX_STEPS as i32).map(|halvings| between(&values, &moved, 0.5f64.powi(halvings)));
            (demands, values) =
                shorter.find_map(|point| Some((self.demands(&point).filter(is_tame)?, point)))?;
        }
        None
    }

    /// Goes from `values` along a thin region in `direction`, within the box.
    fn climb(&self, direction: &[f64], values: &[f64]) -> Vec<f64> {
        let slopes = Vec::from_iter(direction.iter().zip(self.widths()).map(|(slope, width)| slope * width));
        let (mut values, mut length) = (self.fit(values), norm(&slopes).recip());
        for _ in (0..CLIMBS).filter(|_| norm(&slopes).is_normal()) {
            let moved = values.iter().zip(&slopes).zip(self.widths()).map(|((x, a), w)| x + length * a * w);
            match self.project(&self.near_box(moved, &values), 1.0) {
                Some(point) if dot(direction, &point) > dot(direction, &values) => values = point,
                _ => length /= 4.0,
            }
        }
        values
    }

    fn clamped(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.ends).map(|(x, [low, high])| x.max(*low).min(*high)).collect()
    }

    /// `moved`, but no further outside the box than `values` are.
    fn near_box(&self, moved: impl Iterator<Item = f64>, values: &[f64]) -> Vec<f64> {
        let held = |(i, x): (usize, f64)| x.max(self.low[i].min(values[i])).min(self.high[i].max(values[i]));
        moved.enumerate().map(held).collect()
    }

    fn in_box(&self, random: &mut Rng) -> Vec<f64> {
        self.low.iter().zip(self.widths()).map(|(low, width)| low + random.f64() * width).collect()
    }

    /// For each value: zero, or its bound nearest to zero.
    fn anchors(&self) -> Vec<f64> {
        self.clamped(&vec![0.0; self.ends.len()])
    }

    /// Multiplies the distance of each value from its anchor by a `factor`.
    pub fn rescaled(&self, values: &[f64], mut factor: impl FnMut() -> f64) -> Vec<f64> {
        self.clamped(&Vec::from_iter(values.iter().zip(self.anchors()).map(|(x, a)| a + factor() * (x - a))))
    }

    fn with_values<T>(&self, values: &[f64], read: impl FnOnce(&[f64]) -> T) -> T {
        let mut vector = self.vector.borrow_mut();
        self.unknowns.iter().zip(values).for_each(|(i, value)| vector[*i] = *value);
        read(&vector)
    }

    /// For values within their ends.
    fn contains(&self, values: &[f64]) -> bool {
        let meets = |(normal, constant): &(Vec<f64>, f64)| {
            dot(normal, values) + constant >= -1e-13 * (constant.abs() + size(normal, values))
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
        let values = self.clamped(values);
        if self.contains(&values) {
            return values;
        } else if self.is_thin {
            let mut nearer = [1.0, 0.5, 0.1].into_iter().map(|share| between(&self.centre, &values, share));
            return nearer.find_map(|point| self.project(&point, 1.0)).unwrap_or_else(|| self.centre.clone());
        }
        let halvings = (1..=40).map(|k| 0.5f64.powi(k));
        let longer = |share: f64, step: f64| {
            if self.contains(&between(&self.centre, &values, share + step)) { share + step } else { share }
        };
        between(&self.centre, &values, halvings.fold(0.0, longer))
    }

    /// A point that lies far in `direction`. Where that is indifferent, it stays with `otherwise`.
    pub fn extreme(&self, direction: &[f64], otherwise: &[f64]) -> Vec<f64> {
        if self.is_thin {
            return self.climb(direction, otherwise);
        }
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
        if self.is_thin {
            let [one, other] = [(); 2].map(|()| self.fit(&self.in_box(random)));
            return if random.bool() { one } else { self.fit(&between(&one, &other, random.f64())) };
        }
        let vertex = self.extreme(&self.direction(random), &self.centre);
        if random.bool() {
            return vertex;
        }
        let inside = self.in_box(random);
        if self.contains(&inside) { inside } else { between(&self.centre, &vertex, random.f64()) }
    }

    /// A random point near `values`, at a random scale.
    pub fn nudge(&self, values: &[f64], random: &mut Rng) -> Vec<f64> {
        let (scale, only) = (4.0 * 0.001f64.powf(random.f64()), random.usize(..2 * values.len().max(1)));
        let moved = values.iter().zip(self.widths()).enumerate().map(|(i, (x, width))| {
            if only == i || only >= values.len() { x + scale * width * (random.f64() - 0.5) } else { *x }
        });
        self.fit(&self.near_box(moved, values))
    }
}
