//! Sparse matrices of terms, within the limits. Each error is the cause, in words.

use std::collections::BTreeMap;

use super::term::Term;
use crate::formats::limits::{Expansion, MATRIX_SIDE};
use crate::trusted::number::{RationalExt, zero};

/// It has at least one row and one column. A vector is a matrix with one of either.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::formats) struct Matrix {
    pub columns: usize,
    /// The entries that are not zero, by column.
    rows: Vec<Vec<(usize, Term)>>,
}

impl From<Term> for Matrix {
    fn from(term: Term) -> Self {
        Self { columns: 1, rows: vec![vec![(0, term)]] }
    }
}

impl Matrix {
    /// The entries have a row and a column within `size`. Those in one place are added up.
    pub fn new(
        size: [usize; 2],
        entries: impl IntoIterator<Item = Result<([usize; 2], Term), String>>,
        expansion: &Expansion,
    ) -> Result<Self, String> {
        MATRIX_SIDE.check(size[0].max(size[1]))?;
        if size.contains(&0) {
            return Err("this matrix has no entries".into());
        }
        expansion.charge_entries(size[0])?;
        let mut listed = vec![Vec::new(); size[0]];
        for entry in entries {
            let ([row, column], term) = entry?;
            expansion.charge_entries(1)?;
            if !is_zero(&term) {
                listed[row].push((column, term));
            }
        }
        let rows = listed.into_iter().map(|row| gathered(row, expansion)).collect::<Result<_, _>>()?;
        Ok(Self { columns: size[1], rows })
    }

    /// The matrix with these entries, row after row.
    pub fn dense(
        size: [usize; 2],
        entries: impl IntoIterator<Item = Result<Term, String>>,
        expansion: &Expansion,
    ) -> Result<Self, String> {
        let placed =
            entries.into_iter().enumerate().map(|(at, term)| Ok(([at / size[1], at % size[1]], term?)));
        Self::new(size, placed, expansion)
    }

    /// `[a, b]` of numbers is a column. Of vectors, it has each as a row.
    pub fn stacked(parts: &[impl AsRef<Self>], expansion: &Expansion) -> Result<Self, String> {
        let Some(first) = parts.first().map(AsRef::as_ref) else { return Err("this array is empty".into()) };
        for part in parts.iter().map(AsRef::as_ref) {
            if !part.is_vector() || part.len() != first.len() {
                let [first, part] = [first, part].map(Self::shape);
                return Err(format!(
                    "the rows of a matrix must be vectors of one length, not {first} and {part}"
                ));
            }
        }
        let entries = parts.iter().enumerate().flat_map(|(row, part)| {
            part.as_ref().entries().map(move |([i, j], term)| Ok(([row, i + j], term.clone())))
        });
        Self::new([parts.len(), first.len()], entries, expansion)
    }

    pub fn size(&self) -> [usize; 2] {
        [self.rows.len(), self.columns]
    }

    pub fn len(&self) -> usize {
        self.rows.len() * self.columns
    }

    pub fn is_vector(&self) -> bool {
        self.size().contains(&1)
    }

    /// Its size in words, such as `a 2×3 matrix`.
    pub fn shape(&self) -> String {
        match self.size() {
            [1, 1] => "a number".into(),
            [rows, 1] => format!("a {rows}×1 column"),
            [1, columns] => format!("a 1×{columns} row"),
            [rows, columns] => format!("a {rows}×{columns} matrix"),
        }
    }

    /// Those that are stored. The others are zero.
    pub fn entries(&self) -> impl Iterator<Item = ([usize; 2], &Term)> {
        let rows = self.rows.iter().enumerate();
        rows.flat_map(|(row, own)| own.iter().map(move |(column, term)| ([row, *column], term)))
    }

    /// A copy of the entry at `position`, counted row after row. A number stands for every entry.
    pub fn at(&self, position: usize, expansion: &Expansion) -> Result<Term, String> {
        let position = if self.len() == 1 { 0 } else { position };
        let row = &self.rows[position / self.columns];
        match row.binary_search_by_key(&(position % self.columns), |entry| entry.0) {
            Ok(at) => row[at].1.copied(expansion),
            Err(_) => Term::number(zero(), expansion),
        }
    }

    /// The size of a result with one entry for each entry of `operands`.
    pub fn common_size(operands: &[impl AsRef<Self>]) -> Result<[usize; 2], String> {
        let mut arrays = operands.iter().map(AsRef::as_ref).filter(|own| own.len() > 1);
        let Some(first) = arrays.next() else { return Ok([1, 1]) };
        match arrays.find(|other| other.size() != first.size()) {
            Some(other) => Err(format!("the shapes do not fit: {} and {}", first.shape(), other.shape())),
            None => Ok(first.size()),
        }
    }

    /// `map` must leave zero as it is.
    pub fn mapped(
        &self,
        map: impl Fn(Term) -> Result<Term, String>,
        expansion: &Expansion,
    ) -> Result<Self, String> {
        let entries = self.entries().map(|(place, term)| Ok((place, map(term.copied(expansion)?)?)));
        Self::new(self.size(), entries, expansion)
    }

    pub fn transposed(&self, expansion: &Expansion) -> Result<Self, String> {
        let entries =
            self.entries().map(|([row, column], term)| Ok(([column, row], term.copied(expansion)?)));
        Self::new([self.columns, self.rows.len()], entries, expansion)
    }

    pub fn sum(parts: &[impl AsRef<Self>], expansion: &Expansion) -> Result<Self, String> {
        let size = Self::common_size(parts)?;
        let (numbers, arrays): (Vec<_>, Vec<_>) =
            parts.iter().map(AsRef::as_ref).partition(|own| own.len() == 1);
        let everywhere = numbers
            .into_iter()
            .flat_map(Self::entries)
            .flat_map(|(_, term)| (0..size[0] * size[1]).map(move |at| ([at / size[1], at % size[1]], term)));
        let entries = arrays.into_iter().flat_map(Self::entries).chain(everywhere);
        Self::new(size, entries.map(|(place, term)| Ok((place, term.copied(expansion)?))), expansion)
    }

    pub fn times(&self, other: &Self, expansion: &Expansion) -> Result<Self, String> {
        if let Some((number, array)) =
            [(self, other), (other, self)].into_iter().find(|pair| pair.0.len() == 1)
        {
            return array.mapped(|term| number.at(0, expansion)?.times(term, expansion), expansion);
        }
        if self.columns != other.rows.len() {
            return Err(format!("the shapes do not fit: {} times {}", self.shape(), other.shape()));
        }
        let products = self.entries().flat_map(|([row, inner], left)| {
            other.rows[inner].iter().map(move |(column, right)| {
                let copy = |term: &Term| match term.expr.as_constant() {
                    Some(_) => Ok(term.clone()),
                    None => term.copied(expansion),
                };
                Ok(([row, *column], copy(left)?.times(copy(right)?, expansion)?))
            })
        });
        Self::new([self.rows.len(), other.columns], products, expansion)
    }
}

fn is_zero(term: &Term) -> bool {
    term.expr.as_constant().is_some_and(RationalExt::is_zero)
}

/// A row in order, with one entry for each column.
fn gathered(row: Vec<(usize, Term)>, expansion: &Expansion) -> Result<Vec<(usize, Term)>, String> {
    if row.is_sorted_by(|a, b| a.0 < b.0) {
        return Ok(row);
    }
    let mut columns = BTreeMap::<usize, Vec<Term>>::new();
    row.into_iter().for_each(|(column, term)| columns.entry(column).or_default().push(term));
    columns.into_iter().map(|(column, parts)| Ok((column, Term::sum(parts, expansion)?))).collect()
}
