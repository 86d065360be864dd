//! The exact start of a run: rational where it can be, and otherwise the root of some equations.

use nalgebra::{DMatrix, DVector};

use super::tuning;
use crate::simulate::compiled::invariant_borders;
use crate::simulate::formula::Formula;
use crate::simulate::newton::{norm, orthogonalize};
use crate::simulate::numbers::tidy;
use crate::simulate::origin::Origin;
use crate::trusted::check::run::proof::{Border, Root};
use crate::trusted::model::{Constraint, Expr, Model, Symbol, integer};
use crate::trusted::number::{Number, RationalExt, Relation};

/// The numbers of a first state, and the roots that stand for some of them.
pub(super) type Start = (Vec<Number>, Vec<Root>);

/// The value of each variable, with those `picks` that `is_known`.
fn images(
    model: &Model,
    origin: &Origin,
    picks: &[Number],
    is_known: impl Fn(usize) -> bool,
) -> Option<Vec<Expr>> {
    let value = |symbol| {
        let pick = origin.reset.chosen.iter().position(|variable| symbol == Symbol::Primed(*variable));
        pick.filter(|pick| is_known(*pick)).map_or(Expr::from(symbol), |pick| picks[pick].0.clone().into())
    };
    let variables = &origin.reset.exact[..model.clock().unwrap_or(model.dimension())];
    variables.iter().map(|image| image.substitute(&value)).collect()
}

/// The positions of linearly independent `vectors` that span them all, the longest first.
fn independent(mut vectors: Vec<Vec<f64>>) -> Vec<usize> {
    let lengths = Vec::from_iter(vectors.iter().map(|vector| norm(vector)));
    let mut chosen = Vec::new();
    loop {
        let rests = vectors.iter().map(|vector| norm(vector)).enumerate();
        let rests = rests.filter(|(i, rest)| *rest > tuning::INDEPENDENCE * lengths[*i]);
        let Some((index, rest)) = rests.max_by(|a, b| a.1.total_cmp(&b.1)) else { return chosen };
        let unit = [Vec::from_iter(vectors[index].iter().map(|x| x / rest))];
        vectors.iter_mut().for_each(|vector| orthogonalize(vector, &unit));
        vectors[index].fill(0.0);
        chosen.push(index);
    }
}

fn normalized(vector: Vec<f64>) -> Vec<f64> {
    let length = norm(&vector).max(f64::MIN_POSITIVE);
    vector.into_iter().map(|x| x / length).collect()
}

/// The picks for which the curved equations of `origin` are solved: those that are free to move, and
/// move them most.
fn pivots(origin: &Origin, picks: &[f64]) -> Option<Vec<usize>> {
    let region = origin.reset.choice.region(&origin.reset.pair(&[], &[]))?;
    let rooms = region.freedoms(picks, 1.0).into_iter().map(|own| own.scale.min(-own.least).min(own.most));
    let rooms = Vec::from_iter(rooms.zip(region.widths()).map(|(room, width)| room.max(1e-12 * width)));
    let equations = region.demands(picks)?.into_iter().filter(|demand| demand.is_equation);
    let rows =
        equations.map(|own| normalized(own.normal.iter().zip(&rooms).map(|(a, room)| a * room).collect()));
    let rows = Vec::from_iter(rows);
    Some(independent((0..picks.len()).map(|j| rows.iter().map(|row| row[j]).collect()).collect()))
}

/// The equations that a start in `origin` has to meet. Two opposite bounds are one.
fn equations<'a>(model: &'a Model, origin: &Origin) -> Vec<(Border, &'a Constraint)> {
    let initial = (0..model.initial[origin.set].constraints.len())
        .map(|constraint| Border::Initial { set: origin.set, constraint });
    let borders = initial.chain(invariant_borders(model, &origin.location));
    let all = Vec::from_iter(borders.filter_map(|border| Some((border, border.constraint(model)?))));
    let is_flat = |own: &Constraint| {
        let opposite = integer(0).minus(&own.expr);
        own.relation == Relation::Eq || all.iter().any(|other| other.1.expr == opposite)
    };
    all.iter().filter(|own| is_flat(own.1)).copied().collect()
}

/// The start with `picks`, but for the `pivots` among them, which are solved for.
fn solved(model: &Model, origin: &Origin, picks: &[Number], pivots: &[usize]) -> Option<Start> {
    let images = images(model, origin, picks, |pick| !pivots.contains(&pick))?;
    let unknowns = Vec::from_iter((0..images.len()).filter(|i| images[*i].as_constant().is_none()));
    let mut start =
        Vec::from_iter(images.iter().map(|own| Number(own.as_constant().cloned().unwrap_or_default())));
    if unknowns.is_empty() {
        return Some((start, Vec::new()));
    }
    let mut state = origin.reset.apply(&[], &Vec::from_iter(picks.iter().map(|pick| pick.0.to_f64())));
    let slopes = |formula: &Formula, state: &[f64]| {
        let gradient = formula.gradient(state);
        Vec::from_iter(unknowns.iter().map(|i| gradient[*i]))
    };
    let all = equations(model, origin).into_iter().map(|(border, own)| (border, Formula::new(&own.expr, 0)));
    let all = Vec::from_iter(all);
    // Each unknown counts in units of its size, so that the test of independence does not depend on units.
    let relative = |formula| {
        let sizes = unknowns.iter().map(|i| if state[*i] == 0.0 { 1.0 } else { state[*i].abs() });
        normalized(slopes(formula, &state).into_iter().zip(sizes).map(|(a, size)| a * size).collect())
    };
    let mut chosen = independent(all.iter().map(|own| relative(&own.1)).collect());
    chosen.sort_unstable();
    let (system, count) = (Vec::from_iter(chosen.iter().map(|j| &all[*j])), unknowns.len());
    (system.len() == count).then_some(())?;

    let mut inverse = DMatrix::zeros(count, count);
    for _ in 0..tuning::POLISHES {
        let jacobian = system.iter().flat_map(|own| slopes(&own.1, &state));
        inverse = DMatrix::from_row_iterator(count, count, jacobian).lu().try_inverse()?;
        let step = &inverse * DVector::from_iterator(count, system.iter().map(|own| own.1.value(&state)));
        unknowns.iter().zip(&step).for_each(|(i, step)| state[*i] -= step);
    }
    // The rounding errors of the equations, carried to the unknowns, set the size of the box.
    let errors = inverse.abs() * DVector::from_iterator(count, system.iter().map(|own| own.1.size(&state)));
    errors.iter().chain(&state).all(|x| x.is_finite()).then_some(())?;
    let root = |(k, &variable): (usize, &usize)| {
        let radius = tuning::ROOT_RADIUS * (errors[k] + state[variable].abs()).max(1e-100);
        start[variable] = Number(tidy(state[variable], 1e-2 * radius).0);
        Root {
            variable,
            radius: Number(tidy(radius, radius / 2.0).0),
            equation: system[k].0,
            weights: inverse
                .row(k)
                .iter()
                .map(|weight| Number(tidy(*weight, 1e-13 * weight.abs()).0))
                .collect(),
        }
    };
    let roots = unknowns.iter().enumerate().map(root).collect();
    Some((start, roots))
}

/// Ways to write the first state that `picks` give in `origin`, the plainest first.
pub(super) fn starts(model: &Model, origin: &Origin, picks: Vec<Number>) -> impl Iterator<Item = Start> {
    let all = pivots(origin, &Vec::from_iter(picks.iter().map(|pick| pick.0.to_f64()))).unwrap_or_default();
    // A short number is likely to be an exact root.
    let is_long = |pivot: &usize| picks[*pivot].to_string().len() > tuning::SHORT_DIGITS;
    let mut choices = vec![Vec::new(), all.iter().copied().filter(is_long).collect(), all];
    choices.dedup();
    choices.into_iter().filter_map(move |pivots| solved(model, origin, &picks, &pivots))
}
