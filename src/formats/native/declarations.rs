//! The names that a model declares: variables, constants and definitions.

use std::path::Path;
use std::rc::Rc;

use super::item::{Item, Table};
use crate::formats::draft::check_name;
use crate::formats::formula::{Dialect, Matrix, Meaning, Names, Placeholders, Scope, Term};
use crate::formats::limits::{Expansion, VARIABLES};
use crate::formats::matrices::{self, Layout};
use crate::formats::source::Source;
use crate::trusted::error::{Error, suggest};
use crate::trusted::model::{Role, Variable};

/// The lists that declare variables, in the order in which a model has them.
pub(in crate::formats) const ROLES: [(&str, Role); 4] = [
    ("variables", Role::State),
    ("parameters", Role::Parameter),
    ("uncontrolled", Role::Uncontrolled),
    ("inputs", Role::Input),
];

/// What the declarations of a model depend on, besides its text.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Surroundings<'a> {
    /// Where the files of its matrices are.
    pub folder: &'a Path,
    /// Constants, and the formulas that replace their values.
    pub constants: &'a [(String, String)],
}

impl Default for Surroundings<'_> {
    fn default() -> Self {
        Self { folder: Path::new(""), constants: &[] }
    }
}

fn twice(error: impl FnOnce(String) -> Error, name: &str) -> Error {
    error(format!("`{name}` is declared twice")).with_help("keep one, or rename the other")
}

/// The name and the length in `x[3]`. The error is the cause, in words.
fn vector(text: &str) -> Result<(&str, Option<usize>), String> {
    let Some((name, length)) = text.strip_suffix(']').and_then(|own| own.split_once('[')) else {
        return Ok((text, None));
    };
    match length.trim().parse() {
        Ok(length @ 1..) => Ok((name.trim_end(), Some(length))),
        _ => Err(format!("the length of a vector is a positive whole number, as in `{name}[3]`")),
    }
}

pub(super) fn variables(root: &Table) -> Result<(Vec<Variable>, Names<Meaning>), Error> {
    let (mut variables, mut names) = (Vec::new(), Names::default());
    root.require("variables", "a first line such as `variables = [\"x\", \"y\"]`")?;
    for (key, role) in ROLES {
        for item in root.list(key) {
            let (text, first) = (item.string()?.text, variables.len());
            let (name, length) = vector(&text).map_err(|cause| item.error(cause))?;
            let end = first.saturating_add(length.unwrap_or(1));
            VARIABLES.check(end).and(check_name(name)).map_err(|cause| item.error(cause))?;
            let meaning = if length.is_some() {
                Meaning::Vector(first..end, role)
            } else {
                Meaning::Variable(first, role)
            };
            if !names.declare(name, meaning) {
                let error = twice(|cause| item.error(cause), name);
                let help = format!("declare a vector once, with its length: `{name}[3]` has three entries");
                return Err(if length.is_some() { error.with_help(help) } else { error });
            }
            match length {
                Some(length) => {
                    variables.extend((1..=length).map(|at| Variable { name: format!("{name}[{at}]"), role }))
                }
                None => variables.push(Variable { name: name.into(), role }),
            }
        }
    }
    Ok((variables, names))
}

/// A number, a formula, or an array of them or of such arrays.
fn value(item: Item, scope: Scope) -> Result<Rc<Matrix>, Error> {
    let made = if item.is_string() {
        return scope.value(&item.string()?);
    } else if item.is_array() {
        let parts = item.elements().into_iter().map(|part| value(part, scope));
        Matrix::stacked(&parts.collect::<Result<Vec<_>, _>>()?, scope.expansion)
    } else {
        Term::number(item.number()?, scope.expansion).map(Matrix::from)
    };
    made.map(Rc::new).map_err(|cause| item.error(cause))
}

/// `{ file = "a.csv" }`
fn from_file(item: Item, folder: &Path, expansion: &Expansion) -> Result<Matrix, Error> {
    let table = item.record(&["file", "name", "header", "delimiter"])?;
    let file = table.require("file", "`file = \"matrix.csv\"`")?;
    let name = table.read("name", Item::string)?;
    let delimiters = [(",", b','), (";", b';'), ("\t", b'\t'), (" ", b' ')];
    let layout = Layout {
        header: table.read("header", Item::boolean)?,
        delimiter: table.read("delimiter", |own| own.choice(&delimiters))?,
    };
    let path = folder.join(&*file.string()?.text);
    if !path.is_file() {
        let error = file.error(format!("there is no file `{}`", path.display()));
        return Err(error.with_help("a path starts in the folder of the model"));
    }
    matrices::read(&path, name.as_ref().map_or(item.key, |own| &own.text), layout, expansion)
}

/// Adds `[constants]` and then `[definitions]`. Each may use those before it.
pub(super) fn values(
    root: &Table,
    mut names: Names<Meaning>,
    surroundings: Surroundings,
    placeholders: &Placeholders,
    expansion: &Expansion,
) -> Result<Names<Meaning>, Error> {
    let constants = root.section("constants")?;
    if let Some((name, _)) =
        surroundings.constants.iter().find(|own| constants.iter().all(|item| item.key != own.0))
    {
        let error = Error::new(format!("`--set` names `{name}`, but the model has no such constant"));
        return Err(error
            .in_file(&root.item.source.name)
            .with_help(suggest(name, constants.iter().map(|own| own.key))));
    }
    let definitions = root.section("definitions")?.into_iter().map(|item| (item, false));
    for (item, is_constant) in constants.into_iter().map(|item| (item, true)).chain(definitions) {
        check_name(item.key).map_err(|cause| item.key_error(cause))?;
        let scope = Scope::new(Dialect::Native, &names, expansion).with_placeholders(placeholders);
        let flag = surroundings.constants.iter().rfind(|own| is_constant && own.0 == item.key);
        let flag = flag.map(|own| Source::new("--set", &own.1)).transpose()?;
        let matrix = match &flag {
            Some(flag) => scope.value(&flag.whole())?,
            None if is_constant && item.is_table() => from_file(item, surroundings.folder, expansion)?.into(),
            None => value(item, scope)?,
        };
        if is_constant && matrix.entries().any(|(_, term)| term.expr.mentions(|_| true)) {
            let cause = "this is not a constant, since it depends on a variable or on time";
            let error = flag.map_or_else(|| item.error(cause), |flag| flag.whole().error(cause));
            return Err(error.with_help("put it under `[definitions]`"));
        }
        let number =
            (matrix.len() == 1).then(|| matrix.at(0, expansion).ok()?.expr.as_constant().cloned()).flatten();
        if !names.declare(item.key, number.map_or(Meaning::Value(matrix), Meaning::Constant)) {
            return Err(twice(|cause| item.key_error(cause), item.key));
        }
    }
    Ok(names.with_suffixes())
}
