//! A model with its settings.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::warnings;
use crate::formats::{self, LoadOptions, Loaded, Written};
use crate::report::results::AnalysisWarning;
use crate::settings::{Engine, Settings};
use crate::trusted::check::{self, Certificate, Checked, Rejection};
use crate::trusted::error::{Error, Warning};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::Number;

/// A hybrid automaton with its initial states, its property and the settings for analyzing it.
///
/// Read one from a file with [`Problem::load`], or build one from TOML text with [`str::parse`].
///
/// ```
/// let rate = 0.5;
/// let problem: elapse::Problem = format!(
///     r#"
///     variables = ["x"]
///     locations.main.flow = "x' = -{rate}x"
///     initial.main = "1 <= x <= 2"
///     unsafe.main = "x >= 3"
///     "#
/// )
/// .parse()?;
/// assert_eq!(problem.variables(), ["x"]);
/// # Ok::<(), elapse::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) model: Arc<Model>,
    pub(crate) written: Arc<Written>,
    pub(crate) settings: Settings,
    pub(crate) schedules: Vec<(String, Vec<Number>)>,
    /// For each of `schedules`, the settings when it is chosen.
    pub(crate) scheduled: Vec<Settings>,
    pub(crate) certify: bool,
    pub(super) warnings: Vec<Warning>,
    /// What makes every result vacuous, whichever engine runs.
    pub(super) vacuity: Vec<AnalysisWarning>,
    /// SpaceEx's bound on one stay in a location.
    pub(super) time_horizon: Option<Number>,
}

impl From<Loaded> for Problem {
    fn from(Loaded { model, written, settings, schedules, mut warnings, time_horizon }: Loaded) -> Self {
        let vacuity = warnings::empty_sets(&model);
        warnings.extend(vacuity.iter().map(|warning| Warning(Error::new(warning.message()))));
        let mut problem = Self {
            model: Arc::new(model),
            written: Arc::new(written),
            settings,
            schedules: Vec::new(),
            scheduled: Vec::new(),
            certify: false,
            warnings,
            vacuity,
            time_horizon,
        };
        problem.set_schedules(schedules);
        problem
    }
}

impl FromStr for Problem {
    type Err = Error;

    fn from_str(toml: &str) -> Result<Self, Error> {
        formats::parse_toml(toml).map(Self::from)
    }
}

impl Problem {
    /// Reads a `.toml`, SpaceEx `.xml` or Flow* `.model` file.
    ///
    /// ```
    /// let problem = elapse::Problem::load("examples/unstable-node.toml")?;
    /// assert_eq!(problem.variables(), ["x", "y"]);
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(path, &LoadOptions::default())
    }

    /// Reads a model with config files, or with other constants, initial states or properties.
    ///
    /// ```
    /// let mut options = elapse::LoadOptions::default();
    /// options.unsafe_formula = Some("z >= 1".into());
    /// let error = elapse::Problem::load_with("examples/unstable-node.toml", &options).unwrap_err();
    /// assert!(error.cause().contains("`z`"));
    /// ```
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        formats::load(path.as_ref(), options).map(Self::from)
    }

    /// Overrides the settings of the files with those that are set in `settings`.
    ///
    /// ```
    /// let mut settings = elapse::Settings::default();
    /// settings.horizon = Some(5.into());
    /// let problem = elapse::Problem::load("examples/unstable-node.toml")?.with_settings(settings);
    /// assert_eq!(problem.settings().horizon, Some(5.into()));
    /// # Ok::<(), elapse::Error>(())
    /// ```
    #[must_use]
    pub fn with_settings(mut self, mut settings: Settings) -> Self {
        // These select the cone engine, even over an engine that a weaker source names.
        if settings.is_prescribed() {
            settings.engine.get_or_insert(Engine::Cone);
        }
        if let Some(Number(horizon)) = &settings.horizon {
            self.model = Arc::new(Arc::unwrap_or_clone(self.model).with_horizon(Some(horizon.clone())));
        }
        for own in &mut self.scheduled {
            *own = Settings { lambda: None, ..settings.clone() }.or(own.clone());
        }
        self.settings = settings.or(self.settings);
        self
    }

    pub(crate) fn set_schedules(&mut self, schedules: Vec<(String, Settings)>) {
        let named = |(name, own): (String, Settings)| ((name, own.lambda.clone().unwrap_or_default()), own);
        (self.schedules, self.scheduled) = schedules.into_iter().map(named).unzip();
    }

    /// Makes each analysis keep its certificate. Results are checked with or without that.
    #[must_use]
    pub fn with_certificates(self) -> Self {
        Self { certify: true, ..self }
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The named schedules of the files, in their order.
    pub fn schedules(&self) -> &[(String, Vec<Number>)] {
        &self.schedules
    }

    /// What was accepted but may be a mistake, such as a model with no initial state.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The variables of which results speak. Inputs are not among them.
    pub fn variables(&self) -> Vec<&str> {
        crate::report::reported(&self.model).map(|(_, name)| name).collect()
    }

    /// The model in the TOML format, with its property, horizon and jump limit.
    ///
    /// ```
    /// let problem = elapse::Problem::load("examples/thermostat.toml")?;
    /// let copy: elapse::Problem = problem.to_toml().parse()?;
    /// assert_eq!(copy.variables(), problem.variables());
    /// # Ok::<(), elapse::Error>(())
    /// ```
    pub fn to_toml(&self) -> String {
        formats::to_toml(&self.written, self.model.horizon.as_ref())
    }

    /// Checks, without the analyzer, that `certificate` settles the property. If the model has no
    /// property, the certificate has to cover the reachable states.
    ///
    /// ```
    /// use elapse::{Budget, Claim, Problem};
    ///
    /// let problem = Problem::load("examples/unstable-node.toml")?.with_certificates();
    /// let verification = problem.verify(&Budget::unlimited())?;
    /// let certificate = verification.analysis().certificate().expect("the cone engine writes one");
    /// assert_eq!(problem.check(certificate, &Budget::unlimited())?.claim(), Claim::Safe);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check(&self, certificate: &Certificate, budget: &Budget) -> Result<Checked, Rejection> {
        check::check(&self.model, certificate, false, budget)
    }

    /// Checks only that `certificate` covers the reachable states.
    ///
    /// ```
    /// use elapse::{Budget, Claim, Problem};
    ///
    /// let problem = Problem::load("examples/one-cell.toml")?.with_certificates();
    /// let invariants = problem.invariants(&Budget::unlimited());
    /// let certificate = invariants.analysis().certificate().expect("the cone engine writes one");
    /// assert_eq!(problem.check_invariant(certificate, &Budget::unlimited())?.claim(), Claim::Invariant);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check_invariant(&self, certificate: &Certificate, budget: &Budget) -> Result<Checked, Rejection> {
        check::check(&self.model, certificate, true, budget)
    }
}
