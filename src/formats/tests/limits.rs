use super::formulas::model;
use super::spaceex::{CFG, XML};
use super::*;

fn nested(open: &str, close: &str, depth: usize) -> String {
    format!("{}x{}", open.repeat(depth), close.repeat(depth))
}

fn choices(count: usize) -> String {
    vec!["(x > 0 | y > 0)"; count].join(" & ")
}

#[test]
fn formulas_past_a_limit_name_it() {
    let terms = [
        (nested("(", ")", 50_000), "128 levels of nesting"),
        (nested("sin(", ")", 50_000), "128 levels of nesting"),
        (nested("1^", "", 50_000), "128 levels of nesting"),
        (nested("sin(x*x*x*", ")", 100), "128 levels of nesting"),
        (nested("tan(", ")", 60), "2000000 parts"),
        ("9".repeat(10_001), "10000 digits"),
        ("1e1001".into(), "limit of 1000"),
        ("9^9^9^9".into(), "40000 bits"),
        ("((1e1000^9)^9)^9".into(), "40000 bits"),
        (nested("1e1000*", "", 50), "40000 bits"),
        ((1..60).map(|n| format!("x/(1e1000 + {n}) + ")).collect::<String>() + "x", "40000 bits"),
        (nested("9^9999 + ", "", 5_000), "2000000 parts"),
        ("x^101".into(), "100 on the degree"),
        ("(x^11)^11".into(), "100 on the degree"),
        (nested("x*", "", 50_000), "100 on the degree"),
        ("(x + y + sin(x) + sin(y) + 1)^90".into(), "100000 terms"),
    ];
    for (term, words) in terms {
        assert_refused(model(&term, "true"), words);
    }
    assert_refused(model("0", &(nested("!", "", 50_000) + " > 0")), "128 levels of nesting");
    assert_refused(model("0", &choices(64)), "disjunctions");
    let wide = format!("({})", ["x > 0"; 1_000].join(" | "));
    assert_refused(model("0", &format!("{wide} & {wide}")), "250000 disjuncts");
}

#[test]
fn formulas_within_the_limits_load() {
    let factors: String = (1..60).map(|n| format!("(x + y + {n})*")).collect();
    for term in [
        nested("(", ")", 128),
        nested("sin(", ")", 127),
        nested("-", "", 50_000),
        nested("x + ", "", 20_000),
        factors + "x",
    ] {
        model(&term, "true").unwrap();
    }
    let bad = model("0", &choices(12)).unwrap().unsafe_states;
    assert_eq!(bad.unwrap().len(), 1 << 12);
}

/// A network `levels` deep in which each level binds the one below `width` times.
fn tower(levels: usize, width: usize) -> Result<Loaded, Error> {
    let level = |n: usize| {
        let binds: String = (0..width).map(|i| format!("<bind component='c{}' as='i{i}'/>", n - 1)).collect();
        format!("<component id='c{n}'>{binds}</component>")
    };
    let networks: String = (1..=levels).map(level).collect();
    let xml =
        format!("<sspaceex><component id='c0'><location id='1' name='a'/></component>{networks}</sspaceex>");
    spaceex::read(&xml, "initially = true")
}

#[test]
fn files_past_a_limit_name_it() {
    assert_eq!(tower(32, 1).unwrap().model.components.len(), 1);
    assert_eq!(tower(3, 10).unwrap().model.components.len(), 1000);
    assert_refused(tower(33, 1), "32 on network depth");
    assert_refused(tower(30, 2), "10000 component instances");

    let with_note = |note: &str| spaceex::read(&edited(XML, "no time passes", note), CFG);
    assert_refused(with_note(&nested("<a>", "</a>", 50_000)), "128 levels of nesting");
    assert_refused(with_note(&"<!--".repeat(200_000)), "not well-formed");
    let attributes: String = (0..101).map(|n| format!(" a{n}='>'")).collect();
    assert_refused(with_note(&format!("<a{attributes}/>")), "100 attributes");
    let with_doctype =
        |doctype: &str| spaceex::read(&edited(XML, "<sspaceex", &format!("{doctype}<sspaceex")), CFG);
    assert_refused(with_doctype("<!DOCTYPE sspaceex [<!ENTITY a 'b'>]>"), "0 declared XML entities");
    with_doctype("<!DOCTYPE sspaceex>").unwrap();

    assert_refused(parse_toml(&format!("a = {}", nested("[", "]", 50_000))), "80 levels of nesting");
    assert_refused(parse_toml(&format!("{} = 1", nested("a.", "", 50_000))), "80 levels of nesting");
    assert_refused(parse_toml(&format!("variables = ['{}']", "x".repeat(501))), "500 bytes in a name");
    assert_refused(parse_toml(&"[".repeat(3_000_001)), "3000000 TOML tokens");
    let many: Vec<_> = (0..20_001).map(|n| format!("x{n}")).collect();
    assert_refused(parse_toml(&format!("variables = {many:?}")), "20000 variables");

    let large = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    large.as_file().set_len((32 << 20) + 1).unwrap();
    assert_refused(load(large.path(), &LoadOptions::default()), "(32 MiB) on file size");
}
