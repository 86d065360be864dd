//! The `.cfg` file: which component is the system, where it starts, and what is forbidden.

use std::path::{Path, PathBuf};

use crate::formats::draft::has_extension;
use crate::formats::limits::warn;
use crate::formats::source::{Fragment, Source};
use crate::trusted::error::{Error, Warning, suggest};
use crate::trusted::number::{Number, RationalExt, parse_rational};

const MEANINGFUL: [&str; 3] = ["system", "initially", "forbidden"];
/// These steer SpaceEx's own search or its output, as do all that start with `output-`.
const TUNING: &[&str] = &[
    "scenario",
    "directions",
    "sampling-time",
    "time-horizon",
    "global-time-horizon",
    "iter-max",
    "set-aggregation",
    "clustering",
    "flowpipe-tolerance",
    "flowpipe-tolerance-rel",
    "rel-err",
    "abs-err",
    "ode-rel-tol",
    "ode-abs-tol",
    "verbosity",
    "additional-options",
    "show-option-values",
    "model-file",
    "override-model-initial-states",
    "list-components",
    "intersection-error",
    "intersection-error-rel",
    "intersection-method",
    "split",
    "minbrak",
    "error-model",
    "refine-max-iter",
    "simu-intern-algo",
    "simu-init-sampling-points",
    "compact-sections",
    "use-all-dirs",
    "quantify-unused-jump-variables",
    "flowpipe-filename",
    "flowpipe-simplify-concave",
    "flowpipe-simplify-convex",
    "PLWL",
    "MONITORING",
    "TESTING",
];
/// The same, under `[nonlinear]` or after `nonlinear.`.
const NONLINEAR: &[&str] = &[
    "flowcut",
    "linearization-error-factor",
    "linearization-upscale-factor",
    "domain-distance-factor",
    "refine-linearization-error",
    "refine-linearization-with-reach",
    "default-dwell-time-factor",
    "split-linearization",
];

pub(super) struct Cfg<'a> {
    pub system: Option<Fragment<'a>>,
    pub initially: Option<Fragment<'a>>,
    /// `None` if it is absent or blank: then there is no property.
    pub forbidden: Option<Fragment<'a>>,
    /// `None` if it is absent, negative or no number.
    pub time_horizon: Option<Number>,
}

/// The `.cfg` with the model's stem, or else the only one beside it. `None` if there is none, and
/// none `is_needed`.
pub(in crate::formats) fn beside(model: &Path, is_needed: bool) -> Result<Option<PathBuf>, Error> {
    let own = model.with_extension("cfg");
    if own.is_file() {
        return Ok(Some(own));
    }
    let folder = model.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut found: Vec<_> = entries.map(|entry| model.with_file_name(entry.file_name())).collect();
    found.retain(|path| has_extension(path, "cfg") && path.is_file());
    found.sort();
    let same_stem = found.iter().find(|path| path.file_stem() == model.file_stem());
    if let Some(path) = same_stem.or(found.first().filter(|_| found.len() == 1)) {
        return Ok(Some(path.clone()));
    }
    let names: Vec<_> =
        found.iter().filter_map(|path| path.file_name()).map(|name| name.to_string_lossy()).collect();
    let cause = match names.len() {
        0 if !is_needed => return Ok(None),
        0 => "a SpaceEx model needs a `.cfg` file for its initial states, and none is beside it".into(),
        _ => format!("several `.cfg` files are beside this model: {}", names.join(", ")),
    };
    Err(Error::new(cause).in_file(model).with_help("name one with `--config FILE.cfg`"))
}

/// The value with which `rest` starts, and what follows its line. A quoted value may span lines.
fn value<'t>(source: &'t Source, rest: &'t str) -> Result<(&'t str, &'t str), Error> {
    const QUOTES: [char; 4] = ['"', '“', '”', '„'];
    let line_of = |text: &'t str| {
        let (line, after) = text.split_at(text.find('\n').unwrap_or(text.len()));
        (line[..line.find('#').unwrap_or(line.len())].trim(), after)
    };
    let rest = rest.trim_start_matches([' ', '\t']);
    let Some(inside) = rest.strip_prefix(QUOTES) else {
        return Ok(line_of(rest));
    };
    let unclosed =
        || source.error(source.span_of(rest), "this quote is never closed").with_help("add a `\"`");
    let parts = if rest.starts_with('"') { inside.split_once('"') } else { inside.split_once(QUOTES) };
    let (value, after) = parts.ok_or_else(unclosed)?;
    match line_of(after) {
        ("", after) => Ok((value, after)),
        _ if value.contains('\n') => Err(unclosed()),
        (extra, _) => Err(source
            .error(source.span_of(extra), "text follows the closing quote")
            .with_help("move it inside the quotes, or start a comment with `#`")),
    }
}

fn is_tuning(key: &str) -> bool {
    TUNING.contains(&key)
        || key.starts_with("output-")
        || NONLINEAR.contains(&key.strip_prefix("nonlinear.").unwrap_or(key))
}

pub(super) fn read<'a>(source: &'a Source, warnings: &mut Vec<Warning>) -> Result<Cfg<'a>, Error> {
    let mut values = [None, None, None];
    let (mut time_horizon, mut system_flag) = (None, None);
    let mut rest = source.text.trim_start();
    while !rest.is_empty() {
        let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
        if line.starts_with(['#', '[']) {
            rest = after.trim_start();
            continue;
        }
        let is_key =
            |key: &&str| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        let equals = line.find('=').unwrap_or(0);
        // A line such as `x == 1` continues a formula, and dropping it would change the model.
        let key =
            Some(line[..equals].trim_end()).filter(is_key).filter(|_| !line[equals..].starts_with("=="));
        let Some(key) = key else {
            return Err(source
                .error(source.span_of(line), "this line of a SpaceEx `.cfg` is not `key = value`")
                .with_help("put a value that spans lines in double quotes, and start a comment with `#`"));
        };
        let (value, after) = value(source, &rest[equals + 1..])?;
        let at_key = |cause: String| source.error(source.span_of(key), cause);
        if let Some(index) = MEANINGFUL.iter().position(|known| known.eq_ignore_ascii_case(key)) {
            if values[index].replace(source.fragment(source.span_of(value))).is_some() {
                return Err(
                    at_key(format!("`{key}` is given twice")).with_help("keep one, or join them with `|`")
                );
            }
        } else if key == "time-horizon" {
            time_horizon = parse_rational(value.trim()).ok().filter(|time| time.signum().is_ge()).map(Number);
        } else if key == "additional-options" {
            // SpaceEx reads these as flags, and takes any unique prefix of one.
            system_flag = system_flag.or(value.split_whitespace().find(|word| word.starts_with("--sy")));
        } else if !is_tuning(key) {
            warn(warnings, || {
                let help = suggest(key, MEANINGFUL.iter().chain(TUNING).chain(NONLINEAR).copied());
                at_key(format!("the unknown key `{key}` is ignored")).with_help(help)
            });
        }
        rest = after.trim_start();
    }
    let [system, initially, forbidden] = values.map(|value| value.filter(|value| !value.is_blank()));
    if let (None, Some(flag)) = (&system, system_flag) {
        return Err(source
            .error(source.span_of(flag), "the system cannot be named in `additional-options`")
            .with_help("move it to a line `system = NAME`"));
    }
    Ok(Cfg { system, initially, forbidden, time_horizon })
}
