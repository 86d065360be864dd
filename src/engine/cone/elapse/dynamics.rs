//! The exact time elapse in one location, over a schedule of scale factors.

use super::iteration::Stage;
use super::refinement::Field;
use crate::math::Int;
use crate::math::affine::Space;
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::ComposedLocation;
use crate::trusted::number::{Rational, Relation};

/// The flow and the invariant of one location, ready for many time elapses.
///
/// The iteration runs over the *states*, the variables that are not free, and on closed sets.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    invariant: Vec<Halfspace>,
    urgent: bool,
    /// The variable of each state.
    states: Vec<Option<usize>>,
    /// The state of each variable.
    variables: Vec<Option<usize>>,
    /// What the closed invariant says of the states.
    domain: Vec<Halfspace>,
    pub(super) field: Field,
}

/// The outcome of a time elapse.
#[derive(Clone, Debug)]
pub(crate) struct Elapsed {
    /// Every state that a run from the entry reaches: the `generators` cut by the invariant.
    pub region: Polyhedron,
    /// The generators from before the hull with the invariant, of all stages. They hold on the part
    /// of the entry within the invariant, name no free variable, and together satisfy the Metzler
    /// identity given the invariant and the flow, unless these contradict them.
    pub generators: Vec<Halfspace>,
    /// The refinement steps that it took.
    pub steps: usize,
}

/// The weak constraint over the given columns, with zero for `None`.
fn closed_over(constraint: &Halfspace, columns: &[Option<usize>]) -> Halfspace {
    let normal =
        columns.iter().map(|column| column.map_or(Int::ZERO, |column| constraint.row[column].clone()));
    let row = normal.chain([constraint.constant().clone()]).collect();
    Halfspace { row, relation: constraint.relation.min(Relation::Ge) }
}

impl Dynamics {
    /// The affine constraints of `composed`. Leaving out the others only adds runs.
    pub fn of_location(composed: &ComposedLocation, budget: &Budget) -> Result<Self, Stop> {
        let count = composed.free.len();
        let (invariant, flow) = (
            Space::States(count).halfspaces(&composed.invariant),
            Space::Pairs(count).halfspaces(&composed.flow),
        );
        Ok(Self { urgent: composed.urgent, ..Self::new(invariant, &flow, &composed.free, budget)? })
    }

    /// `flow` is over `(x, x')`, and does not name the derivative of a variable that is `free`.
    pub fn new(
        invariant: Vec<Halfspace>,
        flow: &[Halfspace],
        free: &[bool],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let count = free.len();
        let (inputs, states): (Vec<_>, Vec<_>) =
            (0..count).map(Some).partition(|v| v.is_some_and(|v| free[v]));
        let variables =
            (0..count).map(|variable| states.iter().position(|state| *state == Some(variable))).collect();
        let names_input =
            |constraint: &&Halfspace| inputs.iter().flatten().any(|v| !constraint.row[*v].is_zero());
        let (coupled, plain): (Vec<_>, Vec<_>) = invariant.iter().partition(names_input);

        let mut domain: Vec<_> = plain.iter().map(|constraint| closed_over(constraint, &states)).collect();
        let all: Vec<_> = (0..count).map(Some).collect();
        let closed: Vec<_> = coupled.iter().map(|constraint| closed_over(constraint, &all)).collect();
        domain.extend(
            Polyhedron::from_constraints(count, &closed, budget)?.select(&states, budget)?.constraints(),
        );

        let primed = states.iter().map(|state| state.map(|variable| count + variable)).collect();
        let columns = [states.clone(), primed, inputs.clone()].concat();
        let mut rows: Vec<_> = flow.iter().map(|constraint| closed_over(constraint, &columns)).collect();
        if flow.iter().any(|constraint| names_input(&constraint)) {
            let columns = [states.clone(), vec![None; states.len()], inputs.clone()].concat();
            rows.extend(coupled.iter().map(|constraint| closed_over(constraint, &columns)));
        }
        let field = Field::new(rows, states.len(), inputs.len());
        Ok(Self { invariant, urgent: false, states, variables, domain, field })
    }

    /// Runs one stage for each of `lambdas`, with `steps` plain steps before narrowing. The outcome of
    /// a stage is the invariant of the next, so none is worse than the one before.
    pub fn time_elapse(
        &self,
        entry: &Polyhedron,
        lambdas: &[Rational],
        steps: Option<usize>,
        budget: &Budget,
    ) -> Result<Elapsed, Stop> {
        let entry = entry.with_constraints(&self.invariant, budget)?;
        if self.urgent || entry.is_empty() {
            return Ok(Elapsed { generators: entry.constraints(), region: entry, steps: 0 });
        }
        let entry = entry.closure().select(&self.states, budget)?;
        let (mut region, mut generators, mut taken) = (None, Vec::new(), 0);
        for lambda in lambdas {
            let invariant = region.as_ref().map_or_else(|| self.domain.clone(), Polyhedron::constraints);
            let closed = Stage { field: &self.field, invariant: &invariant, lambda, budget }
                .fixed_point(&entry, steps)?;
            generators
                .extend(closed.inductive().iter().map(|generator| closed_over(generator, &self.variables)));
            taken += closed.count;
            region = Some(closed.region);
        }
        generators.sort();
        generators.dedup();
        let region = region.unwrap_or_else(|| Polyhedron::universe(self.states.len()));
        let region = region.select(&self.variables, budget)?.with_constraints(&self.invariant, budget)?;
        Ok(Elapsed { region, generators, steps: taken })
    }
}
