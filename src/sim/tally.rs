//! What the machine counts, and how each measure follows from the counts.

use hdrhistogram::Histogram;

use super::clock::{Gauge, TICKS_PER_SECOND, Time, ticks};
use super::machine::Machine;
use super::plan::Plan;
use crate::model::{Discipline, Metric, Model, Subject, Work};
use crate::stats::Batch;

/// One class's counts.
pub(super) struct Tally {
    pub(super) completions: u64,
    /// In ticks, over the jobs completed.
    response: u128,
    pub(super) ready: Gauge,
    pub(super) active: Gauge,
    pub(super) swaps: u64,
    pub(super) suspensions: u64,
    pub(super) faults: u64,
    pub(super) references: u64,
    pub(super) responses: Responses,
}

impl Tally {
    pub(super) fn new(plan: &Plan) -> Self {
        let shortest =
            plan.stops.iter().map(|stop| ticks(stop.service.mean())).filter(|mean| *mean > 0.0).reduce(f64::min);
        let unit = shortest.filter(|mean| mean.is_finite()).map_or(1e3, |mean| (mean * 1e-3).max(1.0));
        Self {
            completions: 0,
            response: 0,
            ready: Gauge::default(),
            active: Gauge::default(),
            swaps: 0,
            suspensions: 0,
            faults: 0,
            references: 0,
            responses: Responses::new(1.0 / unit),
        }
    }

    #[inline]
    pub(super) fn complete(&mut self, now: Time, ready_since: Time) {
        self.completions += 1;
        self.response += now.0 - ready_since.0;
        self.ready.add(now, -1);
        self.active.add(now, -1);
        self.responses.record(now - ready_since);
    }
}

/// Response times, to three significant digits.
#[derive(Clone)]
pub(super) struct Responses {
    counts: Histogram<u32>,
    units_per_tick: f64,
}

impl Responses {
    fn new(units_per_tick: f64) -> Self {
        Self { counts: Histogram::new(3).expect("three digits are allowed"), units_per_tick }
    }

    #[inline]
    fn record(&mut self, ticks: f64) {
        let units = (ticks * self.units_per_tick + 0.5).min(1e18) as i64;
        self.counts.record(units as u64).expect("the histogram grows as needed");
    }

    /// Takes the times recorded so far.
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.units_per_tick))
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.counts.add(&other.counts).expect("the histogram grows as needed");
    }

    /// In seconds.
    pub(super) fn quantile(&self, quantile: f64) -> Option<f64> {
        let units = self.counts.median_equivalent(self.counts.value_at_quantile(quantile));
        (!self.counts.is_empty()).then(|| units as f64 / self.units_per_tick / TICKS_PER_SECOND)
    }
}

/// A class's entries in a snapshot.
#[derive(Clone, Copy)]
enum Count {
    Completions,
    Response,
    Ready,
    Active,
    Swaps,
    Suspensions,
    Faults,
    References,
    Resident,
}

const COUNTS: usize = Count::Resident as usize + 1;
const TIME: usize = 0;

/// Every total since the start: the time, each class's counts, and each load's presence and busy time.
#[derive(Clone, Debug)]
pub(super) struct Snapshot(Vec<f64>);

impl Snapshot {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn time(&self) -> f64 {
        self.0[TIME]
    }

    pub(super) fn completions(&self, class: usize) -> f64 {
        self.0[entry(class, Count::Completions)]
    }
}

fn entry(class: usize, count: Count) -> usize {
    1 + class * COUNTS + count as usize
}

impl Machine<'_> {
    pub(super) fn snapshot(&self) -> Snapshot {
        let now = self.floor.now;
        let mut totals = vec![now.seconds()];
        for (class, tally) in self.tallies.iter().enumerate() {
            let counts: [f64; COUNTS] = [
                tally.completions as f64,
                Time(tally.response).seconds(),
                tally.ready.integral(now),
                tally.active.integral(now),
                tally.swaps as f64,
                tally.suspensions as f64,
                tally.faults as f64,
                tally.references as f64,
                self.pager.as_ref().map_or(0.0, |pager| pager.resident(class, now)),
            ];
            totals.extend(counts);
        }
        for (class, plan) in self.plans.iter().enumerate() {
            for (station, load) in plan.loads() {
                let (load, clock) = (&self.floor.loads[load], self.centres[station.0].busy_clock(class, now));
                totals.extend([load.present.integral(now), load.busy.integral(clock)]);
            }
        }
        Snapshot(totals)
    }
}

/// A measure as a ratio of weighted totals.
pub(super) struct Formula {
    numerator: Vec<(usize, f64)>,
    denominator: Vec<usize>,
}

impl Formula {
    /// `None` for a measure that is no such ratio.
    pub(super) fn new(model: &Model, plans: &[Plan], subject: Subject) -> Option<Self> {
        let classes = subject.class.map_or(0..plans.len(), |class| class.0..class.0 + 1);
        let ending = || classes.clone().filter(|class| model.classes[*class].work != Work::Endless);
        let count = |count: Count| classes.clone().map(move |class| (entry(class, count), 1.0));
        let at_station = |offset: usize, weight: f64| {
            let loads = plans[classes.clone()].iter().filter_map(move |plan| plan.load_if_any(subject.station?));
            loads.map(move |load| (presence(plans, load as usize) + offset, weight)).collect()
        };
        let (a_second, a_job) = (vec![TIME], ending().map(|class| entry(class, Count::Completions)).collect());
        let (numerator, denominator) = match subject.metric {
            Metric::Throughput => (count(Count::Completions).collect(), a_second),
            Metric::ResponseTime => (count(Count::Response).collect(), a_job),
            Metric::Ready => (count(Count::Ready).collect(), a_second),
            Metric::Active => (count(Count::Active).collect(), a_second),
            Metric::MemoryWait => {
                (count(Count::Ready).chain(count(Count::Active).map(|(at, _)| (at, -1.0))).collect(), a_job)
            }
            Metric::SwapRate => (count(Count::Swaps).collect(), a_second),
            Metric::SuspensionRate => (count(Count::Suspensions).collect(), a_second),
            Metric::MissRatio => (count(Count::Faults).collect(), count(Count::References).map(|(at, _)| at).collect()),
            Metric::FaultRate => (count(Count::Faults).collect(), a_second),
            Metric::ReferenceRate => (count(Count::References).collect(), a_second),
            Metric::Resident => (count(Count::Resident).collect(), a_second),
            Metric::QueueLength => (at_station(0, 1.0), a_second),
            Metric::ResidenceTime => (at_station(0, 1.0), a_job),
            Metric::Utilization => {
                let station = &model.stations[subject.station?.0];
                let servers = if station.discipline == Discipline::Delay { 1 } else { station.servers };
                (at_station(1, 1.0 / f64::from(servers)), a_second)
            }
            _ => return None,
        };
        Some(Self { numerator, denominator })
    }

    /// The mean number of a class's jobs that are ready but not being served.
    pub(super) fn backlog(plans: &[Plan], class: usize) -> Self {
        let served = plans[class].loads().map(|(_, load)| (presence(plans, load) + 1, -1.0));
        Self { numerator: served.chain([(entry(class, Count::Ready), 1.0)]).collect(), denominator: vec![TIME] }
    }

    pub(super) fn between(&self, from: &Snapshot, to: &Snapshot) -> Batch {
        let change = |at: usize| to.0[at] - from.0[at];
        Batch {
            numerator: self.numerator.iter().map(|(at, weight)| weight * change(*at)).sum::<f64>().max(0.0),
            denominator: self.denominator.iter().map(|at| change(*at)).sum(),
        }
    }

    pub(super) fn batches(&self, snapshots: &[Snapshot]) -> Vec<Batch> {
        snapshots.windows(2).map(|pair| self.between(&pair[0], &pair[1])).collect()
    }
}

/// The entry for a load's presence. Its busy time is the next.
fn presence(plans: &[Plan], load: usize) -> usize {
    1 + plans.len() * COUNTS + 2 * load
}
