//! The Matrix Market format. Its numbers are read exactly, never by way of a float.

use crate::formats::formula::{Matrix, Term};
use crate::formats::limits::{Expansion, MATRIX_SIDE};
use crate::formats::source::Source;
use crate::trusted::error::Error;
use crate::trusted::number::{one, parse_rational};

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// What the first line says.
struct Banner {
    is_sparse: bool,
    /// Without values, each listed entry is 1.
    has_values: bool,
    symmetry: Symmetry,
}

fn banner(line: &str) -> Option<Banner> {
    let line = line.to_ascii_lowercase();
    let ["%%matrixmarket", "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
        Vec::from_iter(line.split_whitespace().take(6))[..]
    else {
        return None;
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        _ => return None,
    };
    let (is_sparse, has_values) = (layout == "coordinate", matches!(field, "real" | "double" | "integer"));
    (has_values || is_sparse && field == "pattern").then_some(Banner { is_sparse, has_values, symmetry })
}

pub(super) fn read(source: &Source, expansion: &Expansion) -> Result<Matrix, Error> {
    let fault = |line: &str, cause: String| source.error(source.span_of(line), cause);
    let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().unwrap_or(&source.text);
    let Banner { is_sparse, has_values, symmetry } = banner(first).ok_or_else(|| {
        fault(first, "this is not the first line of a real matrix in Matrix Market format".into())
            .with_help("write `%%MatrixMarket matrix coordinate real general`")
    })?;
    let mut lines = lines.filter(|line| !line.starts_with('%'));
    let sizes = lines.next().unwrap_or(first);
    let counts =
        sizes.split_whitespace().take(4).map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>();
    let (rows, columns, listed) = match (counts.as_deref(), is_sparse) {
        (Some(&[rows, columns, listed]), true) => (rows, columns, Some(listed)),
        (Some(&[rows, columns]), false) => (rows, columns, None),
        (_, true) => return Err(fault(sizes, "expected the numbers of rows, columns and entries".into())),
        (_, false) => return Err(fault(sizes, "expected the numbers of rows and columns".into())),
    };
    MATRIX_SIDE.check(rows.max(columns)).map_err(|cause| fault(sizes, cause))?;
    if symmetry != Symmetry::General && rows != columns {
        return Err(fault(sizes, "a symmetric matrix must be square".into()));
    }
    // A dense file lists its columns, and of a symmetric matrix only the lower triangle.
    let top = |column: usize| {
        if symmetry == Symmetry::General { 0 } else { column + usize::from(symmetry == Symmetry::Skew) }
    };
    let mut places = (0..columns).flat_map(|column| (top(column)..rows).map(move |row| [row, column]));
    let expected = listed.unwrap_or_else(|| (0..columns).map(|column| rows - top(column)).sum());
    let (mut entries, mut count, mut triangles) = (Vec::new(), 0, [false; 2]);
    for line in lines {
        let (mut words, fault) = (line.split_whitespace(), |cause: String| fault(line, cause));
        count += 1;
        let mut index = |side: usize| {
            words.next()?.parse::<usize>().ok().filter(|at| (1..=side).contains(at)).map(|at| at - 1)
        };
        let place =
            if is_sparse { index(rows).zip(index(columns)).map(<[usize; 2]>::from) } else { places.next() };
        let [row, column] = place.filter(|_| count <= expected).ok_or_else(|| match count <= expected {
            true => fault(format!("expected a row from 1 to {rows} and a column from 1 to {columns}")),
            false => fault(format!("the file announces only {expected} entries")),
        })?;
        let value = match (words.next(), words.next()) {
            (Some(value), None) if has_values => {
                parse_rational(&value.replace(['D', 'd'], "e")).map_err(fault)?
            }
            (None, _) if !has_values => one(),
            _ => {
                return Err(fault(format!(
                    "expected {} on this line",
                    if has_values { "one value" } else { "no value" }
                )));
            }
        };
        let term =
            expansion.charge_entries(1).and_then(|()| Term::number(value, expansion)).map_err(fault)?;
        if symmetry != Symmetry::General && row != column {
            triangles[usize::from(row > column)] = true;
            if triangles == [true; 2] {
                return Err(fault("a symmetric matrix lists only one of its triangles".into())
                    .with_help("call it `general`"));
            }
            entries.push(Ok((
                [column, row],
                if symmetry == Symmetry::Skew { term.clone().negated() } else { term.clone() },
            )));
        }
        entries.push(Ok(([row, column], term)));
    }
    if count < expected {
        return Err(fault(sizes, format!("the file announces {expected} entries, but has only {count}")));
    }
    Matrix::new([rows, columns], entries, expansion).map_err(|cause| fault(sizes, cause))
}
