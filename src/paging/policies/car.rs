//! CAR: ARC with a clock in place of each LRU list, so that a hit only sets a bit.
//!
//! Bansal and Modha, "CAR: Clock with Adaptive Replacement" (2004).

use super::arc::{AGAIN, Directory, ONCE};
use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["car"],
    summary: "as arc, with clocks in place of LRU lists",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| sized(Car::default(), &setup)),
};

#[derive(Default)]
struct Car {
    resident: Queues<2>,
    directory: Directory,
    used: PerFrame<bool>,
}

impl Policy for Car {
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        self.directory.take_ghost(page)
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        self.directory.adapt(note);
        self.resident.push(if note == 0 { ONCE } else { AGAIN }, frame);
        self.directory.trim(self.resident.len(ONCE), self.resident.len(AGAIN));
        self.used.set(frame, false);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.used[frame] = true;
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        loop {
            let (resident, Directory { ghosts, target, .. }) = (&mut self.resident, &mut self.directory);
            let over = f64::from(resident.len(ONCE)) >= target.max(1.0);
            let list = if over || resident.len(AGAIN) == 0 { ONCE } else { AGAIN };
            let frame = resident.oldest(list).expect(HOLDS_A_PAGE);
            if !std::mem::take(&mut self.used[frame]) {
                resident.pop_victim(list, frames);
                ghosts.prefetch(list, resident.upcoming_hash(list, frames));
                ghosts.push(list, frames.page(frame), ());
                return frame;
            }
            resident.move_to(AGAIN, frame);
        }
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.directory.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.resident.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.directory.resize(frames);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
