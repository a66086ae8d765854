//! Ctrl-C, and the signal with which a batch system ends a job.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::output_file;

type Action = Box<dyn FnOnce() + Send>;

static LAST_WISH: Mutex<Option<Action>> = Mutex::new(None);

fn last_wish() -> MutexGuard<'static, Option<Action>> {
    LAST_WISH.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn install() {
    // This fails only where the caller (or `nohup`) has made its own arrangements, which then stand.
    let _ = ctrlc::try_set_handler(|| {
        if io::stderr().is_terminal() {
            // Leaves the line of the progress bar.
            let _ = writeln!(io::stderr());
        }
        if let Some(action) = last_wish().take() {
            action();
        }
        output_file::abandon_all(|| std::process::exit(130));
    });
}

/// Runs `action` if the process is interrupted before the guard is dropped.
pub(super) fn on_interrupt(action: impl FnOnce() + Send + 'static) -> Guard {
    *last_wish() = Some(Box::new(action));
    Guard
}

pub(super) struct Guard;

impl Drop for Guard {
    fn drop(&mut self) {
        *last_wish() = None;
    }
}
