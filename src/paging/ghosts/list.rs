//! One ghost list: a ring in order of arrival, and an index of it.
//!
//! Forgetting the oldest ghost only moves the front, and never visits the ghost or its place in the index.

use super::index::{Index, LOAD, NO_STAMP, Stamp};
use crate::paging::frames::Hash;
use crate::prefetch::prefetch;
use crate::trace::Page;

const FIRST: Stamp = NO_STAMP + 1;
/// The ghosts are numbered afresh when their stamps reach this.
const LAST: Stamp = if cfg!(test) { 1 << 20 } else { Stamp::MAX };
/// How many ghosts early a bucket is fetched while the index is built.
const AHEAD: usize = 16;

#[derive(Default)]
pub(super) struct GhostList<T> {
    /// By stamp, round and round. Its length is 0, or a power of two that is a multiple of 64.
    ring: Box<[(Page, T)]>,
    /// A bit for each entry of the ring, which is set while it is a ghost.
    live: Box<[u64]>,
    index: Index,
    /// No ghost has an earlier stamp.
    front: Stamp,
    next: Stamp,
    len: u32,
}

impl<T: Copy + Default> GhostList<T> {
    #[inline(always)]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    #[inline(always)]
    fn position(&self, stamp: Stamp) -> usize {
        position(&self.ring, stamp)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, page: Page, value: T) {
        let is_full = (self.next - self.front) as usize == self.ring.len() || self.len as usize == self.index.room();
        if is_full || self.next == LAST {
            self.rebuild();
        }
        self.append(page, value);
    }

    #[inline(always)]
    fn append(&mut self, page: Page, value: T) {
        let position = self.position(self.next);
        self.ring[position] = (page, value);
        self.live[position / 64] |= 1 << (position % 64);
        self.index.insert(Hash::of(page), self.next, self.front);
        (self.next, self.len) = (self.next + 1, self.len + 1);
    }

    /// Forgets `page`, and gives what it carried.
    #[inline(always)]
    pub(super) fn take(&mut self, page: Page) -> Option<T> {
        let ring = &self.ring;
        let stamp = self.index.take(Hash::of(page), self.front, |stamp| ring[position(ring, stamp)].0 == page)?;
        self.forget(stamp);
        Some(self.ring[self.position(stamp)].1)
    }

    #[inline(always)]
    fn forget(&mut self, stamp: Stamp) {
        let position = self.position(stamp);
        self.live[position / 64] &= !(1 << (position % 64));
        self.len -= 1;
    }

    /// What the oldest ghost carries.
    #[inline(always)]
    pub(super) fn oldest(&mut self) -> Option<T> {
        self.oldest_stamp().map(|stamp| self.ring[self.position(stamp)].1)
    }

    /// Forgets the oldest ghost.
    #[inline(always)]
    pub(super) fn pop(&mut self) {
        if let Some(stamp) = self.oldest_stamp() {
            self.forget(stamp);
            self.front += 1;
        }
    }

    /// Moves the front up to the oldest ghost.
    #[inline(always)]
    fn oldest_stamp(&mut self) -> Option<Stamp> {
        while self.len > 0 {
            let position = self.position(self.front);
            let live = self.live[position / 64] >> (position % 64);
            if live != 0 {
                self.front += live.trailing_zeros() as Stamp;
                return Some(self.front);
            }
            self.front = (self.front | 63) + 1;
        }
        None
    }

    #[inline(always)]
    pub(super) fn prefetch_bucket(&self, hash: Hash) {
        self.index.prefetch(hash);
    }

    /// Prepares for a `take` of the page with this hash, once its bucket has come.
    #[inline(always)]
    pub(super) fn prefetch_entry(&self, hash: Hash) {
        prefetch(&self.ring, self.position(self.index.guess(hash, self.front)));
    }

    /// Numbers the ghosts afresh, with room for half as many again.
    #[cold]
    fn rebuild(&mut self) {
        let is_live = |position: &usize| self.live[position / 64] >> (position % 64) & 1 == 1;
        let positions = (self.front..self.next).map(|stamp| self.position(stamp)).filter(is_live);
        let ghosts: Vec<(Page, T)> = positions.map(|position| self.ring[position]).collect();
        assert!(ghosts.len() < LAST as usize / 2, "a ghost list has outgrown its 31-bit stamps");
        let room = ghosts.len() + ghosts.len() / 2 + LOAD;
        let length = room.next_power_of_two().max(64);
        // The old tables are freed first, to keep the peak low.
        *self = Self { front: FIRST, next: FIRST, ..Self::default() };
        self.ring = vec![(Page(0), T::default()); length].into();
        (self.live, self.index) = (vec![0; length / 64].into(), Index::new(room));
        for (count, &(page, value)) in ghosts.iter().enumerate() {
            if let Some(&(ahead, _)) = ghosts.get(count + AHEAD) {
                self.prefetch_bucket(Hash::of(ahead));
            }
            self.append(page, value);
        }
    }
}

/// Where a stamp is in a ring. With no ring, it is out of range.
#[inline(always)]
fn position<T>(ring: &[T], stamp: Stamp) -> usize {
    stamp as usize & ring.len().wrapping_sub(1)
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn agrees_with_a_plain_queue_when_pages_collide_and_stamps_run_out() {
        let mut random = Stream::new(1, Purpose::References, 0);
        let colliding: Vec<u64> = (0..).filter(|&page| Hash::of(Page(page)).below(64) == 63).take(90).collect();
        let cases = [(colliding, 60, 20_000), ((0..900).collect(), 600, 20_000), ((0..50).collect(), 3, 2 * LAST)];
        for (pages, most, steps) in cases {
            let (mut list, mut plain) = (GhostList::default(), VecDeque::new());
            for step in 0..steps {
                let page = Page(pages[random.below(pages.len() as u32) as usize]);
                match plain.iter().position(|&(known, _)| known == page) {
                    Some(place) => assert_eq!(list.take(page), plain.remove(place).map(|(_, value)| value)),
                    None => {
                        assert_eq!(list.take(page), None);
                        list.push(page, step);
                        plain.push_back((page, step));
                    }
                }
                if plain.len() > most || random.chance(0.1) {
                    assert_eq!(list.oldest(), plain.pop_front().map(|(_, value)| value));
                    list.pop();
                }
                assert_eq!(list.len() as usize, plain.len());
            }
        }
    }
}
