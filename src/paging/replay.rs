//! Replay: one pass over a trace feeds any number of policies and sizes, on all cores.

use rayon::prelude::*;

use super::PolicySpec;
use super::recording::Recording;
use super::resident::Replayer;
use super::runner::{Memory, Runner};
use crate::stats::{Purpose, Stream};
use crate::trace::{Reference, Source};
use crate::{Error, Result};

/// The most combinations of policy and size in one replay.
const MAX_RUNS: usize = 10_000;
/// The most pages that the runs of one replay may hold between them, at some 50 to 120 bytes each.
const MAX_HELD_PAGES: u64 = 200_000_000;
/// A page's bytes with its ghost, while the tables are doubling.
const PEAK_PAGE_BYTES: u64 = 200;
/// References that each run takes at a turn when there are several, so that a turn outlasts the hand-over.
const TURN: usize = 1 << 16;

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
    pub(super) fn size_for(&self, footprint: u64) -> u64 {
        match self.size {
            Size::Frames(frames) => frames.into(),
            Size::Percent(percent) => ((percent * footprint as f64 / 100.0).round() as u32).max(1).into(),
            Size::Window(window) => window,
        }
    }

    /// Every run has the same random numbers, so that its result does not depend on the others.
    pub(super) fn start(&self, footprint: u64, seed: u64) -> Box<dyn Replayer> {
        self.policy.replayer(self.size_for(footprint), Stream::new(seed, Purpose::Replacement, 0))
    }

    /// The same, for a replay that never looks at the frames.
    fn memory(&self, footprint: u64, seed: u64) -> Memory {
        let size = self.size_for(footprint);
        let ordered = self.policy.order().and_then(|order| {
            let table = self.policy.online(size, Stream::new(seed, Purpose::Replacement, 0))?;
            Some(Memory::Ordered(table, order, size as usize))
        });
        ordered.unwrap_or_else(|| Memory::Table(self.start(footprint, seed)))
    }
}

/// Settings of a [`replay`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// References that are executed before counting starts. The default is 0.
    pub warmup: u64,
    /// The seed for policies that choose at random. The default is 1.
    pub seed: u64,
}

impl Default for ReplayOptions {
    fn default() -> Self {
        Self { warmup: 0, seed: 1 }
    }
}

/// What one run counted after the warm-up.
#[derive(Clone, Debug, PartialEq)]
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
}

impl Outcome {
    /// Faults a reference.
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
    replay_observed(&mut source, runs, options, &|_, _| ())
}

/// The same, telling `observe` how many references of a recorded trace have been replayed, and out of how many.
pub(crate) fn replay_observed(
    source: &mut dyn Source,
    runs: &[Run],
    options: &ReplayOptions,
    observe: &(dyn Fn(u64, u64) + Sync),
) -> Result<Vec<Outcome>> {
    check_run_count(runs.len())?;
    if runs.iter().any(Run::needs_recording) {
        let mut recording = Recording::new(source, runs.iter().any(|run| run.policy.needs_future()))?;
        // No built-in policy looks at the number of a page.
        recording.true_numbers = runs.iter().any(|run| run.policy.kind().is_none());
        return Field::new(runs, recording.footprint(), options).race(|turn| {
            let (played, length) = recording.progress();
            observe(played, length);
            recording.play(&mut turn.references, &mut turn.gaps)
        });
    }
    let field = Field::new(runs, 0, options);
    if runs.len() == 1 && rayon::current_num_threads() == 1 {
        return field.race(|turn| source.next_batch(&mut turn.references));
    }
    let (mut batch, mut ended) = (Vec::new(), false);
    field.race(|turn| {
        turn.references.clear();
        while !ended && turn.references.len() < TURN {
            source.next_batch(&mut batch)?;
            turn.references.extend_from_slice(&batch);
            ended = batch.is_empty();
        }
        Ok(())
    })
}

pub(crate) fn check_run_count(count: usize) -> Result<()> {
    if count <= MAX_RUNS {
        return Ok(());
    }
    Err(Error::limit(format!("{count} combinations of policy and size are more than the limit of {MAX_RUNS}"))
        .with_help("use a step in the range; `pagesim profile` gives LRU and Working Set at every size"))
}

#[derive(Default)]
struct Turn {
    references: Vec<Reference>,
    /// Empty unless a policy needs the future.
    gaps: Vec<u32>,
}

/// All the runs of a replay.
struct Field<'a> {
    runs: &'a [Run],
    runners: Vec<Runner>,
    footprint: u64,
    warmup: u64,
}

impl<'a> Field<'a> {
    fn new(runs: &'a [Run], footprint: u64, options: &ReplayOptions) -> Self {
        let start = |run: &Run| Runner::new(run.memory(footprint, options.seed));
        Self { runs, runners: runs.iter().map(start).collect(), footprint, warmup: options.warmup }
    }

    /// Runs to the end of the trace. With several threads, the next turn is read while this one is taken.
    fn race(mut self, mut read: impl FnMut(&mut Turn) -> Result<()> + Send) -> Result<Vec<Outcome>> {
        let (mut turn, mut next, mut seen) = (Turn::default(), Turn::default(), 0);
        read(&mut turn)?;
        while !turn.references.is_empty() {
            let length = turn.references.len() as u64;
            let warm = self.warmup.saturating_sub(seen).min(length) as usize;
            seen += length;
            self.check_memory()?;
            let take = |runner: &mut Runner| runner.take(&turn.references, &turn.gaps, warm);
            if rayon::current_num_threads() == 1 {
                self.runners.iter_mut().for_each(take);
                read(&mut turn)?;
            } else {
                let runners = self.runners.par_iter_mut().with_max_len(1);
                rayon::join(|| runners.for_each(take), || read(&mut next)).1?;
                std::mem::swap(&mut turn, &mut next);
            }
        }
        match seen {
            0 => Err(Error::input("the trace is empty")),
            _ if seen <= self.warmup => Err(Error::input(format!(
                "a warm-up of {} references leaves nothing to count: the trace has {seen}",
                self.warmup
            ))),
            _ => Ok(self.outcomes()),
        }
    }

    fn check_memory(&self) -> Result<()> {
        let most = crate::memory_cap::at_most(MAX_HELD_PAGES, PEAK_PAGE_BYTES);
        if self.runners.iter().map(|runner| runner.pages_held() as u64).sum::<u64>() <= most {
            return Ok(());
        }
        Err(Error::limit(format!("the runs hold more than the limit of {most} pages between them"))
            .with_help("replay fewer or smaller sizes at a time"))
    }

    fn outcomes(self) -> Vec<Outcome> {
        let outcome = |(run, runner): (&Run, Runner)| {
            let counts = runner.finish();
            let (size, variable) = (run.size_for(self.footprint), run.policy.is_variable_space());
            Outcome {
                policy: run.policy.clone(),
                frames: (!variable).then_some(size as u32),
                window: variable.then_some(size),
                references: counts.references,
                faults: counts.faults,
                writebacks: counts.writebacks,
                mean_resident: counts.space_time as f64 / counts.references as f64,
            }
        };
        self.runs.iter().zip(self.runners).map(outcome).collect()
    }
}
