use num_rational::BigRational;

use super::interval::{Interval, exactly};
use super::matrix::Matrix;
use crate::trusted::limits::Budget;

fn exact(value: f64) -> BigRational {
    exactly(value).unwrap()
}

fn holds(interval: Interval, value: &BigRational) -> bool {
    exactly(interval.lo).is_none_or(|lo| lo <= *value) && exactly(interval.hi).is_none_or(|hi| *value <= hi)
}

fn float(random: &mut fastrand::Rng) -> f64 {
    match random.u8(..8) {
        0 => [0.0, 1.0, -1.0, f64::MAX, f64::MIN, 5e-324][random.usize(..6)],
        1 => (random.f64() - 0.5) * 10f64.powi(random.i32(-320..308)),
        2 | 3 => f64::from(random.i32(..) >> random.u32(..12)) * 2f64.powi(random.i32(-60..60)),
        _ => (random.f64() - 0.5) * 8.0,
    }
}

/// An interval and one of its ends.
fn sample(random: &mut fastrand::Rng) -> (Interval, BigRational) {
    let a = float(random);
    let b = if random.bool() { a } else { float(random) };
    (Interval::point(a).hull(Interval::point(b)), exact(a))
}

#[test]
fn arithmetic_encloses_the_exact_result() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1500 {
        let ((a, x), (b, y)) = (sample(&mut random), sample(&mut random));
        assert!(holds(a + b, &(&x + &y)) && holds(a - b, &(&x - &y)), "{a:?} {b:?}");
        assert!(holds(a * b, &(&x * &y)) && holds(a.square(), &(&x * &x)), "{a:?} {b:?}");
        if let Some(quotient) = a.over(b) {
            let (value, around) = (&x / &y, Interval::of(&(&x / &y)));
            assert!(holds(quotient, &value) && holds(around, &value), "{a:?} {b:?}");
            assert!(around.hi <= around.lo.next_up(), "{around:?}");
        }
        if let Some(root) = a.sqrt() {
            assert!(exact(root.lo).pow(2) <= x && x <= exact(root.hi).pow(2), "{a:?}");
        }
    }
}

#[test]
fn exact_results_and_open_ends_stay_as_they_are() {
    let (at, ray) = (Interval::point, Interval::new(2.0, f64::INFINITY));
    assert_eq!((at(3.0) * at(-5.0) + at(0.5)) / at(4.0), at(-3.625));
    assert_eq!(ray * Interval::new(0.0, 1.0), Interval::new(0.0, f64::INFINITY));
    assert_eq!(ray / ray, Interval::new(0.0, f64::INFINITY));
    assert_eq!(at(1.0) - ray, Interval::new(f64::NEG_INFINITY, -1.0));
}

#[test]
fn functions_enclose_known_digits_tightly() {
    let at = Interval::point;
    // From `bc -l`.
    let cases = [
        (at(1.0).exp(), "2718281828459045235360287471"),
        (at(-5.0).exp(), "0006737946999085467096636048"),
        (at(2.0).log().unwrap(), "0693147180559945309417232121"),
        (at(1000.0).log().unwrap(), "6907755278982137052053974364"),
        (at(0.125).log().unwrap(), "-2079441541679835928251696364"),
        (at(1.0).sin_cos().0, "0841470984807896506652502321"),
        (at(3.0).sin_cos().1, "-0989992496600445457271572794"),
        (at(100.0).sin_cos().0, "-0506365641109758793656557610"),
    ];
    for (interval, digits) in cases {
        let value: BigRational = format!("{digits}/1{}", "0".repeat(27)).parse().unwrap();
        assert!(holds(interval, &value) && interval.hi - interval.lo < 2e-13, "{digits}: {interval:?}");
    }
}

#[test]
fn functions_enclose_their_range_and_know_their_domain() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..1000 {
        let (a, _) = sample(&mut random);
        for x in [a.lo, a.middle(), a.hi] {
            assert!(a.exp().contains(x.exp()), "{a:?}");
            assert!(a.sin_cos().0.contains(x.sin()) && a.sin_cos().1.contains(x.cos()), "{a:?}");
            assert_eq!(a.log().is_some_and(|log| log.contains(x.ln())), a.lo > 0.0, "{a:?}");
        }
        assert_eq!(a.sqrt().is_some(), a.lo >= 0.0);
    }
}

fn matrix(rows: &[&[f64]]) -> Matrix {
    let entries = |row: &&[f64]| row.iter().map(|x| Interval::point(*x)).enumerate().collect();
    Matrix::new(rows[0].len(), rows.iter().map(entries).collect())
}

fn entry(matrix: &Matrix, i: usize, j: usize) -> Interval {
    matrix.rows()[i].iter().find(|entry| entry.0 == j).map_or(Interval::ZERO, |entry| entry.1)
}

#[test]
fn products_of_matrices_enclose_the_exact_product() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..100 {
        let mut draw = || [(); 3].map(|()| [(); 3].map(|()| sample(&mut random)));
        let (left, right) = (draw(), draw());
        let [a, b] = [&left, &right].map(|rows| {
            Matrix::new(3, rows.iter().map(|row| row.iter().map(|x| x.0).enumerate().collect()).collect())
        });
        let product = a.times(&b, &Budget::unlimited()).unwrap();
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
            let value = (0..3).map(|k| &left[i][k].1 * &right[k][j].1).sum();
            assert!(holds(entry(&product, i, j), &value), "{a:?} {b:?}");
        }
    }
}

#[test]
fn exponentials_match_closed_forms() {
    let (sin, cos) = 30f64.sin_cos();
    type Rows<'a> = &'a [&'a [f64]];
    let cases: [(Rows, Rows); 4] = [
        (&[&[0.0, 30.0], &[-30.0, 0.0]], &[&[cos, sin], &[-sin, cos]]),
        (
            &[&[0.0, 3.0, 0.0], &[0.0, 0.0, 6.0], &[0.0; 3]],
            &[&[1.0, 3.0, 9.0], &[0.0, 1.0, 6.0], &[0.0, 0.0, 1.0]],
        ),
        (&[&[-1e4, 1e4], &[0.0, 0.0]], &[&[0.0, 1.0], &[0.0, 1.0]]),
        (&[&[0.0]], &[&[1.0]]),
    ];
    for (rates, expected) in cases {
        let found = matrix(rates).exponential(&Budget::unlimited()).unwrap();
        for (i, j) in (0..rates.len().pow(2)).map(|k| (k / rates.len(), k % rates.len())) {
            let found = entry(&found, i, j);
            assert!(found.contains(expected[i][j]) && found.hi - found.lo < 1e-11, "{rates:?}: {found:?}");
        }
    }
}
