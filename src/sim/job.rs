//! Jobs, and the state that every part of the machine shares.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use super::calendar::Calendar;
use super::clock::{Gauge, Time};

/// A user of a closed class, or a place that jobs of an open class take in turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct JobId(pub(super) u32);

impl<T> Index<JobId> for Vec<T> {
    type Output = T;

    #[inline]
    fn index(&self, job: JobId) -> &T {
        &self[job.0 as usize]
    }
}

impl<T> IndexMut<JobId> for Vec<T> {
    #[inline]
    fn index_mut(&mut self, job: JobId) -> &mut T {
        &mut self[job.0 as usize]
    }
}

/// Why a job is at its station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Errand {
    /// One of its class's own visits.
    #[default]
    Visit,
    /// The same, with its share of the frames given up meanwhile.
    VisitAside,
    /// A CPU visit that may be interrupted, and so is served a slice at a time.
    Burst,
    /// A page transfer whose length is drawn when it starts.
    UndrawnTransfer,
    Transfer,
    Swap,
    /// A page on its way up through this level of the hierarchy.
    Level(u16),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Job {
    pub(super) ready_since: Time,
    /// The work that the station has yet to do, while the job is not being served.
    pub(super) work: f64,
    /// Its number among the arrivals at a station that ranks them.
    pub(super) ticket: u64,
    /// The job behind it, at a station that keeps its jobs in a list.
    pub(super) next: JobId,
    pub(super) class: u32,
    /// Its place among its class's visits.
    pub(super) visit: u32,
    /// The entry of [`Floor::loads`] for its class at its station.
    pub(super) load: u32,
    /// The stream that its route, service and think times come from.
    pub(super) stream: u32,
    pub(super) errand: Errand,
    /// It has been granted memory, and must be swapped in before it runs.
    pub(super) needs_swap: bool,
}

/// A job on its way into a station, with its `load` and `work` at hand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visit {
    pub(super) job: JobId,
    pub(super) load: u32,
    pub(super) work: f64,
}

/// One class at one station.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    pub(super) present: Gauge,
    /// Jobs in service, integrated over the station's own clock of busy time.
    pub(super) busy: Gauge,
}

/// How a class stands with the disciplines that rank jobs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standing {
    pub(super) priority: i32,
    pub(super) behind_goal: bool,
}

/// What stations work on.
pub(super) struct Floor {
    pub(super) now: Time,
    /// When the run will next stop to be measured.
    pub(super) pause: Time,
    pub(super) calendar: Calendar,
    pub(super) jobs: Vec<Job>,
    pub(super) loads: Vec<Load>,
    /// By class.
    pub(super) standings: Vec<Standing>,
}

/// Thinking users who still hold memory, the longest idle first.
#[derive(Default)]
pub(super) struct Idlers {
    by_age: BTreeMap<u64, JobId>,
    ages: BTreeMap<JobId, u64>,
    arrivals: u64,
}

impl Idlers {
    pub(super) fn push(&mut self, job: JobId) {
        self.arrivals += 1;
        self.by_age.insert(self.arrivals, job);
        self.ages.insert(job, self.arrivals);
    }

    /// Whether the job was there.
    pub(super) fn remove(&mut self, job: JobId) -> bool {
        self.ages.remove(&job).and_then(|age| self.by_age.remove(&age)).is_some()
    }

    pub(super) fn pop_oldest(&mut self) -> Option<JobId> {
        let (_, job) = self.by_age.pop_first()?;
        self.ages.remove(&job);
        Some(job)
    }
}
