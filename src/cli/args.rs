//! The commands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::formats::{parse_memory, parse_tolerance};
use crate::{Conversion, Engine, LoadOptions, Number, Regions, Settings};

const OVERVIEW: &str = "\
Examples:
  elapse example thermostat > thermostat.toml
  elapse verify thermostat.toml --certificate proof.json
  elapse check thermostat.toml proof.json

Exit status: 0 done, safe or valid; 1 unsafe or rejected; 2 bad input or usage; 3 unknown.";

/// Invariants and checkable safety proofs for hybrid automata
#[derive(Parser)]
#[command(name = "elapse", version, after_help = OVERVIEW, max_term_width = 100)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as one JSON document
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
    /// Log the analysis step by step on standard error
    #[arg(short, long, global = true, help_heading = "Output")]
    pub verbose: bool,
    /// Show no progress and no warnings
    #[arg(short, long, global = true, conflicts_with = "verbose", help_heading = "Output")]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print an invariant for each location
    #[command(after_help = "Examples:
  elapse invariants model.toml
  elapse invariants model.toml --exact --lambda 0,2 --json")]
    Invariants {
        #[command(flatten)]
        job: Job,
        /// Write the proof of the invariant, once it has been checked
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
        /// Print every constraint of every region and location, in place of a summary
        #[arg(long)]
        all: bool,
    },
    /// Answer safe, unsafe (with a run) or unknown (with the reason)
    #[command(after_help = "Examples:
  elapse verify model.toml --certificate proof.json
  elapse verify model.xml --config model.cfg --unsafe \"y >= 0.5\" --timeout 10

Exit status: 0 safe; 1 unsafe; 2 bad input or no property; 3 unknown.")]
    Verify {
        #[command(flatten)]
        job: Job,
        /// Write the proof or the unsafe run, once it has been checked
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
    },
    /// Run several schedules of scale factors and order their invariants
    #[command(after_help = "Examples:
  elapse compare model.toml --exact --lambda=-1 --lambda 0 --lambda 0,2
  elapse compare model.toml --config schedules.toml --report page.html")]
    Compare {
        #[command(flatten)]
        job: Job,
        /// Also write a self-contained page with the table and plots
        #[arg(long, value_name = "FILE.html")]
        report: Option<PathBuf>,
    },
    /// Check a proof or an unsafe run, without the analyzer
    #[command(after_help = "Examples:
  elapse check model.toml proof.json
  elapse check model.toml proof.json --smt2 proof.smt2

Exit status: 0 valid; 1 rejected; 2 not a model or not a certificate.")]
    Check(Check),
    /// Draw two variables: the invariant, the initial and unsafe sets, and sample runs
    #[command(after_help = "Examples:
  elapse plot model.toml -x h -y v -o ball.svg
  elapse plot model.toml -x time -y h --horizon 10 --y-range 0,12 -o ball.svg")]
    Plot(Plot),
    /// Write sample runs as CSV
    #[command(after_help = "Examples:
  elapse simulate model.toml --horizon 10 > runs.csv
  elapse simulate model.toml --initial \"x = 1\" --runs 1 --json")]
    Simulate(Simulate),
    /// Say what a model is and which engines apply, without analyzing it
    #[command(after_help = "Example:\n  elapse info model.xml --config model.cfg")]
    Info(Source),
    /// Write a SpaceEx or Flow* model as TOML
    #[command(after_help = "Example:\n  elapse convert model.xml -o model.toml")]
    Convert {
        #[command(flatten)]
        source: Source,
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "FILE.toml")]
        output: Option<PathBuf>,
    },
    /// List the built-in examples, or print one
    #[command(after_help = "Example:\n  elapse example thermostat > thermostat.toml")]
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(elapse completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A model, and the question asked of it.
#[derive(Args)]
pub(super) struct Source {
    /// A .toml, SpaceEx .xml or Flow* .model file
    #[arg(value_hint = ValueHint::FilePath)]
    pub model: PathBuf,
    /// Settings in TOML, or the .cfg of a SpaceEx model; may be given once for each
    #[arg(long, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// Replace the unsafe set, in every location
    #[arg(long = "unsafe", value_name = "FORMULA", allow_hyphen_values = true)]
    unsafe_formula: Option<String>,
    /// Replace the initial states
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    initial: Option<String>,
    /// Give a constant another value; may be given several times
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Keep only this one of the named properties; may be given several times
    #[arg(long, value_name = "NAME", conflicts_with = "unsafe_formula")]
    property: Vec<String>,
    /// Count only runs of total duration up to T
    #[arg(long, value_name = "T", value_parser = horizon, allow_hyphen_values = true)]
    pub horizon: Option<Number>,
}

impl Source {
    pub fn options(&self) -> LoadOptions {
        LoadOptions {
            configs: self.config.clone(),
            unsafe_formula: self.unsafe_formula.clone(),
            initial_formula: self.initial.clone(),
            constants: self.set.clone(),
            properties: self.property.clone(),
            may_lack_initial: false,
        }
    }
}

#[derive(Args)]
pub(super) struct Job {
    #[command(flatten)]
    pub source: Source,
    /// The method [default: auto]
    #[arg(long, help_heading = "Analysis")]
    engine: Option<EngineName>,
    /// Scale factors, applied in stages, such as 0,3; selects the cone engine
    #[arg(long, value_name = "LIST", value_parser = factors, allow_hyphen_values = true, help_heading = "Analysis")]
    pub lambda: Vec<Factors>,
    /// A named schedule from the config file
    #[arg(long, value_name = "NAME", help_heading = "Analysis")]
    pub schedule: Vec<String>,
    /// Plain refinement steps before narrowing begins
    #[arg(long, value_name = "K", help_heading = "Analysis")]
    steps: Option<usize>,
    /// No rounding, fixed directions or splitting; selects the cone engine
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    #[arg(hide_possible_values = true, help_heading = "Analysis")]
    exact: Option<bool>,
    /// Keep a list of polyhedra in each location, or one hull
    #[arg(long, help_heading = "Analysis")]
    regions: Option<RegionsName>,
    /// The highest degree of a polynomial invariant
    #[arg(long, value_name = "D", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Analysis")]
    degree: Option<u32>,
    /// What converts between constraints and generators of polyhedra
    #[arg(long, value_name = "builtin|cdd", value_parser = crate::formats::parse_conversion, help_heading = "Analysis")]
    conversion: Option<Conversion>,
    #[command(flatten)]
    limits: Limits,
}

impl Job {
    /// The flags, apart from the schedules.
    pub fn settings(&self) -> Settings {
        Settings {
            engine: self.engine.map(|name| match name {
                EngineName::Auto => Engine::Auto,
                EngineName::Cone => Engine::Cone,
                EngineName::Flowpipe => Engine::Flowpipe,
                EngineName::Taylor => Engine::Taylor,
            }),
            steps: self.steps,
            exact: self.exact,
            regions: self.regions.map(|name| match name {
                RegionsName::List => Regions::List,
                RegionsName::Hull => Regions::Hull,
            }),
            degree: self.degree,
            conversion: self.conversion,
            timeout: self.limits.timeout,
            memory: self.limits.memory,
            tolerance: self.limits.tolerance,
            ..Settings::default()
        }
    }
}

#[derive(Args)]
struct Limits {
    /// Stop after this long, with what has been proved [default: 120]
    #[arg(long, value_name = "SECONDS", value_parser = timeout, allow_hyphen_values = true, help_heading = "Limits")]
    timeout: Option<Duration>,
    /// Tighten invariants until each range is at most this share wider than what runs reach [default: 0.05]
    #[arg(long, value_name = "SHARE", value_parser = parse_tolerance, help_heading = "Limits")]
    tolerance: Option<f64>,
    /// Stop at this much resident memory, in megabytes or such as 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_memory, help_heading = "Limits")]
    memory: Option<usize>,
}

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    pub source: Source,
    /// A file written by --certificate
    #[arg(value_hint = ValueHint::FilePath)]
    pub certificate: PathBuf,
    /// Check that the sets hold every reachable state, and leave the unsafe set aside
    #[arg(long)]
    pub invariant_only: bool,
    /// Also write the obligations as an SMT-LIB 2 script
    #[arg(long, value_name = "FILE")]
    pub smt2: Option<PathBuf>,
    /// Give up after this long, with exit status 3
    #[arg(long, value_name = "SECONDS", value_parser = timeout, allow_hyphen_values = true)]
    pub timeout: Option<Duration>,
}

#[derive(Args)]
pub(super) struct Plot {
    #[command(flatten)]
    pub job: Job,
    /// The horizontal variable, or `time` [default: the first, or time if there is only one]
    #[arg(short, value_name = "VAR", help_heading = "Picture")]
    pub x: Option<String>,
    /// The vertical variable [default: the next]
    #[arg(short, value_name = "VAR", help_heading = "Picture")]
    pub y: Option<String>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE.svg", help_heading = "Picture")]
    pub output: Option<PathBuf>,
    /// The horizontal extent of the view
    #[arg(long, value_name = "LOW,HIGH", value_parser = extent, allow_hyphen_values = true, help_heading = "Picture")]
    pub x_range: Option<[f64; 2]>,
    /// The vertical extent of the view
    #[arg(long, value_name = "LOW,HIGH", value_parser = extent, allow_hyphen_values = true, help_heading = "Picture")]
    pub y_range: Option<[f64; 2]>,
    /// The number of sample runs
    #[arg(long, value_name = "N", default_value_t = 12, help_heading = "Picture")]
    #[arg(value_parser = clap::value_parser!(u16).range(..=1000))]
    pub runs: u16,
}

#[derive(Args)]
pub(super) struct Simulate {
    #[command(flatten)]
    pub source: Source,
    /// The number of runs
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub runs: u16,
    /// Another seed gives other runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Stop after this long, with the runs that are complete [default: 120]
    #[arg(long, value_name = "SECONDS", value_parser = timeout, allow_hyphen_values = true)]
    pub timeout: Option<Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    Auto,
    Cone,
    Flowpipe,
    Taylor,
}

#[derive(Clone, Copy, ValueEnum)]
enum RegionsName {
    List,
    Hull,
}

#[derive(Clone)]
pub(super) struct Factors {
    pub text: String,
    pub values: Vec<Number>,
}

fn factors(text: &str) -> Result<Factors, String> {
    Ok(Factors { text: text.into(), values: text.split(',').map(str::parse).collect::<Result<_, _>>()? })
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write a name, `=` and a value, such as k=2.5")?;
    Ok((name.trim().into(), value.into()))
}

fn horizon(text: &str) -> Result<Number, String> {
    let horizon: Number = text.parse()?;
    if horizon < Number::from(0) { Err("a horizon cannot be negative".into()) } else { Ok(horizon) }
}

fn timeout(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<Number>()?.to_f64();
    // A century is as good as no limit, and every clock can add it.
    Duration::try_from_secs_f64(seconds.min(3e9)).map_err(|_| "a time limit cannot be negative".into())
}

fn extent(text: &str) -> Result<[f64; 2], String> {
    let ends: Vec<_> = factors(text)?.values.iter().map(Number::to_f64).collect();
    match ends[..] {
        [low, high] if low < high && (high - low).is_finite() => Ok([low, high]),
        _ => Err("write the lower end, a comma and the higher end, such as -1,2.5".into()),
    }
}
