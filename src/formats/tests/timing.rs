//! `time`, `every` and `step`, from text to verdict. The bounds come from closed forms.

use super::verdicts::{assert_twins, toml};
use super::*;

#[test]
fn time_goes_on_through_jumps() {
    let model = "variables = ['x']\nflow = \"x' = 1\"\ninvariant = 'x <= 1'\ninitial = 'x = 0'\n\
                 transitions = [{ guard = 'x = 1', reset = 'x := 0' }]";
    assert_twins(toml(model), "time = 2.5 & x = 0.5", "time < x");
    // x = (1 - cos(2t))/2
    let model = "variables = ['x']\nflow = \"x' = -sin(-2time)\"\ninitial = 'x = 0'\nanalysis.horizon = 2";
    assert_twins(toml(model), "x >= 0.98", "x >= 1.05 | x <= -0.05");
}

#[test]
fn a_periodic_transition_comes_neither_early_nor_late() {
    let model = "variables = ['n']\nflow = \"n' = 0\"\ninitial = 'n = 0'\nanalysis.horizon = 10\n\
                 transitions = [{ every = [2, 3], reset = 'n := n + 1' }]";
    assert_twins(toml(model), "n = 2 & time <= 4", "n >= 2 & time < 4");
    assert_twins(toml(model), "n = 1 & time >= 6", "n <= 1 & time > 6");
}

#[test]
fn a_period_starts_again_when_its_location_is_entered() {
    // The run is in `a` from time 0 to 1 and from 6 on, so the first count is at 8.
    let model = r#"
        variables = ["n"]
        locations = { a.flow = "n' = 0", b.flow = "n' = 0" }
        initial.a = "n = 0"
        transitions = [
            { from = "a", to = "a", every = 2, reset = "n := n + 1" },
            { from = "a", to = "b", every = 1, guard = "time <= 1" },
            { from = "b", to = "a", every = 5 },
        ]
        analysis = { horizon = 9, jumps = 3 }"#;
    assert_twins(toml(model), "n = 1 & time <= 8", "n >= 1 & time < 8");
    convert::assert_survives(&toml(model)("n >= 1").unwrap());
}

#[test]
fn a_horizon_counts_steps() {
    let model = "variables = ['x', 'y']\nstep = '''\nx := 2x\ny := y + time\n'''\ninitial = 'x = 1 & y = 0'\nanalysis.horizon = 4";
    assert_twins(toml(model), "x = 16 & y = 6", "x > 16.5");
    assert_twins(toml(model), "time = 3 & x = 8", "time >= 3 & x <= 7");
    let problem = crate::Problem::from(toml(model)("x >= 8").unwrap());
    let shown = problem.verify(&crate::Budget::unlimited()).unwrap().to_json();
    let run = serde_json::from_str::<serde_json::Value>(&shown).unwrap()["run"].take();
    let rows = run
        .as_array()
        .unwrap()
        .iter()
        .map(|row| [&row["time"], &row["state"]["x"]].map(|own| own.as_str().unwrap()));
    assert_eq!(Vec::from_iter(rows.take(4)), [["0", "1"], ["1", "2"], ["2", "4"], ["3", "8"]]);
}

#[test]
fn mistakes_are_named_with_their_mend() {
    for (rest, words) in [
        ("flow = \"x' = 0\"\ntransitions = [{ every = [2, 1] }]", "the shortest and the longest"),
        ("flow = \"x' = 0\"\ntransitions = [{ every = 0 }]", "a positive time"),
        ("flow = \"x' = 0\"\nstep = 'x := 1'", "has no `flow`"),
        ("step = 'x = 2x'", "write `x := ...`"),
        ("locations.a.step = 'x := 1'", "`every = 1`"),
        ("flow = \"x' = 0\"\nlocations.a.flow = \"x' = 0\"", "move it into each location"),
        ("flow = \"x' = 0\"\n[definitions]\ninvariant = 'x <= 1'", "move it above the first table"),
        ("flow = \"x' = 0\"\nconstants.k = 'time'", "under `[definitions]`"),
        ("invariant = 'x <= 1'", "`x` has no flow in location `main`"),
    ] {
        assert_refused(parse_toml(&format!("variables = ['x']\ninitial = 'x = 0'\n{rest}")), words);
    }
}
