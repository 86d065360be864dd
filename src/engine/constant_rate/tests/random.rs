//! Random networks. The checker is the judge of every proof and every run.

use std::collections::BTreeMap;

use super::{analyze_checked, name};
use crate::engine::Goal;
use crate::engine::constant_rate::SECOND;
use crate::testing::random::{draw, network};
use crate::trusted::model::Class;

/// How often each verdict comes. The cover never contradicts it.
fn tally(cycles: bool) -> BTreeMap<&'static str, u64> {
    let mut counts = BTreeMap::new();
    for seed in 0..std::env::var("SEEDS").map_or(150, |count| count.parse().unwrap()) {
        let text = draw(seed, network(Class::ConstantRate, cycles));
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
