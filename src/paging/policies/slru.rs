//! Segmented LRU: a new page is on probation, and a hit moves it to a protected segment, whose least recently used
//! page returns to probation. Victims come from probation. With more segments, each hit moves a page up by one.
//!
//! Karedla, Love and Wherry, "Caching Strategies to Improve Disk System Performance" (1994).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["slru", "segmented-lru"],
    summary: "the page used longest ago, among those that hits have not protected",
    parameters: &[
        Parameter::share("protected", 0.8, 1.0),
        Parameter::whole("segments", 2, 2, MOST_SEGMENTS as u32),
        Parameter::whole("fill", 0, 0, 1),
    ],
    variable_space: false,
    build: Build::Online(|setup, values| {
        sized(Slru { share: values[0], top: values[1] as usize - 1, fills: values[2] > 0.0, ..Slru::default() }, &setup)
    }),
};

const MOST_SEGMENTS: usize = 4;

#[derive(Default)]
struct Slru {
    share: f64,
    /// The number of the highest segment. Probation is 0.
    top: usize,
    /// Whether new pages take free frames of the higher segments, as in libCacheSim.
    fills: bool,
    limits: [u32; MOST_SEGMENTS],
    segments: Queues<MOST_SEGMENTS>,
}

impl Slru {
    /// Moves the overflow of a segment down, and so on.
    #[inline(always)]
    fn demote_from(&mut self, highest: usize) {
        for segment in (1..=highest).rev() {
            while self.segments.len(segment) > self.limits[segment]
                && let Some(frame) = self.segments.pop(segment)
            {
                self.segments.push(segment - 1, frame);
            }
        }
    }
}

impl Policy for Slru {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        let has_room = |&segment: &usize| self.segments.len(segment) < self.limits[segment];
        let segment = if self.fills { (0..self.top + 1).find(has_room).unwrap_or(0) } else { 0 };
        self.segments.push(segment, frame);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        let segment = (self.segments.queue_of(frame) + 1).min(self.top) % MOST_SEGMENTS;
        self.segments.move_to(segment, frame);
        if self.segments.len(segment) > self.limits[segment] {
            self.demote_from(segment);
        }
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        let stays = run.frames.iter().all(|&frame| self.segments.queue_of(frame) == self.top);
        run.frames.iter().filter(|_| stays).for_each(|&frame| self.segments.move_to(self.top, frame));
        stays
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let lowest = (0..MOST_SEGMENTS).find(|&segment| self.segments.len(segment) > 0);
        self.segments.pop_victim(lowest.expect(HOLDS_A_PAGE), frames).expect(HOLDS_A_PAGE)
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.segments.prefetch(upcoming.frame);
    }

    fn remove(&mut self, frame: Frame) {
        self.segments.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.limits.fill(portion(self.share, frames) / self.top as u32);
        self.limits[0] = frames - self.limits[1] * self.top as u32;
        self.demote_from(self.top);
    }
}
