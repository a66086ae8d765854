//! `pagesim schema`: the JSON Schema of scenario files.

use std::path::PathBuf;

use clap::Args;

use super::Status;
use crate::output_file::OutputFile;
use crate::{Result, scenario};

/// Print the JSON Schema of scenario files, for editors
#[derive(Args)]
#[command(after_help = "Example:\n  pagesim schema -o pagesim.schema.json\n\n\
    An editor with a TOML language server then checks and completes any scenario whose first line is\n  \
    #:schema ./pagesim.schema.json")]
pub(super) struct SchemaArgs {
    /// Write the schema here instead of to standard output
    #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
}

impl SchemaArgs {
    pub(super) fn execute(self) -> Result<Status> {
        OutputFile::create(&self.output, &[])?.commit_text(&format!("{:#}\n", scenario::json_schema()))?;
        Ok(Status::Done)
    }
}
