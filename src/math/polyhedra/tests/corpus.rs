//! Conversions whose answers cddlib and lrs gave.

use std::path::Path;

use super::*;
use crate::math::polyhedra::dd::{RowBuf, Side};
use crate::math::polyhedra::listing::{Listing, convert_listing};

#[test]
fn a_listing_converts_to_the_other_description() {
    let strip = "* a comment\nH-representation\nbegin\n2 3 rational\n0 1 0\n1/2 -1 0\nend\n";
    let generators = Listing::read(&convert_listing(strip).unwrap()).unwrap();
    assert!(generators.of_generators && generators.rows.len() == 3);
    assert_eq!(generators.polyhedron(&Budget::unlimited()), Ok(polyhedron("1 0 0 >=; -2 0 1 >=")));
    for broken in ["", "begin\n1 0 integer\nend", "begin\n2 2 integer\n1 1\nend", "begin\n1 1 real\nx\nend"] {
        assert!(convert_listing(broken).is_err(), "{broken}");
    }
}

/// The rows in a form that depends on no order, scale or basis. `1 >= 0` and the apex of a cone are
/// left out, since cddlib lists them only sometimes.
fn reduced(listing: &Listing) -> Vec<(Vec<Int>, bool)> {
    let mut side = Side::new(listing.dimension + 1);
    listing.rows.iter().for_each(|(row, linear)| side.push_reduced(RowBuf::from_ints(row).as_row(), *linear));
    let mut rows: Vec<_> = side.iter().map(|(row, linear)| (row.to_ints(), linear)).collect();
    let has_other_point = rows.iter().filter(|(row, _)| !row[listing.dimension].is_zero()).count() > 1;
    if !(listing.of_generators && has_other_point) {
        rows.retain(|(row, _)| !row[..listing.dimension].iter().all(Int::is_zero));
    }
    rows.sort();
    rows
}

/// The points in millionths, for an answer that was computed in floating point.
fn rounded(listing: &Listing) -> Vec<Vec<i64>> {
    let point = |row: &[Int]| {
        row.iter().map(|x| (1e6 * x.to_f64() / row[listing.dimension].to_f64()).round() as i64).collect()
    };
    let mut points: Vec<_> = listing.rows.iter().map(|(row, _)| point(row)).collect();
    points.sort();
    points
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_converts_to_its_recorded_answers() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
    let text = |path: &Path| std::fs::read_to_string(corpus.join(path)).unwrap();
    let (table, budget) = (text(Path::new("cdd/ANSWERS.tsv")), Budget::unlimited());
    let cases: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert!(!cases.is_empty());
    for case in cases {
        let input = Path::new(case[0]);
        let twin = input.with_extension(if case[0].ends_with("ine") { "ext" } else { "ine" });
        let recorded = text(if case[1] == "-" { &twin } else { Path::new(case[1]) });
        let answer = Listing::read(&recorded).unwrap();
        let ours = Listing::read(&text(input)).unwrap().converted(&budget).unwrap();
        assert_eq!(answer.rows.len().to_string(), case[2], "{input:?}");
        if recorded.split_whitespace().any(|word| word == "real") {
            assert_eq!(rounded(&ours), rounded(&answer), "{input:?}");
        } else {
            assert_eq!(reduced(&ours), reduced(&answer), "{input:?}");
        }
        assert_eq!(ours.rows.iter().filter(|row| row.1).count().to_string(), case[3], "{input:?}");
    }
}
