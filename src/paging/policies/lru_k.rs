//! LRU-K: evict the page whose K-th most recent use is the oldest. Pages with fewer than K uses go first, in LRU
//! order. The uses of recently evicted pages are remembered. Every reference counts: there is no period of correlated
//! references.
//!
//! O'Neil, O'Neil and Weikum, "The LRU-K Page Replacement Algorithm for Database Disk Buffering" (1993).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["lru-k", "lruk"],
    summary: "the page whose k-th most recent use is the oldest",
    parameters: &[Parameter::whole("k", 2, 1, MOST_USES as u32), Parameter::share("history", 1.0, 100.0)],
    variable_space: false,
    build: Build::Online(|setup, values| {
        sized(LruK { k: values[0] as usize, history_share: values[1], ..LruK::default() }, &setup)
    }),
};

const MOST_USES: usize = 4;

/// The times of a page's last uses, the latest first; 0 for one that has not happened.
type History = [u64; MOST_USES];

#[derive(Default)]
struct LruK {
    k: usize,
    history_share: f64,
    most_ghosts: u32,
    histories: PerFrame<History>,
    /// The pages with fewer than K uses.
    young: Queues<1>,
    /// The others, by their K-th most recent use.
    old: Ranking,
    ghosts: Ghosts<1, History>,
    /// The histories of the pages in transit.
    arriving: Vec<History>,
    now: u64,
}

impl LruK {
    /// Records a use, and returns the time of the K-th most recent one before it and after it.
    #[inline(always)]
    fn record(&mut self, frame: Frame) -> [u64; 2] {
        self.now += 1;
        let (history, kth) = (&mut self.histories[frame], (self.k - 1) % MOST_USES);
        let before = history[kth];
        *history = [self.now, history[0], history[1], history[2]];
        [before, history[kth]]
    }

    fn rank(&mut self, frame: Frame, kth_use: u64) {
        if kth_use == 0 { self.young.push(0, frame) } else { self.old.set(frame, (kth_use, 0)) }
    }
}

impl Policy for LruK {
    /// The note is the time of the page's last use, which no other page shares.
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let Some((_, history)) = self.ghosts.take_value(page) else { return 0 };
        self.arriving.push(history);
        history[0]
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        let known = self.arriving.iter().position(|history| history[0] == note);
        self.histories.set(frame, known.map_or(History::default(), |place| self.arriving.swap_remove(place)));
        let [_, kth_use] = self.record(frame);
        self.rank(frame, kth_use);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        match self.record(frame) {
            [0, kth_use] => {
                self.young.remove(frame);
                self.rank(frame, kth_use);
            }
            [_, kth_use] => self.old.raise(frame, (kth_use, 0)),
        }
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let frame = self.young.pop_victim(0, frames).or_else(|| self.old.pop()).expect(HOLDS_A_PAGE);
        if self.most_ghosts > 0 {
            self.ghosts.prefetch(0, self.young.upcoming_hash(0, frames));
            self.ghosts.push(0, frames.page(frame), self.histories[frame]);
        }
        self.ghosts.trim(0, self.most_ghosts);
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.histories.prefetch(upcoming.frame);
        self.old.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        if self.histories[frame][self.k - 1] == 0 { self.young.remove(frame) } else { self.old.remove(frame) }
    }

    fn resize(&mut self, frames: u32) {
        self.most_ghosts = portion(self.history_share, frames);
    }
}
