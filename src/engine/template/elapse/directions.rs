//! The directions of a template, derived from the flow and from the constraints that matter.

use std::f64::consts::PI;
use std::rc::Rc;

use indexmap::IndexSet;
use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashMap;

use super::dynamics::Dynamics;
use super::form::Form;
use super::grid::Grid;
use super::rationalize::{nearby, recognized};
use crate::engine::template::tuning::{
    ANGLE_RATIO, COARSEST_ANGLE, DEFECTIVE, FEW_VARIABLES, MOST_CURVES, MOST_VARIABLES,
};
use crate::math::linear::solve;
use crate::math::{Int, normalize};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt};

/// The normals of a model's own constraints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Seeds {
    /// Of the unsafe set.
    pub property: Vec<Vec<Int>>,
    /// Of the invariant and the guards.
    pub borders: Vec<Vec<Int>>,
    /// Of the initial set, and those worth carrying over from other locations.
    pub others: Vec<Vec<Int>>,
}

/// Directions with their grids, ordered so that each linear program starts near its answer.
pub(crate) struct Template {
    pub forms: Vec<Rc<Form>>,
    pub grids: Vec<Grid>,
    positions: FxHashMap<Vec<Int>, usize>,
    /// The forms' floats, one in each row.
    matrix: DMatrix<f64>,
}

impl Template {
    /// Takes each of `normals` with both signs.
    pub fn new(
        normals: &[Vec<Int>],
        scales: &[f64],
        mut grid: impl FnMut(&Form) -> Result<Grid, Stop>,
    ) -> Result<Self, Stop> {
        let both = normals
            .iter()
            .map(|normal| Form::direction(normal, scales))
            .flat_map(|form| [form.negated(), form]);
        let mut waiting: Vec<_> =
            both.map(|form| (DVector::from_column_slice(&form.floats).normalize(), form)).collect();
        let (mut forms, mut next) = (Vec::new(), 0);
        while next < waiting.len() {
            let (last, form) = waiting.swap_remove(next);
            forms.push(Rc::new(form));
            let nearness = waiting.iter().map(|other| other.0.dot(&last)).enumerate();
            next = nearness.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0);
        }
        let positions = forms.iter().enumerate().map(|(index, form)| (form.normal.clone(), index)).collect();
        let matrix = DMatrix::from_fn(forms.len(), scales.len(), |row, column| forms[row].floats[column]);
        Ok(Self {
            grids: forms.iter().map(|form| grid(form)).collect::<Result<_, _>>()?,
            forms,
            positions,
            matrix,
        })
    }

    /// The value of each form at a point in scaled variables.
    pub(super) fn evaluate(&self, point: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        for (column, coordinate) in self.matrix.as_slice().chunks(self.forms.len().max(1)).zip(point) {
            values.iter_mut().zip(column).for_each(|(value, weight)| *value += weight * coordinate);
        }
    }

    pub fn position(&self, normal: &[Int]) -> Option<usize> {
        self.positions.get(normal).copied()
    }
}

/// Collects directions up to sign.
struct Directions<'a> {
    dynamics: &'a Dynamics,
    /// The angle between neighbouring directions of a curve or polygon.
    angle: f64,
    found: IndexSet<Vec<Int>>,
    units: Vec<DVector<f64>>,
}

/// The directions for one location, up to sign. A higher `richness` gives more of them.
pub(crate) fn derive_directions(
    dynamics: &Dynamics,
    seeds: &Seeds,
    richness: u32,
    budget: &Budget,
) -> Result<Vec<Vec<Int>>, Stop> {
    let count = dynamics.count();
    if count > MOST_VARIABLES {
        return Err(Stop::TooLarge(format!("the cone engine takes at most {MOST_VARIABLES} variables")));
    }
    let angle = COARSEST_ANGLE / ANGLE_RATIO.powi(richness as i32);
    let mut all = Directions { dynamics, angle, found: IndexSet::new(), units: Vec::new() };
    let axes: Vec<_> = dynamics.axes().collect();
    let known = |normals: &[Vec<Int>]| -> Vec<Vec<Int>> {
        normals.iter().map(|normal| dynamics.direction(normal)).collect()
    };
    let (axes, property, borders) = (known(&axes), known(&seeds.property), known(&seeds.borders));
    [&axes, &property, &borders, &known(&seeds.others)]
        .into_iter()
        .flatten()
        .for_each(|normal| all.add(normal.clone()));
    let few = count <= FEW_VARIABLES;
    dynamics.drifts().into_iter().chain(dynamics.conserved()).for_each(|normal| all.add(normal));
    all.add_eigenfunctions(richness);
    if !few && richness == 0 {
        return Ok(all.found.into_iter().collect());
    }
    for normal in property.iter().chain(&borders) {
        all.add(
            dynamics.direction(&dynamics.rates.derive(&Form::direction(normal, dynamics.scales())).normal),
        );
    }
    let mut sources: IndexSet<_> = property.iter().chain(borders.iter().filter(|_| few)).cloned().collect();
    if richness > 0 && few {
        let crossings: Vec<_> =
            sources.iter().filter(|normal| normal.iter().any(|entry| !entry.is_zero())).cloned().collect();
        sources.extend(all.pairs(&crossings[..crossings.len().min(4)], richness / 2));
    }
    if few && (richness > 1 || sources.is_empty() || count <= 3) {
        sources.extend(axes.iter().cloned());
    }
    if few && property.len() <= 2 {
        // The property's own directions matter most, and their error is of first order in the angle.
        all.angle = angle / 4.0;
        property.iter().for_each(|normal| all.add_curve(normal, true));
        all.angle = angle;
    }
    for source in sources.iter().take(MOST_CURVES) {
        budget.check()?;
        all.add(source.clone());
        all.add_curve(source, true);
        if few {
            all.add_curve(source, false);
        }
    }
    if count <= 3 + 2 * richness as usize && few {
        all.pairs(&axes, if count <= 3 { richness } else { 0 })
            .into_iter()
            .for_each(|normal| all.add(normal));
    }
    Ok(all.found.into_iter().collect())
}

impl Directions<'_> {
    fn unit(&self, normal: &[Int]) -> DVector<f64> {
        DVector::from_vec(Form::direction(normal, self.dynamics.scales()).floats).normalize()
    }

    fn add(&mut self, mut normal: Vec<Int>) {
        let Some(sign) = normal.iter().map(Int::sign).find(|sign| sign.is_ne()) else {
            return;
        };
        if sign.is_lt() {
            normal.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        normalize(&mut normal);
        let unit = self.unit(&normal);
        if self.found.insert(normal) {
            self.units.push(unit);
        }
    }

    /// Adds a direction within `tolerance` of `scaled`, unless there is one already.
    fn add_near(&mut self, scaled: &DVector<f64>, tolerance: f64) {
        let least = (1.0 - tolerance * tolerance / 2.0) * scaled.norm();
        if (tolerance < 1e-6 || self.units.iter().all(|unit| unit.dot(scaled).abs() < least))
            && let Some(normal) = nearby(scaled.as_slice(), self.dynamics.scales(), tolerance)
        {
            self.add(normal);
        }
    }

    /// Sums and differences of each two normals, with `2^depth` steps between them.
    fn pairs(&self, normals: &[Vec<Int>], depth: u32) -> Vec<Vec<Int>> {
        let units: Vec<_> =
            normals.iter().map(|normal| self.unit(normal)).filter(|unit| unit.norm() > 0.5).collect();
        let steps = 2 << depth.min(2);
        let mut sums = Vec::new();
        for (index, first) in units.iter().enumerate() {
            for second in units[index + 1..].iter().filter(|second| second.dot(first).abs() < 0.99) {
                for step in (1..2 * steps).filter(|step| *step != steps) {
                    let (sine, cosine) = (PI * f64::from(step) / f64::from(2 * steps)).sin_cos();
                    let sum = first * cosine + second * sine;
                    sums.extend(nearby(sum.as_slice(), self.dynamics.scales(), 0.2 / f64::from(steps)));
                }
            }
        }
        sums
    }

    /// Each real eigenfunction, and for each oscillation a polygon. The flow keeps a regular polygon
    /// of 2N sides if `tan(π / 2N)` is at most the ratio of damping to frequency.
    fn add_eigenfunctions(&mut self, richness: u32) {
        let (spectrum, scales) = (self.dynamics.spectrum(), self.dynamics.scales());
        let count = self.dynamics.count() as f64;
        let defective = spectrum.condition > DEFECTIVE * count;
        let most_sides = (f64::from(100 * (1 + richness)) / spectrum.eigenfunctions.len() as f64).max(8.0);
        let slowest = |rate: f64| (rate.abs() / spectrum.radius).clamp(1e-9, 1.0);
        // An error in one function feeds its derivative from all the others, at the fastest rate.
        let tolerance = |rate: f64| self.angle * 0.02 * slowest(rate) / (count * spectrum.condition.min(1e4));
        let mut wanted = Vec::new();
        for own in &spectrum.eigenfunctions {
            let (real, imaginary) =
                (DVector::from_column_slice(&own.real), DVector::from_column_slice(&own.imaginary));
            if own.value.im <= 1e-4 * own.value.re.abs() {
                wanted.push((real, tolerance(own.value.re), true));
                continue;
            }
            let needed = PI / 2.0 / (-own.value.re / own.value.im).atan()
                * (1.25 + 0.75 * f64::from(richness * richness));
            let least = if count <= FEW_VARIABLES as f64 { PI / self.angle } else { 2.0 };
            let sides = if needed > 0.0 && needed < 3.0 * most_sides {
                needed.clamp(least, most_sides.max(least))
            } else {
                least
            };
            let sides = sides.ceil() as u32;
            let accuracy =
                tolerance(spectrum.radius * slowest(own.value.re).max(1e-2 * slowest(own.value.im)))
                    / f64::from(sides);
            for side in 0..sides {
                let (sine, cosine) = (PI * f64::from(side) / f64::from(sides)).sin_cos();
                wanted.push((&real * cosine + &imaginary * sine, accuracy, false));
            }
        }
        if defective {
            // Rounding errors split a repeated eigenvector into several that are nearly parallel.
            wanted.retain(|(scaled, ..)| {
                self.units.iter().all(|unit| unit.dot(scaled).abs() < (1.0 - 1e-6) * scaled.norm())
            });
            let rate = spectrum
                .eigenfunctions
                .iter()
                .map(|own| -own.value.re)
                .filter(|rate| *rate > 0.0)
                .fold(spectrum.radius, f64::min);
            wanted.extend(
                spectrum
                    .triangular
                    .iter()
                    .map(|own| (DVector::from_column_slice(own), tolerance(rate), true)),
            );
        }
        for (scaled, tolerance, may_be_rational) in wanted {
            match recognized(scaled.as_slice(), scales).filter(|_| may_be_rational) {
                Some(normal) => self.add(normal),
                None => self.add_near(&scaled, tolerance),
            }
        }
    }

    /// The directions `source · exp(A t)` for growing `t`, or for falling `t`. A bound on each
    /// helps to keep the one before it.
    fn add_curve(&mut self, source: &[Int], forward: bool) {
        let length = (if forward { 1.5 } else { 0.6 } * PI / self.angle).ceil() as usize;
        if !self.add_polynomial_curve(source, forward, length) {
            self.add_exponential_curve(source, forward, length);
        }
    }

    /// Exact Euler steps, for a source whose derivatives end, as in a chain of integrators. Such sets
    /// are unbounded, so a rounded direction would have no bound.
    fn add_polynomial_curve(&mut self, source: &[Int], forward: bool, length: usize) -> bool {
        let (dynamics, scales) = (self.dynamics, self.dynamics.scales());
        let derive = |form: &Form| {
            let mut row = dynamics.rates.derive(form).row(dynamics.count());
            row.iter_mut()
                .zip(dynamics.free.iter().chain([&true]))
                .filter(|(_, free)| **free)
                .for_each(|(e, _)| *e = Int::ZERO);
            Form::new(row, &form.denominator * &dynamics.rates.denominator, scales)
        };
        let mut form = Form::direction(source, scales);
        if !std::iter::successors(Some(derive(&form)), |last| Some(derive(last)))
            .take(6)
            .any(|last| last.is_constant())
        {
            return false;
        }
        for _ in 0..length {
            let derivative = derive(&form);
            let (own, rate) =
                (DVector::from_column_slice(&form.floats), DVector::from_column_slice(&derivative.floats));
            let turning = (&rate - &own * (rate.dot(&own) / own.norm_squared())).norm() / own.norm();
            let step = (self.angle / turning).min(0.7 * own.norm() / rate.norm()).log2().round().exp2();
            match Rational::try_from(if forward { step } else { -step }) {
                Ok(step) if !step.is_zero() && turning > 0.0 => {
                    let normal = dynamics.direction(&form.plus(&step, &derivative, scales).normal);
                    form = Form::direction(&normal, scales);
                    let turn = (self.unit(&normal) - own.normalize()).norm();
                    self.add(normal);
                    if turn < self.angle / 12.0 {
                        break;
                    }
                }
                _ => break,
            }
        }
        true
    }

    fn add_exponential_curve(&mut self, source: &[Int], forward: bool, length: usize) {
        let (count, free) = (self.dynamics.count(), &self.dynamics.free);
        let steps = &self.dynamics.stepper().steps;
        let advance = |vector: &DVector<f64>, level: usize| {
            let step: DMatrix<f64> = steps[level].view((0, 0), (count, count)).transpose();
            let mut next = if forward { step * vector } else { solve(step, vector)? };
            next.iter_mut().zip(free).filter(|(_, free)| **free).for_each(|(entry, _)| *entry = 0.0);
            next.try_normalize(1e-200).filter(|next| next.iter().all(|entry| entry.is_finite()))
        };
        let (mut current, mut level, mut added) = (self.unit(source), 0, 0);
        let mut last = current.clone();
        for _ in 0..12 * length + steps.len() {
            let Some(next) = advance(&current, level).filter(|_| added < length) else {
                return;
            };
            let turn = (&next - &current).norm();
            if turn > self.angle / 3.0 && level > 0 {
                level -= 1;
                continue;
            }
            if turn < self.angle / 10.0 {
                level += 1;
                if level == steps.len() {
                    return;
                }
            }
            current = next;
            if (&current - &last).norm() >= 0.7 * self.angle {
                self.add_near(&current, self.angle / 8.0);
                (last, added) = (current.clone(), added + 1);
            }
        }
    }
}
