//! The runs along a fixed sequence of dwells and jumps, as a linear program.
//!
//! Each state is an affine function of the choices made so far: start values, dwell times, the
//! distances covered at rates that are not fixed, and the values that resets leave open.
//!
//! Variables that no invariant or flow links move apart from each other. Each such cluster moves along
//! one straight line, a *leg*, until a jump reads or assigns one of its variables or changes its
//! constraints. That loses no run, since they are convex. So a jump of a network costs unknowns only
//! in the components that take it.

use std::ops::Range;

use indexmap::IndexMap;
use malachite_q::rational::arithmetic::traits::SimplestRationalInInterval;
use rustc_hash::FxBuildHasher;

use super::relevance::variables;
use super::run::{PartialRun, State, Via};
use super::view::halfspace;
use crate::engine::constant_rate::tuning::{MAX_CHOICES, MAX_SIMPLIFIED};
use crate::math::Int;
use crate::math::graph::components;
use crate::math::lp::{Lp, Optimum};
use crate::trusted::check::run::algebra::held;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{
    ComposedLocation, Constraint, Expr, Jump, Linear, Model, Move, Symbol, primed_variables,
};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// A dwell, and the jump that ends it. Only the last of a path may have none.
pub(crate) struct Stay {
    pub composed: ComposedLocation,
    pub jump: Option<Jump>,
}

/// A constraint on the choices, with a variable of the constraint of the model that it comes from.
type Row = (Constraint, Option<usize>);

enum Choice {
    Time,
    /// The distance covered in this time.
    Distance(Linear),
    Value,
}

/// The constraints on one cluster in one location.
#[derive(Clone, Default, PartialEq)]
struct Dynamics<'a> {
    invariant: Vec<&'a Constraint>,
    flow: Vec<&'a Constraint>,
}

/// The stay in which a cluster's present leg began, and what holds along it.
type Leg<'a> = Option<(usize, Dynamics<'a>)>;

/// The straight line of one variable.
struct Motion {
    variable: usize,
    stays: Range<usize>,
    ends: [Linear; 2],
}

/// The moves of a jump, and the variables that it does not hold, with their new values.
type Update = (Vec<Move>, Vec<(usize, Linear)>);

/// A leg at strict or unbounded rates. It has to meet one of two sets of rows.
struct Alternative {
    moving: Vec<Row>,
    resting: Vec<Row>,
}

#[derive(Default)]
pub(crate) struct Program {
    choices: Vec<Choice>,
    /// Each with the stay from which it holds, and a variable to blame.
    rows: IndexMap<Constraint, (usize, Option<usize>), FxBuildHasher>,
    /// The stay of the rows that are being added.
    stay: usize,
    alternatives: Vec<Alternative>,
    /// The duration of each stay, unless it is urgent.
    times: Vec<Option<Linear>>,
    first: Vec<Linear>,
    /// The value of each variable where its present leg began.
    state: Vec<Linear>,
    motions: Vec<Motion>,
    jumps: Vec<Update>,
}

fn constraint(function: &Linear, relation: Relation) -> Constraint {
    Constraint { expr: function.clone().into(), relation }
}

/// `expr` with a function of the choices for each symbol, and its constant times `unit`.
fn substitute<'f>(expr: &Expr, unit: &'f Linear, value: impl Fn(Symbol) -> &'f Linear) -> Linear {
    let linear = expr.as_linear().expect("a constant-rate model is affine");
    let (mut terms, mut constant) = (Vec::new(), zero());
    let parts = linear.terms().iter().map(|(symbol, weight)| (value(*symbol), weight));
    for (part, weight) in parts.chain([(unit, &linear.constant)]) {
        terms.extend(part.terms().iter().map(|(choice, own)| (*choice, own * weight)));
        constant += &part.constant * weight;
    }
    Linear::new(terms, constant)
}

fn unit() -> Linear {
    Linear::new(Vec::new(), one())
}

fn value(function: &Linear, point: &[Rational]) -> Rational {
    let terms = function.terms().iter();
    terms.map(|(choice, weight)| weight * &point[choice.column(0)]).sum::<Rational>() + &function.constant
}

/// The right-hand side of an equation `x' = e` for `variable`.
fn solved<'c>(constraints: impl IntoIterator<Item = &'c Constraint>, variable: usize) -> Option<Expr> {
    let equations = constraints.into_iter().filter(|constraint| constraint.relation == Relation::Eq);
    let mut own = equations.filter(|c| c.expr.mentions(|symbol| symbol == Symbol::Primed(variable)));
    own.find_map(|equation| Some(equation.solved_for_primed()?.1))
}

/// Whether it is plain to see that the rates of the `moved` variables lie in a closed box.
fn is_boxed(flow: &[&Constraint], moved: &[usize]) -> bool {
    let mut bounds = vec![[false; 2]; moved.len()];
    for rule in flow {
        let position = |variable| moved.partition_point(|other| *other < variable);
        match (rule.solved_for_primed(), rule.relation) {
            (_, Relation::Gt) => return false,
            (Some((variable, ..)), Relation::Eq) => bounds[position(variable)] = [true; 2],
            (Some((variable, _, is_lower)), _) => bounds[position(variable)][usize::from(is_lower)] = true,
            (None, _) => {}
        }
    }
    bounds.iter().all(|sides| *sides == [true; 2])
}

impl Program {
    /// The runs through `stays` from the states `before` to the states `after`.
    ///
    /// Each chain lists stays that have to end in that order. Only one chain of them all gives runs.
    /// With fewer, a stay may have a negative duration, which proposes another order of the jumps.
    pub fn new(
        model: &Model,
        before: &[Constraint],
        stays: &[Stay],
        after: &[Constraint],
        chains: &[Vec<usize>],
    ) -> Self {
        let (mut program, count) = (Self::default(), model.dimension());
        program.times =
            stays.iter().map(|stay| (!stay.composed.urgent).then(|| program.choose(Choice::Time))).collect();
        for chain in chains {
            let ends =
                Vec::from_iter([0].into_iter().chain(chain.iter().map(|stay| stay + 1)).chain([stays.len()]));
            ends.windows(2)
                .for_each(|pair| program.add(program.duration(pair[0]..pair[1]), Relation::Ge, None));
        }
        program.start(count, before);
        let constraints =
            stays.iter().flat_map(|stay| stay.composed.invariant.iter().chain(&stay.composed.flow));
        let clusters = components(count, constraints.map(variables));
        // The constraints without a variable are one more cluster.
        let cluster = |constraint: &Constraint| variables(constraint).next().map_or(count, |v| clusters[v]);
        let mut members = vec![Vec::new(); count + 1];
        (0..count).for_each(|variable| members[clusters[variable]].push(variable));
        let mut legs: Vec<Leg> = vec![None; count + 1];
        for (index, Stay { composed, jump }) in stays.iter().enumerate() {
            program.stay = index;
            let mut all = vec![Dynamics::default(); count + 1];
            composed.invariant.iter().for_each(|rule| all[cluster(rule)].invariant.push(rule));
            composed.flow.iter().for_each(|rule| all[cluster(rule)].flow.push(rule));
            for ((dynamics, leg), members) in all.into_iter().zip(&mut legs).zip(&members) {
                if leg.as_ref().is_none_or(|leg| leg.1 != dynamics) {
                    program.end_leg(leg.take(), index, members);
                    program.require(dynamics.invariant.iter().copied());
                    *leg = Some((index, dynamics));
                }
            }
            let Some(jump) = jump else { continue };
            let is_held = held(model, jump);
            let changed = Vec::from_iter((0..count).filter(|variable| !is_held[*variable]));
            for variable in jump.guard.iter().chain(&jump.reset).flat_map(variables).chain(changed.clone()) {
                program.end_leg(legs[clusters[variable]].take(), index + 1, &members[clusters[variable]]);
            }
            program.jump(jump, &changed);
        }
        legs.into_iter().zip(&members).for_each(|(leg, members)| program.end_leg(leg, stays.len(), members));
        program.require(after);
        // A refutation is then one of the shortest part of the path that has any, and blames few variables.
        program.rows.sort_by_cached_key(|_, own| own.0);
        program
    }

    fn start(&mut self, count: usize, states: &[Constraint]) {
        let mut values = vec![None; count];
        let equations = states.iter().filter(|constraint| constraint.relation == Relation::Eq);
        for linear in equations.filter_map(|constraint| constraint.expr.as_linear()) {
            if let [(Symbol::Value(variable), weight)] = linear.terms() {
                values[*variable] = Some(Linear::new(Vec::new(), -&linear.constant / weight));
            }
        }
        self.first =
            values.into_iter().map(|value| value.unwrap_or_else(|| self.choose(Choice::Value))).collect();
        self.state = self.first.clone();
        self.require(states);
    }

    fn choose(&mut self, choice: Choice) -> Linear {
        self.choices.push(choice);
        Linear::new(vec![(Symbol::Value(self.choices.len() - 1), one())], zero())
    }

    fn duration(&self, stays: Range<usize>) -> Linear {
        Linear::new(self.times[stays].iter().flatten().flat_map(Linear::terms).cloned().collect(), zero())
    }

    fn add(&mut self, function: Linear, relation: Relation, variable: Option<usize>) {
        if !function.terms().is_empty() || !relation.holds(function.constant.signum()) {
            self.rows.entry(Constraint { expr: function.into(), relation }).or_insert((self.stay, variable));
        }
    }

    /// Requires `constraints` of variables that are between two legs.
    fn require<'c>(&mut self, constraints: impl IntoIterator<Item = &'c Constraint>) {
        let unit = unit();
        for rule in constraints {
            let function = substitute(&rule.expr, &unit, |symbol| &self.state[symbol.column(0)]);
            self.add(function, rule.relation, variables(rule).next());
        }
    }

    /// Moves the `members` of a cluster up to the stay `end`. The invariant holds if it does at both ends.
    fn end_leg(&mut self, leg: Leg, end: usize, members: &[usize]) {
        let Some((begin, Dynamics { invariant, flow })) = leg else { return };
        if members.is_empty() && flow.is_empty() || self.times[begin..end].iter().all(Option::is_none) {
            return;
        }
        let (time, moved) = (self.duration(begin..end), primed_variables(flow.iter().copied()));
        let present = std::mem::replace(&mut self.stay, begin);
        self.add(time.clone(), Relation::Ge, None);
        let mut moving = vec![(constraint(&time, Relation::Gt), None)];
        let mut resting = vec![(constraint(&time, Relation::Eq), None)];
        let mut distances = Vec::new();
        for &variable in members {
            let old = self.state[variable].clone();
            let new = if moved.binary_search(&variable).is_ok() {
                let side = solved(flow.iter().copied(), variable);
                let distance = side.as_ref().and_then(Expr::as_constant).map(|rate| time.scaled(rate));
                let distance = distance.unwrap_or_else(|| {
                    let distance = self.choose(Choice::Distance(time.clone()));
                    resting.push((constraint(&distance, Relation::Eq), Some(variable)));
                    distance
                });
                let terms = [old.terms(), distance.terms()].concat();
                distances.push(distance);
                Linear::new(terms, old.constant.clone())
            } else {
                self.choose(Choice::Value)
            };
            self.state[variable] = new.clone();
            self.motions.push(Motion { variable, stays: begin..end, ends: [old, new] });
        }
        for rule in &flow {
            let distance = |symbol: Symbol| &distances[moved.partition_point(|own| *own < symbol.column(0))];
            let function = substitute(&rule.expr, &time, distance);
            if rule.relation == Relation::Gt {
                moving.push((constraint(&function, Relation::Gt), variables(rule).next()));
            }
            self.add(function, rule.relation.min(Relation::Ge), variables(rule).next());
        }
        if !is_boxed(&flow, &moved) {
            self.alternatives.push(Alternative { moving, resting });
        }
        self.require(invariant);
        self.stay = present;
    }

    fn jump(&mut self, jump: &Jump, changed: &[usize]) {
        self.require(&jump.guard);
        let unit = unit();
        let new = Vec::from_iter(changed.iter().map(|&variable| match solved(&jump.reset, variable) {
            Some(side) => (variable, substitute(&side, &unit, |symbol| &self.state[symbol.column(0)])),
            None => (variable, self.choose(Choice::Value)),
        }));
        for rule in &jump.reset {
            let function = substitute(&rule.expr, &unit, |symbol| {
                let assigned = new.iter().find(|own| Symbol::Primed(own.0) == symbol);
                assigned.map_or(&self.state[symbol.column(0)], |own| &own.1)
            });
            self.add(function, rule.relation, variables(rule).next());
        }
        new.iter().for_each(|(variable, value)| self.state[*variable] = value.clone());
        self.jumps.push((jump.moves.clone(), new));
    }

    /// Values for the choices, or else variables whose constraints rule them all out.
    fn point(&self, simplifies: bool, budget: &Budget) -> Result<Result<State, Vec<usize>>, Stop> {
        if self.choices.len() > MAX_CHOICES {
            return Err(Stop::TooLarge(format!(
                "a path to the unsafe set has more than {MAX_CHOICES} unknowns"
            )));
        }
        let mut system =
            System { lp: Lp::new(self.choices.len(), &[]), count: self.choices.len(), sources: Vec::new() };
        self.rows.iter().for_each(|(row, (_, variable))| system.push(row, *variable));
        if let Some(blamed) = system.settle(&self.alternatives, budget)? {
            return Ok(Err(blamed));
        }
        if simplifies {
            system.simplify(&self.choices, budget)?;
        }
        Ok(Ok(system.lp.sample(budget)?.expect("the rows have a solution")))
    }

    /// A time for the end of each stay, or else the variables to blame.
    pub fn moments(&self, budget: &Budget) -> Result<Result<Vec<Rational>, Vec<usize>>, Stop> {
        let moments =
            |point: State| (1..=self.times.len()).map(|end| value(&self.duration(0..end), &point)).collect();
        Ok(self.point(false, budget)?.map(moments))
    }

    /// One of the runs, or else the variables to blame.
    pub fn solve(&self, budget: &Budget) -> Result<Result<PartialRun, Vec<usize>>, Stop> {
        Ok(self.point(true, budget)?.map(|point| self.states(&point)))
    }

    fn states(&self, point: &[Rational]) -> PartialRun {
        let times = Vec::from_iter(self.times.iter().map(|time| time.as_ref().map(|own| value(own, point))));
        let mut reached = vec![Vec::new(); times.len()];
        for Motion { variable, stays, ends } in &self.motions {
            let [old, new] = ends.each_ref().map(|end| value(end, point));
            let (total, mut elapsed) = (value(&self.duration(stays.clone()), point), zero());
            for (stay, time) in stays.clone().filter_map(|stay| Some((stay, times[stay].as_ref()?))) {
                elapsed += time;
                let own =
                    if elapsed == total { new.clone() } else { &old + (&new - &old) * &elapsed / &total };
                reached[stay].push((*variable, own));
            }
        }
        let first = State::from_iter(self.first.iter().map(|own| value(own, point)));
        let (mut state, mut steps) = (first.clone(), Vec::new());
        for (stay, (time, values)) in times.into_iter().zip(reached).enumerate() {
            values.into_iter().for_each(|(variable, own)| state[variable] = own);
            steps.extend(time.map(|time| (Via::Time(time), state.clone())));
            if let Some((moves, new)) = self.jumps.get(stay) {
                new.iter().for_each(|(variable, own)| state[*variable] = value(own, point));
                steps.push((Via::Jump(moves.clone()), state.clone()));
            }
        }
        (first, steps)
    }
}

/// A linear program over the choices, which knows where each row comes from.
struct System {
    lp: Lp,
    count: usize,
    sources: Vec<Option<usize>>,
}

impl System {
    fn push(&mut self, row: &Constraint, variable: Option<usize>) {
        let column = |(Symbol::Value(choice) | Symbol::Primed(choice))| Some(choice);
        self.lp.push(halfspace(row, self.count, column).expect("every choice has a column"));
        self.sources.push(variable);
    }

    fn truncate(&mut self, count: usize) {
        self.lp.truncate(count);
        self.sources.truncate(count);
    }

    /// Whether the rows contradict each other. If so, it blames the variables of those that do.
    fn is_refuted(&mut self, blamed: &mut Vec<usize>, budget: &Budget) -> Result<bool, Stop> {
        let refutation = self.lp.refutation(budget)?;
        blamed.extend(refutation.iter().flatten().filter_map(|(row, _)| self.sources[*row]));
        Ok(refutation.is_some())
    }

    /// Decides for each alternative. If no run is left, it gives the variables to blame.
    ///
    /// The solutions are convex, so legs that can each take time can all take time together. One
    /// that cannot has to rest, which may force others to.
    fn settle(&mut self, alternatives: &[Alternative], budget: &Budget) -> Result<Option<Vec<usize>>, Stop> {
        let (mut open, mut blamed): (Vec<_>, _) = (alternatives.iter().collect(), Vec::new());
        'forced: while !self.is_refuted(&mut blamed, budget)? {
            let count = self.sources.len();
            for position in 0..open.len() {
                open[position].moving.iter().for_each(|(row, variable)| self.push(row, *variable));
                if self.is_refuted(&mut blamed, budget)? {
                    self.truncate(count);
                    open.remove(position)
                        .resting
                        .iter()
                        .for_each(|(row, variable)| self.push(row, *variable));
                    continue 'forced;
                }
            }
            return Ok(None);
        }
        Ok(Some(blamed))
    }

    /// Fixes one choice after another at the simplest number left to it: times, then rates and values.
    fn simplify(&mut self, choices: &[Choice], budget: &Budget) -> Result<(), Stop> {
        let mut order: Vec<_> = (0..choices.len()).collect();
        order.sort_by_key(|choice| !matches!(choices[*choice], Choice::Time));
        let mut values = vec![zero(); choices.len()];
        for choice in order.into_iter().take(MAX_SIMPLIFIED) {
            let scale = match &choices[choice] {
                Choice::Distance(time) => Some(value(time, &values)).filter(|time| !time.is_zero()),
                _ => None,
            };
            let scale = scale.unwrap_or_else(one);
            let (low, high) = (self.extreme(choice, -1, budget)?, self.extreme(choice, 1, budget)?);
            let (low, high) = (low.map(|low| -low / &scale), high.map(|high| high / &scale));
            let low = low.unwrap_or_else(|| high.clone().unwrap_or_default().min(zero()) - one() - one());
            let high = high.unwrap_or_else(|| low.clone().max(zero()) + one() + one());
            values[choice] = Rational::simplest_rational_in_closed_interval(&low, &high) * &scale;
            // A strict row may rule out an end of the range, but nothing within it.
            if low < high && !self.fix(choice, &values[choice], budget)? {
                values[choice] = Rational::simplest_rational_in_open_interval(&low, &high) * &scale;
                self.fix(choice, &values[choice], budget)?;
            }
        }
        Ok(())
    }

    /// The supremum of a choice times `sign`.
    fn extreme(&mut self, choice: usize, sign: i64, budget: &Budget) -> Result<Option<Rational>, Stop> {
        let mut objective = vec![Int::ZERO; self.count];
        objective[choice] = sign.into();
        Ok(match self.lp.maximize(&objective, budget)? {
            Optimum::Value(most) => Some(most),
            Optimum::Empty | Optimum::Unbounded => None,
        })
    }

    /// Gives a choice its value, unless that leaves no solution.
    fn fix(&mut self, choice: usize, value: &Rational, budget: &Budget) -> Result<bool, Stop> {
        let count = self.sources.len();
        self.push(&Constraint::new(Symbol::Value(choice), Relation::Eq, value.clone()), None);
        let is_empty = self.lp.is_empty(budget)?;
        if is_empty {
            self.truncate(count);
        }
        Ok(!is_empty)
    }
}
