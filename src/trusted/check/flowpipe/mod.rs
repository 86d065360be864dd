//! The check of a proof by flowpipes.
//!
//! Every run starts in an arrival. From an arrival it jumps at once into another, or lets time pass
//! from a pipe. From a pipe it jumps into an arrival, or outlasts the pipe, which takes a positive
//! time, and goes on in another. So the nodes hold all reachable states, and none of them is unsafe.
//!
//! The engine computes with these same enclosures, but only this check makes its answer count.

mod algebra;
pub(crate) mod form;
pub(crate) mod proof;
pub(crate) mod reading;
pub(crate) mod segments;
pub(crate) mod step;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};
use form::Form;
use proof::{Band, Direction, Exit, Flow, Flowpipes, Kind, Node, SegmentRange, Side, TimeSuccessor};
use reading::{CompiledLocation, CompiledTransition, Reader};
use segments::{Flowpipe, Segment};
use step::Steps;

/// The most variables that a proof may follow.
pub(crate) const MAX_VARIABLES: usize = 1024;

/// The function that a side bounds from above.
pub(crate) fn side_function(directions: &[Direction], side: Side) -> Form {
    Form::of(&directions[side / 2], if side.is_multiple_of(2) { 1.0 } else { -1.0 })
}

/// The rows of a node, one for each band. A band on a free variable says nothing.
pub(crate) fn node_rows(directions: &[Direction], compiled: &CompiledLocation, bands: &[Band]) -> Vec<Form> {
    let row = |band: &Band| Form::of(&directions[band.direction], 1.0).between(band.lo, band.hi);
    bands.iter().map(row).map(|row| if compiled.reads_free(&row) { Form::default() } else { row }).collect()
}

/// The rows that a state meets where it lies on `function = limit` and is not moving inward.
pub(crate) fn breach(compiled: &CompiledLocation, function: &Form, limit: f64) -> [Form; 2] {
    let rate = function.substitute(&compiled.derivatives).between(0.0, f64::INFINITY);
    [function.clone().between(limit, limit), rate]
}

/// The faces of a fence, where runs from outside come in.
pub(crate) fn faces(compiled: &CompiledLocation, limits: &[(usize, f64, f64)]) -> Vec<CompiledTransition> {
    let ends = limits.iter().flat_map(|&(variable, lo, hi)| [(variable, lo), (variable, hi)]);
    let face = |(variable, end)| Form::of(&[(variable, 1.0)], 1.0).between(end, end);
    ends.map(|end| compiled.transition(std::iter::once(face(end)), compiled.values.clone())).collect()
}

pub(crate) fn check(model: &Model, proof: &Flowpipes, budget: &Budget) -> Result<(), Rejection> {
    let locations = proof.locations.iter().map(|name| name.resolve(model).map_err(Rejection::new));
    let locations = locations.collect::<Result<Vec<_>, _>>()?;
    if !is_well_formed(model, proof) {
        return Err(Rejection::new(
            "it names a variable, direction or location that is not there, or not in order",
        ));
    }
    let mut checker = Checker {
        reader: Reader::new(model, &proof.variables),
        has_regions: proof.nodes.iter().any(|node| matches!(node.kind, Kind::Region)),
        proof,
        locations: &locations,
        budget,
        compiled_locations: FxHashMap::default(),
        outgoing: FxHashMap::default(),
        steps: Steps::default(),
    };
    if let Some(lemma) = &proof.lemma {
        super::polyhedral::check(&Model { unsafe_states: None, ..model.clone() }, lemma, budget)?;
        checker.reader.assume(lemma, budget)?;
    }
    checker.starts()?;
    proof.nodes.iter().enumerate().try_for_each(|(index, node)| checker.node(index, node))
}

fn is_well_formed(model: &Model, proof: &Flowpipes) -> bool {
    let count = proof.variables.len();
    let is_direction = |terms: &Direction| {
        terms.is_sorted_by(|a, b| a.0 < b.0) && terms.iter().all(|term| term.0 < count && term.1.is_normal())
    };
    let is_limit =
        |&(variable, lo, hi): &(usize, f64, f64)| variable < count && lo < hi && (hi - lo).is_finite();
    let is_node = |node: &Node| {
        node.location < proof.locations.len()
            && node.bands.iter().all(|band| band.direction < proof.directions.len())
    };
    count <= MAX_VARIABLES
        && proof.variables.is_sorted_by(|a, b| a < b)
        && proof.variables.iter().all(|variable| *variable < model.dimension())
        && proof.directions.iter().all(is_direction)
        && proof
            .fences
            .iter()
            .all(|fence| fence.location < proof.locations.len() && fence.limits.iter().all(is_limit))
        && proof.nodes.iter().all(is_node)
}

/// Where the states that take a transition have to end up.
#[derive(Clone, Copy)]
enum Goal<'a> {
    Nowhere,
    Arrival(&'a Location),
    Pipe(&'a Location),
    Region(&'a Location),
}

/// The transitions and unsafe sets of one location.
struct Outgoing {
    unsafe_sets: Vec<CompiledTransition>,
    jumps: Vec<(CompiledTransition, Location)>,
    stay: CompiledTransition,
}

/// A segment of a node, with the sides of the node that still hold there.
#[derive(Clone, Copy)]
struct View<'a> {
    flowpipe: &'a Flowpipe,
    segment: &'a Segment,
    kept: Option<&'a [Form]>,
}

struct Checker<'a> {
    reader: Reader<'a>,
    proof: &'a Flowpipes,
    locations: &'a [Location],
    has_regions: bool,
    budget: &'a Budget,
    compiled_locations: FxHashMap<Location, Rc<CompiledLocation>>,
    outgoing: FxHashMap<Location, Rc<Outgoing>>,
    steps: Steps,
}

impl Checker<'_> {
    fn compiled(&mut self, location: &Location) -> Rc<CompiledLocation> {
        let read = || {
            let fence = self.proof.fences.iter().find(|fence| self.locations[fence.location] == *location);
            Rc::new(self.reader.compiled(location, fence.map_or(&[], |fence| &fence.limits)))
        };
        self.compiled_locations.entry(location.clone()).or_insert_with(read).clone()
    }

    fn outgoing(&mut self, location: &Location) -> Result<Rc<Outgoing>, Rejection> {
        if let Some(outgoing) = self.outgoing.get(location) {
            return Ok(outgoing.clone());
        }
        let (model, compiled, mut jumps) = (self.reader.model, self.compiled(location), Vec::new());
        for jump in model.jumps(location) {
            self.budget.check()?;
            let target = self.compiled(&jump.target);
            jumps.push((self.reader.jump(&compiled, &jump, &target), jump.target));
        }
        let unsafe_sets =
            model.unsafe_in(location).map(|piece| self.reader.transition(&compiled, piece)).collect();
        let outgoing = Rc::new(Outgoing { unsafe_sets, jumps, stay: self.reader.transition(&compiled, &[]) });
        Ok(self.outgoing.entry(location.clone()).or_insert(outgoing).clone())
    }

    fn starts(&mut self) -> Result<(), Rejection> {
        let (model, mut exits) = (self.reader.model, self.proof.starts.iter());
        let mut start = |checker: &Self, location: &Location, transition: &CompiledTransition| {
            let (flowpipe, segment) = Flowpipe::instant(&checker.reader.bounds(&transition.rows), Vec::new());
            let view = View { flowpipe: &flowpipe, segment: &segment, kept: None };
            let failed = |why: Rejection| {
                why.at(format!("the proof holds the starts in {}", model.location_name(location)))
            };
            checker.exit(view, transition, &[], exits.next(), Goal::Arrival(location)).map_err(failed)
        };
        for (location, constraints) in model.starts() {
            self.budget.check()?;
            let compiled = self.compiled(&location);
            start(self, &location, &self.reader.start(&compiled, &constraints))?;
        }
        for fence in &self.proof.fences {
            let location = &self.locations[fence.location];
            if !self.reader.is_quiet_outside(location, &fence.limits, self.budget)? {
                let statement =
                    format!("nothing happens outside the fence in {}", model.location_name(location));
                return Err(Rejection::new("an unsafe state or a guard may lie there").at(statement));
            }
            faces(&self.compiled(location), &fence.limits)
                .iter()
                .try_for_each(|face| start(self, location, face))?;
        }
        Ok(())
    }

    fn node(&mut self, index: usize, node: &Node) -> Result<(), Rejection> {
        self.budget.check()?;
        let location = &self.locations[node.location];
        let (compiled, name) = (self.compiled(location), self.reader.model.location_name(location));
        let rows = node_rows(&self.proof.directions, &compiled, &node.bands);
        let failed = |(what, why): (&str, Rejection)| why.at(format!("node {index} in {name} {what}"));
        match &node.kind {
            Kind::Region => Ok(()),
            Kind::Pipe(flow) => self.pipe(node, flow, rows).map_err(failed),
            Kind::Arrival => {
                let (outgoing, departure) = (self.outgoing(location)?, compiled.departure(&rows));
                let (flowpipe, segment) = Flowpipe::instant(&compiled.bounds, rows);
                let view = View { flowpipe: &flowpipe, segment: &segment, kept: None };
                self.exits(view, node, &outgoing).map_err(failed)?;
                if compiled.urgent {
                    return Ok(());
                }
                self.onward(view, &departure, &[], &node.exits.onward, location)
                    .map_err(|why| failed((TIME_SUCCESSOR, why)))
            }
        }
    }

    fn pipe(&mut self, node: &Node, flow: &Flow, rows: Vec<Form>) -> Result<(), (&'static str, Rejection)> {
        let in_flow = |why| ("flows as stated", why);
        let refuse = |cause: &str| in_flow(Rejection::new(cause));
        let location = &self.locations[node.location];
        let (compiled, outgoing) = (self.compiled(location), self.outgoing(location).map_err(in_flow)?);
        if !(flow.step > 0.0 && flow.segments > 0) {
            return Err(refuse("no time passes in it"));
        }
        let step = self.steps.get(&compiled.dynamics, flow.step, self.budget).map_err(in_flow)?;
        let mut flowpipe = Flowpipe::new(step, &compiled.bounds, rows);
        let own_side = |side: Side| {
            self.budget.check().map_err(|stop| in_flow(stop.into()))?;
            let found = node.bands.iter().flat_map(|band| band.sides()).find(|own| own.0 == side);
            let found = found.map(|(_, limit)| (side_function(&self.proof.directions, side), limit));
            found.filter(|side| !compiled.reads_free(&side.0)).ok_or_else(|| refuse("it has no such side"))
        };
        let mut kept = Vec::new();
        for &side in &flow.lasting {
            let (function, limit) = own_side(side)?;
            if !compiled.lasts(&function, limit) {
                return Err(refuse("a side is said to last, and may not"));
            }
            kept.push(function.between(f64::NEG_INFINITY, limit));
        }
        let mut cuts = flow.cuts.iter().peekable();
        for index in 0..flow.segments {
            self.budget.spend(flowpipe.cost()).map_err(|stop| in_flow(stop.into()))?;
            let mut segment = flowpipe.advance().map_err(in_flow)?;
            while let Some(&(_, row)) = cuts.next_if(|cut| cut.0 == index) {
                self.budget.check().map_err(|stop| in_flow(stop.into()))?;
                let row = compiled.invariant.get(row).filter(|row| !compiled.reads_free(row));
                flowpipe.rows.push(
                    flowpipe.recalled(&segment, row.ok_or_else(|| refuse("no such row can be recalled"))?),
                );
                segment.known += 1;
            }
            kept.truncate(flow.lasting.len());
            for (side, by) in flow.barriers.iter().filter(|_| index == 0) {
                let (function, limit) = own_side(*side)?;
                let breach = breach(&compiled, &function, limit);
                if !flowpipe.refutes(
                    &segment,
                    &compiled.invariant.iter().chain(&breach).collect::<Vec<_>>(),
                    by,
                ) {
                    return Err(refuse("the flow may cross a side that is said to be a barrier"));
                }
                // Once time has passed, the run is off the side for the rest of the segment.
                kept.push(Form { strict: true, ..function.between(f64::NEG_INFINITY, limit) });
            }
            let view = View { flowpipe: &flowpipe, segment: &segment, kept: Some(&kept) };
            self.exits(view, node, &outgoing)?;
            if index + 1 == flow.segments {
                self.onward(view, &outgoing.stay, &[], &node.exits.onward, location)
                    .map_err(|why| (TIME_SUCCESSOR, why))?;
            }
        }
        Ok(())
    }

    /// The obligations of every segment.
    fn exits(&self, view: View, node: &Node, outgoing: &Outgoing) -> Result<(), (&'static str, Rejection)> {
        let exits = &node.exits;
        for (index, piece) in outgoing.unsafe_sets.iter().enumerate() {
            let exit = exits.unsafe_sets.get(index);
            self.exit(view, piece, &[], exit, Goal::Nowhere).map_err(|why| ("has no unsafe state", why))?;
        }
        for (index, (jump, target)) in outgoing.jumps.iter().enumerate() {
            let (exit, goal) = (exits.jumps.get(index), Goal::Arrival(target));
            self.exit(view, jump, &[], exit, goal).map_err(|why| ("jumps into the proof's nodes", why))?;
        }
        if self.has_regions {
            let goal = Goal::Region(&self.locations[node.location]);
            self.exit(view, &outgoing.stay, &[], Some(&exits.cover), goal)
                .map_err(|why| ("lies in the invariant", why))?;
        }
        self.budget.check().map_err(|stop| ("is checked", stop.into()))
    }

    fn onward(
        &self,
        view: View,
        transition: &CompiledTransition,
        cell: &[Form],
        onward: &TimeSuccessor,
        location: &Location,
    ) -> Result<(), Rejection> {
        match onward {
            TimeSuccessor::Exit(exit) => self.exit(view, transition, cell, Some(exit), Goal::Pipe(location)),
            TimeSuccessor::Split(direction, at, halves) => {
                let direction = self.proof.directions.get(*direction);
                let direction = direction.ok_or_else(|| Rejection::new("there is no such direction"))?;
                [(f64::NEG_INFINITY, *at), (*at, f64::INFINITY)].iter().zip(&**halves).try_for_each(
                    |(range, half)| {
                        let row =
                            Form::of(direction, 1.0).substitute(&transition.map).between(range.0, range.1);
                        self.onward(view, transition, &[cell, &[row]].concat(), half, location)
                    },
                )
            }
        }
    }

    /// Checks that the states of the view which meet `transition` and `cell` go where `goal` says.
    fn exit(
        &self,
        view: View,
        transition: &CompiledTransition,
        cell: &[Form],
        exit: Option<&Exit>,
        goal: Goal,
    ) -> Result<(), Rejection> {
        let View { flowpipe, segment, kept } = view;
        let dwell = kept.into_iter().flat_map(|kept| transition.after_dwell.iter().chain(kept));
        if transition.rows.iter().any(|row| row.excludes(&segment.bounds)) {
            return Ok(());
        }
        let rows: Vec<&Form> = transition.rows.iter().chain(dwell).chain(cell).collect();
        let refuse = |cause: &str| Err(Rejection::new(format!("segment {} {cause}", segment.index)));
        let earlier = exit.map_or(&[][..], |exit| &exit[..exit.partition_point(|s| s.from <= segment.index)]);
        let Some(segment_range) = earlier.last() else {
            return refuse("is not accounted for");
        };
        let Some(into) = segment_range.into else {
            let is_empty = flowpipe.refutes(segment, &rows, multipliers(segment_range, 0, segment.index));
            return if is_empty { Ok(()) } else { refuse("is not shown to have no such state") };
        };
        let fits = |node: &&Node| match (goal, &node.kind) {
            (Goal::Arrival(location), Kind::Arrival)
            | (Goal::Pipe(location), Kind::Pipe(_))
            | (Goal::Region(location), Kind::Region) => self.locations[node.location] == *location,
            _ => false,
        };
        let Some(target) = self.proof.nodes.get(into).filter(fits) else {
            return refuse("goes to a node of the wrong kind or location");
        };
        for (count, (side, limit)) in target.bands.iter().flat_map(|band| band.sides()).enumerate() {
            if count % 64 == 63 {
                self.budget.check()?;
            }
            let function = side_function(&self.proof.directions, side).substitute(&transition.map);
            let by = multipliers(segment_range, side, segment.index);
            if !(function.over(&segment.bounds).hi <= limit
                || flowpipe.sup(segment, &rows, &function, by).0 <= limit)
            {
                return refuse(&format!("may pass side {side} of node {into}"));
            }
        }
        Ok(())
    }
}

const TIME_SUCCESSOR: &str = "goes on in a pipe";

/// The multipliers that serve for a side at a segment.
fn multipliers(segment_range: &SegmentRange, side: Side, segment: usize) -> &[(i32, f32)] {
    let earlier =
        &segment_range.by[..segment_range.by.partition_point(|entry| (entry.0, entry.1) <= (side, segment))];
    earlier.last().filter(|entry| entry.0 == side).map_or(&[], |entry| &entry.2)
}
