//! The simulated computer and its event loop.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use super::burst::Burst;
use super::calendar::{Calendar, Stamp, Timer};
use super::centre::Centre;
use super::clock::{Time, exact_ticks};
use super::domain::Residence;
use super::job::{Floor, JobId, Load, Standing};
use super::levels::Levels;
use super::pager::Pager;
use super::plan::Plan;
use super::program::Script;
use super::seeds::Seeds;
use super::store::Store;
use super::tally::Tally;
use super::watch::Recorder;
use crate::Result;
use crate::model::{Model, Program};
use crate::stats::{Purpose, Stream};

/// What a timer is for.
#[derive(Clone, Copy, Debug)]
enum Alarm {
    Station(u32),
    /// A class's next arrival, or the end of its next think time.
    Source(u32),
    /// A class falls behind its throughput goal.
    Goal(u32),
    Period,
}

/// The jobs of one class.
pub(super) struct Cohort {
    pub(super) timer: Timer,
    /// Present if the class has a goal that some station serves.
    pub(super) goal_timer: Option<Timer>,
    pub(super) arrivals: Stream,
    pub(super) thinking: BinaryHeap<Reverse<(Stamp, JobId)>>,
    /// Jobs that have left, for new ones to take the place of.
    pub(super) vacant: Vec<JobId>,
    /// The users there are, and the users there should be.
    pub(super) population: u64,
    pub(super) target: u64,
    /// The streams that its jobs draw from.
    pub(super) streams: std::ops::Range<u32>,
    pub(super) enrolled: u32,
}

/// Where [`Machine::advance`] must stop: at whichever comes first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Until {
    pub(super) time: Time,
    pub(super) effort: u64,
    /// Stop also as soon as a job ends.
    pub(super) a_job_ends: bool,
}

pub(super) struct Machine<'a> {
    pub(super) model: &'a Model,
    pub(super) plans: &'a [Plan],
    pub(super) floor: Floor,
    alarms: Vec<Alarm>,
    pub(super) centres: Vec<Centre>,
    pub(super) cohorts: Vec<Cohort>,
    pub(super) streams: Vec<Stream>,
    pub(super) swaps: Stream,
    pub(super) residences: Vec<Residence>,
    /// Jobs that their domain has just admitted.
    pub(super) admitted: VecDeque<JobId>,
    pub(super) pager: Option<Pager<'a>>,
    pub(super) store: Option<Store<'a>>,
    /// By job; empty unless some class's CPU visits can be interrupted.
    pub(super) bursts: Vec<Burst>,
    /// In ticks.
    pub(super) fault_overhead: f64,
    /// The stations at which lifetime programs run.
    pub(super) lifetime_cpus: BTreeSet<usize>,
    /// By class.
    pub(super) tallies: Vec<Tally>,
    pub(super) levels: Levels,
    pub(super) period_timer: Timer,
    pub(super) period: usize,
    pub(super) recorder: Recorder<'a>,
    pub(super) events: u64,
    /// Events, and references counted as the events that they take as long as.
    pub(super) effort: u64,
    /// The loop stops when the effort reaches this. Lowering it stops the loop early.
    pub(super) effort_limit: u64,
    pub(super) stops_when_a_job_ends: bool,
    /// Set when an open class has piled up more jobs than can be kept.
    pub(super) overrun: bool,
}

/// Users of one class beyond this number share streams.
const MOST_STREAMS: f64 = 256.0;

impl<'a> Machine<'a> {
    pub(super) fn new(
        model: &'a Model,
        plans: &'a [Plan],
        scripts: &'a [Option<Script>],
        seeds: Seeds,
        recorder: Recorder<'a>,
    ) -> Result<Self> {
        let mut alarms = Vec::new();
        let mut timers = |alarm: Alarm, count: usize| {
            alarms.resize(alarms.len() + count, alarm);
            (alarms.len() - count) as Timer..alarms.len() as Timer
        };
        let centres = (0..).zip(&model.stations).map(|(index, station)| {
            let count = Centre::timers(station, model);
            Centre::new(
                model,
                station,
                timers(Alarm::Station(index), count),
                seeds.stream(Purpose::Positioning, index.into()),
            )
        });
        let centres = centres.collect();
        let mut streams = Vec::new();
        let cohorts = (0..).zip(model.class_ids()).map(|(index, id)| {
            // A stream for each user gives that user the same jobs whatever the policy.
            let (first, count) =
                (streams.len() as u32, model.peak_population(id).map_or(1.0, |users| users.clamp(1.0, MOST_STREAMS)));
            streams.extend((0..count as u64).map(|user| seeds.stream(Purpose::Service, u64::from(index) << 32 | user)));
            Cohort {
                timer: timers(Alarm::Source(index), 1).start,
                goal_timer: model.served_goal(id).map(|_| timers(Alarm::Goal(index), 1).start),
                arrivals: seeds.stream(Purpose::Arrivals, index.into()),
                thinking: BinaryHeap::new(),
                vacant: Vec::new(),
                population: 0,
                target: 0,
                streams: first..streams.len() as u32,
                enrolled: 0,
            }
        });
        let cohorts = cohorts.collect();
        let period_timer = timers(Alarm::Period, usize::from(!model.periods.is_empty())).start;
        let floor = Floor {
            now: Time::ZERO,
            pause: Time::END,
            calendar: Calendar::new(alarms.len()),
            jobs: Vec::new(),
            loads: vec![Load::default(); plans.iter().map(|plan| plan.loads().count()).sum()],
            standings: model
                .classes
                .iter()
                .map(|class| Standing { priority: class.priority, behind_goal: false })
                .collect(),
        };
        let lifetimes = model.classes.iter().filter(|class| matches!(class.program, Some(Program::Lifetime(_))));
        let mut machine = Self {
            model,
            plans,
            floor,
            alarms,
            centres,
            cohorts,
            streams,
            swaps: seeds.stream(Purpose::Swapping, 0),
            residences: model.domains.iter().map(Residence::new).collect(),
            admitted: VecDeque::new(),
            pager: model.paging.as_ref().map(|paging| Pager::new(model, paging, scripts, seeds)).transpose()?,
            store: model.hierarchy.as_ref().map(|hierarchy| Store::new(model, hierarchy, scripts, seeds)),
            bursts: Vec::new(),
            fault_overhead: model.paging.as_ref().map_or(0.0, |paging| exact_ticks(paging.overhead)),
            lifetime_cpus: lifetimes.map(|class| class.cpu.0).collect(),
            tallies: plans.iter().map(Tally::new).collect(),
            levels: Levels::default(),
            period_timer,
            period: 0,
            recorder,
            events: 0,
            effort: 0,
            effort_limit: 0,
            stops_when_a_job_ends: false,
            overrun: false,
        };
        machine.open_for_work()?;
        machine.settle()?;
        if let (Some(pager), None) = (&mut machine.pager, model.settings.warmup) {
            pager.start_warm(Time::ZERO);
        }
        Ok(machine)
    }

    /// Runs the events before `until.time`, and moves the clock there unless something stops it sooner.
    pub(super) fn advance(&mut self, until: Until) -> Result<()> {
        self.floor.pause = until.time;
        (self.effort_limit, self.stops_when_a_job_ends) =
            (if self.overrun { 0 } else { until.effort }, until.a_job_ends);
        let mut attend = until.time.min(self.recorder.next_sample());
        while self.effort < self.effort_limit {
            let (time, timer) = self.floor.calendar.next();
            if time >= attend {
                self.floor.now = attend;
                if attend == self.recorder.next_sample() {
                    self.sample();
                }
                if attend == until.time {
                    break;
                }
                attend = until.time.min(self.recorder.next_sample());
                continue;
            }
            self.floor.now = time;
            self.events += 1;
            self.effort += 1;
            match self.alarms[timer as usize] {
                Alarm::Station(station) => self.serve(station as usize, timer)?,
                Alarm::Source(class) => self.next_from_source(class as usize),
                Alarm::Goal(class) => self.review_goal(class as usize),
                Alarm::Period => self.next_period()?,
            }
            if !self.admitted.is_empty() || self.pager.as_ref().is_some_and(|pager| !pager.is_settled()) {
                self.settle()?;
            }
        }
        self.recorder.failure.take().map_or(Ok(()), Err)
    }
}
