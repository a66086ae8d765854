//! Linux's multi-generational LRU. Eviction takes batches from the oldest generation, and aging opens a new one when
//! too few are left or they are out of balance.
//!
//! A mapped page enters the youngest generation, and returns there, with its accessed neighbours, when eviction finds
//! its accessed bit set. A page that is read enters an old generation, and moves up by one only if it is read often.
//!
//! See "Multi-Gen LRU" in the kernel's documentation.

mod generations;
mod tiers;

use generations::Generations;
use rustc_hash::FxHashMap;
use tiers::{MOST_REUSES, Tiers, tier};

use super::reclaim::{self, MemoryKind};
use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["mglru", "multi-gen-lru"],
    summary: "a batch from the oldest generation, as the kernel does with MGLRU",
    parameters: &[reclaim::MEMORY, Parameter::whole("batch", 64, 1, 4096).scaling()],
    variable_space: false,
    build: Build::Addressed(|setup, values| {
        let is_mapped = MemoryKind::new(values[0]) != MemoryKind::File;
        sized(Mglru { is_mapped, batch: values[1] as u32, ..Mglru::default() }, &setup)
    }),
};

/// The pages that one page table maps, and the neighbours that are examined with an accessed page.
const TABLE: u64 = 512;
const NEIGHBOURS: u64 = 64;
/// A range of pages is densely used if at least one in this many is accessed.
const DENSE: u64 = 8;
/// The most pages that are examined to find one batch.
const MOST_SCANNED: u32 = 4096;
/// The most evicted pages that are remembered, per frame.
const SHADOWS: u32 = 8;

#[derive(Clone, Copy, Default)]
struct Usage {
    /// The hardware's bit.
    accessed: bool,
    /// A page that is read has been read since it was loaded or protected. A mapped page has been found accessed since
    /// it was isolated.
    referenced: bool,
    /// It has been taken from its generation, to be evicted unless it proves to be in use.
    isolated: bool,
    reuses: u8,
}

#[derive(Default)]
struct Mglru {
    is_mapped: bool,
    batch: u32,
    frames: u32,
    generations: Generations,
    usage: PerFrame<Usage>,
    last_read: Option<Frame>,
    tiers: Tiers,
    /// The pages evicted from the present oldest generation, with their reuses.
    shadows: Ghosts<1, u8>,
    /// The page tables that aging will sweep, each with a count of its accessed pages. The first sweep takes them all.
    dense_tables: FxHashMap<u64, u64>,
    has_aged: bool,
    isolated: Vec<Frame>,
    victims: Vec<Frame>,
}

impl Mglru {
    fn needs_aging(&self) -> bool {
        let (generations, pages) = (&self.generations, u64::from(self.generations.pages()));
        let [old, young] = [generations.oldest, generations.youngest].map(|number| u64::from(generations.size(number)));
        generations.count() < 3 || (generations.count() == 3 && (2 * young > pages || 4 * old < pages))
    }

    /// Promotes the accessed pages of the densely used page tables, and opens a generation.
    fn age(&mut self, frames: &Frames) {
        for frame in frames.iter().take_while(|_| self.is_mapped) {
            let table = frames.page(frame).0 / TABLE;
            if self.usage[frame].accessed && (!self.has_aged || self.dense_tables.contains_key(&table)) {
                *self.dense_tables.entry(table).or_default() += 1;
                self.usage[frame].accessed = false;
                self.generations.relabel(frame);
            }
        }
        self.dense_tables.retain(|_, accessed| std::mem::take(accessed) * DENSE >= TABLE);
        self.has_aged = true;
        self.generations.youngest += 1;
    }

    /// Promotes the accessed pages around one that eviction has found accessed.
    fn look_around(&mut self, page: Page, frames: &Frames) {
        let (table, offset) = (page.0 / TABLE, page.0 % TABLE);
        let first = table * TABLE + offset.saturating_sub(NEIGHBOURS / 2).min(TABLE - NEIGHBOURS);
        let mut accessed = 0;
        for frame in (0..NEIGHBOURS).filter_map(|step| frames.find(Page(first + step))) {
            let usage = &mut self.usage[frame];
            if std::mem::take(&mut usage.accessed) {
                accessed += 1;
                if usage.isolated { usage.referenced = true } else { self.generations.promote(frame) }
            }
        }
        if accessed * DENSE >= NEIGHBOURS {
            self.dense_tables.insert(table, 0);
        }
    }

    /// Takes up to `batch` unprotected pages from the oldest generation. Returns the work done, in pages examined and
    /// generations ended.
    fn isolate(&mut self, batch: u32) -> u32 {
        let (first_protected, mut scanned) = (self.tiers.first_protected(), 0);
        while !self.generations.is_oldest_empty() && self.isolated.len() < batch as usize && scanned < MOST_SCANNED {
            scanned += 1;
            let Some(frame) = self.generations.pop() else { continue };
            let usage = &mut self.usage[frame];
            if tier(usage.reuses) >= first_protected || usage.reuses == MOST_REUSES {
                self.tiers.scanned[tier(usage.reuses)] += 1;
                *usage = Usage::default();
                self.generations.protect(frame);
            } else {
                (usage.referenced, usage.isolated) = (false, true);
                self.isolated.push(frame);
            }
        }
        while self.generations.count() > 2 && self.generations.is_oldest_empty() {
            self.generations.oldest += 1;
            self.tiers.decay();
            self.shadows.trim(0, 0);
            scanned += 1;
        }
        scanned
    }

    /// Makes victims of the isolated pages that are not in use, and puts the others in the youngest generation.
    fn evict_isolated(&mut self, frames: &Frames) {
        let mut isolated = std::mem::take(&mut self.isolated);
        isolated.retain(|&frame| {
            let Usage { accessed, referenced, reuses, .. } = self.usage[frame];
            if accessed {
                self.look_around(frames.page(frame), frames);
            } else if !referenced {
                self.victims.push(frame);
                if !self.is_mapped {
                    self.tiers.scanned[tier(reuses)] += 1;
                    self.shadows.push(0, frames.page(frame), reuses);
                }
            }
            accessed || referenced
        });
        for frame in isolated.drain(..) {
            self.usage[frame] = Usage::default();
            self.generations.push(frame, self.generations.youngest);
        }
        self.isolated = isolated;
        self.shadows.trim(0, self.frames.saturating_mul(SHADOWS));
    }

    /// Chooses at least half of `batch` victims, or all the pages. A batch of 1 gives exactly one.
    fn reclaim(&mut self, batch: u32, frames: &Frames) {
        let goal = batch.div_ceil(2).min(self.generations.pages()) as usize;
        for priority in reclaim::priorities() {
            let mut scanned = 0;
            while batch > 1 || self.victims.is_empty() {
                if priority < reclaim::FIRST_PRIORITY && self.needs_aging() {
                    self.age(frames);
                    break;
                }
                let quota = self.generations.pages() >> priority;
                if quota == 0 || self.generations.count() < 3 {
                    break;
                }
                scanned += self.isolate(batch);
                self.evict_isolated(frames);
                if scanned >= quota || self.generations.count() < 3 {
                    break;
                }
            }
            if self.victims.len() >= goal {
                return;
            }
        }
    }
}

impl Policy for Mglru {
    fn miss(&mut self, _: Page) -> u64 {
        reclaim::FAULT
    }

    fn insert(&mut self, frame: Frame, reference: Reference, note: u64) {
        self.insert_prefetched(frame, reference.page, note, 0);
        self.last_read = None;
        self.hit(frame, reference);
    }

    fn insert_prefetched(&mut self, frame: Frame, page: Page, _: u64, _: u32) {
        let earlier = self.shadows.take_value(page).map(|(_, reuses)| reuses);
        earlier.inspect(|&reuses| self.tiers.refaulted[tier(reuses)] += 1);
        let was_hot = earlier.is_some_and(|reuses| reuses + 1 >= MOST_REUSES);
        self.usage.set(frame, Usage { reuses: if was_hot { MOST_REUSES } else { 0 }, ..Usage::default() });
        let old = self.generations.oldest + usize::from(self.generations.count() > 3);
        self.generations.push(frame, if self.is_mapped { self.generations.youngest } else { old });
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        let usage = &mut self.usage[frame];
        if self.is_mapped {
            usage.accessed = true;
        } else if self.last_read.replace(frame) != Some(frame) {
            usage.reuses += u8::from(std::mem::replace(&mut usage.referenced, true) && usage.reuses < MOST_REUSES);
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

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.usage.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.shadows.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        self.generations.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.frames = frames;
    }

    fn sees_only_last_use(&self) -> bool {
        self.is_mapped
    }
}
