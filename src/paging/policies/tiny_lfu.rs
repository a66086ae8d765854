//! W-TinyLFU: new pages pass through a small LRU window. One that leaves it enters the main segmented LRU only if it
//! has been used more often than the page that it would replace. Uses are counted in a count-min sketch, which is
//! halved at intervals.
//!
//! Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy" (2017).

use super::*;
use crate::paging::frames::Hash;
use crate::prefetch::prefetch;

pub(super) const DEFINITION: Definition = Definition {
    names: &["w-tinylfu", "wtinylfu", "tinylfu"],
    summary: "the less used of the oldest new page and the victim of a segmented LRU",
    parameters: &[
        Parameter::share("window", 0.01, 1.0),
        Parameter::share("protected", 0.8, 1.0),
        Parameter::whole("sample", 10, 1, 1000),
    ],
    variable_space: false,
    build: Build::Addressed(|setup, values| {
        let (window_share, protected_share, sample) = (values[0], values[1], values[2] as u64);
        sized(TinyLfu { window_share, protected_share, sample, ..TinyLfu::default() }, &setup)
    }),
};

const WINDOW: usize = 0;
const PROBATION: usize = 1;
const PROTECTED: usize = 2;
const MOST_USES: u8 = 15;
/// Keeps collisions rare in a memory of a few frames.
const LEAST_BLOCKS: u32 = 64;

/// Four rows of counters in one cache line. A page has one counter in each row of one block.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([[u8; 16]; 4]);

#[derive(Default)]
struct Sketch(Vec<Block>);

impl Sketch {
    #[inline(always)]
    fn block(&self, hash: Hash) -> usize {
        hash.below(self.0.len() as u32) as usize
    }

    #[inline(always)]
    fn column(hash: Hash, row: usize) -> usize {
        (hash.low_half() >> (16 + 4 * row)) as usize % 16
    }

    #[inline(always)]
    fn count(&mut self, page: Page) {
        let (hash, index) = (Hash::of(page), self.block(Hash::of(page)));
        for (row, counters) in self.0[index].0.iter_mut().enumerate() {
            let counter = &mut counters[Self::column(hash, row)];
            *counter += u8::from(*counter < MOST_USES);
        }
    }

    #[inline(always)]
    fn estimate(&self, page: Page) -> u8 {
        let hash = Hash::of(page);
        let Some(block) = self.0.get(self.block(hash)) else { return 0 };
        (0..4).fold(MOST_USES, |least, row| least.min(block.0[row][Self::column(hash, row)]))
    }

    #[cold]
    fn halve(&mut self) {
        self.0.iter_mut().for_each(|block| block.0.as_flattened_mut().iter_mut().for_each(|counter| *counter /= 2));
    }
}

#[derive(Default)]
struct TinyLfu {
    window_share: f64,
    protected_share: f64,
    /// References between halvings, per frame.
    sample: u64,
    frames: u32,
    most_window: u32,
    most_protected: u32,
    lists: Queues<3>,
    /// Empty until half of the frames are in use, so that frames which stay empty cost nothing.
    sketch: Sketch,
    since_halving: u64,
}

impl TinyLfu {
    #[inline(always)]
    fn count(&mut self, page: Page) {
        if !self.sketch.0.is_empty() {
            self.sketch.count(page);
            self.since_halving += 1;
            if self.since_halving >= self.sample * u64::from(self.frames) {
                self.since_halving = 0;
                self.sketch.halve();
            }
        }
    }

    /// Moves the oldest pages of a list to probation, until at most `most` are left.
    fn trim(&mut self, list: usize, most: u32) {
        while self.lists.len(list) > most
            && let Some(frame) = self.lists.pop(list)
        {
            self.lists.push(PROBATION, frame);
        }
    }
}

impl Policy for TinyLfu {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, reference: Reference, _: u64) {
        self.insert_prefetched(frame, reference.page, 0, 0);
        self.count(reference.page);
    }

    #[inline(always)]
    fn insert_prefetched(&mut self, frame: Frame, _: Page, _: u64, _: u32) {
        self.lists.push(WINDOW, frame);
        if self.lists.len(WINDOW) > self.most_window {
            self.trim(WINDOW, self.most_window);
        }
        // A sketch that a growing memory has outgrown starts afresh.
        let (held, blocks) = (self.lists.total(), (self.frames / 4).max(LEAST_BLOCKS) as usize);
        if 2 * self.sketch.0.len() < blocks && held >= self.frames / 2 {
            self.sketch.0 = vec![Block::default(); blocks];
        }
    }

    #[inline]
    fn hit(&mut self, frame: Frame, reference: Reference) {
        self.count(reference.page);
        self.lists.move_to(if self.lists.queue_of(frame) == WINDOW { WINDOW } else { PROTECTED }, frame);
        if self.lists.len(PROTECTED) > self.most_protected {
            self.trim(PROTECTED, self.most_protected);
        }
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let main = if self.lists.len(PROBATION) > 0 { PROBATION } else { PROTECTED };
        let (candidate, victim) = (self.lists.oldest(WINDOW), self.lists.oldest(main));
        let uses = |frame| self.sketch.estimate(frames.page(frame));
        let list = match (candidate, victim) {
            (Some(candidate), Some(victim)) if self.lists.len(WINDOW) >= self.most_window => {
                // A candidate that wins moves to probation when the new page arrives.
                if uses(candidate) > uses(victim) { main } else { WINDOW }
            }
            (_, Some(_)) => main,
            (_, None) => WINDOW,
        };
        prefetch(&self.sketch.0, self.sketch.block(self.lists.upcoming_hash(list, frames)));
        self.lists.pop_victim(list, frames).expect(HOLDS_A_PAGE)
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.lists.prefetch(upcoming.frame);
        prefetch(&self.sketch.0, self.sketch.block(upcoming.hash));
    }

    fn remove(&mut self, frame: Frame) {
        self.lists.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.frames = frames;
        self.most_window = portion(self.window_share, frames).max(1);
        self.most_protected = portion(self.protected_share, frames - self.most_window);
        self.trim(WINDOW, self.most_window);
        self.trim(PROTECTED, self.most_protected);
    }
}
