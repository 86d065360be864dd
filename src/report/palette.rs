//! Colour for terminals, and text that cannot steer one.

use std::fmt::Display;

use crate::report::results::Verdict;

#[derive(Clone, Copy)]
pub(crate) enum Tone {
    Good,
    Bad,
    Doubt,
    Heading,
}

impl From<Verdict> for Tone {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Safe => Self::Good,
            Verdict::Unsafe => Self::Bad,
            Verdict::Unknown => Self::Doubt,
        }
    }
}

/// Whether text is coloured for a terminal.
#[derive(Clone, Copy)]
pub(crate) struct Palette {
    pub colour: bool,
}

impl Palette {
    pub const PLAIN: Palette = Palette { colour: false };

    pub fn paint(self, tone: Tone, text: impl Display) -> String {
        let code = match tone {
            Tone::Good => "1;32",
            Tone::Bad => "1;31",
            Tone::Doubt => "1;33",
            Tone::Heading => "1",
        };
        let text = harmless(&text.to_string());
        if self.colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text }
    }
}

/// A user's text without the characters that steer a terminal or that XML forbids.
pub(crate) fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
