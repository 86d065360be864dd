//! Turns relations into functions of the state and of noises.
//!
//! Each unknown (a derivative, a new value, an input or an output) gets an expression that can take
//! every value the constraints allow it. Constraints that go unused only leave the result larger.

use rustc_hash::FxHashMap;

use super::bands::Bands;
use super::bounds::{Advice, bounding_box};
use super::implicit::Implicit;
use super::{Leaf, noise};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Expr, Jump, Model, Role, Solved, Symbol};
use crate::trusted::number::{Rational, Relation, one, ratio, zero};

#[derive(Clone, Debug, Default)]
struct Solver {
    dimension: usize,
    noises: usize,
    solved: Solved,
}

impl Solver {
    /// Defines those of `open` that the constraints determine or bound. Returns a box around the
    /// solutions.
    fn solve(
        &mut self,
        constraints: &[Constraint],
        mut open: Vec<Symbol>,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Vec<Interval>, Stop> {
        let bounds = bounding_box(constraints, self.dimension, advice, budget)?;
        let bounds = bounds.unwrap_or_else(|| vec![Interval::ENTIRE; 2 * self.dimension]);
        let mentioned: Vec<_> = constraints.iter().map(|c| c.expr.support()).collect();
        loop {
            budget.check()?;
            // For each open symbol, the constraints in which it is the only open one.
            let mut own: FxHashMap<Symbol, Vec<&Constraint>> = FxHashMap::default();
            for (constraint, symbols) in constraints.iter().zip(&mentioned) {
                if let [only] = symbols.iter().filter(|s| open.contains(s)).collect::<Vec<_>>()[..] {
                    own.entry(*only).or_default().push(constraint);
                }
            }
            let of = |symbol: &Symbol| own.get(symbol).map_or(&[][..], Vec::as_slice);
            let equations = open.iter().flat_map(of).filter(|c| c.relation == Relation::Eq);
            let equations =
                equations.filter_map(|c| Some(Constraint { expr: self.solved.substitute(&c.expr)?, ..**c }));
            let rank = |symbol| open.contains(&symbol).then_some(0);
            let mut found = Solved::new(&Vec::from_iter(equations), rank).unwrap_or_default().values;
            if found.is_empty() {
                found.extend(open.iter().find_map(|s| Some((*s, self.between(*s, of(s), &bounds)?))));
                self.noises += found.len();
            }
            if found.is_empty() {
                return Ok(bounds);
            }
            self.solved.values.extend(found);
            open.retain(|symbol| !self.solved.values.contains_key(symbol));
        }
    }

    /// The values between two bounds of `symbol`, in terms of the next noise.
    fn between(&self, symbol: Symbol, constraints: &[&Constraint], bounds: &[Interval]) -> Option<Expr> {
        let Leaf::State(index) = Leaf::of(symbol, self.dimension) else { return None };
        let sides: Vec<_> = constraints.iter().filter_map(|c| c.expr.isolate(symbol)).collect();
        let side = |is_lower: bool, end: f64| {
            let own: Vec<_> = sides.iter().filter(|side| side.1 == is_lower).collect();
            match (&own[..], Rational::try_from(end)) {
                ([only], _) if only.0.as_constant().is_none() => self.solved.substitute(&only.0),
                (_, Ok(end)) => Some(end.into()),
                _ => self.solved.substitute(&own.first()?.0),
            }
        };
        let (lo, hi) = (side(true, bounds[index].lo)?, side(false, bounds[index].hi)?);
        let swing = hi.minus(&lo).times(&noise(self.noises).into());
        Some(Expr::sum([lo, hi, swing]).scaled(&ratio(1, 2)))
    }
}

/// A location as a differential equation with noises.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    solver: Solver,
    /// For each variable, its derivative, or `None` if it may change at any moment.
    pub rates: Vec<Option<Expr>>,
    /// The free variables that have a derivative all the same. They count as part of the state.
    pub implicit: Vec<Implicit>,
    /// A box around the invariant.
    pub bounds: Vec<Interval>,
    /// A variable that counts as free only because nothing bounds its derivative.
    pub unbounded_rate: Option<usize>,
}

impl Dynamics {
    /// The variable at `dimension - 1` is a clock, be it the model's or one more.
    pub fn new(
        model: &Model,
        composed: &ComposedLocation,
        dimension: usize,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let mut free = composed.free.clone();
        free.resize(dimension, false);
        let mut unbounded_rate = None;
        loop {
            let mut solver = Solver { dimension, ..Solver::default() };
            let implicit = if composed.urgent {
                Vec::new()
            } else {
                Implicit::find(&composed.invariant, &free, budget)?
            };
            let mut open: Vec<_> = (0..dimension).filter(|v| free[*v]).collect();
            open.retain(|v| implicit.iter().all(|own| own.variable != *v));
            // An output takes its bounds from the inputs, not the other way round.
            open.sort_by_key(|v| model.variables[*v].role != Role::Input);
            let mut open: Vec<_> = open.into_iter().map(Symbol::Value).collect();
            let mut bounds = solver.solve(&composed.invariant, open.clone(), advice, budget)?;
            bounds.truncate(dimension);
            if composed.urgent {
                return Ok(Self {
                    solver,
                    rates: vec![Some(zero().into()); dimension],
                    implicit,
                    bounds,
                    unbounded_rate,
                });
            }
            // What only the flow says of an input holds almost always, so guards may not rely on it.
            let mut flowing = solver.clone();
            open.retain(|symbol| !solver.solved.values.contains_key(symbol));
            open.extend((0..dimension - 1).filter(|v| !free[*v]).map(Symbol::Primed));
            let is_dropped = |symbol| matches!(symbol, Symbol::Primed(v) if free[v]);
            let flow = composed.flow.iter().filter(|c| !c.expr.mentions(is_dropped));
            flowing.solve(
                &flow.chain(&composed.invariant).cloned().collect::<Vec<_>>(),
                open,
                advice,
                budget,
            )?;
            flowing.solved.values.insert(Symbol::Primed(dimension - 1), one().into());
            let mut rates: Vec<_> =
                (0..dimension).map(|v| flowing.solved.values.remove(&Symbol::Primed(v))).collect();
            let lost: Vec<_> = (0..dimension).filter(|v| !free[*v] && rates[*v].is_none()).collect();
            if lost.is_empty() {
                solver.noises = flowing.noises;
                for own in &implicit {
                    rates[own.variable] = own.rate(&rates);
                }
                return Ok(Self { solver, rates, implicit, bounds, unbounded_rate });
            }
            unbounded_rate = unbounded_rate.or(lost.first().copied());
            lost.into_iter().for_each(|variable| free[variable] = true);
        }
    }

    /// The value of a variable in terms of the state and noises.
    pub fn value(&self, variable: usize) -> Expr {
        self.solver.solved.value(Symbol::Value(variable))
    }

    /// The constraints, and again with inputs and outputs replaced by their values.
    pub fn bands<'a>(&self, constraints: impl IntoIterator<Item = &'a Constraint>) -> Bands {
        let both = constraints.into_iter().flat_map(|c| {
            let replaced =
                self.solver.solved.substitute(&c.expr).map(|expr| Constraint { expr, relation: c.relation });
            replaced.into_iter().chain([c.clone()])
        });
        Bands::new(&both.collect::<Vec<_>>())
    }

    /// Whether a variable may take a new value on entering the location, or at any moment.
    pub fn is_free(&self, variable: usize) -> bool {
        self.rates[variable].is_none() || self.implicit.iter().any(|own| own.variable == variable)
    }

    /// Whether an expression is a function of the variables that are not free.
    pub fn is_smooth(&self, expr: &Expr) -> bool {
        !expr.mentions(|symbol| !matches!(Leaf::of(symbol, 0), Leaf::State(v) if !self.is_free(v)))
    }

    /// The derivative of a smooth function along the flow.
    pub fn lie_derivative(&self, function: &Expr) -> Expr {
        function.derivative(&|symbol| self.rates[symbol.column(0)].clone()).unwrap_or_else(|| zero().into())
    }

    /// For each variable, its value after a jump out of this location, or else a range.
    pub fn reset(
        &self,
        jump: &Jump,
        target: &ComposedLocation,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Vec<Result<Expr, Interval>>, Stop> {
        let dimension = self.rates.len();
        let is_kept = |variable: &usize| jump.kept.get(*variable).is_none_or(|kept| *kept);
        let mut solver = self.solver.clone();
        solver
            .solved
            .values
            .extend((0..dimension).filter(is_kept).map(|v| (Symbol::Primed(v), self.value(v))));
        let prime = |symbol| {
            if let Symbol::Value(v) = symbol { Symbol::Primed(v).into() } else { Expr::from(symbol) }
        };
        let after = target
            .invariant
            .iter()
            .filter_map(|c| Some(Constraint { expr: c.expr.substitute(&prime)?, ..*c }));
        let constraints: Vec<_> = jump.reset.iter().cloned().chain(after).collect();
        let open = (0..dimension).filter(|v| !is_kept(v)).map(Symbol::Primed).collect();
        let bounds = solver.solve(&constraints, open, advice, budget)?;
        let value = |v| solver.solved.values.remove(&Symbol::Primed(v)).ok_or(bounds[dimension + v]);
        Ok((0..dimension).map(value).collect())
    }
}
