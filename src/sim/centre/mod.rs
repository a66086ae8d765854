//! Stations at work.
//!
//! A station knows only how much work each job needs. When a job's work runs out it stays in service, and the engine
//! either lets it go or gives it more; that is how programs run without the disciplines knowing of pages.

mod line;
mod servers;
mod sharing;
mod single;

use servers::Servers;
use sharing::Sharing;
use single::Single;

use super::calendar::Timer;
use super::clock::Time;
use super::job::{Floor, Job, JobId, Visit};
use crate::model::{Model, Station};
use crate::stats::Stream;

pub(super) enum Centre {
    Single(Single),
    Servers(Box<Servers>),
    Sharing(Box<Sharing>),
}

/// Decides whether to cut a job's work short, given the work left. See [`Centre::cut_short`].
pub(super) type Cut<'a> = dyn FnMut(JobId, &Job, f64) -> bool + 'a;

impl Centre {
    /// How many timers a station needs: one for each server that can ever be busy.
    pub(super) fn timers(station: &Station, model: &Model) -> usize {
        if station.discipline.serves_all() || station.servers == 1 {
            return 1;
        }
        let jobs: Option<f64> = model.class_ids().map(|id| model.peak_population(id)).sum();
        station.busy(jobs.map_or(usize::MAX, |jobs| jobs.max(1.0) as usize))
    }

    pub(super) fn new(model: &Model, station: &Station, timers: std::ops::Range<Timer>, positioning: Stream) -> Self {
        if station.discipline.serves_all() {
            Self::Sharing(Box::new(Sharing::new(station, &model.classes, timers.start)))
        } else if Single::suits(station) {
            Self::Single(Single::new(timers.start))
        } else {
            Self::Servers(Box::new(Servers::new(station, timers, positioning)))
        }
    }

    #[inline(always)]
    pub(super) fn arrive(&mut self, floor: &mut Floor, visit: Visit) {
        match self {
            Self::Single(single) => single.arrive(floor, visit),
            Self::Servers(servers) => servers.arrive(floor, visit),
            Self::Sharing(sharing) => sharing.arrive(floor, visit),
        }
    }

    /// Answers one of the station's timers. If a job's work has run out, the caller must pass it to
    /// [`Self::depart`], or to [`Self::keep`] and [`Self::extend`], before anything else.
    #[inline(always)]
    pub(super) fn expire(&mut self, floor: &mut Floor, timer: Timer) -> Option<JobId> {
        match self {
            Self::Single(single) => Some(single.in_service()),
            Self::Servers(servers) => servers.expire(floor, timer),
            Self::Sharing(sharing) => sharing.expire(floor),
        }
    }

    #[inline(always)]
    pub(super) fn depart(&mut self, floor: &mut Floor, timer: Timer, job: JobId) {
        match self {
            Self::Single(single) => single.depart(floor),
            Self::Servers(servers) => servers.depart(floor, timer, job),
            Self::Sharing(sharing) => sharing.depart(floor, job),
        }
    }

    /// Asks to go on with a job. Returns the work that it can do by `until` and within its quantum; or `None` if it
    /// had to give way, in which case it expires again as soon as it is resumed.
    #[inline]
    pub(super) fn keep(&mut self, floor: &mut Floor, timer: Timer, job: JobId, until: Time) -> Option<f64> {
        match self {
            Self::Single(_) => Some(until - floor.now),
            Self::Servers(servers) => servers.keep(floor, timer, until),
            Self::Sharing(sharing) => Some(sharing.work_by(floor, job, until)),
        }
    }

    /// Gives more work to a job whose work has run out.
    #[inline]
    pub(super) fn extend(&mut self, floor: &mut Floor, timer: Timer, job: JobId, work: f64) {
        match self {
            Self::Single(single) => single.extend(floor, work),
            Self::Servers(servers) => servers.extend(floor, timer, work),
            Self::Sharing(sharing) => sharing.extend(floor, job, work),
        }
    }

    /// Offers every job that may have been served to `cut`, and takes away the work left to those it accepts.
    pub(super) fn cut_short(&mut self, floor: &mut Floor, cut: &mut Cut) {
        match self {
            Self::Single(single) => single.cut_short(floor, cut),
            Self::Servers(servers) => servers.cut_short(floor, cut),
            Self::Sharing(sharing) => sharing.cut_short(floor, cut),
        }
    }

    /// Acts on a change in [`Floor::standings`].
    pub(super) fn rerank(&mut self, floor: &mut Floor) {
        if let Self::Servers(servers) = self {
            servers.rerank(floor);
        }
    }

    /// The clock that a class's busy gauge runs on.
    pub(super) fn busy_clock(&self, class: usize, now: Time) -> Time {
        match self {
            Self::Single(_) | Self::Servers(_) => now,
            Self::Sharing(sharing) => sharing.busy_clock(class, now),
        }
    }
}
