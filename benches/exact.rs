//! The plain cone iteration, against the same iteration on the Parma Polyhedra Library.

use std::collections::BTreeSet;

use num_rational::BigRational;
use num_traits::{Signed, Zero};
use serde_json::Value;

use crate::frame::{Bench, Table, elapse, project, python, versus};

type Facets = BTreeSet<Vec<BigRational>>;

pub fn run(bench: &Bench) {
    let mut table =
        Table::new("The exact iteration on one cell", &["λ", "Facets", "elapse", "PPL", "Same facets"]);
    for lambda in ["5", "10", "20"].into_iter().filter(|lambda| bench.wants(&format!("one-cell-{lambda}"))) {
        let flags = ["invariants", "--json", "--exact", "--steps", "100", "--lambda", lambda];
        let ours = bench.measure(elapse().args(flags).arg(project("examples/one-cell.toml")));
        let theirs =
            python("tools/ppl_baseline.py", "ppl").map(|mut ppl| bench.measure(ppl.arg(lambda)).self_timed());
        let facets = our_facets(&ours.output).unwrap_or_default();
        let same = match theirs.as_ref().and_then(|theirs| their_facets(&theirs.output)) {
            Some(other) if other == facets => "yes",
            Some(_) => "no",
            None => "-",
        };
        table.row(&[
            lambda.into(),
            facets.len().to_string(),
            ours.to_string(),
            versus(theirs.as_ref(), &ours),
            same.into(),
        ]);
    }
}

fn our_facets(output: &str) -> Option<Facets> {
    let document: Value = serde_json::from_str(output).ok()?;
    let row = |constraint: &Value| {
        let entries = ["x", "y", "vx", "vy"]
            .iter()
            .map(|name| &constraint["terms"][name])
            .chain([&constraint["constant"]]);
        scaled(entries.map(|entry| entry.as_str().unwrap_or("0")))
    };
    document["locations"]["cell"][0]["constraints"].as_array()?.iter().map(row).collect()
}

/// The integers are too long for a JSON reader, so they are cut out as text.
fn their_facets(output: &str) -> Option<Facets> {
    let matrix = output.split_once("[[")?.1.split_once("]]")?.0;
    matrix.split("], [").map(|row| scaled(row.split(", "))).collect()
}

/// A row scaled to start with 1 or -1, since the two programs scale their rows differently.
fn scaled<'a>(entries: impl Iterator<Item = &'a str>) -> Option<Vec<BigRational>> {
    let row = entries.map(|entry| entry.parse().ok()).collect::<Option<Vec<BigRational>>>()?;
    let size = row.iter().find(|entry| !entry.is_zero())?.abs();
    Some(row.iter().map(|entry| entry / &size).collect())
}
