//! Results as tables, CSV, JSON, SVG and HTML.

mod chart;
mod csv;
mod document;
mod figures;
mod json;
mod text;

pub(crate) use chart::{Axis, Chart, Mark, Plot, Point, Scale, Series, Style};
pub(crate) use document::{Block, Cell, Document, Sheet};
pub(crate) use figures::{grouped, percent, seconds, significant};
pub(crate) use text::printable;
