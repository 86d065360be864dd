use super::*;
use crate::math::Int;
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::report::formula::{Writer, interval};
use crate::trusted::number::{Rational, ratio};

/// A model over `x`, `y`, `z` and the input `u` whose initial set is `formula`.
fn model(formula: &str) -> Model {
    let head = "variables = ['x', 'y', 'z']\ninputs = ['u']\nlocations.a.flow = \"x' = u & y' = 0 & z' = 0\"";
    crate::testing::model(&format!("{head}\ninitial.a = '{formula}'"))
}

fn invariant(model: &Model) -> Invariant {
    let regions = model.initial.iter().map(|set| set.constraints.clone().into()).collect();
    Invariant::from_iter([(vec![0], Cover { regions, ..Cover::default() })])
}

fn tidied(model: &Model, invariant: &Invariant) -> States {
    States::new(model, invariant, &Budget::unlimited()).unwrap().tidied(model, &Budget::unlimited())
}

fn states(formula: &str) -> States {
    let model = model(formula);
    tidied(&model, &invariant(&model))
}

fn shown(states: &States) -> String {
    let model = model("true");
    Vec::from_iter(states.pieces().map(|piece| Writer::new(&model, true).piece(piece).join(" & ")))
        .join(" | ")
}

#[test]
fn sets_are_shown_in_their_shortest_form() {
    for (formula, expected) in [
        ("-4x - 2y + 2 >= 0 & x >= 0 & 2x <= 2 & x <= 7", "0 <= x <= 1 & 2x + y <= 1"),
        ("x - y = 2 & x - y = 5 & x >= 0", ""),
        ("x >= 1 & y >= 1 & x + y <= 1", ""),
        ("x < y & y < z & z <= x", ""),
        ("x >= 0 & y >= 0 & x + y <= 0", "x = 0 & y = 0"),
        ("x >= 0 & y >= 0 & x + y > 0", "x >= 0 & y >= 0 & x + y > 0"),
        ("x > 0 & y >= 0 & x + y > 0", "x > 0 & y >= 0"),
        ("x <= u & u <= 3 & x <= 2u - 3", "x <= 3"),
        ("x + 2u <= 1", "true"),
        ("y = x + u & -1 < u <= 1", "-1 <= x - y < 1"),
        ("3x <= 1 & 10y >= 1", "x <= 1/3 & y >= 0.1"),
        ("0 <= x <= 1 | 0 <= x <= 2 | 0 <= x <= 2 | x >= 5", "0 <= x <= 2 | x >= 5"),
        ("0 <= x <= 1 & 0 <= y <= 1 | x + y <= 2", "x + y <= 2"),
        ("2x^2 + 4y^2 - 2x*y + 2x <= 1", "x^2 - x*y + 2y^2 + x <= 0.5"),
        ("x^2 + (u - x)^2 <= 4", "x^2 <= 4"),
        ("x*u >= 1 & sin(y) <= 0", "true"),
    ] {
        assert_eq!(shown(&states(formula)), expected, "{formula}");
    }
}

#[test]
fn a_region_is_cut_by_its_cell_and_by_the_invariant() {
    let mut model = model("x + y <= 10");
    std::sync::Arc::make_mut(&mut model.components)[0].locations[0].invariant =
        self::model("y < 3").initial[0].constraints.clone();
    let mut invariant = invariant(&model);
    invariant[0].splits = vec![Normal::axis(0).minus(&one())];
    invariant[0].regions[0].sides = vec![false];
    assert_eq!(shown(&tidied(&model, &invariant)), "x <= 1 & y < 3");
}

#[test]
fn ranges_follow_from_all_constraints() {
    for (formula, expected) in [
        ("x >= 0 & y >= 0 & x + 2y <= 4 & z = x - y", "[0, 4] [0, 2] [-2, 4]"),
        ("x = 1 & y = 0 | x + y <= 0 & y >= 5", "(-inf, 1] [0, inf) (-inf, inf)"),
        ("x > 0 & y >= 0 & x + y <= 1 & 3z = 1 - y", "(0, 1] [0, 1) (0, 0.3334]"),
        ("(x - 1)^2 + 4y^2 <= 4", "[-1, 3] [-1, 1] (-inf, inf)"),
        ("x^2 + y^2 = 2 & z^4 + z^2 <= 20", "[-1.415, 1.415] [-1.415, 1.415] [-2, 2]"),
        ("x^2 - x*y + y^2 <= 3 & z^2 >= 1", "[-2, 2] [-2, 2] (-inf, inf)"),
    ] {
        let spans = states(formula).ranges(4, &Budget::unlimited()).overall.unwrap();
        assert_eq!(Vec::from_iter(spans[..3].iter().map(interval)).join(" "), expected, "{formula}");
    }
}

#[test]
fn a_union_may_cover_what_none_of_its_pieces_does() {
    for (inner, outer, expected) in [
        ("0 <= x <= 2 & 0 <= y <= 2", "x >= y | x <= y", Some(true)),
        ("0 <= x <= 2", "0 <= x < 1 | 1 <= x <= 2", Some(true)),
        ("0 <= x <= 2", "0 <= x < 1 | 1 < x <= 2", Some(false)),
        ("true", "x > 0 | y > 0 | x + y < 0", Some(false)),
        ("true", "x > 0 | y > 0 | x + y <= 0", Some(true)),
        ("x^2 + y^2 <= 1 & x >= 0", "x^2 + y^2 <= 1", Some(true)),
        ("x^2 + y^2 <= 4", "x^2 + y^2 <= 1", Some(false)),
        ("x^2 + y^2 <= 1", "x^2 + y^2 <= 4", None),
    ] {
        let (piece, union) = (states(inner).at(&[0])[0].clone(), states(outer));
        let found = match piece.within(union.at(&[0]), 4, &Budget::unlimited()).unwrap() {
            Inclusion::Holds => Some(true),
            Inclusion::Fails(state) => {
                assert!(piece.holds_at(&state) && !union.pieces().any(|other| other.holds_at(&state)));
                Some(false)
            }
            Inclusion::Open => None,
        };
        assert_eq!(found, expected, "{inner} in {outer}");
    }
}

fn random_rows(random: &mut fastrand::Rng) -> Vec<Halfspace> {
    let row = |_| {
        let relation =
            [Relation::Eq, Relation::Gt, Relation::Gt].get(random.usize(..12)).unwrap_or(&Relation::Ge);
        let weights = (0..5).map(|column| Int::from(random.i64(-2..=2) + if column == 4 { 2 } else { 0 }));
        Halfspace::new(weights.collect(), *relation)
    };
    (0..7).map(row).collect()
}

/// Double description is the independent opinion on elimination and on linear programs.
#[test]
fn projections_agree_with_double_description_and_only_grow_without_effort() {
    let (mut random, budget) = (fastrand::Rng::with_seed(7), Budget::unlimited());
    let polyhedron = |rows: &[Halfspace]| Polyhedron::from_constraints(4, rows, &budget).unwrap();
    for _ in 0..200 {
        let (rows, mut piece) = (random_rows(&mut random), Piece::default());
        let expected = polyhedron(&rows).forget(&[1, 3], &budget).unwrap();
        let added = piece.add_rows(&[0, 1, 2, 3], &rows);
        let project = |operations| {
            let (first, second) =
                (Budget::unlimited().with_work(operations), Budget::unlimited().with_work(operations));
            let tidied = added.and_then(|()| tidy(&piece, &[1, 3], &first, &second, &budget).unwrap());
            tidied.map_or(Polyhedron::empty(4), |piece| polyhedron(&piece.halfspaces(4)))
        };
        assert!(project(u64::MAX) == expected, "{rows:?}");
        assert!(project(0).contains(&expected, &budget).unwrap(), "{rows:?}");
    }
}

#[test]
fn merged_regions_hold_all_that_they_replace() {
    let (model, count) = (model("true"), MAX_TERMS as i64 / 2);
    let region = |index: i64| {
        let (normal, value) = (Normal::axis(0), Rational::from(index));
        let parts = [
            normal.minus(&value),
            Normal::axis(1).minus(&value),
            normal.minus(&(value + ratio(1, 2))).scaled(&-one()),
        ];
        Region::from(Vec::from(
            parts.map(|linear| Constraint { expr: linear.into(), relation: Relation::Ge }),
        ))
    };
    let invariant = Invariant::from_iter([(
        vec![0],
        Cover { regions: (0..count).map(region).collect(), splits: Vec::new() },
    )]);
    let states = States::new(&model, &invariant, &Budget::unlimited()).unwrap();
    assert!(states.merged && states.pieces().count() < count as usize);
    for index in [0, 1, 2, 777, count - 1] {
        let point = [index, index, 0, 0].map(Rational::from);
        assert!(states.pieces().any(|piece| piece.holds_at(&point)));
    }
}

#[test]
fn ends_are_rounded_outward_to_a_few_digits() {
    for (formula, expected) in [
        ("-44.94 <= x <= 3202/95", "[-44.94, 33.71]"),
        ("-1/3 < x < 2/3", "(-0.3334, 0.6667)"),
        ("0.05 <= x <= 2000.5", "[0.05, 2001]"),
        ("-1e-12 <= x <= 1", "[-0.001, 1]"),
        ("1000.00051234 <= x <= 1000.00351234", "[1000.00051, 1000.00352]"),
        ("x >= -123456", "[-123500, inf)"),
        ("x = 0", "[0, 0]"),
    ] {
        let span = states(formula).pieces().next().unwrap().bounds(0);
        assert!(span.rounded().includes(&span), "{formula}");
        assert_eq!(interval(&span), expected);
    }
}

/// A model that starts in `formula`, and in which `bad` is unsafe.
fn with_unsafe(formula: &str, bad: &str) -> Model {
    Model { unsafe_states: Some(model(bad).initial), ..model(formula) }
}

#[test]
fn exactly_the_unsafe_states_are_cut_away() {
    for (formula, bad, expected) in [
        ("0 <= x <= 3", "1 <= x < 2", "0 <= x < 1 | 2 <= x <= 3"),
        ("0 <= x <= 3", "x = 3 | x <= 0", "0 < x < 3"),
        ("x >= 0 & y >= 0 & x + y <= 1", "x >= 0.6 & y >= 0.6", "x >= 0 & y >= 0 & x + y <= 1"),
        ("0 <= x <= 3", "x^2 <= 1", "0 <= x <= 3 & x^2 > 1"),
        ("2 <= x <= 3", "x^2 <= 1", "2 <= x <= 3"),
        ("0 <= x <= 3", "true", ""),
        // Without the sine, safe states would go too.
        ("0 <= x <= 3", "x >= 1 & sin(x) <= 0", "0 <= x <= 3"),
    ] {
        let (model, budget) = (with_unsafe(formula, bad), Budget::unlimited());
        let states =
            States::new(&model, &invariant(&model), &budget).unwrap().without_unsafe(&model, &budget);
        assert_eq!(shown(&states.tidied(&model, &budget)), expected, "{formula} without {bad}");
    }
}

#[test]
fn a_summary_has_the_ranges_and_the_relations_that_matter() {
    let square = "0 <= x <= 1 & 0 <= y <= 1";
    let nibbled = format!(
        "{square} & x + y >= 0.01 & x - y <= 0.99 & 2x - y <= 1.985 & 3x - y <= 2.98 & 4x - y <= 3.976 & x - 2y >= -1"
    );
    for (formula, bad, expected) in [
        (
            "x >= 0 & y > 0 & x + y + z = 1 & z >= 0",
            "false",
            "0 <= x < 1 & 0 < y <= 1 & 0 <= z < 1 & x + y + z = 1",
        ),
        ("x^2 + y^2 <= 2", "x >= 1.4143", "-1.415 <= x <= 1.415 & -1.415 <= y <= 1.415 & x^2 + y^2 <= 2"),
        ("x = y & 0 <= x <= 1 | x = y & 2 <= x <= 3", "false", "0 <= x <= 3 & 0 <= y <= 3 & x - y = 0"),
        (&nibbled, "false", &format!("{square} & x - 2y >= -1")),
        (&nibbled, "x <= 0.001 & y <= 0.001", &format!("{square} & x - 2y >= -1 & x + y >= 0.01")),
        // Rounding must not reach the unsafe set, nor may the hull of a union.
        ("0 <= x <= 2.99999", "x >= 3", "0 <= x < 3"),
        ("0 <= x <= 1 | 4 <= x <= 5", "2 <= x <= 3", "0 <= x <= 5, not 2 <= x <= 3"),
    ] {
        let (model, states) = (with_unsafe(formula, bad), states(formula));
        let ranges = states.ranges(4, &Budget::unlimited()).overall.unwrap();
        let summary = Summarizer::new(&model, true, 1).summary(&[0], states.at(&[0]), &ranges);
        let parts = [&summary.piece].into_iter().chain(&summary.without);
        let parts = Vec::from_iter(parts.map(|piece| Writer::new(&model, false).piece(piece).join(" & ")));
        assert_eq!(parts.join(", not "), *expected, "{formula}");
    }
}
