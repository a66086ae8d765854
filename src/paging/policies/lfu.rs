//! Least frequently used: evict the page with the fewest uses since it was loaded, and among those the one that has
//! been longest at that count.

use super::*;
use crate::paging::frames::Hash;

pub(super) const DEFINITION: Definition = Definition {
    names: &["lfu"],
    summary: "the page with the fewest uses since it was loaded",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| FrameTable::boxed(Lfu::default(), setup.frames())),
};

#[derive(Default)]
pub(super) struct Lfu {
    /// Most victims come from here, which is quicker than `reused`.
    used_once: Queues<1>,
    /// By uses, and then by last use.
    reused: Ranking,
    now: u64,
}

impl Lfu {
    #[inline(always)]
    pub(super) fn uses(&self, frame: Frame) -> u64 {
        self.reused.find(frame).map_or(1, |(uses, _)| uses)
    }

    /// Adds a page that has had so many uses.
    #[inline(always)]
    pub(super) fn add(&mut self, frame: Frame, uses: u64) {
        self.now += 1;
        if uses == 1 { self.used_once.push(0, frame) } else { self.reused.set(frame, (uses, self.now)) }
    }

    #[inline(always)]
    pub(super) fn count(&mut self, frame: Frame, more: u32) {
        self.now += 1;
        match self.reused.find(frame) {
            Some((uses, _)) => self.reused.raise(frame, (uses + u64::from(more), self.now)),
            None => self.first_reuse(frame, more),
        }
    }

    fn first_reuse(&mut self, frame: Frame, more: u32) {
        self.used_once.remove(frame);
        self.reused.set(frame, (1 + u64::from(more), self.now));
    }

    /// Prepares for the evictions to come, and gives the hash of a page that is likely to be among them.
    #[inline(always)]
    pub(super) fn prepare_victims(&self, frames: &Frames) -> Hash {
        self.used_once.prepare_victims(0, frames)
    }

    /// A frame that is likely to be a victim before long, or `NO_FRAME`.
    #[inline(always)]
    pub(super) fn upcoming(&self) -> Frame {
        self.used_once.upcoming(0)
    }

    /// Prepares for the removal of `frame`.
    #[inline(always)]
    pub(super) fn prefetch_uses(&self, frame: Frame) {
        self.reused.prefetch_to_set(frame);
        self.used_once.prefetch(frame);
    }

    /// The next victim.
    #[inline(always)]
    pub(super) fn least_used(&mut self) -> Option<Frame> {
        self.used_once.oldest(0).or_else(|| self.reused.lowest())
    }
}

impl Policy for Lfu {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.add(frame, 1);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.count(frame, 1);
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        run.iter().for_each(|(frame, uses)| self.count(frame, uses.count));
        true
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        self.used_once.pop_victim(0, frames).or_else(|| self.reused.pop()).expect(HOLDS_A_PAGE)
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.reused.prefetch(upcoming.frame);
    }

    #[inline(always)]
    fn uses_to_stay(&mut self) -> u64 {
        if self.used_once.len(0) > 0 { 0 } else { self.reused.lowest().map_or(0, |frame| self.uses(frame)) }
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        if self.reused.find(frame).is_some() { self.reused.remove(frame) } else { self.used_once.remove(frame) }
    }

    fn inspect(&self, frames: &Frames, _: Option<Frame>) -> Inspection {
        Inspection::default().with_notes("its uses", frames, &|frame| self.uses(frame).to_string())
    }
}
