//! A hash table from ghosts to their stamps. An entry expires by itself when the front of the list passes its stamp.

use wide::{i32x4, u8x16};

use crate::paging::frames::Hash;
use crate::prefetch::prefetch;

/// The number of a ghost in order of arrival. It is signed because such lanes compare faster.
pub(super) type Stamp = i32;

/// It is behind every front.
pub(super) const NO_STAMP: Stamp = 0;
const SLOTS: usize = 12;
/// The most ghosts that a bucket may hold on average.
pub(super) const LOAD: usize = 5;

/// One cache line, whose slots are compared at once.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// A byte of each page's hash, and then the four bytes of [`Self::overflowed`].
    tags: u8x16,
    stamps: [Stamp; SLOTS],
}

impl Bucket {
    /// One bit for each slot whose ghost has gone.
    #[inline(always)]
    fn free(&self, front: Stamp) -> u32 {
        let four = |&stamps: &[Stamp; 4]| i32x4::from_array(stamps).simd_lt(i32x4::splat(front)).to_bitmask();
        self.stamps.as_chunks().0.iter().rev().fold(0, |later, stamps| later << 4 | four(stamps))
    }

    /// One bit for each slot that has this tag, whether or not its ghost has gone.
    #[inline(always)]
    fn matches(&self, hash: Hash) -> u32 {
        self.tags.simd_eq(u8x16::splat(tag(hash))).to_bitmask() & ((1 << SLOTS) - 1)
    }

    #[inline(always)]
    fn fill(&mut self, slot: usize, tag: u8, stamp: Stamp) {
        (self.tags.as_mut_array()[slot], self.stamps[slot]) = (tag, stamp);
    }

    /// The stamp of the latest ghost that found this bucket full and went on to a later one.
    #[inline(always)]
    fn overflowed(&self) -> Stamp {
        Stamp::from_ne_bytes(self.tags.as_array().as_chunks().0[SLOTS / 4])
    }
}

#[inline(always)]
fn tag(hash: Hash) -> u8 {
    (hash.low_half() >> 24) as u8
}

#[derive(Default)]
pub(super) struct Index(Box<[Bucket]>);

impl Index {
    /// With room for so many ghosts.
    pub(super) fn new(ghosts: usize) -> Self {
        Self(vec![Bucket::default(); ghosts.div_ceil(LOAD)].into())
    }

    #[inline(always)]
    pub(super) fn room(&self) -> usize {
        self.0.len() * LOAD
    }

    #[inline(always)]
    fn home(&self, hash: Hash) -> usize {
        hash.below(self.0.len() as u32) as usize
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.0.len() { 0 } else { bucket + 1 }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: Hash) {
        prefetch(&self.0, self.home(hash));
    }

    /// The probable stamp of a page, or `front`. It reads one bucket, and takes no branch on its contents.
    #[inline(always)]
    pub(super) fn guess(&self, hash: Hash, front: Stamp) -> Stamp {
        let Some(bucket) = self.0.get(self.home(hash)) else { return front };
        let matches = bucket.matches(hash);
        let slot = (matches | 1 << (SLOTS - 1)).trailing_zeros() as usize;
        std::hint::select_unpredictable(matches == 0, front, bucket.stamps[slot])
    }

    /// Removes the ghost with this hash whose stamp `is_wanted`, and gives that stamp.
    #[inline(always)]
    pub(super) fn take(&mut self, hash: Hash, front: Stamp, is_wanted: impl Fn(Stamp) -> bool) -> Option<Stamp> {
        let home = self.home(hash);
        let mut position = home;
        loop {
            let bucket = self.0.get_mut(position)?;
            let mut matches = bucket.matches(hash);
            while matches != 0 {
                let slot = matches.trailing_zeros() as usize;
                let stamp = bucket.stamps[slot];
                if stamp >= front && is_wanted(stamp) {
                    bucket.fill(slot, 0, NO_STAMP);
                    return Some(stamp);
                }
                matches &= matches - 1;
            }
            if bucket.overflowed() < front || self.after(position) == home {
                return None;
            }
            position = self.after(position);
        }
    }

    /// Adds a ghost that is newer than all the others. There must be room for it.
    #[inline(always)]
    pub(super) fn insert(&mut self, hash: Hash, stamp: Stamp, front: Stamp) {
        let mut position = self.home(hash);
        loop {
            let bucket = &mut self.0[position];
            let free = bucket.free(front);
            if free != 0 {
                return bucket.fill(free.trailing_zeros() as usize, tag(hash), stamp);
            }
            bucket.tags.as_mut_array()[SLOTS..].copy_from_slice(&stamp.to_ne_bytes());
            position = self.after(position);
        }
    }
}
