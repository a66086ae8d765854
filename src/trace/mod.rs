//! Page references: reading, writing, generating and describing them.

mod birth_chain;
mod file;
mod format;
mod generator;
mod lru_stack;
mod pattern;
mod read;
mod reference;
mod stack_model;
mod timeline;
mod zipf;

pub(crate) use file::DEFAULT_PAGE_SIZE;
pub use file::TraceFile;
pub use format::{Only, TraceFormat};
pub use generator::Generator;
pub(crate) use lru_stack::LruStack;
pub use pattern::Pattern;
pub use read::TraceReader;
pub use reference::{Access, Page, Reference, ReferenceList, Source};
pub(crate) use reference::{BATCH, for_each_batch};
pub(crate) use stack_model::{Band, StackModel};
