//! Our conversions against those of cddlib.

use super::*;
use crate::trusted::limits::Stop;

fn both<T: PartialEq + std::fmt::Debug>(case: u64, work: impl Fn(&Budget) -> Result<T, Stop>) {
    let own = work(&Budget::unlimited()).unwrap();
    assert_eq!(work(&Budget::unlimited().with_cddlib(true)), Ok(own), "case {case}");
}

fn descriptions(set: &Polyhedron) -> (Vec<Halfspace>, Vec<Generator>) {
    let mut generators = set.generators();
    generators.sort();
    (set.constraints(), generators)
}

#[test]
fn random_cones_have_the_same_descriptions() {
    for seed in 0..150 {
        both(seed, |budget| {
            let (random, dimension) = (&mut fastrand::Rng::with_seed(seed), 1 + seed as usize % 5);
            let cut =
                Polyhedron::from_constraints(dimension, &random_constraints(random, dimension), budget)?;
            let spanned =
                Polyhedron::from_generators(dimension, &random_generators(random, dimension), budget)?;
            let (hull, common) = (cut.hull(&spanned, budget)?, cut.intersection(&spanned, budget)?);
            Ok([&cut, &spanned, &hull, &common, &cut.forget(&[0], budget)?].map(descriptions))
        });
    }
}

#[test]
fn degenerate_cones_have_the_same_descriptions() {
    let cases =
        ["0 0 0 >=", "0 0 -1 >=", "0 0 1 =", "1 0 0 =; 0 1 0 =", "1 1 0 >=; -1 -1 0 >=; 2 2 0 >=", "1 ="];
    for (case, text) in (0..).zip(cases) {
        let rows = halfspaces(text);
        both(case, |budget| {
            Ok(descriptions(&Polyhedron::from_constraints(rows[0].normal().len(), &rows, budget)?))
        });
    }
}
