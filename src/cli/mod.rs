//! Arguments, progress and exit status. The only module that prints.

use std::process::ExitCode;

/// Runs the `elapse` program.
pub fn main() -> ExitCode {
    ExitCode::from(2)
}
