//! The paging system: frames, their division among jobs, and the cost of a fault.

use super::StationId;
use crate::paging::{Fetch, PolicySpec};
use crate::stats::Distribution;

/// How the frames are divided among the jobs in memory that have a program.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Allocation {
    /// Equal shares: real-valued for a lifetime program, rounded down for one with references.
    Equal,
    /// One policy over all frames. Needs references.
    Global,
    /// Each class's own `frames`.
    Fixed,
    /// The pages used in a job's last `window` references. Needs references.
    WorkingSet { window: u64 },
    /// Page-fault frequency: after `window` references without a fault, unused pages go. Needs references.
    Pff { window: u64 },
    /// Fixed resident sets, with the frames left over as a shared page cache. Programs with references use the
    /// cache itself, moving `cluster` pages a transfer; lifetime programs use `cache`, if there is one.
    Vms { cluster: u32, cache: Option<CacheModel> },
}

// Each method lists every allocation, so that a new one does not compile until it has been classified.
impl Allocation {
    /// Each allocation, with parameters that the scenario's own replace.
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("equal", Self::Equal),
        ("global", Self::Global),
        ("fixed", Self::Fixed),
        ("working-set", Self::WorkingSet { window: 0 }),
        ("pff", Self::Pff { window: 0 }),
        ("vms", Self::Vms { cluster: 1, cache: None }),
    ];

    /// Whether the frames are divided equally among the jobs in memory.
    pub(crate) fn has_equal_shares(&self) -> bool {
        match self {
            Self::Equal => true,
            Self::Global | Self::Fixed | Self::WorkingSet { .. } | Self::Pff { .. } | Self::Vms { .. } => false,
        }
    }

    /// Whether one policy manages the frames of all jobs.
    pub(crate) fn is_global(&self) -> bool {
        match self {
            Self::Global => true,
            Self::Equal | Self::Fixed | Self::WorkingSet { .. } | Self::Pff { .. } | Self::Vms { .. } => false,
        }
    }

    /// Whether each job holds its class's `frames`.
    pub(crate) fn has_fixed_sets(&self) -> bool {
        match self {
            Self::Fixed | Self::Vms { .. } => true,
            Self::Equal | Self::Global | Self::WorkingSet { .. } | Self::Pff { .. } => false,
        }
    }

    /// Whether evicted pages go to a shared page cache.
    pub(crate) fn has_page_cache(&self) -> bool {
        match self {
            Self::Vms { .. } => true,
            Self::Equal | Self::Global | Self::Fixed | Self::WorkingSet { .. } | Self::Pff { .. } => false,
        }
    }

    /// The window of a variable-space allocation, which uses no replacement policy.
    pub(crate) fn window(&self) -> Option<u64> {
        match self {
            Self::WorkingSet { window } | Self::Pff { window } => Some(*window),
            Self::Equal | Self::Global | Self::Fixed | Self::Vms { .. } => None,
        }
    }
}

/// The linear model of a page cache, from section 9.6.2 of Lazowska et al.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CacheModel {
    /// The measured ratio of faults to transfers…
    pub(crate) faults_per_transfer: f64,
    /// …when each active process had this many cache frames.
    pub(crate) frames_per_process: f64,
    /// Users of the cache that are not jobs, such as the operating system.
    pub(crate) other_processes: f64,
}

impl CacheModel {
    /// The probability that a fault needs a transfer, with `active` jobs sharing `cache` frames.
    pub(crate) fn transfer_probability(&self, cache: f64, active: f64) -> f64 {
        let each = cache / (active + self.other_processes);
        (self.frames_per_process / (self.faults_per_transfer * each)).min(1.0)
    }
}

/// The rule by which jobs are suspended and readmitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoadControl {
    None,
    /// The working sets of the running jobs must fit. Needs `WorkingSet` or `Pff` allocation.
    WorkingSet,
    /// The CPU time between faults must be at least the time of a transfer.
    LEqualsS,
}

impl LoadControl {
    /// Working sets swell and shrink, so a job is readmitted only if this share of the frames stays free.
    pub(crate) const HEADROOM: f64 = 0.1;
    /// While others wait, a job keeps its frames for the time that it takes to read all of memory this many times.
    pub(crate) const TURN_IN_RELOADS: f64 = 20.0;
    /// The most intervals for which the L = S rule waits before it tries a higher level again.
    pub(crate) const LONGEST_BACKOFF: u32 = 64;

    pub(crate) const NAMES: &[(&str, Self)] =
        &[("none", Self::None), ("working-set", Self::WorkingSet), ("l=s", Self::LEqualsS)];

    /// The jobs by which the L = S rule changes its limit, when so many are in memory.
    pub(crate) fn step(jobs: usize) -> usize {
        (jobs / 8).max(1)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Paging {
    /// Each transfer goes to one of these at random.
    pub(crate) stations: Vec<StationId>,
    pub(crate) frames: u32,
    pub(crate) allocation: Allocation,
    /// Needs no future, and fills a fixed number of frames. Unused under `WorkingSet` and `Pff` allocation.
    pub(crate) policy: PolicySpec,
    /// The transfer when the victim is clean.
    pub(crate) read: Distribution,
    /// What a dirty victim adds to the transfer's mean.
    pub(crate) write: f64,
    /// Whether a job gives up its share while it is at a station other than its CPU, for its own visit.
    /// Needs `Equal` allocation.
    pub(crate) floating: bool,
    /// The probability that a lifetime program's victim is dirty, by multiprogramming level, the last repeating.
    pub(crate) dirty: Vec<f64>,
    /// CPU time spent on each fault, before its transfer.
    pub(crate) overhead: f64,
    pub(crate) load_control: LoadControl,
    /// Anything but demand fetching needs references, and an allocation without a page cache.
    pub(crate) fetch: Fetch,
    /// What each page after the first adds to a transfer.
    pub(crate) extra_page: f64,
}

impl Paging {
    /// The pages that one transfer moves.
    pub(crate) fn cluster(&self) -> u32 {
        if let Allocation::Vms { cluster, .. } = self.allocation { cluster } else { 1 }
    }

    /// The model of the page cache that lifetime programs meet.
    pub(crate) fn cache_model(&self) -> Option<&CacheModel> {
        if let Allocation::Vms { cache, .. } = &self.allocation { cache.as_ref() } else { None }
    }

    /// A first touch that needs no read may still have a dirty victim. Such writes are gathered into transfers as long
    /// as a read, and each is this fraction of one.
    pub(crate) fn transfers_per_write(&self) -> f64 {
        if self.write < self.read.mean() { self.write / self.read.mean() } else { 1.0 }
    }

    /// The transfer when the victim is dirty.
    pub(crate) fn dirty_transfer(&self) -> Distribution {
        self.read.with_mean(self.read.mean() + self.write)
    }

    /// The probability of a dirty victim for a lifetime program, with `level` jobs sharing the frames.
    pub(crate) fn dirty_probability(&self, level: usize) -> f64 {
        self.dirty.get(level.max(1) - 1).or(self.dirty.last()).copied().unwrap_or(0.0)
    }
}
