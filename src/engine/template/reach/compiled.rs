//! Compiled locations and transitions.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::graph::{Graph, LocationId};
use crate::engine::template::elapse::{
    AffineMap, Cut, Dynamics, Elapse, Form, Grid, Offset, Seeds, Series, Solver, Template, Tests,
    derive_directions,
};
use crate::engine::template::tuning::{MOST_SEEDS, MOST_THRESHOLDS, Precision};
use crate::math::affine::Space;
use crate::math::lp::{Lp, Optimum};
use crate::math::{Int, normalize};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Jump, Location, Model, Symbol};
use crate::trusted::number::Rational;
use crate::trusted::work::nested;

/// A hyperplane `h = 0` between cells, as `h` and `-h`, with their Lie derivatives.
pub(super) struct Split {
    pub above: Rc<Form>,
    pub below: Rc<Form>,
    rates: [Rc<Form>; 2],
}

impl Split {
    fn new(form: Form, rate: Form) -> Self {
        Self {
            below: Rc::new(form.negated()),
            above: Rc::new(form),
            rates: [rate.negated().into(), rate.into()],
        }
    }

    /// `h >= 0` or `h <= 0`.
    pub fn side(&self, above: bool) -> Cut {
        Cut::new(if above { &self.below } else { &self.above }, Offset::ZERO)
    }

    /// The states of one side from which a run can pass to the other.
    pub fn leaving(&self, above: bool) -> [Cut; 2] {
        [self.side(!above), Cut::new(&self.rates[usize::from(above)], Offset::ZERO)]
    }
}

/// A constraint `h >= 0` of the invariant.
pub(super) struct Border {
    /// `h`.
    pub depth: Form,
    /// `L(h) < 0`.
    pub outward: Cut,
    /// `L(h) >= 0`.
    pub inward: Cut,
}

pub(super) struct CompiledLocation {
    pub location: LocationId,
    pub precision: Precision,
    pub dynamics: Dynamics,
    pub template: Rc<Template>,
    pub stages: Rc<[Tests]>,
    pub series: Option<Series>,
    /// The stage with the largest λ. A set that passes any stage's test passes this one's.
    pub largest_lambda: usize,
    pub invariant: Vec<Cut>,
    /// Each with the invariant, which defines the outputs.
    pub unsafe_sets: Vec<Vec<Cut>>,
    pub splits: Vec<Split>,
    pub borders: Vec<Border>,
}

impl CompiledLocation {
    pub fn cuts<'a>(&'a self, bounds: &'a [Offset]) -> impl Iterator<Item = Cut> + 'a {
        let bounded = self.template.forms.iter().zip(bounds).filter(|(_, offset)| offset.is_finite());
        bounded.map(|(form, offset)| Cut::new(form, offset.clone()))
    }

    pub fn cell(&self, sides: &[bool]) -> Vec<Cut> {
        self.splits.iter().zip(sides).map(|(split, side)| split.side(*side)).collect()
    }

    pub fn elapse(&self, sides: &[bool], solver: &Solver) -> Elapse<'_> {
        Elapse::new(&self.dynamics, &self.template, &self.cell(sides), self.precision.within_elapse, solver)
    }
}

/// A target location's forms as functions of the state before a reset and of its open values.
pub(super) struct CompiledTransition {
    pub width: usize,
    /// The constraints of the reset and of the target's invariant.
    pub conditions: Vec<Cut>,
    pub forms: Vec<Rc<Form>>,
    /// Whether the reset leaves each of `forms` as it is.
    pub keeps: Vec<bool>,
    pub splits: Vec<Split>,
}

impl CompiledTransition {
    pub fn is_identity(jump: &Jump) -> bool {
        jump.reset.is_empty() && jump.kept.iter().all(|kept| *kept)
    }

    pub fn new(jump: &Jump, target: &CompiledLocation, scales: &[f64]) -> Self {
        let map = AffineMap::reset(jump, scales);
        let invariant =
            target.invariant.iter().map(|cut| Cut { form: map.pull(&cut.form).into(), ..cut.clone() });
        let keeps = |form: &Rc<Form>| {
            form.normal.iter().zip(&jump.kept).all(|(weight, kept)| *kept || weight.is_zero())
        };
        Self {
            width: map.width(),
            conditions: map.conditions.iter().cloned().chain(invariant).collect(),
            forms: target.template.forms.iter().map(|form| map.pull(form).into()).collect(),
            keeps: target.template.forms.iter().map(keeps).collect(),
            splits: target
                .splits
                .iter()
                .map(|own| Split::new(map.pull(&own.above), map.pull(&own.rates[1])))
                .collect(),
        }
    }
}

/// Locations with the same flow and the same seeds share their template.
type TemplateKey = (Vec<Vec<Int>>, Int, Vec<bool>, Seeds, u32);

/// The settings of one analysis, and what it derives from the model as a whole.
pub(crate) struct Setup<'a> {
    pub scales: &'a [f64],
    reach: f64,
    schedule: &'a [Rational],
    precision: &'a dyn Fn(&Location) -> Precision,
    seeds: Seeds,
    thresholds: FxHashMap<Vec<Int>, Vec<Offset>>,
    first_start: Lp,
    templates: FxHashMap<TemplateKey, (Rc<Template>, Rc<[Tests]>)>,
}

fn normals<'a>(constraints: impl IntoIterator<Item = &'a Constraint>, count: usize) -> Vec<Vec<Int>> {
    let mut found = IndexSet::new();
    for constraint in constraints {
        if found.len() == MOST_SEEDS {
            break;
        }
        for halfspace in Space::States(count).halfspaces(std::slice::from_ref(constraint)) {
            let leads_down = halfspace
                .normal()
                .iter()
                .find(|entry| !entry.is_zero())
                .is_some_and(|entry| entry.sign().is_lt());
            let mut normal =
                if leads_down { halfspace.opposite(halfspace.relation) } else { halfspace }.normal().to_vec();
            normalize(&mut normal);
            found.insert(normal);
        }
    }
    found.sort();
    found.into_iter().collect()
}

/// For each direction, the constants with which the model compares it.
fn thresholds(model: &Model) -> FxHashMap<Vec<Int>, Vec<Offset>> {
    let mut all: FxHashMap<_, Vec<Offset>> = FxHashMap::default();
    let mut seen = FxHashSet::default();
    let on_values = |own: &&Constraint| !own.expr.mentions(|symbol| matches!(symbol, Symbol::Primed(_)));
    for constraint in model.conditions().filter(on_values).filter(|constraint| seen.insert(*constraint)) {
        for halfspace in Space::States(model.dimension()).halfspaces(std::slice::from_ref(constraint)) {
            for side in [halfspace.opposite(halfspace.relation), halfspace] {
                let divisor = side.normal().iter().fold(Int::ZERO, |divisor, entry| divisor.gcd(entry));
                if !divisor.is_zero() {
                    let list = all
                        .entry(side.normal().iter().map(|entry| entry.div_exact(&divisor)).collect())
                        .or_default();
                    list.extend(
                        (list.len() < MOST_THRESHOLDS).then(|| (-side.constant()).over(&divisor).into()),
                    );
                }
            }
        }
    }
    all
}

impl<'a> Setup<'a> {
    /// An empty `schedule` leaves λ to each direction. `shared` directions go into every template.
    pub fn new(
        model: &Model,
        (scales, reach): (&'a [f64], f64),
        schedule: &'a [Rational],
        precision: &'a dyn Fn(&Location) -> Precision,
        shared: &[Vec<Int>],
    ) -> Self {
        let count = model.dimension();
        let property = normals(model.unsafe_states.iter().flatten().flat_map(|set| &set.constraints), count);
        let mut others = normals(model.initial.iter().flat_map(|set| &set.constraints), count);
        others.extend_from_slice(shared);
        let first_start =
            model.starts().next().map_or(Vec::new(), |(_, states)| Space::States(count).halfspaces(&states));
        Self {
            scales,
            reach,
            schedule,
            precision,
            seeds: Seeds { property, borders: Vec::new(), others },
            thresholds: thresholds(model),
            first_start: Lp::new(count, &first_start),
            templates: FxHashMap::default(),
        }
    }

    pub(super) fn compiled(
        &mut self,
        graph: &mut Graph,
        id: LocationId,
        budget: &Budget,
    ) -> Result<CompiledLocation, Stop> {
        budget.spend(20_000 + nested([graph.model.dimension(); 3]).saturating_mul(30))?;
        let (composed, edges) = (graph.composed(id), graph.edges(id, budget)?);
        let (model, location, count) = (graph.model, graph.location(id), graph.model.dimension());
        let precision = (self.precision)(location);
        let scales = self.scales;
        let cuts =
            |constraints: &[Constraint]| Cut::all(&Space::States(count).halfspaces(constraints), scales);
        let dynamics = Dynamics::new(&composed, scales);
        let borders =
            normals(composed.invariant.iter().chain(edges.iter().flat_map(|edge| &edge.jump.guard)), count);
        let seeds = Seeds { borders, ..self.seeds.clone() };
        let splits = phase_portrait(&dynamics, &seeds, precision.splits);
        let (template, stages) = self.template(&dynamics, seeds, &precision, budget)?;
        let invariant = cuts(&composed.invariant);
        // A free variable may change even in a stay of no duration, so its states cannot pass as they are.
        let passes_on = precision.transients && !composed.urgent && !composed.free.contains(&true);
        let border = |cut: &Cut| {
            let fall = dynamics.known_derivative(&cut.form).filter(|_| passes_on && !cut.strict)?;
            let outward = Cut { strict: true, ..Cut::new(&fall.negated().into(), Offset::ZERO) };
            Some(Border { depth: cut.form.negated(), outward, inward: Cut::new(&fall.into(), Offset::ZERO) })
        };
        Ok(CompiledLocation {
            location: id,
            precision,
            series: precision.integrates.then(|| Series::new(&dynamics, &template)).flatten(),
            template,
            stages,
            largest_lambda: (0..self.schedule.len()).max_by_key(|stage| &self.schedule[*stage]).unwrap_or(0),
            unsafe_sets: model
                .unsafe_in(location)
                .map(|piece| [cuts(piece), invariant.clone()].concat())
                .collect(),
            splits,
            borders: invariant.iter().filter_map(border).collect(),
            invariant,
            dynamics,
        })
    }

    fn template(
        &mut self,
        dynamics: &Dynamics,
        seeds: Seeds,
        precision: &Precision,
        budget: &Budget,
    ) -> Result<(Rc<Template>, Rc<[Tests]>), Stop> {
        let rates = &dynamics.rates;
        let key =
            (rates.rows.clone(), rates.denominator.clone(), dynamics.free.clone(), seeds, precision.richness);
        if let Some(known) = self.templates.get(&key) {
            return Ok(known.clone());
        }
        let directions = derive_directions(dynamics, &key.3, precision.richness, budget)?;
        let grid = |form: &Form| {
            let mut thresholds = self.thresholds.get(&form.normal).cloned().unwrap_or_default();
            // A quantity that is conserved or drifts one way keeps its exact initial bound.
            if rates.derive(form).is_constant()
                && let Optimum::Value(value) = self.first_start.maximize(&form.normal, budget)?
            {
                thresholds.push(value.into());
            }
            budget
                .spend(nested([2000, self.scales.len()]))
                .map(|()| Grid::new(form, precision.resolution, self.reach, thresholds))
        };
        let template = Rc::new(Template::new(&directions, self.scales, grid)?);
        let stages = match self.schedule {
            [] => [Tests::new(dynamics, &template, None)].into(),
            schedule => schedule.iter().map(|lambda| Tests::new(dynamics, &template, Some(lambda))).collect(),
        };
        Ok(self.templates.entry(key).or_insert((template, stages)).clone())
    }
}

/// The hyperplanes on which a border, the property or a variable has derivative zero, then those on which
/// their derivatives do. Only analytic runs are known not to cross a hyperplane infinitely often.
fn phase_portrait(dynamics: &Dynamics, seeds: &Seeds, most: usize) -> Vec<Split> {
    let count = dynamics.count();
    let sources = seeds.borders.iter().chain(&seeds.property).cloned().chain(dynamics.axes());
    let first =
        sources.filter_map(|normal| dynamics.known_derivative(&Form::direction(&normal, dynamics.scales())));
    let derivatives = first.clone().chain(first.filter_map(|form| dynamics.known_derivative(&form)));
    let mut seen = FxHashSet::default();
    let split = |form: Form| {
        let mut row = form.row(count);
        normalize(&mut row);
        let form = Form::new(row, Int::ONE, dynamics.scales());
        let new =
            !form.is_constant() && seen.insert(form.row(count)) && seen.insert(form.negated().row(count));
        dynamics.known_derivative(&form).filter(|_| new).map(|rate| Split::new(form, rate))
    };
    derivatives.filter_map(split).take(if dynamics.deterministic { most } else { 0 }).collect()
}
