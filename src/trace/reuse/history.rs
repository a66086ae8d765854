//! What a draw may depend on. Fitting and generating keep these records in the same way.
//!
//! A reuse is *long* if its distance is in one of the model's long bands, which start near 1 % of the pages. The
//! references to a page between two long reuses are a *burst*.

use std::hint::select_unpredictable;

/// The features by their names in a model's file, in the order of [`Features`].
pub(super) const FEATURES: [&str; 14] = [
    "time",
    "rank",
    "popularity",
    "written",
    "last",
    "last_long",
    "earlier_long",
    "burst",
    "left",
    "dirty",
    "neighbour",
    "long_neighbour",
    "next",
    "since_write",
];

pub(super) type Features = [u8; FEATURES.len()];

pub(super) const TIME: usize = 0;
/// The page's place in the order of first use, in 256ths.
pub(super) const RANK: usize = 1;
const POPULARITY: usize = 2;
pub(super) const WRITTEN: usize = 3;
const LAST: usize = 4;
const LAST_LONG: usize = 5;
const EARLIER_LONG: usize = 6;
pub(super) const BURST: usize = 7;
const LEFT: usize = 8;
const DIRTY: usize = 9;
/// The bands of the last reference to any page, and of the last long one.
pub(super) const NEIGHBOURS: [usize; 2] = [10, 11];
/// The band just drawn, on which only the choice between a read and a write depends.
pub(super) const NEXT: usize = 12;
/// The highest band since the page's last write. A write adds a write-back in every memory smaller than that.
pub(super) const SINCE_WRITE: usize = 13;

/// The band before a page's first use.
pub(super) const NONE: u8 = u8::MAX;

/// How a page is written: never, in few of its bursts, in many, or in all.
pub(super) const WRITE_CLASSES: u8 = 4;
pub(super) const POPULARITY_CLASSES: u8 = 64;

/// A count on a scale that is exact up to 8, and then has two steps per doubling.
#[inline]
pub(super) fn step_of(count: u32) -> u8 {
    SMALL_STEPS.get(count as usize).copied().unwrap_or_else(|| computed_step(count))
}

const fn computed_step(count: u32) -> u8 {
    if count < 8 { count as u8 } else { (2 * count.ilog2() + 2 + (count >> (count.ilog2() - 1) & 1)) as u8 }
}

/// Looking these up takes no branch that could be mispredicted.
static SMALL_STEPS: [u8; 1024] = {
    let (mut steps, mut count) = ([0; _], 0);
    while count < steps.len() {
        steps[count] = computed_step(count as u32);
        count += 1;
    }
    steps
};

/// The first count of a step.
pub(super) fn count_at(step: u8) -> u32 {
    if step < 8 { step.into() } else { (2 + u32::from(step & 1)) << (u32::from(step / 2) - 2) }
}

/// One page's record.
#[derive(Clone, Copy, Debug)]
pub(super) struct PageHistory {
    /// Its long reuses in one period, and how many of them are still to come.
    long_reuses: u32,
    left: u32,
    burst: u16,
    /// Those of the trace as a whole are filled in at each use, so that the page's own need not be copied.
    pub(super) features: Features,
}

impl PageHistory {
    pub(super) fn new(rank: u8, long_reuses: u32, written: u8) -> Self {
        let (mut features, popularity) = (Features::default(), step_of(long_reuses));
        [features[RANK], features[POPULARITY], features[WRITTEN], features[LEFT]] =
            [rank, popularity, written, popularity];
        [features[LAST], features[LAST_LONG], features[EARLIER_LONG], features[SINCE_WRITE]] = [NONE; _];
        Self { long_reuses, left: long_reuses, burst: 0, features }
    }

    /// Makes it as it was before its first use, except that it may have been written.
    pub(super) fn restart(&mut self) {
        let since_write = self.features[SINCE_WRITE];
        *self = Self::new(self.features[RANK], self.long_reuses, self.features[WRITTEN]);
        self.features[SINCE_WRITE] = since_write;
    }
}

/// The record of the trace as a whole.
#[derive(Clone, Debug)]
pub(super) struct TraceHistory {
    first_long_band: u8,
    period: u64,
    /// The time in 256ths of the period, and the remainder in 256ths of a reference.
    time: u8,
    remainder: u64,
    last: u8,
    last_long: u8,
}

impl TraceHistory {
    pub(super) fn new(period: u64, first_long_band: u8) -> Self {
        Self { first_long_band, period, time: 0, remainder: 0, last: NONE, last_long: NONE }
    }

    /// The features of a reference to this page, all but [`NEXT`].
    #[inline(always)]
    pub(super) fn features<'a>(&self, page: &'a mut PageHistory) -> &'a Features {
        let features = &mut page.features;
        [features[TIME], features[NEIGHBOURS[0]], features[NEIGHBOURS[1]]] = [self.time, self.last, self.last_long];
        features
    }

    /// Records a reference whose page is next used at a distance in `band`.
    #[inline(always)]
    pub(super) fn record(&mut self, page: &mut PageHistory, band: u8, is_write: bool) {
        self.remainder += 256;
        while self.remainder >= self.period {
            (self.time, self.remainder) = (self.time.wrapping_add(1), self.remainder - self.period);
        }
        let own = &mut page.features;
        self.last = band;
        own[SINCE_WRITE] = select_unpredictable(is_write, band, own[SINCE_WRITE].max(band));
        if band < self.first_long_band {
            page.burst = page.burst.saturating_add(1);
            [own[LAST], own[BURST], own[DIRTY]] = [band, step_of(page.burst.into()), own[DIRTY] | u8::from(is_write)];
            return;
        }
        self.last_long = band;
        // After its last long reuse a page starts afresh, and its bands are all `NONE`.
        let is_last = page.left <= 1;
        let forget = u8::from(is_last) * NONE;
        (page.left, page.burst) = (select_unpredictable(is_last, page.long_reuses, page.left.wrapping_sub(1)), 0);
        [own[LAST], own[LAST_LONG], own[EARLIER_LONG]] = [band, band, own[LAST_LONG]].map(|band| band | forget);
        [own[BURST], own[LEFT], own[DIRTY]] = [0, step_of(page.left), 0];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_cover_the_counts_in_order() {
        for step in 0..POPULARITY_CLASSES {
            assert_eq!([count_at(step), count_at(step + 1) - 1].map(step_of), [step; 2]);
        }
    }
}
