//! Deciding a property.

use std::fmt;

use super::analysis::Finished;
use super::problem::Problem;
use crate::engine::ENGINES;
use crate::engine::Goal;
use crate::report::results::Verification;
use crate::report::{self, Palette};
use crate::trusted::error::Error;
use crate::trusted::limits::Budget;

impl Problem {
    /// Decides whether an unsafe state is reachable. It is an error if the model has no property.
    ///
    /// ```
    /// use elapse::{Budget, Problem, Verdict};
    ///
    /// let verification = Problem::load("examples/unstable-node.toml")?.verify(&Budget::unlimited())?;
    /// assert_eq!(verification.verdict(), Verdict::Safe);
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn verify(&self, budget: &Budget) -> Result<Verification, Error> {
        if self.model.unsafe_states.is_none() {
            let help = "give the model `[properties]` or an unsafe set, pass `--unsafe FORMULA`, or run `elapse invariants`";
            return Err(Error::new("the model has no property to verify").with_help(help));
        }
        Ok(self.analyze(ENGINES, Goal::Verdict, budget, Verification::new))
    }
}

impl Verification {
    pub(crate) fn new(Finished { outcome, analysis, properties, .. }: Finished) -> Self {
        Self { analysis, answer: outcome.answer, properties }
    }

    /// The document of `elapse verify --json`.
    pub fn to_json(&self) -> String {
        report::json::verification(self, None)
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&report::text::verification(self, None, Palette::PLAIN))
    }
}
