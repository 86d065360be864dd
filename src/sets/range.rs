//! The range of each variable over a union of pieces.

use std::collections::BTreeSet;

use super::piece::Piece;
use super::span::{End, Normal, Side, Span};
use crate::math::Int;
use crate::math::lp::{Lp, Optimum};
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::Budget;
use crate::trusted::number::{Relation, one};

/// A polynomial over more variables is not asked for bounds.
const MAX_CURVED_VARIABLES: usize = 12;

impl Piece {
    /// A span of each of `dimension` variables, found without a linear program.
    pub fn rough_ranges(&self, dimension: usize) -> Vec<Span> {
        let mut spans: Vec<_> = (0..dimension).map(|variable| self.bounds(variable)).collect();
        for curve in &self.curved {
            let variables: BTreeSet<_> = curve.polynomial.variables().collect();
            for variable in variables.iter().filter(|_| variables.len() <= MAX_CURVED_VARIABLES) {
                spans[*variable].intersect(&curve.range(*variable));
            }
        }
        // An output has no bounds of its own, but an equality ties it to variables that have.
        for (normal, span) in self.slabs.iter().filter(|slab| slab.1.as_point().is_some()) {
            let linear = normal.minus(&one());
            for (at, (variable, weight)) in normal.terms().iter().enumerate() {
                if spans[*variable] != Span::default() {
                    continue;
                }
                let mut rest = linear.terms().to_vec();
                rest.remove(at);
                if let Some((rest, factor)) = Normal::of(&rest) {
                    let others = self.enclose(&rest).scaled(&-factor);
                    spans[*variable] = span.plus(&others).scaled(&(one() / weight.to_rational()));
                }
            }
        }
        spans
    }
}

/// A span of each variable that holds every piece, or `None` if there are no pieces. The ends are
/// those of the affine constraints while effort and budget last.
pub(super) fn ranges(
    pieces: &[Piece],
    dimension: usize,
    effort: &Budget,
    budget: &Budget,
) -> Option<Vec<Span>> {
    let mut each: Vec<_> = pieces.iter().map(|piece| piece.rough_ranges(dimension)).collect();
    let mut programs: Vec<Option<Vec<Program>>> = pieces.iter().map(|_| None).collect();
    let mut total = vec![Span::default(); dimension];
    for (variable, side) in (0..dimension).flat_map(|variable| Side::BOTH.map(|side| (variable, side))) {
        let looser = |left: &Vec<Span>, right: &Vec<Span>| {
            side.looseness(left[variable].end(side), right[variable].end(side))
        };
        let mut order: Vec<_> = (0..pieces.len()).collect();
        order.sort_by(|left, right| looser(&each[*right], &each[*left]));
        // Only a piece whose rough end is looser than every sharpened one can decide the result.
        let mut loosest = *order.first()?;
        for (rank, index) in order.into_iter().enumerate() {
            if rank > 0 && looser(&each[index], &each[loosest]).is_le() {
                break;
            }
            let own = programs[index].get_or_insert_with(|| Program::all(&pieces[index], effort, budget));
            if let Some(end) = own.iter_mut().find_map(|program| program.end(variable, side, effort, budget))
            {
                each[index][variable].intersect(&Span::up_to(side, end));
            }
            if looser(&each[index], &each[loosest]).is_gt() {
                loosest = index;
            }
        }
        *total[variable].end_mut(side) = each[loosest][variable].end(side).cloned();
    }
    (!pieces.is_empty()).then_some(total)
}

/// The linear program of one block.
struct Program {
    variables: Vec<usize>,
    lp: Lp,
    cost: u64,
}

impl Program {
    fn all(piece: &Piece, effort: &Budget, budget: &Budget) -> Vec<Program> {
        if budget.check().is_err() {
            return Vec::new();
        }
        let blocks = piece
            .blocks()
            .into_iter()
            .filter(|block| block.variables.len() > 1 && effort.afford(block.cost()));
        blocks
            .map(|block| Program { lp: block.lp(), cost: block.cost() / 2, variables: block.variables })
            .collect()
    }

    fn end(&mut self, variable: usize, side: Side, effort: &Budget, budget: &Budget) -> Option<End> {
        let column = self.variables.binary_search(&variable).ok().filter(|_| effort.afford(self.cost))?;
        let mut objective = vec![Int::ZERO; self.variables.len()];
        objective[column] = if side == Side::High { 1i64 } else { -1 }.into();
        let Ok(Optimum::Value(value)) = self.lp.maximize(&objective, budget) else { return None };
        let short =
            Vec::from_iter(objective.iter().map(|weight| -weight.to_rational()).chain([value.clone()]));
        let strict = self.lp.rows().iter().any(|row| row.relation == Relation::Gt)
            && self.lp.entails(&Halfspace::from_rationals(&short, Relation::Gt), budget) == Ok(true);
        Some(End { value: if side == Side::High { value } else { -value }, strict })
    }
}
