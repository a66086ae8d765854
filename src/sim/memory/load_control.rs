//! The queue for frames, and load control.
//!
//! Under either rule, thinking users lose their frames before any ready job is suspended, a job is suspended only while
//! it is on the CPU, and suspended jobs return in the order in which they left.

use std::collections::VecDeque;

use super::idle::IdleUsers;
use super::spaces::Spaces;
use crate::model::{LoadControl, Model, Paging};
use crate::sim::clock::{Ticks, Time};
use crate::sim::state::JobId;

#[derive(Clone, Copy, Default)]
struct ControlledJob {
    turn_ends: Time,
    /// The size of its working set when it last left memory, or 0 if it never has.
    working_set: u32,
    /// The references to go before its working set has had time to form again.
    forming: u64,
    /// It faulted when no frame was free.
    overflowed: bool,
}

pub(super) struct LoadController {
    rule: LoadControl,
    waiting: VecDeque<JobId>,
    idle: IdleUsers,
    jobs: Vec<ControlledJob>,
    /// The working set last seen in each class, which is what a new job is expected to need.
    usual_working_set: Vec<u32>,
    window: u64,
    turn: Ticks,
    l_equals_s: LEqualsS,
}

/// The L = S rule: over each interval, jobs must compute at least as long as the devices transfer.
#[derive(Default)]
struct LEqualsS {
    /// The most jobs allowed in memory.
    limit: usize,
    /// A device's share of a clean and of a dirty transfer.
    costs: [Ticks; 2],
    interval: Ticks,
    computed: Ticks,
    transferred: Ticks,
    /// This interval does not count, since it holds the faults of jobs adjusting to a change.
    adjusting: bool,
    /// Good intervals needed before a higher level is tried, and those seen so far.
    backoff: u32,
    good: u32,
    just_raised: bool,
}

impl LEqualsS {
    fn review(&mut self, loaded: usize, others_wait: bool) {
        if self.computed + self.transferred < self.interval {
            return;
        }
        let thrashing = std::mem::take(&mut self.computed) < std::mem::take(&mut self.transferred);
        if std::mem::take(&mut self.adjusting) {
            return;
        }
        let step = LoadControl::step(loaded);
        if std::mem::take(&mut self.just_raised) {
            self.backoff = if thrashing { (2 * self.backoff).min(LoadControl::LONGEST_BACKOFF) } else { 1 };
        }
        self.good = if thrashing { 0 } else { self.good.saturating_add(1) };
        if thrashing {
            (self.limit, self.adjusting) = (loaded.saturating_sub(step).max(1), true);
        } else if others_wait && self.good >= self.backoff {
            (self.limit, self.adjusting, self.good, self.just_raised) = (loaded + step, true, 0, true);
        }
    }
}

impl LoadController {
    pub(super) fn new(model: &Model, paging: &Paging) -> Self {
        let devices: f64 = paging.stations.iter().map(|id| f64::from(model.stations[id.0].servers)).sum();
        let device = &model.stations[paging.stations[0].0];
        let costs = [paging.read.clone(), paging.dirty_transfer()]
            .map(|time| Ticks::from_seconds(device.occupancy(&time).mean) / devices);
        let reload = costs[0].max(costs[1] / 2.0) * f64::from(paging.frames.max(100));
        Self {
            rule: paging.load_control,
            waiting: VecDeque::new(),
            idle: IdleUsers::default(),
            jobs: Vec::new(),
            usual_working_set: vec![1; model.classes.len()],
            window: paging.allocation.window().unwrap_or(0),
            turn: reload * LoadControl::TURN_IN_RELOADS,
            l_equals_s: LEqualsS {
                limit: usize::MAX,
                costs,
                interval: reload,
                adjusting: true,
                backoff: 1,
                ..LEqualsS::default()
            },
        }
    }

    /// Whether there is a rule that may suspend jobs.
    #[inline]
    pub(super) fn is_active(&self) -> bool {
        self.rule != LoadControl::None
    }

    pub(super) fn enrol(&mut self) {
        self.jobs.push(ControlledJob::default());
    }

    /// A job is ready, and joins the queue unless it is `loaded`, which is returned.
    pub(super) fn request(&mut self, job: JobId, loaded: bool) -> bool {
        if !loaded {
            self.waiting.push_back(job);
        } else if self.is_active() {
            self.idle.remove(job);
        }
        loaded
    }

    pub(super) fn idle(&mut self, job: JobId) {
        if self.is_active() {
            self.idle.push(job);
        }
    }

    pub(super) fn take_longest_idle(&mut self) -> Option<JobId> {
        self.idle.pop_oldest()
    }

    #[inline(always)]
    pub(super) fn first_waiting(&self) -> Option<JobId> {
        self.waiting.front().copied()
    }

    fn expected_working_set(&self, job: JobId, spaces: &Spaces) -> u32 {
        match self.jobs[job].working_set {
            0 => self.usual_working_set[spaces[job].class],
            known => known,
        }
    }

    /// Whether the rule lets a job into memory.
    pub(super) fn allows(&self, job: JobId, spaces: &Spaces) -> bool {
        match self.rule {
            LoadControl::None => true,
            LoadControl::LEqualsS => spaces.loaded.len() < self.l_equals_s.limit,
            LoadControl::WorkingSet => {
                let wanted = spaces.committed() + u64::from(self.expected_working_set(job, spaces));
                spaces.loaded.is_empty() || wanted as f64 <= f64::from(spaces.frames) * (1.0 - LoadControl::HEADROOM)
            }
        }
    }

    pub(super) fn admit_first(&mut self, now: Time, spaces: &mut Spaces) {
        let Some(job) = self.waiting.pop_front() else { return };
        let (working_set, forming) = (self.expected_working_set(job, spaces), self.window);
        self.jobs[job] = ControlledJob { turn_ends: now + self.turn, working_set, forming, overflowed: false };
        spaces.expect(job, if forming > 0 { working_set } else { 0 });
    }

    pub(super) fn unloaded(&mut self, job: JobId, spaces: &mut Spaces) {
        self.usual_working_set[spaces[job].class] = spaces[job].held().max(1);
        self.idle.remove(job);
        self.jobs[job] = ControlledJob { working_set: spaces[job].committed().max(1), ..ControlledJob::default() };
        spaces.expect(job, 0);
    }

    #[inline]
    pub(super) fn executed(&mut self, job: JobId, references: u64, spaces: &mut Spaces) {
        let forming = &mut self.jobs[job].forming;
        if (1..=references).contains(forming) {
            spaces.expect(job, 0);
        }
        *forming = forming.saturating_sub(references);
    }

    pub(super) fn computed(&mut self, time: Ticks) {
        self.l_equals_s.computed += time;
    }

    pub(super) fn transferred(&mut self, dirty_victim: bool) {
        self.l_equals_s.transferred += self.l_equals_s.costs[usize::from(dirty_victim)];
    }

    pub(super) fn overflowed(&mut self, job: JobId) {
        self.jobs[job].overflowed = true;
    }

    /// Lets the L = S rule change its limit on the jobs in memory.
    pub(super) fn review(&mut self, loaded: usize) {
        if self.rule == LoadControl::LEqualsS {
            self.l_equals_s.review(loaded, !self.waiting.is_empty());
        }
    }

    pub(super) fn is_over_limit(&self, loaded: usize) -> bool {
        loaded > self.l_equals_s.limit
    }

    pub(super) fn must_suspend(&mut self, now: Time, job: JobId, loaded: usize) -> bool {
        let too_many = match self.rule {
            LoadControl::None => return false,
            LoadControl::WorkingSet => std::mem::take(&mut self.jobs[job].overflowed) && loaded > 1,
            LoadControl::LEqualsS => self.is_over_limit(loaded),
        };
        too_many || (!self.waiting.is_empty() && now > self.jobs[job].turn_ends)
    }
}
