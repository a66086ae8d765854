//! ARC: two LRU lists, of pages used once (T1) and more than once (T2), each with a list of the pages lately evicted
//! from it (B1, B2). A fault on one of those moves the target size p of T1 in that list's favour.
//!
//! Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache" (2003).

use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["arc"],
    summary: "adaptively, from the pages used once or those used again",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| sized(Arc::default(), &setup)),
};

pub(super) const ONCE: usize = 0;
pub(super) const AGAIN: usize = 1;

/// The four lists and the target, which CAR shares.
#[derive(Default)]
pub(super) struct Directory {
    pub(super) resident: Queues<2>,
    pub(super) ghosts: Ghosts<2>,
    pub(super) target: f64,
    frames: u32,
}

impl Directory {
    /// Forgets the ghost of `page`. The note is 0 if it had none, and otherwise its list + 1.
    #[inline(always)]
    pub(super) fn recall(&mut self, page: Page) -> u64 {
        self.ghosts.take(page).map_or(0, |list| list as u64 + 1)
    }

    /// Moves the target after `recall`, counting the ghost as if it were still there.
    #[inline(always)]
    pub(super) fn adapt(&mut self, note: u64) {
        let Some(list) = (note as usize).checked_sub(1) else { return };
        let step = (f64::from(self.ghosts.len(1 - list)) / f64::from(self.ghosts.len(list) + 1)).max(1.0);
        self.target = (self.target + if list == ONCE { step } else { -step }).clamp(0.0, self.frames.into());
    }

    /// Turns the oldest page of a list into a ghost.
    #[inline(always)]
    pub(super) fn retire(&mut self, list: usize, frames: &Frames) -> Frame {
        let frame = self.resident.pop_victim(list, frames).expect(HOLDS_A_PAGE);
        self.ghosts.prefetch(self.resident.upcoming_hash(list, frames));
        self.ghosts.push(list, frames.page(frame), ());
        frame
    }

    /// Adds a page, keeping |T1| + |B1| ≤ c and the whole within 2c.
    #[inline(always)]
    pub(super) fn admit(&mut self, frame: Frame, note: u64) {
        self.resident.push(if note == 0 { ONCE } else { AGAIN }, frame);
        self.ghosts.trim(ONCE, self.frames.saturating_sub(self.resident.len(ONCE)));
        let others = self.resident.len(ONCE) + self.resident.len(AGAIN) + self.ghosts.len(ONCE);
        self.ghosts.trim(AGAIN, self.frames.saturating_mul(2).saturating_sub(others));
    }

    pub(super) fn resize(&mut self, frames: u32) {
        self.frames = frames;
        self.target = self.target.min(frames.into());
    }
}

#[derive(Default)]
struct Arc(Directory);

impl Policy for Arc {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let note = self.0.recall(page);
        self.0.adapt(note);
        note
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        self.0.admit(frame, note);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.0.resident.move_to(AGAIN, frame);
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, note: u64) -> Frame {
        let Directory { resident, target, .. } = &self.0;
        let once = f64::from(resident.len(ONCE));
        let over = once > *target || (once == *target && once > 0.0 && note == AGAIN as u64 + 1);
        self.0.retire(if over || resident.len(AGAIN) == 0 { ONCE } else { AGAIN }, frames)
    }

    #[inline(always)]
    fn prefetch(&self, coming: Coming) {
        self.0.resident.prefetch(coming.frame);
        self.0.ghosts.prefetch(coming.absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.0.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.0.resize(frames);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
