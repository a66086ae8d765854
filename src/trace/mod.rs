//! Page references: reading, writing, generating and describing them.

mod file;
mod pattern;
mod reference;

pub use file::TraceFile;
pub use pattern::Pattern;
pub(crate) use pattern::{Band, StackModel};
pub use reference::{Access, Page, Reference, Source};
