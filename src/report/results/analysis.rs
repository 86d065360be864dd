//! How a result came about.

use super::warning::AnalysisWarning;
use crate::settings::Engine;
use crate::trusted::check::Certificate;
use crate::trusted::limits::Stop;
use crate::trusted::model::Model;
use crate::trusted::number::Number;
use std::sync::Arc;
use std::time::Duration;

/// How a result came about.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub(crate) model: Arc<Model>,
    pub(crate) engine: Engine,
    pub(crate) method: String,
    pub(crate) steps: u64,
    pub(crate) time: Duration,
    pub(crate) stop: Option<Stop>,
    /// Why the checker has not accepted the result, if it has not.
    pub(crate) unchecked: Option<String>,
    /// If one was asked for: the checked certificate, or why there is none.
    pub(crate) certificate: Option<Result<Certificate, String>>,
    pub(crate) warnings: Vec<AnalysisWarning>,
}

impl Analysis {
    /// The engine whose result this is.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The method and its settings, in a few words.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The refinement or integration steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The time taken, including that for the check.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The limit that cut the work short, if one did.
    pub fn stop(&self) -> Option<&Stop> {
        self.stop.as_ref()
    }

    /// The total time of the runs that were considered, if it was limited.
    pub fn horizon(&self) -> Option<Number> {
        self.model.horizon.clone().map(Number)
    }

    /// The most jumps in the runs that were considered, if the model limits them.
    pub fn jump_limit(&self) -> Option<usize> {
        self.model.jump_limit
    }

    /// Why the result may not mean what it seems to, such as runs that all get stuck.
    ///
    /// ```
    /// use elapse::{Budget, Problem, WarningKind};
    ///
    /// let problem: Problem = r#"
    ///     variables = ["x"]
    ///     locations.main = { flow = "x' = 1", invariant = "x <= 1" }
    ///     initial.main = "x = 2"
    ///     unsafe.main = "x >= 0"
    /// "#.parse()?;
    /// let verification = problem.verify(&Budget::unlimited())?;
    /// assert_eq!(verification.analysis().warnings()[0].kind(), WarningKind::NoInitialState);
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn warnings(&self) -> &[AnalysisWarning] {
        &self.warnings
    }

    /// Whether the checker has accepted the verdict or the invariant.
    pub fn is_checked(&self) -> bool {
        self.unchecked.is_none()
    }

    /// Why it has not, if it has not.
    pub fn unchecked(&self) -> Option<&str> {
        self.unchecked.as_deref()
    }

    /// The certificate, which the checker has accepted. See [`Problem::with_certificates`](crate::Problem::with_certificates).
    pub fn certificate(&self) -> Option<&Certificate> {
        self.certificate.as_ref()?.as_ref().ok()
    }

    /// Why there is no certificate, although one was asked for.
    pub fn missing_certificate(&self) -> Option<&str> {
        self.certificate.as_ref()?.as_ref().err().map(String::as_str)
    }
}
