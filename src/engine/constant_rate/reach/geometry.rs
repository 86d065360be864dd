//! Flows, jumps and joins on polyhedra, within a limit on their size.

use rustc_hash::FxHashSet;

use crate::engine::constant_rate::tuning::{MAX_ROWS, MAX_THRESHOLDS};
use crate::math::polyhedra::{Generator, Halfspace, Polyhedron};
use crate::math::{Int, clear_denominators, normalize};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation, zero};

fn within_limit(set: Polyhedron) -> Result<Polyhedron, Stop> {
    if set.generator_count().max(set.constraint_count()) > MAX_ROWS {
        return Err(Stop::TooLarge(format!("a polyhedron has more than {MAX_ROWS} vertices or facets")));
    }
    Ok(set)
}

/// Cuts in portions, since each constraint may double the vertices.
pub(super) fn cut(set: &Polyhedron, mut rows: &[Halfspace], budget: &Budget) -> Result<Polyhedron, Stop> {
    let mut set = set.clone();
    while !rows.is_empty() && !set.is_empty() {
        let doublings = (MAX_ROWS / set.generator_count()).max(2).ilog2() as usize;
        let count = if set.dimension() < 8 { rows.len() } else { doublings.min(rows.len()) };
        set = within_limit(set.with_constraints(&rows[..count], budget)?)?;
        rows = &rows[count..];
    }
    Ok(set)
}

/// A relation between two spaces. It goes through a third, which starts with the new variables.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct CompiledTransition {
    pub guard: Vec<Halfspace>,
    /// For each variable of the middle space, the old one that it equals, if any.
    pub columns: Vec<Option<usize>>,
    /// Constraints on the middle space.
    pub rows: Vec<Halfspace>,
    /// The number of new variables.
    pub dimension: usize,
}

impl CompiledTransition {
    pub fn image(&self, set: &Polyhedron, budget: &Budget) -> Result<Polyhedron, Stop> {
        let middle =
            cut(&select(cut(set, &self.guard, budget)?, &self.columns, budget)?, &self.rows, budget)?;
        select(middle, &(0..self.dimension).map(Some).collect::<Vec<_>>(), budget)
    }
}

fn select(set: Polyhedron, columns: &[Option<usize>], budget: &Budget) -> Result<Polyhedron, Stop> {
    if columns.iter().copied().eq((0..set.dimension()).map(Some)) {
        return Ok(set);
    }
    within_limit(set.select(columns, budget)?)
}

/// What holds while a run stays in a location.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FlowRelation {
    pub invariant: Vec<Halfspace>,
    /// Constraints on the derivatives. `None` if no time passes.
    pub rates: Option<Vec<Halfspace>>,
    /// For each variable, whether it may fall, and whether it may rise, at any moment.
    pub slack: Vec<[bool; 2]>,
}

/// A flow relation, with the generators of its time elapse.
pub(super) struct CompiledFlow {
    pub id: usize,
    pub relation: FlowRelation,
    /// The rays and lines along which a state may move in no time.
    slack: Vec<Generator>,
    /// They generate the closed cone of the directions in which a run can move.
    directions: Vec<Generator>,
    /// The exact relation for a positive time.
    /// It is there if the rates are strict or unbounded, since the closed
    /// cone then holds directions in which no run moves.
    positive_time: Option<CompiledTransition>,
}

impl CompiledFlow {
    pub fn new(id: usize, relation: FlowRelation, budget: &Budget) -> Result<Self, Stop> {
        let count = relation.slack.len();
        let slack = relation.slack.iter().enumerate().filter(|(_, sides)| sides.contains(&true)).map(
            |(column, sides)| {
                let mut row = vec![Int::ZERO; count + 1];
                row[column] = Int::from(if sides[1] { 1i64 } else { -1 });
                Generator { row, is_line: *sides == [true; 2] }
            },
        );
        let slack: Vec<_> = slack.collect();
        let mut flow = Self { id, directions: slack.clone(), slack, positive_time: None, relation };
        let Some(rows) = &flow.relation.rates else {
            return Ok(flow);
        };
        // A bound on a rate means nothing if its variable may move that way at once. Without such
        // bounds, a box of rates has far fewer corners.
        let binds = |row: &&Halfspace| {
            let mut terms = row.normal().iter().zip(&flow.relation.slack);
            row.relation == Relation::Eq
                || !terms
                    .any(|(weight, sides)| !weight.is_zero() && sides[usize::from(weight.sign().is_lt())])
        };
        let rows: Vec<_> = rows.iter().filter(binds).cloned().collect();
        let rates = cut(&Polyhedron::universe(count), &rows, budget)?;
        let mut is_compact = rates.is_closed();
        for generator in rates.generators().into_iter().filter(|generator| !flow.slack.contains(generator)) {
            is_compact &= generator.is_point();
            let Generator { mut row, is_line } = generator;
            row[count] = Int::ZERO;
            if row.iter().any(|entry| !entry.is_zero()) {
                flow.directions.push(Generator { is_line, ..Generator::new(row) });
            }
        }
        Ok(Self { positive_time: (!is_compact).then(|| positive_time(count, &rows)), ..flow })
    }

    /// Whether [`CompiledFlow::elapse`] is exact.
    pub fn is_compact(&self) -> bool {
        self.positive_time.is_none()
    }

    /// The states of the invariant that meet `rows`.
    pub fn states(&self, mut rows: Vec<Halfspace>, budget: &Budget) -> Result<Polyhedron, Stop> {
        rows.extend_from_slice(&self.relation.invariant);
        // Of parallel rows the tightest then tends to come first, and equalities go before them all.
        rows.sort_unstable_by(|one, other| (one.relation, &one.row).cmp(&(other.relation, &other.row)));
        rows.dedup();
        cut(&Polyhedron::universe(self.relation.slack.len()), &rows, budget)
    }

    /// The states that `set` reaches in zero time, not cut by the invariant.
    pub fn in_zero_time(&self, set: &Polyhedron, budget: &Budget) -> Result<Polyhedron, Stop> {
        set.with_generators(&self.slack, budget)
    }

    /// `set` plus the closed cone of directions, not cut by the invariant.
    pub fn sweep(&self, set: &Polyhedron, budget: &Budget) -> Result<Polyhedron, Stop> {
        let (mut set, mut rest, mut portion) = (set.clone(), &self.directions[..], 64);
        while let Some(some) = rest.chunks(portion).next() {
            set = within_limit(set.with_generators(some, budget)?)?;
            (rest, portion) = (&rest[some.len()..], 4 * portion);
        }
        Ok(set)
    }

    /// The invariant is convex and so is the set of rates, so straight lines reach all that runs do.
    pub fn elapse(&self, entry: &Polyhedron, budget: &Budget) -> Result<Polyhedron, Stop> {
        cut(&self.sweep(entry, budget)?, &self.relation.invariant, budget)
    }

    /// The states after no time, and those after a positive time.
    pub fn elapse_sharply(&self, entry: &Polyhedron, budget: &Budget) -> Result<Vec<Polyhedron>, Stop> {
        let instant = self.in_zero_time(entry, budget)?;
        let later = self
            .positive_time
            .as_ref()
            .map(|positive_time| positive_time.image(&instant, budget))
            .transpose()?;
        std::iter::once(instant).chain(later).map(|set| cut(&set, &self.relation.invariant, budget)).collect()
    }
}

/// The relation `t > 0` and `(x' - x) / t` meets `rates`, over `(x', x, t)`.
fn positive_time(count: usize, rates: &[Halfspace]) -> CompiledTransition {
    let homogeneous = |rate: &Halfspace| {
        let backward = rate.normal().iter().map(|weight| -weight);
        let row = rate.normal().iter().cloned().chain(backward).chain([rate.constant().clone(), Int::ZERO]);
        Halfspace::new(row.collect(), rate.relation)
    };
    let mut time = vec![Int::ZERO; 2 * count + 2];
    time[2 * count] = Int::ONE;
    CompiledTransition {
        guard: Vec::new(),
        columns: vec![None; count].into_iter().chain((0..count).map(Some)).chain([None]).collect(),
        rows: rates.iter().map(homogeneous).chain([Halfspace::new(time, Relation::Gt)]).collect(),
        dimension: count,
    }
}

/// The constraints that the model itself states of some variables.
pub(super) struct Borders {
    /// Both sides of each. A widening keeps them for as long as they hold.
    pub thresholds: Vec<Halfspace>,
    normals: FxHashSet<Vec<Int>>,
}

fn direction(constraint: &Halfspace) -> Vec<Int> {
    let mut normal = constraint.normal().to_vec();
    normalize(&mut normal);
    normal
}

impl Borders {
    pub fn new(constraints: &[Halfspace]) -> Self {
        let outsides = constraints.iter().flat_map(Halfspace::complement);
        let sides: Vec<_> =
            outsides.flat_map(|outside| outside.complement().into_iter().chain([outside])).collect();
        let normals = sides.iter().map(direction).collect();
        Self { thresholds: sides.into_iter().take(MAX_THRESHOLDS).collect(), normals }
    }

    pub fn has_normal(&self, constraint: &Halfspace) -> bool {
        self.normals.contains(&direction(constraint))
    }
}

/// The bounds of each variable of a set, as far as it has any.
pub(super) fn bounding_box(set: &Polyhedron) -> impl Iterator<Item = Halfspace> {
    let count = set.dimension();
    (0..count).flat_map(|column| [(column, 1i64), (column, -1)]).filter_map(move |(column, sign)| {
        let mut row = vec![Int::ZERO; count + 1];
        row[column] = Int::from(-sign);
        let mut bound = vec![zero(); count + 1];
        (bound[column], bound[count]) = (sign.into(), set.supremum(&row)?);
        Some(Halfspace::from_rationals(&bound, Relation::Ge))
    })
}

/// Moves an inequality outward until `set` meets it. `None` if it never does.
pub(super) fn relaxed(inequality: &Halfspace, set: &Polyhedron) -> Option<Halfspace> {
    if set.entails(inequality) {
        return Some(inequality.clone());
    }
    let excess = set.supremum(&inequality.opposite(Relation::Ge).row)?;
    let mut row: Vec<Rational> = inequality.row.iter().map(Int::to_rational).collect();
    if excess.signum().is_gt() {
        *row.last_mut()? += excess;
    }
    Some(Halfspace::new(clear_denominators(&row).0, Relation::Ge))
}
