//! Seeded damage to good files. Set `ELAPSE_FUZZ_ROUNDS` for a longer run.

use fastrand::Rng;

use super::convert::assert_survives;
use super::flowstar::{CONTINUOUS, HYBRID};
use super::spaceex::{CFG, XML};
use super::*;

const WORDS: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "'",
    "\"",
    "\"\"\"",
    "`",
    "\\",
    "\\u00e9",
    "\n",
    " ",
    "#",
    ",",
    ".",
    "=",
    ":=",
    "!=",
    "<",
    ">=",
    "&",
    "|",
    "!",
    "+",
    "-",
    "*",
    "/",
    "^",
    "²",
    "≤",
    "é",
    "“",
    "0",
    "1",
    "-1",
    "0.5",
    "1e400",
    "1e-400",
    "x",
    "v",
    "x'",
    "true",
    "false",
    "sqrt(",
    "tan(x)",
    "loc(",
    "[0,1]",
    "&amp;",
    "&#233;",
    "<!--",
    "-->",
    "<![CDATA[",
    "]]>",
    "<a/>",
    "<?xml",
    "?>",
    "const",
    "label",
    "\u{1b}",
    "\u{301}",
];

/// Changes a few tokens or lines.
fn damaged(text: &str, rng: &mut Rng) -> String {
    let mut pieces: Vec<_> = match rng.u8(..4) {
        0 => text.split_inclusive('\n').collect(),
        _ => text
            .split_inclusive(|c: char| !c.is_alphanumeric())
            .flat_map(|p| <[_; 2]>::from(p.split_at(p.floor_char_boundary(p.len() - 1))))
            .collect(),
    };
    for _ in 0..rng.u8(1..4) {
        let (at, other) = (rng.usize(..pieces.len()), pieces[rng.usize(..pieces.len())]);
        match rng.u8(..12) {
            0..3 => pieces[at] = "",
            3..5 => pieces[at] = other,
            5..7 => pieces[at] = WORDS[rng.usize(..WORDS.len())],
            7..9 => pieces.insert(at, WORDS[rng.usize(..WORDS.len())]),
            9..11 => pieces.insert(at, other),
            _ => pieces.truncate(at + 1),
        }
    }
    pieces.concat()
}

/// Each damaged file gives a message that points into it, or a whole model.
fn fuzz(text: &str, read: impl Fn(&str) -> Result<Loaded, Error>) {
    let rounds = std::env::var("ELAPSE_FUZZ_ROUNDS").map_or(500, |rounds| rounds.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let text = damaged(text, &mut Rng::with_seed(seed));
        let attempt = std::panic::AssertUnwindSafe(|| match read(&text) {
            Ok(ref loaded @ Loaded { ref model, ref warnings, .. }) => {
                assert!(warnings.iter().all(|warning| warning.render(false).starts_with("warning: ")));
                for (location, _) in model.starts().take(3) {
                    assert_eq!(model.compose(&location).free.len(), model.dimension());
                    assert!(model.jumps(&location).all(|jump| !model.location_name(&jump.target).is_empty()));
                }
                assert_survives(loaded);
                accepted += 1;
            }
            Err(error) => {
                let shown = error.render(false);
                assert!(error.file().is_some() && shown.len() < 2000 && !shown.contains('\u{1b}'), "{shown}");
            }
        });
        assert!(std::panic::catch_unwind(attempt).is_ok(), "seed {seed}:\n{text}");
    }
    assert!(0 < accepted && accepted < rounds);
}

#[test]
fn damaged_toml_never_panics() {
    fuzz(
        &format!(
            "{}[analysis]\nlambda = [0, 1]\nmemory = '1G'\ntimeout = 1\nunsafe = 'v*h > 1'",
            native::BALL
        ),
        parse_toml,
    );
    fuzz(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fischer.toml")), parse_toml);
}

#[test]
fn damaged_formulas_never_panic() {
    fuzz("-(x - k)^2/(1 + y*y) + 2sin(x)*sqrt(y) - 1e-3/x", |term| {
        let text = format!(
            "variables = ['x']\ninputs = ['y']\nconstants.k = 2\ninitial.a = true\nlocations.a.flow = \"x' = {term}\""
        );
        parse_toml(&text)
    });
}

#[test]
fn damaged_spaceex_never_panics() {
    fuzz(XML, |xml| spaceex::read(xml, CFG));
    fuzz(CFG, |cfg| spaceex::read(XML, cfg));
}

#[test]
fn damaged_flowstar_never_panics() {
    fuzz(HYBRID, flowstar::read);
    fuzz(CONTINUOUS, flowstar::read);
}
