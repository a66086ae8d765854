//! The arguments of every command that reads a trace.

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use serde_json::Value;

use super::console;
use super::sizes::{parse_bytes, parse_count};
use crate::trace::{Only, Reference, Source, TraceFile, TraceFormat, TraceReader, for_each_batch};
use crate::{Error, Result};

/// A trace named on the command line, or a reference string typed there.
#[derive(Args)]
pub(super) struct TraceArgs {
    /// The trace, compressed or not; - is standard input
    #[arg(required_unless_present = "string")]
    trace: Option<PathBuf>,

    /// References typed here instead of a trace: "7 0 1 2" or "A B C", with 2:w for a write
    #[arg(short, long, value_name = "PAGES", conflicts_with_all = ["trace", "trace_format", "page_size"])]
    string: Option<String>,

    #[command(flatten)]
    reading: ReadingArgs,
}

/// How to read a trace.
#[derive(Args)]
pub(super) struct ReadingArgs {
    /// pages, addr, lackey, din, pin, champsim, oracle-general or csv [default: detected]
    #[arg(long, value_name = "FORMAT", help_heading = READING)]
    trace_format: Option<TraceFormat>,

    /// Bytes in a page, such as 4096 or 2MiB, for traces of addresses [default: 4096]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes, help_heading = READING)]
    page_size: Option<u64>,

    /// Keep only `data` or only `instructions`
    #[arg(long, value_name = "KIND", help_heading = READING)]
    only: Option<Only>,

    /// Stop after this many references, such as 1000 or 5M
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = READING)]
    limit: Option<u64>,

    /// The CSV column of page numbers or names, by heading or by number from 1
    #[arg(long, value_name = "COLUMN", conflicts_with = "address_column", help_heading = READING)]
    page_column: Option<String>,

    /// The CSV column of byte addresses
    #[arg(long, value_name = "COLUMN", help_heading = READING)]
    address_column: Option<String>,

    /// The CSV column that tells reads from writes
    #[arg(long, value_name = "COLUMN", help_heading = READING)]
    access_column: Option<String>,

    /// 10 or 16: how the addr and csv formats write addresses
    #[arg(long, value_name = "BASE", help_heading = READING)]
    address_base: Option<u32>,
}

const READING: &str = "Reading the trace";

impl ReadingArgs {
    pub(super) fn input(&self, path: &Path) -> TraceInput {
        let file = TraceFile {
            path: path.into(),
            format: self.trace_format,
            page_size: self.page_size,
            address_base: self.address_base,
            only: self.only,
            limit: self.limit,
            page_column: self.page_column.clone(),
            address_column: self.address_column.clone(),
            access_column: self.access_column.clone(),
        };
        TraceInput { file, content: Content::Stored, facts: Vec::new() }
    }
}

impl TraceArgs {
    pub(super) fn input(&self) -> TraceInput {
        let input = self.reading.input(self.trace.as_deref().unwrap_or(Path::new("the reference string")));
        TraceInput { content: self.string.clone().map_or(Content::Stored, Content::Typed), ..input }
    }

    pub(super) fn is_given(&self) -> bool {
        self.trace.is_some() || self.string.is_some()
    }

    /// The files that an output must not overwrite.
    pub(super) fn paths(&self) -> Vec<&Path> {
        self.trace.as_deref().into_iter().collect()
    }
}

/// A trace that a command can open, and after [`Self::keep`] open again.
pub(super) struct TraceInput {
    file: TraceFile,
    content: Content,
    /// Known once it has been opened.
    facts: Vec<(&'static str, Value)>,
}

enum Content {
    Stored,
    Typed(String),
    /// A copy of a pipe.
    Copied(std::fs::File),
}

impl TraceInput {
    /// The name for titles and messages.
    pub(super) fn name(&self) -> String {
        self.file.name()
    }

    pub(super) fn page_size(&self) -> Option<u64> {
        self.file.page_size
    }

    /// Opens the trace at its start; an earlier reader must not be used again. The first time, it says on standard
    /// error how the trace is being read.
    pub(super) fn open(&mut self) -> Result<TraceReader> {
        let reader = match &self.content {
            Content::Stored => self.file.open()?,
            Content::Typed(text) => TraceReader::typed(&self.file, text)?,
            Content::Copied(copy) => {
                let rewound = copy.try_clone().and_then(|mut copy| io::Seek::rewind(&mut copy).map(|()| copy));
                self.file.read_from(rewound.map_err(|cause| Error::io("read again", self.file.path(), &cause))?)?
            }
        };
        if self.facts.is_empty() {
            self.facts = vec![("trace", self.name().into()), ("trace_format", reader.format().to_string().into())];
            if let Content::Typed(text) = &self.content {
                self.facts.push(("string", text.as_str().into()));
            } else {
                console::note(reader.description());
            }
            let page_size = self.file.page_size.unwrap_or(crate::trace::DEFAULT_PAGE_SIZE);
            self.facts.extend(reader.has_addresses().then(|| ("page_size", page_size.into())));
            self.facts.extend(self.file.only.map(|only| ("only", only.to_string().into())));
            self.facts.extend(self.file.limit.map(|limit| ("limit", limit.into())));
            reader.warning().into_iter().for_each(console::warn);
        }
        Ok(reader)
    }

    /// What reproduces the reading, for a document. Call it after [`Self::open`].
    pub(super) fn facts(&self) -> Vec<(&'static str, Value)> {
        self.facts.clone()
    }

    /// Allows more than one pass, by copying a pipe to a temporary file. Call it before the first [`Self::open`].
    pub(super) fn keep(&mut self) -> Result<()> {
        let is_file = !self.file.is_standard_input() && self.file.path().is_file();
        if is_file || !matches!(self.content, Content::Stored) {
            return Ok(());
        }
        let failed = |cause| Error::io("keep a copy of the trace in", &std::env::temp_dir(), &cause);
        let mut copy = tempfile::tempfile().map_err(failed)?;
        if self.file.limit.is_some() {
            // The pipe may be endless, so only what a reader takes from it is kept.
            let tee = Tee(self.file.bytes()?, copy.try_clone().map_err(failed)?);
            for_each_batch(self.file.read_from(tee)?, |_| Ok(()))?;
        } else {
            io::copy(&mut self.file.bytes()?, &mut copy).map_err(failed)?;
        }
        self.content = Content::Copied(copy);
        Ok(())
    }
}

/// Copies what is read.
struct Tee(Box<dyn io::Read + Send>, std::fs::File);

impl io::Read for Tee {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(target)?;
        io::Write::write_all(&mut self.1, &target[..count]).map(|()| count)
    }
}

/// A source whose references move a progress bar.
pub(super) struct Watched<S>(pub(super) S, pub(super) ProgressBar);

impl<S: Source> Source for Watched<S> {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        self.0.next_batch(batch).inspect(|()| self.1.inc(batch.len() as u64))
    }
}
