//! Ghost lists: the numbers of recently evicted pages.

mod index;
mod list;

use list::GhostList;

use super::frames::Hash;
use super::lookahead::Absent;
use crate::trace::Page;

/// `N` first-in, first-out queues of page numbers, searched as one. Each page carries a `T`.
pub(super) struct Ghosts<const N: usize, T = ()>([GhostList<T>; N]);

impl<const N: usize, T: Default> Default for Ghosts<N, T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| GhostList::default()))
    }
}

impl<const N: usize, T: Copy + Default> Ghosts<N, T> {
    #[inline(always)]
    pub(super) fn len(&self, queue: usize) -> u32 {
        self.0[queue].len()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, queue: usize, page: Page, value: T) {
        self.0[queue].push(page, value);
    }

    /// Prepares for a `push` of the page with this hash.
    #[inline(always)]
    pub(super) fn prefetch(&self, queue: usize, hash: Hash) {
        self.0[queue].prefetch_bucket(hash);
    }

    /// Prepares for a `take` of each of these pages.
    #[inline(never)]
    pub(super) fn prefetch_all(&self, Absent(hashes): Absent) {
        self.0.iter().for_each(|list| hashes.iter().for_each(|&hash| list.prefetch_bucket(hash)));
        self.0.iter().for_each(|list| hashes.iter().for_each(|&hash| list.prefetch_entry(hash)));
    }

    /// Forgets `page`, and says which queue it was in.
    #[inline(always)]
    pub(super) fn take(&mut self, page: Page) -> Option<usize> {
        self.take_value(page).map(|(queue, _)| queue)
    }

    /// The same, with what it carried.
    #[inline(always)]
    pub(super) fn take_value(&mut self, page: Page) -> Option<(usize, T)> {
        for (queue, list) in self.0.iter_mut().enumerate() {
            if let Some(value) = list.take(page) {
                return Some((queue, value));
            }
        }
        None
    }

    /// What the oldest page of a queue carries.
    #[inline(always)]
    pub(super) fn oldest(&mut self, queue: usize) -> Option<T> {
        self.0[queue].oldest()
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, queue: usize) {
        self.0[queue].pop();
    }

    /// Forgets the oldest pages of a queue until at most `most` are left.
    #[inline(always)]
    pub(super) fn trim(&mut self, queue: usize, most: u32) {
        while self.len(queue) > most {
            self.pop(queue);
        }
    }
}
