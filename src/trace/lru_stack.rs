//! An LRU stack addressed by depth: a flat array on top, where most references fall, over a [`Timeline`].

use std::hint::select_unpredictable;

use super::timeline::Timeline;

/// Up to this many pages, moving part of one array is faster than any tree.
const ALL_FLAT: u32 = 1024;
/// The flat part of a larger stack.
const FLAT_TOP: u32 = 256;

#[derive(Clone, Debug)]
pub(crate) struct LruStack {
    top: Vec<u32>,
    deep: Option<Box<Deep>>,
}

#[derive(Clone, Debug)]
struct Deep {
    /// The page in each slot taken, oldest first.
    pages: Vec<u32>,
    slots: Timeline,
}

impl LruStack {
    /// A stack with page `i` at depth `i + 1`.
    pub(crate) fn new(pages: u32) -> Self {
        if pages <= ALL_FLAT {
            return Self { top: (0..pages).collect(), deep: None };
        }
        let slots = Deep::slots(pages - FLAT_TOP);
        let mut deep = Vec::with_capacity(slots.live() as usize + slots.room());
        deep.extend((FLAT_TOP..pages).rev());
        Self { top: (0..FLAT_TOP).collect(), deep: Some(Box::new(Deep { pages: deep, slots })) }
    }

    /// Moves the page at `depth`, counted from 1, to the top and returns it.
    #[inline]
    pub(crate) fn touch(&mut self, depth: u32) -> u32 {
        let index = depth as usize - 1;
        let Some(&page) = self.top.get(index) else { return self.touch_deep(depth) };
        if index < 8
            && let Some(head) = self.top.first_chunk_mut::<8>()
        {
            // A shift of fixed width has no branch on the depth, which is random.
            let mut carried = page;
            for (place, held) in head.iter_mut().enumerate() {
                carried = std::mem::replace(held, select_unpredictable(place <= index, carried, *held));
            }
        } else {
            self.top.copy_within(..index, 1);
            self.top[0] = page;
        }
        page
    }

    fn touch_deep(&mut self, depth: u32) -> u32 {
        let last = self.top.len() - 1;
        let deep = self.deep.as_mut().expect("a depth within the stack");
        let page = deep.exchange(depth - FLAT_TOP, self.top[last]);
        self.top.copy_within(..last, 1);
        self.top[0] = page;
        page
    }

    /// The page at `depth`, counted from 1.
    #[inline]
    pub(crate) fn page_at(&self, depth: u32) -> u32 {
        self.top.get(depth as usize - 1).copied().unwrap_or_else(|| {
            let deep = self.deep.as_ref().expect("a depth within the stack");
            deep.pages[deep.slot_at(depth - FLAT_TOP) as usize]
        })
    }

    /// The top `count` pages, top first, to be permuted; `None` if they reach beyond the flat part.
    #[inline]
    pub(crate) fn top_mut(&mut self, count: u32) -> Option<&mut [u32]> {
        self.top.get_mut(..count as usize)
    }
}

impl Deep {
    fn slots(live: u32) -> Timeline {
        Timeline::new(live, live as usize * 3 / 2)
    }

    fn slot_at(&self, depth: u32) -> u32 {
        self.slots.select(self.slots.live() - depth)
    }

    /// Takes out the page at `depth` and puts `newest` on top.
    fn exchange(&mut self, depth: u32, newest: u32) -> u32 {
        if self.slots.room() == 0 {
            self.slots.keep_live(&mut self.pages);
            self.slots = Self::slots(self.slots.live());
        }
        let slot = self.slot_at(depth);
        self.slots.vacate(slot);
        self.slots.take();
        self.pages.push(newest);
        self.pages[slot as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn it_equals_a_plain_list_at_every_size() {
        for pages in [1, 2, 7, 8, 9, 200, 1024, 1025, 3000, 20_000] {
            let mut stream = Stream::new(1, Purpose::References, u64::from(pages));
            let mut stack = LruStack::new(pages);
            let mut list: Vec<u32> = (0..pages).collect();
            for step in 0..40_000 {
                let depth = 1 + stream.below(if step % 3 == 0 { pages.min(12) } else { pages });
                list[..depth as usize].rotate_right(1);
                assert_eq!(stack.page_at(depth), list[0]);
                assert_eq!(stack.touch(depth), list[0]);
            }
            assert!((1..=pages).map(|depth| stack.page_at(depth)).eq(list));
        }
    }
}
