//! The paging system: which jobs hold frames, and how many.

mod control;
mod fault;
mod shared_cache;

use std::collections::BTreeSet;

use control::Control;
pub(super) use fault::Slice;
use shared_cache::SharedCache;

use super::clock::{Gauge, Time};
use super::job::JobId;
use super::program::{Cursor, Notices, PAGE_BITS, Script, refer_at_once, reference};
use super::seeds::Seeds;
use crate::Result;
use crate::model::{Allocation, Model, Paging};
use crate::paging::{self, Evicted, Fault, ResidentSet};
use crate::stats::{Distribution, Purpose, Stream};
use crate::trace::{Page, Reference};

/// The resident gauges count in such parts of a frame, since a lifetime program's share is not whole.
const FRAME_PARTS: f64 = (1 << 24) as f64;

/// How a job leaves memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Release {
    /// Its pages are of no more use.
    Discard,
    /// A swap will restore its pages.
    Park,
    /// Its dirty pages must be written, and it will fault its pages in again.
    Suspend,
}

/// A job's address space.
#[derive(Default)]
struct Space {
    class: usize,
    /// Absent for a lifetime program.
    cursor: Option<Cursor>,
    /// Its own frames, unless replacement is global. They stay here while it is swapped out or aside.
    frames: Option<Box<dyn ResidentSet>>,
    /// The pages to restore after a swap, under global replacement.
    parked: Vec<Reference>,
    /// The reference that is about to fault.
    missed: Option<Reference>,
    in_transit: Option<Fault>,
    /// Tells its pages from those of earlier jobs in the shared cache.
    generation: u64,
    /// The frames counted against it.
    held: u32,
    /// The pages that its current slice releases, and when that began.
    releasing: (u32, Time),
    /// Whether it is in memory and not aside.
    sharing: bool,
}

pub(super) struct Pager<'a> {
    model: &'a Model,
    paging: &'a Paging,
    scripts: &'a [Option<Script>],
    seeds: Seeds,
    stream: Stream,
    /// With a clean victim, and with a dirty one.
    transfers: [Distribution; 2],
    /// By job.
    spaces: Vec<Space>,
    /// All the frames, under global replacement.
    pool: Option<Box<dyn ResidentSet>>,
    cache: Option<SharedCache>,
    control: Control,
    /// The jobs in memory.
    loaded: BTreeSet<JobId>,
    /// How many of each class share the frames, and how many in all.
    sharers: Vec<u32>,
    level: u32,
    /// The level when the frames were last divided, and whether jobs have come or gone since.
    divided_among: u32,
    unsettled: bool,
    /// Jobs that have joined since then.
    joined: Vec<JobId>,
    /// The frames held by jobs with references.
    held: u64,
    /// The fixed resident sets of the jobs in memory.
    reserved: u64,
    /// Dirty pages that left memory with no fault to pay for them. Each later transfer carries one.
    owed_writes: u64,
    /// By class.
    resident: Vec<Gauge>,
    /// By class, the share at which its lifetime function was last evaluated, and the value in ticks.
    lifetimes: Vec<(f64, f64)>,
    evicted: Vec<Evicted>,
    sets_made: u64,
}

impl<'a> Pager<'a> {
    pub(super) fn new(
        model: &'a Model,
        paging: &'a Paging,
        scripts: &'a [Option<Script>],
        seeds: Seeds,
    ) -> Result<Self> {
        let pool = (paging.allocation == Allocation::Global)
            .then(|| paging.policy.resident_set(paging.frames, seeds.stream(Purpose::Replacement, 0)))
            .transpose()?;
        let cache = match paging.allocation {
            Allocation::Vms { cluster, .. } => Some(SharedCache::new(paging.frames, cluster)),
            _ => None,
        };
        Ok(Self {
            model,
            paging,
            scripts,
            seeds,
            stream: seeds.stream(Purpose::Transfers, 0),
            transfers: [paging.read.clone(), paging.dirty_transfer()],
            spaces: Vec::new(),
            pool,
            cache,
            control: Control::new(model, paging),
            loaded: BTreeSet::new(),
            sharers: vec![0; model.classes.len()],
            level: 0,
            divided_among: 0,
            unsettled: false,
            joined: Vec::new(),
            held: 0,
            reserved: 0,
            owed_writes: 0,
            resident: vec![Gauge::default(); model.classes.len()],
            lifetimes: vec![(f64::NAN, 0.0); model.classes.len()],
            evicted: Vec::new(),
            sets_made: 0,
        })
    }

    /// Makes a place for a new job. Jobs are enrolled in the order of their numbers.
    pub(super) fn enrol(&mut self, class: usize) {
        self.spaces.push(Space { class, ..Space::default() });
        self.control.enrol();
    }

    /// The frame-seconds that a class has held.
    pub(super) fn resident(&self, class: usize, now: Time) -> f64 {
        self.resident[class].integral(now) / FRAME_PARTS
    }

    fn is_variable(&self) -> bool {
        matches!(self.paging.allocation, Allocation::WorkingSet { .. } | Allocation::Pff { .. })
    }

    /// A class's fixed resident set, or 0 under an allocation that has none.
    fn resident_set(&self, class: usize) -> u32 {
        let fixed = matches!(self.paging.allocation, Allocation::Fixed | Allocation::Vms { .. });
        self.model.classes[class].frames.filter(|_| fixed).unwrap_or(0)
    }

    /// The frames that a job of a class may fill.
    fn share(&self, class: usize) -> f64 {
        match self.resident_set(class) {
            0 => f64::from(self.paging.frames) / f64::from(self.level.max(1)),
            fixed => fixed.into(),
        }
    }

    fn load(&mut self, now: Time, job: JobId) -> Result<()> {
        let class = self.spaces[job].class;
        self.loaded.insert(job);
        self.reserved += u64::from(self.resident_set(class));
        self.join(job);
        let Some(script) = &self.scripts[class] else { return Ok(()) };
        if self.pool.is_none() && self.spaces[job].frames.is_none() {
            self.sets_made += 1;
            self.spaces[job].generation = self.sets_made;
            self.spaces[job].frames = Some(match self.paging.allocation {
                Allocation::WorkingSet { window } => paging::working_set(window),
                Allocation::Pff { window } => paging::pff(window),
                _ => {
                    let stream = self.seeds.stream(Purpose::Replacement, self.sets_made);
                    self.paging.policy.resident_set(self.share(class) as u32, stream)?
                }
            });
        }
        if self.spaces[job].cursor.is_none() {
            let base = if self.pool.is_some() { base(job) } else { 0 };
            let stream = self.seeds.stream(Purpose::References, job.0.into());
            self.spaces[job].cursor = Some(Cursor::new(script, self.notices(job), base, stream));
        }
        for reference in std::mem::take(&mut self.spaces[job].parked) {
            self.restore(now, job, reference);
        }
        Ok(())
    }

    fn notices(&self, job: JobId) -> Notices {
        let own_frames = matches!(self.paging.allocation, Allocation::Equal | Allocation::Fixed);
        match self.pool.as_ref().or(self.spaces[job].frames.as_ref()) {
            _ if own_frames && self.paging.policy.is_lru() => Notices::OnlyFaults,
            Some(frames) if frames.sees_only_last_use() => Notices::LastUses,
            _ => Notices::EveryReference,
        }
    }

    /// Takes a job out of memory, if it is there. It has no page in transit.
    pub(super) fn unload(&mut self, now: Time, job: JobId, release: Release) {
        if self.loaded.remove(&job) {
            self.control.unloaded(job, self.spaces[job].class, self.spaces[job].held);
            self.reserved -= u64::from(self.resident_set(self.spaces[job].class));
            self.leave(now, job);
            let pages = self.take_pages(job, release);
            match release {
                Release::Park => self.spaces[job].parked = pages,
                Release::Suspend => self.owed_writes += pages.iter().filter(|page| page.is_write()).count() as u64,
                Release::Discard => {}
            }
        }
        let space = &mut self.spaces[job];
        if release != Release::Park {
            (space.frames, space.parked) = (None, Vec::new());
        }
        if let (Release::Discard, Some(cursor)) = (release, &mut space.cursor) {
            cursor.rewind();
        }
    }

    /// Removes a job's pages from the pool, or lists its own if they must be written.
    fn take_pages(&mut self, job: JobId, release: Release) -> Vec<Reference> {
        let mut pages = Vec::new();
        if let Some(pool) = &mut self.pool {
            pool.for_each(&mut |page, dirty| pages.extend((owner(page) == job).then(|| reference(page.0, dirty))));
            for reference in &pages {
                pool.remove(reference.page);
            }
        } else if let (Release::Suspend, Some(frames)) = (release, &self.spaces[job].frames) {
            frames.for_each(&mut |page, dirty| pages.push(reference(page.0, dirty)));
        }
        pages
    }

    /// Starts sharing the frames. Under floating multiprogramming a job does so again after each file request.
    pub(super) fn join(&mut self, job: JobId) {
        self.spaces[job].sharing = true;
        self.sharers[self.spaces[job].class] += 1;
        self.level += 1;
        self.joined.push(job);
        self.unsettled = true;
    }

    /// Stops sharing the frames.
    pub(super) fn leave(&mut self, now: Time, job: JobId) {
        self.hold(now, job, 0);
        self.spaces[job].sharing = false;
        self.sharers[self.spaces[job].class] -= 1;
        self.level -= 1;
        self.unsettled = true;
    }

    /// Whether no job waits for frames and they need not be divided anew.
    #[inline(always)]
    pub(super) fn is_settled(&self) -> bool {
        !self.unsettled && !self.control.has_waiting()
    }

    /// Divides the frames anew once an event has had all its effects. Returns whether equal shares have changed.
    #[inline]
    pub(super) fn settle(&mut self, now: Time) -> bool {
        std::mem::take(&mut self.unsettled) && self.divide(now)
    }

    fn divide(&mut self, now: Time) -> bool {
        let before = std::mem::replace(&mut self.divided_among, self.level);
        let equal = self.paging.allocation == Allocation::Equal;
        let whole_share = |level: u32| self.paging.frames / level.max(1);
        let share = whole_share(self.level);
        let mut jobs = std::mem::take(&mut self.joined);
        if equal && whole_share(before) != share && self.sets_made > 0 {
            jobs.extend(&self.loaded);
        }
        for job in jobs.drain(..) {
            let space = &mut self.spaces[job];
            let Some(frames) = space.frames.as_mut().filter(|_| space.sharing) else { continue };
            if equal {
                frames.resize(share, &mut self.evicted);
                self.owed_writes += self.evicted.drain(..).filter(|page| page.dirty).count() as u64;
            }
            self.recount(now, job);
        }
        self.joined = jobs;
        self.reclaim(now);
        if let Some(cache) = &mut self.cache {
            self.owed_writes += cache.resize(self.paging.frames - self.reserved as u32);
        }
        for class in (0..self.sharers.len()).filter(|class| self.scripts[*class].is_none()) {
            let parts = (f64::from(self.sharers[class]) * self.share(class) * FRAME_PARTS + 0.5) as i64;
            let change = parts - self.resident[class].level();
            self.resident[class].add(now, change);
        }
        equal && before != self.level
    }

    /// Sets the frames counted against a job.
    fn hold(&mut self, now: Time, job: JobId, frames: u32) {
        let space = &mut self.spaces[job];
        let before = std::mem::replace(&mut space.held, frames);
        if before != frames {
            let change = i64::from(frames) - i64::from(before);
            self.held = self.held.wrapping_add_signed(change);
            self.resident[space.class].add(now, change * FRAME_PARTS as i64);
            self.control.holds(job, frames);
        }
    }

    /// Catches up with what a job's own frames have done.
    fn recount(&mut self, now: Time, job: JobId) {
        if let Some(frames) = &mut self.spaces[job].frames {
            self.owed_writes += u64::from(frames.take_released().1);
            let held = frames.len() as u32;
            self.hold(now, job, held);
        }
    }

    /// Puts a page in memory at no cost.
    fn restore(&mut self, now: Time, job: JobId, page: Reference) {
        if let Some(frames) = &mut self.spaces[job].frames {
            refer_at_once(frames.as_mut(), page);
            self.recount(now, job);
        } else if let Some(pool) = &mut self.pool {
            let fault = pool.begin_fault(reference(base(job) | page.page.0, page.is_write()));
            pool.finish_fault(fault);
            self.take_from_pool(now, job, fault.victim);
            self.owed_writes += u64::from(fault.victim.is_some_and(|victim| victim.dirty));
        }
    }

    fn take_from_pool(&mut self, now: Time, job: JobId, victim: Option<Evicted>) {
        if let Some(loser) = victim.map(|victim| owner(victim.page)) {
            self.hold(now, loser, self.spaces[loser].held - 1);
        }
        self.hold(now, job, self.spaces[job].held + 1);
    }

    /// Fills the frames of the jobs that stay in memory. A stack model's outer pages are so rare that a cold start
    /// would outlast most runs, with too few faults for the warm-up to be seen.
    pub(super) fn start_warm(&mut self, now: Time) {
        for job in self.loaded.clone() {
            let class = self.spaces[job].class;
            let stays = self.model.classes[class].memory.is_none() && !self.is_variable();
            let Some(script) = self.scripts[class].as_ref().filter(|_| stays) else { continue };
            for page in script.warm_start(self.share(class) as u32, &mut self.stream) {
                self.restore(now, job, page);
            }
        }
    }

    /// Whether the frames counted are the frames held, and no more than there are.
    #[cfg(test)]
    pub(super) fn is_conserved(&self) -> bool {
        let own = self.spaces.iter().filter(|space| space.sharing).filter_map(|space| space.frames.as_ref());
        let held: usize = own.chain(&self.pool).map(|frames| frames.len()).sum();
        let cached = self.cache.as_ref().map_or(0, SharedCache::len);
        held as u64 == self.held && held + cached <= self.paging.frames as usize
    }
}

/// What is added to a job's page numbers in the global pool.
fn base(job: JobId) -> u64 {
    u64::from(job.0) << PAGE_BITS
}

/// The job that a page in the global pool belongs to.
fn owner(page: Page) -> JobId {
    JobId((page.0 >> PAGE_BITS) as u32)
}
