//! Replay: one pass over a trace feeds any number of policies and sizes, on all cores.

mod engine;
mod exact;
mod fetching_run;
mod lru_curve;
mod opt_curve;
mod opt_run;
mod opt_stack;
mod recording;
mod sampled;
mod stack_counts;
mod steps;
mod table_run;

pub(crate) use steps::{Step, steps};

use super::resident::Counts;
use super::{Fetch, PolicySpec};
use crate::observer::Observer;
use crate::stats::{Purpose, Stream};
use crate::trace::{DEFAULT_PAGE_SIZE, SampleRate, Source};
use crate::{Error, Result};

/// The most combinations of policy and size in one replay.
const MAX_RUNS: usize = 10_000;

/// How much memory a run has.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// A number of frames.
    Frames(u32),
    /// Frames for this percentage of the trace's distinct pages, to the nearest whole frame and at least 1.
    Percent(f64),
    /// The window of a variable-space policy, in references.
    Window(u64),
    /// The whole frames that fit in this many bytes. A study uses its trace's page size, and [`Run::new`] uses 4096.
    Bytes(u64),
}

impl Size {
    /// The same, with bytes turned into frames.
    pub(crate) fn in_frames(self, page_size: Option<u64>) -> Result<Self> {
        let Self::Bytes(bytes) = self else { return Ok(self) };
        let page_size = page_size.unwrap_or(DEFAULT_PAGE_SIZE);
        let error = match u32::try_from(bytes / page_size) {
            Ok(0) => Error::input(format!("{bytes} bytes are less than one page of {page_size}")),
            Ok(frames) => return Ok(Self::Frames(frames)),
            Err(_) => Error::limit(format!("{bytes} bytes are more than the limit of {} frames", u32::MAX)),
        };
        Err(error.in_setting("frames"))
    }

    /// The page size to show beside these sizes: the trace's, or else the one that any bytes among them assume.
    pub(crate) fn page_size_for(sizes: &[Self], known: Option<u64>) -> Option<u64> {
        known.or(sizes.iter().any(|size| matches!(size, Self::Bytes(_))).then_some(DEFAULT_PAGE_SIZE))
    }
}

/// A policy at a size.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub(super) policy: PolicySpec,
    size: Size,
}

impl Run {
    /// # Errors
    /// If the size is not positive, or is not of the kind that the policy takes.
    pub fn new(policy: PolicySpec, size: Size) -> Result<Self> {
        let size = size.in_frames(None)?;
        let problem = match (size, policy.is_variable_space()) {
            (Size::Window(_), false) => "takes a number of frames, not a window",
            (Size::Frames(_) | Size::Percent(_), true) => "takes a window, not a number of frames",
            (Size::Frames(0), _) => "needs at least 1 frame",
            (Size::Window(0), _) => "needs a window of at least 1 reference",
            (Size::Percent(percent), _) if !(percent > 0.0 && percent.is_finite()) => "needs a percentage above 0",
            _ => return Ok(Self { policy, size }),
        };
        Err(Error::input(format!("`{policy}` {problem}")))
    }

    fn needs_recording(&self) -> bool {
        self.policy.needs_future() || matches!(self.size, Size::Percent(_))
    }

    /// The frames or the window, for a trace of `footprint` distinct pages.
    pub(crate) fn size_for(&self, footprint: u64) -> u64 {
        match self.size {
            Size::Frames(frames) => frames.into(),
            Size::Percent(percent) => ((percent * footprint as f64 / 100.0).round() as u32).max(1).into(),
            Size::Window(window) => window,
            Size::Bytes(bytes) => bytes / DEFAULT_PAGE_SIZE,
        }
    }

    fn outcome(&self, footprint: u64, counts: Counts) -> Outcome {
        let (size, variable) = (self.size_for(footprint), self.policy.is_variable_space());
        Outcome {
            policy: self.policy.clone(),
            frames: (!variable).then_some(size as u32),
            window: variable.then_some(size),
            references: counts.references,
            faults: counts.faults,
            writebacks: counts.writebacks,
            mean_resident: counts.space_time as f64 / counts.references as f64,
            fetched: counts.faults + counts.prefetched,
            unused: counts.prefetched - counts.prefetch_hits,
            miss_ratio_error: None,
            sampled_pages: None,
        }
    }
}

/// Settings of a [`replay`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// References that are executed before counting starts. The default is 0.
    pub warmup: u64,
    /// The seed for policies that choose at random, and for the choice of a sample. The default is 1.
    pub seed: u64,
    /// Which pages a fault reads. The default is the missing page alone.
    pub fetch: Fetch,
    /// Replays only this fraction of the pages, in the same fraction of the frames, and scales the counts up.
    pub sample: Option<SampleRate>,
    /// Allows the write-backs to be left at 0 where that saves time.
    pub(crate) skips_writebacks: bool,
}

impl Default for ReplayOptions {
    fn default() -> Self {
        Self { warmup: 0, seed: 1, fetch: Fetch::default(), sample: None, skips_writebacks: false }
    }
}

impl ReplayOptions {
    /// Every run has the same random numbers, so that its result does not depend on the others.
    fn stream(&self) -> Stream {
        Stream::new(self.seed, Purpose::Replacement, 0)
    }
}

/// What one run counted after the warm-up.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The policy.
    pub policy: PolicySpec,
    /// Its frames, unless it is a variable-space policy.
    pub frames: Option<u32>,
    /// Its window, if it is one.
    pub window: Option<u64>,
    /// References counted; at least 1.
    pub references: u64,
    /// References that found their page absent. Memory starts empty, and first uses count.
    pub faults: u64,
    /// Dirty pages that left memory. Those still there at the end do not count.
    pub writebacks: u64,
    /// The mean number of pages resident just after a reference.
    pub mean_resident: f64,
    /// The pages read: those that faulted, and those fetched with them.
    pub fetched: u64,
    /// The fetched pages that were evicted, or still resident at the end, without having been used.
    pub unused: u64,
    /// If the run was sampled, the half-width of a 95 % confidence interval for its miss ratio.
    pub miss_ratio_error: Option<f64>,
    /// If the run was sampled, the distinct pages in the sample.
    pub sampled_pages: Option<u64>,
}

impl Outcome {
    /// Faults per reference.
    pub fn miss_ratio(&self) -> f64 {
        self.faults as f64 / self.references as f64
    }
}

/// Replays `source` through every run, and gives their outcomes in the same order.
///
/// The source is read once, and the runs share rayon's threads. Memory grows with the pages held, unless a run needs
/// the future or a percentage: then the trace is recorded first, in a temporary file if it is long.
///
/// ```
/// use pagesim::paging::{ReplayOptions, Run, Size, replay};
/// use pagesim::trace::ReferenceList;
///
/// let trace = ReferenceList::from_pages([1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]);
/// let runs = [Run::new("fifo".parse()?, Size::Frames(3))?, Run::new("fifo".parse()?, Size::Frames(4))?];
/// let outcomes = replay(trace, &runs, &ReplayOptions::default())?;
/// assert_eq!((outcomes[0].faults, outcomes[1].faults), (9, 10)); // Belady's anomaly
/// # Ok::<(), pagesim::Error>(())
/// ```
///
/// # Errors
/// If the source fails, has no references after the warm-up, or is beyond a limit.
pub fn replay(mut source: impl Source, runs: &[Run], options: &ReplayOptions) -> Result<Vec<Outcome>> {
    replay_observed(&mut source, runs, options, &())
}

/// The same, with progress and cancelling.
pub(crate) fn replay_observed(
    source: &mut dyn Source,
    runs: &[Run],
    options: &ReplayOptions,
    observer: &dyn Observer,
) -> Result<Vec<Outcome>> {
    check_run_count(runs.len())?;
    match options.sample.filter(|rate| rate.get() < 1.0) {
        Some(rate) => sampled::replay(source, runs, options, rate, observer),
        None => exact::replay(source, runs, options, observer),
    }
}

pub(crate) fn check_run_count(count: usize) -> Result<()> {
    if count <= MAX_RUNS {
        return Ok(());
    }
    Err(Error::limit(format!("{count} combinations of policy and size are more than the limit of {MAX_RUNS}"))
        .with_help("use a step in the range; a profile gives LRU and Working Set at every size"))
}
