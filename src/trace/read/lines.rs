//! The text formats that have one address a line.

use super::scan::{Expected, Scanner, has_hex_prefix};
use super::{PageSize, is_ignored_line, usual};
use crate::trace::{Access, Page, Reference, TraceFormat};

/// The largest single access, in bytes.
const MAX_ACCESS: u64 = 1 << 20;
const ADDRESS: Expected = "a hexadecimal address of up to 64 bits";

/// The shape of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Lackey,
    Pin,
    /// `0041f7a0 R`
    AddressFirst,
    /// `l 0x1fffff58 1`
    AccessFirst,
    Din,
    ExtendedDin,
    /// `0041f7a0`
    Bare,
}

/// The bytes that one line touches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) address: u64,
    pub(super) size: u64,
    pub(super) access: Access,
}

impl Span {
    /// Appends a reference for each page touched.
    #[inline(always)]
    fn append_to(self, batch: &mut Vec<Reference>, page_size: PageSize) {
        let Self { address, size, access } = self;
        let (first, last) = (page_size.page(address), page_size.page(address + size.saturating_sub(1)));
        batch.push(Reference { page: first, access });
        if last != first {
            batch.extend((first.0 + 1..=last.0).map(|page| Reference { page: Page(page), access }));
        }
    }
}

type Line = Result<Option<Span>, Expected>;

impl Layout {
    /// In order of precedence, where a line fits two.
    pub(super) const ALL: [Self; 7] =
        [Self::Lackey, Self::Pin, Self::AddressFirst, Self::AccessFirst, Self::Din, Self::ExtendedDin, Self::Bare];

    pub(super) fn format(self) -> TraceFormat {
        match self {
            Self::Lackey => TraceFormat::Lackey,
            Self::Pin => TraceFormat::Pin,
            Self::AddressFirst | Self::AccessFirst | Self::Bare => TraceFormat::Addr,
            Self::Din | Self::ExtendedDin => TraceFormat::Din,
        }
    }

    pub(super) fn example(self) -> &'static str {
        match self {
            Self::Lackey => "I  0401ab70,3",
            Self::Pin => "0x40001ee0: R 0xbfff0010",
            Self::AddressFirst => "0041f7a0 R",
            Self::AccessFirst => "l 0x1fffff58 1",
            Self::Din => "2 0041f7a0",
            Self::ExtendedDin => "r 0041f7a0 4",
            Self::Bare => "0041f7a0",
        }
    }

    /// Reads one line that is neither blank nor a comment.
    pub(super) fn parse(self, text: &mut Scanner, hex: bool) -> Line {
        text.gap();
        match self {
            Self::Lackey => lackey(text),
            Self::Pin => pin(text),
            Self::AddressFirst => {
                let address = address(text, hex)?;
                let access = text.gap().then(|| text.access()).flatten().ok_or("an address, then R or W")?;
                text.end_line().map(|()| byte(address, access))
            }
            Self::AccessFirst => access_first(text, hex),
            Self::Din => din(text),
            Self::ExtendedDin => extended_din(text),
            Self::Bare => {
                let address = address(text, hex)?;
                text.end_line().map(|()| byte(address, Access::Read))
            }
        }
    }
}

fn address(text: &mut Scanner, hex: bool) -> Result<u64, Expected> {
    text.number(hex).ok_or(if hex { ADDRESS } else { "a decimal address of up to 64 bits" })
}

/// A hexadecimal field after a gap.
fn next_hex(text: &mut Scanner) -> Option<u64> {
    if text.gap() { text.hex() } else { None }
}

fn byte(address: u64, access: Access) -> Option<Span> {
    Some(Span { address, size: 1, access })
}

fn sized(address: u64, size: u64, access: Access) -> Line {
    if size > MAX_ACCESS || address.checked_add(size.saturating_sub(1)).is_none() {
        return Err("an access of at most 1 MiB that ends within 64 bits");
    }
    Ok(Some(Span { address, size, access }))
}

fn access_first(text: &mut Scanner, hex: bool) -> Line {
    let first = text.peek();
    let access = text.access().filter(|_| text.gap()).ok_or("l, s, R or W, then an address")?;
    let address = address(text, hex)?;
    // After a load or store comes the number of instructions since the last; after r or w it would be a din size.
    if text.gap() && matches!(first | 0x20, b'l' | b's') {
        text.decimal();
    }
    text.end_line().map(|()| byte(address, access))
}

fn lackey(text: &mut Scanner) -> Line {
    let mut after = *text;
    let Some(access) = after.access() else {
        return match text.rest {
            [b'=', b'=', b'0'..=b'9', ..]
            | [b'-', b'-', b'0'..=b'9', ..]
            | [b'S' | b's', b'B' | b'b', b' ' | b'\t', ..] => {
                text.skip_line();
                Ok(None)
            }
            _ => Err("I, L, S or M (valgrind's --log-file keeps the program's own output out of the trace)"),
        };
    };
    *text = after;
    if text.take_while(|byte| matches!(byte, b' ' | b'\t')).is_empty() || has_hex_prefix(text.rest) {
        return Err("a space and a hexadecimal address without 0x");
    }
    let address = text.hex().ok_or(ADDRESS)?;
    let comma = matches!(text.peek(), b',' | b';') && text.gap();
    let size = comma.then(|| text.decimal()).flatten().ok_or("an address, a comma and a size")?;
    text.end_line()?;
    sized(address, size, access)
}

fn pin(text: &mut Scanner) -> Line {
    text.hex().filter(|_| text.eat(b':')).ok_or("an instruction address and a colon")?;
    text.gap();
    let access = text.access().filter(|_| text.gap()).ok_or("R or W, then an address")?;
    // This is how the C library prints a null pointer.
    let address = if text.rest.starts_with(b"(nil)") {
        text.skip(5);
        0
    } else {
        text.hex().ok_or(ADDRESS)?
    };
    // Some versions of the tool add the size and the value.
    skip_remarks(text).map(|()| byte(address, access))
}

fn din(text: &mut Scanner) -> Line {
    const ACCESSES: [Option<Access>; 6] =
        [Some(Access::Read), Some(Access::Write), Some(Access::Fetch), Some(Access::Read), None, None];
    let access = *ACCESSES.get(usize::from(text.peek().wrapping_sub(b'0'))).ok_or("a label from 0 to 5")?;
    text.skip(1);
    let address = next_hex(text).ok_or("a label from 0 to 5, then a hexadecimal address")?;
    skip_remarks(text).map(|()| access.and_then(|access| byte(address, access)))
}

fn extended_din(text: &mut Scanner) -> Line {
    let access = match text.peek().to_ascii_lowercase() {
        b'r' | b'm' => Some(Access::Read),
        b'w' => Some(Access::Write),
        b'i' => Some(Access::Fetch),
        b'c' | b'v' => None,
        _ => return Err("r, w, i, m, c or v"),
    };
    text.skip(1);
    let address = next_hex(text).ok_or(ADDRESS)?;
    let size = next_hex(text).ok_or("an address, then a hexadecimal size")?;
    skip_remarks(text)?;
    access.map_or(Ok(None), |access| sized(address, size, access))
}

/// Ends a line in which anything may follow a gap.
fn skip_remarks(text: &mut Scanner) -> Result<(), Expected> {
    if !text.eat(b'\n') {
        if !text.gap() {
            return Err(ADDRESS);
        }
        text.skip_line();
    }
    Ok(())
}

/// Reads lines of one layout.
pub(super) struct Lines {
    pub(super) layout: Layout,
    hex: bool,
    page_size: PageSize,
    /// The line after Pin's `#eof` and the blank lines and comments that follow it.
    pub(super) after_end_mark: Option<u64>,
}

impl Lines {
    pub(super) fn new(layout: Layout, hex: bool, page_size: PageSize) -> Self {
        Self { layout, hex, page_size, after_end_mark: None }
    }

    /// Reads until `text` ends or `batch` has `wanted` references. A failure leaves `text` at the line's start.
    pub(super) fn read(
        &mut self,
        text: &mut Scanner,
        line: &mut u64,
        batch: &mut Vec<Reference>,
        wanted: usize,
    ) -> Result<(), Expected> {
        // One copy of the loop for each layout.
        macro_rules! each {
            ($($layout:ident)*) => {
                match self.layout {
                    $(Layout::$layout => self.read_as(Layout::$layout, text, line, batch, wanted),)*
                }
            };
        }
        each!(Lackey Pin AddressFirst AccessFirst Din ExtendedDin Bare)
    }

    #[inline(always)]
    fn read_as(
        &mut self,
        layout: Layout,
        text: &mut Scanner,
        line: &mut u64,
        batch: &mut Vec<Reference>,
        wanted: usize,
    ) -> Result<(), Expected> {
        while !text.rest.is_empty() && batch.len() < wanted {
            let (mut rest, mut lines, page_size) = (text.rest, 0, self.page_size);
            while self.hex
                && batch.len() < wanted
                && let Some((span, length)) = usual::line(layout, rest)
            {
                span.append_to(batch, page_size);
                (rest, lines) = (&rest[length..], lines + 1);
            }
            (text.rest, *line) = (rest, *line + lines);
            if !rest.is_empty() && batch.len() < wanted {
                self.read_line(text, line, batch)?;
            }
        }
        Ok(())
    }

    fn read_line(&mut self, text: &mut Scanner, line: &mut u64, batch: &mut Vec<Reference>) -> Result<(), Expected> {
        let mut after = *text;
        match self.layout.parse(&mut after, self.hex) {
            Ok(span) => {
                span.inspect(|span| span.append_to(batch, self.page_size));
                (*text, *line) = (after, *line + 1);
                Ok(())
            }
            Err(_) if self.pass_over(text, line) => Ok(()),
            Err(expected) => Err(expected),
        }
    }

    /// Skips a blank line, a comment, or the byte-order mark of a file that was joined on.
    #[cold]
    fn pass_over(&mut self, text: &mut Scanner, line: &mut u64) -> bool {
        if let Some(rest) = text.rest.strip_prefix(super::scan::BYTE_ORDER_MARK) {
            text.rest = rest;
            return true;
        }
        if !is_ignored_line(text.rest) {
            return false;
        }
        text.gap();
        let is_mark = text.rest.get(..4).is_some_and(|start| start.eq_ignore_ascii_case(b"#eof"));
        if is_mark || self.after_end_mark == Some(*line) {
            self.after_end_mark = Some(*line + 1);
        }
        text.skip_line();
        *line += 1;
        true
    }
}
