//! What precedes the dynamics in a Flow* file: variables, constants and settings.

use std::ops::Range;

use indexmap::IndexMap;

use crate::formats::draft::check_name;
use crate::formats::formula::{Meaning, Names, Parser, Token};
use crate::formats::limits::VARIABLES;
use crate::formats::native::Config;
use crate::formats::source::{Fault, Span};
use crate::trusted::error::suggest;
use crate::trusted::model::{Role, Variable};
use crate::trusted::number::{Number, Rational, RationalExt};

/// The settings that only steer Flow*'s own method or its output: the first word, the words that may
/// come second, and whether a value follows.
const TUNING: [(&str, &[&str], bool); 12] = [
    ("fixed", &["steps", "orders"], true),
    ("adaptive", &["steps", "orders"], true),
    ("remainder", &["estimation"], true),
    ("identity", &["precondition"], false),
    ("QR", &["precondition"], false),
    ("cutoff", &[], true),
    ("precision", &[], true),
    ("output", &[], true),
    ("plot", &["output"], true),
    ("tm", &["output"], true),
    ("no", &["output"], false),
    ("print", &["on", "off"], false),
];

/// The variables that the body of a file calls for and its header does not declare.
#[derive(Default)]
pub(super) struct Implicit {
    /// Whether an `ltv ode` uses the time since its mode was entered.
    pub has_clock: bool,
    /// The `tm var`s of the initial sets, each with its first declaration.
    pub tm_variables: IndexMap<String, Span>,
}

#[derive(Default)]
pub(super) struct Header {
    pub is_hybrid: bool,
    pub variables: Vec<Variable>,
    pub names: Names<Meaning>,
    /// The horizon and the jump limit.
    pub config: Config<'static>,
    /// Whether a continuous model is an `ltv ode`.
    pub is_time_varying: bool,
    /// The time since the mode was entered. It has no name yet, unless it is a continuous model's `t`.
    pub clock: Option<usize>,
    /// The parameters that stand for `tm var`s.
    pub tm_variables: Range<usize>,
    /// A bare list of inputs, whose range Flow* 2.1.0 does not settle, since it does not read one.
    pub unranged: Option<Span>,
    /// Whether the equations stand in a second pair of braces, after lists of inputs.
    pub is_wrapped: bool,
}

/// Passes over one of `words`, and gives it.
fn one_of(parser: &mut Parser, words: &[&'static str]) -> Result<&'static str, Fault> {
    for word in words {
        if parser.accept(word)? {
            return Ok(word);
        }
    }
    Err(parser.expected(&words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(" or ")))
}

/// Passes over a group in braces, whatever it holds.
pub(super) fn skip_group(parser: &mut Parser) -> Result<(), Fault> {
    parser.expect("{")?;
    let mut depth = 1usize;
    while depth > 0 {
        match parser.token {
            Token::Sign("{") => depth += 1,
            Token::Sign("}") => depth -= 1,
            Token::End => return Err(parser.expected("`}`")),
            _ => {}
        }
        parser.advance()?;
    }
    Ok(())
}

/// Passes over a setting that does not change the question.
pub(super) fn tuning(parser: &mut Parser) -> Result<(), Fault> {
    if parser.accept("gnuplot")? || parser.accept("matlab")? {
        if one_of(parser, &["interval", "octagon", "grid"])? == "grid" {
            parser.constant()?;
        }
        parser.word()?;
        while parser.accept(",")? {
            parser.word()?;
        }
        return Ok(());
    }
    let (word, span) = parser.word()?;
    let Some((first, second, has_value)) = TUNING.iter().find(|entry| entry.0 == word) else {
        let known = ["time", "max", "gnuplot", "matlab"].into_iter().chain(TUNING.map(|entry| entry.0));
        return Err(Fault::new(span, format!("unknown setting `{word}`")).with_help(suggest(&word, known)));
    };
    if !second.is_empty() {
        one_of(parser, second)?;
    }
    match parser.token {
        _ if !has_value => Ok(()),
        _ if *first == "output" || second.contains(&"output") => parser.skip_to_space(),
        Token::Sign("{") => skip_group(parser),
        _ => parser.constant().map(drop),
    }
}

/// Passes over the keywords before a mode's equations, and tells whether they are `ltv ode`.
pub(super) fn ode_keywords(parser: &mut Parser) -> Result<bool, Fault> {
    let kind = one_of(parser, &["poly", "nonpoly", "linear", "lti", "ltv", "ode"])?;
    if kind != "ode" {
        parser.expect("ode")?;
    }
    if matches!(parser.token, Token::Number("1" | "2" | "3")) {
        parser.advance()?;
    }
    Ok(kind == "ltv")
}

/// Passes over the brace that opens the equations, and over a braced number before it.
pub(super) fn open_equations(parser: &mut Parser) -> Result<(), Fault> {
    parser.expect("{")?;
    if matches!(parser.token, Token::Number(_)) {
        parser.advance()?;
        parser.expect("}")?;
        parser.expect("{")?;
    }
    Ok(())
}

/// A value that is given at most once and is not negative.
fn bound(parser: &mut Parser, setting: &str, is_repeated: bool) -> Result<Rational, Fault> {
    let start = parser.span.start;
    match parser.constant()? {
        _ if is_repeated => {
            Err(parser.fault(start, format!("`{setting}` is given twice")).with_help("keep one"))
        }
        value if value.signum().is_lt() => {
            Err(parser.fault(start, format!("`{setting}` cannot be negative")))
        }
        value => Ok(value),
    }
}

impl Header {
    /// Reads up to the first equation of a continuous model, or up to `modes` in a hybrid one.
    pub fn read(parser: &mut Parser, implicit: &Implicit) -> Result<Self, Fault> {
        let mut header =
            Self { is_hybrid: one_of(parser, &["continuous", "hybrid"])? == "hybrid", ..Self::default() };
        for word in ["reachability", "{", "state", "var"] {
            parser.expect(word)?;
        }
        header.variable_list(parser, Role::State)?;
        if parser.token == Token::Name("discrete") {
            return Err(Fault::new(
                parser.span.clone(),
                "`discrete var` is not part of Flow* and is not supported",
            )
            .with_help("list these under `state var`; a variable without an equation stays as it is"));
        }
        if parser.accept("par")? {
            parser.expect("{")?;
            while !parser.accept("}")? {
                let (name, span) = parser.word()?;
                parser.expect("=")?;
                header.declare(&name, span, Meaning::Constant(parser.constant()?))?;
            }
        }
        parser.expect("setting")?;
        header.settings(parser)?;
        let span = parser.span.clone();
        header.is_time_varying = !header.is_hybrid && ode_keywords(parser)?;
        header.add_implicit(implicit, span)?;
        if !header.is_hybrid {
            header.open_continuous(parser)?;
        }
        Ok(header)
    }

    fn add_implicit(&mut self, implicit: &Implicit, span: Span) -> Result<(), Fault> {
        if self.is_time_varying && self.names.get("t").is_none() {
            self.clock = Some(self.variables.len());
            self.variable("t", span, Role::State)?;
        } else if implicit.has_clock {
            self.clock = Some(self.variables.len());
            self.variables.push(Variable { name: String::new(), role: Role::State });
        }
        let first = self.variables.len();
        for (name, span) in &implicit.tm_variables {
            self.variable(name, span.clone(), Role::Parameter)?;
        }
        self.tm_variables = first..self.variables.len();
        Ok(())
    }

    /// Whether an initial set gives this variable its values. The others are inputs, or like them.
    pub fn is_initialized(&self, index: usize) -> bool {
        self.variables[index].role == Role::State || self.tm_variables.contains(&index)
    }

    fn declare(&mut self, name: &str, span: Span, meaning: Meaning) -> Result<(), Fault> {
        check_name(name).map_err(|cause| Fault::new(span.clone(), cause))?;
        if self.names.declare(name, meaning) {
            return Ok(());
        }
        Err(Fault::new(span, format!("`{name}` is declared twice"))
            .with_help("keep one, or rename the other"))
    }

    fn variable(&mut self, name: &str, span: Span, role: Role) -> Result<(), Fault> {
        VARIABLES.check(self.variables.len() + 1).map_err(|cause| Fault::new(span.clone(), cause))?;
        self.declare(name, span, Meaning::Variable(self.variables.len(), role))?;
        self.variables.push(Variable { name: name.into(), role });
        Ok(())
    }

    fn variable_list(&mut self, parser: &mut Parser, role: Role) -> Result<(), Fault> {
        loop {
            let (name, span) = parser.word()?;
            self.variable(&name, span, role)?;
            if !parser.accept(",")? {
                return Ok(());
            }
        }
    }

    fn settings(&mut self, parser: &mut Parser) -> Result<(), Fault> {
        let Config { settings, jumps, .. } = &mut self.config;
        parser.expect("{")?;
        while !parser.accept("}")? {
            if parser.accept("time")? {
                settings.horizon = Some(Number(bound(parser, "time", settings.horizon.is_some())?));
            } else if parser.accept("max")? {
                parser.expect("jumps")?;
                let start = parser.span.start;
                let count = usize::try_from(&bound(parser, "max jumps", jumps.is_some())?);
                *jumps =
                    Some(count.map_err(|_| {
                        parser.fault(start, "`max jumps` takes a whole number that is not huge")
                    })?);
            } else {
                tuning(parser)?;
            }
        }
        Ok(())
    }

    /// A linear system may declare inputs between its keywords and its equations.
    fn open_continuous(&mut self, parser: &mut Parser) -> Result<(), Fault> {
        if matches!(parser.peek::<3>()?, [Token::Sign("{"), Token::Name(_), Token::Sign("," | "}")]) {
            let start = parser.span.start;
            self.inputs(parser, Role::Input)?;
            self.unranged = Some(start..start + parser.since(start).len());
        }
        open_equations(parser)?;
        let mut has_lists = false;
        while let [Token::Name("time"), Token::Sign("-")] = parser.peek()? {
            parser.advance()?;
            parser.advance()?;
            let role = if one_of(parser, &["inv", "var"])? == "inv" { Role::Parameter } else { Role::Input };
            if matches!(parser.token, Token::Number(_)) {
                parser.advance()?;
            }
            self.inputs(parser, role)?;
            has_lists = true;
        }
        if has_lists { parser.expect("{").map(|()| self.is_wrapped = true) } else { Ok(()) }
    }

    fn inputs(&mut self, parser: &mut Parser, role: Role) -> Result<(), Fault> {
        parser.expect("{")?;
        if parser.token != Token::Sign("}") {
            self.variable_list(parser, role)?;
        }
        parser.expect("}")
    }
}
