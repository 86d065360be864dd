//! The runs along a fixed sequence of dwells and jumps, as a linear program.
//!
//! Each state is an affine function of the choices made so far: start values, dwell times, the
//! distances covered at rates that are not fixed, and the values that resets leave open.

use indexmap::IndexMap;
use malachite_q::rational::arithmetic::traits::SimplestRationalInInterval;
use rustc_hash::FxBuildHasher;

use super::relevance::variables;
use super::view::halfspace;
use crate::engine::constant_rate::tuning::{MAX_CHOICES, MAX_SIMPLIFIED};
use crate::math::Int;
use crate::math::lp::{Lp, Optimum};
use crate::trusted::check::run::algebra::held;
use crate::trusted::check::run::proof::Via;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Expr, Jump, Linear, Model, Move, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

pub(super) type State = Vec<Rational>;

/// A piece of a run: its first state, and each step with the state after it.
pub(super) type PartialRun = (State, Vec<(Via, State)>);

/// A constraint on the choices, with a variable of the constraint of the model that it comes from.
type Row = (Constraint, Option<usize>);

enum Choice {
    Time,
    /// The distance covered in the time of this choice.
    Distance(usize),
    Value,
}

enum Step {
    Dwell(Linear),
    Jump(Vec<Move>),
}

/// A dwell at strict or unbounded rates. It has to meet one of two sets of rows.
struct Alternative {
    moving: Vec<Row>,
    resting: Vec<Row>,
}

pub(super) struct Program<'a> {
    model: &'a Model,
    choices: Vec<Choice>,
    rows: IndexMap<Constraint, Option<usize>, FxBuildHasher>,
    alternatives: Vec<Alternative>,
    /// The first state, and the one after each step.
    states: Vec<Vec<Linear>>,
    steps: Vec<Step>,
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

/// The right-hand sides of the equations `x' = e` among `constraints`, by variable.
fn solved(constraints: &[Constraint], count: usize) -> Vec<Option<Expr>> {
    let mut sides = vec![None; count];
    let equations = constraints.iter().filter(|constraint| constraint.relation == Relation::Eq);
    equations.filter_map(Constraint::solved_for_primed).for_each(|(v, side, _)| sides[v] = Some(side));
    sides
}

/// Whether it is plain to see that the rates lie in a closed box.
fn is_boxed(composed: &ComposedLocation) -> bool {
    let mut bounds: Vec<_> = composed.free.iter().map(|free| [*free; 2]).collect();
    for rule in &composed.flow {
        match (rule.solved_for_primed(), rule.relation) {
            (_, Relation::Gt) => return false,
            (Some((variable, ..)), Relation::Eq) => bounds[variable] = [true; 2],
            (Some((variable, _, is_lower)), _) => bounds[variable][usize::from(is_lower)] = true,
            (None, _) => {}
        }
    }
    bounds.iter().all(|sides| *sides == [true; 2])
}

impl<'a> Program<'a> {
    /// The runs that start in `states`.
    pub fn new(model: &'a Model, states: &[Constraint]) -> Self {
        let (choices, rows, alternatives, steps) = Default::default();
        let mut program = Self { model, choices, rows, alternatives, states: Vec::new(), steps };
        let mut values = vec![None; model.dimension()];
        let equations = states.iter().filter(|constraint| constraint.relation == Relation::Eq);
        for linear in equations.filter_map(|constraint| constraint.expr.as_linear()) {
            if let [(Symbol::Value(variable), weight)] = linear.terms() {
                values[*variable] = Some(Linear::new(Vec::new(), -&linear.constant / weight));
            }
        }
        let first = values.into_iter().map(|value| value.unwrap_or_else(|| program.choose(Choice::Value)));
        program.states = vec![first.collect()];
        program.require(states);
        program
    }

    fn choose(&mut self, choice: Choice) -> Linear {
        self.choices.push(choice);
        Linear::new(vec![(Symbol::Value(self.choices.len() - 1), one())], zero())
    }

    fn state(&self) -> &[Linear] {
        &self.states[self.steps.len()]
    }

    fn add(&mut self, function: Linear, relation: Relation, variable: Option<usize>) {
        if !function.terms().is_empty() || !relation.holds(function.constant.signum()) {
            self.rows.entry(Constraint { expr: function.into(), relation }).or_insert(variable);
        }
    }

    /// Requires that the last state meets `constraints`.
    pub fn require(&mut self, constraints: &[Constraint]) {
        let unit = unit();
        for rule in constraints {
            let function =
                substitute(&rule.expr, &unit, |(Symbol::Value(v) | Symbol::Primed(v))| &self.state()[v]);
            self.add(function, rule.relation, variables(rule).next());
        }
    }

    /// A stay in a location, along a straight line. The invariant holds if it does at both ends.
    pub fn dwell(&mut self, composed: &ComposedLocation) {
        self.require(&composed.invariant);
        if composed.urgent {
            return;
        }
        let (when, time) = (self.choices.len(), self.choose(Choice::Time));
        self.add(time.clone(), Relation::Ge, None);
        let mut moving = vec![(constraint(&time, Relation::Gt), None)];
        let mut resting = vec![(constraint(&time, Relation::Eq), None)];
        let (mut distances, mut next) = (Vec::new(), self.state().to_vec());
        for (variable, side) in solved(&composed.flow, next.len()).into_iter().enumerate() {
            let distance = match side.as_ref().and_then(Expr::as_constant) {
                Some(rate) => time.scaled(rate),
                None if composed.free[variable] => {
                    next[variable] = self.choose(Choice::Value);
                    Linear::default()
                }
                None => {
                    let distance = self.choose(Choice::Distance(when));
                    resting.push((constraint(&distance, Relation::Eq), Some(variable)));
                    distance
                }
            };
            let terms = [next[variable].terms(), distance.terms()].concat();
            next[variable] = Linear::new(terms, next[variable].constant.clone());
            distances.push(distance);
        }
        for rule in &composed.flow {
            let function =
                substitute(&rule.expr, &time, |(Symbol::Value(v) | Symbol::Primed(v))| &distances[v]);
            if rule.relation == Relation::Gt {
                moving.push((constraint(&function, Relation::Gt), variables(rule).next()));
            }
            self.add(function, rule.relation.min(Relation::Ge), variables(rule).next());
        }
        if !is_boxed(composed) {
            self.alternatives.push(Alternative { moving, resting });
        }
        self.steps.push(Step::Dwell(time));
        self.states.push(next);
        self.require(&composed.invariant);
    }

    pub fn jump(&mut self, jump: &Jump) {
        self.require(&jump.guard);
        let (old, unit) = (self.state().to_vec(), unit());
        let plans = solved(&jump.reset, old.len()).into_iter().zip(held(self.model, jump)).zip(&old);
        let new = plans.map(|((side, is_held), value)| match side {
            _ if is_held => value.clone(),
            Some(side) => substitute(&side, &unit, |(Symbol::Value(v) | Symbol::Primed(v))| &old[v]),
            None => self.choose(Choice::Value),
        });
        let new: Vec<_> = new.collect();
        for rule in &jump.reset {
            let function = substitute(&rule.expr, &unit, |symbol| match symbol {
                Symbol::Value(variable) => &old[variable],
                Symbol::Primed(variable) => &new[variable],
            });
            self.add(function, rule.relation, variables(rule).next());
        }
        self.steps.push(Step::Jump(jump.moves.clone()));
        self.states.push(new);
    }

    /// One of the runs, or else variables whose constraints rule them all out.
    pub fn solve(&self, budget: &Budget) -> Result<Result<PartialRun, Vec<usize>>, Stop> {
        if self.choices.len() > MAX_CHOICES {
            return Err(Stop::TooLarge(format!(
                "a path to the unsafe set has more than {MAX_CHOICES} unknowns"
            )));
        }
        let mut system =
            System { lp: Lp::new(self.choices.len(), &[]), count: self.choices.len(), sources: Vec::new() };
        self.rows.iter().for_each(|(row, variable)| system.push(row, *variable));
        if let Some(blamed) = system.settle(&self.alternatives, budget)? {
            return Ok(Err(blamed));
        }
        system.simplify(&self.choices, budget)?;
        let point = system.lp.sample(budget)?.expect("the rows have a solution");
        let value = |function: &Linear| {
            let terms = function.terms().iter();
            terms.map(|(Symbol::Value(i) | Symbol::Primed(i), weight)| weight * &point[*i]).sum::<Rational>()
                + &function.constant
        };
        let vias = self.steps.iter().map(|step| match step {
            Step::Dwell(time) => Via::Time(value(time)),
            Step::Jump(moves) => Via::Jump(moves.clone()),
        });
        let mut states = self.states.iter().map(|state| state.iter().map(value).collect::<State>());
        Ok(Ok((states.next().unwrap_or_default(), vias.zip(states).collect())))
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
    /// The solutions are convex, so dwells that can each take time can all take time together. One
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
            let scale = match choices[choice] {
                Choice::Distance(time) if !values[time].is_zero() => values[time].clone(),
                _ => one(),
            };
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
