//! The frame table: it finds pages, keeps dirty bits and counts, and leaves the choice of victim to a policy.
//!
//! It is compiled once per policy, so that dynamic dispatch is paid once per batch. The steps of a fault are
//! inlined only in the prefetching loop, which keeps the build short.

use super::hit_run::HitRun;
use super::lookahead::{BLOCK, Lookahead};
use super::resident::{Counts, NEVER};
use super::soft_tlb::{SoftTlb, is_scattered};
use super::{Evicted, Fault, Frame, Frames, Inspection, Policy, ResidentSet};
use crate::trace::{Access, BATCH, Page, Reference};

/// From this many pages on, a table outgrows the processor's inner caches, so prefetching pays for scattered references.
const LARGE: usize = 8192;
/// A simulation may have very many tables, so only one that has had this many hits is given a [`SoftTlb`].
const BUSY: usize = 1 << 20;
/// If a new page needs fewer uses than this to stay, it is not worth keeping out of the table.
const LEAST_USES_TO_STAY: u64 = 8;

pub(super) struct FrameTable<P> {
    policy: P,
    frames: Frames,
    capacity: usize,
    in_transit: usize,
    released: u32,
    released_dirty: u32,
    tlb: Option<Box<SoftTlb>>,
    /// Counted until there is a `tlb`.
    hits: usize,
    also_evicted: Vec<Evicted>,
    prefetch_hits: u64,
    /// The frames of a [`HitRun`].
    run_frames: Vec<Frame>,
}

impl<P: Policy + 'static> FrameTable<P> {
    pub(super) fn boxed(policy: P, frames: u32) -> Box<dyn ResidentSet> {
        Box::new(Self {
            policy,
            frames: Frames::default(),
            capacity: frames.max(1) as usize,
            in_transit: 0,
            released: 0,
            released_dirty: 0,
            tlb: None,
            hits: 0,
            also_evicted: Vec::new(),
            prefetch_hits: 0,
            run_frames: Vec::new(),
        })
    }

    /// Evicts a page if the fault on `page` needs the room, or in any case if there is no fault. Also returns the
    /// policy's note on the fault.
    #[inline(never)]
    fn make_room(&mut self, page: Option<Page>) -> (Option<Evicted>, u64) {
        self.make_room_inlined(page)
    }

    #[inline(always)]
    fn make_room_inlined(&mut self, page: Option<Page>) -> (Option<Evicted>, u64) {
        // A closure would keep `miss` from being inlined.
        let note = if let Some(page) = page { self.policy.miss(page) } else { 0 };
        self.collect_released();
        if (page.is_some() && self.len() < self.capacity) || self.frames.len() == 0 {
            return (None, note);
        }
        let frame = self.policy.evict(&self.frames, note);
        let victim = self.vacate(frame);
        while let Some(frame) = self.policy.release() {
            let evicted = self.release(frame);
            self.also_evicted.push(evicted);
        }
        (Some(victim), note)
    }

    #[inline(never)]
    fn load(&mut self, reference: Reference, note: u64) {
        self.load_inlined(reference, note);
    }

    #[inline(always)]
    fn load_inlined(&mut self, reference: Reference, note: u64) {
        let frame = self.frames.insert(reference.page, reference.is_write());
        if let Some(tlb) = &mut self.tlb {
            tlb.insert(reference.page, frame, reference.is_write());
        }
        self.policy.insert(frame, reference, note);
        self.collect_released();
    }

    #[inline(always)]
    fn vacate(&mut self, frame: Frame) -> Evicted {
        let (page, dirty) = self.frames.remove(frame);
        if let Some(tlb) = &mut self.tlb {
            tlb.invalidate(page);
        }
        Evicted { page, dirty }
    }

    #[inline(always)]
    fn collect_released(&mut self) {
        while let Some(frame) = self.policy.release() {
            self.release(frame);
        }
    }

    fn release(&mut self, frame: Frame) -> Evicted {
        let evicted = self.vacate(frame);
        self.count_released(evicted);
        evicted
    }

    fn count_released(&mut self, evicted: Evicted) {
        self.released = self.released.saturating_add(1);
        self.released_dirty = self.released_dirty.saturating_add(evicted.dirty.into());
    }

    #[inline(always)]
    fn count_fault(&self, victim: Option<Evicted>, counts: &mut Counts) {
        counts.faults += 1;
        counts.writebacks += u64::from(victim.is_some_and(|victim| victim.dirty));
    }

    /// Executes `references`, or only their leading hits if there are no `counts` for faults. Returns the number
    /// executed and their space-time.
    #[inline(never)]
    fn execute(
        &mut self,
        references: &[Reference],
        next_uses: &[u32],
        mut counts: Option<&mut Counts>,
    ) -> (usize, u64) {
        let (mut index, mut space_time) = (0, 0);
        loop {
            if let Some(tlb) = &self.tlb {
                let next_uses = next_uses.get(index..).unwrap_or_default();
                let (hits, released) = tlb.run(&mut self.policy, &references[index..], next_uses);
                (index, space_time) = (index + hits, space_time + hits as u64 * self.frames.len() as u64);
                if let Some(frame) = released {
                    self.release(frame);
                    self.collect_released();
                    (index, space_time) = (index + 1, space_time + self.frames.len() as u64);
                    continue;
                }
            }
            let Some(&reference) = references.get(index) else { return (index, space_time) };
            self.policy.foresee(next_uses, index);
            if let Some(frame) = self.frames.find(reference.page) {
                self.hit(frame, reference);
                self.collect_released();
            } else {
                let Some(counts) = &mut counts else { return (index, space_time) };
                let (victim, note) = self.make_room(Some(reference.page));
                self.count_fault(victim, counts);
                let uses_to_stay = if victim.is_some() { self.policy.uses_to_stay() } else { 0 };
                if uses_to_stay >= LEAST_USES_TO_STAY {
                    let executed = self.execute_in_one_frame(&references[index..], uses_to_stay, counts);
                    (index, space_time) = (index + executed, space_time + (executed * self.frames.len()) as u64);
                    continue;
                }
                self.load(reference, note);
            }
            (index, space_time) = (index + 1, space_time + self.frames.len() as u64);
        }
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, reference: Reference) {
        self.frames.mark(frame, reference.is_write());
        self.prefetch_hits += u64::from(self.frames.take_prefetched(frame));
        if let Some(tlb) = &mut self.tlb {
            tlb.insert(reference.page, frame, self.frames.is_dirty(frame));
        }
        self.policy.hit(frame, reference);
    }

    /// Executes references, of which the first has faulted, for as long as each fault evicts the page of the one before.
    /// Only the last of those pages enters the table. Returns the number executed.
    #[inline(never)]
    fn execute_in_one_frame(&mut self, references: &[Reference], uses_to_stay: u64, counts: &mut Counts) -> usize {
        let (mut page, mut is_dirty, mut uses) = (references[0].page, references[0].is_write(), 1);
        let (mut executed, mut faults, mut writebacks) = (1, 0, 0);
        while let Some(&reference) = references.get(executed).filter(|_| uses < uses_to_stay) {
            executed += 1;
            if reference.page == page {
                (is_dirty, uses) = (is_dirty | reference.is_write(), uses + 1);
            } else if let Some(frame) = self.tlb.as_ref().and_then(|tlb| tlb.find(reference)) {
                self.policy.hit(frame, reference);
            } else if let Some(frame) = self.frames.find(reference.page) {
                self.hit(frame, reference);
            } else {
                (faults, writebacks) = (faults + 1, writebacks + u64::from(is_dirty));
                (page, is_dirty, uses) = (reference.page, reference.is_write(), 1);
            }
        }
        (counts.faults, counts.writebacks) = (counts.faults + faults, counts.writebacks + writebacks);
        let reference = Reference { page, access: if is_dirty { Access::Write } else { Access::Read } };
        self.load(reference, 0);
        let frame = self.frames.find(page).expect("it has just been loaded");
        (1..uses).for_each(|_| self.policy.hit(frame, reference));
        executed
    }

    /// Executes references that are scattered over a large table, and returns their space-time.
    #[inline(never)]
    fn execute_prefetching(&mut self, references: &[Reference], next_uses: &[u32], counts: &mut Counts) -> u64 {
        let (mut lookahead, mut space_time) = (Lookahead::new(), 0);
        for (start, block) in (0..).step_by(BLOCK).zip(references.chunks(BLOCK)) {
            let (upcoming, absent) = lookahead.scan(block, &self.frames);
            self.policy.prefetch_faults(absent);
            upcoming.iter().for_each(|&upcoming| self.policy.prefetch(upcoming));
            for (index, (&reference, upcoming)) in (start..).zip(block.iter().zip(upcoming)) {
                self.policy.foresee(next_uses, index);
                if let Some(frame) = self.frames.confirm(*upcoming, reference.page) {
                    // A read need not wait for the dirty bit to be fetched.
                    if reference.is_write() {
                        self.frames.mark(frame, true);
                    }
                    self.policy.hit(frame, reference);
                    self.collect_released();
                } else {
                    let (victim, note) = self.make_room_inlined(Some(reference.page));
                    self.count_fault(victim, counts);
                    self.load_inlined(reference, note);
                }
                space_time += self.frames.len() as u64;
            }
        }
        space_time
    }
}

impl<P: Policy + 'static> ResidentSet for FrameTable<P> {
    fn replay(&mut self, references: &[Reference], next_uses: &[u32], counts: &mut Counts) {
        for start in (0..references.len()).step_by(BATCH) {
            let batch = &references[start..references.len().min(start + BATCH)];
            let next_uses = next_uses.get(start..).unwrap_or_default();
            SoftTlb::enable(&mut self.tlb, !is_scattered(batch));
            let space_time = if self.tlb.is_none() && self.frames.len() >= LARGE {
                self.execute_prefetching(batch, next_uses, counts)
            } else {
                self.execute(batch, next_uses, Some(counts)).1
            };
            counts.space_time += u128::from(space_time);
            self.also_evicted.clear();
        }
        counts.references += references.len() as u64;
        counts.writebacks += u64::from(self.take_released().1);
    }

    fn replay_hits(&mut self, references: &[Reference], next_uses: &[u32], counts: &mut Counts) -> usize {
        let (hits, space_time) = self.execute(references, next_uses, None);
        counts.references += hits as u64;
        counts.space_time += u128::from(space_time);
        if self.tlb.is_none() {
            self.hits += hits;
            if self.hits >= BUSY {
                SoftTlb::enable(&mut self.tlb, true);
            }
        }
        hits
    }

    fn try_hit_run(&mut self, run: HitRun, counts: &mut Counts) -> bool {
        if !self.frames.find_all(run.uses, &mut self.run_frames) {
            return false;
        }
        let run = HitRun { frames: &self.run_frames, ..run };
        if !self.policy.hit_run(run) {
            return false;
        }
        run.iter().for_each(|(frame, uses)| self.frames.mark(frame, uses.reference.is_write()));
        counts.references += u64::from(run.length);
        counts.space_time += u128::from(u64::from(run.length) * self.frames.len() as u64);
        true
    }

    fn run(&mut self, references: &[Reference]) -> usize {
        self.replay_hits(references, &[], &mut Counts::default())
    }

    fn begin_fault(&mut self, reference: Reference) -> Fault {
        debug_assert!(self.in_transit < self.capacity, "every frame is in transit");
        self.also_evicted.clear();
        let (victim, note) = self.make_room(Some(reference.page));
        self.in_transit += 1;
        Fault { victim, reference, note }
    }

    fn finish_fault(&mut self, fault: Fault) {
        self.in_transit -= 1;
        // Another fault on the same page may have finished first.
        if self.frames.find(fault.reference.page).is_some() {
            self.run(&[fault.reference]);
        } else {
            self.load(fault.reference, fault.note);
        }
    }

    fn prefetch(&mut self, pages: &[Page], next_uses: &[u32]) -> u32 {
        self.also_evicted.clear();
        // All the frames are found first, so that these pages cannot evict each other.
        let mut arriving = Vec::new();
        for (index, &page) in pages.iter().enumerate() {
            if self.in_transit < self.capacity && self.frames.find(page).is_none() {
                let (victim, note) = self.make_room(Some(page));
                self.also_evicted.extend(victim);
                victim.into_iter().for_each(|victim| self.count_released(victim));
                self.in_transit += 1;
                arriving.push((page, note, next_uses.get(index).copied().unwrap_or(NEVER)));
            }
        }
        for &(page, note, next_use) in &arriving {
            self.in_transit -= 1;
            let frame = self.frames.insert_prefetched(page);
            self.policy.insert_prefetched(frame, page, note, next_use);
            self.collect_released();
        }
        arriving.len() as u32
    }

    fn also_evicted(&self) -> &[Evicted] {
        &self.also_evicted
    }

    fn take_prefetch_hits(&mut self) -> u64 {
        std::mem::take(&mut self.prefetch_hits)
    }

    fn forget_prefetches(&mut self) {
        self.frames.forget_prefetches();
    }

    fn frames_not_in_transit(&self) -> u32 {
        (self.capacity - self.in_transit) as u32
    }

    fn resize(&mut self, frames: u32, evicted: &mut Vec<Evicted>) {
        self.capacity = (frames as usize).max(self.in_transit).max(1);
        self.policy.resize(self.capacity as u32);
        while self.len() > self.capacity {
            evicted.extend(self.evict());
        }
    }

    fn evict(&mut self) -> Option<Evicted> {
        self.make_room(None).0
    }

    fn remove(&mut self, page: Page) -> Option<Evicted> {
        let frame = self.frames.find(page)?;
        self.policy.remove(frame);
        Some(self.vacate(frame))
    }

    fn frames(&self) -> &Frames {
        &self.frames
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.frames.len() + self.in_transit
    }

    fn inspect(&self) -> Inspection {
        self.policy.inspect(&self.frames, (self.len() < self.capacity).then_some(self.len() as Frame))
    }

    fn take_released(&mut self) -> (u32, u32) {
        (std::mem::take(&mut self.released), std::mem::take(&mut self.released_dirty))
    }

    fn sees_only_last_use(&self) -> bool {
        self.policy.sees_only_last_use()
    }
}
