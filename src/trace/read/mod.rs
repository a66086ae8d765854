//! Reading trace files.

use std::io::Read;

use super::{Page, Reference, Source, TraceFile, TraceFormat};
use crate::{Error, Result};

/// An open trace.
pub struct TraceReader {
    format: TraceFormat,
}

impl TraceReader {
    pub(super) fn new(_: &TraceFile, _: Box<dyn Read + Send>) -> Result<Self> {
        Err(Error::refused("no format can be read yet"))
    }

    /// The format being read.
    pub fn format(&self) -> TraceFormat {
        self.format
    }

    /// A sentence that says how the trace is being read.
    pub fn description(&self) -> &str {
        ""
    }

    /// The name of a page that has been read, if the trace has names and not numbers.
    pub fn page_name(&self, _: Page) -> Option<&str> {
        None
    }
}

impl Source for TraceReader {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        batch.clear();
        Ok(())
    }
}
