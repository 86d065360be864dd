//! The values of a TOML document, each with its place in the file.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::formats::limits::TOML_TOKENS;
use crate::formats::source::{Escapes, Fragment, Source, Span};
use crate::trusted::error::{Error, suggest};
use crate::trusted::number::{Rational, parse_rational};

pub(super) fn parse(source: &Source) -> Result<Spanned<DeValue<'_>>, Error> {
    // The parser stores every token before it looks at any.
    if source.text.len() > TOML_TOKENS.most {
        let tokens = toml_parser::Source::new(&source.text).lex().take(TOML_TOKENS.most + 1).count();
        TOML_TOKENS.check(tokens).map_err(|cause| Error::new(cause).in_file(&source.name))?;
    }
    let table = DeTable::parse(&source.text).map_err(|error| syntax_error(source, &error))?;
    Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
}

fn syntax_error(source: &Source, error: &toml::de::Error) -> Error {
    let span = error.span().unwrap_or(0..0);
    let (before, after) = source.text.split_at(source.text.floor_char_boundary(span.start));
    let line = &source.text[before.rfind('\n').map_or(0, |at| at + 1)..];
    let line = line.lines().next().unwrap_or_default();
    let value = line.split_once('=').map_or("", |parts| parts.1.split('#').next().unwrap_or_default().trim());
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((whole, fraction)) = value.split_once(',')
        && is_digits(whole.trim_start_matches('-'))
        && is_digits(fraction.split(['e', 'E']).next().unwrap_or_default())
    {
        let cause = format!("`{value}` has a decimal comma");
        return source.error(span, cause).with_help(format!("write `{whole}.{fraction}`"));
    }
    let message = error.message();
    if message.contains("recurs") {
        return source.error(span, "this passes the limit of 80 levels of nesting in TOML");
    }
    let error = source.error(span.clone(), format!("this is not valid TOML: {message}"));
    if line.contains(['“', '”', '„', '‘']) {
        error.with_help("this line has typographic quotes; write plain ones, `\"`")
    } else if message.contains("duplicate") {
        error.with_help(format!("`{}` is given twice; keep one", after.get(..span.len()).unwrap_or_default()))
    } else if !value.is_empty() && !value.contains(['"', '[', '{']) {
        error.with_help(format!("put a formula, a fraction or a name in double quotes: `\"{value}\"`"))
    } else {
        error
    }
}

/// A value with its key. The elements of an array have the array's key.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub source: &'a Source,
    pub key: &'a str,
    key_span: (usize, usize),
    value: &'a Spanned<DeValue<'a>>,
}

/// The entries of a table, in the order of the file.
pub(super) struct Table<'a> {
    pub item: Item<'a>,
    pub entries: Vec<Item<'a>>,
}

impl<'a> Item<'a> {
    pub fn root(source: &'a Source, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, key: "", key_span: (0, 0), value }
    }

    pub fn key_span(&self) -> Span {
        self.key_span.0..self.key_span.1
    }

    pub fn key_error(&self, cause: impl AsRef<str>) -> Error {
        self.source.error(self.key_span(), cause)
    }

    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        self.source.error(self.value.span(), cause)
    }

    pub fn mistyped(&self, wanted: &str) -> Error {
        self.error(format!("`{}` takes {wanted}, not this {}", self.key, self.value.get_ref().type_str()))
    }

    pub fn table(self) -> Result<Table<'a>, Error> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.mistyped("a table"))?;
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| Item {
            source: self.source,
            key: key.get_ref(),
            key_span: (key.span().start, key.span().end),
            value,
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.key_span);
        Ok(Table { item: self, entries })
    }

    /// A table that may have only the keys `known`.
    pub fn record(self, known: &[&str]) -> Result<Table<'a>, Error> {
        let table = self.table()?;
        match table.entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => Err(entry
                .key_error(format!("unknown key `{}`", entry.key))
                .with_help(suggest(entry.key, known.iter().copied()))),
            None => Ok(table),
        }
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn is_array(&self) -> bool {
        self.value.get_ref().is_array()
    }

    /// The elements of an array, or else the value alone.
    pub fn elements(self) -> Vec<Item<'a>> {
        match self.value.get_ref().as_array() {
            Some(array) => array.iter().map(|value| Item { value, ..self }).collect(),
            None => vec![self],
        }
    }

    pub fn is_string(&self) -> bool {
        self.value.get_ref().is_str()
    }

    pub fn string(self) -> Result<Fragment<'a>, Error> {
        let text = self.value.get_ref().as_str().ok_or_else(|| self.mistyped("a string in double quotes"))?;
        let Span { start, end } = self.value.span();
        let raw = &self.source.text[start..end];
        let quotes = if raw.starts_with("\"\"\"") || raw.starts_with("'''") { 3 } else { 1 };
        let skipped = quotes + usize::from(raw[quotes..].starts_with('\n'));
        let escapes = if raw.starts_with('"') { Escapes::Toml } else { Escapes::None };
        Ok(Fragment { source: self.source, text: text.into(), span: start + skipped..end - quotes, escapes })
    }

    /// A string, or a bare `true` or `false`.
    pub fn formula(self) -> Result<Fragment<'a>, Error> {
        if self.value.get_ref().is_bool() {
            Ok(self.source.fragment(self.value.span()))
        } else {
            self.string()
        }
    }

    pub fn boolean(self) -> Result<bool, Error> {
        self.value.get_ref().as_bool().ok_or_else(|| self.mistyped("`true` or `false`"))
    }

    /// A bare number as it is written, never by way of a float, or a number in a string.
    pub fn number(self) -> Result<Rational, Error> {
        let number = match self.value.get_ref() {
            DeValue::Integer(integer) if integer.radix() != 10 => Err("write this number in decimal".into()),
            DeValue::Integer(integer) => parse_rational(integer.as_str()),
            DeValue::Float(float) => parse_rational(float.as_str()),
            DeValue::String(text) => parse_rational(text),
            _ => return Err(self.mistyped("a number")),
        };
        number.map_err(|cause| self.error(cause))
    }

    pub fn count<T: for<'r> TryFrom<&'r Rational>>(self) -> Result<T, Error> {
        T::try_from(&self.number()?).map_err(|_| {
            self.error(format!("`{}` takes a whole number that is not negative or huge", self.key))
        })
    }

    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Error> {
        let word = self.string()?.text;
        choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1).ok_or_else(|| {
            self.error(format!("unknown {} `{word}`", self.key))
                .with_help(suggest(&word, choices.iter().map(|choice| choice.0)))
        })
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Item<'a>> {
        self.entries.iter().find(|entry| entry.key == key).copied()
    }

    /// Reads the value of `key`, if there is one.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(Item<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// The elements of the array at `key`; none if it is absent.
    pub fn list(&self, key: &str) -> Vec<Item<'a>> {
        self.get(key).map(Item::elements).unwrap_or_default()
    }

    /// The entries of the table at `key`; none if it is absent.
    pub fn section(&self, key: &str) -> Result<Vec<Item<'a>>, Error> {
        Ok(self.read(key, Item::table)?.map(|table| table.entries).unwrap_or_default())
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Item<'a>, Error> {
        self.get(key)
            .ok_or_else(|| self.item.error(format!("`{key}` is missing")).with_help(format!("add {example}")))
    }
}
