//! A quick way through the plain rows of a table. It finds the same field in all the rows of a block at once.

use super::PageSize;
use super::lanes::{self, BLOCK, Block, Spans, below, take_first};
use super::pages::Naming;
use super::scan::{ACCESS_LETTERS, Scanner};
use super::table::{Content, Table, access};
use crate::trace::Reference;

/// The leading rows of a block that start with a letter or digit and have no quotes, blanks or control characters.
struct Rows {
    count: u32,
    /// In bytes.
    length: u32,
    digits: u64,
    places: Spans,
    accesses: Option<Spans>,
}

impl Rows {
    /// `None` if there are no such rows, or one has the wrong number of fields.
    #[inline(always)]
    fn of(block: &Block, table: &Table) -> Option<Self> {
        let (line_feeds, delimiters) = (lanes::equal(block, b'\n'), lanes::equal(block, table.delimiter));
        let (digits, starts) = (lanes::between(block, b'0', b'9'), line_feeds << 1 | 1);
        let (mut odd, mut returns) = (lanes::between(block, 0, b'"') & !(line_feeds | delimiters), 0);
        if odd != 0 {
            returns = lanes::equal(block, b'\r') & line_feeds >> 1;
            odd &= !returns;
        }
        if starts & !digits != 0 {
            odd |= starts & !(digits | lanes::alphabetic(block));
        }
        let length = u64::BITS - (line_feeds & below(odd.trailing_zeros())).leading_zeros();
        let [line_feeds, delimiters, returns, starts] =
            [line_feeds, delimiters, returns, starts].map(|mask| mask & below(length));
        let row_ends = returns | line_feeds & !(returns << 1);
        let separators = delimiters | row_ends;
        // Adding a field's first bit carries through its bytes to the separator after them.
        let field = |starts: u64| Spans { starts, ends: (!separators).wrapping_add(starts) & separators };
        let mut rows =
            Self { count: line_feeds.count_ones(), length, digits, places: Spans::default(), accesses: None };
        let mut column = field(starts);
        for index in 0..table.width {
            if index > 0 {
                column = field((column.ends & row_ends == 0).then_some(column.ends << 1)?);
            }
            if index == table.column {
                rows.places = column;
            } else if Some(index) == table.access_column {
                rows.accesses = Some(column);
            }
        }
        (length > 0 && column.ends == row_ends).then_some(rows)
    }

    /// Appends a read of each row's page, or some of them if one is not a number.
    #[inline(always)]
    fn read_pages(
        &self,
        block: &Block,
        hex: bool,
        page_size: Option<PageSize>,
        batch: &mut Vec<Reference>,
    ) -> Option<()> {
        let Spans { starts, ends } = self.places;
        let (bytes, fields) = (ends.wrapping_sub(starts), self.places.first(self.count));
        let read = move |number| Reference::read(page_size.map_or(number, |size| size.page(number).0));
        let is_decimal = !hex && starts & ends == 0 && bytes & !self.digits == 0;
        if is_decimal && page_size.is_none() && !lanes::runs_over_8(bytes) {
            batch.extend(fields.map(|(start, count)| Reference::read(lanes::decimal(block, start, count))));
        } else if is_decimal && !lanes::runs_over_16(bytes) {
            batch.extend(fields.map(|(start, count)| read(lanes::long_decimal(block, start, count))));
        } else {
            for (start, count) in fields {
                let mut text = Scanner::new(&block[start..]);
                batch.push(read(text.number(hex).filter(|_| start + count + text.rest.len() == block.len())?));
            }
        }
        Some(())
    }

    /// Sets the access of each row's reference, unless one is unknown.
    #[inline(always)]
    fn read_accesses(&self, block: &Block, references: &mut [Reference]) -> Option<()> {
        let Some(column @ Spans { mut starts, ends }) = self.accesses else { return Some(()) };
        if ends == starts << 1 && starts & self.digits == 0 {
            for reference in references {
                reference.access = ACCESS_LETTERS[usize::from(block[take_first(&mut starts)])]?;
            }
        } else {
            for (reference, (start, count)) in references.iter_mut().zip(column.first(self.count)) {
                reference.access = access(&block[start..start + count])?;
            }
        }
        Some(())
    }
}

/// Appends the references of the plain rows that start `text`, and gives the number of those rows and their bytes.
/// Anything doubtful is left to the general parser, which can say what is wrong.
#[inline(never)]
pub(super) fn read(table: &Table, text: &[u8], batch: &mut Vec<Reference>, wanted: usize) -> (u64, usize) {
    let (first, mut used) = (batch.len(), 0);
    let (hex, page_size) = match table.content {
        Content::Pages(Naming::Numbers) if table.delimiter != b' ' => (false, None),
        Content::Addresses { hex, page_size } if table.delimiter != b' ' => (hex, Some(page_size)),
        _ => return (0, 0),
    };
    while let Some(block) = text[used..].first_chunk()
        && batch.len() + BLOCK / 2 <= wanted
        && let Some(rows) = Rows::of(block, table)
    {
        let before = batch.len();
        let read = rows.read_pages(block, hex, page_size, batch);
        if read.and_then(|()| rows.read_accesses(block, &mut batch[before..])).is_none() {
            batch.truncate(before);
            break;
        }
        used += rows.length as usize;
    }
    ((batch.len() - first) as u64, used)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    fn pick<'a>(random: &mut Stream, words: &[&'a str]) -> &'a str {
        words[random.below(words.len() as u32) as usize]
    }

    /// Rows in one style, with now and then something odd.
    fn text(table: &Table, random: &mut Stream) -> String {
        let (end, bits) = (pick(random, &["\n", "\r\n"]), 1 + random.below(64));
        let accesses = [&["R", "W", "i"][..], &["0", "1", "2"], &["read", "write", "W"]][random.below(3) as usize];
        let mut text = String::new();
        for column in (0..table.width).cycle().take(40 * table.width) {
            text += &match column {
                _ if random.chance(0.02) => {
                    pick(random, &["", " 7", "\"7\"", "#", "x", "7,7", "\r", "\n", "0x1f", "é"]).into()
                }
                _ if Some(column) == table.access_column => pick(random, accesses).into(),
                _ => (random.bits() >> (64 - bits) >> random.below(bits)).to_string(),
            };
            text += &if column + 1 == table.width { end.into() } else { char::from(table.delimiter).to_string() };
        }
        text
    }

    #[test]
    fn the_quick_way_through_rows_agrees_with_the_general_one() {
        let (mut random, mut checked) = (Stream::new(1, Purpose::References, 0), 0);
        for _ in 0..600 {
            let width = 1 + random.below(4) as usize;
            let (column, other) = (random.below(width as u32) as usize, random.below(5) as usize);
            let content = match random.below(3) {
                0 => Content::Pages(Naming::Numbers),
                base => Content::Addresses {
                    hex: base == 1,
                    page_size: PageSize::new(1000 + 24 * u64::from(random.below(2))),
                },
            };
            let access_column = (other < width && other != column).then_some(other);
            let mut table =
                Table { delimiter: b",;\t"[random.below(3) as usize], width, column, content, access_column };
            let text = text(&table, &mut random);
            for start in text.match_indices('\n').map(|(end, _)| end + 1).step_by(3) {
                let (rest, mut quick, mut general, mut lines) = (&text.as_bytes()[start..], Vec::new(), Vec::new(), 0);
                let (rows, length) = read(&table, rest, &mut quick, usize::MAX);
                // The quick way is not taken for so few references.
                let mut taken = Scanner::new(&rest[..length]);
                while !taken.rest.is_empty() {
                    let wanted = general.len() + 1;
                    table.read(&mut taken, &mut lines, &mut general, wanted).unwrap();
                }
                assert_eq!((quick, rows), (general, lines), "{:?}", &text[start..]);
                checked += rows;
            }
        }
        assert!(checked > 20_000, "{checked}");
    }
}
