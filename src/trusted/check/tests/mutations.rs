//! Seeded changes to certificates and to models never get a false claim accepted.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{SAMPLES, Sample, verdict};
use crate::engine::falsify::{SearchLimits, search};
use crate::formats::parse_toml;
use crate::trusted::check::certificate::Certificate;
use crate::trusted::check::smt2;
use crate::trusted::limits::Budget;

/// Changes one digit or sign.
fn garble(text: &str, random: &mut Rng) -> String {
    let spots: Vec<_> =
        text.match_indices(|letter: char| letter.is_ascii_digit() || "+-<>".contains(letter)).collect();
    let Some((at, old)) = random.choice(spots) else {
        return format!("-{text}");
    };
    let new = match old {
        "+" => "-".into(),
        "-" => "+".into(),
        "<" => ">".into(),
        ">" => "<".into(),
        _ => random.u8(..10).to_string(),
    };
    format!("{}{new}{}", &text[..at], &text[at + 1..])
}

/// Changes, drops or repeats one part.
fn mutate(value: &mut Value, random: &mut Rng) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            let (at, other) = (random.usize(..items.len()), random.usize(..items.len()));
            match random.u8(..12) {
                0 => _ = items.remove(at),
                1 => items.insert(other, items[at].clone()),
                2 => items.swap(at, other),
                _ => mutate(&mut items[at], random),
            }
        }
        Value::Object(fields) if !fields.is_empty() => {
            mutate(random.choice(fields.values_mut()).unwrap(), random)
        }
        Value::String(text) => {
            *text = if random.u8(..4) == 0 { format!("-{text}") } else { garble(text, random) }
        }
        Value::Bool(side) => *side ^= true,
        _ => *value = json!(random.choice([0, 1, 2, 3, u64::MAX])),
    }
}

#[test]
fn no_changed_certificate_proves_an_unsafe_model() {
    let (mut random, mut readable) = (Rng::with_seed(1), 0);
    for Sample { certificate, twins, .. } in &*SAMPLES {
        let original = serde_json::to_value(certificate).unwrap();
        for _ in 0..300_000 / (1000 + original.to_string().len()) {
            let mut json = original.clone();
            (0..random.u8(1..4)).for_each(|_| mutate(&mut json["proof"]["data"], &mut random));
            let Ok(mutant) = Certificate::from_json(&json.to_string()) else { continue };
            let twin = &random.choice(twins).unwrap().0;
            assert!(verdict(twin, &mutant).is_err(), "{json}");
            _ = smt2(twin, &mutant, false, &Budget::unlimited());
            readable += 1;
        }
    }
    assert!(readable > 500, "{readable}");
}

#[test]
fn a_changed_model_that_is_still_accepted_has_no_unsafe_run() {
    let (mut random, mut counts) = (Rng::with_seed(2), [0, 0]);
    for Sample { text, certificate, .. } in &*SAMPLES {
        let code: Vec<_> = text.lines().map(|line| line.split('#').next().unwrap()).collect();
        for _ in 0..20 {
            let text = garble(&code.join("\n"), &mut random);
            let Ok(loaded) = parse_toml(&text) else { continue };
            let accepted = verdict(&loaded.model, certificate).is_ok();
            counts[usize::from(accepted)] += 1;
            if accepted {
                assert!(
                    search(&loaded.model, &[], SearchLimits::QUICK, &Budget::unlimited()).run.is_none(),
                    "{text}"
                );
            }
        }
    }
    assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
}

#[test]
fn damaged_text_is_refused_or_rejected_without_a_panic() {
    let mut random = Rng::with_seed(3);
    for Sample { certificate, twins, .. } in &*SAMPLES {
        let text = certificate.to_json().into_bytes();
        for _ in 0..100 {
            let (mut bytes, at) = (text.clone(), random.usize(..text.len()));
            match random.u8(..4) {
                0 => bytes.truncate(at),
                1 => bytes[at] = random.u8(..),
                2 => bytes.insert(at, *random.choice(b"[]{}\",:*^'-/e9").unwrap()),
                _ => _ = bytes.drain(at..random.usize(at..text.len().min(at + 30))),
            }
            match Certificate::from_json(&String::from_utf8_lossy(&bytes)) {
                Ok(damaged) => assert!(verdict(&twins[0].0, &damaged).is_err()),
                Err(error) => assert!(error.render(false).contains("not a certificate")),
            }
        }
    }
}
