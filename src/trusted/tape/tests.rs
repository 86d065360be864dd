use std::sync::Arc;

use super::{Cell, Conjunction, Tape};
use crate::testing::model;
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::{Rational, Relation, one};

fn agree(left: Interval, right: Interval) -> bool {
    left.meet(right).is_some() && left.hull(right).width() < 1e-9 * left.magnitude().max(1.0)
}

/// A new row of the table is tested without a word here: its columns have to agree with each other.
#[test]
fn each_row_describes_one_function() {
    for &function in Function::ALL {
        let (row, mut tried) = (function.definition(), 0);
        for x in [-2.5, -0.5, 0.0, 0.25, 1.0, 4.0] {
            let (point, exact) = (Interval::point(x), (row.exact)(&Rational::try_from(x).unwrap()));
            let label = format!("{function:?} at {x}");
            assert_eq!(function.range(point).is_some(), exact.is_ok(), "{label}");
            let Some(value) = function.range(point) else { continue };
            assert!(agree(value + Interval::ball(1e-15), Interval::point((row.float)(x))), "{label}");
            assert!(exact.unwrap().is_none_or(|exact| agree(value, (&exact).into())), "{label}");
            assert!((row.preimage)(value).contains(x), "{label}");

            // With t' = 1 and y' = f(t), the series of y is the integral of that of f.
            let mut expr = Expr::Apply(function, Arc::new(Symbol::Value(0).into()));
            let tape: Tape = Tape::new([&one().into(), &expr], 0);
            let Some(solution) = tape.solution(vec![point, Interval::ZERO], 6) else { continue };
            let unit = row.singularity.as_ref().map_or(Interval::ONE, |own| (own.offset)(point));
            let (mut power, mut factorial, mut sums) = (Interval::ONE, Interval::ONE, [Interval::ZERO; 2]);
            let ends = [-0.5, 0.5].map(|v| function.range(point + unit * v).unwrap());
            for (k, (coefficient, tail)) in (row.series)(point, value, 0.5).take(6).enumerate() {
                assert!(agree(coefficient, solution[k + 1][1] * Interval::from(k + 1) * power), "{label}");
                let symbolic = Tape::new([&expr], 0).enclose(&[point]).unwrap()[0];
                assert!(agree(coefficient, symbolic / factorial * power), "{label}");
                for ((sum, end), v) in sums.iter_mut().zip(ends).zip([-0.5f64, 0.5]) {
                    let rest = Interval::ball(tail.magnitude()) * v.powi(k as i32);
                    assert!(k == 0 || (*sum + rest).meet(end).is_some(), "{label}");
                    *sum = *sum + coefficient * v.powi(k as i32);
                }
                expr = expr.gradient().pop().unwrap().1;
                (power, factorial) = (power * unit, factorial * Interval::from(k + 1));
            }
            tried += 1;
        }
        assert!(tried >= 2, "{function:?}");
    }
}

#[test]
fn a_quotient_is_exact_where_it_can_be_and_keeps_its_domain() {
    let quotient = Expr::from(Rational::from(3u8)).over(&Symbol::Value(0).into()).unwrap();
    let tape: Tape = Tape::new([&quotient.scaled(&0u8.into()), &quotient], 0);
    assert_eq!(tape.enclose(&[Interval::point(3.0)]), Some(vec![Interval::ZERO, Interval::ONE]));
    assert_eq!(Tape::new([&quotient.scaled(&0u8.into())], 0).enclose(&[Interval::UNIT]), None);
}

/// Contraction and bisection may lose no solution, even where a function is undefined or has a pole nearby.
#[test]
fn no_cell_loses_a_solution() {
    let (mut random, budget, mut narrowed) = (fastrand::Rng::with_seed(17), Budget::unlimited(), 0);
    let terms = [
        "x",
        "y",
        "x*y",
        "x^2",
        "y^3",
        "(x - y)^2",
        "sin(3x)",
        "cos(x*y)",
        "exp(y)",
        "atan(x - y)",
        "log(x)",
        "log(y^2)",
        "sqrt(y)",
        "sqrt(x^2)",
        "1/x",
        "y/(x + y)",
        "x/sqrt(y)",
    ];
    for _ in 0..1500 {
        let point = [(); 2].map(|()| f64::from(random.i8(-16..=16)) / 8.0);
        let mut function = || {
            let sum = [(); 3]
                .map(|()| format!("({})*{}", random.i8(-3..=3), random.choice(terms).unwrap()))
                .join(" + ");
            let text =
                format!("variables = ['x', 'y']\nlocations.a.urgent = true\ninitial.a = '{sum} + 100y >= 0'");
            model(&text).initial[0].constraints[0]
                .expr
                .minus(&Expr::from(Symbol::Value(1)).scaled(&100.into()))
        };
        let functions = [function(), function()];
        let Some(values) = Tape::new(&functions, 2).enclose(&point.map(Interval::point)) else { continue };
        // The point meets both with nothing to spare.
        let limit = |(function, value): (&Expr, Interval)| {
            Constraint::new(function.clone(), Relation::Ge, Rational::try_from(value.lo).unwrap())
        };
        let conjunction = Conjunction::new(&Vec::from_iter(functions.iter().zip(values).map(limit)), 2);
        let mut reach = || *random.choice(&[0.0, 1e-3, 0.125, 0.25, 1.0, f64::INFINITY]).unwrap();
        let sides = Vec::from_iter(
            conjunction.columns.iter().map(|own| Interval::new(point[*own] - reach(), point[*own] + reach())),
        );
        let cell = conjunction
            .contract(sides.clone(), &budget)
            .unwrap()
            .unwrap_or_else(|| panic!("{functions:?} at {point:?}"));
        assert!(
            cell.sides.iter().zip(&conjunction.columns).all(|(side, own)| side.contains(point[*own])),
            "{functions:?} at {point:?}"
        );
        narrowed += usize::from(cell.sides != sides);
        let choose =
            |_: &Cell, depth: usize| conjunction.columns.get(depth % 2).copied().filter(|_| depth < 8);
        assert!(!conjunction.is_refuted(choose, &budget).unwrap(), "{functions:?} at {point:?}");
    }
    assert!(narrowed > 100, "{narrowed}");
}
