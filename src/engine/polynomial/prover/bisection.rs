//! Which side of a cell to halve, so that intervals soon show it to be empty.

use crate::math::graph::components;
use crate::trusted::check::polynomial::proof::Bisection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Function};
use crate::trusted::number::Relation;
use crate::trusted::tape::{Cell, Conjunction, Slopes};

/// An unbounded side is not followed past this.
const FAR: f64 = 1e5;

fn has_part(expr: &Expr, is_wanted: &impl Fn(&Expr) -> bool) -> bool {
    is_wanted(expr) || expr.parts().iter().any(|part| has_part(part, is_wanted))
}

/// Whether slopes may miss a variable, as they do at the border of a function's domain.
fn has_border(expr: &Expr) -> bool {
    has_part(expr, &|part| matches!(part, Expr::Quotient(_) | Expr::Apply(Function::Sqrt | Function::Log, _)))
}

/// Contraction has already done all that a bound on one variable can.
fn is_simple(value: &Slopes) -> bool {
    let mut slopes = value.slopes.iter().filter(|slope| !slope.is_zero());
    slopes.next().is_some_and(|slope| slope.width() <= 1e-12 * slope.magnitude()) && slopes.next().is_none()
}

/// The side that accounts for most of the spread of the undecided constraints. One that has been
/// halved often counts less. `first` is the first finite width of each.
fn widest(cell: &Cell, open: &[&Slopes], (axes, first): (&[usize], &[f64]), base: f64) -> Option<usize> {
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
    axes.iter().copied().filter(is_wide).max_by(|a, b| score(a).total_cmp(&score(b)))
}

/// A box around the solutions, unless there are none. Each side is for one of the columns.
pub(crate) fn outer_box(
    constraints: &[Constraint],
    dimension: usize,
    budget: &Budget,
) -> Result<Option<Vec<(usize, Interval)>>, Stop> {
    let conjunction = Conjunction::new(constraints, dimension);
    let Some(Cell { mut sides, .. }) =
        conjunction.contract(vec![Interval::ENTIRE; conjunction.columns.len()], budget)?
    else {
        return Ok(None);
    };
    // Contraction cannot undo an odd power, but can refute all that is beyond some point.
    let is_steep =
        constraints.iter().any(|own| has_part(&own.expr, &|part| matches!(part, Expr::Power(_, 5..))));
    for (axis, sign) in (0..sides.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).filter(|_| is_steep) {
        let (side, mut ends) = (sides[axis] * sign, [-FAR.asinh(), FAR.asinh()]);
        for round in (0..16).filter(|_| side.hi.is_infinite()) {
            let (cut, mut beyond) =
                (if round == 0 { ends[1] } else { ends[0].midpoint(ends[1]) }, sides.clone());
            beyond[axis] = Interval::new(cut.sinh().max(side.lo), side.hi) * sign;
            match conjunction.contract(beyond, budget)? {
                Some(_) if round == 0 => break,
                Some(_) => ends[0] = cut,
                None => {
                    (ends[1], sides[axis]) = (cut, Interval::new(side.lo, cut.sinh().max(side.lo)) * sign)
                }
            }
        }
    }
    Ok(Some(conjunction.columns.into_iter().zip(sides).collect()))
}

/// A bisection of at most `cells` cuts that shows `constraints` to have no solution.
pub(crate) fn bisect(
    constraints: &[Constraint],
    dimension: usize,
    cells: usize,
    budget: &Budget,
) -> Result<Option<Bisection>, Stop> {
    let (conjunction, mut tried) = (Conjunction::new(constraints, dimension), Vec::new());
    let columns =
        |own: &Constraint| own.expr.support().into_iter().map(move |symbol| symbol.column(dimension));
    // Of constraints that share no variable, one part has no solution by itself.
    let parts = components(2 * dimension, constraints.iter().map(columns));
    for part in
        constraints.iter().rev().map(|own| columns(own).next().map(|column| parts[column])).chain([None])
    {
        if tried.contains(&part) || part.is_none() && !tried.is_empty() {
            continue;
        }
        let axes = Vec::from_iter(
            (0..conjunction.columns.len()).filter(|own| Some(parts[conjunction.columns[*own]]) == part),
        );
        let cells = if tried.iter().any(Option::is_some) { cells / 4 } else { cells };
        if let Some(tree) = halving(&conjunction, constraints, &axes, cells, budget)? {
            return Ok(Some(tree));
        }
        tried.push(part);
    }
    Ok(None)
}

/// The same, where only these sides of a cell are halved.
fn halving(
    conjunction: &Conjunction,
    constraints: &[Constraint],
    axes: &[usize],
    cells: usize,
    budget: &Budget,
) -> Result<Option<Bisection>, Stop> {
    let (mut tree, mut first) = (Vec::new(), vec![f64::INFINITY; conjunction.columns.len()]);
    let base = if constraints.iter().any(|own| has_border(&own.expr)) { 0.3 } else { 0.005 };
    let choose = |cell: &Cell, depth: usize| {
        for (first, side) in first.iter_mut().zip(&cell.sides).filter(|own| own.0.is_infinite()) {
            *first = side.width();
        }
        let is_open = |own: &(&Slopes, &Constraint)| own.1.relation == Relation::Eq || own.0.range.lo < 0.0;
        let open = cell.values.iter().zip(constraints).filter(is_open).map(|own| own.0);
        let is_affected = |own: &Slopes| axes.iter().any(|axis| !own.slopes[*axis].is_zero());
        let open = Vec::from_iter(open.filter(|own| base > 0.1 || !is_simple(own) && is_affected(own)));
        let reach = |i: &usize| cell.sides[*i].middle().abs();
        let unbounded = axes.iter().copied().filter(|i| !cell.sides[*i].is_finite() && reach(i) < FAR);
        let unbounded = unbounded.min_by(|a, b| reach(a).total_cmp(&reach(b)));
        let unbounded = unbounded.filter(|_| open.iter().any(|own| !own.range.is_finite()));
        let side = unbounded.or_else(|| widest(cell, &open, (axes, &first), base))?;
        (tree.len() < cells && depth < 40 + 12 * axes.len() && !open.is_empty()).then_some(())?;
        tree.push(conjunction.columns[side]);
        tree.last().copied()
    };
    Ok(conjunction.is_refuted(choose, budget)?.then_some(tree))
}
