//! What the names in a formula stand for.

use std::collections::hash_map::Entry;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::matrix::Matrix;
use crate::formats::limits::NETWORK_DEPTH;
use crate::formats::source::{Fault, Fragment, Span};
use crate::trusted::error::{Error, suggest};
use crate::trusted::model::{Component, Role};
use crate::trusted::number::Rational;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::formats) enum Meaning {
    Variable(usize, Role),
    Constant(Rational),
    /// Variables that follow each other.
    Vector(Range<usize>, Role),
    /// A definition, or a constant that is no single rational.
    Value(Rc<Matrix>),
}

/// Declared names, in order.
#[derive(Clone, Debug)]
pub(in crate::formats) struct Names<T> {
    entries: Vec<(String, T)>,
    /// For each way to write a name, the entry that it means, or `None` if it could mean several.
    spellings: FxHashMap<String, Option<usize>>,
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), spellings: FxHashMap::default() }
    }
}

/// `c` and `b.c`, for `a.b.c`.
fn suffixes(name: &str) -> impl Iterator<Item = &str> {
    name.rmatch_indices('.').take(NETWORK_DEPTH.most).map(|(at, _)| &name[at + 1..])
}

impl<T> Names<T> {
    /// Adds a name, or gives `false` if it is taken.
    pub fn declare(&mut self, name: &str, value: T) -> bool {
        let Entry::Vacant(slot) = self.spellings.entry(name.into()) else {
            return false;
        };
        slot.insert(Some(self.entries.len()));
        self.entries.push((name.into(), value));
        true
    }

    /// Lets a dotted name be written as any suffix that is neither shared nor a name itself.
    pub fn with_suffixes(mut self) -> Self {
        for (index, (name, _)) in self.entries.iter().enumerate() {
            for suffix in suffixes(name) {
                match self.spellings.get_mut(suffix) {
                    None => drop(self.spellings.insert(suffix.into(), Some(index))),
                    Some(other) => *other = other.filter(|other| self.entries[*other].0 == suffix),
                }
            }
        }
        self
    }

    /// Lets each name be written after `prefix` and a dot as well.
    pub fn with_prefix(mut self, prefix: &str) -> Self {
        for (index, (name, _)) in self.entries.iter().enumerate() {
            self.spellings.entry(format!("{prefix}.{name}")).or_insert(Some(index));
        }
        self
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &T)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Looks up a name that takes up a whole string.
    pub fn find_written(&self, name: &Fragment, kind: &str) -> Result<&T, Error> {
        let found =
            self.get(&name.text).map_or_else(|| self.find(name.text.trim(), kind, 0..name.text.len()), Ok);
        found.map_err(|fault| name.locate(fault))
    }

    /// Whether `name` is declared, or is short for any that are. It then hides a built-in name.
    pub fn knows(&self, name: &str) -> bool {
        self.spellings.contains_key(name)
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        Some(&self.entries[(*self.spellings.get(name)?)?].1)
    }

    /// Looks up `name`, which is written at `span` and should be a `kind` of thing.
    pub fn find(&self, name: &str, kind: &str, span: Span) -> Result<&T, Fault> {
        self.get(name).ok_or_else(|| {
            let known = || self.entries().map(|entry| entry.0);
            if self.spellings.contains_key(name) {
                let fitting = known().filter(|full| suffixes(full).any(|suffix| suffix == name));
                let listed: Vec<_> = fitting.take(4).map(|full| format!("`{full}`")).collect();
                return Fault::new(span, format!("the {kind} `{name}` is ambiguous"))
                    .with_help(format!("write {}", listed.join(" or ")));
            }
            let short = known().filter_map(|full| Some(full.rsplit_once('.')?.1));
            let help = suggest(name, known().chain(short.filter(|short| self.get(short).is_some())));
            Fault::new(span, format!("unknown {kind} `{name}`")).with_help(help)
        })
    }
}

/// The names that `loc(component) = location` may use.
#[derive(Debug)]
pub(in crate::formats) struct LocationNames {
    components: Names<usize>,
    locations: Vec<Names<usize>>,
}

impl LocationNames {
    pub fn new<'n>(components: impl Iterator<Item = (&'n str, impl Iterator<Item = &'n str>)>) -> Self {
        let (mut names, mut locations) = (Names::default(), Vec::new());
        for (index, (name, own)) in components.enumerate() {
            if !name.is_empty() {
                names.declare(name, index);
            }
            let mut table = Names::default();
            own.enumerate().for_each(|(index, name)| _ = table.declare(name, index));
            locations.push(table);
        }
        Self { components: names.with_suffixes(), locations }
    }

    pub fn of(components: &[Component]) -> Self {
        Self::new(components.iter().map(|c| (c.name.as_str(), c.locations.iter().map(|l| l.name.as_str()))))
    }

    /// Lets a path start with the name of the whole system, which is also that of a lone automaton.
    pub fn within(mut self, system: &str) -> Self {
        if self.locations.len() == 1 {
            self.components.declare(system, 0);
        }
        Self { components: self.components.with_prefix(system), ..self }
    }

    /// A single automaton may go without its name.
    pub fn component(&self, name: &str, span: Span) -> Result<usize, Fault> {
        match (name, self.locations.len()) {
            ("", 1) => Ok(0),
            ("", _) => Err(Fault::new(span, "this is a network, so a location needs its component")
                .with_help(format!("write `loc({})`, for example", self.components.entries[0].0))),
            _ if self.components.entries.is_empty() => {
                Err(Fault::new(span, format!("unknown component `{name}`"))
                    .with_help("this model is a single automaton: write `loc()`"))
            }
            _ => self.components.find(name, "component", span).copied(),
        }
    }

    pub fn location(&self, component: usize, name: &str, span: Span) -> Result<usize, Fault> {
        self.locations[component].find(name, "location", span).copied()
    }

    pub fn count(&self, component: usize) -> usize {
        self.locations[component].entries.len()
    }
}
