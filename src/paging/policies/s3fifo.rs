//! S3-FIFO: a small FIFO filters out pages that are seldom used, a main FIFO gives the others another turn for each
//! use, and a FIFO of ghosts lets a page that was filtered out go straight to main.
//!
//! Yang, Zhang, Qiu, Yue and Rashmi, "FIFO Queues are All You Need for Cache Eviction" (2023).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["s3fifo", "s3-fifo"],
    summary: "from a small FIFO of new pages, or a main one that reinserts used pages",
    parameters: &[
        Parameter::share("small", 0.1, 1.0),
        Parameter::share("ghost", 0.9, 100.0),
        Parameter::whole("threshold", 2, 1, MOST_USES as u32),
    ],
    variable_space: false,
    build: Build::Online(|setup, values| {
        let (small_share, ghost_share, threshold) = (values[0], values[1], values[2] as u8);
        sized(S3Fifo { small_share, ghost_share, threshold, ..S3Fifo::default() }, &setup)
    }),
};

const SMALL: usize = 0;
const MAIN: usize = 1;
const MOST_USES: u8 = 3;

#[derive(Default)]
struct S3Fifo {
    small_share: f64,
    ghost_share: f64,
    threshold: u8,
    most_small: u32,
    most_main: u32,
    most_ghosts: u32,
    resident: Queues<2>,
    uses: PerFrame<u8>,
    ghosts: Ghosts<1>,
    has_evicted: bool,
}

impl S3Fifo {
    /// Finds nothing if every page of the small queue earns a place in main.
    #[inline(always)]
    fn evict_small(&mut self, frames: &Frames) -> Option<Frame> {
        loop {
            let frame = self.resident.pop_victim(SMALL, frames)?;
            self.ghosts.prefetch(0, self.resident.upcoming_hash(SMALL, frames));
            if self.uses[frame] < self.threshold {
                self.ghosts.push(0, frames.page(frame), ());
                self.ghosts.trim(0, self.most_ghosts);
                return Some(frame);
            }
            self.uses[frame] = 0;
            self.resident.push(MAIN, frame);
        }
    }

    #[inline(always)]
    fn evict_main(&mut self, frames: &Frames) -> Frame {
        loop {
            let frame = self.resident.pop_victim(MAIN, frames).expect(HOLDS_A_PAGE);
            if self.uses[frame] == 0 {
                return frame;
            }
            self.uses[frame] -= 1;
            self.resident.push(MAIN, frame);
        }
    }
}

impl Policy for S3Fifo {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        self.ghosts.take(page).is_some().into()
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        let overflows = !self.has_evicted && self.resident.len(SMALL) >= self.most_small;
        self.resident.push(if note != 0 || overflows { MAIN } else { SMALL }, frame);
        self.uses.set(frame, 0);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        let uses = &mut self.uses[frame];
        *uses += u8::from(*uses < MOST_USES);
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        for (frame, uses) in run.iter() {
            self.uses[frame] = (u32::from(self.uses[frame]) + uses.count).min(MOST_USES.into()) as u8;
        }
        true
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        self.has_evicted = true;
        let from_small = if self.resident.len(MAIN) > self.most_main { None } else { self.evict_small(frames) };
        from_small.unwrap_or_else(|| self.evict_main(frames))
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.uses.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.most_small = portion(self.small_share, frames);
        self.most_main = frames - self.most_small;
        self.most_ghosts = portion(self.ghost_share, frames);
    }

    fn inspect(&self, _: &Frames, _: Option<Frame>) -> Inspection {
        Inspection::default()
            .with_list("small queue", self.resident.iter(SMALL))
            .with_list("main queue", self.resident.iter(MAIN))
    }
}
