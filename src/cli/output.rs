//! The flags that say where and how a command's results go.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::console;
use crate::Result;
use crate::output_file::OutputFile;
use crate::report::Document;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// For people
    Table,
    /// One row a value, at full precision
    Csv,
    /// The same rows, with what is needed to reproduce them
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArgs {
    /// The form of the results [default: table, or by the ending of --output]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,

    /// Write the results here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the main chart
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Write a self-contained page with all tables and charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// The destinations of a command's results.
pub(super) struct Output {
    format: Format,
    results: OutputFile,
}

impl OutputArgs {
    pub(super) fn format(&self) -> Format {
        let by_ending = || Format::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        self.format.or_else(by_ending).unwrap_or(Format::Table)
    }

    /// Whether any chart will be drawn, so that a command can spare the work.
    pub(super) fn wants_charts(&self) -> bool {
        self.plot.is_some() || self.report.is_some()
    }

    /// Opens every destination. Call it before the long work, so that a bad path costs nothing.
    pub(super) fn open(&self, inputs: &[&Path]) -> Result<Output> {
        let results = OutputFile::create(self.output.as_deref().unwrap_or(Path::new("-")), inputs)?;
        Ok(Output { format: self.format(), results })
    }
}

impl Output {
    pub(super) fn write(self, document: &Document) -> Result<()> {
        let written = self.results.commit_text(&match self.format {
            Format::Table => document.to_text(),
            Format::Csv => document.data.to_csv(),
            Format::Json => document.to_json(),
        });
        // After the results, where a long table cannot push them off the screen.
        document.warnings.iter().for_each(|warning| console::warn(warning));
        written
    }
}
