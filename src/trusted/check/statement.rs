//! What a proof says of the reachable states, as constraints that a later proof may assume.

use indexmap::IndexMap;

use super::Rejection;
use super::flowpipe::proof::{Band, Flowpipes, Kind};
use super::polyhedral::proof::{Formula, Polyhedral};
use super::polynomial::algebra::Names;
use super::polynomial::premises::Premises;
use super::polynomial::proof::Algebraic;
use super::polynomial::recast::Recast;
use super::taylor::proof::TaylorProof;
use crate::trusted::limits::Budget;
use crate::trusted::model::StateSet;
use crate::trusted::model::{Constraint, Cover, Expr, Invariant, Linear, Model, Region, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

fn constraint(names: &Names, formula: &Formula) -> Result<Constraint, Rejection> {
    let mut terms = vec![Expr::from(formula.constant.0.clone())];
    for (name, weight) in &formula.terms {
        let factors = names.monomial(name)?.into_iter().map(|variable| Expr::from(Symbol::Value(variable)));
        terms.push(factors.fold(Expr::from(weight.0.clone()), |product, factor| product.times(&factor)));
    }
    Ok(Constraint { expr: Expr::sum(terms), relation: formula.relation })
}

/// For each claim, the states that break it.
pub(crate) fn negations(model: &Model, claims: &[Formula]) -> Result<Vec<StateSet>, Rejection> {
    let negation = |claim: Constraint| {
        let relation = match claim.relation {
            Relation::Ge => Relation::Gt,
            Relation::Gt => Relation::Ge,
            Relation::Eq => return Err(Rejection::new("a claim has to be an inequality")),
        };
        let constraints = vec![Constraint { expr: claim.expr.scaled(&-one()), relation }];
        Ok(StateSet { locations: Vec::new(), constraints })
    };
    constraints(model, claims)?.into_iter().map(negation).collect()
}

pub(super) fn constraints(model: &Model, formulas: &[Formula]) -> Result<Vec<Constraint>, Rejection> {
    let names = Names::of(&model.variables);
    let all = formulas.iter().map(|formula| constraint(&names, formula)).collect::<Result<Vec<_>, _>>()?;
    let is_primed = |symbol| !matches!(symbol, Symbol::Value(variable) if variable < model.dimension());
    match all.iter().any(|constraint| constraint.expr.mentions(is_primed)) {
        true => Err(Rejection::new("an invariant cannot mention a primed variable")),
        false => Ok(all),
    }
}

impl Polyhedral {
    /// The regions, without the limits of their cells.
    pub fn invariant(&self, model: &Model) -> Result<Invariant, Rejection> {
        let (table, mut invariant) = (constraints(model, &self.constraints)?, Invariant::new());
        for entry in &self.locations {
            let cover: &mut Cover =
                invariant.entry(entry.location.resolve(model).map_err(Rejection::new)?).or_default();
            for region in &entry.regions {
                cover.regions.push(
                    Vec::from_iter(region.constraints.iter().filter_map(|at| table.get(*at).cloned())).into(),
                );
            }
        }
        Ok(invariant)
    }
}

impl Algebraic {
    /// The constraints, without the clauses.
    pub fn invariant(&self, model: &Model) -> Result<Invariant, Rejection> {
        let (model, budget) = (&model.without_horizon(), &Budget::unlimited());
        let cover = |groups: Vec<_>| {
            let mut own = Premises::default();
            own.assume(&groups);
            Cover { regions: vec![own.written.into()], ..Cover::default() }
        };
        let invariant = self.read(&Recast::new(model, &self.auxiliaries)?, budget)?;
        Ok(invariant.into_iter().map(|(location, groups)| (location, cover(groups))).collect())
    }
}

impl Flowpipes {
    /// The regions of a checked proof, and the outside of its fences. `above` gives a number that is
    /// at least a limit, and may take the width of its band into account.
    pub fn invariant(
        &self,
        model: &Model,
        above: impl Fn(Rational, f64) -> Rational,
    ) -> Result<Invariant, Rejection> {
        let regions = || self.nodes.iter().filter(|node| matches!(node.kind, Kind::Region));
        // The checker asks that the regions cover the other nodes only if there are any.
        if regions().next().is_none() && !self.nodes.is_empty() {
            return Err(Rejection::new("its flowpipes state no invariant"));
        }
        let at_most = |direction: &[(usize, f64)], sign: f64, limit: f64, width: f64| {
            let term = |&(at, weight): &(usize, f64)| {
                Some((Symbol::Value(self.variables[at]), Rational::try_from(sign * weight).ok()?))
            };
            let function = Linear::new(direction.iter().map(term).collect::<Option<_>>()?, zero());
            Some(Constraint::new(above(Rational::try_from(limit).ok()?, width), Relation::Ge, function))
        };
        let sides = |&Band { direction, lo, hi }: &Band| {
            [(1.0, hi), (-1.0, -lo)]
                .map(|(sign, limit)| at_most(&self.directions[direction], sign, limit, hi - lo))
        };
        let inside = regions()
            .map(|node| (node.location, Vec::from_iter(node.bands.iter().flat_map(sides).flatten())));
        let outside = self.fences.iter().flat_map(|fence| {
            let ends = fence.limits.iter().flat_map(|&(v, lo, hi)| [(v, 1.0, lo), (v, -1.0, -hi)]);
            ends.map(|(v, sign, limit)| {
                (fence.location, Vec::from_iter(at_most(&[(v, 1.0)], sign, limit, f64::INFINITY)))
            })
        });
        let mut invariant = Invariant::new();
        for (location, constraints) in inside.chain(outside) {
            let location = self.locations[location].resolve(model).map_err(Rejection::new)?;
            invariant.entry(location).or_default().regions.push(constraints.into());
        }
        Ok(invariant)
    }
}

impl TaylorProof {
    /// The regions of a checked proof.
    pub fn invariant(&self, model: &Model) -> Result<Invariant, Rejection> {
        // The checker holds the segments against the regions only if there is a template.
        let template =
            self.template.as_ref().ok_or_else(|| Rejection::new("its flowpipes state no invariant"))?;
        let listed = self.locations.iter().filter(|own| !own.regions.is_empty());
        listed
            .map(|own| {
                Ok((
                    own.location.resolve(model).map_err(Rejection::new)?,
                    template.constraints(model, &own.regions),
                ))
            })
            .collect()
    }
}

/// For each affine `f` whose first coefficient is 1 or -1, the `c` of `f + c >= 0`, and whether
/// equality is allowed. So the greater of two values is the looser bound.
type Bounds = IndexMap<Linear, (Rational, bool)>;

fn bounds(region: &Region) -> Bounds {
    let mut bounds = Bounds::new();
    for Constraint { expr, relation } in &region.constraints {
        let Some((linear, (_, first))) = expr.as_linear().and_then(|own| Some((own, own.terms().first()?)))
        else {
            continue;
        };
        let scale = if first.signum().is_gt() { one() / first } else { -one() / first };
        for scale in
            [Some(scale.clone()), (*relation == Relation::Eq).then_some(-scale)].into_iter().flatten()
        {
            let mut function = linear.scaled(&scale);
            let bound = (std::mem::take(&mut function.constant), *relation != Relation::Gt);
            bounds.entry(function).and_modify(|old| *old = bound.clone().min(old.clone())).or_insert(bound);
        }
    }
    bounds
}

impl Cover {
    /// Constraints that every region meets: those of the only one, or else the loosest bound in each
    /// direction that all of them bound, in the order of the first. `None` if there is no region.
    pub fn hull(&self) -> Option<Vec<Constraint>> {
        if let [only] = &self.regions[..] {
            return Some(only.constraints.clone());
        }
        let common = self.regions.iter().map(bounds).reduce(|common, own| {
            let loosest = |(function, bound): (Linear, (Rational, bool))| {
                Some((own.get(&function)?.clone().max(bound), function))
            };
            common.into_iter().filter_map(loosest).map(|(bound, function)| (function, bound)).collect()
        })?;
        let constraint = |(mut function, (constant, is_closed)): (Linear, (Rational, bool))| {
            function.constant = constant;
            Constraint {
                expr: function.into(),
                relation: if is_closed { Relation::Ge } else { Relation::Gt },
            }
        };
        Some(common.into_iter().map(constraint).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::parse_toml;

    #[test]
    fn a_hull_keeps_the_loosest_bound_of_each_common_direction() {
        let regions = |union: &str| {
            let text = format!("variables = ['x', 'y']\nlocations.a.urgent = true\ninitial.a = '{union}'");
            Vec::from_iter(
                parse_toml(&text).unwrap().model.initial.into_iter().map(|set| Region::from(set.constraints)),
            )
        };
        for (union, hull) in [
            ("x <= 1 & y <= 1 | 2x <= 6", "x <= 3"),
            ("x < 1 | x <= 1", "x <= 1"),
            ("x < 1 | x < 1/2", "x < 1"),
            ("x <= 5 & x <= 1 | x <= 2", "x <= 2"),
            ("x = 1 | x = 2", "x >= 1 & x <= 2"),
            ("x <= 1 & y >= 0 | x >= 0 & y >= -1", "y >= -1"),
            ("x^2 <= 1 & y <= 1 | x^2 <= 4 & y <= 0", "y <= 1"),
        ] {
            let found = Cover { regions: regions(union), ..Cover::default() }.hull().unwrap();
            let expected = &regions(hull)[0].constraints;
            assert!(
                found.len() == expected.len() && found.iter().all(|own| expected.contains(own)),
                "{union}: {found:?}"
            );
        }
        assert_eq!(Cover::default().hull(), None);
    }
}
