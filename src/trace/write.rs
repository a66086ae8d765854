//! Writing trace files.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::page_map::PageMap;
use super::{Access, Page, Reference, Source, TraceFormat, for_each_batch};
use crate::{Error, Result};

/// What went into a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Written {
    pub(crate) references: u64,
    /// Writes that the format could hold only as reads.
    pub(crate) lost_writes: u64,
    /// The same for instruction fetches.
    pub(crate) lost_fetches: u64,
}

impl TraceFormat {
    /// Whether it is written with addresses, and not with page numbers.
    pub(crate) fn is_written_with_addresses(self) -> bool {
        !matches!(self, Self::Pages | Self::Csv | Self::OracleGeneral)
    }

    fn holds(self, access: Access) -> bool {
        match self {
            Self::Pages | Self::OracleGeneral => access == Access::Read,
            Self::Addr | Self::Pin => access != Access::Fetch,
            Self::Lackey | Self::Din | Self::Champsim | Self::Csv => true,
        }
    }
}

/// Encodes all of `source`, passing the bytes to `sink` piece by piece. A page's address is that of its first byte.
pub(crate) fn write(
    source: impl Source,
    format: TraceFormat,
    page_size: u64,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Written> {
    let mut written = Written::default();
    let mut bytes = Vec::from(if format == TraceFormat::Csv { "page,access\n" } else { "" });
    let mut oracle = OracleGeneral(SpooledTempFile::new(SPILL_BYTES));
    for_each_batch(source, |batch| {
        let lost =
            |access| if format.holds(access) { 0 } else { batch.iter().filter(|one| one.access == access).count() };
        written.lost_writes += lost(Access::Write) as u64;
        written.lost_fetches += lost(Access::Fetch) as u64;
        for &reference in batch {
            encode(reference, written.references, format, page_size, &mut bytes)?;
            written.references += 1;
        }
        if format == TraceFormat::OracleGeneral {
            oracle.0.write_all(&bytes).map_err(spill_error)?;
        } else {
            sink(&bytes)?;
        }
        bytes.clear();
        Ok(())
    })?;
    match format {
        TraceFormat::Pin => sink(b"#eof\n")?,
        TraceFormat::OracleGeneral => oracle.finish(written.references, sink)?,
        _ => {}
    }
    Ok(written)
}

#[inline]
fn encode(reference: Reference, index: u64, format: TraceFormat, page_size: u64, bytes: &mut Vec<u8>) -> Result<()> {
    let Reference { page: Page(page), access } = reference;
    let no_address = || {
        Error::input(format!("page {page} has no address in the {format} format with {page_size}-byte pages"))
            .with_help("the pages, csv and oracle-general formats hold any page number")
    };
    let address = || page.checked_mul(page_size).ok_or_else(no_address);
    let by_access = |texts: [&'static str; 3]| texts[access as usize].as_bytes();
    let (before, after): (&[u8], &[u8]) = match format {
        TraceFormat::Pages => (b"", b"\n"),
        TraceFormat::Csv => (b"", by_access([",R\n", ",W\n", ",I\n"])),
        TraceFormat::Addr => (b"", by_access([" R\n", " W\n", " R\n"])),
        TraceFormat::Din => (by_access(["0 ", "1 ", "2 "]), b"\n"),
        TraceFormat::Lackey => (by_access([" L ", " S ", "I  "]), b",1\n"),
        TraceFormat::Pin => (by_access(["0x0: R 0x", "0x0: W 0x", "0x0: R 0x"]), b"\n"),
        TraceFormat::Champsim => {
            // An address of 0 would mean none, so the first page is given by its second byte.
            let address = Some(address()?.max(1)).filter(|_| page > 0 || page_size > 1).ok_or_else(no_address)?;
            let mut record = [0; 64];
            record[[32, 16, 0][access as usize]..][..8].copy_from_slice(&address.to_le_bytes());
            bytes.extend(record);
            return Ok(());
        }
        TraceFormat::OracleGeneral => {
            bytes.extend(u32::try_from(index).unwrap_or(u32::MAX).to_le_bytes());
            bytes.extend(page.to_le_bytes());
            bytes.extend(1_u32.to_le_bytes());
            bytes.extend((-1_i64).to_le_bytes());
            return Ok(());
        }
    };
    before.iter().for_each(|&byte| bytes.push(byte));
    if format.is_written_with_addresses() {
        push_digits::<16>(address()?, 8, bytes);
    } else {
        push_digits::<10>(page, 1, bytes);
    }
    after.iter().for_each(|&byte| bytes.push(byte));
    Ok(())
}

/// Appends `value` with at least `width` digits; `write!` would take most of a generator's time.
#[inline]
fn push_digits<const BASE: u64>(mut value: u64, width: usize, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    let length = (value.max(1).ilog(BASE) as usize + 1).max(width);
    bytes.extend_from_slice(&[0; 20]);
    bytes.truncate(start + length);
    for digit in bytes[start..].iter_mut().rev() {
        *digit = b"0123456789abcdef"[(value % BASE) as usize];
        value /= BASE;
    }
}

/// Records move to a temporary file once they take this many bytes.
const SPILL_BYTES: usize = 16 << 20;
const RECORD: usize = 24;
const CHUNK_RECORDS: u64 = 1 << 14;

/// Records that wait for a backward pass to find their next uses.
struct OracleGeneral(SpooledTempFile);

fn spill_error(cause: io::Error) -> Error {
    Error::io("keep the trace while its next uses are found in", &std::env::temp_dir(), &cause)
        .with_help("it takes 24 bytes a reference; TMPDIR chooses another folder")
}

impl OracleGeneral {
    fn finish(mut self, count: u64, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let page = |record: &[u8; RECORD]| Page(u64::from_le_bytes(std::array::from_fn(|byte| record[4 + byte])));
        let firsts = (0..count.div_ceil(CHUNK_RECORDS)).map(|chunk| chunk * CHUNK_RECORDS);
        let (mut next_uses, mut bytes) = (PageMap::new(), Vec::new());
        for first in firsts.clone().rev() {
            self.load(first, count, &mut bytes)?;
            let records = bytes.as_chunks_mut::<RECORD>().0;
            next_uses.make_room(records.len())?;
            for (index, record) in records.iter_mut().enumerate().rev() {
                let next = next_uses.replace(page(record), first + index as u64 + 1);
                if next != 0 {
                    record[16..].copy_from_slice(&next.to_le_bytes());
                }
            }
            self.seek(first).and_then(|()| self.0.write_all(&bytes)).map_err(spill_error)?;
        }
        for first in firsts {
            self.load(first, count, &mut bytes)?;
            sink(&bytes)?;
        }
        Ok(())
    }

    fn seek(&mut self, record: u64) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(record * RECORD as u64)).map(drop)
    }

    fn load(&mut self, first: u64, count: u64, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.resize((count - first).min(CHUNK_RECORDS) as usize * RECORD, 0);
        self.seek(first).and_then(|()| self.0.read_exact(bytes)).map_err(spill_error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::{Generator, Pattern, ReferenceList, TraceFile};

    fn encoded(references: &[Reference], format: TraceFormat) -> Result<(Vec<u8>, Written)> {
        let mut all = Vec::new();
        let written = write(ReferenceList::new(references), format, 4096, |bytes| {
            all.extend_from_slice(bytes);
            Ok(())
        })?;
        Ok((all, written))
    }

    fn generated(pages: u32, count: usize) -> Vec<Reference> {
        let mut references = Vec::new();
        Generator::new(&Pattern::zipf(pages, 0.8).unwrap(), 0.3, 1).unwrap().fill(&mut references, count);
        references.iter_mut().step_by(7).for_each(|reference| reference.access = Access::Fetch);
        references
    }

    #[test]
    fn every_format_is_detected_and_read_back_but_for_what_it_admits_to_losing() {
        for (pages, count) in [(1, 1), (3, 2), (10, 5), (10, 3000), (2_000_000_000, 40_000)] {
            let references = generated(pages, count);
            for &(_, format) in TraceFormat::NAMES {
                let (bytes, written) = encoded(&references, format).unwrap();
                let reader = TraceFile::new("trace").read_from(io::Cursor::new(bytes)).unwrap();
                assert_eq!(reader.format(), format);
                let mut read = Vec::new();
                for_each_batch(reader, |batch| {
                    read.extend_from_slice(batch);
                    Ok(())
                })
                .unwrap();
                assert!(read.iter().map(|one| one.page).eq(references.iter().map(|one| one.page)), "{format}");
                let changed = read.iter().zip(&references).filter(|(a, b)| a.access != b.access).count();
                assert_eq!(changed as u64, written.lost_writes + written.lost_fetches, "{format}");
            }
        }
    }

    #[test]
    fn next_uses_are_counted_from_one() {
        let references = generated(300, 40_000);
        let bytes = encoded(&references, TraceFormat::OracleGeneral).unwrap().0;
        for (index, record) in bytes.as_chunks::<RECORD>().0.iter().enumerate() {
            let next = (index + 1..references.len()).find(|&later| references[later].page == references[index].page);
            assert_eq!(record[16..], next.map_or(-1, |next| next as i64 + 1).to_le_bytes());
        }
    }

    #[test]
    fn a_page_with_no_address_is_refused() {
        assert!(encoded(&[Reference::read(1 << 60)], TraceFormat::Din).unwrap_err().message().contains("no address"));
    }
}
