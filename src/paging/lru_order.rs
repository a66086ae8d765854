//! Frames in order of last use, where a use costs one store.
//!
//! A use only stamps its frame. The frames are sorted when a victim is wanted, and that order serves until it runs
//! out: those that have not been used since are still the oldest. Between two sorts each frame is used or evicted, so
//! sorting costs O(log n) per reference at worst, and next to nothing in a program with locality.

use super::frames::{Hash, NO_FRAME};
use super::per_frame::PerFrame;
use super::{Frame, Frames};
use crate::sorting::OrderBy;

/// The stamp of an empty frame that is in neither `sorted` nor `unsorted`.
const UNLISTED: u64 = 0;
/// The stamp of an empty frame that is still in one of them.
const REMOVED: u64 = u64::MAX;
/// If at least one in this many stamps of a range is live, they are sorted by counting.
const DENSE: u64 = 64;
/// A frame's page is prefetched this far from the oldest, and its hash bucket a third as far.
const AHEAD: usize = 24;
/// Frames swept at a time from the old end.
const SWEEP: usize = 256;

#[derive(Default)]
pub(super) struct LruOrder {
    stamps: PerFrame<u64>,
    now: u64,
    sorted_at: u64,
    len: u32,
    /// Frames with the stamps that they had at the last sort, newest first.
    sorted: Vec<(u64, Frame)>,
    /// Those from this index on have been swept, so few have been used since.
    unswept: usize,
    /// The other frames.
    unsorted: Vec<Frame>,
    /// During a sort, for each 64 ages, a bit for those that a frame has, and the number of younger frames.
    ages: Vec<(u64, u32)>,
}

impl LruOrder {
    #[inline(always)]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    #[inline(always)]
    pub(super) fn contains(&self, frame: Frame) -> bool {
        self.stamps.get(frame).is_some_and(|&stamp| stamp != UNLISTED && stamp != REMOVED)
    }

    /// Those of `frames` that are listed, from the oldest.
    pub(super) fn in_order(&self, frames: &Frames) -> Vec<Frame> {
        let mut listed: Vec<Frame> = frames.iter().filter(|&frame| self.contains(frame)).collect();
        listed.order_by_key(|&frame| self.stamps[frame]);
        listed
    }

    /// Adds a frame as the newest.
    #[inline(always)]
    pub(super) fn push(&mut self, frame: Frame) {
        self.len += 1;
        self.now += 1;
        if self.stamps.replace(frame, self.now) == UNLISTED {
            self.unsorted.push(frame);
        }
    }

    /// Makes a frame the newest.
    #[inline(always)]
    pub(super) fn touch(&mut self, frame: Frame) {
        self.now += 1;
        self.stamps[frame] = self.now;
    }

    pub(super) fn remove(&mut self, frame: Frame) {
        self.len -= 1;
        self.stamps[frame] = REMOVED;
    }

    #[inline(always)]
    pub(super) fn oldest(&mut self) -> Option<Frame> {
        loop {
            if self.sorted.is_empty() {
                self.sort();
                self.unswept = self.sorted.len();
            }
            if self.unswept > SWEEP && self.sorted.len() < self.unswept + AHEAD {
                self.sweep();
                continue;
            }
            let &(stamp, frame) = self.sorted.last()?;
            if self.stamps[frame] == stamp {
                return Some(frame);
            }
            self.sorted.pop();
            self.unsorted.push(frame);
        }
    }

    /// Takes the oldest frame.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Frame> {
        let frame = self.oldest()?;
        self.sorted.pop();
        (self.stamps[frame], self.len) = (UNLISTED, self.len - 1);
        Some(frame)
    }

    /// Prepares for a use of `frame`.
    #[inline(always)]
    pub(super) fn prefetch(&self, frame: Frame) {
        self.stamps.prefetch(frame);
    }

    /// A frame that is likely to be the oldest before long, or `NO_FRAME`.
    #[inline(always)]
    pub(super) fn upcoming(&self) -> Frame {
        self.sorted.last_chunk::<AHEAD>().map_or(NO_FRAME, |oldest| oldest[0].1)
    }

    /// Prepares for the evictions to come, and gives the hash of a page that is likely to be among them.
    #[inline(always)]
    pub(super) fn prepare_victims(&self, frames: &Frames) -> Hash {
        let Some(oldest) = self.sorted.last_chunk::<AHEAD>() else { return Hash::default() };
        let (far, near) = (oldest[0].1, oldest[AHEAD - AHEAD / 3].1);
        frames.prefetch_frame(far);
        frames.prefetch_state(far);
        self.prefetch(far);
        let hash = Hash::of(frames.page(near));
        frames.prefetch_bucket(hash);
        hash
    }

    /// Drops the frames that have been used from the next part of `sorted`, so that the victims are known in advance.
    #[inline(never)]
    fn sweep(&mut self) {
        let Self { stamps, sorted, unsorted, unswept, .. } = self;
        *unswept -= SWEEP;
        let (mut kept, mut used) = (*unswept, unsorted.len());
        unsorted.resize(used + sorted.len() - kept, 0);
        for index in *unswept..sorted.len() {
            let (stamp, frame) = sorted[index];
            (sorted[kept], unsorted[used]) = ((stamp, frame), frame);
            let is_unused = stamps[frame] == stamp;
            (kept, used) = (kept + usize::from(is_unused), used + usize::from(!is_unused));
        }
        sorted.truncate(kept);
        unsorted.truncate(used);
    }

    /// Every frame that is left has been stamped since the last sort.
    #[inline(never)]
    fn sort(&mut self) {
        let Self { stamps, now, sorted, unsorted, ages, .. } = self;
        let span = *now - std::mem::replace(&mut self.sorted_at, *now);
        unsorted.retain(|&frame| {
            let is_removed = stamps[frame] == REMOVED;
            stamps[frame] = if is_removed { UNLISTED } else { stamps[frame] };
            !is_removed
        });
        if span > DENSE * unsorted.len() as u64 {
            sorted.extend(unsorted.drain(..).map(|frame| (stamps[frame], frame)));
            return sorted.sort_unstable_by_key(|&(stamp, _)| !stamp);
        }
        // A frame's place is the number of younger ones.
        let age = |frame: Frame| (*now - stamps[frame]) as usize;
        ages.clear();
        ages.resize(span.div_ceil(64) as usize, (0, 0));
        unsorted.iter().for_each(|&frame| ages[age(frame) / 64].0 |= 1 << (age(frame) % 64));
        ages.iter_mut().fold(0, |younger, (bits, before)| {
            *before = younger;
            younger + bits.count_ones()
        });
        sorted.resize(unsorted.len(), (UNLISTED, 0));
        for frame in unsorted.drain(..) {
            let (bits, before) = ages[age(frame) / 64];
            sorted[(before + (bits & ((1 << (age(frame) % 64)) - 1)).count_ones()) as usize] = (stamps[frame], frame);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn agrees_with_a_plain_vector() {
        let mut random = Stream::new(1, Purpose::References, 0);
        for (frames, evictions) in [(3, 0.3), (40, 0.02), (40, 0.4), (700, 0.2), (2000, 0.05)] {
            let (mut order, mut plain) = (LruOrder::default(), Vec::new());
            for _ in 0..30_000 {
                let frame = random.below(frames);
                if random.chance(evictions) {
                    assert_eq!(order.pop(), (!plain.is_empty()).then(|| plain.remove(0)));
                } else if let Some(place) = plain.iter().position(|&known| known == frame) {
                    plain.remove(place);
                    if random.chance(0.1) {
                        order.remove(frame);
                    } else {
                        order.touch(frame);
                        plain.push(frame);
                    }
                } else {
                    order.push(frame);
                    plain.push(frame);
                }
                assert_eq!((order.len() as usize, order.contains(frame)), (plain.len(), plain.contains(&frame)));
                assert!(order.sorted.len() + order.unsorted.len() <= frames as usize);
            }
        }
    }
}
