//! The obligations as an SMT-LIB 2.6 script.

use std::fmt::{Display, Write};

use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::trusted::model::Model;

/// A script under construction. Its symbols are generated, so no name in a model can clash.
pub(super) struct Script {
    text: String,
    /// The length of the options and declarations at its start.
    preamble: usize,
    /// The symbol of each column: the values, then their primed forms.
    pub columns: Vec<String>,
}

impl Script {
    pub fn new(model: &Model, logic: &str) -> Self {
        let mut script = Self { text: String::new(), preamble: 0, columns: Vec::new() };
        script.line("(set-option :print-success false)\n(set-info :smt-lib-version 2.6)");
        script.line(format_args!("(set-logic {logic})"));
        script.comment("v: a variable's value. p: its derivative in a flow, or its new value in a jump.");
        script.columns = [script.declare(model, 'v'), script.declare(model, 'p')].concat();
        script.preamble = script.text.len();
        script.comment("The invariant is proved if every check below answers unsat.");
        script
    }

    /// Starts afresh. Solvers keep their best nonlinear methods for queries outside any scope.
    pub fn reset(&mut self) {
        self.line("(reset)");
        self.text.extend_from_within(..self.preamble);
    }

    /// Declares one constant for each variable.
    pub fn declare(&mut self, model: &Model, prefix: char) -> Vec<String> {
        let symbols = model.variables.iter().enumerate().map(|(index, variable)| {
            let hint: String = variable.name.chars().filter(char::is_ascii_alphanumeric).take(12).collect();
            let symbol = format!("{prefix}{index}_{hint}");
            self.line(format_args!("(declare-const {symbol} Real)"));
            symbol
        });
        symbols.collect()
    }

    pub fn line(&mut self, line: impl Display) {
        let _ = writeln!(self.text, "{line}");
    }

    /// Only printable ASCII is written, so no name can end the comment.
    pub fn comment(&mut self, comment: impl Display) {
        self.text.push_str("; ");
        for letter in comment.to_string().chars() {
            match letter {
                ' '..='~' => self.text.push(letter),
                _ => self.text.extend(letter.escape_unicode()),
            }
        }
        self.text.push('\n');
    }

    pub fn assert(&mut self, formula: impl Display) {
        self.line(format_args!("(assert {formula})"));
    }

    pub fn finish(self) -> String {
        self.text
    }
}

/// `(operator parts...)`. SMT-LIB wants at least two arguments, so fewer are written without it.
pub(super) fn apply(operator: &str, neutral: &str, parts: impl IntoIterator<Item = String>) -> String {
    let parts: Vec<_> = parts.into_iter().collect();
    match &parts[..] {
        [] => neutral.into(),
        [only] => only.clone(),
        _ => format!("({operator} {})", parts.join(" ")),
    }
}

/// The product of an integer and some symbols.
pub(super) fn term<'a>(weight: &BigInt, symbols: impl IntoIterator<Item = &'a String>) -> String {
    let number =
        if weight.is_negative() { format!("(- {})", weight.magnitude()) } else { weight.to_string() };
    apply("*", "1", (!weight.is_one()).then_some(number).into_iter().chain(symbols.into_iter().cloned()))
}
