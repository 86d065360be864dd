//! What the three readers share: the draft of a model that each makes, and checks on its parts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::formula::logic::{self, Union};
use super::formula::{Dialect, Kind, LocationNames, Meaning, Names, Placeholders, Scope};
use super::limits::{Expansion, NAME_LENGTH};
use super::native::Config;
use super::source::{Fragment, Source};
use super::written::Written;
use crate::settings::Settings;
use crate::trusted::error::{Error, Warning, suggest};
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

/// What goes with a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// At most one config in TOML and one SpaceEx `.cfg`.
    pub configs: Vec<PathBuf>,
    /// Replaces the model's unsafe set, and its named properties.
    pub unsafe_formula: Option<String>,
    /// Replaces the model's initial states.
    pub initial_formula: Option<String>,
    /// Names under `[constants]`, each with a formula that replaces its value.
    pub constants: Vec<(String, String)>,
    /// If there are any, only the properties with these names count.
    pub properties: Vec<String>,
    /// Whether the model is only to be described or converted, and so needs no initial states.
    pub(crate) may_lack_initial: bool,
}

/// A model, and what its files say about analysing it.
#[derive(Clone, Debug)]
pub(crate) struct Loaded {
    /// It already has the horizon of `settings`.
    pub model: Model,
    pub written: Written,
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
    pub written: Written,
    /// Those of `written` with their timers and cases. Placeholders are still in them.
    pub components: Arc<[Component]>,
    pub placeholders: Placeholders,
    /// What to say if the files give no initial states and none may be left out.
    pub no_initial: Option<Error>,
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
    pub fn new(format: Format, model: Model, names: Names<Meaning>, location_names: LocationNames) -> Self {
        let (components, placeholders) =
            (model.components.clone(), Placeholders::new(model.dimension(), false));
        let (no_initial, config, time_horizon, warnings) = Default::default();
        Self {
            format,
            written: model.into(),
            components,
            placeholders,
            no_initial,
            names,
            location_names,
            config,
            time_horizon,
            warnings,
        }
    }

    /// `file` is the name of the model's own.
    pub fn finish(
        self,
        file: &str,
        config: Option<&'a Source>,
        options: &LoadOptions,
        expansion: &Expansion,
    ) -> Result<Loaded, Error> {
        let Self {
            format, mut written, components, placeholders, mut no_initial, names, location_names, ..
        } = self;
        let config = config.map(Config::read).transpose()?.unwrap_or_default().or(self.config);
        let dialect = if format == Format::SpaceEx { Dialect::SpaceEx } else { Dialect::Native };
        let scope = Scope::new(dialect, &names, expansion)
            .with_location_names(&location_names)
            .with_placeholders(&placeholders);
        let flag = options.unsafe_formula.as_ref().map(|text| Source::new("--unsafe", text)).transpose()?;
        if let Some(formula) = flag.as_ref().map(Source::whole).as_ref().or(config.unsafe_formula.as_ref()) {
            (written.model.unsafe_states, written.properties) =
                (Some(states(scope, formula, "unsafe")?), Vec::new());
        }
        // SpaceEx takes its constants from the initial set, so its reader has seen to this.
        if let Some(flag) = options.initial_flag()?.filter(|_| format != Format::SpaceEx) {
            let sets = states(scope, &flag.whole(), "initial")?;
            written.model.initial =
                starting(sets, &written.model, expansion).map_err(|cause| flag.whole().error(cause))?;
            no_initial = None;
        }
        written.has_initial = no_initial.is_none();
        no_initial.filter(|_| !options.may_lack_initial).map_or(Ok(()), Err)?;
        select(&mut written, &options.properties).map_err(|error| error.in_file(file))?;

        let (settings, schedules) = config.resolved()?;
        (written.model.jump_limit, written.placeholders) = (config.jumps, placeholders.all());
        let model =
            super::hidden::complete(Model { components, ..written.model.clone() }, &placeholders, expansion);
        let model = model.map_err(|cause| Error::new(cause).in_file(file))?;
        let mut warnings = self.warnings;
        let lints = [super::lints::blocked_assignment, super::lints::rest_on_discontinuity];
        warnings.extend(lints.into_iter().filter_map(|lint| lint(&model)).map(Warning));
        let model = model.with_horizon(settings.horizon.clone().map(|horizon| horizon.0));
        Ok(Loaded { model, written, settings, schedules, warnings, time_horizon: self.time_horizon })
    }
}

impl LoadOptions {
    pub(super) fn initial_flag(&self) -> Result<Option<Source>, Error> {
        let flag = self.initial_formula.as_ref().map(|text| Source::new("--initial", text)).transpose()?;
        flag.iter().try_for_each(|flag| refuse_blank(&flag.whole(), "initial")).map(|()| flag)
    }
}

fn refuse_blank(formula: &Fragment, kind: &str) -> Result<(), Error> {
    match formula.is_blank() {
        true => Err(formula
            .error(format!("the {kind} set is blank"))
            .with_help("write a formula such as `x >= 1`")),
        false => Ok(()),
    }
}

/// The set of this `kind` that a flag or a config gives.
fn states(scope: Scope, formula: &Fragment, kind: &str) -> Result<Union, Error> {
    refuse_blank(formula, kind)?;
    scope.split(scope.union(formula, Kind::Condition)?).map_err(|cause| formula.error(cause))
}

/// New initial states. If they name no location, they are in those where `model` starts.
fn starting(sets: Union, model: &Model, expansion: &Expansion) -> Result<Union, String> {
    if sets.iter().any(|set| !set.locations.is_empty()) || model.initial.is_empty() {
        return Ok(sets);
    }
    let places = indexmap::IndexSet::<_>::from_iter(model.initial.iter().map(|set| set.locations.clone()));
    let places = places.into_iter().map(|locations| StateSet { locations, constraints: Vec::new() });
    logic::both(places.collect(), sets, expansion)
}

/// Keeps only the `wanted` properties, if any are.
fn select(written: &mut Written, wanted: &[String]) -> Result<(), Error> {
    let known = || written.properties.iter().map(|own| own.0.as_str());
    if let Some(name) = wanted.iter().find(|name| !known().any(|own| own == *name)) {
        let help = match known().next() {
            Some(_) => suggest(name, known()),
            None => "name it under `[properties]`; `--unsafe` replaces those".into(),
        };
        return Err(Error::new(format!("there is no property `{name}`")).with_help(help));
    }
    if let Some(sets) = written.model.unsafe_states.as_mut().filter(|_| !wanted.is_empty()) {
        let all = std::mem::take(sets);
        written.properties.retain(|own| wanted.contains(&own.0));
        for (_, pieces) in &mut written.properties {
            sets.extend_from_slice(&all[pieces.clone()]);
            *pieces = sets.len() - pieces.len()..sets.len();
        }
    }
    Ok(())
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

/// Refuses a name that formulas and reports could not hold. The error is the cause, in words.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    NAME_LENGTH.check(name.len())?;
    if super::formula::is_plain_name(name) {
        return Ok(());
    }
    Err(format!("`{name}` is not a valid name; write a letter or `_`, then letters, digits and `_`"))
}
