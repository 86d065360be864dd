//! Arguments, progress and exit status. The only module that prints.

mod analyze;
mod args;
mod examples;
mod passed_over;
mod simulate;
mod terminal;
pub(crate) mod watchdog;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use clap::{CommandFactory, Parser};

use crate::report::files;
use crate::report::{self, Palette};
use crate::{AnalysisWarning, Budget, Certificate, Error, LoadOptions, Problem, Settings, Stop};
use args::{Check, Cli, Command, Source};
use terminal::Verbosity;

#[derive(Clone, Copy, Default)]
enum Status {
    /// Done, safe or valid.
    #[default]
    Done = 0,
    /// Unsafe or rejected.
    Refuted = 1,
    BadInput = 2,
    Unknown = 3,
}

/// All that a command has to say. Nothing is written until all of it is ready.
#[derive(Default)]
struct Reply {
    status: Status,
    text: String,
    file: Option<(PathBuf, String)>,
    warnings: Vec<String>,
}

impl Reply {
    fn text(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

/// What every command knows.
#[derive(Clone, Copy)]
struct Context {
    began: Instant,
    json: bool,
    verbosity: Verbosity,
    palette: Palette,
}

/// Runs the `elapse` program.
pub fn main() -> ExitCode {
    let began = Instant::now();
    let Cli { command, json, verbose, quiet } = Cli::parse();
    let verbosity = match (quiet, verbose) {
        (true, _) => Verbosity::Quiet,
        (_, true) => Verbosity::Verbose,
        _ => Verbosity::Normal,
    };
    let context = Context { began, json, verbosity, palette: terminal::palette(&std::io::stdout()) };
    let status = context.run(command).and_then(|reply| context.deliver(reply)).unwrap_or_else(|error| {
        terminal::say(error.render(terminal::palette(&std::io::stderr()).colour));
        Status::BadInput
    });
    ExitCode::from(status as u8)
}

impl Context {
    fn run(self, command: Command) -> Result<Reply, Error> {
        match command {
            Command::Invariants { job, certificate, all } => self.invariants(&job, certificate, all),
            Command::Verify { job, certificate } => self.verify(&job, certificate),
            Command::Check(check) => self.check(&check),
            Command::Compare { job, report } => self.compare(&job, report),
            Command::Plot(plot) => self.plot(&plot),
            Command::Simulate(request) => self.simulate(&request),
            Command::Convert { source, output } => {
                let toml = self.inspect(&source, output.as_deref())?.to_toml();
                Ok(self.artefact("model", toml, output, None))
            }
            Command::Info(source) => {
                let problem = self.inspect(&source, None)?;
                Ok(Reply::text(if self.json {
                    report::info::json(&problem.model, &problem.schedules)
                } else {
                    report::info::text(&problem.model, &problem.schedules)
                }))
            }
            Command::Example { name: Some(name) } => examples::find(&name).map(String::from).map(Reply::text),
            Command::Example { name: None } => Ok(Reply::text(examples::list(self.json))),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "elapse", &mut script);
                Ok(Reply::text(String::from_utf8_lossy(&script).into_owned()))
            }
        }
    }

    /// The reply of a command that makes a file, which goes to standard output if it has no path.
    fn artefact(
        self,
        key: &str,
        contents: String,
        path: Option<PathBuf>,
        warnings: Option<&[AnalysisWarning]>,
    ) -> Reply {
        let document = |key: &str, value: &str| {
            let body = serde_json::json!({key: value, "warnings": warnings.map(report::json::warnings)});
            report::json::document(report::json::present(body))
        };
        match path {
            None => Reply::text(if self.json { document(key, &contents) } else { contents }),
            Some(path) => {
                let text = if self.json { document("file", &path.to_string_lossy()) } else { String::new() };
                let format = if key == "svg" { "svg" } else { "toml" };
                let is_misnamed = path.extension().is_some_and(|own| !own.eq_ignore_ascii_case(format));
                let warning = format!("`{}` is written as .{format}, whatever its name", path.display());
                let warnings = Vec::from_iter(is_misnamed.then_some(warning));
                Reply { text, file: Some((path, contents)), warnings, ..Reply::default() }
            }
        }
    }

    fn deliver(self, reply: Reply) -> Result<Status, Error> {
        reply.warnings.iter().for_each(|warning| self.verbosity.warn(warning));
        if let Some((path, contents)) = &reply.file {
            files::write(path, contents.as_bytes()).map_err(|error| unwritable(path, error))?;
        }
        terminal::print(&reply.text)
            .map_err(|error| Error::new(format!("cannot write the result: {error}")))?;
        Ok(reply.status)
    }

    fn load(self, source: &Source, output: Option<&Path>) -> Result<Problem, Error> {
        self.load_with(source, &source.options(), output)
    }

    /// Reads a model that need not have initial states.
    fn inspect(self, source: &Source, output: Option<&Path>) -> Result<Problem, Error> {
        self.load_with(source, &LoadOptions { may_lack_initial: true, ..source.options() }, output)
    }

    /// Reads the model and gives its warnings, once it is clear that `output` can take a file.
    fn load_with(
        self,
        source: &Source,
        options: &LoadOptions,
        output: Option<&Path>,
    ) -> Result<Problem, Error> {
        if let Some(output) = output {
            vet_output(output, options.configs.iter().chain([&source.model]))?;
        }
        let problem = Problem::load_with(&source.model, options)?;
        if self.verbosity != Verbosity::Quiet {
            let colour = terminal::palette(&std::io::stderr()).colour;
            problem.warnings().iter().for_each(|warning| terminal::say(warning.render(colour)));
        }
        Ok(problem.with_settings(Settings { horizon: source.horizon.clone(), ..Settings::default() }))
    }

    fn check(self, request: &Check) -> Result<Reply, Error> {
        if let Some(output) = &request.smt2 {
            vet_output(output, [&request.certificate])?;
        }
        let problem = self.load(&request.source, request.smt2.as_deref())?;
        let (certificate, model) = (Certificate::read(&request.certificate)?, &*problem.model);
        let budget = request.timeout.into_iter().fold(Budget::unlimited(), Budget::with_timeout);
        let result = crate::api::guarded(|| {
            crate::trusted::check::check(model, &certificate, request.invariant_only, &budget)
        });
        let result = result.unwrap_or_else(|stop| Err(stop.into()));
        let mut reply = Reply::text(match self.json {
            true => report::json::check(model, &result),
            false => report::text::check(model, &result, self.palette),
        });
        reply.status = match &result {
            Ok(_) => Status::Done,
            Err(rejection) if rejection.stop().is_some() => Status::Unknown,
            Err(_) => Status::Refuted,
        };
        if let Some(path) = &request.smt2 {
            match crate::trusted::check::smt2(model, &certificate, request.invariant_only, &budget) {
                Ok(script) => reply.file = Some((path.clone(), script)),
                Err(refusal) if matches!(refusal.stop(), Some(Stop::Unsupported(_))) => {
                    let error = Error::new(refusal.cause()).in_file(&request.certificate);
                    let help =
                        "leave out `--smt2`, or look for such an invariant with `verify --engine cone`";
                    return Err(error.with_help(help));
                }
                Err(refusal) => reply.warnings.push(format!("no SMT-LIB script was written: {refusal}")),
            }
        }
        Ok(reply)
    }
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write this file: {cause}")).in_file(path)
}

/// Refuses at once what could only fail after the analysis, or would replace an input.
fn vet_output<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<(), Error> {
    let is_input =
        |real: PathBuf| inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|own| own == real));
    if output.is_dir() {
        Err(unwritable(output, "it is a folder"))
    } else if !files::folder(output).is_dir() {
        Err(unwritable(output, "its folder does not exist"))
    } else if output.canonicalize().is_ok_and(is_input) {
        Err(unwritable(output, "it is also an input").with_help("choose another name"))
    } else {
        Ok(())
    }
}
