//! The constraints that one step of a run has to meet, given its choices.

use super::proof::Pin;
use crate::trusted::model::{Constraint, Expr, Jump, Model, Role, Symbol};
use crate::trusted::number::Relation;

/// The equations that `pins` add to a flow or a reset, followed by its other constraints. Together
/// they imply `constraints`. `None` if a pin does not fit them.
pub(super) fn pinned(constraints: &[Constraint], pins: &[Pin], dimension: usize) -> Option<Vec<Constraint>> {
    let (mut equations, mut others) = (Vec::new(), constraints.iter().map(Some).collect::<Vec<_>>());
    for pin in pins {
        let (expr, value) = match pin {
            Pin::Primed(variable, value) if *variable < dimension => {
                (Symbol::Primed(*variable).into(), value)
            }
            Pin::Slack(index, value) => {
                let constraint = others.get_mut(*index)?.take()?;
                (constraint.relation.holds(value.0.cmp(&0u8.into())).then(|| constraint.expr.clone())?, value)
            }
            _ => return None,
        };
        equations.push(Constraint::new(expr, Relation::Eq, value.0.clone()));
    }
    Some(equations.into_iter().chain(others.into_iter().flatten().cloned()).collect())
}

/// For each variable, whether a counterexample has to keep its value in `jump`.
pub(crate) fn held(model: &Model, jump: &Jump) -> Vec<bool> {
    let is_assigned =
        |variable| jump.reset.iter().any(|c| c.expr.mentions(|s| s == Symbol::Primed(variable)));
    let is_held =
        |i: usize| jump.kept[i] || (model.variables[i].role == Role::Uncontrolled && !is_assigned(i));
    (0..model.dimension()).map(is_held).collect()
}

/// `constraints` on the state after a jump, in which the `held` variables are named by their old value.
pub(crate) fn after(constraints: &[Constraint], held: &[bool], all_new: bool) -> Option<Vec<Constraint>> {
    let rename = |symbol| match symbol {
        Symbol::Primed(variable) if held[variable] => Symbol::Value(variable).into(),
        Symbol::Value(variable) if all_new && !held[variable] => Symbol::Primed(variable).into(),
        other => Expr::from(other),
    };
    constraints.iter().map(|c| Some(Constraint { expr: c.expr.substitute(&rename)?, ..*c })).collect()
}
