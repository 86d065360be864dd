//! Bounds of functions under some premises.

use super::bisection::{bisect, outer_box};
use super::convert::{formula, import, import_facts};
use super::points::Points;
use super::{Preference, Prover};
use crate::engine::polynomial::tuning::{FEW_CELLS, HIGH_DEGREE};
use crate::math::Polynomial;
use crate::math::sos::{Fact, loosened, supremum};
use crate::simulate::formula::Formula;
use crate::trusted::check::polyhedral;
use crate::trusted::check::polynomial::algebra::Poly;
use crate::trusted::check::polynomial::premises::{Condition, Premises};
use crate::trusted::check::polynomial::proof::Bisection;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Symbol};
use crate::trusted::number::{Rational, Relation};

/// Facts for an identity, and those among them that need a proof of their own.
type Relaxation = (Vec<Fact>, Vec<(polyhedral::proof::Formula, Bisection)>);

impl Prover<'_> {
    /// Whether contraction bounds the solutions in the variables of the last constraint.
    pub(super) fn is_bounded(&self, constraints: &[Constraint], budget: &Budget) -> Result<bool, Stop> {
        let is_read = |column: usize| {
            constraints
                .last()
                .is_some_and(|own| own.expr.mentions(|own| own.column(self.dimension()) == column))
        };
        let sides = outer_box(constraints, self.dimension(), budget)?.unwrap_or_default();
        Ok(sides.iter().all(|(column, side)| side.is_finite() || !is_read(*column)))
    }

    /// The facts from which to bound `functions` under `premises`.
    pub fn facts_for(
        &self,
        premises: &Premises,
        functions: &[Poly],
        budget: &Budget,
    ) -> Result<Vec<Fact>, Stop> {
        let mentioned = self.recast.mentioned(premises.facts.iter().map(|own| &own.0).chain(functions));
        let facts = [&premises.facts[..], &self.recast.axioms(&mentioned, budget)?].concat();
        Ok(self.relaxation(&Premises { facts, ..premises.clone() }, &mentioned, budget)?.0)
    }

    /// The facts of `premises`. After them come the ranges of the auxiliary variables that are
    /// `mentioned`, and of the variables that a fact of high degree confines.
    pub(super) fn relaxation(
        &self,
        premises: &Premises,
        mentioned: &[bool],
        budget: &Budget,
    ) -> Result<Relaxation, Stop> {
        let Premises { facts: own, written, .. } = premises;
        let (mut facts, mut bounds, count) = (import_facts(own), Vec::new(), self.dimension());
        let is_high = |fact: &&Fact| fact.polynomial.degree() > HIGH_DEGREE;
        let high = Vec::from_iter(facts.iter().filter(is_high).flat_map(|fact| fact.polynomial.variables()));
        for column in (0..self.recast.dimension())
            .filter(|own| mentioned[*own] && (*own >= count || high.contains(own)))
        {
            let Some(range) = self.range(written, &self.recast.meanings[column], budget)? else { continue };
            for (end, function) in
                [(range.hi, Polynomial::variable(column)), (-range.lo, -&Polynomial::variable(column))]
            {
                let is_short = end.abs() < 1e6 && (end * 16.0).fract() == 0.0;
                let Some(limit) = (if is_short { Rational::try_from(end).ok() } else { loosened(end, 1e-3) })
                else {
                    continue;
                };
                let polynomial = &Polynomial::from(limit) - &function;
                let bound = self.condition(&polynomial, Relation::Ge, budget)?;
                let violation = [&written[..], &[bound.negated().written()]].concat();
                if let Some(tree) = bisect(&violation, count, 20, budget)? {
                    facts.push(Fact { polynomial, relation: Relation::Ge });
                    bounds.push((formula(&self.recast, &bound), tree));
                }
            }
        }
        Ok((facts, bounds))
    }

    /// What contraction shows of a function.
    fn range(
        &self,
        constraints: &[Constraint],
        function: &Expr,
        budget: &Budget,
    ) -> Result<Option<Interval>, Stop> {
        let value = Symbol::Primed(self.dimension());
        let all = [constraints, &[Constraint::new(value, Relation::Eq, function.clone())]].concat();
        Ok(outer_box(&all, self.dimension(), budget)?.and_then(|sides| Some(sides.last()?.1)))
    }

    /// A proved upper bound of the function of `function`, near the least.
    pub fn supremum(
        &self,
        premises: &Premises,
        function: &Condition,
        budget: &Budget,
    ) -> Result<Option<Rational>, Stop> {
        let above = [Constraint { relation: Relation::Ge, ..function.written() }];
        let mut points = Points::new(&premises.written, &above, self.dimension(), budget)?;
        points.offsets[0] = f64::INFINITY;
        let reached =
            points.find()?.map(|point| Formula::new(&function.expr, self.dimension()).value(&point));
        let scale = reached.map_or(1.0, |own| own.abs().max(1.0));
        points.offsets[0] = -1e7 * scale;
        if points.find()?.is_some() {
            return Ok(None);
        }
        let is_affine = premises.written.iter().chain(&above).all(|own| own.expr.as_linear().is_some());
        let is_plain = premises.written.iter().chain(&above).all(|own| own.expr.is_polynomial())
            && premises.facts.iter().all(|fact| fact.0.degree() <= HIGH_DEGREE);
        let by_intervals = |points: &mut Points| {
            let Some(level) = reached.filter(|own| own.is_finite()) else { return Ok(None) };
            // The second climb starts near the top, and so finds it more closely.
            let Some(rough) = points.climb((0, -1.0), level, 1e-3 * scale)? else { return Ok(None) };
            let step = 1e-4 * rough.abs().max(0.01);
            let Some(top) = points.climb((0, -1.0), rough - 0.03 * (rough - level) - 1e-3 * scale, step)?
            else {
                return Ok(None);
            };
            for limit in [1e-4, 3e-3, 5e-2].into_iter().filter_map(|slack| loosened(top, slack)) {
                let excess = Constraint::new(function.expr.clone(), Relation::Gt, limit.clone());
                if bisect(&[&premises.written[..], &[excess]].concat(), self.dimension(), FEW_CELLS, budget)?
                    .is_some()
                {
                    return Ok::<_, Stop>(Some(limit));
                }
            }
            Ok(None)
        };
        let are_intervals_first = !is_affine && (!is_plain || self.preference == Preference::Intervals);
        if are_intervals_first && let Some(limit) = by_intervals(&mut points)? {
            return Ok(Some(limit));
        }
        let facts = self.facts_for(premises, std::slice::from_ref(&function.poly), budget)?;
        match supremum(&facts, &import(&function.poly), budget)? {
            None if !are_intervals_first => by_intervals(&mut points),
            found => Ok(found),
        }
    }
}
