//! MAT-files of level 5, which MATLAB's `save`, Octave's `save -v7` and SciPy write.

use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_zlib_with_limit};

use crate::formats::formula::{Matrix, Term};
use crate::formats::limits::{Expansion, INFLATED, MATRIX_SIDE};
use crate::trusted::error::{Error, suggest};
use crate::trusted::number::{Rational, parse_rational};

const HEADER: usize = 128;
/// Types of elements.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// Classes of arrays, and a flag beside them.
const SPARSE: u32 = 5;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX: u32 = 0x800;

const DAMAGED: &str = "this MATLAB file is damaged or cut short";

/// Tagged data, which may itself be a list of elements.
#[derive(Clone, Copy)]
struct Element<'a> {
    kind: u32,
    data: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Element<'a> {
    fn unsigned(self, bytes: &[u8]) -> u64 {
        let shift = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, shift) } else { bytes.iter().rev().fold(0, shift) }
    }

    /// Takes the first element off the data.
    fn take(&mut self) -> Result<Self, &'static str> {
        let word = |at: usize| self.data.get(at..at + 4).map(|own| self.unsigned(own) as u32).ok_or(DAMAGED);
        let (kind, start, length) = match word(0)? {
            // Up to four bytes share their tag's eight.
            tag if tag >> 16 != 0 => (tag & 0xFFFF, 4, tag >> 16),
            kind => (kind, 8, word(4)?),
        };
        let data = self.data.get(start..).and_then(|rest| rest.get(..length as usize)).ok_or(DAMAGED)?;
        let end = start + data.len();
        self.data = self
            .data
            .get(if kind == COMPRESSED { end } else { end.next_multiple_of(8) }..)
            .unwrap_or_default();
        Ok(Self { kind, data, ..*self })
    }

    /// The bytes of each number. MATLAB stores whole numbers in the smallest type that holds them.
    fn cells(self) -> Result<std::slice::ChunksExact<'a, u8>, &'static str> {
        Ok(self.data.chunks_exact(match self.kind {
            1 | 2 => 1,
            3 | 4 => 2,
            5..=7 => 4,
            9 | 12 | 13 => 8,
            _ => return Err(DAMAGED),
        }))
    }

    /// A float is read as the shortest decimal that rounds to it, which is how it was typed.
    fn number(self, cell: &[u8]) -> Result<Rational, String> {
        let (bits, unused) = (self.unsigned(cell), 64 - 8 * cell.len());
        match self.kind {
            7 => parse_rational(&format!("{:e}", f32::from_bits(bits as u32))),
            9 => parse_rational(&format!("{:e}", f64::from_bits(bits))),
            1 | 3 | 5 | 12 => Ok(((bits << unused) as i64 >> unused).into()),
            _ => Ok(bits.into()),
        }
    }

    fn indices(self) -> Result<impl ExactSizeIterator<Item = usize>, &'static str> {
        Ok(self.cells()?.map(move |cell| usize::try_from(self.unsigned(cell)).unwrap_or(usize::MAX)))
    }
}

/// The array whose elements after its name are `rest`. The error is the cause, in words.
fn matrix(flags: Element, size: Element, mut rest: Element, expansion: &Expansion) -> Result<Matrix, String> {
    let flags = flags.indices()?.next().ok_or(DAMAGED)? as u32;
    let is_numeric = flags & COMPLEX == 0 && (flags & 0xFF == SPARSE || NUMERIC.contains(&(flags & 0xFF)));
    let (true, &[rows, columns]) = (is_numeric, &Vec::from_iter(size.indices()?.take(3))[..]) else {
        return Err("it is not a real matrix of two dimensions".into());
    };
    MATRIX_SIDE.check(rows.max(columns))?;
    let entry =
        |values: Element, place, cell: &[u8]| Ok((place, Term::number(values.number(cell)?, expansion)?));
    if flags & 0xFF != SPARSE {
        let values = rest.take()?;
        let cells = Some(values.cells()?).filter(|cells| cells.len() == rows * columns).ok_or(DAMAGED)?;
        let stored = cells.enumerate().filter(|(_, cell)| values.unsigned(cell) != 0);
        return Matrix::new(
            [rows, columns],
            stored.map(|(at, cell)| entry(values, [at % rows, at / rows], cell)),
            expansion,
        );
    }
    let (row_of, starts, values) = (rest.take()?.indices()?, rest.take()?.indices()?, rest.take()?);
    let (starts, cells) = (Vec::from_iter(starts.take(columns + 2)), values.cells()?);
    if starts.len() != columns + 1
        || starts[0] != 0
        || !starts.is_sorted()
        || starts[columns] > row_of.len().min(cells.len())
    {
        return Err(DAMAGED.into());
    }
    let column_of =
        (0..columns).flat_map(|column| std::iter::repeat_n(column, starts[column + 1] - starts[column]));
    let entries = column_of.zip(row_of).zip(cells).map(|((column, row), cell)| match row < rows {
        true => entry(values, [row, column], cell),
        false => Err(DAMAGED.into()),
    });
    Matrix::new([rows, columns], entries, expansion)
}

pub(super) fn read(bytes: &[u8], name: &str, expansion: &Expansion) -> Result<Matrix, Error> {
    let is_big_endian = match bytes.get(HEADER - 4..HEADER) {
        Some(b"\0\x01IM") => false,
        Some(b"\x01\0MI") => true,
        _ => {
            let error = Error::new("this is not a MATLAB file of version 5 to 7");
            return Err(
                error.with_help("write it with `save('-v7', FILE, NAME)`; version 7.3 is another format")
            );
        }
    };
    let mut file = Element { kind: MATRIX, data: &bytes[HEADER..], is_big_endian };
    let (mut names, mut unpacked) = (Vec::new(), 0);
    while !file.data.is_empty() {
        let (mut array, inflated);
        array = file.take().map_err(Error::new)?;
        if array.kind == COMPRESSED {
            inflated =
                decompress_to_vec_zlib_with_limit(array.data, INFLATED.most - unpacked).map_err(|error| {
                    let excess = INFLATED
                        .check(usize::MAX)
                        .err()
                        .filter(|_| error.status == TINFLStatus::HasMoreOutput);
                    Error::new(excess.as_deref().unwrap_or(DAMAGED))
                })?;
            unpacked += inflated.len();
            expansion.charge_entries(inflated.len() / 256).map_err(Error::new)?;
            array = Element { data: &inflated, ..array }.take().map_err(Error::new)?;
        }
        let (MATRIX, Ok(flags), Ok(size), Ok(own)) = (array.kind, array.take(), array.take(), array.take())
        else {
            continue;
        };
        if own.data == name.as_bytes() {
            return matrix(flags, size, array, expansion)
                .map_err(|cause| Error::new(format!("cannot read `{name}`: {cause}")));
        }
        names.extend(
            (own.data.len() < 64 && names.len() < 1000)
                .then(|| String::from_utf8_lossy(own.data).into_owned()),
        );
    }
    let error = Error::new(format!(
        "this file has no variable `{name}`; choose one with `name = \"A\"` beside `file`"
    ));
    Err(error.with_help(suggest(name, names.iter().map(String::as_str))))
}
