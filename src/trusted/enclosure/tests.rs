use std::f64::consts::PI;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::elementary::{HALF_PI, LOG_TWO, small_exp};
use super::exponential::Exponentials;
use super::interval::{Interval, exactly};
use super::matrix::Matrix;
use crate::trusted::function::Function;
use crate::trusted::limits::Budget;
use crate::trusted::number::parse_rational;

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
        assert!(holds(Interval::ball(a.radius()), &(&x - exact(a.middle()))), "{a:?}");
        if let Some(root) = a.sqrt() {
            assert!(exact(root.lo).pow(2) <= x && x <= exact(root.hi).pow(2), "{a:?}");
        }
    }
}

#[test]
fn halving_is_not_exact_below_the_normal_floats() {
    assert!(holds(Interval::point(1.5e-323) * 0.5, &(exact(1.5e-323) * exact(0.5))));
}

#[test]
fn exact_results_and_open_ends_stay_as_they_are() {
    let (at, ray) = (Interval::point, Interval::new(2.0, f64::INFINITY));
    assert_eq!((at(3.0) * at(-5.0) + at(0.5)) / at(4.0), at(-3.625));
    assert_eq!(ray * Interval::new(0.0, 1.0), Interval::new(0.0, f64::INFINITY));
    assert_eq!(ray / ray, Interval::new(0.0, f64::INFINITY));
    assert_eq!((at(4.0).sqrt(), ray.recip()), (Some(at(2.0)), Some(Interval::new(0.0, 0.5))));
    assert_eq!((Interval::ENTIRE * at(0.0), ray - ray), (at(0.0), Interval::ENTIRE));
    assert_eq!(((-ray).exp().lo, (ray * 0.5).log()), (0.0, Some(Interval::new(0.0, f64::INFINITY))));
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
        (at(1.0).sin(), "0841470984807896506652502321"),
        (at(3.0).cos(), "-0989992496600445457271572794"),
        (at(100.0).sin(), "-0506365641109758793656557610"),
    ];
    for (interval, digits) in cases {
        let value: BigRational = format!("{digits}/1{}", "0".repeat(27)).parse().unwrap();
        assert!(holds(interval, &value) && interval.hi - interval.lo < 2e-13, "{digits}: {interval:?}");
    }
}

#[test]
fn functions_enclose_the_digits_of_mpmath_at_the_ends_of_their_reductions() {
    // From mpmath 1.4.1 at 60 digits, on the exact value of each float.
    let cases = [
        ("exp", -699.5, "1.62558584399198570488859090081e-304"),
        ("exp", -37.25, "6.64554417291507053963328010619e-17"),
        ("exp", -0.3465, "7.07158819287271339291220187508e-1"),
        ("exp", 1e-09, "1.00000000100000000050000006245"),
        ("exp", 0.3466, "1.41425091185052867423049805107"),
        ("exp", 88.7, "3.32598698025057903859532452336e+38"),
        ("exp", 699.5, "6.15162837260122016982435254974e+303"),
        ("log", 3e-310, "-7.12702766539486055409249355425e+2"),
        ("log", 1e-20, "-4.60517018598809137352065576395e+1"),
        ("log", 0.707, "-3.46724613085564350083761468415e-1"),
        ("log", 1.0000001, "9.99999950583870451775160996835e-8"),
        ("log", 1.414, "3.46422567474380959333470653044e-1"),
        ("log", 1e+305, "7.02288453363183933564740946184e+2"),
        ("sin", -1000000.0, "3.49993502171292952117652486781e-1"),
        ("sin", 1e-09, "1.00000000000000006211492479111e-9"),
        ("sin", 0.785, "7.06825181105365945736183798821e-1"),
        ("sin", PI, "1.22464679914735317722606593227e-16"),
        ("sin", 355.0, "-3.01443533594884492143302800087e-5"),
        ("sin", 1000000000.0, "5.45843449448699564244387270898e-1"),
        ("cos", -1000000.0, "9.36752127533144786938532535075e-1"),
        ("cos", 0.785, "7.07388269167199740930757278652e-1"),
        ("cos", PI / 2.0, "6.12323399573676588613032966138e-17"),
        ("cos", 11.0, "4.42569798805078574835502472394e-3"),
        ("cos", 1000000000.0, "8.37887181363902334389775643552e-1"),
        ("sqrt", 3e-310, "1.73205080756887464776159782259e-155"),
        ("sqrt", 0.1, "3.16227766016837941976973025885e-1"),
        ("sqrt", 1e+300, "1.0000000000000000262523801276e+150"),
    ];
    for (name, x, digits) in cases {
        let range = Function::named(name).unwrap().range(Interval::point(x)).unwrap();
        let value = parse_rational(digits).unwrap();
        let allowed =
            1e-12 * range.magnitude() + if ["sin", "cos"].contains(&name) { 1e-15 * x.abs() } else { 0.0 };
        assert!(range.lo <= value && value <= range.hi && range.width() <= allowed, "{name}({x}): {range:?}");
    }
}

#[test]
fn functions_enclose_their_range_and_know_their_domain() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..1000 {
        let (a, _) = sample(&mut random);
        for x in [a.lo, a.middle(), a.hi] {
            assert!(a.exp().contains(x.exp()), "{a:?}");
            assert!(a.sin().contains(x.sin()) && a.cos().contains(x.cos()), "{a:?}");
            assert_eq!(a.log().is_some_and(|log| log.contains(x.ln())), a.lo > 0.0, "{a:?}");
        }
        assert_eq!(a.sqrt().is_some(), a.lo >= 0.0);
    }
}

/// The sum of `weight(k) x^k / k!`, within 1e-40 for `|x| <= 20` and weights of size at most 1.
fn series(x: f64, weight: impl Fn(usize) -> i64) -> BigRational {
    // Horner's rule on one unreduced fraction, since reducing would cost the most.
    let (x, mut above, mut below) = (exact(x), BigInt::from(0), BigInt::from(1));
    for k in (0..130).rev() {
        below *= x.denom() * (k + 1);
        above = above * x.numer() + &below * weight(k);
    }
    BigRational::new_raw(above, below)
}

fn exp(x: f64) -> BigRational {
    series(x, |_| 1)
}

fn sin(x: f64) -> BigRational {
    series(x, |k| [0, 1, 0, -1][k % 4])
}

fn cos(x: f64) -> BigRational {
    series(x, |k| [1, 0, -1, 0][k % 4])
}

#[test]
fn constants_enclose_their_values() {
    assert!(cos(HALF_PI.lo) > exact(0.0) && cos(HALF_PI.hi) < exact(0.0));
    assert!(exp(LOG_TWO.lo) < exact(2.0) && exp(LOG_TWO.hi) > exact(2.0));
}

/// With all its terms, the tail is far below the rounding.
#[test]
fn a_short_series_of_exp_is_made_good_by_its_tail() {
    for (x, terms) in [-0.35, -0.01, 0.01, 0.35].into_iter().flat_map(|x| (0..4).map(move |terms| (x, terms)))
    {
        assert!(holds(small_exp(Interval::point(x), terms), &exp(x)), "{x} with {terms} terms");
    }
}

#[test]
fn elementary_functions_enclose_their_series_tightly() {
    let mut random = fastrand::Rng::with_seed(2);
    let drawn = (0..60).map(|_| (random.f64() - 0.5) * [0.01, 2.0, 40.0][random.usize(..3)]);
    for x in drawn.chain([0.0, PI, PI / 2.0, PI / 4.0, -PI]) {
        let point = Interval::point(x);
        for (got, want) in [(point.exp(), exp(x)), (point.sin(), sin(x)), (point.cos(), cos(x))] {
            assert!(holds(got, &want) && got.width() < 1e-13 * got.magnitude().max(1.0), "{x}: {got:?}");
        }
        let size = x.abs() + 1e-6;
        let log = Interval::point(size).log().unwrap();
        assert!(
            exp(log.lo) <= exact(size) && exp(log.hi) >= exact(size) && log.width() < 1e-13,
            "{size}: {log:?}"
        );
    }
    for x in [5e-324, 1e-305, 1e305] {
        assert!(Interval::point(x).log().unwrap().exp().contains(x));
    }
    assert!(holds(Interval::point(600.0).exp(), &exp(10.0).pow(60)));
}

#[test]
fn sine_and_cosine_reach_their_extremes_inside_an_interval() {
    let between = |lo, hi| Interval { lo, hi };
    assert!(holds(between(1.0, 2.0).sin(), &exact(1.0)) && between(1.0, 2.0).sin().lo > 0.84);
    assert!(between(3.0, 4.0).cos().lo == -1.0 && between(3.0, 4.0).cos().hi < -0.65);
    assert!(between(-2.0, -1.0).sin().lo == -1.0 && between(-0.5, 0.5).cos().hi == 1.0);
    assert_eq!(Interval::ENTIRE.sin(), Interval::UNIT);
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
        let found = Exponentials::<true>::new(matrix(rates)).at(Interval::ONE, &Budget::unlimited()).unwrap();
        for (i, j) in (0..rates.len().pow(2)).map(|k| (k / rates.len(), k % rates.len())) {
            let found = entry(&found, i, j);
            assert!(found.contains(expected[i][j]) && found.hi - found.lo < 1e-11, "{rates:?}: {found:?}");
        }
    }
}
