//! The stated limits on input. `docs/limits.md` lists them.

use crate::trusted::error::{Error, Warning};
use std::cell::Cell;

/// A bound, and what it counts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub most: usize,
    unit: &'static str,
}

const fn limit(most: usize, unit: &'static str) -> Limit {
    Limit { most, unit }
}

pub(super) const FILE_SIZE: Limit = limit(32 << 20, "bytes (32 MiB) on file size");
/// The parser then fits the 2 MiB stack of a new thread, even unoptimised.
pub(super) const NESTING: Limit = limit(128, "levels of nesting");
pub(super) const NUMBER_BITS: Limit = limit(40_000, "bits (12000 digits) in a computed number");
pub(super) const DEGREE: Limit = limit(100, "on the degree of a polynomial");
pub(super) const TERMS: Limit = limit(100_000, "terms in an expression, once it is multiplied out");
pub(super) const DISJUNCTS: Limit = limit(250_000, "disjuncts in a formula, once it is multiplied out");
pub(super) const VARIABLES: Limit = limit(20_000, "variables");
pub(super) const NAME_LENGTH: Limit = limit(500, "bytes in a name");
pub(super) const INSTANCES: Limit = limit(10_000, "component instances");
pub(super) const NETWORK_DEPTH: Limit = limit(32, "on network depth");
pub(super) const INSTANTIATED: Limit =
    limit(64 << 20, "bytes (64 MiB) of XML, counting each instance of a component");
pub(super) const TOML_TOKENS: Limit = limit(3_000_000, "TOML tokens");
pub(super) const XML_NODES: Limit = limit(2_000_000, "XML tags");
pub(super) const XML_ATTRIBUTES: Limit = limit(100, "attributes on an XML element");
pub(super) const XML_ENTITIES: Limit = limit(0, "declared XML entities");
pub(super) const PIECEWISE_TERMS: Limit = limit(200_000, "piecewise terms");
pub(super) const MATRIX_SIDE: Limit = limit(20_000, "rows or columns in a matrix");
pub(super) const INFLATED: Limit = limit(128 << 20, "bytes (128 MiB) in a MATLAB file, once it is unpacked");
const ENTRIES: Limit = limit(10_000_000, "matrix entries that are read or computed");
const EXPANSION: Limit = limit(
    2_000_000,
    "parts made by expanding disjunctions, definitions, piecewise terms, long numbers and omitted variables",
);

impl Limit {
    /// The error is the cause, in words.
    pub fn check(self, amount: usize) -> Result<(), String> {
        if amount <= self.most {
            return Ok(());
        }
        Err(format!("this passes the limit of {} {}", self.most, self.unit))
    }
}

/// Counts the work on one model that is out of proportion to the length of its text. A part takes
/// at most some tens of bytes, so many small formulas that each keep within the other limits cannot
/// fill the memory together.
#[derive(Debug, Default)]
pub(super) struct Expansion {
    parts: Cell<usize>,
    entries: Cell<usize>,
}

impl Expansion {
    pub fn charge(&self, parts: usize) -> Result<(), String> {
        self.parts.set(self.parts.get().saturating_add(parts));
        EXPANSION.check(self.parts.get())
    }

    pub fn charge_entries(&self, entries: usize) -> Result<(), String> {
        self.entries.set(self.entries.get().saturating_add(entries));
        ENTRIES.check(self.entries.get())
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
