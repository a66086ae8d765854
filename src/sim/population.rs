//! Where jobs come from: terminals, batch streams and open arrivals, and the periods that change their numbers.

use std::cmp::Reverse;

use super::burst::Burst;
use super::clock::{exact_ticks, ticks};
use super::job::{Errand, Job, JobId};
use super::machine::Machine;
use crate::Result;
use crate::model::Workload;

/// The most jobs of one open class that may be present at once. A class that passes it has saturated.
const MOST_OPEN_JOBS: u64 = 1_000_000;

impl Machine<'_> {
    pub(super) fn open_for_work(&mut self) -> Result<()> {
        for class in 0..self.cohorts.len() {
            self.await_arrival(class);
            self.review_goal(class);
        }
        self.start_period()
    }

    pub(super) fn next_period(&mut self) -> Result<()> {
        self.period = (self.period + 1) % self.model.periods.len();
        self.start_period()
    }

    /// New users come at once and start by thinking. Surplus ones leave when they next end a job or a think time.
    fn start_period(&mut self) -> Result<()> {
        let period = self.model.periods.get(self.period);
        if let Some(period) = period {
            self.floor.calendar.set(self.period_timer, self.floor.now + exact_ticks(period.duration));
        }
        for (index, class) in self.model.classes.iter().enumerate() {
            let Some(own) = class.workload.population() else { continue };
            self.cohorts[index].target = period.map_or(own, |period| period.populations[index]) as u64;
            while self.cohorts[index].population < self.cohorts[index].target {
                let job = self.enrol(index);
                if let Some(pager) = self.pager.as_mut().filter(|_| self.plans[index].pages && class.memory.is_none()) {
                    pager.preload(self.floor.now, job)?;
                }
                self.think(job);
            }
        }
        Ok(())
    }

    fn enrol(&mut self, class: usize) -> JobId {
        let cohort = &mut self.cohorts[class];
        cohort.population += 1;
        if let Some(job) = cohort.vacant.pop() {
            return job;
        }
        let stream = cohort.streams.start + cohort.enrolled % cohort.streams.len() as u32;
        cohort.enrolled += 1;
        let job = JobId(self.floor.jobs.len() as u32);
        self.floor.jobs.push(Job { class: class as u32, stream, ..Job::default() });
        if self.plans[class].stops.iter().any(|stop| stop.errand == Errand::Burst) {
            self.bursts.resize(self.floor.jobs.len(), Burst::default());
            self.bursts[job] = Burst::new(&self.plans[class]);
        }
        if let Some(pager) = &mut self.pager {
            pager.enrol(class);
        }
        job
    }

    /// A job's user has left, or its open class has finished with it.
    pub(super) fn retire(&mut self, job: JobId) {
        self.vacate(job);
        let cohort = &mut self.cohorts[self.floor.jobs[job].class as usize];
        cohort.population -= 1;
        cohort.vacant.push(job);
    }

    /// Whether a class has more users than it should. An open class wants none.
    #[inline]
    pub(super) fn has_surplus(&self, class: usize) -> bool {
        self.cohorts[class].population > self.cohorts[class].target
    }

    pub(super) fn has_overrun(&self, class: usize) -> bool {
        self.cohorts[class].population >= MOST_OPEN_JOBS
    }

    pub(super) fn think(&mut self, job: JobId) {
        let Job { class, stream, .. } = self.floor.jobs[job];
        let Workload::Closed { think, .. } = &self.model.classes[class as usize].workload else { return };
        let time = ticks(think.sample(&mut self.streams[stream as usize]));
        // A job that may end at once goes by the calendar, so that a string of them cannot overflow the stack.
        if time == 0.0 && self.plans[class as usize].always_visits {
            return self.become_ready(job);
        }
        let cohort = &mut self.cohorts[class as usize];
        let stamp = self.floor.calendar.stamp(cohort.timer, self.floor.now + time);
        if cohort.thinking.peek().is_none_or(|Reverse((first, _))| stamp < *first) {
            self.floor.calendar.set_stamped(cohort.timer, stamp);
        }
        cohort.thinking.push(Reverse((stamp, job)));
    }

    fn await_arrival(&mut self, class: usize) {
        if let Workload::Open { gap } = &self.model.classes[class].workload {
            let cohort = &mut self.cohorts[class];
            self.floor.calendar.set(cohort.timer, self.floor.now + ticks(gap.sample(&mut cohort.arrivals)));
        }
    }

    pub(super) fn next_from_source(&mut self, class: usize) {
        let cohort = &mut self.cohorts[class];
        let Some(Reverse((_, job))) = cohort.thinking.pop() else {
            if self.has_overrun(class) {
                (self.overrun, self.effort_limit) = (true, 0);
            }
            self.await_arrival(class);
            let job = self.enrol(class);
            return self.become_ready(job);
        };
        match cohort.thinking.peek() {
            Some(Reverse((stamp, _))) => self.floor.calendar.set_stamped(cohort.timer, *stamp),
            None => self.floor.calendar.cancel(cohort.timer),
        }
        if self.has_surplus(class) { self.retire(job) } else { self.become_ready(job) }
    }
}
