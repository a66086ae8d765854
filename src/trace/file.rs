//! A trace file and how to read it.

use std::path::PathBuf;

/// A trace file and how to read it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TraceFile {
    pub(crate) path: PathBuf,
}
