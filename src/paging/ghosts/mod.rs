//! Ghost lists: the numbers of recently evicted pages.

use super::Frames;
use super::frames::{Hash, NO_FRAME};
use super::lookahead::Absent;
use super::per_frame::PerFrame;
use super::queues::Queues;
use crate::trace::Page;

/// `N` first-in, first-out queues of page numbers, searched as one. Each page carries a `T`.
#[derive(Default)]
pub(super) struct Ghosts<const N: usize, T = ()> {
    pages: Frames,
    order: Queues<N>,
    values: PerFrame<T>,
}

impl<const N: usize, T: Copy + Default> Ghosts<N, T> {
    #[inline(always)]
    pub(super) fn len(&self, queue: usize) -> u32 {
        self.order.len(queue)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, queue: usize, page: Page, value: T) {
        let slot = self.pages.insert(page, false);
        self.order.push(queue, slot);
        self.values.set(slot, value);
    }

    /// Prepares for a `push` of the page with this hash.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: Hash) {
        self.pages.prefetch_bucket(hash);
    }

    /// Prepares for a `take` of each of these pages.
    #[inline(never)]
    pub(super) fn prefetch_all(&self, Absent(hashes): Absent) {
        hashes.iter().for_each(|&hash| self.prefetch(hash));
        for &hash in hashes {
            let slot = self.pages.guess(hash);
            let slot = std::hint::select_unpredictable(slot == NO_FRAME, 0, slot);
            self.pages.prefetch_frame(slot);
            self.pages.prefetch_state(slot);
            self.order.prefetch(slot);
            self.values.prefetch(slot);
        }
    }

    /// Forgets `page`, and says which queue it was in.
    #[inline(always)]
    pub(super) fn take(&mut self, page: Page) -> Option<usize> {
        self.take_value(page).map(|(queue, _)| queue)
    }

    /// The same, with what it carried.
    #[inline(always)]
    pub(super) fn take_value(&mut self, page: Page) -> Option<(usize, T)> {
        let slot = self.pages.find(page)?;
        let queue = self.order.queue_of(slot);
        self.order.remove(slot);
        self.pages.remove(slot);
        Some((queue, self.values[slot]))
    }

    /// What the oldest page of a queue carries.
    #[inline(always)]
    pub(super) fn oldest(&mut self, queue: usize) -> Option<T> {
        self.order.oldest(queue).map(|slot| self.values[slot])
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, queue: usize) {
        if let Some(slot) = self.order.pop_victim(queue, &self.pages) {
            self.values.prefetch(self.order.upcoming(queue));
            self.pages.remove(slot);
        }
    }

    /// Forgets the oldest pages of a queue until at most `most` are left.
    #[inline(always)]
    pub(super) fn trim(&mut self, queue: usize, most: u32) {
        while self.len(queue) > most {
            self.pop(queue);
        }
    }
}
