//! An unsafe run, as a table and as JSON.

use serde_json::{Value, json};

use crate::certificate::Run;
use crate::model::Model;

pub(super) fn lines(_: &Model, run: &Run) -> Vec<String> {
    vec![format!("{run:?}")]
}

pub(super) fn json(_: &Model, run: &Run) -> Value {
    json!(format!("{run:?}"))
}
