//! SIEVE: a hand moves from the oldest page to the newest, clearing use bits, and evicts the first unused page.
//! Unlike Clock it leaves survivors in place, so new pages are examined soon.
//!
//! Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is Simpler than LRU: An Efficient Turn-Key Eviction Algorithm for Web
//! Caches" (2024).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["sieve"],
    summary: "as clock, but new pages join the end of the queue, not the place of the hand",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| FrameTable::boxed(Sieve::default(), setup.frames())),
};

#[derive(Default)]
struct Sieve {
    /// The pages that the hand has yet to reach, and those that it has passed.
    queues: Queues<2>,
    /// Which of the two queues is the first kind.
    ahead: usize,
    used: PerFrame<bool>,
}

impl Sieve {
    /// Sends the hand back to the oldest page if it has run off the newest.
    #[inline(always)]
    fn wrap(&mut self) {
        self.ahead ^= usize::from(self.queues.len(self.ahead) == 0);
    }
}

impl Policy for Sieve {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.queues.push(self.ahead, frame);
        self.used.set(frame, false);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.used[frame] = true;
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        loop {
            let frame = self.queues.pop_victim(self.ahead, frames).expect(HOLDS_A_PAGE);
            let used = std::mem::take(&mut self.used[frame]);
            if used {
                self.queues.push(self.ahead ^ 1, frame);
            }
            self.wrap();
            if !used {
                return frame;
            }
        }
    }

    fn remove(&mut self, frame: Frame) {
        self.queues.remove(frame);
        self.wrap();
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }

    fn inspect(&self, frames: &Frames, _: Option<Frame>) -> Inspection {
        let queue = self.queues.iter(self.ahead ^ 1).chain(self.queues.iter(self.ahead));
        let used = |frame: Frame| u8::from(self.used[frame]).to_string();
        let inspection = Inspection::default().with_hand(self.queues.iter(self.ahead).next());
        inspection.with_notes("its use bit", frames, &used).with_list("queue", queue)
    }
}
