//! The operations under poor choices, where every term of an error bound is needed.

use std::rc::Rc;

use fastrand::Rng;

use super::arithmetic::norm;
use super::choices::{Axes, Precision, StepChoice};
use super::flow::{Flowpipe, System, Window};
use super::formula::{Advice, Bands};
use super::geometry::{Conditions, Hull, Map, Row, Set};
use super::reach::{PassedBox, Past, States, Transition};
use crate::testing::model;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Model};
use crate::trusted::number::{Rational, ratio};

/// More than the error of the closed forms.
const NOISE: Interval = Interval { lo: -1e-12, hi: 1e-12 };

fn plane(rest: &str) -> Model {
    model(&format!("variables = ['x', 'y']\ninputs = ['u']\n{rest}"))
}

fn system(model: &Model, location: usize) -> System {
    System::new(model, &model.compose(&[location]), &mut |_, _| Ok(Vec::new()), &Budget::unlimited()).unwrap()
}

fn constraints(text: &str) -> Vec<Constraint> {
    plane(&format!("locations.a.urgent = true\ninitial.a = '{text}'")).initial.remove(0).constraints
}

fn precision(random: &mut Rng) -> Precision {
    Precision {
        degree: random.usize(1..4),
        monomials: 50,
        order: random.usize(1..5),
        cutoff: 0.0,
        generators: 8,
    }
}

/// A set near `x = y = 1` over `x`, `y`, `u` and the clock, with two parameters and two generators.
fn random_set(precision: &Precision, random: &mut Rng) -> Set {
    let side = Interval::ONE + Interval::ball([1e-6, 0.02, 0.2][random.usize(..3)]);
    let mut set = Set::from_box(vec![side, side, Interval::ENTIRE, Interval::ZERO], precision);
    let size = [0.0, 0.01, 0.1][random.usize(..3)];
    for variable in 0..2 {
        set.rows[variable].generators = vec![size * (random.f64() - 0.5), size * (random.f64() - 0.5)];
        set.bounds[variable] = set.rows[variable].range(&set.algebra);
    }
    set
}

fn corner(count: usize, random: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| [-1.0, -1.0, 1.0, 1.0, 2.0 * random.f64() - 1.0][random.usize(..5)]).collect()
}

/// The values of a row at a point of its domain, for given factors of its first generators.
fn at(set: &Set, row: &Row, point: &[f64], factors: &[f64]) -> Interval {
    let domain = Vec::from_iter(point.iter().map(|own| Interval::point(*own)));
    let shift: f64 = row.generators.iter().zip(factors).map(|(generator, factor)| generator * factor).sum();
    let others = norm(row.generators.get(factors.len()..).unwrap_or_default());
    let polynomial = set.algebra.range(&row.restricted(&set.algebra, &domain).model);
    polynomial + row.loose + Interval::point(shift) + Interval::ball(others) + NOISE
}

/// A point of the domain, factors of the generators, and the state there.
fn sample(set: &Set, random: &mut Rng) -> (Vec<f64>, Vec<f64>, [f64; 2]) {
    let (point, factors) = (corner(set.parameters() + 1, random), corner(set.columns(), random));
    let state = [0, 1].map(|variable| at(set, &set.rows[variable], &point, &factors).middle());
    (point, factors, state)
}

#[test]
fn a_step_holds_each_run_at_the_parameters_of_its_start() {
    type Solution = fn([f64; 2], f64, f64) -> [f64; 2];
    let cases: [(&str, Solution); 7] = [
        ("x' = x^2 & y' = 0", |[x, y], _, t| [x / (1.0 - x * t), y]),
        ("x' = -x^2 & y' = x", |[x, y], _, t| [x / (1.0 + x * t), y + (1.0 + x * t).ln()]),
        ("x' = 2x & y' = -y", |[x, y], _, t| [x * (2.0 * t).exp(), y * (-t).exp()]),
        ("x' = y & y' = -x", |[x, y], _, t| [x * t.cos() + y * t.sin(), y * t.cos() - x * t.sin()]),
        ("x' = x*y & y' = 0", |[x, y], _, t| [x * (y * t).exp(), y]),
        ("x' = 2x + u & y' = u*y", |[x, y], u, t| {
            [(x + u / 2.0) * (2.0 * t).exp() - u / 2.0, y * (u * t).exp()]
        }),
        ("x' = exp(-x) & y' = 1/y", |[x, y], _, t| [(x.exp() + t).ln(), (y * y + 2.0 * t).sqrt()]),
    ];
    let mut random = Rng::with_seed(1);
    for (flow, solution) in cases {
        let text = format!(
            "locations.a = {{ flow = \"{flow}\", invariant = '-0.5 <= u <= 0.5' }}\ninitial.a = 'true'"
        );
        let (field, mut validated) = (system(&plane(&text), 0).field, 0);
        for _ in 0..150 {
            let precision = precision(&mut random);
            let mut set = random_set(&precision, &mut random);
            let (length, radius) = (0.5f64.powi(random.i32(1..6)), 0.5f64.powi(random.i32(0..9)));
            let tube = field.curved_variables().map(|_| radius).collect();
            let choice = StepChoice { length, expanded: 0.25, degree: precision.degree, cutoff: 0.0, tube };
            let Some(step) = set.step(&field, &choice, &precision, &Budget::unlimited()).unwrap() else {
                continue;
            };
            validated += 1;
            for _ in 0..10 {
                let ((point, factors, start), input) =
                    (sample(&set, &mut random), corner(1, &mut random)[0] / 2.0);
                for (set, time) in [(&step.sweep, length * (point[2] + 1.0) / 2.0), (&step.end, length)] {
                    for (variable, value) in solution(start, input, time).into_iter().enumerate() {
                        let found = at(set, &set.rows[variable], &point, &factors)
                            .refined(set.bounds[variable] + NOISE);
                        assert!(
                            found.is_finite() && found.contains(value),
                            "{flow}, {choice:?}: {value} {found:?}"
                        );
                    }
                }
            }
        }
        assert!(validated > 20, "{flow}: {validated}");
    }
}

#[test]
fn images_cells_and_hulls_keep_every_state_that_meets_the_conditions() {
    let (mut random, mut kept, budget) = (Rng::with_seed(2), 0, Budget::unlimited());
    let both = constraints("x*y^2 >= 1 & exp(x) - y <= 1.75");
    let (map, conditions) = (Map::new(both.iter().map(|own| &own.expr)), Conditions::new(Bands::new(&both)));
    for _ in 0..200 {
        let precision = precision(&mut random);
        let set = random_set(&precision, &mut random);
        let (images, meet) = (map.apply(&set), conditions.meet(&set));
        let bisections = Vec::from_iter((0..5).map(|_| random.usize(..4)));
        let cells = meet.iter().flat_map(|meet| meet.cells(set.domain(), &bisections, &budget).unwrap());
        let cells = Vec::from_iter(cells);
        let pieces = cells.iter().map(|cell| (&set, cell, &meet.as_ref().unwrap().bounds[..]));
        let slope = 2.0 * random.f64() - 1.0;
        let normals = vec![vec![1.0, slope], vec![-slope, 1.0]];
        // It is the inverse only if the slope is 0.
        let axes = Axes { variables: vec![0, 1], normals, basis: vec![vec![1.0, -slope], vec![slope, 1.0]] };
        let hull = Hull::new(pieces, 1, &budget).unwrap().and_then(|hull| {
            let sides = hull.sides(&axes, &budget).unwrap()?;
            Some(hull.parallelotope(&axes, &sides, &precision))
        });
        for _ in 0..20 {
            let (point, factors, [x, y]) = sample(&set, &mut random);
            let values = [x * y * y - 1.0, 1.75 + y - x.exp()];
            assert!(
                images.iter().zip(values).all(|(row, value)| at(&set, row, &point, &factors).contains(value))
            );
            if values.iter().any(|value| *value < 1e-9) {
                continue;
            }
            kept += 1;
            assert!(
                cells.iter().any(|cell| cell
                    .domain
                    .iter()
                    .zip(&point)
                    .all(|(side, own)| side.contains(*own)))
            );
            let hull = hull.as_ref().unwrap();
            assert!((hull.bounds[0] + NOISE).contains(x) && (hull.bounds[1] + NOISE).contains(y));
            for [a, b] in [[1.0, 0.0], [0.0, 1.0], [1.0, slope], [-slope, 1.0]] {
                let row = Row::combine(&hull.algebra, &[(a, &hull.rows[0]), (b, &hull.rows[1])]);
                assert!((row.range(&hull.algebra) + NOISE).contains(a * x + b * y));
            }
        }
    }
    assert!(kept > 500, "{kept}");
}

#[test]
fn gathering_remainders_shrinks_a_set_in_no_direction() {
    let mut random = Rng::with_seed(3);
    for _ in 0..100 {
        let mut set = random_set(&precision(&mut random), &mut random);
        for row in &mut set.rows[..2] {
            (row.generators, row.model.radius) = (corner(random.usize(..30), &mut random), random.f64());
            row.loose = Interval::new(random.f64(), 2.0);
        }
        let weights = corner(2, &mut random);
        let range = |set: &Set| {
            Row::combine(&set.algebra, &[(weights[0], &set.rows[0]), (weights[1], &set.rows[1])])
                .range(&set.algebra)
        };
        let before = range(&set);
        set.gather_remainders(1);
        assert!(set.columns() <= 16 && (range(&set) + Interval::ball(1e-6)).encloses(before));
    }
}

fn states(x: Interval, facts: &str, visited: &[usize], jumps: usize) -> States {
    let set = Set::from_box(
        vec![x, Interval::ONE, Interval::ENTIRE, Interval::ZERO],
        &precision(&mut Rng::with_seed(0)),
    );
    States { set, past: Past { facts: Bands::new(&constraints(facts)), visited: visited.into(), jumps } }
}

#[test]
fn a_box_or_a_merge_assumes_no_more_of_the_past_than_each_set_has() {
    let own = states(Interval::UNIT, "x + y <= 1", &[1], 2);
    let passed = PassedBox { bounds: own.set.bounds.clone(), past: own.past.clone() };
    for (other, is_inside) in [
        (states(Interval::ONE, "x + y < 1 & y >= 0", &[0, 1], 3), true),
        (states(Interval::ball(1.1), "x + y <= 1", &[1], 2), false),
        (states(Interval::ONE, "x + y <= 2", &[1], 2), false),
        (states(Interval::ONE, "x + y <= 1", &[0], 2), false),
        (states(Interval::ONE, "x + y <= 1", &[1], 1), false),
    ] {
        assert_eq!(passed.subsumes(&other, true), is_inside, "{:?}", other.past);
        let both =
            PassedBox { bounds: vec![Interval::ENTIRE; 4], past: own.past.clone().common(&other.past) };
        assert!(both.subsumes(&own, true) && both.subsumes(&other, true), "{:?}", other.past);
    }
}

#[test]
fn a_jump_keeps_of_the_past_only_what_still_holds() {
    // For each reset and whether it is immediate: the facts and visits after it, unless it is skipped.
    type After<'a> = Option<(&'a str, &'a [usize])>;
    let cases: [(&str, &[usize], bool, After); 6] = [
        ("true", &[2], true, Some(("x >= 0 & x + y <= 1", &[2, 0]))),
        ("true", &[2], false, Some(("x >= 0", &[0]))),
        ("true", &[1], true, None),
        ("true", &[1], false, Some(("x >= 0", &[0]))),
        ("y := y + 1", &[1], true, Some(("x >= 0", &[]))),
        ("x := 3", &[1], true, Some(("x = 3", &[]))),
    ];
    for (reset, visited, is_immediate, expected) in cases {
        let model = plane(&format!(
            "locations.a.flow = \"x' = 1 & y' = 1\"\nlocations.b.flow = \"x' = 1 & y' = 1\"\ninitial.a = 'true'\n\
             transitions = [{{ from = 'a', to = 'b', guard = 'x >= 0 & u >= x', reset = '{reset}' }}]"
        ));
        let ([source, target], jump) =
            ([0, 1].map(|own| system(&model, own)), model.jumps(&[0]).next().unwrap());
        let (ends, budget) = ([(0, &source), (1, &target)], Budget::unlimited());
        let transition =
            Transition::new(&jump, ends, &model.compose(&[1]), &mut |_, _| Ok(Vec::new()), &budget);
        let States { set, past } = states(Interval::ZERO, "x + y <= 1", visited, 2);
        let after = transition.unwrap().take(set, &past, is_immediate, &precision(&mut Rng::with_seed(0)));
        let after = after.unwrap().map(|own| own.admitted(&target).unwrap().past);
        let expected =
            expected.map(|(facts, visited)| (Bands::new(&constraints(facts)), visited.to_vec(), 3));
        assert_eq!(after.map(|own| (own.facts, own.visited, own.jumps)), expected, "{reset}");
    }
}

#[test]
fn contraction_leaves_room_for_the_nonlinear_terms() {
    // x = a + 2 t^2 is 1.5 at a = -0.5 and t = 1.
    let mut set = states(Interval::UNIT, "true", &[], 0).set;
    let width = set.algebra.width();
    set.rows[0].model.coefficients.resize(3 * width, 0.0);
    (set.rows[0].model.coefficients[2 * width], set.bounds[0]) = (2.0, Interval::ENTIRE);
    let meet = Conditions::new(Bands::new(&constraints("x >= 1.5"))).meet(&set).unwrap();
    assert!(meet.cell(set.domain()).unwrap().domain[0].encloses(Interval::new(-0.5, 1.0)));
    let tenth = Bands::new(&constraints("x = 0.1")).iter().next().unwrap().range();
    assert!(tenth.lo < ratio(1, 10) && ratio(1, 10) < tenth.hi);
}

#[test]
fn a_free_variable_keeps_nothing_of_its_value() {
    let model = plane(
        "free = ['y']\nlocations.a.flow = \"x' = 1 & y' = 1\"\n\
         locations.b = { flow = \"x' = 1\", invariant = '0 <= u <= x' }\n\
         initial.a = 'true'\ntransitions = [{ from = 'a', to = 'b' }]",
    );
    let [source, target] = [0, 1].map(|own| system(&model, own));
    let before = states(Interval::new(1.0, 2.0), "y = 1", &[1], 0);
    let States { set, past } = before.clone().admitted(&target).unwrap();
    assert!(set.rows[1].range(&set.algebra) == Interval::ENTIRE && past.facts == Bands::default());
    assert!(target.values.apply(&set)[2].range(&set.algebra).encloses(Interval::new(0.0, 2.0)));
    // The jump frees `y`, so it closes no loop.
    let (jump, ends) = (model.jumps(&[0]).next().unwrap(), [(0, &source), (1, &target)]);
    let advice: Advice = &mut |_, _| Ok(Vec::new());
    let transition =
        Transition::new(&jump, ends, &model.compose(&[1]), advice, &Budget::unlimited()).unwrap();
    assert!(
        transition
            .take(before.set, &before.past, true, &precision(&mut Rng::with_seed(0)))
            .unwrap()
            .is_some()
    );
}

#[test]
fn a_window_starts_from_all_its_runs_after_the_front_has_shrunk() {
    let text = "locations.a = { flow = \"x' = 1 & y' = 0\", invariant = 'x <= 1' }\ninitial.a = 'true'";
    let (system, precision) = (system(&plane(text), 0), precision(&mut Rng::with_seed(0)));
    let (mut pipe, mut window) =
        (Flowpipe::new(states(Interval::UNIT, "true", &[], 0).set), Window::default());
    let choice = StepChoice { length: 0.5, expanded: 0.5, degree: 1, cutoff: 0.0, tube: Vec::new() };
    for _ in 0..4 {
        let mut start = pipe.front.take().unwrap();
        let step = start.step(&system.field, &choice, &precision, &Budget::unlimited()).unwrap().unwrap();
        let segment = Rc::new(pipe.extend(&system, start, step).0);
        let meet = system.within(&constraints("x >= 1")).meet(&segment.sweep).unwrap();
        assert!(window.push(&segment, &meet, meet.cell(segment.sweep.domain()).unwrap()));
    }
    // Every run gets to x = 1 by time 2.
    let start = window.start().unwrap();
    assert!(start.rows[0].range(&start.algebra).encloses(Interval::UNIT));
}

/// Whether floats that give `0.1 * 3` as `product` are within `error` of the exact value.
fn covers_the_rounding(product: f64, error: f64) -> bool {
    let exact = |value: f64| Rational::try_from(value).unwrap();
    let gap = exact(product) - exact(0.1) * exact(3.0);
    gap != 0 && -error <= gap && gap <= error
}

#[test]
fn a_multiple_of_a_row_pays_for_the_rounding_of_its_generators() {
    let algebra = precision(&mut Rng::with_seed(0)).algebra(0);
    let row = Row { generators: vec![0.1], ..Row::anywhere(&algebra, Interval::ZERO) };
    let multiple = Row::combine(&algebra, &[(3.0, &row)]);
    assert!(covers_the_rounding(multiple.generators[0], multiple.model.radius + multiple.loose.hi));
}

#[test]
fn a_parallelotope_pays_for_the_rounding_of_its_sides() {
    // The segment y = 3x with |x| <= 0.1. The basis is the exact inverse, so nothing else leaves room.
    let (normals, basis) = (vec![vec![1.0, 0.0], vec![-3.0, 1.0]], vec![vec![1.0, 0.0], vec![3.0, 1.0]]);
    let (axes, sides) =
        (Axes { variables: vec![0, 1], normals, basis }, [Interval::ball(0.1), Interval::ZERO]);
    let hull = Hull { pieces: Vec::new(), bounds: vec![Interval::UNIT; 2] };
    let set = hull.parallelotope(&axes, &sides, &precision(&mut Rng::with_seed(0)));
    let Row { model, loose, .. } = &set.rows[1];
    assert!(covers_the_rounding(model.coefficients[1], model.radius + loose.hi));
}
