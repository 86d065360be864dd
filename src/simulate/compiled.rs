//! One location of a model in floating point.
//!
//! A vector holds the variables, then a parameter for each derivative that the flow leaves open,
//! then the constant 1. Outputs are substituted away, so their coordinates go stale during a flow.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::choice::Choice;
use super::context::Context;
use super::field::Field;
use super::formula::{Condition, Formula};
use crate::trusted::check::run::algebra::{after, held};
use crate::trusted::check::run::proof::{Border, Edge, Pin};
use crate::trusted::model::{
    ComposedLocation, Constraint, Expr, Jump, Location, Model, Solved, Symbol, integer, primed,
};
use crate::trusted::number::{Number, RationalExt, Relation};
use crate::trusted::work::nested;

/// The most jumps out of one location that are tried.
const MAX_TRANSITIONS: usize = 512;

pub(crate) fn is_primed(symbol: Symbol) -> bool {
    primed(symbol).is_some()
}

/// The border of each constraint of the invariant of `location`.
pub(crate) fn invariant_borders(model: &Model, location: &[usize]) -> impl Iterator<Item = Border> {
    location.iter().enumerate().flat_map(|(component, &location)| {
        let count = model.components[component].locations[location].invariant.len();
        (0..count).map(move |constraint| Border::Invariant { component, location, constraint })
    })
}

/// A new state, made from an old one and a choice.
pub(crate) struct Reset {
    /// Its vector is the old one followed by the new values.
    pub choice: Choice,
    /// The variables whose new value is chosen.
    pub chosen: Vec<usize>,
    pub images: Vec<Formula>,
    /// The same, exactly.
    pub exact: Vec<Expr>,
}

impl Reset {
    /// The variables that `is_open` are chosen unless `solved` decides them; the others are kept.
    pub fn new(
        context: &Context,
        solved: &Solved,
        is_open: impl Fn(usize) -> bool,
        outputs: &Solved,
        width: usize,
    ) -> Self {
        let count = context.model.dimension();
        let is_solved = |i| solved.values.contains_key(&Symbol::Primed(i));
        let image = |i| {
            if is_solved(i) || is_open(i) {
                solved.value(Symbol::Primed(i))
            } else {
                outputs.value(Symbol::Value(i))
            }
        };
        let exact: Vec<_> = (0..count).map(image).collect();
        let chosen: Vec<_> = (0..count).filter(|i| is_open(*i) && !is_solved(*i)).collect();
        let unknowns: Vec<_> = chosen.iter().map(|i| Symbol::Primed(*i)).collect();
        let bounds: Vec<_> = solved.rest.iter().filter(|c| c.expr.mentions(is_primed)).cloned().collect();
        let images = exact.iter().map(|image| Formula::new(image, width)).collect();
        Self { choice: Choice::new(&unknowns, &bounds, width, context), chosen, images, exact }
    }

    /// The vector of which the choice and the images speak.
    pub fn pair(&self, old: &[f64], values: &[f64]) -> Vec<f64> {
        let mut pair = [old, &vec![0.0; self.images.len()]].concat();
        self.choice.write(values, &mut pair);
        pair
    }

    /// For a reset that reads no old state: the choice whose result lies furthest in `direction`.
    pub fn furthest(&self, direction: &[f64]) -> Vec<f64> {
        let (pair, mut gradient) = (self.pair(&[], &[]), self.pair(&[], &[]));
        self.images
            .iter()
            .zip(direction)
            .for_each(|(image, factor)| image.add_gradient(&pair, *factor, &mut gradient));
        self.choice
            .region(&pair)
            .map_or(Vec::new(), |region| region.extreme(&self.choice.read(&gradient), &region.centre))
    }

    pub fn apply(&self, old: &[f64], values: &[f64]) -> Vec<f64> {
        let pair = self.pair(old, values);
        self.images.iter().map(|image| image.value(&pair)).collect()
    }
}

pub(crate) struct CompiledTransition {
    pub edges: Vec<Edge>,
    pub target: Location,
    /// Whether it counts as a jump.
    pub is_written: bool,
    /// The guard, and what the reset and the target's invariant ask of the old state.
    pub conditions: Vec<Condition>,
    pub reset: Reset,
    /// The number of jumps from the target to the unsafe set, guards aside.
    pub distance: Option<usize>,
}

/// What a coordinate that is chosen during a flow stands for.
#[derive(Clone, Copy)]
pub(crate) enum Control {
    Input(usize),
    Rate(usize),
    Slack(usize),
}

impl Control {
    pub fn pin(self, value: Number) -> Pin {
        match self {
            Self::Input(variable) => Pin::Input(variable, value),
            Self::Rate(variable) => Pin::Primed(variable, value),
            Self::Slack(constraint) => Pin::Slack(constraint, value),
        }
    }
}

pub(crate) struct CompiledLocation {
    /// Its number, in the order of discovery.
    pub id: usize,
    pub location: Location,
    pub urgent: bool,
    /// The length of a vector.
    pub width: usize,
    pub field: Field,
    pub controls: Vec<Control>,
    pub choice: Choice,
    /// What has to hold during a flow, and whether it depends on the controls.
    pub limits: Vec<(Condition, bool)>,
    pub transitions: Vec<CompiledTransition>,
    /// The convex pieces of the unsafe set.
    pub unsafe_sets: Vec<Vec<Condition>>,
    /// The value of each variable, outputs included.
    pub variables: Vec<Formula>,
    /// Whether each coordinate changes at a constant rate other than zero.
    pub clocks: Vec<bool>,
    time_scales: OnceCell<(f64, f64)>,
    reach: f64,
}

/// Solves a flow for its derivatives, with a parameter from `first` on for each one left open.
fn parametrise(
    composed: &ComposedLocation,
    mut flow: Vec<Constraint>,
    first: usize,
) -> Option<(Solved, Vec<Control>)> {
    let (mut solved, mut controls) = (Solved::new(&flow, primed)?, Vec::new());
    // A bound that moves with the state is followed at a constant distance.
    for index in 0..flow.len() {
        let bound = solved.substitute(&flow[index].expr)?;
        let reads_state = bound.mentions(|symbol| matches!(symbol, Symbol::Value(i) if i < first));
        if flow[index].relation != Relation::Eq && reads_state && bound.mentions(is_primed) {
            let slack = Symbol::Value(first + controls.len());
            flow.push(Constraint::new(bound, Relation::Eq, slack));
            flow[index].expr = slack.into();
            controls.push(Control::Slack(index));
            solved = Solved::new(&flow, primed)?;
        }
    }
    for variable in
        (0..first).filter(|i| !composed.free[*i] && !solved.values.contains_key(&Symbol::Primed(*i)))
    {
        flow.insert(
            0,
            Constraint::new(Symbol::Primed(variable), Relation::Eq, Symbol::Value(first + controls.len())),
        );
        controls.push(Control::Rate(variable));
    }
    Some((if controls.is_empty() { solved } else { Solved::new(&flow, primed)? }, controls))
}

impl CompiledLocation {
    /// `None` if something divides by the constant zero.
    pub fn new(context: &Context, location: &Location, id: usize) -> Option<Self> {
        let (model, count) = (context.model, context.model.dimension());
        let composed = model.compose(location);
        let outputs = Solved::outputs(model, &composed)?;
        let (rates, mut controls) = if composed.urgent {
            Default::default()
        } else {
            parametrise(&composed, outputs.substitute_all(&composed.flow)?, count)?
        };
        let width = count + controls.len() + 1;
        let inputs =
            (0..count).filter(|i| composed.free[*i] && !outputs.values.contains_key(&Symbol::Value(*i)));
        let unknowns: Vec<_> = (count..width - 1).chain(inputs.clone()).map(Symbol::Value).collect();
        controls.extend(inputs.map(Control::Input));
        let field: Vec<_> =
            (0..width).map(|i| rates.values.get(&Symbol::Primed(i)).cloned().unwrap_or(integer(0))).collect();

        let invariants = invariant_borders(model, location);
        let borders: HashMap<_, _> =
            invariants.filter_map(|b| Some((outputs.substitute(&b.constraint(model)?.expr)?, b))).collect();
        let is_steered = |c: &&Constraint| c.expr.mentions(|symbol| unknowns.contains(&symbol));
        let required = outputs.rest.iter().chain(&rates.rest);
        let watched = required
            .clone()
            .filter(|c| !is_steered(c) || c.expr.mentions(|symbol| !unknowns.contains(&symbol)));
        let limit = |c: &Constraint| {
            (Condition { border: borders.get(&c.expr).copied(), ..Condition::new(c, width) }, is_steered(&c))
        };

        let named = |border: Border| {
            let constraint =
                outputs.substitute_all(std::slice::from_ref(border.constraint(model)?))?.pop()?;
            Some(Condition { border: Some(border), ..Condition::new(&constraint, width) })
        };
        let sets =
            model.unsafe_states.iter().flatten().enumerate().filter(|(_, set)| set.applies_to(location));
        let unsafe_sets = sets.filter_map(|(set, states)| {
            (0..states.constraints.len())
                .map(|constraint| named(Border::Unsafe { set, constraint }))
                .collect()
        });
        let jumps =
            model.jumps(location).take(MAX_TRANSITIONS).take_while(|_| context.budget.check().is_ok());
        Some(Self {
            id,
            location: location.clone(),
            urgent: composed.urgent,
            width,
            field: Field::new(field.iter().map(|rate| Formula::new(rate, width)).collect(), context.budget),
            choice: Choice::new(
                &unknowns,
                &required.filter(is_steered).cloned().collect::<Vec<_>>(),
                width,
                context,
            ),
            controls,
            limits: watched.map(limit).collect(),
            transitions: jumps
                .filter(|jump| !context.model.is_in_layer(&jump.target))
                .filter_map(|jump| CompiledTransition::new(context, jump, &outputs, width, named))
                .collect(),
            unsafe_sets: unsafe_sets.collect(),
            variables: (0..count).map(|i| Formula::new(&outputs.value(Symbol::Value(i)), width)).collect(),
            clocks: field.iter().map(|rate| rate.as_constant().is_some_and(|rate| !rate.is_zero())).collect(),
            time_scales: OnceCell::new(),
            reach: context.reach,
        })
    }

    /// The vector for these values of the variables.
    pub fn vector(&self, mut values: Vec<f64>) -> Vec<f64> {
        values.resize(self.width - 1, 0.0);
        values.push(1.0);
        values
    }

    /// The values of the variables in a vector.
    pub fn values(&self, vector: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.value(vector)).collect()
    }

    /// Roughly the shortest and the longest time in which something happens near `vector`.
    pub fn time_scales(&self, vector: &[f64]) -> (f64, f64) {
        let find = || self.field.time_scales(vector).unwrap_or((0.1, self.reach));
        if self.field.is_linear() {
            return *self.time_scales.get_or_init(find);
        }
        // A nonlinear flow may be slow here and fast nearby.
        let (shortest, longest) = find();
        (shortest.min(1.0), longest.max(1.0))
    }
}

impl CompiledTransition {
    fn new(
        context: &Context,
        jump: Jump,
        outputs: &Solved,
        width: usize,
        named: impl Fn(Border) -> Option<Condition>,
    ) -> Option<Self> {
        let (model, held) = (context.model, held(context.model, &jump));
        let wanted =
            [after(&jump.reset, &held, false)?, after(&model.compose(&jump.target).invariant, &held, true)?];
        let solved = Solved::new(&outputs.substitute_all(&wanted.concat())?, primed)?;
        let guards = jump.moves.iter().flat_map(|part| {
            let count = model.transition(part).guard[part.disjunct].len();
            (0..count).map(|constraint| Border::Guard { edge: part.into(), constraint })
        });
        let mut conditions = guards.map(&named).collect::<Option<Vec<_>>>()?;
        let entries = jump.target.iter().enumerate().flat_map(|(component, &location)| {
            let invariant = model.components[component].locations[location].invariant.iter().enumerate();
            invariant
                .map(move |(constraint, own)| (own, Border::Invariant { component, location, constraint }))
        });
        for constraint in
            solved.rest.iter().filter(|c| !c.expr.mentions(is_primed) && !jump.guard.contains(c))
        {
            let border = entries.clone().find(|entry| entry.0 == constraint).map(|entry| entry.1);
            let condition = Condition { border, ..Condition::new(constraint, width) };
            match constraint.expr.as_constant() {
                Some(value) => constraint.relation.holds(value.signum()).then_some(())?,
                None => conditions.push(condition),
            }
        }
        let is_open = |i: usize| {
            !held[i] && wanted.iter().flatten().any(|c| c.expr.mentions(|s| s == Symbol::Primed(i)))
        };
        let reset = Reset::new(context, &solved, is_open, outputs, width);
        context.budget.spend(nested([2000, held.len() + conditions.len()])).ok()?;
        let (edges, distance) = (jump.moves.iter().map(Edge::from).collect(), context.distance(&jump.target));
        let is_written = model.is_written(&jump.moves);
        Some(Self { edges, target: jump.target, is_written, conditions, reset, distance })
    }
}
