//! A step of Newton's method for equations and inequalities that leave some freedom.

use super::formula::dot;

/// A demand whose normal has no more than this share outside the span of the others is dropped.
const INDEPENDENCE: f64 = 1e-12;
/// The most times that unknowns are held at the ends of their ranges, and the others found again.
const MAX_PASSES: usize = 12;

/// `normal · step >= lack`, or the equation.
#[derive(Clone)]
pub(crate) struct Demand {
    pub normal: Vec<f64>,
    pub lack: f64,
    pub is_equation: bool,
}

/// How one value may change.
#[derive(Clone, Copy)]
pub(crate) struct Freedom {
    /// The change that counts as one unit of length.
    pub scale: f64,
    pub least: f64,
    pub most: f64,
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |sum, x| x.hypot(sum))
}

/// Takes from `vector` its parts along an orthonormal `basis`. Twice, since once leaves rounding errors.
pub(crate) fn orthogonalize(vector: &mut [f64], basis: &[Vec<f64>]) {
    for unit in basis.iter().chain(basis) {
        let part = dot(vector, unit);
        vector.iter_mut().zip(unit).for_each(|(x, unit)| *x -= part * unit);
    }
}

/// Meets the equations and then the worst of the inequalities, each without disturbing the earlier ones.
fn meet(demands: &[Demand], scales: &[f64], step: &mut [f64]) {
    let scaled = |demand: &Demand| Vec::from_iter(demand.normal.iter().zip(scales).map(|(a, s)| a * s));
    let mut open = Vec::from_iter(demands.iter().map(|demand| (demand, norm(&scaled(demand)))));
    let mut basis = Vec::new();
    loop {
        let lack = |demand: &Demand| demand.lack - dot(&demand.normal, step);
        let worst = || {
            let distances = open.iter().map(|(demand, length)| lack(demand) / length).enumerate();
            distances.filter(|own| own.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)
        };
        let Some(index) = open.iter().position(|own| own.0.is_equation).or_else(worst) else { return };
        let (demand, length) = open.remove(index);
        let (mut direction, lack) = (scaled(demand), lack(demand));
        orthogonalize(&mut direction, &basis);
        let rest = norm(&direction);
        if rest > INDEPENDENCE * length && (lack / rest).is_finite() {
            direction.iter_mut().for_each(|x| *x /= rest);
            step.iter_mut().zip(&direction).zip(scales).for_each(|((x, d), s)| *x += lack / rest * d * s);
            basis.push(direction);
        }
    }
}

/// A short step within `freedoms` that meets as many of `demands` as it can.
pub(crate) fn short_step(demands: &[Demand], freedoms: &[Freedom]) -> Vec<f64> {
    let mut scales = Vec::from_iter(freedoms.iter().map(|freedom| freedom.scale));
    let mut step = vec![0.0; scales.len()];
    for _ in 0..MAX_PASSES {
        step.iter_mut().zip(&scales).filter(|own| *own.1 > 0.0).for_each(|own| *own.0 = 0.0);
        meet(demands, &scales, &mut step);
        let mut is_within = true;
        for ((x, scale), freedom) in step.iter_mut().zip(&mut scales).zip(freedoms) {
            let held = x.max(freedom.least).min(freedom.most);
            if held != *x {
                (*x, *scale, is_within) = (held, 0.0, false);
            }
        }
        if is_within {
            break;
        }
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_the_shortest_that_meets_its_demands() {
        let demand =
            |normal: [f64; 2], lack, is_equation| Demand { normal: normal.into(), lack, is_equation };
        let cases = [
            (vec![demand([3.0, 4.0], 25.0, false)], 9.0, [3.0, 4.0]),
            (vec![demand([3.0, 4.0], -25.0, false)], 9.0, [0.0, 0.0]),
            (vec![demand([3.0, 4.0], -25.0, true)], 9.0, [-3.0, -4.0]),
            (vec![demand([3.0, 4.0], 25.0, false)], 1.0, [1.0, 5.5]),
            (vec![demand([1.0, 0.0], 2.0, false), demand([1.0, 1.0], 0.0, true)], 9.0, [2.0, -2.0]),
        ];
        for (demands, most, expected) in cases {
            let freedoms = [most, 9.0].map(|most| Freedom { scale: 1.0, least: -9.0, most });
            let step = short_step(&demands, &freedoms);
            assert!(
                step.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-12),
                "{step:?} for {expected:?}"
            );
        }
    }
}
