//! What a draw may depend on. Fitting and generating keep these records in the same way.
//!
//! A reuse is *long* if its distance is in one of the model's long bands, which start near 1 % of the pages. The
//! references to a page between two long reuses are a *burst*.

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

pub(super) type Features = [u8; 16];

pub(super) const TIME: usize = 0;
pub(super) const RANK: usize = 1;
pub(super) const WRITTEN: usize = 3;
pub(super) const BURST: usize = 7;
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
    features: PageFeatures,
    since_write: u8,
}

/// In the order of [`Features`], so that they are copied at once.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
struct PageFeatures {
    /// Its place in the order of first use, in 256ths.
    rank: u8,
    popularity: u8,
    written: u8,
    last: u8,
    last_long: u8,
    earlier_long: u8,
    burst: u8,
    left: u8,
    dirty: u8,
}

impl PageHistory {
    pub(super) fn new(rank: u8, long_reuses: u32, written: u8) -> Self {
        let ([last, last_long, earlier_long], popularity) = ([NONE; 3], step_of(long_reuses));
        let (burst, left, dirty) = (0, popularity, 0);
        let features = PageFeatures { rank, popularity, written, last, last_long, earlier_long, burst, left, dirty };
        Self { long_reuses, left: long_reuses, burst: 0, features, since_write: NONE }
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

    #[inline]
    pub(super) fn features(&self, page: &PageHistory) -> Features {
        let mut features = Features::default();
        let PageFeatures { rank, popularity, written, last, last_long, earlier_long, burst, left, dirty } =
            page.features;
        features[RANK..NEIGHBOURS[0]].copy_from_slice(&[
            rank,
            popularity,
            written,
            last,
            last_long,
            earlier_long,
            burst,
            left,
            dirty,
        ]);
        (features[TIME], features[SINCE_WRITE]) = (self.time, page.since_write);
        (features[NEIGHBOURS[0]], features[NEIGHBOURS[1]]) = (self.last, self.last_long);
        features
    }

    /// Records a reference whose page is next used at a distance in `band`.
    #[inline]
    pub(super) fn record(&mut self, page: &mut PageHistory, band: u8, is_write: bool) {
        self.remainder += 256;
        while self.remainder >= self.period {
            (self.time, self.remainder) = (self.time.wrapping_add(1), self.remainder - self.period);
        }
        let own = &mut page.features;
        (self.last, own.last) = (band, band);
        page.since_write = if is_write { band } else { page.since_write.max(band) };
        if band < self.first_long_band {
            page.burst = page.burst.saturating_add(1);
            (own.burst, own.dirty) = (step_of(page.burst.into()), own.dirty | u8::from(is_write));
            return;
        }
        self.last_long = band;
        if page.left > 1 {
            (page.left, page.burst) = (page.left - 1, 0);
            (own.earlier_long, own.last_long) = (own.last_long, band);
            (own.left, own.burst, own.dirty) = (step_of(page.left), 0, 0);
        } else {
            *page = PageHistory {
                since_write: page.since_write,
                ..PageHistory::new(own.rank, page.long_reuses, own.written)
            };
        }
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
