//! The refinement `I ∩ ∂λI`, seen from the region of `I`.
//!
//! `∂λI` holds the functions `f` with `λf + L(f)` in `I`. These are the functions that are not
//! negative at `(λx + x', λ)` for any state `x` of the region and any derivative `x'` that the flow
//! allows there. So refining adds those rows as generators: Euler steps of length `1/λ` for a
//! positive `λ`, and rays for zero.

use crate::math::polyhedra::{Generator, Halfspace, Polyhedron};
use crate::math::{Int, clear_denominators, dot};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation};

/// The derivatives of the states: the variables that are not free.
#[derive(Clone, Debug)]
pub(super) enum Field {
    /// `x' = rows · (x, 1) / denominator`.
    Affine { rows: Vec<Vec<Int>>, denominator: Int },
    /// Weak constraints over the states, their derivatives and some inputs, in this order.
    Relation { rows: Vec<Halfspace>, inputs: usize },
}

impl Field {
    /// The field of weak constraints laid out as in [`Field::Relation`].
    pub fn new(rows: Vec<Halfspace>, states: usize, inputs: usize) -> Self {
        Self::affine(&rows, states).unwrap_or(Self::Relation { rows, inputs })
    }

    fn affine(rows: &[Halfspace], states: usize) -> Option<Self> {
        let mut sides = vec![None; states];
        for constraint in rows {
            let (values, others) = constraint.normal().split_at(states);
            let mut named = others.iter().enumerate().filter(|(_, weight)| !weight.is_zero());
            let (Some((state, weight)), None, Relation::Eq) =
                (named.next(), named.next(), constraint.relation)
            else {
                return None;
            };
            let side: Vec<_> =
                values.iter().chain([constraint.constant()]).map(|entry| -entry.over(weight)).collect();
            if sides.get_mut(state)?.replace(side).is_some() {
                return None;
            }
        }
        let (entries, denominator) =
            clear_denominators(&sides.into_iter().collect::<Option<Vec<_>>>()?.concat());
        Some(Self::Affine { rows: entries.chunks(states + 1).map(<[Int]>::to_vec).collect(), denominator })
    }

    /// Generators whose hull with the closed `region` is the region of `I ∩ ∂λI`. The images of the
    /// generators that are not `wanted` may be left out.
    pub fn images(
        &self,
        region: &Polyhedron,
        lambda: &Rational,
        wanted: impl Fn(&Generator) -> bool,
        budget: &Budget,
    ) -> Result<Vec<Generator>, Stop> {
        let states = region.dimension();
        let (above, below) = clear_denominators(std::slice::from_ref(lambda));
        let step = |from: &Generator, derivative: &[Int], scale: &Int| {
            budget.check()?;
            let moved =
                from.row.iter().zip(derivative).map(|(x, speed)| Int::combine(scale, x, &below, speed));
            let height = scale * &from.row[from.row.len() - 1];
            Ok(Generator { row: moved.chain([height]).collect(), is_line: from.is_line })
        };
        match self {
            Self::Affine { rows, denominator } => {
                let scale = &above[0] * denominator;
                let derivative =
                    |from: &Generator| rows.iter().map(|row| dot(row, &from.row)).collect::<Vec<_>>();
                let generators = region.generators().into_iter().filter(wanted);
                generators.map(|from| step(&from, &derivative(&from), &scale)).collect()
            }
            Self::Relation { rows, inputs } => {
                let columns: Vec<_> =
                    (0..2 * states + inputs).map(|column| (column < states).then_some(column)).collect();
                let pairs = region.select(&columns, budget)?.with_constraints(rows, budget)?;
                pairs
                    .generators()
                    .iter()
                    .map(|from| step(from, &from.row[states..2 * states], &above[0]))
                    .collect()
            }
        }
    }
}
