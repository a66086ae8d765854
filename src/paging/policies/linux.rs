//! Linux's active and inactive lists. A new page is inactive, and a second use activates it. A page that faults again
//! before the active list could have turned over starts active. Reclaim frees a batch from the end of the inactive
//! list, and demotes active pages in step with it while they are too many.
//!
//! The kernel sees each `read`. It sees the uses of a mapped page only when reclaim finds its accessed bit set.

use super::reclaim::{self, MemoryKind};
use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["linux"],
    summary: "a batch from the end of the inactive list, as the kernel does without MGLRU",
    parameters: &[reclaim::MEMORY, Parameter::whole("batch", 32, 1, 4096).scaling()],
    variable_space: false,
    build: Build::Online(|setup, values| {
        sized(Linux { memory: MemoryKind::new(values[0]), batch: values[1] as u32, ..Linux::default() }, &setup)
    }),
};

const INACTIVE: usize = 0;
const ACTIVE: usize = 1;
/// In pages of 4 KiB.
const GIB: u32 = 1 << 18;

#[derive(Default)]
struct Linux {
    memory: MemoryKind,
    batch: u32,
    frames: u32,
    lists: Queues<2>,
    /// The hardware's bit, and the kernel's own record of one use.
    accessed: PerFrame<bool>,
    referenced: PerFrame<bool>,
    last_read: Option<Frame>,
    /// Advances with each eviction and activation.
    age: u64,
    /// Evicted pages, with the age when they left.
    shadows: Ghosts<1, u64>,
    /// Whether a refault has been activated since the last reclaim.
    has_refaulted: bool,
    victims: Vec<Frame>,
}

impl Linux {
    fn activate(&mut self, frame: Frame) {
        self.age += 1;
        self.lists.move_to(ACTIVE, frame);
    }

    fn read(&mut self, frame: Frame) {
        if std::mem::replace(&mut self.referenced[frame], true) && self.lists.queue_of(frame) == INACTIVE {
            self.referenced[frame] = false;
            self.activate(frame);
        }
    }

    fn is_inactive_low(&self) -> bool {
        let ratio = (10 * (self.lists.total() / GIB)).isqrt().max(1);
        u64::from(self.lists.len(INACTIVE)) * u64::from(ratio) < self.lists.len(ACTIVE).into()
    }

    fn demote(&mut self, count: u32) {
        for _ in 0..count {
            let Some(frame) = self.lists.pop(ACTIVE) else { return };
            self.accessed[frame] = false;
            self.lists.push(INACTIVE, frame);
        }
    }

    fn scan_inactive(&mut self, count: u32, frames: &Frames) {
        for _ in 0..count {
            let Some(frame) = self.lists.oldest(INACTIVE) else { return };
            if !std::mem::take(&mut self.accessed[frame]) {
                self.lists.pop_victim(INACTIVE, frames);
                self.shadows.prefetch(0, self.lists.upcoming_hash(INACTIVE, frames));
                self.shadows.push(0, frames.page(frame), self.age);
                self.age += 1;
                self.victims.push(frame);
            } else if std::mem::replace(&mut self.referenced[frame], true) {
                self.activate(frame);
            } else {
                self.lists.move_to(INACTIVE, frame);
            }
        }
    }

    /// Chooses from `batch` to twice as many victims, or all the pages.
    fn reclaim(&mut self, batch: u32, frames: &Frames) {
        let goal = batch.min(self.lists.total()) as usize;
        for priority in reclaim::priorities() {
            let may_demote = self.has_refaulted || self.is_inactive_low();
            let mut left = [INACTIVE, ACTIVE].map(|list| self.lists.len(list) >> priority);
            while left != [0, 0] && self.victims.len() < goal {
                let [inactive, active] = left.map(|left| left.min(batch));
                left = [left[INACTIVE] - inactive, left[ACTIVE] - active];
                self.scan_inactive(inactive, frames);
                self.demote(if may_demote { active } else { 0 });
            }
            if self.memory == MemoryKind::Anonymous && self.is_inactive_low() {
                self.demote(batch);
            }
            if self.victims.len() >= goal {
                break;
            }
        }
        self.has_refaulted = false;
        // A shadow that is further back than the whole memory can activate nothing.
        while self.shadows.oldest(0).is_some_and(|age| self.age - age > self.frames.into()) {
            self.shadows.pop(0);
        }
    }
}

impl Policy for Linux {
    fn miss(&mut self, _: Page) -> u64 {
        reclaim::FAULT
    }

    fn insert(&mut self, frame: Frame, reference: Reference, note: u64) {
        self.insert_prefetched(frame, reference.page, note, 0);
        self.last_read = None;
        self.hit(frame, reference);
    }

    fn insert_prefetched(&mut self, frame: Frame, page: Page, _: u64, _: u32) {
        let is_recent =
            self.shadows.take_value(page).is_some_and(|(_, age)| self.age - age <= self.lists.len(ACTIVE).into());
        self.has_refaulted |= is_recent;
        self.age += u64::from(is_recent);
        self.lists.push(if is_recent { ACTIVE } else { INACTIVE }, frame);
        self.accessed.set(frame, false);
        self.referenced.set(frame, false);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        if self.memory != MemoryKind::File {
            self.accessed[frame] = true;
        } else if self.last_read.replace(frame) != Some(frame) {
            self.read(frame);
        }
    }

    fn evict(&mut self, frames: &Frames, note: u64) -> Frame {
        self.reclaim(reclaim::batch(self.batch, self.frames, note), frames);
        self.victims.pop().expect(HOLDS_A_PAGE)
    }

    #[inline(always)]
    fn release(&mut self) -> Option<Frame> {
        self.victims.pop()
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.shadows.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        self.lists.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.frames = frames;
    }

    fn sees_only_last_use(&self) -> bool {
        self.memory != MemoryKind::File
    }
}
