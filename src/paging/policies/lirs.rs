//! LIRS: most frames go to the pages whose last two uses were closest (LIR); the rest (HIR) pass through a short
//! queue. An HIR page that is used again while it is more recent than some LIR page takes that page's place.
//!
//! Jiang and Zhang, "LIRS: An Efficient Low Inter-reference Recency Set Replacement Policy to Improve Buffer Cache
//! Performance" (2002).
//!
//! The paper's stack is not stored: a page is in it if it was used after the least recent LIR page.

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["lirs"],
    summary: "a page whose last two uses were far apart",
    parameters: &[Parameter::share("hir", 0.01, 1.0), Parameter::whole("stack", 2500, 1, 1_000_000)],
    variable_space: false,
    build: Build::Online(|setup, values| {
        sized(Lirs { hir_share: values[0], stack_multiple: values[1] as u32, ..Lirs::default() }, &setup)
    }),
};

const LIR: usize = 0;
const HIR: usize = 1;
/// The time of a page that has lost its LIR status, and with it its place in the stack.
const DEMOTED: u64 = 0;

#[derive(Default)]
struct Lirs {
    hir_share: f64,
    stack_multiple: u32,
    most_lir: u32,
    most_stack: u32,
    resident: Queues<2>,
    last_use: PerFrame<u64>,
    /// How many resident pages are `DEMOTED`.
    demoted: u32,
    /// Evicted pages with their last use, which is also their order.
    ghosts: Ghosts<1, u64>,
    now: u64,
}

impl Lirs {
    /// When the page at the bottom of the stack was last used.
    #[inline(always)]
    fn bottom(&mut self) -> u64 {
        self.resident.oldest(LIR).map_or(u64::MAX, |frame| self.last_use[frame])
    }

    /// Stamps a page that is in no queue, and queues it.
    #[inline(always)]
    fn place(&mut self, frame: Frame, in_stack: bool) {
        self.now += 1;
        self.last_use.set(frame, self.now);
        self.resident.push(if in_stack || self.resident.len(LIR) < self.most_lir { LIR } else { HIR }, frame);
        self.keep_lir(self.most_lir);
        // While any ghost is in the stack, so is every resident page that has been used since its demotion.
        let resident = self.resident.len(LIR) + self.resident.len(HIR) - self.demoted;
        self.ghosts.trim(0, self.most_stack.saturating_sub(resident));
    }

    #[inline(always)]
    fn touch_lir(&mut self, frame: Frame) {
        self.now += 1;
        self.last_use[frame] = self.now;
        self.resident.move_to(LIR, frame);
    }

    #[inline(always)]
    fn keep_lir(&mut self, most: u32) {
        while self.resident.len(LIR) > most
            && let Some(frame) = self.resident.pop(LIR)
        {
            self.resident.push(HIR, frame);
            self.last_use[frame] = DEMOTED;
            self.last_use.prefetch(self.resident.upcoming(LIR));
            self.demoted += 1;
        }
    }
}

impl Policy for Lirs {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let bottom = self.bottom();
        while self.ghosts.oldest(0).is_some_and(|last_use| last_use < bottom) {
            self.ghosts.pop(0);
        }
        self.ghosts.take(page).is_some().into()
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        self.place(frame, note != 0);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        if self.resident.queue_of(frame) == LIR {
            self.touch_lir(frame);
        } else if self.last_use[frame] != self.now {
            let in_stack = self.last_use[frame] > self.bottom();
            self.remove(frame);
            self.place(frame, in_stack);
        }
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        let all_lir = run.frames.iter().all(|&frame| self.resident.queue_of(frame) == LIR);
        run.frames.iter().filter(|_| all_lir).for_each(|&frame| self.touch_lir(frame));
        all_lir
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let frame = self.resident.pop_victim(HIR, frames).or_else(|| self.resident.pop(LIR)).expect(HOLDS_A_PAGE);
        self.ghosts.prefetch(0, self.resident.upcoming_hash(HIR, frames));
        if self.last_use[frame] > self.bottom() {
            self.ghosts.push(0, frames.page(frame), self.last_use[frame]);
        }
        self.demoted -= u32::from(self.last_use[frame] == DEMOTED);
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.resident.prefetch(upcoming.frame);
        self.last_use.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.demoted -= u32::from(self.last_use[frame] == DEMOTED);
        self.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.most_lir = frames.saturating_sub(portion(self.hir_share, frames).max(2)).max(1).min(frames - 1);
        self.most_stack = frames.saturating_mul(self.stack_multiple);
        self.keep_lir(self.most_lir);
    }
}
