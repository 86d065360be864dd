use super::*;

pub(super) const BALL: &str = r#"variables = ["h", "v"]
inputs = ["wind"]

[constants]
g = 9.81

[locations.air]
flow = ["h' = v", "v' = -g + wind"]
invariant = "h >= 0 & -0.1 <= wind <= 0.1"

[[transitions]]
from = "air"
to = "air"
guard = "h <= 0 & v <= 0"
reset = "v := -0.75v"

[initial]
air = "10 <= h <= 10.2 & v = 0"

[unsafe]
"*" = "h >= 14"
"#;

fn ball(old: &str, new: &str) -> Result<Loaded, Error> {
    assert!(BALL.contains(old));
    parse_toml(&BALL.replacen(old, new, 1))
}

#[test]
fn a_model_means_what_it_says() {
    let model = parse_toml(BALL).unwrap().model;
    let mode = model.mode(&[0]);
    assert_eq!(mode.free, [false, false, true]);
    assert_eq!(value(mode.equations().unwrap()[1].as_ref().unwrap(), &[0, 0, 1], &[]), ratio(-881, 100));
    let jump = model.jumps(&[0]).next().unwrap();
    assert_eq!(jump.kept, [true, false, false]);
    assert!(hold(&jump.reset, &[0, -4, 0], &[0, 3, 0]) && !hold(&jump.reset, &[0, -4, 0], &[0, 4, 0]));
    assert!(contains(&model.initial, &[0], &[10, 0, 0]) && !contains(&model.initial, &[0], &[11, 0, 0]));
    assert_eq!(ball("\"*\" = \"h >= 14\"", "").unwrap().model.unsafe_states, None);
}

#[test]
fn bare_numbers_are_exact() {
    let exact = ball("9.81", "\"9 + 81/100 + 1e-30\"").unwrap().model;
    assert_eq!(ball("9.81", "9.810_000000000000000000000000001").unwrap().model, exact);
    assert_ne!(parse_toml(BALL).unwrap().model, exact);
}

#[test]
fn errors_point_at_the_line_and_column() {
    let cases = [
        ("-g + wind", "-g + wnd", 8, 30, "did you mean `wind`?"),
        ("-g + wind", "\\u002dg +\\twnd", 8, 36, "unknown name `wnd`"),
        ("\"h <= 0 & v <= 0\"", "\"\"\"\nh ≤ 0 \\\n  & u <= 0\"\"\"", 16, 5, "unknown name `u`"),
        ("invariant", "invarient", 9, 1, "did you mean `invariant`?"),
        ("to = \"air\"", "to = \"Air\"", 13, 7, "did you mean `air`?"),
        ("air = \"10", "ground = \"10", 18, 1, "unknown location `ground`"),
        ("9.81", "9,81", 5, 6, "decimal comma; write `9.81`"),
        ("9.81", "inf", 5, 5, "not a number"),
        ("g = 9.81", "h = 9.81", 5, 1, "declared twice"),
        ("\"h' = v\", ", "", 8, 8, "`h` has no flow in location `air`"),
        ("\"h' = v\"", "\"h' = v & wind' = 0\"", 8, 19, "is an input"),
        ("h >= 0 &", "h >= 0 |", 9, 14, "an invariant cannot be a disjunction"),
        ("v := -0.75v", "v = -0.75v", 15, 10, "assigns nothing; write `x := ...`"),
        ("v := -0.75v", "2v := v", 15, 10, "only a variable"),
        ("v := -0.75v", "g := 1", 15, 10, "`g` is a constant"),
        ("\"h\", \"v\"", "\"h, v\"", 1, 14, "not a valid name"),
        ("from = \"air\"\n", "", 11, 1, "`from` is missing"),
        ("[unsafe]", "[analysis]\nengine = \"cones\"\n[unsafe]", 21, 10, "did you mean `cone`?"),
        ("[unsafe]", "[analysis]\nsteps = -1\n[unsafe]", 21, 9, "whole number"),
        ("[unsafe]", "[analysis]\nhorizon = -1\n[unsafe]", 21, 11, "cannot be negative"),
    ];
    for (old, new, line, column, words) in cases {
        let error = assert_refused(ball(old, new), words);
        assert_eq!((error.line(), error.column()), (Some(line), Some(column)), "{error}");
    }
    assert_refused(ball("\"h >= 14\"", "“h >= 14”"), "typographic quotes");
    assert_refused(ball("9.81", "1/3"), "`\"1/3\"`");
}

#[test]
fn a_message_shows_the_text_and_clips_long_lines() {
    let error = ball("h >= 14", "hh >= 14").unwrap_err();
    let lines = [
        "error: unknown name `hh`",
        "  --> <model>:21:8",
        "   |",
        "21 | \"*\" = \"hh >= 14\"",
        "   |        ^^",
    ];
    assert_eq!(error.render(false).lines().take(5).collect::<Vec<_>>(), lines);
    assert!(error.render(true).contains('\u{1b}'));
    let padding = "h >= 1 & ".repeat(5000);
    let shown = ball("h >= 14", &format!("{padding}hh >= 14 & {padding}true")).unwrap_err().render(false);
    assert!(
        shown.len() < 500 && shown.contains("<model>:21:45008") && shown.contains("& hh >= 14"),
        "{shown}"
    );
    assert!(!ball("air = ", "\"\\u001b[2J\" = ").unwrap_err().render(false).contains('\u{1b}'));
}

#[test]
fn every_example_loads_without_a_warning() {
    assert!(examples().len() >= 14);
    for path in examples() {
        assert_eq!(load(&path, &LoadOptions::default()).unwrap().warnings, []);
    }
}
