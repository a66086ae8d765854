//! What every format's writer is given.

use crate::trace::reference::{Access, Page, Reference, Source, for_each_batch};
use crate::{Error, Result};

pub(crate) struct Writer {
    /// Whether it writes addresses, and not page numbers.
    pub(crate) has_addresses: bool,
    /// The accesses that it can mark. The others become reads.
    pub(crate) accesses: &'static [Access],
    pub(crate) write: fn(Encoder) -> Result<()>,
}

pub(crate) const ALL_ACCESSES: &[Access] = &[Access::Read, Access::Write, Access::Fetch];

pub(crate) const DATA_ACCESSES: &[Access] = &[Access::Read, Access::Write];

/// The references to write, and where their bytes go.
pub(crate) struct Encoder<'a> {
    pub(crate) source: &'a mut dyn Source,
    pub(crate) sink: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    pub(crate) page_size: u64,
}

/// The text before and after the number on a line, for a read, a write and a fetch. Each has at most 16 bytes.
pub(crate) type Template = [(&'static str, &'static str); 3];

impl Encoder<'_> {
    /// Writes what `encode` appends for each reference.
    pub(crate) fn each(&mut self, mut encode: impl FnMut(Reference, &mut Vec<u8>) -> Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        for_each_batch(&mut *self.source, |batch| {
            bytes.clear();
            batch.iter().try_for_each(|&reference| encode(reference, &mut bytes))?;
            (self.sink)(&bytes)
        })
    }

    /// Writes each reference as a transfer of one page: `encode` gets its index, its first byte in `unit`s and whether
    /// it is a write.
    pub(crate) fn transfers(&mut self, unit: u64, mut encode: impl FnMut(u64, u64, bool, &mut Vec<u8>)) -> Result<()> {
        let (page_size, mut index) = (self.page_size, 0);
        if !page_size.is_multiple_of(unit) {
            return Err(Error::input(format!("in this format a page must be a whole number of {unit}-byte sectors")));
        }
        self.each(|reference, bytes| {
            let end = reference.page.0.checked_add(1).and_then(|next| next.checked_mul(page_size));
            let start = end.ok_or_else(|| no_address(reference.page, page_size))? - page_size;
            encode(index, start / unit, reference.is_write(), bytes);
            index += 1;
            Ok(())
        })
    }

    /// Writes a line for each reference, with a hexadecimal address if `BASE` is 16 and else the page number.
    #[inline]
    pub(crate) fn lines<const BASE: u64>(&mut self, template: Template) -> Result<()> {
        let (scale, width) = if BASE == 16 { (self.page_size, 8) } else { (1, 1) };
        let template = template.map(|(before, after)| (Word::of(before), Word::of(after)));
        let mut bytes = Vec::new();
        for_each_batch(&mut *self.source, |batch| {
            bytes.resize(bytes.len().max(batch.len() * LINE), 0);
            let mut end = 0;
            for &Reference { page, access } in batch {
                let line = bytes[end..].first_chunk_mut().expect("there is room for every line");
                let (before, after) = &template[access as usize];
                let number = page.0.checked_mul(scale).ok_or_else(|| no_address(page, scale))?;
                let start = before.put(line, 0);
                let digits_end = put_digits::<BASE>(number, width, line, start);
                end += usize::from(after.put(line, digits_end));
            }
            (self.sink)(&bytes[..end])
        })
    }
}

#[cold]
pub(crate) fn no_address(Page(page): Page, page_size: u64) -> Error {
    Error::input(format!("page {page} has no address in this format with {page_size}-byte pages"))
        .with_help("the pages, csv and oracle-general formats hold any page number")
}

/// The most bytes that writing a line can touch: two words and 20 digits.
const LINE: usize = 52;

/// A short text that is copied whole and then cut, since a loop over its bytes would end unpredictably.
#[derive(Clone, Copy)]
struct Word {
    bytes: [u8; 16],
    length: u8,
}

impl Word {
    fn of(text: &str) -> Self {
        let mut bytes = [0; _];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Self { bytes, length: text.len() as u8 }
    }

    /// At least `width` of the eight digits of `value`.
    #[inline(always)]
    fn of_digits<const BASE: u64>(value: u32, width: usize) -> Self {
        let (pairs, square) = (const { &digit_pairs(BASE as usize) }, (BASE * BASE) as u32);
        let four = |value: u32| {
            u64::from(pairs[usize::from((value / square) as u8)]) | u64::from(pairs[(value % square) as usize]) << 16
        };
        let digits = four(value / square.pow(2)) | four(value % square.pow(2)) << 32;
        let zeros = ((digits ^ u64::from_le_bytes(*b"00000000")).trailing_zeros() as usize / 8).min(8 - width);
        Self { bytes: u128::from(digits >> (8 * zeros)).to_le_bytes(), length: 8 - zeros as u8 }
    }

    /// Gives the place that follows it.
    #[inline(always)]
    fn put(&self, line: &mut [u8; LINE], start: u8) -> u8 {
        line[usize::from(start)..][..self.bytes.len()].copy_from_slice(&self.bytes);
        start + self.length
    }
}

/// The two digits of each number below the square of `base`, with the first in the low byte.
const fn digit_pairs(base: usize) -> [u16; 256] {
    let (digits, mut pairs, mut number) = (b"0123456789abcdef", [0; _], 0);
    while number < base * base {
        pairs[number] = u16::from_le_bytes([digits[number / base], digits[number % base]]);
        number += 1;
    }
    pairs
}

/// Puts `value` with at least `width` digits, from 1 to 8, and gives the place that follows it. `write!` would take most
/// of a generator's time.
#[inline(always)]
fn put_digits<const BASE: u64>(value: u64, width: usize, line: &mut [u8; LINE], start: u8) -> u8 {
    if value < BASE.pow(8) {
        Word::of_digits::<BASE>(value as u32, width).put(line, start)
    } else {
        put_many_digits::<BASE>(value, line, start)
    }
}

#[inline(never)]
fn put_many_digits<const BASE: u64>(value: u64, line: &mut [u8; LINE], start: u8) -> u8 {
    let middle = put_digits::<BASE>(value / BASE.pow(8), 1, line, start);
    put_digits::<BASE>(value % BASE.pow(8), 8, line, middle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_are_written_as_the_standard_library_writes_them() {
        let powers = (0..20).map(|power| 10_u64.pow(power)).chain((0..64).map(|power| 1 << power));
        for value in powers.flat_map(|round| [round - 1, round, round + round / 7]).chain([u64::MAX]) {
            let mut line = [0; LINE];
            let middle = put_digits::<10>(value, 1, &mut line, 0);
            let end = put_digits::<16>(value, 8, &mut line, middle);
            assert_eq!(&line[..end.into()], format!("{value}{value:08x}").as_bytes());
        }
    }
}
