//! Invariant strengthening by policy iteration (Sankaranarayanan, Dang and Ivančić, TACAS 2008).

use super::{Elapse, Offset, Program, Tests};
use crate::limits::Stop;

const ROUNDS: usize = 4;

/// A bound that keeps one direction closed, as a function of the other bounds: the dual solution of
/// its linear program, which stays feasible whatever those bounds become.
struct Policy {
    weights: Vec<(usize, f64)>,
    constant: f64,
}

impl Elapse<'_> {
    /// Lowers the closed bounds `closed` toward `entry`, taking back what widening gave away.
    pub(super) fn strengthen(
        &mut self,
        tests: &Tests,
        entry: &[Offset],
        mut closed: Vec<Offset>,
    ) -> Result<Vec<Offset>, Stop> {
        let template = self.template;
        for _ in 0..ROUNDS {
            let values = least_solution(&self.policies(tests, entry, &closed)?, entry, &closed);
            let gains = |index: usize| values[index] + 4.0 * template.grids[index].unit < closed[index].float;
            if !(0..closed.len()).any(gains) {
                break;
            }
            let proposal = values.iter().enumerate().map(|(index, value)| {
                let rounded = template.grids[index].above(&template.forms[index], *value, 0.0, None);
                let capped = if rounded.at_most(&closed[index]) { rounded } else { closed[index].clone() };
                if entry[index].at_most(&capped) { capped } else { entry[index].clone() }
            });
            closed = self.close(tests, &proposal.collect::<Vec<_>>(), Some(&closed))?;
        }
        Ok(closed)
    }

    /// The policies at `closed`, which the program holds.
    fn policies(&mut self, tests: &Tests, entry: &[Offset], closed: &[Offset]) -> Result<Vec<Policy>, Stop> {
        let policy = |index: usize| {
            if closed[index].at_most(&entry[index]) {
                return Ok(Policy { weights: Vec::new(), constant: f64::NEG_INFINITY });
            }
            let (value, mut weights) = self.furthest_outflow(tests, index, Program::duals)?;
            weights.retain(|(row, _)| *row < closed.len() && value.is_finite());
            let constant =
                value - weights.iter().map(|(row, weight)| weight * closed[*row].float).sum::<f64>();
            // Rounding the other bounds up must not undo this one.
            let slack =
                weights.iter().map(|(row, weight)| weight * self.template.grids[*row].unit).sum::<f64>();
            Ok(Policy { weights, constant: constant + slack })
        };
        (0..closed.len()).map(policy).collect()
    }
}

/// The least bounds between `entry` and `closed` that meet the policies, by Gauss-Seidel from below.
fn least_solution(policies: &[Policy], entry: &[Offset], closed: &[Offset]) -> Vec<f64> {
    let mut values: Vec<_> = entry.iter().map(|offset| offset.float).collect();
    for _ in 0..2000 {
        let mut settled = true;
        for (index, policy) in policies.iter().enumerate() {
            let sum: f64 = policy.weights.iter().map(|(row, weight)| weight * values[*row]).sum();
            let value = (policy.constant + sum).min(closed[index].float);
            if value > values[index] {
                settled &= value - values[index] <= 1e-9 * value.abs() && value.is_finite();
                values[index] = value;
            }
        }
        if settled {
            break;
        }
    }
    values
}
