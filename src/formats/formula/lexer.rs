//! The tokens of formulas and of Flow* files.

use super::scope::Dialect;
use crate::formats::source::{Fault, Span, plain_sign};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) enum Token<'t> {
    Number(&'t str),
    Name(&'t str),
    /// A name between backquotes, in which a backquote is doubled.
    Quoted(&'t str),
    /// An exponent in superscript digits.
    Raised(i32),
    /// An operator or a bracket, in its plain form.
    Sign(&'static str),
    End,
}

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

fn continues_name(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || c == '_';
    }
    let is_accent = ('\u{300}'..='\u{36f}').contains(&c);
    (c.is_alphanumeric() || is_accent) && !SUPERSCRIPTS.contains(&c) && plain_sign(c).is_none()
}

/// The length of the run of letters, digits and inner dots with which `text` starts.
pub(super) fn word_length(text: &str) -> usize {
    let plain = text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
    if text.as_bytes().get(plain).is_none_or(|byte| byte.is_ascii() && *byte != b'.') {
        return plain;
    }
    let ends = |&(at, c): &(usize, char)| {
        !continues_name(c) && (c != '.' || !text[at + 1..].starts_with(continues_name))
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

fn starts_name(c: char) -> bool {
    c == '_' || c.is_alphabetic() && continues_name(c)
}

/// Whether a formula can hold `name` without backquotes.
pub(in crate::formats) fn is_plain_name(name: &str) -> bool {
    name.starts_with(starts_name) && word_length(name) == name.len() && !matches!(name, "true" | "false")
}

pub(super) fn number_length(bytes: &[u8]) -> usize {
    let mantissa = bytes.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    let digits = match bytes[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => mantissa + 1,
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => mantissa + 2,
        _ => return mantissa,
    };
    digits + bytes[digits..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The plain form and the length of the sign with which `bytes` start.
fn sign(bytes: &[u8]) -> Option<(&'static str, usize)> {
    const SINGLE: &str = "()+-*/^'=<>&|![]{},:;";
    let double = match bytes {
        [b'&', b'&', ..] => "&",
        [b'|', b'|', ..] => "|",
        [b'=', b'=', ..] => "==",
        [b'<', b'=', ..] => "<=",
        [b'>', b'=', ..] => ">=",
        [b'!', b'=', ..] => "!=",
        [b':', b'=', ..] => ":=",
        [b'-', b'>', ..] => "->",
        _ => return SINGLE.bytes().position(|byte| byte == bytes[0]).map(|at| (&SINGLE[at..=at], 1)),
    };
    Some((double, 2))
}

fn raised(text: &str) -> Option<(Token<'static>, usize)> {
    let digits = text.strip_prefix('⁻').unwrap_or(text);
    let (mut value, mut length) = (None, text.len() - digits.len());
    for digit in digits.chars().map_while(|c| SUPERSCRIPTS.iter().position(|s| *s == c)) {
        value = Some(value.unwrap_or(0i32).saturating_mul(10).saturating_add(digit as i32));
        length += SUPERSCRIPTS[digit].len_utf8();
    }
    Some((Token::Raised(if digits.len() < text.len() { -value? } else { value? }), length))
}

fn quoted(text: &str) -> Option<(Token<'_>, usize)> {
    let mut end = 0;
    while text[end..].starts_with('`') {
        end += text[end + 1..].find('`')? + 2;
    }
    Some((Token::Quoted(text.get(1..end.checked_sub(1)?)?), end))
}

/// The first token of `text` from byte `from` on.
pub(super) fn next(text: &str, from: usize, dialect: Dialect) -> Result<(Token<'_>, Span), Fault> {
    let mut rest = text[from..].trim_ascii_start();
    while dialect == Dialect::FlowStar && rest.starts_with('#') {
        rest = rest.split_once('\n').map_or("", |parts| parts.1).trim_ascii_start();
    }
    let start = text.len() - rest.len();
    let Some(first) = rest.chars().next() else {
        return Ok((Token::End, from..from));
    };
    let (token, length) = if starts_name(first) {
        let length = word_length(rest);
        (Token::Name(&rest[..length]), length)
    } else if let [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] = rest.as_bytes() {
        let length = number_length(rest.as_bytes());
        (Token::Number(&rest[..length]), length)
    } else if let Some((sign, length)) = sign(rest.as_bytes()) {
        (Token::Sign(sign), length)
    } else if let Some(sign) = plain_sign(first) {
        (Token::Sign(sign), first.len_utf8())
    } else {
        raised(rest).or_else(|| quoted(rest)).ok_or_else(|| {
            let cause = format!("`{first}` (U+{:04X}) has no meaning in a formula", u32::from(first));
            Fault::new(start..start + first.len_utf8(), cause)
                .with_help("formulas have names, numbers, parentheses and `+ - * / ^ ' < <= = >= > & | !`")
        })?
    };
    Ok((token, start..start + length))
}
