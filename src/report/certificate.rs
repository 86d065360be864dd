//! Writes certificates as JSON.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::ser::Formatter;

use super::files;
use crate::trusted::check::Certificate;

/// Two runs of this many digits are within the limit on any one number.
const SAFE_DIGITS: usize = 4_000;

/// Starts a line for each item near the top of the document, such as a constraint or a location.
#[derive(Default)]
struct Layout {
    depth: usize,
}

impl Layout {
    fn separate<W: Write + ?Sized>(&self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(if first { b"" } else { b"," })?;
        if self.depth <= 4 { write!(out, "\n{:1$}", "", self.depth) } else { Ok(()) }
    }
}

impl Formatter for Layout {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"[")
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(b"]")
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"{")
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(b"}")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.separate(out, first)
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.separate(out, first)
    }
}

impl Certificate {
    /// The certificate as JSON text.
    pub fn to_json(&self) -> String {
        let mut text = Vec::new();
        self.serialize(&mut serde_json::Serializer::with_formatter(&mut text, Layout::default()))
            .expect("every key is a string");
        text.push(b'\n');
        String::from_utf8(text).expect("JSON is UTF-8")
    }

    /// Writes the certificate as JSON. The file appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let text = self.to_json();
        Self::check_size(text.len() as u64)?;
        // A file that could not be read again is of no use.
        if text.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() > SAFE_DIGITS) {
            Self::from_json(&text).map_err(|error| io::Error::other(error.cause()))?;
        }
        files::write(path.as_ref(), text.as_bytes())
    }
}
