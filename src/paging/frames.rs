//! The map between pages and small, dense frame numbers.
//!
//! A hash table whose buckets are one cache line each: a search compares a bucket's twelve one-byte tags at once,
//! and a removal clears one byte. Neither has a loop whose length the processor must guess.

use crate::trace::{Page, Reference};

/// The number of a frame. Numbers start at 0 and are reused, so they suit as indices into a `Vec`.
pub type Frame = u32;

const SLOTS: usize = 12;
/// The table doubles when its buckets hold this many pages on average.
const LOAD: usize = 7;
/// How many references ahead a page's bucket starts to be loaded.
const AHEAD: usize = 16;
const VACANT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// A byte of each page's hash; 0 marks a free slot.
    tags: [u8; SLOTS],
    /// How many pages found this bucket full and went on to a later one.
    passed: u32,
    frames: [Frame; SLOTS],
}

impl Bucket {
    /// One bit for each slot that has this tag.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    #[allow(unsafe_code)]
    fn matches(&self, tag: u8) -> u32 {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_load_si128, _mm_movemask_epi8, _mm_set1_epi8};
        // SAFETY: every x86-64 has SSE2, and the load reads the first 16 bytes of an aligned 64-byte bucket.
        let mask = unsafe {
            let tags = _mm_load_si128(std::ptr::from_ref(self).cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8(tag as i8)))
        };
        mask as u32 & ((1 << SLOTS) - 1)
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn matches(&self, tag: u8) -> u32 {
        self.tags.iter().enumerate().fold(0, |mask, (slot, &known)| mask | u32::from(known == tag) << slot)
    }
}

/// Asks the processor to start loading `value` into its cache.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(super) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch changes nothing that the program can see.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    page: Page,
    /// 16 × bucket + slot, or `VACANT`.
    place: u32,
    dirty: bool,
}

/// What is in each frame.
#[derive(Clone, Debug, Default)]
pub struct Frames {
    /// Empty, or a power of two of them.
    buckets: Vec<Bucket>,
    entries: Vec<Entry>,
    free: Vec<Frame>,
}

impl Frames {
    /// The page in `frame`.
    ///
    /// # Panics
    /// If the frame has never been filled.
    #[inline]
    pub fn page(&self, frame: Frame) -> Page {
        self.entries[frame as usize].page
    }

    /// Whether the page in `frame` has been written since it was loaded.
    ///
    /// # Panics
    /// If the frame has never been filled.
    #[inline]
    pub fn is_dirty(&self, frame: Frame) -> bool {
        self.entries[frame as usize].dirty
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries.len() - self.free.len()
    }

    /// The frames in use, by number.
    pub(super) fn iter(&self) -> impl Iterator<Item = Frame> {
        (0..).zip(&self.entries).filter(|(_, entry)| entry.place != VACANT).map(|(frame, _)| frame)
    }

    /// The first bucket to search, and the tag.
    #[inline(always)]
    fn home(&self, page: Page) -> (usize, u8) {
        let product = u128::from(page.0) * 0x9e37_79b9_7f4a_7c15;
        let hash = (product >> 64) as u64 ^ product as u64;
        ((((hash >> 32) * self.buckets.len() as u64) >> 32) as usize, (hash as u8).max(1))
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        (bucket + 1) & (self.buckets.len() - 1)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, page: Page) {
        if let Some(bucket) = self.buckets.get(self.home(page).0) {
            prefetch(bucket);
        }
    }

    /// Starts loading what the references soon after the one at `index` will need.
    #[inline(always)]
    pub(super) fn look_ahead(&self, references: &[Reference], index: usize) {
        if let Some(ahead) = references.get(index + AHEAD) {
            self.prefetch(ahead.page);
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, page: Page) -> Option<Frame> {
        let (home, tag) = self.home(page);
        let bucket = self.buckets.get(home)?;
        let matches = bucket.matches(tag);
        if matches != 0 {
            let frame = bucket.frames[matches.trailing_zeros() as usize];
            if self.page(frame) == page {
                return Some(frame);
            }
        } else if bucket.passed == 0 {
            return None;
        }
        self.search(page)
    }

    #[cold]
    fn search(&self, page: Page) -> Option<Frame> {
        let (mut index, tag) = self.home(page);
        for _ in 0..self.buckets.len() {
            let bucket = &self.buckets[index];
            let mut matches = bucket.matches(tag);
            while matches != 0 {
                let frame = bucket.frames[matches.trailing_zeros() as usize];
                if self.page(frame) == page {
                    return Some(frame);
                }
                matches &= matches - 1;
            }
            if bucket.passed == 0 {
                break;
            }
            index = self.after(index);
        }
        None
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, frame: Frame, written: bool) {
        self.entries[frame as usize].dirty |= written;
    }

    /// Puts a page that is absent into the frame most recently freed, or a new one.
    #[inline(always)]
    pub(super) fn insert(&mut self, page: Page, dirty: bool) -> Frame {
        let frame = self.free.pop().unwrap_or_else(|| self.add_frame());
        self.entries[frame as usize] = Entry { page, place: self.index(page, frame), dirty };
        frame
    }

    fn add_frame(&mut self) -> Frame {
        if self.entries.len() >= self.buckets.len() * LOAD {
            let count = (2 * self.buckets.len()).max(1);
            self.reindex(Vec::with_capacity(count), count);
        }
        self.entries.push(Entry { page: Page(0), place: VACANT, dirty: false });
        (self.entries.len() - 1) as Frame
    }

    /// Makes room for `more` pages, or says that the memory cannot be had.
    pub(super) fn try_reserve(&mut self, more: usize) -> bool {
        let count = (self.entries.len() + more).div_ceil(LOAD).next_power_of_two();
        if count > self.buckets.len() {
            let mut room = Vec::new();
            if room.try_reserve_exact(count).is_err() {
                return false;
            }
            self.reindex(room, count);
        }
        self.entries.try_reserve(more).is_ok()
    }

    /// Moves the index to `count` buckets in `room`, which is empty.
    fn reindex(&mut self, room: Vec<Bucket>, count: usize) {
        self.buckets = room;
        self.buckets.resize(count, Bucket::default());
        for frame in 0..self.entries.len() {
            if let Some(ahead) = self.entries.get(frame + AHEAD) {
                self.prefetch(ahead.page);
            }
            if self.entries[frame].place != VACANT {
                self.entries[frame].place = self.index(self.entries[frame].page, frame as Frame);
            }
        }
    }

    #[inline(always)]
    fn index(&mut self, page: Page, frame: Frame) -> u32 {
        let (mut index, tag) = self.home(page);
        loop {
            let bucket = &mut self.buckets[index];
            let free = bucket.matches(0);
            if free != 0 {
                let slot = free.trailing_zeros() as usize;
                bucket.tags[slot] = tag;
                bucket.frames[slot] = frame;
                return (index * 16 + slot) as u32;
            }
            bucket.passed += 1;
            index = self.after(index);
        }
    }

    /// Empties a frame, giving its page and whether it was dirty.
    #[inline(always)]
    pub(super) fn remove(&mut self, frame: Frame) -> (Page, bool) {
        let entry = &mut self.entries[frame as usize];
        let Entry { page, place, dirty } = *entry;
        assert!(place != VACANT, "the policy gave up a frame that holds no page");
        entry.place = VACANT;
        let last = place as usize / 16;
        self.buckets[last].tags[place as usize % 16] = 0;
        let mut index = self.home(page).0;
        while index != last {
            self.buckets[index].passed -= 1;
            index = self.after(index);
        }
        self.free.push(frame);
        (page, dirty)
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
        let crowded = Frames { buckets: vec![Bucket::default(); 16], ..Frames::default() };
        let colliding = (0..).map(Page).filter(|&page| crowded.home(page).0 == 15).take(150).collect();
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
