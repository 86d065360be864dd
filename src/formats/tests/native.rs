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
    parse_toml(&edited(BALL, old, new))
}

#[test]
fn a_model_means_what_it_says() {
    let model = parse_toml(BALL).unwrap().model;
    let mode = model.compose(&[0]);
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
        ("[unsafe]", "[safe]", 20, 2, "under `[properties]`"),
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
        ("[[transitions]]\nfrom = \"air\"\n", "[locations.b]\n[[transitions]]\n", 12, 1, "`from` is missing"),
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
    let error = ball("h >= 14", &format!("{padding}hh >= 14 & {padding}true")).unwrap_err();
    assert!(error.render(true).contains("<model>:21:45008"));
    let shown = error.render(false);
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

#[test]
fn a_flag_beats_the_config_which_beats_the_model() {
    let model = format!(
        "{BALL}[analysis]\nengine = 'taylor'\nlambda = [5]\nsteps = 3\nhorizon = 9\nunsafe = 'h >= 1'"
    );
    let config = "[analysis]\nschedule = 'b'\nhorizon = 0.1\ntimeout = 1.5\nmemory = '2G'\nregions = 'hull'\n\
                  degree = 2\nconversion = 'builtin'\njumps = 4\nunsafe = 'h >= 2'\n[schedules]\nz = [0]\nb = [-1, '1/3', 0.1]";
    let read = |config: &str, bad| {
        load_files(&[("m.toml", model.as_bytes()), ("c.toml", config.as_bytes())], &["c.toml"], bad)
    };
    let least_unsafe =
        |loaded: Loaded| (0..9).find(|h| contains(loaded.model.unsafe_states.as_ref().unwrap(), &[0], &[*h]));
    let loaded = read(config, None).unwrap();
    let expected = Settings {
        engine: None,
        lambda: Some([ratio(-1, 1), ratio(1, 3), ratio(1, 10)].map(Number).to_vec()),
        steps: Some(3),
        regions: Some(crate::settings::Regions::Hull),
        degree: Some(2),
        conversion: Some(crate::settings::Conversion::Builtin),
        horizon: Some(Number(ratio(1, 10))),
        timeout: Some(std::time::Duration::from_millis(1500)),
        memory: Some(2 << 30),
        ..Settings::default()
    };
    assert_eq!(loaded.settings, expected);
    assert_eq!(loaded.schedules.iter().map(|entry| &entry.0).collect::<Vec<_>>(), ["z", "b"]);
    assert_eq!((&loaded.model.horizon, loaded.model.jump_limit), (&Some(ratio(1, 10)), Some(4)));
    assert_eq!(least_unsafe(loaded), Some(2));
    assert_eq!(least_unsafe(read("", None).unwrap()), Some(1));
    assert_eq!(least_unsafe(read(config, Some("h >= g - 7")).unwrap()), Some(3));
    assert_refused(read(config, Some(" ")), "the unsafe set is blank");
    assert_refused(read(config, Some("hh > 1")), "--unsafe:1:1: unknown name `hh`");
    assert_refused(read("exact = true", None), "put the line `[analysis]` above it");
    assert_refused(
        read("[analysis]\nlamda = 1", None),
        "c.toml:2:1: unknown key `lamda`; did you mean `lambda`?",
    );
    assert_refused(read("[analysis]\nschedule = 'a'", None), "unknown schedule `a`");
    assert_refused(read("[schedules]\na = []", None), "at least one scale factor");
    assert_refused(read("schedules.a = { steps = 1 }", None), "`lambda` is missing");
    assert_refused(read("schedules.a = { lambda = 0, horizon = 1 }", None), "unknown key `horizon`");
}

#[test]
fn labels_synchronise_the_components_of_a_network() {
    let text = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fischer.toml"));
    let model = parse_toml(text).unwrap().model;
    let targets = |location: &[usize]| {
        Vec::from_iter(model.jumps(location).map(|jump| model.location_name(&jump.target)))
    };
    assert_eq!(targets(&[0, 0, 0]), ["lock=free, p1=writing, p2=idle", "lock=free, p1=idle, p2=writing"]);
    // Process 2 cannot see a free lock once process 1 holds it.
    assert_eq!(targets(&[1, 3, 0]), ["lock=free, p1=idle, p2=idle"]);
    assert_refused(
        parse_toml(&edited(text, "\"lock=free, p1=idle, p2=idle\"", "idle")),
        "needs its component",
    );
    assert_refused(
        parse_toml(&edited(text, "flow = \"x2' = 0\"", "")),
        "`x2` has no flow in location `idle`",
    );
}

#[test]
fn an_assignment_that_another_component_blocks_gets_a_warning() {
    let (assigns, waits) = ("label = 'go', reset = 'x := 1'", "label = 'go'");
    // What `a` and `b` control and do, and whether the jump of `a` may change x.
    let cases = [
        ("'x'", "reset = 'x := 1'", "'x'", waits, true),
        ("", "reset = 'x := 1'", "'x'", waits, false),
        ("'x'", assigns, "", waits, true),
        ("'x'", assigns, "'x'", waits, false),
        ("'x'", assigns, "'x'", assigns, true),
        ("", assigns, "'x'", "label = 'other'", false),
    ];
    for (a_controls, a_does, b_controls, b_does, changes) in cases {
        let component = |name, controls, does| {
            format!(
                "[components.{name}]\ncontrols = [{controls}]\nlocations.l.flow = \"x' = 0\"\ntransitions = [{{ from = 'l', to = 'l', {does} }}]\n"
            )
        };
        let (a, b) = (component("a", a_controls, a_does), component("b", b_controls, b_does));
        let Loaded { model, warnings, .. } =
            parse_toml(&format!("variables = ['x']\ninitial.'*' = true\n{a}{b}")).unwrap();
        assert_eq!(model.jumps(&[0, 0]).next().unwrap().kept, [!changes], "{a}{b}");
        assert_eq!(warnings.is_empty(), changes, "{a}{b}");
    }
}
