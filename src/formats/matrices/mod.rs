//! The files from which a constant may take a matrix.

mod market;
mod matlab;
mod table;

use std::path::Path;

use super::draft::has_extension;
use super::formula::Matrix;
use super::limits::Expansion;
use super::source::{self, Source};
use crate::trusted::error::Error;
pub(super) use table::Layout;

/// `name` picks the variable of a MATLAB file.
pub(super) fn read(path: &Path, name: &str, layout: Layout, expansion: &Expansion) -> Result<Matrix, Error> {
    let is = |extensions: &[&str]| extensions.iter().any(|own| has_extension(path, own));
    let fault = |cause: String| Error::new(cause).in_file(path);
    if !is(&["csv", "tsv", "txt", "mtx", "mat"]) {
        let error =
            fault("the name of this file does not end in `.csv`, `.tsv`, `.txt`, `.mtx` or `.mat`".into());
        return Err(error.with_help("save the matrix as CSV, in Matrix Market format, or from MATLAB"));
    }
    let bytes = source::bytes(path)?;
    // Many constants may name one large file.
    expansion.charge_entries(bytes.len() / 64).map_err(fault)?;
    if is(&["mat"]) {
        return matlab::read(&bytes, name, expansion).map_err(|error| error.in_file(path));
    }
    let source = Source::decode(&path.to_string_lossy(), bytes)?;
    if is(&["mtx"]) || source.text.trim_start().starts_with("%%MatrixMarket") {
        market::read(&source, expansion)
    } else {
        table::read(&source, layout, expansion)
    }
}
