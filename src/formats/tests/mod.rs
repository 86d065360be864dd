//! The readers, from text to model or message.

mod convert;
mod corpus;
mod files;
mod flowstar;
mod formulas;
mod fuzz;
mod limits;
mod matrices;
mod native;
mod piecewise;
mod questions;
mod spaceex;
mod timing;
mod verdicts;

use std::path::{Path, PathBuf};

use super::*;
use crate::settings::Settings;
use crate::trusted::model::{Constraint, Model, Symbol};
use crate::trusted::model::{Expr, Role, StateSet};
use crate::trusted::number::Number;
use crate::trusted::number::{Rational, Relation, ratio};

/// The value of an expression where the variables and their primed forms have the values given.
fn value(expr: &Expr, values: &[i64], primed: &[i64]) -> Rational {
    let constant = expr.substitute(&|symbol| match symbol {
        Symbol::Value(index) => ratio(values[index], 1).into(),
        Symbol::Primed(index) => ratio(primed[index], 1).into(),
    });
    constant.unwrap().as_constant().unwrap().clone()
}

fn hold(constraints: &[Constraint], values: &[i64], primed: &[i64]) -> bool {
    constraints.iter().all(|c| c.relation.holds(value(&c.expr, values, primed).cmp(&ratio(0, 1))))
}

fn contains(sets: &[StateSet], location: &[usize], values: &[i64]) -> bool {
    sets.iter().any(|set| set.applies_to(location) && hold(&set.constraints, values, &[]))
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &str) -> Error {
    let Err(error) = result else { panic!("accepted, but expected: {words}") };
    assert!(error.to_string().contains(words), "`{error}` lacks `{words}`");
    error
}

/// Loads the first of some files, from a folder of their own. The others named in `configs` go with it.
fn load_files(files: &[(&str, &[u8])], configs: &[&str], bad: Option<&str>) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let configs = configs.iter().map(|name| folder.path().join(name)).collect();
    load(
        &folder.path().join(files[0].0),
        &LoadOptions { configs, unsafe_formula: bad.map(String::from), ..LoadOptions::default() },
    )
}

fn names_of(model: &Model) -> Vec<(&str, Role)> {
    model.variables.iter().map(|variable| (variable.name.as_str(), variable.role)).collect()
}

/// `text` with the first `old` replaced.
#[track_caller]
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no `{old}`");
    text.replacen(old, new, 1)
}

/// The files under `folder` that end in `extension`, sorted.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let within = |path: PathBuf| match path.is_dir() {
        true => files(&path, extension),
        false => Vec::from_iter(path.extension().is_some_and(|own| own == extension).then_some(path)),
    };
    paths.into_iter().flat_map(within).collect()
}

fn examples() -> Vec<PathBuf> {
    let mut paths = files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), "toml");
    paths.retain(|path| !path.ends_with("schedules.toml"));
    paths
}
