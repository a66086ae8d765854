//! A trace kept for a second pass, because a policy needs the future or a size needs the footprint.
//!
//! Pages are renumbered densely, so a reference takes 4 bytes, and the time of its page's next use 4 more.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::fetching_run::Future;
use crate::paging::Frames;
use crate::paging::lookahead::{BLOCK, Lookahead};
use crate::paging::resident::NEVER;
use crate::trace::{Access, Page, Reference, Source, for_each_batch};
use crate::{Error, Result};

/// The longest trace that can be recorded: times must fit in 32 bits.
const MAX_RECORDED_REFERENCES: u64 = 4_000_000_000;
/// The most distinct pages in a recorded trace. Each takes about 30 bytes of memory.
const MAX_RECORDED_PAGES: usize = 200_000_000;
/// References, and next uses, move to a temporary file once they take this many bytes.
const SPILL_BYTES: usize = if cfg!(test) { 100_000 } else { 128 << 20 };
/// References handled at a time.
const CHUNK: u64 = 1 << 16;

/// 32-bit words in memory or, once there are many, in a temporary file.
pub(super) struct Words {
    store: SpooledTempFile,
    bytes: Vec<u8>,
}

impl Words {
    pub(super) fn new() -> Self {
        Self { store: SpooledTempFile::new(SPILL_BYTES), bytes: Vec::new() }
    }

    pub(super) fn append(&mut self, words: &[u32]) -> Result<()> {
        self.bytes.clear();
        self.bytes.extend(words.iter().flat_map(|word| word.to_ne_bytes()));
        self.store.write_all(&self.bytes).map_err(spill_error)
    }

    pub(super) fn read(&mut self, range: Range<u64>) -> Result<impl DoubleEndedIterator<Item = u32>> {
        self.bytes.resize(4 * (range.end - range.start) as usize, 0);
        self.store.seek(SeekFrom::Start(4 * range.start)).map_err(spill_error)?;
        self.store.read_exact(&mut self.bytes).map_err(spill_error)?;
        Ok(self.bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)))
    }
}

fn spill_error(cause: io::Error) -> Error {
    Error::io("keep the trace for a second pass in", &std::env::temp_dir(), &cause)
        .with_help("it takes up to 16 bytes per reference; TMPDIR chooses another folder")
}

pub(super) struct Recording {
    /// Numbers the pages in order of first use.
    pages: Frames,
    /// 4 × page's number + access.
    references: Words,
    /// Last reference first.
    next_uses: Option<Words>,
    /// By page's number. It is empty until the next uses have been found.
    first_uses: Vec<u32>,
    length: u64,
    has_writes: bool,
    words: Vec<u32>,
}

impl Recording {
    pub(super) fn empty() -> Self {
        let (pages, first_uses, words) = Default::default();
        Self { pages, references: Words::new(), next_uses: None, first_uses, length: 0, has_writes: false, words }
    }

    /// Reads all of `source`.
    pub(super) fn new(source: &mut dyn Source) -> Result<Self> {
        let mut recording = Self::empty();
        for_each_batch(source, |batch| recording.append(batch))?;
        Ok(recording)
    }

    /// Adds references, before any have been read back.
    pub(super) fn append(&mut self, batch: &[Reference]) -> Result<()> {
        self.length += batch.len() as u64;
        let refuse = |what: String| {
            Err(Error::limit(format!("the trace has {what}, too many to keep for a second pass")).with_help(
                "`opt`, `vmin` and percentages need one; do without them, or take a sample with `sample=1%`",
            ))
        };
        if self.length > MAX_RECORDED_REFERENCES {
            return refuse(format!("over {MAX_RECORDED_REFERENCES} references"));
        }
        if self.pages.len() > MAX_RECORDED_PAGES || !self.pages.try_reserve(batch.len()) {
            return refuse(format!("{} distinct pages or more", self.pages.len()));
        }
        self.words.clear();
        let mut lookahead = Lookahead::new();
        for block in batch.chunks(BLOCK) {
            for (&Reference { page, access }, &guess) in block.iter().zip(lookahead.scan(block, &self.pages).0) {
                let number = self.pages.confirm(guess, page).unwrap_or_else(|| self.pages.insert(page, false));
                self.words.push(number << 2 | access as u32);
            }
        }
        self.has_writes =
            self.has_writes || self.words.iter().fold(0, |all, word| all | word) & Access::Write as u32 != 0;
        self.references.append(&self.words)
    }

    pub(super) fn find_next_uses(&mut self) -> Result<()> {
        let (next_uses, first_uses) = self.at_next_uses(None)?;
        (self.next_uses, self.first_uses) = (Some(next_uses), first_uses);
        Ok(())
    }

    /// For each reference, last first, the value that belongs to the next use of its page, or `NEVER`; and for each
    /// page, that of its first use. Without `values`, a reference's value is its time.
    pub(super) fn at_next_uses(&mut self, mut values: Option<&mut Words>) -> Result<(Words, Vec<u32>)> {
        let (mut all, mut by_page) = (Words::new(), Vec::new());
        if by_page.try_reserve_exact(self.pages.len()).is_err() {
            return Err(Error::limit(format!("no memory is left for the next uses of {} pages", self.pages.len())));
        }
        by_page.resize(self.pages.len(), NEVER);
        for range in self.chunks().rev() {
            self.words.clear();
            match &mut values {
                Some(values) => self.words.extend(values.read(range.clone())?.rev()),
                None => self.words.extend((range.start as u32..range.end as u32).rev()),
            }
            for (value, word) in self.words.iter_mut().zip(self.references.read(range)?.rev()) {
                std::mem::swap(value, &mut by_page[word as usize >> 2]);
            }
            all.append(&self.words)?;
        }
        Ok((all, by_page))
    }

    /// The number of distinct pages.
    pub(super) fn footprint(&self) -> u64 {
        self.pages.len() as u64
    }

    pub(super) fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn has_writes(&self) -> bool {
        self.has_writes
    }

    pub(super) fn first_uses(&self) -> Future {
        (0..).zip(&self.first_uses).map(|(number, &time)| (self.pages.page(number), time)).collect()
    }

    /// The times of all the references, in parts of a convenient length.
    pub(super) fn chunks(&self) -> impl DoubleEndedIterator<Item = Range<u64>> + use<> {
        let length = self.length;
        (0..length.div_ceil(CHUNK)).map(move |chunk| chunk * CHUNK..length.min((chunk + 1) * CHUNK))
    }

    /// Where these times are in a list that has the last reference first.
    pub(super) fn reversed(&self, times: Range<u64>) -> Range<u64> {
        self.length - times.end..self.length - times.start
    }

    /// Replaces `references` with those at these times, their pages numbered in order of first use.
    pub(super) fn read_numbered(&mut self, times: Range<u64>, references: &mut Vec<Reference>) -> Result<()> {
        const ACCESSES: [Access; 4] = [Access::Read, Access::Write, Access::Fetch, Access::Read];
        let unpack = |word: u32| Reference { page: Page((word >> 2).into()), access: ACCESSES[word as usize & 3] };
        references.clear();
        references.extend(self.references.read(times)?.map(unpack));
        Ok(())
    }

    /// Gives pages their numbers in the trace again.
    pub(super) fn restore_numbers(&self, references: &mut [Reference]) {
        references.iter_mut().for_each(|reference| reference.page = self.pages.page(reference.page.0 as u32));
    }

    /// Replaces `next_uses` with those of the references at these times, or with nothing if they have not been found.
    pub(super) fn read_next_uses(&mut self, times: Range<u64>, next_uses: &mut Vec<u32>) -> Result<()> {
        let reversed = self.reversed(times);
        next_uses.clear();
        if let Some(stored) = &mut self.next_uses {
            next_uses.extend(stored.read(reversed)?.rev());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};
    use crate::trace::ReferenceList;

    #[test]
    fn plays_back_the_trace_and_its_next_uses_from_memory_and_from_a_file() {
        let mut stream = Stream::new(1, Purpose::References, 0);
        for length in [1000, 2 * CHUNK as usize + 7] {
            let trace: Vec<_> = (0..length)
                .map(|index| Reference {
                    page: Page(u64::MAX - u64::from(stream.below(50))),
                    access: [Access::Read, Access::Write, Access::Fetch][index % 3],
                })
                .collect();
            let next_use = |now: usize| (now + 1..length).find(|&later| trace[later].page == trace[now].page);
            let expected: Vec<_> = (0..length).map(|now| next_use(now).map_or(NEVER, |time| time as u32)).collect();
            let mut recording = Recording::new(&mut ReferenceList::new(trace.clone())).unwrap();
            recording.find_next_uses().unwrap();
            assert_eq!((recording.references.store.is_rolled(), recording.footprint()), (length > 1000, 50));
            let (mut played, mut all_next_uses, mut references, mut next_uses) = (vec![], vec![], vec![], vec![]);
            for times in recording.chunks() {
                recording.read_numbered(times.clone(), &mut references).unwrap();
                recording.restore_numbers(&mut references);
                recording.read_next_uses(times, &mut next_uses).unwrap();
                played.extend_from_slice(&references);
                all_next_uses.extend_from_slice(&next_uses);
            }
            assert!(played == trace && all_next_uses == expected);
        }
    }
}
