//! The fixed point for one scale factor: plain steps, then narrowing until the closure test passes.
//!
//! Each cone is held as its region. One step is `F(I) = (I ∩ ∂λI) ⊎ J`, where `J` is the cone of the
//! invariant. A cone is returned only if `I ⊆ F(I)`, which is to say that the step adds no state.

use rustc_hash::FxHashSet;

use super::narrowing::{extrapolate, generators, narrow};
use super::refinement::Field;
use crate::engine::cone::tuning::{MAX_GENERATORS, default_steps};
use crate::math::polyhedra::{Generator, Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt, Relation};

/// A cone `I` and its step.
pub(super) struct Iterate {
    /// The region of `I`.
    pub region: Polyhedron,
    /// The region of `I ∩ ∂λI`.
    refined: Polyhedron,
    /// The region of `F(I)`.
    next: Polyhedron,
    /// The generators of `region`.
    generators: FxHashSet<Generator>,
    /// The steps of this stage so far, this one included.
    pub count: usize,
}

impl Iterate {
    /// The closure test. The step only adds states, and equal sets have equal generators.
    fn is_closed(&self) -> bool {
        self.next.generator_count() == self.generators.len()
            && self.next.generators().iter().all(|generator| self.generators.contains(generator))
    }

    /// Generators of `I ∩ ∂λI` that generate the closed cone `I` together with `J`.
    ///
    /// Each such `g` has `λg + L(g)` in `I`, so Farkas' lemma gives the Metzler identity. Unless `J`
    /// makes the region flatter, those that are not facets of it follow from the rest.
    pub fn inductive(&self) -> Vec<Halfspace> {
        let (mut list, own) = (self.refined.constraints(), self.region.constraints());
        if equalities(&list) == equalities(&own) {
            list.retain(|generator| own.binary_search(generator).is_ok());
        }
        list
    }
}

fn equalities(constraints: &[Halfspace]) -> usize {
    constraints.iter().filter(|constraint| constraint.relation == Relation::Eq).count()
}

/// One stage of a schedule.
pub(super) struct Stage<'a> {
    pub field: &'a Field,
    /// The generators of `J`.
    pub invariant: &'a [Halfspace],
    pub lambda: &'a Rational,
    pub budget: &'a Budget,
}

impl Stage<'_> {
    /// A closed cone whose region holds `entry`, which is closed and within the invariant.
    pub fn fixed_point(&self, entry: &Polyhedron, steps: Option<usize>) -> Result<Iterate, Stop> {
        let (mut earlier, mut current) = (entry.clone(), self.step(entry.clone(), None)?);
        loop {
            self.report("plain", &current);
            if current.is_closed() {
                return Ok(current);
            }
            let enough = match steps {
                Some(steps) => current.count > steps,
                None => {
                    current.count > default_steps(self.lambda)
                        || current.next.generator_count() > MAX_GENERATORS
                }
            };
            // Modulo equalities the generators are not unique, so narrowing waits for the final dimension.
            if enough && current.region.rank() == current.next.rank() {
                break;
            }
            earlier = current.region.clone();
            current = self.step(current.next.clone(), Some(&current))?;
        }
        let mut candidates = extrapolate([&earlier, &current.region, &current.next], self.budget)?;
        // Generators that have become redundant serve as thresholds.
        candidates.extend([entry, &current.region].into_iter().flat_map(generators));
        candidates.sort();
        candidates.dedup();
        self.narrow_until_closed(candidates, current)
    }

    /// The candidates generate a cone that holds the current one. While that is not closed, its step
    /// drops one of them, so the loop ends.
    fn narrow_until_closed(
        &self,
        mut candidates: Vec<Halfspace>,
        mut current: Iterate,
    ) -> Result<Iterate, Stop> {
        while !current.is_closed() {
            candidates = narrow(candidates, &current.next, self.budget)?;
            let rows = [&candidates, self.invariant].concat();
            let region = Polyhedron::from_constraints(current.region.dimension(), &rows, self.budget)?;
            current = Iterate { count: current.count + 1, ..self.step(region, None)? };
            self.report("narrowing", &current);
        }
        Ok(current)
    }

    /// The step from `region`. If that is the outcome of the `previous` step, it lies in the refined
    /// region of that step, as do the images of its old generators, so only the new ones are added.
    /// For a negative `λ` a region does not keep the images themselves.
    fn step(&self, region: Polyhedron, previous: Option<&Iterate>) -> Result<Iterate, Stop> {
        let count = previous.map_or(1, |previous| previous.count + 1);
        let previous = previous.filter(|_| self.lambda.signum().is_ge());
        let is_new =
            |generator: &Generator| previous.is_none_or(|previous| !previous.generators.contains(generator));
        let images = self.field.images(&region, self.lambda, is_new, self.budget)?;
        let refined =
            previous.map_or(&region, |previous| &previous.refined).with_generators(&images, self.budget)?;
        let next = refined.with_constraints(self.invariant, self.budget)?;
        Ok(Iterate { generators: region.generators().into_iter().collect(), region, refined, next, count })
    }

    fn report(&self, phase: &str, Iterate { count, next, .. }: &Iterate) {
        let (lambda, size) = (self.lambda, next.constraint_count());
        self.budget.step(format_args!("λ = {lambda}, step {count} ({phase}): {size} generators"));
    }
}
