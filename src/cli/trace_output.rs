//! Writing a trace to a file or a pipe, for `generate` and `convert`.

use std::io::{self, Write};
use std::path::Path;

use clap::ValueEnum;

use super::console;
use super::trace_args::Watched;
use crate::Result;
use crate::output_file::OutputFile;
use crate::report::grouped;
use crate::trace::{self, Source, TraceFormat};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Compression {
    None,
    #[value(alias = "gz")]
    Gzip,
    #[value(alias = "zst")]
    Zstd,
    Xz,
}

enum Compressor {
    None(OutputFile),
    Gzip(flate2::write::GzEncoder<OutputFile>),
    Zstd(zstd::Encoder<'static, OutputFile>),
    Xz(liblzma::write::XzEncoder<OutputFile>),
}

impl Compressor {
    fn new(file: OutputFile, compression: Compression) -> io::Result<Self> {
        Ok(match compression {
            Compression::None => Self::None(file),
            Compression::Gzip => Self::Gzip(flate2::write::GzEncoder::new(file, flate2::Compression::new(4))),
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(file, 0)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
            Compression::Xz => Self::Xz(liblzma::write::XzEncoder::new(file, 2)),
        })
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::None(file) => file,
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
            Self::Xz(encoder) => encoder,
        }
    }

    fn finish(self) -> io::Result<OutputFile> {
        match self {
            Self::None(file) => Ok(file),
            Self::Gzip(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
            Self::Xz(encoder) => encoder.finish(),
        }
    }
}

/// Where and how a trace is to be written. What is not given follows the ending of the name.
pub(super) struct TraceOutput<'a> {
    pub(super) path: &'a Path,
    pub(super) format: Option<TraceFormat>,
    pub(super) compression: Option<Compression>,
    pub(super) page_size: Option<u64>,
}

impl TraceOutput<'_> {
    pub(super) fn format(&self) -> TraceFormat {
        self.format.or_else(|| TraceFormat::suggested_by(self.path)).unwrap_or(TraceFormat::Pages)
    }

    /// Writes all of `source`, which has `length` references if that is known, and says what was lost.
    pub(super) fn write(&self, source: impl Source, length: Option<u64>, inputs: &[&Path]) -> Result<()> {
        let by_ending = || Compression::from_str(self.path.extension()?.to_str()?, true).ok();
        let compression = self.compression.or_else(by_ending).unwrap_or(Compression::None);
        let (format, is_piped) = (self.format(), self.path == Path::new("-"));
        let is_binary = compression != Compression::None || format.is_binary();
        if is_piped && is_binary && io::IsTerminal::is_terminal(&io::stdout()) {
            return Err(crate::Error::input("binary output would garble the terminal").with_help("name a file with -o"));
        }
        let name = if is_piped { Path::new("standard output") } else { self.path };
        let failed = |cause| crate::Error::io("write", name, &cause);
        let mut compressor = Compressor::new(OutputFile::create(self.path, inputs)?, compression).map_err(failed)?;
        // A bar would mix with the references, or with that of the next command in the pipe.
        let bar = if is_piped { indicatif::ProgressBar::hidden() } else { console::progress(length) };
        let page_size = self.page_size.unwrap_or(trace::DEFAULT_PAGE_SIZE);
        let sink = |bytes: &[u8]| compressor.writer().write_all(bytes).map_err(failed);
        let written = trace::write(Watched(source, bar), format, page_size, sink)?;
        compressor.finish().map_err(failed)?.commit()?;
        if !is_piped {
            console::note(&format!(
                "wrote {} references to {} as `{format}`",
                grouped(written.references),
                name.display()
            ));
        }
        for (count, kind) in [(written.lost_writes, "writes"), (written.lost_fetches, "instruction fetches")] {
            if count > 0 {
                let count = grouped(count);
                console::warn(&format!(
                    "`{format}` cannot hold {kind}, so {count} became reads; `csv` and `din` keep them"
                ));
            }
        }
        Ok(())
    }
}
