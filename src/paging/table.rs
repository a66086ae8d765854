//! The frame table: it finds pages, keeps dirty bits and counts, and leaves the choices to a policy.
//!
//! It is compiled once for each policy, so that dynamic dispatch is paid once a batch.

use super::lookahead::Lookahead;
use super::resident::{Counts, Replayer};
use super::{Evicted, Fault, Frame, Frames, Policy, ResidentSet};
use crate::trace::{Page, Reference};

/// From this many pages on, a table outgrows the processor's nearer caches, and looking ahead pays.
const LARGE: usize = 8192;
/// References sifted for repeats at a time.
const BLOCK: usize = 1024;

pub(super) struct Table<P> {
    policy: P,
    frames: Frames,
    capacity: usize,
    in_transit: usize,
    released: u32,
    released_dirty: u32,
}

impl<P: Policy + 'static> Table<P> {
    pub(super) fn new(policy: P, frames: u32) -> Self {
        let capacity = frames.max(1) as usize;
        Self { policy, frames: Frames::default(), capacity, in_transit: 0, released: 0, released_dirty: 0 }
    }

    pub(super) fn boxed(policy: P, frames: u32) -> Box<dyn ResidentSet> {
        Box::new(Self::new(policy, frames))
    }

    #[inline(always)]
    fn touch(&mut self, frame: Frame, reference: Reference) {
        self.frames.mark(frame, reference.is_write());
        self.tell_of_hit(frame, reference);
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
        Evicted { page, dirty }
    }

    #[inline(always)]
    fn collect_released(&mut self) {
        while let Some(frame) = self.policy.release() {
            self.released = self.released.saturating_add(1);
            self.released_dirty = self.released_dirty.saturating_add(self.vacate(frame).dirty.into());
        }
    }

    /// Serves a fault at once.
    #[inline(always)]
    fn fault(&mut self, reference: Reference, counts: &mut Counts) {
        let fault = self.make_room(reference);
        counts.faults += 1;
        counts.writebacks += u64::from(fault.victim.is_some_and(|victim| victim.dirty));
        self.load(fault);
    }

    /// Replays `references`, first calling `prepare` with the index of each.
    #[inline(always)]
    fn replay_with(&mut self, references: &[Reference], counts: &mut Counts, prepare: impl Fn(&mut P, usize)) {
        let mut space_time = 0;
        if self.frames.len() < LARGE {
            for (index, &reference) in references.iter().enumerate() {
                prepare(&mut self.policy, index);
                match self.frames.find(reference.page) {
                    Some(frame) => self.touch(frame, reference),
                    None => self.fault(reference, counts),
                }
                space_time += self.frames.len() as u64;
            }
        } else {
            let (mut lookahead, mut index) = (Lookahead::new(references), 0);
            while let Some((block, guesses)) = lookahead.next(&self.frames, |coming| self.policy.prefetch(coming)) {
                for (&reference, &guess) in block.iter().zip(&guesses) {
                    prepare(&mut self.policy, index);
                    index += 1;
                    match self.frames.confirm(guess, reference.page) {
                        Some(frame) if reference.is_write() => self.touch(frame, reference),
                        // A read need not wait for the dirty bit to be fetched.
                        Some(frame) => self.tell_of_hit(frame, reference),
                        None => self.fault(reference, counts),
                    }
                    space_time += self.frames.len() as u64;
                }
            }
        }
        counts.references += references.len() as u64;
        counts.writebacks += u64::from(self.take_released().1);
        counts.space_time += u128::from(space_time);
    }

    /// Replays up to `BLOCK` references without the reads that repeat the page before, which are over half of a real
    /// program's. The policy must see only last uses.
    fn replay_without_repeats(&mut self, references: &[Reference], counts: &mut Counts) {
        let (mut kept, mut count) = ([0; BLOCK], 1);
        for (before, pair) in references.windows(2).enumerate() {
            kept[count % BLOCK] = before as u16 + 1;
            count += usize::from((pair[0].page != pair[1].page) | pair[1].is_write());
        }
        // Space-time is brought up to date only at faults.
        let (mut space_time, mut held, mut since) = (0, self.frames.len(), 0);
        for &index in &kept[..count] {
            let (index, reference) = (usize::from(index), references[usize::from(index)]);
            if let Some(frame) = self.frames.find(reference.page) {
                self.touch(frame, reference);
                continue;
            }
            self.fault(reference, counts);
            space_time += held * (index - since);
            (held, since) = (self.frames.len(), index);
            // The first repeat after a fault is not a repeated hit, so the policy must see it.
            if let Some(&next) = references.get(index + 1).filter(|next| next.page == reference.page) {
                self.run(&[next]);
            }
        }
        counts.references += references.len() as u64;
        counts.writebacks += u64::from(self.take_released().1);
        counts.space_time += (space_time + held * (references.len() - since)) as u128;
    }
}

impl<P: Policy + 'static> Replayer for Table<P> {
    fn replay(&mut self, references: &[Reference], _: &[u32], counts: &mut Counts) {
        if self.policy.sees_only_last_use() && self.frames.len() < LARGE {
            references.chunks(BLOCK).for_each(|block| self.replay_without_repeats(block, counts));
        } else {
            self.replay_with(references, counts, |_, _| ());
        }
    }

    fn frames(&self) -> &Frames {
        &self.frames
    }
}

impl<P: Policy + 'static> ResidentSet for Table<P> {
    fn run(&mut self, references: &[Reference]) -> usize {
        for (index, &reference) in references.iter().enumerate() {
            match self.frames.find(reference.page) {
                Some(frame) => self.touch(frame, reference),
                None => return index,
            }
        }
        references.len()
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
