//! The start of a trace, and what can be told from it.

use super::naming::{Content, Names};
use super::scan::{self, has_hex_prefix, is_ignored_line};
use super::words;
use crate::trace::options::ReadOptions;

/// How many lines are looked at.
const SAMPLE_LINES: usize = 2000;
/// How many lines of title and heading may stand before the references.
pub(crate) const MAX_HEADINGS: usize = 5;

/// The start of a trace, with the user's options.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub(crate) bytes: &'a [u8],
    /// At least one for text, and none for a binary trace.
    pub(crate) rows: &'a [Row<'a>],
    /// The comment just before the rows, without its `#`. It may be a heading.
    pub(crate) comment: &'a [u8],
    /// Whether the bytes are the whole trace.
    pub(crate) is_complete: bool,
    /// Whether the user named the format.
    pub(crate) is_declared: bool,
    pub(crate) options: &'a ReadOptions,
}

impl Sample<'_> {
    /// Whether so many of the rows are enough for a layout. The rest are taken for damage, and so are reported.
    pub(crate) fn is_enough(&self, count: usize, rows: usize) -> bool {
        count * if self.options.skip_unreadable { 5 } else { 2 } > rows
    }

    /// Whether the bytes could be records of this size: a complete trace has no part of one left over.
    pub(crate) fn divides_into(&self, size: usize) -> bool {
        !self.is_complete || self.bytes.len().is_multiple_of(size)
    }

    /// The period of the zero bytes, if it shows records that are longer than one integer.
    pub(crate) fn record_size(&self) -> Option<usize> {
        let bytes = &self.bytes[..self.bytes.len().min(1 << 14)];
        let mismatch = |shift: usize| {
            let differs = bytes.iter().zip(&bytes[shift..]).map(|(a, b)| u16::from((*a == 0) != (*b == 0)));
            f64::from(differs.sum::<u16>()) / (bytes.len() - shift) as f64
        };
        let sizes = (12..=256).step_by(4).take_while(|size| size * 20 <= bytes.len());
        let least = sizes.clone().map(mismatch).reduce(f64::min)?;
        let is_structured = mismatch(8) > (2.0 * least).max(0.05);
        sizes.filter(|_| is_structured).find(|&size| mismatch(size) <= 1.2 * least)
    }
}

/// A line that is neither blank nor a comment.
pub(crate) struct Row<'a> {
    pub(crate) text: &'a [u8],
    pub(crate) words: Vec<&'a [u8]>,
    /// From 1.
    pub(crate) number: u64,
    /// Where the next line starts.
    pub(crate) end: usize,
}

/// The first rows of a text that starts at line `first_line`.
pub(crate) fn rows(head: &[u8], first_line: u64) -> Vec<Row<'_>> {
    let mut end = 0;
    let lines = head.split_inclusive(|&byte| byte == b'\n').zip(first_line..).filter_map(|(line, number)| {
        end += line.len();
        let text = line.strip_prefix(scan::BYTE_ORDER_MARK).unwrap_or(line);
        // A line that the head cuts short is of use only if it is all there is.
        let is_whole = line.ends_with(b"\n") || line.len() > head.len() / 2;
        (is_whole && !is_ignored_line(text)).then(|| Row { text, words: words::words(text), number, end })
    });
    lines.filter(|row| !row.words.is_empty()).take(SAMPLE_LINES).collect()
}

impl Row<'_> {
    /// The line's value, if it is one plain number, as a count of the references would be.
    pub(crate) fn count(&self) -> Option<u64> {
        match self.words[..] {
            [word @ [b'1'..=b'9', ..]] => scan::whole_number(word, false),
            _ => None,
        }
    }

    /// Whether the line reads as a title or heading, and not as a damaged reference.
    pub(crate) fn is_wordy(&self) -> bool {
        let is_word = |word: &&[u8]| {
            word.len() >= 3
                && !word.iter().any(u8::is_ascii_digit)
                && word.iter().any(|byte| !byte.is_ascii_hexdigit() && (byte.is_ascii_alphabetic() || !byte.is_ascii()))
                && scan::access(word).is_none()
        };
        let numbers = self.words.iter().filter(|word| is_number(word)).count();
        !self.text.iter().any(u8::is_ascii_digit)
            || (self.words.iter().any(is_word) && numbers * 2 <= self.words.len() && !is_number(self.words[0]))
    }
}

/// The rows of words, or with a count, before the first that `is_data`.
pub(crate) fn headings(rows: &[Row], is_data: impl Fn(&Row) -> bool) -> usize {
    let count = rows.iter().take_while(|row| !is_data(row) && (row.is_wordy() || row.count().is_some())).count();
    if count <= MAX_HEADINGS && count < rows.len() { count } else { 0 }
}

pub(crate) fn all_words<'a>(rows: &[Row<'a>]) -> Vec<&'a [u8]> {
    rows.iter().flat_map(|row| row.words.iter().copied()).collect()
}

/// Whether a word is meant as a number, even if it will not do as a page.
pub(crate) fn is_number(word: &[u8]) -> bool {
    let word = words::split_marked_number(word, false).0;
    let is_numeral = |byte: &u8| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E');
    has_hex_prefix(word) || (word.iter().all(is_numeral) && scan::decode(word).parse::<f64>().is_ok())
}

/// Whether `words` are numbers or names. A few names among numbers are taken for damage, and so are reported.
pub(crate) fn naming(words: &[&[u8]], declared: bool) -> Content {
    let names = words.iter().filter(|word| !is_number(word)).count();
    let enough = if declared { names * 3 > words.len() } else { names * 4 > words.len() * 3 };
    if enough { Content::Names(Names::default()) } else { Content::Numbers }
}

/// What a list of addresses shows of its base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    /// It has `0x` or letters, or leading zeros and too few values to rule letters out.
    Hex,
    /// It has digits only, but they are better aligned as hexadecimal.
    LikelyHex,
    /// They are better aligned as decimal, or too many to have no letter by chance.
    Decimal,
    Unknown,
}

pub(crate) fn base(words: &[&[u8]]) -> Base {
    let numbers: Vec<&[u8]> = words.iter().copied().filter(|word| scan::whole_number(word, true).is_some()).collect();
    if numbers.iter().any(|word| !word.iter().all(u8::is_ascii_digit)) {
        return Base::Hex;
    }
    let alignment = |hex| {
        let values = numbers.iter().filter_map(|word| scan::whole_number(word, hex));
        values.fold(0, |all, value| all | value).trailing_zeros()
    };
    let mut distinct = numbers.clone();
    distinct.sort_unstable();
    distinct.dedup();
    match (alignment(true), alignment(false)) {
        _ if distinct.len() >= 64 => Base::Decimal,
        _ if numbers.iter().any(|word| word.len() > 3 && word[0] == b'0') => Base::Hex,
        (hex, decimal) if hex > decimal => Base::LikelyHex,
        (hex, decimal) if decimal > hex => Base::Decimal,
        _ => Base::Unknown,
    }
}

/// Whether values look like the sizes of accesses: mostly powers of two, or whole sectors or blocks.
pub(crate) fn are_sizes(values: &[u64]) -> bool {
    let is_round =
        |value: &&u64| **value < 1 << 26 && (value.is_power_of_two() || (**value > 0 && value.is_multiple_of(8)));
    values.iter().filter(is_round).count() * 4 >= values.len() * 3 && values.iter().any(|&value| value >= 4)
}
