//! Named properties, and the options that change what is asked of a model.

use super::verdicts::assert_twins;
use super::*;
use crate::{Budget, Claim, Problem, Verdict};

/// x falls from 2 towards `goal`.
const DECAY: &str = r#"
    variables = ["x"]
    locations = { a.flow = "x' = goal - x", b.flow = "x' = 1" }
    initial.a = "x = 2"
    constants = { half = 0.5, goal = "2half" }
    [properties]
    bounded = "x in [0.9, 2.1]"
    high = "x >= 1.5"
    placed = ["loc() = a", "x <= 3"]
"#;

fn load_text(name: &str, text: &str, options: &LoadOptions) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    load(&folder.path().join(name), options)
}

/// The verdicts, once the certificate has been checked against the same question.
fn verdicts(options: &LoadOptions) -> Vec<Verdict> {
    let loaded = load_text("m.toml", DECAY, options).unwrap();
    convert::assert_survives(&loaded);
    let problem = Problem::from(loaded).with_certificates();
    let result = problem.verify(&Budget::unlimited()).unwrap();
    let checked = problem.check(result.analysis().certificate().unwrap(), &Budget::unlimited()).unwrap();
    assert_eq!(checked.claim() == Claim::Safe, result.verdict() == Verdict::Safe);
    result.properties().iter().map(|own| own.1).chain([result.verdict()]).collect()
}

#[test]
fn each_property_has_its_own_verdict() {
    use Verdict::{Safe, Unsafe};
    let plain = LoadOptions::default;
    assert_eq!(verdicts(&plain()), [Safe, Unsafe, Safe, Unsafe]);
    assert_eq!(
        verdicts(&LoadOptions { properties: vec!["placed".into(), "bounded".into()], ..plain() }),
        [Safe; 3]
    );
    assert_eq!(
        verdicts(&LoadOptions { constants: vec![("half".into(), "4/5".into())], ..plain() }),
        [Safe; 4]
    );
    assert_eq!(
        verdicts(&LoadOptions { initial_formula: Some("x = 2.5".into()), ..plain() }),
        [Unsafe, Unsafe, Safe, Unsafe]
    );
    assert_eq!(
        verdicts(&LoadOptions { initial_formula: Some("loc() = b & x = 2".into()), ..plain() }),
        [Unsafe, Safe, Unsafe, Unsafe]
    );
    assert_eq!(verdicts(&LoadOptions { unsafe_formula: Some("abs(x) > 2".into()), ..plain() }), [Safe]);
}

#[test]
fn an_option_that_names_nothing_is_refused() {
    let plain = LoadOptions::default;
    for (options, words) in [
        (LoadOptions { properties: vec!["bonded".into()], ..plain() }, "did you mean `bounded`"),
        (LoadOptions { constants: vec![("x".into(), "1".into())], ..plain() }, "no such constant"),
        (LoadOptions { constants: vec![("half".into(), "x".into())], ..plain() }, "not a constant"),
        (LoadOptions { initial_formula: Some(" ".into()), ..plain() }, "the initial set is blank"),
    ] {
        assert_refused(load_text("m.toml", DECAY, &options), words);
    }
}

#[test]
fn a_model_without_initial_states_can_be_converted_but_not_analyzed() {
    let xml = r#"<sspaceex><component id="m"><param name="x" type="real"/>
        <location id="1" name="a"><flow>x' == -1</flow></location></component></sspaceex>"#;
    assert_refused(load_text("m.xml", xml, &LoadOptions::default()), "initial states");
    let loaded = load_text("m.xml", xml, &LoadOptions { may_lack_initial: true, ..LoadOptions::default() });
    let converted = to_toml(&loaded.unwrap().written, None);
    assert_refused(parse_toml(&converted), "`initial` is missing");
    for (name, text) in [("m.xml", xml), ("m.toml", &converted)] {
        let options = |bad: &str| LoadOptions {
            initial_formula: Some("x in [0, 1]".into()),
            unsafe_formula: Some(bad.into()),
            ..LoadOptions::default()
        };
        assert_twins(|bad| load_text(name, text, &options(bad)), "x >= 1", "x > 1");
    }
}

#[test]
fn each_control_example_is_safe_and_has_an_unsafe_twin() {
    for (name, old, new) in [
        ("pid", "kd = 3", "kd = 0.5"),
        ("saturation", "[[2, 3]]", "[[2, 0.5]]"),
        ("dry-friction", "friction = 0.3", "friction = 0.1"),
        ("sampled", "kp = 1", "kp = 15"),
        ("forced", "amplitude = 1", "amplitude = 2"),
        ("discrete", "[[1, 1.5]]", "[[1, 0.5]]"),
    ] {
        let text = crate::testing::example(name);
        for (text, expected) in [(edited(&text, old, new), Verdict::Unsafe), (text, Verdict::Safe)] {
            let result = text.parse::<Problem>().unwrap().verify(&Budget::unlimited()).unwrap();
            assert_eq!((result.verdict(), result.analysis().is_checked()), (expected, true), "{name}");
        }
    }
}
