//! The states that follow from a polyhedron, segment by segment, and the one rule that bounds them.
//!
//! With `P` the computed powers of the step's matrix, a state of segment `k` that came from `z` is
//! `(1 - s) P[k] z + s P[k+1] z + P[k] c + Σ P[j] (u[j] + w[j])` over `j <= k`, where `s` is in
//! `[0, 1]`, `c` is the curvature, `u` is an input and `w` is the error of one step. Errors thus add
//! up through the powers themselves, and never wrap.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::form::{Form, narrowed, scaled, times};
use super::step::{Step, TINY, product, up};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::Interval;

/// The most segments and generators in a pipe. The bound on rounding in sums relies on it.
const MAX_TERMS: usize = 1 << 22;
const MAX_REMEMBERED: usize = 64;

type Dense<T> = SmallVec<[T; 16]>;

#[derive(Clone)]
pub(crate) struct Segment {
    pub index: usize,
    /// `P[k]` and `P[k+1]`.
    pub ends: [Rc<Vec<f64>>; 2],
    /// Bounds the sum of the errors.
    pub error: Vec<f64>,
    /// A box around the segment.
    pub bounds: Vec<Interval>,
    /// How many of the flowpipe's rows hold for the runs that get here.
    pub known: usize,
}

pub(crate) struct Flowpipe {
    pub step: Rc<Step>,
    /// A box around the entry, with the constant 1 last.
    pub bounds: Vec<Interval>,
    /// Rows about the entry state: the node's bands, then the cuts.
    pub rows: Vec<Form>,
    pub curvature: Vec<f64>,
    count: usize,
    power: Rc<Vec<f64>>,
    image: Vec<Interval>,
    /// The box as centres and radii. A radius also pays for the rounding of a sum of products.
    balls: Vec<(f64, f64)>,
    /// `Σ |P[j]|`, and the sizes of all states so far.
    total: Vec<f64>,
    sizes: Vec<f64>,
    /// Each `P[j] u` in turn, and the box around their sum.
    generators: Vec<f64>,
    spread: Vec<f64>,
    /// For directions asked before, the reach of the inputs after each segment.
    remembered: RefCell<FxHashMap<Dense<u64>, Vec<f64>>>,
}

/// The values of a row on a box.
fn image(row: impl Iterator<Item = (usize, f64)>, bounds: &[Interval], balls: &[(f64, f64)]) -> Interval {
    let (mut centre, mut width, mut unbounded) = (0.0, 0.0, Interval::ZERO);
    for (column, entry) in row {
        let (middle, radius) = balls[column];
        if radius.is_finite() {
            centre += entry * middle;
            width += entry.abs() * radius;
        } else {
            unbounded = unbounded + scaled(bounds[column], entry);
        }
    }
    Interval::point(centre) + Interval::ball(up(width + TINY)) + unbounded
}

impl Flowpipe {
    /// From the points of the box that meet `rows`.
    pub fn new(step: Rc<Step>, bounds: &[Interval], rows: Vec<Form>) -> Self {
        let mut bounds = bounds.to_vec();
        for row in &rows {
            if let [(variable, Interval::ONE)] = row.terms[..] {
                bounds[variable] = narrowed(bounds[variable], -row.constant);
            }
        }
        bounds.push(Interval::ONE);
        // In `image`, a term of the centre passes through one product and at most `bounds.len()` sums.
        // Each loses at most half of `EPSILON`, and the other half covers their compounding.
        let rounding = (bounds.len() + 2) as f64 * f64::EPSILON;
        let ball =
            |range: &Interval| (range.middle(), up(range.radius() + product(rounding, range.magnitude())));
        Self {
            balls: bounds.iter().map(ball).collect(),
            curvature: step.curvature(&bounds),
            count: 0,
            power: Rc::new(step.pattern.fill(|row, column| f64::from(row == column))),
            image: bounds.clone(),
            total: vec![0.0; step.matrix.len()],
            sizes: bounds.iter().map(|range| range.magnitude()).collect(),
            generators: Vec::new(),
            spread: vec![0.0; bounds.len()],
            remembered: RefCell::default(),
            step,
            bounds,
            rows,
        }
    }

    /// The flowpipe in which no time passes, and its only segment.
    pub fn instant(bounds: &[Interval], rows: Vec<Form>) -> (Self, Segment) {
        let flowpipe = Self::new(Rc::new(Step::still(bounds.len() + 1)), bounds, rows);
        let (ends, error) = ([flowpipe.power.clone(), flowpipe.power.clone()], flowpipe.spread.clone());
        let segment =
            Segment { index: 0, ends, error, bounds: flowpipe.bounds.clone(), known: flowpipe.rows.len() };
        (flowpipe, segment)
    }

    pub fn advance(&mut self) -> Result<Segment, Rejection> {
        let (step, pattern) = (&self.step, &self.step.pattern);
        let next = Rc::new(pattern.multiply(&self.power, &step.matrix));
        if self.count * (1 + step.inputs.len()) >= MAX_TERMS || !next.iter().all(|entry| entry.abs() < 1e100)
        {
            return Err(Rejection::new("the flow grows out of range"));
        }
        let power = std::mem::replace(&mut self.power, next.clone());
        self.total.iter_mut().zip(power.iter()).for_each(|(total, entry)| *total += entry.abs());
        for input in &step.inputs {
            for (row, spread) in self.spread.iter_mut().enumerate() {
                let entry: f64 = pattern.row(&power, row).map(|(column, entry)| entry * input[column]).sum();
                self.generators.push(entry);
                *spread += entry.abs();
            }
        }
        let mut per_step = pattern.sizes(&step.drift, &self.sizes);
        per_step.iter_mut().zip(&step.noise).for_each(|(error, noise)| *error += noise);
        let (error, bend) = (pattern.sizes(&self.total, &per_step), pattern.sizes(&power, &self.curvature));
        let mut bounds = Vec::with_capacity(error.len());
        for (row, old) in self.image.iter_mut().enumerate() {
            let new = image(pattern.row(&next, row), &self.bounds, &self.balls);
            let range = old.hull(new) + Interval::ball(up(error[row] + bend[row] + self.spread[row]));
            self.sizes[row] = self.sizes[row].max(range.magnitude());
            bounds.push(range);
            *old = new;
        }
        self.count += 1;
        Ok(Segment { index: self.count - 1, ends: [power, next], error, bounds, known: self.rows.len() })
    }

    /// About the work of one segment.
    pub fn cost(&self) -> u64 {
        700 * self.bounds.len() as u64 + self.power.len() as u64 * (16 + self.bounds.len() as u64 / 8)
    }

    /// What `row`, holding at the start of `segment`, says of the entry state.
    pub fn recalled(&self, segment: &Segment, row: &Form) -> Form {
        let mut terms: Dense<Interval> = smallvec![Interval::ZERO; self.bounds.len()];
        row.terms.iter().for_each(|&(variable, weight)| terms[variable] = weight);
        let (direction, blur) = self.split(segment, &terms);
        terms.fill(Interval::ZERO);
        self.pull(&segment.ends[0], &direction, &mut terms);
        let constant = row.constant + blur + terms.pop().unwrap_or_default();
        let terms = terms.into_iter().enumerate().filter(|term| !term.1.is_zero()).collect();
        Form { terms, constant, strict: false }
    }

    /// An upper bound for `function` on the states of `segment` that meet `rows`, and whether it is
    /// strict. Multiples of rows are added, and what is left is bounded on the entry's box.
    pub fn sup(&self, segment: &Segment, rows: &[&Form], function: &Form, by: &[(i32, f32)]) -> (f64, bool) {
        let mut now: Dense<Interval> = smallvec![Interval::ZERO; self.bounds.len()];
        let mut then = now.clone();
        function.terms.iter().for_each(|&(variable, weight)| now[variable] = weight);
        let (mut constant, mut strict) = (function.constant, false);
        for &(position, weight) in by {
            let (row, sum) = match usize::try_from(position) {
                Ok(position) => (rows.get(position).copied(), &mut now),
                Err(_) => (self.rows[..segment.known].get(!position as usize), &mut then),
            };
            let (Some(row), true) = (row, weight.is_normal()) else {
                return (f64::INFINITY, false);
            };
            row.terms.iter().for_each(|&(v, entry)| sum[v] = sum[v] + scaled(entry, weight.into()));
            constant = constant + scaled(row.constant, weight.into());
            strict |= row.strict;
        }
        let (direction, blur) = self.split(segment, &now);
        let on_box =
            |terms: &[Interval]| terms.iter().zip(&self.bounds).map(|(a, b)| times(*a, *b)).sum::<Interval>();
        let [first, second] = &segment.ends;
        now.fill(Interval::ZERO);
        self.pull(first, &direction, &mut now);
        let bend = up(now.iter().zip(&self.curvature).map(|(a, b)| product(a.magnitude(), *b)).sum());
        now.iter_mut().zip(&then).for_each(|(own, other)| *own = *own + *other);
        let mut value = on_box(&now);
        if !Rc::ptr_eq(first, second) {
            self.pull(second, &direction, &mut then);
            value = value.hull(on_box(&then));
        }
        ((constant + value + blur + Interval::ball(bend)).hi, strict)
    }

    /// Whether the multipliers show that no state of `segment` meets `rows`.
    pub fn refutes(&self, segment: &Segment, rows: &[&Form], by: &[(i32, f32)]) -> bool {
        let (bound, strict) = self.sup(segment, rows, &Form::default(), by);
        bound < 0.0 || strict && bound == 0.0
    }

    /// A direction within `terms`, and what their width, the inputs and the errors add to its value.
    fn split(&self, segment: &Segment, terms: &[Interval]) -> (Dense<f64>, Interval) {
        let direction: Dense<f64> = terms.iter().map(|term| term.middle()).collect();
        let mut blur = self.inputs(segment, &direction);
        for (variable, term) in terms.iter().enumerate().filter(|term| !term.1.is_zero()) {
            blur += product(term.radius(), segment.bounds[variable].magnitude());
            blur += product(direction[variable].abs(), segment.error[variable]);
        }
        (direction, Interval::ball(up(blur)))
    }

    /// Adds `direction · matrix` to `sum`.
    fn pull(&self, matrix: &[f64], direction: &[f64], sum: &mut [Interval]) {
        for (row, &weight) in direction.iter().enumerate().filter(|term| *term.1 != 0.0) {
            for (column, entry) in self.step.pattern.row(matrix, row) {
                sum[column] = sum[column] + scaled(Interval::point(weight), entry);
            }
        }
    }

    /// How far the inputs can have moved `direction` by the end of `segment`, up to rounding.
    pub fn inputs(&self, segment: &Segment, direction: &[f64]) -> f64 {
        let stride = self.step.inputs.len() * direction.len();
        if stride == 0 || direction.iter().all(|weight| *weight == 0.0) {
            return 0.0;
        }
        let mut remembered = self.remembered.borrow_mut();
        if remembered.len() > MAX_REMEMBERED {
            remembered.clear();
        }
        let sums = remembered.entry(direction.iter().map(|weight| weight.to_bits()).collect()).or_default();
        for generators in self.generators.chunks(stride).take(segment.index + 1).skip(sums.len()) {
            let reach =
                |generator: &[f64]| generator.iter().zip(direction).map(|(a, b)| a * b).sum::<f64>().abs();
            sums.push(
                sums.last().unwrap_or(&0.0) + generators.chunks(direction.len()).map(reach).sum::<f64>(),
            );
        }
        sums[segment.index]
    }
}
