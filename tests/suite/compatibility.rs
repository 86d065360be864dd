//! Files of format 1, which every later version has to read in the same way. Never regenerate them.

use crate::program::Folder;

fn stored() -> Folder {
    let folder = Folder::new();
    folder.copy_in("tests/format-1");
    folder
}

#[test]
fn a_model_and_a_config_keep_their_meaning() {
    let document =
        stored().json(0, "invariants tests/format-1/timer.toml --config tests/format-1/config.toml");
    // Up to time 3/2 the timer runs at a rate of at most 2, and it rings at 4.
    assert_eq!((&document["horizon"], &document["ranges"]["x"]["max"]), (&"3/2".into(), &"3".into()));
    assert_eq!(document["locations"]["ringing"], serde_json::json!([]));
}

#[test]
fn each_kind_of_certificate_is_still_valid_and_still_bound_to_its_property() {
    let folder = stored();
    for (model, certificate, flags, claim, false_property) in [
        ("timer", "polyhedral", "", "safe", "x >= 4"),
        ("ramp", "exact-run", "", "unsafe", "x > 6"),
        ("timer", "run-with-inputs", "--unsafe 'loc() = ringing'", "unsafe", "x >= 6"),
        ("swing", "polynomial", "", "safe", "x >= 1"),
        ("swing", "flowpipes", "--horizon 1 --unsafe 'x <= 0'", "safe", "x <= 0.6"),
        ("swing", "enclosed-run", "--unsafe 'x <= 0'", "unsafe", "x <= -2"),
    ] {
        let command = format!("check tests/format-1/{model}.toml tests/format-1/{certificate}.json");
        assert_eq!(folder.json(0, &format!("{command} {flags}"))["claim"], claim);
        let horizon = flags.split("--unsafe").next().unwrap();
        folder.expect(1, &format!("{command} {horizon} --unsafe '{false_property}'"));
    }
}

#[test]
fn flowpipes_with_a_lemma_inside_are_still_valid() {
    let folder = Folder::new();
    folder.copy_in("tests/cases/stored");
    let command = "check tests/cases/stored/unbounded-start.toml tests/cases/stored/clipped-flowpipes.json";
    assert_eq!(folder.json(0, command)["claim"], "safe");
    folder.expect(1, &format!("{command} --unsafe 'x <= 1'"));
}
