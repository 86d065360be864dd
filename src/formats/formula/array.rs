//! The parser's vectors and matrices: their names, indices and literals, and operators on them.

use std::rc::Rc;

use super::lexer::Token;
use super::logic::{self, Union};
use super::matrix::Matrix;
use super::names::Meaning;
use super::parser::{Parser, Value};
use super::term::Term;
use crate::formats::source::{Fault, Span};

impl Parser<'_, '_> {
    pub(super) fn as_matrix(&self, value: Value, start: usize) -> Result<Rc<Matrix>, Fault> {
        match value {
            Value::Matrix(matrix) => Ok(matrix),
            other => self.as_term(other, start).map(|term| Rc::new(term.into())),
        }
    }

    fn as_matrices(&self, values: Vec<Value>, start: usize) -> Result<Vec<Rc<Matrix>>, Fault> {
        values.into_iter().map(|value| self.as_matrix(value, start)).collect()
    }

    /// The result of an operation that began at `start`. A matrix with one entry is a number.
    pub(super) fn result(
        &self,
        matrix: Result<impl Into<Rc<Matrix>>, String>,
        start: usize,
    ) -> Result<Value, Fault> {
        let value = matrix.map(Into::into).and_then(|matrix| match matrix.len() {
            1 => matrix.at(0, self.scope.expansion).map(Value::Term),
            _ => Ok(Value::Matrix(matrix)),
        });
        value.map_err(|cause| self.fault(start, cause))
    }

    /// Every entry, row after row.
    pub(super) fn entries(&self, value: Value, start: usize) -> Result<Vec<Term>, Fault> {
        let Value::Matrix(matrix) = value else { return Ok(vec![self.as_term(value, start)?]) };
        let (expansion, fault) = (self.scope.expansion, |cause| self.fault(start, cause));
        expansion.charge_entries(matrix.len()).map_err(fault)?;
        (0..matrix.len()).map(|at| matrix.at(at, expansion).map_err(fault)).collect()
    }

    /// Applies `function` to the entries of `operands` that are in one place.
    pub(super) fn entrywise(
        &self,
        operands: Vec<Value>,
        start: usize,
        function: impl Fn(Vec<Term>) -> Result<Term, String>,
    ) -> Result<Value, Fault> {
        if !operands.iter().any(|operand| matches!(operand, Value::Matrix(_))) {
            let terms = operands.into_iter().map(|operand| self.as_term(operand, start));
            let value = function(terms.collect::<Result<_, _>>()?);
            return value.map(Value::Term).map_err(|cause| self.fault(start, cause));
        }
        let (operands, expansion) = (self.as_matrices(operands, start)?, self.scope.expansion);
        let entry =
            |at| function(operands.iter().map(|own| own.at(at, expansion)).collect::<Result<_, _>>()?);
        let matrix = Matrix::common_size(&operands).and_then(|size| {
            expansion.charge_entries(size[0] * size[1])?;
            Matrix::dense(size, (0..size[0] * size[1]).map(entry), expansion)
        });
        self.result(matrix, start)
    }

    pub(super) fn with_sign(&self, value: Value, negative: bool, start: usize) -> Result<Value, Fault> {
        match value {
            Value::Matrix(matrix) if negative => {
                self.result(matrix.mapped(|term| Ok(term.negated()), self.scope.expansion), start)
            }
            Value::Matrix(_) => Ok(value),
            _ => self
                .as_term(value, start)
                .map(|term| Value::Term(if negative { term.negated() } else { term })),
        }
    }

    pub(super) fn added(&self, parts: Vec<Value>, start: usize) -> Result<Value, Fault> {
        if parts.iter().any(|part| matches!(part, Value::Matrix(_))) {
            return self.result(Matrix::sum(&self.as_matrices(parts, start)?, self.scope.expansion), start);
        }
        self.entrywise(parts, start, |terms| Term::sum(terms, self.scope.expansion))
    }

    pub(super) fn multiplied(
        &self,
        left: Value,
        right: Value,
        divides: bool,
        start: usize,
    ) -> Result<Value, Fault> {
        let expansion = self.scope.expansion;
        match (left, right) {
            (Value::Term(left), Value::Term(right)) if !divides => {
                left.times(right, expansion).map(Value::Term).map_err(|cause| self.fault(start, cause))
            }
            (left, right) if divides => {
                let (left, below) = (self.as_matrix(left, start)?, self.as_term(right, start)?);
                self.result(
                    left.mapped(|term| term.over(below.copied(expansion)?, expansion), expansion),
                    start,
                )
            }
            (left, right) => {
                let (left, right) = (self.as_matrix(left, start)?, self.as_matrix(right, start)?);
                let product = self.result(left.times(&right, expansion), start);
                product.map_err(|fault| match left.columns == 1 && left.size() == right.size() {
                    true => fault
                        .with_help("a flat array is a column; write a row as `[[1, 2]]` or `transpose(x)`"),
                    false => fault,
                })
            }
        }
    }

    /// The comparison holds if it holds in each place.
    pub(super) fn compare_entries(
        &mut self,
        left: Value,
        sign: &str,
        right: Value,
        start: usize,
    ) -> Result<Union, Fault> {
        let sides = match (left, right) {
            (Value::Term(left), Value::Term(right)) => return self.compare(left, sign, right, start),
            // It would have to equal all entries at once, which silently leaves no state.
            (Value::Term(left), Value::Matrix(right))
                if matches!(sign, "=" | "==" | ":=") && left.expr.as_constant().is_none() =>
            {
                return Err(self.fault(start, format!("the shapes do not fit: a number and {}", right.shape())).with_help(
                    "for a range, write `x in [1, 3]`; list an uncertain constant under `parameters`, and bound it so in `initial`",
                ));
            }
            (left, right) => self.as_matrices(vec![left, right], start)?,
        };
        self.compares_vectors = true;
        let (expansion, fault) = (self.scope.expansion, |cause| self.fault(start, cause));
        let [rows, columns] = Matrix::common_size(&sides).map_err(fault)?;
        expansion.charge_entries(rows * columns).map_err(fault)?;
        (0..rows * columns).try_fold(logic::truth(!self.negated), |union, at| {
            let side = |index: usize| sides[index].at(at, expansion).map_err(fault);
            self.join(true, union, self.compare(side(0)?, sign, side(1)?, start)?, start)
        })
    }

    /// `[a, b]` or `[[a, b], [c, d]]`
    pub(super) fn literal(&mut self) -> Result<Value, Fault> {
        let start = self.span.start;
        let parts = self.list(["[", "]"], Self::sum)?;
        self.result(Matrix::stacked(&self.as_matrices(parts, start)?, self.scope.expansion), start)
    }

    /// The position, row after row, that `[i]` or `[i, j]` names, if an index follows.
    fn index(&mut self, size: [usize; 2], start: usize) -> Result<Option<usize>, Fault> {
        if self.token != Token::Sign("[") {
            return Ok(None);
        }
        let indices = self.list(["[", "]"], Self::constant)?;
        let sides = match indices.len() {
            1 if size.contains(&1) => vec![size[0] * size[1]],
            2 => size.to_vec(),
            _ => return Err(self.fault(start, "a vector takes one index, and a matrix two")),
        };
        let position = indices.iter().zip(sides).try_fold(0, |before, (index, side)| {
            let within = usize::try_from(index).ok().filter(|index| (1..=side).contains(index));
            let cause = || format!("the index {index} is not a whole number from 1 to {side}");
            within.map(|index| before * side + index - 1).ok_or_else(|| self.fault(start, cause()))
        });
        position.map(Some)
    }

    /// The rest of `x`, `x[1]'` or `A[1, 2]`, after the name at `span`.
    pub(super) fn array(&mut self, meaning: &Meaning, span: Span, is_first: bool) -> Result<Value, Fault> {
        let (start, name, expansion) = (span.start, &self.text[span.clone()], self.scope.expansion);
        let size = match meaning {
            Meaning::Vector(variables, _) => [variables.len(), 1],
            Meaning::Value(matrix) => matrix.size(),
            _ => [1, 1],
        };
        let is_primed = self.accept("'")?;
        let index = self.index(size, start)?;
        let is_primed = is_primed || self.accept("'")? || is_first && self.assigns(self.token);
        match (meaning, index) {
            (Meaning::Vector(variables, role), _) => {
                let chosen =
                    index.map_or(variables.clone(), |at| variables.start + at..variables.start + at + 1);
                let entry =
                    |index| self.scalar(&Meaning::Variable(index, *role), name, span.clone(), is_primed);
                let entries = chosen.map(entry).collect::<Result<Vec<_>, _>>()?;
                self.result(Matrix::dense([entries.len(), 1], entries.into_iter().map(Ok), expansion), start)
            }
            (Meaning::Value(matrix), None) if !is_primed => self.result(Ok(matrix.clone()), start),
            (Meaning::Value(matrix), Some(at)) if !is_primed => {
                matrix.at(at, expansion).map(Value::Term).map_err(|cause| self.fault(start, cause))
            }
            _ => Err(self
                .fault(start, format!("`{name}` is not a variable, so it has no derivative and no new value"))
                .with_help(format!("for the transpose, write `transpose({name})`"))),
        }
    }
}
