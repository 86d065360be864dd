use super::convert::assert_round_trip;
use super::*;

/// Two counters that tick together, and a tank with an input and an output.
pub(super) const XML: &str = r#"<?xml version="1.0" encoding="iso-8859-1"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
<component id="counter">
  <param name="c" type="real" local="true" d1="1" d2="1" dynamics="any"/>
  <param name="r" type="real" local="false" d1="1" d2="1" dynamics="const"/>
  <param name="tick" type="label" local="false"/>
  <location id="7" name="run" x="1" y="2"><invariant>c &lt;= 9</invariant><flow>c' == r</flow></location>
  <location id="3" name="stop"><note>no time passes</note><flow>false</flow></location>
  <transition source="7" target="3" asap="false">
    <label>tick</label><guard>c &gt; 1</guard><assignment>c := 0</assignment><middlepoint x="1" y="2"/>
  </transition>
</component>
<component id="pair">
  <param name="rate" type="real" local="false" dynamics="const"/>
  <param name="go" type="label" local="true"/>
  <bind component="counter" as="a"><map key="r">rate</map><map key="tick">go</map></bind>
  <bind component="counter" as="b"><map key="r">2*rate<link/></map><map key="tick">go</map></bind>
</component>
<component id="tank">
  <param name="x" type="real" local="false" dynamics="any"/>
  <param name="y" type="real" local="false" dynamics="any"/>
  <param name="u" type="real" local="true" dynamics="any" controlled="false"/>
  <param name="k" type="real" local="false" dynamics="const"/>
  <location id="1" name="on">
    <invariant>y == 2*x &amp;&amp; <!-- the inflow --> 0 &lt;= u &lt;= 1</invariant>
    <flow><![CDATA[x' == -k*x + u & true]]></flow>
  </location>
  <transition source="1" target="1"><label/><guard> </guard><assignment>x = x + 1</assignment></transition>
</component>
<component id="system">
  <param name="k" type="real" local="false" dynamics="const"/>
  <param name="x" type="real" local="false" dynamics="any"/>
  <param name="y" type="real" local="false" dynamics="any"/>
  <bind component="pair" as="p"><map key="rate">1</map></bind>
  <bind component="tank" as="tank"><map key="x">x</map><map key="y">y</map><map key="k">k</map></bind>
</component>
</sspaceex>
"#;

pub(super) const CFG: &str = r#"# two counters
system = system
initially = "a.c == 0 & p.b.c == 0 & loc(a) == run & loc(p.b) != stop
  & x == 0 & 0 <= y <= 1 & k == 3"   # pins k
forbidden = y >= 2*k | loc(b) == stop & system.x < 0
time-horizon = 5
iter-max = 1
output-variables = "x, y"
"#;

pub(super) fn read(xml: &str, cfg: &str) -> Result<Loaded, Error> {
    let (xml, cfg, expansion) =
        (Source::new("m.xml", xml)?, Source::new("m.cfg", cfg)?, Expansion::default());
    crate::formats::spaceex::read(&xml, &cfg, None, &expansion)?.finish(
        &xml.name,
        None,
        &LoadOptions::default(),
        &expansion,
    )
}

fn with_xml(old: &str, new: &str) -> Result<Loaded, Error> {
    read(&edited(XML, old, new), CFG)
}

fn with_cfg(old: &str, new: &str) -> Result<Loaded, Error> {
    read(XML, &edited(CFG, old, new))
}

#[test]
fn each_instance_has_its_own_locals_and_numbers() {
    let Loaded { model, warnings, .. } = read(XML, CFG).unwrap();
    assert_eq!(warnings, []);
    let states = ["x", "y", "p.a.c", "p.b.c"].map(|name| (name, Role::State));
    assert_eq!(names_of(&model), [&states[..], &[("tank.u", Role::Input)]].concat());
    let sides = model.compose(&[0, 0, 0]).equations().unwrap();
    let rates: Vec<_> =
        sides.iter().map(|side| side.as_ref().map(|side| value(side, &[2, 4, 0, 0, 1], &[]))).collect();
    assert_eq!(rates, [Some(ratio(-5, 1)), None, Some(ratio(1, 1)), Some(ratio(2, 1)), None]);
    assert_refused(with_cfg("a.c == 0", "c == 0"), "`c` is ambiguous; write `p.a.c` or `p.b.c`");
    assert_round_trip(&model);
}

#[test]
fn jumps_follow_labels_and_control() {
    let model = read(XML, CFG).unwrap().model;
    let jumps: Vec<_> = model.jumps(&[0, 0, 0]).collect();
    assert_eq!(jumps.iter().map(|jump| &jump.target[..]).collect::<Vec<_>>(), [[1, 1, 0], [0, 0, 0]]);
    assert_eq!(jumps[0].kept, [true, true, false, false, false]);
    assert_eq!(jumps[1].kept, [false, true, true, true, false]);
    assert!(hold(&jumps[0].guard, &[0, 0, 2, 2], &[]) && !hold(&jumps[0].guard, &[0, 0, 1, 2], &[]));
    assert!(hold(&jumps[1].reset, &[4], &[5]) && !hold(&jumps[1].reset, &[4], &[4]));
    assert!(model.compose(&[1, 0, 0]).urgent && !model.compose(&[0, 0, 0]).urgent);
    // A component that declares the label blocks it while it has no such transition.
    assert_eq!(model.jumps(&[0, 1, 0]).count(), 1);
}

#[test]
fn an_identity_assignment_still_holds_its_variable() {
    for (assignment, kept, allowed) in [("x := x", true, true), ("x := x &amp; x' >= 5", false, false)] {
        let jump = with_xml("x = x + 1", assignment).unwrap().model.jumps(&[0, 1, 0]).next().unwrap();
        assert_eq!((jump.kept[0], hold(&jump.reset, &[4], &[6])), (kept, allowed), "{assignment}");
    }
    let jump = with_xml("x = x + 1", "u := u").unwrap().model.jumps(&[0, 1, 0]).next().unwrap();
    assert!(!jump.kept[4] && !hold(&jump.reset, &[0, 0, 0, 0, 0], &[0, 0, 0, 0, 1]));
}

#[test]
fn opposite_bounds_are_an_equation_only_when_they_meet() {
    for (flow, is_equation) in [
        ("c' &lt;= r &amp; -c' &lt;= -r", true),
        ("c' &lt;= r &amp; c' >= 0", false),
        ("c' &lt; r &amp; c' >= r", false),
    ] {
        assert_eq!(
            with_xml("c' == r", flow).unwrap().model.compose(&[0, 0, 0]).equations().is_some(),
            is_equation
        );
    }
}

#[test]
fn the_cfg_gives_the_sets_and_no_bounds() {
    let model = read(XML, CFG).unwrap().model;
    assert_eq!((&model.horizon, model.jump_limit), (&None, None));
    assert_eq!(model.starts().map(|start| start.0).collect::<Vec<_>>(), [[0, 0, 0]]);
    let bad = model.unsafe_states.unwrap();
    assert!(contains(&bad, &[0, 0, 0], &[3, 6]) && !contains(&bad, &[0, 0, 0], &[-1, 5]));
    assert!(contains(&bad, &[0, 1, 0], &[-1, 0]) && !contains(&bad, &[0, 1, 0], &[0, 0]));
    for blank in ["forbidden = \"\" #", "#"] {
        assert_eq!(with_cfg("forbidden =", blank).unwrap().model.unsafe_states, None);
    }
    let files = [("m.xml", XML.as_bytes()), ("m.cfg", CFG.as_bytes())];
    let bad = load_files(&files, &[], Some("loc(a) == stop & b.c > k")).unwrap().model.unsafe_states.unwrap();
    assert!(contains(&bad, &[1, 0, 0], &[0, 0, 0, 4]) && !contains(&bad, &[0, 0, 0], &[0, 9, 0, 4]));
}

#[test]
fn a_constant_becomes_a_number_only_if_every_start_agrees() {
    let cases = [
        ("3 <= k <= 3", true),
        ("(k == 3 & x <= 1 | 2*k == 6)", true),
        ("(k == 3 | k == 4)", false),
        ("(k == 3 | x == 0)", false),
        ("3 <= k <= 4", false),
        ("k == x", false),
    ];
    for (start, is_number) in cases {
        let model = with_cfg("k == 3", start).unwrap().model;
        assert_eq!(names_of(&model).contains(&("k", Role::Parameter)), !is_number, "{start}");
        assert_eq!(model.flows().all(|flow| flow.expr.as_linear().is_some()), is_number, "{start}");
        assert_round_trip(&model);
    }
    for start in ["k == 3 & k == 4", "3 < k <= 3"] {
        assert_eq!(with_cfg("k == 3", start).unwrap().model.initial, []);
    }
}

#[test]
fn what_would_change_the_meaning_is_refused_by_name() {
    let cases = [
        ("asap=\"false\"", "asap=\"true\"", "m.xml:9:43: `asap=\"true\"` is not supported"),
        ("asap=\"false\"", "priority=\"1\"", "the attribute `priority`"),
        ("<label/>", "<priority>1</priority>", "the element `<priority>`"),
        ("<label/>", "<label>tock</label>", "the label `tock` is not declared"),
        ("<label/>", "<guard>x > 1</guard><guard>x > 2</guard>", "more than one `<guard>`"),
        ("type=\"real\"", "type=\"int\"", "`type=\"int\"`"),
        ("d1=\"1\"", "d1=\"3\"", "`d1=\"3\"`"),
        ("dynamics=\"any\"", "dynamics=\"explicit\"", "`dynamics=\"explicit\"`"),
        ("target=\"3\"", "target=\"4\"", "unknown location id `4`"),
        ("name=\"stop\"", "name=\"run\"", "the location `run` is declared twice"),
        ("0 &lt;= u &lt;= 1", "0 &lt;= u &lt;= top", "m.xml:25:72: unknown name `top`"),
        ("-k*x + u", "-k*x + v", "m.xml:26:33: unknown name `v`"),
        ("c' == r", "c' == -2^2", "ambiguous"),
        ("c' == r", "c' == c^2^2", "`a^b^c` is ambiguous"),
        ("c := 0", "c == 0", "assigns nothing"),
        ("c := 0", "(c, r) := (0, 5)", "`r` is a constant"),
        ("c := 0", "(c, c) := (0,5, 1)", "differ in length: 2 and 3"),
        ("c := 0", "(c, c) := (0,0) &amp; c' > 0,5", "decimal comma"),
        ("c' == r", "r = 1", "`r` is a constant"),
        ("c &gt; 1", "c := 1", "belongs in a reset"),
        ("c := 0", "r := 5", "`r` is a constant"),
        ("c &lt;= 9", "c &lt;= 1 | c >= 2", "cannot be a disjunction"),
        ("c &lt;= 9", "c <= 9", "write `&lt;`"),
        ("<map key=\"r\">rate", "<map key=\"c\">rate", "`c` is local"),
        ("<map key=\"r\">rate", "<map key=\"r\">go", "one is a label"),
        ("<map key=\"k\">k", "<map key=\"k\">2*x", "not a rational constant"),
        ("component=\"counter\"", "component=\"system\"", "contains itself"),
        ("</sspaceex>", "", "not well-formed XML"),
    ];
    for (old, new, words) in cases {
        assert_refused(with_xml(old, new), words);
    }
    let cases = [
        ("iter-max = 1", "forbidden = x > 1", "m.cfg:7:1: `forbidden` is given twice"),
        ("time-horizon = 5", "  & x > 1", "is not `key = value`"),
        ("time-horizon = 5", "x == 1", "is not `key = value`"),
        ("k == 3\"", "k == 3", "never closed"),
        ("k == 3\"", "k == 3\" & x > 1", "m.cfg:3"),
        ("system = system", "system = sytem", "did you mean `system`?"),
        ("system = system", "additional-options = \"--system tank\"", "m.cfg:2:23: the system cannot be"),
        ("initially", "initial", "no initial states"),
        ("loc(a)", "loc()", "needs its component"),
    ];
    for (old, new, words) in cases {
        assert_refused(with_cfg(old, new), words);
    }
}

#[test]
fn two_things_with_one_path_are_refused() {
    // Taken for the local `go` of `p`, this label would let a stranger block the counters.
    let label = "<param name=\"p.go\" type=\"label\"/><bind component=\"pair\"";
    assert_refused(with_xml("<bind component=\"pair\"", label), "two labels have the path `p.go`");
    assert_refused(with_xml("as=\"tank\"", "as=\"p.a\""), "two instances have the path `p.a`");
}

#[test]
fn slips_are_accepted_with_a_warning() {
    let cases = [
        (with_xml("<map key=\"k\">k</map>", ""), "`k` is not mapped"),
        (with_xml("y == 2*x", "true"), "`y` has no flow and no invariant"),
        (with_xml("<flow>false</flow>", ""), "`p.a.c` has no flow in some locations"),
        (with_cfg("forbidden", "forbiden"), "did you mean `forbidden`?"),
        (
            with_xml(
                "\"system\">\n  <param name=\"k\" type=\"real\" local=\"false\" dynamics=\"const\"",
                "\"system\"><param name=\"k\"",
            ),
            "taken as a constant",
        ),
    ];
    for (loaded, words) in cases {
        assert!(
            loaded.unwrap().warnings.iter().any(|warning| warning.to_string().contains(words)),
            "{words}"
        );
    }
}

#[test]
fn a_base_component_may_be_the_system() {
    for term in ["loc()", "loc(counter)"] {
        let model =
            read(XML, &format!("system = counter\ninitially = {term} == stop & r = 2")).unwrap().model;
        assert_eq!(names_of(&model), [("c", Role::State)]);
        assert_eq!(model.starts().map(|start| model.location_name(&start.0)).collect::<Vec<_>>(), ["stop"]);
    }
}

#[test]
fn every_spelling_of_an_assignment_primes_its_target() {
    let plain = read(XML, CFG).unwrap().model;
    for flow in ["c = r", "c := r", "c' = r", "(c) = r", "(c, r) := (r,0)"] {
        assert_eq!(with_xml("c' == r", flow).unwrap().model, plain, "{flow}");
    }
    let both = with_xml("x = x + 1", "x := 1 &amp; y := 2").unwrap().model;
    for reset in ["(x, y) := (1,2)", "((x,y) = ((1), 1 + 1))"] {
        assert_eq!(with_xml("x = x + 1", reset).unwrap().model, both, "{reset}");
    }
    let flow = with_xml("true]]>", "y = x']]>").unwrap().model.compose(&[0, 0, 0]).flow;
    assert!(
        hold(&flow, &[1, 7, 0, 0, 0], &[-3, -3, 1, 2]) && !hold(&flow, &[1, -3, 0, 0, 0], &[-3, 0, 1, 2])
    );
}

#[test]
fn the_options_of_spaceex_draw_no_warning() {
    for key in
        ["global-time-horizon", "intersection-method", "PLWL", "nonlinear.flowcut", "[nonlinear]\nflowcut"]
    {
        assert_eq!(with_cfg("iter-max", key).unwrap().warnings, [], "{key}");
    }
    assert_eq!(with_cfg("iter-max", "nonlinear.forbidden").unwrap().warnings.len(), 1);
}

#[test]
fn the_time_horizon_is_kept_beside_the_model() {
    for (written, expected) in
        [("2.5", Some(ratio(5, 2))), ("\"1e1\"", Some(ratio(10, 1))), ("-1", None), ("long", None)]
    {
        let cfg = Source::new("m.cfg", &edited(CFG, "= 5", &format!("= {written}"))).unwrap();
        let draft = crate::formats::spaceex::read(
            &Source::new("m.xml", XML).unwrap(),
            &cfg,
            None,
            &Expansion::default(),
        );
        assert_eq!(draft.unwrap().time_horizon.map(|time| time.0), expected);
    }
}

#[test]
fn an_assignment_that_the_order_of_binds_would_block_gets_a_warning() {
    let (x, go) = (r#"<param name="x" type="real"/>"#, r#"<param name="go" type="label"/>"#);
    let location = r#"<location id="1" name="on"><flow>x' == 0</flow></location>"#;
    let step = |reset| format!(r#"<transition source="1" target="1"><label>go</label>{reset}</transition>"#);
    let bind = |name: char| {
        let maps = if name == 'i' { "" } else { r#"<map key="go">go</map>"# };
        format!(r#"<bind component="{name}" as="{name}"><map key="x">x</map>{maps}</bind>"#)
    };
    // `m` assigns x, its partner `p` does not control x, and `i` controls x and stays idle.
    let cases = [
        ("pim", "", true),
        ("ipm", "", true),
        ("mn", "pi", true),
        ("pmi", "", false),
        ("imp", "", false),
        ("in", "pm", false),
    ];
    for (outer, inner, blocks) in cases {
        let [outer, inner] = [outer, inner].map(|names| String::from_iter(names.chars().map(bind)));
        let xml = format!(
            r#"<sspaceex><component id="i">{x}{location}</component>
            <component id="m">{x}{go}{location}{}</component>
            <component id="p"><param name="x" type="real" controlled="false"/>{go}{location}{}</component>
            <component id="n">{x}{go}{inner}</component>
            <component id="system">{x}{go}{outer}</component></sspaceex>"#,
            step("<assignment>x := 1</assignment>"),
            step(""),
        );
        let Loaded { model, warnings, .. } = read(&xml, "initially = x == 0").unwrap();
        assert_eq!(warnings.len(), usize::from(blocks), "{outer}");
        assert!(warnings.iter().all(|warning| warning.to_string().contains("holds `x` fixed")));
        assert!(!model.jumps(&[0, 0, 0]).next().unwrap().kept[0]);
    }
}
