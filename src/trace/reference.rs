//! A reference to a page, and anything that yields a string of them.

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
