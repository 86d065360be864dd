use std::f64::consts::PI;

use malachite_base::num::arithmetic::traits::{Abs, Pow};

use super::Interval;
use super::elementary::{HALF_PI, LOG_TWO};
use crate::trusted::number::{Rational, one, ratio, zero};

fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap()
}

fn holds(interval: Interval, value: &Rational) -> bool {
    interval.lo <= *value && *value <= interval.hi
}

/// The sum of `weight(k) x^k / k!`, within 1e-40 for `|x| <= 20` and weights of size at most 1.
fn series(x: f64, weight: impl Fn(usize) -> i64) -> Rational {
    let x = exact(x);
    (0..130).rev().fold(zero(), |inner, k| ratio(weight(k), 1) + inner * &x / ratio(k as i64 + 1, 1))
}

fn exp(x: f64) -> Rational {
    series(x, |_| 1)
}

fn sin(x: f64) -> Rational {
    series(x, |k| [0, 1, 0, -1][k % 4])
}

fn cos(x: f64) -> Rational {
    series(x, |k| [1, 0, -1, 0][k % 4])
}

#[test]
fn arithmetic_encloses_exact_results_at_every_scale() {
    let mut random = fastrand::Rng::with_seed(1);
    let scales = [0.0, 1e-320, 1e-160, 1e-8, 1.0, 1.0, 3.0, 1e160, 1e308];
    let mut number = || (random.f64() - 0.5) * scales[random.usize(..scales.len())];
    for _ in 0..3000 {
        let [a, b, c, d] = [(); 4].map(|()| number());
        let (left, right) =
            (Interval::point(a).hull(Interval::point(b)), Interval::point(c).hull(Interval::point(d)));
        for (x, y) in [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| (exact(x), exact(y))) {
            assert!(holds(left + right, &(&x + &y)) && holds(left - right, &(&x - &y)), "{left:?} {right:?}");
            assert!(
                holds(left * right, &(&x * &y)) && holds(left.square(), &(&x * &x)),
                "{left:?} {right:?}"
            );
            assert!(y == 0 || holds(left.over(right), &(&x / &y)), "{left:?} {right:?}");
            assert!((&x - exact(left.mid())).abs() <= left.radius());
        }
        let root = Interval::point(a.abs()).sqrt().unwrap();
        assert!(exact(root.lo).pow(2u64) <= a.abs() && exact(root.hi).pow(2u64) >= a.abs());
    }
}

#[test]
fn a_product_lies_between_neighbouring_floats() {
    let mut random = fastrand::Rng::with_seed(3);
    // Short mantissas give exact products, and runs of ones give the smallest errors.
    let mut number = |exponents: std::ops::Range<u64>| {
        let (ones, bits) = ((1u64 << 52) - 1, random.u64(..));
        let shift = random.u32(..52);
        let mantissa = [bits, bits << shift, ones << shift, 1 << shift, !(1 << shift)][random.usize(..5)];
        f64::from_bits(random.u64(..2) << 63 | random.u64(exponents) << 52 | mantissa & ones)
    };
    for _ in 0..20_000 {
        let (a, b) = (number(550..1500), number(550..1500));
        assert_eq!(Interval::point(a) * b, Interval::from(&(exact(a) * exact(b))), "{a:e} {b:e}");
        let (a, b) = (number(0..2047), number(0..2047));
        assert!(holds(Interval::point(a) * b, &(exact(a) * exact(b))), "{a:e} {b:e}");
    }
}

#[test]
fn exact_results_stay_exact_and_infinite_ends_are_no_bounds() {
    let point = Interval::point;
    assert_eq!(point(1.5) * point(4.0) - point(2.0), point(4.0));
    assert_eq!((point(4.0).sqrt(), point(4.0).recip()), (Some(point(2.0)), Some(point(0.25))));
    assert_eq!(Interval::WHOLE * Interval::ZERO, Interval::ZERO);
    let positive = Interval { lo: 1.0, hi: f64::INFINITY };
    assert_eq!(positive - positive, Interval::WHOLE);
    assert_eq!(positive.recip(), Some(Interval { lo: 0.0, hi: 1.0 }));
    assert_eq!(positive.log(), Some(Interval { lo: 0.0, hi: f64::INFINITY }));
    assert_eq!((-positive).exp().lo, 0.0);
    assert_eq!((Interval::UNIT.recip(), Interval::UNIT.sqrt(), Interval::ZERO.log()), (None, None, None));
}

#[test]
fn constants_enclose_their_values() {
    assert!(cos(HALF_PI.lo) > 0 && cos(HALF_PI.hi) < 0);
    assert!(exp(LOG_TWO.lo) < 2 && exp(LOG_TWO.hi) > 2);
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
        assert!(exp(log.lo) <= size && exp(log.hi) >= size && log.width() < 1e-13, "{size}: {log:?}");
    }
    for x in [5e-324, 1e-305, 1e305] {
        assert!(Interval::point(x).log().unwrap().exp().contains(x));
    }
    assert!(holds(Interval::point(600.0).exp(), &exp(1.0).pow(600u64)));
}

#[test]
fn sine_and_cosine_reach_their_extremes_inside_an_interval() {
    let between = |lo, hi| Interval { lo, hi };
    assert!(holds(between(1.0, 2.0).sin(), &one()) && between(1.0, 2.0).sin().lo > 0.84);
    assert!(between(3.0, 4.0).cos().lo == -1.0 && between(3.0, 4.0).cos().hi < -0.65);
    assert!(between(-2.0, -1.0).sin().lo == -1.0 && between(-0.5, 0.5).cos().hi == 1.0);
    assert_eq!(Interval::WHOLE.sin(), Interval::UNIT);
}
