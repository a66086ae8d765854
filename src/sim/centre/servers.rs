//! A station whose servers each take one job at a time from a line.

use std::cmp::Reverse;
use std::ops::Range;

use super::Cut;
use super::line::{Arm, Line, Rank, rank};
use crate::model::{Discipline, Station};
use crate::sim::calendar::Timer;
use crate::sim::clock::{NOTHING, Time, exact_ticks};
use crate::sim::job::{Floor, JobId, Visit};
use crate::stats::Stream;

#[derive(Clone, Copy, Default)]
struct Server {
    /// When its timer is due.
    due: Time,
    /// The job's work that is done by then. Overhead and positioning come before it.
    piece: f64,
    /// The job's work that is left then.
    beyond: f64,
    /// What is left of the quantum then.
    quantum: f64,
    job: Option<JobId>,
}

pub(in crate::sim) struct Servers {
    station: Station,
    first_timer: Timer,
    servers: Vec<Server>,
    idle: Vec<u32>,
    line: Line,
    present: usize,
    tickets: u64,
    /// The quanta since [`Self::skip_rounds`] last looked.
    turns: usize,
    /// The time that a server takes for one tick of work.
    pace: f64,
    quantum: f64,
    overhead: f64,
    preemptive: bool,
    /// Whether a job's time in service is simply its work.
    plain: bool,
    arm: Option<Box<Arm>>,
}

impl Servers {
    pub(super) fn new(station: &Station, timers: Range<Timer>, positioning: Stream) -> Self {
        let discipline = station.discipline;
        let quantum = station.quantum.filter(|_| discipline == Discipline::RoundRobin);
        Self {
            station: station.clone(),
            first_timer: timers.start,
            servers: vec![Server::default(); timers.len()],
            idle: (0..timers.len() as u32).rev().collect(),
            line: Line::new(discipline),
            present: 0,
            tickets: 0,
            turns: 0,
            pace: 1.0,
            quantum: quantum.map_or(f64::INFINITY, exact_ticks),
            overhead: exact_ticks(station.switch_overhead),
            preemptive: matches!(discipline, Discipline::Lcfs | Discipline::Priority | Discipline::Goal),
            plain: quantum.is_none()
                && station.switch_overhead == 0.0
                && station.disk.is_none()
                && station.speed.is_empty(),
            arm: station.disk.clone().map(|disk| Box::new(Arm::new(disk, positioning))),
        }
    }

    pub(super) fn arrive(&mut self, floor: &mut Floor, Visit { job, load, .. }: Visit) {
        floor.loads[load as usize].present.add(floor.now, 1);
        self.present += 1;
        self.tickets += 1;
        floor.jobs[job].ticket = self.tickets;
        if !self.station.speed.is_empty() {
            self.change_pace(floor);
        }
        match self.idle.pop() {
            Some(server) => self.start(floor, server as usize, job),
            None if self.preemptive => self.contend(floor, job),
            None => self.wait(floor, job),
        }
    }

    /// A job finds every server busy, and may outrank one of their jobs.
    fn contend(&mut self, floor: &mut Floor, job: JobId) {
        let own = rank(self.station.discipline, floor, job);
        if self.line.best_rank().is_some_and(|best| best < own) {
            self.wait(floor, job);
            return self.preempt(floor);
        }
        match self.outranked_by(floor, own) {
            Some(server) => {
                self.set_aside(floor, server);
                self.start(floor, server, job);
            }
            None => self.wait(floor, job),
        }
    }

    #[inline]
    pub(super) fn expire(&mut self, floor: &mut Floor, timer: Timer) -> Option<JobId> {
        let server = self.server(timer);
        let Server { job, beyond, .. } = self.servers[server];
        if beyond < NOTHING {
            return job;
        }
        if self.renew_quantum(floor, server) {
            self.run(floor, server, 0.0, beyond);
        }
        if self.servers.len() == 1 && self.station.speed.is_empty() {
            self.skip_rounds(floor);
        }
        None
    }

    /// Passes in one step over the whole rounds of quanta in which no job ends and nothing else happens.
    fn skip_rounds(&mut self, floor: &mut Floor) {
        let (Line::InOrder(waiting), Server { job: Some(running), piece, beyond, .. }) = (&self.line, self.servers[0])
        else {
            return;
        };
        // Looking once in so many turns keeps the cost of a turn constant.
        self.turns += 1;
        if 8 * self.turns < self.present {
            return;
        }
        self.turns = 0;
        let overhead = if waiting.is_empty() { 0.0 } else { self.overhead };
        let turn = (self.quantum + overhead).round();
        let quiet = floor.calendar.next_but(self.first_timer).min(floor.pause) - floor.now;
        let shortest = waiting.iter().map(|job| floor.jobs[*job].work).fold(piece + beyond, f64::min);
        let rounds = ((quiet - 1.0) / (turn * self.present as f64)).min((shortest - 1.0) / self.quantum) as i64 as f64;
        if rounds < 1.0 {
            return;
        }
        // The running job stays in service throughout, so the others' turns are moved from its class to theirs.
        for &job in waiting {
            floor.jobs[job].work -= rounds * self.quantum;
            floor.loads[floor.jobs[job].load as usize].busy.credit(rounds * turn);
            floor.loads[floor.jobs[running].load as usize].busy.credit(-rounds * turn);
        }
        self.servers[0].quantum = self.quantum;
        self.run(floor, 0, overhead + rounds * turn * self.present as f64, piece + beyond - rounds * self.quantum);
    }

    pub(super) fn depart(&mut self, floor: &mut Floor, timer: Timer, job: JobId) {
        floor.loads[floor.jobs[job].load as usize].present.add(floor.now, -1);
        let server = self.server(timer);
        self.stop(floor, server);
        self.present -= 1;
        if !self.station.speed.is_empty() {
            self.change_pace(floor);
        }
        self.serve_next(floor, server);
        if self.preemptive && self.servers.len() > 1 {
            self.preempt(floor);
        }
    }

    pub(super) fn keep(&mut self, floor: &mut Floor, timer: Timer, until: Time) -> Option<f64> {
        let server = self.server(timer);
        if self.preemptive && self.is_outranked(floor, server) {
            self.give_way(floor, server);
            self.preempt(floor);
            return None;
        }
        let stays = self.servers[server].quantum >= NOTHING || self.renew_quantum(floor, server);
        stays.then(|| ((until - floor.now) / self.pace).min(self.servers[server].quantum))
    }

    pub(super) fn extend(&mut self, floor: &mut Floor, timer: Timer, work: f64) {
        self.run(floor, self.server(timer), 0.0, work);
    }

    pub(super) fn cut_short(&mut self, floor: &mut Floor, cut: &mut Cut) {
        for server in 0..self.servers.len() {
            let Server { job: Some(job), beyond, .. } = self.servers[server] else { continue };
            let (lead, piece) = self.left(floor, server);
            if cut(job, &floor.jobs[job], piece + beyond) {
                self.servers[server].quantum += piece;
                self.run(floor, server, lead, 0.0);
            }
        }
        if self.preemptive || self.quantum.is_finite() {
            for job in self.line.jobs() {
                if cut(job, &floor.jobs[job], floor.jobs[job].work) {
                    floor.jobs[job].work = 0.0;
                }
            }
        }
    }

    pub(super) fn rerank(&mut self, floor: &mut Floor) {
        let waiting = std::mem::replace(&mut self.line, Line::new(self.station.discipline)).jobs();
        waiting.into_iter().for_each(|job| self.wait(floor, job));
        self.preempt(floor);
    }

    #[inline]
    fn server(&self, timer: Timer) -> usize {
        (timer - self.first_timer) as usize
    }

    #[inline(always)]
    fn wait(&mut self, floor: &Floor, job: JobId) {
        match &mut self.line {
            Line::InOrder(jobs) => jobs.push_back(job),
            Line::Ranked(jobs) => jobs.push(Reverse((rank(self.station.discipline, floor, job), job))),
            Line::ByCylinder(jobs) => {
                let cylinder = self.arm.as_mut().map_or(0, |arm| arm.draw_cylinder());
                jobs.insert((cylinder, floor.jobs[job].ticket), job);
            }
        }
    }

    #[inline(always)]
    fn serve_next(&mut self, floor: &mut Floor, server: usize) {
        let next = match &mut self.line {
            Line::InOrder(jobs) => jobs.pop_front(),
            Line::Ranked(jobs) => jobs.pop().map(|Reverse((_, job))| job),
            Line::ByCylinder(jobs) => self.arm.as_mut().and_then(|arm| arm.choose(self.station.discipline, jobs)),
        };
        match next {
            Some(job) => self.start(floor, server, job),
            None => {
                self.idle.push(server as u32);
                floor.calendar.cancel(self.first_timer + server as Timer);
            }
        }
    }

    #[inline(always)]
    fn start(&mut self, floor: &mut Floor, server: usize, job: JobId) {
        floor.loads[floor.jobs[job].load as usize].busy.add(floor.now, 1);
        let state = &mut self.servers[server];
        (state.job, state.quantum) = (Some(job), self.quantum);
        if self.plain {
            (state.piece, state.due) = (floor.jobs[job].work, floor.now + floor.jobs[job].work);
            return floor.calendar.set(self.first_timer + server as Timer, state.due);
        }
        let lead = self.overhead + self.arm.as_mut().map_or(0.0, |arm| arm.position());
        self.run(floor, server, lead, floor.jobs[job].work);
    }

    /// Sets a server to spend `lead`, and then as much of `work` as the quantum allows.
    #[inline(never)]
    fn run(&mut self, floor: &mut Floor, index: usize, lead: f64, work: f64) {
        let server = &mut self.servers[index];
        server.piece = if work < server.quantum { work } else { server.quantum };
        server.beyond = if work < server.quantum { 0.0 } else { work - server.quantum };
        server.quantum -= server.piece;
        server.due = floor.now + (lead + server.piece) * self.pace;
        floor.calendar.set(self.first_timer + index as Timer, server.due);
    }

    #[inline(always)]
    fn stop(&mut self, floor: &mut Floor, server: usize) -> Option<JobId> {
        let job = self.servers[server].job.take()?;
        floor.loads[floor.jobs[job].load as usize].busy.add(floor.now, -1);
        Some(job)
    }

    /// The overhead and the work that a server has yet to do before its timer is due.
    fn left(&self, floor: &Floor, server: usize) -> (f64, f64) {
        let Server { due, piece, .. } = self.servers[server];
        let left = (due - floor.now) / self.pace;
        ((left - piece).max(0.0), left.min(piece))
    }

    /// Sends the server's job back to the line.
    #[inline(always)]
    fn set_aside(&mut self, floor: &mut Floor, server: usize) {
        let work = self.left(floor, server).1 + self.servers[server].beyond;
        if let Some(job) = self.stop(floor, server) {
            floor.jobs[job].work = work;
            self.wait(floor, job);
        }
    }

    /// The same, and starts the first in the line.
    fn give_way(&mut self, floor: &mut Floor, server: usize) {
        self.set_aside(floor, server);
        self.serve_next(floor, server);
    }

    /// At the end of a quantum, grants another if nobody waits, and otherwise gives way.
    fn renew_quantum(&mut self, floor: &mut Floor, server: usize) -> bool {
        let alone = self.line.is_empty();
        if alone {
            self.servers[server].quantum = self.quantum;
        } else {
            self.give_way(floor, server);
        }
        alone
    }

    fn is_outranked(&self, floor: &Floor, server: usize) -> bool {
        let (Some(job), Some(best)) = (self.servers[server].job, self.line.best_rank()) else { return false };
        best < rank(self.station.discipline, floor, job)
    }

    /// The server that a job of rank `rival` would take.
    #[inline(always)]
    fn outranked_by(&self, floor: &Floor, rival: Rank) -> Option<usize> {
        let (mut worst, mut taken) = (rival, None);
        for (index, server) in self.servers.iter().enumerate() {
            let own = server.job.map_or(0, |job| rank(self.station.discipline, floor, job));
            if own > worst {
                (worst, taken) = (own, Some(index));
            }
        }
        // A job whose work ends at this very moment is left to finish.
        taken.filter(|&server| self.servers[server].due != floor.now)
    }

    fn preempt(&mut self, floor: &mut Floor) {
        while let Some(server) = self.line.best_rank().and_then(|best| self.outranked_by(floor, best)) {
            self.give_way(floor, server);
        }
    }

    #[cold]
    fn change_pace(&mut self, floor: &mut Floor) {
        let pace = self.station.busy(self.present) as f64 / self.station.rate(self.present);
        if self.present == 0 || pace == self.pace {
            return;
        }
        for (timer, server) in (self.first_timer..).zip(&mut self.servers).filter(|(_, server)| server.job.is_some()) {
            server.due = floor.now + (server.due - floor.now) / self.pace * pace;
            floor.calendar.set(timer, server.due);
        }
        self.pace = pace;
    }
}
