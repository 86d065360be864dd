//! Sets of states as a user is shown them: unions of short conjunctions in each location.
//!
//! Every step here keeps a set, enlarges it, or cuts away states that were proved unreachable. So a
//! cover of the reachable states stays one.

mod avoid;
mod block;
mod curve;
mod exact;
mod include;
mod minimal;
mod piece;
mod project;
mod range;
mod round;
mod span;
mod summary;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{
    Constraint, Cover, Invariant, Location, Model, Region, StateSet, Switch, Symbol,
};
use crate::trusted::number::{Relation, one, zero};
pub(crate) use curve::Curve;
pub(crate) use include::Inclusion;
use piece::Empty;
pub(crate) use piece::Piece;
pub(crate) use round::{magnitude, power_of_ten};
pub(crate) use span::{End, Normal, Side, Span};
pub(crate) use summary::{Summarizer, Summary};

/// Above this many terms in all, neighbouring regions are merged.
const MAX_TERMS: usize = 250_000;
/// A network with more locations has its own invariant given once, for all of them.
const MAX_LISTED_LOCATIONS: usize = 1024;

/// The limit on one kind of tidying, in estimated products of machine words: a fraction of a second.
const EFFORT: u64 = 30_000_000;

/// It stands apart from the caller's budget, which the linear programs charge for themselves.
fn effort() -> Budget {
    Budget::unlimited().with_work(EFFORT)
}

/// A union of pieces in each location.
#[derive(Clone, Debug, Default)]
pub(crate) struct States {
    pub locations: BTreeMap<Location, Vec<Piece>>,
    /// The states of each location that is not listed. A network leaves out what is unreachable.
    pub elsewhere: Vec<Piece>,
    /// Whether regions were merged because there were too many.
    pub merged: bool,
}

impl States {
    /// No state at all. A single automaton still lists its locations.
    fn unreachable(model: &Model) -> Self {
        let listed = if let [automaton] = model.written_components() { automaton.locations.len() } else { 0 };
        Self {
            locations: (0..listed)
                .map(|location| {
                    (model.reported_location(&vec![location; model.components.len()]), Vec::new())
                })
                .collect(),
            ..Self::default()
        }
    }

    /// Every state that the locations' own invariants allow.
    pub fn unrestricted(model: &Model) -> Self {
        let switches = model.written_components().len()..model.components.len();
        let locations = switches.map(|switch| (switch, vec![Switch::UNDECIDED])).collect();
        let anywhere = StateSet { locations, constraints: Vec::new() };
        let listed = if !model.is_network() { usize::MAX } else { MAX_LISTED_LOCATIONS };
        let own = |constraints: &[Constraint]| Piece::new(constraints).into_iter().collect();
        if model.locations(&anywhere).take(MAX_LISTED_LOCATIONS + 1).count() > listed {
            let fixed = model.components.iter().filter(|component| component.locations.len() == 1);
            let always: Vec<_> =
                fixed.flat_map(|component| component.locations[0].invariant.clone()).collect();
            return Self { elsewhere: own(&always), ..Self::default() };
        }
        let locations =
            model.locations(&anywhere).map(|location| (own(&model.compose(&location).invariant), location));
        Self {
            locations: locations.map(|(pieces, location)| (location, pieces)).collect(),
            ..Self::default()
        }
    }

    /// The states that `invariant` stands for, over all variables.
    pub fn new(model: &Model, invariant: &Invariant, budget: &Budget) -> Result<Self, Stop> {
        let terms = |c: &Constraint| c.expr.as_linear().map_or(1, |linear| linear.terms().len());
        let constraints =
            invariant.values().flat_map(|cover| &cover.regions).flat_map(|region| &region.constraints);
        let group = constraints.map(terms).sum::<usize>().div_ceil(MAX_TERMS).max(1);
        let mut states = Self::unreachable(model);
        let since_start =
            model.clock().map(|clock| Constraint::new(Symbol::Value(clock), Relation::Ge, zero()));
        for (location, cover) in invariant.iter().filter(|(location, _)| model.undecided(location).is_none())
        {
            let Ok(own) = Piece::new(model.compose(location).invariant.iter().chain(&since_start)) else {
                continue;
            };
            // Only the long lists of a flowpipe are merged, whose neighbours are alike.
            let group = group.min(cover.regions.len().div_ceil(64)).max(1);
            states.merged |= group > 1;
            let mut pieces = Vec::new();
            for regions in cover.regions.chunks(group) {
                budget.check()?;
                let parts = regions.iter().filter_map(|region| piece_of(region, cover, own.clone()).ok());
                pieces.extend(parts.reduce(|mut hull, part| {
                    hull.join(&part);
                    hull
                }));
            }
            states.locations.entry(model.reported_location(location)).or_default().extend(pieces);
        }
        Ok(states)
    }

    pub fn at(&self, location: &[usize]) -> &[Piece] {
        self.locations.get(location).unwrap_or(&self.elsewhere)
    }

    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.locations.values().flatten().chain(&self.elsewhere)
    }

    /// The states of the reported variables, with no redundant constraint and no empty or subsumed
    /// piece. When the effort or the budget ends, the rest stays untidy.
    pub fn tidied(&self, model: &Model, budget: &Budget) -> Self {
        let (hidden, [projecting, shortening, pruning]) = (hidden(model), [(); 3].map(|()| effort()));
        let union = |pieces: &[Piece]| {
            let tidy = |piece: &Piece| match tidy(piece, &hidden, &projecting, &shortening, budget) {
                Ok(tidied) => tidied.ok(),
                Err(_) => {
                    let mut piece = piece.clone();
                    piece.drop_hidden(&hidden);
                    Some(piece)
                }
            };
            drop_subsumed(pieces.iter().filter_map(tidy).collect(), model.dimension(), &pruning, budget)
        };
        let mut locations: BTreeMap<_, _> =
            self.locations.iter().map(|(location, all)| (location.clone(), union(all))).collect();
        let elsewhere = union(&self.elsewhere);
        locations.retain(|_, pieces| !model.is_network() || !pieces.is_empty());
        Self { locations, elsewhere, merged: self.merged }
    }

    /// The range of each variable in each listed location that is reachable, and then over all locations.
    pub fn ranges(&self, dimension: usize, budget: &Budget) -> Ranges {
        let effort = effort();
        let of = |pieces: &[Piece]| range::ranges(pieces, dimension, &effort, budget);
        let locations: BTreeMap<_, _> =
            self.locations.iter().filter_map(|(location, all)| Some((location.clone(), of(all)?))).collect();
        Ranges::new(locations, of(&self.elsewhere))
    }
}

/// Spans that hold each variable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ranges {
    pub locations: BTreeMap<Location, Vec<Span>>,
    /// `None` if there is no state.
    pub overall: Option<Vec<Span>>,
}

impl Ranges {
    fn new(locations: BTreeMap<Location, Vec<Span>>, elsewhere: Option<Vec<Span>>) -> Self {
        let mut overall = elsewhere;
        locations.values().for_each(|spans| join(overall.get_or_insert_with(|| spans.clone()), spans));
        Self { locations, overall }
    }
}

fn join(total: &mut [Span], more: &[Span]) {
    total.iter_mut().zip(more).for_each(|(total, span)| total.join(span));
}

/// The variables that reports leave out.
fn hidden(model: &Model) -> Vec<usize> {
    (0..model.dimension()).filter(|variable| !model.is_reported(*variable)).collect()
}

fn piece_of(region: &Region, cover: &Cover, mut piece: Piece) -> Result<Piece, Empty> {
    region.constraints.iter().try_for_each(|constraint| piece.add(constraint))?;
    for (split, above) in cover.splits.iter().zip(&region.sides) {
        piece.add_linear(&split.scaled(&if *above { one() } else { -one() }), Relation::Ge)?;
    }
    Ok(piece)
}

fn tidy(
    piece: &Piece,
    hidden: &[usize],
    projecting: &Budget,
    shortening: &Budget,
    budget: &Budget,
) -> Result<Result<Piece, Empty>, Stop> {
    budget.check()?;
    let Ok(mut piece) = piece.clone().without(hidden, projecting, budget)? else { return Ok(Err(Empty)) };
    match piece.drop_implied_by_box() {
        Ok(()) => piece.minimal(shortening, budget),
        Err(Empty) => Ok(Err(Empty)),
    }
}

/// Drops each piece that lies in one other, as far as effort and budget allow.
fn drop_subsumed(pieces: Vec<Piece>, dimension: usize, effort: &Budget, budget: &Budget) -> Vec<Piece> {
    if pieces.len() < 2 {
        return pieces;
    }
    let boxes: Vec<_> = pieces.iter().map(|piece| piece.sketch(dimension)).collect();
    let mut kept = vec![true; pieces.len()];
    for (inner, piece) in pieces.iter().enumerate().rev() {
        if budget.check().is_err() || !effort.afford(pieces.len() as u64) {
            break;
        }
        let includes = |outer: usize| {
            let (other, size) = (&pieces[outer], dimension as u64);
            let cost = size * size * (piece.len() * other.len()) as u64;
            let may = boxes[outer]
                .iter()
                .zip(&boxes[inner])
                .all(|(wide, narrow)| wide >= narrow || narrow.is_infinite());
            may && effort.afford(10 * other.weight() as u64)
                && (other.plainly_includes(piece)
                    || effort.afford(cost) && other.includes(piece, dimension, budget) == Ok(true))
        };
        kept[inner] = !(0..pieces.len()).any(|outer| outer != inner && kept[outer] && includes(outer));
    }
    pieces.into_iter().zip(kept).filter_map(|(piece, kept)| kept.then_some(piece)).collect()
}
