//! The frame table: it finds pages, keeps dirty bits and counts, and leaves the choices to a policy.
//!
//! It is compiled once for each policy, so that dynamic dispatch is paid once a batch.

use super::lookahead::Lookahead;
use super::nearby::{Nearby, is_scattered};
use super::resident::{Counts, Replayer};
use super::{Evicted, Fault, Frame, Frames, Policy, ResidentSet};
use crate::trace::{BATCH, Page, Reference};

/// From this many pages on, a table outgrows the nearer caches, and looking ahead pays if references are scattered.
const LARGE: usize = 8192;
/// A simulation may have very many tables, so only one that has had this many hits is given a [`Nearby`].
const BUSY: usize = 1 << 20;

pub(super) struct Table<P> {
    policy: P,
    frames: Frames,
    capacity: usize,
    in_transit: usize,
    released: u32,
    released_dirty: u32,
    nearby: Option<Box<Nearby>>,
    /// Counted until there is a `nearby`.
    hits: usize,
}

impl<P: Policy + 'static> Table<P> {
    pub(super) fn new(policy: P, frames: u32) -> Self {
        let (capacity, frames) = (frames.max(1) as usize, Frames::default());
        Self { policy, frames, capacity, in_transit: 0, released: 0, released_dirty: 0, nearby: None, hits: 0 }
    }

    pub(super) fn boxed(policy: P, frames: u32) -> Box<dyn ResidentSet> {
        Box::new(Self::new(policy, frames))
    }

    #[inline(always)]
    fn tell_of_hit(&mut self, frame: Frame, reference: Reference) {
        self.policy.hit(frame, reference);
        self.collect_released();
    }

    #[inline(always)]
    fn make_room(&mut self, reference: Reference) -> Fault {
        let note = self.policy.miss(reference.page);
        self.collect_released();
        let victim = if self.len() >= self.capacity { self.evict_for(note) } else { None };
        Fault { victim, reference, note }
    }

    #[inline(always)]
    fn load(&mut self, Fault { reference, note, .. }: Fault) {
        let frame = self.frames.insert(reference.page, reference.is_write());
        if let Some(nearby) = &mut self.nearby {
            nearby.note(reference.page, frame, reference.is_write());
        }
        self.policy.insert(frame, reference, note);
        self.collect_released();
    }

    #[inline(always)]
    fn evict_for(&mut self, note: u64) -> Option<Evicted> {
        if self.frames.len() == 0 {
            return None;
        }
        let frame = self.policy.evict(&self.frames, note);
        Some(self.vacate(frame))
    }

    #[inline(always)]
    fn vacate(&mut self, frame: Frame) -> Evicted {
        let (page, dirty) = self.frames.remove(frame);
        if let Some(nearby) = &mut self.nearby {
            nearby.forget(page);
        }
        Evicted { page, dirty }
    }

    #[inline(always)]
    fn collect_released(&mut self) {
        while let Some(frame) = self.policy.release() {
            self.release(frame);
        }
    }

    #[inline(always)]
    fn release(&mut self, frame: Frame) {
        self.released = self.released.saturating_add(1);
        self.released_dirty = self.released_dirty.saturating_add(self.vacate(frame).dirty.into());
    }

    /// Serves a fault at once.
    #[inline(always)]
    fn fault(&mut self, reference: Reference, counts: &mut Counts) {
        let fault = self.make_room(reference);
        counts.faults += 1;
        counts.writebacks += u64::from(fault.victim.is_some_and(|victim| victim.dirty));
        self.load(fault);
    }

    /// Executes the leading hits, first calling `prepare` with the index of each and of the miss. Gives their number
    /// and their space-time.
    #[inline(always)]
    fn run_hits(&mut self, references: &[Reference], prepare: impl Fn(&mut P, usize)) -> (usize, u64) {
        let (mut index, mut space_time) = (0, 0);
        loop {
            if let Some(nearby) = &self.nearby {
                let prepare = |policy: &mut P, hit| prepare(policy, index + hit);
                let (hits, released) = nearby.run(&mut self.policy, &references[index..], prepare);
                (index, space_time) = (index + hits, space_time + hits as u64 * self.frames.len() as u64);
                if let Some(frame) = released {
                    self.release(frame);
                    self.collect_released();
                    (index, space_time) = (index + 1, space_time + self.frames.len() as u64);
                    continue;
                }
            }
            let Some(&reference) = references.get(index) else { return (index, space_time) };
            prepare(&mut self.policy, index);
            let Some(frame) = self.frames.find(reference.page) else { return (index, space_time) };
            self.frames.mark(frame, reference.is_write());
            if let Some(nearby) = &mut self.nearby {
                nearby.note(reference.page, frame, self.frames.is_dirty(frame));
            }
            self.tell_of_hit(frame, reference);
            (index, space_time) = (index + 1, space_time + self.frames.len() as u64);
        }
    }

    /// Replays `references`, first calling `prepare` with the index of each.
    #[inline(always)]
    fn replay_with(&mut self, references: &[Reference], counts: &mut Counts, prepare: impl Fn(&mut P, usize)) {
        for (start, batch) in (0..).step_by(BATCH).zip(references.chunks(BATCH)) {
            let prepare = |policy: &mut P, index| prepare(policy, start + index);
            self.nearby = (!is_scattered(batch)).then(|| self.nearby.take().unwrap_or_else(Nearby::new));
            let space_time = if self.nearby.is_none() && self.frames.len() >= LARGE {
                self.replay_looking_ahead(batch, counts, prepare)
            } else {
                self.replay_in_runs(batch, counts, prepare)
            };
            counts.space_time += u128::from(space_time);
        }
        counts.references += references.len() as u64;
        counts.writebacks += u64::from(self.take_released().1);
    }

    /// Gives the space-time of the batch.
    #[inline(never)]
    fn replay_in_runs(&mut self, batch: &[Reference], counts: &mut Counts, prepare: impl Fn(&mut P, usize)) -> u64 {
        let (mut done, mut total) = (0, 0);
        loop {
            let (hits, space_time) = self.run_hits(&batch[done..], |policy, index| prepare(policy, done + index));
            total += space_time;
            let Some(&missed) = batch.get(done + hits) else { return total };
            self.fault(missed, counts);
            total += self.frames.len() as u64;
            done += hits + 1;
        }
    }

    /// The same, for references that range over a large table.
    #[inline(never)]
    fn replay_looking_ahead(
        &mut self,
        batch: &[Reference],
        counts: &mut Counts,
        prepare: impl Fn(&mut P, usize),
    ) -> u64 {
        let (mut lookahead, mut space_time) = (Lookahead::default(), 0);
        for (index, &reference) in batch.iter().enumerate() {
            let guess = lookahead.step(batch, index, &self.frames, |coming| self.policy.prefetch(coming));
            prepare(&mut self.policy, index);
            match self.frames.confirm(guess, reference.page) {
                Some(frame) => {
                    // A read need not wait for the dirty bit to be fetched.
                    if reference.is_write() {
                        self.frames.mark(frame, true);
                    }
                    self.tell_of_hit(frame, reference);
                }
                None => self.fault(reference, counts),
            }
            space_time += self.frames.len() as u64;
        }
        space_time
    }
}

impl<P: Policy + 'static> Replayer for Table<P> {
    fn replay(&mut self, references: &[Reference], _: &[u32], counts: &mut Counts) {
        self.replay_with(references, counts, |_, _| ());
    }

    fn frames(&self) -> &Frames {
        &self.frames
    }
}

impl<P: Policy + 'static> ResidentSet for Table<P> {
    fn run(&mut self, references: &[Reference]) -> usize {
        let (hits, _) = self.run_hits(references, |_, _| ());
        if self.nearby.is_none() {
            self.hits += hits;
            self.nearby = (self.hits >= BUSY).then(Nearby::new);
        }
        hits
    }

    fn begin_fault(&mut self, reference: Reference) -> Fault {
        debug_assert!(self.in_transit < self.capacity, "every frame is in transit");
        let fault = self.make_room(reference);
        self.in_transit += 1;
        fault
    }

    fn finish_fault(&mut self, fault: Fault) {
        self.in_transit -= 1;
        // Another fault on the same page may have finished first.
        if self.run(&[fault.reference]) == 0 {
            self.load(fault);
        }
    }

    fn resize(&mut self, frames: u32, evicted: &mut Vec<Evicted>) {
        self.capacity = (frames as usize).max(self.in_transit).max(1);
        self.policy.resize(self.capacity as u32);
        while self.len() > self.capacity {
            evicted.extend(self.evict());
        }
    }

    fn evict(&mut self) -> Option<Evicted> {
        self.evict_for(0)
    }

    fn remove(&mut self, page: Page) -> Option<Evicted> {
        let frame = self.frames.find(page)?;
        self.policy.remove(frame);
        Some(self.vacate(frame))
    }

    fn for_each(&self, visit: &mut dyn FnMut(Page, bool)) {
        self.frames.iter().for_each(|frame| visit(self.frames.page(frame), self.frames.is_dirty(frame)));
    }

    fn contains(&self, page: Page) -> bool {
        self.frames.find(page).is_some()
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.frames.len() + self.in_transit
    }

    fn take_released(&mut self) -> (u32, u32) {
        (std::mem::take(&mut self.released), std::mem::take(&mut self.released_dirty))
    }

    fn sees_only_last_use(&self) -> bool {
        self.policy.sees_only_last_use()
    }
}

/// A policy that needs the future.
pub(super) trait Foresight: Policy {
    /// The page of the coming reference is next used `gap` references later, or never if that is 0.
    fn foresee(&mut self, gap: u32);
}

/// The table of a policy that needs the future. It can only replay.
pub(super) struct Foreseeing<P>(pub(super) Table<P>);

impl<P: Foresight + 'static> Replayer for Foreseeing<P> {
    fn replay(&mut self, references: &[Reference], gaps: &[u32], counts: &mut Counts) {
        self.0.replay_with(references, counts, |policy, index| policy.foresee(gaps[index]));
    }

    fn frames(&self) -> &Frames {
        &self.0.frames
    }
}
