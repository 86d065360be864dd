//! Which side of a cell to halve, so that intervals soon show it to be empty.

use crate::trusted::check::polynomial::proof::Bisection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Function};
use crate::trusted::number::Relation;
use crate::trusted::tape::{Cell, Conjunction, Slopes};

/// An unbounded side is not followed past this.
const FAR: f64 = 1e5;

/// Whether slopes may miss a variable, as they do at the border of a function's domain.
fn has_border(expr: &Expr) -> bool {
    matches!(expr, Expr::Quotient(_) | Expr::Apply(Function::Sqrt | Function::Log, _))
        || expr.parts().iter().any(has_border)
}

/// Contraction has already done all that a bound on one variable can.
fn is_simple(value: &Slopes) -> bool {
    let mut slopes = value.slopes.iter().filter(|slope| !slope.is_zero());
    slopes.next().is_some_and(|slope| slope.width() <= 1e-12 * slope.magnitude()) && slopes.next().is_none()
}

/// The side that accounts for most of the spread of the undecided constraints. One that has been
/// halved often counts less. `first` is the first finite width of each.
fn widest(cell: &Cell, open: &[&Slopes], first: &[f64], base: f64) -> Option<usize> {
    let mut shares = vec![base; first.len()];
    for value in open {
        let smear = |(slope, side): (&Interval, &Interval)| match side.is_finite() {
            true => (slope.magnitude() * side.width()).min(1e100),
            false => 0.0,
        };
        let smears = || value.slopes.iter().zip(&cell.sides).map(smear);
        let total = smears().sum::<f64>().max(1e-300);
        shares.iter_mut().zip(smears()).for_each(|(share, own)| *share += own / total);
    }
    let score = |i: &usize| shares[*i] * (cell.sides[*i].width() / first[*i]).powf(0.4);
    let is_wide =
        |i: &usize| cell.sides[*i].is_finite() && cell.sides[*i].width() > (1e-6 * first[*i]).max(4e-9);
    (0..first.len()).filter(is_wide).max_by(|a, b| score(a).total_cmp(&score(b)))
}

/// A bisection of at most `cells` cuts that shows `constraints` to have no solution.
pub(crate) fn bisect(
    constraints: &[Constraint],
    dimension: usize,
    cells: usize,
    budget: &Budget,
) -> Result<Option<Bisection>, Stop> {
    let conjunction = Conjunction::new(constraints, dimension);
    let (mut tree, mut first) = (Vec::new(), vec![f64::INFINITY; conjunction.columns.len()]);
    let base = if constraints.iter().any(|own| has_border(&own.expr)) { 0.3 } else { 0.005 };
    let choose = |cell: &Cell, depth: usize| {
        for (first, side) in first.iter_mut().zip(&cell.sides).filter(|own| own.0.is_infinite()) {
            *first = side.width();
        }
        let is_open = |own: &(&Slopes, &Constraint)| own.1.relation == Relation::Eq || own.0.range.lo < 0.0;
        let open = cell.values.iter().zip(constraints).filter(is_open).map(|own| own.0);
        let open = Vec::from_iter(open.filter(|own| base > 0.1 || !is_simple(own)));
        let reach = |i: &usize| cell.sides[*i].middle().abs();
        let unbounded = (0..first.len()).filter(|i| !cell.sides[*i].is_finite() && reach(i) < FAR);
        let unbounded = unbounded.min_by(|a, b| reach(a).total_cmp(&reach(b)));
        let unbounded = unbounded.filter(|_| open.iter().any(|own| !own.range.is_finite()));
        let side = unbounded.or_else(|| widest(cell, &open, &first, base))?;
        (tree.len() < cells && depth < 40 + 12 * first.len() && !open.is_empty()).then_some(())?;
        tree.push(conjunction.columns[side]);
        tree.last().copied()
    };
    Ok(conjunction.is_refuted(choose, budget)?.then_some(tree))
}
