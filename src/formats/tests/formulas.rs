use super::*;

pub(super) fn model(flow: &str, bad: &str) -> Result<Model, Error> {
    let text = format!(
        "variables = ['x', 'y']\nconstants.k = 0.5\nlocations.a.flow = \"y' = 0 & x' = {flow}\"\n\
         initial.a = 'true'\nunsafe.a = '{bad}'"
    );
    parse_toml(&text).map(|loaded| loaded.model)
}

fn rate(term: &str) -> Expr {
    model(term, "true").unwrap().compose(&[0]).equations().unwrap()[0].clone().unwrap()
}

#[test]
fn terms_have_their_usual_values() {
    // At x = 3 and y = 2.
    let cases = [
        ("-x^2 + 1", -8, 1),
        ("-2^2", -4, 1),
        ("2^3^2", 512, 1),
        ("2x - 3 y", 0, 1),
        ("2x^2", 18, 1),
        ("1/2x", 3, 2),
        ("2(x + 1)", 8, 1),
        ("x/2/y*4", 3, 1),
        ("x - y - 1", 0, 1),
        ("x + -1.5*y", 0, 1),
        ("x*-y", -6, 1),
        ("y^-2", 1, 4),
        ("k*x", 3, 2),
        ("1e-3 + .1 + 2.", 2101, 1000),
        ("sqrt(9/4)*x + cos(0) + 4^0.5", 15, 2),
        ("−x² · y + 1\u{a0}×\u{202f}y⁻¹", -35, 2),
    ];
    for (term, above, below) in cases {
        assert_eq!(value(&rate(term), &[3, 2], &[]), ratio(above, below), "{term}");
    }
    assert!(rate("-k/4*x + 2^2*(y - x)").as_linear().is_some());
    assert_eq!(rate("tan(x)"), rate("sin(x)/cos(x)"));
}

#[test]
fn conditions_hold_where_they_should() {
    let cases: [(&str, &[i64]); 13] = [
        ("(x >= 1) & ((x + 1)*2 <= 8)", &[1, 2, 3]),
        ("1 < x ≤ 3", &[2, 3]),
        ("3 > x >= 1", &[1, 2]),
        ("x = 0 | x >= 2 && x == 3 || false", &[0, 3]),
        ("(x = 0 | x = 4) & (x > 3 | x = 1)", &[4]),
        ("!(1 <= x < 3)", &[0, 3, 4]),
        ("!(x = 1 | !(x <= 2)) & true", &[0, 2]),
        ("x != 2 & !(x != 3)", &[3]),
        ("!true", &[]),
        ("0.1 + 0.2 = 0.3 & x > 3", &[4]),
        ("1 < 1", &[]),
        ("loc() = a & x = 1", &[1]),
        ("loc() != a", &[]),
    ];
    for (formula, expected) in cases {
        let bad = model("0", formula).unwrap().unsafe_states.unwrap();
        assert_eq!(Vec::from_iter((0..5).filter(|x| contains(&bad, &[0], &[*x, 0]))), expected, "{formula}");
    }
}

#[test]
fn mistakes_are_named_with_their_mend() {
    let terms = [
        ("-k1*x", "unknown name `k1`; known here: `x`, `y`, `k`"),
        ("0,5*x", "decimal comma; write `0.5`"),
        ("x y", "write `*` between factors"),
        ("k(x + 1)", "write `k*(...)`"),
        ("sine(x)", "write `sin(x)`"),
        ("tanh(x)", "write `1 - 2/(exp(2*x) + 1)`"),
        ("sign(x)", "one location for each of its cases"),
        ("asin(x)", "the functions are"),
        ("x**2", "write a power as `x^2`"),
        ("(x + 1", "never closed"),
        ("x + 1)", "add a `(`"),
        ("x +", "the text ends here"),
        ("x/(k - 0.5)", "divides by zero"),
        ("0^-1", "divides by zero"),
        ("2^x", "exponent must be a rational constant"),
        ("x^0.3", "exp(p*log(x))"),
        ("sqrt(-1)", "negative number"),
        ("1.2.3", "is not a number"),
        ("x $ 2", "U+0024"),
        ("(1 > 0) + 2", "this is a condition"),
        ("1 & x > 1", "belongs in the invariant"),
        ("1 | x' = 2", "a flow cannot be a disjunction; write one location for each"),
        ("1 & x' = 2", "two equations for `x`"),
        ("1 & k' = 2", "`k` is a constant"),
    ];
    for (term, words) in terms {
        assert_refused(model(term, "true"), words);
    }
    for (bad, words) in [
        ("x", "compare it with something"),
        ("x > 0 and y > 0", "join the parts with `&`"),
        ("x =< 1", "write `<=`"),
        ("x := 1", "belongs in a reset"),
        ("x′ > 0", "belongs in a flow or a reset"),
        ("loc() = b", "unknown location `b`"),
    ] {
        assert_refused(model("0", bad), words);
    }
}

#[test]
fn what_is_offered_for_a_function_has_its_value() {
    type Function = fn(f64) -> f64;
    let functions: [(&str, Function); 14] = [
        ("Sin", f64::sin),
        ("cosine", f64::cos),
        ("tg", f64::tan),
        ("EXP", f64::exp),
        ("Ln", f64::ln),
        ("sinh", f64::sinh),
        ("cosh", f64::cosh),
        ("tanh", f64::tanh),
        ("cot", |x| 1.0 / x.tan()),
        ("sec", |x| 1.0 / x.cos()),
        ("csc", |x| 1.0 / x.sin()),
        ("log2", f64::log2),
        ("log10", f64::log10),
        ("abs", f64::abs),
    ];
    let sampled = |term: &str| super::convert::sample(&rate(term), 1.0);
    for (name, function) in functions {
        let error = model(&format!("{name}(x)"), "true").unwrap_err();
        let offered = error.help().unwrap().rsplit('`').nth(1).unwrap();
        assert!((sampled(offered) - function(sampled("x"))).abs() < 1e-12, "{name}");
    }
}
