//! Random networks. The checker is the judge of every proof and every run.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{analyze_checked, name};
use crate::engine::Goal;
use crate::engine::constant_rate::SECOND;

const VARIABLES: [&str; 3] = ["x", "y", "z"];

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

fn condition(rng: &mut Rng) -> String {
    let (one, other) = (pick(rng, &VARIABLES), pick(rng, &["x", "y", "z", "u"]));
    let side = if rng.u8(..3) == 0 { format!("{one} - 2{other}") } else { one.into() };
    format!("{side} {} {}", pick(rng, &["<", "<=", "<=", "=", ">=", ">=", ">"]), rng.i8(-1..5))
}

fn rate(rng: &mut Rng, variable: &str) -> String {
    let forms =
        ["v' = 0", "v' = 1", "v' = 1", "v' = -2", "1 <= v' <= 2", "-1 < v' <= 1", "v' >= 1", "v' = x'/2 + 1"];
    pick(rng, &forms).replace('v', variable)
}

fn reset(rng: &mut Rng, variable: &str) -> String {
    let forms =
        ["true", "true", "v := 0", "v := 0", "v := v + 1", "v := x - y", "v := u", "0 < v' <= 1", "v' >= v"];
    pick(rng, &forms).replace('v', variable)
}

/// Transitions lead only to later locations, unless there may be `cycles`.
fn component(rng: &mut Rng, name: &str, own: &[&str], cycles: bool) -> String {
    let mut text = format!("[components.{name}]\n");
    for location in 0..3 {
        let flow: Vec<_> = own.iter().map(|variable| rate(rng, variable)).collect();
        let flow = if rng.u8(..10) == 0 {
            "urgent = true".into()
        } else {
            format!("flow = \"{}\"", flow.join(" & "))
        };
        let bound = if rng.u8(..3) == 0 { condition(rng) } else { "true".into() };
        text += &format!("locations.l{location} = {{ {flow}, invariant = '0 <= u <= 1 & {bound}' }}\n");
    }
    text += "transitions = [\n";
    for from in [0, 0, 1, if cycles { 2 } else { 1 }] {
        let to = rng.usize(if cycles { 0 } else { from + 1 }..3);
        let (label, variable) = (pick(rng, &["", "", "label = 'go',"]), pick(rng, own));
        let (guard, reset) = (condition(rng), reset(rng, variable));
        text += &format!(
            "{{ from = 'l{from}', to = 'l{to}', {label} guard = '{guard}', reset = \"{reset}\" }},\n"
        );
    }
    text + "]\n"
}

fn network(seed: u64, cycles: bool) -> String {
    let rng = &mut Rng::with_seed(seed);
    let limit =
        pick(rng, &["", "", "", "analysis.horizon = 3", if cycles { "analysis.jumps = 3" } else { "" }]);
    format!(
        "variables = ['x', 'y', 'z']\ninputs = ['u']\n{limit}\n{}{}\
         [initial]\n'p=l0, q=l0' = 'x = 0 & 0 <= y <= 1 & z = {}'\n[unsafe]\n'p=l{}' = '{} & {}'\n",
        component(rng, "p", &["x", "y"], cycles),
        component(rng, "q", &["z"], cycles),
        pick(rng, &["0", "y"]),
        rng.usize(..3),
        condition(rng),
        condition(rng),
    )
}

/// How often each verdict comes. The cover never contradicts it.
fn tally(cycles: bool) -> BTreeMap<&'static str, u64> {
    let mut counts = BTreeMap::new();
    for seed in 0..std::env::var("SEEDS").map_or(150, |count| count.parse().unwrap()) {
        let text = network(seed, cycles);
        let [verdict, beside_cover] =
            [Goal::Verdict, Goal::Invariants].map(|goal| name(&analyze_checked(&text, goal, SECOND / 200).1));
        let (safe, not_safe) = (|name: &str| name.starts_with("safe"), |name| name == "unsafe");
        let is_contradiction =
            (safe(verdict) && not_safe(beside_cover)) || (safe(beside_cover) && not_safe(verdict));
        assert!(!is_contradiction && verdict != "fault", "{verdict}, {beside_cover}\n{text}");
        *counts.entry(verdict).or_default() += 1;
    }
    counts
}

#[test]
fn networks_without_cycles_are_always_decided() {
    let counts = tally(false);
    assert!(counts.keys().eq(&["safe", "unsafe"]) && counts.values().all(|count| *count >= 20), "{counts:?}");
}

#[test]
fn networks_with_cycles_get_only_verdicts_that_check() {
    let counts = tally(true);
    assert!(counts["safe"] >= 20 && counts["unsafe"] >= 20, "{counts:?}");
}
