//! A box in the domain of a set, with the conditions that are still undecided in it.

use super::row::Row;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::{Algebra, up};
use crate::trusted::taylor::tuning;

/// The condition that a bounded row with no loose part lies in a range.
#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub row: Row,
    pub range: Interval,
}

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub algebra: Algebra,
    /// The parameters, then time.
    pub domain: Vec<Interval>,
    /// Restricted to the domain.
    pub tests: Vec<Test>,
    /// Whether a test was left out because its values have no finite range here.
    pub has_lost_test: bool,
}

/// The coefficients of the parameters, of time and of the generators.
pub(crate) fn linear_terms<'a>(algebra: &'a Algebra, row: &'a Row) -> impl Iterator<Item = f64> + 'a {
    (0..=algebra.time())
        .map(|variable| algebra.slope(&row.model, variable))
        .chain(row.generators.iter().copied())
}

impl Test {
    pub fn linear_part(&self, algebra: &Algebra) -> f64 {
        (0..=algebra.time()).map(|variable| algebra.slope(&self.row.model, variable).abs()).sum()
    }

    /// Cuts each side of a box in `[-1, 1]^n` by the test's linearisation.
    fn contract(&self, algebra: &Algebra, sides: &mut [Interval]) -> Option<()> {
        let total =
            up(self.linear_part(algebra) + algebra.nonlinear_part(&self.row.model) + self.row.spread());
        let allowed = self.range - Interval::point(self.row.model.center());
        for (variable, side) in sides.iter_mut().enumerate() {
            let slope = algebra.slope(&self.row.model, variable);
            if slope != 0.0 {
                *side =
                    side.meet((allowed + Interval::ball(up(total - slope.abs()))) / Interval::point(slope))?;
            }
        }
        Some(())
    }

    /// The `m` for which the linear terms of `row + m * self.row` give the least upper bound of `row`.
    /// That bound is convex and piecewise linear in `m`, so a weighted median minimises it.
    fn multiplier(&self, algebra: &Algebra, row: &Row) -> f64 {
        let own = linear_terms(algebra, row).chain(std::iter::repeat(0.0));
        let pairs = linear_terms(algebra, &self.row).zip(own).filter(|pair| pair.0 != 0.0);
        let mut corners: Vec<_> = pairs.map(|(test, own)| (-own / test, test.abs())).collect();
        corners.push((0.0, self.range.width() / 2.0 + self.row.model.radius));
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut slope =
            self.row.model.center() - self.range.middle() - corners.iter().map(|c| c.1).sum::<f64>();
        let turn = corners.iter().find(|corner| {
            slope += 2.0 * corner.1;
            slope >= 0.0
        });
        turn.map(|corner| corner.0).filter(|m| m.is_finite()).unwrap_or(0.0)
    }
}

impl Cell {
    /// Contracts `domain` until the tests stop cutting it. `None` if they cannot all hold.
    pub(super) fn new(algebra: &Algebra, tests: &[Test], mut domain: Vec<Interval>) -> Option<Self> {
        let mut open: Vec<&Test> = tests.iter().collect();
        let (mut rounds, mut has_lost_test) = (0..tuning::CONTRACTIONS, false);
        loop {
            let (mut tests, mut sides) = (Vec::new(), vec![Interval::UNIT; domain.len()]);
            for original in std::mem::take(&mut open) {
                let row = original.row.restricted(algebra, &domain);
                let values = row.range(algebra);
                let test = Test { row, range: values.meet(original.range)? };
                has_lost_test |= test.range != values && !values.is_finite();
                if test.range != values && values.is_finite() {
                    test.contract(algebra, &mut sides)?;
                    tests.push(test);
                    open.push(original);
                }
            }
            let shrinks = sides.iter().zip(&domain).any(|(side, part)| {
                side.width() < tuning::CONTRACTED_WIDTH && part.width() > tuning::LEAST_WIDTH
            });
            if !shrinks || rounds.next().is_none() {
                let cell = Self { algebra: algebra.clone(), domain, tests, has_lost_test };
                return (!cell.tests_conflict()).then_some(cell);
            }
            for (part, side) in domain.iter_mut().zip(sides).filter(|pair| pair.1 != Interval::UNIT) {
                *part = part.meet(Interval::point(part.middle()) + side * part.radius())?;
            }
        }
    }

    /// Whether one test fails wherever the others hold.
    fn tests_conflict(&self) -> bool {
        let fails = |(index, test): (usize, &Test)| {
            let others =
                || self.tests.iter().enumerate().filter(move |other| other.0 != index).map(|other| other.1);
            let negative = Row::combine(&self.algebra, &[(-1.0, &test.row)]);
            self.relaxed_bound(&test.row, others(), 0) < test.range.lo
                || self.relaxed_bound(&negative, others(), 0) < -test.range.hi
        };
        (2..=tuning::CONFLICTING_TESTS).contains(&self.tests.len())
            && self.tests.iter().enumerate().any(fails)
    }

    /// Lagrangian relaxation. For any `m`, `row = (row + m test) - m test`, and the test lies in its range.
    fn relaxed_bound<'a>(&self, row: &Row, tests: impl Iterator<Item = &'a Test>, depth: usize) -> f64 {
        let (mut relaxed, mut price) = (None, Interval::ZERO);
        for test in tests {
            let current = relaxed.as_ref().unwrap_or(row);
            let multiplier = test.multiplier(&self.algebra, current);
            if multiplier != 0.0 {
                relaxed = Some(Row::combine(&self.algebra, &[(1.0, current), (multiplier, &test.row)]));
                price = price + test.range * multiplier;
            }
        }
        relaxed.map_or(f64::INFINITY, |row| self.plain_bound(row, -price, depth))
    }

    fn plain_bound(&self, row: Row, shift: Interval, depth: usize) -> f64 {
        let offset = row.offset() + shift;
        (Interval::point(self.algebra.supremum(row.model, f64::NEG_INFINITY, depth)) + offset).hi
    }

    /// A row of the set, in the terms of this cell.
    pub fn restrict(&self, row: &Row) -> Row {
        row.restricted(&self.algebra, &self.domain)
    }

    /// The range of a restricted row where the conditions hold. `None` if they turn out never to.
    pub fn range(&self, row: &Row, depth: usize) -> Option<Interval> {
        if !row.loose.is_finite() {
            return Some(row.range(&self.algebra));
        }
        let [lo, hi] = [Row::combine(&self.algebra, &[(-1.0, row)]), row.clone()].map(|row| {
            let relaxed = self.relaxed_bound(&row, self.tests.iter(), depth);
            relaxed.min(self.plain_bound(row, Interval::ZERO, depth))
        });
        (-lo <= hi).then_some(Interval { lo: -lo, hi })
    }

    /// The part of `bounds` that restricted rows reach where the conditions hold.
    pub fn bounds(&self, rows: &[Row], bounds: &[Interval], depth: usize) -> Option<Vec<Interval>> {
        rows.iter().zip(bounds).map(|(row, bound)| self.range(row, depth)?.meet(*bound)).collect()
    }

    pub fn halves(&self, variable: usize) -> [Vec<Interval>; 2] {
        self.domain[variable].halves().map(|half| {
            let mut domain = self.domain.clone();
            domain[variable] = half;
            domain
        })
    }
}
