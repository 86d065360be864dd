//! Proofs by Taylor models.
//!
//! The checker keeps a table of *open* sets, from which runs have yet to be followed, and applies the
//! proof's rules in order. It computes every set itself, from the model and the proof's choices. The
//! proof holds if every piece of the initial set was opened and no set is left open.
//!
//! Take a run to any reachable state, with the fewest jumps. It starts in a set. Each rule passes it on
//! to one of its results, `Inside` passes it back to a box, and `Flow` also holds it against the unsafe
//! set and the regions. Only `Inside` leads to an earlier rule, and only from a result of `Flow`, which
//! has used up a jump of the run or at least the proof's shortest step. So the run ends in some segment.
//! The jumps that are not followed are past the limit, or close a loop that the run could leave out.

mod cells;
mod locations;
mod pipe;
pub(crate) mod proof;
#[cfg(test)]
mod tests;
mod window;

use std::collections::BTreeMap;

use super::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Location, Model};
use crate::trusted::taylor::choices::{Axes, Bisections, Precision};
use crate::trusted::taylor::reach::{PassedBox, Past, States};
use crate::trusted::taylor::tuning::MAX_VARIABLES;
use crate::trusted::work::nested;
use cells::{enclose, ensure, is_empty};
use locations::{Locations, replay};
use proof::{Name, Rule, TaylorProof};

/// Checks that the flowpipes of `proof` hold every reachable state, and no unsafe one.
pub(super) fn check(model: &Model, proof: &TaylorProof, budget: &Budget) -> Result<(), Rejection> {
    // Within these limits no sum has as many terms as `arithmetic::up` allows.
    let Precision { monomials, order, generators, .. } = proof.precision;
    let is_modest = monomials <= 2000 && (1..=20).contains(&order) && generators <= 1000;
    ensure(is_modest && model.dimension() <= MAX_VARIABLES, "its Taylor models are too large")?;
    if let Some(limit) = proof.jumps {
        let cause = format!("it holds only for runs of at most {limit} jumps");
        // The rules count hidden jumps too.
        ensure(model.depth_limit().is_some_and(|asked| asked <= limit), &cause)?;
    }
    let mut checker = Checker {
        proof,
        budget,
        locations: Locations::new(model, proof, budget)?,
        starts: Box::new(model.starts()),
        open: BTreeMap::new(),
        boxes: BTreeMap::new(),
    };
    for position in 0..proof.rules.len() {
        let results =
            checker.apply(position).map_err(|why| why.at(format_args!("rule {position} applies")))?;
        let named =
            results.into_iter().enumerate().filter_map(|(index, own)| Some(((position, index), own?)));
        checker.open.extend(named);
    }
    if let Some((location, _)) = checker.starts.next() {
        let obligation = format!("the initial states in `{}` are followed", model.location_name(&location));
        return Err(Rejection::new("no rule starts from them").at(obligation));
    }
    match checker.open.first_key_value() {
        Some(((rule, index), (location, _))) => {
            let obligation = format!("every run in `{}` is followed", checker.locations.name(*location));
            Err(Rejection::new(format!("no rule takes up result {index} of rule {rule}")).at(obligation))
        }
        None => Ok(()),
    }
}

/// States, with the number of their location.
type Located = (usize, States);

struct Checker<'a> {
    proof: &'a TaylorProof,
    budget: &'a Budget,
    locations: Locations<'a>,
    starts: Box<dyn Iterator<Item = (Location, Vec<Constraint>)> + 'a>,
    open: BTreeMap<Name, Located>,
    /// By the position of the rule, with the number of the location.
    boxes: BTreeMap<usize, (usize, PassedBox)>,
}

impl Checker<'_> {
    fn close(&mut self, name: &Name) -> Result<Located, Rejection> {
        let missing = || Rejection::new(format!("result {} of rule {} is not open", name.1, name.0));
        let (location, states) = self.open.remove(name).ok_or_else(missing)?;
        self.budget.spend(5000 + nested([states.set.size(), 50]))?;
        Ok((location, states))
    }

    /// The results of a rule. One that is found empty keeps its number.
    fn apply(&mut self, position: usize) -> Result<Vec<Option<Located>>, Rejection> {
        let Self { proof, budget, .. } = *self;
        let one = |location, states: Option<States>| Ok(vec![states.map(|states| (location, states))]);
        match &proof.rules[position] {
            Rule::Start(sums) => {
                let ended = || Rejection::new("the initial set has no further piece");
                let (location, piece) = self.starts.next().ok_or_else(ended)?;
                budget.spend(20_000)?;
                let location = self.locations.number(location);
                let own = self.locations.get(location)?;
                let constraints = (&piece[..], &own.composed.invariant[..]);
                one(
                    location,
                    States::initial(&own.system, constraints, &proof.precision, &mut replay(sums), budget)?,
                )
            }
            Rule::Empty { of, bisections } => {
                let (_, states) = self.close(of)?;
                let meet = states.past.conditions().meet(&states.set).map(|meet| (meet, states.set.domain()));
                ensure(is_empty(meet, bisections, budget)?, "the set may have a state").map(|()| Vec::new())
            }
            Rule::Split { of, parameter } => {
                let (location, states) = self.close(of)?;
                ensure(*parameter < states.set.parameters(), "the set has no such parameter")?;
                Ok(states.halves(*parameter).map(|half| Some((location, half?))).into())
            }
            Rule::Merge { of, axes } => {
                let (location, states) = self.merge(of, axes.as_ref())?;
                one(location, states)
            }
            Rule::Widen { of, bounds } => {
                let (location, states) = self.close(of)?;
                let side = |&(lo, hi): &(Option<f64>, Option<f64>)| {
                    Interval::new(lo.unwrap_or(f64::NEG_INFINITY), hi.unwrap_or(f64::INFINITY))
                };
                let passed =
                    PassedBox { bounds: bounds.iter().map(side).collect(), past: states.past.clone() };
                let holds = bounds.len() == states.set.bounds.len() && passed.subsumes(&states, true);
                ensure(holds, "the box does not hold the set")?;
                let states = passed.states(&self.locations.get(location)?.system, &proof.precision);
                self.boxes.insert(position, (location, passed));
                one(location, states)
            }
            Rule::Inside { of, widening } => {
                let (location, states) = self.close(of)?;
                ensure(
                    matches!(proof.rules[of.0], Rule::Flow { .. }),
                    "the set is not the result of a flow",
                )?;
                let passed = self.boxes.get(widening).filter(|own| own.0 == location);
                let holds = passed.is_some_and(|own| own.1.subsumes(&states, proof.jumps.is_some()));
                ensure(holds, "the set is not inside that box").map(|()| Vec::new())
            }
            Rule::Flow { of, pipe } => {
                let (location, states) = self.close(of)?;
                let results = pipe::follow(&mut self.locations, location, states, pipe);
                results.map_err(|why| why.within(format_args!("rule {position}")))
            }
        }
    }

    /// Every state meets the facts that all the sets have, so the cells in which those hold cover them.
    fn merge(
        &mut self,
        of: &[(Name, Bisections)],
        axes: Option<&Axes>,
    ) -> Result<(usize, Option<States>), Rejection> {
        let all: Vec<_> = of.iter().map(|own| self.close(&own.0)).collect::<Result<_, _>>()?;
        let (location, first) = all.first().ok_or_else(|| Rejection::new("it merges nothing"))?;
        ensure(all.iter().all(|own| own.0 == *location), "the sets are in different locations")?;
        let past = all.iter().map(|own| &own.1.past).fold(first.past.clone(), Past::common);
        let (facts, mut pieces) = (past.conditions(), Vec::new());
        for ((_, States { set, .. }), (_, bisections)) in all.iter().zip(of) {
            let Some(meet) = facts.meet(set) else { continue };
            let cells = meet.cells(set.domain(), bisections, self.budget)?;
            pieces.extend(cells.into_iter().map(|cell| (set, cell, meet.bounds.clone())));
        }
        let pieces = pieces.iter().map(|(set, cell, bounds)| (*set, cell, &bounds[..]));
        let set = enclose(pieces, axes, &self.proof.precision, self.budget)?;
        let own = self.locations.get(*location)?;
        Ok((*location, set.and_then(|set| States { set, past }.admitted(&own.system))))
    }
}
