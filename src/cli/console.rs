//! Standard error: notes, warnings, errors and progress.

use std::io::Write;
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::report::printable;

pub(super) fn note(text: &str) {
    say("note", AnsiColor::Cyan, text);
}

pub(super) fn warn(text: &str) {
    say("warning", AnsiColor::Yellow, text);
}

pub(super) fn error(error: &impl ToString) {
    say("error", AnsiColor::Red, &error.to_string());
}

fn say(label: &str, colour: AnsiColor, text: &str) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let text = text.lines().map(printable).collect::<Vec<_>>().join("\n");
    // anstream drops the colour for a pipe or under NO_COLOR. If standard error is closed, nobody is left to tell.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {text}");
}

/// A bar of `length` steps, or a spinner if the length is unknown. It shows only on a terminal, and clears itself.
pub(super) fn progress(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{bar:32} {percent:>3}% {elapsed:>4} {wide_msg}"),
        None => (ProgressBar::new_spinner(), "{spinner} {elapsed:>4} {human_pos} {wide_msg}"),
    };
    let bar = bar.with_style(ProgressStyle::with_template(template).expect("the template is fixed"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(150));
    }
    bar.with_finish(ProgressFinish::AndClear)
}
