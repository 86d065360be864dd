//! What to write for a function that formulas lack.

use crate::trusted::model::Function;

/// Other names for the same functions, and functions that can be spelled out, with their value at `x`.
const EQUIVALENTS: [(&[&str], &str); 15] = [
    (&["sin", "sine"], "sin(x)"),
    (&["cos", "cosine"], "cos(x)"),
    (&["tan", "tangent", "tg"], "tan(x)"),
    (&["exp"], "exp(x)"),
    (&["log", "ln"], "log(x)"),
    (&["sqrt"], "sqrt(x)"),
    (&["sinh"], "(exp(x) - exp(-x))/2"),
    (&["cosh"], "(exp(x) + exp(-x))/2"),
    (&["tanh"], "1 - 2/(exp(2*x) + 1)"),
    (&["cot"], "cos(x)/sin(x)"),
    (&["sec"], "1/cos(x)"),
    (&["csc"], "1/sin(x)"),
    (&["log2"], "log(x)/log(2)"),
    (&["log10"], "log(x)/log(10)"),
    (&["abs"], "sqrt(x^2)"),
];

/// Advice for an unknown function. Spelling is no guide here: `sign` is one letter from `sin`.
pub(super) fn advice(name: &str) -> String {
    let folded = name.to_ascii_lowercase();
    match EQUIVALENTS.iter().find(|entry| entry.0.contains(&folded.as_str())) {
        Some((_, value)) => format!("for `{name}(x)`, write `{value}`"),
        None if ["sign", "sgn", "min", "max", "sat"].contains(&folded.as_str()) => {
            "write one location for each of its cases, with transitions between them".into()
        }
        None => {
            let named = Function::ALL.iter().filter(|function| **function != Function::Recip);
            let mut names: Vec<_> = named.map(|function| function.name()).collect();
            // It is read as a quotient, so it has no row.
            names.insert(2, "tan");
            let last = names.pop().unwrap_or_default();
            format!("the functions are `{}` and `{last}`", names.join("`, `"))
        }
    }
}
