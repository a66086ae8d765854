//! VMS's page cache, shared by all jobs, with its clustered transfers.

use crate::paging::{Evicted, PageCache, ResidentSet};
use crate::sim::program::PAGE_BITS;
use crate::trace::Page;

/// Methods that push pages out return the number of writes that this costs.
pub(super) struct SharedCache {
    pages: PageCache,
    cluster: u64,
    /// Dirty pages pushed out that do not yet make up a cluster.
    unwritten: u64,
    pushed_out: Vec<Evicted>,
}

fn key(space: u64, page: Page) -> Page {
    Page(space << PAGE_BITS | page.0)
}

impl SharedCache {
    pub(super) fn new(frames: u32, cluster: u32) -> Self {
        Self { pages: PageCache::new(frames), cluster: cluster.into(), unwritten: 0, pushed_out: Vec::new() }
    }

    /// Takes a page out, if it is here, and says whether it is dirty.
    pub(super) fn take(&mut self, space: u64, page: Page) -> Option<bool> {
        self.pages.take(key(space, page))
    }

    pub(super) fn put(&mut self, space: u64, victim: Evicted) -> u64 {
        self.pages.put(Evicted { page: key(space, victim.page), ..victim }, &mut self.pushed_out);
        self.writes()
    }

    pub(super) fn resize(&mut self, frames: u32) -> u64 {
        self.pages.resize(frames, &mut self.pushed_out);
        self.writes()
    }

    /// Takes in the other pages of the aligned cluster that was read with `page`.
    pub(super) fn read_cluster(&mut self, space: u64, page: Page, resident: &dyn ResidentSet) -> u64 {
        let first = page.0 - page.0 % self.cluster;
        for neighbour in (first..first + self.cluster).map(Page).filter(|page| !resident.contains(*page)) {
            let page = key(space, neighbour);
            if !self.pages.contains(page) {
                self.pages.put(Evicted { page, dirty: false }, &mut self.pushed_out);
            }
        }
        self.writes()
    }

    fn writes(&mut self) -> u64 {
        let dirty = self.unwritten + self.pushed_out.drain(..).filter(|page| page.dirty).count() as u64;
        self.unwritten = dirty % self.cluster;
        dirty / self.cluster
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.pages.len()
    }
}
