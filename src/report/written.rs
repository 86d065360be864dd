//! A run in the user's terms.

use crate::trusted::check::run::proof::Row;
use crate::trusted::model::Model;

/// The rows without those of hidden jumps, and in discrete time without the waits between steps.
/// Such a row may still set inputs and outputs, so the one before it takes its values.
pub(super) fn written_rows(model: &Model, rows: &[Row]) -> Vec<Row> {
    let (mut shown, is_discrete) = (Vec::<Row>::new(), model.is_discrete());
    for row in rows {
        let is_hidden = row.moves.as_ref().map_or(is_discrete, |moves| !model.is_written(moves));
        match shown.last_mut() {
            Some(last) if is_hidden => last.state.clone_from(&row.state),
            _ => shown.push(row.clone()),
        }
    }
    shown
}
