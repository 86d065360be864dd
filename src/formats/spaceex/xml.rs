//! The elements of an XML document, each with its place in the file.

use std::borrow::Cow;

use roxmltree::{Document, Node, ParsingOptions};

use crate::formats::limits::{NESTING, XML_ATTRIBUTES, XML_ENTITIES, XML_NODES};
use crate::formats::source::{Escapes, Fragment, Source};
use crate::trusted::error::{Error, suggest};

/// Elements and attributes that only serve an editor.
const DECORATION: &[&str] = &[
    "x",
    "y",
    "width",
    "height",
    "labelposition",
    "middlepoint",
    "bezier",
    "placement",
    "note",
    "waypoints",
    "beforemiddle",
    "aftermiddle",
    "link",
];

pub(super) fn parse(source: &Source) -> Result<Document<'_>, Error> {
    check_size(source)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(&source.text, options).map_err(|error| syntax_error(source, &error))
}

/// Applies the limits before the parser builds anything.
fn check_size(source: &Source) -> Result<(), Error> {
    let (text, mut from, mut depth, mut nodes) = (source.text.as_str(), 0, 0usize, 0);
    while let Some(start) = text[from..].find('<').map(|at| from + at) {
        let rest = &text[start..];
        let through = |end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
        let fail = |cause| source.error(start..start + 1, cause);
        nodes += 1;
        from = start
            + match rest.as_bytes() {
                [_, b'!', b'-', b'-', ..] => 4 + rest[4..].find("-->").unwrap_or(rest.len() - 4),
                [_, b'!', b'[', ..] => through("]]>"),
                [_, b'?', ..] => through("?>"),
                [_, b'!', ..] => 2,
                [_, b'/', ..] => {
                    depth = depth.saturating_sub(1);
                    2
                }
                bytes => {
                    let (length, attributes) = tag(bytes);
                    depth += usize::from(!rest[..length].ends_with("/>"));
                    NESTING.check(depth).and(XML_ATTRIBUTES.check(attributes)).map_err(fail)?;
                    length
                }
            };
        XML_NODES.check(nodes).map_err(fail)?;
    }
    // No SpaceEx tool writes entities, and they can make a small file expand without bound.
    let entity = text.contains("<!DOCTYPE").then(|| text.find("<!ENTITY")).flatten();
    entity.map_or(Ok(()), |at| {
        XML_ENTITIES
            .check(1)
            .map_err(|cause| source.error(at..at + 8, cause).with_help("write the text in place"))
    })
}

/// The length of the tag with which `bytes` start, and the number of its attributes.
fn tag(bytes: &[u8]) -> (usize, usize) {
    let (mut quote, mut attributes) = (None, 0);
    for (at, byte) in bytes.iter().enumerate().skip(1) {
        match (*byte, quote) {
            (b'<', _) => return (at, attributes),
            (b'>', None) => return (at + 1, attributes),
            (b'"' | b'\'', None) => (quote, attributes) = (Some(*byte), attributes + 1),
            _ if quote == Some(*byte) => quote = None,
            _ => {}
        }
    }
    (bytes.len(), attributes)
}

fn syntax_error(source: &Source, error: &roxmltree::Error) -> Error {
    use roxmltree::Error::{NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
    let position = error.pos();
    let at = if matches!(error, UnclosedRootNode | UnexpectedEndOfStream | NoRootNode) {
        source.text.trim_end().len()
    } else {
        let lines = source.text.split_inclusive('\n').take(position.row.saturating_sub(1) as usize);
        let start: usize = lines.map(str::len).sum();
        let characters = source.text[start..].chars().take(position.col.saturating_sub(1) as usize);
        start + characters.map(char::len_utf8).sum::<usize>()
    };
    let message = error.to_string().replace(&format!(" at {position}"), "");
    let located = source.error(at..at + 1, format!("this is not well-formed XML: {message}"));
    if source.text[..at].ends_with('<') || source.text[at..].starts_with('&') {
        return located.with_help("in XML, write `&lt;` for `<` and `&amp;` for `&`");
    }
    located
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub source: &'a Source,
    pub node: Node<'a, 'a>,
}

impl<'a> Element<'a> {
    pub fn name(&self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        let start = self.node.range().start + 1;
        self.source.error(start..start + self.name().len(), cause)
    }

    /// The child elements. Any child or attribute that is neither known nor decoration might change
    /// the meaning, so it is refused.
    pub fn children(self, known: &[&str], attributes: &[&str]) -> Result<Vec<Element<'a>>, Error> {
        let is_strange = |name, known: &[&str]| !known.contains(&name) && !DECORATION.contains(&name);
        if let Some(other) =
            self.node.attributes().find(|a| a.namespace().is_none() && is_strange(a.name(), attributes))
        {
            let cause = format!("the attribute `{}` of `<{}>` is not supported", other.name(), self.name());
            return Err(self
                .source
                .error(other.range(), cause)
                .with_help(suggest(other.name(), attributes.iter().copied())));
        }
        let mut children = Vec::new();
        for child in self.node.children().filter(Node::is_element).map(|node| Element { node, ..self }) {
            if known.contains(&child.name()) {
                children.push(child);
            } else if is_strange(child.name(), known) {
                let cause =
                    format!("the element `<{}>` is not supported in `<{}>`", child.name(), self.name());
                let help = if known.is_empty() {
                    "remove it".into()
                } else {
                    suggest(child.name(), known.iter().copied())
                };
                return Err(child.error(cause).with_help(help));
            }
        }
        Ok(children)
    }

    /// The text of each of the children `names`, where it is there and not blank.
    pub fn fields<const N: usize>(
        self,
        names: [&str; N],
        attributes: &[&str],
    ) -> Result<[Option<Fragment<'a>>; N], Error> {
        let mut texts = [const { None }; N];
        for child in self.children(&names, attributes)? {
            let text = child.text(&[])?;
            let slot = names.iter().zip(&mut texts).find(|pair| *pair.0 == child.name());
            if !text.is_blank() && slot.and_then(|pair| pair.1.replace(text)).is_some() {
                let cause = format!("this `<{}>` has more than one `<{}>`", self.name(), child.name());
                return Err(child.error(cause).with_help("keep one, or join formulas with `&amp;`"));
            }
        }
        Ok(texts)
    }

    /// The text inside, which comments may interrupt.
    pub fn text(self, attributes: &[&str]) -> Result<Fragment<'a>, Error> {
        self.children(&[], attributes)?;
        let mut text = Cow::Borrowed("");
        for part in self.node.children().filter(Node::is_text).filter_map(|node| node.text()) {
            text += part;
        }
        let whole = self.node.range();
        let start = self.node.first_child().map_or(whole.start, |child| child.range().start);
        let end = start + self.source.text[start..whole.end].rfind('<').unwrap_or(0);
        Ok(Fragment { source: self.source, text, span: start..end, escapes: Escapes::Xml })
    }

    pub fn attribute(self, name: &str) -> Option<Fragment<'a>> {
        let attribute = self.node.attribute_node(name)?;
        let text = attribute.value().trim().into();
        Some(Fragment { source: self.source, text, span: attribute.range_value(), escapes: Escapes::Xml })
    }

    pub fn require(self, name: &str) -> Result<Fragment<'a>, Error> {
        let value = self.attribute(name).filter(|value| !value.is_blank());
        value.ok_or_else(|| {
            self.error(format!("this `<{}>` has no `{name}`", self.name()))
                .with_help(format!("add `{name}=\"...\"`"))
        })
    }

    /// The value of an attribute that has a few allowed values, the first being the default.
    pub fn choice(self, name: &str, allowed: &[&'static str]) -> Result<&'static str, Error> {
        let Some(value) = self.attribute(name) else { return Ok(allowed[0]) };
        allowed.iter().find(|known| **known == value.text).copied().ok_or_else(|| {
            let listed: Vec<_> = allowed.iter().map(|known| format!("`{known}`")).collect();
            value
                .error(format!("`{name}=\"{}\"` is not supported", value.text))
                .with_help(format!("only {} can be read", listed.join(" or ")))
        })
    }
}
