//! What the tests of several modules share.

mod damage;
pub(crate) mod random;

use crate::formats::parse_toml;
use crate::trusted::model::{Cover, Expr, Invariant, Model, Region, Symbol};
use crate::trusted::number::{RationalExt, Relation};
pub(crate) use damage::{garble, mutate};

pub(crate) fn model(text: &str) -> Model {
    parse_toml(text).unwrap_or_else(|error| panic!("{error}\n{text}")).model
}

/// The text of a shipped example.
pub(crate) fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/examples/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The value of an expression, and the size of its terms.
fn evaluate(expr: &Expr, state: &[f64]) -> (f64, f64) {
    let parts = expr.parts().iter().map(|part| evaluate(part, state));
    let add = |a: (f64, f64), b: (f64, f64)| (a.0 + b.0, a.1 + b.1);
    match expr {
        Expr::Linear(linear) => {
            let terms = linear.terms().iter().map(|(Symbol::Value(i) | Symbol::Primed(i), weight)| {
                (weight.to_f64() * state[*i], weight.to_f64().abs() * (1.0 + state[*i].abs()))
            });
            terms.fold((linear.constant.to_f64(), linear.constant.to_f64().abs()), add)
        }
        Expr::Sum(_) => parts.fold((0.0, 0.0), add),
        Expr::Product(_) => parts.fold((1.0, 1.0), |a, b| (a.0 * b.0, a.1 * b.1)),
        Expr::Power(_, n) => {
            parts.map(|(value, size)| (value.powi(*n as i32), size.powi(*n as i32))).fold((0.0, 0.0), add)
        }
        Expr::Quotient(_) => parts.reduce(|a, b| (a.0 / b.0, a.1 * b.1 / (b.0 * b.0))).unwrap(),
        Expr::Apply(function, _) => {
            let (argument, size) = parts.fold((0.0, 0.0), add);
            let value = (function.definition().float)(argument);
            (value, (1.0 + value.abs()) * (1.0 + size))
        }
    }
}

/// Whether a simulated state lies in `invariant`, give or take a relative `error`.
pub(crate) fn covers(invariant: &Invariant, location: &[usize], state: &[f64], error: f64) -> bool {
    let nearly = |expr: &Expr, sign: f64| {
        let (value, size) = evaluate(expr, state);
        sign * value >= -error * size
    };
    let holds = |cover: &Cover, Region { constraints, sides, .. }: &Region| {
        let mut sides = cover.splits.iter().zip(sides);
        constraints
            .iter()
            .all(|c| nearly(&c.expr, 1.0) && (c.relation != Relation::Eq || nearly(&c.expr, -1.0)))
            && sides.all(|(split, above)| nearly(&split.clone().into(), if *above { 1.0 } else { -1.0 }))
    };
    invariant.get(location).is_some_and(|cover| cover.regions.iter().any(|region| holds(cover, region)))
}
