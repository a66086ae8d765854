//! A reference to a page, and anything that yields a string of them.

use std::sync::Arc;

use crate::Result;

/// A page number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Page(pub u64);

/// What a reference does to its page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Access {
    /// Reads data.
    #[default]
    Read,
    /// Writes data, which makes the page dirty.
    Write,
    /// Fetches an instruction.
    Fetch,
}

/// One reference to one page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reference {
    /// The page referred to.
    pub page: Page,
    /// What is done to it.
    pub access: Access,
}

impl Reference {
    /// A read of page number `page`.
    pub fn read(page: u64) -> Self {
        Self { page: Page(page), access: Access::Read }
    }

    /// A write to page number `page`.
    pub fn write(page: u64) -> Self {
        Self { page: Page(page), access: Access::Write }
    }

    /// Whether the reference makes its page dirty.
    #[inline]
    pub fn is_write(self) -> bool {
        self.access == Access::Write
    }
}

/// A reference string, read in batches so that dispatch is paid once a batch.
pub trait Source: Send {
    /// Replaces the contents of `batch` with the next references. An empty batch marks the end.
    ///
    /// # Errors
    /// If the input is damaged, cut off or unreadable.
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()>;
}

/// The references in a batch: enough to hide dispatch, and few enough to stay in the processor's cache.
pub(crate) const BATCH: usize = 4096;

impl<S: Source + ?Sized> Source for Box<S> {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        (**self).next_batch(batch)
    }
}

impl<S: Source + ?Sized> Source for &mut S {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        (**self).next_batch(batch)
    }
}

/// Passes each batch of `source` to `visit`.
pub(crate) fn for_each_batch(mut source: impl Source, mut visit: impl FnMut(&[Reference]) -> Result<()>) -> Result<()> {
    let mut batch = Vec::new();
    loop {
        source.next_batch(&mut batch)?;
        if batch.is_empty() {
            return Ok(());
        }
        visit(&batch)?;
    }
}

/// A [`Source`] over references in memory. Clones share the list, and each has its own place in it.
#[derive(Clone, Debug)]
pub struct ReferenceList {
    references: Arc<[Reference]>,
    next: usize,
}

impl ReferenceList {
    /// A source that yields `references` once.
    pub fn new(references: impl Into<Arc<[Reference]>>) -> Self {
        Self { references: references.into(), next: 0 }
    }

    /// A source that reads each of the numbered `pages` in turn.
    pub fn from_pages(pages: impl IntoIterator<Item = u64>) -> Self {
        pages.into_iter().map(Reference::read).collect()
    }
}

impl FromIterator<Reference> for ReferenceList {
    fn from_iter<I: IntoIterator<Item = Reference>>(references: I) -> Self {
        Self { references: references.into_iter().collect(), next: 0 }
    }
}

impl Source for ReferenceList {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        let rest = &self.references[self.next..];
        batch.clear();
        batch.extend_from_slice(&rest[..rest.len().min(BATCH)]);
        self.next += batch.len();
        Ok(())
    }
}
