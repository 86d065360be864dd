//! The check of a proof by flowpipes.
//!
//! Every run starts in an arrival. From an arrival it jumps at once into another, or lets time pass
//! from a pipe. From a pipe it jumps into an arrival, or outlasts the pipe, which takes a positive
//! time, and goes on in another. So the nodes hold all reachable states, and none of them is unsafe.
//!
//! The engine computes with these same enclosures, but only this check makes its answer count.

mod algebra;
pub(crate) mod form;
pub(crate) mod reading;
pub(crate) mod step;
#[cfg(test)]
mod tests;
pub(crate) mod tube;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::form::Form;
use self::reading::{Passage, Reader, Site};
use self::step::Steps;
use self::tube::{Segment, Tube};
use super::Rejection;
use crate::certificate::flowpipe::{
    Band, Direction, Exit, Flow, Flowpipes, Kind, Node, Onward, Side, Stretch,
};
use crate::limits::Budget;
use crate::model::{Model, Place};

/// The most variables that a proof may follow.
pub(crate) const MAX_VARIABLES: usize = 1024;

/// The function that a side bounds from above.
pub(crate) fn side_function(directions: &[Direction], side: Side) -> Form {
    Form::of(&directions[side / 2], if side.is_multiple_of(2) { 1.0 } else { -1.0 })
}

/// The rows of a node, one for each band. A band on a free variable says nothing.
pub(crate) fn node_rows(directions: &[Direction], site: &Site, bands: &[Band]) -> Vec<Form> {
    let row = |band: &Band| Form::of(&directions[band.direction], 1.0).between(band.lo, band.hi);
    bands.iter().map(row).map(|row| if site.reads_free(&row) { Form::default() } else { row }).collect()
}

/// The rows that a state meets where it lies on `function = limit` and is not moving inward.
pub(crate) fn breach(site: &Site, function: &Form, limit: f64) -> [Form; 2] {
    let rate = function.substitute(&site.derivatives).between(0.0, f64::INFINITY);
    [function.clone().between(limit, limit), rate]
}

/// The faces of a fence, where runs from outside come in.
pub(crate) fn faces(site: &Site, limits: &[(usize, f64, f64)]) -> Vec<Passage> {
    let ends = limits.iter().flat_map(|&(variable, lo, hi)| [(variable, lo), (variable, hi)]);
    let face = |(variable, end)| Form::of(&[(variable, 1.0)], 1.0).between(end, end);
    ends.map(|end| site.passage(std::iter::once(face(end)), site.values.clone())).collect()
}

pub(crate) fn check(model: &Model, proof: &Flowpipes, budget: &Budget) -> Result<(), Rejection> {
    let places = proof.places.iter().map(|name| name.resolve(model).map_err(Rejection::new));
    let places = places.collect::<Result<Vec<_>, _>>()?;
    if !is_well_formed(model, proof) {
        return Err(Rejection::new(
            "it names a variable, direction or place that is not there, or not in order",
        ));
    }
    let mut checker = Checker {
        reader: Reader::new(model, &proof.variables),
        has_regions: proof.nodes.iter().any(|node| matches!(node.kind, Kind::Region)),
        proof,
        places: &places,
        budget,
        sites: FxHashMap::default(),
        ways: FxHashMap::default(),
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
        node.place < proof.places.len()
            && node.bands.iter().all(|band| band.direction < proof.directions.len())
    };
    count <= MAX_VARIABLES
        && proof.variables.is_sorted_by(|a, b| a < b)
        && proof.variables.iter().all(|variable| *variable < model.dimension())
        && proof.directions.iter().all(is_direction)
        && proof
            .fences
            .iter()
            .all(|fence| fence.place < proof.places.len() && fence.limits.iter().all(is_limit))
        && proof.nodes.iter().all(is_node)
}

/// Where the states that take a way out have to end up.
#[derive(Clone, Copy)]
enum Goal<'a> {
    Nowhere,
    Arrival(&'a Place),
    Pipe(&'a Place),
    Region(&'a Place),
}

/// The ways out of one place.
struct Ways {
    unsafe_pieces: Vec<Passage>,
    jumps: Vec<(Passage, Place)>,
    stay: Passage,
}

/// A segment of a node, with the sides of the node that still hold there.
#[derive(Clone, Copy)]
struct View<'a> {
    tube: &'a Tube,
    segment: &'a Segment,
    kept: Option<&'a [Form]>,
}

struct Checker<'a> {
    reader: Reader<'a>,
    proof: &'a Flowpipes,
    places: &'a [Place],
    has_regions: bool,
    budget: &'a Budget,
    sites: FxHashMap<Place, Rc<Site>>,
    ways: FxHashMap<Place, Rc<Ways>>,
    steps: Steps,
}

impl Checker<'_> {
    fn site(&mut self, place: &Place) -> Rc<Site> {
        let read = || {
            let fence = self.proof.fences.iter().find(|fence| self.places[fence.place] == *place);
            Rc::new(self.reader.site(place, fence.map_or(&[], |fence| &fence.limits)))
        };
        self.sites.entry(place.clone()).or_insert_with(read).clone()
    }

    fn ways(&mut self, place: &Place) -> Result<Rc<Ways>, Rejection> {
        if let Some(ways) = self.ways.get(place) {
            return Ok(ways.clone());
        }
        let (model, site, mut jumps) = (self.reader.model, self.site(place), Vec::new());
        for jump in model.jumps(place) {
            self.budget.check()?;
            let target = self.site(&jump.target);
            jumps.push((self.reader.jump(&site, &jump, &target), jump.target));
        }
        let unsafe_pieces = model.unsafe_in(place).map(|piece| self.reader.passage(&site, piece)).collect();
        let ways = Rc::new(Ways { unsafe_pieces, jumps, stay: self.reader.passage(&site, &[]) });
        Ok(self.ways.entry(place.clone()).or_insert(ways).clone())
    }

    fn starts(&mut self) -> Result<(), Rejection> {
        let (model, mut exits) = (self.reader.model, self.proof.starts.iter());
        let mut start = |checker: &Self, place: &Place, passage: &Passage| {
            let (tube, segment) = Tube::instant(&checker.reader.bounds(&passage.rows), Vec::new());
            let view = View { tube: &tube, segment: &segment, kept: None };
            let failed =
                |why: Rejection| why.at(format!("the proof holds the starts in {}", model.place_name(place)));
            checker.exit(view, passage, &[], exits.next(), Goal::Arrival(place)).map_err(failed)
        };
        for (place, constraints) in model.starts() {
            self.budget.check()?;
            let site = self.site(&place);
            start(self, &place, &self.reader.start(&site, &constraints))?;
        }
        for fence in &self.proof.fences {
            let place = &self.places[fence.place];
            if !self.reader.is_quiet_outside(place, &fence.limits, self.budget)? {
                let statement = format!("nothing happens outside the fence in {}", model.place_name(place));
                return Err(Rejection::new("an unsafe state or a guard may lie there").at(statement));
            }
            faces(&self.site(place), &fence.limits).iter().try_for_each(|face| start(self, place, face))?;
        }
        Ok(())
    }

    fn node(&mut self, index: usize, node: &Node) -> Result<(), Rejection> {
        self.budget.check()?;
        let place = &self.places[node.place];
        let (site, name) = (self.site(place), self.reader.model.place_name(place));
        let rows = node_rows(&self.proof.directions, &site, &node.bands);
        let failed = |(what, why): (&str, Rejection)| why.at(format!("node {index} in {name} {what}"));
        match &node.kind {
            Kind::Region => Ok(()),
            Kind::Pipe(flow) => self.pipe(node, flow, rows).map_err(failed),
            Kind::Arrival => {
                let (ways, departure) = (self.ways(place)?, site.departure(&rows));
                let (tube, segment) = Tube::instant(&site.bounds, rows);
                let view = View { tube: &tube, segment: &segment, kept: None };
                self.exits(view, node, &ways).map_err(failed)?;
                if site.urgent {
                    return Ok(());
                }
                self.onward(view, &departure, &[], &node.exits.onward, place)
                    .map_err(|why| failed((ONWARD, why)))
            }
        }
    }

    fn pipe(&mut self, node: &Node, flow: &Flow, rows: Vec<Form>) -> Result<(), (&'static str, Rejection)> {
        let in_flow = |why| ("flows as stated", why);
        let refuse = |cause: &str| in_flow(Rejection::new(cause));
        let place = &self.places[node.place];
        let (site, ways) = (self.site(place), self.ways(place).map_err(in_flow)?);
        if !(flow.step > 0.0 && flow.segments > 0) {
            return Err(refuse("no time passes in it"));
        }
        let step = self.steps.get(&site.dynamics, flow.step, self.budget).map_err(in_flow)?;
        let mut tube = Tube::new(step, &site.bounds, rows);
        let own_side = |side: Side| {
            self.budget.check().map_err(|stop| in_flow(stop.into()))?;
            let found = node.bands.iter().flat_map(|band| band.sides()).find(|own| own.0 == side);
            let found = found.map(|(_, limit)| (side_function(&self.proof.directions, side), limit));
            found.filter(|side| !site.reads_free(&side.0)).ok_or_else(|| refuse("it has no such side"))
        };
        let mut kept = Vec::new();
        for &side in &flow.lasting {
            let (function, limit) = own_side(side)?;
            if !site.lasts(&function, limit) {
                return Err(refuse("a side is said to last, and may not"));
            }
            kept.push(function.between(f64::NEG_INFINITY, limit));
        }
        let mut cuts = flow.cuts.iter().peekable();
        for index in 0..flow.segments {
            let mut segment = tube.advance().map_err(in_flow)?;
            while let Some(&(_, row)) = cuts.next_if(|cut| cut.0 == index) {
                self.budget.check().map_err(|stop| in_flow(stop.into()))?;
                let row = site.invariant.get(row).filter(|row| !site.reads_free(row));
                tube.rows
                    .push(tube.recalled(&segment, row.ok_or_else(|| refuse("no such row can be recalled"))?));
                segment.known += 1;
            }
            kept.truncate(flow.lasting.len());
            for (side, by) in flow.barriers.iter().filter(|_| index == 0) {
                let (function, limit) = own_side(*side)?;
                let breach = breach(&site, &function, limit);
                if !tube.refutes(&segment, &site.invariant.iter().chain(&breach).collect::<Vec<_>>(), by) {
                    return Err(refuse("the flow may cross a side that is said to be a barrier"));
                }
                // Once time has passed, the run is off the side for the rest of the segment.
                kept.push(Form { strict: true, ..function.between(f64::NEG_INFINITY, limit) });
            }
            let view = View { tube: &tube, segment: &segment, kept: Some(&kept) };
            self.exits(view, node, &ways)?;
            if index + 1 == flow.segments {
                self.onward(view, &ways.stay, &[], &node.exits.onward, place).map_err(|why| (ONWARD, why))?;
            }
        }
        Ok(())
    }

    /// The obligations of every segment.
    fn exits(&self, view: View, node: &Node, ways: &Ways) -> Result<(), (&'static str, Rejection)> {
        let exits = &node.exits;
        for (index, piece) in ways.unsafe_pieces.iter().enumerate() {
            let exit = exits.unsafe_pieces.get(index);
            self.exit(view, piece, &[], exit, Goal::Nowhere).map_err(|why| ("has no unsafe state", why))?;
        }
        for (index, (jump, target)) in ways.jumps.iter().enumerate() {
            let (exit, goal) = (exits.jumps.get(index), Goal::Arrival(target));
            self.exit(view, jump, &[], exit, goal).map_err(|why| ("jumps into the proof's nodes", why))?;
        }
        if self.has_regions {
            let goal = Goal::Region(&self.places[node.place]);
            self.exit(view, &ways.stay, &[], Some(&exits.cover), goal)
                .map_err(|why| ("lies in the invariant", why))?;
        }
        self.budget.check().map_err(|stop| ("is checked", stop.into()))
    }

    fn onward(
        &self,
        view: View,
        way: &Passage,
        cell: &[Form],
        onward: &Onward,
        place: &Place,
    ) -> Result<(), Rejection> {
        match onward {
            Onward::Exit(exit) => self.exit(view, way, cell, Some(exit), Goal::Pipe(place)),
            Onward::Split(direction, at, halves) => {
                let direction = self.proof.directions.get(*direction);
                let direction = direction.ok_or_else(|| Rejection::new("there is no such direction"))?;
                [(f64::NEG_INFINITY, *at), (*at, f64::INFINITY)].iter().zip(&**halves).try_for_each(
                    |(range, half)| {
                        let row = Form::of(direction, 1.0).substitute(&way.map).between(range.0, range.1);
                        self.onward(view, way, &[cell, &[row]].concat(), half, place)
                    },
                )
            }
        }
    }

    /// Checks that the states of the view which meet `way` and `cell` go where `goal` says.
    fn exit(
        &self,
        view: View,
        way: &Passage,
        cell: &[Form],
        exit: Option<&Exit>,
        goal: Goal,
    ) -> Result<(), Rejection> {
        let View { tube, segment, kept } = view;
        let dwell = kept.into_iter().flat_map(|kept| way.after_dwell.iter().chain(kept));
        if way.rows.iter().any(|row| row.excludes(&segment.bounds)) {
            return Ok(());
        }
        let rows: Vec<&Form> = way.rows.iter().chain(dwell).chain(cell).collect();
        let refuse = |cause: &str| Err(Rejection::new(format!("segment {} {cause}", segment.index)));
        let earlier = exit.map_or(&[][..], |exit| &exit[..exit.partition_point(|s| s.from <= segment.index)]);
        let Some(stretch) = earlier.last() else {
            return refuse("is not accounted for");
        };
        let Some(into) = stretch.into else {
            let is_empty = tube.refutes(segment, &rows, multipliers(stretch, 0, segment.index));
            return if is_empty { Ok(()) } else { refuse("is not shown to have no such state") };
        };
        let fits = |node: &&Node| match (goal, &node.kind) {
            (Goal::Arrival(place), Kind::Arrival)
            | (Goal::Pipe(place), Kind::Pipe(_))
            | (Goal::Region(place), Kind::Region) => self.places[node.place] == *place,
            _ => false,
        };
        let Some(target) = self.proof.nodes.get(into).filter(fits) else {
            return refuse("goes to a node of the wrong kind or place");
        };
        for (count, (side, limit)) in target.bands.iter().flat_map(|band| band.sides()).enumerate() {
            if count % 64 == 63 {
                self.budget.check()?;
            }
            let function = side_function(&self.proof.directions, side).substitute(&way.map);
            let by = multipliers(stretch, side, segment.index);
            if !(function.over(&segment.bounds).hi <= limit
                || tube.sup(segment, &rows, &function, by).0 <= limit)
            {
                return refuse(&format!("may pass side {side} of node {into}"));
            }
        }
        Ok(())
    }
}

const ONWARD: &str = "goes on in a pipe";

/// The multipliers that serve for a side at a segment.
fn multipliers(stretch: &Stretch, side: Side, segment: usize) -> &[(i32, f32)] {
    let earlier = &stretch.by[..stretch.by.partition_point(|entry| (entry.0, entry.1) <= (side, segment))];
    earlier.last().filter(|entry| entry.0 == side).map_or(&[], |entry| &entry.2)
}
