//! The results of `invariants`, `verify` and `check`, as JSON documents.

use std::path::Path;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{advice, reported, run, time_reached};
use crate::engine::Answer;
use crate::report::results::{Analysis, AnalysisWarning, Constraint, Invariants, Region, Verification};
use crate::sets::{End, Span};
use crate::trusted::check::{Checked, Rejection};
use crate::trusted::limits::Stop;
use crate::trusted::model::Model;
use crate::trusted::number::Number;

/// The entries of an object that are not null. A key that does not apply is left out.
pub(crate) fn present(object: Value) -> Map<String, Value> {
    let Value::Object(mut entries) = object else { return Map::new() };
    entries.retain(|_, value| !value.is_null());
    entries
}

/// `"format": 1` and the entries of `body`, on one line.
pub(crate) fn document(body: impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<T> {
        format: u8,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_string(&Document { format: 1, body }).expect("every key is a string") + "\n"
}

pub(super) fn variables(model: &Model) -> Vec<&str> {
    reported(model).map(|(_, name)| name).collect()
}

/// The regions of each location. They are written as they are made, since there may be very many.
pub(super) struct Locations<'a>(pub &'a Invariants);

impl Serialize for Locations<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let locations = self.0.locations();
        serializer
            .collect_map(locations.map(|(name, regions)| (name, Vec::from_iter(regions.into_iter().map(Of)))))
    }
}

/// The JSON form of a public type, which does not itself promise one.
struct Of<T>(T);

impl Serialize for Of<Region<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("constraints", Vec::from_iter(self.0.constraints().into_iter().map(Of)))])
    }
}

impl Serialize for Of<Constraint> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let terms: indexmap::IndexMap<_, _> =
            self.0.terms().iter().map(|(name, weight)| (name, weight)).collect();
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("terms", &terms)?;
        map.serialize_entry("constant", self.0.constant())?;
        map.serialize_entry("relation", self.0.relation().symbol())?;
        map.end()
    }
}

fn ranges(model: &Model, spans: &[Span]) -> Value {
    let end = |end: &Option<End>| end.as_ref().map(|end| end.value.to_string());
    let range = |span: &Span| json!({"min": end(&span.low), "max": end(&span.high)});
    reported(model).map(|(index, name)| (name, range(&spans[index]))).collect()
}

/// Everything about an invariant but its regions.
pub(super) fn summary(result: &Invariants, certificate: Option<&Path>) -> Map<String, Value> {
    let model = &*result.analysis.model;
    let shortfall = result.shortfall();
    let mut entries = present(json!({
        "verdict": result.verdict().map(|verdict| verdict.to_string()),
        "horizon": result.horizon(),
        "holds_until": result.holds_until,
        "stopped": shortfall.is_some(),
        "reason": shortfall,
        "merged": result.states.merged.then_some(true),
        "ranges": result.ranges.overall.as_ref().map_or(json!({}), |spans| ranges(model, spans)),
        "reached": result.reached.as_ref().map(|reached| {
            let end = |value: f64| format!("{value:.9e}").parse::<Number>().ok();
            let range = |[low, high]: [f64; 2]| json!({"min": end(low), "max": end(high)});
            Value::from_iter(reported(model).map(|(index, name)| (name, range(reached[index]))))
        }),
        "bounded": result.bounded.as_ref().map(|(time, spans)| json!({"horizon": time, "ranges": ranges(model, spans)})),
        "at_horizon": result.at_horizon.as_ref().map(|spans| ranges(model, spans)),
    }));
    entries.extend(analysis(&result.analysis, certificate));
    entries
}

pub(crate) fn invariants(result: &Invariants, certificate: Option<&Path>) -> String {
    #[derive(Serialize)]
    struct Body<'a> {
        variables: Vec<&'a str>,
        locations: Locations<'a>,
        #[serde(flatten)]
        summary: Map<String, Value>,
    }
    let (variables, summary) = (variables(&result.analysis.model), summary(result, certificate));
    document(Body { variables, locations: Locations(result), summary })
}

pub(crate) fn verification(result: &Verification, certificate: Option<&Path>) -> String {
    let model = &*result.analysis.model;
    let mut entries =
        present(json!({"verdict": result.verdict().to_string(), "horizon": result.analysis.horizon()}));
    if !result.properties.is_empty() {
        let each = result.properties.iter().map(|(name, own)| (name, json!({"verdict": own.to_string()})));
        entries.insert("properties".into(), each.collect());
    }
    entries.extend(present(match &result.answer {
        Answer::Safe => json!({}),
        Answer::Unsafe(found) => json!({"run": run::json(model, &found.rows)}),
        Answer::Unknown(gave_up) => json!({
            "reason": gave_up.reason,
            "location": gave_up.location.as_ref().map(|location| model.location_name(location)),
            "holds_until": gave_up.holds_until.and_then(time_reached),
            "advice": advice(gave_up),
        }),
    }));
    entries.extend(analysis(&result.analysis, certificate));
    document(entries)
}

pub(crate) fn warnings<'a>(all: impl IntoIterator<Item = &'a AnalysisWarning>) -> Value {
    all.into_iter().map(|own| json!({"kind": own.kind().to_string(), "message": own.message()})).collect()
}

fn analysis(analysis: &Analysis, file: Option<&Path>) -> Map<String, Value> {
    let limit = analysis.stop().map(|stop| match stop {
        Stop::Time => "time",
        Stop::Memory => "memory",
        Stop::Interrupted => "interrupted",
        Stop::TooLarge(_) => "size",
        Stop::Unsupported(_) => "unsupported",
    });
    let mut entries = present(json!({
        "warnings": warnings(analysis.warnings()),
        "jump_limit": analysis.jump_limit(),
        "limit": limit,
        "engine": analysis.engine.to_string(),
        "method": analysis.method,
        "steps": analysis.steps,
        "checked": analysis.is_checked(),
        "unchecked": analysis.unchecked(),
        "no_certificate": analysis.missing_certificate(),
    }));
    if analysis.certificate.is_some() {
        let written = analysis.certificate().and(file);
        entries.insert("certificate".into(), json!(written.map(Path::to_string_lossy)));
    }
    entries
}

pub(crate) fn check(model: &Model, result: &Result<Checked, Rejection>) -> String {
    document(present(match result {
        Ok(checked) => json!({
            "valid": true,
            "claim": checked.claim(),
            "horizon": checked.horizon(),
            "jump_limit": model.jump_limit,
        }),
        Err(rejection) => json!({
            "valid": false,
            "stopped": rejection.stop().map(|_| true),
            "obligation": rejection.obligation(),
            "reason": rejection.cause(),
        }),
    }))
}
