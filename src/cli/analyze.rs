//! The commands that run an analysis.

use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;

use super::args::{Job, Plot};
use super::terminal::Verbosity;
use super::{Context, Reply, Status, passed_over, watchdog};
use crate::engine::{Answer, Goal};
use crate::report::plot::{self, Axes};
use crate::report::{self, comparison, html, json, text};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::error::suggest;
use crate::{
    Analysis, Budget, Engine, Error, Invariants, Number, Problem, Settings, Stop, Verdict, Verification,
};

/// The time limit when neither a flag nor a file sets one.
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

/// How long a picture waits for an unsafe run.
const RUN_SEARCH: Duration = Duration::from_secs(2);

/// A problem with every flag applied, ready to run.
#[derive(Clone)]
struct Session {
    problem: Problem,
    context: Context,
    /// Counted from the start of the program.
    timeout: Duration,
    has_default_timeout: bool,
}

impl Context {
    /// Applies every flag but the schedules. The time that loading took counts against the limit.
    fn session(self, job: &Job, output: Option<&Path>) -> Result<Session, Error> {
        let mut problem = self.load(&job.source, output)?.with_settings(job.settings());
        problem.settings.memory = problem.settings.memory.or_else(crate::api::default_memory);
        let chosen = problem.settings.timeout;
        let timeout = chosen.unwrap_or(DEFAULT_TIMEOUT);
        problem.settings.timeout = Some(timeout.saturating_sub(self.began.elapsed()));
        Ok(Session { problem, context: self, timeout, has_default_timeout: chosen.is_none() })
    }

    /// A session with at most one schedule.
    fn single(self, job: &Job, goal: Goal, output: Option<&Path>) -> Result<Session, Error> {
        let mut session = self.session(job, output)?;
        let mut schedules = schedules(job, &session.problem)?;
        if schedules.len() > 1 {
            let help = "write stages with commas, as in `--lambda 0,3`, or run `elapse compare`";
            return Err(Error::new("this command takes one `--lambda` or `--schedule`").with_help(help));
        }
        if let Some((_, schedule)) = schedules.pop() {
            let settings = Settings { engine: Some(Engine::Cone), ..session.problem.settings };
            session.problem.settings = settings.scheduled(&schedule);
        }
        passed_over::single(job, &session.problem.settings, goal)
            .iter()
            .for_each(|own| self.verbosity.warn(own));
        Ok(session)
    }

    pub(super) fn invariants(
        self,
        job: &Job,
        certificate: Option<PathBuf>,
        all: bool,
    ) -> Result<Reply, Error> {
        let mut session = self.single(job, Goal::Invariants, certificate.as_deref())?;
        session.problem.certify = certificate.is_some();
        session.run(find_invariants, move |session, result| {
            let file = certificate.as_deref();
            let text = match self.json {
                true => json::invariants(result, file),
                false => text::invariants(result, all, file, self.palette),
            };
            session.reply(text, &result.analysis, file)
        })
    }

    pub(super) fn verify(self, job: &Job, certificate: Option<PathBuf>) -> Result<Reply, Error> {
        let mut session = self.single(job, Goal::Verdict, certificate.as_deref())?;
        session.problem.certify = certificate.is_some();
        let verify = |problem: &Problem, allowance: Allowance| match allowance {
            Ok(budget) => problem.verify(&budget),
            Err((stop, time)) => Ok(Verification::new(problem.abandoned(stop, time))),
        };
        let reply = session.run(verify, move |session, result| {
            let file = certificate.as_deref();
            let text = match self.json {
                true => json::verification(result, file),
                false => text::verification(result, file, self.palette),
            };
            let status = match result.verdict() {
                Verdict::Safe => Status::Done,
                Verdict::Unsafe => Status::Refuted,
                Verdict::Unknown => Status::Unknown,
            };
            Reply { status, ..session.reply(text, &result.analysis, file) }
        });
        reply.map_err(|error| error.in_file(&job.source.model))
    }

    pub(super) fn compare(self, job: &Job, page: Option<PathBuf>) -> Result<Reply, Error> {
        let mut session = self.session(job, page.as_deref())?;
        let chosen = schedules(job, &session.problem)?;
        let is_chosen = !chosen.is_empty();
        passed_over::compared(job, &session.problem.settings, is_chosen)
            .iter()
            .for_each(|own| self.verbosity.warn(own));
        if is_chosen {
            session.problem.set_schedules(chosen);
        }
        let compare = |problem: &Problem, allowance: Allowance| match allowance {
            Ok(budget) => Ok(problem.compare(&budget)),
            Err((stop, time)) => Ok(problem.abandoned_comparison(&stop, time)),
        };
        let title = job.source.model.file_name().unwrap_or_default().to_string_lossy().into_owned();
        session.run(compare, move |session, result| {
            let mut reply = Reply::text(if self.json {
                result.to_json()
            } else {
                comparison::text(result, self.verbosity == Verbosity::Verbose, self.palette)
            });
            reply
                .warnings
                .extend(result.results().find_map(|(_, own)| session.timeout_warning(&own.analysis)));
            reply.file = page.clone().map(|path| {
                let (run, budget) = session.drawing(&Vec::from_iter(result.results().map(|(_, own)| own)));
                (path, html::page(result, &title, run.as_ref(), &budget))
            });
            reply
        })
    }

    pub(super) fn plot(self, request: &Plot) -> Result<Reply, Error> {
        let mut session = self.single(&request.job, Goal::Invariants, request.output.as_deref())?;
        let names = [request.x.as_deref(), request.y.as_deref()];
        if Axes::needs_horizon(&session.problem.model, names) {
            let budget = Budget::unlimited().with_timeout(RUN_SEARCH.min(session.timeout / 4));
            let horizon = crate::api::guarded(|| plot::duration(&session.problem.model, &budget));
            let horizon = Some(horizon.unwrap_or(Number::from(1)));
            session.problem = session.problem.with_settings(Settings { horizon, ..Settings::default() });
        }
        let axes = Axes::new(&session.problem.model, names)?;
        let axes = Axes { extents: [request.x_range, request.y_range], ..axes };
        let (output, runs) = (request.output.clone(), usize::from(request.runs));
        session.run(find_invariants, move |session, result| {
            let (run, budget) = session.drawing(&[result]);
            let picture = plot::picture(result, axes, runs, run.as_ref(), &budget);
            let mut reply = self.artefact("svg", picture, output.clone(), Some(result.analysis.warnings()));
            // Those on the model itself were given when it was read.
            let is_new =
                |message: &&str| session.problem.warnings().iter().all(|own| own.0.cause() != *message);
            let messages = result.analysis.warnings().iter().map(|own| own.message());
            reply.warnings.extend(messages.filter(is_new).map(report::harmless));
            reply
                .warnings
                .extend(text::shortfall(result).map(|text| format!("the analysis stopped: {text}")));
            reply.warnings.extend(session.timeout_warning(&result.analysis));
            reply
        })
    }
}

/// The budget of an analysis, or why and when the watchdog gave it up.
type Allowance = Result<Budget, (Stop, Duration)>;

fn find_invariants(problem: &Problem, allowance: Allowance) -> Result<Invariants, Error> {
    Ok(match allowance {
        Ok(budget) => problem.invariants(&budget),
        Err((stop, time)) => Invariants::new(problem, problem.abandoned(stop, time)),
    })
}

impl Session {
    /// Analyzes and renders under the watchdog. If that is abandoned, `analyze` is called again for
    /// the result that claims nothing.
    fn run<T>(
        self,
        analyze: impl Fn(&Problem, Allowance) -> Result<T, Error> + Clone + Send + 'static,
        render: impl Fn(&Session, &T) -> Reply + Clone + Send + 'static,
    ) -> Result<Reply, Error> {
        let (limits, context) = (self.problem.settings.clone(), self.context);
        let answer = move |allowance| {
            let result = analyze(&self.problem, allowance)?;
            let reply = render(&self, &result);
            // The process is about to end, and freeing a large result takes a while.
            std::mem::forget(result);
            Ok(reply)
        };
        let attempt = answer.clone();
        watchdog::watch(&limits, context.verbosity, move |budget| attempt(Ok(budget)))
            .unwrap_or_else(|stop| answer(Err((stop, context.began.elapsed()))))
    }

    fn reply(&self, text: String, analysis: &Analysis, certificate: Option<&Path>) -> Reply {
        let mut reply = Reply::text(text);
        reply.warnings.extend(self.timeout_warning(analysis));
        if let (Some(path), Some(certificate)) = (certificate, analysis.certificate()) {
            reply.file = Some((path.into(), certificate.to_json()));
        }
        reply
    }

    /// What a picture of `results` needs: an unsafe run if a short search finds one, and the time
    /// for sample runs and finer points. After a limit or an interrupt there is only a moment.
    fn drawing(&self, results: &[&Invariants]) -> (Option<Counterexample>, Budget) {
        let was_cut = |result: &&Invariants| {
            matches!(result.analysis.stop, Some(Stop::Time | Stop::Memory | Stop::Interrupted))
        };
        let left = || match results.iter().any(was_cut) {
            true => Duration::ZERO,
            false => self.timeout.saturating_sub(self.context.began.elapsed()),
        };
        let settled =
            results.iter().map(|result| &result.answer).find(|answer| !matches!(answer, Answer::Unknown(_)));
        let answer = settled.cloned().or_else(|| {
            let timeout = Some(RUN_SEARCH.min(left() / 2)).filter(|time| !time.is_zero())?;
            let mut problem = self.problem.clone();
            problem.settings = Settings { memory: problem.settings.memory, ..Settings::default() };
            Some(problem.verify(&Budget::unlimited().with_timeout(timeout)).ok()?.answer)
        });
        let budget = Budget::unlimited()
            .with_timeout(left().clamp(Duration::from_millis(100), Duration::from_secs(10)));
        (if let Some(Answer::Unsafe(run)) = answer { Some(run) } else { None }, budget)
    }

    fn timeout_warning(&self, analysis: &Analysis) -> Option<String> {
        let seconds = DEFAULT_TIMEOUT.as_secs();
        (self.has_default_timeout && analysis.stop() == Some(&Stop::Time)).then(|| {
            format!("the default time limit of {seconds} s was reached; set another with `--timeout`")
        })
    }
}

/// The schedules that flags ask for: the named ones in the order of their file, then those written out.
fn schedules(job: &Job, problem: &Problem) -> Result<Vec<(String, Settings)>, Error> {
    let known = problem.schedules();
    if let Some(name) = job.schedule.iter().find(|name| known.iter().all(|schedule| schedule.0 != **name)) {
        let help = match known {
            [] => "define it under `[schedules]` in a file, and pass that with `--config`".into(),
            _ => suggest(name, known.iter().map(|schedule| schedule.0.as_str())),
        };
        return Err(Error::new(format!("there is no schedule `{name}`")).with_help(help));
    }
    let named =
        known.iter().zip(&problem.scheduled).filter(|(schedule, _)| job.schedule.contains(&schedule.0));
    let named = named.map(|(schedule, settings)| (schedule.0.clone(), settings.clone()));
    let written = job.lambda.iter().map(|factors| {
        (factors.text.clone(), Settings { lambda: Some(factors.values.clone()), ..problem.settings.clone() })
    });
    Ok(IndexMap::<_, _>::from_iter(named.chain(written)).into_iter().collect())
}
