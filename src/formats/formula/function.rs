//! The functions that are spelled out in others, and what to write for one that formulas lack.

use super::term::Term;
use crate::formats::limits::Expansion;
use crate::trusted::model::Function;

type Formula = fn(Term, &Expansion) -> Result<Term, String>;

/// They need no row in the table of functions.
const DERIVED: [(&[&str], Formula); 4] =
    [(&["tan"], tan), (&["tanh"], tanh), (&["asin", "arcsin"], asin), (&["acos", "arccos"], acos)];

pub(super) const PIECEWISE: [&str; 6] = ["abs", "min", "max", "clamp", "sign", "if"];

pub(super) fn derived(name: &str) -> Option<Formula> {
    DERIVED.iter().find(|entry| entry.0.contains(&name)).map(|entry| entry.1)
}

/// `factor * term + constant`
fn affine(factor: i8, term: Term, constant: i8, expansion: &Expansion) -> Result<Term, String> {
    let scaled = term.times(Term::number(factor.into(), expansion)?, expansion)?;
    Term::sum(vec![scaled, Term::number(constant.into(), expansion)?], expansion)
}

pub(super) fn pi(expansion: &Expansion) -> Result<Term, String> {
    affine(4, Term::number(1.into(), expansion)?.apply(Function::Atan)?, 0, expansion)
}

fn tan(x: Term, expansion: &Expansion) -> Result<Term, String> {
    x.copied(expansion)?.apply(Function::Sin)?.over(x.apply(Function::Cos)?, expansion)
}

/// With one occurrence of `x`, so that intervals give its range without excess.
fn tanh(x: Term, expansion: &Expansion) -> Result<Term, String> {
    let below = affine(1, affine(2, x, 0, expansion)?.apply(Function::Exp)?, 1, expansion)?;
    affine(-2, Term::number(1.into(), expansion)?.over(below, expansion)?, 1, expansion)
}

/// By the half angle, which is also defined at 1 and -1.
fn asin(x: Term, expansion: &Expansion) -> Result<Term, String> {
    let rest = affine(-1, x.copied(expansion)?.power(&2.into(), expansion)?, 1, expansion)?;
    if rest.expr.as_constant().is_some_and(|value| *value < 0u8) {
        return Err("this function needs a number from -1 to 1".into());
    }
    let half = x.over(affine(1, rest.apply(Function::Sqrt)?, 1, expansion)?, expansion)?;
    affine(2, half.apply(Function::Atan)?, 0, expansion)
}

fn acos(x: Term, expansion: &Expansion) -> Result<Term, String> {
    let right_angle = pi(expansion)?.over(Term::number(2.into(), expansion)?, expansion)?;
    Term::sum(vec![right_angle, asin(x, expansion)?.negated()], expansion)
}

/// Other names for the same functions, and functions that can be spelled out, with their value at `x`.
const EQUIVALENTS: [(&[&str], &str); 20] = [
    (&["sin", "sine"], "sin(x)"),
    (&["cos", "cosine"], "cos(x)"),
    (&["tan", "tangent", "tg"], "tan(x)"),
    (&["exp"], "exp(x)"),
    (&["log", "ln"], "log(x)"),
    (&["sqrt"], "sqrt(x)"),
    (&["sinh"], "(exp(x) - exp(-x))/2"),
    (&["cosh"], "(exp(x) + exp(-x))/2"),
    (&["tanh"], "tanh(x)"),
    (&["cot"], "cos(x)/sin(x)"),
    (&["sec"], "1/cos(x)"),
    (&["csc"], "1/sin(x)"),
    (&["log2"], "log(x)/log(2)"),
    (&["log10"], "log(x)/log(10)"),
    (&["abs", "fabs"], "abs(x)"),
    (&["sign", "sgn", "signum"], "sign(x)"),
    (&["sat", "saturate", "clip"], "clamp(x, -1, 1)"),
    (&["heaviside", "step"], "if(x >= 0, 1, 0)"),
    (&["pow"], "x^p"),
    (&["der", "diff", "dot"], "x'"),
];

/// Advice for an unknown function. Spelling is no guide here: `sign` is one letter from `sin`.
pub(super) fn advice(name: &str) -> String {
    let folded = name.to_ascii_lowercase();
    match EQUIVALENTS.iter().find(|entry| entry.0.contains(&folded.as_str())) {
        _ if PIECEWISE.contains(&name) => {
            "piecewise terms belong to the TOML format; write this one there, or one location for each of its cases".into()
        }
        Some((_, value)) => format!("for `{name}(x)`, write `{value}`"),
        None => {
            let rows = Function::ALL.iter().filter(|function| **function != Function::Recip);
            let derived = DERIVED.iter().map(|entry| entry.0[0]);
            let names = Vec::from_iter(rows.map(|function| function.name()).chain(derived).chain(PIECEWISE));
            format!("the functions are `{}` and `transpose`", names.join("`, `"))
        }
    }
}
