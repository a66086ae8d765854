//! CPU bursts that can be interrupted by faults, swaps and load control.
//!
//! A reference is not an event. A job is run through a slice of its burst in one go, the CPU is told how long that
//! takes, and the next slice is run when it has. Where other jobs can take its frames, a slice ends no later than the
//! next event, so it never rests on a state that has yet to change.

use super::calendar::Timer;
use super::clock::{NOTHING, Time};
use super::job::{Errand, JobId};
use super::machine::Machine;
use super::pager::{Release, Slice};
use super::plan::Plan;
use super::watch::Happening;
use crate::Result;
use crate::model::Program;

/// The most references in one slice, so that a job that never faults still lets the run be paused and counted.
const LONGEST_SLICE: f64 = (1 << 18) as f64;

/// The least time, in ticks, that a coming pause leaves a slice. On a fast or shared CPU, slices of a tick or so could
/// all be rounded to no time, and the pause would never come.
const LEAST_HORIZON: u128 = 1000;

/// Turns CPU service into whole references. Each takes effect at the end of its time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Metre {
    reference: f64,
    /// The ticks already spent on the next reference, perhaps in an earlier burst.
    phase: f64,
}

impl Metre {
    /// The references that end within `limit` ticks, and that limit, lowered if they would be too many.
    pub(super) fn references_within(&self, limit: f64) -> (u64, f64) {
        let limit = limit.min(LONGEST_SLICE * self.reference - self.phase);
        (((self.phase + limit + NOTHING) / self.reference) as u64, limit)
    }

    /// The ticks used by a slice of `references` that `stopped` with the last of them, or else ran to its `limit`.
    pub(super) fn advance(&mut self, references: u64, stopped: bool, limit: f64) -> f64 {
        let whole = references as f64 * self.reference - self.phase;
        self.phase = if stopped { 0.0 } else { (limit - whole).max(0.0) };
        if stopped { whole.max(0.0) } else { limit }
    }
}

/// How a slice ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Ending {
    #[default]
    Pause,
    Fault,
    /// A reference to this level of the hierarchy.
    Miss(u16),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Burst {
    /// The service left after the current slice.
    left: f64,
    /// The same for the swap quantum.
    quantum: f64,
    metre: Metre,
    slice: Slice,
    ending: Ending,
    /// The job lost its memory in the middle of this burst.
    interrupted: bool,
}

impl Burst {
    pub(super) fn new(plan: &Plan) -> Self {
        Self { metre: Metre { reference: plan.reference, phase: 0.0 }, ..Self::default() }
    }

    pub(super) fn begin(&mut self, work: f64) {
        self.left = work;
    }

    /// Starts a new swap quantum, and says whether there is a burst to resume.
    pub(super) fn regain_memory(&mut self, plan: &Plan) -> bool {
        self.quantum = plan.swap_quantum;
        std::mem::take(&mut self.interrupted)
    }
}

impl Machine<'_> {
    pub(super) fn return_to_cpu(&mut self, job: JobId) {
        self.send(job, self.model.classes[self.class_of(job)].cpu, Errand::Burst, 0.0);
    }

    /// A job has just reached a CPU, or come to the end of a slice.
    pub(super) fn continue_burst(&mut self, cpu: usize, timer: Timer, job: JobId) -> Result<()> {
        let class = self.class_of(job);
        let burst = &mut self.bursts[job];
        let (slice, ending) = (std::mem::take(&mut burst.slice), std::mem::take(&mut burst.ending));
        self.tallies[class].references += slice.references;
        self.tallies[class].faults += u64::from(ending != Ending::Pause);
        if let Some(pager) = self.pager.as_mut().filter(|_| self.plans[class].pages) {
            pager.end_slice(self.floor.now, job, slice.progress);
        }
        let gone = match ending {
            Ending::Pause => false,
            Ending::Fault => self.fault(cpu, timer, job),
            Ending::Miss(level) => {
                self.log(job, Happening::Fault);
                self.centres[cpu].depart(&mut self.floor, timer, job);
                self.fetch_from(job, level);
                true
            }
        };
        if gone {
            Ok(())
        } else if self.bursts[job].left < NOTHING {
            self.end_visit(cpu, timer, job);
            Ok(())
        } else if self.loses_memory(cpu, timer, job) {
            Ok(())
        } else {
            self.run_slice(cpu, timer, job)
        }
    }

    /// Returns whether the job had to leave the CPU.
    fn fault(&mut self, cpu: usize, timer: Timer, job: JobId) -> bool {
        self.log(job, Happening::Fault);
        let paged = self.tallies.iter().zip(self.plans).filter(|(_, plan)| plan.pages);
        let active = || paged.map(|(tally, _)| tally.active.level() as f64).sum();
        let Some(transfer) = self.pager.as_mut().and_then(|pager| pager.begin_fault(self.floor.now, job, active))
        else {
            return false;
        };
        self.centres[cpu].depart(&mut self.floor, timer, job);
        let errand = if transfer.work.is_some() { Errand::Transfer } else { Errand::UndrawnTransfer };
        self.send(job, transfer.station, errand, transfer.work.unwrap_or(0.0));
        true
    }

    /// Moves a job's page up from `level` of the hierarchy, unless the CPU can reach it there.
    pub(super) fn fetch_from(&mut self, job: JobId, level: u16) {
        match (&mut self.store, &self.model.hierarchy) {
            (Some(store), Some(hierarchy)) if usize::from(level) >= hierarchy.switch_after => {
                let work = store.draw_transfer(level);
                self.send(job, hierarchy.station(level.into()), Errand::Level(level), work);
            }
            _ => self.return_to_cpu(job),
        }
    }

    /// Swaps a job out at the end of its quantum, or suspends it for load control.
    fn loses_memory(&mut self, cpu: usize, timer: Timer, job: JobId) -> bool {
        let (class, now) = (self.class_of(job), self.floor.now);
        let burst = &mut self.bursts[job];
        let mut swapped = false;
        if burst.quantum < NOTHING {
            burst.quantum = self.plans[class].swap_quantum;
            swapped = self.model.classes[class].memory.is_some_and(|domain| self.residences[domain.0].has_waiting());
        }
        if !swapped && !self.pager.as_mut().is_some_and(|pager| self.plans[class].pages && pager.suspends(now, job)) {
            return false;
        }
        burst.interrupted = true;
        self.centres[cpu].depart(&mut self.floor, timer, job);
        self.tallies[class].active.add(now, -1);
        self.tallies[class].suspensions += u64::from(!swapped);
        self.log(job, if swapped { Happening::SwappedOut } else { Happening::Suspended });
        if swapped {
            self.leave_memory(job, Release::Park);
            self.seek_memory(job);
        }
        true
    }

    fn run_slice(&mut self, cpu: usize, timer: Timer, job: JobId) -> Result<()> {
        let class = self.class_of(job);
        let plan = &self.plans[class];
        // A slice that ends just before the run pauses has its references counted in the right batch.
        let pause = Time((self.floor.pause.0 - 1).max(self.floor.now.0 + LEAST_HORIZON));
        let until = if plan.least_slice.is_some() { self.floor.calendar.next_but(timer).min(pause) } else { pause };
        let Some(horizon) = self.centres[cpu].keep(&mut self.floor, timer, job, until) else { return Ok(()) };
        let burst = &mut self.bursts[job];
        let most = burst.left.min(burst.quantum);
        let limit = horizon.max(plan.least_slice.unwrap_or(0.0)).max(1.0).min(most);
        let work = if let Some(store) = &mut self.store {
            let (most, limit) = burst.metre.references_within(most.min(store.references_in(horizon) * plan.reference));
            let stalls = store.execute(job, class, plan.execution, most)?;
            let progress = burst.metre.advance(stalls.references, stalls.missed_at.is_some(), limit);
            burst.slice = Slice { progress, references: stalls.references, faults: false, effort: stalls.effort };
            burst.ending = stalls.missed_at.map_or(Ending::Pause, Ending::Miss);
            stalls.work
        } else if let Some(pager) = self.pager.as_mut().filter(|_| plan.pages) {
            burst.slice = pager.execute(self.floor.now, job, &mut burst.metre, limit)?;
            burst.ending = if burst.slice.faults { Ending::Fault } else { Ending::Pause };
            burst.slice.progress + if burst.slice.faults { self.fault_overhead } else { 0.0 }
        } else {
            burst.slice.progress = limit;
            limit
        };
        burst.left -= burst.slice.progress;
        burst.quantum -= burst.slice.progress;
        self.effort += burst.slice.effort;
        self.centres[cpu].extend(&mut self.floor, timer, job, work);
        Ok(())
    }

    /// Shares have changed, so lifetime programs give back the rest of their slices and draw their faults again.
    /// The intervals are exponential, so nothing is lost.
    pub(super) fn redraw_lifetimes(&mut self) {
        let (classes, bursts, overhead) = (&self.model.classes, &mut self.bursts, self.fault_overhead);
        for &cpu in &self.lifetime_cpus {
            self.centres[cpu].cut_short(&mut self.floor, &mut |id, job, left| {
                if job.errand != Errand::Burst
                    || !matches!(classes[job.class as usize].program, Some(Program::Lifetime(_)))
                {
                    return false;
                }
                let burst = &mut bursts[id];
                let unused =
                    (left - if burst.ending == Ending::Fault { overhead } else { 0.0 }).min(burst.slice.progress);
                if unused >= NOTHING {
                    burst.left += unused;
                    burst.quantum += unused;
                    burst.slice.progress -= unused;
                    burst.ending = Ending::Pause;
                }
                unused >= NOTHING
            });
        }
    }
}
