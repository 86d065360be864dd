//! CSV, as programs and spreadsheets write it.

use crate::formats::formula::{Matrix, Term};
use crate::formats::limits::{Expansion, MATRIX_SIDE};
use crate::formats::source::Source;
use crate::trusted::error::Error;
use crate::trusted::number::{RationalExt, parse_rational};

/// What a model says of a table. The rest is found from the text.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Layout {
    /// Whether the first row is to be left out.
    pub header: Option<bool>,
    pub delimiter: Option<u8>,
}

/// Whether a cell is meant as a number, well formed or not. A row without one can be a header.
fn is_numeric(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+', '.', ',', '(', '[', '"', '\'']);
    let is_missing =
        ["nan", "inf", "na", "n/a", "null", "pi"].iter().any(|word| unsigned.eq_ignore_ascii_case(word));
    is_missing || unsigned.starts_with("pi/") || unsigned.starts_with(|c: char| c.is_numeric())
}

/// Goes by Excel's line `sep=;`, or else by the last row, which is no title.
fn delimiter(text: &str) -> u8 {
    if let Some(&[declared, b'\n', ..]) = text.strip_prefix("sep=").map(str::as_bytes) {
        return declared;
    }
    let last = text.lines().map(str::trim).rfind(|line| !line.is_empty() && !line.starts_with('#'));
    let unquoted: String = last.unwrap_or_default().split('"').step_by(2).collect();
    // In `0,5 1,5` the commas are decimal, and in `0, 5` they are not.
    let is_spaced = unquoted.contains(' ') && !unquoted.contains(", ") && !unquoted.contains(" ,");
    let marks = [b';', b'\t', b'|'].into_iter().find(|mark| unquoted.as_bytes().contains(mark));
    marks.unwrap_or(if is_spaced { b' ' } else { b',' })
}

pub(super) fn read(source: &Source, layout: Layout, expansion: &Expansion) -> Result<Matrix, Error> {
    let (text, delimiter) = (&source.text, layout.delimiter.unwrap_or_else(|| delimiter(&source.text)));
    let whole = |cause: String| Error::new(cause).in_file(&source.name);
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let (mut entries, mut size, mut record) = (Vec::new(), [0, 0], csv::StringRecord::new());
    let (mut skips, mut has_point, mut has_comma) = (layout.header == Some(true), false, false);
    let (mut doubtful, mut has_decimal_comma, mut has_comment) = (None, false, false);
    while reader.read_record(&mut record).map_err(|error| whole(error.to_string()))? {
        let start = text.floor_char_boundary(record.position().map_or(0, |at| at.byte() as usize));
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        let fault = |cause: String| {
            source.error(start..text[start..].find('\n').map_or(text.len(), |end| start + end), cause)
        };
        MATRIX_SIDE
            .check(if delimiter == b' ' {
                record.iter().filter(|own| !own.is_empty()).count()
            } else {
                record.len()
            })
            .map_err(fault)?;
        let mut cells = Vec::from_iter(
            record
                .iter()
                .map(|cell| cell.trim().trim_matches('"'))
                .filter(|cell| delimiter != b' ' || !cell.is_empty()),
        );
        while cells.pop_if(|last| last.is_empty()).is_some() {}
        // A spreadsheet's errors also start with `#`.
        let is_comment = |first: &&str| {
            first.starts_with('%')
                || first.starts_with('#') && !first[1..].starts_with(|c: char| c.is_ascii_uppercase())
        };
        let is_header =
            size[0] == 0 && layout.header != Some(false) && !cells.iter().any(|cell| is_numeric(cell));
        has_comment |= cells.first().is_some_and(is_comment);
        if cells.first().is_none_or(|first| is_comment(first) || first.starts_with("sep=")) {
            continue;
        }
        if skips && has_comment && cells.iter().all(|cell| is_numeric(cell)) {
            let error = fault("`header = true` would leave out this row of numbers".into());
            return Err(error.with_help("remove `header`, since the comment above is left out anyway"));
        }
        if std::mem::take(&mut skips) || is_header {
            continue;
        }
        if size[0] > 0 && cells.len() != size[1] {
            return Err(fault(format!(
                "this row has {} entries, but the first has {}",
                cells.len(),
                size[1]
            )));
        }
        MATRIX_SIDE.check(size[0] + 1).map_err(fault)?;
        for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| **cell != "0") {
            (has_point, has_comma) = (has_point || cell.contains('.'), has_comma || cell.contains(','));
            if has_point && has_comma {
                let error =
                    fault(format!("with `{cell}`, the numbers of this file have both points and commas"));
                return Err(error.with_help("use one decimal mark, and no separator of thousands"));
            }
            if let Some((whole, rest)) = cell.trim_start_matches(['-', '+']).split_once(',') {
                let may_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
                has_decimal_comma |= !may_group;
                if may_group && doubtful.is_none() {
                    doubtful = Some(fault(format!("the comma in `{cell}` may mark decimals or thousands")));
                }
            }
            let number = parse_rational(&cell.replace(',', ".")).map_err(|cause| {
                let cause = if cell.is_empty() { "this cell is empty".into() } else { cause };
                fault(format!("in column {}, {cause}", column + 1))
                    .with_help("a table holds only numbers; to leave out its first row, add `header = true` beside `file`")
            })?;
            if !number.is_zero() {
                expansion.charge_entries(1).map_err(fault)?;
                entries.push(Ok(([size[0], column], Term::number(number, expansion).map_err(fault)?)));
            }
        }
        size = [size[0] + 1, cells.len()];
    }
    if let Some(error) = doubtful.filter(|_| !has_decimal_comma && delimiter != b';') {
        return Err(error.with_help("write numbers with a decimal point, and no separator of thousands"));
    }
    Matrix::new(size, entries, expansion).map_err(whole)
}
