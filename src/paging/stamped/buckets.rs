//! A hash table from pages to their marks. An entry expires by itself when the front passes its mark.

use wide::i32x4;

use super::stamps::{Mark, NO_MARK};
use crate::paging::frames::Hash;
use crate::prefetch::prefetch;
use crate::trace::Page;

const SLOTS: usize = 4;
/// All ones in the lane of each slot.
static LANES: [i32x4; SLOTS] = [
    i32x4::from_array([-1, 0, 0, 0]),
    i32x4::from_array([0, -1, 0, 0]),
    i32x4::from_array([0, 0, -1, 0]),
    i32x4::from_array([0, 0, 0, -1]),
];

/// The low half of a page's number and the high.
#[inline(always)]
fn halves(page: Page) -> [i32; 2] {
    [page.0 as i32, (page.0 >> 32) as i32]
}

/// One cache line, whose slots are compared at once.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Bucket {
    low: i32x4,
    high: i32x4,
    marks: i32x4,
    /// In every lane, the latest mark of a page that found this bucket full and went on to a later one.
    overflowed: i32x4,
}

impl Bucket {
    /// The slot for a page whose first bucket this is, unless that takes a look beyond it.
    #[inline(always)]
    pub(super) fn slot(&mut self, page: Page, front: Mark) -> Option<Slot<'_>> {
        let free = expired(self.marks, front) & expired(self.overflowed, front);
        let slot = first(self.holds(page, front).to_bitmask() | free.to_bitmask() << SLOTS)?;
        Some(Slot { bucket: self, slot, page })
    }

    /// All ones in the lane that holds the page, if there is one.
    #[inline(always)]
    fn holds(&self, page: Page, front: Mark) -> i32x4 {
        let [low, high] = halves(page).map(i32x4::splat);
        self.low.simd_eq(low) & self.high.simd_eq(high) & !expired(self.marks, front)
    }

    /// It stores whole vectors, since later loads would wait for a store whose address depends on the search.
    #[inline(always)]
    fn fill(&mut self, slot: usize, page: Page, mark: Mark) {
        let (lane, [low, high]) = (LANES[slot], halves(page));
        for (lanes, value) in [(&mut self.low, low), (&mut self.high, high), (&mut self.marks, mark)] {
            *lanes ^= (*lanes ^ i32x4::splat(value)) & lane;
        }
    }
}

#[inline(always)]
fn expired(marks: i32x4, front: Mark) -> i32x4 {
    marks.simd_lt(i32x4::splat(front))
}

#[inline(always)]
fn first(lanes: u32) -> Option<usize> {
    (lanes != 0).then_some(lanes.trailing_zeros() as usize % SLOTS)
}

/// The slot that holds a page, or a free one for it.
pub(super) struct Slot<'a> {
    bucket: &'a mut Bucket,
    slot: usize,
    page: Page,
}

impl Slot<'_> {
    /// It is behind the front if the page is absent.
    #[inline(always)]
    pub(super) fn mark(&self) -> Mark {
        self.bucket.marks.as_array()[self.slot]
    }

    #[inline(always)]
    pub(super) fn set(self, mark: Mark) {
        self.bucket.fill(self.slot, self.page, mark);
    }
}

pub(super) struct Buckets(Box<[Bucket]>);

impl Buckets {
    pub(super) fn new(count: usize) -> Self {
        Self(vec![Bucket::default(); count].into())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// The first bucket to search for a page.
    #[inline(always)]
    pub(super) fn home(&self, page: Page) -> u32 {
        Hash::of(page).below(self.len() as u32)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, home: u32) {
        prefetch(&self.0, home as usize);
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [Bucket] {
        &mut self.0
    }

    /// Removes a page from wherever it is, and gives its mark, or `NO_MARK`.
    pub(super) fn take(&mut self, page: Page, home: u32, front: Mark) -> Mark {
        let home = home as usize;
        for index in (home..self.len()).chain(0..home) {
            let bucket = &mut self.0[index];
            if let Some(slot) = first(bucket.holds(page, front).to_bitmask()) {
                return std::mem::replace(&mut bucket.marks.as_mut_array()[slot], NO_MARK);
            }
            if expired(bucket.overflowed, front).any() {
                break;
            }
        }
        NO_MARK
    }

    /// Adds a page that is absent. There must be a free slot somewhere.
    #[inline]
    pub(super) fn insert(&mut self, page: Page, home: u32, mark: Mark, front: Mark) {
        let mut index = home as usize;
        loop {
            let bucket = &mut self.0[index];
            if let Some(slot) = first(expired(bucket.marks, front).to_bitmask()) {
                return bucket.fill(slot, page, mark);
            }
            bucket.overflowed = bucket.overflowed.max(i32x4::splat(mark));
            index = (index + 1) % self.len();
        }
    }

    /// Every slot's page and mark, expired or not.
    pub(super) fn entries(&self) -> impl Iterator<Item = (Page, Mark)> {
        self.0.iter().flat_map(|bucket| {
            let [low, high, marks] = [bucket.low, bucket.high, bucket.marks].map(i32x4::to_array);
            (0..SLOTS)
                .map(move |slot| (Page(u64::from(high[slot] as u32) << 32 | u64::from(low[slot] as u32)), marks[slot]))
        })
    }

    /// Changes every mark in a way that keeps their order.
    pub(super) fn renumber(&mut self, new: impl Fn(Mark) -> Mark) {
        for bucket in &mut self.0 {
            bucket.marks = i32x4::from_array(bucket.marks.to_array().map(&new));
            bucket.overflowed = i32x4::splat(new(bucket.overflowed.as_array()[0]));
        }
    }
}
