//! Page references: reading, writing, generating and describing them.

mod birth_chain;
mod file;
mod fit;
mod format;
mod generator;
mod lifetime;
mod lru_stack;
mod page_map;
mod pattern;
mod profile;
mod read;
mod reference;
mod stack_model;
mod timeline;
mod working_set;
mod write;
mod zipf;

pub(crate) use file::DEFAULT_PAGE_SIZE;
pub use file::TraceFile;
pub(crate) use fit::{Fitted, Fitter, compared_sizes, compared_windows, significant};
pub use format::{Only, TraceFormat};
pub use generator::Generator;
pub(crate) use lifetime::PowerLaw;
pub(crate) use lru_stack::LruStack;
pub use pattern::Pattern;
pub use profile::Profile;
pub(crate) use profile::log_spaced;
pub use read::TraceReader;
pub use reference::{Access, Page, Reference, ReferenceList, Source};
pub(crate) use reference::{BATCH, for_each_batch};
pub(crate) use stack_model::{StackModel, Tail};
pub(crate) use write::write;
