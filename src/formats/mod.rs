//! The readers of models and configs, and the writer of TOML.

mod formula;
mod limits;
mod native;
mod source;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use formula::{Dialect, Kind, Meaning, Names, Places, Scope};
use limits::{Expansion, NAME_LENGTH};
use native::Config;
pub(crate) use native::parse_memory;
use source::Source;

use crate::error::{Error, Warning};
use crate::exact::Number;
use crate::model::{Component, Constraint, Model, Symbol};
use crate::settings::Settings;

/// What goes with a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// At most one config in TOML and one SpaceEx `.cfg`.
    pub configs: Vec<PathBuf>,
    /// Replaces the model's unsafe set.
    pub unsafe_formula: Option<String>,
}

/// A model, and what its files say about analysing it.
#[derive(Clone, Debug)]
pub(crate) struct Loaded {
    /// It already has the horizon of `settings`.
    pub model: Model,
    /// Those of the config file, and in its gaps those of the model.
    pub settings: Settings,
    /// The named schedules, in the order of the file.
    pub schedules: Vec<(String, Vec<Number>)>,
    pub warnings: Vec<Warning>,
}

/// What a reader makes of a model file, before configs and flags have their say.
struct Draft<'a> {
    model: Model,
    /// The names that a new unsafe set may use.
    names: Names<Meaning>,
    config: Config<'a>,
    warnings: Vec<Warning>,
}

type Labels = indexmap::IndexSet<String>;

/// Reads a model in any format, with its configs.
pub(crate) fn load(path: &Path, options: &LoadOptions) -> Result<Loaded, Error> {
    let source = Source::read(path)?;
    let config = options.configs.first().map(|path| Source::read(path)).transpose()?;
    let expansion = Expansion::default();
    native::read(&source, &expansion)?.finish(config.as_ref(), options.unsafe_formula.as_deref(), &expansion)
}

/// Reads a model in TOML from memory.
pub(crate) fn parse_toml(text: &str) -> Result<Loaded, Error> {
    let (source, expansion) = (Source::new("<model>", text)?, Expansion::default());
    native::read(&source, &expansion)?.finish(None, None, &expansion)
}

impl<'a> Draft<'a> {
    fn finish(
        self,
        config: Option<&'a Source>,
        flag: Option<&str>,
        expansion: &Expansion,
    ) -> Result<Loaded, Error> {
        let Self { mut model, names, warnings, config: own } = self;
        let config = config.map(Config::read).transpose()?.unwrap_or_default().or(own);
        let flag = flag.map(|text| Source::new("--unsafe", text)).transpose()?;
        let flag = flag.as_ref().map(|source| source.fragment(0..source.text.len()));
        if let Some(formula) = flag.as_ref().or(config.unsafe_formula.as_ref()) {
            if formula.is_blank() {
                return Err(formula
                    .error("the unsafe set is blank")
                    .with_help("write a formula such as `x >= 1`"));
            }
            let places = Places::of(&model.components);
            let scope = Scope::new(Dialect::Native, &names, expansion).with_places(&places);
            model.unsafe_states = Some(scope.union(formula, Kind::Condition)?);
        }
        let lambda = config.lambda()?;
        let Config { mut settings, schedules, jumps, .. } = config;
        settings.lambda = lambda;
        model.jump_limit = jumps;
        let model = model.with_horizon(settings.horizon.clone().map(|horizon| horizon.0));
        Ok(Loaded { model, settings, schedules, warnings })
    }
}

/// Refuses a name that formulas and reports could not hold. The error is the cause, in words.
fn check_name(name: &str) -> Result<(), String> {
    NAME_LENGTH.check(name.len())?;
    if formula::is_plain_name(name) {
        return Ok(());
    }
    Err(format!("`{name}` is not a valid name; write a letter or `_`, then letters, digits and `_`"))
}

/// The variables that `constraints` name primed, sorted.
fn primed_variables<'c>(constraints: impl IntoIterator<Item = &'c Constraint>) -> Vec<usize> {
    let mut found = Vec::new();
    for constraint in constraints {
        constraint.expr.symbols(&mut |symbol| {
            if let Symbol::Primed(variable) = symbol {
                found.push(variable);
            }
        });
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// For each variable, whether some place of the product lets time pass and gives it no flow. That
/// is so unless one component gives it a flow in every location that is not urgent.
fn without_flow(dimension: usize, components: &[Component]) -> Vec<bool> {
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
