use super::*;

pub(super) fn model(flow: &str, bad: &str) -> Result<Model, Error> {
    loaded(flow, bad).map(|loaded| loaded.model)
}

pub(super) fn loaded(flow: &str, bad: &str) -> Result<Loaded, Error> {
    let text = format!(
        "variables = ['x', 'y']\nconstants.k = 0.5\nlocations.a.flow = \"y' = 0 & x' = {flow}\"\n\
         initial.a = 'true'\nunsafe.a = '{bad}'"
    );
    parse_toml(&text)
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
        ("sat(x)", "write `clamp(x, -1, 1)`"),
        ("erf(x)", "the functions are"),
        ("asin(2)", "from -1 to 1"),
        ("clamp(x, 0,5, 1)", "wrong number of arguments"),
        ("clamp(x, 1, 0)", "above the upper"),
        ("max(x, 0,5)", "decimal comma"),
        ("if(x, 1, 2)", "a condition belongs here"),
        ("1/sign(x)", "divides by zero"),
        ("1 & dy/dt = 1", "write a derivative as `y'`"),
        ("y''", "add a variable `v`"),
        ("[1, 3]*y", "under `parameters`"),
        ("x**2", "write a power as `x^2`"),
        ("(x + 1", "never closed"),
        ("x + 1)", "add a `(`"),
        ("x +", "the text ends here"),
        ("x/(k - 0.5)", "divides by zero"),
        ("0^-1", "divides by zero"),
        ("(-2)^x", "the base must be positive"),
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
    let functions: [(&str, Function); 13] = [
        ("Sin", f64::sin),
        ("cosine", f64::cos),
        ("tg", f64::tan),
        ("EXP", f64::exp),
        ("Ln", f64::ln),
        ("sinh", f64::sinh),
        ("cosh", f64::cosh),
        ("Tanh", f64::tanh),
        ("cot", |x| 1.0 / x.tan()),
        ("sec", |x| 1.0 / x.cos()),
        ("csc", |x| 1.0 / x.sin()),
        ("log2", f64::log2),
        ("log10", f64::log10),
    ];
    let sampled = |term: &str| super::convert::sample(&rate(term), 1.0);
    for (name, function) in functions {
        let error = model(&format!("{name}(x)"), "true").unwrap_err();
        let offered = error.help().unwrap().rsplit('`').nth(1).unwrap();
        assert!((sampled(offered) - function(sampled("x"))).abs() < 1e-12, "{name}");
    }
}

#[test]
fn the_further_functions_enclose_their_values() {
    use crate::trusted::{enclosure::Interval, tape::Tape};
    type Function = fn(f64) -> f64;
    let functions: [(&str, Function); 7] = [
        ("tanh(3x)", |x| (3.0 * x).tanh()),
        ("atan(40x)", |x| (40.0 * x).atan()),
        ("asin(x)", f64::asin),
        ("acos(x)", f64::acos),
        ("(x + 2)^0.3", |x| (x + 2.0).powf(0.3)),
        ("2^x", f64::exp2),
        ("pi*x", |x| std::f64::consts::PI * x),
    ];
    for (term, function) in functions {
        for x in [-1.0, -0.625, 0.0, 0.015625, 0.5, 1.0] {
            let range = Tape::new([&rate(term)], 0).enclose(&[Interval::point(x)]).unwrap()[0];
            assert!(
                (range + Interval::ball(1e-15)).contains(function(x)) && range.width() < 1e-13,
                "{term} at {x}"
            );
        }
    }
    // The nearest float lies below pi.
    let pi = Tape::new([&rate("pi")], 0).enclose(&[]).unwrap()[0];
    assert!(pi.lo <= std::f64::consts::PI && std::f64::consts::PI < pi.hi);
}

#[test]
fn a_declared_name_wins_over_a_built_in_one() {
    let text = r#"
        variables = ["time", "max", "in", "a.π"]
        constants = { pi = 3, step = "1/2", abs = 2 }
        locations.a.flow = "time' = pi*time + abs*max + 2 in + step*π & max' = 0 & in' = 0 & π' = 0"
        initial.a = "time = 5""#;
    let model = parse_toml(text).unwrap().model;
    let rate = model.compose(&[0]).equations().unwrap()[0].clone().unwrap();
    assert_eq!((model.dimension(), value(&rate, &[1, 10, 100, 2000], &[])), (4, ratio(1223, 1)));
}

#[test]
fn a_line_that_starts_with_a_sign_makes_one_chain_and_a_warning() {
    let read = |flow: &str| {
        let text = format!("variables = ['x', 'y']\ninitial = 'x = 0'\nflow = {flow:?}");
        crate::formats::parse_toml(&text).unwrap()
    };
    let (lines, chain) = (read("x' = y\n -1 <= y' <= 1"), read("x' = y - 1 <= y' <= 1"));
    assert_eq!((lines.model, chain.warnings.len()), (chain.model, 0));
    assert!(lines.warnings[0].to_string().contains("continues the line before it"));
}
