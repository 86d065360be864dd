//! Constraints that cannot hold together.

use crate::report::formula::Writer;
use crate::sets::Piece;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Expr, Model, Symbol};

/// The effort of reading one constraint.
const READING: u64 = 400;

/// Exact tests of emptiness. Once their effort is spent, nothing more is shown to be empty.
pub(super) struct Conflicts<'a> {
    effort: Budget,
    budget: &'a Budget,
}

impl<'a> Conflicts<'a> {
    /// Its effort comes to some hundredths of a second.
    pub fn new(budget: &'a Budget) -> Self {
        Self { effort: Budget::unlimited().with_work(20_000_000), budget }
    }

    pub fn is_empty<'c>(&mut self, constraints: impl IntoIterator<Item = &'c Constraint>) -> bool {
        let mut all = Vec::new();
        for constraint in constraints {
            if !self.effort.afford(READING) {
                return false;
            }
            all.push(constraint);
        }
        let Ok(mut piece) = Piece::new(all.iter().copied()) else { return true };
        // Putting in the variables that have one value spares linear programs, and settles some curves.
        for constraint in all.iter().filter(|constraint| constraint.expr.is_polynomial()) {
            let value = |symbol| match symbol {
                Symbol::Value(variable) => {
                    piece.bounds(variable).as_point().cloned().map_or(symbol.into(), Expr::from)
                }
                Symbol::Primed(_) => symbol.into(),
            };
            let Some(expr) = constraint.expr.substitute(&value) else { continue };
            if piece.add(&Constraint { expr, relation: constraint.relation }).is_err() {
                return true;
            }
        }
        piece.is_shown_empty(&self.effort, self.budget) == Ok(true)
    }

    /// A few constraints of each of two lists that are empty together, which the lists have to be.
    pub fn core<'c>(&mut self, lists: [&'c [Constraint]; 2]) -> [Vec<&'c Constraint>; 2] {
        let mut kept: Vec<_> =
            (0..2).flat_map(|side| lists[side].iter().map(move |own| (side, own))).collect();
        // Large groups are dropped first, so a long list takes few tests.
        let mut group = kept.len();
        while group > 1 {
            group = group.div_ceil(2);
            for start in (0..kept.len()).step_by(group).rev() {
                let end = kept.len().min(start + group);
                if self.is_empty(kept[..start].iter().chain(&kept[end..]).map(|own| own.1)) {
                    kept.drain(start..end);
                }
            }
        }
        [0, 1].map(|side| kept.iter().filter(|own| own.0 == side).map(|own| own.1).collect())
    }
}

/// The constraint in backquotes, unless it is no polynomial.
pub(super) fn quote(model: &Model, constraint: &Constraint) -> Option<String> {
    match Piece::new([constraint]) {
        Ok(piece) => {
            (piece.len() > 0).then(|| format!("`{}`", Writer::new(model, true).piece(&piece).join(" & ")))
        }
        Err(_) => Some("`false`".into()),
    }
}

fn quote_all(model: &Model, constraints: &[&Constraint]) -> String {
    listed(constraints.iter().filter_map(|constraint| quote(model, constraint)).collect())
}

/// The conflict of a `core` in words. `names` says where each of its sides comes from.
pub(super) fn describe(model: &Model, core: &[Vec<&Constraint>; 2], names: [&str; 2]) -> String {
    let [first, second] = [0, 1].map(|side| quote_all(model, &core[side]));
    match (first.is_empty(), second.is_empty()) {
        (false, false) => format!("{} has {first}, but {} has {second}", names[0], names[1]),
        (false, true) => format!("no state meets {first} in {}", names[0]),
        (true, _) => format!("no state meets {second} in {}", names[1]),
    }
}

/// The most items that a message names.
const MAX_LISTED: usize = 8;

/// `a, b and c`, with a count in place of the end of a long list.
pub(super) fn listed(mut items: Vec<String>) -> String {
    if items.len() > MAX_LISTED {
        let more = items.split_off(MAX_LISTED - 1).len();
        items.push(format!("{more} more"));
    }
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
