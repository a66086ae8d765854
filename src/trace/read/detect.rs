//! Settling the format of a text trace from its first lines.
//!
//! The layout that most lines fit wins, so that a damaged line is reported as such and does not change the format.
//! Where two readings are both likely, the trace is refused with the flag that chooses between them.

use super::columns::{Grid, is_page_heading};
use super::lines::{Layout, Lines};
use super::pages::{Naming, Pages};
use super::sample::{self, Base, MAX_HEADINGS, Row};
use super::scan::{self, Scanner, quote};
use super::{PageSize, Parser};
use crate::trace::{TraceFile, TraceFormat};
use crate::{Error, Result};

const PAGES_OR_ADDRESSES: &str = "pass --trace-format pages for pages, --trace-format addr for hexadecimal \
    addresses, or --address-base 10 for decimal addresses";

/// How to read a trace.
pub(super) struct Plan {
    pub(super) format: TraceFormat,
    pub(super) parser: Parser,
    /// What the references are, in words.
    pub(super) holds: String,
    /// The rows of title and heading to skip.
    pub(super) headings: usize,
    /// Another reading that is less likely, and how to ask for it.
    pub(super) doubt: Option<String>,
}

impl Plan {
    pub(super) fn new(format: TraceFormat, parser: Parser, holds: impl Into<String>) -> Self {
        Self { format, parser, holds: holds.into(), headings: 0, doubt: None }
    }
}

/// Plans for a text whose first rows, at least one, are `rows`.
pub(super) fn plan(rows: &[Row], file: &TraceFile, page_size: PageSize) -> Result<Plan> {
    let grid = Grid::new(rows, file);
    let has_columns = file.page_column.is_some() || file.address_column.is_some() || file.access_column.is_some();
    let format = match file.format {
        Some(TraceFormat::Csv) | None if has_columns => Some(TraceFormat::Csv),
        Some(format) if has_columns => {
            return Err(Error::input(format!("columns can be chosen in the csv format, but not in {format}")));
        }
        None if file.address_base.is_some() => {
            Some(if grid.address_base().is_some() { TraceFormat::Csv } else { TraceFormat::Addr })
        }
        format => format,
    };
    match format {
        None => detect(rows, &grid, file, page_size),
        Some(TraceFormat::Csv) => grid.plan(file, page_size),
        Some(TraceFormat::Pages) if rows.len() > 1 && grid.beside_accesses().is_some() => {
            Ok(Plan { format: TraceFormat::Pages, ..grid.plan(file, page_size)? })
        }
        Some(TraceFormat::Pages) => Ok(pages(rows, true)),
        Some(format) => {
            let layout = best_layout(rows, |layout| layout.format() == format).0;
            Ok(lines(rows, layout, file.address_base != Some(10), page_size))
        }
    }
}

fn fits(layout: Layout, row: &Row) -> bool {
    layout.parse(&mut Scanner::new(row.text), true).is_ok()
}

/// The allowed layout that the most rows fit, and their number.
fn best_layout(rows: &[Row], allowed: impl Fn(Layout) -> bool) -> (Layout, usize) {
    let counted = Layout::ALL.into_iter().rev().filter(|&layout| allowed(layout));
    let counted = counted.map(|layout| (layout, rows.iter().filter(|row| fits(layout, row)).count()));
    counted.max_by_key(|(_, count)| *count).unwrap_or((Layout::Bare, 0))
}

/// The wordy rows before the first that `is_data`.
fn headings(rows: &[Row], is_data: impl Fn(&Row) -> bool) -> usize {
    let count = rows.iter().take_while(|row| !is_data(row) && row.is_wordy()).count();
    if count <= MAX_HEADINGS && count < rows.len() { count } else { 0 }
}

fn lines(rows: &[Row], layout: Layout, hex: bool, page_size: PageSize) -> Plan {
    let hex = hex || layout.format() != TraceFormat::Addr;
    let holds = if hex { "hexadecimal addresses" } else { "decimal addresses" };
    let plan = Plan::new(layout.format(), Parser::Lines(Lines::new(layout, hex, page_size)), holds);
    Plan { headings: headings(rows, |row| fits(layout, row)), ..plan }
}

fn all_words<'a>(rows: &[Row<'a>]) -> Vec<&'a [u8]> {
    rows.iter().flat_map(|row| row.words.iter().copied()).collect()
}

fn pages(rows: &[Row], declared: bool) -> Plan {
    let mut skipped = headings(rows, |row| row.words.iter().all(|word| sample::is_number(word)));
    let mut naming = sample::naming(&all_words(&rows[skipped..]), declared);
    if matches!(naming, Naming::Names(_)) {
        // Among names a heading must stand out: by what it says, or by being unlike all that follows.
        let is_heading = |(index, row): (usize, &Row)| {
            let rest = &rows[index + 1..];
            let is_short = |row: &Row| row.words.iter().all(|word| word.len() <= 2);
            let is_long_among_short = row.words.iter().any(|word| word.len() > 3) && rest.iter().all(is_short);
            let is_phrase_among_words =
                row.words.len() > 1 && !is_short(row) && rest.len() > 2 && rest.iter().all(|row| row.words.len() == 1);
            let is_label = is_page_heading(row) || row.text.trim_ascii_end().ends_with(b":");
            match rest {
                [] => is_label && row.words.len() == 1,
                _ => row.is_wordy() && (is_label || is_long_among_short || is_phrase_among_words),
            }
        };
        skipped = rows.iter().take(2).enumerate().rposition(is_heading).map_or(0, |last| last + 1);
        naming = sample::naming(&all_words(&rows[skipped..]), declared);
    }
    let holds = if matches!(naming, Naming::Numbers) { "page numbers" } else { "page names" };
    Plan { headings: skipped, ..Plan::new(TraceFormat::Pages, Parser::Pages(Pages::new(naming)), holds) }
}

/// A reference string that someone typed: pages, with no heading.
pub(super) fn typed(rows: &[Row]) -> Plan {
    let words = all_words(rows);
    let starts_as_number = |word: &&[u8]| word[0].is_ascii_digit() || sample::is_number(word);
    let is_named = words.iter().filter(|word| !starts_as_number(word)).count() * 3 > words.len();
    let (naming, holds) =
        if is_named { (Naming::Names(Default::default()), "page names") } else { (Naming::Numbers, "page numbers") };
    Plan::new(TraceFormat::Pages, Parser::Pages(Pages::new(naming)), holds)
}

fn detect(rows: &[Row], grid: &Grid, file: &TraceFile, page_size: PageSize) -> Result<Plan> {
    let suggested = TraceFormat::suggested_by(&file.path);
    // Most lines of small numbers would pass for din, with its free remarks.
    let is_din = |row: &&Row| match row.words[..] {
        [_, address, third, ..] => {
            !sample::is_number(third) || (address.len() > 3 && !address.iter().all(u8::is_ascii_digit))
        }
        _ => true,
    };
    let may_be_din = suggested == Some(TraceFormat::Din) || rows.iter().filter(is_din).count() * 2 > rows.len();
    let (layout, count) = best_layout(rows, |layout| layout != Layout::Bare && (layout != Layout::Din || may_be_din));
    let plan = lines(rows, layout, true, page_size);
    let body = &rows[plan.headings..];
    let has_layout = count * 2 + usize::from(fits(layout, &body[0])) > body.len();

    let is_addr = has_layout && plan.format == TraceFormat::Addr;
    match grid.address_base() {
        _ if grid.has_page_heading() && grid.width > 1 => return grid.plan(file, page_size),
        Some(base) if !has_layout || (is_addr && base == Base::Decimal) => return grid.plan(file, page_size),
        _ => {}
    }
    if has_layout {
        let place = usize::from(layout != Layout::AddressFirst);
        let addresses: Vec<&[u8]> =
            body.iter().filter(|row| fits(layout, row)).filter_map(|row| row.words.get(place).copied()).collect();
        let longest = addresses.iter().map(|word| word.len()).max().unwrap_or(0);
        let base = sample::base(&addresses);
        let is_clear = matches!(layout, Layout::Lackey | Layout::Pin)
            || suggested == Some(plan.format)
            || addresses.iter().any(|word| scan::has_hex_prefix(word))
            || (longest > 3 && (base == Base::Hex || (base == Base::LikelyHex && (is_addr || body.len() > 1))));
        if is_clear {
            return Ok(plan);
        }
        if is_addr && longest > 4 && base == Base::Unknown {
            let doubt = format!("the addresses have no letter, so they may not be hexadecimal: {PAGES_OR_ADDRESSES}");
            return Ok(Plan { doubt: Some(doubt), ..plan });
        }
        if is_addr && grid.beside_accesses().is_some() {
            return Err(ambiguous(&body[0], "could hold a page or an address", PAGES_OR_ADDRESSES));
        }
        if plan.format == TraceFormat::Din && longest > 3 {
            let help = "pass --trace-format din, --trace-format pages, or --page-column N for one column";
            return Err(ambiguous(&body[0], "could be a din label and address, or several pages", help));
        }
    }
    let names_beside_accesses = rows.len() > 1 && grid.beside_accesses().is_some();
    let plan = pages(rows, false);
    let body = &rows[plan.headings..];
    if body.is_empty() {
        return Ok(plan);
    }
    let is_regular = body.iter().filter(|row| row.words.len() == grid.width).count() == body.len();
    let is_headed_table =
        grid.width > 1 && !grid.headings.is_empty() && (is_regular || suggested == Some(TraceFormat::Csv));
    if names_beside_accesses || is_headed_table {
        return grid.plan(file, page_size);
    }
    check_pages(plan, body, grid.has_page_heading() || suggested == Some(TraceFormat::Pages), file)
}

fn ambiguous(row: &Row, problem: &str, help: &str) -> Error {
    Error::input(format!("line {}: {} {problem}", row.number, quote(row.text))).with_help(help)
}

/// Refuses or doubts a list of pages that could well be something else.
fn check_pages(mut plan: Plan, rows: &[Row], is_labelled: bool, file: &TraceFile) -> Result<Plan> {
    const COLUMNS: &str = "pass --trace-format pages if every field is a page, or choose a column with --page-column N \
        or --address-column N";
    let words = all_words(rows);
    let is_odd = |word: &&[u8]| word.iter().any(|byte| b"=<>".contains(byte));
    if let Some(row) = rows.iter().take(3).find(|row| row.words.iter().any(is_odd)) {
        let help = "name its format with --trace-format; `pages` takes any word as the name of a page";
        return Err(ambiguous(row, "is in no known trace format", help));
    }
    let is_one_number = |row: &Row| {
        let groups: Vec<&[u8]> = row.text.trim_ascii().split(|&byte| byte == b',').collect();
        groups.iter().all(|group| group.len() <= 3 && scan::whole_number(group, false).is_some())
            && groups[1..].iter().all(|group| group.len() == 3)
    };
    if let Some(row) =
        rows.iter().find(|row| row.words.len() > 1).filter(|_| rows.len() > 1 && rows.iter().all(is_one_number))
    {
        let help = "pass --trace-format pages if commas separate pages, or save the numbers without them";
        return Err(ambiguous(row, "could be several pages or one with a thousands separator", help));
    }
    let width = rows[0].words.len();
    if width > 1 && rows.len() > 1 && rows.iter().filter(|row| row.words.len() == width).count() * 20 > rows.len() * 19
    {
        let column = |column: usize| rows.iter().filter_map(move |row| row.words.get(column).copied());
        let is_clock = |place| {
            column(place).map(|word| scan::decode(word).parse::<f64>().ok()).is_sorted_by(|a, b| a.is_some() && a <= b)
        };
        let is_numeric = |place| column(place).all(sample::is_number);
        if width == 2 && rows[0].text.contains(&b',') && is_numeric(0) && is_numeric(1) {
            return Err(ambiguous(
                &rows[0],
                "could be two pages, two columns or a number with a decimal comma",
                COLUMNS,
            ));
        }
        let is_mixed = (1..width).any(|place| is_numeric(place) != is_numeric(0));
        if width == 2 || (rows.len() > 2 && is_mixed) || (rows.len() > 5 && (0..width).any(is_clock)) {
            return Err(ambiguous(&rows[0], "could be several pages or the columns of one reference", COLUMNS));
        }
        if rows.len() > 5 || (rows.len() > 2 && (0..width).any(is_clock)) {
            plan.doubt = Some(format!("every line has {width} fields, which may be columns: {COLUMNS}"));
        }
    }
    if is_labelled {
        return Ok(plan);
    }
    let hex: Vec<&[u8]> = words.iter().copied().filter(|word| scan::whole_number(word, true).is_some()).collect();
    let lettered = hex.iter().filter(|word| !word.iter().all(u8::is_ascii_digit));
    let lettered =
        lettered.filter(|word| scan::has_hex_prefix(word) || (word.len() > 3 && word.iter().any(u8::is_ascii_digit)));
    if hex.len() * 10 > words.len() * 9 && lettered.count() * 10 > words.len() {
        return Err(ambiguous(&rows[0], "could hold pages or addresses", PAGES_OR_ADDRESSES));
    }
    let numbers: Vec<u64> = words.iter().filter_map(|word| scan::whole_number(word, false)).collect();
    if !numbers.is_empty() && file.page_size.is_some_and(|size| size != crate::trace::DEFAULT_PAGE_SIZE) {
        return Err(ambiguous(
            &rows[0],
            "reads as pages, but a page size applies only to addresses",
            PAGES_OR_ADDRESSES,
        ));
    }
    let is_aligned = numbers.len() > 3
        && numbers.iter().all(|number| number % 4 == 0)
        && numbers.iter().any(|&number| number >= 4096);
    if is_aligned || (!numbers.is_empty() && words.iter().all(|word| word.len() >= 7)) {
        plan.doubt =
            Some(format!("the numbers are taken as pages, but they look like addresses: {PAGES_OR_ADDRESSES}"));
    }
    Ok(plan)
}
