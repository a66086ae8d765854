//! The order in which waiting jobs get a server.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use crate::model::{Discipline, Disk};
use crate::sim::clock::ticks;
use crate::sim::job::{Floor, JobId};
use crate::stats::Stream;

/// The smaller is served first.
pub(super) type Rank = u128;

#[inline]
pub(super) fn rank(discipline: Discipline, floor: &Floor, job: JobId) -> Rank {
    let job = &floor.jobs[job];
    if discipline == Discipline::Lcfs {
        return Rank::from(!job.ticket);
    }
    let standing = floor.standings[job.class as usize];
    let on_schedule = !(discipline == Discipline::Goal && standing.behind_goal);
    Rank::from(on_schedule) << 96 | Rank::from(i32::MAX.abs_diff(standing.priority)) << 64 | Rank::from(job.ticket)
}

pub(super) enum Line {
    InOrder(VecDeque<JobId>),
    Ranked(BinaryHeap<Reverse<(Rank, JobId)>>),
    /// By cylinder and ticket.
    ByCylinder(BTreeMap<(u32, u64), JobId>),
}

impl Line {
    pub(super) fn new(discipline: Discipline) -> Self {
        use Discipline::*;
        match discipline {
            Fcfs | RoundRobin | Ps | BiasedPs | Delay => Self::InOrder(VecDeque::new()),
            Lcfs | Priority | PriorityNonPreemptive | Goal => Self::Ranked(BinaryHeap::new()),
            Sstf | Elevator => Self::ByCylinder(BTreeMap::new()),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::InOrder(jobs) => jobs.is_empty(),
            Self::Ranked(jobs) => jobs.is_empty(),
            Self::ByCylinder(jobs) => jobs.is_empty(),
        }
    }

    #[inline]
    pub(super) fn best_rank(&self) -> Option<Rank> {
        match self {
            Self::Ranked(jobs) => jobs.peek().map(|Reverse((rank, _))| *rank),
            _ => None,
        }
    }

    pub(super) fn jobs(&self) -> Vec<JobId> {
        match self {
            Self::InOrder(jobs) => jobs.iter().copied().collect(),
            Self::Ranked(jobs) => jobs.iter().map(|Reverse((_, job))| *job).collect(),
            Self::ByCylinder(jobs) => jobs.values().copied().collect(),
        }
    }
}

/// The arm of a rotating disk.
pub(super) struct Arm {
    disk: Disk,
    stream: Stream,
    cylinder: u32,
    rising: bool,
    /// The cylinder of the request just taken from the line.
    target: Option<u32>,
}

impl Arm {
    pub(super) fn new(disk: Disk, stream: Stream) -> Self {
        Self { cylinder: disk.cylinders / 2, disk, stream, rising: true, target: None }
    }

    pub(super) fn draw_cylinder(&mut self) -> u32 {
        self.stream.below(self.disk.cylinders)
    }

    /// Takes the next request from those waiting.
    pub(super) fn choose(
        &mut self,
        discipline: Discipline,
        waiting: &mut BTreeMap<(u32, u64), JobId>,
    ) -> Option<JobId> {
        let above = waiting.range((self.cylinder, 0)..).next().map(|(key, _)| key.0);
        let below = waiting.range(..=(self.cylinder, u64::MAX)).next_back().map(|(key, _)| key.0);
        let cylinder = match (above, below) {
            (Some(above), Some(below)) => {
                let (up, down) = (above - self.cylinder, self.cylinder - below);
                let rise = if discipline == Discipline::Sstf && up != down { up < down } else { self.rising };
                if rise { above } else { below }
            }
            _ => above.or(below)?,
        };
        self.target = Some(cylinder);
        let oldest = *waiting.range((cylinder, 0)..).next()?.0;
        waiting.remove(&oldest)
    }

    /// Moves to the next request and waits for its sector. Returns the time taken, in ticks.
    pub(super) fn position(&mut self) -> f64 {
        let target = self.target.take().unwrap_or_else(|| self.draw_cylinder());
        let seek = self.disk.seek(target.abs_diff(self.cylinder));
        if target != self.cylinder {
            self.rising = target > self.cylinder;
        }
        self.cylinder = target;
        ticks(seek + self.disk.rotation * self.stream.uniform())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Purpose;

    fn order(discipline: Discipline) -> Vec<u32> {
        let disk = Disk { cylinders: 100, seek_min: 1.0, seek_max: 2.0, rotation: 1.0 };
        let mut arm = Arm::new(disk, Stream::new(1, Purpose::Positioning, 0));
        let mut waiting = [90, 44, 53, 10, 70].into_iter().map(|cylinder| ((cylinder, 0), JobId(cylinder))).collect();
        std::iter::from_fn(|| {
            let job = arm.choose(discipline, &mut waiting)?;
            arm.position();
            Some(job.0)
        })
        .collect()
    }

    #[test]
    fn the_arm_serves_the_nearest_or_sweeps() {
        assert_eq!(order(Discipline::Sstf), [53, 44, 70, 90, 10]);
        assert_eq!(order(Discipline::Elevator), [53, 70, 90, 44, 10]);
    }
}
