//! Writing trace files.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::codec::encode::Encoder;
use super::{Access, Compression, DEFAULT_PAGE_SIZE, Reference, Source, TraceFormat};
use crate::output_file::OutputFile;
use crate::{Error, Result};

/// Where and how to write a trace. What is not given follows the ending of the name, as in `gcc.din.gz`.
///
/// ```no_run
/// use pagesim::trace::{ReferenceList, TraceOutput};
///
/// TraceOutput::new("short.csv.gz").write(ReferenceList::from_pages([7, 0, 1]))?;
/// # Ok::<(), pagesim::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOutput {
    /// `-` is standard output.
    pub path: PathBuf,
    /// If the ending suggests none either, it is [`TraceFormat::Pages`].
    pub format: Option<TraceFormat>,
    /// If the ending suggests none either, there is none.
    pub compression: Option<Compression>,
    /// For formats of addresses, which get the first byte of each page. The default is 4096.
    pub page_size: Option<u64>,
}

/// What went into a trace file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The format that it is in.
    pub format: TraceFormat,
    /// The number of references.
    pub references: u64,
    /// Writes that the format could hold only as reads.
    pub lost_writes: u64,
    /// The same for instruction fetches.
    pub lost_fetches: u64,
}

impl TraceOutput {
    /// The output at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Writes all of `source`. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the source fails, the file cannot be written, or a page has no address in the format.
    pub fn write(&self, source: impl Source) -> Result<Written> {
        self.write_sparing(source, &[])
    }

    /// The same, but refusing to overwrite any of `inputs`.
    pub(crate) fn write_sparing(&self, source: impl Source, inputs: &[&Path]) -> Result<Written> {
        let mut file = OutputFile::create(&self.path, inputs)?;
        let mut source = Counted { source, counts: [0; 3] };
        let name = if self.path == Path::new("-") { Path::new("standard output") } else { &self.path };
        let failed = |cause| Error::io("write", name, &cause);
        let (format, page_size) = (self.format(), self.page_size.unwrap_or(DEFAULT_PAGE_SIZE).max(1));
        let writer = &format.definition().writer;
        let write = |output: &mut dyn Write| {
            let sink = &mut |bytes: &[u8]| output.write_all(bytes).map_err(failed);
            (writer.write)(Encoder { source: &mut source, sink, page_size })
        };
        self.compression().encode(&mut file, write).map_err(failed)??;
        file.commit()?;
        let lost = |access| if writer.accesses.contains(&access) { 0 } else { source.counts[access as usize] };
        let references = source.counts.iter().sum();
        Ok(Written { format, references, lost_writes: lost(Access::Write), lost_fetches: lost(Access::Fetch) })
    }

    pub(crate) fn format(&self) -> TraceFormat {
        self.format.or_else(|| TraceFormat::suggested_by(&self.path)).unwrap_or(TraceFormat::Pages)
    }

    pub(crate) fn compression(&self) -> Compression {
        self.compression.or_else(|| self.path.extension()?.to_str()?.parse().ok()).unwrap_or(Compression::None)
    }
}

/// A source whose references are counted by their access.
struct Counted<S> {
    source: S,
    counts: [u64; 3],
}

impl<S: Source> Source for Counted<S> {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        self.source.next_batch(batch)?;
        batch.iter().for_each(|reference| self.counts[reference.access as usize] += 1);
        Ok(())
    }
}
