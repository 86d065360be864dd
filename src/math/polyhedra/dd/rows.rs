//! Flat matrices of rows, and one side of a double description.

use super::bits::{self, Bits};
use super::row::{BigRow, Probe, Row, RowBuf};

/// Rows of one width, side by side in memory.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    width: usize,
    len: usize,
    words: Vec<i64>,
    /// It may end early: the rows beyond it are words.
    big: Vec<Option<BigRow>>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, words: Vec::new(), big: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Row<'_> {
        Row {
            words: &self.words[index * self.width..][..self.width],
            big: self.big.get(index).and_then(Option::as_ref),
        }
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        (0..self.len).map(|index| self.get(index))
    }

    /// The rays, then the points, each about in lexicographic order from the last column.
    pub(super) fn sweep(&self) -> impl Iterator<Item = Row<'_>> {
        let last = self.width - 1;
        let coordinate = |row: Row<'_>, column: usize| {
            if row.sign(last).is_eq() { row.float(column) } else { row.float(column) / row.float(last).abs() }
        };
        let keys: Vec<_> =
            self.iter().flat_map(|row| (0..=last).rev().map(move |c| coordinate(row, c))).collect();
        let key = |index: usize| &keys[index * self.width..][..self.width];
        let mut order: Vec<_> = (0..self.len).collect();
        order.sort_by(|a, b| key(*a).partial_cmp(key(*b)).expect("the floats of a row are finite"));
        order.into_iter().map(|index| self.get(index))
    }

    /// The rows whose scalar product with `row` is zero.
    pub fn zeros(&self, row: Row<'_>) -> Bits {
        let probe = Probe::new(row);
        bits::collect(self.iter().map(|own| probe.sign(own).is_eq()))
    }

    pub fn push(&mut self, row: Row<'_>) {
        assert_eq!(row.words.len(), self.width, "a row of another space");
        self.words.extend_from_slice(row.words);
        self.len += 1;
        self.set_big(self.len - 1, row.big.cloned());
    }

    pub(super) fn set(&mut self, index: usize, row: &RowBuf) {
        self.words[index * self.width..][..self.width].copy_from_slice(&row.words);
        self.set_big(index, row.big.clone());
    }

    fn set_big(&mut self, index: usize, big: Option<BigRow>) {
        if big.is_some() && self.big.len() <= index {
            self.big.resize(index + 1, None);
        }
        if let Some(slot) = self.big.get_mut(index) {
            *slot = big;
        }
    }

    pub(super) fn swap_remove(&mut self, index: usize) {
        self.len -= 1;
        self.words.copy_within(self.len * self.width.., index * self.width);
        self.words.truncate(self.len * self.width);
        let last = if self.big.len() > self.len { self.big.pop().flatten() } else { None };
        if index < self.len {
            self.set_big(index, last);
        }
    }

    /// Clears `column` in every row with a multiple of `by`.
    fn eliminate(&mut self, column: usize, by: Row<'_>) {
        let pivot = by.entry(column);
        for index in 0..self.len {
            let row = self.get(index);
            if row.sign(column).is_ne() {
                self.set(index, &row.eliminate(&row.entry(column), by, &pivot));
            }
        }
    }
}

/// The constraints or the generators of a cone.
///
/// In a double description a side is *reduced*: each linear row starts with a positive pivot, and
/// every other row is zero in that column. This makes the rows unique up to their order.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    /// Equalities, or lines.
    pub linear: Rows,
    /// Inequalities, or rays.
    pub conic: Rows,
}

impl Side {
    pub fn new(width: usize) -> Self {
        Self { linear: Rows::new(width), conic: Rows::new(width) }
    }

    pub fn len(&self) -> usize {
        self.linear.len() + self.conic.len()
    }

    pub fn push(&mut self, row: Row<'_>, linear: bool) {
        if linear { self.linear.push(row) } else { self.conic.push(row) }
    }

    /// Every row, the linear ones first, with whether it is linear.
    pub fn iter(&self) -> impl Iterator<Item = (Row<'_>, bool)> {
        self.linear.iter().map(|row| (row, true)).chain(self.conic.iter().map(|row| (row, false)))
    }

    /// Adds a row, and keeps the side reduced. A linear row that depends on the others is left out.
    pub fn push_reduced(&mut self, row: Row<'_>, linear: bool) {
        let mut row = row.to_buf();
        for by in self.linear.iter() {
            if let Some(column) = by.pivot().filter(|column| row.as_row().sign(*column).is_ne()) {
                row = row.as_row().eliminate(&row.as_row().entry(column), by, &by.entry(column));
            }
        }
        if !linear {
            self.conic.push(row.as_row());
        } else if let Some(column) = row.as_row().pivot() {
            if row.as_row().sign(column).is_lt() {
                row = row.as_row().negated();
            }
            self.linear.eliminate(column, row.as_row());
            self.conic.eliminate(column, row.as_row());
            self.linear.push(row.as_row());
        }
    }
}
