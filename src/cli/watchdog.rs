//! The last resort that keeps limits when an engine does not.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::terminal::{Progress, Verbosity};
use crate::{Budget, Settings, Stop};

/// How long work may go on past a limit before it is abandoned.
const OVERRUN: Duration = Duration::from_millis(800);
const TICK: Duration = Duration::from_millis(50);
/// The status of a process that a second Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// Runs `work` within the time and memory of `limits`, showing its progress. Ctrl-C cancels its budget.
///
/// If it does not end soon after a limit, its thread is left to the end of the process.
pub(super) fn watch<T: Send + 'static>(
    limits: &Settings,
    verbosity: Verbosity,
    work: impl FnOnce(Budget) -> T + Send + 'static,
) -> Result<T, Stop> {
    let (began, progress) = (Instant::now(), Progress::new(verbosity));
    let budget = progress.observe(Budget::unlimited());
    cancel_on_interrupt(budget.clone());
    let (sender, receiver) = mpsc::channel();
    let own = budget.clone();
    let failed = |what: &str| Stop::Unsupported(format!("internal error: {what}"));
    let spawned =
        std::thread::Builder::new().stack_size(16 << 20).spawn(move || sender.send(work(own)).is_ok());
    spawned.map_err(|error| failed(&format!("no thread could be started: {error}")))?;
    // The engines stop at the limit itself; only a quarter more shows that one has not.
    let memory = limits
        .memory
        .map(|bytes| Budget::unlimited().with_memory(bytes.saturating_add(bytes / 4 + (64 << 20))));
    let mut end = limits.timeout.map(|timeout| (timeout.saturating_add(OVERRUN), Stop::Time));
    loop {
        match receiver.recv_timeout(TICK) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Disconnected) => return Err(failed("the analysis ended without a result")),
            Err(RecvTimeoutError::Timeout) => progress.tick(began.elapsed()),
        }
        memory.as_ref().map_or(Ok(()), Budget::check)?;
        let soon = began.elapsed() + OVERRUN;
        if budget.check().is_err() && end.as_ref().is_none_or(|(time, _)| soon < *time) {
            end = Some((soon, Stop::Interrupted));
        }
        if let Some((_, stop)) = end.take_if(|(time, _)| began.elapsed() >= *time) {
            return Err(stop);
        }
    }
}

fn cancel_on_interrupt(budget: Budget) {
    let pressed = AtomicBool::new(false);
    // Without a handler Ctrl-C ends the process at once, which is no reason to refuse the work.
    // Only the default action is replaced, so an interrupt that the parent ignores stays ignored.
    let _ = ctrlc::try_set_handler(move || {
        if pressed.swap(true, Relaxed) {
            std::process::exit(INTERRUPTED);
        }
        budget.cancel();
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_ignores_its_budget_is_abandoned() {
        let limits = Settings { timeout: Some(Duration::ZERO), ..Settings::default() };
        let (_held, never) = mpsc::channel::<()>();
        assert_eq!(watch(&limits, Verbosity::Quiet, move |_| never.recv()), Err(Stop::Time));
    }
}
