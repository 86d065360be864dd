//! Files as people save them: encodings, pasted spaces and signs, and positions for messages.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits::FILE_SIZE;
use crate::trusted::error::Error;

pub(super) type Span = Range<usize>;

/// What is wrong in a piece of text whose file is not at hand.
#[derive(Debug)]
pub(super) struct Fault(Box<(Span, Error)>);

impl Fault {
    pub fn new(span: Span, cause: impl AsRef<str>) -> Self {
        Self(Box::new((span, Error::new(cause))))
    }

    pub fn with_help(self, help: impl AsRef<str>) -> Self {
        let (span, error) = *self.0;
        Self(Box::new((span, error.with_help(help))))
    }
}

/// A decoded file, or the text of a flag.
#[derive(Debug)]
pub(super) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Result<Self, Error> {
        Self::decode(name, text.into())
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::decode(&path.to_string_lossy(), bytes(path)?)
    }

    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let fail = |cause: String| Error::new(cause).in_file(name);
        FILE_SIZE.check(bytes.len()).map_err(fail)?;
        let text = decode(bytes).map_err(|cause| fail(cause).with_help("save it as UTF-8 text"))?;
        Ok(Self { name: name.into(), text: tidy(text) })
    }

    pub fn error(&self, span: Span, cause: impl AsRef<str>) -> Error {
        self.locate(Fault::new(span, cause))
    }

    pub fn locate(&self, fault: Fault) -> Error {
        let (span, error) = *fault.0;
        error.in_file(&self.name).at(&self.text, span)
    }

    /// The span of `part`, a slice of the text.
    pub fn span_of(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    pub fn whole(&self) -> Fragment<'_> {
        self.fragment(0..self.text.len())
    }

    /// A part of the text that has no escapes.
    pub fn fragment(&self, span: Span) -> Fragment<'_> {
        Fragment { source: self, text: self.text[span.clone()].into(), span, escapes: Escapes::None }
    }
}

/// The contents of a file that is within the limit.
pub(super) fn bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let fail = |cause: String| Error::new(cause).in_file(path);
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => fail("cannot read this file: it does not exist".into()),
        _ => fail(format!("cannot read this file: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = usize::try_from(file.metadata().map_err(unreadable)?.len()).unwrap_or(usize::MAX);
    FILE_SIZE.check(size).map_err(fail)?;
    // A pipe or a device has no size.
    let mut bytes = Vec::with_capacity(size + 1);
    file.take(FILE_SIZE.most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    FILE_SIZE.check(bytes.len()).map_err(fail).map(|()| bytes)
}

/// The legacy encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let mut parts = declaration.split(|byte| b"\"'".contains(byte));
    parts.find(|part| part.trim_ascii().starts_with(b"encoding"))?;
    Encoding::for_label(parts.next()?).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Goes by the bytes before what an XML file declares: editors change the one and leave the other.
fn decode(bytes: Vec<u8>) -> Result<String, String> {
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] = bytes[..] {
        return Err("this file is in UTF-32".into());
    }
    let marked = Encoding::for_bom(&bytes).or(match bytes[..] {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    let text = match marked {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| format!("this file starts as {} but does not go on so", encoding.name()))?
            .into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            // Windows-1252 agrees with Latin-1 on every printable character.
            let encoding = declared_encoding(error.as_bytes()).unwrap_or(WINDOWS_1252);
            encoding.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        }),
    };
    if text.contains('\0') { Err("this file holds binary data".into()) } else { Ok(text) }
}

/// Makes line ends, spaces and the minus sign plain, since they also stand outside formulas.
fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // XML wants its declaration first. Moving the space behind it keeps the lines of all the rest.
    let space = text.len() - text.trim_ascii_start().len();
    if space > 0
        && text[space..].starts_with("<?xml")
        && let Some(end) = text.find("?>")
    {
        let moved = format!("{}{}", &text[space..end + 2], &text[..space]);
        text.replace_range(..end + 2, &moved);
    }
    if text.is_ascii() {
        return text;
    }
    let plain = |c: char| match c {
        '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{ad}' => None,
        '−' => Some('-'),
        _ if c.is_whitespace() && !c.is_ascii() => Some(' '),
        _ => Some(c),
    };
    text.chars().filter_map(plain).collect()
}

/// The plain form of a sign pasted from a paper into a formula.
pub(super) fn plain_sign(sign: char) -> Option<&'static str> {
    Some(match sign {
        '≤' | '⩽' | '≦' => "<=",
        '≥' | '⩾' | '≧' => ">=",
        '≠' => "!=",
        '−' | '–' | '‐' | '‑' | '‒' => "-",
        '·' | '⋅' | '∙' | '×' | '∗' => "*",
        '÷' | '∕' | '⁄' => "/",
        '′' | '’' | 'ʹ' | '´' => "'",
        '∧' => "&",
        '∨' => "|",
        '¬' => "!",
        '≔' => ":=",
        '→' => "->",
        _ => return None,
    })
}

/// How a file writes the characters of a [`Fragment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Escapes {
    None,
    Toml,
    Xml,
}

/// A string in a file, with its escapes resolved.
#[derive(Clone, Debug)]
pub(super) struct Fragment<'a> {
    pub source: &'a Source,
    pub text: Cow<'a, str>,
    /// Where it is written, without quotes or tags.
    pub span: Span,
    pub escapes: Escapes,
}

impl Fragment<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    /// An error about the whole fragment.
    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        let start = self.text.len() - self.text.trim_start().len();
        self.locate(Fault::new(start..self.text.len(), cause))
    }

    pub fn locate(&self, mut fault: Fault) -> Error {
        let span = &mut fault.0.0;
        *span = self.position(span.start)..self.position(span.end);
        self.source.locate(fault)
    }

    /// The place in the file of byte `offset`, found by walking both texts.
    fn position(&self, offset: usize) -> usize {
        let mut raw = &self.source.text[self.span.clone()];
        for (at, wanted) in self.text.char_indices() {
            raw = self.skip_markup(raw, wanted);
            if at >= offset {
                break;
            }
            let length = match (self.escapes, raw.as_bytes()) {
                (Escapes::Toml, [b'\\', b'x', ..]) => 4,
                (Escapes::Toml, [b'\\', b'u', ..]) => 6,
                (Escapes::Toml, [b'\\', b'U', ..]) => 10,
                (Escapes::Toml, [b'\\', ..]) => 2,
                (Escapes::Xml, [b'&', rest @ ..]) => {
                    rest.iter().take(10).position(|byte| *byte == b';').map_or(1, |end| end + 2)
                }
                _ => wanted.len_utf8(),
            };
            raw = raw.get(length..).unwrap_or_default();
        }
        self.span.end - raw.len()
    }

    /// Passes over what is written before `wanted` and stands for no character.
    fn skip_markup<'t>(&self, mut raw: &'t str, wanted: char) -> &'t str {
        loop {
            let after = |end: &str| raw.split_once(end).map_or("", |parts| parts.1);
            raw = match (self.escapes, raw.as_bytes()) {
                (Escapes::Toml, [b'\\', b'\n' | b' ' | b'\t', ..]) => raw[1..].trim_start(),
                (Escapes::Xml, [b'<', b'!', b'-', ..]) => after("-->"),
                (Escapes::Xml, [b'<', b'!', b'[', ..]) => after("CDATA["),
                (Escapes::Xml, [b']', b']', b'>', ..]) => after(">"),
                (Escapes::Xml, [b'<', ..]) if wanted != '<' => after(">"),
                _ => return raw,
            };
        }
    }
}
