//! The `csv` format: one reference a row.
//!
//! Rows are split here and not by a CSV library so that they share the line limit, the comments and the line numbers
//! of the other text formats. A quoted field therefore ends on its own line.

use super::pages::Naming;
use super::scan::{self, BYTE_ORDER_MARK, Scanner, quote};
use super::{PageSize, is_ignored_line, lanes, rows};
use crate::trace::{Access, Reference};
use crate::{Error, Result};

/// The fields of one line, trimmed and unquoted. A space as the delimiter stands for any run of blanks.
pub(super) struct Fields<'a> {
    text: Scanner<'a>,
    delimiter: u8,
    ended: bool,
}

impl<'a> Fields<'a> {
    /// The fields of the first line of `text`.
    #[inline]
    pub(super) fn new(text: &'a [u8], delimiter: u8) -> Self {
        Self { text: Scanner::new(text), delimiter, ended: false }
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [u8]> {
        if self.ended {
            return None;
        }
        let (text, delimiter) = (&mut self.text, self.delimiter);
        let other = if delimiter == b' ' { b'\t' } else { delimiter };
        let is_blank = |byte| matches!(byte, b' ' | b'\r') || (byte == b'\t' && delimiter != b'\t');
        text.take_while(is_blank);
        let start = text.rest;
        // A doubled quote reads as two quoted parts, one after the other.
        while text.eat(b'"') {
            text.take_while(|byte| byte != b'"' && byte != b'\n');
            text.eat(b'"');
        }
        text.skip(lanes::clear_of(text.rest, [delimiter, other, b'\n']));
        text.take_while(|byte| byte != delimiter && byte != other && byte != b'\n');
        let field = start[..start.len() - text.rest.len()].trim_ascii_end();
        if delimiter == b' ' {
            text.take_while(is_blank);
            self.ended = text.eat(b'\n');
        } else {
            self.ended = text.peek() == b'\n';
            text.skip(1);
        }
        Some(if let [b'"', inner @ .., b'"'] = field { inner.trim_ascii() } else { field })
    }
}

/// What the chosen column holds.
pub(super) enum Content {
    Pages(Naming),
    Addresses { hex: bool, page_size: PageSize },
}

pub(super) struct Table {
    pub(super) delimiter: u8,
    pub(super) width: usize,
    pub(super) column: usize,
    pub(super) content: Content,
    pub(super) access_column: Option<usize>,
}

/// An access as a letter, a word, a din label, or the answer to "is it a write?".
#[inline]
pub(super) fn access(field: &[u8]) -> Option<Access> {
    match field {
        [label @ b'0'..=b'2'] => Some([Access::Read, Access::Write, Access::Fetch][usize::from(label - b'0')]),
        b"false" | b"False" | b"FALSE" => Some(Access::Read),
        b"true" | b"True" | b"TRUE" => Some(Access::Write),
        _ => scan::access(field),
    }
}

impl Table {
    /// Reads until `text` ends or `batch` has `wanted` references.
    pub(super) fn read(
        &mut self,
        text: &mut Scanner,
        line: &mut u64,
        batch: &mut Vec<Reference>,
        wanted: usize,
    ) -> Result<()> {
        while !text.rest.is_empty() && batch.len() < wanted {
            let (count, length) = rows::read(self, text.rest, batch, wanted);
            text.skip(length);
            *line += count;
            if count > 0 {
                continue;
            }
            let row = text.rest.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text.rest);
            if !text.peek().is_ascii_alphanumeric() && is_ignored_line(row) {
                text.skip_line();
            } else {
                let mut fields = Fields::new(row, self.delimiter);
                batch.push(self.row(&mut fields, row)?);
                *text = fields.text;
            }
            *line += 1;
        }
        Ok(())
    }

    fn row(&mut self, fields: &mut Fields, row: &[u8]) -> Result<Reference> {
        let (mut place, mut kind, mut width) = (&b""[..], &b"R"[..], 0);
        for field in fields {
            if width == self.column {
                place = field;
            } else if Some(width) == self.access_column {
                kind = field;
            }
            width += 1;
        }
        let expected = |what: &str, found| Error::input(format!("expected {what}, found {}", quote(found)));
        if width != self.width {
            return Err(expected(&format!("{} fields", self.width), row));
        }
        let page = match &mut self.content {
            Content::Pages(naming) => naming.page(place)?,
            Content::Addresses { hex, page_size } => {
                page_size.page(scan::whole_number(place, *hex).ok_or_else(|| {
                    expected(if *hex { "a hexadecimal address" } else { "a decimal address" }, place)
                        .with_help("--address-base 10 or 16 says how addresses are written")
                })?)
            }
        };
        Ok(Reference { page, access: access(kind).ok_or_else(|| expected("R, W or I", kind))? })
    }
}
