//! Admission to the frames, and load control.
//!
//! A job is admitted when it can have its resident set, or at least one frame. Load control adds one of two rules.
//! Under either, thinking users lose their frames before any ready job is suspended, a job is suspended only while it
//! is on the CPU, and suspended jobs return in the order in which they left.

use std::collections::VecDeque;

use super::{Pager, Release};
use crate::Result;
use crate::model::{Allocation, LoadControl, Model, Paging};
use crate::sim::clock::{Time, ticks};
use crate::sim::job::{Idlers, JobId};

/// Working sets swell and shrink, so a job is readmitted only if this part of the frames stays free.
const HEADROOM: f64 = 0.1;

/// While others wait, a job keeps its frames for the time that it takes to read all of memory this many times.
/// Taking turns then costs the paging device at most the reciprocal of this.
const TURN_IN_RELOADS: f64 = 20.0;

/// The most intervals for which the L = S rule waits before it tries a higher level again.
const MOST_PATIENCE: u32 = 64;

#[derive(Clone, Copy, Default)]
struct Tenancy {
    turn_ends: Time,
    /// The working set that it is expected to have.
    need: u32,
    /// The references to go before its working set has had time to form again.
    forming: u64,
    /// The frames counted against it: those it holds, or its need while that is more and it is forming.
    committed: u32,
    /// It faulted when no frame was free.
    overflowed: bool,
}

pub(super) struct Control {
    rule: LoadControl,
    waiting: VecDeque<JobId>,
    idlers: Idlers,
    /// By job.
    tenancies: Vec<Tenancy>,
    /// The working set last seen in each class, which is what a new job is expected to need.
    usual_need: Vec<u32>,
    committed: u64,
    window: u64,
    turn: f64,
    balance: Balance,
}

/// The L = S rule: over each interval, jobs must compute at least as long as the devices transfer.
#[derive(Default)]
struct Balance {
    /// The most jobs allowed in memory.
    limit: usize,
    /// A device's share of a clean and of a dirty transfer.
    costs: [f64; 2],
    interval: f64,
    computed: f64,
    transferred: f64,
    /// This interval does not count, since it holds the faults of jobs adjusting to a change.
    adjusting: bool,
    /// Good intervals needed before a higher level is tried, and those seen so far.
    patience: u32,
    good: u32,
    just_raised: bool,
}

impl Balance {
    fn review(&mut self, loaded: usize, others_wait: bool) {
        if self.computed + self.transferred < self.interval {
            return;
        }
        let thrashing = std::mem::take(&mut self.computed) < std::mem::take(&mut self.transferred);
        if std::mem::take(&mut self.adjusting) {
            return;
        }
        let step = (loaded / 8).max(1);
        if std::mem::take(&mut self.just_raised) {
            self.patience = if thrashing { (2 * self.patience).min(MOST_PATIENCE) } else { 1 };
        }
        self.good = if thrashing { 0 } else { self.good.saturating_add(1) };
        if thrashing {
            (self.limit, self.adjusting) = (loaded.saturating_sub(step).max(1), true);
        } else if others_wait && self.good >= self.patience {
            (self.limit, self.adjusting, self.good, self.just_raised) = (loaded + step, true, 0, true);
        }
    }
}

impl Control {
    pub(super) fn new(model: &Model, paging: &Paging) -> Self {
        let devices: f64 = paging.stations.iter().map(|id| f64::from(model.stations[id.0].servers)).sum();
        let device = &model.stations[paging.stations[0].0];
        let costs =
            [paging.read.clone(), paging.dirty_transfer()].map(|time| ticks(device.occupancy(&time).mean) / devices);
        let reload = f64::from(paging.frames.max(100)) * costs[0].max(costs[1] / 2.0);
        let window = match paging.allocation {
            Allocation::WorkingSet { window } | Allocation::Pff { window } => window,
            _ => 0,
        };
        Self {
            rule: paging.load_control,
            waiting: VecDeque::new(),
            idlers: Idlers::default(),
            tenancies: Vec::new(),
            usual_need: vec![1; model.classes.len()],
            committed: 0,
            window,
            turn: TURN_IN_RELOADS * reload,
            balance: Balance {
                limit: usize::MAX,
                costs,
                interval: reload,
                adjusting: true,
                patience: 1,
                ..Balance::default()
            },
        }
    }

    pub(super) fn enrol(&mut self) {
        self.tenancies.push(Tenancy::default());
    }

    #[inline(always)]
    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub(super) fn holds(&mut self, job: JobId, frames: u32) {
        let tenancy = &mut self.tenancies[job];
        let committed = if tenancy.forming > 0 { frames.max(tenancy.need) } else { frames };
        self.committed = self.committed + u64::from(committed) - u64::from(tenancy.committed);
        tenancy.committed = committed;
    }

    pub(super) fn executed(&mut self, job: JobId, references: u64, frames: u32) {
        self.tenancies[job].forming = self.tenancies[job].forming.saturating_sub(references);
        self.holds(job, frames);
    }

    pub(super) fn computed(&mut self, ticks: f64) {
        self.balance.computed += ticks;
    }

    pub(super) fn transferred(&mut self, dirty: bool) {
        self.balance.transferred += self.balance.costs[usize::from(dirty)];
    }

    pub(super) fn overflowed(&mut self, job: JobId) {
        self.tenancies[job].overflowed = true;
    }

    pub(super) fn unloaded(&mut self, job: JobId, class: usize, frames: u32) {
        let need = self.tenancies[job].committed.max(1);
        self.usual_need[class] = frames.max(1);
        self.idlers.remove(job);
        self.committed -= u64::from(self.tenancies[job].committed);
        self.tenancies[job] = Tenancy { need, ..Tenancy::default() };
    }
}

impl Pager<'_> {
    /// A ready job wants frames. Returns whether it has them already; if not, [`Self::admit`] will name it.
    pub(in crate::sim) fn request(&mut self, job: JobId) -> bool {
        let loaded = self.spaces[job].sharing;
        if !loaded {
            self.control.waiting.push_back(job);
        } else if self.control.rule != LoadControl::None {
            self.control.idlers.remove(job);
        }
        loaded
    }

    /// Gives frames to a user who starts by thinking, if there are any to give.
    pub(in crate::sim) fn preload(&mut self, now: Time, job: JobId) -> Result<()> {
        if self.control.rule == LoadControl::None && self.fits(job) { self.load(now, job) } else { Ok(()) }
    }

    /// A job has ended, and its user keeps the frames.
    pub(in crate::sim) fn idle(&mut self, job: JobId) {
        if self.control.rule != LoadControl::None {
            self.control.idlers.push(job);
        }
    }

    /// Loads the job that has waited longest, if there is room.
    #[inline]
    pub(in crate::sim) fn admit(&mut self, now: Time) -> Result<Option<JobId>> {
        let Some(&job) = self.control.waiting.front() else { return Ok(None) };
        while !self.fits(job) {
            if !self.unload_an_idler(now) {
                return Ok(None);
            }
        }
        self.control.waiting.pop_front();
        let (need, forming) = (self.need(job), self.control.window);
        self.control.tenancies[job] =
            Tenancy { turn_ends: now + self.control.turn, need, forming, ..Tenancy::default() };
        self.control.holds(job, 0);
        self.load(now, job).map(|()| Some(job))
    }

    fn need(&self, job: JobId) -> u32 {
        match self.control.tenancies[job].need {
            0 => self.control.usual_need[self.spaces[job].class],
            known => known,
        }
    }

    fn fits(&self, job: JobId) -> bool {
        let frames = u64::from(self.paging.frames);
        let has_frames = match self.resident_set(self.spaces[job].class) {
            0 => (self.loaded.len() as u64) < frames || self.scripts.iter().all(Option::is_none),
            fixed => self.reserved + u64::from(fixed) <= frames,
        };
        let allowed = match self.control.rule {
            LoadControl::None => true,
            LoadControl::LEqualsS => self.loaded.len() < self.control.balance.limit,
            LoadControl::WorkingSet => {
                let wanted = self.control.committed + u64::from(self.need(job));
                self.loaded.is_empty() || wanted as f64 <= frames as f64 * (1.0 - HEADROOM)
            }
        };
        has_frames && allowed
    }

    pub(super) fn unload_an_idler(&mut self, now: Time) -> bool {
        let idler = self.control.idlers.pop_oldest();
        idler.inspect(|job| self.unload(now, *job, Release::Discard)).is_some()
    }

    /// Suspends a running job if load control calls for it, and says whether it did.
    pub(in crate::sim) fn suspends(&mut self, now: Time, job: JobId) -> bool {
        let others_wait = self.control.has_waiting();
        let too_many = match self.control.rule {
            LoadControl::None => return false,
            LoadControl::WorkingSet => {
                std::mem::take(&mut self.control.tenancies[job].overflowed) && self.loaded.len() > 1
            }
            LoadControl::LEqualsS => {
                self.control.balance.review(self.loaded.len(), others_wait);
                while self.loaded.len() > self.control.balance.limit && self.unload_an_idler(now) {}
                self.loaded.len() > self.control.balance.limit
            }
        };
        let suspends = too_many || (others_wait && now > self.control.tenancies[job].turn_ends);
        if suspends {
            self.unload(now, job, Release::Suspend);
            self.control.waiting.push_back(job);
        }
        suspends
    }
}
