//! Invariant strengthening by policy iteration (Sankaranarayanan, Dang and Ivančić, TACAS 2008).

use super::form::Offset;
use super::iteration::{Elapse, Tests};
use super::program::Program;
use crate::trusted::limits::Stop;

const ROUNDS: usize = 4;

/// An upper bound on a linear program's value, as a function of the template's bounds: a dual
/// solution, which stays feasible whatever those bounds become.
pub(super) struct Policy {
    weights: Vec<(usize, f64)>,
    constant: f64,
}

impl Policy {
    pub fn value(&self, bound: impl Fn(usize) -> f64) -> f64 {
        self.weights.iter().fold(self.constant, |sum, (row, weight)| sum + weight * bound(*row))
    }
}

impl Elapse<'_> {
    /// The policy of a program that has `value` and `duals` at the present bounds.
    pub(super) fn policy(&self, value: f64, mut duals: Vec<(usize, f64)>) -> Policy {
        duals.retain(|(row, _)| *row < self.template.forms.len() && value.is_finite());
        let mut policy = Policy { weights: duals, constant: 0.0 };
        policy.constant = value - policy.value(|row| self.offset(row).float);
        policy
    }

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
                rounded.min(closed[index].clone()).max(entry[index].clone())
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
            let (value, duals) = self.furthest_outflow(tests, index, Program::duals)?;
            let mut policy = self.policy(value, duals);
            // Rounding the other bounds up must not undo this one.
            policy.constant = policy.value(|row| self.template.grids[row].unit / 2.0);
            Ok(policy)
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
            let value = policy.value(|row| values[row]).min(closed[index].float);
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
