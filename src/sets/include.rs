//! Whether a union of pieces includes a piece, decided by splitting cases.

use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;

use super::piece::Piece;
use super::span::Span;
use crate::math::affine::Space;
use crate::math::lp::Lp;
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, ratio};

/// A state is shown with fewer decimals than this, if one of those will do.
const DIGITS: u32 = 7;
/// The states that are tried where curved constraints hide the difference.
const SAMPLES: usize = 2_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Inclusion {
    Holds,
    /// This state is in the piece and outside the union.
    Fails(Vec<Rational>),
    /// Curved constraints leave it open.
    Open,
}

impl Piece {
    pub(super) fn halfspaces(&self, dimension: usize) -> Vec<Halfspace> {
        let dense =
            |(linear, relation)| Halfspace::from_rationals(&Space::States(dimension).row(&linear), relation);
        self.rows().map(dense).collect()
    }

    /// Whether the affine part of `other` meets each of our constraints.
    pub(super) fn includes(&self, other: &Piece, dimension: usize, budget: &Budget) -> Result<bool, Stop> {
        if !self.curved.iter().all(|constraint| other.curved.contains(constraint)) {
            return Ok(false);
        }
        let mut lp = Lp::new(dimension, &other.halfspaces(dimension));
        for row in self.halfspaces(dimension) {
            if !lp.entails(&row, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether every state of the piece is in `union`. For affine constraints this is exact.
    pub fn within(&self, union: &[Piece], dimension: usize, budget: &Budget) -> Result<Inclusion, Stop> {
        budget.check()?;
        if union.iter().any(|other| other.plainly_includes(self)) {
            return Ok(Inclusion::Holds);
        }
        // A curved constraint of another piece is known to hold only if this piece has it too.
        let is_usable =
            |other: &&Piece| other.curved.iter().all(|constraint| self.curved.contains(constraint));
        let usable: Vec<_> =
            union.iter().filter(is_usable).filter(|other| !other.plainly_misses(self)).collect();
        let mut lp = Lp::new(dimension, &self.halfspaces(dimension));
        let Some(state) = escape(&mut lp, &usable, dimension, budget)? else {
            return Ok(Inclusion::Holds);
        };
        let is_witness =
            |state: &Vec<Rational>| self.holds_at(state) && !union.iter().any(|other| other.holds_at(state));
        let mut near = (0..DIGITS).map(|digits| rounded(&state, digits)).chain([state.clone()]);
        let found = near.find(is_witness).or_else(|| {
            let scattered = scattered(self.rough_ranges(dimension), &state).take(SAMPLES);
            scattered.take_while(|_| budget.check().is_ok()).find(is_witness)
        });
        Ok(found.map_or(Inclusion::Open, Inclusion::Fails))
    }
}

fn rounded(state: &[Rational], digits: u32) -> Vec<Rational> {
    let scale = Rational::from(10u64.pow(digits));
    let nearest =
        |value: &Rational| Rational::from(Integer::rounding_from(value * &scale, RoundingMode::Nearest).0);
    state.iter().map(|value| nearest(value) / &scale).collect()
}

/// Seeded states within `spans`, or at every scale around `centre` where a span is open.
fn scattered(spans: Vec<Span>, centre: &[Rational]) -> impl Iterator<Item = Vec<Rational>> {
    let mut random = fastrand::Rng::with_seed(0);
    std::iter::repeat_with(move || {
        let reach = Rational::from(1u64 << random.u32(0..16)) >> 4u32;
        let value = |(span, centre): (&Span, &Rational)| {
            let low = span.low.as_ref().map_or_else(|| centre - &reach, |end| end.value.clone());
            let high = span.high.as_ref().map_or_else(|| centre + &reach, |end| end.value.clone());
            (high - &low) * ratio(random.i64(0..=100), 100) + low
        };
        spans.iter().zip(centre).map(value).collect()
    })
}

/// A solution of `lp` that is outside the affine part of every piece of `union`.
///
/// A sample that some piece holds splits the rest into the cases that break each constraint of that
/// piece. No case meets the piece again, so the recursion is no deeper than the union is long.
fn escape(
    lp: &mut Lp,
    union: &[&Piece],
    dimension: usize,
    budget: &Budget,
) -> Result<Option<Vec<Rational>>, Stop> {
    let Some(state) = lp.sample(budget)? else { return Ok(None) };
    let Some(holder) = union.iter().find(|piece| piece.slabs_hold_at(&state)) else {
        return Ok(Some(state));
    };
    let count = lp.rows().len();
    for row in holder.halfspaces(dimension) {
        if lp.entails(&row, budget)? {
            continue;
        }
        let known = lp.rows().len();
        for outside in row.complement() {
            lp.push(outside);
            if let Some(state) = escape(lp, union, dimension, budget)? {
                return Ok(Some(state));
            }
            lp.truncate(known);
        }
        lp.push(row);
    }
    lp.truncate(count);
    Ok(None)
}
