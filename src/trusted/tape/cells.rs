//! Constraints on a box: interval slopes, contraction, and bisection until no cell is left.
//!
//! A constraint holds only where its functions are defined, so the rest of a cell is ignored.

use smallvec::SmallVec;

use super::program::{Arithmetic, Node, Tape, Values};
use crate::trusted::enclosure::Interval;
use crate::trusted::function::{Derivative, Function};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::number::Relation;

const NOT_NEGATIVE: Interval = Interval { lo: 0.0, hi: f64::INFINITY };

type Row = SmallVec<[Interval; 4]>;

/// At each point `x` of a box, a function lies in `range` and in `centre + slopes · (x - middle)`.
#[derive(Clone)]
pub(crate) struct Slopes {
    pub range: Interval,
    centre: Interval,
    pub slopes: Row,
}

/// The arithmetic of slopes on one box. `None` stands for a function that is defined nowhere on it.
struct OnBox<'a> {
    sides: &'a [Interval],
    /// Each side less its middle.
    offsets: Row,
}

impl OnBox<'_> {
    fn new(sides: &[Interval]) -> OnBox<'_> {
        OnBox { sides, offsets: sides.iter().map(|side| *side - Interval::point(side.middle())).collect() }
    }

    fn form(&self, range: Interval, centre: Interval, slopes: Row) -> Option<Slopes> {
        let spread: Interval = slopes.iter().zip(&self.offsets).map(|(slope, offset)| *slope * *offset).sum();
        Some(Slopes { range: range.meet(centre + spread)?, centre, slopes })
    }

    fn zeros(&self) -> Row {
        Row::from_elem(Interval::ZERO, self.sides.len())
    }

    fn combine<'s>(
        &self,
        terms: impl Iterator<Item = (Interval, &'s Slopes)>,
        constant: Interval,
    ) -> Option<Slopes> {
        let (mut range, mut centre, mut slopes) = (constant, constant, self.zeros());
        for (weight, term) in terms {
            (range, centre) = (range + weight * term.range, centre + weight * term.centre);
            slopes.iter_mut().zip(&term.slopes).for_each(|(sum, slope)| *sum = *sum + weight * *slope);
        }
        self.form(range, centre, slopes)
    }
}

impl Arithmetic for OnBox<'_> {
    type Value = Option<Slopes>;

    fn input(&self, column: usize) -> Self::Value {
        let (range, mut slopes) = (self.sides[column], self.zeros());
        slopes[column] = Interval::ONE;
        Some(Slopes { range, centre: Interval::point(range.middle()), slopes })
    }

    fn sum(&self, terms: &[(Interval, usize)], constant: Interval, values: &[Self::Value]) -> Self::Value {
        terms.iter().all(|term| values[term.1].is_some()).then_some(())?;
        self.combine(terms.iter().filter_map(|term| Some((term.0, values[term.1].as_ref()?))), constant)
    }

    /// With `u = c + s·d`, the product is `c·v + (s·v)·d`, and the first `v` is expanded in turn.
    fn product(&self, left: &Self::Value, right: &Self::Value) -> Self::Value {
        let (u, v) = (left.as_ref()?, right.as_ref()?);
        let slopes = u.slopes.iter().zip(&v.slopes).map(|(s, t)| *s * v.range + u.centre * *t);
        self.form(u.range * v.range, u.centre * v.centre, slopes.collect())
    }

    /// `u² - c² = (u + c)(u - c)`.
    fn square(&self, value: &Self::Value) -> Self::Value {
        let u = value.as_ref()?;
        let factor = u.range + u.centre;
        self.form(u.range.square(), u.centre.square(), u.slopes.iter().map(|s| *s * factor).collect())
    }

    /// By the mean value theorem, where the function is smooth. Elsewhere its range has to do.
    fn apply(&self, function: Function, argument: &Self::Value) -> Self::Value {
        let u = argument.as_ref()?;
        let (range, between) = (function.where_defined(u.range)?, u.range.hull(u.centre));
        let slope = function
            .range(between)
            .and_then(|value| derivative(&function.definition().derivative, between, value));
        match slope.zip(function.range(u.centre)) {
            Some((slope, centre)) => self.form(range, centre, u.slopes.iter().map(|s| *s * slope).collect()),
            None => Some(Slopes { range, centre: range, slopes: self.zeros() }),
        }
    }
}

/// `None` if it may be undefined.
fn derivative(formula: &Derivative, argument: Interval, value: Interval) -> Option<Interval> {
    let (of, whole) =
        (|inner| derivative(inner, argument, value), |number: i64| Interval::point(number as f64));
    Some(match *formula {
        Derivative::Argument => argument,
        Derivative::Value => value,
        Derivative::Affine((above, below), inner, constant) => {
            whole(above) / whole(below) * of(inner)? + whole(constant)
        }
        Derivative::Square(inner) => of(inner)?.square(),
        Derivative::Apply(function, inner) => function.range(of(inner)?)?,
    })
}

/// A box in which the constraints may have a solution.
pub(crate) struct Cell {
    /// One for each of [`Conjunction::columns`].
    pub sides: Vec<Interval>,
    /// The function of each constraint, on a box that holds this one.
    pub values: Vec<Slopes>,
}

/// Constraints that are all to hold.
pub(crate) struct Conjunction {
    tape: Tape,
    relations: Vec<Relation>,
    /// The symbols that occur, sorted. The primed ones come `offset` after the plain ones.
    pub columns: Vec<usize>,
    /// The work of one evaluation.
    work: u64,
}

impl Conjunction {
    pub fn new(constraints: &[Constraint], offset: usize) -> Self {
        let mut tape = Tape::new(constraints.iter().map(|constraint| &constraint.expr), offset);
        let column = |node: &Node| if let Node::Input(column) = node { Some(*column) } else { None };
        let mut columns = Vec::from_iter(tape.nodes.iter().filter_map(column));
        columns.sort_unstable();
        let mut operations = 0;
        for node in &mut tape.nodes {
            match node {
                Node::Input(own) => *own = columns.partition_point(|other| other < own),
                Node::Sum(terms, _) => operations += 1 + terms.len(),
                Node::Apply(..) => operations += 40,
                Node::Product(..) | Node::Quotient(..) => operations += 3,
            }
        }
        let work = 500 + 15 * (operations + 2 * constraints.len()) as u64 * (2 + columns.len() as u64);
        Self { tape, relations: constraints.iter().map(|c| c.relation).collect(), columns, work }
    }

    /// Shrinks a box around its solutions. `None` if it has none.
    pub fn contract(&self, mut sides: Vec<Interval>, budget: &Budget) -> Result<Option<Cell>, Stop> {
        for round in 1.. {
            budget.spend(self.work)?;
            let before = sides.clone();
            let Some(values) = self.propagate(&before, &mut sides) else { break };
            let has_shrunk =
                |(new, old): (&Interval, &Interval)| new != old && new.width() <= 0.7 * old.width();
            if round == 8 || !sides.iter().zip(&before).any(has_shrunk) {
                return Ok(Some(Cell { sides, values }));
            }
        }
        Ok(None)
    }

    /// One pass up the tape and one pass down.
    fn propagate(&self, before: &[Interval], sides: &mut [Interval]) -> Option<Vec<Slopes>> {
        let on_box = OnBox::new(before);
        // Some constraint needs each of these nodes.
        let nodes: Vec<Slopes> = self.tape.evaluate(&on_box, false).into_iter().collect::<Option<_>>()?;
        let values = Vec::from_iter(self.tape.outputs.iter().map(|node| nodes[*node].clone()));
        let mut ranges: Values<Interval> = nodes.iter().map(|node| node.range).collect();
        for (node, relation) in self.tape.outputs.iter().zip(&self.relations) {
            let target = if *relation == Relation::Eq { Interval::ZERO } else { NOT_NEGATIVE };
            ranges[*node] =
                ranges[*node].meet(target).filter(|own| *relation != Relation::Gt || own.hi > 0.0)?;
        }
        self.may_meet_last(&on_box, &values).then_some(())?;
        for (index, node) in self.tape.nodes[..nodes.len()].iter().enumerate().rev() {
            if let Node::Input(column) = *node {
                sides[column] = ranges[index];
            } else if ranges[index] != nodes[index].range {
                for (operand, to) in node.preimages(ranges[index], |operand| ranges[operand]) {
                    ranges[operand] = ranges[operand].meet(to)?;
                }
            }
        }
        Some(values)
    }

    /// No function of a solution is negative, so neither is a sum of them with positive weights. Each
    /// weight is chosen to cancel the slope of the last function as far as it can.
    fn may_meet_last(&self, on_box: &OnBox, values: &[Slopes]) -> bool {
        let Some((last, others)) = values.split_last() else { return true };
        let dot = |a: &Slopes, b: &Slopes| -> f64 {
            let terms = a.slopes.iter().zip(&b.slopes).zip(&on_box.offsets);
            terms.map(|((a, b), offset)| a.middle() * b.middle() * (offset.hi * offset.hi).min(1e200)).sum()
        };
        others.iter().zip(&self.relations).filter(|(other, _)| other.range.lo < 0.0).all(
            |(other, relation)| {
                let weight = -dot(last, other) / dot(other, other);
                let terms = [(Interval::ONE, last), (Interval::point(weight), other)];
                !(weight.is_finite() && (weight > 0.0 || *relation == Relation::Eq))
                    || on_box
                        .combine(terms.into_iter(), Interval::ZERO)
                        .is_some_and(|sum| sum.range.hi >= 0.0)
            },
        )
    }

    /// Whether bisection leaves no cell. For each cell that is not empty, in preorder, `choose` gives the
    /// column to halve, or gives up. It is also told the depth of the cell.
    pub fn is_refuted(
        &self,
        mut choose: impl FnMut(&Cell, usize) -> Option<usize>,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let mut waiting = vec![(vec![Interval::ENTIRE; self.columns.len()], 0)];
        while let Some((sides, depth)) = waiting.pop() {
            let Some(cell) = self.contract(sides, budget)? else { continue };
            let Some(at) = choose(&cell, depth).and_then(|own| self.columns.binary_search(&own).ok()) else {
                return Ok(false);
            };
            let Interval { lo, hi } = cell.sides[at];
            let cut = match (lo.is_finite(), hi.is_finite()) {
                (true, false) => lo + lo.abs().max(1.0),
                (false, true) => hi - hi.abs().max(1.0),
                _ => cell.sides[at].middle(),
            };
            for half in [Interval::new(cut, hi), Interval::new(lo, cut)] {
                let mut sides = cell.sides.clone();
                sides[at] = half;
                waiting.push((sides, depth + 1));
            }
        }
        Ok(true)
    }
}
