//! A trace file and how to read it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Only, TraceFormat, TraceReader};
use crate::{Error, Result};

/// The page size, in bytes, unless another is given.
pub(crate) const DEFAULT_PAGE_SIZE: u64 = 4096;

/// A trace file and how to read it.
///
/// The format, the compression (gzip, zstd or xz) and the text encoding are recognised from the content.
///
/// ```no_run
/// use pagesim::trace::{Only, TraceFile};
///
/// let reader = TraceFile::new("gzip.lackey.gz").page_size(8192).only(Only::Data).open()?;
/// println!("{}", reader.description());
/// # Ok::<(), pagesim::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct TraceFile {
    pub(crate) path: PathBuf,
    pub(crate) format: Option<TraceFormat>,
    pub(crate) page_size: Option<u64>,
    pub(crate) address_base: Option<u32>,
    pub(crate) only: Option<Only>,
    pub(crate) limit: Option<u64>,
    pub(crate) page_column: Option<String>,
    pub(crate) address_column: Option<String>,
    pub(crate) access_column: Option<String>,
}

impl TraceFile {
    /// The trace at `path`; `-` is standard input.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Reads this format instead of detecting one.
    pub fn format(self, format: TraceFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// The bytes in a page, for formats that hold addresses. The default is 4096.
    pub fn page_size(self, bytes: u64) -> Self {
        Self { page_size: Some(bytes), ..self }
    }

    /// The base of the addresses in the `addr` and `csv` formats: 10 or 16.
    pub fn address_base(self, base: u32) -> Self {
        Self { address_base: Some(base), ..self }
    }

    /// Keeps data or instruction references alone.
    pub fn only(self, only: Only) -> Self {
        Self { only: Some(only), ..self }
    }

    /// Stops after this many references have been kept.
    pub fn limit(self, references: u64) -> Self {
        Self { limit: Some(references), ..self }
    }

    /// The CSV column of page numbers or names, by its heading or its number from 1.
    pub fn page_column(self, column: impl Into<String>) -> Self {
        Self { page_column: Some(column.into()), ..self }
    }

    /// The CSV column of byte addresses, by its heading or its number from 1.
    pub fn address_column(self, column: impl Into<String>) -> Self {
        Self { address_column: Some(column.into()), ..self }
    }

    /// The CSV column that tells reads from writes, by its heading or its number from 1.
    pub fn access_column(self, column: impl Into<String>) -> Self {
        Self { access_column: Some(column.into()), ..self }
    }

    /// The path given to [`Self::new`].
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Opens the trace and settles its format.
    ///
    /// # Errors
    /// If it cannot be read, is empty, or is in no format or could be in two.
    pub fn open(&self) -> Result<TraceReader> {
        self.read_from(self.bytes()?)
    }

    /// The same, with the content taken from `bytes`. The path then serves only as a name.
    ///
    /// # Errors
    /// As for [`Self::open`].
    pub fn read_from(&self, bytes: impl Read + Send + 'static) -> Result<TraceReader> {
        TraceReader::new(self, Box::new(bytes)).map_err(|error| error.context(self.name()))
    }

    /// Refuses settings that make no sense.
    pub(super) fn check(&self) -> Result<()> {
        match (self.page_size, self.limit, self.address_base) {
            (Some(0), _, _) => Err(Error::input("the page size must be at least 1 byte")),
            (_, Some(0), _) => Err(Error::input("the limit must be at least 1 reference")),
            (_, _, None | Some(10 | 16)) => Ok(()),
            (_, _, Some(base)) => Err(Error::input(format!("the address base must be 10 or 16, not {base}"))),
        }
    }

    pub(crate) fn is_standard_input(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    /// The name for messages.
    pub(crate) fn name(&self) -> String {
        if self.is_standard_input() { "standard input".to_owned() } else { self.path.display().to_string() }
    }

    /// The content as it is stored.
    pub(crate) fn bytes(&self) -> Result<Box<dyn Read + Send>> {
        if self.is_standard_input() {
            return Ok(Box::new(io::stdin()));
        }
        Ok(Box::new(File::open(&self.path).map_err(|cause| Error::io("read", &self.path, &cause))?))
    }
}
