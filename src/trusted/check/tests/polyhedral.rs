use serde_json::json;

use super::{Sample, assert_rejected, changed, edited, model, verdict};
use crate::engine::farkas::certify;
use crate::trusted::check::certificate::{Certificate, Claim};
use crate::trusted::check::linear::{facts, refute};
use crate::trusted::check::names::LocationName;
use crate::trusted::check::weights::Weights;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Cover, Invariant, Model, Region, Role};

/// A formula over the variables of `model`, without the clock.
pub(super) fn constraints(model: &Model, formula: &str) -> Vec<Constraint> {
    let names: Vec<_> = model.variables.iter().filter(|v| v.role != Role::Clock).map(|v| &v.name).collect();
    let text = format!("variables = {names:?}\nlocations.a.urgent = true\ninitial.a = {formula:?}");
    super::model(&text).initial.remove(0).constraints
}

/// From lines `location: region`. A region may start with its sides, such as `+-|`, if a line
/// `location: split h` came first.
fn invariant(model: &Model, lines: &[&str]) -> Invariant {
    let mut invariant = Invariant::new();
    for (location, text) in lines.iter().map(|line| line.split_once(": ").unwrap()) {
        let location = LocationName(location.split(',').map(String::from).collect()).resolve(model).unwrap();
        let cover: &mut Cover = invariant.entry(location).or_default();
        if let Some(split) = text.strip_prefix("split ") {
            cover
                .splits
                .push(constraints(model, &format!("{split} >= 0"))[0].expr.as_linear().unwrap().clone());
        } else {
            let (sides, formula) = text.split_once('|').unwrap_or(("", text));
            let sides = sides.chars().map(|side| side == '+').collect();
            cover.regions.push(Region { constraints: constraints(model, formula), sides, transient: false });
        }
    }
    invariant
}

pub(super) fn prove(model: &Model, lines: &[&str]) -> Result<Certificate, Stop> {
    let proof = certify(model, &invariant(model, lines), &Budget::unlimited())?;
    Ok(Certificate::new(model, Claim::Safe, proof))
}

/// A model, its invariant, and changes that make it unsafe: old text, new text, failed obligation.
type Case = (&'static str, &'static [&'static str], &'static [(&'static str, &'static str, &'static str)]);

pub(super) const THERMOSTAT: Case = (
    r#"variables = ["x"]
    locations.on = { flow = "x' = 30 - x", invariant = "x <= 22" }
    locations.off = { flow = "x' = -x", invariant = "x >= 18" }
    locations.broken = { flow = "x' = -x" }
    transitions = [{ from = "on", to = "off", guard = "x >= 21" }, { from = "off", to = "on", guard = "x <= 19" },
        { from = "off", to = "broken", guard = "x > 22" }]
    initial.on = "x = 20"
    unsafe."*" = "x < 18 | x > 22""#,
    &["on: 18 <= x <= 22", "off: 18 <= x <= 22"],
    &[
        ("x = 20", "x = 17", "initial states in `on`"),
        ("x = 20", "x = 20 | x = 3", "initial states in `on`"),
        ("initial.on", "initial.broken = \"x = 20\"\ninitial.on", "initial states"),
        ("30 - x", "10 - x", "the flow keeps inequality 0 of region 0 of `on`"),
        ("guard = \"x > 22\"", "guard = \"x >= 22\"", "the jump to `broken`"),
        ("\"x > 22\" }", "\"x > 22 | x < 19\" }", "the jump to `broken`"),
        ("\"x <= 19\"", "\"x <= 19\", reset = \"x := x - 1\"", "the jump to `on`"),
        ("\"x <= 19\"", "\"x <= 19\", reset = \"x' <= x\"", "the jump to `on`"),
        ("\"x >= 21\" }", "\"x >= 21\" }, { from = \"on\", to = \"broken\" }", "the jump to `broken`"),
        ("x < 18 |", "x <= 18 |", "misses piece 0 of the unsafe set"),
        ("| x > 22", "| x > 22 | x = 21", "misses piece 2 of the unsafe set"),
    ],
);

/// The initial segment lies in neither region alone.
const UNION: Case = (
    r#"variables = ["x", "y"]
    locations.a.flow = "x' = 0 & y' = -1"
    initial.a = "0 <= x <= 2 & y = 0"
    unsafe.a = "x > 1 & y > 0""#,
    &["a: 0 <= x <= 1 & y <= 5", "a: 1 < x <= 2 & y <= 0"],
    &[("y = 0", "y = 1", "initial states"), ("y > 0", "y^2 > 1", "misses piece 0")],
);

const INPUT: Case = (
    r#"variables = ["x"]
    inputs = ["u"]
    locations.a = { flow = "x' = u - x", invariant = "-1 <= u <= 1" }
    initial.a = "x = 0 & u = 0"
    unsafe.a = "x >= 1""#,
    &["a: x < 1 & u <= 1"],
    &[("u <= 1", "u <= 1.01", "the flow keeps"), ("u <= 1", "u <= 5 & u^2 <= 4", "the flow keeps")],
);

/// Runs pass from y >= 0 to y <= 0, and turn back there.
const SPLIT: Case = (
    r#"variables = ["x", "y"]
    locations.a.flow = "x' = y & y' = -1"
    initial.a = "x = 0 & y = 1"
    unsafe.a = "x > 1""#,
    &["a: split y", "a: +|x + y <= 1 & y <= 1", "a: -|x <= 1"],
    &[("y' = -1", "y' = -0.1", "the flow keeps"), ("y' = -1", "-1 <= y' <= 0", "the flow keeps")],
);

/// States arrive in `b` on its border, heading out, and pass on to `c` at once.
const TRANSIENT: Case = (
    r#"variables = ["x", "v", "y"]
    locations.b = { flow = "x' = v & v' = 1 & y' = 1", invariant = "x >= 0" }
    locations.c = { flow = "x' = 0 & v' = 0 & y' = 0" }
    transitions = [{ from = "b", to = "c" }]
    initial.b = "x = 0 & -1 <= v < 0 & y = 0"
    unsafe."*" = "y > 0""#,
    &["b: x = 0 & -1 <= v < 0 & y = 0", "c: y <= 0"],
    &[
        ("x' = v", "x' = v + 0.1", "no time passes"),
        ("x >= 0", "x >= -1", "initial states|no time passes"),
        ("to = \"c\"", "to = \"c\", reset = \"y := 1\"", "the jump to `c`"),
    ],
);

const STRICT_RATE: Case = (
    r#"variables = ["x", "y"]
    locations.a.flow = "x' > 0 & y' = 1"
    initial.a = "x = 0 & y = 0"
    unsafe.a = "x = 0 & y > 0""#,
    &["a: x = 0 & y = 0", "a: x > 0 & y > 0"],
    &[("x' > 0", "x' >= 0", "that time reaches"), ("x' > 0", "x' > -x - y", "that time reaches")],
);

const URGENT: Case = (
    r#"variables = ["x"]
    locations.a = { flow = "x' = 1", urgent = true }
    initial.a = "x = 0"
    unsafe.a = "x > 0""#,
    &["a: x = 0"],
    &[("urgent = true", "urgent = false", "the flow keeps")],
);

/// The door opens only together with the brake.
const NETWORK: Case = (
    r#"variables = ["v"]
    initial."car=free, door=shut" = "v = 0"
    unsafe."door=open" = "v > 0"
    [components.car]
    locations.free.flow = "0 <= v' <= 1"
    locations.held.flow = "v' = 0"
    transitions = [{ from = "free", to = "held", label = "stop", reset = "v := 0" }]
    [components.door]
    locations.shut = {}
    locations.open = {}
    transitions = [{ from = "shut", to = "open", label = "stop" }]"#,
    &["free,shut: v >= 0", "held,open: v = 0"],
    &[("\"open\", label = \"stop\"", "\"open\"", "the jump `stop` to `car=held, door=shut`")],
);

const CASES: [Case; 8] = [THERMOSTAT, UNION, INPUT, SPLIT, TRANSIENT, STRICT_RATE, URGENT, NETWORK];

pub(super) fn certificate((text, lines, _): Case) -> Certificate {
    prove(&model(text), lines).unwrap_or_else(|why| panic!("{why} for {text}"))
}

pub(super) fn samples() -> impl Iterator<Item = Sample> {
    CASES.into_iter().map(|case @ (text, _, changes)| Sample {
        text: text.into(),
        certificate: certificate(case),
        twins: changes.iter().map(|(old, new, why)| (changed(text, old, new), *why)).collect(),
    })
}

#[test]
fn only_real_contradictions_are_refuted() {
    let space = model(
        r#"variables = ["x", "y"]
    locations.a.urgent = true
    initial.a = "true""#,
    );
    for (system, weights, want) in [
        ("x <= 1 & x >= 2", "0 1", ""),
        ("x < 1 & x >= 1", "0 1", ""),
        ("x = 1 & 2x >= 3", "1*2 2", ""),
        ("x <= 1 & x >= 1", "0 1", "no contradiction"),
        ("x < 1 & x >= 0", "0 1", "no contradiction"),
        ("x < 1 & x >= 0", "", "no contradiction"),
        ("x <= 1 & x >= 1 & y > 0", "0 1 2*0", "not positive"),
        ("x <= 1 & x <= 2", "0 1*-1", "not positive"),
        ("x <= 1 & x + y >= 2", "0 1", "do not cancel"),
        ("x <= 1 & x >= 2", "0 2", "no fact 2"),
    ] {
        let result = refute(&facts(&constraints(&space, system), 2), &Weights::parse(weights).unwrap());
        let cause = result.err().map(|why| why.cause().to_string()).unwrap_or_default();
        assert!(cause.contains(want) && cause.is_empty() == want.is_empty(), "{system}: {cause}");
    }
}

#[test]
fn no_proof_is_found_for_an_unsafe_twin() {
    for (text, lines, changes) in CASES {
        for (old, new, _) in changes {
            assert!(prove(&changed(text, old, new), lines).is_err(), "{new}");
        }
    }
}

/// Each of these looks inductive if a rule is bent, and misses a reachable state.
#[test]
fn near_misses_have_no_proof() {
    let text = |flow: &str, invariant: &str| {
        format!(
            r#"variables = ["x", "y"]
            locations.a = {{ flow = "{flow}", invariant = "{invariant}" }}
            initial.a = "x = 0 & y = 0""#
        )
    };
    let cases: [(_, _, &[&str], _); 6] = [
        // A strict fact fails at the start of the dwell alone.
        ("x' = 1 & y' = 0 & y' < x", "", &["a: x <= 0"], "the flow keeps"),
        ("x' < y & y' = 1", "x >= 0", &["a: x = 0 & y = 0"], "the flow keeps"),
        // The run grazes the border and stays.
        ("x' = y & y' = 1", "x >= 0", &["a: x = 0 & y = 0"], "the flow keeps"),
        ("x' = y & y' = -1", "", &["a: split x", "a: +|y <= 0"], "cross split 0"),
        // Through the corner, into the cell that is diagonally opposite.
        (
            "x' = -1 & y' = -1",
            "",
            &["a: split x", "a: split y", "a: ++|true", "a: +-|true", "a: -+|true"],
            "cross",
        ),
        ("x' = 0 & -1 <= y' <= 1", "", &["a: split y", "a: +|x = 0"], "differential equation without inputs"),
    ];
    for (flow, invariant, lines, why) in cases {
        let failure = prove(&model(&text(flow, invariant)), lines).unwrap_err().to_string();
        assert!(failure.contains(why), "{flow}: {failure}");
    }
}

#[test]
fn a_malformed_proof_is_rejected_with_its_cause() {
    for (case, pointer, value, why) in [
        (THERMOSTAT, "/initial", json!([]), "its proof is missing"),
        (THERMOSTAT, "/places/1/regions", json!([]), "there is no region 0"),
        (THERMOSTAT, "/places/1/place", json!(["on"]), "twice"),
        (THERMOSTAT, "/places/1/place", json!(["of"]), "no location \"of\""),
        (THERMOSTAT, "/places/1/place", json!([]), "one location of each"),
        (THERMOSTAT, "/places/0/regions/0/constraints", json!([9]), "no constraint 9"),
        (THERMOSTAT, "/places/0/regions/0/sides", json!([true]), "one side for each split"),
        (THERMOSTAT, "/places/0/regions/0/flow", json!({"exit": 0}), "no time passes"),
        (THERMOSTAT, "/places/0/regions/0/flow", json!({"exit": 7}), "its exit is no inequality"),
        (THERMOSTAT, "/places/0/regions/0/flow", json!("sweep"), "that time reaches"),
        (THERMOSTAT, "/constraints/0/terms", json!({"z": "1"}), "no variable \"z\""),
        (THERMOSTAT, "/initial/0", json!([{"inside": [0, []]}]), "needs its own multipliers"),
        (THERMOSTAT, "/initial/0", json!([{"split": [0, 5]}]), "no inequality 5"),
        (
            THERMOSTAT,
            "/initial/0",
            json!([{"split": [0, 0]}, {"inside": [0, ["0 4"]]}]),
            "leaves a case open",
        ),
        (INPUT, "/places/0/regions/0/flow", json!({"exit": 0}), "its exit is no inequality"),
        (INPUT, "/constraints/0/terms", json!({"x": "-1", "u": "-1/2"}), "initial states|at any moment"),
    ] {
        assert_rejected(verdict(&model(case.0), &edited(&certificate(case), pointer, value)), why);
    }
}

/// Dense rows with long coefficients take the prover's floating-point route.
#[test]
fn rounded_multipliers_are_mended_exactly() {
    let mut random = fastrand::Rng::with_seed(5);
    let names: Vec<_> = (0..12).map(|i| format!("x{i}")).collect();
    let mut sum =
        || names.iter().map(|x| format!("{}/9973*{x}", random.i32(-99..99))).collect::<Vec<_>>().join(" + ");
    // The coupling adds less than 0.12 to each rate on the unit box, which the decay outweighs.
    let flow: Vec<_> = names.iter().map(|x| format!("{x}' = {} - {x}", sum())).collect();
    let each = |bound: &str| {
        names.iter().map(|x| format!("-{bound} <= {x} <= {bound}")).collect::<Vec<_>>().join(" & ")
    };
    let slanted: Vec<_> = (0..6).map(|_| format!("{} <= 0.02", sum())).collect();
    let text = format!(
        "variables = {names:?}\nlocations.a.flow = {flow:?}\ninitial.a = {:?}\nunsafe.a = \"x0 + x1 > 2.1\"",
        each("0.1")
    );
    let region = format!("a: {} & {}", each("1"), slanted.join(" & "));
    let certificate = prove(&model(&text), &[&region]).unwrap();
    verdict(&model(&text), &certificate).unwrap();
    assert!(prove(&changed(&text, " - x0", " + x0"), &[&region]).is_err());
}
