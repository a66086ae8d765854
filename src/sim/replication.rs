//! One replication, cut into batches as it runs.

use super::clock::{Time, exact_ticks};
use super::machine::{Machine, Until};
use super::tally::{Responses, Snapshot};
use crate::Result;
use crate::model::Work;

/// A run has at most this many batches. On reaching it they are joined in pairs.
pub(super) const MOST_BATCHES: usize = 128;

/// The least warm-up that is found automatically, in batches. The others are its doublings.
pub(super) const LEAST_WARM_UP: usize = 4;

/// The effort of the first batches.
const FIRST_BATCH: u64 = 4096;

pub(super) struct Replication<'a> {
    pub(super) machine: Machine<'a>,
    /// At the start, and at the end of each batch.
    pub(super) snapshots: Vec<Snapshot>,
    /// Each class's response times, from each batch at which the warm-up could end to the next such batch.
    epochs: Vec<(usize, Vec<Responses>)>,
    /// The batch at which the epoch being recorded began.
    epoch: usize,
    batch_effort: u64,
    most_effort: u64,
    /// The time that the periods take to repeat, if there are any.
    cycle: Option<u128>,
    start: Time,
}

impl<'a> Replication<'a> {
    /// Runs the machine through its stated warm-up, if it has one.
    pub(super) fn start(mut machine: Machine<'a>) -> Result<Self> {
        let (settings, periods) = (&machine.model.settings, &machine.model.periods);
        let most_effort = (settings.max_events / u64::from(settings.replications)).max(1);
        if let Some(warmup) = settings.warmup {
            machine.advance(Until { time: Time::from_seconds(warmup), effort: most_effort, a_job_ends: false })?;
            if warmup > 0.0 {
                machine.tallies.iter_mut().for_each(|tally| drop(tally.responses.take()));
            }
        }
        Ok(Self {
            snapshots: vec![machine.snapshot()],
            epochs: Vec::new(),
            epoch: 0,
            batch_effort: FIRST_BATCH.min(most_effort / MOST_BATCHES as u64).max(1),
            most_effort,
            cycle: periods.iter().map(|period| (Time::ZERO + exact_ticks(period.duration)).0).reduce(|a, b| a + b),
            start: machine.floor.now,
            machine,
        })
    }

    pub(super) fn batches(&self) -> usize {
        self.snapshots.len() - 1
    }

    /// The part of the effort allowed that has been used.
    pub(super) fn spent(&self) -> f64 {
        self.machine.effort as f64 / self.most_effort as f64
    }

    /// Whether a limit forbids going on.
    pub(super) fn is_exhausted(&self) -> bool {
        self.machine.effort >= self.most_effort || self.machine.overrun || self.machine.floor.now >= Time::END
    }

    /// Whether batches hold whole cycles of the periods, without which they are not alike.
    pub(super) fn has_like_batches(&self) -> bool {
        let (Some(cycle), Some(duration)) = (self.cycle, self.machine.model.settings.duration) else { return true };
        (Time::from_seconds(duration).0 - self.start.0) / cycle >= MOST_BATCHES as u128 / 2
    }

    pub(super) fn add_batch(&mut self) -> Result<()> {
        let until = |time: Time, effort: u64| Until {
            time: time.min(Time::END),
            effort: effort.min(self.most_effort),
            a_job_ends: false,
        };
        let model = self.machine.model;
        if let Some(duration) = model.settings.duration {
            let mut span =
                (Time::from_seconds(duration).0 - self.start.0) * self.snapshots.len() as u128 / MOST_BATCHES as u128;
            if let Some(cycle) = self.cycle.filter(|_| self.has_like_batches() && self.snapshots.len() < MOST_BATCHES) {
                span -= span % cycle;
            }
            self.machine.advance(until(Time(self.start.0 + span), u64::MAX))?;
        } else {
            self.machine.advance(until(Time::END, self.machine.effort + self.batch_effort))?;
            if let Some(cycle) = self.cycle {
                let span = (self.machine.floor.now.0 - self.start.0 + 1).next_multiple_of(cycle);
                self.machine.advance(until(Time(self.start.0 + span), u64::MAX))?;
            } else if model.classes.iter().any(|class| class.work != Work::Endless) {
                // Where jobs are long, ending with one keeps a batch's count from being off by a part of a job.
                let patience = self.most_effort / (2 * MOST_BATCHES as u64);
                self.machine.advance(Until { a_job_ends: true, ..until(Time::END, self.machine.effort + patience) })?;
            }
        }
        self.snapshots.push(self.machine.snapshot());
        if self.batches() >= LEAST_WARM_UP && self.batches().is_power_of_two() {
            let responses = self.machine.tallies.iter_mut().map(|tally| tally.responses.take()).collect();
            let batches = self.batches();
            self.epochs.push((std::mem::replace(&mut self.epoch, batches), responses));
        }
        Ok(())
    }

    /// Joins the batches in pairs, to make room for as many again.
    pub(super) fn join_batches(&mut self) {
        self.batch_effort = (2 * self.batch_effort).max(self.machine.effort / MOST_BATCHES as u64);
        self.snapshots = self.snapshots.drain(..).step_by(2).collect();
        self.epoch /= 2;
        self.epochs.iter_mut().for_each(|(first, _)| *first /= 2);
        let (_, second) = self.epochs.remove(1);
        self.epochs[0].1.iter_mut().zip(&second).for_each(|(first, second)| first.add(second));
    }

    /// A class's response times after a warm-up of so many batches.
    pub(super) fn responses(&self, class: usize, warm_up: usize) -> Responses {
        let mut responses = self.machine.tallies[class].responses.clone();
        self.epochs.iter().filter(|(first, _)| *first >= warm_up).for_each(|(_, epoch)| responses.add(&epoch[class]));
        responses
    }
}
