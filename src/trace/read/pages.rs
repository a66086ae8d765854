//! The `pages` format: numbers or names, any number to a line.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::is_ignored_line;
use super::lanes::{self, BLOCK, Spans, below};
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
            } else if text.is_at_comment() || (self.last_line != *line && is_ignored_line(text.rest)) {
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
        while let Some(block) = text.rest.first_chunk()
            && batch.len() + BLOCK / 2 <= wanted
        {
            let equal = |byte| lanes::equal(block, byte);
            let (digits, line_feeds) = (lanes::between(block, b'0', b'9'), equal(b'\n'));
            let mut gaps = line_feeds;
            if digits | gaps != u64::MAX {
                gaps |= equal(b' ') | equal(b',') | equal(b'\r') | equal(b'\t') | equal(b';');
            }
            // Up to the last separator before anything unusual.
            let usual = below((digits | gaps).trailing_ones());
            let length = u64::BITS - (gaps & usual).leading_zeros();
            let digits = digits & below(length);
            if length == 0 || lanes::runs_over_16(digits) {
                return;
            }
            let numbers = Spans { starts: digits & !(digits << 1), ends: !digits & digits << 1 };
            let numbers = numbers.first(numbers.starts.count_ones());
            if lanes::runs_over_8(digits) {
                batch.extend(numbers.map(|(start, count)| Reference::read(lanes::long_decimal(block, start, count))));
            } else {
                batch.extend(numbers.map(|(start, count)| Reference::read(lanes::decimal(block, start, count))));
            }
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
    let ends = |&at: &usize| {
        is_separator(rest[at]) || Scanner::new(&rest[at..]).is_at_comment() || rest[at..].starts_with(NO_BREAK_SPACE)
    };
    let length = (0..rest.len()).filter(|&at| !rest[at].is_ascii_alphanumeric()).find(ends).unwrap_or(rest.len());
    text.skip(length);
    &rest[..length]
}

/// The words of a line, up to any comment.
pub(super) fn words(line: &[u8]) -> Vec<&[u8]> {
    let mut text = Scanner::new(line);
    let mut words = Vec::new();
    while !text.rest.is_empty() && !text.is_at_comment() {
        match take_word(&mut text) {
            [] => text.skip(if text.rest.starts_with(NO_BREAK_SPACE) { NO_BREAK_SPACE.len() } else { 1 }),
            word => words.push(word),
        }
    }
    words
}
