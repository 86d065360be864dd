//! True answers must not mislead: their warnings, reasons and advice.

use serde_json::json;

use crate::program::Folder;

/// Every run is stuck at time 2, and `off` is never reached.
const STUCK: &str = r#"
variables = ["T"]
locations.on = { flow = "T' = 1", invariant = "T <= 22" }
locations.off.flow = "T' = 1"
transitions = [{ from = "on", to = "off", guard = "T >= 23" }]
initial.on = "T = 20"
unsafe."*" = "T >= 25"
"#;

/// Safe up to time 1, since `x' <= 1`. The quotient is undefined at one start.
const SINGULAR_START: &str = r#"
variables = ["x"]
locations.m.flow = "x' = sin(x)/x"
initial.m = "0 <= x <= 0.1"
unsafe.m = "x >= 3"
"#;

fn with_model(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.toml", text);
    folder
}

#[test]
fn warnings_are_part_of_the_result() {
    let late = STUCK.replace("T = 20", "T = 30");
    let sound = STUCK.replace("T >= 23", "T >= 22").replace("T >= 25", "T <= 0");
    for (text, kinds) in
        [(STUCK, &["stuck", "unreachable-location"][..]), (&late, &["no-initial-state"]), (&sound, &[])]
    {
        let folder = with_model(text);
        for command in ["verify m.toml -q", "invariants m.toml -q"] {
            let (document, ran) = (folder.json(0, command), folder.expect(0, command));
            let warnings = document["warnings"].as_array().unwrap();
            assert_eq!(Vec::from_iter(warnings.iter().map(|own| own["kind"].as_str().unwrap())), kinds);
            assert!(warnings.iter().all(|own| ran.out.contains(own["message"].as_str().unwrap())));
            assert_eq!((&document["verdict"], &*ran.err), (&json!("safe"), ""));
        }
    }
}

#[test]
fn a_condition_with_no_finite_range_is_not_taken_to_hold() {
    // x = t - 1 stays in [-1, 0], where x + |x| is 0.
    let folder = with_model(
        r#"
        variables = ["x"]
        locations.a = { flow = "x' = 1", invariant = "x <= 0" }
        initial.a = "x = -1"
        unsafe.a = "x + sqrt(x^2) >= 0.01"
        "#,
    );
    let ran = folder.run("verify m.toml --horizon 1 --engine taylor");
    assert!(matches!(ran.status, 0 | 3) && !ran.out.contains("probably false"), "{}", ran.out);
}

#[test]
fn a_horizon_is_offered_only_where_it_may_help() {
    let advice = |text: &str, flags: &str| {
        with_model(text).json(3, &format!("verify m.toml {flags}"))["advice"].to_string()
    };
    // x = 1 / (1 - t) has a pole at time 1, and never falls.
    let pole = "variables = ['x']\nlocations.m.flow = \"x' = x^2\"\ninitial.m = 'x = 1'\nunsafe.m = 'x <= 0'";
    assert!(advice(pole, "--engine taylor").contains("`--horizon 0.9"));
    assert!(advice(pole, "--engine taylor --horizon 2").contains("shorten the horizon to 0.9"));
    assert!(!advice(SINGULAR_START, "--horizon 1 --engine taylor").contains("--horizon"));
}

#[test]
fn invariants_that_say_nothing_give_the_reason() {
    let no_property = SINGULAR_START.replace("unsafe.m", "# unsafe.m");
    for text in [SINGULAR_START, &no_property] {
        let document = with_model(text).json(0, "invariants m.toml --horizon 1 --engine taylor");
        assert!(document["ranges"]["x"]["max"].is_null() && document["stopped"] == true, "{document}");
        assert!(document["reason"].to_string().contains("denominator"), "{document}");
    }
}

#[test]
fn a_partial_cover_is_preferred_to_one_that_says_nothing() {
    // |x| = 1 / sqrt(4 - 2t) has a pole at time 2, so no bound holds up to the horizon.
    let poles = "variables = ['x']\nlocations.m.flow = \"x' = x^3\"\ninitial.m = 'x = -0.5 | x = 0.5'\n";
    // It passes 0.8 at time 1.22.
    for (property, verdict) in [("", json!(null)), ("unsafe.m = 'x >= 0.8'", json!("unsafe"))] {
        let document = with_model(&format!("{poles}{property}")).json(0, "invariants m.toml --horizon 3");
        let number =
            |value: &serde_json::Value| value.as_str().unwrap().parse::<elapse::Number>().unwrap().to_f64();
        let until = number(&document["holds_until"]);
        assert!((1.0..2.0).contains(&until), "{document}");
        assert!(number(&document["ranges"]["x"]["max"]) >= 1.0 / (4.0 - 2.0 * until).sqrt(), "{document}");
        assert_eq!((&document["stopped"], &document["verdict"]), (&json!(true), &verdict));
    }
}

#[test]
fn a_run_that_spaceex_would_cut_short_says_so() {
    // x is the total time, and y the time in the one location, which is left every 4.
    let xml = r#"<sspaceex version="0.2"><component id="system">
        <param name="x" type="real" dynamics="any"/><param name="y" type="real" dynamics="any"/>
        <location id="1" name="a"><invariant>y &lt;= 4</invariant><flow>x' == 1 &amp; y' == 1</flow></location>
        <transition source="1" target="1"><guard>y >= 4</guard><assignment>y := 0</assignment></transition>
        </component></sspaceex>"#;
    let folder = Folder::new();
    folder.write("m.xml", xml);
    for (bound, is_cut) in [("3", true), ("4", false), ("-1", false)] {
        let sets = "system = system\ninitially = \"x == 0 & y == 0\"\nforbidden = \"x >= 10\"";
        folder.write("m.cfg", &format!("{sets}\ntime-horizon = {bound}"));
        let warning = &folder.json(1, "verify m.xml")["warnings"][0];
        assert_eq!(warning["kind"] == "time-horizon", is_cut, "{warning}");
        assert_eq!(warning["message"].to_string().contains("for 4, and `time-horizon = 3`"), is_cut);
    }
}
