//! Rows as CSV.

use super::{Cell, Sheet};

impl Sheet {
    pub(crate) fn to_csv(&self) -> String {
        let mut writer = ::csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let header = self.columns.iter().map(|name| inert(name)).collect::<Vec<_>>();
        let rows = self.rows.iter().map(|row| row.iter().map(field).collect());
        for record in std::iter::once(header).chain(rows) {
            writer.write_record(record).expect("writing to memory cannot fail");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("writing to memory cannot fail")).into_owned()
    }
}

fn field(cell: &Cell) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Text(text) | Cell::Figure(text) => inert(text),
        Cell::Count(count) => count.to_string(),
        Cell::Number(value) if *value != 0.0 && !(1e-5..1e16).contains(&value.abs()) => format!("{value:e}"),
        Cell::Number(value) => value.to_string(),
    }
}

/// A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
fn inert(text: &str) -> String {
    let runs = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if runs { format!("'{text}") } else { text.to_owned() }
}
