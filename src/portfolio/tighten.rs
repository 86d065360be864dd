//! Tight ranges: a box a little around the simulated runs is put to the engines as a property.
//!
//! Each side that is proved is a lemma. A run that leaves the box moves its side, and a side that
//! resists is loosened. Simulation only chooses what to ask, so nothing here has to be right.

use std::sync::Arc;

use malachite_base::num::arithmetic::traits::{Ceiling, Pow};

use super::domain::search;
use super::search::{Known, Start};
use super::tuning::{DIVERGENCE, HUGE, LOOSENING, MARGIN, MAX_REFUTED, TIGHTENING};
use crate::engine::falsify::{self, Extremes, SIGNS};
use crate::engine::{Answer, Engine, Goal, Task};
use crate::sets::{End, Span, States};
use crate::trusted::check::negations;
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::model::{Invariant, Model};
use crate::trusted::number::{Number, Rational, RationalExt, Relation};

/// One side of one variable.
struct Side {
    variable: usize,
    /// 0 for the lower, 1 for the upper.
    index: usize,
    /// The proved bound, times the side's sign.
    proved: f64,
    /// How far beyond the runs the next claim lies, as a share of their range.
    margin: f64,
    refutations: usize,
}

impl Side {
    fn reached(&self, extremes: &Extremes) -> f64 {
        SIGNS[self.index] * extremes.0[self.variable][self.index].value
    }

    fn excess(&self, extremes: &Extremes) -> f64 {
        (self.proved - self.reached(extremes)) / width(extremes, self.variable)
    }

    /// A short number about `margin` beyond the runs, times the side's sign.
    fn limit(&self, extremes: &Extremes) -> Option<Rational> {
        let room = self.margin * width(extremes, self.variable);
        let unit = Rational::from(10u8).pow((room / 10.0).log10().floor() as i64);
        let limit = Rational::try_from(self.reached(extremes) + room).ok()?;
        // The greatest multiple of the unit that is no further.
        Some(-Rational::from((-limit / &unit).ceiling()) * unit)
    }

    fn claim(&self, model: &Model, limit: &Rational) -> Formula {
        let weight = Number::from(if self.index == 0 { 1 } else { -1 });
        let terms = [(model.variables[self.variable].name.clone(), weight)].into();
        Formula { terms, constant: Number(limit.clone()), relation: Relation::Ge }
    }
}

/// The range that runs reach. One that is a point gets a width that rounding cannot explain.
fn width(extremes: &Extremes, variable: usize) -> f64 {
    extremes.width(variable).max(1e-6 * extremes.0[variable][0].value.abs().max(1.0))
}

/// The bounds that `cover` puts on each variable, each times its side's sign.
fn proved(task: &Task, cover: Option<&Invariant>) -> Option<Vec<[f64; 2]>> {
    let states = cover
        .map_or(Ok(States::unrestricted(task.model)), |cover| States::new(task.model, cover, &task.budget));
    let ends = |span: &Span| {
        let end = |end: &Option<End>, sign: f64| {
            end.as_ref().map_or(f64::INFINITY, |end| sign * end.value.to_f64())
        };
        [end(&span.low, -1.0), end(&span.high, 1.0)]
    };
    Some(states.ok()?.ranges(task.model.dimension(), &task.budget).overall?.iter().map(ends).collect())
}

/// Adds lemmas to `known` until the ranges of `cover`, cut by them, are within the tolerance of the
/// reached ones, or the effort is spent. Gives the reached ranges, and the indices of those lemmas.
pub(super) fn tighten(
    task: &Task,
    engines: &[&'static dyn Engine],
    cover: Option<&Invariant>,
    known: &mut Vec<Known>,
) -> (Option<Extremes>, Vec<usize>) {
    let (model, tolerance, mut lemmas) = (task.model, task.settings.tolerance(), Vec::new());
    let variables = Vec::from_iter((0..model.dimension()).filter(|variable| model.is_reported(*variable)));
    let Some(mut extremes) = falsify::extremes(model, &variables, &task.budget) else {
        return (None, lemmas);
    };
    let is_wanted = !task.settings.is_prescribed();
    let Some(proved) = is_wanted.then(|| proved(task, cover)).flatten() else {
        return (Some(extremes), lemmas);
    };
    let side = |variable: usize, index: usize| Side {
        variable,
        index,
        proved: proved[variable][index],
        margin: 0.0,
        refutations: 0,
    };
    let mut sides =
        Vec::from_iter(variables.iter().map(|variable| [0, 1].map(|index| side(*variable, index))));
    for pair in &mut sides {
        // A side that is already tight leaves its part of the tolerance to the other.
        let room = MARGIN * tolerance;
        let taken = pair.each_ref().map(|side| side.excess(&extremes).clamp(0.0, room / 2.0));
        (pair[0].margin, pair[1].margin) = (room - taken[1], room - taken[0]);
    }
    let (mut boxes, mut refuted) = (0, 0);
    while let Some(&work) = TIGHTENING.get(boxes).filter(|_| refuted < MAX_REFUTED.0) {
        let is_bounded = |side: &Side| {
            let gain = extremes.0[side.variable][side.index].late_gain;
            side.reached(&extremes) < HUGE
                && (model.horizon.is_some() || gain <= DIVERGENCE * width(&extremes, side.variable))
        };
        let is_loose = |pair: &&mut [Side; 2]| {
            pair.iter().all(is_bounded)
                && pair.iter().map(|side| side.excess(&extremes)).sum::<f64>() > tolerance
        };
        let open = sides.iter_mut().filter(is_loose).flatten();
        let open =
            open.filter(|side| side.refutations < MAX_REFUTED.1 && side.excess(&extremes) > side.margin);
        let mut open = Vec::from_iter(open.filter_map(|side| Some((side.limit(&extremes)?, side))));
        let claims = Vec::from_iter(open.iter().map(|(limit, side)| side.claim(model, limit)));
        let Ok(unsafe_states) = negations(model, &claims) else { break };
        if claims.is_empty() || task.budget.check().is_err() {
            break;
        }
        task.budget.stage(format_args!("tightening {} bounds", claims.len()));
        let question = Model { unsafe_states: Some(unsafe_states), ..model.clone() };
        let start = Start { claims, lemmas: std::mem::take(known), work: Some(work), ..Start::default() };
        let mut answer =
            search(&Task { model: &question, goal: Goal::Verdict, ..task.clone() }, engines, start);
        for (lemma, name, sets) in answer
            .all
            .iter()
            .filter_map(|own| Some((own.lemma.as_ref().ok()?, own.engine.name(), own.excluded()?)))
        {
            let index = answer.lemmas.iter().position(|own| Arc::ptr_eq(&own.0, lemma));
            lemmas.push(index.unwrap_or(answer.lemmas.len()));
            answer.lemmas.extend(index.is_none().then(|| (lemma.clone(), name)));
            for set in sets {
                open[*set].1.proved = open[*set].0.to_f64();
            }
        }
        let run = answer
            .all
            .iter()
            .find_map(|own| if let Answer::Unsafe(run) = &own.outcome.answer { Some(run) } else { None });
        for row in run.iter().flat_map(|run| &run.rows) {
            extremes.add(row.state.iter().map(|reading| reading.to_f64()), |_, _| 0.0);
        }
        // A run ends the work on all sides, and speaks only against those that it passes.
        for (limit, side) in open.into_iter().filter(|(limit, side)| side.proved > limit.to_f64()) {
            match run {
                Some(_) => side.refutations += usize::from(side.reached(&extremes) >= limit.to_f64()),
                None => side.margin *= LOOSENING,
            }
        }
        *if run.is_some() { &mut refuted } else { &mut boxes } += 1;
        *known = answer.lemmas;
    }
    (Some(extremes), lemmas)
}
