//! A model as rows and affine maps over the variables that a proof follows.
//!
//! What does not fit that shape is left out, which only allows more runs.

use std::collections::HashMap;

use num_rational::BigRational;
use num_traits::Zero;

use super::algebra::{Exact, Inequality, Value, primed_values, projected};
use super::form::{Form, propagate};
use super::step::Dynamics;
use crate::trusted::check::linear::{ONE, Row, terms};
use crate::trusted::check::polyhedral::cover::Covers;
use crate::trusted::check::polyhedral::proof::Polyhedral;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::enclosure::{Interval, exactly};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Jump, Location, Model, Solved, Symbol};
use crate::trusted::number::Relation;

pub(crate) struct Reader<'m> {
    pub model: &'m Model,
    /// For each variable of the model, its position among those that are followed.
    positions: Vec<Option<usize>>,
    pub count: usize,
    /// What is known to hold in each location, besides its invariant.
    assumed: HashMap<Location, Vec<(Exact, Relation)>>,
}

/// What holds in one location.
pub(crate) struct CompiledLocation {
    pub urgent: bool,
    /// Variables that may change in any way within the invariant. No node bounds them.
    pub free: Vec<bool>,
    /// The free variables that the invariant defines. No row of this location mentions them.
    outputs: Vec<Option<Value>>,
    /// Each variable in terms of those that are not outputs.
    pub values: Vec<Form>,
    pub invariant: Vec<Form>,
    /// For each row of the invariant that has no free variable, a positive multiple of its derivative.
    pub rates: Vec<Option<Form>>,
    /// A box around the invariant.
    pub bounds: Vec<Interval>,
    /// The derivative of each variable that is not free, with the inputs as ranges.
    flow: Vec<Value>,
    pub derivatives: Vec<Form>,
    pub dynamics: Dynamics,
}

/// A transition, or another set through which states leave a node.
#[derive(Clone)]
pub(crate) struct CompiledTransition {
    /// What a state must meet to take it, starting with the invariant.
    pub rows: Vec<Form>,
    /// What it also meets if it has spent time in the location.
    pub after_dwell: Vec<Form>,
    /// The new value of each variable.
    pub map: Vec<Form>,
}

impl<'m> Reader<'m> {
    /// `variables` must be increasing and in range.
    pub fn new(model: &'m Model, variables: &[usize]) -> Self {
        let positions = (0..model.dimension()).map(|variable| variables.binary_search(&variable).ok());
        Self { model, positions: positions.collect(), count: variables.len(), assumed: HashMap::new() }
    }

    /// Takes what all regions of a location agree on to hold there. No run is lost if `lemma` is true.
    pub fn assume(&mut self, lemma: &Polyhedral, budget: &Budget) -> Result<(), Rejection> {
        for (location, regions) in Covers::read(self.model, lemma, budget)?.0 {
            budget.check()?;
            let first = regions.iter().take(1).flat_map(|region| region.own());
            let shared = first.filter(|fact| regions.iter().all(|region| region.own().contains(fact)));
            let exact = |row: &Row| {
                row.iter()
                    .map(|(old, weight)| Some((self.column(*old)?, weight.clone().into())))
                    .collect::<Option<Exact>>()
            };
            let known = shared.filter_map(|fact| Some((exact(&fact.row)?, Relation::Ge))).collect();
            self.assumed.insert(location, known);
        }
        Ok(())
    }

    /// An affine function of the values of followed variables.
    fn function(&self, expr: &Expr) -> Option<Exact> {
        let terms = terms(expr.as_linear()?, self.positions.len()).into_iter().filter(|t| !t.1.is_zero());
        terms.map(|(column, weight)| Some((self.column(column)?, weight))).collect()
    }

    /// Where a column of the model goes. Those of primed variables go nowhere.
    fn column(&self, column: usize) -> Option<usize> {
        if column == ONE { Some(ONE) } else { *self.positions.get(column)? }
    }

    fn read(&self, constraints: &[Constraint]) -> Vec<(Exact, Relation)> {
        constraints.iter().filter_map(|c| Some((self.function(&c.expr)?, c.relation))).collect()
    }

    fn primed_values(&self, constraints: &[Constraint]) -> Vec<Value> {
        primed_values(constraints, self.count, |variable, side| {
            self.positions[variable].zip(self.function(side))
        })
    }

    /// The constraints with `outputs` put in.
    fn inequalities(&self, read: &[(Exact, Relation)], outputs: &[Option<Value>]) -> Vec<Inequality> {
        let all = read.iter().flat_map(|(exact, relation)| Inequality::of(exact, *relation));
        all.map(|old| Inequality { value: old.value.substitute(|v| outputs[v].as_ref()), ..old })
            .filter(|new| new.strict || !new.value.exact.is_empty())
            .collect()
    }

    /// The rows of a set of states in `compiled`, after those of its invariant.
    pub fn transition(&self, compiled: &CompiledLocation, constraints: &[Constraint]) -> CompiledTransition {
        let own = self.inequalities(&self.read(constraints), &compiled.outputs);
        compiled.transition(own.iter().map(Inequality::row), compiled.values.clone())
    }

    /// The same for a start, with the limits that only several of its constraints together put on a variable.
    pub fn start(&self, compiled: &CompiledLocation, constraints: &[Constraint]) -> CompiledTransition {
        let mut transition = self.transition(compiled, constraints);
        let (own, bounds) =
            (self.inequalities(&self.read(constraints), &compiled.outputs), self.bounds(&transition.rows));
        let loose =
            (0..self.count).filter(|&variable| !bounds[variable].is_finite() && !compiled.free[variable]);
        transition.rows.extend(loose.flat_map(|variable| projected(&own, variable)).map(|limit| limit.row()));
        transition
    }

    pub fn jump(
        &self,
        source: &CompiledLocation,
        jump: &Jump,
        target: &CompiledLocation,
    ) -> CompiledTransition {
        let mut read = self.read(&jump.guard);
        read.extend(self.read(&jump.reset));
        let mut values = self.primed_values(&jump.reset);
        for (position, _) in self.positions.iter().zip(&jump.kept).filter(|pair| *pair.1) {
            position.iter().for_each(|&position| values[position] = Value::variable(position));
        }
        let value = |(variable, value): (usize, &Value)| match target.free[variable] {
            true => Value::within(target.bounds[variable]).form(),
            false => value.substitute(|v| source.outputs[v].as_ref()).form(),
        };
        let map: Vec<Form> = values.iter().enumerate().map(value).collect();
        let guard = self.inequalities(&read, &source.outputs);
        let landing = target.invariant.iter().map(|row| row.substitute(&map));
        let rows: Vec<Form> = guard.iter().map(Inequality::row).chain(landing).collect();
        source.transition(rows.into_iter(), map)
    }

    /// Reads a location, with the limits of its fence added to the invariant.
    pub fn compiled(&self, location: &[usize], fence: &[(usize, f64, f64)]) -> CompiledLocation {
        let composed = self.model.compose(location);
        let mut read = self.read(&composed.invariant);
        read.extend(self.assumed.get(location).into_iter().flatten().cloned());
        for (variable, limit, sign) in fence.iter().flat_map(|&(v, lo, hi)| [(v, -lo, 1.0), (v, hi, -1.0)]) {
            let terms = [(variable, sign), (ONE, limit)].into_iter().filter(|term| term.1 != 0.0);
            read.push((terms.filter_map(|(c, w)| Some((c, exactly(w)?))).collect(), Relation::Ge));
        }
        let flow = match composed.urgent {
            true => vec![Value::default(); self.count],
            false => self.primed_values(&composed.flow),
        };
        let free: Vec<bool> = flow.iter().map(|value| !value.slack.is_finite()).collect();
        let outputs = self.outputs(&composed.invariant, &read, &free);
        let inequalities = self.inequalities(&read, &outputs);
        let invariant: Vec<Form> = inequalities.iter().map(Inequality::row).collect();
        let bounds = self.bounds(&invariant);
        let lowered = |value: &Value| value.substitute(|v| outputs[v].as_ref());
        let still = Value::default();
        let flow: Vec<_> =
            flow.iter().zip(&free).map(|(v, free)| lowered(if *free { &still } else { v })).collect();
        let dynamics = Dynamics::new(&flow, &free, &bounds);
        let ranges: Vec<_> = bounds.iter().map(|range| Value::within(*range)).collect();
        let flow: Vec<_> =
            flow.iter().map(|value| value.substitute(|v| free[v].then(|| &ranges[v]))).collect();
        let rate = |inequality: &Inequality| {
            let mut value = inequality.value.clone();
            value.exact.remove(&ONE);
            let is_steady = value.exact.keys().all(|&variable| !free[variable]);
            is_steady.then(|| value.substitute(|variable| Some(&flow[variable])).normalised())
        };
        CompiledLocation {
            urgent: composed.urgent,
            values: (0..self.count).map(|variable| lowered(&Value::variable(variable)).form()).collect(),
            rates: inequalities.iter().map(rate).collect(),
            derivatives: flow.iter().map(Value::form).collect(),
            free,
            outputs,
            invariant,
            bounds,
            flow,
            dynamics,
        }
    }

    /// A box around the states of `location` that are unsafe or can jump. `None` if there are none.
    pub fn eventful(&self, location: &[usize], budget: &Budget) -> Result<Option<Vec<Interval>>, Stop> {
        let (compiled, mut hull) = (self.compiled(location, &[]), None::<Vec<Interval>>);
        let pieces = self.model.unsafe_in(location).map(|piece| self.transition(&compiled, piece));
        for transition in pieces.chain(
            self.model.jumps(location).map(|j| self.jump(&compiled, &j, &self.compiled(&j.target, &[]))),
        ) {
            budget.check()?;
            let own = self.bounds(&transition.rows);
            hull =
                Some(hull.map_or(own.clone(), |old| old.iter().zip(own).map(|(a, b)| a.hull(b)).collect()));
        }
        Ok(hull)
    }

    /// Whether a run outside the fence can do nothing but come back in through a face.
    pub fn is_quiet_outside(
        &self,
        location: &[usize],
        fence: &[(usize, f64, f64)],
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let (free, eventful) = (self.compiled(location, &[]).free, self.eventful(location, budget)?);
        let is_inside =
            |&(v, lo, hi): &(usize, f64, f64)| eventful.iter().all(|b| lo <= b[v].lo && b[v].hi <= hi);
        Ok(fence.iter().all(|limit| !free[limit.0] && is_inside(limit)))
    }

    /// A box around the points that meet `rows`.
    pub fn bounds(&self, rows: &[Form]) -> Vec<Interval> {
        let mut bounds = vec![Interval::ENTIRE; self.count];
        propagate(&mut bounds, rows.iter());
        bounds
    }

    /// Solves each equation of the invariant for a free variable, by choice one that `read` gives no range.
    fn outputs(
        &self,
        invariant: &[Constraint],
        read: &[(Exact, Relation)],
        free: &[bool],
    ) -> Vec<Option<Value>> {
        let has_range = |own| read.iter().any(|(exact, _)| exact.range(..ONE).map(|term| *term.0).eq([own]));
        let rank = |symbol: Symbol| {
            self.positions[symbol.column(0)].filter(|own| free[*own]).map(|own| has_range(own).into())
        };
        let equations =
            invariant.iter().filter(|c| c.relation == Relation::Eq && self.function(&c.expr).is_some());
        let solved = Solved::new(&Vec::from_iter(equations.cloned()), rank).unwrap_or_default().values;
        let followed = (0..self.positions.len()).filter(|variable| self.positions[*variable].is_some());
        followed.map(|variable| self.function(solved.get(&Symbol::Value(variable))?).map(Value::of)).collect()
    }
}

impl CompiledLocation {
    /// The transition that asks for `rows` besides the invariant.
    pub fn transition(&self, rows: impl Iterator<Item = Form>, map: Vec<Form>) -> CompiledTransition {
        let mut all = self.invariant.clone();
        all.extend(rows.filter(|row| row.constant != Interval::ENTIRE && !self.invariant.contains(row)));
        // A run that comes to a border from inside is not moving inward.
        let after_dwell = self.borders(&all).map(|(_, rate)| rate.clone().between(f64::NEG_INFINITY, 0.0));
        CompiledTransition { after_dwell: after_dwell.collect(), rows: all, map }
    }

    /// The transition by which time starts to pass from `rows`: on a border, a run must not move outward.
    pub fn departure(&self, rows: &[Form]) -> CompiledTransition {
        let mut all = self.invariant.clone();
        for (_, rate) in self.borders(rows) {
            let inward = rate.clone().between(0.0, f64::INFINITY);
            // If the rate has no input in it and is zero, the same goes for its own derivative.
            let is_level = rate.constant.lo == rate.constant.hi && rows.iter().any(|row| row.pins(&inward));
            let turn = Form { constant: Interval::ZERO, ..rate.clone() }.substitute(&self.derivatives);
            all.push(inward);
            all.extend(is_level.then(|| turn.between(0.0, f64::INFINITY)));
        }
        CompiledTransition { rows: all, after_dwell: Vec::new(), map: self.values.clone() }
    }

    /// The rows of the invariant on whose border `rows` lie, each with its rate.
    pub fn borders<'a>(&'a self, rows: &'a [Form]) -> impl Iterator<Item = (usize, &'a Form)> {
        let pinned =
            (0..self.invariant.len()).filter(|&i| rows.iter().any(|row| row.pins(&self.invariant[i])));
        pinned.filter_map(|index| Some((index, self.rates[index].as_ref()?)))
    }

    pub fn reads_free(&self, form: &Form) -> bool {
        form.terms.iter().any(|term| self.free[term.0])
    }

    /// Whether `function <= limit` holds for ever once it holds. It does if the derivative of the
    /// function is `α function + κ`, with `α limit + κ <= 0`.
    pub fn lasts(&self, function: &Form, limit: f64) -> bool {
        let exact = function.terms.iter().map(|(v, w)| Some((*v, exactly(w.lo).filter(|_| w.lo == w.hi)?)));
        let (Some(exact), Some(limit)) = (exact.collect::<Option<Exact>>(), exactly(limit)) else {
            return false;
        };
        let own = Value::of(exact);
        let mut rate = own.substitute(|variable| Some(&self.flow[variable]));
        let constant = rate.exact.remove(&ONE).unwrap_or_else(BigRational::zero);
        let Some((first, weight)) = own.exact.first_key_value().filter(|term| !term.1.is_zero()) else {
            return false;
        };
        let alpha = rate.exact.get(first).map_or_else(BigRational::zero, |other| other / weight);
        let multiple = own.exact.iter().map(|(&v, weight)| (v, weight * &alpha)).filter(|t| !t.1.is_zero());
        multiple.eq(rate.exact)
            && !self.reads_free(function)
            && (Interval::of(&(alpha * limit + constant)) + rate.slack).hi <= 0.0
    }
}
