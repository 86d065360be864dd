//! The multipliers of a refutation.

use std::fmt::{Display, Write};

use num_bigint::BigInt;
use serde::{Deserialize, Deserializer, Serialize};

/// The most digits in one multiplier.
const MAX_DIGITS: usize = 10_000;

/// Integer multiples of facts, by position: `"3 17*2"` is fact 3 plus twice fact 17.
///
/// A large proof has millions of these, so they stay in their written form until they are used.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Weights(Box<str>);

impl Weights {
    /// From the positions of facts, each with an integer.
    pub fn new(terms: impl IntoIterator<Item = (usize, impl Display)>) -> Self {
        let mut text = String::new();
        for (position, weight) in terms {
            let _ = write!(text, " {position}*{weight}");
            if text.ends_with("*1") {
                text.truncate(text.len() - 2);
            }
        }
        Self(text.trim_start().into())
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        for (position, weight) in split(text) {
            let digits = weight.strip_prefix('-').unwrap_or(weight);
            if digits.len() > MAX_DIGITS {
                return Err(format!("this multiplier passes the limit of {MAX_DIGITS} digits"));
            }
            if position.parse::<usize>().is_err()
                || digits.is_empty()
                || !digits.bytes().all(|b| b.is_ascii_digit())
            {
                return Err("expected positions of facts with integer multipliers, such as \"3 17*2\"".into());
            }
        }
        Ok(Self(text.into()))
    }

    pub fn terms(&self) -> impl Iterator<Item = (usize, BigInt)> {
        split(&self.0).filter_map(|(position, weight)| {
            let weight = weight.parse::<i64>().map(BigInt::from).or_else(|_| weight.parse());
            Some((position.parse().ok()?, weight.ok()?))
        })
    }
}

fn split(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_ascii_whitespace().map(|term| term.split_once('*').unwrap_or((term, "1")))
}

impl<'de> Deserialize<'de> for Weights {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::trusted::number::text::from_text(
            deserializer,
            "multipliers in a string, such as \"3 17*2\"",
            Self::parse,
        )
    }
}
