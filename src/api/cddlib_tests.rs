//! Whole analyses on the conversions of cddlib.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::problem::Problem;
use crate::settings::{Conversion, Settings};
use crate::trusted::limits::{Budget, Event};

fn invariants(example: &str, lambda: &[i64], conversion: Conversion) -> Vec<String> {
    let lambda = Some(lambda.iter().map(|factor| (*factor).into()).collect());
    let settings = Settings {
        lambda,
        steps: Some(3),
        exact: Some(true),
        conversion: Some(conversion),
        ..Settings::default()
    };
    let used = Arc::new(AtomicBool::new(false));
    let note = Arc::clone(&used);
    let budget = Budget::unlimited().with_observer(move |event| {
        note.fetch_or(matches!(event, Event::Step(line) if line.to_string().starts_with("cddlib")), Relaxed);
    });
    let found = Problem::load(format!("examples/{example}.toml"))
        .unwrap()
        .with_settings(settings)
        .invariants(&budget);
    assert_eq!(used.load(Relaxed), conversion == Conversion::Cdd);
    found
        .locations()
        .flat_map(|(name, regions)| regions.into_iter().map(move |region| format!("{name}: {region}")))
        .collect()
}

#[test]
fn both_conversions_give_the_same_invariants() {
    let cases: [(&str, &[i64]); 6] = [
        ("unstable-node", &[-1]),
        ("unstable-node", &[0, 2]),
        ("thermostat", &[0, 1]),
        ("bouncing-ball", &[1]),
        ("gas-burner", &[0]),
        ("one-cell", &[2]),
    ];
    for (example, lambda) in cases {
        let own = invariants(example, lambda, Conversion::Builtin);
        assert!(!own.is_empty());
        assert_eq!(own, invariants(example, lambda, Conversion::Cdd), "{example} {lambda:?}");
    }
}
