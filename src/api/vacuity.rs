//! Models whose proof would be empty.

use crate::error::{Error, Warning};
use crate::limits::Budget;
use crate::model::{Constraint, Model};
use crate::states::{Effort, Piece};

/// Past this many empty pieces of the initial set, we stop looking and give no warning.
const MAX_STARTS: usize = 1_000;
const EFFORT: u64 = 2_000_000;

pub(super) fn warnings(model: &Model) -> Vec<Warning> {
    let (mut effort, budget) = (Effort::new(EFFORT), Budget::unlimited());
    let mut is_empty = |first: &[Constraint], second: &[Constraint]| {
        let piece = Piece::new(first.iter().chain(second));
        piece.map_or(true, |piece| piece.is_shown_empty(&mut effort, &budget) == Ok(true))
    };
    let mut warnings = Vec::new();
    let mut starts = model.starts().enumerate();
    if starts
        .all(|(count, (place, start))| count < MAX_STARTS && is_empty(&start, &model.mode(&place).invariant))
    {
        let warning =
            Error::new("the model has no initial state, so nothing is reachable and any property holds");
        warnings
            .push(warning.with_help("the initial set is cut to the invariant of its location; check both"));
    }
    if let Some(sets) = &model.unsafe_states
        && sets.iter().all(|set| model.places(set).next().is_none() || is_empty(&set.constraints, &[]))
    {
        let warning = Error::new("the unsafe set is empty in itself, so any model is safe");
        warnings
            .push(warning.with_help("its constraints contradict each other; check for `&` in place of `|`"));
    }
    warnings.into_iter().map(Warning).collect()
}
