//! What has to be shown of a polyhedral invariant. `docs/certificates.md` says why it is enough.
//!
//! The checker, the SMT-LIB script and the search for multipliers all start from here.

use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;

use super::cover::{Covers, Region};
use super::map::{Map, shifted};
use super::proof::{Integration, ORDER, Rule};
use crate::trusted::check::linear::{Fact, ONE, Row, facts};
use crate::trusted::check::names::jump_name;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::{ComposedLocation, Location, Model};
use crate::trusted::number::Relation;

/// Every point that meets `shared` and `own` is taken by `map` into one of the `targets`.
/// Without targets, that says that there is no such point.
pub(crate) struct Obligation<'a> {
    /// The obligation in words.
    pub statement: fmt::Arguments<'a>,
    /// Facts that neighbouring obligations have too. They come first in the numbering.
    pub shared: &'a [Rc<Fact>],
    pub own: &'a [Fact],
    pub targets: &'a [Rc<Region>],
    /// `None` leaves each point where it is.
    pub map: Option<&'a Map>,
}

impl<'a> Obligation<'a> {
    fn empty(statement: fmt::Arguments<'a>, shared: &'a [Rc<Fact>], own: &'a [Fact]) -> Self {
        Self { statement, shared, own, targets: &[], map: None }
    }

    /// What an inequality of a target asks of the points before the map.
    pub fn goal(&self, fact: &Fact) -> Fact {
        self.map.map_or_else(|| fact.clone(), |map| map.after(fact))
    }
}

pub(crate) type Visit<'a> = &'a mut dyn FnMut(&Obligation) -> Result<(), Rejection>;

/// The initial states lie in the invariant.
pub(crate) fn initial(model: &Model, covers: &Covers, visit: Visit) -> Result<(), Rejection> {
    for (location, mut constraints) in model.starts() {
        constraints.extend(model.compose(&location).invariant);
        visit(&Obligation {
            statement: format_args!("the initial states in `{}` are covered", model.location_name(&location)),
            shared: &[],
            own: &facts(&constraints, model.dimension()),
            targets: covers.regions(&location),
            map: None,
        })?;
    }
    Ok(())
}

/// A jump, with the guard, what is left of the reset, and the target's invariant as its facts.
pub(crate) struct CompiledTransition {
    name: String,
    target: Location,
    map: Map,
    facts: Vec<Fact>,
}

/// What the model says of one location.
pub(crate) struct CompiledLocation<'a> {
    model: &'a Model,
    location: &'a Location,
    name: String,
    pub composed: ComposedLocation,
    pub invariant: Vec<Rc<Fact>>,
    rates: Map,
    /// What holds of values and derivatives at almost every moment of a dwell, besides `rates`.
    moving: Vec<Rc<Fact>>,
}

impl<'a> CompiledLocation<'a> {
    pub fn new(model: &'a Model, location: &'a Location) -> Self {
        let (composed, dimension) = (model.compose(location), model.dimension());
        let invariant = facts(&composed.invariant, dimension).into_iter().map(Rc::new).collect();
        let (rates, mut moving) = Map::new(&composed.flow, &vec![false; dimension]);
        // A function that stays zero has the derivative zero.
        let equalities: Vec<_> =
            composed.invariant.iter().filter(|c| c.relation == Relation::Eq).cloned().collect();
        let steady = facts(&equalities, dimension).into_iter().filter(|h| is_continuous(&composed, &h.row));
        moving.extend(steady.map(|h| rates.derivative(&h)));
        let moving = moving.into_iter().map(Rc::new).collect();
        Self { model, location, name: model.location_name(location), composed, invariant, rates, moving }
    }

    /// Whether a fact mentions no variable that may change at any moment here.
    pub fn is_continuous(&self, fact: &Fact) -> bool {
        is_continuous(&self.composed, &fact.row)
    }

    /// The facts that make up the states of a region.
    pub fn states(&self, region: &Region) -> Vec<Rc<Fact>> {
        [&region.facts[..], &self.invariant].concat()
    }

    /// Runs that flow in the cell of a region stay in the region.
    pub fn flow(&self, region: &Region, visit: Visit) -> Result<(), Rejection> {
        if self.composed.urgent {
            return Ok(());
        }
        if let Rule::Integrate(Integration { enclosure, .. }) = region.rule {
            let facts = region.leading(enclosure).to_vec();
            return self.flow(&Region { facts, sides: Vec::new(), rule: Rule::Faces, ..*region }, visit);
        }
        let subject = self.subject(region);
        if !region.facts.iter().all(|fact| self.is_continuous(fact)) {
            let cause = "it constrains a variable that may change at any moment";
            return Err(Rejection::new(cause).at(format_args!("the flow keeps {subject}")));
        }
        // A strict fact may fail at the very moment at which a run leaves, so only closures count.
        let closed = |fact: &Rc<Fact>| match fact.strict {
            true => Rc::new(Fact { row: fact.row.clone(), strict: false }),
            false => fact.clone(),
        };
        let surroundings = self.invariant.iter().chain(&self.moving).map(closed);
        if let Rule::Exit(exit) = region.rule {
            let statement = format_args!("no time passes from {subject}");
            let wall = self.invariant.get(exit).filter(|wall| self.is_continuous(wall));
            let wall = wall.ok_or_else(|| {
                Rejection::new("its exit is no inequality of the invariant over continuous variables")
                    .at(statement)
            })?;
            let shared: Vec<_> = region.facts.iter().cloned().chain(surroundings).collect();
            visit(&Obligation::empty(statement, &shared, &[Fact { row: wall.row.clone(), strict: true }]))?;
            return visit(&Obligation::empty(statement, &shared, &[self.rates.derivative(wall)]));
        }
        let shared: Vec<_> = region.facts.iter().map(closed).chain(surroundings).collect();
        for (position, fact) in region.own().iter().enumerate().filter(|_| region.rule == Rule::Faces) {
            let leaving = [fact.reversed(false), self.rates.derivative(fact).negated()];
            let statement = format_args!("the flow keeps inequality {position} of {subject}");
            visit(&Obligation::empty(statement, &shared, &leaving))?;
        }
        Ok(())
    }

    /// The jumps out of this location.
    pub fn transitions(&self, budget: &Budget) -> Result<Vec<CompiledTransition>, Rejection> {
        let (model, dimension) = (self.model, self.model.dimension());
        let transitions = model.jumps(self.location).map(|jump| {
            budget.spend(6000)?;
            let (map, reset) = Map::new(&jump.reset, &jump.kept);
            let arrival = facts(&model.compose(&jump.target).invariant, dimension);
            let mut facts = facts(&jump.guard, dimension);
            facts.extend(reset.into_iter().chain(arrival.iter().map(|fact| map.after(fact))));
            Ok(CompiledTransition { name: jump_name(model, &jump), target: jump.target, map, facts })
        });
        transitions.collect()
    }

    /// The rest of what a region owes: walls, the sweep or its segments, then jumps, then the unsafe set.
    pub fn borders(
        &self,
        region: &Region,
        covers: &Covers,
        transitions: &[CompiledTransition],
        visit: Visit,
    ) -> Result<(), Rejection> {
        let (shared, subject) = (&self.states(region), self.subject(region));
        match region.rule {
            Rule::Faces if !self.composed.urgent => self.crossings(region, covers, visit)?,
            Rule::Sweep => self.sweep(region, covers, visit)?,
            Rule::Integrate(own) => self.integration(region, own, covers, visit)?,
            _ => {}
        }
        for CompiledTransition { name, target, map, facts } in transitions {
            visit(&Obligation {
                statement: format_args!("the states after {name} from {subject} are covered"),
                shared,
                own: facts,
                targets: covers.regions(target),
                map: Some(map),
            })?;
        }
        for (piece, constraints) in self.model.unsafe_in(self.location).enumerate() {
            let statement = format_args!("{subject} misses piece {piece} of the unsafe set");
            visit(&Obligation::empty(statement, shared, &facts(constraints, self.model.dimension())))?;
        }
        Ok(())
    }

    /// The mean rate of a dwell meets each constraint on rates alone, since they are convex. So a
    /// dwell of duration `t` moves a state by some `d` for which `d / t` meets them.
    fn sweep(&self, region: &Region, covers: &Covers, visit: Visit) -> Result<(), Rejection> {
        // The primed columns hold `d`, and the one after them holds `t`.
        let (dimension, one) = (self.model.dimension(), || BigInt::from(1));
        let images = (0..dimension).map(|i| vec![(i, one()), (dimension + i, one())]);
        let map = Map { images: images.collect(), denominator: one() };
        let mut own = facts(&self.composed.flow, dimension);
        own.retain(|fact| fact.row.iter().all(|term| term.0 >= dimension));
        own.iter_mut().flat_map(|fact| &mut fact.row).for_each(|term| term.0 = term.0.min(2 * dimension));
        own.push(Fact::new(vec![(2 * dimension, one())], true));
        own.extend(self.invariant.iter().map(|fact| map.after(fact)));
        visit(&Obligation {
            statement: format_args!("the states that time reaches from {} are covered", self.subject(region)),
            shared: &self.states(region),
            own: &own,
            targets: covers.regions(self.location),
            map: Some(&map),
        })
    }

    /// Segment `k` holds the runs from `region` at the times from `k h` to `(k + 1) h`.
    ///
    /// By Taylor's theorem, a run gets from `x` to the last sum of [`Map::series`] in time `h`, where the
    /// remainder reads a weighted mean of its states. That mean meets the enclosure and the invariant,
    /// since they are convex. At the share `s` of the step, `Σ c[k] s^k` is a convex combination of all
    /// the partial sums, with the weights `s^k - s^(k+1)`.
    fn integration(
        &self,
        region: &Region,
        own: Integration,
        covers: &Covers,
        visit: Visit,
    ) -> Result<(), Rejection> {
        let subject = self.subject(region);
        let statement = format_args!("the runs from {subject} pass through its segments");
        let is_solved = self.rates.images.iter().all(|row| is_continuous(&self.composed, row));
        if !is_solved || self.composed.free.contains(&true) {
            let cause = "set integration needs an affine differential equation without inputs";
            return Err(Rejection::new(cause).at(statement));
        }
        let (targets, segments) = covers.with_segments(self.location);
        let segments = segments.get(own.segments[0]..=own.segments[1]).filter(|own| !own.is_empty());
        let segments = segments.ok_or_else(|| Rejection::new("there are no such segments").at(statement))?;
        let (enclosure, series) = (region.leading(own.enclosure), self.rates.series(own.exponent));
        let of_mean =
            |fact: &Rc<Fact>| Rc::new(Fact { row: shifted(&fact.row, self.model.dimension()), ..**fact });
        let mean: Vec<_> = enclosure.iter().chain(&self.invariant).map(of_mean).collect();
        let (mut source, mut sums) = (region, &series[..]);
        for segment in segments {
            let shared = [&self.states(source)[..], &mean].concat();
            for fact in segment.facts.iter().filter(|fact| !enclosure.contains(fact)) {
                for sum in sums {
                    visit(&Obligation::empty(statement, &shared, &[sum.after(fact).negated()]))?;
                }
            }
            (source, sums) = (segment, &series[ORDER + 1..]);
        }
        visit(&Obligation { statement, shared: &self.states(source), own: &[], targets, map: None })
    }

    fn subject(&self, region: &Region) -> impl fmt::Display {
        fmt::from_fn(|f| write!(f, "region {} of `{}`", region.number, self.name))
    }

    /// A state that may be about to cross a wall of its cell is also covered on the other side.
    fn crossings(&self, region: &Region, covers: &Covers, visit: Visit) -> Result<(), Rejection> {
        // Such runs are analytic, so they cross a wall only finitely often in finite time.
        let is_solved = |(row, free): (&Row, &bool)| *free || is_continuous(&self.composed, row);
        for (split, wall) in region.walls().iter().enumerate() {
            let statement =
                format_args!("the states that cross split {split} from {} are covered", self.subject(region));
            if !self.rates.images.iter().zip(&self.composed.free).all(is_solved) {
                return Err(Rejection::new("splits need an affine differential equation without inputs")
                    .at(statement));
            }
            let mut beyond = region.sides.clone();
            beyond[split] ^= true;
            let targets =
                covers.regions(self.location).iter().filter(|r| r.sides == beyond || r.rule != Rule::Faces);
            visit(&Obligation {
                statement,
                shared: &self.states(region),
                own: &[wall.reversed(false), self.rates.derivative(wall).reversed(false)],
                targets: &targets.cloned().collect::<Vec<_>>(),
                map: None,
            })?;
        }
        Ok(())
    }
}

/// Whether a row mentions only the values of variables that are not free.
fn is_continuous(composed: &ComposedLocation, row: &Row) -> bool {
    row.iter().all(|(column, _)| *column == ONE || composed.free.get(*column) == Some(&false))
}
