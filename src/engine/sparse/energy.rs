//! Proposing an energy: that of masses and springs, of which first-order systems are the springless case.

use std::collections::BTreeMap;

use super::tuning::{DECAYS, GROWTHS, LEAST_MARGIN};
use crate::trusted::check::sparse::energy::{Energy, Envelope, Form};
use crate::trusted::check::sparse::system::System;
use crate::trusted::limits::{Budget, Stop};

/// The energy with the least growth of those that are tried.
pub(super) fn find(
    system: &System,
    radius: f64,
    budget: &Budget,
) -> Result<Option<(Energy, Envelope)>, Stop> {
    let growths = match system.horizon {
        Some(time) => Vec::from(GROWTHS.map(|growth| growth / time.hi)),
        None => Vec::from_iter((1..=DECAYS).map(|power| -radius * 0.25f64.powi(power))),
    };
    let mut energy = Energy { terms: terms(system), growth: 0.0, weights: Default::default() };
    for growth in growths.into_iter().filter(|growth| growth.is_finite()) {
        energy.growth = growth;
        let [own, slack] = energy.forms(system, budget)?;
        let Some(second) = weights(system, &slack, budget)? else { continue };
        let Some(first) = weights(system, &own, budget)? else { break };
        energy.weights = [first, second];
        if let Ok(envelope) = energy.check(system, budget) {
            return Ok(Some((energy, envelope)));
        }
    }
    budget.check().map(|()| None)
}

/// Kinetic and potential energy. A *position* has the rate `a v` for one velocity `v`. Every other state
/// gets a mass, chosen so that two states act on each other with equal strength.
fn terms(system: &System) -> Vec<(usize, usize, f64)> {
    let (rows, mut velocity) = (system.rates.rows(), BTreeMap::new());
    let mut is_velocity = vec![false; rows.len()];
    for (x, row) in rows.iter().enumerate() {
        let [(v, rate)] = row[..] else { continue };
        let is_restored = rows[v].iter().any(|&(j, back)| j == x && back.middle() * rate.middle() < 0.0);
        if is_restored && !is_velocity[x] && !is_velocity[v] && !velocity.contains_key(&v) {
            is_velocity[v] = true;
            velocity.insert(x, (v, rate.middle()));
        }
    }
    let has_mass = |i: &usize| system.is_state(*i) && !velocity.contains_key(i);
    let mut strength = BTreeMap::<[usize; 2], f64>::new();
    for i in (0..rows.len()).filter(has_mass) {
        for &(j, entry) in rows[i].iter().filter(|entry| system.is_state(entry.0)) {
            let (other, rate) = velocity.get(&j).copied().unwrap_or((j, 1.0));
            *strength.entry([i, other]).or_default() += (entry.middle() / rate).abs();
        }
    }
    let mut masses = vec![0.0; rows.len()];
    for first in (0..rows.len()).filter(has_mass) {
        let mut waiting = Vec::from_iter((masses[first] == 0.0).then_some((first, 1.0)));
        while let Some((i, mass)) = waiting.pop() {
            if masses[i] == 0.0 && f64::is_normal(mass) {
                masses[i] = mass;
                let neighbours = strength.range([i, 0]..[i + 1, 0]);
                waiting.extend(
                    neighbours.filter_map(|(&[_, j], own)| Some((j, mass * own / strength.get(&[j, i])?))),
                );
            }
        }
    }
    let mut terms = Vec::from_iter((0..rows.len()).filter(has_mass).map(|i| (i, i, masses[i])));
    for (&x, &(v, rate)) in &velocity {
        let springs = rows[v].iter().filter(|entry| velocity.contains_key(&entry.0));
        terms.extend(springs.map(|&(j, entry)| (x, j, -masses[v] * entry.middle() / rate)));
    }
    terms
}

/// Weights under which each state's square outweighs its products, if there are such. They solve the form's
/// comparison matrix for the forcing plus a margin, by conjugate gradients on a unit diagonal.
fn weights(system: &System, form: &Form, budget: &Budget) -> Result<Option<Vec<f64>>, Stop> {
    let size = system.start.len();
    let mut weights = Vec::from_iter(system.start.iter().map(|range| range.magnitude().max(1e-100)));
    let diagonal =
        |i: usize| if system.is_state(i) { form.get(&[i, i]).map_or(0.0, |own| own.lo) } else { 1.0 };
    let scales = Vec::from_iter((0..size).map(|i| diagonal(i).sqrt().recip()));
    if !scales.iter().all(|scale| scale.is_normal()) {
        return Ok(None);
    }
    let (mut links, mut residual) = (Vec::new(), vec![0.0; size]);
    for (&[i, j], value) in form.iter().filter(|entry| entry.0[0] != entry.0[1]) {
        let half = value.magnitude() / 2.0;
        match (system.is_state(i), system.is_state(j)) {
            (true, true) => links.push((i, j, half * scales[i] * scales[j])),
            (true, false) => residual[i] += half * scales[i] * weights[j],
            (false, _) => residual[j] += half * scales[j] * weights[i],
        }
    }
    let margin = Some(LEAST_MARGIN * residual.iter().fold(0.0, |most, own| own.max(most)))
        .filter(|own| own.is_normal());
    let margin = margin.unwrap_or(1.0);
    residual.iter_mut().for_each(|own| *own += margin);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut solution, mut direction, mut square) =
        (vec![0.0; size], residual.clone(), dot(&residual, &residual));
    for _ in 0..4 * size {
        budget.spend((4 * links.len() + 8 * size) as u64)?;
        let mut image = direction.clone();
        for &(i, j, link) in &links {
            image[i] -= link * direction[j];
            image[j] -= link * direction[i];
        }
        let length = square / dot(&direction, &image);
        if !length.is_finite() || length <= 0.0 {
            break;
        }
        for i in 0..size {
            solution[i] += length * direction[i];
            residual[i] -= length * image[i];
        }
        if residual.iter().all(|own| own.abs() < margin / 4.0) {
            (0..size).filter(|i| system.is_state(*i)).for_each(|i| weights[i] = solution[i] * scales[i]);
            return Ok(Some(weights));
        }
        let turn = dot(&residual, &residual) / square;
        square *= turn;
        direction.iter_mut().zip(&residual).for_each(|(own, residual)| *own = residual + turn * *own);
    }
    Ok(None)
}
