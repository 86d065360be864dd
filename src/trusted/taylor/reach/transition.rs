//! One jump, on sets of states.

use super::states::{Past, States};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Expr, Function, Jump, Symbol};
use crate::trusted::number::{Relation, zero};
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::flow::{Guard, System};
use crate::trusted::taylor::formula::{Advice, Bands};
use crate::trusted::taylor::geometry::{Map, Row, Set};

pub(crate) struct Transition {
    /// The caller's numbers for the two locations.
    source: usize,
    pub target: usize,
    pub guard: Guard,
    pub reset: Map,
    /// The variables of whose new value only a range is known.
    ranges: Vec<(usize, Interval)>,
    /// The variables that have a derivative and keep their value.
    unchanged: Vec<bool>,
    /// The assignments of constants.
    constants: Bands,
    /// It changes nothing, except variables that may change at any moment both before and after.
    is_identity: bool,
}

impl Transition {
    /// Each location comes with its number, and `after` is the target as the model has it.
    pub fn new(
        jump: &Jump,
        [(from, source), (to, target)]: [(usize, &System); 2],
        after: &ComposedLocation,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let values = source.dynamics.reset(jump, after, advice, budget)?;
        let keeps = |(v, value): (usize, &Result<Expr, _>)| {
            !source.field.free[v] && *value == Ok(Symbol::Value(v).into())
        };
        let unchanged: Vec<_> = values.iter().enumerate().map(keeps).collect();
        let constant = |(variable, value): (usize, &Result<Expr, _>)| {
            Some(Constraint::new(
                Symbol::Value(variable),
                Relation::Eq,
                value.as_ref().ok()?.as_constant()?.clone(),
            ))
        };
        let on_old_values =
            jump.reset.iter().filter(|c| !c.expr.mentions(|s| matches!(s, Symbol::Primed(_))));
        let nothing = Expr::from(zero());
        Ok(Self {
            source: from,
            target: to,
            guard: Guard::new(source.within(jump.guard.iter().chain(on_old_values))),
            reset: Map::new(values.iter().map(|value| value.as_ref().unwrap_or(&nothing))),
            ranges: values
                .iter()
                .enumerate()
                .filter_map(|(v, value)| Some((v, *value.as_ref().err()?)))
                .collect(),
            constants: Bands::new(&values.iter().enumerate().filter_map(constant).collect::<Vec<_>>()),
            is_identity: (0..values.len())
                .all(|v| if target.field.free[v] { source.field.free[v] } else { unchanged[v] }),
            unchanged,
        })
    }

    /// Whether runs from states with this past have to be followed through the jump. A loop that
    /// changes nothing need not be, since a run can leave it out.
    pub fn matters(&self, past: &Past, limit: Option<usize>) -> bool {
        limit.is_none_or(|limit| past.jumps < limit) && !(self.is_identity && self.target == self.source)
    }

    /// The states after the jump from `set`, not yet cut to the target's invariant, or the function
    /// that may be undefined. `set` is in a flowpipe that began with the past `before`, and
    /// `is_immediate` says that no time has passed since. A run that comes back to a location with
    /// nothing changed is dropped, as it can leave out that loop.
    pub fn take(
        &self,
        set: Set,
        before: &Past,
        is_immediate: bool,
        precision: &Precision,
    ) -> Result<Option<States>, Function> {
        let Past { facts, mut visited, .. } = if is_immediate { before.clone() } else { Past::default() };
        visited.push(self.source);
        if !self.is_identity {
            visited.clear();
        } else if visited.contains(&self.target) {
            return Ok(None);
        }
        let past = Past { facts: self.facts(&facts), visited, jumps: before.jumps + 1 };
        Ok(self.image(set, precision.generators)?.map(|set| States { set, past }))
    }

    /// The states after the reset, or the function in it that may be undefined.
    fn image(&self, mut set: Set, generators: usize) -> Result<Option<Set>, Function> {
        set.tighten();
        set.gather_remainders(generators);
        let mut bounds = self.reset.values.ranges(&set.bounds).into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut rows = self.reset.apply(&set);
        for (variable, range) in &self.ranges {
            (rows[*variable], bounds[*variable]) = (Row::anywhere(&set.algebra, *range), *range);
        }
        Ok(Set { algebra: set.algebra, rows, bounds }.clipped())
    }

    /// What holds after the jump, if the guard and `before` held before it.
    fn facts(&self, before: &Bands) -> Bands {
        let changes = |symbol| !matches!(symbol, Symbol::Value(v) if self.unchanged.get(v) == Some(&true));
        self.guard
            .conditions
            .bands
            .and(before)
            .filtered(|band| !band.function.mentions(changes))
            .and(&self.constants)
    }
}
