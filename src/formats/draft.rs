//! What the three readers share: the draft of a model that each makes, and checks on its parts.

use std::path::Path;

use super::formula::{Dialect, Kind, LocationNames, Meaning, Names, Scope};
use super::limits::{Expansion, NAME_LENGTH};
use super::native::Config;
use super::source::Source;
use crate::settings::Settings;
use crate::trusted::error::{Error, Warning};
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, Model, StateSet, Variable};
use crate::trusted::number::Number;

/// The format of a model file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Toml,
    SpaceEx,
    FlowStar,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Error> {
        let known = [("toml", Self::Toml), ("xml", Self::SpaceEx), ("model", Self::FlowStar)];
        let found = known.into_iter().find(|(extension, _)| has_extension(path, extension));
        found.map(|entry| entry.1).ok_or_else(|| {
            let error =
                Error::new("the name of this file does not end in `.toml`, `.xml` or `.model`").in_file(path);
            error.with_help(if has_extension(path, "cfg") {
                "name the SpaceEx `.xml` file as the model, and this one with `--config`"
            } else {
                "rename it: `.toml` is our own format, `.xml` is SpaceEx and `.model` is Flow*"
            })
        })
    }
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// A model, and what its files say about analysing it.
#[derive(Clone, Debug)]
pub(crate) struct Loaded {
    /// It already has the horizon of `settings`.
    pub model: Model,
    /// Those of the config file, and in its gaps those of the model.
    pub settings: Settings,
    /// The named schedules, in the order of the file.
    pub schedules: Vec<(String, Settings)>,
    pub warnings: Vec<Warning>,
    /// SpaceEx's bound on one stay in a location. It is no part of the question.
    pub time_horizon: Option<Number>,
}

/// What a reader makes of a model file, before configs and flags have their say.
pub(super) struct Draft<'a> {
    pub format: Format,
    pub model: Model,
    /// The names that a new unsafe set may use.
    pub names: Names<Meaning>,
    pub location_names: LocationNames,
    pub config: Config<'a>,
    /// SpaceEx's `time-horizon`: how long it follows one stay in a location. It is no part of the model.
    pub time_horizon: Option<Number>,
    pub warnings: Vec<Warning>,
}

pub(super) type Labels = indexmap::IndexSet<String>;

impl<'a> Draft<'a> {
    pub fn finish(
        self,
        config: Option<&'a Source>,
        flag: Option<&str>,
        expansion: &Expansion,
    ) -> Result<Loaded, Error> {
        let Self { format, mut model, names, location_names, mut warnings, config: own, time_horizon } = self;
        warnings.extend(super::lints::blocked_assignment(&model).map(Warning));
        let config = config.map(Config::read).transpose()?.unwrap_or_default().or(own);
        let flag = flag.map(|text| Source::new("--unsafe", text)).transpose()?;
        let flag = flag.as_ref().map(|source| source.fragment(0..source.text.len()));
        if let Some(formula) = flag.as_ref().or(config.unsafe_formula.as_ref()) {
            if formula.is_blank() {
                return Err(formula
                    .error("the unsafe set is blank")
                    .with_help("write a formula such as `x >= 1`"));
            }
            let dialect = if format == Format::SpaceEx { Dialect::SpaceEx } else { Dialect::Native };
            let scope = Scope::new(dialect, &names, expansion).with_location_names(&location_names);
            model.unsafe_states = Some(scope.union(formula, Kind::Condition)?);
        }
        let (settings, schedules) = config.resolved()?;
        model.jump_limit = config.jumps;
        let model = model.with_horizon(settings.horizon.clone().map(|horizon| horizon.0));
        Ok(Loaded { model, settings, schedules, warnings, time_horizon })
    }
}

/// A model with no bound on time or jumps.
pub(super) fn model(
    variables: Vec<Variable>,
    labels: Labels,
    components: Vec<Component>,
    initial: Vec<StateSet>,
    unsafe_states: Option<Vec<StateSet>>,
) -> Model {
    let (labels, components) = (labels.into_iter().collect(), components.into());
    Model {
        variables,
        labels,
        components,
        initial,
        unsafe_states,
        horizon: None,
        jump_limit: None,
        assumed: Vec::new(),
    }
}

/// Adds a warning unless there are many already: each costs a pass over the file, and nobody reads on.
pub(super) fn warn(warnings: &mut Vec<Warning>, lint: impl FnOnce() -> Error) {
    const MOST: usize = 20;
    match warnings.len() {
        ..MOST => warnings.push(Warning(lint())),
        MOST => warnings.push(Warning(Error::new("further warnings are left out"))),
        _ => {}
    }
}

/// Refuses a name that formulas and reports could not hold. The error is the cause, in words.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    NAME_LENGTH.check(name.len())?;
    if super::formula::is_plain_name(name) {
        return Ok(());
    }
    Err(format!("`{name}` is not a valid name; write a letter or `_`, then letters, digits and `_`"))
}

/// For each variable, whether some location of the product lets time pass and gives it no flow. That
/// is so unless one component gives it a flow in every location that is not urgent.
pub(super) fn without_flow(dimension: usize, components: &[Component]) -> Vec<bool> {
    let mut lacking = vec![true; dimension];
    for component in components {
        let timed = component.locations.iter().filter(|location| !location.urgent);
        let always = timed.map(|location| primed_variables(&location.flow)).reduce(|mut common, own| {
            common.retain(|variable| own.binary_search(variable).is_ok());
            common
        });
        match always {
            Some(always) => always.into_iter().for_each(|variable| lacking[variable] = false),
            None => lacking.fill(false),
        }
    }
    lacking
}
