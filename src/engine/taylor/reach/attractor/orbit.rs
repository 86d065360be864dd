//! Single runs in floating point with every noise at zero, and where they end up.

use crate::engine::taylor::tuning;
use crate::simulate::formula::Formula;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Expr, Symbol};
use crate::trusted::number::zero;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::formula::Leaf;
use crate::trusted::taylor::geometry::Set;
use crate::trusted::work::nested;

#[derive(Clone)]
pub(super) struct Run {
    pub time: f64,
    pub state: Vec<f64>,
    /// The step to try next.
    length: f64,
}

impl Run {
    pub fn new(state: Vec<f64>) -> Self {
        Self { time: 0.0, state, length: 1e-3 }
    }

    /// From a set's polynomial at these values of its parameters.
    pub fn from(set: &Set, parameter: impl Fn(usize) -> f64) -> Self {
        let point: Vec<_> = (0..set.parameters()).map(|own| Interval::point(parameter(own))).collect();
        Self::new(set.rows.iter().map(|row| row.restricted(&set.algebra, &point).model.center()).collect())
    }

    pub fn bounds(&self) -> Vec<Interval> {
        self.state.iter().copied().map(Interval::point).collect()
    }
}

/// A plane through `point`, which runs cross in the direction of `normal`.
pub(super) struct Plane {
    pub point: Vec<f64>,
    pub normal: Vec<f64>,
}

impl Plane {
    fn height(&self, state: &[f64]) -> f64 {
        self.normal.iter().zip(state).zip(&self.point).map(|((normal, x), point)| normal * (x - point)).sum()
    }
}

/// A run that has reached its attractor.
pub(super) struct Fate {
    pub run: Run,
    /// `None` at an equilibrium.
    pub period: Option<f64>,
    /// A box around the whole run.
    pub path: Vec<Interval>,
}

pub(super) struct Orbits<'a> {
    system: &'a System,
    budget: &'a Budget,
    rates: Vec<Formula>,
    /// The variables in which an attractor lies: they change, and the flow depends on them.
    pub moving: Vec<usize>,
}

impl<'a> Orbits<'a> {
    pub fn new(system: &'a System, budget: &'a Budget) -> Self {
        let (field, dynamics) = (&system.field, &system.dynamics);
        let quiet = |symbol| match Leaf::of(symbol, 0) {
            Leaf::State(_) => Expr::from(symbol),
            Leaf::Noise(_) => zero().into(),
        };
        let rates = dynamics.rates.iter().map(|rate| rate.as_ref().and_then(|rate| rate.substitute(&quiet)));
        let rates = rates.map(|rate| Formula::new(&rate.unwrap_or_else(|| zero().into()), 0)).collect();
        let is_tied =
            |v| dynamics.implicit.iter().any(|own| own.function.mentions(|s| s == Symbol::Value(v)));
        let moves = |v: &usize| {
            !field.free[*v] && (field.read[*v] || is_tied(*v)) && dynamics.rates[*v] != Some(zero().into())
        };
        Self { system, budget, rates, moving: (0..field.free.len()).filter(moves).collect() }
    }

    pub fn rate(&self, state: &[f64]) -> Vec<f64> {
        self.rates.iter().map(|rate| rate.value(state)).collect()
    }

    /// A step of the classical Runge-Kutta method.
    fn moved(&self, state: &[f64], length: f64) -> Vec<f64> {
        let (mut next, mut stage) = (state.to_vec(), state.to_vec());
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            for (v, rate) in self.rate(&stage).into_iter().enumerate() {
                next[v] += length * weight / 6.0 * rate;
                stage[v] = state[v] + length * ahead * rate;
            }
        }
        next
    }

    /// A step that two of half the length confirm, up to the time `until`. `None` if there is none.
    pub fn step(&self, run: &mut Run, until: f64) -> Option<()> {
        loop {
            self.budget.spend(1500 + nested([self.system.field.map.values.needed, 100])).ok()?;
            let length =
                Some(run.length.min(until - run.time)).filter(|own| *own > 1e-12 * run.time + 1e-100)?;
            let coarse = self.moved(&run.state, length);
            let fine = self.moved(&self.moved(&run.state, length / 2.0), length / 2.0);
            let floor = 0.03 * self.moving.iter().map(|v| fine[*v].abs()).fold(1e-100, f64::max);
            let errors = self.moving.iter().map(|&v| (coarse[v] - fine[v]).abs() / (fine[v].abs() + floor));
            let error = errors.sum::<f64>() / tuning::ORBIT_TOLERANCE;
            let factor = if error.is_nan() { 0.0 } else { 0.8 * error.powf(-0.2) };
            run.length = length * factor.clamp(0.1, 2.0);
            if error <= 1.0 {
                (run.time, run.state) = (run.time + length, fine);
                return Some(());
            }
        }
    }

    /// Moves a run on to about the time `until`, unless that takes too many steps.
    pub fn advance(&self, run: &mut Run, until: f64) -> Option<()> {
        for _ in 0..2 * tuning::ORBIT_STEPS {
            if run.time >= until * (1.0 - 1e-9) {
                return Some(());
            }
            self.step(run, until)?;
        }
        None
    }

    /// The plane across the flow at a point, if lengths are measured in the given `scales`.
    pub fn plane(&self, point: &[f64], scales: &[f64]) -> Plane {
        let (rate, mut normal) = (self.rate(point), vec![0.0; point.len()]);
        self.moving.iter().for_each(|&v| normal[v] = rate[v] / (scales[v] * scales[v]));
        Plane { point: point.to_vec(), normal }
    }

    /// Where the step from `before` to `after` crosses the plane, by the secant method.
    pub fn crossing(&self, plane: &Plane, before: &Run, after: &Run) -> Option<Run> {
        let (below, mut height) = (plane.height(&before.state), plane.height(&after.state));
        let mut found = (below < 0.0 && height >= 0.0).then(|| after.clone())?;
        for _ in 0..3 {
            let length = (found.time - before.time) * below / (below - height);
            (found.time, found.state) = (before.time + length, self.moved(&before.state, length));
            height = plane.height(&found.state);
        }
        Some(found)
    }

    /// The widths of a box, none of them very small beside the others.
    pub fn scales(&self, bounds: &[Interval]) -> Vec<f64> {
        let widest = self.moving.iter().map(|v| bounds[*v].width()).fold(1e-100, f64::max);
        bounds.iter().map(|side| side.width().max(tuning::LEAST_SCALE * widest)).collect()
    }

    /// The greatest difference of two states, as a share of the `scales`.
    pub fn distance(&self, a: &[f64], b: &[f64], scales: &[f64]) -> f64 {
        self.moving.iter().map(|&v| (a[v] - b[v]).abs() / scales[v]).fold(0.0, f64::max)
    }

    /// Follows a run of the set through stretches of doubling length, until one stands still or comes
    /// back to its start. `None` if it leaves the invariant, or does neither in time. Unless the
    /// caller `wants_cycle`, stretches that do not shrink are not worth waiting for.
    pub fn fate(&self, set: &Set, wants_cycle: bool) -> Option<Fate> {
        // The middle of a symmetric set may be an unstable equilibrium.
        let mut run = Run::from(set, |parameter| 0.3 / (parameter + 1) as f64);
        let (mut path, mut stretch) = (run.bounds(), run.bounds());
        let size = |run: &Run| self.moving.iter().map(|v| run.state[*v].abs()).fold(1.0, f64::max);
        let escape = tuning::ESCAPE * size(&run);
        for steps in (4..=tuning::ORBIT_STEPS.ilog2()).map(|power| 1 << power) {
            let (plane, start) = (self.plane(&run.state, &self.scales(&stretch)), run.time);
            let is_still = |stretch: &[Interval], path: &[Interval]| {
                let scales = self.scales(path);
                self.moving.iter().all(|&v| {
                    stretch[v].width() <= tuning::AT_REST * scales[v] + 1e-5 * stretch[v].magnitude()
                })
            };
            let last = self.scales(&std::mem::replace(&mut stretch, run.bounds()));
            for index in 0..steps {
                let before = run.clone();
                self.step(&mut run, f64::INFINITY)?;
                if index % 8 == 0 && (size(&run) > escape || !self.is_admitted(&run)) {
                    return None;
                }
                stretch = Interval::hull_boxes(stretch, run.bounds());
                if let Some(back) = self.crossing(&plane, &before, &run)
                    && self.distance(&back.state, &plane.point, &self.scales(&stretch))
                        <= tuning::CLOSED_ORBIT
                    && !is_still(&stretch, &path)
                {
                    return Some(Fate { period: Some(back.time - start), run: back, path });
                }
            }
            path = Interval::hull_boxes(path, stretch.clone());
            if is_still(&stretch, &path) {
                return Some(Fate { run, period: None, path });
            }
            let shrinks = self.moving.iter().any(|&v| stretch[v].width() < tuning::SHRINKING * last[v]);
            if !wants_cycle && !shrinks && steps >= tuning::PATIENT_STEPS {
                return None;
            }
        }
        None
    }

    fn is_admitted(&self, run: &Run) -> bool {
        let sides = run.bounds().into_iter().zip(&self.system.field.free);
        let bounds: Vec<_> = sides.map(|(side, free)| if *free { Interval::ENTIRE } else { side }).collect();
        self.system.invariant.narrow(&bounds).is_some()
    }

    /// A box with these `radii` around a point. Any other variable keeps those of its bounds in `now`
    /// from which it moves away while the runs are in `region`.
    pub fn trap(&self, point: &[f64], radii: &[f64], now: &[Interval], region: &[Interval]) -> Vec<Interval> {
        let slopes = self.system.field.slopes(region);
        let side = |(now, slope): (&Interval, Interval)| Interval {
            lo: if slope.lo < 0.0 { f64::NEG_INFINITY } else { now.lo },
            hi: if slope.hi > 0.0 { f64::INFINITY } else { now.hi },
        };
        let mut bounds: Vec<_> = now.iter().zip(slopes).map(side).collect();
        self.moving.iter().for_each(|&v| bounds[v] = Interval::point(point[v]) + Interval::ball(radii[v]));
        bounds
    }
}
