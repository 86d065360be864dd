//! The rule for a flowpipe.
//!
//! A run from the first set that still dwells at the end of a step is in the next front, since it
//! meets the invariant there. So the segments hold it until it jumps or reaches the last front.

use std::rc::Rc;

use super::cells::{ensure, is_empty};
use super::locations::{CompiledLocation, Locations};
use super::proof::{Pipe, SegmentProof, TaylorProof, entry};
use super::window::Windows;
use crate::trusted::check::Rejection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::taylor::flow::{Flowpipe, Segment, System};
use crate::trusted::taylor::geometry::Set;
use crate::trusted::taylor::reach::States;
use crate::trusted::work::nested;

/// The last front, and then the states after each jump, each with the number of its location.
pub(super) fn follow(
    locations: &mut Locations,
    location: usize,
    States { set, past }: States,
    pipe: &Pipe,
) -> Result<Vec<Option<(usize, States)>>, Rejection> {
    let (proof, budget, name) = (locations.proof, locations.budget, locations.name(location));
    let (own, transitions) = (locations.get(location)?, locations.transitions(location)?);
    let matter = transitions.iter().enumerate().filter(|(_, own)| own.0.matters(&past, proof.jumps));
    let mut exits = Vec::from_iter(matter.map(|(position, (transition, jump))| {
        let enclosures = entry(&pipe.windows, position).map_or(&[][..], Vec::as_slice);
        let windows =
            Windows::new(&own.system, &transition.guard, &past.facts, enclosures, &proof.precision, budget);
        (position, transition, format!("the states that take {jump} from `{name}` are enclosed"), windows)
    }));
    // Each crossing may add a parameter, and the tables grow with their number.
    ensure(set.parameters() <= set.rows.len() + 2, "the set has too many parameters")?;
    ensure(!pipe.segments.is_empty(), "a flowpipe needs a segment")?;
    let mut flowpipe = Flowpipe::new(set);
    for (index, choices) in pipe.segments.iter().enumerate() {
        let at = |what: &'static str| {
            let name = &name;
            move |why: Rejection| why.at(format_args!("segment {index} in `{name}` {what}"))
        };
        let segment = Rc::new(
            advance(&mut flowpipe, &own.system, choices, proof, budget).map_err(at("holds its runs"))?,
        );
        miss_unsafe(&own, &segment.sweep, choices, budget).map_err(at("misses the unsafe set"))?;
        cover(&own, &segment.sweep, choices, proof, budget).map_err(at("lies in the invariant"))?;
        for (position, _, obligation, windows) in &mut exits {
            windows.see(&segment, entry(&choices.guards, *position)).map_err(|why| why.at(obligation))?;
        }
    }
    let mut results = vec![flowpipe.front.map(|set| (location, States::front(&own.system, set, past.jumps)))];
    for (_, transition, obligation, windows) in exits {
        let target = locations.get(transition.target)?;
        for (set, is_immediate) in windows.finish().map_err(|why| why.at(&obligation))? {
            budget.spend(5000 + nested([set.size(), 50]))?;
            let undefined = |_| Rejection::new("the reset may be undefined").at(&obligation);
            let states = transition.take(set, &past, is_immediate, &proof.precision).map_err(undefined)?;
            results.push(
                states.and_then(|own| own.admitted(&target.system)).map(|own| (transition.target, own)),
            );
        }
    }
    Ok(results)
}

fn advance(
    flowpipe: &mut Flowpipe,
    system: &System,
    choices: &SegmentProof,
    proof: &TaylorProof,
    budget: &Budget,
) -> Result<Segment, Rejection> {
    let mut start = flowpipe.front.take().ok_or_else(|| Rejection::new("the flowpipe has ended"))?;
    if system.is_urgent {
        return Ok(flowpipe.stay(start));
    }
    let step = match (&choices.step, &choices.first_order) {
        (Some(choice), _) => start.step(&system.field, choice, &proof.precision, budget)?,
        (None, Some(choice)) => {
            budget.spend(system.field.first_order_work())?;
            start.first_order_step(&system.field, choice).ok()
        }
        (None, None) => return Err(Rejection::new("it has no step")),
    };
    let step = step.ok_or_else(|| Rejection::new("the step is not validated"))?;
    let (segment, rest) = flowpipe.extend(system, start, step);
    if let Some(bisections) = &choices.left {
        ensure(is_empty(rest, bisections, budget)?, "a run may go on after it")?;
        flowpipe.front = None;
    }
    Ok(segment)
}

fn miss_unsafe(
    own: &CompiledLocation,
    sweep: &Set,
    choices: &SegmentProof,
    budget: &Budget,
) -> Result<(), Rejection> {
    for (position, conditions) in own.unsafe_sets.iter().enumerate() {
        budget.spend(nested([sweep.size(), 8]))?;
        let bisections = entry(&choices.unsafe_sets, position).map_or(&[][..], Vec::as_slice);
        let meet = conditions.meet(sweep).map(|meet| (meet, sweep.domain()));
        ensure(is_empty(meet, bisections, budget)?, "a cell may meet it")?;
    }
    Ok(())
}

fn cover(
    own: &CompiledLocation,
    sweep: &Set,
    choices: &SegmentProof,
    proof: &TaylorProof,
    budget: &Budget,
) -> Result<(), Rejection> {
    let Some(template) = &proof.template else { return Ok(()) };
    let truncated = choices.truncation.map(|to| sweep.truncated(to));
    let set = truncated.as_ref().unwrap_or(sweep);
    budget.spend(nested([set.size() + own.regions.len(), 20 + template.diagonals.len()]))?;
    for polyhedron in template.cover(&own.system, set, budget)? {
        let holds =
            |region: &Vec<Interval>| region.iter().zip(&polyhedron).all(|(own, side)| own.encloses(*side));
        ensure(own.regions.iter().any(holds), "no region holds it")?;
    }
    Ok(())
}
