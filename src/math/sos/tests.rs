use super::fact::Fact;
use super::positivity::{nonnegative, refute, supremum};
use super::program::Sum;
use crate::formats::parse_toml;
use crate::math::expand::expand;
use crate::math::polynomial::Polynomial;
use crate::trusted::limits::Budget;
use crate::trusted::number::ratio;

fn facts(formula: &str) -> Vec<Fact> {
    let text =
        format!("variables = [\"x\", \"y\", \"z\"]\nlocations.a.urgent = true\ninitial.a = {formula:?}");
    let constraints = parse_toml(&text).unwrap().model.initial.remove(0).constraints;
    constraints.iter().map(|c| Fact { polynomial: expand(&c.expr).unwrap(), relation: c.relation }).collect()
}

fn polynomial(text: &str) -> Polynomial {
    facts(&format!("{text} >= 0")).remove(0).polynomial
}

fn total(sum: &Sum, facts: &[Fact]) -> Polynomial {
    assert!(sum.products.iter().all(|product| product.weight > 0));
    sum.total(facts)
}

#[test]
fn the_cone_holds_what_squares_and_products_show() {
    let budget = Budget::unlimited();
    for (given, goal, holds) in [
        ("true", "2x^4 + 2x^3*y - x^2*y^2 + 5y^4", true),
        // On the border of the cone.
        ("true", "(x - 3y + 1)^2", true),
        ("true", "(x - 3y + z)^2 + (x*y - 2z + 1)^2 + (x - 3y + z)*(x*y - 2z + 1)/3", true),
        ("true", "(x - y)^2 - 0.000001", false),
        // Motzkin's polynomial is not negative, but is no sum of squares.
        ("true", "x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1", false),
        ("x >= 0 & y >= 0", "x*y", true),
        ("x >= 0 & y >= -0.001", "x*y", false),
        ("x^2 + y^2 = 1", "1.415 - x - y", true),
        ("x^2 + y^2 = 1", "1.414 - x - y", false),
        ("x^2 + 1000000y^2 <= 1000000", "1415 - x - 1000y", true),
        // The identity has a higher degree than the goal.
        ("x >= y^2 & z >= 1", "x*z - y^2", true),
        ("y = x*z & x^2 <= 1 & z^2 <= 1", "1 - y^2", true),
        ("z = x*y & -1 <= x <= 1 & -1 <= y <= 1", "1 - z", true),
    ] {
        let (facts, goal) = (facts(given), polynomial(goal));
        let sum = nonnegative(&facts, &goal, &budget).unwrap();
        assert_eq!(sum.map(|sum| total(&sum, &facts)), holds.then_some(goal), "{given}");
    }
}

#[test]
fn a_set_that_only_touches_is_empty_only_if_strict() {
    let budget = Budget::unlimited();
    for (given, empty) in [
        ("x^2 + y^2 <= 1 & x >= 1.01", true),
        ("x^2 + y^2 <= 1 & x > 1", true),
        ("x^2 + y^2 <= 1 & x >= 1", false),
        ("x*y = 1 & x = 0", true),
        ("x*y <= 0 & x > 0 & y > 0", true),
        ("x*y <= 0 & x >= 0 & y > 0", false),
    ] {
        let facts = facts(given);
        let sum = refute(&facts, &budget).unwrap();
        assert_eq!(sum.map(|sum| total(&sum, &facts).is_zero()), empty.then_some(true), "{given}");
    }
}

#[test]
fn suprema_are_exact_at_vertices_and_close_elsewhere() {
    let budget = Budget::unlimited();
    let bound = |given, function| supremum(&facts(given), &polynomial(function), &budget);
    assert_eq!(bound("0.9 <= x <= 1.1 & -0.1 <= y <= 0.1", "x^2 + y^2"), Ok(Some(ratio(122, 100))));
    assert_eq!(bound("x >= 0", "x^2"), Ok(None));
    let root = bound("x^2 + y^2 <= 1", "x + y").unwrap().unwrap();
    assert!(&root * &root > 2 && root < ratio(1415, 1000), "{root}");
}
