//! What is wrong with an input: where, why, and what to write instead.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// The characters of a long line that are shown before a fault, of it, and after it.
pub(crate) const CONTEXT: usize = 45;
/// The characters of a message that are shown. A message may quote input of any length.
const MESSAGE: usize = 600;

/// The part of a line around a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub line: usize,
    pub column: usize,
    pub text: String,
    pub marked: Range<usize>,
}

impl Excerpt {
    fn new(text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |at| start + at);
        let end = text.ceil_char_boundary(span.end.clamp(start, line_end));
        let before = &text[line_start..start];
        let column = before.chars().count() + 1;
        let clipped = column > 2 * CONTEXT;
        let mut shown = match before.char_indices().nth_back(CONTEXT) {
            Some((at, _)) if clipped => format!("...{}", clip(&before[at..], usize::MAX)),
            _ => clip(before, usize::MAX),
        };
        let first = shown.len();
        shown += &clip(&text[start..end], CONTEXT);
        let marked = first..shown.len();
        shown += &clip(&text[end..line_end], CONTEXT);
        let line = text[..line_start].bytes().filter(|byte| *byte == b'\n').count() + 1;
        Self { line, column, text: shown, marked }
    }
}

/// At most `length` characters of `text`, none of which can steer a terminal.
fn clip(text: &str, length: usize) -> String {
    let harmless = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    let mut characters = text.chars();
    let shown: String = characters.by_ref().take(length).map(harmless).collect();
    if characters.next().is_some() { shown + "..." } else { shown }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    cause: String,
    help: Option<String>,
    file: Option<String>,
    excerpt: Option<Excerpt>,
}

/// Bad input: a file that cannot be read or understood, or a request that makes no sense.
///
/// `Display` gives one line. [`Error::render`] also shows the text at fault.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

impl Error {
    pub(crate) fn new(cause: impl AsRef<str>) -> Self {
        Self(Box::new(Details {
            cause: clip(cause.as_ref(), MESSAGE),
            help: None,
            file: None,
            excerpt: None,
        }))
    }

    /// Adds what to write instead.
    pub(crate) fn with_help(mut self, help: impl AsRef<str>) -> Self {
        self.0.help = Some(clip(help.as_ref(), MESSAGE));
        self
    }

    pub(crate) fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file = Some(clip(&file.as_ref().to_string_lossy(), MESSAGE));
        self
    }

    /// Points at the bytes `span` of `text`, which is the whole file.
    pub(crate) fn at(mut self, text: &str, span: Range<usize>) -> Self {
        self.0.excerpt = Some(Excerpt::new(text, span));
        self
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to write instead.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file at fault, or the flag that held the text.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.column)
    }

    pub(crate) fn excerpt(&self) -> Option<&Excerpt> {
        self.0.excerpt.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), &self.0.excerpt) {
            (Some(file), Some(at)) => write!(f, "{file}:{}:{}: ", at.line, at.column)?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, _) => {}
        }
        f.write_str(self.cause())?;
        self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Input that was accepted, but may not mean what its author intended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(pub(crate) Error);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Whether two names may differ only in how an accent, a mu or an omega is encoded.
fn looks_alike(first: &str, second: &str) -> bool {
    let is_accent = |c: char| ('\u{300}'..='\u{36f}').contains(&c);
    let letters = |text: &str| {
        let mut letters = Vec::new();
        for c in text.chars().take(80) {
            if is_accent(c) {
                letters.pop();
            }
            letters.push(match c {
                '\u{b5}' => '\u{3bc}',
                '\u{2126}' => '\u{3a9}',
                '\u{c0}'..='\u{17f}' | '\u{300}'..='\u{36f}' => '\u{300}',
                _ => c,
            });
        }
        letters
    };
    !first.is_ascii() && !second.is_ascii() && letters(first) == letters(second)
}

/// Whether `written` is `name` but for case, separators, a plural or one slip of the fingers.
///
/// Names that are merely near often differ in meaning, and mostly at their ends or in their digits:
/// `safe` and `unsafe`, `time` and `timeout`, `pos_x` and `pos_y`, `x12` and `x21`.
fn is_misspelling(written: &str, name: &str) -> bool {
    let letters =
        |text: &str| Vec::from_iter(text.chars().filter(|c| !"-_".contains(*c)).flat_map(char::to_lowercase));
    let (mut short, mut long) = (letters(written), letters(name));
    if short.len() > long.len() {
        std::mem::swap(&mut short, &mut long);
    }
    let at = short.iter().zip(&long).take_while(|(a, b)| a == b).count();
    let (own, other) = (&short[at..], &long[at..]);
    match (own, other) {
        ([], []) => true,
        _ if at == 0 || own.iter().take(1).chain(other.first()).any(|c| c.is_numeric()) => false,
        ([], [last]) => *last == 's' || *last == long[at - 1] || at >= 7,
        ([a, b, rest @ ..], [c, d, same @ ..]) if (a, b, rest) == (d, c, same) => long.len() >= 4,
        ([_, rest @ ..], [_, same @ ..]) if rest == same => !rest.is_empty() && long.len() >= 6,
        (_, [_, rest @ ..]) => own == rest && long.len() >= 4,
        _ => false,
    }
}

/// Advice for a name that is not among `known`: the one that it misspells, or else a list of some.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 12;
    // Distances cost the product of the lengths.
    let clipped = |text: &str| text.chars().take(40).collect::<String>();
    let mut known: Vec<_> = known.into_iter().take(20_000).collect();
    if let Some(twin) = known.iter().find(|other| **other != name && looks_alike(name, other)) {
        let codes = |text: &str| {
            let unusual = text.chars().filter(|c| !c.is_ascii()).take(4);
            Vec::from_iter(unusual.map(|c| format!("U+{:04X}", u32::from(c)))).join(" ")
        };
        return format!(
            "did you mean `{twin}`? It is written with {}, and this with {}",
            codes(twin),
            codes(name)
        );
    }
    // No name is this long, and each comparison would cost as much.
    let meant = known.iter().filter(|other| name.len() < MESSAGE && is_misspelling(name, other));
    if let [only] = Vec::from_iter(BTreeSet::from_iter(meant))[..] {
        return format!("did you mean `{only}`?");
    }
    if known.is_empty() {
        return "none is declared".into();
    }
    if known.len() > LISTED {
        let wanted = clipped(name);
        known.sort_by_cached_key(|other| strsim::osa_distance(&wanted, &clipped(other)));
    }
    let listed: Vec<_> = known.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
    format!("known here: {}{}", listed.join(", "), if known.len() > LISTED { ", ..." } else { "" })
}

#[cfg(test)]
mod tests {
    use super::suggest;

    #[test]
    fn a_misspelling_is_mended() {
        let slips = [
            ("Air", "air"),
            ("wnd", "wind"),
            ("lamda", "lambda"),
            ("invarient", "invariant"),
            ("gaurd", "guard"),
            ("cones", "cone"),
            ("cutof", "cutoff"),
            ("time_horizon", "time-horizon"),
            ("transitio", "transition"),
        ];
        for (written, name) in slips {
            assert_eq!(suggest(written, ["other", name]), format!("did you mean `{name}`?"));
        }
    }

    #[test]
    fn a_name_that_may_mean_something_else_is_only_listed() {
        let strangers = [
            ("safe", "unsafe"),
            ("controlled", "uncontrolled"),
            ("outputs", "inputs"),
            ("time", "timeout"),
            ("inactive", "active"),
            ("x_min", "x_max"),
            ("speed_x", "speed_y"),
            ("vx", "vy"),
            ("k1", "k"),
            ("tank12", "tank21"),
            ("tank1_in", "tank2_in"),
            ("dx", "x"),
            ("cool", "coil"),
            ("", "x"),
        ];
        for (first, second) in strangers {
            assert_eq!(suggest(first, [second]), format!("known here: `{second}`"));
            assert_eq!(suggest(second, [first]), format!("known here: `{first}`"));
        }
        assert_eq!(suggest("rst", ["rest", "rust"]), "known here: `rest`, `rust`");
    }
}
