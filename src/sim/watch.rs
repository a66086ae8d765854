//! Watching a run: the event log and the time series. Neither changes the results.

use super::clock::{Time, exact_ticks};
use super::job::JobId;
use super::machine::Machine;
use super::plan::Plan;
use super::tally::{Formula, Snapshot};
use crate::model::{ClassId, Measure, Metric, Model, StationId};
use crate::{Error, Result};

/// Something that happens to a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Happening {
    Ready,
    /// It has its memory.
    Admitted,
    /// It has left wherever it was.
    Arrived(StationId),
    Fault,
    SwappedOut,
    Suspended,
    Done,
}

impl Happening {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ready => "ready",
            Self::Admitted => "admitted",
            Self::Arrived(_) => "arrived",
            Self::Fault => "fault",
            Self::SwappedOut => "swapped_out",
            Self::Suspended => "suspended",
            Self::Done => "done",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogEntry {
    pub(crate) time: f64,
    /// Counted from 1 in the order in which jobs become ready.
    pub(crate) job: u64,
    pub(crate) class: ClassId,
    pub(crate) happening: Happening,
}

pub(crate) type Log<'a> = &'a mut (dyn FnMut(LogEntry) -> Result<()> + Send);

/// How often to sample a time series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sampling {
    /// Often enough to draw.
    Automatic,
    /// At this interval in seconds, doubled as needed to stay within the limits.
    Every(f64),
}

/// The most points in a time series, and the most totals kept for them.
const MOST_SAMPLES: usize = 100_000;
const MOST_TOTALS: usize = 1_000_000;
const SAMPLES_TO_DRAW: usize = 400;

/// The means over the interval that ends at `time`.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub(crate) time: f64,
    pub(crate) measures: Vec<Measure>,
}

#[derive(Default)]
pub(super) struct Recorder<'a> {
    log: Option<Log<'a>>,
    /// The number of the job that each place holds now, and how many there have been.
    numbers: Vec<u64>,
    jobs: u64,
    pub(super) failure: Option<Error>,
    /// The interval between samples, and how many may be kept.
    sampling: Option<(Time, usize)>,
    samples: Vec<Snapshot>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(model: &Model, log: Option<Log<'a>>, sampling: Option<Sampling>) -> Self {
        let sampling = sampling.map(|sampling| match (sampling, model.settings.duration) {
            (Sampling::Every(interval), _) => (exact_ticks(interval), MOST_SAMPLES),
            (Sampling::Automatic, Some(duration)) => {
                (exact_ticks(duration) / (SAMPLES_TO_DRAW / 2) as f64, SAMPLES_TO_DRAW)
            }
            (Sampling::Automatic, None) => (1e3, SAMPLES_TO_DRAW),
        });
        Self { log, sampling: sampling.map(|(ticks, most)| (Time::ZERO + ticks.max(1.0), most)), ..Self::default() }
    }

    pub(super) fn next_sample(&self) -> Time {
        Time(self.sampling.map_or(u128::MAX, |(interval, _)| interval.0 * self.samples.len() as u128))
    }

    pub(super) fn series(&self, model: &Model, plans: &[Plan]) -> Vec<Sample> {
        use Metric::*;
        let sample = |pair: &[Snapshot]| {
            let measures = model.measures(|subject| {
                let of_class = matches!(subject.metric, Throughput | Ready | Active | FaultRate | Resident)
                    && subject.class.is_some();
                let of_station = matches!(subject.metric, QueueLength | Utilization) && subject.class.is_none();
                let formula = (of_class || of_station).then(|| Formula::new(model, plans, subject))??;
                Some((formula.between(&pair[0], &pair[1]).ratio()?, None))
            });
            Sample { time: pair[1].time(), measures }
        };
        self.samples.windows(2).map(sample).collect()
    }
}

impl Machine<'_> {
    #[inline]
    pub(super) fn log(&mut self, job: JobId, happening: Happening) {
        if self.recorder.log.is_some() {
            self.write_log(job, happening);
        }
    }

    #[cold]
    fn write_log(&mut self, job: JobId, happening: Happening) {
        let (time, class) = (self.floor.now.seconds(), ClassId(self.class_of(job)));
        let recorder = &mut self.recorder;
        if happening == Happening::Ready {
            recorder.jobs += 1;
            recorder.numbers.resize(self.floor.jobs.len(), 0);
            recorder.numbers[job] = recorder.jobs;
        }
        let entry = LogEntry { time, job: recorder.numbers[job], class, happening };
        if let Some(Err(error)) = recorder.log.as_mut().map(|log| log(entry)) {
            (recorder.log, recorder.failure, self.effort_limit) = (None, Some(error), 0);
        }
    }

    pub(super) fn sample(&mut self) {
        let snapshot = self.snapshot();
        let Recorder { samples, sampling: Some((interval, most)), .. } = &mut self.recorder else { return };
        let most = (MOST_TOTALS / snapshot.len()).clamp(8, *most) / 2 * 2;
        samples.push(snapshot);
        if samples.len() > most + 1 {
            *samples = samples.drain(..).step_by(2).collect();
            interval.0 *= 2;
        }
    }
}
