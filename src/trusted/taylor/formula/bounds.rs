//! A box around the solutions of some constraints.

use super::Leaf;
use super::bands::Bands;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::{Number, RationalExt, Relation};
use crate::trusted::tape::Tape;
use crate::trusted::taylor::choices::Sums;

/// Gives sums of these affine constraints that bound these symbols.
pub(crate) type Advice<'a> = &'a mut dyn FnMut(&[Constraint], &[Symbol]) -> Result<Sums, Stop>;

/// A box around the solutions, over `dimension` values and then their primed forms. `None` if there
/// is no solution.
pub(crate) fn bounding_box(
    constraints: &[Constraint],
    dimension: usize,
    advice: Advice,
    budget: &Budget,
) -> Result<Option<Vec<Interval>>, Stop> {
    let mut bounds = vec![Interval::ENTIRE; 2 * dimension];
    let narrow = |constraints: &[Constraint], bounds: &mut [Interval]| {
        let bands = Bands::new(constraints);
        let tape = Tape::new(bands.iter().map(|band| &band.function), dimension);
        let targets: Vec<_> = bands.iter().map(|band| band.range()).collect();
        !bands.is_contradictory() && (0..4).all(|_| tape.narrow(&targets, bounds).is_some())
    };
    if !narrow(constraints, &mut bounds) {
        return Ok(None);
    }
    // Propagation cannot bound a polytope such as a diamond, which has no bound on a single variable.
    let is_plain = |symbol| matches!(Leaf::of(symbol, dimension), Leaf::State(_));
    let affine =
        constraints.iter().filter(|c| c.expr.as_linear().is_some() && !c.expr.mentions(|s| !is_plain(s)));
    let affine: Vec<_> = affine.cloned().collect();
    let slanted = affine.iter().filter(|c| c.relation != Relation::Eq).map(|c| c.expr.support());
    let mut coupled: Vec<_> = slanted.filter(|symbols| symbols.len() > 1).flatten().collect();
    coupled.sort_unstable();
    coupled.dedup();
    if coupled.is_empty() {
        return Ok(Some(bounds));
    }
    let mut all = constraints.to_vec();
    for weights in advice(&affine, &coupled)? {
        budget.spend(2000 * (all.len() + weights.len()) as u64)?;
        all.extend(consequence(&affine, &weights));
    }
    Ok(narrow(&all, &mut bounds).then_some(bounds))
}

/// The weighted sum, which every solution meets if only equations have negative weights.
fn consequence(constraints: &[Constraint], weights: &[(usize, Number)]) -> Option<Constraint> {
    let term = |(index, Number(weight)): &(usize, Number)| {
        let own =
            constraints.get(*index).filter(|c| c.relation == Relation::Eq || weight.signum().is_ge())?;
        Some(own.expr.scaled(weight))
    };
    // Any part of the sum holds too, and a longer one could take very long to add up.
    let terms: Vec<_> = weights.iter().take(constraints.len()).map(term).collect::<Option<_>>()?;
    Some(Constraint { expr: Expr::sum(terms), relation: Relation::Ge })
}
