//! A first-in, first-out cache of evicted pages.

use super::queues::Queues;
use super::{Evicted, Frames};
use crate::trace::Page;

/// Pages that have left a resident set but not yet memory, so that a fault on one needs no transfer.
#[derive(Clone, Debug)]
pub(crate) struct PageCache {
    pages: Frames,
    order: Queues<1>,
    capacity: usize,
}

impl PageCache {
    /// An empty cache of `frames` frames, which may be 0.
    pub(crate) fn new(frames: u32) -> Self {
        Self { pages: Frames::default(), order: Queues::default(), capacity: frames as usize }
    }

    /// Takes `page` out, if it is here, and says whether it is dirty.
    #[inline]
    pub(crate) fn take(&mut self, page: Page) -> Option<bool> {
        let frame = self.pages.find(page)?;
        self.order.remove(frame);
        Some(self.pages.remove(frame).1)
    }

    /// Adds a page that is not here, and appends to `out` what that pushes out.
    #[inline]
    pub(crate) fn put(&mut self, evicted: Evicted, out: &mut Vec<Evicted>) {
        self.order.push(0, self.pages.insert(evicted.page, evicted.dirty));
        self.trim(out);
    }

    /// Takes out the page that has been here longest.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Evicted> {
        let (page, dirty) = self.pages.remove(self.order.pop_victim(0, &self.pages)?);
        Some(Evicted { page, dirty })
    }

    pub(crate) fn resize(&mut self, frames: u32, out: &mut Vec<Evicted>) {
        self.capacity = frames as usize;
        self.trim(out);
    }

    pub(crate) fn contains(&self, page: Page) -> bool {
        self.pages.find(page).is_some()
    }

    pub(crate) fn len(&self) -> usize {
        self.pages.len()
    }

    #[inline]
    fn trim(&mut self, out: &mut Vec<Evicted>) {
        while self.len() > self.capacity {
            out.extend(self.pop());
        }
    }
}
