//! CLOCK-Pro: LIRS approximated with use bits. A cold page that is used during its test period becomes hot, and the
//! share of cold frames grows when a test is passed and shrinks when one lapses.
//!
//! Jiang, Chen and Zhang, "CLOCK-Pro: An Effective Improvement of the CLOCK Replacement" (2005).
//!
//! Each of the paper's three hands has a queue of its own here, so that none walks over the others' pages. A stamp
//! gives a page's place on the one clock, and a test lasts until the hot hand passes that place.

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["clock-pro", "clockpro"],
    summary: "as lirs, with use bits and an adaptive share of cold pages",
    parameters: &[Parameter::share("cold", 0.01, 1.0)],
    variable_space: false,
    build: Build::Online(|setup, values| sized(ClockPro { least_share: values[0], ..ClockPro::default() }, &setup)),
};

const HOT: usize = 0;
const COLD: usize = 1;
/// The stamp of a page that has just turned cold, which gets no test.
const UNTESTED: u64 = 0;

#[derive(Default)]
struct ClockPro {
    least_share: f64,
    frames: u32,
    least_cold: u32,
    cold_target: u32,
    resident: Queues<2>,
    used: PerFrame<bool>,
    stamps: PerFrame<u64>,
    /// Evicted pages that are still on test, with their stamps.
    ghosts: Ghosts<1, u64>,
    now: u64,
    has_evicted: bool,
}

impl ClockPro {
    #[inline(always)]
    fn on_test(&mut self, stamp: u64) -> bool {
        stamp > self.resident.oldest(HOT).map_or(UNTESTED, |frame| self.stamps[frame])
    }

    #[inline(always)]
    fn adapt(&mut self, change: i32) {
        let most = (self.frames - 1).max(self.least_cold);
        self.cold_target = self.cold_target.saturating_add_signed(change).clamp(self.least_cold, most);
    }

    /// Puts a page that is in no queue at the head of the clock.
    #[inline(always)]
    fn place(&mut self, queue: usize, frame: Frame) {
        self.now += 1;
        self.stamps.set(frame, self.now);
        self.used.set(frame, false);
        self.resident.push(queue, frame);
    }

    /// Runs the hot hand until the hot pages are within their share.
    #[inline(always)]
    fn demote_excess(&mut self) {
        while self.resident.len(HOT) > self.frames - self.cold_target {
            self.step_hot_hand();
        }
    }

    #[inline(always)]
    fn step_hot_hand(&mut self) {
        let frame = self.resident.pop(HOT).expect(HOLDS_A_PAGE);
        self.stamps.prefetch(self.resident.upcoming(HOT));
        if self.used[frame] {
            self.place(HOT, frame);
        } else {
            self.stamps[frame] = UNTESTED;
            self.resident.push(COLD, frame);
        }
    }

    /// Ends the tests of ghosts that the hot hand has passed, or that outnumber the frames.
    #[inline(always)]
    fn expire_ghosts(&mut self) {
        while self.ghosts.oldest(0).is_some_and(|stamp| !self.on_test(stamp) || self.ghosts.len(0) > self.frames) {
            self.ghosts.pop(0);
            self.adapt(-1);
        }
    }
}

impl Policy for ClockPro {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        self.expire_ghosts();
        self.ghosts.take(page).is_some().into()
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        if note != 0 {
            self.adapt(1);
            self.place(HOT, frame);
            self.demote_excess();
        } else {
            let filling = !self.has_evicted && self.resident.len(HOT) < self.frames - self.cold_target;
            self.place(if filling { HOT } else { COLD }, frame);
        }
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.used[frame] = true;
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        self.has_evicted = true;
        loop {
            let Some(frame) = self.resident.pop_victim(COLD, frames) else {
                self.step_hot_hand();
                continue;
            };
            self.ghosts.prefetch(0, self.resident.upcoming_hash(COLD, frames));
            self.stamps.prefetch(self.resident.upcoming(COLD));
            let stamp = self.stamps[frame];
            match (self.used[frame], self.on_test(stamp)) {
                (true, true) => {
                    self.adapt(1);
                    self.place(HOT, frame);
                    self.demote_excess();
                }
                (true, false) => self.place(COLD, frame),
                (false, true) => {
                    self.ghosts.push(0, frames.page(frame), stamp);
                    return frame;
                }
                (false, false) => {
                    self.adapt(-i32::from(stamp != UNTESTED));
                    return frame;
                }
            }
        }
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.frames = frames;
        self.least_cold = portion(self.least_share, frames).max(1);
        self.adapt(0);
        self.demote_excess();
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
