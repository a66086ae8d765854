//! 2Q: a new page waits in a FIFO, where hits do nothing. Only one that faults again soon after leaving it joins the
//! main LRU list.
//!
//! Johnson and Shasha, "2Q: A Low Overhead High Performance Buffer Management Replacement Algorithm" (1994).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["2q", "twoq"],
    summary: "from a FIFO of new pages, or an LRU list of those that came back",
    parameters: &[Parameter::share("in", 0.25, 1.0), Parameter::share("out", 0.5, 100.0)],
    variable_space: false,
    build: Build::Online(|setup, values| {
        sized(TwoQueue { in_share: values[0], out_share: values[1], ..TwoQueue::default() }, &setup)
    }),
};

const NEW: usize = 0;
const MAIN: usize = 1;

#[derive(Default)]
struct TwoQueue {
    in_share: f64,
    out_share: f64,
    most_new: u32,
    most_ghosts: u32,
    resident: Queues<2>,
    ghosts: Ghosts<1>,
}

impl Policy for TwoQueue {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        self.ghosts.take(page).is_some().into()
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        self.resident.push(if note == 0 { NEW } else { MAIN }, frame);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        if self.resident.queue_of(frame) == MAIN {
            self.resident.move_to(MAIN, frame);
        }
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        if self.resident.len(NEW) <= self.most_new
            && let Some(frame) = self.resident.pop_victim(MAIN, frames)
        {
            return frame;
        }
        let frame = self.resident.pop_victim(NEW, frames).expect(HOLDS_A_PAGE);
        self.ghosts.prefetch(0, self.resident.upcoming_hash(NEW, frames));
        self.ghosts.push(0, frames.page(frame), ());
        self.ghosts.trim(0, self.most_ghosts);
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.resident.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.most_new = portion(self.in_share, frames);
        self.most_ghosts = portion(self.out_share, frames);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }

    fn inspect(&self, _: &Frames, _: Option<Frame>) -> Inspection {
        Inspection::default()
            .with_list("new pages", self.resident.iter(NEW))
            .with_list("main list", self.resident.iter(MAIN))
    }
}
