//! Invariant strengthening by policy iteration (Sankaranarayanan, Dang and Ivančić, TACAS 2008).

use super::form::Offset;
use super::iteration::{Elapse, Policy, Tests};
use super::program::Program;
use crate::engine::template::tuning::{MUCH_WIDENED, POLICY_ROUNDS};
use crate::trusted::limits::Stop;

impl Elapse<'_> {
    /// Closed bounds above `entry` and below the closed bounds `ceiling`, by the stages of a schedule.
    /// Each stage is the ceiling of the next, so none is worse than the one before.
    pub fn staged(
        &mut self,
        stages: &[Tests],
        entry: &[Offset],
        ceiling: Option<&[Offset]>,
    ) -> Result<Vec<Offset>, Stop> {
        let mut best = ceiling.map(<[Offset]>::to_vec);
        for tests in stages {
            let before = self.sweeps;
            let mut closed = self.close(tests, entry, best.as_deref())?;
            if tests.nonpositive.is_none()
                && self.widening.margin((self.sweeps - before) as u32) > 2.0 * MUCH_WIDENED
            {
                closed = self.strengthen(tests, entry, closed)?;
            }
            best = Some(closed);
        }
        Ok(best.unwrap_or_default())
    }

    /// Lowers the closed bounds `closed` toward `entry`, taking back what widening gave away.
    fn strengthen(
        &mut self,
        tests: &Tests,
        entry: &[Offset],
        mut closed: Vec<Offset>,
    ) -> Result<Vec<Offset>, Stop> {
        let template = self.template;
        for _ in 0..POLICY_ROUNDS {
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
