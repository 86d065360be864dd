//! What may be assumed of a point: as polynomials for identities, and as expressions for intervals.

use super::algebra::Poly;
use super::proof::Group;
use crate::trusted::model::{Constraint, Expr};
use crate::trusted::number::{Relation, one};

/// `poly relation 0`.
pub(crate) type Fact = (Poly, Relation);

/// One constraint in both forms.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Condition {
    pub poly: Poly,
    pub expr: Expr,
    pub relation: Relation,
}

impl Condition {
    pub fn written(&self) -> Constraint {
        Constraint { expr: self.expr.clone(), relation: self.relation }
    }

    /// Minus the same function.
    pub fn reversed(&self, relation: Relation) -> Self {
        Self { poly: self.poly.negated(), expr: self.expr.scaled(&-one()), relation }
    }

    /// The opposite of an inequality.
    pub fn negated(&self) -> Self {
        self.reversed(if self.relation == Relation::Gt { Relation::Ge } else { Relation::Gt })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Premises {
    /// Those of `written` that are polynomials within the limits. Assuming less is always sound.
    pub facts: Vec<Fact>,
    pub written: Vec<Constraint>,
    /// At least one member of each holds.
    pub clauses: Vec<Vec<Condition>>,
}

impl Premises {
    pub fn push(&mut self, condition: &Condition) {
        self.facts.push((condition.poly.clone(), condition.relation));
        self.written.push(condition.written());
    }

    pub fn assume<'a>(&mut self, groups: impl IntoIterator<Item = &'a Group<Condition>>) {
        for group in groups {
            match group {
                Group::All(members) => members.iter().for_each(|member| self.push(member)),
                Group::Any(members) => self.clauses.push(members.clone()),
            }
        }
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.facts.extend_from_slice(&other.facts);
        self.written.extend_from_slice(&other.written);
        self.clauses.extend_from_slice(&other.clauses);
        self
    }
}
