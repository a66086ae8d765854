//! The formats of trace files, and what each can hold.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::{Error, Result, names};

/// The layout of a trace file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TraceFormat {
    /// Decimal page numbers, or names, split by white space, commas or semicolons.
    Pages,
    /// A hexadecimal address and an access on each line: `0041f7a0 R` or `l 0x1fffff58 1`.
    Addr,
    /// The output of `valgrind --tool=lackey --trace-mem=yes`.
    Lackey,
    /// Dinero's traditional or extended input.
    Din,
    /// The output of Pin's `pinatrace` tool.
    Pin,
    /// ChampSim's 64-byte instruction records.
    Champsim,
    /// libCacheSim's 24-byte `oracleGeneral` records.
    OracleGeneral,
    /// Delimited columns, one of which holds pages or addresses.
    Csv,
}

impl TraceFormat {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("pages", Self::Pages),
        ("addr", Self::Addr),
        ("lackey", Self::Lackey),
        ("din", Self::Din),
        ("pin", Self::Pin),
        ("champsim", Self::Champsim),
        ("oracle-general", Self::OracleGeneral),
        ("csv", Self::Csv),
    ];

    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Champsim | Self::OracleGeneral)
    }

    /// The format that a file's name suggests, as in `gcc.din.gz` or `web.oracleGeneral.bin.zst`.
    pub(crate) fn suggested_by(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let mut parts: Vec<&str> = name.split('.').skip(1).collect();
        parts.reverse();
        parts.into_iter().find_map(|part| match part {
            "champsimtrace" => Some(Self::Champsim),
            "tsv" => Some(Self::Csv),
            _ => part.parse().ok(),
        })
    }
}

impl FromStr for TraceFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case("oracleGeneral") {
            return Ok(Self::OracleGeneral);
        }
        names::find("trace format", name, Self::NAMES)
    }
}

impl fmt::Display for TraceFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(names::of(self, Self::NAMES))
    }
}

/// One kind of reference, to be kept while the other is dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Only {
    /// Reads and writes.
    Data,
    /// Instruction fetches.
    Instructions,
}

impl Only {
    pub(crate) const NAMES: &[(&str, Self)] = &[("data", Self::Data), ("instructions", Self::Instructions)];
}

impl FromStr for Only {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::find("kind of reference", name, Self::NAMES)
    }
}

impl fmt::Display for Only {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(names::of(self, Self::NAMES))
    }
}
