//! Running a program until it faults, and serving the fault.

use super::{FRAME_PARTS, Pager};
use crate::Result;
use crate::model::{Allocation, Program, StationId};
use crate::sim::burst::Metre;
use crate::sim::clock::{Time, ticks};
use crate::sim::job::JobId;
use crate::trace::{Access, Reference};

/// A stretch of CPU service that a program has been run through.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::sim) struct Slice {
    pub(in crate::sim) progress: f64,
    pub(in crate::sim) references: u64,
    /// Whether it ends in a fault.
    pub(in crate::sim) faults: bool,
    /// The computing that this took, in events.
    pub(in crate::sim) effort: u64,
}

/// What a fault needs from a paging device.
#[derive(Clone, Copy, Debug)]
pub(in crate::sim) struct Transfer {
    pub(in crate::sim) station: StationId,
    /// In ticks; `None` until the transfer starts, if it depends on the multiprogramming level then.
    pub(in crate::sim) work: Option<f64>,
}

impl Pager<'_> {
    /// Runs a job for `limit` ticks, or until it faults.
    pub(in crate::sim) fn execute(&mut self, now: Time, job: JobId, metre: &mut Metre, limit: f64) -> Result<Slice> {
        let class = self.spaces[job].class;
        if let Some(Program::Lifetime(lifetime)) = &self.model.classes[class].program {
            let (share, known) = (self.share(class), &mut self.lifetimes[class]);
            if known.0 != share {
                *known = (share, ticks(lifetime.at(share)));
            }
            // At least a tick, so that time passes however small the share.
            let interval = (known.1 * self.stream.exponential()).max(1.0);
            return Ok(Slice { progress: interval.min(limit), faults: interval < limit, ..Slice::default() });
        }
        let space = &mut self.spaces[job];
        let (Some(cursor), Some(frames)) = (&mut space.cursor, space.frames.as_mut().or(self.pool.as_mut())) else {
            unreachable!("a running job is in memory")
        };
        let (most, limit) = metre.references_within(limit);
        let stretch = cursor.run(frames.as_mut(), most)?;
        space.missed = stretch.fault;
        let progress = metre.advance(stretch.references, stretch.fault.is_some(), limit);
        if self.is_variable() {
            let before = self.spaces[job].held;
            self.recount(now, job);
            self.spaces[job].releasing = (before.saturating_sub(self.spaces[job].held), now);
            self.control.executed(job, stretch.references, self.spaces[job].held);
        }
        Ok(Slice { progress, references: stretch.references, faults: stretch.fault.is_some(), effort: stretch.effort })
    }

    /// A slice of so many ticks has been served.
    pub(in crate::sim) fn end_slice(&mut self, now: Time, job: JobId, progress: f64) {
        self.control.computed(progress);
        // Its releases were counted at its start, but were spread over it.
        let (pages, since) = std::mem::take(&mut self.spaces[job].releasing);
        if pages > 0 {
            self.resident[self.spaces[job].class].credit(f64::from(pages) * FRAME_PARTS * (now - since) / 2.0);
        }
    }

    /// Finds a frame for the page that a job has missed. Returns `None` if the page cache had the page.
    /// `active` counts the jobs that are using that cache.
    pub(in crate::sim) fn begin_fault(
        &mut self,
        now: Time,
        job: JobId,
        active: impl FnOnce() -> f64,
    ) -> Option<Transfer> {
        let work = if let Some(reference) = self.spaces[job].missed.take() {
            let dirty = self.make_room(now, job, reference)? || self.take_owed_write();
            Some(self.draw(dirty))
        } else if self.is_cached(active) {
            return None;
        } else {
            (self.paging.dirty.len() <= 1).then(|| self.draw_transfer())
        };
        let stations = &self.paging.stations;
        let choice = if stations.len() > 1 { self.stream.below(stations.len() as u32) } else { 0 };
        Some(Transfer { station: stations[choice as usize], work })
    }

    fn is_cached(&mut self, active: impl FnOnce() -> f64) -> bool {
        let Allocation::Vms { cache: Some(cache), .. } = &self.paging.allocation else { return false };
        let frames = u64::from(self.paging.frames) - self.reserved;
        !self.stream.chance(cache.transfer_probability(frames as f64, active()))
    }

    /// Returns whether the victim is dirty, or `None` if the fault is already served.
    fn make_room(&mut self, now: Time, job: JobId, mut reference: Reference) -> Option<bool> {
        let space = &mut self.spaces[job];
        let cached = self.cache.as_mut().and_then(|cache| cache.take(space.generation, reference.page));
        if cached == Some(true) {
            reference.access = Access::Write;
        }
        let frames = space.frames.as_mut().or(self.pool.as_mut())?;
        let fault = frames.begin_fault(reference);
        let mut victim = fault.victim;
        match cached {
            Some(_) => frames.finish_fault(fault),
            None => space.in_transit = Some(fault),
        }
        if let Some(cache) = &mut self.cache {
            self.owed_writes += victim.take().map_or(0, |victim| cache.put(space.generation, victim));
        }
        if self.pool.is_some() {
            self.take_from_pool(now, job, victim);
        } else {
            self.recount(now, job);
            if self.is_variable() && self.reclaim(now) {
                self.control.overflowed(job);
            }
        }
        cached.is_none().then_some(victim.is_some_and(|victim| victim.dirty))
    }

    /// While variable resident sets add up to more than the frames, takes from the largest. Returns whether it did.
    pub(super) fn reclaim(&mut self, now: Time) -> bool {
        let mut took = false;
        while self.held > u64::from(self.paging.frames) {
            if self.unload_an_idler(now) {
                continue;
            }
            let Some(&largest) = self.loaded.iter().max_by_key(|job| self.spaces[**job].held) else { break };
            let Some(victim) = self.spaces[largest].frames.as_mut().and_then(|frames| frames.evict()) else { break };
            self.owed_writes += u64::from(victim.dirty);
            self.recount(now, largest);
            took = true;
        }
        took
    }

    fn take_owed_write(&mut self) -> bool {
        let owed = self.owed_writes > 0;
        self.owed_writes -= u64::from(owed);
        owed
    }

    /// The length of a lifetime program's transfer, in ticks.
    pub(in crate::sim) fn draw_transfer(&mut self) -> f64 {
        let dirty = self.stream.chance(self.paging.dirty_probability(self.level as usize));
        self.draw(dirty)
    }

    fn draw(&mut self, dirty: bool) -> f64 {
        self.control.transferred(dirty);
        ticks(self.transfers[usize::from(dirty)].sample(&mut self.stream))
    }

    /// The page has arrived.
    pub(in crate::sim) fn finish_fault(&mut self, now: Time, job: JobId) {
        let space = &mut self.spaces[job];
        let (Some(fault), Some(frames)) = (space.in_transit.take(), space.frames.as_mut().or(self.pool.as_mut()))
        else {
            return;
        };
        frames.finish_fault(fault);
        if let Some(cache) = &mut self.cache {
            self.owed_writes += cache.read_cluster(space.generation, fault.reference.page, frames.as_ref());
        }
        self.recount(now, job);
    }
}
