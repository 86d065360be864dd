//! `[analysis]` and `[schedules]`, in a model or in a config file.

use std::time::Duration;

use super::item::{self, Item, Table};
use crate::formats::source::{Fragment, Source};
use crate::settings::{Conversion, Engine, Regions, Settings};
use crate::trusted::error::{Error, suggest};
use crate::trusted::number::{Number, Rational, RationalExt, parse_rational};

const KEYS: &[&str] = &[
    "engine",
    "lambda",
    "schedule",
    "steps",
    "exact",
    "regions",
    "degree",
    "conversion",
    "horizon",
    "jumps",
    "timeout",
    "memory",
    "tolerance",
    "unsafe",
];
const SCHEDULE_KEYS: &[&str] = &["lambda", "steps", "exact", "regions"];
const ENGINES: &[(&str, Engine)] = &[
    ("auto", Engine::Auto),
    ("cone", Engine::Cone),
    ("flowpipe", Engine::Flowpipe),
    ("taylor", Engine::Taylor),
];
const REGIONS: &[(&str, Regions)] = &[("list", Regions::List), ("hull", Regions::Hull)];

#[derive(Debug, Default)]
pub(in crate::formats) struct Config<'a> {
    pub settings: Settings,
    /// Each has scale factors, and may have more of [`SCHEDULE_KEYS`].
    pub schedules: Vec<(String, Settings)>,
    /// The name of the schedule to use. It may be defined in another file.
    pub schedule: Option<Fragment<'a>>,
    pub jumps: Option<usize>,
    pub unsafe_formula: Option<Fragment<'a>>,
}

impl<'a> Config<'a> {
    pub fn read(source: &'a Source) -> Result<Self, Error> {
        let document = item::parse(source)?;
        let root = Item::root(source, &document);
        if let Some(misplaced) =
            root.table()?.entries.iter().find(|entry| KEYS.contains(&entry.key) && entry.key != "unsafe")
        {
            let cause = format!("`{}` stands outside any table", misplaced.key);
            return Err(misplaced.key_error(cause).with_help("put the line `[analysis]` above it"));
        }
        Self::from_tables(source, &root.record(&["analysis", "schedules"])?)
    }

    pub(super) fn from_tables(source: &'a Source, root: &Table) -> Result<Self, Error> {
        let named = |entry: Item| Ok((entry.key.to_owned(), schedule(entry)?));
        let schedules = root.section("schedules")?.into_iter().map(named).collect::<Result<_, Error>>()?;
        let Some(table) = root.read("analysis", |item| item.record(KEYS))? else {
            return Ok(Self { schedules, ..Self::default() });
        };
        if let (Some(_), Some(item)) = (table.get("lambda"), table.get("schedule")) {
            return Err(item
                .key_error("`lambda` and `schedule` both set the scale factors")
                .with_help("keep one"));
        }
        let kept = |item: Item| {
            let Fragment { text, span, escapes, .. } = item.formula()?;
            Ok(Fragment { source, text: text.into_owned().into(), span, escapes })
        };
        let settings = Settings {
            engine: table.read("engine", |item| item.choice(ENGINES))?,
            degree: table.read("degree", degree)?,
            conversion: table.read("conversion", |item| {
                parse_conversion(&item.string()?.text).map_err(|cause| item.error(cause))
            })?,
            horizon: table.read("horizon", amount)?.map(Number),
            timeout: table.read("timeout", seconds)?,
            memory: table.read("memory", memory)?,
            tolerance: table.read("tolerance", |item| {
                parse_tolerance(&item.number()?.to_string()).map_err(|cause| item.error(cause))
            })?,
            ..iteration(&table)?
        };
        Ok(Self {
            settings,
            schedules,
            schedule: table.read("schedule", kept)?,
            jumps: table.read("jumps", Item::count)?,
            unsafe_formula: table.read("unsafe", kept)?,
        })
    }

    /// This config, with `weaker` filling the gaps. Schedules are taken from one file only.
    pub fn or(self, mut weaker: Self) -> Self {
        let sets_lambda = self.settings.lambda.is_some();
        if sets_lambda || self.schedule.is_some() || self.settings.exact == Some(true) {
            // These select the cone engine, even over an engine that the weaker source names.
            weaker.settings.engine = None;
        }
        Self {
            settings: self.settings.or(weaker.settings),
            schedules: if self.schedules.is_empty() { weaker.schedules } else { self.schedules },
            schedule: self.schedule.or(weaker.schedule.filter(|_| !sets_lambda)),
            jumps: self.jumps.or(weaker.jumps),
            unsafe_formula: self.unsafe_formula.or(weaker.unsafe_formula),
        }
    }

    /// The settings with those of the chosen schedule, and each schedule with the settings filling its gaps.
    pub fn resolved(&self) -> Result<(Settings, Vec<(String, Settings)>), Error> {
        let whole = |(name, own): &(String, Settings)| (name.clone(), own.clone().or(self.settings.clone()));
        let schedules = Vec::from_iter(self.schedules.iter().map(whole));
        let Some(name) = &self.schedule else {
            return Ok((self.settings.clone(), schedules));
        };
        let found = schedules.iter().find(|entry| entry.0 == name.text).ok_or_else(|| {
            name.error(format!("unknown schedule `{}`", name.text))
                .with_help(suggest(&name.text, schedules.iter().map(|entry| entry.0.as_str())))
        })?;
        Ok((found.1.clone(), schedules))
    }
}

/// The settings of [`SCHEDULE_KEYS`].
fn iteration(table: &Table) -> Result<Settings, Error> {
    Ok(Settings {
        lambda: table.read("lambda", factors)?,
        steps: table.read("steps", Item::count)?,
        exact: table.read("exact", Item::boolean)?,
        regions: table.read("regions", |item| item.choice(REGIONS))?,
        ..Settings::default()
    })
}

/// Scale factors alone, or a table that has them.
fn schedule(item: Item) -> Result<Settings, Error> {
    if item.table().is_err() {
        return Ok(Settings { lambda: Some(factors(item)?), ..Settings::default() });
    }
    let table = item.record(SCHEDULE_KEYS)?;
    table.require("lambda", "`lambda = [0, 2]`")?;
    iteration(&table)
}

fn factors(item: Item) -> Result<Vec<Number>, Error> {
    let factors = item.elements().into_iter().map(|factor| {
        factor
            .number()
            .map(Number)
            .map_err(|error| error.with_help("write a schedule as `[0, 2.5, \"1/3\"]`"))
    });
    let factors = factors.collect::<Result<Vec<_>, _>>()?;
    if factors.is_empty() {
        return Err(item
            .error("a schedule needs at least one scale factor")
            .with_help("write `[0]` or `[0, 2]`"));
    }
    Ok(factors)
}

fn amount(item: Item) -> Result<Rational, Error> {
    let value = item.number()?;
    if value.signum().is_lt() {
        Err(item.error(format!("`{}` cannot be negative", item.key)))
    } else {
        Ok(value)
    }
}

fn seconds(item: Item) -> Result<Duration, Error> {
    // A century is as good as no limit, and every clock can add it.
    Ok(Duration::from_secs_f64(amount(item)?.to_f64().min(3e9)))
}

fn degree(item: Item) -> Result<u32, Error> {
    Some(item.count()?).filter(|degree| *degree > 0).ok_or_else(|| item.error("`degree` must be at least 1"))
}

/// A positive share, such as `0.01`. The error is the cause, in words.
pub(crate) fn parse_tolerance(text: &str) -> Result<f64, String> {
    let share = text.parse::<Number>().ok().map(|share| share.to_f64()).filter(|share| *share > 0.0);
    share.ok_or_else(|| format!("`{text}` is not a tolerance; write a positive share, such as 0.01 for 1%"))
}

fn memory(item: Item) -> Result<usize, Error> {
    let text = if item.is_string() { item.string()?.text.into_owned() } else { item.number()?.to_string() };
    parse_memory(&text).map_err(|cause| item.error(cause))
}

/// The bytes in `500` (megabytes), `500M`, `500 MB` or `1.5GiB`. The error is the cause, in words.
pub(crate) fn parse_memory(text: &str) -> Result<usize, String> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match text[number.len()..].to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => Some(10u64),
        "" | "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    match (parse_rational(number), shift) {
        (Ok(value), Some(shift)) if value.signum().is_gt() => Ok((value << shift).to_f64() as usize),
        _ => Err(format!("`{text}` is not an amount of memory; write megabytes, as in 500, or 500M or 2G")),
    }
}

/// The error is the cause, in words.
pub(crate) fn parse_conversion(text: &str) -> Result<Conversion, String> {
    match text {
        "builtin" => Ok(Conversion::Builtin),
        #[cfg(feature = "cdd")]
        "cdd" => Ok(Conversion::Cdd),
        #[cfg(not(feature = "cdd"))]
        "cdd" => Err("this build has no cddlib; build elapse with `--features cdd`".into()),
        _ => Err(format!("unknown conversion `{text}`; write `builtin` or `cdd`")),
    }
}
