//! OPT at one size when no write-backs are wanted, with no frames and no pages.
//!
//! A resident page is known by the time of its next use. A reference hits if its own time is in the set of those times,
//! and a fault evicts the latest.

use super::engine::{Backend, Chunk};
use crate::paging::resident::{Counts, NEVER};

/// The levels of the tree of times, each of whose words stands for 64 of the level below.
const LEVELS: usize = 5;
/// The longest trace for which a run may have a bit for every reference.
pub(super) const MAX_LENGTH: u64 = 1 << 28;

pub(super) struct OptRun {
    /// A bit for each time at which a resident page is next used, and above those, for each word that has any. Bits in
    /// the past are left, since they are never the latest.
    times: [Vec<u64>; LEVELS],
    /// The resident pages that are never used again.
    finished: usize,
    held: usize,
    capacity: usize,
    now: usize,
    counts: Counts,
}

impl OptRun {
    /// For a trace of `length` references.
    pub(super) fn new(frames: usize, length: u64) -> Self {
        let times = std::array::from_fn(|level| vec![0; (length >> (6 * (level + 1))) as usize + 1]);
        Self { times, finished: 0, held: 0, capacity: frames, now: 0, counts: Counts::default() }
    }

    #[inline(always)]
    fn insert(&mut self, mut time: usize) {
        for words in &mut self.times {
            words[time / 64] |= 1 << (time % 64);
            time /= 64;
        }
    }

    fn remove_latest(&mut self) {
        let mut time = self.times.iter().rev().fold(0, |word, words| 64 * word + words[word].ilog2() as usize);
        let mut is_empty = true;
        for words in &mut self.times {
            words[time / 64] &= !(u64::from(is_empty) << (time % 64));
            (is_empty, time) = (words[time / 64] == 0, time / 64);
        }
    }
}

impl Backend for OptRun {
    fn execute(&mut self, chunk: Chunk) {
        let mut space_time = 0;
        for (now, &next_use) in (self.now..).zip(chunk.next_uses) {
            if self.times[0][now / 64] >> (now % 64) & 1 == 0 {
                self.counts.faults += 1;
                if self.held < self.capacity {
                    self.held += 1;
                } else if self.finished > 0 {
                    self.finished -= 1;
                } else {
                    self.remove_latest();
                }
            }
            self.finished += usize::from(next_use == NEVER);
            self.insert(std::hint::select_unpredictable(next_use == NEVER, now, next_use as usize));
            space_time += self.held as u64;
        }
        self.now += chunk.next_uses.len();
        self.counts.references += chunk.next_uses.len() as u64;
        self.counts.space_time += u128::from(space_time);
    }

    fn take_counts(&mut self) -> Vec<Counts> {
        vec![std::mem::take(&mut self.counts)]
    }

    fn pages_held(&self) -> usize {
        0
    }
}
