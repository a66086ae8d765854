//! `pagesim convert`: rewrite a trace in another format, or a JMVA model as a scenario.

use std::path::{Path, PathBuf};

use clap::Args;

use super::trace_args::ReadingArgs;
use super::trace_output::{Compression, TraceOutput};
use super::{Status, console};
use crate::output_file::OutputFile;
use crate::trace::{Page, TraceFormat};
use crate::{Error, Result, Scenario, scenario};

/// Rewrite a trace in another format, or a JMVA model as a scenario
#[derive(Args)]
#[command(after_help = "Examples:\n  pagesim convert gzip.lackey gzip.din.zst --only data\n  \
    pagesim convert gcc.trace.gz gcc.bin --to oracle-general\n  pagesim convert model.jmva model.toml")]
pub(super) struct ConvertArgs {
    /// The trace or .jmva file; - is standard input
    input: PathBuf,

    /// The file to write [default: standard output]
    #[arg(value_name = "OUTPUT")]
    target: Option<PathBuf>,

    /// The same as OUTPUT
    #[arg(short, long, value_name = "FILE", conflicts_with = "target")]
    output: Option<PathBuf>,

    /// The format to write: any that can be read [default: by the output's ending, or pages]
    #[arg(long, alias = "format", value_name = "FORMAT")]
    to: Option<TraceFormat>,

    /// How to compress it [default: by the output's ending]
    #[arg(long, value_enum, ignore_case = true, value_name = "METHOD")]
    compress: Option<Compression>,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl ConvertArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let path = self.target.as_deref().or(self.output.as_deref()).unwrap_or(Path::new("-"));
        if scenario::is_jmva(&self.input) || path.extension().is_some_and(|ending| ending == "toml") {
            return self.convert_model(path);
        }
        let mut input = self.reading.input(&self.input);
        let mut reader = input.open()?;
        let output = TraceOutput { path, format: self.to, compression: self.compress, page_size: input.page_size() };
        output.write(&mut reader, None, &[&self.input])?;
        if reader.page_name(Page(0)).is_some() {
            console::warn("the names of the pages became numbers, from 0 in order of first use");
        }
        if reader.has_addresses() {
            let kept =
                if output.format().is_written_with_addresses() { "the start of its page" } else { "a page number" };
            console::note(&format!("each address became {kept}; places within a page and sizes are not kept"));
        }
        Ok(Status::Done)
    }

    fn convert_model(&self, path: &Path) -> Result<Status> {
        if self.to.is_some() || self.compress.is_some() {
            return Err(Error::input("--to and --compress are for traces; a model becomes a TOML scenario"));
        }
        let scenario = Scenario::load(&self.input)?;
        scenario.model_at(&scenario.points()?[0])?;
        OutputFile::create(path, &[&self.input])?.commit_text(&scenario.to_toml())?;
        scenario.warnings().iter().for_each(|warning| console::warn(warning));
        Ok(Status::Done)
    }
}
