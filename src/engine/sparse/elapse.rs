//! Following one function of the unsafe set through time, with steps as long as its margin allows.

use super::tuning::{ATTEMPTS, LOSS_CUT, MAX_RUNS, MAX_STEPS, MIN_STEPS, SHORTEST, STEP};
use crate::simulate::numbers::power_of_two;
use crate::trusted::check::Rejection;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::check::sparse::adjoint::Adjoint;
use crate::trusted::check::sparse::system::System;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;

/// An estimate from above of the size of the eigenvalues: the power method on the sizes of the entries.
pub(super) fn spectral_radius(system: &System) -> f64 {
    let (rows, mut ratios) = (system.rates.rows(), [0.0f64; 2]);
    let mut vector = vec![1.0; rows.len()];
    for round in 0..24 {
        let sum =
            |row: &Vec<(usize, Interval)>| row.iter().map(|&(j, entry)| entry.magnitude() * vector[j]).sum();
        vector = rows.iter().map(sum).collect();
        let most = vector.iter().fold(f64::MIN_POSITIVE, |most, own| own.max(most));
        vector.iter_mut().for_each(|own| *own /= most);
        ratios[round % 2] = most;
    }
    // An undamped mode makes the ratios alternate.
    ratios[0].sqrt() * ratios[1].sqrt()
}

pub(super) fn longest_step(system: &System, radius: f64) -> f64 {
    power_of_two((STEP / radius).min(system.horizon.map_or(f64::INFINITY, |time| time.hi / MIN_STEPS)))
}

/// The steps so far.
#[derive(Default)]
pub(super) struct History {
    pub lengths: Vec<f64>,
    /// For each step, what each input adds at its upper end rather than in its middle.
    pub gains: Vec<Vec<f64>>,
    /// By how much the bound on the inputs' part passes the sum of those gains.
    loss: f64,
}

pub(super) enum End {
    /// The function stays negative, as steps of these lengths show.
    Negative(Vec<f64>),
    Reached(Counterexample),
    /// It may be as much as this above zero, first at this time.
    Open {
        excess: f64,
        time: f64,
    },
}

/// It is given the adjoint at each peak above zero.
type Confirm<'a> = &'a dyn Fn(&Adjoint, &History) -> Option<Counterexample>;

/// Follows a function, and again with shorter steps where the inputs' bound lost most, while that may decide.
pub(super) fn refine(
    system: &System,
    start: &Adjoint,
    longest: f64,
    confirm: Confirm,
    budget: &Budget,
) -> Result<End, Rejection> {
    let (mut most_loss, mut attempts) = (f64::INFINITY, 1..ATTEMPTS);
    loop {
        let mut history = History::default();
        match follow(system, start.clone(), (longest, most_loss), &mut history, confirm, budget)? {
            End::Open { excess, .. } if history.loss > excess && attempts.next().is_some() => {
                most_loss = history.loss / (LOSS_CUT * history.lengths.len() as f64);
            }
            end => return Ok(end),
        }
    }
}

fn follow(
    system: &System,
    mut adjoint: Adjoint,
    (longest, most_loss): (f64, f64),
    history: &mut History,
    confirm: Confirm,
    budget: &Budget,
) -> Result<End, Rejection> {
    let inputs = Vec::from_iter((0..system.start.len()).filter(|i| system.is_input[*i]));
    let (mut length, mut excess) = (longest, (adjoint.value() + adjoint.error).hi);
    let (mut crossed, mut tried) = ((excess >= 0.0).then_some(0.0), Vec::new());
    while history.lengths.len() < MAX_STEPS && tried.len() < MAX_RUNS {
        let left = system.horizon.map_or(f64::INFINITY, |time| time.hi - adjoint.elapsed.lo);
        let (value, time) = (adjoint.value().hi, adjoint.elapsed.hi);
        let is_over = left <= 0.0 || history.lengths.len().is_multiple_of(16) && adjoint.tail() < 0.0;
        // The last step ends just past the horizon, whatever the rounding.
        let taken = length.min(left + SHORTEST * longest);
        let step = if is_over { None } else { Some(adjoint.step(taken, budget)?) };
        let is_peak = step.as_ref().is_none_or(|step| step.0.value().hi <= value);
        let is_late = crossed.is_some_and(|first| time > 2.0 * first + 8.0 * longest);
        let wanted = tried.last().map_or(adjoint.error.hi, |margin| 2.0 * margin);
        if value > wanted && (is_peak || is_late) {
            tried.push(value);
            if let Some(run) = confirm(&adjoint, history) {
                return Ok(End::Reached(run));
            }
        }
        let Some((next, bound)) = step else {
            return Ok(
                crossed.map_or(End::Negative(history.lengths.clone()), |time| End::Open { excess, time })
            );
        };
        let gain = |i: &usize| (next.vector[*i] - adjoint.vector[*i]) * system.start[*i].radius();
        let gains = Vec::from_iter(inputs.iter().map(gain));
        let loss = next.spread.hi - adjoint.spread.hi - gains.iter().map(|gain| gain.abs()).sum::<f64>();
        // Shorter steps help only against that, and against what the bound adds to the values at the ends.
        let ends = value.max(next.value().hi);
        let is_coarse = loss > most_loss || bound >= 0.0 && bound - ends > (2.0 * next.error.hi).max(ends);
        if is_coarse && taken > SHORTEST * longest {
            length = power_of_two(taken / 2.0);
            continue;
        }
        (excess, crossed) = (excess.max(bound), crossed.or((bound >= 0.0).then_some(time)));
        if !bound.is_finite() {
            break;
        }
        history.gains.push(gains);
        history.loss += loss;
        history.lengths.push(taken);
        (adjoint, length) = (next, longest.min(2.0 * length));
    }
    Ok(End::Open { excess, time: crossed.unwrap_or(adjoint.elapsed.lo) })
}
