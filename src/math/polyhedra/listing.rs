//! Polyhedra in the `.ine` and `.ext` files of cddlib, for conformance tests and benchmarks.

use std::fmt::Write;

use super::generator::Generator;
use super::halfspace::Halfspace;
use super::polyhedron::Polyhedron;
use crate::math::integer::{Int, clear_denominators};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Relation, parse_rational, zero};

/// One description of a closed polyhedron. In a file the last column comes first.
pub(super) struct Listing {
    pub dimension: usize,
    pub of_generators: bool,
    /// Each with whether it is an equality or a line.
    pub rows: Vec<(Vec<Int>, bool)>,
}

impl Listing {
    pub fn read(text: &str) -> Result<Self, String> {
        let lines = text.lines().filter(|line| !line.starts_with('*'));
        let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
        let after = |keyword: &str| words.iter().position(|word| *word == keyword).map(|at| &words[at + 1..]);
        let counts =
            |words: &[&str]| words.iter().map_while(|word| word.parse().ok()).collect::<Vec<usize>>();
        let (header, body) = after("begin").and_then(|rest| rest.split_at_checked(3)).ok_or("no matrix")?;
        let [height, width @ 1..=usize::MAX] = counts(header)[..] else {
            return Err("no size after `begin`".into());
        };
        let entries = height.checked_mul(width).and_then(|size| body.get(..size)).ok_or("too few entries")?;
        let linear = after("linearity").map(counts).unwrap_or_default();
        let mut rows = Vec::new();
        for (index, row) in entries.chunks(width).enumerate() {
            let mut row = row.iter().map(|word| parse_rational(word)).collect::<Result<Vec<_>, _>>()?;
            row.rotate_left(1);
            rows.push((clear_denominators(&row).0, linear.iter().skip(1).any(|member| *member == index + 1)));
        }
        Ok(Self { dimension: width - 1, of_generators: after("V-representation").is_some(), rows })
    }

    pub fn polyhedron(&self, budget: &Budget) -> Result<Polyhedron, Stop> {
        let rows = self.rows.iter().cloned();
        if !self.of_generators {
            let relation = |linear| if linear { Relation::Eq } else { Relation::Ge };
            let constraints: Vec<_> =
                rows.map(|(row, linear)| Halfspace::new(row, relation(linear))).collect();
            return Polyhedron::from_constraints(self.dimension, &constraints, budget);
        }
        let mut generators: Vec<_> = rows.map(|(row, is_line)| Generator { row, is_line }).collect();
        // A file may leave out the apex of a cone.
        if !generators.is_empty() && !generators.iter().any(Generator::is_point) {
            generators.push(Generator::point(&vec![zero(); self.dimension]));
        }
        Polyhedron::from_generators(self.dimension, &generators, budget)
    }

    /// The other description.
    pub fn converted(&self, budget: &Budget) -> Result<Self, Stop> {
        let set = self.polyhedron(budget)?;
        let rows = if self.of_generators {
            set.constraints().into_iter().map(|c| (c.row, c.relation == Relation::Eq)).collect()
        } else {
            set.generators().into_iter().map(|generator| (generator.row, generator.is_line)).collect()
        };
        Ok(Self { dimension: self.dimension, of_generators: !self.of_generators, rows })
    }

    /// The text of a file, in which a point starts with its denominator.
    pub fn write(&self) -> String {
        let mut text = format!("{}-representation\n", if self.of_generators { 'V' } else { 'H' });
        let linear: Vec<_> =
            (1..).zip(&self.rows).filter(|(_, row)| row.1).map(|(at, _)| at.to_string()).collect();
        if !linear.is_empty() {
            let _ = writeln!(text, "linearity {} {}", linear.len(), linear.join(" "));
        }
        let _ = writeln!(text, "begin\n{} {} integer", self.rows.len(), self.dimension + 1);
        for (row, _) in &self.rows {
            for entry in row[self.dimension..].iter().chain(&row[..self.dimension]) {
                let _ = match entry {
                    Int::Small(word) => write!(text, " {word}"),
                    Int::Big(number) => write!(text, " {number}"),
                };
            }
            text.push('\n');
        }
        text + "end\n"
    }
}

/// Converts a polyhedron in cddlib's file format to its other description. It is here for the
/// benchmark program, and is no part of the stable interface.
pub fn convert_listing(text: &str) -> Result<String, String> {
    Ok(Listing::read(text)?.converted(&Budget::unlimited()).map_err(|stop| stop.to_string())?.write())
}
