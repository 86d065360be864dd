//! An unsafe run that SpaceEx would not follow to its end.

use super::{AnalysisWarning, WarningKind};
use crate::report::number;
use crate::trusted::check::run::proof::Row;
use crate::trusted::model::Model;
use crate::trusted::number::Number;

/// The first stay of the run that is longer than `bound`. Each jump begins a new one.
pub(super) fn warning(model: &Model, rows: &[Row], bound: &Number) -> Option<AnalysisWarning> {
    rows.chunk_by(|_, next| next.moves.is_none()).find_map(|stay| {
        let (entered, left) = (stay.first()?.time.to_f64(), stay.last()?.time.to_f64());
        // The margin keeps rounding from lengthening a stay that lasts just as long as the bound.
        (left - entered > bound.to_f64() + 1e-9 * left).then(|| {
            let message = format!(
                "SpaceEx would not show this run: it stays in `{}` for {}, and `time-horizon = {}` is the \
                 longest that SpaceEx follows one stay",
                model.location_name(&stay[0].location),
                number::float(left - entered),
                number::exact(&bound.0),
            );
            AnalysisWarning { kind: WarningKind::TimeHorizon, message }
        })
    })
}
