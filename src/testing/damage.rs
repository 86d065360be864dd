//! Seeded changes to text and to JSON.

use fastrand::Rng;
use serde_json::{Value, json};

/// Changes one digit or sign.
pub(crate) fn garble(text: &str, random: &mut Rng) -> String {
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
pub(crate) fn mutate(value: &mut Value, random: &mut Rng) {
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
        Value::Number(number) if number.is_f64() => {
            let factor = *random.choice(&[0.0, -1.0, 0.5, 2.0, 1e-300, 1e150]).unwrap();
            *value = json!(number.as_f64().unwrap() * factor);
        }
        _ => *value = json!(random.choice([0, 1, 2, 3, u64::MAX])),
    }
}
