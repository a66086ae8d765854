//! The command line: the only code that prints or exits.

use std::process::ExitCode;

/// Runs the `pagesim` command with the process's arguments.
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}
