//! The rules for groups, clauses, auxiliary variables and bisections, on certificates written by hand.

use serde_json::{Value, json};

use super::{assert_rejected, model, verdict};
use crate::math::expand::expand;
use crate::trusted::check::certificate::Certificate;
use crate::trusted::model::Constraint;

/// The terms and the constant of a polynomial in x, y and u. The auxiliary variables are f1 and f2.
fn formula(constraint: &Constraint) -> Value {
    let (polynomial, name) =
        (expand(&constraint.expr).unwrap(), |i: usize| ["x", "y", "#f1", "#f2", "u"][i].into());
    let terms = polynomial
        .terms()
        .filter(|term| term.0.degree() > 0)
        .map(|(m, own)| (m.name(name), json!(own.to_string())));
    let (terms, constant) = (Value::from_iter(terms), polynomial.constant().to_string());
    json!({"terms": terms, "constant": constant, "relation": constraint.relation.symbol()})
}

/// A conjunction is kept together, and a disjunction is a clause.
fn group(text: &str) -> Value {
    let sets = model(&format!(
        "variables = ['x', 'y', 'f1', 'f2', 'u']\nlocations.a.urgent = true\ninitial.a = '{text}'"
    ))
    .initial;
    let members = Vec::from_iter(sets.iter().flat_map(|set| &set.constraints).map(formula));
    if sets.len() > 1 { json!({"any": members}) } else { json!({"all": members}) }
}

fn plain() -> Value {
    json!({"bisection": []})
}

fn product(facts: &[usize]) -> Value {
    json!({"weight": "1", "facts": facts})
}

#[derive(Clone, Default)]
struct Row {
    flow: &'static str,
    /// Further lines of the model. It starts at x = 0, y = 0 unless they say otherwise.
    rest: &'static str,
    auxiliaries: &'static [(&'static str, &'static str)],
    /// Between semicolons.
    groups: &'static str,
    /// The first proofs of the location. All others are by contraction alone.
    proofs: Vec<Value>,
}

impl Row {
    fn new(flow: &'static str, groups: &'static str) -> Self {
        Self { flow, groups, ..Self::default() }
    }

    fn with(self, rest: &'static str) -> Self {
        Self { rest, ..self }
    }

    fn by<const N: usize>(self, proofs: [Value; N]) -> Self {
        Self { proofs: proofs.into(), ..self }
    }

    /// No words stand for acceptance.
    #[track_caller]
    fn gives(self, words: &str) {
        let initial = if self.rest.contains("initial") { "" } else { "initial = 'x = 0 & y = 0'" };
        let model = model(&format!(
            "variables = ['x', 'y']\ninputs = ['u']\nflow = {:?}\n{initial}\n{}",
            self.flow, self.rest
        ));
        let auxiliary = |(function, argument): &(&str, &str)| {
            let own = &group(&format!("{argument} >= 0"))["all"][0];
            json!({"function": function, "argument": own["terms"]})
        };
        let place = json!({
            "place": [model.location_name(&[0])],
            "constraints": [],
            "groups": Vec::from_iter(self.groups.split(';').map(group)),
            "proofs": ([self.proofs, vec![plain(); 12]].concat()),
        });
        let auxiliaries = Vec::from_iter(self.auxiliaries.iter().map(auxiliary));
        let data = json!({"auxiliaries": auxiliaries, "places": [place], "initial": vec![plain(); 12]});
        let claim = if model.unsafe_states.is_some() { "safe" } else { "invariant" };
        let proof = json!({"kind": "polynomial", "data": data});
        let json = json!({"format": 2, "variables": ["x", "y", "u"], "claim": claim, "horizon": null, "proof": proof});
        let result = verdict(&model, &Certificate::from_json(&json.to_string()).unwrap());
        if words.is_empty() { _ = result.unwrap() } else { assert_rejected(result, words) }
    }
}

const OPEN: &str = "may not be empty";

#[test]
fn intervals_need_the_flow_to_point_inward_just_outside_a_constraint() {
    let deep = || json!({"bisection": vec![0; 300]});
    Row::new("x' = 1 - x & y' = 0", "x <= 2").gives("");
    Row::new("x' = 1 - x & y' = 0", "x <= 1").gives("");
    Row::new("x' = 1 - x & y' = 0", "x <= 0.999").by([deep()]).gives(OPEN);
    // Its derivative is zero wherever it holds.
    Row::new("x' = 1 & y' = 0", "x^2 <= 0").by([deep()]).gives(OPEN);
    // x = t^2/4 is a solution.
    Row::new("x' = sqrt(sqrt(x^2)) & y' = 0", "x <= 0").by([deep()]).gives(OPEN);
    // With u = -2/x, it goes down from 0.
    Row::new("x' = 1 + u*x & y' = 0", "x >= 0").by([deep()]).gives(OPEN);
    // A tank runs empty, and has no flow below that.
    let tank = |groups| Row::new("x' = -sqrt(x) & y' = 0", groups).with("initial = 'x = 1 & y = 0'");
    tank("x >= 0").gives("");
    tank("x > 0").by([deep()]).gives(OPEN);
    Row::new("x' = 1 & y' = 0", "x >= 0 & x = 0").gives("needs inequalities");
}

#[test]
fn a_bisection_has_to_cover_every_cell() {
    // x(1 - x) is at most 1/4.
    let row = |rest, tree: Value| {
        Row::new("x' = 0 & y' = 0", "x >= -1 & x <= 2").with(rest).by([
            plain(),
            plain(),
            json!({"bisection": tree}),
        ])
    };
    let (missed, touched) = ("unsafe = 'x*(1 - x) >= 0.26'", "unsafe = 'x*(1 - x) >= 0.25'");
    row(missed, json!(vec![0; 40])).gives("");
    row(missed, json!([])).gives(OPEN);
    row(missed, json!(vec![1; 40])).gives(OPEN);
    row(touched, json!(vec![0; 400])).gives(OPEN);
}

#[test]
fn the_members_of_a_group_may_assume_each_other() {
    let flow = "x' = y/2 - x & y' = x/2 - y";
    Row::new(flow, "x <= 1 & y <= 1").gives("");
    Row::new(flow, "x <= 1; y <= 1").gives(OPEN);
    Row::new(flow, "x <= 1 & y <= 3").gives(OPEN);
    // Each is kept while the other holds exactly, and yet x = y = t^2/4 is a solution.
    Row::new("x' = sqrt(y) & y' = sqrt(x)", "x <= 0 & y <= 0").gives(OPEN);

    // There is no other fact, so the rest of the group is fact 0 of a coupling, as is the goal of the identity.
    let coupled = |coupling: Value| json!({"coupling": [coupling], "products": [product(&[0])]});
    let both = |flow, groups, first| Row::new(flow, groups).by([coupled(first), coupled(product(&[0]))]);
    both("x' = y & y' = x", "x >= 0 & y >= 0", product(&[0])).gives("");
    both("x' = y & y' = x", "x >= 0; y >= 0", product(&[0])).gives("no fact 0");
    both("x' = -y & y' = x", "x >= 0 & y >= 0", product(&[0])).gives("do not add up");
    both("x' = -y & y' = x", "x >= 0 & y >= 0", json!({"weight": "-1", "facts": [0]}))
        .gives("positive weight");
    let unbounded = json!({"weight": "1", "facts": [0], "square": {"u": "1"}});
    both("x' = u^2*y & y' = x", "x >= 0 & y >= 0", unbounded).gives("only continuous");
}

#[test]
fn a_clause_is_kept_if_nothing_enters_where_all_its_members_fail() {
    let (drift, clause) = ("x' = y & y' = 0", "x >= 0 | y <= 0");
    Row::new(drift, clause).gives("");
    Row::new("x' = -y & y' = 0", clause).gives(OPEN);
    Row::new("x' = y & y' = 1", clause).gives(OPEN);
    Row::new(drift, clause).with("initial = 'x = -1 & y = 1'").gives("initial states");
    // Each strict member is kept where the other has failed, and yet both reach 0 at time 2.
    let flow = "x' = -sqrt(y) & y' = -sqrt(x)";
    Row::new(flow, "x > 0 | y > 0").with("initial = 'x = 1 & y = 1'").gives(OPEN);
    Row::new("x' = 1 - x & y' = 0", "x > 0 | y <= 0").gives("");

    let cases = |rest, proof| Row::new(drift, clause).with(rest).by([plain(), plain(), proof]);
    let (missed, met) = ("unsafe = 'x < 0 & y > 0'", "unsafe = 'x < 0 & y >= 0'");
    cases(missed, json!({"cases": [0, [plain(), plain()]]})).gives("");
    cases(met, json!({"cases": [0, [plain(), plain()]]})).gives(OPEN);
    cases(met, json!({"cases": [0, [plain()]]})).gives("not those of a clause");
    cases(met, json!({"cases": [1, []]})).gives("not those of a clause");
    cases(missed, plain()).gives(OPEN);
}

#[test]
fn an_auxiliary_variable_has_the_rate_and_the_facts_of_its_function() {
    // Fact 0 is sin^2 + cos^2 = 1, and the energy's derivative is zero.
    let energy = |flow| {
        Row { auxiliaries: &[("sin", "x"), ("cos", "x")], ..Row::new(flow, "f2 - y^2/2 >= 1") }
            .by([json!({"products": [product(&[1])]})])
    };
    energy("x' = y & y' = -sin(x)").gives("");
    energy("x' = y & y' = sin(x)").gives("do not add up");
    energy("x' = y & y' = -sin(2x)").gives("do not add up");
    let same = json!({"products": [product(&[0]), product(&[3])], "multiples": []});
    let jump = |rest| {
        energy("x' = y & y' = -sin(x)").with(rest).by([json!({"products": [product(&[1])]}), same.clone()])
    };
    jump("transitions = [{ guard = 'y >= -9', reset = 'y := -y' }]").gives("");
    jump("transitions = [{ guard = 'y >= -9', reset = 'x := x + 1' }]").gives("do not add up");

    // The goal is the last fact, after the function's own.
    for (auxiliary, flow, terms, words) in [
        (&[("exp", "y")], "x' = exp(y) & y' = 1", json!([product(&[0]), product(&[1])]), ""),
        (&[("exp", "y")], "x' = -exp(y) & y' = 1", json!([product(&[0]), product(&[1])]), "do not add up"),
        (&[("sqrt", "y")], "x' = sqrt(y) & y' = 1", json!([product(&[1]), product(&[2])]), ""),
        (&[("log", "y")], "x' = log(y) & y' = 1", json!([product(&[0]), product(&[1])]), "do not add up"),
        (&[("atan", "y")], "x' = atan(y) & y' = -1", json!([product(&[0]), product(&[1])]), "no fact 1"),
    ] {
        Row { auxiliaries: auxiliary, ..Row::new(flow, "x >= 0") }
            .by([json!({"products": terms})])
            .gives(words);
    }
}

#[test]
fn a_function_with_a_border_needs_a_constraint_that_keeps_it_away() {
    let row = |auxiliaries, flow, groups| Row {
        auxiliaries,
        ..Row::new(flow, groups).with("initial = 'x = 1 & y = 0'")
    };
    let (log, rising) = (&[("log", "x")], "x' = 1 & y' = 0");
    row(log, rising, "x > 0; f1 >= -1").gives("");
    for groups in [
        "f1 >= -1",
        "x >= 0; f1 >= -1",
        "f1 >= -1; x > 0",
        "x > 0 & f1 >= -1",
        "x > 0 | y > 0; f1 >= -1",
        "x < 0; f1 >= -1",
    ] {
        row(log, rising, groups).gives("within its domain");
    }
    // -1 = -(1/x)·x, but that cofactor is not bounded.
    let circular = json!({"cofactors": [{"#f1": "-1"}], "products": [product(&[0])]});
    row(&[("1/", "x")], "x' = -1 & y' = 0", "x > 0").by([circular]).gives("only continuous");
    row(&[("sin", "u")], rising, "f1 >= -1").gives("at any moment");
    row(&[("sin", "f1")], rising, "x > 0").gives("earlier variables");
    row(&[("erf", "x")], rising, "x > 0").gives("earlier variables");
    row(&[("1/", "x^100"), ("1/", "f1^100")], rising, "x > 0").gives("within the limits");
}

#[test]
fn a_bound_needs_its_own_proof_and_a_term_that_is_defined() {
    let bounded = |bound: &str| json!({"bounds": [[group(bound)["all"][0], []]], "products": [product(&[0]), product(&[1])]});
    let row = |auxiliaries, flow, bound| Row { auxiliaries, ..Row::new(flow, "x >= 0") }.by([bounded(bound)]);
    row(&[("sin", "y")], "x' = 1 + sin(y) & y' = 1", "f1 >= -1").gives("");
    row(&[("sin", "y")], "x' = 0.9 + sin(y) & y' = 1", "f1 >= -0.9").gives(OPEN);
    row(&[("sin", "y")], "x' = 1 + sin(y) & y' = 1", "f1 = -1").gives("an inequality");
    // Where y < 0, intervals would show anything of its logarithm.
    let negative = "initial = 'x = 0 & y = -1'\ninvariant = 'y <= -1'";
    row(&[("log", "y")], "x' = -1 & y' = 0", "f1 >= 1").with(negative).gives("variables of its obligation");
}
