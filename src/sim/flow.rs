//! The life of a job: ready, admitted to memory, from station to station, and done.

use super::calendar::Timer;
use super::clock::{Time, ticks};
use super::domain::Move;
use super::job::{Errand, Job, JobId, Visit};
use super::machine::Machine;
use super::pager::Release;
use super::plan::{Fork, Plan};
use super::watch::Happening;
use crate::Result;
use crate::model::{Discipline, StationId};

impl Machine<'_> {
    #[inline]
    pub(super) fn class_of(&self, job: JobId) -> usize {
        self.floor.jobs[job].class as usize
    }

    pub(super) fn become_ready(&mut self, job: JobId) {
        let class = self.class_of(job);
        self.floor.jobs[job].ready_since = self.floor.now;
        self.tallies[class].ready.add(self.floor.now, 1);
        if self.plans[class].pages {
            self.levels.change(self.floor.now, 1);
        }
        self.log(job, Happening::Ready);
        self.seek_memory(job);
    }

    pub(super) fn seek_memory(&mut self, job: JobId) {
        let class = &self.model.classes[self.class_of(job)];
        match class.memory {
            Some(domain) => {
                self.residences[domain.0].request(job, class.size, class.priority);
                self.admit_waiting(domain.0);
            }
            None => self.seek_frames(job),
        }
    }

    fn admit_waiting(&mut self, domain: usize) {
        while let Some(step) = self.residences[domain].admit() {
            match step {
                Move::Admitted { job, kept } => {
                    self.floor.jobs[job].needs_swap = !kept && self.model.domains[domain].swap.is_some();
                    self.admitted.push_back(job);
                }
                Move::Displaced(job) => self.release_frames(job, Release::Park),
            }
        }
    }

    fn seek_frames(&mut self, job: JobId) {
        let pages = self.plans[self.class_of(job)].pages;
        if self.pager.as_mut().is_none_or(|pager| !pages || pager.request(job)) {
            self.activate(job);
        }
    }

    fn release_frames(&mut self, job: JobId, release: Release) {
        if let Some(pager) = &mut self.pager {
            pager.unload(self.floor.now, job, release);
        }
        if let (Some(store), Release::Discard) = (&mut self.store, release) {
            store.discard(job);
        }
    }

    /// Takes a job out of memory altogether.
    pub(super) fn vacate(&mut self, job: JobId) {
        self.leave_memory(job, Release::Discard);
    }

    pub(super) fn leave_memory(&mut self, job: JobId, release: Release) {
        self.release_frames(job, release);
        if let Some(domain) = self.model.classes[self.class_of(job)].memory {
            self.residences[domain.0].release(job);
            self.admit_waiting(domain.0);
        }
    }

    /// Lets in the jobs that an event has made room for, and then divides the frames anew.
    pub(super) fn settle(&mut self) -> Result<()> {
        loop {
            if let Some(job) = self.admitted.pop_front() {
                self.seek_frames(job);
                continue;
            }
            let Some(pager) = &mut self.pager else { return Ok(()) };
            if let Some(job) = pager.admit(self.floor.now)? {
                self.activate(job);
                continue;
            }
            if pager.settle(self.floor.now) {
                self.redraw_lifetimes();
            }
            return Ok(());
        }
    }

    fn activate(&mut self, job: JobId) {
        let index = self.class_of(job);
        self.tallies[index].active.add(self.floor.now, 1);
        self.log(job, Happening::Admitted);
        let class = &self.model.classes[index];
        let swap = class.memory.and_then(|domain| self.model.domains[domain.0].swap.as_ref());
        match swap.filter(|_| std::mem::take(&mut self.floor.jobs[job].needs_swap)) {
            Some(swap) => {
                self.tallies[index].swaps += 1;
                let station = swap.stations[self.swaps.below(swap.stations.len() as u32) as usize];
                let time = class.swap_time.as_ref().unwrap_or(&swap.time).sample(&mut self.swaps);
                self.send(job, station, Errand::Swap, ticks(time));
            }
            None => self.proceed(job),
        }
    }

    /// Starts a job that has its memory, or resumes its burst if it lost its memory in the middle of one.
    fn proceed(&mut self, job: JobId) {
        let plan = &self.plans[self.class_of(job)];
        if self.bursts.get_mut(job.0 as usize).is_some_and(|burst| burst.regain_memory(plan)) {
            return self.return_to_cpu(job);
        }
        self.take(job, plan, &plan.first);
    }

    /// Answers a station's timer. The path of an ordinary visit is inlined whole, so that its look-ups are shared.
    #[inline(always)]
    pub(super) fn serve(&mut self, station: usize, timer: Timer) -> Result<()> {
        let Some(job) = self.centres[station].expire(&mut self.floor, timer) else { return Ok(()) };
        if self.floor.jobs[job].errand != Errand::Visit {
            return self.serve_errand(station, timer, job);
        }
        self.centres[station].depart(&mut self.floor, timer, job);
        self.next_visit(job);
        Ok(())
    }

    #[inline(never)]
    fn serve_errand(&mut self, station: usize, timer: Timer, job: JobId) -> Result<()> {
        let errand = self.floor.jobs[job].errand;
        match (errand, &mut self.pager) {
            (Errand::Burst, _) => return self.continue_burst(station, timer, job),
            (Errand::UndrawnTransfer, Some(pager)) => {
                self.floor.jobs[job].errand = Errand::Transfer;
                self.centres[station].extend(&mut self.floor, timer, job, pager.draw_transfer());
                return Ok(());
            }
            (Errand::VisitAside, Some(pager)) => pager.join(job),
            (Errand::Transfer, Some(pager)) => pager.finish_fault(self.floor.now, job),
            _ => {}
        }
        self.centres[station].depart(&mut self.floor, timer, job);
        match errand {
            Errand::Swap => self.proceed(job),
            Errand::Transfer => self.return_to_cpu(job),
            Errand::Level(level) => self.fetch_from(job, level - 1),
            _ => self.next_visit(job),
        }
        Ok(())
    }

    pub(super) fn end_visit(&mut self, station: usize, timer: Timer, job: JobId) {
        self.centres[station].depart(&mut self.floor, timer, job);
        self.next_visit(job);
    }

    #[inline(always)]
    fn next_visit(&mut self, job: JobId) {
        let Job { class, visit, .. } = self.floor.jobs[job];
        let plan = &self.plans[class as usize];
        self.take(job, plan, &plan.stops[visit as usize].next);
    }

    #[inline(always)]
    fn take(&mut self, job: JobId, plan: &Plan, fork: &Fork) {
        let state = &mut self.floor.jobs[job];
        let stream = &mut self.streams[state.stream as usize];
        let Some(visit) = fork.choose(stream) else { return self.finish(job) };
        let stop = &plan.stops[visit as usize];
        let service = ticks(stop.service.sample(stream));
        let work = if stop.errand == Errand::Burst { 0.0 } else { service };
        (state.visit, state.load, state.errand, state.work) = (visit, stop.load, stop.errand, work);
        match (stop.errand, &mut self.pager) {
            (Errand::Burst, _) => self.bursts[job].begin(service),
            (Errand::VisitAside, Some(pager)) => pager.leave(self.floor.now, job),
            _ => {}
        }
        self.log(job, Happening::Arrived(StationId(stop.station as usize)));
        self.centres[stop.station as usize].arrive(&mut self.floor, Visit { job, load: stop.load, work });
    }

    /// Sends a job to a station for something other than the next visit on its route.
    pub(super) fn send(&mut self, job: JobId, station: StationId, errand: Errand, work: f64) {
        let state = &mut self.floor.jobs[job];
        let load = self.plans[state.class as usize].load(station);
        (state.load, state.errand, state.work) = (load, errand, work);
        self.log(job, Happening::Arrived(station));
        self.centres[station.0].arrive(&mut self.floor, Visit { job, load, work });
    }

    #[inline(never)]
    fn finish(&mut self, job: JobId) {
        let (index, now) = (self.class_of(job), self.floor.now);
        self.tallies[index].complete(now, self.floor.jobs[job].ready_since);
        if self.plans[index].pages {
            self.levels.change(now, -1);
        }
        self.log(job, Happening::Done);
        if self.stops_when_a_job_ends {
            self.effort_limit = 0;
        }
        self.review_goal(index);
        if self.has_surplus(index) {
            return self.retire(job);
        }
        let domain = self.model.classes[index].memory;
        if domain.is_some_and(|domain| self.model.domains[domain.0].swap.is_none()) {
            self.vacate(job);
        } else {
            if let Some(pager) = self.pager.as_mut().filter(|_| self.plans[index].pages) {
                pager.idle(job);
            }
            if let Some(domain) = domain {
                self.residences[domain.0].idle(job);
                self.admit_waiting(domain.0);
            }
        }
        self.think(job);
    }

    /// A class is behind while the job that it would next complete is overdue, at the rate of its goal.
    pub(super) fn review_goal(&mut self, class: usize) {
        let Some(timer) = self.cohorts[class].goal_timer else { return };
        let Some(goal) = self.model.classes[class].goal else { return };
        let due = Time::from_seconds((self.tallies[class].completions + 1) as f64 / goal);
        let behind = due <= self.floor.now;
        if behind {
            self.floor.calendar.cancel(timer)
        } else {
            self.floor.calendar.set(timer, due)
        }
        if std::mem::replace(&mut self.floor.standings[class].behind_goal, behind) != behind {
            for (centre, station) in self.centres.iter_mut().zip(&self.model.stations) {
                if station.discipline == Discipline::Goal {
                    centre.rerank(&mut self.floor);
                }
            }
        }
    }
}
