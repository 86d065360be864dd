//! The run on which a function is greatest: the adjoint's signs pick a corner of the start, and the inputs.

use super::elapse::History;
use crate::simulate::numbers::exact;
use crate::trusted::check::LocationName;
use crate::trusted::check::run::proof::{Integration, Pin, Run, Step};
use crate::trusted::check::sparse::adjoint::Adjoint;
use crate::trusted::check::sparse::system::{System, ends};
use crate::trusted::model::{Constraint, Model};
use crate::trusted::number::{Number, Rational, RationalExt, zero};

/// `None` if a variable has no bound where it needs one.
pub(super) fn worst(
    (model, system): (&Model, &System),
    initial: &[Constraint],
    (adjoint, history): (&Adjoint, &History),
    integration: &Integration,
) -> Option<Run> {
    let (dimension, rest) = (model.dimension(), &system.outputs.rest);
    let (first, always) = (ends(initial.iter().chain(rest), dimension), ends(rest, dimension));
    let corner = |v: usize| match system.start[v].is_zero() {
        true => Some(zero()),
        false => first[v][usize::from(adjoint.vector[v] > 0.0)].clone(),
    };
    let mut start = (0..dimension).map(corner).collect::<Option<Vec<_>>>()?;
    for (output, value) in &system.outputs.values {
        let value = value.substitute(&|symbol| start[symbol.column(0)].clone().into())?;
        start[output.column(0)] = value.as_constant()?.clone();
    }
    start.truncate(dimension - usize::from(model.clock().is_some()));

    // The adjoint runs backward. An input switches only where that gains a fair part of the margin.
    let inputs = Vec::from_iter((0..dimension).filter(|v| system.is_input[*v]));
    let least = adjoint.value().hi / (8 * (1 + history.lengths.len() * inputs.len())) as f64;
    let mut stays: Vec<(Rational, Vec<bool>)> = Vec::new();
    for (length, gains) in history.lengths.iter().zip(&history.gains).rev() {
        let held = |i: usize| stays.last().map(|last| last.1[i]).filter(|_| gains[i].abs() < least);
        let are_high = Vec::from_iter((0..inputs.len()).map(|i| held(i).unwrap_or(gains[i] > 0.0)));
        match stays.last_mut() {
            Some(last) if last.1 == are_high => last.0 += exact(*length),
            _ => stays.push((exact(*length), are_high)),
        }
    }
    let total = stays.iter().fold(zero(), |sum, stay| sum + &stay.0);
    if let Some(horizon) = model.horizon.as_ref().filter(|horizon| total > **horizon) {
        stays.first_mut()?.0 -= total - horizon;
    }
    let flow = |(time, are_high): (Rational, Vec<bool>)| {
        let pin = |(v, is_high): (&usize, bool)| {
            Some(Pin::Input(*v, Number(always[*v][usize::from(is_high)].clone()?)))
        };
        Some(Step::Flow {
            time: Number(time),
            pins: inputs.iter().zip(are_high).map(pin).collect::<Option<_>>()?,
            border: None,
        })
    };
    Some(Run {
        location: LocationName::of(model, &system.location),
        start: start.into_iter().map(Number).collect(),
        roots: Vec::new(),
        steps: stays.into_iter().filter(|stay| stay.0.signum().is_gt()).map(flow).collect::<Option<_>>()?,
        integration: Some(integration.clone()),
    })
}
