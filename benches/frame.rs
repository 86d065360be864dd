//! What every suite uses: finding inputs and peers, measuring commands, and printing tables.

use std::cell::RefCell;
use std::fmt;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// A command is not run again once its runs have taken this many seconds.
const ENOUGH_SECONDS: f64 = 10.0;

/// The release build of the `elapse` program.
pub fn elapse() -> Command {
    Command::new(env!("CARGO_BIN_EXE_elapse"))
}

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A folder beside the project, if it is there. The environment's `variable` names another.
pub fn outside(variable: &str, default: &str) -> Option<PathBuf> {
    Some(std::env::var_os(variable).map_or_else(|| project(default), PathBuf::from))
        .filter(|folder| folder.is_dir())
}

/// A file of the corpus of third-party inputs, if it is there.
pub fn corpus(path: &str) -> Option<PathBuf> {
    let file = outside("CORPUS", "../shared/corpus").unwrap_or_default().join(path);
    if !file.exists() {
        eprintln!("skipped: {} is missing", file.display());
    }
    file.exists().then_some(file)
}

/// A command for a peer, if the program is on `PATH`.
pub fn peer(program: &str) -> Option<Command> {
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders)
        .map(|folder| folder.join(program))
        .find(|file| file.is_file())
        .map(Command::new)
}

/// A command for a Python script of the project, if Python can import `module`.
pub fn python(script: &str, module: &str) -> Option<Command> {
    let found = peer("python3")?.args(["-c", &format!("import {module}")]).output().ok()?.status.success();
    let mut command = peer("python3").filter(|_| found)?;
    command.arg(project(script));
    Some(command)
}

/// The medians over the runs of one command.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// Processor time, user and system, of all threads. Other load disturbs it less than wall time.
    pub seconds: f64,
    pub wall_seconds: f64,
    /// Peak resident memory.
    pub megabytes: f64,
    /// The exit status, or `None` if the command was ended by the limit or a signal.
    pub status: Option<i32>,
    /// The standard output of the last run.
    pub output: String,
    /// The number after `"seconds":` in the output.
    reported: Option<f64>,
}

impl Measurement {
    /// The same with the time that the command reports as `"seconds"` in JSON. That leaves out the
    /// start of an interpreter.
    pub fn self_timed(self) -> Self {
        Self { seconds: self.reported.unwrap_or(self.seconds), ..self }
    }

    /// How many times as long this took as `ours`.
    pub fn ratio(&self, ours: &Self) -> String {
        let bound = if self.status.is_none() { "over " } else { "" };
        if ours.status.is_none() {
            "-".into()
        } else {
            format!("{bound}{}×", figure(self.seconds / ours.seconds))
        }
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stopped = if self.status.is_none() { "stopped at " } else { "" };
        write!(f, "{stopped}{} s, {:.0} MB", figure(self.seconds), self.megabytes)
    }
}

pub fn verdict(measurement: &Measurement) -> &'static str {
    match measurement.status {
        Some(0) => "safe",
        Some(1) => "unsafe",
        _ => "unknown",
    }
}

pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    files
}

/// A peer's cell: its time and memory, and its ratio to ours.
pub fn versus(theirs: Option<&Measurement>, ours: &Measurement) -> String {
    theirs.map_or("-".into(), |theirs| format!("{theirs} ({})", theirs.ratio(ours)))
}

/// A number with at least two significant digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).clamp(0.0, 4.0) as usize)
}

fn reported_seconds(output: &str) -> Option<f64> {
    output.split_once("\"seconds\":")?.1.split([',', '}']).next()?.trim().parse().ok()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The settings and the scratch folder of one suite.
pub struct Bench {
    suite: String,
    words: Vec<String>,
    runs: usize,
    limit: Duration,
    scratch: TempDir,
    /// For each command that an earlier release ran too: the command, and both measurements.
    pub against_baseline: RefCell<Vec<(String, [Measurement; 2])>>,
}

impl Bench {
    pub fn new(suite: &str, words: &[String]) -> Self {
        let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
        let (runs, limit) =
            (setting("BENCH_RUNS", 5).max(1), Duration::from_secs(setting("BENCH_LIMIT", 60) as u64));
        let scratch = TempDir::new().expect("a scratch folder");
        Self {
            suite: suite.into(),
            words: words.to_vec(),
            runs,
            limit,
            scratch,
            against_baseline: RefCell::default(),
        }
    }

    /// Whether the filter asks for this case.
    pub fn wants(&self, case: &str) -> bool {
        let name = format!("{}/{case}", self.suite);
        self.words.is_empty() || self.words.iter().any(|word| name.contains(word))
    }

    /// Writes a file in the scratch folder, in which commands also run.
    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.scratch.path().join(name);
        std::fs::write(&path, text).expect("a scratch file");
        path
    }

    /// If `BENCH_BASELINE` names an earlier release, that runs each analysis too, with a certificate.
    pub fn measure(&self, command: &mut Command) -> Measurement {
        let arguments =
            Vec::from_iter(command.get_args().map(|argument| argument.to_string_lossy().into_owned()));
        let is_analysis = command.get_program() == elapse().get_program() && arguments[0] != "check";
        let baseline = std::env::var_os("BENCH_BASELINE").filter(|_| is_analysis).map(|program| {
            let has_flag = arguments.iter().any(|argument| argument == "--certificate");
            let flags = if has_flag { &[][..] } else { &["--certificate", "baseline.json"] };
            self.repeat(Command::new(program).args(&arguments).args(flags))
        });
        let ours = self.repeat(command);
        let short =
            Vec::from_iter(arguments.iter().filter_map(|argument| argument.rsplit('/').next())).join(" ");
        self.against_baseline.borrow_mut().extend(baseline.map(|theirs| (short, [ours.clone(), theirs])));
        ours
    }

    fn repeat(&self, command: &mut Command) -> Measurement {
        let mut runs = vec![self.run(command)];
        let spent = |runs: &[Measurement]| runs.iter().map(|run| run.wall_seconds).sum::<f64>();
        while runs.len() < self.runs && runs[0].status.is_some() && spent(&runs) < ENOUGH_SECONDS {
            runs.push(self.run(command));
        }
        let middle = |field: fn(&Measurement) -> f64| median(runs.iter().map(field).collect());
        Measurement {
            seconds: middle(|run| run.seconds),
            wall_seconds: middle(|run| run.wall_seconds),
            megabytes: middle(|run| run.megabytes),
            status: runs[0].status,
            reported: runs.iter().map(|run| run.reported).collect::<Option<_>>().map(median),
            output: self.output(),
        }
    }

    fn run(&self, command: &mut Command) -> Measurement {
        let output = self.scratch.path().join("output");
        command
            .stdin(Stdio::null())
            .stdout(File::create(&output).expect("a scratch file"))
            .stderr(Stdio::null());
        // SAFETY: the hook does nothing. Having one makes the child a fork, whose peak memory starts at
        // our present size and not at our own peak.
        unsafe { command.pre_exec(|| Ok(())) };
        let began = Instant::now();
        let id =
            command.current_dir(self.scratch.path()).spawn().expect("the command starts").id() as libc::pid_t;
        let (ended, watch) = mpsc::channel::<()>();
        let limit = self.limit;
        std::thread::spawn(move || {
            if watch.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                // SAFETY: a signal to our own child.
                unsafe { libc::kill(id, libc::SIGKILL) };
            }
        });
        // SAFETY: `rusage` is plain numbers, and both pointers are to locals.
        let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
        assert_eq!(unsafe { libc::wait4(id, &raw mut status, 0, &raw mut usage) }, id);
        drop(ended);
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        Measurement {
            seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
            wall_seconds: began.elapsed().as_secs_f64(),
            megabytes: usage.ru_maxrss as f64 / if cfg!(target_os = "macos") { 1048576.0 } else { 1024.0 },
            status: libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)),
            reported: reported_seconds(&self.output()),
            // What we hold when a child starts counts towards its peak, so no output is kept yet.
            output: String::new(),
        }
    }

    fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.scratch.path().join("output")).expect("the output"))
            .into_owned()
    }
}

/// A Markdown table that prints as it grows. Without rows it prints nothing.
pub struct Table {
    head: Option<String>,
}

impl Table {
    pub fn new(title: &str, columns: &[&str]) -> Self {
        Self {
            head: Some(format!(
                "\n### {title}\n\n| {} |\n|{}",
                columns.join(" | "),
                "---|".repeat(columns.len())
            )),
        }
    }

    pub fn row(&mut self, cells: &[String]) {
        if let Some(head) = self.head.take() {
            println!("{head}");
        }
        println!("| {} |", cells.join(" | "));
    }
}
