use fastrand::Rng;

use super::model::{Algebra, TaylorModel};
use super::monomials::Monomials;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::number::{Rational, one, zero};

fn algebra(parameters: usize, degree: usize, order: usize, cutoff: f64) -> Algebra {
    Algebra { monomials: Monomials::within(parameters, degree, usize::MAX), order, cutoff }
}

fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap()
}

/// The polynomial at a point: the parameters, then time.
fn value(algebra: &Algebra, model: &TaylorModel, point: &[Rational]) -> Rational {
    let monomial = |factors: &[u32]| factors.iter().fold(one(), |product, p| product * &point[*p as usize]);
    let layer = |layer: &[f64]| -> Rational {
        layer.iter().zip(&algebra.monomials.factors).map(|(c, factors)| exact(*c) * monomial(factors)).sum()
    };
    algebra.layers(model).rev().fold(zero(), |inner, own| inner * &point[algebra.time()] + layer(own))
}

fn holds(algebra: &Algebra, model: &TaylorModel, point: &[Rational], wanted: &Rational) -> bool {
    let gap = value(algebra, model, point) - wanted;
    -model.radius <= gap && gap <= model.radius
}

/// Coefficients fall off by `decay` with each degree.
fn random_model(algebra: &Algebra, random: &mut Rng, decay: f64) -> TaylorModel {
    let degrees = (0..=random.usize(..=algebra.order))
        .flat_map(|t| algebra.monomials.factors.iter().map(move |f| t + f.len()));
    let coefficients = degrees.map(|degree| (random.f64() - 0.5) * decay.powi(degree as i32)).collect();
    TaylorModel { coefficients, radius: [0.0, 0.0, 1e-3][random.usize(..3)] }
}

/// A corner, where errors are greatest, or an inner point.
fn random_point(algebra: &Algebra, random: &mut Rng) -> Vec<Rational> {
    (0..=algebra.time())
        .map(|_| exact([-1.0, 1.0, 1.0, f64::from(random.i8(..)) / 128.0][random.usize(..4)]))
        .collect()
}

/// Each case has two models, a point, and a value of each model at the edge of its remainder.
fn cases(seed: u64, mut test: impl FnMut(&Algebra, [&TaylorModel; 2], &[Rational], [Rational; 2], &mut Rng)) {
    let mut random = Rng::with_seed(seed);
    for _ in 0..300 {
        let cutoff = [0.0, 1e-12, 1e-4][random.usize(..3)];
        let algebra = algebra(random.usize(..4), random.usize(1..5), random.usize(..4), cutoff);
        // With the fastest decay, truncation is negligible and rounding is all of the remainder.
        let decay = [1.0, 0.1, 1e-12][random.usize(..3)];
        let (a, b) = (random_model(&algebra, &mut random, decay), random_model(&algebra, &mut random, decay));
        let point = random_point(&algebra, &mut random);
        let values = [&a, &b]
            .map(|m| value(&algebra, m, &point) + exact(if random.bool() { m.radius } else { -m.radius }));
        test(&algebra, [&a, &b], &point, values, &mut random);
    }
}

#[test]
fn sums_products_and_changes_of_table_enclose_exact_values() {
    cases(1, |algebra, [a, b], point, [x, y], _| {
        assert!(holds(algebra, &algebra.multiply(a, b), point, &(&x * &y)));
        let third = one() / exact(3.0);
        let sum = algebra
            .combine([(Interval::from(&third), a), (Interval::point(-0.7), b)], Interval::from(&third));
        assert!(holds(algebra, &sum, point, &(&third * &x + exact(-0.7) * y + &third)));
        let blurred = algebra.combine([(Interval::new(1.0, 2.0), a)], Interval::ZERO);
        assert!(holds(algebra, &blurred, point, &x) && holds(algebra, &blurred, point, &(&x + &x)));
        let lower = algebra.truncated(1, 1);
        assert!(holds(&lower, &lower.import(algebra, a), point, &x));
        let wider = self::algebra(algebra.time() + 1, 2, 3, 0.0);
        let mut longer = point.to_vec();
        longer.insert(algebra.time(), third);
        assert!(holds(&wider, &wider.import(algebra, a), &longer, &x));
    });
}

#[test]
fn ranges_and_restrictions_enclose_exact_values() {
    cases(2, |algebra, [a, _], point, [x, _], random| {
        let range = algebra.range(a);
        assert!(range.lo <= x && x <= range.hi);
        let top = algebra.supremum(a.clone(), f64::NEG_INFINITY, 3);
        assert!(x <= top && top <= range.hi);
        let variable = random.usize(..=algebra.time());
        let part = [Interval { lo: -0.3, hi: 0.9 }, Interval::point(0.1), Interval { lo: 0.0, hi: 1.0 }]
            [random.usize(..3)];
        let (mut restricted, mut outer) = (a.clone(), point.to_vec());
        algebra.restrict(&mut restricted, variable, part);
        outer[variable] = exact(part.middle()) + exact(part.radius()) * &point[variable];
        assert!(holds(algebra, &restricted, point, &(value(algebra, a, &outer) + exact(a.radius))));
    });
}

#[test]
fn functions_enclose_their_values() {
    let mut applied = 0;
    cases(3, |algebra, [a, _], point, [x, _], random| {
        let shift = [0.0, 0.7, -3.0, 9.0][random.usize(..4)];
        let argument = algebra.combine([(Interval::ONE, a)], Interval::point(shift));
        for &function in Function::ALL {
            let Some(image) = algebra.apply(function, &argument) else { continue };
            let wanted =
                function.range(Interval::from(&(&x + exact(shift)))).expect("the model is in the domain");
            let got = Interval::from(&value(algebra, &image, point)) + Interval::ball(image.radius);
            assert!(got.meet(wanted).is_some(), "{function:?}: {got:?} misses {wanted:?}");
            applied += usize::from(image.radius < 1e-6);
        }
    });
    assert!(applied > 200, "only {applied} results were tight");
}

#[test]
fn a_truncated_square_keeps_what_it_drops() {
    let algebra = algebra(1, 2, 0, 0.0);
    let model = TaylorModel { coefficients: vec![0.0, 1.0, 1.0], radius: 0.0 };
    let square = algebra.multiply(&model, &model);
    // (x + x^2)^2 - x^2 = 2x^3 + x^4 takes the values -1 and 3.
    assert_eq!(square.coefficients, [0.0, 0.0, 1.0]);
    assert!((3.0..3.001).contains(&square.radius));
}

#[test]
fn a_lost_coefficient_gives_no_bound() {
    let algebra = algebra(1, 2, 0, 1e-9);
    for lost in [f64::NAN, f64::INFINITY] {
        for position in 0..3 {
            let mut model = TaylorModel { coefficients: vec![1.0, 0.1, 0.1], radius: 0.0 };
            model.coefficients[position] = lost;
            assert_eq!(algebra.range(&algebra.multiply(&model, &model)), Interval::ENTIRE);
            assert_eq!(algebra.supremum(model.clone(), f64::NEG_INFINITY, 2), f64::INFINITY);
            assert!(
                algebra.apply(Function::Sqrt, &model).is_none_or(|root| !algebra.range(&root).is_finite())
            );
        }
    }
}
