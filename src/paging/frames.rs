//! The map between pages and small, dense frame numbers.
//!
//! A hash table whose buckets are one cache line each: a search compares a bucket's twelve one-byte tags at once,
//! and a removal clears one byte. Neither has a loop whose exit the branch predictor could miss.

use wide::u8x16;

use super::hit_run::PageUses;
use super::lookahead::Upcoming;
use crate::prefetch::prefetch;
use crate::trace::Page;

/// The number of a frame. Numbers start at 0 and are reused, so they suit as indices into a `Vec`.
pub type Frame = u32;

const SLOTS: usize = 12;
/// The table doubles when its buckets hold this many pages on average.
const LOAD: usize = 7;
pub(super) const NO_FRAME: Frame = Frame::MAX;

// The bits of a frame's state.
const SLOT: u8 = 0x0f;
/// The page is not in its first bucket.
const DISPLACED: u8 = 0x10;
const DIRTY: u8 = 0x20;
const VACANT: u8 = 0x40;
/// The page was fetched with another, and has not been used yet.
const PREFETCHED: u8 = 0x80;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// A byte of each page's hash, where 0 marks a free slot, and then the four bytes of [`Self::overflowed`].
    tags: u8x16,
    frames: [Frame; SLOTS],
}

impl Bucket {
    /// One bit for each slot that has this tag.
    #[inline(always)]
    fn matches(&self, tag: u8) -> u32 {
        self.tags.simd_eq(u8x16::splat(tag)).to_bitmask() & ((1 << SLOTS) - 1)
    }

    /// It stores all the tags, since a search soon after the store of one byte would have to wait for that.
    #[inline(always)]
    fn set_tag(&mut self, slot: usize, tag: u8) {
        let lane = u8x16::from_array(std::array::from_fn(|lane| lane as u8)).simd_eq(u8x16::splat(slot as u8));
        self.tags = self.tags & !lane | u8x16::splat(tag) & lane;
    }

    /// How many pages found this bucket full and went on to a later one.
    #[inline(always)]
    fn overflowed(&self) -> u32 {
        u32::from_ne_bytes(self.tags.as_array().as_chunks().0[SLOTS / 4])
    }

    fn add_overflowed(&mut self, change: i32) {
        let count = self.overflowed().wrapping_add_signed(change);
        self.tags.as_mut_array()[SLOTS..].copy_from_slice(&count.to_ne_bytes());
    }
}

/// Spreads page numbers, however regular, over all 64 bits. Each step can be undone, so no two pages share one.
#[derive(Clone, Copy, Default)]
pub(super) struct Hash(u64);

impl Hash {
    #[inline(always)]
    pub(super) fn of(page: Page) -> Self {
        let mixed = page.0.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93))
    }

    /// A number below `count`.
    #[inline(always)]
    pub(super) fn below(self, count: u32) -> u32 {
        (((self.0 >> 32) * u64::from(count)) >> 32) as u32
    }

    /// The bits that `below` does not use.
    #[inline(always)]
    pub(super) fn low_half(self) -> u32 {
        self.0 as u32
    }

    /// The first bucket to search, out of a power of two. With none, it is out of range.
    #[inline(always)]
    fn home(self, buckets: usize) -> usize {
        (self.0 >> 32) as usize & buckets.wrapping_sub(1)
    }

    #[inline(always)]
    fn tag(self) -> u8 {
        ((self.0 >> 56) as u8).max(1)
    }
}

/// What is in each frame.
#[derive(Clone, Debug, Default)]
pub struct Frames {
    /// Empty, or a power of two of them.
    buckets: Vec<Bucket>,
    pages: Vec<Page>,
    /// For each frame, its slot and flags.
    states: Vec<u8>,
    free: Vec<Frame>,
}

impl Frames {
    /// The page in `frame`.
    ///
    /// # Panics
    /// If the frame has never been filled.
    #[inline(always)]
    pub fn page(&self, frame: Frame) -> Page {
        self.pages[frame as usize]
    }

    /// Whether the page in `frame` has been written since it was loaded.
    ///
    /// # Panics
    /// If the frame has never been filled.
    #[inline]
    pub fn is_dirty(&self, frame: Frame) -> bool {
        self.states[frame as usize] & DIRTY != 0
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.pages.len() - self.free.len()
    }

    /// The frames in use, by number.
    pub(super) fn iter(&self) -> impl Iterator<Item = Frame> {
        (0..).zip(&self.states).filter(|(_, state)| **state & VACANT == 0).map(|(frame, _)| frame)
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        (bucket + 1) & (self.buckets.len() - 1)
    }

    #[inline(always)]
    pub(super) fn prefetch_bucket(&self, hash: Hash) {
        prefetch(&self.buckets, hash.home(self.buckets.len()));
    }

    #[inline(always)]
    pub(super) fn prefetch_frame(&self, frame: Frame) {
        prefetch(&self.pages, frame as usize);
    }

    #[inline(always)]
    pub(super) fn prefetch_state(&self, frame: Frame) {
        prefetch(&self.states, frame as usize);
    }

    /// The frame that probably holds a page, or `NO_FRAME`. It reads one bucket, and takes no branch on its contents.
    #[inline(always)]
    pub(super) fn guess(&self, hash: Hash) -> Frame {
        let Some(bucket) = self.buckets.get(hash.home(self.buckets.len())) else { return NO_FRAME };
        let matches = bucket.matches(hash.tag());
        let slot = (matches | 1 << (SLOTS - 1)).trailing_zeros();
        std::hint::select_unpredictable(matches == 0, NO_FRAME, bucket.frames[slot as usize])
    }

    /// As `find`, but quicker if the page is in the frame that was guessed for it.
    #[inline(always)]
    pub(super) fn confirm(&self, Upcoming { frame: guess, hash }: Upcoming, page: Page) -> Option<Frame> {
        let is_right = self.pages.get(guess as usize) == Some(&page)
            && (self.free.is_empty() || self.states[guess as usize] & VACANT == 0);
        if is_right { Some(guess) } else { self.find_hashed(page, hash) }
    }

    #[inline(always)]
    pub(super) fn find(&self, page: Page) -> Option<Frame> {
        self.find_hashed(page, Hash::of(page))
    }

    #[inline(always)]
    fn find_hashed(&self, page: Page, hash: Hash) -> Option<Frame> {
        let bucket = self.buckets.get(hash.home(self.buckets.len()))?;
        let matches = bucket.matches(hash.tag());
        if matches != 0 {
            let frame = bucket.frames[matches.trailing_zeros() as usize];
            if self.page(frame) == page {
                return Some(frame);
            }
        } else if bucket.overflowed() == 0 {
            return None;
        }
        self.search(page)
    }

    /// Replaces `found` with the frames of all these pages, or says that one is absent.
    #[inline(never)]
    pub(super) fn find_all(&self, pages: &[PageUses], found: &mut Vec<Frame>) -> bool {
        found.resize(pages.len(), 0);
        found
            .iter_mut()
            .zip(pages)
            .all(|(place, uses)| self.find(uses.reference.page).map(|frame| *place = frame).is_some())
    }

    #[cold]
    fn search(&self, page: Page) -> Option<Frame> {
        let hash = Hash::of(page);
        let mut index = hash.home(self.buckets.len());
        for _ in 0..self.buckets.len() {
            let bucket = &self.buckets[index];
            let mut matches = bucket.matches(hash.tag());
            while matches != 0 {
                let frame = bucket.frames[matches.trailing_zeros() as usize];
                if self.page(frame) == page {
                    return Some(frame);
                }
                matches &= matches - 1;
            }
            if bucket.overflowed() == 0 {
                break;
            }
            index = self.after(index);
        }
        None
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, frame: Frame, written: bool) {
        self.states[frame as usize] |= u8::from(written) * DIRTY;
    }

    /// Inserts a clean page, marked as not yet used.
    #[inline(never)]
    pub(super) fn insert_prefetched(&mut self, page: Page) -> Frame {
        let frame = self.insert(page, false);
        self.states[frame as usize] |= PREFETCHED;
        frame
    }

    pub(super) fn forget_prefetches(&mut self) {
        self.states.iter_mut().for_each(|state| *state &= !PREFETCHED);
    }

    /// Says whether a page was marked as not yet used, and clears the mark.
    #[inline(always)]
    pub(super) fn take_prefetched(&mut self, frame: Frame) -> bool {
        let state = &mut self.states[frame as usize];
        std::mem::replace(state, *state & !PREFETCHED) & PREFETCHED != 0
    }

    /// Puts a page that is absent into the frame most recently freed, or a new one.
    #[inline(always)]
    pub(super) fn insert(&mut self, page: Page, dirty: bool) -> Frame {
        let frame = self.free.pop().unwrap_or_else(|| self.add_frame());
        self.pages[frame as usize] = page;
        self.states[frame as usize] = self.index(page, frame) | (u8::from(dirty) * DIRTY);
        frame
    }

    fn add_frame(&mut self) -> Frame {
        if self.pages.len() >= self.buckets.len() * LOAD {
            let count = (2 * self.buckets.len()).max(1);
            self.reindex(Vec::with_capacity(count), count);
        }
        self.pages.push(Page(0));
        self.states.push(VACANT);
        (self.pages.len() - 1) as Frame
    }

    /// Makes room for `more` pages, or says that the memory cannot be had.
    pub(super) fn try_reserve(&mut self, more: usize) -> bool {
        let count = (self.pages.len() + more).div_ceil(LOAD).next_power_of_two();
        if count > self.buckets.len() {
            let mut room = Vec::new();
            if room.try_reserve_exact(count).is_err() {
                return false;
            }
            self.reindex(room, count);
        }
        self.pages.try_reserve(more).is_ok() && self.states.try_reserve(more).is_ok()
    }

    /// Moves the index to `count` buckets in `room`, which is empty.
    fn reindex(&mut self, room: Vec<Bucket>, count: usize) {
        self.buckets = room;
        self.buckets.resize(count, Bucket::default());
        for frame in 0..self.pages.len() {
            if let Some(&ahead) = self.pages.get(frame + 16) {
                self.prefetch_bucket(Hash::of(ahead));
            }
            if self.states[frame] & VACANT == 0 {
                self.states[frame] =
                    self.index(self.pages[frame], frame as Frame) | (self.states[frame] & (DIRTY | PREFETCHED));
            }
        }
    }

    /// Enters a frame in a bucket, and gives the state of a clean frame in that place.
    #[inline(always)]
    fn index(&mut self, page: Page, frame: Frame) -> u8 {
        let hash = Hash::of(page);
        let (mut index, mut displaced) = (hash.home(self.buckets.len()), 0);
        loop {
            let bucket = &mut self.buckets[index];
            let free = bucket.matches(0);
            if free != 0 {
                let slot = free.trailing_zeros() as usize;
                bucket.set_tag(slot, hash.tag());
                bucket.frames[slot] = frame;
                return slot as u8 | displaced;
            }
            bucket.add_overflowed(1);
            (index, displaced) = (self.after(index), DISPLACED);
        }
    }

    /// Empties a frame, giving its page and whether it was dirty.
    #[inline(always)]
    pub(super) fn remove(&mut self, frame: Frame) -> (Page, bool) {
        let (page, state) = (self.page(frame), std::mem::replace(&mut self.states[frame as usize], VACANT));
        assert!(state & VACANT == 0, "the policy gave up a frame that holds no page");
        let (mut index, slot) = (Hash::of(page).home(self.buckets.len()), usize::from(state & SLOT));
        if state & DISPLACED != 0 {
            while self.buckets[index].frames[slot] != frame || self.buckets[index].tags.as_array()[slot] == 0 {
                self.buckets[index].add_overflowed(-1);
                index = self.after(index);
            }
        }
        self.buckets[index].set_tag(slot, 0);
        self.free.push(frame);
        (page, state & DIRTY != 0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn agrees_with_a_hash_map_even_when_pages_collide() {
        let mut stream = Stream::new(1, Purpose::References, 0);
        let colliding = (0..).map(Page).filter(|&page| Hash::of(page).home(16) == 15).take(150).collect();
        let wide = (0..3000).map(|_| Page(stream.bits())).chain([Page(0), Page(u64::MAX)]).collect();
        for pages in [colliding, wide] as [Vec<Page>; 2] {
            let (mut frames, mut map) = (Frames::default(), HashMap::new());
            for _ in 0..50_000 {
                let page = pages[stream.below(pages.len() as u32) as usize];
                assert_eq!(frames.find(page), map.get(&page).copied());
                match map.remove(&page) {
                    Some(frame) => assert_eq!(frames.remove(frame).0, page),
                    None => drop(map.insert(page, frames.insert(page, false))),
                }
                assert_eq!(frames.len(), map.len());
            }
        }
    }
}
