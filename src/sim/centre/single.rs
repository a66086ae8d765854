//! The commonest station: one server of constant speed, which takes jobs in order of arrival and runs each to its end.

use super::Cut;
use crate::model::{Discipline, Station};
use crate::sim::calendar::Timer;
use crate::sim::clock::Time;
use crate::sim::job::{Floor, Job, JobId, Visit};

/// Its jobs are a list from `first`, which is in service, through [`Job::next`] to `last`.
#[derive(Default)]
pub(in crate::sim) struct Single {
    timer: Timer,
    present: u32,
    first: JobId,
    last: JobId,
    /// The work that the first job was last given, and when that runs out.
    work: f64,
    due: Time,
}

impl Single {
    pub(super) fn suits(station: &Station) -> bool {
        let Station { discipline, servers, switch_overhead, disk, speed, .. } = station;
        *discipline == Discipline::Fcfs
            && *servers == 1
            && *switch_overhead == 0.0
            && disk.is_none()
            && speed.is_empty()
    }

    pub(super) fn new(timer: Timer) -> Self {
        Self { timer, ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn arrive(&mut self, floor: &mut Floor, Visit { job, load, work }: Visit) {
        let (now, load) = (floor.now, &mut floor.loads[load as usize]);
        load.present.add(now, 1);
        if self.present == 0 {
            load.busy.add(now, 1);
            self.first = job;
            self.extend(floor, work);
        } else {
            floor.jobs[self.last].next = job;
        }
        (self.last, self.present) = (job, self.present + 1);
    }

    #[inline(always)]
    pub(super) fn in_service(&self) -> JobId {
        self.first
    }

    #[inline(always)]
    pub(super) fn depart(&mut self, floor: &mut Floor) {
        let (now, jobs, loads) = (floor.now, &floor.jobs, &mut floor.loads[..]);
        let Job { load, next, .. } = jobs[self.first];
        loads[load as usize].present.add(now, -1);
        loads[load as usize].busy.add(now, -1);
        self.present -= 1;
        if self.present == 0 {
            return floor.calendar.cancel(self.timer);
        }
        let Job { load, work, .. } = jobs[next];
        loads[load as usize].busy.add(now, 1);
        self.first = next;
        self.extend(floor, work);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, floor: &mut Floor, work: f64) {
        (self.work, self.due) = (work, floor.now + work);
        floor.calendar.set(self.timer, self.due);
    }

    pub(super) fn cut_short(&mut self, floor: &mut Floor, cut: &mut Cut) {
        if self.present > 0 && cut(self.first, &floor.jobs[self.first], (self.due - floor.now).min(self.work)) {
            self.extend(floor, 0.0);
        }
    }
}
