//! The `pages` format: numbers or names, any number to a line.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::is_ignored_line;
use super::scan::{self, BYTE_ORDER_MARK, Scanner, is_gap, quote};
use crate::trace::{Access, Page, Reference};
use crate::{Error, Result};

/// The longest name of a page, in bytes.
const MAX_NAME: usize = 4096;
/// The memory for the names of one trace, in bytes: about four million short ones.
const MAX_NAME_MEMORY: usize = 400_000_000;
/// What a name costs beyond its letters.
const NAME_OVERHEAD: usize = 90;

/// Brackets and quotes separate too, so that a list can be pasted from a program.
pub(super) fn is_separator(byte: u8) -> bool {
    is_gap(byte) || matches!(byte, b'\n' | b'[' | b']' | b'(' | b')' | b'{' | b'}' | b'"' | b'\'')
}

/// Splits `7:w` into the page and the access.
pub(super) fn split_access(word: &[u8]) -> (&[u8], Access) {
    match word {
        [page @ .., b':', letter] if !page.is_empty() => {
            scan::access(&[*letter]).map_or((word, Access::Read), |access| (page, access))
        }
        _ => (word, Access::Read),
    }
}

/// How a word becomes a page.
pub(super) enum Naming {
    Numbers,
    Names(Names),
}

/// Names, numbered from 0 in order of appearance.
#[derive(Default)]
pub(super) struct Names {
    numbers: FxHashMap<Arc<str>, u32>,
    names: Vec<Arc<str>>,
    memory: usize,
}

impl Naming {
    #[inline]
    pub(super) fn page(&mut self, word: &[u8]) -> Result<Page> {
        match self {
            Self::Numbers => scan::whole_number(word, false).map(Page).ok_or_else(|| not_a_number(word)),
            Self::Names(names) => names.page(word),
        }
    }

    pub(super) fn name(&self, page: Page) -> Option<&str> {
        let Self::Names(names) = self else { return None };
        names.names.get(usize::try_from(page.0).ok()?).map(|name| &**name)
    }
}

#[cold]
fn not_a_number(word: &[u8]) -> Error {
    let error = Error::input(format!("expected a page number, found {}", quote(word)));
    match word {
        [] => Error::input("the page is missing"),
        _ if word.iter().all(u8::is_ascii_digit) => error.with_help("a page number has at most 64 bits"),
        _ if scan::decode(word).parse::<f64>().is_ok() => error.with_help("a page number is whole and has no sign"),
        [b'0'..=b'9', .., b'w' | b'W' | b'*'] => error.with_help("a write to page 7 is written `7:w`"),
        _ => error.with_help("the pages of a trace are all numbers or all names"),
    }
}

impl Names {
    fn page(&mut self, word: &[u8]) -> Result<Page> {
        let name = scan::decode(word);
        if let Some(&number) = self.numbers.get(&*name) {
            return Ok(Page(number.into()));
        }
        if name.is_empty() || name.contains(|character: char| character.is_control() || character == '\u{fffd}') {
            return Err(Error::input(format!("expected the name of a page, found {}", quote(word))));
        }
        if name.len() > MAX_NAME {
            return Err(Error::limit(format!("a name is longer than the limit of {MAX_NAME} bytes")));
        }
        self.memory += name.len() + NAME_OVERHEAD;
        if self.memory > MAX_NAME_MEMORY {
            let message = format!("the names of the pages pass the limit of {} MB", MAX_NAME_MEMORY / 1_000_000);
            return Err(Error::limit(message).with_help("number the pages, or read less with --limit"));
        }
        let (name, number) = (Arc::<str>::from(name), self.names.len() as u32);
        self.names.push(Arc::clone(&name));
        self.numbers.insert(name, number);
        Ok(Page(number.into()))
    }
}

pub(super) struct Pages {
    pub(super) naming: Naming,
    /// The line of the last word, since `*` starts a comment only at the start of a line.
    last_line: u64,
}

impl Pages {
    pub(super) fn new(naming: Naming) -> Self {
        Self { naming, last_line: 0 }
    }

    /// Reads until `text` ends or `batch` has `wanted` references.
    pub(super) fn read(
        &mut self,
        text: &mut Scanner,
        line: &mut u64,
        batch: &mut Vec<Reference>,
        wanted: usize,
    ) -> Result<()> {
        loop {
            if matches!(self.naming, Naming::Numbers) {
                self.read_plain_numbers(text, line, batch, wanted);
            }
            if text.rest.is_empty() || batch.len() >= wanted {
                return Ok(());
            }
            let next = text.peek();
            if is_separator(next) {
                *line += u64::from(next == b'\n');
                text.skip(1);
            } else if next == b'#' || (self.last_line != *line && is_ignored_line(text.rest)) {
                text.skip_line();
                *line += 1;
            } else if let Some(rest) =
                [BYTE_ORDER_MARK, NO_BREAK_SPACE].iter().find_map(|mark| text.rest.strip_prefix(*mark))
            {
                text.rest = rest;
            } else {
                let (word, access) = split_access(take_word(text));
                batch.push(Reference { page: self.naming.page(word)?, access });
                self.last_line = *line;
            }
        }
    }

    /// Reads blocks that hold nothing but digits and the usual separators.
    ///
    /// A mask of a block's digits gives every number's place at once, so that no number waits for the one before it
    /// and no branch depends on its length.
    fn read_plain_numbers(&mut self, text: &mut Scanner, line: &mut u64, batch: &mut Vec<Reference>, wanted: usize) {
        while let Some(block) = text.rest.first_chunk::<{ BLOCK + 16 }>()
            && batch.len() + BLOCK / 2 <= wanted
        {
            let digits = mask(block, |byte| byte.is_ascii_digit());
            let line_feeds = mask(block, |byte| byte == b'\n');
            let gaps = line_feeds | mask(block, |byte| matches!(byte, b' ' | b',' | b'\r'));
            // Up to the last separator before anything unusual.
            let usual = below((digits | gaps).trailing_ones());
            let length = u64::BITS - (gaps & usual).leading_zeros();
            let digits = digits & below(length);
            let over_sixteen = [1, 2, 4, 8, 1].iter().fold(digits, |runs, shift| runs & runs >> shift);
            if length == 0 || over_sixteen != 0 {
                return;
            }
            let (mut starts, mut ends) = (digits & !(digits << 1), !digits & digits << 1);
            batch.extend((0..starts.count_ones()).map(|_| {
                let (start, end) = (starts.trailing_zeros() as usize % BLOCK, ends.trailing_zeros() as usize % BLOCK);
                (starts, ends) = (starts & (starts - 1), ends & (ends - 1));
                Reference::read(match end - start {
                    count @ ..=8 => short_number(block, start, count),
                    count => short_number(block, start, count - 8) * 100_000_000 + short_number(block, end - 8, 8),
                })
            }));
            let line_feeds = line_feeds & below(length);
            if digits > line_feeds {
                self.last_line = *line + u64::from(line_feeds.count_ones());
            }
            *line += u64::from(line_feeds.count_ones());
            text.skip(length as usize);
        }
    }
}

/// It comes with text copied from a web page.
const NO_BREAK_SPACE: &[u8] = b"\xc2\xa0";

/// The next word, which may be empty.
pub(super) fn take_word<'a>(text: &mut Scanner<'a>) -> &'a [u8] {
    let rest = text.rest;
    let ends = |&at: &usize| is_separator(rest[at]) || rest[at] == b'#' || rest[at..].starts_with(NO_BREAK_SPACE);
    let length = (0..rest.len()).find(ends).unwrap_or(rest.len());
    text.skip(length);
    &rest[..length]
}

/// The words of a line, up to any comment.
pub(super) fn words(line: &[u8]) -> Vec<&[u8]> {
    let mut text = Scanner::new(line);
    let mut words = Vec::new();
    while !text.rest.is_empty() && text.peek() != b'#' {
        match take_word(&mut text) {
            [] => text.skip(if text.rest.starts_with(NO_BREAK_SPACE) { NO_BREAK_SPACE.len() } else { 1 }),
            word => words.push(word),
        }
    }
    words
}

const BLOCK: usize = 64;

/// A bit for each of the first 64 bytes that passes `test`.
#[inline(always)]
fn mask(block: &[u8; BLOCK + 16], test: impl Fn(u8) -> bool) -> u64 {
    let flags: [u8; BLOCK] = std::array::from_fn(|at| u8::from(test(block[at])));
    // The product gathers the low bit of each of eight bytes in its top byte.
    let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 8 | gather(flags))
}

/// The lowest `count` bits.
#[inline]
fn below(count: u32) -> u64 {
    !u64::MAX.unbounded_shl(count)
}

/// The value of `count` digits, from 1 to 8, by adding neighbours in pairs three times.
#[inline(always)]
fn short_number(block: &[u8; BLOCK + 16], start: usize, count: usize) -> u64 {
    let word = u64::from_le_bytes(std::array::from_fn(|at| block[start % BLOCK + at])) << (64 - 8 * count);
    let word = (word & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8;
    let word = (word & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
    (word & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
}
