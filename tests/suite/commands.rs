//! The program's flags, exit statuses and documents.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::program::Folder;

const NODE: &str = "examples/unstable-node.toml";

/// `x` is the time, until it reaches 10. `b` is never entered.
const CLOCK: &str = r#"
variables = ["x"]
inputs = ["u"]
locations.a = { flow = "x' = 1", invariant = "x <= 10 & 0 <= u <= 1" }
locations.b.flow = "x' = 0"
initial.a = "x = 0"
unsafe.a = "x >= 3"
"#;

fn with_clock(more: &str) -> Folder {
    let folder = Folder::new();
    folder.write("clock.toml", &format!("{CLOCK}{more}"));
    folder
}

#[test]
fn the_papers_third_example_reads_as_in_the_paper() {
    let folder = Folder::new();
    let text = folder.expect(0, &format!("invariants {NODE} --exact --lambda 0")).out;
    assert!(text.contains("main:\n  x <= 0\n  x + y >= 0\n  2x + y <= 1\n\n"), "{text}");
    let constraint = |terms: Value| json!({"terms": terms, "constant": "0", "relation": ">="});
    let constraints = [constraint(json!({"x": "-1"})), constraint(json!({"x": "1", "y": "1"}))];
    for flag in ["--lambda=-1", "--lambda -1", "--config examples/schedules.toml --schedule shrinking"] {
        let document = folder.json(0, &format!("invariants {NODE} --exact {flag}"));
        assert_eq!(document["variables"], json!(["x", "y"]));
        assert_eq!(document["locations"], json!({"main": [{"constraints": constraints}]}));
        assert_eq!(document["ranges"]["x"], json!({"min": null, "max": "0"}));
        assert!(document.get("horizon").is_none());
    }
}

#[test]
fn inputs_and_the_clock_are_hidden_and_the_horizon_is_stated() {
    let folder = with_clock("");
    let document = folder.json(0, "invariants clock.toml --exact --horizon 5/2");
    let bounds = [("1", "0"), ("-1", "5/2")]
        .map(|(x, constant)| json!({"terms": {"x": x}, "constant": constant, "relation": ">="}));
    assert_eq!(document["locations"], json!({"a": [{"constraints": bounds}], "b": []}));
    assert_eq!((&document["variables"], &document["horizon"]), (&json!(["x"]), &json!("5/2")));
    for command in ["invariants", "verify", "compare", "info", "plot"] {
        assert!(
            folder.expect(0, &format!("{command} clock.toml --horizon 5/2")).out.contains("up to time 2.5"),
            "{command}"
        );
    }
}

#[test]
fn a_flag_beats_the_config_which_beats_the_model() {
    let folder = with_clock("analysis.horizon = 1");
    folder.write("config.toml", "analysis.horizon = 2");
    assert_eq!(folder.json(0, "verify clock.toml")["horizon"], "1");
    assert_eq!(folder.json(0, "verify clock.toml --config config.toml")["horizon"], "2");
    assert_eq!(folder.json(1, "verify clock.toml --config config.toml --horizon 3")["horizon"], "3");
    folder.write("config.toml", "analysis.engine = 'taylor'");
    assert_eq!(folder.json(0, "verify clock.toml --config config.toml --lambda 0")["engine"], "cone");
}

#[test]
fn a_proof_is_valid_only_for_its_own_question() {
    let folder = with_clock("");
    let document = folder.json(0, "verify clock.toml --horizon 2 --certificate proof.json");
    assert_eq!((&document["verdict"], &document["certificate"]), (&json!("safe"), &json!("proof.json")));
    assert_eq!(folder.json(0, "check clock.toml proof.json --horizon 2 --smt2 proof.smt2")["claim"], "safe");
    assert!(folder.read("proof.smt2").contains("(check-sat)"));
    for question in ["", "--horizon 4", "--horizon 2 --unsafe 'x >= 1'"] {
        let document = folder.json(1, &format!("check clock.toml proof.json {question}"));
        assert!(document["valid"] == false && document["obligation"].is_string());
    }
    folder.expect(0, "invariants clock.toml --engine cone --certificate cover.json");
    folder.expect(1, "check clock.toml cover.json");
    assert_eq!(folder.json(0, "check clock.toml cover.json --invariant-only")["claim"], "invariant");
}

#[test]
fn unsafe_comes_with_a_run() {
    let folder = with_clock("");
    let document = folder.json(1, "verify clock.toml --certificate run.json");
    let run = document["run"].as_array().unwrap();
    assert_eq!(
        (&run[0]["time"], &run[0]["location"], &run[0]["state"]["x"]),
        (&json!("0"), &json!("a"), &json!("0"))
    );
    let last: elapse::Number = run[run.len() - 1]["state"]["x"].as_str().unwrap().parse().unwrap();
    assert!(last >= 3.into() && last <= 10.into());
    assert_eq!(folder.json(0, "check clock.toml run.json")["claim"], "unsafe");
    folder.expect(2, "check clock.toml run.json --smt2 run.smt2");
    let text = folder.expect(1, "verify clock.toml").out;
    assert!(text.starts_with("unsafe\n") && text.contains("start in a"), "{text}");
}

#[test]
fn a_limit_gives_no_answer_and_no_file() {
    let folder = Folder::new();
    folder.write("proof.json", "as it was");
    let document = folder.json(3, "verify examples/gas-burner.toml --timeout 0 --certificate proof.json");
    assert_eq!((&document["verdict"], &document["limit"]), (&json!("unknown"), &json!("time")));
    assert!(document["certificate"].is_null() && document["no_certificate"].is_string());
    assert_eq!(folder.read("proof.json"), "as it was");
    assert!(folder.expect(3, "verify examples/gas-burner.toml --timeout 0").out.contains("--timeout"));

    let text = folder.expect(0, "invariants examples/thermostat.toml --timeout 0").out;
    assert!(text.starts_with("stopped: ") && text.contains("off:\n  x >= 18\n\non:\n  x <= 22\n"), "{text}");
    let document = folder.json(0, &format!("compare {NODE} --timeout 0 --lambda 1 --lambda 2"));
    assert_eq!((&document["schedules"][1]["stopped"], document.get("cheapest")), (&json!(true), None));
}

#[test]
fn a_huge_network_of_which_nothing_is_proved_is_not_listed() {
    let component = |index| format!("[components.c{index}]\nlocations.a = {{}}\nlocations.b = {{}}\n");
    let clock = "[components.clock]\nlocations.a = { flow = \"x' = 1\", invariant = 'x <= 1' }\n";
    let folder = Folder::new();
    folder.write(
        "wide.toml",
        &format!(
            "variables = ['x']\ninitial.'*' = 'x = 0'\n{clock}{}",
            String::from_iter((0..70).map(component))
        ),
    );
    let bound = json!({"terms": {"x": "-1"}, "constant": "1", "relation": ">="});
    assert_eq!(
        folder.json(0, "invariants wide.toml --timeout 0")["locations"],
        json!({"*": [{"constraints": [bound]}]})
    );
    assert_eq!(folder.json(0, "info wide.toml")["locations"], (1u128 << 70).to_string());
}

#[test]
fn bad_input_names_its_cause_and_writes_nothing() {
    let folder = with_clock("");
    folder.write("typo.toml", &CLOCK.replace("x >= 3", "y >= 3"));
    folder.write("junk.json", "{\"format\": 1");
    for (arguments, cause) in [
        ("verify typo.toml --certificate out", "typo.toml:7:13"),
        ("convert typo.toml -o out", "`y`"),
        ("verify missing.toml", "missing.toml"),
        ("verify examples/one-cell.toml", "no property"),
        ("verify clock.toml --unsafe 'x >='", "--unsafe"),
        ("verify clock.toml --lambda 1,,2", "not a number"),
        ("verify clock.toml --lambda 1 --lambda 2", "elapse compare"),
        ("verify clock.toml --horizon -1", "negative"),
        ("verify clock.toml --timeout -1", "negative"),
        ("verify clock.toml --memory lots", "megabytes"),
        ("verify clock.toml --engine cones", "cone"),
        ("verify clock.toml --config examples/schedules.toml --schedule ray", "did you mean `rays`"),
        ("verify clock.toml --certificate nowhere/out", "folder does not exist"),
        ("verify clock.toml --certificate ./clock.toml", "also an input"),
        ("check clock.toml junk.json --smt2 out", "junk.json"),
        ("plot clock.toml -x x -y xx -o out", "did you mean `x`"),
        ("plot clock.toml -x x -y x -o out", "two different"),
        ("plot clock.toml --x-range 2,1 -o out", "lower end"),
        ("example termostat", "did you mean `thermostat`"),
    ] {
        let ran = folder.expect(2, arguments);
        assert!(ran.out.is_empty() && ran.err.contains(cause), "{arguments}: {}", ran.err);
    }
    assert!(!folder.path("out").exists());
    assert_eq!(folder.read("clock.toml"), CLOCK);
}

#[test]
fn an_empty_proof_gets_a_warning() {
    let folder = with_clock("");
    folder.write("late.toml", &CLOCK.replace("x = 0", "x = 11"));
    assert!(folder.expect(0, "verify late.toml").err.contains("no initial state"));
    assert!(
        folder
            .expect(0, "verify clock.toml --unsafe 'x > u & x < 0 & u > 0'")
            .err
            .contains("empty in itself")
    );
    assert_eq!(folder.expect(0, "verify late.toml -q").err, "");
    assert_eq!(folder.expect(0, "verify clock.toml --unsafe 'x > 11'").err, "");
}

#[test]
fn paths_may_have_spaces_accents_and_capitals() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("my modèls")).unwrap();
    folder.write("my modèls/A Heater.TOML", &folder.expect(0, "example thermostat").out);
    folder.expect(0, "convert 'my modèls/A Heater.TOML' -o 'my modèls/the copy.toml'");
    folder.expect(0, "verify 'my modèls/the copy.toml' --certificate 'my modèls/a proof.JSON'");
    folder.expect(0, "check 'my modèls/the copy.toml' 'my modèls/a proof.JSON'");
    assert_eq!(std::fs::read_dir(folder.path("my modèls")).unwrap().count(), 3);
}

#[test]
fn every_example_is_built_in_and_loads() {
    let folder = Folder::new();
    let listed = folder.json(0, "example")["examples"].as_array().unwrap().clone();
    let files = std::fs::read_dir(folder.path("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for file in files.filter(|file| file.ends_with(".toml")) {
        let name = file.trim_end_matches(".toml");
        assert!(listed.iter().any(|example| example["name"] == name), "add {name} to src/cli/examples.rs");
        assert_eq!(
            folder.expect(0, &format!("example {name}")).out,
            folder.read(&format!("examples/{file}"))
        );
        if name != "schedules" {
            assert_eq!(folder.expect(0, &format!("info examples/{file}")).err, "");
        }
    }
    assert!(folder.expect(0, "completions bash").out.contains("--invariant-only"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = with_clock("");
    let mut command = folder.command("verify clock.toml -v --horizon 1");
    assert_eq!(command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code(), Some(0));
}

/// An analysis that has begun and will not end by itself, with `action` inherited for SIGINT.
#[cfg(unix)]
fn endless_analysis(folder: &Folder, action: libc::sighandler_t) -> std::process::Child {
    use std::os::unix::process::CommandExt;

    let mut command =
        folder.command("invariants examples/one-cell.toml --exact --lambda 1000 --steps 100000 -v --json");
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGINT, action);
            Ok(())
        })
    };
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The first line of the log shows that the analysis has begun.
    BufReader::new(child.stderr.take().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

#[cfg(target_os = "linux")]
#[test]
fn an_ignored_interrupt_stays_ignored() {
    let folder = Folder::new();
    let mut child = endless_analysis(&folder, libc::SIG_IGN);
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
    assert_eq!(u128::from_str_radix(ignored.trim(), 16).unwrap() >> (libc::SIGINT - 1) & 1, 1);
}

#[cfg(unix)]
#[test]
fn an_interrupt_prints_what_was_proved() {
    let folder = Folder::new();
    let child = endless_analysis(&folder, libc::SIG_DFL);
    let kill = std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
    assert!(kill.unwrap().success());
    let output = child.wait_with_output().unwrap();
    let document: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &document["limit"]), (Some(0), &json!("interrupted")));
    assert_eq!(document["ranges"]["x"], json!({"min": "0", "max": "1"}));
}

#[test]
fn what_a_command_passes_over_is_said() {
    let folder = with_clock("");
    assert!(folder.expect(0, "convert clock.toml -o clock.xml").err.contains("written as .toml"));
    assert_eq!(folder.expect(0, "convert clock.toml -o copy.TOML").err, "");
    assert!(folder.expect(0, "invariants clock.toml --exact --engine taylor").err.contains("do not apply"));
    folder.write("config.toml", "analysis.lambda = [3]");
    for (arguments, setting) in [
        ("compare clock.toml --config config.toml", "`lambda`"),
        ("compare clock.toml --lambda 0 --tolerance 0.1", "`tolerance`"),
        ("invariants clock.toml --lambda 0 --engine flowpipe", "`--engine flowpipe`"),
    ] {
        let warning = folder.expect(0, arguments).err;
        assert!(warning.contains(setting) && warning.contains("passed over"), "{arguments}: {warning}");
    }
    assert_eq!(folder.expect(0, "invariants clock.toml --config config.toml").err, "");
}

#[test]
fn names_that_look_alike_are_told_apart() {
    let folder = Folder::new();
    for (declared, used, code) in [("\u{e9}", "e\u{301}", "U+0301"), ("\u{3bc}", "\u{b5}", "U+00B5")] {
        let model = format!(
            "variables = ['{declared}']\nlocations.a.flow = \"{declared}' = 1\"\ninitial.a = '{used} = 0'"
        );
        folder.write("twins.toml", &model);
        assert!(folder.expect(2, "info twins.toml").err.contains(code));
    }
}

#[test]
fn proved_and_reached_ranges_stand_side_by_side() {
    let text = with_clock("").expect(0, "invariants clock.toml").out;
    let table = "  range of  proved for all time  reached by runs  excess\n  x         [0, 10]              [0, 10]          0%\n";
    assert!(text.contains(table), "{text}");
}

#[test]
fn unknown_has_a_short_line_for_each_method() {
    let command = format!("verify {NODE} --exact --lambda=-1 --unsafe '2x + y >= 2'");
    let text = Folder::new().expect(3, &command).out;
    let labels = Vec::from_iter(text.lines().map(|line| line.split(':').next().unwrap()));
    assert_eq!(labels, ["unknown", "reason", "  simulation", "  cones", "try"]);
    // The starts come as near as 2x + y = 1, which is 1/√5 away.
    assert!(
        text.contains("misses the unsafe set by 0.447") && text.lines().all(|line| line.len() <= 100),
        "{text}"
    );
}

#[test]
fn simulate_writes_the_runs_that_the_flags_ask_for() {
    let folder = Folder::new();
    folder.write("double.toml", "variables = ['x']\nstep = 'x := k*x'\ninitial = 'x = 1'\nconstants.k = 2");
    let ran = folder.expect(0, "simulate double.toml --horizon 2 --runs 1 --set k=3 --initial 'x = 2'");
    assert_eq!((&*ran.out, &*ran.err), ("run,time,location,x\n1,0,main,2\n1,1,main,6\n1,2,main,18\n", ""));
    // Every run passes the borders of the saturation and goes on.
    let document = folder.json(0, "simulate examples/saturation.toml --horizon 5");
    let ends = document["runs"].as_array().unwrap().iter().map(|run| run.as_array().unwrap().last().unwrap());
    assert_eq!(ends.filter(|end| end["time"].as_f64().unwrap() > 4.999).count(), 12);
    let verdicts = folder.json(0, "verify examples/saturation.toml --property settles");
    assert_eq!(verdicts["properties"].to_string(), r#"{"settles":{"verdict":"safe"}}"#);
}
