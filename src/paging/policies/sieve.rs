//! SIEVE: a hand moves from the oldest page to the newest, clearing use bits, and evicts the first unused page.
//! Unlike Clock it leaves survivors in place, so new pages are examined soon.
//!
//! Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is Simpler than LRU" (2024).

use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["sieve"],
    summary: "as clock, but new pages join the end of the queue, not the place of the hand",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| Table::boxed(Sieve::default(), setup.frames())),
};

#[derive(Default)]
struct Sieve {
    queue: Queues<1>,
    used: PerFrame<bool>,
    /// `None` once it has run off the newest end.
    hand: Option<Frame>,
}

impl Policy for Sieve {
    #[inline]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.queue.push(0, frame);
        self.used.set(frame, false);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.used[frame] = true;
    }

    #[inline]
    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        loop {
            let frame = self.hand.or(self.queue.oldest(0)).expect(HOLDS_A_PAGE);
            self.hand = self.queue.newer(frame);
            if !std::mem::take(&mut self.used[frame]) {
                self.queue.remove(0, frame);
                return frame;
            }
        }
    }

    fn remove(&mut self, frame: Frame) {
        if self.hand == Some(frame) {
            self.hand = self.queue.newer(frame);
        }
        self.queue.remove(0, frame);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
