//! Standard output and standard error: results, warnings, progress and colour.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::Budget;
use crate::report::{Palette, Tone};
use crate::trusted::limits::Event;

/// Work that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub(super) fn palette(stream: &impl IsTerminal) -> Palette {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    Palette { colour: !refused && is_interactive(stream) }
}

/// Writes a result. A reader that has gone away is no error.
pub(super) fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(super) fn say(text: impl Display) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

impl Verbosity {
    pub fn warn(self, text: impl Display) {
        if self != Self::Quiet {
            say(format_args!("{}: {text}", palette(&io::stderr()).paint(Tone::Doubt, "warning")));
        }
    }
}

/// What the user sees while an analysis runs.
pub(super) struct Progress {
    verbosity: Verbosity,
    /// The latest stage, if a spinner is to show it.
    stage: Option<Arc<Mutex<String>>>,
    spinner: OnceLock<ProgressBar>,
}

impl Progress {
    pub fn new(verbosity: Verbosity) -> Self {
        let spins = verbosity == Verbosity::Normal && is_interactive(&io::stderr());
        Self { verbosity, stage: spins.then(Arc::default), spinner: OnceLock::new() }
    }

    /// The same budget, reporting here.
    pub fn observe(&self, budget: Budget) -> Budget {
        match self.stage.clone() {
            Some(stage) => budget.with_observer(move |event| {
                if let (Event::Stage(text), Ok(mut stage)) = (event, stage.lock()) {
                    *stage = text.to_string();
                }
            }),
            None if self.verbosity == Verbosity::Verbose => budget.with_observer(|event| match event {
                Event::Stage(text) => say(text),
                Event::Step(text) => say(format_args!("  {text}")),
            }),
            None => budget,
        }
    }

    pub fn tick(&self, elapsed: Duration) {
        let Some(Ok(stage)) = self.stage.as_ref().filter(|_| elapsed >= PATIENCE).map(|stage| stage.lock())
        else {
            return;
        };
        let spinner = self.spinner.get_or_init(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is valid");
            ProgressBar::new_spinner().with_style(style)
        });
        spinner.set_message(format!("{:.0} s  {stage}", elapsed.as_secs_f64().floor()));
        spinner.tick();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(spinner) = self.spinner.get() {
            spinner.finish_and_clear();
        }
    }
}
