//! Rows of cells, aligned for a terminal.

use super::palette::harmless;

/// A heading row, then the others.
#[derive(Default)]
pub(crate) struct Table {
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn push<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        self.rows.push(cells.into_iter().map(|cell| harmless(&cell.to_string())).collect());
    }

    /// The lines, each indented by two spaces.
    pub fn lines(&self) -> Vec<String> {
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let width =
            |column: usize| self.rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
        let widths: Vec<_> = (0..columns).filter_map(width).collect();
        let line = |row: &Vec<String>| {
            let padded = |(cell, width): (&String, &usize)| {
                format!("  {cell}{}", " ".repeat(width - cell.chars().count()))
            };
            row.iter().zip(&widths).map(padded).collect::<String>().trim_end().to_owned()
        };
        self.rows.iter().map(line).collect()
    }
}
