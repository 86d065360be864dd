//! Laws on seeded random polyhedra, and comparisons with Fourier-Motzkin elimination.

use super::*;
use crate::trusted::limits::Stop;

type Random = fastrand::Rng;

fn for_seeds(count: u64, test: impl Fn(&mut Random, usize, &Budget) -> Result<(), Stop>) {
    for seed in 0..count {
        test(&mut Random::with_seed(seed), seed as usize % 5, &Budget::unlimited()).unwrap();
    }
}

fn random_set(random: &mut Random, dimension: usize, budget: &Budget) -> Result<Polyhedron, Stop> {
    let dimension = dimension.max(1);
    if random.u8(..3) == 0 {
        Polyhedron::from_generators(dimension, &random_generators(random, dimension), budget)
    } else {
        Polyhedron::from_constraints(dimension, &random_constraints(random, dimension), budget)
    }
}

/// Fourier-Motzkin elimination of one column, which is exact for strict constraints too.
fn eliminate(rows: &[Halfspace], column: usize) -> Vec<Halfspace> {
    let halves = |c: &Halfspace| match c.relation {
        Relation::Eq => vec![c.opposite(Relation::Ge), Halfspace::new(c.row.clone(), Relation::Ge)],
        _ => vec![c.clone()],
    };
    let rows: Vec<_> = rows.iter().flat_map(halves).collect();
    let mut result: Vec<_> = rows.iter().filter(|c| c.row[column].is_zero()).cloned().collect();
    for low in rows.iter().filter(|c| c.row[column].sign().is_gt()) {
        for high in rows.iter().filter(|c| c.row[column].sign().is_lt()) {
            let entry = |(x, y)| Int::combine(&-&high.row[column], x, &low.row[column], y);
            result.push(Halfspace::new(
                low.row.iter().zip(&high.row).map(entry).collect(),
                low.relation.max(high.relation),
            ));
        }
    }
    result.sort();
    result.dedup();
    result
}

fn is_feasible(rows: &[Halfspace], dimension: usize) -> bool {
    let constants = (0..dimension).fold(rows.to_vec(), |rows, column| eliminate(&rows, column));
    constants.iter().all(|c| c.relation.holds(c.constant().sign()))
}

fn implies(rows: &[Halfspace], constraint: &Halfspace) -> bool {
    let dimension = constraint.normal().len();
    constraint.complement().into_iter().all(|outside| !is_feasible(&[rows, &[outside]].concat(), dimension))
}

#[test]
fn constraints_are_equivalent_and_minimal_by_elimination() {
    for_seeds(250, |random, dimension, budget| {
        let dimension = dimension % 3 + 1;
        let given = random_constraints(random, dimension);
        let set = Polyhedron::from_constraints(dimension, &given, budget)?;
        assert_eq!(set.is_empty(), !is_feasible(&given, dimension), "{given:?}");
        let minimal = set.constraints();
        assert!(given.iter().all(|c| implies(&minimal, c)), "{given:?}");
        for (index, constraint) in minimal.iter().enumerate() {
            assert!(implies(&given, constraint), "{given:?}");
            assert!(!implies(&[&minimal[..index], &minimal[index + 1..]].concat(), constraint), "{given:?}");
        }
        for question in random_constraints(random, dimension) {
            assert_eq!(set.entails(&question), implies(&given, &question), "{given:?} {question:?}");
        }
        Ok(())
    });
}

#[test]
fn projection_agrees_with_elimination() {
    for_seeds(1000, |random, dimension, budget| {
        let set = random_set(random, dimension + 1, budget)?;
        let column = random.usize(..=dimension);
        let expected =
            Polyhedron::from_constraints(dimension + 1, &eliminate(&set.constraints(), column), budget)?;
        assert_eq!(set.forget(&[column], budget)?, expected, "{set:?} {column}");
        let others: Vec<_> = (0..=dimension).rev().filter(|other| *other != column).map(Some).collect();
        let back: Vec<_> =
            (0..=dimension).map(|old| others.iter().position(|new| *new == Some(old))).collect();
        assert_eq!(set.select(&others, budget)?.select(&back, budget)?, expected, "{set:?} {column}");
        Ok(())
    });
}

#[test]
fn each_description_gives_back_the_other() {
    for_seeds(500, |random, dimension, budget| {
        let dimension = dimension + 2;
        let (points, rows) = (random_generators(random, dimension), random_constraints(random, dimension));
        let set = random_set(random, dimension, budget)?.with_generators(&points, budget)?;
        let set = set.with_constraints(&rows[..rows.len() / 3], budget)?;
        let again = Polyhedron::from_constraints(dimension, &set.constraints(), budget)?;
        let (mut own, mut fresh) = (set.generators(), again.generators());
        own.sort();
        fresh.sort();
        assert_eq!((&set, &own), (&again, &fresh));
        assert_eq!(Polyhedron::from_generators(dimension, &own, budget)?, set.closure());
        Ok(())
    });
}

#[test]
fn hull_and_intersection_form_a_lattice() {
    for_seeds(500, |random, dimension, budget| {
        let [a, b, c] = [(); 3].map(|()| random_set(random, dimension, budget).unwrap());
        let (join, meet) = (a.hull(&b, budget)?, a.intersection(&b, budget)?);
        assert_eq!((&join, &meet), (&b.hull(&a, budget)?, &b.intersection(&a, budget)?));
        assert_eq!(join.hull(&c, budget)?, a.hull(&b.hull(&c, budget)?, budget)?);
        assert_eq!(meet.intersection(&c, budget)?, a.intersection(&b.intersection(&c, budget)?, budget)?);
        assert_eq!((&a.hull(&meet, budget)?, &a.intersection(&join, budget)?), (&a, &a));
        assert_eq!(a.contains(&b, budget)?, join == a);
        assert_eq!(a.contains(&b, budget)?, meet == b);
        assert_eq!(a.meets(&b.constraints(), budget)?, !meet.is_empty());
        assert!(a.widen(&b, &c.constraints(), budget)?.contains(&join, budget)?);
        // The hull is least: it keeps whatever holds on both, also on each face of its closure.
        let facets = join.closure().constraints();
        for (first, second) in
            facets.iter().flat_map(|first| facets.iter().map(move |second| (first, second))).take(40)
        {
            let sum =
                Halfspace::new(first.row.iter().zip(&second.row).map(|(x, y)| x + y).collect(), Relation::Gt);
            assert_eq!(join.entails(&sum), a.entails(&sum) && b.entails(&sum), "{a:?} {b:?}");
        }
        Ok(())
    });
}

#[test]
fn an_image_is_the_projection_of_the_relation() {
    for_seeds(600, |random, dimension, budget| {
        let count = dimension % 3 + 1;
        let set = random_set(random, count, budget)?;
        let mut relation = random_constraints(random, 2 * count);
        relation.truncate(random.usize(..4));
        let kept: Vec<_> = (0..count).map(|_| random.bool()).collect();
        let image = set.image(&relation, &kept, budget)?;
        for variable in (0..count).filter(|variable| kept[*variable]) {
            let mut row = vec![Int::ZERO; 2 * count + 1];
            (row[variable], row[count + variable]) = (Int::ONE, -&Int::ONE);
            relation.push(Halfspace::new(row, Relation::Eq));
        }
        let lifted: Vec<_> = (0..2 * count).map(|column| (column < count).then_some(column)).collect();
        let pairs = set.select(&lifted, budget)?.with_constraints(&relation, budget)?;
        assert_eq!(image, pairs.select(&(count..2 * count).map(Some).collect::<Vec<_>>(), budget)?);
        Ok(())
    });
}

/// Large enough for the index of adjacent rays, for several words of bits and for the sweep order.
#[test]
fn known_polytopes_have_their_counts_of_facets() -> Result<(), Stop> {
    let facets = |points: Vec<Vec<i64>>| {
        let point = |row: &Vec<i64>| Generator::new(row.iter().chain(&[1]).map(|x| Int::from(*x)).collect());
        let generators: Vec<_> = points.iter().map(point).collect();
        Ok(Polyhedron::from_generators(points[0].len(), &generators, &Budget::unlimited())?
            .constraints()
            .len())
    };
    // A cyclic polytope with n vertices in dimension 4 has n (n - 3) / 2 facets.
    assert_eq!(
        facets((0..80).map(|t: i64| (1..=4).map(|power| (611 * t).pow(power)).collect()).collect())?,
        3080
    );
    // The cut polytope of the complete graph on 6 nodes has 368.
    let cut = |side: i64| (0..6).flat_map(|i| (0..i).map(move |j| (side >> i ^ side >> j) & 1)).collect();
    assert_eq!(facets((0..32).map(cut).collect())?, 368);
    // A grid of points, most of them redundant, spans a cube.
    assert_eq!(
        facets((0..729).map(|at: i64| (0..6).map(|axis| at / 3i64.pow(axis) % 3).collect()).collect())?,
        12
    );
    Ok(())
}

#[test]
fn bounds_are_tight() {
    let strip = polyhedron("2 0 0 -1 >; -3 0 0 7 >=; -1 1 0 0 >=");
    let bounds =
        [([1, 0, 0], "7/3"), ([-1, 0, 0], "-1/2"), ([0, -2, 0], "-1"), ([0, 1, 0], ""), ([0, 0, -1], "")];
    for (normal, bound) in bounds {
        assert_eq!(strip.supremum(&normal.map(|entry: i64| Int::from(entry))), rationals(bound).pop());
    }
    assert_eq!(strip.bounds(1), (rationals("1/2").pop(), None));
}
