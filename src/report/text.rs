//! The view for a terminal.

use std::borrow::Cow;

use comfy_table::{CellAlignment, Table, TableComponent, presets};

use super::{Block, Document, Sheet};

const WIDTH: usize = 110;

impl Document {
    pub(crate) fn to_text(&self) -> String {
        let mut parts = Vec::new();
        if !self.title.is_empty() {
            parts.push(printable(&self.title).into_owned());
        }
        if self.view.is_empty() {
            parts.push(table(&self.data.clone().without_empty_columns()));
        }
        parts.extend(self.view.iter().map(|block| match block {
            Block::Heading(text) => format!("== {} ==", printable(text)),
            Block::Lines(lines) | Block::Findings(lines) => {
                lines.iter().map(|line| wrapped(&printable(line))).collect::<Vec<_>>().join("\n")
            }
            Block::Table(sheet) => table(sheet),
            Block::Verbatim(text) => text.lines().map(printable).collect::<Vec<_>>().join("\n"),
            Block::Diagram(_) => String::new(),
        }));
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n") + "\n"
    }
}

/// Text with its control characters spelt out, so that a name cannot move the cursor or break a table.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

fn wrapped(line: &str) -> String {
    textwrap::fill(
        line,
        textwrap::Options::new(WIDTH)
            .subsequent_indent("  ")
            .break_words(false)
            .word_splitter(textwrap::WordSplitter::NoHyphenation),
    )
}

fn table(sheet: &Sheet) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_style(TableComponent::HeaderLines, '─');
    table.set_style(TableComponent::MiddleHeaderIntersections, ' ').set_style(TableComponent::VerticalLines, ' ');
    table.remove_style(TableComponent::LeftBorder).remove_style(TableComponent::RightBorder);
    let heading = |(index, name): (usize, &String)| match sheet.groups.get(index) {
        None => printable(name).into_owned(),
        Some(group) if index > 0 && sheet.groups[index - 1] == *group => format!("\n{}", printable(name)),
        Some(group) => format!("{}\n{}", printable(group), printable(name)),
    };
    table.set_header(sheet.columns.iter().enumerate().map(heading));
    for row in &sheet.rows {
        table.add_row(row.iter().map(|cell| printable(&cell.shown()).into_owned()));
    }
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((u16::from(index > 0), 0));
        if sheet.rows.iter().any(|row| row.get(index).is_some_and(|cell| cell.is_numeric())) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
}
