use super::*;
use crate::trusted::model::Function;
use crate::trusted::number::RationalExt;

/// The value at a point that is generic enough to tell different expressions apart.
pub(super) fn sample(expr: &Expr, seed: f64) -> f64 {
    let part = |index: usize| sample(&expr.parts()[index], seed);
    let at = |symbol: &Symbol| match *symbol {
        Symbol::Value(index) => 1.5 + (seed + index as f64).sin() / 3.0,
        Symbol::Primed(index) => (seed * (2.0 + index as f64)).cos(),
    };
    match expr {
        Expr::Linear(linear) => {
            linear.terms().iter().map(|(symbol, weight)| weight.to_f64() * at(symbol)).sum::<f64>()
                + linear.constant.to_f64()
        }
        Expr::Sum(parts) => (0..parts.len()).map(part).sum(),
        Expr::Product(_) => part(0) * part(1),
        Expr::Quotient(_) => part(0) / part(1),
        Expr::Power(_, exponent) => part(0).powi(*exponent as i32),
        Expr::Apply(function @ (Function::Log | Function::Sqrt), _) => {
            (function.definition().float)(part(0).abs())
        }
        Expr::Apply(function, _) => (function.definition().float)(part(0)),
    }
}

/// A conjunction as inequalities, up to their order and scale: exactly where they are affine.
fn canonical(constraints: &[Constraint]) -> Vec<String> {
    if constraints.contains(&Constraint::contradiction()) {
        return vec!["false".into()];
    }
    let describe = |expr: Expr, strict: bool| match expr.as_linear() {
        Some(linear) => {
            let lead = linear.terms().first().map_or(&linear.constant, |term| &term.1);
            let scale = if lead.is_zero() { ratio(1, 1) } else { ratio(lead.signum() as i64, 1) / lead };
            format!("{:?} {strict}", linear.scaled(&scale))
        }
        None => format!("{:.7e} {strict}", sample(&expr, 1.0) / sample(&expr, 2.0).abs()),
    };
    let sides = constraints.iter().flat_map(|Constraint { expr, relation }| {
        let opposite = (*relation == Relation::Eq).then(|| describe(expr.scaled(&ratio(-1, 1)), false));
        opposite.into_iter().chain([describe(expr.clone(), *relation == Relation::Gt)])
    });
    sorted(sides)
}

fn sorted(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut items: Vec<_> = items.collect();
    items.sort();
    items
}

/// Everything that gives a model its meaning, a line at a time.
fn meaning(model: &Model) -> Vec<String> {
    let mut lines = vec![format!(
        "{:?}",
        (&model.variables, &model.horizon, model.jump_limit, model.unsafe_states.is_some())
    )];
    for component in model.components.iter() {
        let labels = sorted(component.labels.iter().map(|label| model.labels[*label].clone()));
        lines.push(format!("{:?}", (&component.name, labels, &component.controls)));
        for l in &component.locations {
            lines.push(format!("{:?}", (&l.name, l.urgent, canonical(&l.flow), canonical(&l.invariant))));
        }
        for t in &component.transitions {
            let guard: Vec<_> = t.guard.iter().map(|part| canonical(part)).collect();
            lines.push(format!(
                "{:?}",
                (t.from, t.to, t.label.map(|label| &model.labels[label]), guard, canonical(&t.reset))
            ));
        }
    }
    for (name, sets) in
        [("initial", &model.initial[..]), ("unsafe", model.unsafe_states.as_deref().unwrap_or_default())]
    {
        lines.extend(sorted(
            sets.iter().map(|set| format!("{name} {:?}", (&set.locations, canonical(&set.constraints)))),
        ));
    }
    lines
}

#[track_caller]
pub(super) fn assert_round_trip(model: &Model) {
    assert_converts(model, &model.clone().with_horizon(None).into());
}

#[track_caller]
pub(super) fn assert_survives(loaded: &Loaded) {
    assert_converts(&loaded.model, &loaded.written);
}

#[track_caller]
fn assert_converts(model: &Model, written: &Written) {
    let back = parse_toml(&to_toml(written, model.horizon.as_ref()))
        .unwrap_or_else(|error| panic!("{}", error.render(false)));
    assert!(back.warnings.iter().all(|warning| warning.to_string().contains("holds it fixed")));
    let (before, after) = (meaning(model), meaning(&back.model));
    before.iter().zip(&after).for_each(|(before, after)| assert_eq!(before, after));
    assert_eq!(before.len(), after.len());
    assert_eq!(written.properties, back.written.properties);
}

#[test]
fn every_example_survives_conversion() {
    for path in examples() {
        assert_survives(&load(&path, &LoadOptions::default()).unwrap());
    }
}

#[test]
fn nested_terms_keep_their_grouping() {
    for term in [
        "x/(y*x) - x/y*x + x*(y/x) - (x/y)/(y/x)",
        "-(x - y)^2 + (-x)^3 + (x^2)^3 + (2x)^2 + 1/(2x) + 1/x^2",
        "(1/3)/(x + 1) - (-2)/y + x*(-y) + (-x)*(0.5y) - sin(-x)*exp(1 - y)^2",
        "1e-30*x + 1.25e-9*y + 12345678901234567890.5 - sqrt(2)*log(x)/7",
    ] {
        assert_survives(&formulas::loaded(term, "x*y > 1 | -x^2 >= -3 & x != y").unwrap());
    }
}

#[test]
fn odd_names_and_sets_survive_conversion() {
    let text = r#"
        variables = ["a.x", "y"]
        free = ["y"]
        parameters = ["p"]
        uncontrolled = ["θ"]
        inputs = ["u"]
        [components."one of.two"]
        labels = ["never \"used\""]
        controls = ["x"]
        locations = { "<b>&\"`" = { flow = "x' = p & 2 <= 2x' <= 2" }, "2" = { urgent = true }, c = { flow = "x' + θ' > u", invariant = false } }
        transitions = [{ from = "2", to = "c", guard = false, reset = "x' + y' = 1 & 0 <= u' < x" }]
        [components.other.locations.only]
        [initial]
        "*" = "loc(`one of.two`) != c & x = 1/3 | loc(two) = `<b>&\"```"
        [unsafe]
        "other=only" = false
        [analysis]
        horizon = "1/3"
        jumps = 0
    "#;
    assert_survives(&parse_toml(text).unwrap());
}

#[test]
fn the_text_reads_as_a_person_would_write_it() {
    let text = to_toml(&parse_toml(native::BALL).unwrap().written, None);
    for line in [
        "flow = \"h' = v & v' = wind - 9.81\"",
        "reset = \"v := -0.75*v\"",
        "air = \"10 <= h <= 10.2 & v = 0\"",
    ] {
        assert!(text.lines().any(|own| own == line), "{text}");
    }
}
