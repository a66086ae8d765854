//! ARC: two LRU lists, of pages used once (T1) and more than once (T2), each with a list of the pages lately evicted
//! from it (B1, B2). A fault on one of those moves the target size p of T1 in that list's favour.
//!
//! Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache" (2003).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["arc"],
    summary: "adaptively, from the pages used once or those used again",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| sized(Arc::default(), &setup)),
};

pub(super) const ONCE: usize = 0;
pub(super) const AGAIN: usize = 1;

/// The two lists of ghosts and the target, which CAR shares.
#[derive(Default)]
pub(super) struct Directory {
    pub(super) ghosts: Ghosts<2>,
    pub(super) target: f64,
    frames: u32,
}

impl Directory {
    /// Forgets the ghost of `page`. The note is 0 if it had none, and otherwise its list + 1.
    #[inline(always)]
    pub(super) fn take_ghost(&mut self, page: Page) -> u64 {
        self.ghosts.take(page).map_or(0, |list| list as u64 + 1)
    }

    /// Moves the target after `take_ghost`, counting the ghost as if it were still there.
    #[inline(always)]
    pub(super) fn adapt(&mut self, note: u64) {
        let Some(list) = (note as usize).checked_sub(1) else { return };
        let step = (f64::from(self.ghosts.len(1 - list)) / f64::from(self.ghosts.len(list) + 1)).max(1.0);
        self.target = (self.target + if list == ONCE { step } else { -step }).clamp(0.0, self.frames.into());
    }

    /// Keeps |T1| + |B1| ≤ c and the whole within 2c, given the lengths of T1 and T2.
    #[inline(always)]
    pub(super) fn trim(&mut self, once: u32, again: u32) {
        self.ghosts.trim(ONCE, self.frames.saturating_sub(once));
        self.ghosts.trim(AGAIN, self.frames.saturating_mul(2).saturating_sub(once + again + self.ghosts.len(ONCE)));
    }

    pub(super) fn resize(&mut self, frames: u32) {
        self.frames = frames;
        self.target = self.target.min(frames.into());
    }
}

#[derive(Default)]
struct Arc {
    /// A hit takes a page out of T1, so that is in order of arrival.
    once: Queues<1>,
    again: LruOrder,
    directory: Directory,
}

impl Policy for Arc {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let note = self.directory.take_ghost(page);
        self.directory.adapt(note);
        note
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        if note == 0 {
            self.once.push(0, frame)
        } else {
            self.again.push(frame)
        }
        self.directory.trim(self.once.len(0), self.again.len());
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        if self.again.contains(frame) {
            self.again.touch(frame);
        } else {
            self.once.remove(frame);
            self.again.push(frame);
        }
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, note: u64) -> Frame {
        let (once, Directory { ghosts, target, .. }) = (f64::from(self.once.len(0)), &mut self.directory);
        let over = once > *target || (once == *target && once > 0.0 && note == AGAIN as u64 + 1);
        let (list, upcoming, victim) = if over || self.again.len() == 0 {
            (ONCE, self.once.prepare_victims(0, frames), self.once.pop(0))
        } else {
            (AGAIN, self.again.prepare_victims(frames), self.again.pop())
        };
        let frame = victim.expect(HOLDS_A_PAGE);
        ghosts.prefetch(list, upcoming);
        ghosts.push(list, frames.page(frame), ());
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.again.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.directory.ghosts.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        if self.again.contains(frame) { self.again.remove(frame) } else { self.once.remove(frame) }
    }

    fn resize(&mut self, frames: u32) {
        self.directory.resize(frames);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }

    fn inspect(&self, frames: &Frames, _: Option<Frame>) -> Inspection {
        Inspection::default()
            .with_list("used once", self.once.iter(0))
            .with_list("used again", self.again.in_order(frames))
    }
}
