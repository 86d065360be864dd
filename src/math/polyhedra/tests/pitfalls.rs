//! Faults that users of other polyhedra libraries have met.

use super::*;
use crate::trusted::limits::Stop;

fn sorted<T: Ord>(mut list: Vec<T>) -> Vec<T> {
    list.sort();
    list
}

fn assert_vertices(set: &Polyhedron, vertices: &[&str]) {
    let expected = vertices.iter().map(|text| Generator::point(&rationals(text))).collect();
    assert_eq!(sorted(set.generators()), sorted(expected));
}

#[test]
fn no_tolerance_loses_a_vertex() {
    let cut = polyhedron("1 0 0 >=; -1 0 1 >=; 0 1 0 >=; 0 -1 1 >=; -1 -1 1.99999999999999999999 >=");
    assert_vertices(&cut, &["0 0", "1 0", "0 1", "1 0.99999999999999999999", "0.99999999999999999999 1"]);
    assert_vertices(&polyhedron("1 0 -0.1 =; 0 1 -0.2 =; 1 1 -0.3 ="), &["0.1 0.2"]);
}

#[test]
fn words_do_not_overflow() {
    let point = polyhedron("1 0 0 -4294967296 =; -4294967296 1 0 0 =; 0 1 1 1 =");
    assert_vertices(&point, &["4294967296 18446744073709551616 -18446744073709551617"]);
}

#[test]
fn entries_beyond_the_range_of_floats_keep_their_signs() {
    let sliver = polyhedron("1 0 0 >=; 0 1 0 >=; -1e400 -1 1e-400 >=");
    assert_vertices(&sliver, &["0 0", "1e-800 0", "0 1e-400"]);
    assert!(sliver.entails(&halfspaces("-1 0 1e-800 >=")[0]));
    assert!(!sliver.entails(&halfspaces("-1 0 0.999e-800 >=")[0]));
}

#[test]
fn a_cone_keeps_its_apex_and_its_line() {
    let row = |entries: [i64; 4]| entries.map(Int::from).to_vec();
    let mut expected = [[0, 0, 0, 1], [0, 1, 0, 0], [1, 1, 0, 0]].map(row).map(Generator::new).to_vec();
    expected.push(Generator::line(row([0, 0, 1, 0])));
    assert_eq!(sorted(polyhedron("1 0 0 0 >=; -1 1 0 0 >=").generators()), sorted(expected));
}

#[test]
fn empty_sets_stay_empty() {
    for text in ["1 -1 -2 =; 1 -1 -5 =; 1 0 0 >=", "1 0 -1 >=; 0 1 -1 >=; -1 -1 1 >=", "-1 0 1 >; 1 0 -1 >="]
    {
        let set = polyhedron(text);
        assert!(set.is_empty() && set.closure().is_empty());
        assert!(
            Polyhedron::from_constraints(2, &set.constraints(), &Budget::unlimited()).unwrap().is_empty()
        );
        assert_eq!(set.supremum(&[Int::ONE, Int::ZERO, Int::ZERO]), None);
    }
}

#[test]
fn flat_sets_are_disjoint_or_touch() {
    let budget = Budget::unlimited();
    let ray = polyhedron("-2 1 0 =; 1 0 -1 >=");
    let low = polyhedron("1 0 -2 >=; -1 0 3 >=; 0 1 0 >=; 0 -1 3 >=");
    assert_eq!(ray.meets(&low.constraints(), &budget), Ok(false));
    assert_eq!(low.meets(&ray.constraints(), &budget), Ok(false));
    let high = polyhedron("1 0 -2 >=; -1 0 3 >=; 0 1 0 >=; 0 -1 4 >=");
    assert_vertices(&ray.intersection(&high, &budget).unwrap(), &["2 4"]);
    assert_vertices(&high.intersection(&ray, &budget).unwrap(), &["2 4"]);
}

#[test]
fn unbounded_sets_project_to_minimal_rows() {
    let onto_x = |text| polyhedron(text).select(&[Some(0)], &Budget::unlimited()).unwrap().constraints();
    assert_eq!(onto_x("-1 1 0 >=; 0 -1 3 >=; -1 2 -3 >="), halfspaces("-1 3 >="));
    assert_eq!(onto_x("-1 -2 1 >="), []);
}

#[test]
fn widening_keeps_both_arguments() {
    let budget = Budget::unlimited();
    let widen =
        |old, new, thresholds: &[Halfspace]| polyhedron(old).widen(&polyhedron(new), thresholds, &budget);
    let triangle = polyhedron("1 0 0 >=; 0 1 0 >=; -1 -1 1 >=");
    assert_eq!(widen("1 0 0 =; 0 1 0 >=; 0 -1 1 >=", "1 0 -1 =; 0 1 0 =", &[]), Ok(triangle));
    assert_eq!(widen("1 0 >; -1 1 >=", "1 0 >=; -1 2 >=", &[]), Ok(polyhedron("1 0 >=")));
    let thresholds = halfspaces("-1 1.5 >=; -1 5 >");
    assert_eq!(widen("1 0 >; -1 1 >=", "1 -2 =", &thresholds), Ok(polyhedron("1 0 >; -1 5 >")));
}

#[test]
fn strict_and_weak_bounds_differ() {
    let budget = Budget::unlimited();
    let forward = Generator::new(vec![Int::ONE, Int::ZERO]);
    let later = polyhedron("1 0 =").with_generators(&[forward], &budget).unwrap();
    let reached = later.with_constraints(&halfspaces("-1 1 >="), &budget).unwrap();
    assert_eq!(reached.meets(&halfspaces("1 -1 >"), &budget), Ok(false));
    assert_eq!(reached.meets(&halfspaces("1 -1 >="), &budget), Ok(true));
}

#[test]
fn a_hull_can_leave_out_one_vertex() {
    let hull = polyhedron("0 1 0 =; 1 0 0 >").hull(&polyhedron("1 0 0 =; 0 1 0 >"), &Budget::unlimited());
    assert_eq!(hull.unwrap().constraints(), halfspaces("0 1 0 >=; 1 0 0 >=; 1 1 0 >"));
}

#[test]
fn a_budget_ends_a_conversion_that_would_not() {
    let side = |index: usize| {
        let mut row = vec![Int::ZERO; 41];
        (row[index / 2], row[40]) = (Int::from([1i64, -1][index % 2]), Int::ONE);
        Halfspace::new(row, Relation::Ge)
    };
    let budget = Budget::unlimited().with_timeout(std::time::Duration::from_millis(20));
    let cube: Vec<_> = (0..80).map(side).collect();
    assert_eq!(Polyhedron::from_constraints(40, &cube, &budget), Err(Stop::Time));
}
