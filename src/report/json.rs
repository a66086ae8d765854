//! Rows as JSON, with what is needed to reproduce them.

use serde_json::{Map, Value, json};

use super::{Cell, Document};

/// Raised only when a reader of older files would misread a newer one.
const FORMAT_VERSION: u32 = 1;

impl Document {
    /// One field a line and one row a line, which both people and `grep` can read.
    pub(crate) fn to_json(&self) -> String {
        let head = [
            ("version", json!(env!("CARGO_PKG_VERSION"))),
            ("format_version", json!(FORMAT_VERSION)),
            ("title", json!(self.title)),
        ];
        let warnings = ("warnings", json!(self.warnings));
        let fields = head.iter().chain(&self.facts).chain([&warnings]);
        let fields: String = fields.map(|(name, value)| format!("  \"{name}\": {value},\n")).collect();
        let object = |row: &Vec<Cell>| {
            self.data.columns.iter().cloned().zip(row.iter().map(Cell::to_json)).collect::<Map<_, _>>()
        };
        let rows: Vec<String> =
            self.data.rows.iter().map(|row| format!("\n    {}", Value::Object(object(row)))).collect();
        format!("{{\n{fields}  \"rows\": [{}\n  ]\n}}\n", rows.join(","))
    }
}

impl Cell {
    pub(super) fn to_json(&self) -> Value {
        match self {
            Self::Empty => Value::Null,
            Self::Text(text) | Self::Figure(text) => json!(text),
            Self::Count(count) => json!(count),
            Self::Number(value) => json!(value),
        }
    }
}
