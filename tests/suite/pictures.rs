//! `compare`, its page, and `plot`.

use std::process::Command;

use serde_json::{Value, json};

use crate::program::Folder;

const COMPARE: &str = "compare examples/unstable-node.toml --config examples/schedules.toml";
const ODD_NAME: &str = "<b>&\"";

fn relations(document: &Value) -> Vec<[&str; 3]> {
    let pairs = document["pairs"].as_array().unwrap().iter();
    pairs.map(|pair| ["left", "relation", "right"].map(|key| pair[key].as_str().unwrap())).collect()
}

#[test]
fn the_papers_schedules_are_ordered_and_the_advice_works() {
    let folder = Folder::new();
    let document = folder.json(0, COMPARE);
    let expected =
        [["shrinking", "weaker", "rays"], ["shrinking", "weaker", "staged"], ["rays", "weaker", "staged"]];
    assert_eq!(relations(&document), expected);
    // The paper's sets for -1 and 0 differ by this one constraint.
    let difference = &document["pairs"][0]["locations"]["main"]["only_left"];
    assert_eq!(difference["constraint"], "2x + y <= 1");
    let [x, y] = ["x", "y"]
        .map(|name| difference["state"][name].as_str().unwrap().parse::<elapse::Number>().unwrap().to_f64());
    assert!(x <= 0.0 && x + y >= 0.0 && 2.0 * x + y > 1.0);

    let document =
        folder.json(0, "compare examples/unstable-node.toml --exact --lambda 0 --lambda=-1 --lambda 0,0");
    assert_eq!(
        relations(&document),
        [["0", "stronger", "-1"], ["0", "equal", "0,0"], ["-1", "weaker", "0,0"]]
    );

    let text = folder.expect(0, &format!("{COMPARE} --unsafe '2x + y >= 2'")).out;
    assert!(text.contains("`rays` proves the property"), "{text}");
    folder.write("best.toml", &text[text.find("[analysis]").unwrap()..]);
    folder.expect(0, "verify examples/unstable-node.toml --config best.toml --unsafe '2x + y >= 2'");
}

#[test]
fn the_default_ladder_has_a_pair_for_every_two_schedules() {
    let document = Folder::new().json(0, "compare examples/thermostat.toml");
    assert_eq!((document["schedules"].as_array().unwrap().len(), relations(&document).len()), (5, 10));
    assert_eq!(document["schedules"][1]["lambda"], json!(["0", "1/10"]));
    assert_eq!(document["schedules"][1]["name"], "0,1/10");
}

#[test]
fn the_order_is_one_chain_and_witnesses_wait_for_verbose() {
    let (folder, command) = (
        Folder::new(),
        "compare examples/unstable-node.toml --exact --lambda 0,0.5,0 --lambda=-1 --lambda=-1,-1",
    );
    let text = folder.expect(0, command).out;
    assert!(text.contains("\n  -1 = -1→-1 ⊃ 0→0.5→0\n") && !text.contains("only"), "{text}");
    let text = folder.expect(0, &format!("{command} -v")).out;
    assert_eq!(text.matches("only `-1` holds x = ").count(), 1, "{text}");
}

#[test]
fn compare_gives_the_verdict_of_verify() {
    let folder = Folder::new();
    for (question, status, verdict) in [
        ("examples/nav04.toml --lambda 0", 0, "safe"),
        ("examples/fischer.toml --lambda 0", 0, "safe"),
        ("examples/thermostat.toml --lambda 0 --unsafe 'x >= 21'", 1, "unsafe"),
    ] {
        assert_eq!(folder.json(status, &format!("verify {question}"))["verdict"], verdict);
        assert_eq!(folder.json(0, &format!("compare {question}"))["schedules"][0]["verdict"], verdict);
    }
}

#[test]
fn a_schedule_has_settings_of_its_own_which_a_flag_beats() {
    let folder = Folder::new();
    let config = "analysis.schedule = 'paper'\n[schedules]\npaper = { lambda = [0], exact = true, steps = 3 }\nplain = [0]";
    folder.write("config.toml", config);
    let run = |command: &str| {
        folder.json(0, &format!("{command} examples/unstable-node.toml --config config.toml"))
    };
    let is_exact = |result: &Value| result["method"].as_str().unwrap().starts_with("exact");
    let schedules = run("compare")["schedules"].clone();
    assert!(is_exact(&schedules[0]) && !is_exact(&schedules[1]));
    assert!(is_exact(&run("verify")) && !is_exact(&run("verify --schedule plain")));
    assert!(!is_exact(&run("verify --schedule paper --exact=false")));
}

#[test]
fn one_variable_is_drawn_against_time_and_warnings_are_shown() {
    let folder = Folder::new();
    let model = "variables = ['x']\nlocations.a.flow = \"x' = -x\"\nlocations.'<b>'.flow = \"x' = 0\"\ninitial.a = 'x = 1'";
    folder.write("decay.toml", model);
    let ran = folder.expect(0, "plot decay.toml");
    roxmltree::Document::parse(&ran.out).unwrap();
    assert!(ran.out.contains(">time<") && ran.out.contains("up to time") && ran.out.contains(">Warning: "));
    assert!(ran.err.contains("warning: ") && ran.err.contains("<b>"), "{}", ran.err);
    for command in ["plot decay.toml -q", "compare decay.toml --lambda 0 --lambda 1 --report page.html"] {
        let warnings = folder.json(0, command)["warnings"].clone();
        assert!(warnings[0]["kind"] == "unreachable-location" && warnings[1].is_null(), "{warnings}");
    }
    let page = folder.read("page.html");
    assert!(
        ["Warning: ", "range of x", "time in seconds"].iter().all(|text| page.contains(text))
            && !page.contains("<b>")
    );
    assert!(folder.expect(0, "compare decay.toml --lambda 0").out.contains("warning: "));
}

fn with_odd_names() -> Folder {
    let folder = Folder::new();
    let model = folder.read("examples/unstable-node.toml").replace("locations.main", "locations.'<b>&\"'");
    folder.write("odd.toml", &model.replace("\nmain", "\n'<b>&\"'"));
    folder.write("config.toml", "analysis.exact = true\n[schedules]\n'</script><i>' = [0]\nstaged = [0, 2]");
    folder
}

#[test]
fn a_plot_is_well_formed_and_names_stay_text() {
    let folder = with_odd_names();
    folder.expect(0, "plot odd.toml -x x -y y -o plot.svg --exact --lambda 0 --x-range -4,1");
    let text = folder.read("plot.svg");
    let svg = roxmltree::Document::parse(&text).unwrap();
    let labels: Vec<_> =
        svg.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text()).collect();
    for label in [ODD_NAME, "x", "y", "−4", "initial", "unsafe", "sample runs", "goes on beyond the view"] {
        assert!(labels.contains(&label), "{label} in {labels:?}");
    }
    assert!(!text.contains("NaN") && !text.contains("inf"));

    folder.expect(0, "compare odd.toml --config config.toml --report page.html");
    let page = folder.read("page.html");
    assert!(page.contains("&lt;b&gt;&amp;&quot;") && !page.contains("<b>") && !page.contains("<i>"));
    assert!(!page.contains("http") && !page.contains("src="));
}

#[test]
fn empty_flat_and_refuted_models_are_drawn() {
    let folder = Folder::new();
    for (initial, label) in [
        ("x = 2 & y = 0", "nothing is reachable"),
        ("x = 0 & y = 0", "initial"),
        ("x = 0 & y = 1", "unsafe run"),
    ] {
        let model =
            "variables = ['x', 'y']\nlocations.a = { flow = \"x' = 1 & y' = 0\", invariant = 'x <= 1' }";
        folder.write("line.toml", &format!("{model}\nunsafe.a = 'x + y >= 1.5'\ninitial.a = '{initial}'"));
        let svg = folder.expect(0, "plot line.toml").out;
        assert!(svg.contains(&format!(">{label}<")) && !svg.contains("NaN"), "{initial}: {svg}");
    }
}

/// Counts the shapes that the browser lays out for each schedule, before and after each click.
const PROBE: &str = r#"<script>
const drawn = (layer) => [...document.querySelectorAll(`[data-layer="${layer}"] path`)]
  .filter((path) => path.getBoundingClientRect().width > 0).length > 0;
const look = () => `${drawn(0)},${drawn(1)}`;
const click = () => (document.querySelector("label").click(), look());
const seen = [look(), click(), click(), document.querySelector("label").textContent === "<\/script><i>"];
seen.push(document.body.textContent.includes('<b>&"'), document.documentElement.scrollWidth <= innerWidth);
document.title = seen.join(" ");
</script></body>"#;

#[test]
#[ignore = "needs chromium"]
fn a_switch_hides_its_schedule_in_a_browser() {
    let folder = with_odd_names();
    folder.expect(0, "compare odd.toml --config config.toml --report page.html");
    folder.write("probe.html", &folder.read("page.html").replace("</body>", PROBE));
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--window-size=500,800"]);
    // Chromium cannot start its sandbox as root, who is then the owner of our folder.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path("probe.html").metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let output =
        browser.arg("--dump-dom").arg(folder.path("probe.html")).output().expect("chromium is on PATH");
    let page = String::from_utf8_lossy(&output.stdout);
    let title =
        page.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>")).map(|parts| parts.0);
    assert_eq!(title, Some("true,true false,true true,true true true true"));
}

#[test]
fn an_unsafe_set_that_depends_on_time_is_not_drawn() {
    let folder = Folder::new();
    let model =
        "variables = ['x', 'y']\nflow = \"x' = 1 & y' = 1\"\ninvariant = 'x <= 2'\ninitial = 'x = 0 & y = 0'";
    folder.write("m.toml", model);
    let picture = folder.expect(0, "plot m.toml --unsafe 'time >= 1.5 & x <= 1'").out;
    assert!(picture.contains("unsafe set: depends on time"), "{picture}");
}
