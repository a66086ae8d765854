//! Reading trace files.

mod binary;
mod columns;
mod detect;
mod input;
mod lanes;
mod lines;
mod pages;
mod rows;
mod sample;
mod scan;
mod table;
#[cfg(test)]
mod tests;
mod usual;

use std::fmt;
use std::io::Read;

use binary::Records;
use detect::Plan;
use input::{MAX_LINE, Window};
use lines::{Layout, Lines};
use pages::Pages;
use scan::{Scanner, quote};
use table::{Content, Table};

use super::{Access, BATCH, DEFAULT_PAGE_SIZE, Only, Page, Reference, Source, TraceFile, TraceFormat};
use crate::{Error, Result};

/// An open trace, from [`TraceFile::open`]. It reads in constant memory, apart from any names of pages.
///
/// A trace that is damaged, cut off or empty gives an error with its name and the line or offset.
pub struct TraceReader {
    name: String,
    format: TraceFormat,
    description: String,
    doubt: Option<String>,
    window: Window,
    parser: Parser,
    /// The line reached, from 1, or the bytes used.
    place: u64,
    only: Option<Only>,
    /// The references that the limit still allows.
    left: u64,
    any_read: bool,
    any_kept: bool,
}

enum Parser {
    Pages(Pages),
    Lines(Lines),
    Table(Table),
    Records(Records),
}

#[derive(Clone, Copy)]
enum PageSize {
    PowerOfTwo(u32),
    Other(u64),
}

impl PageSize {
    fn new(bytes: u64) -> Self {
        if bytes.is_power_of_two() { Self::PowerOfTwo(bytes.ilog2()) } else { Self::Other(bytes) }
    }

    #[inline(always)]
    fn page(self, address: u64) -> Page {
        Page(match self {
            Self::PowerOfTwo(bits) => address >> bits,
            Self::Other(bytes) => address / bytes,
        })
    }
}

/// Whether the first line of `text` is blank or a comment.
fn is_ignored_line(text: &[u8]) -> bool {
    let mut text = Scanner::new(text);
    text.gap();
    matches!(text.peek(), b'\n' | b'*') || text.is_at_comment() || text.rest.starts_with(b"// ")
}

fn empty() -> Error {
    Error::input("the trace is empty: it has no references")
}

impl TraceReader {
    /// Reads a reference string as a textbook prints it: `7 0 1 2` or `A, B, C`, with `2:w` for a write.
    ///
    /// # Errors
    /// If it is empty. A word that is not a page is an error when it is read.
    pub fn from_string(references: &str) -> Result<Self> {
        Self::typed(&TraceFile::new("the reference string"), references)
    }

    /// The same, with the name, limit and filter of `file`.
    pub(crate) fn typed(file: &TraceFile, references: &str) -> Result<Self> {
        let window = Window::open(Box::new(std::io::Cursor::new(format!("{references}\n"))))?;
        let plan = detect::typed(&sample::rows(window.data()));
        Ok(Self::with_plan(file, window, plan, 1))
    }

    pub(super) fn new(file: &TraceFile, bytes: Box<dyn Read + Send>) -> Result<Self> {
        file.check()?;
        let page_size = PageSize::new(file.page_size.unwrap_or(DEFAULT_PAGE_SIZE));
        let mut window = Window::open(bytes)?;
        if window.data().is_empty() {
            window.refill()?;
            return Err(empty());
        }
        if let Some(plan) = binary_plan(file, window.data(), page_size)? {
            return Ok(Self::with_plan(file, window, plan, 0));
        }
        let mut window = window.into_text()?;
        let mut line = 1;
        // Comments may fill the first window.
        while let Some(end) = memchr::memchr(b'\n', window.data()).filter(|_| is_ignored_line(window.data())) {
            window.consume(end + 1);
            line += 1;
            if memchr::memchr(b'\n', window.data()).is_none() {
                window.refill()?;
            }
        }
        if line > 1 {
            window.top_up();
        }
        window.end_last_line();
        let mut rows = sample::rows(window.data());
        rows.iter_mut().for_each(|row| row.number += line - 1);
        if rows.is_empty() {
            return Err(if window.is_complete() { empty() } else { window.refill().err().unwrap_or_else(long_line) });
        }
        let mut plan = detect::plan(&rows, file, page_size)?;
        if let Some(last) = rows[..plan.headings].last() {
            let skipped: Vec<String> = rows[..plan.headings].iter().map(|row| quote(row.text)).collect();
            plan.holds += &format!(", under the heading {}", skipped.join(" "));
            line = last.number + 1;
            window.consume(last.end);
        }
        Ok(Self::with_plan(file, window, plan, line))
    }

    fn with_plan(file: &TraceFile, window: Window, plan: Plan, place: u64) -> Self {
        let mut details = window.layers.iter().map(|layer| (*layer).to_owned()).collect::<Vec<_>>();
        details.push(plan.holds);
        if plan.parser.has_addresses() {
            details.push(format!("{}-byte pages", file.page_size.unwrap_or(DEFAULT_PAGE_SIZE)));
        }
        details.extend(file.only.map(|only| format!("{only} only")));
        details.extend(file.limit.map(|limit| format!("at most {limit} references")));
        let how = if file.format.is_some() { "read as" } else { "detected" };
        Self {
            description: format!("{}: {how} format `{}` ({})", file.name(), plan.format, details.join(", ")),
            name: file.name(),
            format: plan.format,
            doubt: plan.doubt.map(|doubt| format!("{}: {doubt}", file.name())),
            window,
            parser: plan.parser,
            place,
            only: file.only,
            left: file.limit.unwrap_or(u64::MAX),
            any_read: false,
            any_kept: false,
        }
    }

    /// The format being read.
    pub fn format(&self) -> TraceFormat {
        self.format
    }

    /// A sentence that says how the trace is being read.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// A warning, if the trace could be read in another way, with how to ask for that.
    pub fn warning(&self) -> Option<&str> {
        self.doubt.as_deref()
    }

    /// The name of a page that has been read, if the trace has names and not numbers.
    pub fn page_name(&self, page: Page) -> Option<&str> {
        match &self.parser {
            Parser::Pages(Pages { naming, .. }) | Parser::Table(Table { content: Content::Pages(naming), .. }) => {
                naming.name(page)
            }
            _ => None,
        }
    }

    /// Whether the trace holds addresses, which are being cut down to pages.
    pub(crate) fn has_addresses(&self) -> bool {
        self.parser.has_addresses()
    }

    /// Appends references until there are `wanted`, or a few more, or the trace ends.
    fn read(&mut self, batch: &mut Vec<Reference>, wanted: usize) -> Result<()> {
        while batch.len() < wanted {
            let used = self.parser.read(self.window.data(), &mut self.place, batch, wanted)?;
            self.window.consume(used);
            if used > 0 || self.window.refill()? {
                continue;
            }
            let rest = self.window.data().len();
            match &self.parser {
                Parser::Records(records) if rest > 0 => {
                    let (format, size) = (self.format, records.size());
                    return Err(Error::input(format!(
                        "the last {format} record is cut off after {rest} of {size} bytes"
                    )));
                }
                _ if rest >= MAX_LINE => return Err(long_line()),
                _ if rest > 0 => self.window.end_last_line(),
                Parser::Lines(lines) if lines.layout == Layout::Pin && lines.after_end_mark != Some(self.place) => {
                    return Err(Error::input("the trace is cut off: Pin's last line, `#eof`, is missing")
                        .with_help("to use it as it is, add that line or stop short of the end with --limit"));
                }
                _ => break,
            }
        }
        Ok(())
    }
}

fn long_line() -> Error {
    Error::limit(format!("a line is longer than the limit of {} KiB", MAX_LINE / 1024))
}

/// The plan for a binary trace, or `None` for text.
fn binary_plan(file: &TraceFile, head: &[u8], page_size: PageSize) -> Result<Option<Plan>> {
    let plausible = binary::plausible(head);
    let is_text = plausible.is_empty() && (input::is_text(head) || input::utf16(head).is_some());
    let format = match (file.format, &plausible[..]) {
        (Some(format), _) if format.is_binary() && is_text && !head.contains(&0) => {
            return Err(Error::input(format!("this is text, but {format} is a binary format"))
                .with_help("leave out --trace-format to have the format detected"));
        }
        (Some(format), _) if format.is_binary() => format,
        _ if is_text => return Ok(None),
        (Some(format), _) => return Err(Error::input(format!("this is binary, but {format} is a text format"))),
        (None, &[format]) => format,
        (None, _) => TraceFormat::suggested_by(&file.path).filter(|format| format.is_binary()).ok_or_else(|| {
            Error::input("this is not text, and not clearly in either binary format")
                .with_help("if it is a trace, pass --trace-format oracle-general or --trace-format champsim")
        })?,
    };
    let mut plan = match format {
        TraceFormat::Champsim => Plan::new(format, Parser::Records(Records::Champsim(page_size)), "addresses"),
        _ => Plan::new(format, Parser::Records(Records::OracleGeneral), "each object is one page"),
    };
    if let [other] = plausible[..]
        && other != format
    {
        plan.doubt = Some(format!("its records look like {other}: if so, pass --trace-format {other}"));
    }
    Ok(Some(plan))
}

impl Parser {
    fn has_addresses(&self) -> bool {
        matches!(
            self,
            Self::Lines(_)
                | Self::Records(Records::Champsim(_))
                | Self::Table(Table { content: Content::Addresses { .. }, .. })
        )
    }

    /// Reads from the whole lines or records in `data`, and returns the bytes used.
    fn read(&mut self, data: &[u8], place: &mut u64, batch: &mut Vec<Reference>, wanted: usize) -> Result<usize> {
        if let Self::Records(records) = self {
            let used = records.read(data, batch, wanted);
            *place += used as u64;
            return Ok(used);
        }
        let end = memchr::memrchr(b'\n', data).or_else(|| {
            // A list of pages may be one endless line, so it can also be cut after a word that is not in a comment.
            let words = &data[..memchr::memchr2(b'#', b'*', data).unwrap_or(data.len())];
            words
                .iter()
                .rposition(|&byte| pages::is_separator(byte))
                .filter(|_| matches!(self, Self::Pages(_)) && !is_ignored_line(data))
        });
        let whole = &data[..end.map_or(0, |end| end + 1)];
        let mut text = Scanner::new(whole);
        match self {
            Self::Pages(pages) => pages.read(&mut text, place, batch, wanted)?,
            Self::Table(table) => table.read(&mut text, place, batch, wanted)?,
            Self::Lines(lines) => lines.read(&mut text, place, batch, wanted).map_err(|expected| {
                let (format, example) = (lines.layout.format(), lines.layout.example());
                Error::input(format!("expected {expected} in {}", quote(text.rest)))
                    .with_help(format!("a line of this {format} trace looks like `{example}`"))
            })?,
            Self::Records(_) => {}
        }
        Ok(whole.len() - text.rest.len())
    }
}

impl Source for TraceReader {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        batch.clear();
        while batch.is_empty() && self.left > 0 {
            let wanted = self.left.min(BATCH as u64) as usize;
            self.read(batch, wanted).map_err(|error| {
                let unit = if matches!(self.parser, Parser::Records(_)) { "offset" } else { "line" };
                error.context(format!("{}: {unit} {}", self.name, self.place))
            })?;
            if batch.is_empty() {
                return match self.only {
                    _ if self.any_kept => Ok(()),
                    Some(only) if self.any_read => {
                        Err(Error::input(format!("{}: the trace is empty when only {only} are kept", self.name)))
                    }
                    _ => Err(empty().context(&self.name)),
                };
            }
            self.any_read = true;
            if let Some(only) = self.only {
                batch.retain(|reference| (reference.access == Access::Fetch) == (only == Only::Instructions));
            }
            batch.truncate(usize::try_from(self.left).unwrap_or(usize::MAX));
            self.left -= batch.len() as u64;
            self.any_kept |= !batch.is_empty();
        }
        Ok(())
    }
}

impl fmt::Debug for TraceReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceReader").field("description", &self.description).finish_non_exhaustive()
    }
}
