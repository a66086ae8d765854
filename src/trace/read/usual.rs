//! A quick way through lines exactly as the tools write them. Any other line is left to the general parser.

use super::lanes;
use super::lines::{Layout, Span};
use super::scan::ACCESS_LETTERS;
use crate::trace::Access;

/// More than any usual line, and than any look beyond one.
type Text = [u8; 64];

/// The first line of `text` and its length.
#[inline(always)]
pub(super) fn line(layout: Layout, text: &[u8]) -> Option<(Span, usize)> {
    let text: &Text = text.first_chunk()?;
    let letter = |at: usize| ACCESS_LETTERS[usize::from(text[at])];
    let expect = |at: usize, byte: u8| (text[at] == byte).then_some(());
    let mut size = 1;
    let (access, address, mut end);
    match layout {
        Layout::Lackey => {
            // The letter comes first or second, beside a space.
            access = ACCESS_LETTERS[usize::from(text[0].max(text[1]))]?;
            (text[0].min(text[1]) == b' ' && text[2] == b' ').then_some(())?;
            (address, end) = hex(text, 3)?;
            expect(end, b',')?;
            (size, end) = small_number(text, end + 1)?;
            address.checked_add(size)?;
        }
        Layout::Pin => {
            let colon = prefixed_hex(text, 0)?.1;
            (text[colon..colon + 2] == *b": " && text[colon + 3] == b' ').then_some(())?;
            access = letter(colon + 2)?;
            (address, end) = prefixed_hex(text, colon + 4)?;
        }
        Layout::AddressFirst => {
            (address, end) = prefixed_hex(text, 0)?;
            matches!(text[end], b' ' | b'\t' | b',').then_some(())?;
            access = letter(end + 1)?;
            end += 2;
        }
        Layout::AccessFirst => {
            access = letter(0)?;
            expect(1, b' ')?;
            (address, end) = prefixed_hex(text, 2)?;
            if text[end] == b' ' && (text[0] == b'l') | (text[0] == b's') {
                end = small_number(text, end + 1)?.1;
            }
        }
        Layout::Din => {
            access = *[Access::Read, Access::Write, Access::Fetch].get(usize::from(text[0].wrapping_sub(b'0')))?;
            expect(1, b' ')?;
            (address, end) = prefixed_hex(text, 2)?;
        }
        Layout::ExtendedDin => {
            access = letter(0).filter(|_| (text[0] == b'r') | (text[0] == b'w') | (text[0] == b'i'))?;
            expect(1, b' ')?;
            (address, end) = prefixed_hex(text, 2)?;
            expect(end, b' ')?;
            (size, end) = hex(text, end + 1)?;
            address.checked_add(size).filter(|_| size < 256)?;
        }
        Layout::Bare => (access, (address, end)) = (Access::Read, prefixed_hex(text, 0)?),
    }
    let span = Span { address, size, access };
    match text[end] {
        b'\n' => Some((span, end + 1)),
        b'\r' if text[end + 1] == b'\n' => Some((span, end + 2)),
        _ => None,
    }
}

/// The number at `at`, and where it ends.
#[inline(always)]
fn hex(text: &Text, at: usize) -> Option<(u64, usize)> {
    lanes::hex(&text[at..]).map(|(value, length)| (value, at + length))
}

#[inline(always)]
fn prefixed_hex(text: &Text, at: usize) -> Option<(u64, usize)> {
    if text[at..at + 2] == *b"0x" { hex(text, at + 2) } else { hex(text, at) }
}

/// One or two decimal digits.
#[inline(always)]
fn small_number(text: &Text, at: usize) -> Option<(u64, usize)> {
    match [text[at], text[at + 1]].map(|byte| u64::from(byte.wrapping_sub(b'0'))) {
        [first @ 0..10, second @ 0..10] => Some((10 * first + second, at + 2)),
        [first @ 0..10, _] => Some((first, at + 1)),
        _ => None,
    }
}
