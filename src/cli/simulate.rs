//! The command that writes sample runs.

use super::analyze::DEFAULT_TIMEOUT;
use super::args::Simulate;
use super::{Context, Reply, Status};
use crate::report::{json, number, samples};
use crate::simulate::{Sampling, Trace, simulate};
use crate::trusted::number::RationalExt;
use crate::{Budget, Error};

/// Roughly the most points of one run up to a horizon, and the most numbers of all runs.
const MAX_POINTS: usize = 300_000;
const MAX_NUMBERS: usize = 30_000_000;

impl Context {
    pub(super) fn simulate(self, request: &Simulate) -> Result<Reply, Error> {
        let problem = self.load(&request.source, request.output.as_deref())?;
        let (model, runs) = (&*problem.model, usize::from(request.runs));
        let mut sampling = Sampling { runs, seed: request.seed, ..Sampling::default() };
        if model.horizon.is_some() {
            sampling.points =
                (MAX_NUMBERS / runs / (model.dimension() + 8)).clamp(sampling.points, MAX_POINTS);
            sampling.jumps = sampling.points;
        }
        let timeout = request.timeout.or(problem.settings.timeout).unwrap_or(DEFAULT_TIMEOUT);
        let budget = Budget::unlimited().with_timeout(timeout);
        let traces = crate::api::guarded(|| simulate(model, &sampling, &budget));
        let traces = traces.map_err(|stop| Error::new(stop.to_string()))?;

        let text = if self.json { samples::json(model, &traces) } else { samples::csv(model, &traces) };
        let mut reply = match &request.output {
            Some(path) => {
                let note = json::document(serde_json::json!({"file": path.to_string_lossy()}));
                Reply {
                    file: Some((path.clone(), text)),
                    ..Reply::text(if self.json { note } else { String::new() })
                }
            }
            None => Reply::text(text),
        };
        if traces.len() < runs {
            let cause =
                budget.check().map_or_else(|stop| stop.to_string(), |()| "no initial state was found".into());
            reply.warnings.push(format!("there are only {} of {runs} runs: {cause}", traces.len()));
            reply.status = Status::Unknown;
        }
        let horizon = model.horizon.as_ref().map_or(0.0, RationalExt::to_f64);
        let end = |trace: &Trace| trace.points().last().map_or(0.0, |point| point.1);
        let early = Vec::from_iter(traces.iter().map(end).filter(|end| *end < horizon * (1.0 - 1e-9)));
        reply.warnings.extend(early.iter().copied().reduce(f64::min).map(|first| {
            format!(
                "{} of the runs end before the horizon, the first at time {}",
                early.len(),
                number::float(first)
            )
        }));
        Ok(reply)
    }
}
