//! A station that serves all its jobs at once: processor sharing, biased or not, and pure delay.
//!
//! Jobs of equal weight advance at the same rate. Each such group keeps a virtual time, the work that one member has
//! received, and a heap of the virtual times at which its members finish. An event then costs O(log n).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Cut;
use crate::model::{Class, Discipline, Station};
use crate::sim::calendar::Timer;
use crate::sim::clock::Time;
use crate::sim::job::{Floor, JobId};

/// Beyond this a virtual time is moved back to 0, so that it keeps its precision.
const REBASE_AT: f64 = (1u64 << 44) as f64;

/// The bits of the virtual finishing time, which order as the time does; the order of entry; the job.
type Entry = Reverse<(u64, u64, JobId)>;

#[derive(Default)]
struct Group {
    weight: f64,
    members: usize,
    finishing: BinaryHeap<Entry>,
    virtual_time: f64,
    /// Entries since the virtual time was last moved back.
    entries: usize,
    /// The part of a server that each member has.
    share: f64,
    /// The integral of `share`, in whole ticks and a remainder.
    busy_clock: Time,
    busy_remainder: f64,
}

impl Group {
    fn first_finish(&self) -> Option<f64> {
        self.finishing.peek().map(|Reverse(entry)| f64::from_bits(entry.0))
    }

    /// Replaces the work left to each member, and starts the virtual time afresh.
    fn rebase(&mut self, mut work: impl FnMut(JobId, f64) -> f64) {
        let mut entries = std::mem::take(&mut self.finishing).into_vec();
        for Reverse((finish, _, job)) in &mut entries {
            *finish = work(*job, (f64::from_bits(*finish) - self.virtual_time).max(0.0)).to_bits();
        }
        (self.finishing, self.virtual_time, self.entries) = (entries.into(), 0.0, 0);
    }
}

pub(in crate::sim) struct Sharing {
    station: Station,
    timer: Timer,
    /// Heaviest first.
    groups: Vec<Group>,
    /// By class; empty if there is one group.
    group_of: Vec<usize>,
    present: usize,
    entries: u64,
    /// The work that one busy server does in a tick.
    speed: f64,
    settled: Time,
    /// The group that the timer is set for.
    due: usize,
}

impl Sharing {
    pub(super) fn new(station: &Station, classes: &[Class], timer: Timer) -> Self {
        let (mut weights, mut group_of) = (vec![1.0], Vec::new());
        if station.discipline == Discipline::BiasedPs {
            weights = classes.iter().map(|class| class.weight).collect();
            weights.sort_by(|a, b| b.total_cmp(a));
            weights.dedup();
            group_of = classes.iter().map(|class| weights.partition_point(|weight| *weight > class.weight)).collect();
        }
        let groups = weights.into_iter().map(|weight| Group { weight, ..Group::default() }).collect();
        Self {
            station: station.clone(),
            timer,
            groups,
            group_of,
            present: 0,
            entries: 0,
            speed: 1.0,
            settled: Time::ZERO,
            due: 0,
        }
    }

    pub(super) fn arrive(&mut self, floor: &mut Floor, job: JobId) {
        self.settle(floor.now);
        self.count(floor, job, 1);
        self.enqueue(floor, job, floor.jobs[job].work);
    }

    pub(super) fn expire(&mut self, floor: &mut Floor) -> Option<JobId> {
        self.settle(floor.now);
        let group = &mut self.groups[self.due];
        let Reverse((finish, _, job)) = group.finishing.pop()?;
        // The timer was rounded to a tick; jobs that finish together must still do so.
        group.virtual_time = group.virtual_time.max(f64::from_bits(finish));
        Some(job)
    }

    pub(super) fn depart(&mut self, floor: &mut Floor, job: JobId) {
        self.count(floor, job, -1);
        self.set_timer(floor);
    }

    pub(super) fn work_by(&self, floor: &Floor, job: JobId, until: Time) -> f64 {
        (until - floor.now) * self.groups[self.group(floor.jobs[job].class as usize)].share * self.speed
    }

    pub(super) fn enqueue(&mut self, floor: &mut Floor, job: JobId, work: f64) {
        let group = self.group(floor.jobs[job].class as usize);
        let group = &mut self.groups[group];
        group.entries += 1;
        // Waiting for as many entries as there are members keeps the cost of rebasing constant an entry.
        if group.virtual_time > REBASE_AT && group.entries >= group.members {
            group.rebase(|_, left| left);
        }
        self.entries += 1;
        group.finishing.push(Reverse(((group.virtual_time + work).to_bits(), self.entries, job)));
        self.set_timer(floor);
    }

    pub(super) fn cut_short(&mut self, floor: &mut Floor, cut: &mut Cut) {
        self.settle(floor.now);
        for group in &mut self.groups {
            group.rebase(|job, left| if cut(job, &floor.jobs[job], left) { 0.0 } else { left });
        }
        self.set_timer(floor);
    }

    pub(super) fn busy_clock(&self, class: usize, now: Time) -> Time {
        let group = &self.groups[self.group(class)];
        group.busy_clock + ((now - self.settled) * group.share + group.busy_remainder).max(0.0)
    }

    fn group(&self, class: usize) -> usize {
        self.group_of.get(class).copied().unwrap_or(0)
    }

    fn settle(&mut self, now: Time) {
        let elapsed = now - self.settled;
        self.settled = now;
        for group in self.groups.iter_mut().filter(|group| group.members > 0) {
            let served = elapsed * group.share;
            group.virtual_time += served * self.speed;
            let busy = served + group.busy_remainder;
            let clock = group.busy_clock + busy.max(0.0);
            (group.busy_remainder, group.busy_clock) = (busy - (clock - group.busy_clock), clock);
        }
    }

    /// Counts a job in or out, and divides the servers anew.
    fn count(&mut self, floor: &mut Floor, job: JobId, change: isize) {
        let job = &floor.jobs[job];
        let group = self.group(job.class as usize);
        let group = &mut self.groups[group];
        floor.loads[job.load as usize].busy.add(group.busy_clock, change as i64);
        group.members = group.members.wrapping_add_signed(change);
        self.present = self.present.wrapping_add_signed(change);

        let mut servers = self.station.busy(self.present) as f64;
        if !self.station.speed.is_empty() && self.present > 0 {
            self.speed = self.station.rate(self.present) / servers;
        }
        // What the heaviest jobs cannot use, having a whole server each, passes to the rest.
        let weight_of = |groups: &[Group]| groups.iter().map(|group| group.weight * group.members as f64).sum::<f64>();
        let mut weight = weight_of(&self.groups);
        for index in 0..self.groups.len() {
            let group = &mut self.groups[index];
            group.share = if group.members == 0 { 0.0 } else { (servers * group.weight / weight).min(1.0) };
            if group.share == 1.0 {
                servers -= group.members as f64;
                weight = weight_of(&self.groups[index + 1..]);
            }
        }
    }

    fn set_timer(&mut self, floor: &mut Floor) {
        let wait = |(index, group): (usize, &Group)| {
            let work = group.first_finish()? - group.virtual_time;
            Some((if work > 0.0 { work / (group.share * self.speed) } else { 0.0 }, index))
        };
        match self.groups.iter().enumerate().filter_map(wait).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((wait, group)) => {
                self.due = group;
                floor.calendar.set(self.timer, floor.now + wait);
            }
            None => floor.calendar.cancel(self.timer),
        }
    }
}
